"""The parts of a report on the modes, and on stability in wind."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from tmdctl.analysis.linearize import linearize
from tmdctl.analysis.modes import Modes, modes, poles_by_mode
from tmdctl.analysis.stability import Stability, stability
from tmdctl.display.parts import Part, Plot
from tmdctl.display.sheets import Cell, Sheet, figure, percent
from tmdctl.errors import ModelError, UnstableError
from tmdctl.files.case import Case
from tmdctl.metrics.poles import CriticalSpeed
from tmdctl.model.assembly import Assembly
from tmdctl.model.host import Host
from tmdctl.model.span import BASE, DIRECTIONS
from tmdctl.model.system import System, assembly_of, system_of
from tmdctl.model.wind import Wind
from tmdctl.report.subjects import Sides, Subject, metrics_of
from tmdctl.studies.effective import effective_damping

_MODES_SHOWN, _MOST_ROWS = 6, 40  # besides those that a damper splits; and in all
_USUAL_TOP = 200.0  # m/s, up to which stability is searched where no check says


def modes_part(system: System, subjects: Sequence[Subject]) -> Part:
    assembly, sides = assembly_of(system), {"bare": modes(system.bare())}
    linear, remarks = _with_modes(system, subjects)
    if linear and (system.dampers or system.controller):
        sides["damped"] = modes(linear)
    final, host = list(sides.values())[-1], assembly.host
    sheet = _modes_sheet(host, sides["bare"], assembly_of(linear) if "damped" in sides and linear else None)
    part = Part("Modes", {"damped": None}, sheets=[sheet], warnings=list(final.warnings))
    part.remarks += remarks
    if any(row[0] == "none" for row in sheet.rows):
        part.remarks.append("The poles of no mode are a damper's own, or the controller's.")
    if system.controller and "damped" in sides:
        part.remarks.append("A controller's own poles stand in the rows of the modes that they take most part in.")
    part.data |= {key: {"frequency": found.frequency, "damping": found.damping} for key, found in sides.items()}
    part.data["missing_mass"] = {way: host.missing_mass(way) for axis, way in enumerate("xy") if host.supports[axis]}
    part.plots = [Plot(f"Mode shapes in {way}", partial(final.plot, direction=way)) for way in host.directions]
    return part


def _with_modes(system: System, subjects: Sequence[Subject]) -> tuple[System | None, list[str]]:
    """The system, or else its linear form under the first load that gives it one."""
    try:
        assembly_of(system).require_no_level()
    except ModelError:
        for subject in subjects:
            with suppress(ModelError, UnstableError):
                case = subject.cases[0]
                linear = linearize(system, case.at_speed(case.speeds[1]) if case.speeds else case)
                return linear, [f"The damped modes are those linearised under {subject.name or 'the first load'}."]
        return None, ["The damped system is nonlinear, and has no modes of its own."]
    return system, []


def _modes_sheet(host: Host, bare: Modes, damped: Assembly | None) -> Sheet:
    """By the bare structure's own numbers. A damper splits its mode, which then has several rows."""
    owned = poles_by_mode(damped) if damped else {}
    split = [mode for mode, poles in owned.items() if mode is not None and len(poles) > 1]
    shown = sorted({*np.argsort(host.omega, kind="stable")[:_MODES_SHOWN].tolist(), *split})
    on_axis = [place.motion[:, BASE:] for place in host.places.values() if place.on_axis]
    leading, rows = host.leading(np.abs(on_axis).max(axis=0)) if on_axis else host.leads(), list[list[Cell]]()
    for mode in shown:
        own = np.abs(bare.frequency - host.frequency[mode]) + 1e-3 * np.abs(bare.damping - host.damping_ratios[mode])
        ways = ", ".join(way for way, leads in zip(DIRECTIONS, leading[:, mode], strict=True) if leads)
        first: list[Cell] = [mode + 1, ways, *_cells(bare.poles[own.argmin()])]
        further = [_cells(pole) for pole in owned.get(mode, ())] or [[None, None] * bool(damped)]
        rows += [[*(first if not index else [""] * 4), *cells] for index, cells in enumerate(further)]
    rows += [["none", "", None, None, *_cells(pole)] for pole in owned.get(None, ())]
    columns = ["mode", "way", "bare (Hz)", "damping", *["damped (Hz)", "damping"] * bool(damped)]
    return Sheet("Modes", columns, rows[:_MOST_ROWS], 2)


def _cells(pole: complex) -> list[Cell]:
    return [float(abs(pole) / (2 * np.pi)), percent(round(-pole.real / abs(pole), 9) + 0.0 if pole else 0.0)]


def stability_parts(case: Case, subjects: Sequence[Subject], sides: Sides) -> list[Part]:
    """One for each wind in which stability matters. Of winds that differ in angle alone, the worst."""
    tops = [pair for metric in metrics_of(case, case.optimize) for pair in metric.stability_in().items()]
    host = sides.final.assembly.host
    for wind in (each.aeroelastic_wind for subject in subjects for each in subject.cases):
        if wind and (host.modes_across(wind) or "t" in host.directions):
            tops.append((wind, _USUAL_TOP))
    highest = {replace(wind, speed=None): top for wind, top in sorted(tops, key=lambda pair: pair[1])}
    system, worst = system_of(sides.final.assembly), dict[Wind, tuple[Wind, Stability]]()
    for wind, top in highest.items():
        found, profile = stability(system, wind, max_speed=top), replace(wind, angle=0.0)
        if profile not in worst or found.speed < worst[profile][1].speed:
            worst[profile] = wind, found
    return [_stability_part(system, wind, found) for wind, found in worst.values()]


def _stability_part(system: System, wind: Wind, final: Stability) -> Part:
    top, sides = final.max_speed, {"bare": final}
    if system.dampers or system.controller:
        sides = {"bare": stability(system.bare(), wind, max_speed=top), "damped": final}
    title = f"Stability in wind at {wind.angle:g} degrees" if wind.angle else "Stability in wind"
    part, rows = Part(title, {"max_speed": top, "damped": None}, warnings=list(final.warnings)), []
    for key, found in sides.items():
        windows = ", ".join(f"{a:.4g} to {b:.4g}" if b < np.inf else f"from {a:.4g}" for a, b in found.unstable)
        onset = figure(found.speed) if found.kind else f"> {top:g}"
        rows.append((key, found.kind or "none", onset, found.frequency, windows))
        part.data[key] = {name: getattr(found, name) for name in ("speed", "kind", "frequency", "unstable")}
        part.data[key]["status"] = "ok" if found.kind else "unbounded"
    part.sheets = [Sheet(title, ["system", "kind", "onset (m/s)", "frequency (Hz)", "unstable (m/s)"], rows, 2)]
    if system.dampers and final.kind == "galloping":
        with suppress(ModelError):  # no damping gives the bare structure that onset
            ratio = part.data["effective_damping"] = effective_damping(system, CriticalSpeed(wind, max_speed=top))
            part.remarks.append(f"The bare structure would need {percent(ratio)} damping for the same onset.")
    part.plots = [Plot("Damping against wind speed", final.plot), Plot("Root locus", partial(final.plot, kind="locus"))]
    return part
