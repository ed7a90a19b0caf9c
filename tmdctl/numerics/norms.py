"""The peaks of a frequency response, whose highest is the H-infinity norm."""

from collections.abc import Callable

import numpy as np

from tmdctl.numerics.plant import Array, Plant, is_stepped
from tmdctl.numerics.poles import frequency_of, require_stable
from tmdctl.numerics.quadrature import resolving_grid
from tmdctl.numerics.resolvent import Resolvent

_BEYOND_THE_POLES = 30  # the grid runs this factor past the slowest and the fastest pole
_AS_INFINITY = 1e7  # times the fastest pole, where only the feed-through is left
_SPARE_PEAKS = 3  # refining may change the order of peaks that are nearly level
_ZOOMS = 5
_ZOOM_POINTS = 21  # so each zoom narrows a bracket tenfold


def peak_gains(plant: Plant, count: int = 1) -> Array:
    """The ``count`` highest local peaks of the largest singular value, by rising frequency.

    Where there are fewer, the rest are a tenth of the highest.

    Raises
    ------
    UnstableError
        If a pole is not strictly in the left half plane.
    """
    base = plant.nominal()
    resolvent = Resolvent(base.A)
    require_stable(resolvent.poles)

    def gain(f: Array) -> Array:
        G = resolvent.response(base, 2j * np.pi * f.ravel())
        is_vector = 1 in G.shape[1:]  # then its length is its singular value, and is quicker to find
        norms = np.linalg.norm(G, "fro" if is_vector else 2, axis=(1, 2))
        return np.asarray(norms.reshape(f.shape))

    grid = _grid(resolvent.poles)
    low, high = _brackets(grid, gain(grid), count + _SPARE_PEAKS)
    frequencies, heights = _zoomed(gain, low, high)
    kept = _highest(heights, count)
    peaks = heights[kept]
    if is_stepped(plant.A):
        peaks = peaks + 1j * _steps(plant, base, resolvent, 2j * np.pi * frequencies[kept])
    padded = np.full((*peaks.shape[:-1], count), heights.max() / 10, peaks.dtype)
    padded[..., : len(kept)] = peaks
    return padded


def _grid(poles: Array) -> Array:
    """Frequencies in Hz, from zero to as good as infinity, between which no peak hides."""
    natural = frequency_of(poles)
    about_the_poles = resolving_grid(poles, natural.min() / _BEYOND_THE_POLES, natural.max() * _BEYOND_THE_POLES)
    return np.array([0.0, *about_the_poles, natural.max() * _AS_INFINITY])


def _highest(heights: Array, count: int) -> Array:
    """Their indices, in rising order."""
    return np.sort(np.argsort(-heights)[:count])


def _brackets(f: Array, gains: Array, count: int) -> tuple[Array, Array]:
    """The frequencies on either side of the highest local peaks. An end of the grid may be one."""
    padded = np.pad(gains, 1, constant_values=-1.0)
    before, after = padded[:-2], padded[2:]
    tops = np.flatnonzero((gains >= before) & (gains > after))
    tops = tops[_highest(gains[tops], count)]
    return f[np.maximum(tops - 1, 0)], f[np.minimum(tops + 1, len(f) - 1)]


def _zoomed(gain: Callable[[Array], Array], low: Array, high: Array) -> tuple[Array, Array]:
    """The frequency and the height of the peak in each bracket."""
    each = np.arange(len(low))
    for _ in range(_ZOOMS):
        f = np.linspace(low, high, _ZOOM_POINTS, axis=1)
        gains = gain(f)
        best = gains.argmax(axis=1)
        low = f[each, np.maximum(best - 1, 0)]
        high = f[each, np.minimum(best + 1, _ZOOM_POINTS - 1)]
    return f[each, best], gains[each, best]


def _steps(plant: Plant, base: Plant, resolvent: Resolvent, s: Array) -> Array:
    """At a peak the frequency's own shift does not matter, so the step is ``Re(u^H dG v)``."""
    U, _, Vh = np.linalg.svd(resolvent.response(base, s), full_matrices=False)
    u, v = U[:, :, 0].conj(), Vh[:, 0].conj()
    driven = v @ (resolvent.into @ base.B).T
    state = resolvent.solve(s, driven[:, None])[:, 0] @ resolvent.out_of.T
    observed = u @ base.C @ resolvent.out_of
    adjoint = resolvent.solve(s, observed[:, None], left=True)[:, 0] @ resolvent.into

    def step(left: Array, stepped: Array, right: Array) -> Array:
        return np.asarray(((left @ stepped.imag) * right).sum(axis=-1))

    total = step(adjoint, plant.A, state) + step(adjoint, plant.B, v) + step(u, plant.C, state) + step(u, plant.D, v)
    return np.asarray(total.real)
