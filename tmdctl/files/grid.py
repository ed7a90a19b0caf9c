"""Numbers in rows, from text or CSV in any delimiter and decimal mark. What is ambiguous is refused."""

import csv
import itertools
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tmdctl.errors import ModelError
from tmdctl.files import units
from tmdctl.numerics.plant import Array

_COMMENT = re.compile(r'[ \t"]*(?:#(?!N/A|[A-Z/0]+[!?]|##+(?:[,;\t]|$)(?=.*\d))|%|!|//)')  # but no spreadsheet's error
_TIDY = str.maketrans({"\u2212": "-", "\u2013": "-", "\u200b": "", "\u2019": "'"})
_NUMBER = re.compile(r"[-+]?(?:\d[\d.,' ]*|[.,]\d+)(?:[ed][-+]?\d+)? ?%?|[-+]?(?:nan|inf(?:inity)?)", re.I | re.A)
_MISSING = re.compile(r"n/?a|null|none|[-?]+|#[A-Z].*", re.I)
_KEY = re.compile(r"[^\W\d](?!.* -?[\d.]+$)")  # as in the header line "dt,0.02"
_TOUCHING = re.compile(r"(?<=[\d.])(?=-\.?\d)")


class Row(NamedTuple):
    line: int
    cells: list[str]


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def is_comment(line: str) -> bool:
    return _COMMENT.match(line) is not None


def require_whole(cells: Sequence[str], lines: Sequence[str]) -> None:
    """Refuse a file that stops inside its last number, which the form of those before it shows."""
    *before, last = [re.sub(r"\d", "0", re.sub(r"^[^.,]*|[-+]", "", cell)) for cell in cells[-9:]] or [""]
    if lines[-1].strip() and len(before) == 8 and len(set(before)) == 1 and len(last) < len(before[0]) > 6:
        raise ModelError(f"line {len(lines)} ends inside a number, {cells[-1]}. The file is cut short.")


def _grouped(mark: str) -> re.Pattern[str]:
    return re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+")


def to_floats(cells: Sequence[str], lines: Sequence[int]) -> Array:
    """Finite numbers, or an error with the line of the first that is none."""
    try:
        values = np.array(cells, float)
        if (np.abs(values) < 1e30).all() and "_" not in "".join(cells):
            return values
    except ValueError:
        pass
    found = []
    for cell, line in zip(cells, lines, strict=True):
        try:
            found.append(float(cell.lower().replace("d", "e").replace("_", "?").removesuffix("%")))
        except ValueError:
            found.append(np.nan)
        if not abs(found[-1]) < 1e30:
            shown = repr(cell.strip()[:40]) if cell.strip() else "an empty cell"
            raise ModelError(f"line {line} has {shown} where a finite number belongs. Mend or remove it.")
        found[-1] /= 100 if cell.endswith("%") else 1
    return np.array(found)


