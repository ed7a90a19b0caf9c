"""The dampers' nonlinear laws as arrays, and the linear dashpots and springs that stand for them at some level."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import gamma

from tmdctl.model.dampers import Way
from tmdctl.model.links import Friction, PowerLaw, Stop
from tmdctl.numerics.plant import Array, nominal

_ALONG_BOTH = 0.62  # the weight of the other way's variance in a resultant's friction; exact where the two are equal


class Laws(NamedTuple):
    """With an entry or a row for each direction of each damper. What a damper lacks is zero."""

    coefficient: Array  # with a column for each power law
    exponent: Array
    friction: Array
    gap: Array  # with a column for each stop, from the nearest
    stop_stiffness: Array
    stop_dashpot: Array
    length: Array  # of a pendulum

    @property
    def need_a_level(self) -> Array:
        """Which have no linear form without a load."""
        plain = self.nominal()
        return np.asarray(((plain.coefficient > 0) & (plain.exponent != 1)).any(axis=-1) | (plain.friction > 0))

    @property
    def can_stick(self) -> Array:
        """Which have an unbounded damping at small motions."""
        plain = self.nominal()
        return np.asarray(((plain.coefficient > 0) & (plain.exponent < 1)).any(axis=-1) | (plain.friction > 0))

    def nominal(self) -> "Laws":
        return Laws._make(map(nominal, self))

    def linear_dashpots(self) -> Array:
        return np.asarray((self.coefficient * (self.exponent.real == 1)).sum(axis=-1))

    def dashpots(self, speed: Array, across: Array, *, harmonic: bool) -> Array:
        """That take out as much energy, at those rms speeds along each and across it."""
        a = nominal(self.exponent)
        powers = (self.coefficient * _energy_factor(a, harmonic) * speed[..., None] ** (a - 1)).sum(axis=-1)
        sliding = np.sqrt(speed**2 + _ALONG_BOTH * across**2)
        return np.asarray(powers + self.friction * _energy_factor(np.zeros(1), harmonic) / sliding)

    def softening(self, stroke: Array, across: Array, *, harmonic: bool) -> Array:
        """The factor on a pendulum's frequency, at those rms strokes."""
        is_pendulum = self.length.real > 0
        squares = (stroke**2 + across**2 / 3) / np.where(is_pendulum, self.length, 1) ** 2 * is_pendulum
        return np.asarray(np.exp(-np.where(squares.real < 1, squares, 1) / (8 if harmonic else 4)))


def _energy_factor(exponent: Array, harmonic: bool) -> Array:
    """The mean of ``|v|**(exponent + 1)``, for a speed of unit rms."""
    gaussian = 2 ** ((exponent + 1) / 2) * gamma(exponent / 2 + 1) / np.sqrt(np.pi)
    return np.asarray(gaussian / gamma(exponent / 2 + 1.5) if harmonic else gaussian)


def gaussian_factor(exponent: float) -> float:
    """A power law acts as a dashpot of ``coefficient * factor * rms**(exponent - 1)``."""
    return float(_energy_factor(np.array(exponent), False))


def laws_of(ways: Sequence[Way]) -> Laws:
    powers = [[(each.coefficient, each.exponent) for each in way.links if isinstance(each, PowerLaw)] for way in ways]
    stops = [
        sorted((each.gap, each.stiffness, each.dashpot) for each in way.links if isinstance(each, Stop)) for way in ways
    ]
    friction = [sum(each.force for each in way.links if isinstance(each, Friction)) for way in ways]
    lengths = np.array([way.length for way in ways], float)
    return Laws._make([*_columns(powers, (0.0, 2.0)), np.array(friction, float), *_columns(stops, (0.0,) * 3), lengths])


def _columns(rows: Sequence[Sequence[tuple[float, ...]]], blank: tuple[float, ...]) -> list[Array]:
    width = max(map(len, rows), default=0)
    table = np.array([[*row, *[blank] * (width - len(row))] for row in rows]).reshape(len(rows), width, len(blank))
    return [np.ascontiguousarray(table[..., index]) for index in range(len(blank))]
