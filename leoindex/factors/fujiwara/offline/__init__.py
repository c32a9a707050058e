"""Building Fujiwara's factors."""
