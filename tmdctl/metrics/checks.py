"""A metric held to a limit, and the verdict on one system."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NoReturn

import numpy as np

from tmdctl.analysis.ledger import Ledger
from tmdctl.analysis.worst import Conditions, Scenario
from tmdctl.display import figures
from tmdctl.display.sheets import Result, Sheet, figure, percent
from tmdctl.errors import ModelError, UnstableError
from tmdctl.metrics.comfort import plot_on_curve
from tmdctl.metrics.measure import Limit, Measure
from tmdctl.model import validation as v
from tmdctl.model.structure import Structure
from tmdctl.model.system import System, assembly_of
from tmdctl.numerics.parallel import one_thread

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Check:
    """From ``metric <= limit`` or ``metric >= limit``. Call it on a system for a `Verdict`.

    Examples
    --------
    >>> check = (tmd.ModalDamping() >= 0.05).named("damping")
    >>> check(tmd.sdof(mass=1e5, frequency=1, damping=0.02)).passed
    False
    """

    metric: Measure
    limit: float | str
    upper: bool
    name: str = ""

    def named(self, name: str) -> "Check":
        """The same check, with a name for tables and messages."""
        return replace(self, name=v.named("name", v.text, name))

    def __bool__(self) -> NoReturn:
        raise ModelError("A check is neither true nor false until it meets a system. Write check(system).passed.")

    def __str__(self) -> str:
        return self.name or str(self.metric)

    def __call__(self, system: System | Structure) -> "Verdict":
        return verdict_on(self, Ledger(v.named("system", assembly_of, system)))


@dataclass(frozen=True, repr=False)
class Verdict(Result):
    """What one check found. It is true if the check is met.

    Attributes
    ----------
    value, limit
        In SI. An unstable system fails, with an infinite value.
    status
        ``"ok"``, ``"unstable"``, ``"unbounded"`` (no damping, or no onset was found) or ``"no damper"``.
    where
        The output, case, speed and detuning that govern, or why there is no value.
    frequency
        Of the mode at which a named limit was taken, in Hz.
    """

    check: Check
    value: float
    limit: float
    passed: bool
    status: str
    where: str
    warnings: tuple[str, ...] = ()
    frequency: float | None = None

    @property
    def margin(self) -> float:
        """The room that is left, as a share of the limit. It is negative where the check fails."""
        room = self.limit - self.value if self.check.upper else self.value - self.limit
        return float(room / (abs(self.limit) or 1.0))

    def __bool__(self) -> bool:
        return self.passed

    def _sheets(self) -> list[Sheet]:
        return [verdict_sheet([self])]

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The value as a bar beside its limit, or as a point on a named limit's curve."""
        if isinstance(self.check.limit, str) and self.frequency:
            return plot_on_curve(ax, self.check.limit, [figures.Curve([self.frequency], [self.value], "", "o")])
        ax = figures.lines(ax, [], label_of(self.check.metric), "", verticals={"limit": self.limit})
        ax.barh([shown(self)], [self.value if np.isfinite(self.value) else 0.0], color="C0" if self.passed else "C3")
        return ax


def limits_of(check: Check, ledger: Ledger) -> list[Limit]:
    """For each case. A named limit follows the mode that is felt most, which may differ from case to case."""
    metric, conditions = check.metric, check.metric.conditions()
    if not isinstance(check.limit, str):
        return [Limit(check.limit)] * len(conditions.cases)
    scenarios = [Scenario(index) for index in range(len(conditions.cases))]
    if any(case.speeds for case in conditions.cases):
        scenarios = sorted(worst.scenario for worst in conditions.by_case(ledger, metric.badness))
    nominal = (conditions.trial(ledger, conditions.at_factor(scenario, 1.0)) for scenario in scenarios)
    return [metric.named_limit(check.limit, trial) for trial in nominal]


def governing(check: Check, ledger: Ledger) -> tuple[Scenario, Limit]:
    """The scenario with the least margin, and the limit there."""
    metric, limits = check.metric, ledger.remembered(("limits", check), lambda: limits_of(check, ledger))
    values = [limit.value for limit in limits]
    if len(set(values)) == 1:
        scenario = metric.worst_trial(ledger)[0]
    else:
        scenario = metric.conditions().by_case(ledger, metric.badness, values)[0].scenario
    return scenario, limits[scenario.case]


