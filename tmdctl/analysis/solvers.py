"""The solver of each family of load."""

from collections.abc import Callable
from typing import Any

from tmdctl.analysis.history_solver import HistorySolver
from tmdctl.analysis.solver import Request, Solver
from tmdctl.analysis.stationary_solver import StationarySolver
from tmdctl.loads.cases import LoadCase
from tmdctl.model.assembly import Assembly

SOLVERS: dict[str, Callable[[Assembly, Any, Request], Solver]] = {
    "stationary": StationarySolver,
    "history": HistorySolver,
}


def solver_for(assembly: Assembly, case: LoadCase, request: Request) -> Solver:
    return SOLVERS[case.family](assembly, case, request)
