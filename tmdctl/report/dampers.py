"""The parts of a report on the design, and on what the dampers must take."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tmdctl.analysis.ledger import Ledger
from tmdctl.design.result import Design, summary_of
from tmdctl.design.schedule import device_sheets, particulars, sags_of, schedule
from tmdctl.display.parts import Part
from tmdctl.display.sheets import Cell, Sheet, figure, percent
from tmdctl.errors import UnstableError
from tmdctl.files.case import Case
from tmdctl.metrics.checks import Verdict
from tmdctl.metrics.sizing import Sizing, cause_of, sized
from tmdctl.model.span import BASE
from tmdctl.model.system import System, assembly_of
from tmdctl.numerics.plant import Array
from tmdctl.report.subjects import Subject
from tmdctl.report.tuning import passing_ranges

_KEYS = "mass", "frequency", "damping", "stiffness", "dashpot", "at", "offset", "inertance", "inerter_to"
_DEMANDS = {"stroke": "stroke (m)", "velocity": "speed (m/s)", "force": "dashpot force (N)", "reaction": "force (N)"}
_CONSTANTS = "mode", "modal mass (kg)", "spring (N/m)", "dashpot (N s/m)", "checks pass for (Hz)"
_REACH = 0.15  # in the logarithm of the frequency, over which a damper acts
_TWIN = 0.005


class Demands(NamedTuple):
    """On the dampers under one load, or why there are none."""

    sizing: Sizing | None = None
    reason: str = ""
    load: str = ""


def sized_under(subject: Subject, case: Case, ledger: Ledger) -> Demands:
    if not case.system.dampers:
        return Demands()
    try:
        return Demands(sized(ledger, subject.widest, case.pressure), load=subject.name or "")
    except UnstableError as error:
        return Demands(reason=f"The dampers' strokes and forces leave out {subject.name or 'a load'}. {error}")


def design_part(design: Design) -> Part:
    by_count = [
        {
            "count": count,
            "value": each.value,
            "mass": sum(d.total_mass for d in each.dampers),
            "feasible": each.feasible,
        }
        for count, each in design.by_count.items()
    ]
    data = {
        "goal": str(design.goal),
        "unit": design.goal.unit_in(),
        "count": len(design.dampers),
        "by_count": by_count,
        "value": design.value,
        "feasible": design.feasible,
        "message": design.message,
        "interrupted": design.interrupted,
        "status": "ok" if np.isfinite(design.value) else "unbounded",
    }
    return Part("Design", data, [design.message], [summary_of(design)], warnings=list(design.warnings))


def dampers_part(system: System, demands: Sequence[Demands], ledger: Ledger, verdicts: Sequence[Verdict]) -> Part:
    """The range of the tuning takes many more solutions, and is found only if the ``verdicts`` are given."""
    part = Part("Dampers", {"dampers": _as_data(system)}, warnings=[each.reason for each in demands if each.reason])
    if not system.dampers:
        return part
    sized_for = [(each.load, each.sizing) for each in demands if each.sizing]
    worst = {quantity: _worst(sized_for, quantity) for quantity in _DEMANDS} if sized_for else {}
    modes, masses = _tuned_modes(system)
    extra: dict[str, Sequence[Cell]] = {"mass ratio": [*map(percent, ledger.assembly.links.mass / masses)]}
    extra |= {_DEMANDS[key]: [value for value, _ in worst[key]] for key in worst if key in ("stroke", "reaction")}
    extra |= {"mode": modes, "modal mass (kg)": masses.tolist()}
    ranges, method = passing_ranges(ledger, verdicts)
    if any(ranges):
        tunings = ledger.assembly.links.omega / (2 * np.pi)
        extra["checks pass for (Hz)"] = [*map(_range, tunings.tolist(), ranges)]
    part.remarks += filter(None, [method])
    whole = schedule(system, extra)
    first = [name for name in whole.columns if name not in _CONSTANTS]
    part.sheets = [
        _columns(whole, "Dampers", first, 3),
        *device_sheets(system, _device_demands([each for _, each in sized_for])),
    ]
    part.sheets.append(_columns(whole, "Constants and tuning", ["damper", "way", *_CONSTANTS], 2))
    if worst:
        rows = [
            (label[2:], label[0], _DEMANDS[key], *worst[key][link])
            for link, label in enumerate(ledger.assembly.labels)
            for key in worst
        ]
        part.sheets.append(Sheet("Worst demands", ["damper", "way", "item", "value", "case"], rows, 3))
        part.remarks.append(
            "Stroke and force are the largest peaks over all loads, speeds and detunings. The force is the whole of "
            "that on the structure."
        )
    part.remarks.append(
        "The mass ratio is the moving mass over the modal mass, with the mode scaled to 1 at the damper."
    )
    return part


def _as_data(system: System) -> list[dict[str, object]]:
    assembly = assembly_of(system)
    rows = [
        {
            "name": name,
            "direction": damper.direction or assembly.host.only_direction(),
            **{key: getattr(damper, key) for key in _KEYS},
            **({"total_mass": damper.total_mass, "particulars": found} if (found := particulars(damper)) else {}),
        }
        for name, damper in zip(system.names, system.dampers, strict=True)
    ]
    for label, sag in zip(assembly.labels, sags_of(system), strict=True):
        if sag:
            rows[system.names.index(label[2:])]["sag"] = sag
    return rows


def _columns(sheet: Sheet, title: str, wanted: Sequence[str], labels: int) -> Sheet:
    kept = [sheet.columns.index(name) for name in wanted if name in sheet.columns]
    return Sheet(title, [sheet.columns[i] for i in kept], [[row[i] for i in kept] for row in sheet.rows], labels)


def _range(tuning: float, errors: tuple[float, float] | None) -> str | None:
    if errors is None:
        return None
    low, high = (figure(tuning * (1 + error)) for error in errors)
    return f"{low} to {high}" if any(errors) else f"{low} only"


def _tuned_modes(system: System) -> tuple[list[int], Array]:
    """By link: the bare mode that it does most for, and that mode's mass where it sits. Twin modes count as one."""
    host, links = assembly_of(system).host, assembly_of(system).links
    squares = links.carrier[:, BASE:] ** 2
    tuned = (squares / (1 + (np.log(host.omega / links.omega[:, None]) / _REACH) ** 2) ** 2).argmax(axis=1)
    twins = np.abs(np.log(host.omega / host.omega[tuned, None])) < _TWIN
    return (tuned + 1).tolist(), 1 / (squares * twins).sum(axis=1)


def _worst(by_load: Sequence[tuple[str, Sizing]], quantity: str) -> list[tuple[float, str]]:
    """By link, with the case that causes it."""
    found = []
    for name in by_load[0][1].stroke:
        load, sizing = max(by_load, key=lambda pair: getattr(pair[1], quantity)[name])
        found.append(
            (getattr(sizing, quantity)[name], ", ".join(filter(None, [load, cause_of(sizing, quantity, name)])))
        )
    noise = 1e-9 * max(value for value, _ in found)
    return [each if each[0] > noise else (0.0, "no load reaches it") for each in found]


def _device_demands(sizings: Sequence[Sizing]) -> dict[str, dict[str, float]]:
    """By damper, the largest over the loads."""
    found: dict[str, dict[str, float]] = {}
    for sizing in sizings:
        for item, table in (("impact on a stop (N)", sizing.impact), ("least freeboard (m)", sizing.freeboard)):
            for name, value in table.items():
                own = found.setdefault(name, {})
                own[item] = max(own.get(item, 0.0), value)
    return found
