"""A delay as a Pade approximation, of an order that is good wherever its loop has gain."""

from functools import cache

import numpy as np

from tmdctl.numerics.fitting import rational
from tmdctl.numerics.plant import Array, Plant
from tmdctl.numerics.poles import frequency_of
from tmdctl.numerics.quadrature import resolving_grid
from tmdctl.numerics.resolvent import Resolvent

LEAST_ORDER, HIGHEST_ORDER = 4, 60

_PHASE_ERROR = np.radians(0.2)
_SPARE = 1.25  # on the frequency, since detuning and wind move the modes
_FELT = 0.05  # a loop gain above this changes a response
_RISKY = 0.7  # and one below this cannot make the loop unstable at any phase, with some room


@cache
def _poles(order: int) -> Array:
    """Of a delay of one second, one of each pair: twice the roots of a reverse Bessel polynomial."""
    from scipy.signal import besselap  # slow to import, and most systems have no delay

    roots = 2 * besselap(order, norm="delay")[1]
    return np.asarray(roots[roots.imag > 0])


def pade(delay: float, order: int) -> Plant:
    """As a chain of all-pass sections, which stays well conditioned at any even order."""
    chain = Plant.gain(np.eye(1))
    for pole in _poles(order) / delay:
        omega, damping = abs(pole), -pole.real / abs(pole)
        A, B, C, D = rational([omega**2, -2 * damping * omega, 1.0], omega, damping)
        chain = Plant(A, B * np.sqrt(omega), C / np.sqrt(omega), D).fed_by(chain)
    return chain


def order_for(turn: float) -> int | None:
    """The least order that is good up to a lag of ``turn`` radians, or None if none is."""
    turn *= _SPARE
    for order in range(LEAST_ORDER, HIGHEST_ORDER + 1, 2):
        poles = _poles(order)
        lag = 2 * np.arctan2(-2 * poles.real * turn, np.abs(poles) ** 2 - turn**2).sum()
        if turn - lag <= _PHASE_ERROR:
            return order
    return None


def loop_bands(loop: Plant, fastest_mode: float) -> tuple[float, float]:
    """The frequencies in rad/s up to which a loop's phase matters: to its response, and to its stability."""
    resolvent = Resolvent(loop.A)
    poles = resolvent.poles[resolvent.poles != 0]
    f = resolving_grid(poles, frequency_of(poles).min() / 10, frequency_of(poles).max() * 100)
    gain = np.abs(np.linalg.eigvals(resolvent.response(loop, 2j * np.pi * f))).max(axis=1)
    direct = np.abs(np.linalg.eigvals(loop.D)).max()
    felt = 2 * np.pi * f[gain > _FELT].max(initial=0.0)
    risky = np.inf if direct >= 1 else 2 * np.pi * f[gain > max(_RISKY, (1 + direct) / 2)].max(initial=0.0)
    return min(felt, fastest_mode), risky
