"""Kernels that two or more methods use."""
