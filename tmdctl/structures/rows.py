"""What the rows of finite-element matrices mean: which place and direction each is, and how the ground moves it."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from tmdctl.errors import KeyedError, inside
from tmdctl.model import validation as v
from tmdctl.model.span import DIRECTIONS
from tmdctl.numerics.plant import Array

_ROUNDING = 1e-6  # in how far a row moves with the ground


class Rows(NamedTuple):
    """Each place's row for each direction, counted from 0."""

    by_place: dict[str, dict[str, int]]

    def along(self, *directions: str) -> list[int]:
        """The named rows of those directions, each once."""
        places = self.by_place.values()
        return sorted({row for place in places for direction, row in place.items() if direction in directions})

    def floors(self) -> list[str]:
        """The names 1, 2, ..., if the numbered places are just those."""
        count = sum(name.isdigit() for name in self.by_place)
        names = [str(floor + 1) for floor in range(count)]
        return names if all(name in self.by_place for name in names) else []

    def top(self) -> str:
        """The place that is also called top: the one so named, the highest floor, or the last."""
        if "top" in self.by_place:
            return "top"
        return (self.floors() or list(self.by_place))[-1]


def named_rows(points: Mapping[str, Mapping[str, int]], index_base: int, size: int) -> Rows:
    """The checked ``points`` of matrices with ``size`` rows."""
    if index_base > 1:
        raise KeyedError(f"index_base is {index_base}, but it is 0 (as in Python) or 1 (as in MATLAB).")
    if not points or not all(points.values()):
        raise KeyedError('points must give a row for at least one place, as in {"top": {"x": 9}}.')
    last = size - 1 + index_base
    by_place: dict[str, dict[str, int]] = {}
    for name, place in points.items():
        by_place[name] = {}
        with inside(f"points.{name}"):
            if not (name.isascii() and name.isdigit()):
                v.identifier(name)
            for direction, row in place.items():
                if not index_base <= row <= last:
                    raise KeyedError(f"{direction} is {row}, but rows run from {index_base} to {last}.")
                by_place[name][v.choice(*DIRECTIONS)(direction)] = row - index_base
    return Rows(by_place)


def ground_influence(ground: Mapping[str, Array], rows: Rows, size: int) -> Array:
    """How far each row moves with the ground, with a column for x and one for y."""
    influence = np.zeros((size, 2))
    for key, values in ground.items():
        direction = v.named("ground", v.choice("x", "y"), key)
        if values.size not in (1, size):
            raise KeyedError(f"ground.{key} has {values.size} values, but the matrices have {size} rows.")
        column = np.broadcast_to(values.ravel(), size).copy()
        column[np.abs(column) < _ROUNDING] = 0.0
        if not column.any():
            continue
        own = rows.along(direction)
        others = sorted(set(rows.along(*DIRECTIONS)) - set(own))
        if values.size == 1 and own and len(own) + len(others) == size:
            column[others] = 0.0  # every row is named, so none is left to guess
        _check_against_points(direction, column, rows)
        influence[:, DIRECTIONS.index(direction)] = column
    return influence


def _check_against_points(direction: str, column: Array, rows: Rows) -> None:
    own = set(rows.along(direction))
    for name, place in rows.by_place.items():
        for way, row in place.items():
            if way == direction and abs(column[row] - 1) > _ROUNDING:
                raise KeyedError(
                    f"points.{name}.{way} is a row that does not move with the ground that way. "
                    "Check index_base and ground."
                )
            if row not in own and column[row]:
                raise KeyedError(
                    f"ground.{direction} moves the row of points.{name}.{way}, which is another direction. Give a "
                    f"value for each row: 1 where it is a translation along {direction}, and 0 elsewhere."
                )
