"""Lower bounds on heights, the mean hitting times from the stationary distribution, with no solve."""

import numpy as np

from leoindex.jit import kernel


def return_floors(stationary: np.ndarray, reversible: bool) -> np.ndarray:
    """What follows from the mean return time, 1 / stationary, alone."""
    away = np.maximum(1 - stationary, 0)
    return np.asarray(away * (away if reversible else 0.5) / stationary)


@kernel
def dirichlet_floors(
    edges: tuple[np.ndarray, np.ndarray, np.ndarray], degree: np.ndarray, nodes: np.ndarray, budget: int
) -> np.ndarray:
    """Closer bounds on a connected undirected graph, from about `budget` edge visits around each node.

    For any x, height[j] >= volume (x[j] - stationary . x)^2 / x'Lx. A few Gauss-Seidel steps towards
    L x = e_j give an x that comes close where walks mix quickly.
    """
    indptr, indices, weights = edges
    volume = degree.sum()
    x, residual = np.zeros(len(degree)), np.zeros(len(degree))
    seen = np.zeros(len(degree), np.bool_)
    touched = np.empty(len(degree), np.int64)
    floors = np.empty(len(nodes))
    for index, center in enumerate(nodes):
        touched[0], seen[center], residual[center] = center, True, 1.0
        count, spent, level = 1, 0, 1 / degree[center]
        while spent < budget:
            level /= 2
            spent += 1 + count // 4
            for node in touched[:count]:
                step = residual[node] / degree[node]
                if step > level and spent < budget:
                    x[node] += step
                    residual[node] = 0
                    spent += indptr[node + 1] - indptr[node]
                    for edge in range(indptr[node], indptr[node + 1]):
                        other = indices[edge]
                        residual[other] += step * weights[edge]
                        if not seen[other]:
                            touched[count], seen[other] = other, True
                            count += 1
        mean = energy = 0.0
        for node in touched[:count]:
            if x[node] > 0:
                mean += x[node] * degree[node] / volume
                for edge in range(indptr[node], indptr[node + 1]):
                    drop = max(x[node] - x[indices[edge]], 0.0)  # each edge counts from its higher end
                    energy += drop * weights[edge] * drop
        rise = max(x[center] - mean * (1 + 1e-9), 0.0)
        floors[index] = (volume * rise) * (rise / energy) * (1 - 1e-9) if energy > 0 else 0.0
        for node in touched[:count]:
            x[node], residual[node], seen[node] = 0.0, 0.0, False
    return floors
