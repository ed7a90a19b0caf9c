"""Records in plain text or CSV: where the data lie, and whether they run down the columns or along the rows."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tmdctl.errors import ModelError
from tmdctl.readers.grid import Grid, Row, is_number, require_whole
from tmdctl.readers.records.channel import Channel, Reading
from tmdctl.readers.records.clock import rises
from tmdctl.readers.records.columns import table_channels, unit_in
from tmdctl.readers.records.prose import stated_in, without_trailer

_LONGEST_HEADER = 200  # lines that are searched for a step, a unit and a count
_SMOOTHER = 0.7  # changes down the columns against those along the rows; noise gives 1, and channels far less


def text_channels(text: str, reading: Reading) -> tuple[str, list[Channel]]:
    """The name of the layout, and the channels."""
    grid = _grid(text)
    rows = _data(grid)
    header = grid.lines[: rows[0].line - 1]
    stated = stated_in("\n".join(header[-_LONGEST_HEADER:]))
    if _starts_with_count_and_step(rows):
        stated = stated._replace(dt=float(grid.numbers(rows[:1])[1]))
        rows = rows[1:]
    rows, titles = _numeric_columns(grid, rows)
    width = len(rows[0].cells)
    if reading.layout == "rows" or (reading.layout is None and _runs_along_rows(grid, rows, titles, stated.points)):
        grid.matrix(rows[:-1] or rows)  # only the last line may be short
        layout = "text, several values to a line"
        channels = [Channel("", grid.numbers(rows), stated.dt, stated.unit, stated.direction)]
    else:
        layout = "text, 1 column" if width == 1 else f"text, {width} columns"
        channels = table_channels(grid.matrix(rows), titles, [row.line for row in rows], stated, reading)
    notes = _doubts(channels[0], rows, stated.points, reading)
    return layout, [channel.noting(*notes) for channel in channels]


def _grid(text: str) -> Grid:
    """Without a trailer, and without the cells of a header like ``NPTS= 11, DT= .02``, whose comma is no decimal."""
    grid = Grid.of("\n".join(without_trailer(text.split("\n"))))
    header, data = grid.rows[: grid.start], grid.rows[grid.start :]
    kept = [row for row in header if not any(cell.endswith((",", ".")) and is_number(cell) for cell in row.cells)]
    return grid if len(kept) == len(header) else replace(grid, rows=kept + data)


def _data(grid: Grid) -> list[Row]:
    """The rows of accelerations, which end where a comment announces velocities or displacements."""
    rows = grid.rows[grid.start :]
    prose = "\n".join(grid.lines[: rows[0].line - 1])
    other = r"\b(velocity|displacement) (time|data|record)|units? of [cm]?m(/s(ec)?)?\s*$"
    if re.search(other, prose, re.I | re.M) and not re.search(r"\bacc(el|eleration)?s?\b", prose, re.I):
        raise ModelError(f"The lines above line {rows[0].line} say that it holds no accelerations. Use another file.")
    for before, after in itertools.pairwise(rows):
        for number in range(before.line + 1, after.line):
            if re.search("veloc|displ", grid.lines[number - 1], re.I):
                return [row for row in rows if row.line < number]
            if re.search(r"\w", grid.lines[number - 1]):
                raise ModelError(
                    f"line {number} is a comment among the data, which may start another record. Remove it."
                )
    require_whole([row.cells[-1] for row in rows[-9:]], grid.lines)
    return rows


def _starts_with_count_and_step(rows: list[Row]) -> bool:
    first = rows[0].cells
    return len(rows) > 3 and len(first) == 2 and first[0] == str(len(rows) - 1)


def _numeric_columns(grid: Grid, rows: list[Row]) -> tuple[list[Row], list[str]]:
    """The rows and titles without empty columns and those of text, such as a station's name."""
    first = rows[0]
    widest = max(len(row.cells) for row in rows[:9])
    titles = grid.titles(first.line, widest, wider=grid.delimiter != " ")
    idle = {index for index in range(len(first.cells)) if not _holds_a_number(rows, index)}
    if idle:
        rows = [Row(line, _without(cells, idle)) for line, cells in rows]
    width = len(rows[0].cells)
    titles = _without(titles, idle)[:width]
    if len(titles) != width or not all(titles[1:]):
        titles = grid.titles(first.line, width)
    return rows, titles


def _holds_a_number(rows: list[Row], column: int) -> bool:
    return any(column < len(row.cells) and is_number(row.cells[column]) for row in rows)


def _without(cells: list[str], columns: set[int]) -> list[str]:
    return [cell for index, cell in enumerate(cells) if index not in columns]


def _runs_along_rows(grid: Grid, rows: list[Row], titles: Sequence[str], points: int | None) -> bool:
    """Whether the file shows that it is one record with several values to a line."""
    if len(rows) == 1:
        return True
    width = len(rows[0].cells)
    if width == 1 or any(map(unit_in, titles)):
        return False
    table = grid.matrix(rows[:-1])
    cells = sum(len(row.cells) for row in rows)
    ends_short = len(rows[-1].cells) < width
    if ends_short and cells == points:
        return True
    if rises(table[:, 0]):
        return False
    if points is not None:
        return abs(cells - points) < abs(len(rows) - points)
    if len(table) < 2:
        return False
    # A short last line ends such a record, or else channels that were cut; those run smoothly down the columns.
    change_down = np.abs(np.diff(table, axis=0)).mean()
    change_along = np.abs(np.diff(table.ravel())).mean()
    return ends_short and not titles and bool(change_down >= _SMOOTHER * change_along)


def _doubts(channel: Channel, rows: list[Row], points: int | None, reading: Reading) -> list[str]:
    """About the count of samples. Too few are an error."""
    held, notes = len(channel.values), []
    if points and not reading.resample:
        if held < points:
            raise ModelError(
                f"The data end at line {rows[-1].line} after {held} of its {points} points. It is cut short."
            )
        if held > points:
            notes.append(f"It states {points} points and holds {held}; all are used.")
    if len(rows[0].cells) == 1 and channel.values[0] in (reading.dt, held - 1):
        notes.append(f"Its first value, {rows[0].cells[0]}, is taken as a sample, but may be a step or a count.")
    return notes