def verdict_on(check: Check, ledger: Ledger) -> Verdict:
    check.metric.vet(ledger)
    with one_thread():
        scenario, (limit, advice, frequency) = governing(check, ledger)
    try:
        value, where, _ = check.metric.finding(ledger, scenario)
    except UnstableError as error:
        status = "unstable" if error.damping else "unbounded"
        return Verdict(check, np.inf if check.upper else -np.inf, limit, False, status, str(error))
    excess = value - limit if check.upper else limit - value
    passed = excess <= 1e-12 * abs(limit)
    notes = warnings_of(check.metric, ledger)
    notes += _second_opinion(check, limit, ledger) if passed else advice
    status = "ok" if np.isfinite(value) else "unbounded"
    return Verdict(check, value, limit, passed, status, where, tuple(notes), frequency)


def _second_opinion(check: Check, limit: float, ledger: Ledger) -> list[str]:
    """Where a safer model of the load would fail a check that has passed."""
    metric = check.metric
    stricter = [found for case in metric.cases() if (found := case.stricter(ledger.assembly.host))]
    if not stricter or check.upper != (metric.sense > 0):
        return []
    conditions = Conditions([found.case for found in stricter], metric.detuning)

    def badness(scenario: Scenario) -> float:
        try:
            return metric.sense * metric.value_in(conditions.trial(ledger, scenario))[0]
        except UnstableError:
            return np.inf

    def candidates() -> Iterator[Scenario]:
        """It mostly fails by far, and then the first resonance shows it."""
        yield from conditions.resonances(ledger)
        yield conditions.worst(ledger, metric.badness)

    with one_thread():
        for scenario in candidates():
            if (worst := badness(scenario)) > metric.sense * limit:
                value = f"{figure(metric.sense * worst)} {metric.unit_in()}".strip()
                return [
                    stricter[scenario.case].warning.format(check=f"The check on {check}", value=f"{value} or worse")
                ]
    return []


def warnings_of(metric: Measure, ledger: Ledger) -> list[str]:
    conditions = metric.conditions()
    worst, _ = metric.worst_trial(ledger)
    notes = conditions.warnings(ledger, worst, metric.warnings_in)
    notes += conditions.missed_resonances(f"The {metric}", "Give the metric speeds=(low, high).")
    return list(dict.fromkeys(notes))


def plainly_fails(check: Check, ledger: Ledger) -> bool:
    """Whether it fails at nominal tuning on a grid of speeds, which is far quicker to learn than its worst case."""
    if isinstance(check.limit, str):
        return False
    metric, conditions = check.metric, check.metric.conditions()
    try:
        values = (metric.value_in(conditions.trial(ledger, scenario))[0] for scenario in conditions.glimpses(ledger))
        return any(value > check.limit if check.upper else value < check.limit for value in values)
    except UnstableError:
        return True


def value_of(metric: Measure, system: System) -> float:
    """The metric, or the worst infinity where the system is unstable."""
    try:
        return metric(system)
    except UnstableError:
        return metric.sense * np.inf


def label_of(metric: Measure) -> str:
    return figures.quantity(str(metric), metric.unit_in() or "-")


def shown(verdict: Verdict) -> str:
    """The value with its unit, or the word that stands for it."""
    if verdict.status == "ok":
        return f"{figure(verdict.value)} {verdict.check.metric.unit_in()}".strip()
    return verdict.where if verdict.passed else verdict.status


def verdict_sheet(verdicts: list[Verdict]) -> Sheet:
    rows = [
        (
            str(each.check),
            "pass" if each.passed else "FAIL",
            shown(each),
            f"{'<=' if each.check.upper else '>='} {figure(each.limit)}",
            percent(round(each.margin, 4) + 0.0),
            each.where if each.status == "ok" else "",
        )
        for each in verdicts
    ]
    return Sheet("Checks", ["check", "result", "value", "limit", "margin", "worst case"], rows, 2)
