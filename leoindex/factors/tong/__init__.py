"""method="tong": PPR from block inverses and a low-rank term."""
