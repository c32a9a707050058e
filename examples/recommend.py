"""Recommend films from a bipartite graph of who watched what: python examples/recommend.py

The viewing history is synthetic. Each viewer's last film is held back, to see whether it gets recommended.
"""

import random
import tempfile
from collections import Counter

import leoindex

GENRES = ("comedy", "crime", "drama", "horror", "musical", "western")
FILMS = [f"{genre}-{number}" for genre in GENRES for number in range(1, 26)]


def viewing_history(viewers: int, chance: random.Random) -> dict[str, list[str]]:
    """Each viewer favours one genre, and in every genre the low numbers are the popular films."""
    history = {}
    for viewer in range(viewers):
        taste = chance.choice(GENRES)
        appeal = [(30 if film.startswith(taste) else 1) / int(film.split("-")[1]) ** 0.7 for film in FILMS]
        history[f"viewer-{viewer}"] = list(dict.fromkeys(chance.choices(FILMS, appeal, k=10)))
    return history


def main() -> None:
    history = viewing_history(300, random.Random(0))
    held_back = {viewer: films.pop() for viewer, films in history.items()}
    graph = leoindex.Graph.from_edges((viewer, film) for viewer, films in history.items() for film in films)
    audience = Counter(film for films in history.values() for film in films)
    films = list(audience)

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        index = leoindex.build(graph, folder, measures=["ppr"], factors=())

        # `among` keeps other viewers out of the ranking, and `exclude_neighbors` the films already seen.
        print("viewer-0 watched", ", ".join(history["viewer-0"]))
        print(index.top_k("viewer-0", 5, among=films, exclude_neighbors=True))

        # A visitor who is not in the graph needs no new build: the films that they liked are the seeds.
        print("\nfor a visitor who loved western-3 and liked crime-2")
        print(index.top_k({"western-3": 3, "crime-2": 1}, 5, among=films))

        rankings = index.top_k_batch(list(history), 10, among=films, exclude_neighbors=True)

    by_ppr = by_audience = 0
    for (viewer, seen), ranking in zip(history.items(), rankings, strict=True):
        popular = [film for film, _ in audience.most_common() if film not in seen][:10]
        by_ppr += held_back[viewer] in ranking
        by_audience += held_back[viewer] in popular
    print(
        f"\nheld-back film in the top 10: {by_ppr / len(history):.0%} by PPR, "
        f"{by_audience / len(history):.0%} by popularity"
    )


if __name__ == "__main__":
    main()
