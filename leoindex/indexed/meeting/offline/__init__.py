"""Finding and packing meeting points."""
