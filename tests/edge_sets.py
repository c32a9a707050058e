"""A graph as a plain dict, to compare with what a test expects."""


def edges_of(graph):
    """{(source, target): weight}; an undirected edge stands both ways."""
    adjacency, nodes = graph._adjacency, list(graph.nodes)
    entries = zip(adjacency.sources(), adjacency.indices, adjacency.weights, strict=True)
    return {(nodes[source], nodes[target]): float(weight) for source, target, weight in entries}


def both_ways(edges):
    return edges | {(target, source): weight for (source, target), weight in edges.items()}
