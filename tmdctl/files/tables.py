"""Tables with titled columns: storeys, modes, shapes and profiles."""

import itertools
import re
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from tmdctl.errors import ModelError, concerning, listing, suggestion
from tmdctl.files import units
from tmdctl.files.disk import PathLike, as_path, decoded, read_bytes
from tmdctl.files.grid import Grid, Row, is_number
from tmdctl.numerics.plant import Array

HEIGHTS = ("z", "elevation", "level", "height")

_LABEL = re.compile(
    r"(floor|store?y|level|mode|etage|geschoss|piso|planta|piano|no|nr|index)(_(no|nr|number|name|id|label))?"
)
_NAMED_FLOORS = {"roof|top|penthouse": np.inf, r"ground|base$|g$|gf$": 0.0}


class Columns(Mapping[str, Array]):
    """Columns by name, in SI. One is converted when it is asked for, so that others may hold text.

    Programs often list floors from the top down. So a column of labels or of heights sets the order of the rows.
    """

    def __init__(self, path: Path) -> None:
        self._grid = grid = Grid.of(decoded(read_bytes(path)))
        first = next((i for i, row in enumerate(grid.rows) if _is_data(row, grid.numeric)), None)
        if first is None:
            raise ModelError("It holds no rows of numbers.")
        self._rows = [row for row in grid.rows[first:] if not first or row.cells != grid.rows[first - 1].cells]
        line, width = self._rows[0].line, max(len(row.cells) for row in self._rows)
        titles = grid.titles(line, len(self._rows[0].cells), wider=grid.delimiter != " ")
        self._titles = [units.titled(title) for title in titles or (f"column {n + 1}" for n in range(width))]
        self._names = [name for name, _ in self._titles]
        self._prose = " ".join(text for text in grid.lines[: line - 1] if re.search(r"\bunits?\b", text, re.I))
        for line, cells in self._rows:
            if len(cells) > len(self._names) or (grid.delimiter == " " and len(cells) < len(self._names)):
                raise ModelError(f"line {line} has {len(cells)} cells under {len(self._names)} titles. Mend it.")
            if re.match(r"(total|sum|mean|average)\b", cells[0], re.I):
                raise ModelError(f"line {line} is a row of totals. Remove it.")
        self._label = self._find_label()
        self._order()

    def _cells(self, index: int) -> list[Row]:
        return [Row(line, cells[index : index + 1] or [""]) for line, cells in self._rows]

    def _find_label(self) -> int | None:
        for index, (name, unit) in enumerate(self._titles):
            if _LABEL.fullmatch(name) and not unit:
                return index
        # Under any other title, a first column that counts down to 1 is one too.
        counts_down = [row.cells[0] for row in self._rows] == [str(n) for n in range(len(self._rows), 0, -1)]
        other = self._names[0] not in (*units.BY_KEY, *HEIGHTS, "column_1") and not re.match(r"mode|\d", self._names[0])
        return 0 if not self._names[0] or (counts_down and other and len(self._rows) > 1) else None

    def _order(self) -> None:
        ranks = [] if self._label is None else [_rank(row.cells[0]) for row in self._cells(self._label)]
        known = [rank for rank in ranks if rank is not None]
        if len(known) > 1:
            for before, after in itertools.pairwise(sorted(known)):
                whole = all(rank.is_integer() for rank in known if rank < np.inf)
                if before == after < np.inf or (whole and before > 0 and before + 1 < after < np.inf):
                    raise ModelError(f"Its rows are labelled {before:g} and then {after:g}. Give each number one row.")
            if len(set(known)) == len(ranks):
                self._rows = [row for _, row in sorted(zip(known, self._rows, strict=True))]
            elif known[0] > known[-1]:
                self._rows.reverse()
        elif name := next((name for name in HEIGHTS if name in self), None):
            heights = self.column(name, key="z")
            if (np.diff(heights) <= 0).all() and heights[0] > heights[-1] and (name != "height" or len(heights) > 2):
                self._rows.reverse()

    def column(self, title: str, factor: float | None = None, key: str | None = None) -> Array:
        """In SI, by the unit in its title, which must suit the model's ``key``, or else by ``factor``."""
        name = units.titled(title)[0]
        if self._names.count(name) != 1:
            trouble = "two columns" if name in self._names else "no column"
            raise ModelError(f"It has {trouble} named {title}. {suggestion(name, self)}")
        index = self._names.index(name)
        unit, allowed = self._titles[index][1], units.BY_KEY.get(key or name, units.ANY)
        known = allowed.get(unit or "")
        if key == "frequency" and name == "period":
            raise ModelError('Column period holds no frequencies. Give the whole table with file = "...".')
        if factor is None and unit and known is None:
            raise ModelError(
                f"Column {name} is in {unit}, which is no unit of {key or name} that is known: {listing(allowed, 6)}. "
                "Convert it, or read it as { file = ..., column = ..., factor = ... }."
            )
        if (
            factor is None
            and not unit
            and any(allowed.get(units.canonical(w), 1) != 1 for w in re.split("[ ,;:]", self._prose))
        ):
            raise ModelError(f"A line above the table speaks of units. Put that of {name} in its title, in brackets.")
        if factor is not None and known is not None and not np.isclose(factor, known):
            raise ModelError(f"Column {name} is in {unit}, which factor = {factor:g} contradicts. Leave factor out.")
        rows = self._cells(index)
        signed = unit == "%" and all(row.cells[0].endswith("%") for row in rows)
        return np.asarray(self._grid.numbers(rows) * (1.0 if signed else factor or known or 1.0))

    def __getitem__(self, name: str) -> Array:
        return self.column(name)

    def __contains__(self, name: object) -> bool:
        return name in list(self)

    def __iter__(self) -> Iterator[str]:
        return (name for index, name in enumerate(self._names) if name and index != self._label)

    def __len__(self) -> int:
        return len(list(iter(self)))


def _rank(label: str) -> float | None:
    """How high a floor of that name lies among others."""
    if basement := re.fullmatch(r"(?:b|ug|basement) ?(\d{1,3})", label, re.I):
        return -float(basement[1])
    for pattern, rank in _NAMED_FLOORS.items():
        if re.match(pattern, label, re.I):
            return rank
    numbers = re.findall(r"(?:^-)?\d{1,9}(?:[.,]\d+)?", label)
    return float(numbers[-1].replace(",", ".")) if numbers else None


def _is_data(row: Row, numeric: list[int]) -> bool:
    """With numbers where the last rows have them, other than titles that count the modes."""
    held = sum(is_number(cell) for index, cell in enumerate(row.cells) if index in numeric)
    counts = row.cells[1:] == [str(n) for n in range(1, len(row.cells))] and not is_number(row.cells[0])
    return held >= max(1, len(numeric) / 2) and len(row.cells) >= min(len(numeric), 2) and not (counts and held > 1)


def read_table(path: PathLike) -> dict[str, Array]:
    """The columns of a CSV or text table by title, in SI: ``Mass (t)`` becomes ``"mass"``, in kg.

    A column of floor or mode numbers orders the rows, and is left out. So ``shear_building(**table, damping=0.02)``
    takes a storey table.
    """
    with concerning(path):
        columns = Columns(as_path(path))
        return {
            name: columns.column(name, key=name if name in ("stiffness", "frequency") else "any") for name in columns
        }
