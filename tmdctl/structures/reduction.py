"""What the kept modes leave out, as further high modes, so that no analysis needs to know of the reduction.

A correction is the part of a deflection that lies outside the modes. There is one for the static response to
each load. Dashpots add those for the static response to their own forces, without which the braces that carry
them would be rigid. The result is then held against the whole model, and corrected further where it is off.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from tmdctl.errors import KeyedError
from tmdctl.model.limits import within
from tmdctl.numerics.plant import Array
from tmdctl.structures.eigenmodes import Basis, Undamped

_ROUNDING = 3e-5  # a share of a deflection, in the norm of strain energy, that is no new shape
_SLIGHT = 1e-3  # the share that a dashpot may leave out: it moves a frequency by the square of that
_MASSLESS = 100  # a correction without mass gets this times the highest frequency, and is static to 0.01 % there
_MASSLESS_DAMPED = 1000  # under dashpots, since even that error shows beside a lightly damped resonance
_AIM = 0.005  # the error in the response at which correcting stops
_MOST_ERROR = 0.02  # and that beyond which the model is refused
_PASSES = 5
_WORST_FREQUENCIES = 3  # corrected in one pass, since each also mends its neighbours
_CHECKED_ROWS = 30_000  # rows times frequencies, since each frequency costs a factorisation
_FEWEST_CHECKED, _MOST_CHECKED = 6, 40
_WEAK_COUPLING = 0.05  # a response below this share of those at its two ends is held to their accuracy
_LEAST_DAMPING = 1e-4  # added to both models alike, since an undamped resonance has no response
_LOCAL = 0.1  # flexibility left out at a row, as a share of the structure's: it detunes a 5 % damper by 0.5 %


def locally_flexible(model: Undamped, modes: Basis, rows: list[int]) -> list[int]:
    """Those rows, all of one direction, at which the modes miss enough flexibility to detune a damper."""
    kept = ((modes.phi[rows] / modes.omega) ** 2).sum(axis=1)
    allowed = _LOCAL * kept.max(initial=0)
    return [row for row, own in zip(rows, kept, strict=True) if model.flexibility(row) - own > allowed]


def corrected(model: Undamped, C: sparse.csr_array | None, modes: Basis, loads: Array, rows: list[int]) -> Basis:
    """The modes, followed by their corrections for the columns of ``loads`` and for the dashpots in ``C``.

    The check is of the response to those loads, along the loads themselves and at ``rows``.
    """
    loads = loads[:, loads.any(axis=0)]
    static = model.static(loads)
    sizes = _energy_norms(model, static)
    space = _Space(model, modes, np.zeros((len(loads), 0))).including(static / sizes, _ROUNDING)
    if C is None or _is_classical(space, C):
        return space.basis(_MASSLESS)
    space = space.including(_under_dashpots(model, C, modes.phi / modes.omega, modes.omega), _SLIGHT)
    return _checked(space, C, loads / sizes, rows)


class _Space(NamedTuple):
    """The modes, and further shapes of unit strain energy that are orthogonal to them and to each other."""

    model: Undamped
    modes: Basis
    further: Array

    def outside(self, deflections: Array, least: float) -> Array:
        """Such shapes for what it lacks of the deflections, where that is above ``least``."""
        M, K, phi = self.model.M, self.model.K, self.modes.phi
        for _ in range(2):  # the second pass removes the rounding of the first
            deflections = deflections - phi @ (phi.T @ (M @ deflections))
            deflections = deflections - self.further @ (self.further.T @ (K @ deflections))
        energy, vectors = np.linalg.eigh(deflections.T @ (K @ deflections))
        new = energy > max(least**2, 1e-12 * energy.max(initial=0))
        return np.asarray(deflections @ vectors[:, new] / np.sqrt(energy[new]))

    def including(self, deflections: Array, least: float) -> "_Space":
        return self._replace(further=np.hstack([self.further, self.outside(deflections, least)]))

    def basis(self, massless: float) -> Basis:
        """With the further shapes as modes, at no more than ``massless`` times the highest frequency."""
        omega, phi = self.modes
        inertia, vectors = np.linalg.eigh(self.further.T @ (self.model.M @ self.further))
        higher = np.maximum(inertia[::-1], (massless * omega[-1]) ** -2.0) ** -0.5
        return Basis(np.append(omega, higher), np.hstack([phi, self.further @ vectors[:, ::-1] * higher]))


def _energy_norms(model: Undamped, deflections: Array) -> Array:
    return np.asarray(np.sqrt((deflections.conj() * (model.K @ deflections)).real.sum(axis=0)))


def _under_dashpots(model: Undamped, C: sparse.csr_array, shapes: Array, omega: Array | float) -> Array:
    """The static response to the damping forces of shapes that swing at ``omega``."""
    return model.static(C @ shapes * omega)


def _is_classical(space: _Space, C: sparse.csr_array) -> bool:
    """Whether damping pushes each shape only as its own inertia and stiffness do, which Rayleigh's does."""
    model, (omega, phi), further = space
    if space.outside(_under_dashpots(model, C, phi / omega, omega), _SLIGHT).size:
        return False
    under_inertia = model.static(model.M @ further) * omega[-1] ** 2
    wider = space.including(under_inertia, _ROUNDING)
    return not wider.outside(_under_dashpots(model, C, further, omega[-1]), _SLIGHT).size


