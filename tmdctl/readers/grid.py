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
from tmdctl.numerics.plant import Array
from tmdctl.readers import units

_COMMENT = re.compile(r'[ \t"]*(?:#(?!N/A|[A-Z/0]+[!?]|##+(?:[,;\t]|$)(?=.*\d))|%|!|//)')  # but no spreadsheet's error
_TIDY = str.maketrans({"\u2212": "-", "\u2013": "-", "\u200b": "", "\u2019": "'"})
_NUMBER = re.compile(r"[-+]?(?:\d[\d.,' ]*|[.,]\d+)(?:[ed][-+]?\d+)? ?%?|[-+]?(?:nan|inf(?:inity)?)", re.I | re.A)
_MISSING = re.compile(r"n/?a|null|none|[-?]+|#[A-Z].*", re.I)
_KEY = re.compile(r"[^\W\d](?!.* -?[\d.]+$)")  # as in the header line "dt,0.02"
_TOUCHING = re.compile(r"(?<=[\d.])(?=-\.?\d)")
_LARGEST = 1e30  # programs write more than this for a value that is missing
_WITNESSES = 8  # so many numbers of one form show that the file has a fixed format
_SHORTEST_FORMAT = 7  # characters from the decimal mark on; shorter numbers are often alike by chance


class Row(NamedTuple):
    line: int
    cells: list[str]


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def is_comment(line: str) -> bool:
    return _COMMENT.match(line) is not None


def require_whole(cells: Sequence[str], lines: Sequence[str]) -> None:
    """Refuse a file that stops inside its last number, which the form of those before it shows."""
    if len(cells) <= _WITNESSES or not lines[-1].strip():
        return
    *before, last = [_form(cell) for cell in cells[-_WITNESSES - 1 :]]
    is_fixed = len(set(before)) == 1 and len(before[0]) >= _SHORTEST_FORMAT
    if is_fixed and len(last) < len(before[0]):
        raise ModelError(f"line {len(lines)} ends inside a number, {cells[-1]}. The file is cut short.")


def _form(cell: str) -> str:
    """From the decimal mark on, without signs and with 0 for each digit."""
    return re.sub(r"\d", "0", re.sub(r"^[^.,]*|[-+]", "", cell))


def _grouped(mark: str) -> re.Pattern[str]:
    return re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+")


def to_floats(cells: Sequence[str], lines: Sequence[int]) -> Array:
    """Finite numbers, or an error with the line of the first that is none."""
    try:
        values = np.array(cells, float)
        if (np.abs(values) < _LARGEST).all() and "_" not in "".join(cells):
            return values
    except ValueError:
        pass
    return np.array([_to_float(cell, line) for cell, line in zip(cells, lines, strict=True)])


def _to_float(cell: str, line: int) -> float:
    try:
        value = float(cell.lower().replace("d", "e").replace("_", "?").removesuffix("%"))
    except ValueError:
        value = np.nan
    if not abs(value) < _LARGEST:
        shown = repr(cell.strip()[:40]) if cell.strip() else "an empty cell"
        raise ModelError(f"line {line} has {shown} where a finite number belongs. Mend or remove it.")
    return value / 100 if cell.endswith("%") else value


