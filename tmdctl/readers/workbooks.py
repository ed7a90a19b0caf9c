"""A sheet of a workbook as a grid of cells, like that of a CSV file."""

import csv
import io
import re
import zipfile

from python_calamine import CalamineWorkbook

from tmdctl.errors import ModelError, listing
from tmdctl.model.limits import within
from tmdctl.readers import units
from tmdctl.readers.disk import decoded, parsing
from tmdctl.readers.grid import Grid

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_WORKBOOK_PARTS = (b"xl/workbook", b"opendocument.spreadsheet")
_QUOTED_CELL = re.compile(r'(?<![^,;\t\n])"((?:[^"]|"")*)"(?![^,;\t\n])')


def is_workbook(content: bytes) -> bool:
    if content.startswith(_ZIP):
        return any(part in content for part in _WORKBOOK_PARTS)
    return content.startswith(_OLD_EXCEL)


def grid_of(content: bytes, sheet: str | None) -> Grid:
    """Of a text file, or of a workbook's sheet, whose rows then count as its lines."""
    if not is_workbook(content):
        if sheet is not None:
            raise ModelError(f"It is no workbook, so it has no sheet {sheet}. Leave sheet out.")
        return Grid.of(_QUOTED_CELL.sub(_on_one_line, decoded(content)))
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(_rows(content, sheet))
    return Grid.of(text.getvalue(), delimiter=",")


def _on_one_line(cell: re.Match[str]) -> str:
    """A spreadsheet saves a cell of several lines in quotes. With digits in later lines it may be rows of data."""
    later_lines = cell[1].partition("\n")[2]
    if not later_lines or re.search(r"[,;\t] *[-+.]?\d", later_lines):
        return cell[0]
    return f'"{_text(cell[1])}"'


def _rows(content: bytes, sheet: str | None) -> list[list[str]]:
    with parsing("a workbook"):
        if content.startswith(_ZIP):
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                within(sum(part.file_size for part in archive.infolist()), "bytes in a file", "Export fewer tables.")
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        rows = workbook.get_sheet_by_name(_chosen(workbook, sheet)).to_python(skip_empty_area=False)
    return [[_text(cell) for cell in row] for row in rows]


def _chosen(workbook: CalamineWorkbook, sheet: str | None) -> str:
    names = workbook.sheet_names
    if sheet is not None:
        for name in names:
            if name.strip().lower() == sheet.strip().lower():
                return name
        raise ModelError(f"It has no sheet {sheet}. Choose from {listing(names, 30)}.")
    filled = [name for name in names if workbook.get_sheet_by_name(name).height]
    if len(filled) > 1:
        raise ModelError(f'It has several sheets: {listing(filled, 30)}. Name one, as in sheet = "{filled[0]}".')
    return (filled or names)[0]


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    title, _, last_line = str(cell).strip().rpartition("\n")
    if title and units.is_unit(last_line) and units.titled(last_line)[0]:
        cell = f"{title} ({last_line})"
    return " ".join(str(cell).split())
