"""Everything that is found about a case. The text, the JSON and the page all read it here."""

from collections.abc import Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

import tmdctl
from tmdctl.analysis.modes import modes
from tmdctl.analysis.stability import stability
from tmdctl.design.result import Design, schedule
from tmdctl.display.sheets import Cell, Sheet, figure, percent, plain
from tmdctl.errors import ModelError, inside
from tmdctl.files.case import Case
from tmdctl.loads.stationary import Stationary
from tmdctl.loads.wind.buffeting import Buffeting
from tmdctl.metrics.checks import Check, Verdict, verdict_sheet
from tmdctl.metrics.metric import Metric, TotalMass
from tmdctl.metrics.poles import CriticalSpeed
from tmdctl.metrics.sizing import Sizing
from tmdctl.model.system import System
from tmdctl.model.wind import Wind
from tmdctl.numerics.parallel import one_thread
from tmdctl.report.loads import load_part
from tmdctl.report.parts import Part, Plot, strict
from tmdctl.studies.comparison import compare_rules
from tmdctl.studies.effective import effective_damping
from tmdctl.studies.maps import detuning_curve

_MODES_SHOWN = 6


@dataclass(frozen=True)
class Findings:
    case: Case
    passed: bool
    verdict: str
    checks: Part
    parts: list[Part]
    data: dict[str, Any]
    warnings: list[str]

    def text(self) -> str:
        """With the verdict last, where a terminal leaves it in view."""
        blocks = [plain(self.case.title)] * bool(self.case.title)
        for part in [*self.parts, self.checks]:
            sheets = [
                replace(s, title=f"{part.title}. {s.title}") if not i and s.title != part.title else s
                for i, s in enumerate(part.sheets)
            ]
            blocks += [*map(str, sheets), *["\n".join(map(plain, part.remarks))] * bool(part.remarks)]
        blocks += ["\n".join(f"Warning: {plain(warning)}" for warning in self.warnings)] * bool(self.warnings)
        return "\n\n".join([*blocks, self.verdict])


def examine(
    case: Case, design: Design | None = None, *, compare: bool = False, executor: Executor | None = None
) -> Findings:
    """With a ``design``, the case is taken with that design's dampers."""
    given, case = case, case if design is None else case.with_design(design)
    with one_thread():
        verdicts = [_verdict(case, check, number) for number, check in enumerate(case.checks, 1)]
        loads, demands = {}, []
        for name in case.loads:
            with inside(f"loads.{name}"):
                loads[name], sized = load_part(case, name, verdicts, executor)
            demands += [sized] if sized else []
        winds = [_stability(case.system, wind, top) for wind, top in _winds(given).items()]
        designed, compared = design and _design(design), _comparison(given, design) if compare else None
    dampers, modal, checks = _dampers(case.system, demands), _modes(case.system), _checks(case, verdicts)
    parts = [part for part in (designed, dampers, modal, *winds, *loads.values(), compared) if part and part.sheets]
    notes = [*case.warnings, *(note for part in (checks, *parts) for note in part.warnings)]
    failed, notes = sum(not verdict.passed for verdict in verdicts), list(dict.fromkeys(notes))
    passed = not failed and (design is None or design.feasible)
    data = {
        "version": tmdctl.__version__,
        "title": case.title,
        "passed": passed,
        **checks.data,
        "warnings": notes,
        "design": designed and designed.data,
        **dampers.data,
        "modes": modal.data,
        "stability": [part.data for part in winds],
        "loads": {name: part.data for name, part in loads.items()},
        "comparison": compared and compared.data,
    }
    count = f"{len(verdicts)} check{'s' * (len(verdicts) != 1)}"
    verdict = (
        f"FAIL: {failed} of {count} not met." if failed else f"PASS: {count} met." if verdicts else "No checks are set."
    )
    verdict = verdict if passed or failed else "FAIL: no feasible design was found."
    if notes:
        verdict += f" {len(notes)} warning{'s' if len(notes) > 1 else ''}."
    return Findings(case, passed, verdict, checks, parts, strict(data), notes)


def _verdict(case: Case, check: Check, number: int) -> Verdict:
    if case.optimize and not case.system.dampers and check.metric._of_dampers and not isinstance(check.limit, str):
        return Verdict(
            check, np.inf, check.limit, False, "no damper", "There is no damper yet; `tmdctl design` adds it."
        )
    with inside(f"checks[{number}]"):
        return check(case.system)


