"""One load's part of a report: the structure with and without its dampers."""

from collections.abc import Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from tmdctl.active.report import actuator_report
from tmdctl.analysis.chimney import en1991_vortex
from tmdctl.analysis.equilibrium import Air, shedding_of
from tmdctl.analysis.history import simulate
from tmdctl.analysis.moments import Moments
from tmdctl.analysis.outputs import chosen
from tmdctl.analysis.response import Response, response
from tmdctl.analysis.statistics import record_statistics
from tmdctl.analysis.sweep import sweep
from tmdctl.display.sheets import Cell, Sheet, percent
from tmdctl.errors import ModelError, UnstableError
from tmdctl.files.case import Case
from tmdctl.files.vocabulary import SPECTRA
from tmdctl.loads.records import histories
from tmdctl.loads.stationary import Stationary
from tmdctl.metrics.checks import Verdict
from tmdctl.metrics.responses import Peak, Rms
from tmdctl.metrics.sizing import Sizing, sizing
from tmdctl.model.signals import of_damper, unit
from tmdctl.model.system import System
from tmdctl.numerics.extremes import Landscape
from tmdctl.report.parts import Part, Plot
from tmdctl.studies.effective import effective_damping

Figures = dict[str, dict[str, float]]  # by output and statistic


@dataclass
class _Side:
    """The bare or the damped system under the load."""

    figures: Figures = field(default_factory=dict)
    status: str = "ok"
    reason: str = ""
    warnings: Sequence[str] = ()
    result: Any = None

    def cell(self, name: str, statistic: str) -> Cell:
        return self.figures[name][statistic] if name in self.figures else None if self.status == "ok" else self.status

    def data(self, name: str, statistics: Sequence[str]) -> dict[str, Any]:
        return {"status": self.status, **dict.fromkeys(statistics), **self.figures.get(name, {})}


_STATIONARY = ("mean", "rms", "background", "resonant", "peak_factor", "peak")


def _stationary(system: System, names: Sequence[str], load: Stationary) -> _Side:
    found = response(system, load, names)
    figures = {name: {key: getattr(found, key)[name] for key in _STATIONARY} for name in names}
    return _Side(figures, warnings=found.warnings, result=found)


def _over_speeds(system: System, names: Sequence[str], load: Stationary, speeds: tuple[float, float]) -> _Side:
    """Each output's largest peak and largest rms, at whichever speed it occurs."""
    known: dict[float, Response] = {}

    def value(statistic: str, name: str, speed: float) -> Any:
        if speed not in known:
            known[speed] = response(system, load._at_speed(speed), names)
        return [getattr(known[speed], statistic)[name]]

    grid, figures = Peak(names[0], load, speeds=speeds)._speeds(system._assembly), {}
    for name in names:
        (speed,), (other,) = (Landscape(partial(value, key, name), [grid]).highest().point for key in ("peak", "rms"))
        figures[name] = {key: getattr(known[speed], key)[name] for key in _STATIONARY}
        figures[name] |= {"rms": known[other].rms[name], "speed": speed}
    worst = known[figures[names[0]]["speed"]]
    return _Side(figures, warnings=worst.warnings, result=worst)


def _recorded(system: System, names: Sequence[str], load: Any, executor: Executor | None) -> _Side:
    found = simulate(system, list(histories(load)), names, executor=executor)
    figures = {
        n: {"rms": found.rms[n].mean(), "peak": found.peak[n].mean(), "largest": found.peak[n].max()} for n in names
    }
    return _Side(figures, warnings=found.warnings, result=found)


def _outputs(case: Case, name: str, verdicts: Sequence[Verdict]) -> tuple[list[str], list[str]]:
    """Those that the load reaches and that are finite, and why any others are left out."""
    assembly, load = case.system._assembly, case.loads[name]
    if wanted := [each for each in case.outputs.get(name, ()) if case.system.dampers or not of_damper(each)]:
        return list(assembly.outputs(wanted)), []
    names = list(chosen(assembly, None))
    for check, where in ((verdict.check, verdict.where.split(", ")) for verdict in verdicts):
        own = getattr(check.metric, "load", None)
        if (own is load or own == (load,)) and (case.system.dampers or not check.metric._of_dampers):
            matched = check.metric._outputs(assembly)
            names += [output for output in matched if len(matched) <= 2 or output in where]
    names = list(dict.fromkeys(names))
    if isinstance(load, Stationary):
        air = Air(assembly, load, linear=True)
        reached, infinite = (moments := Moments(air, tuple(names))).reached(), moments.infinite()
    else:
        reached, infinite = Rms(names, load)._runner(assembly).reached(), {}
    if not (kept := [name for name, path in zip(names, reached, strict=True) if path and name not in infinite]):
        raise ModelError("It reaches none of the usual outputs. Name those to report with outputs.")
    return kept, list(infinite.values())