class _Miss(NamedTuple):
    """At one frequency: the largest error, and the whole model's response to the loads for which it is too large."""

    error: float
    omega: float
    responses: Array


def _checked(space: _Space, C: sparse.csr_array, loads: Array, rows: list[int]) -> Basis:
    for passes_left in reversed(range(_PASSES)):
        basis = space.basis(_MASSLESS_DAMPED)
        within(len(basis.omega), "modes", "Keep fewer with modes=, since dashpots add to them.")
        damping = basis.phi.T @ (C @ basis.phi)
        frequencies = _resonances(basis, damping, len(space.modes.omega))
        misses = [_compared(space.model, C, basis, damping, loads, rows, omega) for omega in frequencies]
        misses.sort(key=lambda miss: miss.error, reverse=True)
        if misses[0].error <= _AIM or not passes_left:
            break
        responses = np.hstack([miss.responses for miss in misses[:_WORST_FREQUENCIES]])
        responses = responses / _energy_norms(space.model, responses)
        space = space.including(np.hstack([responses.real, responses.imag]), _ROUNDING)
    if misses[0].error > _MOST_ERROR:
        raise KeyedError(
            f"damping has dashpots that the {len(space.modes.omega)} modes cannot follow: the response at "
            f"{misses[0].omega / (2 * np.pi):.4g} Hz is off by {misses[0].error:.1%}. Keep more modes or leave "
            "modes out, and give a small mass to each row that has a dashpot and none."
        )
    return basis


def _resonances(basis: Basis, damping: Array, count: int) -> Array:
    """Where to check, in rad/s: the lowest resonances, which dashpots move, and others up to the last kept mode."""
    spring = np.diag(basis.omega)
    poles = np.linalg.eigvals(np.block([[np.zeros_like(spring), spring], [-spring, -damping]]))
    ringing = np.sort(np.abs(poles[poles.imag > -poles.real]))
    first, last = basis.omega[[0, count - 1]]
    # Locking a dashpot raises a resonance, so the first stays in even when it has passed the last mode.
    within_reach = max(1, int((ringing <= np.sqrt(2) * last).sum()))
    candidates = np.unique(np.append(ringing[: min(count, within_reach)], [first, last]))
    most = int(np.clip(_CHECKED_ROWS // len(basis.phi), _FEWEST_CHECKED, _MOST_CHECKED))
    if len(candidates) <= most:
        return candidates
    lowest = most // 2
    spread = np.linspace(lowest, len(candidates) - 1, most - lowest).round().astype(int)
    return np.append(candidates[:lowest], candidates[spread])


def _compared(
    model: Undamped, C: sparse.csr_array, basis: Basis, damping: Array, loads: Array, rows: list[int], omega: float
) -> _Miss:
    s = (1j + _LEAST_DAMPING) * omega
    dynamic = sparse.csc_array(model.K + s * C + s**2 * model.M)
    whole = splu(dynamic, "MMD_AT_PLUS_A", 0.01, options={"SymmetricMode": True}).solve(loads.astype(complex))
    modal = np.linalg.solve(np.diag(basis.omega**2 + s**2) + s * damping, basis.phi.T @ loads)
    error = basis.phi @ modal - whole

    along_loads = np.abs(loads.T @ whole)
    at_both_ends = np.sqrt(np.outer(np.diag(along_loads), np.diag(along_loads)))
    by_load = (np.abs(loads.T @ error) / np.maximum(along_loads, _WEAK_COUPLING * at_both_ends)).max(axis=0)
    at_rows = np.maximum(np.abs(whole[rows]).max(axis=0), _SLIGHT * np.abs(whole).max(axis=0))
    by_load = np.maximum(by_load, np.abs(error[rows]).max(axis=0) / at_rows)
    return _Miss(float(by_load.max()), omega, whole[:, by_load > _AIM])
