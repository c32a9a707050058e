"""The `precompute` command."""
