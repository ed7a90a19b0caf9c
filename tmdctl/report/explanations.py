"""The plots that explain a check."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from tmdctl.analysis.frequency import frf
from tmdctl.analysis.ledger import Ledger
from tmdctl.analysis.outputs import along_height
from tmdctl.analysis.quick.workshop import Workshop
from tmdctl.analysis.worst import Scenario
from tmdctl.display import figures
from tmdctl.display.parts import Plot
from tmdctl.errors import ModelError, UnstableError
from tmdctl.loads.swept import SweptCase
from tmdctl.metrics.by_case import plot_by_case, values_by_case
from tmdctl.metrics.checks import Verdict, governing, label_of, limits_of, verdict_on
from tmdctl.metrics.comfort import plot_on_curve
from tmdctl.metrics.measure import Measure
from tmdctl.metrics.poles import least_dampings
from tmdctl.metrics.responses import Statistic
from tmdctl.model.system import system_of
from tmdctl.report.subjects import Sides

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ERRORS = np.linspace(-0.15, 0.15, 25)  # of the frequencies, in a plot of the sensitivity
_LEVELS = 40
_LEVEL_LABELS = {
    "m/s": "wind speed (m/s)",
    "people": "people on the deck",
    "": "factor on the air's negative damping (-)",
}


def plots_of(verdict: Verdict, sides: Sides) -> list[Plot]:
    """``verdict.check`` has the name to show."""
    metric, assembly, has_a_value = verdict.check.metric, sides.final.assembly, verdict.status == "ok"
    drawn: dict[str, Callable[[Verdict, Sides, Axes], object]] = {}
    if metric.onset:
        drawn["the least damping"] = _to_the_onset
    if verdict.frequency:
        drawn["on the limit's curve"] = _on_curve
    if has_a_value:
        if isinstance(metric.cases()[0], SweptCase):
            drawn["against the load's frequency"] = _traced
        elif len(metric.cases()) > 1:
            drawn["case by case"] = _by_case
        if _profile_of(metric, sides.final):
            drawn["along the structure"] = _along
        elif hasattr(metric, "input"):
            drawn["the frequency response"] = _in_frequency
        if not drawn:
            is_plain = isinstance(metric, Statistic) and not metric.cases()[0].speeds
            drawn |= {"the response in its worst case": _worst_response} if is_plain else {}
            drawn |= {"against the wind's speed": _against_speed} if metric.cases()[0].speeds else {}
        if assembly.dampers and not (metric.many_optima or metric.is_total_mass or metric.is_sampled_in(sides.final)):
            drawn["sensitivity to detuning"] = _sensitivity
        drawn = drawn or {"beside its limit": lambda verdict, _, ax: verdict.plot(ax)}
    return [Plot(f"{verdict.check}: {words}", partial(draw, verdict, sides)) for words, draw in drawn.items()]


def sides_of(metric: Measure, sides: Sides) -> list[tuple[str, Ledger]]:
    """Those on which it has a value, each with its label in a plot."""
    outputs = metric.outputs_in(sides.final.assembly)
    if sides.bare is sides.final or not all(name in sides.bare.assembly.output_table for name in outputs):
        return [("this structure" if sides.bare is sides.final else figures.DAMPED, sides.final)]
    return [(figures.BARE, sides.bare), (figures.DAMPED, sides.final)]


def plot_trace(metric: Measure, limit: float | None, sides: Sides, ax: "Axes") -> None:
    """Against the frequency or the pace."""
    curves, variable = [], ""
    for label, ledger in sides_of(metric, sides):
        with suppress(UnstableError):
            if trace := metric.trace(metric.worst_trial(ledger)[1]):
                x, y, variable = trace
                curves.append(figures.Curve(x, y, label, "-" if len(x) > 1 else "o", label == figures.BARE))
    figures.lines(ax, curves, variable, label_of(metric), horizontals={"limit": limit} if limit else {}).set_ylim(
        bottom=0
    )


def _on_curve(verdict: Verdict, sides: Sides, ax: "Axes") -> None:
    points = []
    for label, ledger in sides_of(verdict.check.metric, sides):
        found = verdict if ledger is sides.final else verdict_on(verdict.check, ledger)
        if found.frequency:
            points.append(figures.Curve([found.frequency], [found.value], label, "o", label == figures.BARE))
    plot_on_curve(ax, str(verdict.check.limit), points)


def _by_case(verdict: Verdict, sides: Sides, ax: "Axes") -> None:
    metric = verdict.check.metric
    curves = [
        figures.Curve((), values_by_case(metric, ledger, each_in_full=False), label, bare=label == figures.BARE)
        for label, ledger in sides_of(verdict.check.metric, sides)
    ]
    curves.append(
        figures.Curve((), [limit.value for limit in limits_of(verdict.check, sides.final)], "limit", figures.LIMIT)
    )
    plot_by_case(ax, metric.cases(), curves, label_of(metric))


def _sensitivity(verdict: Verdict, sides: Sides, ax: "Axes") -> None:
    """In the case, and at the resonance, that govern."""
    metric = verdict.check.metric
    conditions, (worst, _) = metric.conditions(), governing(verdict.check, sides.final)

    def value(ledger: Ledger, error: float) -> float:
        if metric.cases()[0].family == "crossing":  # its envelope serves a plot, and is far quicker
            ledger = Ledger(ledger.assembly, solve=Workshop(ledger.assembly.host).solver_for)
        return _value(metric, ledger, conditions.at_factor(worst, 1 + error))

    errors, shown = _ERRORS, sides_of(metric, sides)
    if metric.coarseness:  # each of its values is a sum over many speeds
        errors, shown = _ERRORS[4:-4:4], shown[-1:]
    curves = [
        figures.Curve(100 * errors, [value(ledger, error) for error in errors], label, bare=label == figures.BARE)
        for label, ledger in shown
    ]
    x_label = "error in the structure's frequencies (%)"
    figures.lines(ax, curves, x_label, label_of(metric), horizontals={"limit": verdict.limit})


def _traced(verdict: Verdict, sides: Sides, ax: "Axes") -> None:
    plot_trace(verdict.check.metric, verdict.limit, sides, ax)


def _to_the_onset(verdict: Verdict, sides: Sides, ax: "Axes") -> None:
    """Each side at its own worst detuning."""
    metric, curves = verdict.check.metric, []
    assert metric.onset is not None
    levels = np.linspace(0, min(1.3 * verdict.value, 3 * verdict.limit) + 0.3 * verdict.limit, _LEVELS).tolist()
    for label, ledger in sides_of(metric, sides):
        trial = metric.worst_trial(ledger)[1]
        least = [100 * least_dampings(trial.assembly, metric.onset.aero(trial, level)).min() for level in levels]
        curves.append(figures.Curve(levels, least, label, bare=label == figures.BARE))
    x_label = _LEVEL_LABELS[metric.unit_in()]
    figures.lines(ax, curves, x_label, "least damping (%)", verticals={"limit": verdict.limit}, horizontals={"": 0.0})


def _profile_of(metric: Measure, ledger: Ledger) -> tuple[list[int], list[float], str] | None:
    """If it is of several places: their columns among its outputs, their levels, and what a level is."""
    outputs = metric.outputs_in(ledger.assembly)
    if isinstance(metric, Statistic) and len(outputs) > 2:
        with suppress(ModelError):
            names, levels, label = along_height(ledger.assembly, "_".join(outputs[0].split("_")[:2]))
            if set(names) <= set(outputs):
                return [outputs.index(name) for name in names], levels, label
    return None


def _along(verdict: Verdict, sides: Sides, ax: "Axes") -> None:
    metric, curves, profile = verdict.check.metric, [], _profile_of(verdict.check.metric, sides.final)
    assert profile is not None
    columns, levels, level = profile
    for label, ledger in sides_of(metric, sides):
        with suppress(UnstableError):
            terms = metric.terms(metric.worst_trial(ledger)[1]).reshape(-1, len(metric.outputs_in(ledger.assembly)))
            curves.append(figures.Curve(terms.max(axis=0)[columns], levels, label, ".-", label == figures.BARE))
    figures.profiles(
        ax, curves, label_of(metric), level, flat=bool(sides.final.assembly.host.vertical), limit=verdict.limit
    )


def _in_frequency(verdict: Verdict, sides: Sides, ax: "Axes") -> None:
    metric, assembly = verdict.check.metric, sides.final.assembly
    f = np.geomspace(
        assembly.host.frequency.min() / 3,
        min(1.5 * assembly.host.frequency.max(), 12 * assembly.host.frequency.min()),
        600,
    )
    frf(system_of(assembly), f, inputs=vars(metric)["input"], outputs=metric.outputs_in(assembly)[0]).plot(ax)


def _worst_response(verdict: Verdict, sides: Sides, ax: "Axes") -> None:
    metric = verdict.check.metric
    assert isinstance(metric, Statistic)
    trial, outputs = metric.worst_trial(sides.final)[1], metric.outputs_in(sides.final.assembly)
    worst = outputs[int(metric.terms(trial).argmax()) % len(outputs)]
    plots = trial.solver(outputs, metric.substeps).exhibits((worst,), worst).plots
    (plots[0].draw if plots else verdict.plot)(ax)


def _against_speed(verdict: Verdict, sides: Sides, ax: "Axes") -> None:
    """At the detuning that governs, on the grid that the check has solved."""
    metric, curves = verdict.check.metric, []
    conditions, (worst, _) = metric.conditions(), governing(verdict.check, sides.final)
    for label, ledger in sides_of(metric, sides):
        grid = conditions.speed_grid(ledger, worst.case).tolist()
        scenarios = [conditions.at_factor(Scenario(worst.case, 1.0, speed), worst.factor) for speed in grid]
        values = [_value(metric, ledger, scenario) for scenario in scenarios]
        curves.append(figures.Curve([each.speed for each in scenarios], values, label, bare=label == figures.BARE))
    limit = {"limit": verdict.limit}
    figures.lines(ax, curves, "wind speed (m/s)", label_of(metric), log="y", decades=4, horizontals=limit)


def _value(metric: Measure, ledger: Ledger, scenario: Scenario) -> float:
    try:
        return metric.value_in(metric.conditions().trial(ledger, scenario))[0]
    except UnstableError:
        return np.inf
