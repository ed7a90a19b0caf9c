"""The largest value of a function over a box: a grid finds the hills, and a local search their tops."""

import itertools
from collections.abc import Callable, Sequence

import numpy as np
from scipy.ndimage import maximum_filter
from scipy.optimize import minimize_scalar

from tmdctl.numerics.plant import Array

_MOST_HILLS = 4


def largest(function: Callable[..., float], grids: Sequence[Array]) -> tuple[float, ...]:
    """The point in the span of ``grids`` at which ``function``, of one argument for each, is largest."""
    points = list(itertools.product(*(grid.tolist() for grid in grids)))
    if len(points) == 1:
        return points[0]
    values = np.array([function(*point) for point in points])
    best = values.max()
    if not np.isfinite(best):
        return points[values.argmax()]
    surface = values.reshape([len(grid) for grid in grids])
    hills = np.flatnonzero(surface == maximum_filter(surface, 3, mode="nearest"))
    high = [hill for hill in hills[np.argsort(-values[hills])] if values[hill] >= best - 0.3 * abs(best)]
    tops = [_climb(function, grids, points[hill], values[hill]) for hill in high[:_MOST_HILLS]]
    return max(tops, key=lambda top: top[0])[1]


def _climb(
    function: Callable[..., float], grids: Sequence[Array], start: tuple[float, ...], value: float
) -> tuple[float, tuple[float, ...]]:
    point = list(start)
    axes = [axis for axis, grid in enumerate(grids) if len(grid) > 1]
    for _ in range(1 if len(axes) == 1 else 8):
        before = value
        for axis in axes:
            grid = grids[axis]

            def depth(x: float, axis: int = axis) -> float:
                return float(np.clip(-function(*point[:axis], float(x), *point[axis + 1 :]), -1e100, 1e100))

            at = int(np.abs(grid - point[axis]).argmin())
            low, high = grid[max(at - 1, 0)], grid[min(at + 1, len(grid) - 1)]
            on_edge = point[axis] in (low, high)
            if on_edge and -depth(point[axis] + 0.01 * (low + high - 2 * point[axis])) <= value:
                continue
            found = minimize_scalar(depth, bounds=(low, high), options={"xatol": 3e-3 * (high - low)})
            if -found.fun > value:
                value, point[axis] = -found.fun, float(found.x)
        if value - before <= 1e-5 * abs(value):
            break
    return value, tuple(point)
