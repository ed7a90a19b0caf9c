"""The undamped, mass-normalised modes of finite-element matrices: all of them, or the lowest."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import ArpackError, LinearOperator, SuperLU, eigsh, splu

from tmdctl.errors import KeyedError, ModelError
from tmdctl.model.limits import within
from tmdctl.numerics.plant import Array

_WIDEST_RANGE = 1e13  # of pivots or squared frequencies, beyond which the least is rounding
_FEW_MASSES = 300  # up to which finding all modes is as fast as finding some
_MOST_CONDENSED = 100_000  # rows, since condensing makes a dense column for each mass
_MASSLESS = 1e-10  # an eigenvalue of the mass matrix, scaled to a unit diagonal
_REPEATED = 1e-6  # frequencies this close are one, split by the digits of an export
_SPARE = 2  # modes found beyond those asked for, so that a repeated one at the cut is whole

_UNSUPPORTED = (
    "stiffness is singular or not positive definite, so the structure is not held or has buckled. "
    "Remove the rows and columns of the supports."
)
_REDUCE = "Reduce the model with modes=30, or so."


class Undamped(NamedTuple):
    """Mass and stiffness in SI, with the stiffness factorised."""

    M: sparse.csr_array
    K: sparse.csr_array
    factorised: SuperLU

    def static(self, forces: Array) -> Array:
        """The deflection under each column of forces."""
        return np.asarray(self.factorised.solve(forces))

    def unit_forces(self, rows: list[int]) -> Array:
        """A column for each row."""
        forces = np.zeros((self.K.shape[0], len(rows)))
        forces[rows, np.arange(len(rows))] = 1.0
        return forces

    def flexibility(self, row: int) -> float:
        """The deflection of a row under a unit force on it."""
        return float(self.static(self.unit_forces([row]))[row, 0])


class Basis(NamedTuple):
    """Frequencies in rad/s, and mass-normalised shapes as columns."""

    omega: Array
    phi: Array


def undamped(M: sparse.csr_array, K: sparse.csr_array, count: int | None) -> Undamped:
    """The pair, once it is known to be held, and to have ``count`` modes to give."""
    heavy = int((M.diagonal() > 0).sum())
    if count is not None and count > heavy:
        raise KeyedError(f"modes is {count}, but only {heavy} degrees of freedom have mass.")
    within(count or heavy, "modes", _REDUCE)
    try:
        factorised = splu(sparse.csc_array(K), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
    except RuntimeError:
        raise KeyedError(_UNSUPPORTED) from None
    # Without pivoting this is an LDL factorisation, whose pivots have the signs of the eigenvalues.
    pivots = factorised.U.diagonal()[factorised.perm_c]
    if (pivots <= np.abs(K.diagonal()) / _WIDEST_RANGE).any():
        raise KeyedError(_UNSUPPORTED)
    return Undamped(M, K, factorised)


def natural_modes(model: Undamped, count: int | None, x_rows: list[int], y_rows: list[int]) -> Basis:
    """The lowest ``count``, or all. Those of one frequency are turned to move the rows along x first, and y last."""
    heavy = int((model.M.diagonal() > 0).sum())
    if count is None or (heavy <= max(_FEW_MASSES, 3 * count) and model.M.shape[0] <= _MOST_CONDENSED):
        found = _all_modes(model.M, model.K)
    else:
        found = _lowest_modes(model, count, min(_SPARE, heavy - count))
    phi = _along_the_axes(found, x_rows, y_rows)
    return Basis(found.omega[:count], phi[:, :count])


def _all_modes(M: sparse.csr_array, K: sparse.csr_array) -> Basis:
    """Degrees of freedom without mass follow the others statically."""
    heavy, light = np.flatnonzero(M.diagonal() > 0), np.flatnonzero(M.diagonal() == 0)
    follow = np.zeros((M.shape[0], len(heavy)))
    follow[heavy] = np.eye(len(heavy))
    if len(light):
        follow[light] = -splu(sparse.csc_array(K[light][:, light])).solve(K[light][:, heavy].toarray())
    stiffness = follow.T @ (K @ follow)
    unit_masses = _unit_masses(M[heavy][:, heavy].toarray(), stiffness)
    squares, vectors = np.linalg.eigh(unit_masses.T @ stiffness @ unit_masses)
    if squares[0] <= squares[-1] / _WIDEST_RANGE:
        raise ModelError(f"The frequencies span too wide a range, as tiny masses cause. Set those to zero. {_REDUCE}")
    return Basis(np.sqrt(squares), follow @ unit_masses @ vectors)


def _unit_masses(mass: Array, stiffness: Array) -> Array:
    """Motions under which the mass is the identity. Those without mass, as of a point mass off the axis, follow."""
    size = 1 / np.sqrt(np.diag(mass))
    values, vectors = np.linalg.eigh(mass * np.outer(size, size))
    if values[0] < -1e-6:
        raise KeyedError("mass is not positive semi-definite. Check the matrix, and that it is the mass.")
    massless = values < _MASSLESS
    motions: Array = size[:, None] * vectors[:, ~massless] / np.sqrt(values[~massless])
    if massless.any():
        free = size[:, None] * vectors[:, massless]
        motions -= free @ np.linalg.solve(free.T @ stiffness @ free, free.T @ stiffness @ motions)
    return motions


def _lowest_modes(model: Undamped, count: int, spare: int) -> Basis:
    inverse = LinearOperator(model.K.shape, model.static, dtype=float)
    start = np.random.default_rng(0).standard_normal(model.K.shape[0])
    try:
        # The stiffness is the inner product, since a mass matrix may be singular.
        flexibilities, phi = eigsh(model.M, count + spare, model.K, Minv=inverse, which="LA", v0=start, tol=1e-12)
    except ArpackError as error:
        raise ModelError(f"The modes could not be found ({error}). Ask for fewer.") from None
    have_mass = np.flatnonzero(flexibilities > 0)[::-1]
    omega = flexibilities[have_mass] ** -0.5
    return Basis(omega, phi[:, have_mass] * omega)


def _along_the_axes(modes: Basis, x_rows: list[int], y_rows: list[int]) -> Array:
    """Any mix of the modes of one frequency is a mode, so rounding alone would choose which way each moves."""
    phi = modes.phi.copy()
    starts = np.flatnonzero(np.diff(modes.omega) > _REPEATED * modes.omega[1:]) + 1
    for group in np.split(np.arange(len(modes.omega)), starts):
        if len(group) > 1:
            x, y = phi[:, group][x_rows], phi[:, group][y_rows]
            _, turn = np.linalg.eigh(y.T @ y - x.T @ x)
            phi[:, group] = phi[:, group] @ turn
    return phi
