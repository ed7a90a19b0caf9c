"""One load's part of a report."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING

import numpy as np

from tmdctl.active.report import actuators_of, report_on
from tmdctl.analysis.ledger import Ledger, Trial
from tmdctl.analysis.outputs import chosen
from tmdctl.analysis.worst import Conditions, Scenario, largest_peaks, solvable
from tmdctl.display import figures
from tmdctl.display.parts import Part, Plot
from tmdctl.display.sheets import Cell, Sheet, percent, sheets_of
from tmdctl.errors import ModelError, UnstableError
from tmdctl.files.case import Case
from tmdctl.loads.envelope import Envelope
from tmdctl.loads.swept import SweptCase
from tmdctl.metrics.by_case import plot_by_case
from tmdctl.metrics.checks import Verdict
from tmdctl.metrics.responses import Peak, Rms
from tmdctl.metrics.sizing import sizing_rows
from tmdctl.model.assembly import Names
from tmdctl.model.signals import of_damper, unit
from tmdctl.report.dampers import Demands
from tmdctl.report.explanations import plot_trace
from tmdctl.report.subjects import Sides, Subject
from tmdctl.report.table import side_of, table_of
from tmdctl.studies.effective import effective_damping
from tmdctl.studies.levels import damping_by_level

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FEW = 2  # outputs of a check are all shown; of more, only the one that governs
_OF_ACTUATORS = ("rms_force", "peak_force", "mean_power", "rms_power", "peak_power", "peak_power_off")
_MARGINS = ("disk_margin", "gain_margin", "phase_margin", "delay_margin")


def load_part(subject: Subject, case: Case, verdicts: Sequence[Verdict], sides: Sides, demands: Demands) -> Part:
    conditions = subject.nominal
    outputs, left_out = _outputs(subject, case, verdicts, sides.final)
    tables = {key: side_of(ledger, conditions, outputs) for key, ledger in sides.named().items()}
    bare, final = tables["bare"], list(tables.values())[-1]

    part = Part(f"Load {subject.name}: {subject.kind.replace('_', ' ')}", warnings=left_out)
    part.sheets.append(table_of(conditions, outputs, tables))
    part.data = {"type": subject.kind, "speeds": case.speeds.get(subject.name or ""), "outputs": {}}
    for output in outputs:
        by_side = {key: side.data(output) for key, side in tables.items()}
        part.data["outputs"][output] = {"unit": unit(output), "bare": None, "damped": None, **by_side}
    if final.reason:
        part.warnings.append(f"Under {subject.name}: {final.reason}")
    if bare.reason and bare is not final:
        part.remarks.append(f"Bare structure: {bare.reason}")

    checked = {
        name
        for metric in subject.metrics
        if not metric.needs_dampers
        for name in metric.outputs_in(sides.final.assembly)
    }
    lead = min(bare.outputs or outputs, key=lambda name: name not in checked)
    governing = final.scenarios.get(lead, Scenario())
    part.extend(_of_the_case(conditions, governing.case, sides, lead))
    if final.status != "ok":
        return part
    others = [scenario for scenario in conditions.plainest() if scenario.case != governing.case]
    for scenario in (governing, *others):
        part.warnings += conditions.trial(sides.final, scenario).solver(outputs).warnings(outputs, peaks=True)
    trial = conditions.trial(sides.final, governing)
    part.extend(trial.solver(outputs).exhibits(outputs, lead))
    if isinstance(trial.case, SweptCase) and not any(verdict.check.metric in subject.metrics for verdict in verdicts):
        peak = Peak(lead, Envelope({f"case {number}": each for number, each in enumerate(conditions.cases, 1)}))
        part.plots.append(Plot(f"Peak of {lead}", partial(plot_trace, peak, None, sides)))
    if case.system.dampers:
        part.extend(_effective_damping(case, trial, lead))
        part.extend(_sizing(case, demands))
        part.extend(_actuators(sides.final, conditions, outputs))
    return part


def _outputs(subject: Subject, case: Case, verdicts: Sequence[Verdict], ledger: Ledger) -> tuple[Names, list[str]]:
    """Those that are asked for or else the usual ones, and why any of those are left out."""
    assembly = ledger.assembly
    asked = [name for name in case.outputs.get(subject.name or "", ()) if assembly.dampers or not of_damper(name)]
    if asked:
        return assembly.outputs(asked), []
    names = list(chosen(assembly, None))
    for verdict in verdicts:
        metric = verdict.check.metric
        if metric in subject.metrics and (assembly.dampers or not metric.needs_dampers):
            matched = metric.outputs_in(assembly)
            names += [name for name in matched if len(matched) <= _FEW or name in verdict.where.split(", ")]
    kept, reasons = solvable(ledger, subject.nominal, tuple(dict.fromkeys(names)))
    if not kept:
        raise ModelError("It reaches none of the usual outputs. Name those to report with outputs.")
    return kept, reasons


def _of_the_case(conditions: Conditions, index: int, sides: Sides, lead: str) -> Part:
    """What the governing case has to say for itself, and how the response changes with the speed and the case."""
    case = conditions.cases[index]

    def worst_peak(ledger: Ledger, pattern: str) -> float:
        try:
            return max(largest_peaks(ledger, Conditions([case]), ledger.assembly.outputs(pattern)))
        except UnstableError:
            return np.inf

    host = sides.final.assembly.host
    part = case.review(host, partial(worst_peak, sides.bare), partial(worst_peak, sides.final))
    if case.speeds:
        part.plots.append(Plot("Response against wind speed", partial(_against_speed, conditions, index, sides, lead)))
    if any(described := [each.description(host) for each in conditions.cases]):
        part.extend(_as_read(conditions, described))
    if len(conditions.cases) > 1:
        part.plots.append(Plot(f"Peak of {lead}, case by case", partial(_by_case, conditions, sides, lead)))
    return part


def _as_read(conditions: Conditions, described: list[dict[str, Cell]]) -> Part:
    names, columns = [case.name for case in conditions.cases], list(dict.fromkeys(chain(*described)))
    rows = [[name, *map(each.get, columns)] for name, each in zip(names, described, strict=True) if each]
    data = [{"case": name, **each} for name, each in zip(names, described, strict=True) if each]
    return Part(data={"as_read": data}, sheets=[Sheet("The load, as it was read", ["case", *columns], rows)])


def _having(sides: Sides, output: str) -> list[tuple[str, Ledger]]:
    """The sides that have an output, each with its label in a plot."""
    ledgers = [ledger for ledger in sides.named().values() if output in ledger.assembly.output_table]
    return list(zip([figures.BARE, figures.DAMPED] if len(ledgers) > 1 else [""], ledgers, strict=True))


def _against_speed(conditions: Conditions, index: int, sides: Sides, lead: str, ax: "Axes") -> None:
    """On the grid that the table's search has solved."""

    def rms(ledger: Ledger, speed: float) -> float:
        try:
            return float(conditions.trial(ledger, Scenario(index, 1.0, speed)).rms((lead,)).max())
        except UnstableError:
            return np.inf

    curves = []
    for label, ledger in _having(sides, lead):
        speeds = conditions.speed_grid(ledger, index).tolist()
        curves.append(figures.Curve(speeds, [rms(ledger, each) for each in speeds], label, bare=label == figures.BARE))
    figures.lines(ax, curves, "wind speed (m/s)", figures.quantity(f"rms of {lead}", unit(lead)), log="y", decades=4)


