"""Refusing a query before it starts on work that would have no end."""

from leoindex.errors import TooLargeError
from leoindex.graph.adjacency import Adjacency

MOST_WORK = 1e11  # edges read for one query: several minutes
SHORT_HORIZON = 100  # up to here a neighbourhood may be small, so only a trial tells what it costs
TRIAL = 32  # computations that are taken to tell what the rest will cost

_FEW_PASSES = 1000  # allowed on a graph of any size
_LEAST_PASS = 3000  # what a pass costs on the smallest graph, in edges


def check_passes(adjacency: Adjacency, horizon: int, walks: int = 1) -> None:
    """For `walks` computations that each read the whole graph `horizon` times."""
    most = max(_FEW_PASSES, int(MOST_WORK / (len(adjacency.indices) + adjacency.n + _LEAST_PASS)))
    if horizon * walks > most:
        each, fewer = (f" for each of {walks:,} nodes", ", ask about fewer nodes") if walks > 1 else ("", "")
        raise TooLargeError(
            f"horizon={horizon}{each} takes {horizon * walks:,} passes over the edges, and this graph allows "
            f"{most:,}: shorten the horizon{fewer}, or use measure 'hitting', which has none"
        )


def check_horizon(adjacency: Adjacency, horizon: int, targets: int = 1) -> None:
    """For a neighbourhood around each of `targets` nodes."""
    if horizon > SHORT_HORIZON:
        check_passes(adjacency, horizon, targets)


def check_pace(work: float, done: int, total: int, remedy: str) -> None:
    """To be called after each of `total` computations, with the work so far."""
    if done < total and (work > MOST_WORK or (done == TRIAL and work / done * total > MOST_WORK)):
        raise TooLargeError(
            f"this query takes one computation for each of {total:,} nodes, which is too slow on this "
            f"graph: {remedy}"
        )
