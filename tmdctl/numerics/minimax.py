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

_WALL = 1e3
_STIFFNESS = 20.0
_REACH = 1.5


class Rows(NamedTuple):
    """The goals, whose largest is minimised, and the limits, which must not be positive; or their Jacobians."""

    goals: Array
    limits: Array

    @property
    def rank(self) -> tuple[bool, float]:
        """Points that meet the limits come first, by their goal, and then the others by their excess."""
        excess = self.limits.max(initial=0.0)
        return (True, float(excess)) if excess > SLACK else (False, float(self.goals.max()))


class _Enough(Exception):
    pass


def minimax(
    values: Callable[[Array], Rows | None],
    slopes: Callable[[Array], Rows],
    start: Array,
    box: tuple[Array, Array],
    scale: Array,
    *,
    tolerance: float,
    enough: float = -np.inf,
    kinked: bool = False,
) -> Array:
    """The best point met by SLSQP, which is never worse than ``start``.

    ``values`` gives None where there is no value, as for an unstable system; ``start`` must have one. A step of
    ``scale`` in each variable should matter about as much. The search stops early at a goal below ``enough``.
    Under limits it goes only so far from the start, so call it again while it gains. With ``kinked`` functions it
    gives up when it stalls.
    """
    first = values(start)
    assert first is not None
    best, n = (first.rank, start), len(start)
    wall = Rows(first.goals + _WALL, np.full(len(first.limits), _WALL))
    known: dict[bytes, Rows] = {np.zeros(n).tobytes(): first}
    gradients: dict[bytes, Rows] = {}
    merits, lately, patience = [np.inf], [first.rank], 25 + 2 * n if kinked else 10**6

    def point(y: Array) -> Array:
        x, near = start + scale * y[:n], 1e-11 * scale
        return np.where(x < box[0] + near, box[0], np.where(x > box[1] - near, box[1], x))

    def at(y: Array) -> Rows:
        nonlocal best
        if (key := y[:n].tobytes()) not in known:
            known[key] = rows = (np.isfinite(y).all() and values(point(y))) or wall
            if rows is not wall and rows.rank < best[0]:
                best = rows.rank, point(y)
            merits.append(min(merits[-1], rows.goals.max() + 3 * rows.limits.max(initial=0.0)))
            # At a kink the line search fails over and over, and SLSQP does not notice.
            stalled = (
                len(merits) > patience
                and merits[-patience] - merits[-1] < tolerance
                and not (best[0][0], best[0][1] + tolerance) < lately[-patience]
            )
            lately.append(best[0])
            if stalled or best[0] < (False, enough):
                raise _Enough
        return known[key]

    def slope(y: Array) -> Rows:
        if at(y) is wall:
            raise _Enough
        if (key := y[:n].tobytes()) not in gradients:
            gradients.clear()
            gradients[key] = Rows(*(part * scale for part in slopes(point(y))))
        return gradients[key]

    reach = _REACH if len(first.limits) and enough == -np.inf else np.inf
    bounds = list(zip(*(np.clip((end - start) / scale, -reach, reach) for end in box), strict=True))
    with suppress(_Enough), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        _solve(lambda y: _stiffened(at(y)), lambda y: _stiffened_slopes(at(y), slope(y)), first, bounds, tolerance)
    return best[1]


def _stiffened(rows: Rows) -> Rows:
    """A limit's excess levels off as a damper shrinks to nothing, so SLSQP would give it up for an ever lighter one."""
    return Rows(rows.goals, rows.limits + _STIFFNESS * rows.limits.clip(0, 10) ** 2)


def _stiffened_slopes(rows: Rows, slopes: Rows) -> Rows:
    return Rows(slopes.goals, slopes.limits * (1 + 2 * _STIFFNESS * rows.limits.clip(0, 10))[:, None])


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
            "fun": lambda y: lid * y[n] - np.concatenate(at(y)),
            "jac": lambda y: np.column_stack([-np.vstack(slope(y)), lid]),
        },
        options=options,
    )
