"""Choosing, building and measuring factors."""
