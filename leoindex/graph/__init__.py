"""Graphs, their labels and their readers."""
