"""Retrieve passages by PPR from a question's words: python examples/passages.py

Passages and their terms form a graph. The walk starts at the question's terms, the rare ones weighing
most, and so also finds the passage with the answer, which shares no term with the question.
"""

import math
import re
import tempfile
from collections import Counter

import leoindex

PASSAGES = [
    "The checkout service writes each order to Ledgerbase.",
    "Ledgerbase is hosted in Frankfurt.",
    "The search service reads its catalogue from Shelfstore.",
    "Shelfstore is hosted in Dublin.",
    "The login service keeps sessions in Keycache.",
    "Keycache is hosted in Oregon.",
    "Invoices are rendered by the Papermill service.",
    "Papermill is maintained by the finance team.",
    "Thumbnails are resized by the Darkroom service.",
    "Darkroom is maintained by the media team.",
    "Every team reviews its alerts on Monday.",
    "A service is deployed after its tests pass.",
]
QUESTIONS = ["Which city holds each checkout order?", "Who do I ask about broken thumbnails?"]
COMMON = {"a", "after", "are", "by", "each", "every", "from", "in", "is", "its", "on", "the", "to"}


def terms(text: str) -> set[str]:
    return set(re.findall(r"[a-z]+", text.lower())) - COMMON


def main() -> None:
    counts = Counter(term for passage in PASSAGES for term in terms(passage))
    rarity = {term: math.log(1 + len(PASSAGES) / count) for term, count in counts.items()}
    edges = [(passage, term, rarity[term]) for passage in PASSAGES for term in sorted(terms(passage))]

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        index = leoindex.build(leoindex.Graph.from_edges(edges), folder, measures=["ppr"], factors=())
        for question in QUESTIONS:
            seeds = {term: rarity[term] for term in sorted(terms(question)) if term in rarity}
            print(f"{question}  (seeds: {', '.join(seeds)})")
            for passage, score in index.top_k(seeds, 2, among=PASSAGES):
                print(f"  {score:.3f}  {passage}")


if __name__ == "__main__":
    main()
