"""The `leoindex` command."""
