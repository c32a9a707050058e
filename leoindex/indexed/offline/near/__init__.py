"""The near field of PPR on large graphs: one push for sixteen nodes that lie together."""
