"""How far a loop is from instability, from its sensitivity ``S`` at the actuators."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from tmdctl.numerics.norms import peak_gains
from tmdctl.numerics.plant import Array, Plant
from tmdctl.numerics.poles import frequency_of
from tmdctl.numerics.quadrature import resolving_grid
from tmdctl.numerics.resolvent import Resolvent

_BEYOND_THE_POLES = 100  # a factor on frequency, past which the loop follows its asymptote
_HALF_PLANE = 2 - 1e-6  # to rounding, the disk that holds every positive gain


class Margins(NamedTuple):
    """The balanced disk; the gain, as a factor, and the phase, in degrees, that it allows; and a delay in seconds."""

    disk: float
    gain: float
    phase: float
    delay: float


def margins_of(S: Plant) -> Margins:
    balanced = S._replace(D=S.D - np.eye(len(S.D)) / 2)
    disk = 1 / float(peak_gains(balanced).max())
    gain = (2 + disk) / (2 - disk) if disk < _HALF_PLANE else np.inf
    phase = float(np.degrees(2 * np.arctan(disk / 2)))
    return Margins(disk, gain, phase, _delay_margin(S))


def frequencies_about(poles: Array) -> Array:
    natural = frequency_of(poles)
    return resolving_grid(poles, natural.min() / _BEYOND_THE_POLES, natural.max() * _BEYOND_THE_POLES)


def _delay_margin(S: Plant) -> float:
    """The least delay that turns an eigenvalue of the loop ``inv(S) - 1`` onto -1."""
    resolvent = Resolvent(S.A)

    def loop(f: Array) -> Array:
        """By frequency, its eigenvalues from the smallest."""
        gains = 1 / np.linalg.eigvals(resolvent.response(S, 2j * np.pi * f)) - 1
        return np.take_along_axis(gains, np.argsort(np.abs(gains), axis=1), axis=1)

    def delay_at_crossover(branch: int, low: float, high: float) -> float:
        def gain(f: float) -> complex:
            return complex(loop(np.array([f]))[0, branch])

        crossover = brentq(lambda f: abs(gain(f)) - 1, low, high)
        phase_to_spare = (np.angle(gain(crossover)) + np.pi) % (2 * np.pi)
        return float(phase_to_spare / (2 * np.pi * crossover))

    at_infinity = 1 / np.linalg.eigvals(S.D) - 1
    if np.abs(at_infinity).max() >= 1:
        return 0.0
    # The loop peaks at the open-loop poles, which are the zeros of S.
    zeros = np.linalg.eigvals(S.A - S.B @ np.linalg.solve(S.D, S.C))
    f = frequencies_about(np.append(resolvent.poles, zeros))
    above = np.abs(loop(f)) > 1
    crossings = np.argwhere(above[1:] != above[:-1])
    return min((delay_at_crossover(branch, f[row], f[row + 1]) for row, branch in crossings), default=np.inf)
