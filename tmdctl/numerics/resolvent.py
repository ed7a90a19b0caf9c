"""Frequency responses at many frequencies from one factorisation."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy.linalg import schur

from tmdctl.numerics.plant import Array, Plant, balance

_WORST_CONDITION = 1e4
_CHUNK = 60_000
_MOST_RESIDUES = 1_000_000


def chunks(count: int, width: int) -> Iterator[slice]:
    """Slices of ``count`` rows, few enough at a time that ``width`` numbers for each stay in cache."""
    rows = max(128, _CHUNK // max(width, 1))
    return (slice(start, start + rows) for start in range(0, count, rows))


class Resolvent:
    """``(sI - A)^-1 = out_of (sI - T)^-1 into``.

    ``T`` is diagonal while the eigenvectors are well conditioned. Near a defective eigenvalue it is the
    triangular Schur form, which is slower and always accurate.
    """

    def __init__(self, A: Array) -> None:
        A, scale = balance(A)
        self._triangle: Array | None = None
        poles, right = np.linalg.eig(A)
        try:
            left = np.linalg.inv(right)
            diagonal = np.abs(left).max() < _WORST_CONDITION
        except np.linalg.LinAlgError:
            diagonal = False
        if not diagonal:
            triangle, right = schur(A, output="complex")
            self._triangle, poles, left = triangle, np.diag(triangle), right.conj().T
        self.poles: Array = poles.astype(complex)
        self.into: Array = left / scale
        self.out_of: Array = scale[:, None] * right

    def solve(self, s: Array, vectors: Array, *, left: bool = False) -> Array:
        """``(sI - T)^-1 v``, or with ``left`` ``v (sI - T)^-1``, indexed by frequency, vector and state."""
        return self.at(s)(vectors, left=left)

    def at(self, s: Array) -> Callable[..., Array]:
        """`solve` for several sets of vectors at the same frequencies."""
        return partial(self._solve, (1 / (s[:, None] - self.poles))[:, None, :])

    def _solve(self, inverse: Array, vectors: Array, *, left: bool = False) -> Array:
        solved: Array = np.multiply(vectors, inverse, order="C")  # so that the reshape below is a view
        if self._triangle is None:
            return solved
        n = len(self.poles)
        flat = solved.reshape(-1, n)
        T = self._triangle.T if left else self._triangle
        for i in range(1, n) if left else range(n - 2, -1, -1):
            known = slice(0, i) if left else slice(i + 1, n)
            solved[..., i] += (flat[:, known] @ T[i, known]).reshape(solved.shape[:2]) * inverse[..., i]
        return solved

    def response(self, plant: Plant, s: Array) -> Array:
        """``C (sI - A)^-1 B + D``, indexed by frequency, output and input."""
        B, C = self.into @ plant.B, plant.C @ self.out_of
        n, (outputs, inputs) = len(B), plant.D.shape
        G = np.empty((outputs, inputs, len(s)), complex).transpose(2, 0, 1)  # python-control's order in memory
        if self._triangle is None and n * outputs * inputs <= _MOST_RESIDUES:
            self._from_residues((C[:, None] * B.T).reshape(-1, n), s, G.transpose(1, 2, 0).reshape(-1, len(s)))
        else:
            for part in chunks(len(s), n * min(inputs, outputs)):
                if inputs <= outputs:
                    G[part] = (self.solve(s[part], B.T).reshape(-1, n) @ C.T).reshape(-1, inputs, outputs).mT
                else:
                    G[part] = (self.solve(s[part], C, left=True).reshape(-1, n) @ B).reshape(-1, outputs, inputs)
        if plant.D.any():
            G += plant.D
        return G

    def _from_residues(self, residues: Array, s: Array, out: Array) -> None:
        """A conjugate pair gives ``2 (Re r (s - Re p) - Im r Im p) / ((s - p)(s - conj p))``, in real arithmetic."""
        upper = self.poles.imag >= 0
        p, r = self.poles[upper, None], residues[:, upper] * np.where(self.poles[upper].imag > 0, 2, 1)
        weights = np.hstack([r.real, -r.imag * p.imag.T])
        for part in chunks(len(s), 8 * len(self.poles)):
            terms = np.empty((2, len(p), len(s[part])), complex)
            np.reciprocal((s[part] - p) * (s[part] - p.conj()), out=terms[1])
            np.multiply(s[part] - p.real, terms[1], out=terms[0])
            np.matmul(weights, terms.reshape(2 * len(p), -1).view(float), out=out[:, part].view(float))


def frequency_response(plant: Plant, f: Array) -> Array:
    """The response at ``f`` Hz, indexed by frequency, output and input."""
    if not len(plant.A):
        return np.tile(plant.D.astype(complex), (len(f), 1, 1))
    return Resolvent(plant.A).response(plant, 2j * np.pi * f)
