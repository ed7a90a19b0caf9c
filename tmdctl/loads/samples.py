"""The samples of a load in time, and how they start and end."""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from tmdctl.model.assembly import Names
from tmdctl.numerics.plant import Array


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

    @property
    def time(self) -> Array:
        return self.dt * np.arange(len(self.values))
