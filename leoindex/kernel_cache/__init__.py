"""The cache of compiled kernels: what makes an entry stale, and where entries are kept."""
