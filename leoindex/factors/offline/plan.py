"""Chooses which of Tong's and Fujiwara's factors to build, and builds them."""

from __future__ import annotations

from dataclasses import dataclass, field

from leoindex.errors import InputError, TooLargeError
from leoindex.factors.fujiwara.offline.fill_estimate import Drops, estimate_fill, least_fill
from leoindex.factors.fujiwara.offline.pipeline import FujiwaraPlan, build_fujiwara
from leoindex.factors.offline.cost import Cost
from leoindex.factors.offline.ordering import orders
from leoindex.factors.tong.offline import TongPlan, build_tong, tong_plans
from leoindex.graph.adjacency import Adjacency
from leoindex.offline.options import FACTORS
from leoindex.offline.runner import Runner
from leoindex.store.part import Part
from leoindex.summary import readable_size

# A factor is modest if it adds at most this share to the build's time and size, or at most these amounts.
# All are estimates from the graph alone, so the choice does not depend on the machine's speed or load.
_MODEST_SHARE, _MODEST_SECONDS, _MODEST_BYTES = 0.5, 10.5, 250e6

# Rounding errors grow as 1 / restart, so below this a factor is built only on request.
_LEAST_RESTART = 1e-3

# The other orders are not tried if the first exceeds a limit by more than this factor.
_HOPELESS = 8
_LIKELY = ("degree", "dissection")  # the rest seldom win, and are tried only on request


@dataclass(frozen=True)
class FactorPlan:
    """The settings of each factor to build, and for each of the others why not and how to force it."""

    tong: TongPlan | None = None
    fujiwara: FujiwaraPlan | None = None
    left_out: dict[str, str] = field(default_factory=dict)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(name for name in FACTORS if getattr(self, name) is not None)


def plan_factors(
    adjacency: Adjacency,
    wanted: tuple[str, ...] | None,
    *,
    restart: float,
    memory: int,
    seconds: float,
    size: int,
    tong_block: int | None = None,
    tong_rank: int | None = None,
) -> FactorPlan:
    """Plan the `wanted` factors, or with None those that are modest beside a build of `seconds` and `size`.

    Giving `tong_block` or `tong_rank` asks for Tong's by name.
    """
    named = _named(wanted, tong_block, tong_rank)
    modest = Cost(
        max(_MODEST_SHARE * seconds, _MODEST_SECONDS), max(_MODEST_SHARE * size, _MODEST_BYTES), memory
    )
    limits = {name: Cost(float("inf"), float("inf"), memory) if name in named else modest for name in FACTORS}
    left_out: dict[str, str] = {}

    def accept(name: str, cost: Cost, estimate: str, remedy: str) -> bool:
        force = f"`precompute factors INDEX --factors {name}`"
        if restart < _LEAST_RESTART and name not in named:
            left_out[name] = f"it may not converge at restart {restart}; try it with {force}"
            return False
        if _excess(cost, limits[name]) <= 1:
            return True
        if cost.peak <= memory:
            left_out[name] = f"it would take {estimate}, too much to spend unasked; add it with {force}"
            return False
        reason = f"would take {estimate}, and the budget is {readable_size(memory)}"
        if name in named:
            raise TooLargeError(f"the {name} factors {reason}: raise --memory, or {remedy}")
        left_out[name] = f"it {reason}; add it with {force} and a larger --memory"
        return False

    tong = fujiwara = None
    if wanted is None or "tong" in named:
        plans = tong_plans(adjacency, restart, tong_block, tong_rank)
        best = next((plan for plan in plans if _excess(plan.cost, limits["tong"]) <= 1), None)
        best = best or next((plan for plan in plans if plan.cost.peak <= memory), plans[-1])
        if accept("tong", best.cost, str(best.cost), "lower --tong-block and --tong-rank"):
            tong = best
    if wanted is None or "fujiwara" in named:
        limit, n = limits["fujiwara"], adjacency.n
        fills, estimate = [least_fill(adjacency)], "at the very least "
        if _excess(fills[0].cost(n), limit) <= 1:
            fills, estimate = [estimate_fill(adjacency, restart, orders()[0])], ""
            if _excess(fills[0].cost(n), limit) <= _HOPELESS:
                others = [order for order in orders()[1:] if "fujiwara" in named or order in _LIKELY]
                fills += [estimate_fill(adjacency, restart, order) for order in others]
                fills.sort(key=lambda fill: fill.stored)
        cost = fills[0].cost(n)
        if accept("fujiwara", cost, f"{estimate}{cost}", "use a larger --restart or --factors tong"):
            budget = min(memory, 4 * max(cost.peak, limit.size))  # unasked, stop if the estimate was far off
            fujiwara = FujiwaraPlan(tuple(fills), int(budget), Drops.at(restart))
    return FactorPlan(tong, fujiwara, left_out)


def build_factor(
    name: str, adjacency: Adjacency, plan: FactorPlan, *, restart: float, seed: int, runner: Runner
) -> Part:
    """Build one of `plan.names`. Raises TooLargeError if its fill outgrows the plan's memory."""
    if name == "tong" and plan.tong:
        return build_tong(adjacency, plan.tong, restart=restart, seed=seed, runner=runner)
    if name == "fujiwara" and plan.fujiwara:
        return build_fujiwara(adjacency, plan.fujiwara, restart=restart, seed=seed, runner=runner)
    raise InputError(f"the factor {name!r} is not in the plan, which has {plan.names}")


def _named(wanted: tuple[str, ...] | None, tong_block: int | None, tong_rank: int | None) -> tuple[str, ...]:
    if tong_block is None and tong_rank is None:
        return wanted or ()
    if wanted is not None and "tong" not in wanted:
        raise InputError("tong_block and tong_rank have no effect unless the factors include 'tong'")
    return wanted or ("tong",)


def _excess(cost: Cost, limit: Cost) -> float:
    return max(needed / max(allowed, 1) for needed, allowed in zip(cost, limit, strict=True))
