"""The solver for records."""

from contextlib import suppress
from functools import cached_property, partial

import numpy as np

from tmdctl.analysis.history import Run, Simulation, run_records, simulation_from
from tmdctl.analysis.runner import Runner
from tmdctl.analysis.solver import Paths, Power, Request, Solver
from tmdctl.analysis.statistics import statistics_of
from tmdctl.display.parts import Part, Plot
from tmdctl.display.sheets import sheets_of
from tmdctl.errors import ModelError
from tmdctl.loads.timeline import RecordCase, timeline_of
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
        return Runner(self._assembly, self.request.outputs).rms(self._case.records)

    @property
    def aero(self) -> Aero | None:
        return self._case.aero(self._assembly.host)

    def paths(self) -> Paths:
        runner = Runner(self._assembly, self.request.outputs, checked=False)
        for timeline in map(timeline_of, self._case.records):
            runner.plant(timeline.samples(self._assembly).inputs, timeline.wind)
        return Paths(runner.reached(), {})

    def warnings(self, outputs: Names, *, peaks: bool) -> list[str]:
        return self._run.audit.warnings(self._assembly, outputs, peaks=peaks)

    def figures(self, output: str) -> dict[str, float]:
        column = self.request.outputs.index(output)
        peaks = self.peak[:, column]
        return {"rms": self.rms[:, column].mean(), "peak": peaks.mean(), "largest": peaks.max()}

    def _simulation(self, outputs: Names) -> Simulation:
        return simulation_from(self._assembly, self._case.records, self._run, outputs)

    def power(self, force: str, velocity: str) -> Power:
        """At the samples."""
        runner = Runner(self._assembly, (force, velocity))
        found = []
        for record in self._case.records:
            history, count = runner.whole_history(record)
            power = history.prod(axis=0)
            found.append((power[:count].mean(), np.sqrt(np.mean(power[:count] ** 2)), np.abs(power).max()))
        return Power(*(float(max(column, key=abs)) for column in zip(*found, strict=True)))

    def exhibits(self, outputs: Names, lead: str) -> Part:
        simulation, several = self._simulation(outputs), len(self._case.records) > 1
        caption = f"History of {lead} in the worst record" if several else f"History of {lead}"
        part = Part(plots=[Plot(caption, partial(simulation.plot, output=lead))])
        part.plots.append(Plot("Peaks along the height", simulation.plot_peaks))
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
