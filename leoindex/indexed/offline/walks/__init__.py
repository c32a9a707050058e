"""The landmarks' truth from random walks, for --truth walks. Nothing here solves a linear system."""
