"""Every design rule that applies, beside the optimum, at equal mass."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np

from tmdctl import rules
from tmdctl.design.optimize import Limits, optimize
from tmdctl.display import figures
from tmdctl.display.sheets import Cell, Result, Sheet, percent
from tmdctl.errors import ModelError
from tmdctl.metrics.checks import label_of, value_of
from tmdctl.metrics.metric import AnyMetric, Metric, as_metric
from tmdctl.model import validation as v
from tmdctl.model.dampers import TMD
from tmdctl.model.system import AnySystem, System, as_system
from tmdctl.rules.siting import Site

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_RULES: dict[str, Callable[..., list[TMD]]] = {
    "den_hartog": rules.den_hartog,
    "asami": rules.asami,
    "warburton, white force": rules.warburton,
    "warburton, harmonic ground": partial(rules.warburton, load="ground", excitation="harmonic"),
    "warburton, white ground; feng_mita": rules.feng_mita,
    "sadek": rules.sadek,
    "sadek, exact": partial(rules.sadek, exact=True),
    "villaverde": rules.villaverde,
    "jangid": partial(rules.jangid, count=5),
}


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Result):
    """``dampers``, ``values`` and ``passes`` map the name of each method to its design, goal and verdict."""

    goal: Metric
    mass: float
    dampers: Mapping[str, Sequence[TMD]]
    values: Mapping[str, float]
    passes: Mapping[str, bool]
    warnings: tuple[str, ...]

    def _sheets(self) -> list[Sheet]:
        rows: list[list[Cell]] = []
        for name, dampers in self.dampers.items():
            one = dampers[0] if len(dampers) == 1 and dampers[0].direction != "xy" else None
            tuning: list[Any] = [one.frequency, percent(float(np.mean(one.damping)))] if one else [None, None]
            rows.append([name, len(dampers), *tuning, self.values[name], "yes" if self.passes[name] else "no"])
        columns = ["method", "dampers", "frequency (Hz)", "damping", label_of(self.goal), "passes"]
        return [Sheet(f"Design rules and the optimum single damper, each with {self.mass:.6g} kg", columns, rows)]

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The goal by method."""
        ax = figures.lines(ax, [], label_of(self.goal), "")
        shown = {name: value for name, value in self.values.items() if np.isfinite(value)}
        ax.barh(list(shown), list(shown.values()), color=["C0" if self.dampers[name] else "0.6" for name in shown])
        ax.invert_yaxis()
        return ax


@v.validated
def compare_rules(
    system: AnySystem,
    goal: AnyMetric,
    *,
    mass: v.Positive,
    at: v.At = "top",
    direction: Annotated[str, v.Checked(v.choice("x", "y"))] | None = None,
    mode: v.Count | None = None,
    limits: Limits = (),
    others: Annotated[Mapping[str, Sequence[TMD]], v.Checked(v.keyed(v.each(v.instance(TMD))))] | None = None,
) -> Comparison:
    """Add ``mass`` kg to the system by each rule, and by `optimize` with one damper at the same place.

    ``limits`` are checked for each, and do not restrain the optimum. ``others`` are further designs, by name.
    """
    system, goal = as_system(system), as_metric(goal)
    site = Site(system.structure, at=at, direction=direction, mode=mode)
    designs: dict[str, Sequence[TMD]] = {"no new damper": []}
    for name, rule in _RULES.items():
        with suppress(ModelError):
            designs[name] = rule(system.structure, mass=mass, at=at, direction=site.way, mode=site.index + 1)
    for count in (2, 4):
        with suppress(ModelError):
            designs[f"clark, {count} modes"] = rules.clark(system.structure, mass=mass, modes=count, direction=site.way)
    best = optimize(system, goal, total_mass=mass, at=at, direction=site.way)
    designs |= {"optimum": best.dampers, **(others or {})}
    values, passes = {}, {}
    for name, dampers in designs.items():
        with suppress(ModelError):  # without dampers there is no stroke
            whole = System(system.structure, [*system.dampers, *dampers], system.controller)
            values[name], passes[name] = value_of(goal, whole), False
            passes[name] = all(check(whole).passed for check in limits)
    return Comparison(goal, mass, {name: designs[name] for name in values}, values, passes, best.warnings)
