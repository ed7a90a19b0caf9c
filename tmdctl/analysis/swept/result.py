"""What `response` gives for a load that stands for a band of frequencies."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from tmdctl.analysis.outputs import BySignal, Outputs, bare_of, by_signal, chosen
from tmdctl.analysis.solver import Request
from tmdctl.analysis.swept.solver import SweptSolver
from tmdctl.display import figures
from tmdctl.display.sheets import Result, Sheet
from tmdctl.errors import ModelError
from tmdctl.loads.cases import cases_of
from tmdctl.loads.swept import SweptCase, SweptLoad
from tmdctl.model.assembly import Assembly
from tmdctl.model.signals import unit
from tmdctl.model.system import Source, assembly_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class SweptResponse(Result):
    """By output: the largest ``rms`` and ``peak`` over the load's band, and the ``frequency`` in Hz of that peak."""

    _assembly: Assembly
    _load: SweptLoad
    rms: BySignal[float]
    peak: BySignal[float]
    frequency: BySignal[float]
    warnings: tuple[str, ...]

    def _sheets(self) -> list[Sheet]:
        rows = [(name, unit(name), self.rms[name], self.peak[name], self.frequency[name]) for name in self.peak]
        return [Sheet("Response at the worst frequency", ["output", "unit", "rms", "peak", "at (Hz)"], rows, 2)]

    def plot(self, ax: "Axes | None" = None, *, output: str | None = None) -> "Axes":
        """An output's peak against the frequency in its worst case, beside the bare structure's."""
        (name,), curves = self._assembly.outputs(output or next(iter(self.peak)))[:1], []
        bare = bare_of(self._assembly, name)
        sides = {figures.BARE: assembly_of(bare), figures.DAMPED: self._assembly} if bare else {"": self._assembly}
        for label, assembly in sides.items():
            worst = max(_solvers(assembly, self._load, Request((name,))), key=lambda solver: solver.peak.max())
            x, y, variable = worst.trace((name,), "peak")
            curves.append(figures.Curve(x, y, label, "-" if len(x) > 1 else "o", label == figures.BARE))
        return figures.lines(ax, curves, variable, figures.quantity(f"peak of {name}", unit(name)))


def _solvers(assembly: Assembly, load: SweptLoad, request: Request) -> list[SweptSolver]:
    return [SweptSolver(assembly, case, request) for case in cases_of(load) if isinstance(case, SweptCase)]


def swept_response(source: Source, load: SweptLoad, outputs: Outputs) -> SweptResponse:
    if not isinstance(source, Assembly):
        raise ModelError("This load needs a System. For a python-control model, use its frequency_response.")
    names = chosen(source, outputs)
    if outputs is None:
        reached = np.any([solver.paths().reached for solver in _solvers(source, load, Request(names))], axis=0)
        names = tuple(np.array(names)[reached].tolist()) or names
    solvers = _solvers(source, load, Request(names))
    by_case = [[solver.figures(name) for solver in solvers] for name in names]
    worst = [max(found, key=lambda each: each["peak"]) for found in by_case]
    rms = by_signal(names, (max(each["rms"] for each in found) for found in by_case))
    peak, frequency = (by_signal(names, (each[key] for each in worst)) for key in ("peak", "frequency"))
    notes = dict.fromkeys(note for solver in solvers for note in solver.warnings(names, peaks=True))
    return SweptResponse(source, load, rms, peak, frequency, tuple(notes))
