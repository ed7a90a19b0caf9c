"""What the strong-motion formats share: entries of a header, and blocks of numbers in Fortran fields."""

import re

import numpy as np

from tmdctl.errors import ModelError
from tmdctl.model.limits import within
from tmdctl.numerics.plant import Array
from tmdctl.readers.grid import require_whole, split, to_floats
from tmdctl.readers.records.channel import NoAccelerationError

REAL = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
FORTRAN = r"\(\s*(?:(?P<scale>[-+]?\d+)p[\s,]*)?\d*\(?(?:\d+p,?)?(?P<kind>e[sn]|[defgi])(?P<width>[1-9]\d?)[.\d\s)]*"

_OTHER_QUANTITIES = {"veloc": "velocities", "displac": "displacements", "spectr": "a spectrum"}

Lines = list[str]


def find(lines: Lines, pattern: str, what: str, start: int = 0, stop: int | None = None) -> tuple[int, re.Match[str]]:
    """The index of the first line that holds the pattern, and the match."""
    for index, line in enumerate(lines[start:stop], start):
        if found := re.search(pattern, line, re.I):
            return index, found
    raise ModelError(f"The header from line {start + 1} on does not state {what}. The file is cut short or altered.")


def entry(lines: Lines, pattern: str, what: str, start: int = 0, stop: int | None = None) -> str:
    """The pattern's first group, which the header must state."""
    _, found = find(lines, pattern, what, start, stop)
    return found[1]


def optional_entry(lines: Lines, pattern: str) -> str | None:
    """The pattern's first group, in the first line that holds it."""
    for line in lines:
        if found := re.search(pattern, line, re.I):
            return joined(found[1]) or None
    return None


def joined(*parts: str) -> str:
    """With single spaces."""
    return " ".join(" ".join(parts).split())


def require_acceleration(lines: Lines, index: int) -> None:
    if found := re.search(r"veloc|displac|spectr(?!ally)", lines[index], re.I):
        quantity = _OTHER_QUANTITIES[found[0].lower()]
        raise NoAccelerationError(f"line {index + 1} says that this file holds {quantity}. Use the acceleration file.")


def field_width(lines: Lines, index: int, default: int | None = None) -> int:
    """From a line's Fortran format, such as ``(8F10.5)`` or ``(1P5E16.7)``."""
    found = re.search(FORTRAN, lines[index], re.I)
    if found is None:
        if default is None:
            raise ModelError(f"line {index + 1} states no Fortran format that is known. Give one like (8F10.5).")
        return default
    # A scale factor only moves the point of a number with an exponent, but multiplies one without.
    if found["kind"].lower() == "f" and int(found["scale"] or 0):
        raise ModelError(
            f"line {index + 1} has the format {found[0].strip()}, which multiplies the values by a power of ten. "
            "Write the file without the P."
        )
    return int(found["width"])


def fields(line: str, width: int) -> list[str]:
    line = line.rstrip()
    return [line[at : at + width] for at in range(0, len(line), width)]


def header_real(block: Lines, width: int, number: int) -> float:
    """One of a block of reals, counting from 1. It is infinite if it is missing or unreadable."""
    cells = [cell.strip() for line in block for cell in fields(line, width)]
    if number <= len(cells) and re.fullmatch(REAL, cells[number - 1]):
        return float(cells[number - 1])
    return np.inf


def numbers(lines: Lines, start: int, count: float, width: int = 0, *, last: bool = False) -> Array:
    """``count`` numbers from a line on, in fields of ``width`` or else spaced. Only words may follow the ``last``."""
    within(count, "samples", "Check the count in the header.")
    cells: list[str] = []
    line_numbers: list[int] = []
    index = start
    while len(cells) < count and index < len(lines) and not _ends_data(lines[index]):
        row = _cells(lines, index, width)
        index += 1
        cells += row
        line_numbers += [index] * len(row)
    if len(cells) < count:
        raise ModelError(
            f"The data end at line {max(line_numbers, default=start)} after {len(cells)} of the {count:.0f} values "
            "that the header states. The file is cut short; fetch it again."
        )
    wanted = int(count)
    surplus = cells[wanted:]
    if last:
        surplus += [cell for line in lines[index:] if not _ends_data(line) for cell in _spaced(line)]
    if any(re.fullmatch(REAL, cell.strip()) and float(cell) for cell in surplus):  # zeros only pad
        raise ModelError(f"More values follow line {index} than the {wanted} that the header states. Mend the count.")
    if index == len(lines):
        require_whole(cells, lines)
    return to_floats(cells[:wanted], line_numbers[:wanted])


def _ends_data(line: str) -> bool:
    return re.search(r"[a-z]{4}|^/&|^\W*(end|eof)\b", line, re.I) is not None


def _spaced(line: str) -> list[str]:
    return split(line.replace(",", " "), " ")


def _cells(lines: Lines, index: int, width: int) -> list[str]:
    if not width:
        return _spaced(lines[index])
    if len(lines[index].rstrip()) % width:
        raise ModelError(
            f"line {index + 1} does not fill its fields of {width} characters. It is cut short or altered."
        )
    return fields(lines[index], width)
