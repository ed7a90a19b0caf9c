"""The parts of a report on the design, and on what the dampers must take."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tmdctl.analysis.ledger import Ledger
from tmdctl.design.result import Design, summary_of
from tmdctl.design.schedule import device_sheets, particulars, sags_of, schedule
from tmdctl.display.parts import Part
from tmdctl.errors import UnstableError
from tmdctl.files.case import Case
from tmdctl.metrics.sizing import Sizing, sized
from tmdctl.model.system import System, assembly_of
from tmdctl.report.subjects import Subject

_KEYS = "mass", "frequency", "damping", "stiffness", "dashpot", "at", "offset", "inertance", "inerter_to"


class Demands(NamedTuple):
    """On the dampers under one load, or why there are none."""

    sizing: Sizing | None = None
    reason: str = ""


def sized_under(subject: Subject, case: Case, ledger: Ledger) -> Demands:
    if not case.system.dampers:
        return Demands()
    try:
        return Demands(sized(ledger, subject.widest, case.pressure))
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


def dampers_part(system: System, demands: Sequence[Demands]) -> Part:
    host = assembly_of(system).host
    rows = [
        {
            "name": name,
            "direction": damper.direction or host.only_direction(),
            **{key: getattr(damper, key) for key in _KEYS},
            **({"total_mass": damper.total_mass, "particulars": found} if (found := particulars(damper)) else {}),
        }
        for name, damper in zip(system.names, system.dampers, strict=True)
    ]
    for label, sag in zip(assembly_of(system).labels, sags_of(system), strict=True):
        if sag:
            rows[system.names.index(label[2:])]["sag"] = sag
    part = Part("Dampers", {"dampers": rows}, warnings=[each.reason for each in demands if each.reason])
    sizings = [each.sizing for each in demands if each.sizing]
    if sizings:
        worst = {
            "stroke (m)": np.max([list(each.stroke.values()) for each in sizings], axis=0).tolist(),
            "force (N)": np.max([list(each.reaction.values()) for each in sizings], axis=0).tolist(),
        }
        part.sheets.append(schedule(system, worst))
        part.remarks.append("Stroke and force are the largest peaks over all loads, speeds and detunings.")
    elif system.dampers:
        part.sheets.append(schedule(system))
    part.sheets += device_sheets(system, _device_demands(sizings))
    return part


def _device_demands(sizings: Sequence[Sizing]) -> dict[str, dict[str, float]]:
    """By damper, the largest over the loads."""
    found: dict[str, dict[str, float]] = {}
    for sizing in sizings:
        for item, table in (("impact on a stop (N)", sizing.impact), ("least freeboard (m)", sizing.freeboard)):
            for name, value in table.items():
                own = found.setdefault(name, {})
                own[item] = max(own.get(item, 0.0), value)
    return found
