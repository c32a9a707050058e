"""Graphs and their labels."""