@dataclass(frozen=True)
class Grid:
    """The lines that are not blank: as cells, except for comments."""

    lines: list[str]
    rows: list[Row]
    delimiter: str
    margin: int  # empty columns on the left

    @staticmethod
    def of(text: str, *, delimiter: str | None = None) -> "Grid":
        lines = unicodedata.normalize("NFKC", text).translate(_TIDY).split("\n")
        numbered = [(n, line) for n, line in enumerate(lines, 1) if line.strip() and not is_comment(line)]
        if delimiter is None:
            delimiter = _delimiter([line for _, line in numbered])
        # A lone pair of quotes is how pandas writes a missing value in a single column.
        rows = [Row(n, ["nan"] if line == '""' else split(line, delimiter)) for n, line in numbered]
        rows = [row for row in rows if row.cells]
        margin = min((next(i for i, cell in enumerate(row.cells) if cell) for row in rows[-20:]), default=0)
        if margin:
            rows = [Row(n, cells if any(cells[:margin]) else cells[margin:]) for n, cells in rows]
        return Grid(lines, rows, delimiter, margin)

    @cached_property
    def decimal(self) -> str:
        """The decimal mark. ``1,234`` alone could be either, and so could ``1.234`` between semicolons."""
        point_may_group = self.delimiter in (";", "\t")
        cells = (cell for row in self.rows for cell in row.cells)
        if not point_may_group and not any("," in cell or cell.count(".") > 1 for cell in cells):
            return "."
        sure: dict[str, Row] = {}
        doubtful: tuple[Row, str] | None = None
        for row in self.rows:
            for cell in filter(is_number, row.cells):
                if mark := _decimal_mark(cell):
                    sure.setdefault(mark, row)
                elif doubtful is None and ("," in cell or ("." in cell and point_may_group)):
                    doubtful = row, cell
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
            groups = _grouped("' " + _other_mark(self.decimal))
            cells = [_ungrouped(cell, groups).replace(self.decimal, ".") for cell in cells]
        lines = np.repeat([row.line for row in rows], [len(row.cells) for row in rows])
        return to_floats(cells, lines.tolist())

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
            has_words = re.search(r"\b[^\W\d]{4}", " ".join(self.rows[0].cells[1:]))
            if first == 1 and has_words:  # a title like 1940 El Centro
                break
            first -= 1
        return first

    def titles(self, line: int, width: int, *, wider: bool = False) -> list[str]:
        """A title for each column from just above a line, comments included. A row of units joins the row above it."""
        above = [re.sub(r"^[#%!]+ *(?=[\w(\[])", "", text) for text in self.lines[: line - 1] if text.strip(' ,;\t"')]
        rows = [self._parted(text, width, wider) for text in above[-2:]]
        if len(rows) == 2 and len(rows[0]) >= width and units.are_units(rows[1]):
            if self.delimiter == " " and len(rows[1]) != len(rows[0]):
                raise ModelError("Its row of units does not have one for each column. Write - for none.")
            return with_units(rows[0], rows[1])
        fitting = [row for row in rows if len(row) == width or (wider and len(row) > width)]
        if fitting and (fitting[-1] is rows[-1] or is_comment(self.lines[line - 2])):
            return fitting[-1]
        return []

    def _parted(self, text: str, width: int, wider: bool) -> list[str]:
        """Between spaces, a title may be several words, and may have a unit in brackets."""
        cells = split(text, self.delimiter)
        cells = cells[self.margin :] if not any(cells[: self.margin]) else cells
        if self.delimiter != " " and (len(cells) >= width or wider):
            return cells
        words = re.findall(r"[^\s,;(\[]+(?:\s*[(\[][^)\]]*[)\]])?|[(\[][^)\]]*[)\]]", text)
        options = re.split(r"\s{2,}|\t", text.strip()), re.split(r"(?<=[)\]])[\s,;]+", text.strip()), words
        return next((option for option in options if len(option) == width), words)


def with_units(titles: Sequence[str], stated: Sequence[str]) -> list[str]:
    """Each title with the unit below it in brackets, unless it has one."""
    pairs = itertools.zip_longest(titles, stated[: len(titles)], fillvalue="")
    return [f"{title} ({unit})" if unit and not units.titled(title)[1] else title for title, unit in pairs]


def _other_mark(mark: str) -> str:
    return "," if mark == "." else "."


def _decimal_mark(number: str) -> str | None:
    """The decimal mark that a number proves, if it proves one."""
    marks: list[str] = re.findall(r"[.,]", number)
    if not marks or (len(marks) == 1 and _grouped(marks[0]).fullmatch(number)):
        return None
    return _other_mark(marks[-1]) if marks.count(marks[-1]) > 1 else marks[-1]


def _ungrouped(cell: str, groups: re.Pattern[str]) -> str:
    whole = groups.match(cell)
    return re.sub(r"[^-+\d]", "", whole[0]) + cell[whole.end() :] if whole else cell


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
