"""The solver of each family of load."""

from collections.abc import Callable
from typing import Any

from tmdctl.analysis.history_solver import HistorySolver
from tmdctl.analysis.nonlinear.solver import NonlinearStationarySolver
from tmdctl.analysis.solver import Request, Solver
from tmdctl.analysis.stationary_solver import StationarySolver
from tmdctl.analysis.swept.solver import GAUGES, SweptSolver
from tmdctl.loads.cases import LoadCase
from tmdctl.model.assembly import Assembly

SOLVERS: dict[str, Callable[[Assembly, Any, Request], Solver]] = {
    "stationary": StationarySolver,
    "history": HistorySolver,
    **dict.fromkeys(GAUGES, SweptSolver),
}
NONLINEAR_SOLVERS: dict[str, Callable[[Assembly, Any, Request], Solver]] = {"stationary": NonlinearStationarySolver}
"""Of the families whose own solver takes linear systems only."""


def linear_solver_for(assembly: Assembly, case: LoadCase, request: Request) -> Solver:
    """Under anything but records, it takes the system to stay within its stops and its limits."""
    return SOLVERS[case.family](assembly, case, request)


def solver_for(assembly: Assembly, case: LoadCase, request: Request) -> Solver:
    if assembly.is_linear or case.family not in NONLINEAR_SOLVERS:
        return linear_solver_for(assembly, case, request)
    return NONLINEAR_SOLVERS[case.family](assembly, case, request)
