"""One load's table: each output at its own worst, with and without the dampers, at nominal tuning."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tmdctl.analysis.ledger import Ledger, Trial
from tmdctl.analysis.worst import Conditions, Scenario
from tmdctl.display.sheets import Cell, Sheet, percent
from tmdctl.errors import UnstableError
from tmdctl.model.assembly import Names
from tmdctl.model.signals import unit
from tmdctl.numerics.plant import Array

_FURTHER = {
    "mean": "mean",
    "scatter": "scatter",
    "speed": "at (m/s)",
    "frequency": "at (Hz)",
    "case": "case",
}  # columns that are shown where they say something


@dataclass
class Side:
    """The bare or the damped system under the load."""

    outputs: Names  # those of the table's that it has
    keys: tuple[str, ...]
    figures: dict[str, dict[str, Any]] = field(default_factory=dict)  # by output and key
    scenarios: dict[str, Scenario] = field(default_factory=dict)  # in which each output peaks
    status: str = "ok"
    reason: str = ""

    def cell(self, output: str, key: str) -> Cell:
        if output not in self.outputs:
            return None
        return self.figures[output].get(key) if self.status == "ok" else self.status

    def data(self, output: str) -> dict[str, Any] | None:
        if output not in self.outputs:
            return None
        return {"status": self.status, **dict.fromkeys(self.keys), **self.figures.get(output, {})}


def side_of(ledger: Ledger, conditions: Conditions, wanted: Names) -> Side:
    outputs = tuple(name for name in wanted if name in ledger.assembly.output_table)
    if not outputs:
        return Side((), ())
    keys = conditions.trial(ledger, conditions.plainest()[0]).solver(outputs).statistics
    side = Side(outputs, (*keys, "speed") if any(case.speeds for case in conditions.cases) else keys)

    def terms(trial: Trial) -> Array:
        return np.append(trial.peak(outputs).mean(axis=0), trial.rms(outputs).mean(axis=0))

    worst = conditions.by_term(ledger, terms, 2 * len(outputs))
    try:
        for output, peak, rms in zip(outputs, worst, worst[len(outputs) :], strict=False):
            side.scenarios[output] = peak.scenario
            side.figures[output] = _figures(ledger, conditions, outputs, output, peak.scenario, rms.scenario)
    except UnstableError as error:
        side.figures, side.status, side.reason = {}, "unstable" if error.damping else "unbounded", str(error)
    return side


def _figures(
    ledger: Ledger, conditions: Conditions, outputs: Names, output: str, at_peak: Scenario, at_rms: Scenario
) -> dict[str, Any]:
    """Those of the scenario with the largest peak, but the largest rms wherever that occurs."""
    figures: dict[str, Any] = dict(conditions.trial(ledger, at_peak).solver(outputs).figures(output))
    figures["rms"] = conditions.trial(ledger, at_rms).solver(outputs).figures(output)["rms"]
    if at_peak.speed:
        figures["speed"] = at_peak.speed
    if name := conditions.cases[at_peak.case].name:
        figures["case"] = name
    return figures


def table_of(conditions: Conditions, outputs: Names, sides: Mapping[str, Side]) -> Sheet:
    bare, final = sides["bare"], list(sides.values())[-1]
    compares = len(sides) > 1
    further = [key for key in _FURTHER if any(figures.get(key) for figures in final.figures.values())]
    columns = [f"{key} {side}" if compares else key for key in ("rms", "peak") for side in sides]
    if compares:
        columns.append("peak ratio")
    rows = []
    for output in outputs:
        row = [output, unit(output), *(side.cell(output, key) for key in ("rms", "peak") for side in sides.values())]
        if compares:
            before, after = bare.cell(output, "peak"), final.cell(output, "peak")
            row.append(after / before if isinstance(before, float) and isinstance(after, float) and before else None)
        rows.append([*row, *(_shown(key, final.cell(output, key)) for key in further)])
    of_the_last = [f"damped {_FURTHER[key]}" if compares else _FURTHER[key] for key in further]
    return Sheet(_title(conditions), ["output", "unit", *columns, *of_the_last], rows, 2)


def _shown(key: str, cell: Cell) -> Cell:
    return percent(round(cell, 3)) if key == "scatter" and isinstance(cell, float) else cell


def _title(conditions: Conditions) -> str:
    case, *others = conditions.cases
    if others:
        return f"Worst of {len(conditions.cases)} cases"
    if case.speeds:
        return f"Worst from {case.speeds[0]:g} to {case.speeds[1]:g} m/s"
    return f"Means over {len(case.members)} records" if len(case.members) > 1 else "Response"