def _by_case(conditions: Conditions, sides: Sides, lead: str, ax: "Axes") -> None:
    curves = []
    for label, ledger in _having(sides, lead):
        found = conditions.by_case(ledger, lambda trial: trial.peak((lead,)).mean(axis=0))
        peaks = [worst.value for worst in sorted(found, key=lambda worst: worst.scenario.case)]
        curves.append(figures.Curve((), peaks, label, bare=label == figures.BARE))
    plot_by_case(ax, conditions.cases, curves, figures.quantity(f"peak of {lead}", unit(lead)))


def _effective_damping(case: Case, trial: Trial, lead: str) -> Part:
    """It means little where the response is no smooth function of the damping."""
    if (
        trial.case.resonant
        or trial.case.many_optima
        or trial.assembly.host.yielding
        or trial.solver((lead,)).is_sampled
    ):
        return Part()
    with suppress(ModelError, UnstableError):  # the lead is a stroke, or no damping matches
        ratio = effective_damping(case.system, Rms(lead, trial.case))
        remark = f"The bare structure would need {percent(ratio)} damping for the same rms of {lead}."
        part = Part(data={"effective_damping": ratio}, remarks=[remark])
        if trial.assembly.laws is not None and trial.assembly.laws.need_a_level.any():
            part.plots.append(Plot("Effective damping against the load's level", partial(_by_level, case, trial, lead)))
        return part
    return Part()


def _by_level(case: Case, trial: Trial, lead: str, ax: "Axes") -> None:
    damping_by_level(case.system, lead, trial.case).plot(ax)


def _sizing(case: Case, demands: Demands) -> Part:
    if demands.sizing is None:
        return Part()
    return Part(data={"sizing": sizing_rows(demands.sizing)}, sheets=sheets_of(demands.sizing) if case.pressure else [])


def _actuators(ledger: Ledger, conditions: Conditions, outputs: Names) -> Part:
    if not actuators_of(ledger.assembly):
        return Part()
    found = report_on(ledger, conditions, outputs)
    data = {key: getattr(found, key) for key in (*_OF_ACTUATORS, *_MARGINS, "saturation")}
    return Part(data={"actuators": data}, sheets=sheets_of(found), warnings=list(found.warnings))
