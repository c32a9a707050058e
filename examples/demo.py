"""Builds an index of a made-up social network, and prints its answers beside the exact ones.

python examples/demo.py [FOLDER]
"""

import random
import sys
import time
from collections import defaultdict

import leoindex

TOWNS = ["Aarhus", "Bergen", "Cork", "Delft", "Essen", "Faro", "Graz", "Hull"]


def friendships(people: int) -> list[tuple[str, str]]:
    """Each newcomer befriends three people, mostly in their own town, and mostly popular ones."""
    chance = random.Random(1)
    ends: dict[str, list[str]] = defaultdict(list)
    edges = []
    for number in range(people):
        town = TOWNS[number % len(TOWNS)]
        person = f"{town}-{number // len(TOWNS)}"
        for _ in range(3):
            other = town if chance.random() < 0.95 else chance.choice(TOWNS)
            if ends[other]:
                friend = chance.choice(ends[other])
                edges.append((person, friend))
                ends[other].append(friend)
        ends[town].append(person)
    return edges


def main(folder: str = "artifacts/demo") -> None:
    graph = leoindex.Graph.from_edges(friendships(4000))
    print(f"Building {folder} from {graph}. The first run also compiles, which takes a minute or two.")
    index = leoindex.build(graph, folder, factors=())

    source = "Cork-300"
    top = index.top_k(source, 5)
    print(f"\nClosest to {source} by personalized PageRank\n{'':12}{'index':>12}{'exact':>12}")
    for node, score in top:
        print(f"{node:12}{score:12.5f}{index.ppr(source, node, method='exact'):12.5f}")

    print(f"\nSteps that a random walk takes from {source}\n{'':12}{'index':>12}{'exact':>12}")
    for node in (top.nodes[0], "Cork-20", "Faro-0", "Faro-400"):
        print(
            f"{node:12}{index.hitting(source, node):12.1f}{index.hitting(source, node, method='exact'):12.1f}"
        )

    nodes = list(index.nodes) * 25
    began = time.perf_counter()
    for node in nodes:
        index.hitting(source, node)
    print(
        f"\nAn indexed hitting time took {(time.perf_counter() - began) / len(nodes) * 1e6:.1f} microseconds."
    )
    print(f"Next, try: .venv/bin/leoindex top {folder} {source} --exclude-neighbors")


if __name__ == "__main__":
    main(*sys.argv[1:])
