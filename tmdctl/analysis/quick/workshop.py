"""Chooses the quickest solver that serves each trial, and keeps what all the trials of a search share."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np

from tmdctl.analysis.nonlinear.solver import Linearised
from tmdctl.analysis.quick.crossings import EnvelopeGauge
from tmdctl.analysis.quick.records import AtOneStep, ConvolvingSolver, ResampledRecords
from tmdctl.analysis.quick.spectra import HostSolver, SolvedHost, has_ports_for
from tmdctl.analysis.solver import Figures, Request
from tmdctl.analysis.solvers import linear_solver_for
from tmdctl.analysis.swept.solver import Hills, SweptSolver
from tmdctl.loads.cases import LoadCase
from tmdctl.loads.excitation import SpectralCase
from tmdctl.loads.swept import SweptCase
from tmdctl.loads.timeline import RecordCase
from tmdctl.model.assembly import Assembly
from tmdctl.model.host import Host
from tmdctl.numerics.memory import Recent
from tmdctl.numerics.plant import STEP, Array

_DIFFERENCE = 1e-6  # in a variable, which is a logarithm or a length in metres
_COARSE_DIFFERENCE = 3e-3  # on the kernel, whose peaks have small kinks wherever a link's event passes a step
_KEPT = 32  # solved hosts, each of which may take tens of megabytes


@dataclass(eq=False)
class Workshop:
    """``trusted`` is cleared if the quick solvers prove far from the true ones, which then take over."""

    host: Host
    trusted: bool = True
    kept: Recent = field(default_factory=lambda: Recent(_KEPT))

    def __reduce__(self) -> tuple[type["Workshop"], tuple[Host, bool]]:
        return Workshop, (self.host, self.trusted)

    def solver_for(self, assembly: Assembly, case: LoadCase, request: Request) -> Figures:
        """It carries the derivatives of stepped dampers under any load. Nonlinear ones are linearised if possible."""
        if isinstance(case, SweptCase):
            return _by_hills(self, assembly, case, request)
        if isinstance(case, RecordCase) and assembly.needs_the_kernel:
            if assembly.is_stepped:
                return _Differenced(assembly, case, request, AtOneStep, _COARSE_DIFFERENCE)
            return AtOneStep(assembly, case, request)
        if not assembly.is_linear:
            return Linearised(assembly, case, request, self._linear_solver_for)
        return self._linear_solver_for(assembly, case, request)

    def _linear_solver_for(self, assembly: Assembly, case: LoadCase, request: Request) -> Figures:
        quicker = _QUICKER.get(case.family)
        quick = quicker(self, assembly, case, request) if quicker and self.trusted else None
        return quick or _plain(assembly, case, request)


def _by_hills(workshop: Workshop, assembly: Assembly, case: SweptCase, request: Request) -> Figures:
    """A top does not move to first order, so its derivatives are taken where it stands."""
    is_quick = case.family == "crossing" and workshop.trusted and not assembly.needs_the_kernel
    gauge = EnvelopeGauge if is_quick else None
    hills = Hills(SweptSolver(assembly.nominal(), case, request, gauge), request, gauge)
    if not assembly.is_stepped:
        return hills
    return _Differenced(assembly, case, request, hills.of, _DIFFERENCE if assembly.is_linear else _COARSE_DIFFERENCE)


def _by_solved_host(workshop: Workshop, assembly: Assembly, case: SpectralCase, request: Request) -> Figures | None:
    if not (SolvedHost.may_serve(assembly, case) and has_ports_for(assembly, request.outputs)):
        return None
    solved = workshop.kept.remembered((case, assembly.host.omega[0]), lambda: SolvedHost(assembly.host, case))
    return HostSolver(assembly, case, request, solved) if solved.serves(assembly.links) else None


def _by_convolution(workshop: Workshop, assembly: Assembly, case: RecordCase, request: Request) -> Figures | None:
    follows = request.substeps is None
    records = workshop.kept.remembered(
        (case, follows), lambda: ResampledRecords(workshop.host, case, follows_tails=follows)
    )
    if not records.are_plain or not (convolver := records.convolver_for(assembly, request.outputs)):
        return None
    return ConvolvingSolver(assembly, request, records.inputs, convolver, _plain(assembly, case, request))


_QUICKER: dict[str, Callable[[Workshop, Assembly, Any, Request], Figures | None]] = {
    "stationary": _by_solved_host,
    "history": _by_convolution,
}


def _plain(assembly: Assembly, case: LoadCase, request: Request) -> Figures:
    if assembly.is_stepped and not case.differentiable:
        return _Differenced(assembly, case, request, linear_solver_for, _DIFFERENCE)
    return linear_solver_for(assembly, case, request)


@dataclass(eq=False)
class _Differenced(Figures):
    """A solver once for each variable, where it cannot carry steps itself."""

    assembly: Assembly
    case: LoadCase
    request: Request
    solve: Callable[[Assembly, Any, Request], Figures]
    difference: float

    @cached_property
    def _solvers(self) -> list[Figures]:
        def moved(variable: int, array: Array) -> Array:
            return np.asarray(array[variable].real + self.difference / STEP * array[variable].imag)

        assemblies = [self.assembly.mapped(partial(moved, index)) for index in range(len(self.assembly.links.omega))]
        return [self.solve(each, self.case, self.request) for each in (self.assembly.nominal(), *assemblies)]

    def _stepped(self, tables: list[Array]) -> Array:
        return np.asarray(tables[0] + 1j * STEP * (np.array(tables[1:]) - tables[0]) / self.difference)

    @cached_property
    def peak(self) -> Array:
        return self._stepped([solver.peak for solver in self._solvers])

    @cached_property
    def rms(self) -> Array:
        return self._stepped([solver.rms for solver in self._solvers])

    @cached_property
    def rate(self) -> Array:
        return self._stepped([solver.rate for solver in self._solvers])
