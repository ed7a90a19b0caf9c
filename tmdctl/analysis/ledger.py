"""One system, and everything that has been solved on it, so that nothing is solved twice."""

from collections.abc import Callable, Hashable
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import Any, TypeVar

from tmdctl.analysis.solver import Figures, Request, Solver
from tmdctl.analysis.solvers import solver_for
from tmdctl.loads.cases import LoadCase
from tmdctl.model.assembly import Assembly, Names
from tmdctl.model.span import Aero
from tmdctl.model.system import System, system_of
from tmdctl.numerics.plant import Array

T = TypeVar("T")


@dataclass(eq=False)
class Ledger:
    """Checks, tables and the sizing of one system share one of these."""

    assembly: Assembly
    executor: Executor | None = None
    solve: Callable[[Assembly, LoadCase, Request], Figures] = solver_for
    whole: Callable[[], Assembly] | None = None
    """Where ``assembly`` holds a search's arrays only, this gives it with its dampers."""
    _expected: dict[LoadCase, Names] = field(default_factory=dict)
    _known: dict[Hashable, Any] = field(default_factory=dict)

    def __reduce__(self) -> tuple[type["Ledger"], tuple[Assembly]]:
        return Ledger, (self.assembly,)

    def remembered(self, key: Hashable, work: Callable[[], T]) -> T:
        if key not in self._known:
            self._known[key] = work()
        found: T = self._known[key]
        return found

    def expect(self, case: LoadCase, outputs: Names) -> None:
        """Have these outputs solved along with any others under that case, since they will be asked for."""
        self._expected[case] = tuple(dict.fromkeys((*self.expected(case), *outputs)))

    def expected(self, case: LoadCase) -> Names:
        return self._expected.get(case, ())

    def detuned(self, factor: float) -> Assembly:
        return self.remembered(("detuned", factor), lambda: self.assembly.detuned(factor))

    def trial(self, case: LoadCase, factor: float = 1.0, speed: float = 0.0) -> "Trial":
        """With the frequencies times ``factor``, and at a wind speed, where 0 stands for the case's own."""
        return self.remembered(("trial", case, factor, speed), lambda: Trial(self, case, factor, speed))


class Trial:
    """The system at one detuning, under one case at one speed. This is what a metric reads.

    Attributes
    ----------
    assembly, case
        As detuned, and at that speed.
    """

    def __init__(self, ledger: Ledger, listed: LoadCase, factor: float, speed: float) -> None:
        self._ledger, self._listed, self._factor, self._speed = ledger, listed, factor, speed
        self._solvers: list[Figures] = []
        self.assembly = ledger.detuned(factor)
        self.case = listed.at_speed(speed) if speed else listed

    @property
    def aero(self) -> Aero | None:
        """The air in which the system must be stable."""
        return self.case.aero(self.assembly.host)

    def system(self) -> System:
        """As a user's own function takes it. It is never stepped."""
        whole = self._ledger.whole
        return system_of(whole().detuned(self._factor) if whole else self.assembly)

    def remembered(self, key: Hashable, work: Callable[[], T]) -> T:
        return self._ledger.remembered((self, key), work)

    def among(self, members: tuple[int, ...]) -> "Trial":
        return self._ledger.trial(self._listed.among(members), self._factor, self._speed)

    def under(self, case: LoadCase, speed: float = 0.0) -> "Trial":
        """The same system at the same detuning, under another case."""
        return self._ledger.trial(case, self._factor, speed)

    def peak(self, outputs: Names, substeps: int | None = None) -> Array:
        """Indexed by member and output. Only a list of records has several members."""
        solver = self._figures(outputs, substeps)
        return solver.peak[..., [solver.request.outputs.index(name) for name in outputs]]

    def rms(self, outputs: Names, substeps: int | None = None) -> Array:
        """Indexed like `peak`."""
        solver = self._figures(outputs, substeps)
        return solver.rms[..., [solver.request.outputs.index(name) for name in outputs]]

    def rate(self, outputs: Names) -> Array:
        """Of upcrossings in Hz, indexed like `peak`."""
        solver = self._figures(outputs, None)
        return solver.rate[..., [solver.request.outputs.index(name) for name in outputs]]

    def where(self, output: str, statistic: str, substeps: int | None = None) -> str:
        return self._figures((output,), substeps).where(output, statistic)

    def solver(self, outputs: Names, substeps: int | None = None) -> Solver:
        """One that has these outputs, and maybe more. A search's trials have figures only."""
        found = self._figures(outputs, substeps)
        assert isinstance(found, Solver)
        return found

    def _figures(self, outputs: Names, substeps: int | None) -> Figures:
        for solver in self._solvers:
            if solver.request.substeps == substeps and set(outputs) <= set(solver.request.outputs):
                return solver
        done = {name for solver in self._solvers for name in solver.request.outputs}
        others = [name for name in self._ledger.expected(self._listed) if name not in done]
        request = Request(tuple(dict.fromkeys((*outputs, *others))), substeps, self._ledger.executor)
        sharing = self._solvers[0].asked(request) if self._solvers else None
        self._solvers.append(sharing or self._ledger.solve(self.assembly, self.case, request))
        return self._solvers[-1]
