"""The solver for records."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial

from tmdctl.analysis.history import Run, Simulation, run_records, runner_for, simulation_from
from tmdctl.analysis.solver import Paths, Power, Request, Solver
from tmdctl.analysis.statistics import statistics_of
from tmdctl.display.parts import Part, Plot
from tmdctl.display.sheets import sheets_of
from tmdctl.errors import ModelError
from tmdctl.loads.timeline import RecordCase
from tmdctl.model.assembly import Assembly, Names
from tmdctl.model.span import Aero
from tmdctl.model.system import system_of
from tmdctl.numerics.plant import Array

_SPREAD = ("mean", "cov", "worst", "worse", "worst_record")


class HistorySolver(Solver):
    """It keeps figures only. A runner's matrices are large, and a search holds many solvers."""

    statistics = ("rms", "peak", "largest")

    def __init__(self, assembly: Assembly, case: RecordCase, request: Request) -> None:
        self.request = request
        self._assembly, self._case = assembly, case

    @cached_property
    def _run(self) -> Run:
        return run_records(self._assembly, self._case.records, self.request)

    @property
    def peak(self) -> Array:
        return self._run.peak

    @cached_property
    def rms(self) -> Array:
        if self._assembly.needs_the_kernel and self._run.rms is not None:
            return self._run.rms
        return runner_for(self._assembly, self.request.outputs).rms(self._case.records)

    @property
    def aero(self) -> Aero | None:
        return self._case.aero(self._assembly.host)

    def paths(self) -> Paths:
        runner = replace(runner_for(self._assembly, self.request.outputs), checked=False)
        return Paths(runner.reached(self._case.records), {})

    def warnings(self, outputs: Names, *, peaks: bool) -> list[str]:
        return self._run.audit.warnings(self._assembly, outputs, peaks=peaks)

    def figures(self, output: str) -> dict[str, float]:
        column = self.request.outputs.index(output)
        peaks = self.peak[:, column]
        return {"rms": self.rms[:, column].mean(), "peak": peaks.mean(), "largest": peaks.max()}

    def _simulation(self, outputs: Names) -> Simulation:
        return simulation_from(self._assembly, self._case.records, self._run, outputs)

    def power(self, force: str, velocity: str) -> Power:
        runner = runner_for(self._assembly, (force, velocity), self._run.tapes if self._assembly.period else None)
        return Power.largest(map(runner.power, self._case.records))

    def saturation(self) -> dict[str, float]:
        by_record = self._run.audit.shares
        return {name: max(shares[name] for shares in by_record) for name in (by_record[0] if by_record else ())}

    def exhibits(self, outputs: Names, lead: str) -> Part:
        simulation, several = self._simulation(outputs), len(self._case.records) > 1
        caption = f"History of {lead} in the worst record" if several else f"History of {lead}"
        part = Part(plots=[Plot(caption, partial(simulation.plot, output=lead))])
        part.plots.append(Plot("Peaks along the height", simulation.plot_peaks))
        if self._assembly.dampers and not self._assembly.is_linear:
            part.plots.append(Plot("A damper's force against its stroke", simulation.plot_force))
        if several and self._assembly.dampers:
            with suppress(ModelError):  # none of the outputs has a ratio
                part.extend(self._ratios(simulation))
        return part

    def _ratios(self, damped: Simulation) -> Part:
        spread = statistics_of(system_of(self._assembly), self._case.records, damped, self.request)
        tables = {key: getattr(spread, key) for key in _SPREAD}
        data = {name: {key: table.get(name) for key, table in tables.items()} for name in spread.ratio}
        plot = Plot("Ratios, record by record", spread.plot)
        return Part(data={"statistics": data}, sheets=sheets_of(spread), plots=[plot])
