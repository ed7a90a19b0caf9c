"""The worst over a band, for every family of swept load."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from tmdctl.analysis.crowd_sway import sway_warnings
from tmdctl.analysis.limits import limit_warnings, watched_strokes
from tmdctl.analysis.nonlinear.solver import LinearisedSolver
from tmdctl.analysis.solver import Figures, Paths, Power, Request, Solver, Trace
from tmdctl.analysis.swept.gauges import CrossingGauge, Gauge, PeriodicGauge, StreamGauge
from tmdctl.analysis.swept.stepped import can_be_stepped, steady_power, steady_state
from tmdctl.display.parts import Part
from tmdctl.errors import ModelError
from tmdctl.loads.swept import PeriodicCase, SweptCase
from tmdctl.model.assembly import Assembly, Names
from tmdctl.numerics.plant import Array
from tmdctl.numerics.scan import Scan, distinct, scan

GAUGES: dict[str, type[Gauge[Any]]] = {"periodic": PeriodicGauge, "stream": StreamGauge, "crossing": CrossingGauge}

_ROUGH = 1e-3  # how closely a top is sought where each frequency takes many solutions
_DRAWN = 120  # frequencies of a plot, besides those of the search


class _LinearisedGauge(Gauge[SweptCase]):
    """Each frequency at its own level."""

    def _solver(self, frequency: float) -> LinearisedSolver:
        as_linear = partial(SweptSolver, gauge=GAUGES[self.case.family])  # within any force limit, and elastic
        return LinearisedSolver(self.assembly, self.case.at(frequency), self.request, as_linear)

    def _is_stepped(self, solver: LinearisedSolver) -> bool:
        return bool(solver.reasons) and can_be_stepped(self.case)

    def __call__(self, f: Array) -> tuple[Array, Array]:
        peak, rms = zip(*map(self._at, f.tolist()), strict=True)
        return np.vstack(peak), np.vstack(rms)

    def _at(self, frequency: float) -> tuple[Array, Array]:
        solver = self._solver(frequency)
        if self._is_stepped(solver):
            return steady_state(self.assembly, self.case, self.request.outputs, frequency)
        return solver.peak, solver.rms

    def grid(self) -> Array:
        """Its resonances lie between those of a damper that is free and of one that is held."""
        assembly, gauge, request = self.assembly, GAUGES[self.case.family], Request(("disp_mode_1",))
        grid = gauge(assembly.at_usual_motions(), self.case, request).grid()
        if assembly.laws is None or not assembly.laws.can_stick.any():
            return grid
        held = gauge(assembly.without_a_nonlinear_law(0.0).at_small_motions(), self.case, request)
        return distinct(np.union1d(grid, held.grid()))

    def reached(self) -> Array:
        return self._solver(self.case.band[0]).paths().reached

    def warnings(self, outputs: Names, frequency: float, *, peaks: bool) -> list[str]:
        """Of the whole band too, since a stop may be reached at another frequency than an output's worst."""
        at = [frequency]
        if self.assembly.dampers and self.case.band[0] < self.case.band[1]:
            strokes = Request(self.assembly.outputs("stroke_*"))
            at += SweptSolver(self.assembly, self.case, strokes).scan.frequency[: len(strokes.outputs)].tolist()
        usual = GAUGES[self.case.family](self.assembly.at_usual_motions(), self.case, Request(("disp_mode_1",)))
        notes = [note for each in at for note in self._warnings_at(each, outputs, peaks)]
        return [note for note in notes if not note.startswith("A harmonic reaches")] + usual.warnings(
            (), frequency, peaks=False
        )

    def _warnings_at(self, frequency: float, outputs: Names, peaks: bool) -> list[str]:
        solver = self._solver(frequency)
        if not self._is_stepped(solver):
            return solver.warnings(outputs, peaks=peaks)
        return [
            f"Where {' and '.join(solver.reasons)}, the steady state is simulated from rest. A load whose frequency "
            "drifts may hold a larger one."
        ]

    def power(self, frequency: float) -> Power:
        solver = self._solver(frequency)
        if self._is_stepped(solver):
            return steady_power(self.assembly, self.case, self.request.outputs, frequency)
        return solver.power(*self.request.outputs)


def gauge_for(assembly: Assembly, case: SweptCase, request: Request) -> Gauge[Any]:
    if assembly.is_linear or case.family == "crossing":
        return GAUGES[case.family](assembly, case, request)
    if isinstance(case, PeriodicCase) and case.beside:
        raise ModelError("A nonlinear system takes a sum of harmonic loads only if they have the same frequencies.")
    return _LinearisedGauge(assembly, case, request)