def load_part(
    case: Case, name: str, verdicts: Sequence[Verdict], executor: Executor | None
) -> tuple[Part, Sizing | None]:
    """With the demands on the dampers, where there are any and the system is stable."""
    system, load, speeds = case.system, case.loads[name], case.speeds.get(name)
    stationary, count = isinstance(load, Stationary), len(load) if isinstance(load, Sequence) else 1
    kind = next((key for key, each in SPECTRA.items() if type(load) is each), "sum" if stationary else "records")
    names, notes = _outputs(case, name, verdicts)
    run: Any = (
        partial(_over_speeds, speeds=speeds)
        if speeds
        else _stationary
        if stationary
        else partial(_recorded, executor=executor)
    )

    def side(of: System) -> _Side:
        own = [output for output in names if output in of._assembly.output_table]
        try:
            return run(of, own, load) if own else _Side()
        except UnstableError as error:
            return _Side(status="unstable" if error.damping else "unbounded", reason=str(error))

    sides = {"bare": side(system.bare())} | ({"damped": side(system)} if system.dampers or system.controller else {})
    bare, final = sides["bare"], sides.get("damped", sides["bare"])
    part = Part(f"Load {name}: {kind.replace('_', ' ')}", warnings=[*notes, *final.warnings])
    part.warnings += [f"Under {name}: {final.reason}"] * bool(final.reason)
    part.remarks += [f"Bare structure: {bare.reason}"] * bool(bare.reason and bare is not final)
    statistics = (*_STATIONARY, *["speed"] * bool(speeds)) if stationary else ("rms", "peak", "largest")
    own = system.bare()._assembly.output_table
    part.data = {"type": kind, "speeds": speeds, "outputs": {}}
    for output in names:
        both = {key: each.data(output, statistics) for key, each in sides.items() if key != "bare" or output in own}
        part.data["outputs"][output] = {"unit": unit(output), "bare": None, "damped": None, **both}
    title = (
        f"Worst from {speeds[0]:g} to {speeds[1]:g} m/s"
        if speeds
        else f"Means over {count} records"
        if count > 1
        else "Response"
    )
    part.sheets.append(_sheet(title, names, sides, own))
    if speeds and isinstance(load, Stationary):
        _second_opinion(part, system, load, speeds, bare)
        swept = partial(sweep, system, load, np.linspace(*speeds, 61)[1:].tolist(), names[0])
        part.plots.append(Plot("Response against wind speed", lambda ax: swept().plot(ax)))
    if final.status != "ok":
        return part, None

    lead = next((output for output in names if output in own), names[0])
    if stationary:
        part.plots.append(Plot(f"Spectrum of {lead}", partial(final.result.plot, output=lead)))
    else:
        part.plots.append(
            Plot(f"History of {lead}" + " in the worst record" * (count > 1), partial(final.result.plot, output=lead))
        )
        part.plots.append(Plot("Peaks along the height", final.result.plot_peaks))
    if not system.dampers:
        return part, None
    if speeds and isinstance(load, Stationary):
        worst = max(names, key=lambda output: (output.startswith("stroke"), final.figures[output]["peak"]))
        load = load._at_speed(final.figures[worst]["speed"])
    return part, _of_dampers(part, case, name, load, names, lead, executor)


def _sheet(title: str, names: Sequence[str], sides: dict[str, _Side], own: Any) -> Sheet:
    bare, final = sides["bare"], list(sides.values())[-1]
    extra = [key for key in ("mean", "speed") if any(figures.get(key) for figures in final.figures.values())]
    rows = []
    for name in names:
        row: list[Cell] = [name, unit(name)]
        for statistic in ("rms", "peak"):
            row += [each.cell(name, statistic) if each is not bare or name in own else None for each in sides.values()]
        before, after = bare.cell(name, "peak"), final.cell(name, "peak")
        ratio = after / before if isinstance(before, float) and isinstance(after, float) and before else None
        rows.append([*row, *[ratio] * (len(sides) > 1), *(final.cell(name, key) for key in extra)])
    columns = [f"{statistic} {key}" if len(sides) > 1 else statistic for statistic in ("rms", "peak") for key in sides]
    columns += ["peak ratio"] * (len(sides) > 1) + [key.replace("speed", "at (m/s)") for key in extra]
    return Sheet(title, ["output", "unit", *columns], rows, 2)


