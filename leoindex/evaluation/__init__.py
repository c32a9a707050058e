"""Measurements of an index against exact answers."""
