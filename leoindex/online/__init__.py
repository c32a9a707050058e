"""Queries. Nothing here imports `leoindex.offline` or torch."""
