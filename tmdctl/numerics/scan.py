"""The tops of many curves over one band of frequencies, from samples that the curves share."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tmdctl.numerics.plant import Array

Curves = Callable[[Array], Array]
"""From frequencies to values, by frequency and curve."""

HILLS = 3
"""How many tops of each curve are kept, since a damper makes two or three of one."""

_MOST_ROUNDS = 12
_WORTHY = 0.6  # of a curve's highest sample: a lower hill is not climbed
_ABSENT = 0.3  # of the highest top, which then stands for a hill that a curve does not have
_ROUNDING = 1e-18  # of the largest curve, whatever their units


class Scan(NamedTuple):
    """Each top is a parabola's, through three of the samples. It is indexed by hill, highest first, and curve."""

    f: Array
    values: Array
    rows: Array  # of the three samples, on a last axis
    weights: Array

    @property
    def tops(self) -> Array:
        return self._through(self.values, self.rows)

    @property
    def frequency(self) -> Array:
        """Of each curve's highest top."""
        return np.asarray((self.f[self.rows[0]] * self.weights[0]).sum(axis=-1))

    def tops_of(self, curves: Curves) -> Array:
        """Of curves that differ so little that their tops lie where these do."""
        used, rows = np.unique(self.rows, return_inverse=True)
        return self._through(curves(self.f[used]), rows.reshape(self.rows.shape))

    def _through(self, values: Array, rows: Array) -> Array:
        return np.asarray((values[rows, np.arange(values.shape[1])[:, None]] * self.weights).sum(axis=-1))


def scan(curves: Curves, grid: Array, tolerance: float) -> Scan:
    """The grid must step over no hill. The cells beside a top are halved until it rises little above its sample."""
    f, values = grid, curves(grid)
    for _ in range(_MOST_ROUNDS if len(grid) > 2 else 0):
        centres, rise = _hills(values), _drops(values)
        rough = np.flatnonzero((centres & (rise > 4 * tolerance * values)).any(axis=1))
        cells = np.unique(np.clip([rough - 1, rough], 0, len(f) - 2))
        if not len(cells):
            break
        middles = (f[cells] + f[cells + 1]) / 2
        f, values = np.insert(f, cells + 1, middles), np.insert(values, cells + 1, curves(middles), axis=0)
    return _with_tops(f, values)


def _hills(values: Array) -> Array:
    padded = np.pad(values, ((1, 1), (0, 0)), constant_values=-1.0)
    is_top = (values > padded[:-2]) & (values >= padded[2:])
    return np.asarray(is_top & (values >= _WORTHY * values.max(axis=0)))


def _drops(values: Array) -> Array:
    """From each sample to its lower neighbour. At an end, where a curve may still rise steeply, it is the bend."""
    drops = np.zeros_like(values)
    drops[1:-1] = values[1:-1] - np.minimum(values[:-2], values[2:])
    for end, inner, further in ((0, 1, 2), (-1, -2, -3)):
        slope = values[end] - values[inner]
        drops[end] = np.where(values[inner] - values[further] > 1.5 * slope, values[end] - values[further], 0.0)
    return np.asarray(drops * (values.max(axis=0) > _ROUNDING * values.max()))


def _with_tops(f: Array, values: Array) -> Scan:
    heights, curves = np.where(_hills(values), values, -1.0), np.arange(values.shape[1])
    centres = np.argsort(-np.pad(heights, ((0, HILLS), (0, 0)), constant_values=-2.0), axis=0, kind="stable")[:HILLS]
    is_hill = (centres < len(f)) & (heights[centres.clip(max=len(f) - 1), curves] >= 0)
    centres = np.where(is_hill, centres, centres[0])
    rows = (centres[..., None] + np.arange(-1, 2)).clip(0, len(f) - 1)
    weights = _parabola(f[rows], values[rows, curves[:, None]]) * np.where(is_hill, 1.0, _ABSENT)[..., None]
    order = np.argsort(-Scan(f, values, rows, weights).tops, axis=0, kind="stable")
    return Scan(f, values, rows[order, curves], weights[order, curves])


def _parabola(x: Array, y: Array) -> Array:
    """The weights on three samples that give their parabola's top. At an end of the band, the middle one serves."""
    before, after = x[..., 0] - x[..., 1], x[..., 2] - x[..., 1]
    inner = (before < 0) & (after > 0)
    before, after = np.where(inner, before, -1.0), np.where(inner, after, 1.0)
    up, down = (y[..., 0] - y[..., 1]) / before, (y[..., 2] - y[..., 1]) / after
    bend = (down - up) / (after - before)
    top = np.divide(bend * after - down, 2 * bend, out=np.zeros_like(bend), where=inner & (bend < 0))
    first, last = top * (top - after) / (before * (before - after)), top * (top - before) / (after * (after - before))
    return np.stack([first, 1 - first - last, last], axis=-1)


def about_poles(poles: Array, band: tuple[float, float], longest: float) -> Array:
    """Frequencies in Hz that gather at each resonance. ``longest`` is a share of the frequency."""
    low, high = band
    if low == high:
        return np.array([low])
    even = np.geomspace(low, high, max(int(np.log(high / low) / longest), 3) + 2)
    sharp = poles[(poles.imag > 0) & (-poles.real < 2 * longest * poles.imag)] / (2 * np.pi)
    widths = np.array([0.5, 1, 2, 4, 8, 16, 32, 64])
    offsets = -sharp.real[:, None] * np.concatenate([[0], widths, -widths])
    near = (sharp.imag[:, None] + offsets)[np.abs(offsets) < 2 * longest * sharp.imag[:, None]]
    grid = np.union1d(even, near[(near > low * (1 + 1e-6)) & (near < high * (1 - 1e-6))])
    return distinct(grid)


def distinct(grid: Array) -> Array:
    """Without frequencies that differ by rounding alone, as those of twin modes do."""
    return np.asarray(grid[np.append(True, np.diff(grid) > 1e-7 * grid[1:])])