def _second_opinion(part: Part, system: System, load: Stationary, speeds: tuple[float, float], bare: _Side) -> None:
    if (shedding := shedding_of(load)) is None:
        return
    structure = system.structure
    across = [index + 1 for index in structure._modes_along("y")]
    code, *higher = (en1991_vortex(system, shedding, mode=mode) for mode in across[:8])
    codes = [code, *(each for each in higher if each.speed <= 1.25 * speeds[1])]
    sways = [figures for name, figures in bare.figures.items() if name.startswith("disp_y")]
    ours = max((figures["peak"] for figures in sways), default=np.inf)
    if not sways:
        with suppress(UnstableError):
            ours = Peak("disp_y_*", load, speeds=speeds)(system.bare())
    part.sheets.append(replace(code._sheets()[0], rows=[each._sheets()[0].rows[0] for each in codes]))
    part.remarks.append(
        f"The bare structure peaks at {ours:.4g} m by this model, and at {code.peak:.4g} m by the code."
    )
    keys = "mode", "frequency", "scruton", "reynolds", "speed", "rms", "peak_factor", "peak"
    part.data["en1991"] = {key: getattr(code, key) for key in keys}
    part.data["en1991"]["higher_modes"] = [{key: getattr(each, key) for key in keys} for each in codes[1:]]
    part.warnings += [
        doubt for each in codes if speeds[0] <= each.speed <= 1.25 * speeds[1] for doubt in each._doubts(ours)
    ]
    if not speeds[0] <= code.speed <= speeds[1] / 1.25:
        part.warnings.append(
            f"Vortex resonance starts at {code.speed:.3g} m/s and peaks somewhat above, which the speeds checked, "
            f"{speeds[0]:g} to {speeds[1]:g} m/s, do not wholly cover."
        )


def _sized(part: Part, case: Case, name: str) -> Sizing | None:
    """Over the speeds and the detuning of the load's own checks; without any, with the detuning of the others."""
    load, metrics = case.loads[name], [check.metric for check in case.checks]
    own: list[Any] = [each for each in metrics if getattr(each, "load", None) in (load, (load,))]
    ranges = [speeds for speeds in (case.speeds.get(name), *(each.speeds for each in own)) if speeds]
    speeds = (float(np.min(ranges)), float(np.max(ranges))) if ranges else None
    detuning = max((each.detuning for each in own or metrics), default=0.0)
    try:
        demands = sizing(case.system, load, pressure=case.pressure, speeds=speeds, detuning=detuning)
    except UnstableError as error:
        part.warnings.append(f"Under {name} the dampers cannot be sized, with frequencies off. {error}")
        return None
    part.data["sizing"] = {n: {key: table[n] for key, table in demands._tables().items()} for n in demands.stroke}
    if case.pressure:
        part.sheets += demands._sheets()
    return demands


def _of_dampers(
    part: Part, case: Case, name: str, load: Any, names: Sequence[str], lead: str, executor: Executor | None
) -> Sizing | None:
    system = case.system
    if isinstance(load, Stationary):
        with suppress(ModelError, UnstableError):
            if shedding_of(load) is None:
                part.data["effective_damping"] = ratio = effective_damping(system, Rms(lead, load))
                part.remarks.append(
                    f"The bare structure would need {percent(ratio)} damping for the same rms of {lead}."
                )
    elif isinstance(load, Sequence) and len(load) > 1:
        with suppress(ModelError):
            spread = record_statistics(system, load, names, executor=executor)
            tables = {key: getattr(spread, key) for key in ("mean", "cov", "worst", "worse", "worst_record")}
            part.data["statistics"] = {n: {key: table.get(n) for key, table in tables.items()} for n in spread.ratio}
            part.sheets += spread._sheets()
            part.plots.append(Plot("Ratios, record by record", spread.plot))
    demands = _sized(part, case, name)
    if system.controller and any(name.startswith("actuator") for name in system.controller.outputs):
        found = actuator_report(system, load, names)
        shown: tuple[str, ...] = ("rms_force", "peak_force", "mean_power", "rms_power", "peak_power", "peak_power_off")
        shown += ("disk_margin", "gain_margin", "phase_margin", "delay_margin")
        part.data["actuators"] = {key: getattr(found, key) for key in shown}
        part.sheets += found._sheets()
        part.warnings += found.warnings
    return demands
