"""Grids over a parameter of a system that step over no peak of its response.

A variance is a sum of terms ``1 / (p + conj q)`` over pairs of poles, the load's among them. A peak along the parameter
is therefore as wide as the change that would bring such a sum to zero.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tmdctl.numerics.plant import Array

_SHORTEST = 2e-4  # a step in the logarithm of the parameter
_NUDGE = 1e-6
_ROUNDING = 1e-6  # of a pole's size, so that an undamped pole is no peak of zero width


class Texture(NamedTuple):
    """The narrow features of a load along the frequency axis."""

    poles: Array = np.zeros(0, complex)  # in rad/s: each stands for a feature as wide as its real part
    width: float = np.inf  # as a share of the frequency, of features that may lie anywhere
    duration: float = np.inf  # in seconds; a short load resolves less

    def __or__(self, other: "Texture") -> "Texture":
        durations = [each.duration for each in (self, other) if np.isfinite(each.width)]
        return Texture(np.append(self.poles, other.poles), min(self.width, other.width), max(durations, default=np.inf))


class Moving(NamedTuple):
    """One of each pair of poles, and their rates with the logarithm of the state matrix's parameter.

    ``exchange`` is the rate at which two modes trade shapes. Where they veer, that is fast though they move alike.
    """

    poles: Array
    rates: Array
    exchange: Array


def resolving_points(
    poles: Callable[[float], Moving], start: float, end: float, *, longest: float, texture: Texture
) -> Array:
    """Rising values from ``start`` to ``end``, either way, of a positive parameter.

    ``poles`` gives the `moving_poles` at a value, and ``longest`` is the longest step, in the parameter's logarithm.
    """
    points = [start]
    while (left := abs(np.log(end / points[-1]))) > 0:
        step = float(np.clip(_peak_width(*poles(points[-1]), texture) / 2, min(_SHORTEST, longest), longest))
        count = np.ceil(left / step / 1.1)  # even steps, with no sliver at the end
        points.append(end if count == 1 else points[-1] * (end / points[-1]) ** (1 / count))
    return np.sort(points)


def moving_poles(matrix: Callable[[float], Array], at: float) -> Moving:
    A = matrix(at)
    poles, vectors = np.linalg.eig(A)
    change = np.linalg.pinv(vectors, rtol=1e-15) @ (matrix(at * (1 + _NUDGE)) - A) @ vectors / _NUDGE
    upper = poles.imag >= 0
    change = change[np.ix_(upper, upper)]
    exchange = np.sqrt(np.abs(change * change.T)) * ~np.eye(len(change), dtype=bool)
    return Moving(poles[upper], np.diag(change), exchange)


def _peak_width(poles: Array, rates: Array, exchange: Array, texture: Texture) -> float:
    blur = 1 / texture.duration + _ROUNDING * np.abs(poles) + 1e-100

    gaps = np.abs(poles[:, None] + poles.conj()) + blur
    closing = np.maximum(np.abs(rates[:, None] + rates.conj()), 2 * exchange) / gaps
    to_features = np.abs(poles[:, None] + texture.poles.conj()).min(axis=1, initial=np.inf)
    to_anywhere = np.abs(poles.real) + texture.width * (np.abs(poles) + 1e-100)
    closing_on_load = np.abs(rates) / (np.minimum(to_features, to_anywhere) + blur)
    return float(1 / max(closing.max(), closing_on_load.max(), 1e-100))
