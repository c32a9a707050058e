"""Chooses, orders and factors the components that get a separator tree."""
