"""Drafts the mapping of a table from its header and its values, and asks what they do not settle."""
