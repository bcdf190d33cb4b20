"""Sparkplug B: its payloads, and the lives of its nodes and devices."""
