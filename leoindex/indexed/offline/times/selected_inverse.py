"""Selected inversion: N's diagonal and its entries on every edge, by Takahashi's recurrence."""

from __future__ import annotations

import numpy as np

from leoindex.indexed.offline.times.core_sketch import Entries, entry
from leoindex.indexed.offline.times.green import Factor
from leoindex.indexed.pair_kernels import sorted_slot
from leoindex.jit import kernel


@kernel
def selected_inverse(factor: Factor, entries: Entries, n: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """N's diagonal, and N[i, k] and N[k, i] for each link (i, k) of the factor."""
    indptr, indices, onward, backward, pivot = factor
    eliminated = len(pivot)
    diagonal = np.empty(n)
    upper, lower = np.zeros(len(indices)), np.zeros(len(indices))
    for node in range(eliminated, n):
        diagonal[node] = entry(entries, node - eliminated, node - eliminated)
    for node in range(eliminated - 1, -1, -1):
        end = indptr[node + 1]
        for first in range(indptr[node], end):
            k = indices[first]
            upper[first] += onward[first] * diagonal[k]
            lower[first] += backward[first] * diagonal[k]
            link = indptr[min(k, eliminated)]
            for second in range(first + 1, end):
                m = indices[second]
                if k < eliminated:
                    while indices[link] != m:  # eliminating `node` joined k to m
                        link += 1
                    km, mk = upper[link], lower[link]
                else:
                    km = entry(entries, k - eliminated, m - eliminated)
                    mk = entry(entries, m - eliminated, k - eliminated)
                upper[second] += onward[first] * km
                upper[first] += onward[second] * mk
                lower[first] += km * backward[second]
                lower[second] += mk * backward[first]
        total = 1 / pivot[node]
        for first in range(indptr[node], end):
            total += onward[first] * lower[first]
        diagonal[node] = total
    return diagonal, upper, lower


@kernel
def edge_times(
    factor: Factor,
    entries: Entries,
    selected: tuple[np.ndarray, np.ndarray, np.ndarray],
    lead: np.ndarray,
    sources: np.ndarray,
    targets: np.ndarray,
) -> np.ndarray:
    """Hitting times between nodes that an edge joins, in either direction; inf where rounding hides one."""
    diagonal, upper, lower = selected
    eliminated = len(factor.pivot)
    times = np.zeros(len(sources))
    for edge in range(len(sources)):
        i, j = sources[edge], targets[edge]
        if i == j:
            continue
        early, late = min(i, j), max(i, j)
        if early >= eliminated:
            value = entry(entries, i - eliminated, j - eliminated)
        else:
            link = sorted_slot(factor.indices, factor.indptr[early], factor.indptr[early + 1], late)
            value = upper[link] if i == early else lower[link]
        time = max(1.0, (diagonal[j] - value) + (lead[i] - lead[j]))
        times[edge] = time if time > 1e-13 * (abs(diagonal[j]) + lead[j]) else np.inf
    return times
