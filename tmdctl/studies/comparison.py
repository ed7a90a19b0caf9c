"""Every design rule that applies, beside the optimum, at equal mass."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Annotated

import numpy as np

from tmdctl import rules
from tmdctl.design.optimize import Limits, optimize
from tmdctl.display import figures
from tmdctl.display.sheets import Cell, Result, Sheet, percent
from tmdctl.errors import ModelError
from tmdctl.metrics.checks import Check, label_of, value_of
from tmdctl.metrics.metric import AnyMetric, Metric, as_metric
from tmdctl.model import validation as v
from tmdctl.model.dampers import TMD
from tmdctl.model.structure import Structure
from tmdctl.model.system import AnySystem, System, as_system, assembly_of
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
_CLARK_MODES = (2, 4)  # how many modes get a damper each

Designs = Annotated[Mapping[str, Sequence[TMD]], v.Checked(v.keyed(v.each(v.instance(TMD))))]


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
            frequency, damping = _tuning(dampers)
            verdict = "yes" if self.passes[name] else "no"
            rows.append([name, len(dampers), frequency, damping, self.values[name], verdict])
        columns = ["method", "dampers", "frequency (Hz)", "damping", label_of(self.goal), "passes"]
        return [Sheet(f"Design rules and the optimum single damper, each with {self.mass:.6g} kg", columns, rows)]

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The goal by method."""
        ax = figures.lines(ax, [], label_of(self.goal), "")
        shown = {name: value for name, value in self.values.items() if np.isfinite(value)}
        colors = ["C0" if self.dampers[name] else "0.6" for name in shown]  # grey without a new damper
        ax.barh(list(shown), list(shown.values()), color=colors)
        ax.invert_yaxis()
        return ax


def _tuning(dampers: Sequence[TMD]) -> tuple[Cell, Cell]:
    """The frequency and the damping, which only a single one-way damper has."""
    if len(dampers) != 1 or dampers[0].direction == "xy":
        return None, None
    (damper,) = dampers
    return damper.frequency, percent(damper.damping)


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
    others: Designs | None = None,
) -> Comparison:
    """Add ``mass`` kg to the system by each rule, and by `optimize` with one damper at the same place.

    Parameters
    ----------
    limits
        They are checked for each design, and do not restrain the optimum.
    others
        Further designs, by name.

    Examples
    --------
    >>> tower = tmd.sdof(mass=1e5, frequency=1, damping=0.02)
    >>> sway = tmd.Rms("disp_x_top", tmd.WhiteNoise(0.01))
    >>> found = tmd.compare_rules(tower, sway, mass=2000)
    >>> round(found.values["den_hartog"] / found.values["optimum"], 2)
    1.01
    """
    system, goal = as_system(system), as_metric(goal)
    if direction is None and mode is None and goal.way in assembly_of(system).host.directions:
        direction = goal.way
    site = Site(system.structure, at=at, direction=direction, mode=mode)
    designs: dict[str, Sequence[TMD]] = {"no new damper": []}
    designs |= _by_each_rule(system.structure, mass, at, site)
    best = optimize(system, goal, total_mass=mass, at=at, direction=site.way)
    designs["optimum"] = best.dampers
    designs |= others or {}

    judged, values, passes = {}, {}, {}
    for name, dampers in designs.items():
        try:
            whole = System(system.structure, [*system.dampers, *dampers], system.controller)
            values[name] = value_of(goal, whole)
        except ModelError:  # without dampers there is no stroke
            continue
        judged[name] = dampers
        passes[name] = _meets(whole, limits)
    return Comparison(goal, mass, judged, values, passes, best.warnings)


def _by_each_rule(structure: Structure, mass: float, at: str | float, site: Site) -> dict[str, list[TMD]]:
    """A rule that does not apply to the structure is left out."""
    designs = {}
    for name, rule in _RULES.items():
        with suppress(ModelError):
            designs[name] = rule(structure, mass=mass, at=at, direction=site.way, mode=site.index + 1)
    for count in _CLARK_MODES:
        with suppress(ModelError):
            designs[f"clark, {count} modes"] = rules.clark(structure, mass=mass, modes=count, direction=site.way)
    return designs


def _meets(system: System, limits: Sequence[Check]) -> bool:
    """A limit that has no value for this system is not met."""
    try:
        return all(check(system).passed for check in limits)
    except ModelError:
        return False
