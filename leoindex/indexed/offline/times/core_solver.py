"""The core that elimination leaves: its stationary flow, and solves by dense inverse or iteration."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.linalg.lapack as lapack
from scipy.sparse import csr_array, diags_array

from leoindex.errors import ConvergenceError
from leoindex.indexed.offline.times.elimination import TwoWayRows
from leoindex.jit import kernel
from leoindex.numerics.krylov import bicgstab, conjugate_gradient
from leoindex.numerics.sparse_rows import Rows
from leoindex.store.scratch import Scratch, slices

PATIENCE = 600  # Jacobi-preconditioned steps before a stronger, slower preconditioner takes over
ROUGH = 1e-4  # a residual that single precision reaches: enough for landmarks, probes and a layout


def _matrix(links: TwoWayRows, values: np.ndarray) -> Any:
    return csr_array((values, links.indices, links.indptr), shape=(links.n, links.n))


@kernel
def _balance_sweeps(links: TwoWayRows, pivot: np.ndarray, scale: np.ndarray, sweeps: int) -> bool:
    """Damped Gauss-Seidel on inflow = outflow. It only adds, so tiny entries become accurate too."""
    for _ in range(sweeps):
        change = 0.0
        for node in range(len(pivot)):
            inflow = 0.0
            for edge in range(links.indptr[node], links.indptr[node + 1]):
                inflow += scale[links.indices[edge]] * links.inward[edge]
            balanced = inflow / pivot[node]
            change = max(change, abs(balanced - scale[node]) / max(balanced, 1e-300))
            scale[node] = 0.9 * balanced + 0.1 * scale[node]
        if change < 1e-12:
            return True
    return False


def balance(links: TwoWayRows, dense: bool) -> np.ndarray:
    """Factors for the rows' weights under which as much flows into each node as out of it."""
    if links.n == 1:
        return np.ones(1)
    weights = _matrix(links, links.outward)
    pivot = weights.sum(axis=1)
    scale = 1 / pivot
    if not _balance_sweeps(links, pivot, scale, 300):
        steps = (diags_array(1 / pivot) @ weights).T.tocsr()
        flow = scale * pivot
        if dense:
            system = np.eye(links.n) - steps.toarray()
            system[np.argmax(flow)] = 1
            flow = np.linalg.solve(system, (np.arange(links.n) == np.argmax(flow)).astype(float))
        else:
            scaled = Rows(steps.indptr.astype(np.int64), steps.indices.astype(np.int32), steps.data)
            flow += _robust_solve(scaled, (steps @ flow - flow)[:, None], 1e-10, False, flow)[:, 0]
        scale = np.abs(flow) / pivot
        _balance_sweeps(links, pivot, scale, 300)
    return np.asarray(scale / scale.max())


def _robust_solve(matrix: Rows, rhs: np.ndarray, tol: float, symmetric: bool, null: np.ndarray) -> np.ndarray:
    x, converged = (conjugate_gradient if symmetric else bicgstab)(matrix, rhs, tol, PATIENCE)
    return x if converged else _preconditioned_solve(matrix, rhs, tol, symmetric, null)


def _preconditioned_solve(
    matrix: Rows, rhs: np.ndarray, tol: float, symmetric: bool, null: np.ndarray
) -> np.ndarray:
    """One column at a time, preconditioned by an approximate Cholesky factor of the symmetric part."""
    import approx_chol
    from scipy.sparse.linalg import LinearOperator, cg, gmres

    n = len(null)
    steps = csr_array((matrix.values.astype(float), matrix.indices, matrix.indptr), shape=(n, n))
    flows = diags_array(null) @ (steps + steps.T) @ diags_array(null) / 2
    flows = (flows + flows.T) / 2
    factor = approx_chol.factorize((diags_array(flows.sum(axis=1)) - flows).tocsr())
    unit = null / np.linalg.norm(null)

    def precondition(vector: np.ndarray) -> np.ndarray:
        vector = null * factor.solve(null * (vector - unit * (unit @ vector)))
        return np.asarray(vector - unit * (unit @ vector))

    system = diags_array(np.ones(n)) - steps
    settings = {"rtol": tol, "M": LinearOperator((n, n), precondition, dtype=float)}
    x = np.empty_like(rhs)
    for c, column in enumerate(rhs.T.astype(float)):
        if symmetric:
            x[:, c], failed = cg(system, column - unit * (unit @ column), maxiter=2000, **settings)
        else:
            x[:, c], failed = gmres(system, column, restart=60, maxiter=50, **settings)
        if failed:
            raise ConvergenceError(f"a solve on a core of {n:,} nodes did not reach a residual of {tol:g}")
    return x


