"""method="fujiwara": PPR from a sparse QR factorization."""
