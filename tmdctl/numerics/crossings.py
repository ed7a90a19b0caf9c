"""The expected peaks of Gaussian signals, from how often they cross a level. All of it takes stepped arrays."""

import numpy as np

from tmdctl.numerics.plant import Array

TINY = 1e-250

_EULER = 0.5772
_FEWEST = 2.0  # crossings; with fewer, the formulas have no root
_DIRECTIONS = np.linspace(0, 2 * np.pi, 32, endpoint=False)
_THINNEST = 1e-8  # a variance over that across it, which keeps rounding from making it negative
_NEWTON_STEPS = 3
_NUDGE = 1e-4


def crossing_rate(moments: Array) -> Array:
    """In Hz, from the moments of order 0 and 2."""
    return np.asarray(np.sqrt((moments[..., 1, :] + TINY) / (moments[..., 0, :] + TINY)))


def davenport_factor(moments: Array, duration: float) -> Array:
    """The expected largest value of a Gaussian signal over its rms."""
    root = np.sqrt(2 * np.log(_at_least(crossing_rate(moments) * duration, _FEWEST)))
    return np.asarray(root + _EULER / root)


def _at_least(values: Array, floor: Array | float) -> Array:
    return np.where(values.real > np.real(floor), values, floor)


def resultant_peak(mean: Array, covariance: Array, of_rates: Array, duration: float) -> Array:
    """The expected largest magnitude of a Gaussian vector, by Rice's crossings of a circle.

    On the last axis, ``mean`` has x and y, and the moments of order 0 and 2 have xx, yy and xy. Of two opposite
    points only the likelier counts, as a scalar's peak counts one side. Along a line, that gives Davenport's peak.
    """
    variance = covariance[..., :2].sum(axis=-1, keepdims=True) + TINY
    rate = of_rates[..., :2].sum(axis=-1, keepdims=True) + TINY
    crossings = _at_least(np.sqrt(rate / variance) * duration, _FEWEST)
    circle = _Circle(mean / np.sqrt(variance), covariance / variance, of_rates / rate)

    level = circle.first_guess(np.sqrt(2 * np.log(crossings)))
    for _ in range(_NEWTON_STEPS):
        inner, outer = (circle.log_rate(level + nudge) for nudge in (-_NUDGE, _NUDGE))
        decay = _at_least((inner - outer) / (2 * _NUDGE), 0.5)
        level = _at_least(level + ((inner + outer) / 2 + np.log(crossings)) / decay, circle.offset + 0.5)
    return np.asarray(((level + _EULER / decay) * np.sqrt(variance))[..., 0])


class _Circle:
    """A vector of unit variance and rate, seen along rays on which its density falls as a standard normal's does."""

    def __init__(self, mean: Array, covariance: Array, of_rates: Array) -> None:
        xx, yy, xy = _parts(covariance)
        root = np.sqrt(_at_least(xx * yy - xy**2, _THINNEST))
        cos, sin = np.cos(_DIRECTIONS), np.sin(_DIRECTIONS)
        scale = np.sqrt(1 + 2 * root)  # with it, these are the rays times the covariance's square root
        self._x, self._y = ((xx + root) * cos + xy * sin) / scale, (xy * cos + (yy + root) * sin) / scale
        self._mean_x, self._mean_y = mean[..., :1], mean[..., 1:]
        self._rates = _parts(of_rates)
        self.offset = np.sqrt(self._mean_x**2 + self._mean_y**2 + TINY)

    def first_guess(self, reach: Array) -> Array:
        """The farthest point of the ellipse of that many standard deviations."""
        squares = (self._mean_x + reach * self._x) ** 2 + (self._mean_y + reach * self._y) ** 2
        return np.asarray(np.sqrt(np.take_along_axis(squares, squares.real.argmax(axis=-1)[..., None], -1)))

    def log_rate(self, level: Array) -> Array:
        """Of outward crossings, over the vector's own rate."""
        length, along = self._x**2 + self._y**2, self._mean_x * self._x + self._mean_y * self._y
        outwards = np.sqrt(along**2 + length * (level**2 - self.offset**2))
        reach = (outwards - along) / length  # in standard deviations, at which each ray meets the circle
        x, y = self._mean_x + reach * self._x, self._mean_y + reach * self._y
        xx, yy, xy = self._rates
        speed = np.sqrt(_at_least(xx * x**2 + 2 * xy * x * y + yy * y**2, TINY))
        rates = np.exp(-(np.where(reach.real < 30, reach, 30) ** 2) / 2) * speed * reach / outwards
        one_side, other_side = np.split(rates, 2, axis=-1)
        likelier = _at_least(one_side, other_side).sum(axis=-1, keepdims=True)
        return np.asarray(np.log(likelier * np.sqrt(2 * np.pi) / len(_DIRECTIONS) + TINY))


def _parts(table: Array) -> tuple[Array, Array, Array]:
    return table[..., :1], table[..., 1:2], table[..., 2:]
