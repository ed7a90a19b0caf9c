"""One local search over a space, with exact derivatives where a metric has them."""

from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from tmdctl.analysis.ledger import Ledger
from tmdctl.design.demand import Demand
from tmdctl.design.space import Space
from tmdctl.errors import UnstableError
from tmdctl.numerics.bundle import bundle
from tmdctl.numerics.minimax import Rows, Variables, minimax
from tmdctl.numerics.plant import STEP, Array, jacobian, nominal, stepped

_DIFFERENCE, _AMID_NOISE = 1e-5, 5e-3  # of a variable's scale; the latter where each trial has its own controller
_LEAST_LOG_LEVEL = -9.0
_LEVEL_SCALE = 0.5
_JUST_INSIDE = 1e-3  # below the onset, where the level starts, so that the start is stable

LedgerAt = Callable[[Space, Array, Sequence[Demand]], Ledger]


class Descent:
    """Lowers the largest row of the ``goals`` while the ``limits`` hold.

    An onset as the goal is one more variable, the logarithm of the level. That is then raised, with the poles'
    damping at that level as one more limit.
    """

    def __init__(self, space: Space, goals: Sequence[Demand], limits: Sequence[Demand], ledger_at: LedgerAt) -> None:
        self._space, self._ledger_at, self._count = space, ledger_at, len(space.start)
        self._raised = goals[0] if goals[0].top_level else None
        self._goals = [] if self._raised else goals
        self._limits = [*goals, *limits] if self._raised else limits
        self._demands = [*self._goals, *self._limits]
        self._point = b""
        self._rows: dict[Demand, Array] = {}
        self._bounds, self._level = np.zeros(0), np.zeros(0)

    def run(self, x: Array, *, tolerance: float, enough: float = -np.inf, zoom: float = 1.0) -> Array:
        """From ``x``, to a goal of ``enough`` at most. ``zoom`` shortens the first steps."""
        variables = Variables(x, *self._space.box, self._space.scale)
        if self._raised and self._raised.top_level:
            log_level = -self._raised.worst_row(self._ledger_at(self._space, x, [])) - _JUST_INSIDE
            bounds = _LEAST_LOG_LEVEL, np.log(self._raised.top_level)
            variables = variables.extended(log_level, bounds=bounds, scale=_LEVEL_SCALE)
        if self._values(variables.start) is None:
            return x
        variables = variables._replace(scale=zoom * variables.scale)
        if any(demand.is_kinked for demand in self._demands):
            found = bundle(self._values, self._slopes, variables, tolerance=tolerance)
        else:
            found = minimax(self._values, self._slopes, variables, tolerance=tolerance, enough=enough)
        return found[: self._count]

    def _evaluate(self, x: Array) -> None:
        """Exact derivatives cost little and are nearly always wanted. Differences wait until they are."""
        if self._point == x.tobytes():
            return
        steps = stepped(x)
        own, log_level = steps[:, : self._count], steps[:, -1:]
        exact = [demand for demand in self._demands if demand.differentiable]
        ledger = self._ledger_at(self._space, own, exact)
        rows = {demand: demand.rows(ledger, np.exp(log_level)[..., None]) for demand in exact}
        for demand, values in self._plain_rows(x).items():
            rows[demand] = values + 0j * x[:, None]
        self._point, self._rows = x.tobytes(), rows
        self._bounds, self._level = self._space.excess(self._space.values(own)), log_level

    def _plain_rows(self, x: Array) -> dict[Demand, Array]:
        """Of the demands that carry no derivatives."""
        inexact = [demand for demand in self._demands if not demand.differentiable]
        if not inexact:
            return {}
        ledger = self._ledger_at(self._space, x[: self._count], inexact)
        return {demand: demand.rows(ledger) for demand in inexact}

    def _gathered(self) -> Rows:
        goals = [-self._level] if self._raised else [self._rows[demand] for demand in self._goals]
        limits = [*(self._rows[demand] for demand in self._limits), self._bounds]
        return Rows(np.concatenate(goals, axis=-1), np.concatenate(limits, axis=-1))

    def _values(self, x: Array) -> Rows | None:
        try:
            self._evaluate(x)
        except UnstableError:
            return None
        rows = Rows(*map(nominal, self._gathered()))
        return rows if np.isfinite(np.concatenate(rows)).all() else None

    def _slopes(self, x: Array) -> Rows:
        self._evaluate(x)
        if not all(demand.differentiable for demand in self._demands):
            for index in range(self._count):
                self._add_differences(x, index)
        return Rows(*map(jacobian, self._gathered()))

    def _add_differences(self, x: Array, index: int) -> None:
        """Forwards in one variable, or backwards at a bound or where the system is unstable."""
        step = (_AMID_NOISE if self._space.freedom.synthesis else _DIFFERENCE) * self._space.scale[index]
        at_bound = x[index] + step > self._space.box[1][index]
        for signed in (-step,) if at_bound else (step, -step):
            with suppress(UnstableError):
                for demand, there in self._plain_rows(x + signed * np.eye(len(x))[index]).items():
                    here = self._rows[demand][index]
                    here.imag = STEP * np.nan_to_num((there - here.real) / signed, posinf=0, neginf=0)
                return
