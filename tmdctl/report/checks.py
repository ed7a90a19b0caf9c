"""The checks' part of a report."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from tmdctl.analysis.ledger import Ledger
from tmdctl.display import figures
from tmdctl.display.parts import Part, Plot
from tmdctl.errors import UnstableError, inside
from tmdctl.files.case import Case
from tmdctl.loads.swept import SweptCase
from tmdctl.metrics.by_case import plot_by_case, values_by_case
from tmdctl.metrics.checks import Check, Verdict, governing, label_of, limits_of, verdict_on, verdict_sheet
from tmdctl.metrics.comfort import plot_on_curve
from tmdctl.metrics.measure import Measure
from tmdctl.metrics.sizing import further_outputs, sized_outputs
from tmdctl.report.subjects import Sides, Subject

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ERRORS = np.linspace(-0.15, 0.15, 31)  # of the frequencies, in a plot of the sensitivity


def verdicts_of(case: Case, subjects: Sequence[Subject], ledger: Ledger) -> list[Verdict]:
    """The dampers' demands are solved along with the checks, since they are searched over the same scenarios."""
    for subject in subjects:
        for each in subject.cases:
            ledger.expect(each, sized_outputs(ledger.assembly.labels) + further_outputs(ledger.assembly))
    for number, check in enumerate(case.checks, 1):
        if not _awaits_a_damper(case, check):
            with inside(f"checks[{number}]"):
                check.metric.expect(ledger)
    return [_verdict(case, number, check, ledger) for number, check in enumerate(case.checks, 1)]


def _awaits_a_damper(case: Case, check: Check) -> bool:
    return bool(case.optimize) and not case.system.dampers and check.metric.needs_dampers


def _verdict(case: Case, number: int, check: Check, ledger: Ledger) -> Verdict:
    if _awaits_a_damper(case, check) and not isinstance(check.limit, str):
        cure = "There is no damper yet; `tmdctl design` adds it."
        return Verdict(check, np.inf, check.limit, False, "no damper", cure)
    with inside(f"checks[{number}]"):
        return verdict_on(check, ledger)


def checks_part(case: Case, subjects: Sequence[Subject], verdicts: Sequence[Verdict], sides: Sides) -> Part:
    labelled = [replace(verdict, check=_labelled(verdict.check, subjects)) for verdict in verdicts]
    part = Part("Checks", {"checks": [_data(verdict) for verdict in labelled]})
    if labelled:
        part.sheets.append(verdict_sheet(labelled))
    for verdict in labelled:
        metric = verdict.check.metric
        part.warnings += verdict.warnings
        if verdict.status != "ok" and not verdict.passed:
            part.remarks.append(f"{verdict.check}: {verdict.where}")
        if verdict.status == "ok" and isinstance(metric.cases()[0], SweptCase):
            caption = f"{verdict.check}, in the worst case of each"
            part.plots.append(Plot(caption, partial(plot_trace, metric, verdict.limit, sides)))
        if verdict.frequency:
            part.plots.append(Plot(f"{verdict.check}, on the limit's curve", partial(_on_curve, verdict, sides)))
        if len(metric.cases()) > 1 and verdict.status == "ok":
            part.plots.append(Plot(f"{verdict.check}, case by case", partial(_by_case, verdict, sides)))
        if verdict.status == "ok" and case.system.dampers and not (metric.many_optima or metric.is_total_mass):
            part.plots.append(Plot(f"Sensitivity to detuning: {verdict.check}", partial(_sensitivity, verdict, sides)))
    return part


def _labelled(check: Check, subjects: Sequence[Subject]) -> Check:
    load = next((subject.name for subject in subjects if check.metric in subject.metrics), None)
    return check if check.name or not load else check.named(f"{check.metric} under {load}")


def _data(verdict: Verdict) -> dict[str, object]:
    return {
        "name": str(verdict.check),
        "metric": verdict.check.metric.kind,
        "unit": verdict.check.metric.unit_in(),
        "bound": "max" if verdict.check.upper else "min",
        "value": verdict.value,
        "limit": verdict.limit,
        "margin": verdict.margin,
        "passed": verdict.passed,
        "status": verdict.status,
        "where": verdict.where,
    }


def _sides_of(metric: Measure, sides: Sides) -> list[tuple[str, Ledger]]:
    """Those on which it has a value, each with its label in a plot."""
    outputs = metric.outputs_in(sides.final.assembly)
    if sides.bare is sides.final or not all(name in sides.bare.assembly.output_table for name in outputs):
        return [("this structure" if sides.bare is sides.final else figures.DAMPED, sides.final)]
    return [(figures.BARE, sides.bare), (figures.DAMPED, sides.final)]


def plot_trace(metric: Measure, limit: float | None, sides: Sides, ax: "Axes") -> None:
    """Against the frequency or the pace."""
    curves, variable = [], ""
    for label, ledger in _sides_of(metric, sides):
        with suppress(UnstableError):
            if trace := metric.trace(metric.worst_trial(ledger)[1]):
                x, y, variable = trace
                curves.append(figures.Curve(x, y, label, "-" if len(x) > 1 else "o", label == figures.BARE))
    figures.lines(ax, curves, variable, label_of(metric), horizontals={"limit": limit} if limit else {}).set_ylim(
        bottom=0
    )


def _on_curve(verdict: Verdict, sides: Sides, ax: "Axes") -> None:
    points = []
    for label, ledger in _sides_of(verdict.check.metric, sides):
        found = verdict if ledger is sides.final else verdict_on(verdict.check, ledger)
        if found.frequency:
            points.append(figures.Curve([found.frequency], [found.value], label, "o", label == figures.BARE))
    plot_on_curve(ax, str(verdict.check.limit), points)


def _by_case(verdict: Verdict, sides: Sides, ax: "Axes") -> None:
    metric = verdict.check.metric
    curves = [
        figures.Curve((), values_by_case(metric, ledger, each_in_full=False), label, bare=label == figures.BARE)
        for label, ledger in _sides_of(verdict.check.metric, sides)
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
        try:
            return metric.value_in(conditions.trial(ledger, conditions.at_factor(worst, 1 + error)))[0]
        except UnstableError:
            return np.inf

    curves = [
        figures.Curve(100 * _ERRORS, [value(ledger, error) for error in _ERRORS], label, bare=label == figures.BARE)
        for label, ledger in _sides_of(verdict.check.metric, sides)
    ]
    x_label = "error in the structure's frequencies (%)"
    figures.lines(ax, curves, x_label, label_of(metric), horizontals={"limit": verdict.limit})
