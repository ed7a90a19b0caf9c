"""The samples of a load in time, and how they start and end."""

import math
from collections.abc import Mapping
from enum import Enum, auto
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from tmdctl.model.assembly import Names
from tmdctl.numerics.plant import Array

_FINEST = 10  # parts of a step or of a period, to bring the two together


class Ending(Enum):
    """What a peak makes of the time after the last sample."""

    FOLLOWED = auto()  # the ground comes to rest, and the structure swings on
    RELEASED = auto()  # a force would drop to zero at once, so the peak keeps to the record, and may warn
    CUT = auto()  # the load goes on as before


class Samples(NamedTuple):
    """``values`` has a row for each instant, and a column for each input."""

    inputs: Names
    dt: float
    values: Array
    ending: Ending
    mean: Array | None = None  # a static load beside the values
    steady: Array | None = None  # the part of the values that was under way before the start
    push: Array | None = None  # a static load that is let go at the start

    def with_noise(self, levels: Mapping[str, float], period: float | None, seed: Any) -> "Samples":
        """And white noise on those sensors: a new value at each of a controller's samples, or else at each of these."""
        period = period or self.dt
        parts = Fraction(self.dt / period).limit_denominator(_FINEST)
        finer = self.refined(
            parts.numerator if abs(parts * period / self.dt - 1) < 1e-6 else _FINEST * math.ceil(parts)
        )
        sample = np.floor(finer.time / period + 0.5).astype(int)
        sizes = np.sqrt(np.array(list(levels.values())) / (2 * period))
        noise = (sizes * np.random.default_rng(seed).standard_normal((sample[-1] + 1, len(levels))))[sample]

        def padded(table: Array | None) -> Array | None:
            return None if table is None else np.concatenate([table, np.zeros((*table.shape[:-1], len(levels)))], -1)

        inputs = (*self.inputs, *(f"noise_{name}" for name in levels))
        values = np.hstack([finer.values, noise])
        return Samples(inputs, finer.dt, values, self.ending, *map(padded, (finer.mean, finer.steady, finer.push)))

    def refined(self, parts: int) -> "Samples":
        """The same straight lines, at that many times as many samples."""

        def finer(table: Array) -> Array:
            between = np.arange((len(table) - 1) * parts + 1) / parts
            return np.column_stack([np.interp(between, np.arange(len(table)), column) for column in table.T])

        steady = None if self.steady is None else finer(self.steady)
        return self._replace(dt=self.dt / parts, values=finer(self.values), steady=steady)

    @property
    def static_load(self) -> Array | None:
        """All that acted before the start."""
        loads = [each for each in (self.mean, self.push) if each is not None]
        return np.asarray(sum(loads)) if loads else None

    @property
    def time(self) -> Array:
        return self.dt * np.arange(len(self.values))
