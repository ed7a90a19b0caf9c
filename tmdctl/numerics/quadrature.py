"""Gauss panels: plain ones along a structure, and ones graded around poles along the frequency axis."""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from tmdctl.numerics.plant import Array

_STRIDE, _MOST_HALVINGS = 5, 4
_NEGLIGIBLE = 1e-5  # of an integral, at one point
_UNEVEN = 0.03  # the error of every other point alone, at which that of them all is well below 1 %

# The 15-point Kronrod extension of the 7-point Gauss rule, from the middle outwards.
_NODES = [0.0, 0.207784955007898468, 0.405845151377397167, 0.586087235467691130,
          0.741531185599394440, 0.864864423359769073, 0.949107912342758525, 0.991455371120812639]  # fmt: skip
_WEIGHTS = [0.209482141084727828, 0.204432940075298892, 0.190350578064785410, 0.169004726639267903,
            0.140653259715525919, 0.104790010322250184, 0.063092092629978553, 0.022935322010529225]  # fmt: skip
_KRONROD_NODES = np.array([-x for x in _NODES[:0:-1]] + _NODES)
KRONROD = np.array(_WEIGHTS[:0:-1] + _WEIGHTS)
KRONROD_ERROR = KRONROD.copy()
KRONROD_ERROR[1::2] -= np.polynomial.legendre.leggauss(7)[1]


@cache
def _legendre(order: int) -> tuple[Array, Array]:
    return np.polynomial.legendre.leggauss(order)


def gauss(edges: Array, order: int) -> tuple[Array, Array]:
    """Nodes and weights of ``order`` points on each panel."""
    x, w = _legendre(order)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + x)).ravel(), (half * w).ravel()


def kronrod(edges: Array) -> tuple[Array, Array]:
    """The 15 nodes of each panel, in rising order, and each panel's half width."""
    half = np.diff(edges) / 2
    return (edges[:-1, None] + half[:, None] * (1 + _KRONROD_NODES)).ravel(), half


def graded(edges: Array, poles: Array) -> Array:
    """Halve the panels, in Hz, until each is short beside its distance from every pole."""
    peaks = poles[poles.imag >= 0] / (2j * np.pi)
    found = [edges]
    low, high = edges[:-1], edges[1:]
    for _ in range(60):
        # Gauss rules converge with the largest ellipse around the panel that holds no pole.
        reach = (np.abs(peaks - low[:, None]) + np.abs(peaks - high[:, None])).min(axis=1, initial=np.inf)
        coarse = reach < 1.4 * (high - low)
        if not coarse.any():
            break
        low, high = low[coarse], high[coarse]
        middle = (low + high) / 2
        found.append(middle)
        low, high = np.concatenate([low, middle]), np.concatenate([middle, high])
    return np.unique(np.concatenate(found))


def resolving_grid(poles: Array, low: float, high: float) -> Array:
    """Frequencies in Hz, from ``low`` to ``high``, that step over no resonance."""
    damped = np.minimum(poles.real, -1e-7 * np.abs(poles)) + 1j * poles.imag
    octaves = max(2, int(np.log2(high / low)) + 2)
    return kronrod(graded(np.geomspace(low, high, octaves), damped))[0]


def trapezoids(
    function: Callable[[float], float], low: float, high: float, *, step: float, seeds: Sequence[float]
) -> tuple[tuple[float, ...], float]:
    """The points and the step of a trapezoid rule for a costly positive function, where that is not negligible.

    A hill is found by a grid of a few steps or by a seed, and followed down both sides. The step is halved until
    every other point gives nearly the same, which for a smooth hill it does at once.
    """
    found = np.concatenate([np.arange(low, high, _STRIDE * step), [high], seeds])
    for _ in range(_MOST_HALVINGS):
        first, last = int(np.floor(low / step)), int(np.floor(high / step))
        values: dict[int, float] = {}
        wanted = set(np.round(found / step).clip(first, last).astype(int).tolist())
        while wanted:
            values |= {index: function(index * step) for index in wanted}
            least = _NEGLIGIBLE * sum(values.values())
            kept = sorted(index for index, value in values.items() if value >= least)
            wanted = {near for index in kept for near in (index - 1, index + 1) if first <= near <= last} - set(values)
        even, odd = (sum(values[index] for index in kept if index % 2 == side) for side in (0, 1))
        found, step = np.array(kept) * step, step / 2
        if abs(even - odd) <= _UNEVEN * (even + odd):
            break
    return tuple(found.tolist()), 2 * step