class Core:
    """Applies C, the inverse of a balanced core's Laplacian L with L C = I - inflow 1'.

    `inflow` and `outflow` are the stationary distribution carried onto the core backwards and forwards
    in time; C inflow = 0 and outflow' C = 0.
    """

    def __init__(
        self, links: TwoWayRows, inflow: np.ndarray, outflow: np.ndarray, directed: bool, scratch: Scratch
    ) -> None:
        self.n, self.inflow, self.outflow, self.directed = links.n, inflow, outflow, directed
        self.root = np.sqrt(_matrix(links, links.outward).sum(axis=1))
        self.inverse: np.ndarray | None = None
        scale = np.repeat(self.root, np.diff(links.indptr))
        scale *= self.root[links.indices]
        self._even = self.root.min() > 1e-4 * self.root.max()  # enough so for single precision
        self._values = [
            scratch.kept((values := weights / scale, values.astype(np.float32)))
            for weights in links[2 : 3 + directed]
        ]
        self._pattern = links.indptr, links.indices

    def scaled(self, transpose: bool, single: bool = False) -> Rows:
        """The links of L, or of its transpose, once that is scaled to a unit diagonal."""
        return Rows(*self._pattern, self._values[transpose and self.directed][single])

    def precision(self, tol: float) -> type:
        return np.float32 if tol >= ROUGH and self._even else np.float64

    def converges(self, steps: int) -> bool:
        """Whether some probes' solves end within so many steps."""
        if not steps or not self._even:
            return False
        rhs = np.zeros((self.n, 16), np.float32)
        rhs[np.random.default_rng(0).choice(self.n, 16), np.arange(16)] = 1
        solver = bicgstab if self.directed else conjugate_gradient
        return solver(self.scaled(False, True), self._centred(rhs, self.inflow, np.float32), ROUGH, steps)[1]

    def invert(self) -> None:
        self.inverse = self._inverted()

    def _inverted(self) -> np.ndarray:
        if self.n == 1:
            return np.zeros((1, 1))
        system = (-self.scaled(False).matrix(self.n)).toarray()
        shift = 1 / np.linalg.norm(self.inflow / self.root) / np.linalg.norm(self.outflow / self.root)
        for row, values in enumerate(system):  # row by row, so that no second matrix is allocated
            values += shift * self.inflow[row] / self.root[row] * (self.outflow / self.root)
            values[row] += 1
        if self.directed:
            factor, pivots, failed = lapack.dgetrf(system.T, overwrite_a=True)
            inverse = lapack.dgetri(factor, pivots, lwork=64 * self.n, overwrite_lu=True)[0].T
        else:
            factor, failed = lapack.dpotrf(system.T, overwrite_a=True, clean=False)
            inverse = lapack.dpotri(factor, overwrite_c=True)[0].T
            _mirror_lower(inverse)
        if failed:
            raise ConvergenceError(
                "parts of the graph are joined so weakly that its Laplacian is singular in double "
                "precision; drop the smallest weights, or build with --measures ppr"
            )
        for row, values in enumerate(inverse):
            values /= self.root[row] * self.root
            values -= 1 / shift
        return np.asarray(inverse)

    def solve(self, rhs: np.ndarray, transpose: bool, tol: float) -> np.ndarray:
        """C rhs, or C' rhs; in single precision if that can reach `tol`. It may overwrite `rhs`."""
        if self.inverse is not None:
            return np.asarray((self.inverse.T if transpose else self.inverse) @ rhs)
        right, left = (self.outflow, self.inflow) if transpose else (self.inflow, self.outflow)
        kind = self.precision(tol)
        centred = self._centred(rhs, right, kind)
        x = _robust_solve(
            self.scaled(transpose, kind is np.float32), centred, tol, not self.directed, self.root
        )
        x /= self.root.astype(x.dtype)[:, None]
        x -= left.astype(x.dtype) @ x
        return x

    def _centred(self, rhs: np.ndarray, flow: np.ndarray, kind: type) -> np.ndarray:
        totals = rhs.sum(axis=0, dtype=float)
        centred: np.ndarray = np.ascontiguousarray(rhs, kind)
        for rows in slices(self.n):
            centred[rows] -= np.outer(flow[rows], totals)
        centred /= self.root.astype(kind)[:, None]
        return centred


@kernel
def _mirror_lower(matrix: np.ndarray) -> None:
    n = len(matrix)
    for top in range(0, n, 32):
        for left in range(0, top + 1, 32):
            for row in range(top, min(top + 32, n)):
                for column in range(left, min(left + 32, row)):
                    matrix[column, row] = matrix[row, column]
