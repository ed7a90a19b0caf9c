"""The cells of a table under their titles, as text: where the data start, and which rows are wanted."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from tmdctl.errors import ModelError, listing, suggestion
from tmdctl.readers import units
from tmdctl.readers.disk import read_bytes
from tmdctl.readers.grid import Grid, Row, is_number, with_units
from tmdctl.readers.tables.levels import is_foot
from tmdctl.readers.workbooks import grid_of, is_workbook

CASE = re.compile(r"(output|load)_?(case|combo|case_?combo)|case")

_EXPORT = "TABLE:"  # how ETABS and SAP2000 start a table
_NOTES = re.compile(r"(note|remark|comment|description)s?")


@dataclass(frozen=True)
class Cells:
    """Every row has a cell for each name. ``prose`` is what the lines above the table say of units."""

    grid: Grid
    names: list[str]
    units: list[str | None]
    rows: list[Row]
    prose: str
    is_export: bool
    is_workbook: bool

    def texts(self, index: int) -> list[str]:
        return [row.cells[index] for row in self.rows]

    def index(self, title: str) -> int:
        name = units.titled(title)[0]
        if self.names.count(name) != 1:
            trouble = "two columns" if name in self.names else "no column"
            raise ModelError(f"It has {trouble} named {title}. {suggestion(name, filter(None, self.names))}")
        return self.names.index(name)

    def find(self, pattern: re.Pattern[str]) -> int | None:
        """The first column without a unit whose name fits."""
        return next((i for i, name in enumerate(self.names) if pattern.fullmatch(name) and not self.units[i]), None)

    def repeats(self, index: int) -> bool:
        return len(set(self.texts(index))) < len(self.rows)

    def is_text(self, index: int) -> bool:
        """A column of numbers with a flaw is not text, so that it is refused and not passed over."""
        name, texts = self.names[index], self.texts(index)
        if self.units[index] or name in units.BY_KEY:
            return False
        if _NOTES.fullmatch(name):
            return not all(map(is_number, texts))
        return not any(map(_is_meant_as_number, texts))

    def where(self, index: int, wanted: str) -> "Cells":
        """Only the rows that have ``wanted`` in a column. Letter case counts only where it tells rows apart."""
        rows = [row for row in self.rows if row.cells[index] == wanted]
        rows = rows or [row for row in self.rows if row.cells[index].lower() == wanted.lower()]
        if not rows:
            choices = listing(dict.fromkeys(self.texts(index)))
            raise ModelError(f"No row has {wanted} as its {self.names[index]}. Choose from {choices}.")
        return replace(self, rows=rows)


def read_cells(path: Path, sheet: str | None, case: str | None, where: Mapping[str, str]) -> Cells:
    content = read_bytes(path)
    cells = _with_modes_apart(_titled(grid_of(content, sheet), is_workbook(content)))
    for title, wanted in where.items():
        cells = cells.where(cells.index(title), wanted)
    return _of_one_case(cells, case)


def _titled(grid: Grid, in_workbook: bool) -> Cells:
    first = _first_of_data(grid)
    banners = [index for index, row in enumerate(grid.rows) if row.cells[0].startswith(_EXPORT)]
    if len(banners) > 1:
        raise ModelError(f"line {grid.rows[banners[1]].line} starts a second table. Give each its own file or sheet.")
    headings = [row.cells for row in grid.rows[max(first - 2, 0) : first]]  # which long tables repeat on each page
    rows = [row for row in grid.rows[first:] if row.cells not in headings]

    is_spaced = grid.delimiter == " "
    if banners == [first - 3] and not is_spaced and len(headings[0]) >= len(rows[0].cells):
        titles = with_units(*headings)  # an export's second row is of units, known or not
    else:
        titles = grid.titles(rows[0].line, len(rows[0].cells), wider=not is_spaced)
    if not titles and banners:
        raise ModelError(f"The titles above line {rows[0].line} do not fit its columns. Export the table again.")
    titles = titles or [f"column {n + 1}" for n in range(max(len(row.cells) for row in rows))]
    for line, cells in rows:
        if len(cells) > len(titles) or (is_spaced and len(cells) < len(titles)):
            raise ModelError(f"line {line} has {len(cells)} cells under {len(titles)} titles. Mend it.")
        if re.match(r"(total|sum|mean|average)\b", cells[0], re.I):
            raise ModelError(f"line {line} is a row of totals. Remove it.")

    named = [units.titled(title) for title in titles]
    above = grid.lines[: rows[0].line - 1]
    return Cells(
        grid,
        names=[name for name, _ in named],
        units=[unit for _, unit in named],
        rows=[Row(line, cells + [""] * (len(titles) - len(cells))) for line, cells in rows],
        prose=" ".join(text for text in above if re.search(r"\bunits?\b", text, re.I)),
        is_export=bool(banners),
        is_workbook=in_workbook,
    )


def _first_of_data(grid: Grid) -> int:
    first = next((index for index, row in enumerate(grid.rows) if _is_data(row, grid.numeric)), None)
    if first is None:
        raise ModelError("It holds no rows of numbers.")
    follows_blank_base = first > 1 and is_foot(grid.rows[first - 1].cells[0])
    return first - 1 if follows_blank_base else first


def _is_data(row: Row, numeric: Sequence[int]) -> bool:
    """With numbers where the last rows have them, other than titles that count the modes."""
    numbers = sum(is_number(cell) for index, cell in enumerate(row.cells) if index in numeric)
    counts_up = row.cells[1:] == [str(n) for n in range(1, len(row.cells))]
    if counts_up and numbers > 1 and not is_number(row.cells[0]):
        return False
    return numbers >= max(1, len(numeric) / 2) and len(row.cells) >= min(len(numeric), 2)


def _is_meant_as_number(text: str) -> bool:
    with_unit = re.fullmatch(r"[-+]?\d[\d.,]* ?(\D.*)", text)
    is_spreadsheet_error = re.match(r"#[A-Z#]", text) is not None
    return is_number(text) or is_spreadsheet_error or (with_unit is not None and units.is_unit(with_unit[1]))


def _with_modes_apart(cells: Cells) -> Cells:
    """Older exports name each mode as a case of its own, ``Modal 2``. That becomes a case and a mode."""
    index = cells.find(CASE)
    if index is None or any(re.match("mode$|step_?num", name) for name in cells.names):
        return cells
    rows = []
    for line, texts in cells.rows:
        modal = re.fullmatch(r"(modal\D*?) (\d+)", texts[index], re.I)
        case, mode = modal.groups() if modal else (texts[index], "")
        rows.append(Row(line, [*texts[:index], case, *texts[index + 1 :], mode]))
    if not any(row.cells[-1] for row in rows):
        return cells
    return replace(cells, names=[*cells.names, "mode"], units=[*cells.units, None], rows=rows)


def _of_one_case(cells: Cells, case: str | None) -> Cells:
    index = cells.find(CASE)
    if index is None:
        if case is not None:
            raise ModelError(f"It has no column of load cases to find {case} in. Leave case out, or use where.")
        return cells
    if case is not None:
        return cells.where(index, case)
    cases = list(dict.fromkeys(cells.texts(index)))
    may_be_notes = cells.names[index] == "case" and not cells.is_export
    if len(cases) > 1 and not may_be_notes:
        raise ModelError(f'It has several load cases: {listing(cases)}. Name one, as in case = "{cases[0]}".')
    return cells