def _labelled(case: Case, check: Check) -> Check:
    own = getattr(check.metric, "load", None)
    load = next((name for name, each in case.loads.items() if each is own or (each,) == own or each == own), None)
    return check if check.name or not load else check.named(f"{check.metric} under {load}")


def _checks(case: Case, verdicts: Sequence[Verdict]) -> Part:
    verdicts = [replace(verdict, check=_labelled(case, verdict.check)) for verdict in verdicts]
    part = Part("Checks", sheets=[verdict_sheet(verdicts)] * bool(verdicts))
    part.data["checks"] = [
        {
            "name": str(each.check),
            "metric": each.check.metric._kind,
            "unit": each.check.metric._unit(),
            "bound": "max" if each.check.upper else "min",
            **{key: getattr(each, key) for key in ("value", "limit", "margin", "passed", "status", "where")},
        }
        for each in verdicts
    ]
    part.remarks = [f"{each.check}: {each.where}" for each in verdicts if each.status != "ok" and not each.passed]
    part.warnings = [note for each in verdicts for note in each.warnings]
    for each in [each for each in verdicts if each.status == "ok" and case.system.dampers]:
        measure = each.check.metric
        if not (measure._rough or getattr(measure, "speeds", None)) and not isinstance(measure, TotalMass):
            part.plots.append(Plot(f"Sensitivity to detuning: {each.check}", partial(_sensitivity, case.system, each)))
    return part


def _sensitivity(system: System, verdict: Verdict, ax: Any) -> None:
    detuning_curve(system, verdict.check.metric, points=41).plot(ax)
    ax.axhline(verdict.limit, color="C3", linestyle=":", label="limit")
    ax.legend(fontsize="small")


def _design(design: Design) -> Part:
    part = Part("Design", remarks=[design.message], sheets=[design._summary()], warnings=list(design.warnings))
    counts = [
        {"count": count, "value": each.value, "mass": sum(d.mass for d in each.dampers), "feasible": each.feasible}
        for count, each in design.by_count.items()
    ]
    part.data = {
        "goal": str(design.goal),
        "unit": design.goal._unit(),
        "count": len(design.dampers),
        "by_count": counts,
    }
    part.data |= {key: getattr(design, key) for key in ("value", "feasible", "message", "interrupted")}
    part.data["status"] = "ok" if np.isfinite(design.value) else "unbounded"
    return part


def _dampers(system: System, demands: Sequence[Sizing]) -> Part:
    """Each stroke and force is the largest peak under any load."""
    worst: dict[str, list[Cell]] = {
        title: np.max([list(getattr(each, key).values()) for each in demands], axis=0).tolist()
        for title, key in (("stroke (m)", "stroke"), ("force (N)", "reaction"))
        if demands
    }
    part = Part("Dampers", sheets=[schedule(system, worst)] * bool(system.dampers))
    part.remarks = ["Stroke and force are the largest peaks over all loads, speeds and detunings."] * bool(demands)
    keys = "mass", "frequency", "damping", "stiffness", "dashpot", "at", "offset", "inertance", "inerter_to"
    part.data["dampers"] = [
        {"name": name, "direction": damper.direction or system.structure._only_direction()}
        | {key: getattr(damper, key) for key in keys}
        for name, damper in zip(system.names, system.dampers, strict=True)
    ]
    return part


def _modes(system: System) -> Part:
    sides = {"bare": modes(system.bare())} | ({"damped": modes(system)} if system.dampers or system.controller else {})
    final, structure = list(sides.values())[-1], system.structure
    count = min(len(final.frequency), _MODES_SHOWN + len(system._assembly.links.mass), 30)
    rows: list[list[Cell]] = [[number] for number in range(1, count + 1)]
    for found in sides.values():
        for index, row in enumerate(rows):
            held = index < len(found.frequency)
            row += [float(found.frequency[index]), percent(found.damping[index])] if held else [None, None]
    columns = ["lowest", *(column for key in sides for column in (f"{key} (Hz)", "damping"))]
    part = Part("Modes", {"damped": None}, sheets=[Sheet("Modes", columns, rows)], warnings=list(final.warnings))
    part.data |= {key: {"frequency": found.frequency, "damping": found.damping} for key, found in sides.items()}
    part.data["missing_mass"] = {
        way: structure.missing_mass(way) for way, known in zip("xy", structure._supports, strict=False) if known
    }
    part.plots = [Plot(f"Mode shapes in {way}", partial(final.plot, direction=way)) for way in structure._directions]
    return part


