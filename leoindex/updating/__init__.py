"""Changing the graph of a stored index. docs/updates.md describes it."""
