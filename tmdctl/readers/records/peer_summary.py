"""``_SearchResults.csv``, in which a download from PEER NGA-West2 lists its records and their scale factors."""

import csv
import os
import re
from pathlib import Path
from typing import NamedTuple

from tmdctl.errors import ModelError
from tmdctl.readers.disk import decoded, encoding_of, read_bytes
from tmdctl.readers.records.headers import REAL

_HEAD = 20_000  # bytes; the titles of the list come within the first 40 lines
_FIRST_FILE, _SECOND_FILE, _FACTOR = "horizontal-1 acc. filename", "horizontal-2 acc. filename", "scale factor"
_END_OF_LIST = re.compile(r"these records|-- \w", re.I)
_NOTHING = re.compile(r"-*|-999|n/?a", re.I)


class Listed(NamedTuple):
    """One recording: the files of its horizontal components, and their scale factor if it has one."""

    line: int
    files: tuple[Path, ...]
    factor: float | None


def is_summary(path: Path) -> bool:
    """By its name, or else by its titles."""
    if re.fullmatch(r"_searchresults.*\.csv", path.name, re.I):
        return True
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            head = file.read(_HEAD)
    except OSError:
        return False  # reading it as a record names the cause
    return _FIRST_FILE in head.decode(encoding_of(head), errors="replace").lower()


def read_summary(path: Path) -> list[Listed]:
    lines = decoded(read_bytes(path)).split("\n")
    at = next((index for index, line in enumerate(lines) if _FIRST_FILE in line.lower()), None)
    if at is None:
        raise ModelError("It has no column Horizontal-1 Acc. Filename. Use the summary as PEER's search wrote it.")
    delimiter = max(",;\t|", key=lines[at].count)
    titles = [cell.lower() for cell in _cells(lines, at, delimiter)]
    for title in (_FACTOR, _FIRST_FILE, _SECOND_FILE):
        if title not in titles:
            raise ModelError(f"line {at + 1} has no column {title!r}. Use the summary as PEER's search wrote it.")
    listed = []
    for index in range(at + 1, len(lines)):
        cells = _cells(lines, index, delimiter)
        if _END_OF_LIST.match(next(filter(None, cells), "")):
            break
        if any(cells):
            listed.append(_listed(dict(zip(titles, cells, strict=False)), index + 1, path.parent))
    if not listed:
        raise ModelError(f"It lists no records below line {at + 1}. Download the search again.")
    return listed


def _cells(lines: list[str], index: int, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([lines[index]], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error as error:
        raise ModelError(f"line {index + 1} is no row of a table ({error}). Mend or remove it.") from None
    return [" ".join(cell.replace('"', " ").split()) for cell in cells]


def _listed(row: dict[str, str], line: int, folder: Path) -> Listed:
    if not {_FACTOR, _FIRST_FILE, _SECOND_FILE} <= row.keys():
        raise ModelError(f"line {line} has too few cells to name its files. It is cut short; mend or remove it.")
    names = [row[title] for title in (_FIRST_FILE, _SECOND_FILE) if not _NOTHING.fullmatch(row[title])]
    if not names:
        raise ModelError(f"line {line} names no horizontal component. Remove it.")
    files = tuple(_located(name, folder, line) for name in names)
    return Listed(line, files, _factor(row[_FACTOR], line))


def _located(name: str, folder: Path, line: int) -> Path:
    """Letter case is ignored, as it is on Windows."""
    if os.path.isfile(folder / name):
        return folder / name
    for file in sorted(folder.iterdir()):
        if file.name.lower() == name.lower():
            return file
    raise ModelError(f"line {line} lists {name}, which is not in its folder. Put it there, or remove the line.")


def _factor(cell: str, line: int) -> float | None:
    if re.fullmatch("-*", cell):
        return None
    number = cell.replace(",", ".")
    if not re.fullmatch(REAL, number) or not 0 < float(number) < float("inf"):
        raise ModelError(f"line {line} has {cell!r} as its Scale Factor. Give a number above zero.")
    return float(number)
