"""Outputs of which some are resultants, as the linear signals that a solver works out."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from tmdctl.model.assembly import Assembly, Names
from tmdctl.model.signals import is_resultant, projection
from tmdctl.model.system import Source
from tmdctl.numerics.plant import Array

FOR_A_COVARIANCE = (0.0, 90.0, 45.0)
FOR_A_PEAK = (0.0, 90.0, *(degrees for degrees in np.arange(5.0, 180, 5).tolist() if degrees != 90))
"""The largest magnitude is the largest projection, which these directions miss by 0.1 % at most."""


@dataclass(frozen=True)
class Rows:
    """Each resultant's own column holds its x component. Its y component and other projections follow the outputs.

    The methods take a table with the ``names`` on its last axis, and give one with the outputs there.
    """

    outputs: Names
    resultants: tuple[int, ...]  # indices into the outputs
    directions: Sequence[float]

    @cached_property
    def names(self) -> Names:
        own = [projection(name, 0) if i in self.resultants else name for i, name in enumerate(self.outputs)]
        further = [projection(self.outputs[i], degrees) for i in self.resultants for degrees in self.directions[1:]]
        return (*own, *further)

    def projections(self, table: Array) -> Array:
        """Indexed by resultant and direction."""
        further = table[..., len(self.outputs) :].reshape(*table.shape[:-1], len(self.resultants), -1)
        return np.concatenate([table[..., self.resultants, None], further], axis=-1)

    def with_resultants(self, table: Array, values: Array) -> Array:
        merged = table[..., : len(self.outputs)].astype(np.result_type(table, values))
        merged[..., self.resultants] = values
        return merged

    def summed(self, squares: Array) -> Array:
        """Of variances, spectra and the like."""
        if not self.resultants:
            return squares
        return self.with_resultants(squares, self.projections(squares)[..., :2].sum(axis=-1))

    def magnitude(self, table: Array) -> Array:
        """Of means, rms values and samples. The other outputs keep their signs."""
        if not self.resultants:
            return table
        return self.with_resultants(table, np.sqrt((self.projections(table)[..., :2] ** 2).sum(axis=-1)))

    def largest(self, peaks: Array) -> Array:
        if not self.resultants:
            return peaks
        each = self.projections(peaks)
        return self.with_resultants(peaks, np.take_along_axis(each, each.real.argmax(axis=-1)[..., None], -1)[..., 0])

    def covariances(self, variances: Array) -> Array:
        """From `FOR_A_COVARIANCE`: those of x, of y and between them, on the last axis."""
        each = self.projections(variances)
        return np.concatenate([each[..., :2], each[..., 2:] - each[..., :2].mean(axis=-1, keepdims=True)], axis=-1)


def rows_of(source: Source, outputs: Names, directions: tuple[float, ...]) -> Rows:
    """A user's own state space has no resultants, whatever its signals are called."""
    return _rows(outputs, directions) if isinstance(source, Assembly) else Rows(outputs, (), directions)


@lru_cache(maxsize=256)
def _rows(outputs: Names, directions: tuple[float, ...]) -> Rows:
    return Rows(outputs, tuple(index for index, name in enumerate(outputs) if is_resultant(name)), directions)
