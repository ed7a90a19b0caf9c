"""Weights by signal name, and the matrices whose squares they are."""

from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple

import numpy as np

from tmdctl.errors import KeyedError, inside
from tmdctl.model import validation as v
from tmdctl.model.assembly import Assembly, Names
from tmdctl.numerics.plant import Array

_ROUNDING = 1e-6  # of the diagonal: the asymmetry, or the negative eigenvalue, that a computed matrix may have
_TINY = 1e-300  # so that a signal without a weight can be scaled too


class Cost(NamedTuple):
    """The variance of ``root @ signals``."""

    signals: Names
    root: Array

    @classmethod
    def uniform(cls, signals: Names, root: float) -> "Cost":
        return cls(signals, np.eye(len(signals)) * root)

    def scaled(self, factor: float) -> "Cost":
        """With its root times that factor."""
        return Cost(self.signals, self.root * factor)


def _table(value: object) -> object:
    if not isinstance(value, Mapping) or not value:
        raise v.refusal(value, 'it must map signals to numbers, as in {"disp_x_top": 1e4}.')
    return value


# A mapping is invariant in its keys, so no narrower type admits both names and tuples of names.
Weights = Annotated[Mapping[Any, object], v.Checked(_table, "Mapping[str | tuple[str, ...], float | ArrayLike]")]


def costs_of(weights: Weights, assembly: Assembly) -> list[Cost]:
    costs = []
    for key, weight in weights.items():
        with inside(f"weights.{key}"):
            signals = assembly.outputs(key)
            costs.append(Cost(signals, _root(weight, len(signals))))
    of_responses = [cost for cost in costs if not cost.signals[0].startswith("command")]
    if not any(cost.root.any() for cost in of_responses):
        raise KeyedError('weights must put a cost on some response, as in {"disp_x_top": 1e4}.')
    return costs


def signals_of(costs: list[Cost]) -> Names:
    return tuple(name for cost in costs for name in cost.signals)


def _root(weight: object, count: int) -> Array:
    """A matrix is factored with a unit diagonal, since the weights of metres and of newtons lie far apart."""
    if not v.is_list(weight):
        return np.asarray(np.sqrt(v.non_negative(weight)) * np.eye(count))
    Q = v.array(weight, dimensions=2)
    if Q.shape != (count, count):
        raise KeyedError(f" has shape {Q.shape}, but it weighs {count} signals.")
    size = np.sqrt(np.abs(np.diag(Q)) + _TINY)
    unit = Q / size / size[:, None]
    values, vectors = np.linalg.eigh((unit + unit.T) / 2)
    if np.abs(unit - unit.T).max() > _ROUNDING or values[0] < -_ROUNDING:
        raise KeyedError(" must be symmetric and positive semi-definite.")
    return np.asarray(np.sqrt(values.clip(0))[:, None] * vectors.T * size)
