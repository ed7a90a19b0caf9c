"""What the best design gains from more mass, or from a longer stroke."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from tmdctl.design.optimize import optimize
from tmdctl.design.result import Design
from tmdctl.display import figures
from tmdctl.display.sheets import Result, Sheet
from tmdctl.errors import KeyedError
from tmdctl.metrics.checks import label_of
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
        pairs = zip(self.levels.tolist(), self.designs, strict=True)
        rows = [(level, d.value, len(d.dampers), "yes" if d.feasible else "no") for level, d in pairs]
        return [
            Sheet("Trade-off", [label_of(self.against), label_of(self.designs[0].goal), "dampers", "passes"], rows, 0)
        ]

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
    """
    measure = TotalMass() if against is None else v.named("against", as_metric, against)
    by_mass, limits = measure.is_total_mass, options.pop("limits", ())
    if by_mass and "total_mass" in options:
        raise KeyedError("total_mass is what the levels give. Leave it out, or give against.")
    levels, designs = sorted(v.named("levels", v.each(v.positive), levels)), []
    for level in levels:
        extra = [] if by_mass else [measure <= level if measure.sense > 0 else measure >= level]
        held = [*(limits if v.is_list(limits) else [limits]), *extra]
        options |= {"total_mass": level} if by_mass else {}
        designs.append(optimize(system, goal, limits=held, **options))
        if designs[-1].interrupted:
            break
    notes = tuple(dict.fromkeys(note for design in designs for note in design.warnings))
    return TradeOff(measure, np.array(levels[: len(designs)]), tuple(designs), notes)
