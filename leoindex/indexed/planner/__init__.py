"""PPR beyond one stored list: merged lists, a small push, or sweeps of the whole graph, by their cost."""
