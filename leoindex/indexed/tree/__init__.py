"""Exact coordinates from a separator tree. docs/tree.md has the method."""
