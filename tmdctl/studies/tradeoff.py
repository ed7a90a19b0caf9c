"""What the best design gains from more mass, or from a longer stroke."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from tmdctl.design.optimize import optimize
from tmdctl.design.result import Design
from tmdctl.display import figures
from tmdctl.display.sheets import Cell, Result, Sheet
from tmdctl.errors import KeyedError
from tmdctl.metrics.checks import Check, label_of
from tmdctl.metrics.metric import Metric, MetricLike, TotalMass, as_metric
from tmdctl.model import validation as v
from tmdctl.model.signatures import plainly_typed
from tmdctl.model.system import SystemLike
from tmdctl.numerics.plant import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class TradeOff(Result):
    """The best design at each of the ``levels``, with its goal in ``values``."""

    against: Metric
    levels: Array
    designs: tuple[Design, ...]
    warnings: tuple[str, ...]

    @property
    def values(self) -> Array:
        return np.array([design.value for design in self.designs])

    @property
    def feasible(self) -> Array:
        return np.array([design.feasible for design in self.designs])

    def _sheets(self) -> list[Sheet]:
        rows: list[list[Cell]] = []
        for level, design in zip(self.levels.tolist(), self.designs, strict=True):
            verdict = "yes" if design.feasible else "no"
            rows.append([level, design.value, len(design.dampers), verdict])
        columns = [label_of(self.against), label_of(self.designs[0].goal), "dampers", "passes"]
        return [Sheet("Trade-off", columns, rows, 0)]

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The goal against the level. Designs that fail a limit are crosses."""
        passes = self.feasible
        curves = [figures.Curve(self.levels[passes], self.values[passes], style="o-")]
        if not passes.all():
            curves.append(figures.Curve(self.levels[~passes], self.values[~passes], "fails a limit", "x"))
        return figures.lines(ax, curves, label_of(self.against), label_of(self.designs[0].goal))


@plainly_typed
def trade_off(
    system: SystemLike, goal: MetricLike, levels: Sequence[float], *, against: MetricLike | None = None, **options: Any
) -> TradeOff:
    """`optimize` at each level of the new dampers' mass in kg, or of a limit on the metric ``against``.

    For the stroke, pass ``against=Rms("stroke_*", load)`` and a ``total_mass``. Other keywords go to `optimize`.
    Ctrl-C keeps the levels reached so far.

    Examples
    --------
    >>> tower = tmd.sdof(mass=1e5, frequency=1, damping=0.02)
    >>> sway = tmd.Rms("disp_x_top", tmd.WhiteNoise(0.01))
    >>> found = tmd.trade_off(tower, sway, [1000, 4000])
    >>> (found.values / sway(tower)).round(2)
    array([0.7 , 0.57])
    """
    measure = TotalMass() if against is None else v.named("against", as_metric, against)
    if measure.is_total_mass and "total_mass" in options:
        raise KeyedError("total_mass is what the levels give. Leave it out, or give against.")
    levels = sorted(v.named("levels", v.each(v.positive), levels))
    given = options.pop("limits", ())
    limits = list(given) if v.is_list(given) else [given]

    designs = []
    for level in levels:
        if measure.is_total_mass:
            design = optimize(system, goal, limits=limits, total_mass=level, **options)
        else:
            design = optimize(system, goal, limits=[*limits, _no_worse_than(measure, level)], **options)
        designs.append(design)
        if design.interrupted:
            break
    reached = np.array(levels[: len(designs)])
    warnings = dict.fromkeys(warning for design in designs for warning in design.warnings)
    return TradeOff(measure, reached, tuple(designs), tuple(warnings))


def _no_worse_than(measure: Metric, level: float) -> Check:
    less_is_better = measure.sense > 0
    return measure <= level if less_is_better else measure >= level