def _winds(case: Case) -> dict[Wind, float]:
    """Each wind in which stability matters, with the speed to search up to."""
    metrics = [*(check.metric for check in case.checks), (case.optimize or {}).get("goal")]
    winds = [(each.wind, each.max_speed) for each in metrics if isinstance(each, CriticalSpeed)]
    if {"y", "t"} & set(case.system.structure._directions):
        gusts = [part for load in case.loads.values() if isinstance(load, Stationary) for part in load._parts()]
        winds += [(part.wind, 200.0) for part in gusts if isinstance(part, Buffeting) and part.aeroelastic]
    return {replace(wind, speed=None): top for wind, top in sorted(winds, key=lambda pair: pair[1])}


def _stability(system: System, wind: Wind, top: float) -> Part:
    systems = {"bare": system.bare()} | ({"damped": system} if system.dampers or system.controller else {})
    sides = {key: stability(each, wind, max_speed=top) for key, each in systems.items()}
    final, rows = list(sides.values())[-1], []
    part = Part("Stability in wind", {"max_speed": top, "damped": None}, warnings=list(final.warnings))
    for key, found in sides.items():
        windows = ", ".join(f"{a:.4g} to {b:.4g}" if b < np.inf else f"from {a:.4g}" for a, b in found.unstable)
        rows.append(
            (key, found.kind or "none", figure(found.speed) if found.kind else f"> {top:g}", found.frequency, windows)
        )
        part.data[key] = {name: getattr(found, name) for name in ("speed", "kind", "frequency", "unstable")}
        part.data[key]["status"] = "ok" if found.kind else "unbounded"
    part.sheets = [Sheet(part.title, ["system", "kind", "onset (m/s)", "frequency (Hz)", "unstable (m/s)"], rows, 2)]
    if system.dampers and final.kind == "galloping":
        with suppress(ModelError):
            part.data["effective_damping"] = ratio = effective_damping(system, CriticalSpeed(wind, max_speed=top))
            part.remarks.append(f"The bare structure would need {percent(ratio)} damping for the same onset.")
    part.plots = [Plot("Damping against wind speed", final.plot), Plot("Root locus", partial(final.plot, kind="locus"))]
    return part


def _comparison(case: Case, design: Design | None) -> Part:
    """The rules take the place of the designed dampers or, without a design, of the installed ones."""
    options = case.optimize or {}
    metrics: list[Metric] = [*([options["goal"]] if options else []), *(check.metric for check in case.checks)]
    goal = next((each for each in metrics if not isinstance(each, TotalMass) and not each._of_dampers), None)
    added = design.dampers if design else ()
    dampers = added or (design or case).system.dampers
    mass = sum(damper.mass for damper in dampers) or options.get("total_mass")
    if goal is None or not mass:
        raise ModelError(
            "--compare needs a goal or a check to compare by, and dampers or optimize.total_mass for the mass."
        )
    heaviest = max(dampers, key=lambda damper: damper.mass, default=None)
    way = heaviest.direction if heaviest else options.get("direction")
    found = compare_rules(
        case.system if added else case.system.bare(),
        goal,
        mass=mass,
        at=heaviest.at if heaviest else "top",
        direction=way if way in ("x", "y") else _way_of(goal, case.system),
        limits=case.checks,
        others={"this design" if design else "as installed": dampers} if dampers else {},
    )
    methods = {
        name: {"count": len(found.dampers[name]), "value": value, "passed": found.passes[name]}
        for name, value in found.values.items()
    }
    data = {"goal": str(goal), "mass": mass, "methods": methods}
    return Part("Comparison", data, sheets=found._sheets(), plots=[Plot("Design rules at equal mass", found.plot)])


def _way_of(goal: Metric, system: System) -> str | None:
    named = "y" if isinstance(goal, CriticalSpeed) else [*str(getattr(goal, "output", [""])[0]).split("_"), ""][1]
    return named if named in ("x", "y") and named in system.structure._directions else None
