"""A short list for each node of the others with the largest gains, filled one target at a time.

These are sorted lists, not the shared heap: that needs a strict order, and here close gains tie.
"""

import numpy as np

from leoindex.jit import inline_kernel, kernel

ROUNDING = 1e-12  # gains this close, relatively, are ties


@inline_kernel
def _ahead(gain: float, node: int, other_gain: float, other: int) -> bool:
    return gain > other_gain * (1 + ROUNDING) or (gain >= other_gain * (1 - ROUNDING) and node < other)


@kernel
def offer(
    target: int,
    members: np.ndarray,
    gain: np.ndarray,
    to_target: bool,
    banned_indptr: np.ndarray,
    banned_indices: np.ndarray,
    ids: np.ndarray,
    gains: np.ndarray,
    floors: np.ndarray,
) -> None:
    """Offer each member to the target's list if `to_target`, else the target to each member's list.

    A list is a row of `ids` and `gains`, best first and padded with zero gains; `floors` repeats its last
    gain. It never takes its own node, nor one in its row of the banned edges.
    """
    width = ids.shape[1]
    for member in members:
        value = gain[member]
        owner, node = (target, member) if to_target else (member, target)
        if value < floors[owner] * (1 - ROUNDING) or value == 0.0 or member == target:
            continue
        if not _ahead(value, node, gains[owner, width - 1], ids[owner, width - 1]):
            continue
        banned = banned_indices[banned_indptr[owner] : banned_indptr[owner + 1]]
        place = np.searchsorted(banned, node)
        if place < len(banned) and banned[place] == node:
            continue
        slot = width - 1
        while slot and _ahead(value, node, gains[owner, slot - 1], ids[owner, slot - 1]):
            ids[owner, slot], gains[owner, slot] = ids[owner, slot - 1], gains[owner, slot - 1]
            slot -= 1
        ids[owner, slot], gains[owner, slot] = node, value
        floors[owner] = gains[owner, width - 1]
