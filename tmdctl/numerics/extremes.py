"""The largest values of some functions over a box: a grid finds their hills, and a local search the tops."""

import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter
from scipy.optimize import minimize_scalar

from tmdctl.numerics.plant import Array

Point = tuple[float, ...]

_WORTH_CLIMBING = 2e-4  # of the best value so far
_LOCATION = 3e-3  # of the two cells around a hill; a top on the edge of a cliff needs that
_MOST_ROUNDS = 8  # over the axes in turn
_UNSEEN = 0.1  # of a value: how far a top may rise between two samples that show no bend
_HUGE = 1e100  # stands for infinity in differences


class Top(NamedTuple):
    value: float
    point: Point


class Hill(NamedTuple):
    """A grid point at which one term is above its neighbours, and a value that its top does not pass."""

    ceiling: float
    term: int
    foot: Top


class Landscape:
    """``terms`` takes an argument for each grid, and gives a vector. The grids must step over no hill."""

    def __init__(self, terms: Callable[..., Array], grids: Sequence[Array]) -> None:
        self._terms, self._grids = terms, grids
        self._known: dict[Point, Array] = {}
        self._points = list(itertools.product(*(grid.tolist() for grid in grids)))

    def _at(self, point: Point) -> Array:
        if point not in self._known:
            self._known[point] = np.asarray(self._terms(*point))
        return self._known[point]

    def highest(self, *, floor: float = -np.inf) -> Top:
        """Of all the terms. A hill that cannot pass ``floor`` is not climbed."""
        if infinite := self._infinite():
            return infinite
        return self._best_of(self._hills(), floor)

    def highest_of_each(self, floors: Array) -> list[Top]:
        """With a floor for each term."""
        if infinite := self._infinite():
            return [infinite] * len(floors)
        hills = self._hills()
        return [
            self._best_of([hill for hill in hills if hill.term == term], floor) for term, floor in enumerate(floors)
        ]

    def sampled(self) -> Array:
        """The largest value of each term on the grid."""
        if self._infinite():
            return np.array([np.inf])
        return np.asarray(np.max([self._at(point) for point in self._points], axis=0))

    def _infinite(self) -> Top | None:
        return next((Top(np.inf, point) for point in self._points if self._at(point).max() == np.inf), None)

    def _hills(self) -> list[Hill]:
        values = np.clip([self._at(point) for point in self._points], -_HUGE, None)
        surface = values.reshape(*(len(grid) for grid in self._grids), -1)
        on_top = surface == maximum_filter(surface, [*[3] * len(self._grids), 1], mode="nearest")
        ceilings = surface + sum(_room_above(surface, grid, axis) for axis, grid in enumerate(self._grids))
        ceilings = ceilings.reshape(values.shape)
        return [
            Hill(ceilings[row, term], term, Top(float(self._at(self._points[row])[term]), self._points[row]))
            for row, term in np.argwhere(on_top.reshape(values.shape)).tolist()
        ]

    def _best_of(self, hills: list[Hill], floor: float) -> Top:
        best = max((hill.foot for hill in hills), key=lambda top: top.value)
        for hill in sorted(hills, key=lambda hill: -hill.ceiling):
            level = max(best.value, floor, -_HUGE)
            if hill.ceiling <= level + _WORTH_CLIMBING * abs(level):
                break
            best = max(best, self._climbed(hill), key=lambda top: top.value)
        return best

    def _climbed(self, hill: Hill) -> Top:
        top = hill.foot
        axes = [axis for axis, grid in enumerate(self._grids) if len(grid) > 1]
        settled: set[int] = set()
        for axis in itertools.islice(itertools.cycle(axes), _MOST_ROUNDS * len(axes)):
            before, top = top, self._along(axis, top, hill.term)
            gained = top.value - before.value > _WORTH_CLIMBING * abs(top.value)
            settled = {axis} if gained else settled | {axis}
            if len(settled) == len(axes):
                break
        return top

    def _along(self, axis: int, start: Top, term: int) -> Top:
        grid, here = self._grids[axis], start.point[axis]
        nearest = int(np.abs(grid - here).argmin())
        low, high = grid[max(nearest - 1, 0)], grid[min(nearest + 1, len(grid) - 1)]
        best = start

        def depth(x: float) -> float:
            nonlocal best
            point = (*start.point[:axis], float(x), *start.point[axis + 1 :])
            terms = self._at(point)
            value = np.inf if terms.max() == np.inf else float(terms[term])
            best = Top(value, point) if value > best.value else best
            return float(np.clip(-value, -_HUGE, _HUGE))

        if here in (low, high):
            inwards = here + 0.01 * (low + high - 2 * here)
            if -depth(inwards) <= start.value:
                return start
        minimize_scalar(depth, bounds=(low, high), options={"xatol": _LOCATION * (high - low)})
        return best


def _room_above(surface: Array, grid: Array, axis: int) -> Array:
    """How far a hill's top can lie above its highest sample, along one axis: twice what a parabola allows."""
    values = np.moveaxis(surface, axis, -1)
    room = np.zeros_like(values)
    if len(grid) == 2:
        room[:] = np.abs(np.diff(values)) + _UNSEEN * np.abs(values)
    elif len(grid) > 2:
        steps = np.diff(grid)
        slopes = np.diff(values) / steps
        room[..., 1:-1] = np.maximum(slopes[..., :-1] * steps[1:], -slopes[..., 1:] * steps[:-1]) / 2
        # The last cell may hold a top however steadily the others rise, and also where its two ends are level.
        bends = (-np.diff(slopes) / (steps[:-1] + steps[1:])).clip(0)
        for end in (0, -1):
            room[..., end] = (np.abs(slopes[..., end]) + bends[..., end] * steps[end]) * steps[end] / 2
    return np.moveaxis(room.clip(0), -1, axis)
