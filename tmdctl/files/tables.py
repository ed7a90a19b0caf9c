"""Tables with titled columns: storeys, modes, shapes and profiles."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from tmdctl.errors import ModelError, concerning, suggestion
from tmdctl.files import units
from tmdctl.files.disk import PathLike, as_path, decoded, read_bytes
from tmdctl.files.grid import Grid, Row, is_number
from tmdctl.numerics.plant import Array

LABELS = ("floor", "storey", "story", "level", "mode")


class Columns(Mapping[str, Array]):
    """Columns by name, in SI. One is converted when it is asked for, so that others may hold text.

    Rows are put in the order of a column of floor or mode numbers, since programs often list from the top down.
    """

    def __init__(self, path: Path) -> None:
        self._grid = grid = Grid.of(decoded(read_bytes(path)))
        rows = grid.rows
        width = max((len(row.cells) for row in rows[-3:]), default=0)
        first = next((i for i, row in enumerate(rows) if _is_data(row, width)), None)
        if first is None:
            raise ModelError("It holds no rows of numbers.")
        self._rows = [row for row in rows[first:] if first == 0 or row.cells != rows[first - 1].cells]
        titles = _titles(rows[:first], len(rows[first].cells), grid.delimiter)
        self._titles = [units.titled(title) for title in titles]
        for row in self._rows:
            if len(row.cells) > len(titles):
                raise ModelError(f"line {row.line} has {len(row.cells)} cells under {len(titles)} titles. Mend it.")
        self._names = [name for name, _ in self._titles]
        self._order()

    def _order(self) -> None:
        label = next((name for name in LABELS if name in self._names and not self.unit(name)), None)
        if label is None:
            return
        cells = [[*row.cells, *[""] * len(self._names)][self._names.index(label)] for row in self._rows]
        digits = [re.findall(r"\d+", re.sub(r"[.,]0+$", "", cell)) for cell in cells]
        numbers = [int(found[-1][:9]) for found in digits if found]
        if len(numbers) == len(cells):
            self._rows = [row for _, row in sorted(zip(numbers, self._rows, strict=True))]
        elif len(numbers) > 1 and numbers[0] > numbers[-1]:
            self._rows.reverse()
        for before, after in zip(sorted(numbers), sorted(numbers)[1:], strict=False):
            if after != before + 1:
                raise ModelError(f"Its {label} column goes from {before} to {after}. Give each {label} one row.")

    def unit(self, name: str) -> str | None:
        return self._titles[self._names.index(name)][1]

    def column(self, title: str, factor: float | None = None) -> Array:
        """In SI, by the unit in its title or else by ``factor``."""
        name = units.titled(title)[0]
        if self._names.count(name) != 1:
            trouble = "two columns" if name in self._names else "no column"
            raise ModelError(f"It has {trouble} named {title}. {suggestion(name, self)}")
        index, unit = self._names.index(name), self.unit(name) or ""
        known = units.TABLES.get(unit)
        if factor is None and known is None:
            raise ModelError(f"Column {name} is in {unit!r}, which is not known. Give it in SI, or give its factor.")
        if factor is not None and known is not None and unit not in ("", "-") and not np.isclose(factor, known):
            raise ModelError(f"Column {name} is in {unit}, which factor = {factor:g} contradicts. Leave factor out.")
        rows = [Row(line, cells[index : index + 1] or [""]) for line, cells in self._rows]
        signed = unit == "%" and all(row.cells[0].endswith("%") for row in rows)
        return np.asarray(self._grid.numbers(rows) * (1.0 if signed else factor or known or 1.0))

    def __getitem__(self, name: str) -> Array:
        return self.column(name)

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return (name for name in self._names if name)

    def __len__(self) -> int:
        return len(list(iter(self)))


def _is_data(row: Row, width: int) -> bool:
    numbers = sum(map(is_number, row.cells))
    counted = (
        len(row.cells) > 2
        and row.cells[1:] == [str(n) for n in range(1, len(row.cells))]
        and not is_number(row.cells[0])
    )
    return (
        numbers >= max(1, (width - 1) / 2, min(width, 2) - (width < 3))
        and len(row.cells) >= min(width, 2)
        and not counted
    )


def _titles(above: list[Row], width: int, delimiter: str) -> list[str]:
    rows = [row.cells for row in above[-2:]]
    if delimiter == " ":
        rows = [re.findall(r"[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?", " ".join(cells)) for cells in rows]
    if not rows:
        return [f"column_{number}" for number in range(1, width + 1)]
    bare = [cell.strip("()[]") for cell in rows[-1]]
    if (
        len(rows) == 2
        and len(rows[0]) >= width
        and sum(units.canonical(c) in units.TABLES for c in bare) >= len(bare) - 1
        and any(units.canonical(c) in units.TABLES for c in bare if c)
    ):
        return [
            f"{name} ({unit})" if unit else name
            for name, unit in zip(rows[0], [*bare, *[""] * len(rows[0])], strict=False)
        ]
    return rows[-1]


def read_table(path: PathLike) -> dict[str, Array]:
    """The columns of a CSV or text table by title, in SI: ``Mass (t)`` becomes ``"mass"``, in kg.

    A column of floor or mode numbers orders the rows, and is left out. So ``shear_building(**table, damping=0.02)``
    takes a storey table.
    """
    with concerning(path):
        columns = Columns(as_path(path))
        return {name: columns[name] for name in columns if name not in LABELS or columns.unit(name)}
