"""A finished design: its dampers, recomputed through the public metrics, and what binds it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from tmdctl.analysis.modes import modes
from tmdctl.design.space import Freedom
from tmdctl.display.sheets import Cell, Result, Sheet, figure, percent
from tmdctl.errors import UnstableError
from tmdctl.metrics.checks import Check, Verdict, shown, verdict_sheet
from tmdctl.metrics.metric import Metric
from tmdctl.model.dampers import TMD
from tmdctl.model.system import System

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Design(Result):
    """What `optimize` returns.

    Attributes
    ----------
    system, dampers
        The whole system, and the dampers that were added to it.
    value, checks
        The goal, and a `Verdict` for each limit, from the public metrics. An unstable design has an infinite value.
    feasible, message
        Whether every limit is met; which limits bind or fail, and which variables end on a bound.
    by_count
        The best design with each number of dampers that was asked for.
    interrupted
        True if Ctrl-C ended the search early.
    """

    system: System
    dampers: tuple[TMD, ...]
    goal: Metric
    value: float
    feasible: bool
    checks: tuple[Verdict, ...]
    message: str
    warnings: tuple[str, ...]
    by_count: Mapping[int, "Design"] = field(default_factory=dict)
    interrupted: bool = False

    def _summary(self) -> Sheet:
        rows = [
            (
                count,
                "chosen" if count == len(self.dampers) else "",
                d.value,
                sum(t.mass for t in d.dampers),
                "yes" if d.feasible else "no",
            )
            for count, d in self.by_count.items()
        ]
        unit = self.goal._unit()
        goal = f"{self.goal} ({unit})" if unit else str(self.goal)
        return Sheet("Best design of each count", ["new dampers", "", goal, "new mass (kg)", "passes"], rows, 2)

    def _sheets(self) -> list[Sheet]:
        return [self._summary(), schedule(self.system), *[verdict_sheet(list(self.checks))] * bool(self.checks)]

    def __repr__(self) -> str:
        return f"{self.message}\n\n{Result.__repr__(self)}"

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The mode shapes, with the dampers where they sit."""
        return modes(self.system).plot(ax, direction=next((d.direction[0] for d in self.dampers if d.direction), None))


def schedule(system: System, extra: Mapping[str, Sequence[Cell]] = {}) -> Sheet:
    """A row for each direction of each damper. ``extra`` holds further columns."""
    rows: list[list[Cell]] = []
    for name, damper in zip(system.names, system.dampers, strict=True):
        ways = damper.direction or system.structure._only_direction()
        place = damper.at if isinstance(damper.at, str) else f"floor {damper.at:g}"
        if system.structure._continuous and not isinstance(damper.at, str):
            place = f"{damper.at:.5g} m"
        place += " ({:+.3g}, {:+.3g}) m".format(*damper.offset) * any(damper.offset)
        place += f", inerter of {figure(damper.inertance)} kg to {damper.inerter_to}" * bool(damper.inertance)
        constants = damper.frequency, damper.damping, damper.stiffness, damper.dashpot
        table = np.broadcast_arrays(*constants, np.zeros(len(ways)))[:4]
        for way, (f, damping, k, c) in zip(ways, np.transpose(table).tolist(), strict=True):
            mass: Cell = damper.mass if way == ways[0] else "same"
            rows.append([name, place, way, mass, f, percent(damping), k, c])
    columns = ["damper", "place", "way", "mass (kg)", "frequency (Hz)", "damping", "spring (N/m)", "dashpot (N s/m)"]
    rows = [[*row, *(column[i] for column in extra.values())] for i, row in enumerate(rows)]
    return Sheet("Dampers", [*columns, *extra], rows, 3)


def assessed(freedom: Freedom, system: System, goal: Metric, limits: Sequence[Check]) -> Design:
    verdicts = tuple(check(system) for check in limits)
    new, sentences = system.dampers[len(freedom.system.dampers) :], []
    try:
        value, notes, stable = goal(system), goal._notes(system._assembly), True
    except UnstableError as error:
        value, notes, stable = goal._sense * np.inf, [], False
        sentences.append(f"The goal has no value. {error}")
    for verdict in sorted(verdicts, key=lambda each: each.margin):
        if verdict.status != "ok" and not verdict.passed:
            sentences.append(f"{verdict.check} fails. {verdict.where}")
        elif not verdict.passed:
            against = f"{shown(verdict)} against {figure(verdict.limit)}"
            sentences.append(f"{verdict.check} fails by {percent(-verdict.margin)}: {against}.")
    bounds, broken = _bounds(freedom, system, new)
    feasible = not sentences and not broken
    if binding := [str(verdict.check) for verdict in verdicts if verdict.passed and verdict.margin < 2e-3]:
        sentences.append(f"Binding: {'; '.join(binding)}.")
    opening = "No design that was found is feasible; this is the nearest."
    if feasible and stable:
        opening = "Every limit is met." if limits else "An optimum was found."
        opening += " No new damper is needed." * (not new and not freedom.retuned)
    notes += [note for verdict in verdicts for note in verdict.warnings]
    message = " ".join([opening, *sentences, *bounds])
    return Design(system, new, goal, value, feasible, verdicts, message, tuple(dict.fromkeys(notes)))


def _bounds(freedom: Freedom, system: System, new: Sequence[TMD]) -> tuple[list[str], bool]:
    """A sentence for each variable on a bound, and whether any lies outside."""
    held: list[tuple[str, float, Sequence[float], str]] = []
    if new and freedom.total[0] < freedom.total[1]:
        held.append(("The total mass", sum(damper.mass for damper in new), freedom.total, " kg"))
    for index in (*freedom.retuned, *range(len(freedom.system.dampers), len(system.dampers))):
        name, damper = system.names[index], system.dampers[index]
        hertz = np.divide(freedom.omega, 2 * np.pi).tolist()
        held += [(f"The frequency of {name}", f, hertz, " Hz") for f in np.atleast_1d(damper.frequency)]
        held += [(f"The damping of {name}", ratio, freedom.damping, "") for ratio in np.atleast_1d(damper.damping)]
        if index not in freedom.retuned:
            held.append((f"The mass of {name}", damper.mass, freedom.bounds.mass or (0.0, np.inf), " kg"))
            held.append((f"dx of {name}", damper.offset[0], freedom.bounds.dx, " m"))
            held.append((f"dy of {name}", damper.offset[1], freedom.bounds.dy, " m"))
            if freedom.bounds.height and not freedom.sites:
                held.append((f"The height of {name}", float(damper.at), freedom.bounds.height, " m"))
    sentences, broken = [], False
    for what, value, (low, high), unit in held:
        for side, end, beyond in (("lower", low, value < low), ("upper", high, value > high)):
            if low < high and np.isclose(value, end, rtol=2e-4, atol=1e-12):
                sentences.append(f"{what} ends on its {side} bound, {figure(float(end))}{unit}.")
            elif beyond and not np.isclose(value, end, rtol=2e-4):
                sentences.append(f"{what} lies outside its {side} bound, {figure(float(end))}{unit}.")
                broken = True
    return list(dict.fromkeys(sentences)), broken
