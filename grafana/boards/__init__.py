"""The four dashboards, one a module, and what they share."""
