"""Mass-normalised modes of finite-element matrices: all of them, or the lowest with a static correction."""

from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh, splu

from tmdctl.errors import KeyedError, ModelError
from tmdctl.model.limits import within
from tmdctl.numerics.plant import Array

_UNSUPPORTED = (
    "stiffness is singular or not positive definite, so the structure is not held or has buckled. "
    "Remove the rows and columns of the supports."
)
_REDUCE = "Reduce the model with modes=30, or so."


def modal_basis(M: Any, K: Any, count: int | None, loads: Array) -> tuple[Array, Array, int]:
    """Frequencies in rad/s, shapes as columns, and how many of those are static corrections.

    A correction is the part of the static response to a column of ``loads`` that the modes leave out.
    It joins them as one more mode, so that no analysis needs to know of it.
    """
    heavy = int((M.diagonal() > 0).sum())
    if count is not None and count > heavy:
        raise KeyedError(f"modes is {count}, but only {heavy} degrees of freedom have mass.")
    within(count or heavy, "modes", _REDUCE)
    try:
        factors = splu(sparse.csc_array(K), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
    except RuntimeError:
        raise KeyedError(_UNSUPPORTED) from None
    # Without pivoting this is an LDL factorisation, whose pivots have the signs of the eigenvalues.
    if (factors.U.diagonal()[factors.perm_c] <= 1e-13 * K.diagonal()).any():
        raise KeyedError(_UNSUPPORTED)

    if count is None or (heavy <= max(300, 3 * count) and M.shape[0] <= 100_000):
        omega, phi = _all_modes(M, K, factors)
        omega, phi = omega[:count], phi[:, :count]
    else:
        omega, phi = _lowest_modes(M, K, factors, count)
    extra_omega, extra = _corrections(M, K, factors.solve(loads), omega, phi)
    return np.concatenate([omega, extra_omega]), np.hstack([phi, extra]), len(extra_omega)


def _all_modes(M: Any, K: Any, factors: Any) -> tuple[Array, Array]:
    """Degrees of freedom without mass follow the others statically."""
    heavy, light = np.flatnonzero(M.diagonal() > 0), np.flatnonzero(M.diagonal() == 0)
    follow = np.zeros((M.shape[0], len(heavy)))
    follow[heavy] = np.eye(len(heavy))
    if len(light):
        follow[light] = -splu(sparse.csc_array(K[light][:, light])).solve(K[light][:, heavy].toarray())
    mass, stiffness = M[heavy][:, heavy].toarray(), follow.T @ (K @ follow)
    size = 1 / np.sqrt(np.diag(mass))
    values, vectors = np.linalg.eigh(mass * np.outer(size, size))
    if values[0] < -1e-6:
        raise KeyedError("mass is not positive semi-definite. Check the matrix, and that it is the mass.")
    massless = values < 1e-10
    basis = size[:, None] * vectors[:, ~massless] / np.sqrt(values[~massless])
    if massless.any():  # combinations without mass, as of a point mass off the axis
        free = size[:, None] * vectors[:, massless]
        basis -= free @ np.linalg.solve(free.T @ stiffness @ free, free.T @ stiffness @ basis)
    squares, vectors = np.linalg.eigh(basis.T @ stiffness @ basis)
    if squares[0] <= 1e-13 * squares[-1]:
        raise ModelError(f"The frequencies span too wide a range, as tiny masses cause. Set those to zero. {_REDUCE}")
    return np.sqrt(squares), follow @ basis @ vectors


def _lowest_modes(M: Any, K: Any, factors: Any, count: int) -> tuple[Array, Array]:
    inverse = LinearOperator(K.shape, factors.solve, dtype=float)
    start = np.random.default_rng(0).standard_normal(K.shape[0])
    try:
        # The stiffness is the inner product, since a mass matrix may be singular.
        flexibilities, phi = eigsh(M, count, K, Minv=inverse, which="LA", v0=start, tol=1e-12)
    except ArpackError as error:
        raise ModelError(f"The modes could not be found ({error}). Ask for fewer.") from None
    omega = flexibilities[::-1] ** -0.5
    return omega, phi[:, ::-1] * omega


def _corrections(M: Any, K: Any, static: Array, omega: Array, phi: Array) -> tuple[Array, Array]:
    static = static / np.sqrt(np.maximum((static * (K @ static)).sum(axis=0), 1e-300))
    for _ in range(2):
        static = static - phi @ (phi.T @ (M @ static))
    energy, vectors = np.linalg.eigh(static.T @ (K @ static))
    left = energy > 1e-9
    if not left.any():
        return np.zeros(0), static[:, :0]
    static = static @ vectors[:, left] / np.sqrt(energy[left])
    inertia, vectors = linalg.eigh(static.T @ (M @ static))
    # A correction at a massless point has no frequency of its own; put it well above the modes.
    extra = np.maximum(inertia[::-1], (100 * omega[-1]) ** -2.0) ** -0.5
    return extra, static @ vectors[:, ::-1] * extra
