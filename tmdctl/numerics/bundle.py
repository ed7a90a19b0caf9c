"""The least of the largest of several kinked functions, under kinked limits.

A peak under a record has a kink wherever another crest becomes the highest, and a line search fails at each. Here every
point that is tried leaves its tangent planes, and a linear program steps to their lowest corner within a trust region.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog

from tmdctl.numerics.minimax import PENALTY, SLACK, Rows, Variables
from tmdctl.numerics.plant import Array

_FIRST_RADIUS, _LEAST_RADIUS, _GREATEST_RADIUS = 0.25, 2e-3, 2.0  # in scales
_REMEMBERED = 3.0  # radii from the centre, within which a point's planes still count
_INSIDE = 3 * SLACK  # planes lie below a convex limit, so a step aims this far inside it
_EXCESS_PRICE = 1e3  # so high that the limits come first
_POOR, _GOOD = 0.05, 0.6  # of the gain that was foretold: a step is taken above the one, and lengthened above the other


class _Tangents(NamedTuple):
    """At one point, in scales from the start."""

    point: Array
    values: Rows
    slopes: Rows

    def merit(self, penalty: float) -> float:
        return float(self.values.goals.max() + penalty * (self.values.limits + _INSIDE).max(initial=0.0))


class _Step(NamedTuple):
    to: Array
    merit: float  # as the planes foretell it
    penalty: float  # what an excess over a limit is worth in the goal there


def bundle(
    values: Callable[[Array], Rows | None], slopes: Callable[[Array], Rows], variables: Variables, *, tolerance: float
) -> Array:
    """The best point met. The start must have a value, but need not meet the limits."""
    start, low, high, scale = variables
    box = np.column_stack([low - start, high - start]) / scale[:, None]

    def tangents_at(point: Array) -> _Tangents | None:
        x = np.clip(start + scale * point, low, high)
        rows = values(x)
        return rows and _Tangents(point, rows, Rows(*(part * scale for part in slopes(x))))

    centre = tangents_at(np.zeros(len(start)))
    assert centre is not None
    tried, radius = [centre], _FIRST_RADIUS
    for _ in range(30 + 15 * len(start)):
        near = [each for each in tried if np.abs(each.point - centre.point).max() <= _REMEMBERED * radius]
        step = _lowest_corner(centre, near, np.clip(box - centre.point[:, None], -radius, radius))
        foretold = centre.merit(step.penalty) - step.merit
        is_mending = centre.values.rank[0] and step.penalty < _EXCESS_PRICE
        if (foretold < tolerance and not is_mending) or radius < _LEAST_RADIUS:
            break
        length, there = np.abs(step.to - centre.point).max(), tangents_at(step.to)
        tried += [there] if there else []
        gained = centre.merit(step.penalty) - there.merit(step.penalty) if there else -np.inf
        if there and gained > _POOR * foretold:
            centre = there
            radius = min(max(radius, 2 * length), _GREATEST_RADIUS) if gained > _GOOD * foretold else radius
        else:
            radius = max(0.6 * length, 0.3 * radius)
    best = min(tried, key=lambda each: each.values.rank)
    return np.asarray(np.clip(start + scale * best.point, low, high))


def _lowest_corner(centre: _Tangents, near: list[_Tangents], box: Array) -> _Step:
    """The variables of the linear program are the step, the goals' lid, and the limits' excess."""
    (goals, goal_slopes), (limits, limit_slopes) = (_planes(centre, near, side) for side in (0, 1))
    is_limit = np.arange(len(goals) + len(limits)) >= len(goals)
    level = centre.values.goals.max()
    found = linprog(
        np.append(np.zeros(len(box)), [1.0, _EXCESS_PRICE]),
        A_ub=np.column_stack([np.vstack([goal_slopes, limit_slopes]), -1.0 * ~is_limit, -1.0 * is_limit]),
        b_ub=-np.append(goals - level, limits + _INSIDE),
        bounds=[*box.tolist(), (None, None), (0, None)],
    )
    if not found.success:
        return _Step(centre.point, np.inf, _EXCESS_PRICE)
    lid, excess = found.x[-2:]
    penalty = float(np.clip(-2 * found.ineqlin.marginals[is_limit].sum(), PENALTY, _EXCESS_PRICE))
    return _Step(centre.point + found.x[:-2], level + lid + penalty * excess, penalty)


def _planes(centre: _Tangents, near: list[_Tangents], side: int) -> tuple[Array, Array]:
    """Their heights at the centre, and their slopes. One that passes above its own function there is mirrored below."""
    here = centre.values[side]
    heights = [each.values[side] + each.slopes[side] @ (centre.point - each.point) for each in near]
    return (here - np.abs(here - np.array(heights))).ravel(), np.vstack([each.slopes[side] for each in near])
