"""Jangid: a bank of dampers on one mode, with their frequencies spread about it."""

from collections.abc import Callable
from typing import NamedTuple, Unpack

import numpy as np
from scipy.optimize import minimize

from tmdctl.errors import KeyedError
from tmdctl.model import validation as v
from tmdctl.model.dampers import TMD
from tmdctl.model.limits import within
from tmdctl.model.signatures import plainly_typed
from tmdctl.model.structure import Structure
from tmdctl.numerics.lyapunov import variances
from tmdctl.numerics.plant import Array, Plant
from tmdctl.rules.siting import Site, Siting

_DISTRIBUTIONS: dict[int, Callable[[Array], Array]] = {
    1: lambda u: u,
    2: lambda u: u * (2 - np.abs(u)),
    3: lambda u: u * np.abs(u),
}

# By bandwidth, damping and tuning:
_SEARCH_SCALES = np.array([1, 1, 0.1])  # the optimum is ten times as sharp in the tuning
_HIGHEST = np.array([1.9, 0.99, np.inf])  # every frequency stays positive, and the mean damping below critical

_FARTHEST = 4  # from the first guess, in scaled logarithms
_LEAST_DASHPOT = 1e-6  # so that an undamped bank has a variance


class _Bank(NamedTuple):
    """Each damper's share of the mass, its frequency over the mode's, and its damping ratio."""

    shares: Array
    tunings: Array
    dampings: Array


@plainly_typed
def jangid(
    structure: Structure,
    *,
    count: int = 11,
    bandwidth: float | None = None,
    damping: float | None = None,
    tuning: float | None = None,
    distribution: int = 1,
    **siting: Unpack[Siting],
) -> list[TMD]:
    """A bank of dampers with one spring and one dashpot, whose masses set their frequencies.

    Those of ``bandwidth``, ``damping`` and ``tuning`` that are left out are chosen as in the paper, for the least
    displacement of the mode under white ground noise.

    Parameters
    ----------
    bandwidth
        The range of the frequencies over their mean.
    damping, tuning
        The mean damping ratio, and the mean frequency over the mode's.
    distribution
        1 is even, 2 is denser towards the ends of the range, and 3 is denser at its middle.
    **siting
        ``mass`` in kg for all the dampers, or ``mass_ratio``, which is ``m * shape(at)**2 / modal mass``;
        ``at``, by default the top; ``offset`` from the axis, in m; ``mode``, by default the lowest; and ``direction``.

    Examples
    --------
    >>> tower = tmd.sdof(mass=1e5, frequency=1, damping=0.02)
    >>> bank = tmd.rules.jangid(tower, mass=2000, count=3, bandwidth=0.2, damping=0.03, tuning=1)
    >>> [round(damper.frequency, 4) for damper in bank]
    [0.9, 1.0, 1.1]
    """
    site = Site(structure, **siting)
    within(v.named("count", v.counting, count), "dampers", "A bank gains little beyond 11.")
    if len(site.places) > 1:
        raise KeyedError("at must be one place, since a bank stands together.")
    spacing = _spacing(count, distribution)
    given = _given_parameters(count, bandwidth, damping, tuning)
    mass = site.mass_each()
    parameters = _completed(given, spacing, site.ratio(mass), site.beta)
    bank = _bank(spacing, *parameters)
    (at,) = site.places
    return [site.damper(at, mass * share, own_tuning, ratio) for share, own_tuning, ratio in zip(*bank, strict=True)]


def _spacing(count: int, distribution: int) -> Array:
    """Where each frequency lies in the band, from -1 to 1."""
    if v.named("distribution", v.counting, distribution) not in _DISTRIBUTIONS:
        raise KeyedError(f"distribution is {distribution}, but the paper's types are 1, 2 and 3.")
    even = np.linspace(-1, 1, count) if count > 1 else np.zeros(1)
    return _DISTRIBUTIONS[distribution](even)


def _given_parameters(count: int, bandwidth: float | None, damping: float | None, tuning: float | None) -> Array:
    """Checked, and with NaN for those that are left out."""
    if bandwidth is not None and v.named("bandwidth", v.non_negative, bandwidth) >= 2:
        raise KeyedError(f"bandwidth is {bandwidth:g}, but it is a fraction of the mean frequency, such as 0.2.")
    if count == 1:
        bandwidth = 0.0
    damping = v.named("damping", v.optional(v.damping_ratio), damping)
    tuning = v.named("tuning", v.optional(v.positive), tuning)
    return np.array([bandwidth, damping, tuning], float)


def _bank(spacing: Array, bandwidth: float, damping: float, tuning: float) -> _Bank:
    omega = tuning * (1 + bandwidth / 2 * spacing)
    masses = omega**-2
    return _Bank(masses / masses.sum(), omega, damping * omega / tuning)


def _completed(given: Array, spacing: Array, mu: float, beta: float) -> Array:
    """The bank's parameters, with those that are NaN chosen for the least variance."""
    free = np.isnan(given)
    if not free.any():
        return given
    start = _first_guess(len(spacing), mu)

    def parameters(x: Array) -> Array:
        logarithms = np.clip(x, -_FARTHEST, _FARTHEST) * _SEARCH_SCALES[free]
        chosen = given.copy()
        chosen[free] = start[free] * np.exp(logarithms)
        return np.asarray(chosen.clip(0, _HIGHEST))

    def log_variance(x: Array) -> float:
        plant = _on_oscillator(_bank(spacing, *parameters(x)), mu, beta)
        return float(np.log(variances(plant)[0]))

    found = minimize(log_variance, np.zeros(free.sum()), method="BFGS", jac="3-point")
    return parameters(found.x)


def _first_guess(count: int, mu: float) -> Array:
    """One damper's optimum, with empirical factors by which more dampers spread wider and need less damping."""
    bandwidth = min(1.9 * np.sqrt(mu) * (count - 1) / (count + 0.8), 1.0)
    damping = np.sqrt(mu) / 2 * count**-0.7
    return np.array([bandwidth, damping, 1 / (1 + mu)])


def _on_oscillator(bank: _Bank, mu: float, beta: float) -> Plant:
    """From the ground's acceleration to the displacement of an oscillator of unit mass and frequency."""
    n = len(bank.shares)
    masses = mu * bank.shares
    stroke = np.column_stack([-np.ones(n), np.eye(n)])
    springs = masses * bank.tunings**2
    dashpots = masses * (2 * bank.dampings * bank.tunings + _LEAST_DASHPOT)
    K = stroke.T * springs @ stroke
    C = stroke.T * dashpots @ stroke
    K[0, 0] += 1
    C[0, 0] += 2 * beta
    m = np.append(1, masses)[:, None]
    A = np.block([[np.zeros_like(K), np.eye(n + 1)], [-K / m, -C / m]])
    B = np.repeat([0.0, 1.0], n + 1)[:, None]
    return Plant(A, B, np.eye(1, len(A)), np.zeros((1, 1)))
