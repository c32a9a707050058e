"""Stored factors of the PPR matrix: Tong's and Fujiwara's."""
