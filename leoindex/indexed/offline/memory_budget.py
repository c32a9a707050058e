"""What a build will cost, and how it fits the memory that it may use."""

from __future__ import annotations

from dataclasses import dataclass

from leoindex.errors import TooLargeError
from leoindex.graph.adjacency import Adjacency
from leoindex.indexed.offline.row_shapes import row_shape
from leoindex.offline.options import Options
from leoindex.summary import readable_size

LIBRARIES = 600 * 2**20  # Python, NumPy, numba and PyTorch
COLORS, FEWEST_COLORS = 1024, 256


def expected_seconds(adjacency: Adjacency) -> float:
    """Of a build without factors. Choices rest on this, since a measured time varies with the load."""
    return 3 + 2e-4 * adjacency.n + 1e-5 * len(adjacency.indices)


def _lists(adjacency: Adjacency, options: Options, ppr: bool) -> int:
    """The bytes of a node's lists and meeting points."""
    near, points, sources = row_shape(adjacency, options, ppr)
    return (8 if ppr else 12) * near + 4 * (1 + adjacency.directed) * points.width + 8 * sources


@dataclass(frozen=True)
class Budget:
    size: int  # of the index, without factors
    seconds: float
    core: int  # the memory left for the core's inverse or sketch
    threads: int  # as many of those asked for as fit

    @classmethod
    def of(cls, adjacency: Adjacency, options: Options) -> Budget:
        """Raises TooLargeError if even the leanest build would not fit."""
        n, entries, sides = adjacency.n, len(adjacency.indices), 1 + adjacency.directed
        times = ppr = 0
        if options.times:
            times = n * (144 + 4 * sides * options.dim + _lists(adjacency, options, False))
            times += 4 * sides * entries
        if "ppr" in options.measures:
            ppr = n * (144 + 8 * options.dim + _lists(adjacency, options, True)) + 4 * entries
        size = times + ppr + 32 * n + 12 * entries
        # Beside the arrays: copies of the edges, the subspace iteration, landmark vectors and the fit.
        times_work = options.times * (n * (40 * options.dim + 640 + 4 * sides * (options.landmarks or 96)))
        ppr_work = (
            ("ppr" in options.measures) * n * (8 * options.dim + 4 * sides * (options.landmarks or 384))
        )
        work = max(times + times_work + 200 * options.times * entries, ppr + ppr_work + 100 * entries)
        if options.meets:  # the factor and the points, before they are packed
            work = max(work, sides * n * (1000 + 30 * options.near) + 40 * entries)
        thread = n * 256  # what each thread holds
        if options.model != "leo-sq":  # the differences between all landmarks, and a batch's Jacobians
            marks = min(n, options.landmarks or 384)
            work += 24 * marks * (options.dim + 2) * max(0, marks - 2048)
            thread += 24 * marks * (options.dim + 2) * min(n, 2048)
        least = LIBRARIES + size + work + thread
        if least > options.memory:
            raise TooLargeError(
                f"building {n:,} nodes needs about {readable_size(least)} of memory, and the limit is "
                f"{readable_size(options.memory)}: raise --memory if the machine has more, or lower --near, "
                "--dim or --landmarks, or build fewer --measures"
            )
        # The core's share decides what the index holds, so it is the threads that give way.
        spare = options.memory - least
        threads = min(options.threads, 1 + spare // 4 // thread)
        return cls(size, expected_seconds(adjacency), spare * 3 // 4 // sides, threads)

    def colors(self, core: int) -> int:
        """How many probes the sketch of a core gets. The estimate in `of` leaves room for the fewest."""
        return min(core, max(FEWEST_COLORS, min(COLORS, self.core // (8 * core) // 64 * 64)))
