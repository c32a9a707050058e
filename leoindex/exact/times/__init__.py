"""Exact hitting time, commute time and resistance."""
