"""Exact PPR: a certified push, or a global solve."""
