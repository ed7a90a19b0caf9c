"""The checks' part of a report."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tmdctl.analysis.ledger import Ledger
from tmdctl.display.parts import Part
from tmdctl.display.sheets import Cell, Sheet, figure, percent
from tmdctl.errors import ModelError, UnstableError, inside
from tmdctl.files.case import Case
from tmdctl.metrics.checks import Check, Verdict, verdict_on
from tmdctl.metrics.measure import Measure
from tmdctl.metrics.sizing import further_outputs, sized_outputs
from tmdctl.report.explanations import plots_of
from tmdctl.report.subjects import Sides, Subject
from tmdctl.report.units import Units
from tmdctl.report.words import with_words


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
    bare = [_bare_value(verdict.check.metric, sides) for verdict in verdicts]
    part = Part(
        "Checks", {"checks": [_data(each) | {"bare": value} for each, value in zip(labelled, bare, strict=True)]}
    )
    units, rows = Units(bool(sides.final.assembly.host.vertical)), []
    for given, verdict, value in zip(case.checks, labelled, bare, strict=True):
        shown = verdict if given.name else replace(verdict, check=verdict.check.named(with_words(str(verdict.check))))
        rows.append(_row(shown, value, units))
        part.warnings += verdict.warnings
        part.plots += plots_of(shown, sides)
        if verdict.status != "ok" and not verdict.passed:
            part.remarks.append(f"{verdict.check}: {verdict.where}")
        if verdict.frequency:
            part.remarks.append(_on_its_limit(verdict))
    columns = ["check", "result", "unit", "bare", "damped", "limit", "margin", "worst case"]
    if sides.bare is sides.final:
        columns, rows = [*columns[:3], "value", *columns[5:]], [[*row[:3], *row[4:]] for row in rows]
    part.sheets = [Sheet("Checks", columns, rows, 3)] if rows else []
    return part


def _on_its_limit(verdict: Verdict) -> str:
    check = verdict.check
    words = f"{check}: the limit is {check.limit} at {verdict.frequency:.3g} Hz, the strictest of the modes felt most."
    if len(check.metric.cases()) > 1:
        words += " Each case has its own, and the one nearest to its limit is shown."
    return words


def _bare_value(metric: Measure, sides: Sides) -> float | None:
    """None where the bare structure has no such figure, and the worst infinity where it is unstable."""
    if sides.bare is sides.final or metric.needs_dampers or metric.is_total_mass:
        return None
    try:
        return metric.finding(sides.bare).value
    except UnstableError:
        return metric.sense * np.inf
    except ModelError:
        return None


def _row(verdict: Verdict, bare: float | None, units: Units) -> list[Cell]:
    check, is_ok = verdict.check, verdict.status == "ok"
    unit, factor = units.scale(check.metric.unit_in(), [float(verdict.limit)])
    before = figure(bare and bare * factor)
    if bare is not None and not np.isfinite(bare):
        before = "unstable" if bare == check.metric.sense * np.inf else "no onset"
    value = figure(verdict.value * factor) if is_ok else "no onset" if verdict.passed else verdict.status
    limit = f"{'<=' if check.upper else '>='} {figure(verdict.limit * factor)}"
    margin, where = percent(round(verdict.margin, 4) + 0.0), verdict.where if is_ok or verdict.passed else ""
    if is_ok and getattr(check.metric, "over", "") == "mean" and (count := len(check.metric.cases()[0].members)) > 1:
        where = ", ".join(filter(None, [where, f"mean of {count} records"]))
    return [str(check), "pass" if verdict.passed else "FAIL", unit, before, value, limit, margin, where]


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
