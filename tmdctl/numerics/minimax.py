"""The least of the largest of several smooth functions, under smooth limits."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from tmdctl.numerics.plant import Array

SLACK = 1e-5
"""A limit up to this is met."""

PENALTY = 3.0
"""What a unit of excess over a limit is worth in the goal. A response falls about as the cube root of the mass."""

_WALL = 1e3  # the rows where there is no value, which turns the line search back
_STIFFNESS = 20.0  # an excess levels off as a damper vanishes, so without it SLSQP gives the limit up for lightness
_REACH = 1.5  # in scales from the start, under limits, whose linearisation is poor further out
_PATIENCE = 10  # evaluations without gain, besides three for each variable


class Variables(NamedTuple):
    """A step of ``scale`` in each should matter about as much."""

    start: Array
    low: Array
    high: Array
    scale: Array

    def extended(self, start: float, *, bounds: tuple[float, float], scale: float) -> "Variables":
        return Variables(*(np.append(column, more) for column, more in zip(self, (start, *bounds, scale), strict=True)))


class Rows(NamedTuple):
    """The goals, whose largest is minimised, and the limits, which must not be positive; or their Jacobians."""

    goals: Array
    limits: Array

    @property
    def rank(self) -> tuple[bool, float]:
        """Points that meet the limits come first, by their goal, and then the others by their excess."""
        excess = self.limits.max(initial=0.0)
        return (True, float(excess)) if excess > SLACK else (False, float(self.goals.max()))

    @property
    def merit(self) -> float:
        return float(self.goals.max() + PENALTY * self.limits.max(initial=0.0))


def minimax(
    values: Callable[[Array], Rows | None],
    slopes: Callable[[Array], Rows],
    variables: Variables,
    *,
    tolerance: float,
    enough: float = -np.inf,
) -> Array:
    """The best point met by SLSQP, which is never worse than the start.

    ``values`` gives None where there is no value, as for an unstable system; the start must have one. The search
    stops early at a goal below ``enough``. Under limits it goes only so far from the start, so call it again while it
    gains. It gives up when it stalls, as at a kink or in rounding noise.
    """
    patience = _PATIENCE + 3 * len(variables.start)
    run = _Run(values, slopes, variables, tolerance, enough, patience)
    reach = _REACH if len(run.first.limits) and enough == -np.inf else np.inf
    low, high = (np.clip((end - variables.start) / variables.scale, -reach, reach) for end in variables[1:3])
    with suppress(_Enough), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        _solve(run.rows, run.slopes, run.first, list(zip(low, high, strict=True)), tolerance)
    return run.best


class _Enough(Exception):
    pass


class _Run:
    """The functions as SLSQP sees them: of steps from the start, in scales. It remembers the best point."""

    def __init__(
        self,
        values: Callable[[Array], Rows | None],
        slopes: Callable[[Array], Rows],
        variables: Variables,
        tolerance: float,
        enough: float,
        patience: float,
    ) -> None:
        first = values(variables.start)
        assert first is not None
        self._values, self._slopes, self._variables = values, slopes, variables
        self._tolerance, self._enough, self._patience = tolerance, enough, patience
        self.first, self.best, self._best_rank = first, variables.start, first.rank
        self._wall = Rows(first.goals + _WALL, np.full(len(first.limits), _WALL))
        self._known = {np.zeros(len(variables.start)).tobytes(): first}
        self._last_slopes: dict[bytes, Rows] = {}
        self._marks, self._idle = (np.inf, first.rank), 0

    def _point(self, steps: Array) -> Array:
        start, low, high, scale = self._variables
        x, near = start + scale * steps, 1e-11 * scale
        return np.where(x < low + near, low, np.where(x > high - near, high, x))

    def _plain(self, steps: Array) -> Rows:
        if (key := steps.tobytes()) not in self._known:
            rows = self._values(self._point(steps)) if np.isfinite(steps).all() else None
            self._known[key] = rows or self._wall
            if rows and rows.rank < self._best_rank:
                self.best, self._best_rank = self._point(steps), rows.rank
            if self._has_stalled(self._known[key]) or self._best_rank < (False, self._enough):
                raise _Enough
        return self._known[key]

    def _has_stalled(self, rows: Rows) -> bool:
        """At a kink the line search fails over and over, and SLSQP does not notice."""
        merit, rank = self._marks
        fails, badness = self._best_rank
        if rows.merit < merit - self._tolerance or (fails, badness + self._tolerance) < rank:
            self._marks, self._idle = (min(merit, rows.merit), self._best_rank), 0
        else:
            self._idle += 1
        return self._idle >= self._patience

    def rows(self, steps: Array) -> Rows:
        goals, limits = self._plain(steps)
        return Rows(goals, limits + _STIFFNESS * limits.clip(0, 10) ** 2)

    def slopes(self, steps: Array) -> Rows:
        if (rows := self._plain(steps)) is self._wall:
            raise _Enough
        if (key := steps.tobytes()) not in self._last_slopes:
            goals, limits = (part * self._variables.scale for part in self._slopes(self._point(steps)))
            self._last_slopes = {key: Rows(goals, limits * (1 + 2 * _STIFFNESS * rows.limits.clip(0, 10))[:, None])}
        return self._last_slopes[key]


def _solve(
    at: Callable[[Array], Rows],
    slope: Callable[[Array], Rows],
    first: Rows,
    bounds: list[tuple[float, float]],
    tolerance: float,
) -> None:
    n = len(bounds)
    options = {"ftol": tolerance, "maxiter": 40 + 6 * n}
    if len(first.goals) == 1:
        limits = {"type": "ineq", "fun": lambda y: -at(y).limits, "jac": lambda y: -slope(y).limits}
        minimize(
            lambda y: at(y).goals[0],
            np.zeros(n),
            jac=lambda y: slope(y).goals[0],
            method="SLSQP",
            bounds=bounds,
            constraints=[limits] if len(first.limits) else [],
            options=options,
        )
        return
    # Epigraph form: one more variable stays above every goal, and is minimised.
    lid = np.concatenate([np.ones(len(first.goals)), np.zeros(len(first.limits))])
    minimize(
        lambda y: y[n],
        np.append(np.zeros(n), first.goals.max()),
        jac=lambda y: np.eye(n + 1)[n],
        method="SLSQP",
        bounds=[*bounds, (None, None)],
        constraints={
            "type": "ineq",
            "fun": lambda y: lid * y[n] - np.concatenate(at(y[:n])),
            "jac": lambda y: np.column_stack([-np.vstack(slope(y[:n])), lid]),
        },
        options=options,
    )
