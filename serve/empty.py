"""Why a ranking has no nodes."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from leoindex import Search


def why_empty(search: "Search", seeds: dict[Any, float], options: dict[str, Any]) -> str:
    """`options` are the keywords that the ranking was asked with."""
    from leoindex.online.index import router_of

    router = router_of(search)
    edges, toward = router.edges(), options.get("direction") == "to"
    among, excluded = options.get("among"), set(options.get("exclude") or ())
    own = set() if options.get("keep_seeds") else set(seeds)
    if among is not None and not set(among) - own - excluded:
        if not among:
            return "the list given to --among is empty"
        return "every node given to --among is " + (
            "excluded" if excluded >= set(among) else "a seed or excluded"
        )
    who = f"node {next(iter(seeds))!r}" if len(seeds) == 1 else "the seeds"
    followed = edges.reverse if toward else edges
    starts = router.labels.ids([seed for seed, weight in seeds.items() if weight]).tolist()
    if all(set(followed.neighbors(node).tolist()) <= set(starts) for node in starts):
        if not edges.directed:
            return f"no edge joins {who} to any other node"
        way, other = ("reaches", "from") if toward else ("leaves", "to")
        return f"no edge {way} {who} {'from' if toward else 'for'} another node; try --direction {other}"
    if options.get("at_least") not in (None, 1):
        return f"no node that is ranked is connected with {options['at_least']} of the seeds"
    if edges.directed and options.get("measure") in ("hitting", "commute"):
        return (
            f"every {options['measure']} time is infinite: the walk may take an edge from which there is no "
            "way on to the node. Try --measure ppr, or a strongly connected graph (--largest-component)"
        )
    near = " within the horizon" if "truncated" in options.get("measure", "") else ""
    if among is not None:
        ends = [who, "a node of --among that is ranked"][:: -1 if toward else 1]
        return f"no path{near} leads from {ends[0]} to {ends[1]}"
    if excluded or options.get("exclude_neighbors"):
        return f"every node that is connected with {who}{near} is excluded"
    return f"no other node is connected with {who}{near}, in the way that the measure needs"
