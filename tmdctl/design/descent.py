"""One run of `minimax` over a space, with exact derivatives where a metric has them."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from tmdctl.design.demand import Demand
from tmdctl.design.space import Space
from tmdctl.errors import UnstableError
from tmdctl.metrics.metric import Custom
from tmdctl.metrics.poles import CriticalSpeed
from tmdctl.model.assembly import Assembly
from tmdctl.numerics.minimax import Rows, minimax
from tmdctl.numerics.plant import STEP, Array, jacobian, nominal, stepped

_DIFFERENCE = 1e-5
_IDLE = 0.4  # a scenario this far below the worst is not worth differences


def assembly_for(demands: Sequence[Demand], space: Space, x: Array) -> Assembly:
    """A user's function gets a whole system, and the others arrays only."""
    if any(isinstance(demand.metric, Custom) for demand in demands):
        return space.freedom.built(space.drafts(x))._assembly
    return space.assembly(space.values(x))


class Descent:
    """A critical speed as the goal is one more variable, the logarithm of that speed."""

    def __init__(self, space: Space, goals: Sequence[Demand], limits: Sequence[Demand]) -> None:
        self._space, self._size, self._first = space, len(space.start), goals[0]
        self._racing = goals[0].onset and goals[0].limit is None
        self._goals, self._limits = ([], [*goals, *limits]) if self._racing else (goals, limits)
        self._point, self._rows = b"", dict[Demand | str, Array]()

    def run(self, x: Array, tolerance: float, enough: float, zoom: float) -> Array:
        space, metric = self._space, self._first.metric
        (low, high), scale = space.box, space.scale
        if self._racing and isinstance(metric, CriticalSpeed):
            speed, top = -self._first.held(assembly_for([], space, x)) - 1e-3, np.log(1.05 * metric.max_speed)
            x, low, high, scale = (np.append(*pair) for pair in ((x, speed), (low, -9), (high, top), (scale, 0.5)))
        kinked = any(demand.metric._rough for demand in (*self._goals, *self._limits))
        if self._values(x) is not None:
            x = minimax(
                self._values,
                self._slopes,
                x,
                (low, high),
                zoom * scale,
                tolerance=tolerance,
                enough=enough,
                kinked=kinked,
            )
        return x[: self._size]

    def _evaluate(self, x: Array) -> None:
        """Exact derivatives cost little and are nearly always wanted. Differences wait until they are."""
        if self._point != x.tobytes():
            steps = stepped(x)
            values = self._space.values(steps[:, : self._size])
            assembly, speed = self._space.assembly(values), np.exp(steps[:, -1, None, None])
            rows: dict[Demand | str, Array] = {"speed": -steps[:, -1:], "bounds": self._space.excess(values)}
            for demand in (*self._goals, *self._limits):
                rows[demand] = (
                    demand.rows(assembly, speed) if demand.exact else self._plain(demand, x) + 0j * x[:, None]
                )
            self._point, self._rows = x.tobytes(), rows

    def _gathered(self) -> Rows:
        sides: list[list[Demand | str]] = [[*self._goals] or ["speed"], [*self._limits, "bounds"]]
        return Rows(*(np.concatenate([self._rows[key] for key in side], axis=-1) for side in sides))

    def _plain(self, demand: Demand, x: Array) -> Array:
        return demand.rows(assembly_for([demand], self._space, x[: self._size]))

    def _values(self, x: Array) -> Rows | None:
        try:
            self._evaluate(x)
        except UnstableError:
            return None
        rows = Rows(*map(nominal, self._gathered()))
        return rows if np.isfinite(np.concatenate(rows)).all() else None

    def _slopes(self, x: Array) -> Rows:
        self._evaluate(x)
        for demand in (*self._goals, *self._limits):
            if not demand.exact:
                here = nominal(self._rows[demand])
                self._rows[demand] = here + 1j * STEP * self._differences(demand, x, here)
        return Rows(*map(jacobian, self._gathered()))

    def _differences(self, demand: Demand, x: Array, here: Array) -> Array:
        space, table = self._space, here.reshape(len(demand.scenarios), -1)
        active = np.flatnonzero(table.max(axis=1) >= table.max() - _IDLE)
        demand, slopes = (
            replace(demand, scenarios=[demand.scenarios[i] for i in active]),
            np.zeros((len(x), *table.shape)),
        )
        for i, step in enumerate(_DIFFERENCE * space.scale):
            for signed in (step, -step) if x[i] + step <= space.box[1][i] else (-step,):
                with suppress(UnstableError):
                    there = self._plain(demand, x + signed * np.eye(len(x))[i]).reshape(len(active), -1)
                    slopes[i, active] = np.nan_to_num((there - table[active]) / signed, posinf=0, neginf=0)
                    break
        return slopes.reshape(len(x), -1)