@dataclass(frozen=True)
class Grid:
    """The lines that are not blank: as cells, except for comments."""

    lines: list[str]
    rows: list[Row]
    delimiter: str
    margin: int  # empty columns on the left

    @staticmethod
    def of(text: str) -> "Grid":
        lines = unicodedata.normalize("NFKC", text).translate(_TIDY).split("\n")
        numbered = [(n, line) for n, line in enumerate(lines, 1) if line.strip() and not is_comment(line)]
        delimiter = _delimiter([line for _, line in numbered])
        # A lone pair of quotes is how pandas writes a missing value in a single column.
        rows = [Row(n, cells) for n, line in numbered if (cells := ["nan"] if line == '""' else split(line, delimiter))]
        margin = min((next(i for i, cell in enumerate(row.cells) if cell) for row in rows[-20:]), default=0)
        if margin:
            rows = [Row(n, cells if any(cells[:margin]) else cells[margin:]) for n, cells in rows]
        return Grid(lines, rows, delimiter, margin)

    @cached_property
    def decimal(self) -> str:
        """The decimal mark. ``1,234`` alone could be either, and so could ``1.234`` between semicolons."""
        sure: dict[str, Row] = {}
        doubtful: tuple[Row, str] | None = None
        plain = self.delimiter not in (";", "\t") and not any(
            "," in cell or cell.count(".") > 1 for row in self.rows for cell in row.cells
        )
        for row in () if plain else self.rows:
            for cell in filter(is_number, row.cells):
                if marks := re.findall(r"[.,]", cell):
                    if len(marks) == 1 and _grouped(marks[0]).fullmatch(cell):
                        doubtful = doubtful or (
                            (row, cell) if marks[0] == "," or self.delimiter in (";", "\t") else None
                        )
                    else:
                        repeated = marks.count(marks[-1]) > 1
                        sure.setdefault(".,"[marks[-1] == "."] if repeated else marks[-1], row)
        if len(sure) > 1:
            raise ModelError(
                f"line {sure['.'].line} has a decimal point and line {sure[','].line} a decimal comma. Use one."
            )
        if not sure and doubtful:
            raise ModelError(
                f"line {doubtful[0].line} has {doubtful[1]}, whose mark could be for decimals or for thousands. "
                "Save the numbers without grouping, with commas between them and a decimal point."
            )
        return next(iter(sure), ".")

    def numbers(self, rows: Sequence[Row]) -> Array:
        """All the cells of those rows, in reading order."""
        cells = list(itertools.chain.from_iterable(row.cells for row in rows))
        if re.search(r"[,' ]|\.\d*\.", "|".join(cells)) or self.decimal == ",":
            groups = _grouped("' " + ".,"[self.decimal == "."])
            wholes = ((cell, groups.match(cell)) for cell in cells)
            cells = [re.sub(r"[^-+\d]", "", m[0]) + cell[m.end() :] if m else cell for cell, m in wholes]
            cells = [cell.replace(self.decimal, ".") for cell in cells]
        return to_floats(cells, np.repeat([row.line for row in rows], [len(row.cells) for row in rows]).tolist())

    def matrix(self, rows: Sequence[Row]) -> Array:
        widths = [len(row.cells) for row in rows]
        usual = max(set(widths), key=lambda width: (widths.count(width), width))
        for row in rows:
            if len(row.cells) != usual:
                cause = "The file may be cut short." if row is rows[-1] else "Mend or remove it."
                raise ModelError(f"line {row.line} has {len(row.cells)} cells, where the others have {usual}. {cause}")
        return self.numbers(rows).reshape(len(rows), usual)

    @cached_property
    def numeric(self) -> list[int]:
        """The columns in which the last rows have numbers."""
        held = Counter(index for row in self.rows[-5:] for index, cell in enumerate(row.cells) if is_number(cell))
        return sorted(index for index, count in held.items() if count >= max(held.values()) / 2)

    @cached_property
    def start(self) -> int:
        """The index of the first row of data, below any titles. A flawed row of data is no title."""

        def whole(cells: list[str]) -> bool:
            return all(map(is_number, cells)) or all(is_number("".join(cells[i : i + 1])) for i in self.numeric)

        def flawed(cells: list[str]) -> bool:
            other = self.delimiter != " " and len(cells) == len(self.rows[-1].cells) and is_number(cells[-1])
            return is_number(cells[0]) or bool(_MISSING.fullmatch(cells[0])) or (other and not _KEY.match(cells[0]))

        first = next((index for index, row in enumerate(self.rows) if whole(row.cells)), None)
        if first is None or not self.numeric:
            raise ModelError("It holds no rows of numbers, and is in no format that is known.")
        while first and flawed(self.rows[first - 1].cells):
            if first == 1 and re.search(
                r"\b[^\W\d]{4}", " ".join(self.rows[0].cells[1:])
            ):  # a title like 1940 El Centro
                break
            first -= 1
        return first

    def titles(self, line: int, width: int, *, wider: bool = False) -> list[str]:
        """A title for each column from just above a line, comments included. A row of units joins the row above it."""
        above = [re.sub(r"^[#%!]+ *(?=[\w(\[])", "", text) for text in self.lines[: line - 1] if text.strip(' ,;\t"')]
        rows = [self._parted(text, width, wider) for text in above[-2:]]
        stated = [cell for cell in (rows or [[]])[-1] if cell not in units.NONE]
        if len(rows) == 2 and len(rows[0]) >= width and stated and sum(map(units.is_unit, stated)) > len(stated) / 2:
            if self.delimiter == " " and len(rows[1]) != len(rows[0]):
                raise ModelError("Its row of units does not have one for each column. Write - for none.")
            pairs = itertools.zip_longest(rows[0], rows[1][: len(rows[0])], fillvalue="")
            return [f"{name} ({unit})" if unit and not units.titled(name)[1] else name for name, unit in pairs]
        fitting = [row for row in rows if len(row) == width or (wider and len(row) > width)]
        return fitting[-1] if fitting and (fitting[-1] is rows[-1] or is_comment(self.lines[line - 2])) else []

    def _parted(self, text: str, width: int, wider: bool) -> list[str]:
        """Between spaces, a title may be several words, and may have a unit in brackets."""
        cells = split(text, self.delimiter)
        cells = cells[self.margin :] if not any(cells[: self.margin]) else cells
        if self.delimiter != " " and (len(cells) >= width or wider):
            return cells
        words = re.findall(r"[^\s,;(\[]+(?:\s*[(\[][^)\]]*[)\]])?|[(\[][^)\]]*[)\]]", text)
        options = re.split(r"\s{2,}|\t", text.strip()), re.split(r"(?<=[)\]])[\s,;]+", text.strip()), words
        return next((option for option in options if len(option) == width), words)


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return _TOUCHING.sub(" ", line).replace('"', " ").split()
    if delimiter and '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    else:
        cells = line.split(delimiter) if delimiter else [line]
    cells = [cell.strip().strip('"').lstrip("'") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _delimiter(lines: Sequence[str]) -> str:
    """From the last lines, which are data. Nothing stands for a single column with decimal commas."""
    numeric = [line.strip(" ") for line in lines if re.search(r"\d", line)]
    sample = numeric[-min(200, len(numeric) // 2 + 1) :]
    bare = [re.sub(r'"[^"]*"', "0", line) for line in sample]
    for mark in ";\t|":
        if sum(mark in line for line in bare) > len(bare) / 2:
            spaced = mark == "\t" and any(re.search(r"[.,]\d+ +-?\d", line) for line in bare)
            return " " if spaced else mark
    if sum("," in line for line in bare) <= len(bare) / 2:
        return " "
    decimal_commas = r"[-+]?\d+(?:,\d+)?(?:[eE][-+]?\d+)?"
    data = [line for line in sample if re.fullmatch(rf"{decimal_commas}(?: +{decimal_commas})*", line)]
    if len(data) < 0.7 * len(sample) or not data:
        return ","
    if any(" " in line or re.search(r"^-0,|,0\d", line) for line in data):
        return " "
    titles = [line for line in lines[:50] if re.search(r"[^\W\deE]", line)]
    if titles:
        return "," if "," in titles[-1] else ""
    raise ModelError(
        f"{data[0]!r} could be two whole numbers, or one with a decimal comma. Add a row of column titles."
    )
