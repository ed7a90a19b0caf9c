"""The columns of a record's table: which is time, which are accelerations, and what their titles state."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tmdctl.errors import ModelError
from tmdctl.numerics.plant import Array
from tmdctl.readers import units
from tmdctl.readers.records import directions
from tmdctl.readers.records.channel import Channel, Reading
from tmdctl.readers.records.clock import evenly_sampled, names_time, rises, seconds_in
from tmdctl.readers.records.prose import RECORD_UNITS, Stated

_INDEX = re.compile(r"|n|no|nr|i|index|idx|sample|step|row|point|unnamed_0")


class _Column(NamedTuple):
    number: int
    title: str
    name: str
    bracketed_unit: str | None
    values: Array

    @property
    def counts_by_one(self) -> bool:
        return bool((np.diff(self.values) == 1).all())

    @property
    def is_titled_as_time(self) -> bool:
        return names_time(self.name) or self.bracketed_unit in units.TIME

    @property
    def is_other_motion(self) -> bool:
        return names_other_motion(self.name) or (self.bracketed_unit or "").removesuffix("/s") in units.LENGTH


def names_other_motion(name: str) -> bool:
    """Velocity or displacement."""
    return re.search(r"(^|_)(vel\w*|dis|disp\w*)($|_|\d)", name) is not None


def unit_in(title: str) -> str | None:
    """In brackets, or as the last word."""
    name, bracketed = units.titled(title)
    if bracketed is not None:
        return bracketed if bracketed in RECORD_UNITS else None
    last_word = units.canonical(re.split(r"[\s_]", title.strip())[-1])
    scaled = re.search(r"%|milli|micro|10", title)
    return last_word if last_word in units.ACCELERATION and not scaled and name != "mg" else None


def table_channels(
    table: Array, titles: Sequence[str], lines: Sequence[int] | None, stated: Stated, reading: Reading
) -> list[Channel]:
    """A channel for each column of accelerations or forces. There may be no titles, and no numbers of lines."""
    if len(table) < 2:
        raise ModelError("It holds fewer than two samples.")
    if not titles and _holds_pairs(table):
        table, lines = table.reshape(-1, 2), None
    columns = [
        _Column(number, title, *units.titled(title), values)
        for number, (title, values) in enumerate(zip(titles or [""] * table.shape[1], table.T, strict=True), 1)
    ]
    if re.match("period|freq", columns[0].name):
        raise ModelError(f"Its first column is {titles[0]}, so it is a spectrum. Use the record in time.")
    if _starts_with_index(columns, titled=bool(titles)):
        columns = columns[1:]
    clock, columns = _clock_and_others(columns)
    columns = [column for column in columns if not column.is_other_motion]
    if not columns:
        raise ModelError(f"Its columns are {', '.join(titles)}: none is an acceleration. Use the acceleration file.")
    table, dt = np.column_stack([column.values for column in columns]), stated.dt
    notes: tuple[str, ...] = ()
    if clock is not None:
        time = clock.values * seconds_in(clock.name, clock.bracketed_unit)
        table, dt, notes = evenly_sampled(time, table, lines, reading)
    ways = directions.in_titles([column.title for column in columns])
    if ways == [None]:
        ways = [stated.direction]
    return [
        Channel(column.title or f"column {column.number}", values, dt, unit_in(column.title) or stated.unit, way, notes)
        for column, values, way in zip(columns, table.T, ways, strict=True)
    ]


def _holds_pairs(table: Array) -> bool:
    """Several pairs of time and value to a line."""
    width = table.shape[1]
    return width > 3 and width % 2 == 0 and rises(table[:, ::2].ravel())


def _starts_with_index(columns: list[_Column], titled: bool) -> bool:
    if len(columns) < 2 or not columns[0].counts_by_one:
        return False
    if titled:
        return _INDEX.fullmatch(columns[0].name) is not None
    return len(columns) > 2 and rises(columns[1].values)


def _clock_and_others(columns: list[_Column]) -> tuple[_Column | None, list[_Column]]:
    for column in columns:
        if column.is_titled_as_time:
            return column, [other for other in columns if other is not column]
    first, *others = columns
    if not others or not rises(first.values):
        return None, columns
    if first.number == 1 and first.counts_by_one:  # whole numbers may be seconds, or just a count of the samples
        return None, others
    return first, others