class SweptSolver(Solver):
    statistics = ("rms", "peak", "frequency")

    def __init__(
        self, assembly: Assembly, case: SweptCase, request: Request, gauge: type[Gauge[Any]] | None = None
    ) -> None:
        self.request = request
        self._assembly, self._case, self._kind = assembly, case, gauge
        self._gauge = (gauge or gauge_for)(assembly, case, request)

    @cached_property
    def _beside(self) -> list["SweptSolver"]:
        others = self._case.beside if isinstance(self._case, PeriodicCase) else ()
        return [SweptSolver(self._assembly, case, self.request) for case in others]

    def curves(self, f: Array) -> Array:
        """By frequency, the outputs' peaks and then their rms values."""
        peak, rms = self._gauge(f)
        power = 1 if self._may_meet else 2
        for other in self._beside:
            peak, rms = peak + other.peak, (rms**power + other.rms**power) ** (1 / power)
        return np.hstack([peak, rms])

    @cached_property
    def _may_meet(self) -> bool:
        """Whether two of the loads can drive one frequency, where their amplitudes add."""
        cases = [self._case, *(other._case for other in self._beside)]  # noqa: SLF001
        ranges = [np.outer(case.multiples, case.band) for case in cases]
        return any(
            ((one[:, :1] <= other[:, 1]) & (other[:, 0] <= one[:, 1:])).any()
            for index, one in enumerate(ranges)
            for other in ranges[:index]
        )

    @cached_property
    def scan(self) -> Scan:
        return scan(self.curves, self._gauge.grid(), 10 * self._case.roughness if self._assembly.is_linear else _ROUGH)

    @property
    def peak(self) -> Array:
        return self.scan.tops[:1, : len(self.request.outputs)]

    @property
    def rms(self) -> Array:
        return self.scan.tops[:1, len(self.request.outputs) :]

    @property
    def aero(self) -> None:
        return None

    def paths(self) -> Paths:
        return Paths(np.any([self._gauge.reached(), *(other.paths().reached for other in self._beside)], axis=0), {})

    def _frequency(self, output: str) -> float:
        return float(self.scan.frequency[self.request.outputs.index(output)])

    def where(self, output: str, statistic: str) -> str:
        column = self.request.outputs.index(output) + len(self.request.outputs) * (statistic == "rms")
        words = "" if self._case.variable == "frequency" else f"{self._case.variable} "
        return f"{words}{self.scan.frequency[column]:.4g} Hz"

    def warnings(self, outputs: Names, *, peaks: bool) -> list[str]:
        assembly, case = self._assembly, self._case
        worst = max(outputs, key=lambda name: self.peak[0, self.request.outputs.index(name)])
        notes = self._gauge.warnings(outputs, self._frequency(worst), peaks=peaks)
        notes += case.cautions(assembly, outputs) if case.cautions else []
        notes += sway_warnings(assembly, case.walkers(assembly.host), case.carried) if case.walkers else []
        if (strokes := watched_strokes(assembly)) and case.family != "crossing":
            notes += limit_warnings(
                assembly, SweptSolver(assembly, case, Request(strokes), self._kind).peak[0].tolist()
            )
        notes += [note for other in self._beside for note in other.warnings(outputs, peaks=peaks)]
        return list(dict.fromkeys(notes))

    def figures(self, output: str) -> dict[str, float]:
        column = self.request.outputs.index(output)
        return {
            "rms": float(self.rms[0, column]),
            "peak": float(self.peak[0, column]),
            "frequency": self._frequency(output),
        }

    def power(self, force: str, velocity: str) -> Power:
        """The largest of those at the frequencies where the force and the velocity have their tops."""
        pair = SweptSolver(self._assembly, self._case, Request((force, velocity)), self._kind)
        gauge = (self._kind or gauge_for)(self._assembly, self._case, pair.request)
        found = [gauge.power(each) for each in pair.scan.f[np.unique(pair.scan.rows[..., 1])].tolist()]
        own = np.array(Power.largest(found))
        for other in self._beside:
            own = np.sign(own) * (np.sqrt(np.abs(own)) + np.sqrt(np.abs(other.power(force, velocity)))) ** 2
        return Power(*own.tolist())

    def trace(self, outputs: Names, statistic: str) -> Trace:
        f, values = self.scan.f, self.scan.values
        if self._assembly.is_linear and self._case.family != "crossing":
            f = np.union1d(f, np.linspace(*self._case.band, _DRAWN))
            values = self.curves(f)
        first = len(self.request.outputs) * (statistic == "rms")
        columns = [first + self.request.outputs.index(name) for name in outputs]
        return Trace(f, values[:, columns].max(axis=1), f"{self._case.variable} (Hz)")

    def exhibits(self, outputs: Names, lead: str) -> Part:
        return Part()


@dataclass(eq=False)
class Hills(Figures):
    """For a search: each output's highest tops as members, since a good design has several that are equal.

    Given another system, its figures are taken where ``found`` has its tops.
    """

    found: SweptSolver
    request: Request
    gauge: type[Gauge[Any]] | None = None
    other: SweptSolver | None = None

    def of(self, assembly: Assembly, case: SweptCase, request: Request) -> "Hills":
        return replace(self, other=SweptSolver(assembly, case, request, self.gauge))

    @cached_property
    def _tops(self) -> Array:
        return self.found.scan.tops_of(self.other.curves) if self.other else self.found.scan.tops

    @property
    def peak(self) -> Array:
        return self._tops[:, : len(self.request.outputs)]

    @property
    def rms(self) -> Array:
        return self._tops[:, len(self.request.outputs) :]
