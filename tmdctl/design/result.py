"""A finished design: its dampers, recomputed through the public metrics, and what binds it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from tmdctl.analysis.ledger import Ledger
from tmdctl.analysis.modes import modes
from tmdctl.design.freedom import Freedom
from tmdctl.design.schedule import device_sheets, schedule
from tmdctl.display.sheets import Result, Sheet, figure, percent
from tmdctl.errors import UnstableError
from tmdctl.metrics.checks import Check, Verdict, shown, verdict_on, verdict_sheet, warnings_of
from tmdctl.metrics.metric import Metric
from tmdctl.model.dampers import TMD
from tmdctl.model.links import PowerLaw
from tmdctl.model.system import System

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BINDING = 2e-3  # a margin below this is none
_ON_A_BOUND = 2e-4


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
    _ledger: Ledger | None = None

    def _sheets(self) -> list[Sheet]:
        sheets = [summary_of(self), schedule(self.system), *device_sheets(self.system)]
        return [*sheets, verdict_sheet(list(self.checks))] if self.checks else sheets

    def __repr__(self) -> str:
        return f"{self.message}\n\n{Result.__repr__(self)}"

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The mode shapes, with the dampers where they sit."""
        return modes(self.system).plot(ax, direction=next((d.direction[0] for d in self.dampers if d.direction), None))


def summary_of(design: Design) -> Sheet:
    rows = []
    for count, each in design.by_count.items():
        chosen = "chosen" if count == len(design.dampers) else ""
        mass = sum(damper.total_mass for damper in each.dampers)
        rows.append((count, chosen, each.value, mass, "yes" if each.feasible else "no"))
    unit = design.goal.unit_in()
    goal = f"{design.goal} ({unit})" if unit else str(design.goal)
    return Sheet("Best design of each count", ["new dampers", "", goal, "new mass (kg)", "passes"], rows, 2)


def ledger_of(design: Design) -> Ledger | None:
    """What was solved to check it, which a report can read again."""
    return design._ledger  # noqa: SLF001 - the one way in


def assessed(freedom: Freedom, ledger: Ledger, goal: Metric, limits: Sequence[Check]) -> Design:
    system = System(freedom.system.structure, ledger.assembly.dampers, ledger.assembly.controller)
    new = system.dampers[len(freedom.system.dampers) :]
    verdicts = tuple(verdict_on(check, ledger) for check in limits)
    failures = [_failure(verdict) for verdict in sorted(verdicts, key=lambda each: each.margin) if not verdict.passed]
    try:
        goal.vet(ledger)
        value, notes = goal.finding(ledger).value, warnings_of(goal, ledger)
    except UnstableError as error:
        value, notes = goal.sense * np.inf, []
        failures.insert(0, f"The goal has no value. {error}")
    ranges = _ranges(freedom, system)
    failures += [sentence for each in ranges if (sentence := each.outside())]

    sentences = ["No design that was found is feasible; this is the nearest.", *failures]
    if not failures:
        sentences = ["Every limit is met." if limits else "An optimum was found."]
        if not new and not freedom.retuned:
            sentences.append("No new damper is needed.")
    if binding := [str(verdict.check) for verdict in verdicts if verdict.passed and verdict.margin < _BINDING]:
        sentences.append(f"Binding: {'; '.join(dict.fromkeys(binding))}.")
    sentences += [sentence for each in ranges if (sentence := each.on_a_bound())]
    notes += [note for verdict in verdicts for note in verdict.warnings]
    message, warnings = " ".join(dict.fromkeys(sentences)), tuple(dict.fromkeys(notes))
    return Design(system, new, goal, value, not failures, verdicts, message, warnings, _ledger=ledger)


def _failure(verdict: Verdict) -> str:
    if verdict.status != "ok":
        return f"{verdict.check} fails. {verdict.where}"
    return f"{verdict.check} fails by {percent(-verdict.margin)}: {shown(verdict)} against {figure(verdict.limit)}."


class _Ranged(NamedTuple):
    """A variable of the design, with its bounds."""

    what: str
    value: float
    bounds: Sequence[float]
    unit: str = ""

    def _sentence(self, verb: str, side: int) -> str:
        end = f"{figure(float(self.bounds[side]))} {self.unit}".strip()
        return f"{self.what} {verb} its {('lower', 'upper')[side]} bound, {end}."

    def _is_at(self, side: int) -> bool:
        return bool(np.isclose(self.value, self.bounds[side], rtol=_ON_A_BOUND, atol=1e-12))

    def on_a_bound(self) -> str:
        sides = [side for side in (0, 1) if self.bounds[0] < self.bounds[1] and self._is_at(side)]
        return self._sentence("ends on", sides[0]) if sides else ""

    def outside(self) -> str:
        beyond = self.value < self.bounds[0], self.value > self.bounds[1]
        sides = [side for side in (0, 1) if beyond[side] and not self._is_at(side)]
        return self._sentence("lies outside", sides[0]) if sides else ""


def _ranges(freedom: Freedom, system: System) -> list[_Ranged]:
    installed, bounds, found = len(freedom.system.dampers), freedom.bounds, []
    new = system.dampers[installed:]
    if new and freedom.total[0] < freedom.total[1]:
        found.append(_Ranged("The total mass", sum(damper.total_mass for damper in new), freedom.total, "kg"))
    hertz = np.divide(freedom.omega, 2 * np.pi).tolist()
    for index in (*freedom.retuned, *range(installed, len(system.dampers))):
        name, damper = system.names[index], system.dampers[index]
        maker = freedom.makers[freedom.retuned.index(index) if index < installed else -1]
        if maker.has_a_spring and maker.holds != "frequency":
            found += [_Ranged(f"The frequency of {name}", f, hertz, "Hz") for f in np.atleast_1d(damper.frequency)]
        draft = replace(maker, like=damper).drafted(damper.direction or freedom.host.only_direction())
        if maker.has_a_spring and maker.holds != "dashpot":
            words = "equivalent damping" if maker.sizes_a_law else "damping"
            found += [_Ranged(f"The {words} of {name}", ratio, freedom.damping) for ratio in draft.damping]
        sizes = vars(damper) | next((vars(link) for link in damper.links if isinstance(link, PowerLaw)), {})
        for key, ends in bounds.of_dimensions.items():
            if sizes.get(key):
                found.append(_Ranged(f"The {key.replace('_', ' ')} of {name}", sizes[key], ends))
        if index >= installed:
            found.append(_Ranged(f"The mass of {name}", damper.total_mass, bounds.mass or (0.0, np.inf), "kg"))
            found.append(_Ranged(f"dx of {name}", damper.offset[0], bounds.dx, "m"))
            found.append(_Ranged(f"dy of {name}", damper.offset[1], bounds.dy, "m"))
            if bounds.height and not freedom.sites:
                found.append(_Ranged(f"The height of {name}", float(damper.at), bounds.height, "m"))
    return found
