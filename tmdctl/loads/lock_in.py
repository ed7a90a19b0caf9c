"""A negative damping across the wind that falls away with the square of the amplitude."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tmdctl.model.span import BASE, Strips
from tmdctl.numerics.plant import Array


@dataclass(frozen=True, eq=False)
class LockIn:
    strips: Strips
    modes: list[int]  # those that mainly move across the wind, by rising frequency
    stations: Array  # the modes across the wind at even heights, which include both ends
    small: Array  # the damping per length at small amplitude, by strip and mode
    limit: Array  # the rms at which it has gone, by strip

    @property
    def shapes(self) -> Array:
        """The modes across the wind, by strip."""
        return self.strips.motion[:, 1, BASE:]

    def matrix(self, rms: Array | float | None = None) -> Array:
        """The damping matrix when the structure has that rms, at each strip or at all; by default, none."""
        if rms is None:
            return self._at_rest
        bracket = 1 - (np.reshape(rms, (-1, 1)) / self.limit) ** 2
        # Past the limit the bracket would turn drag into excitation, and give roots that are not there.
        damping = self.small * np.where(self.small > 0, np.maximum(bracket, 0), bracket)
        return np.asarray(self.strips.motion[:, 1].T @ (self.strips.weights[:, None] * damping * self.shapes))

    @cached_property
    def _at_rest(self) -> Array:
        return self.matrix(0.0)


def lock_in_peak_factor(margin: Array | float) -> Array:
    """EN 1991-1-4's, from the structure's damping over the air's negative damping: ``Sc / (4 pi Ka)``."""
    return np.asarray(np.sqrt(2) * (1 + 1.2 * np.arctan(0.75 * margin**4)))
