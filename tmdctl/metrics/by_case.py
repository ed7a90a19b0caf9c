"""A metric case by case, such as a building's comfort in each direction of the wind."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from tmdctl.analysis.ledger import Ledger
from tmdctl.display import figures
from tmdctl.display.sheets import Result, Sheet
from tmdctl.errors import UnstableError
from tmdctl.loads.cases import LoadCase
from tmdctl.metrics.checks import label_of
from tmdctl.metrics.measure import Measure
from tmdctl.numerics.plant import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class ByCase(Result):
    """Each case's own worst value, in SI. It is infinite where the system is unstable."""

    _metric: Measure
    names: tuple[str, ...]
    values: Array
    warnings: tuple[str, ...] = ()

    def _sheets(self) -> list[Sheet]:
        rows = list(zip(self.names, self.values.tolist(), strict=True))
        return [Sheet("Case by case", ["case", label_of(self._metric)], rows)]

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """As a polar plot, if the cases are directions of the wind."""
        return plot_by_case(ax, self._metric.cases(), [figures.Curve((), self.values)], label_of(self._metric))


def values_by_case(metric: Measure, ledger: Ledger, *, each_in_full: bool = True) -> Array:
    """Without ``each_in_full``, a case that cannot govern has its worst on a grid, which costs a check nothing more."""
    conditions, values = metric.conditions(), np.empty(len(metric.cases()))
    for _, scenario in conditions.by_case(ledger, metric.badness, each_in_full=each_in_full):
        try:
            values[scenario.case] = metric.value_in(conditions.trial(ledger, scenario))[0]
        except UnstableError:
            values[scenario.case] = metric.sense * np.inf
    return values


def plot_by_case(ax: "Axes | None", cases: Sequence[LoadCase], curves: Sequence[figures.Curve], label: str) -> "Axes":
    """The curves have a value for each case, and no ``x``."""
    angles = [case.angle % 360 for case in cases if case.angle is not None]
    if len(set(angles)) == len(cases) > 2:
        return figures.polar(ax, [curve._replace(x=angles) for curve in curves], label)
    names = [figures.literal(case.name) for case in cases]
    marked = [curve._replace(x=names, style=curve.style if curve.style == figures.LIMIT else "o") for curve in curves]
    return figures.lines(ax, marked, "case", label, horizontals={"": 0.0})
