"""Short random walks that credit each node at its first visit."""

import numpy as np

from leoindex.jit import kernel

ROULETTE = 0.05  # the discounted credit below which a walk is stopped at random instead
LANES = 16  # walks advanced in turn, so that their memory reads overlap


@kernel
def credit_first_visits(
    indptr: np.ndarray,
    indices: np.ndarray,
    accept: np.ndarray,
    other: np.ndarray,
    starts: np.ndarray,
    horizon: int,
    discount: float,
    random: np.random.Generator,
    credit: np.ndarray,
    visitors: np.ndarray,
    walked: int,
) -> None:
    """Walk once from each start, and add to `credit` a number in [0, 1] for each node visited.

    A first visit at step t earns 1 - t / horizon or, if `horizon` is 0, discount^t in expectation.
    `accept` and `other` are alias tables, empty for equal weights. `visitors` holds for each node the
    batch of walks that was last there and a bit for each of them; `walked` counts the earlier walks.
    """
    at = np.empty(LANES, np.int64)
    for first in range(0, len(starts), LANES):
        lanes = min(LANES, len(starts) - first)
        at[:lanes] = starts[first : first + lanes]
        batch = walked + first + 1
        walking, step, worth = lanes, 0, 1.0
        while walking and worth > 0.0:
            step += 1
            survival = discount if not horizon and worth < ROULETTE else 1.0
            for lane in range(lanes):
                node = at[lane]
                if node < 0:
                    continue
                marks = visitors[node] if visitors[node] >> LANES == batch else batch << LANES
                if not marks >> lane & 1:
                    visitors[node] = marks | 1 << lane
                    credit[node] += worth
                start = indptr[node]
                count = indptr[node + 1] - start
                if count == 0 or (survival < 1.0 and random.random() >= survival):
                    at[lane] = -1
                    walking -= 1
                    continue
                slot = min(int(random.random() * count), count - 1)
                if len(accept) and random.random() >= accept[start + slot]:
                    slot = other[start + slot]
                at[lane] = indices[start + slot]
            if horizon:
                worth = (horizon - step) / horizon
            elif worth >= ROULETTE:
                worth *= discount
