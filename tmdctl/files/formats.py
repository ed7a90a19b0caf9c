"""One short reader for each strong-motion format. Each gives the file's acceleration channels."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tmdctl.errors import ModelError
from tmdctl.files.grid import require_whole, split, to_floats
from tmdctl.files.units import canonical
from tmdctl.model.limits import within
from tmdctl.numerics.plant import Array

REAL = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"


class Channel(NamedTuple):
    """As the file gives it. The step and the unit are None where it does not state them."""

    name: str
    values: Array
    dt: float | None
    unit: str | None
    notes: tuple[str, ...] = ()


Lines = list[str]


def _find(lines: Lines, pattern: str, what: str, start: int = 0, stop: int | None = None) -> tuple[int, re.Match[str]]:
    for index, line in enumerate(lines[start:stop], start):
        if found := re.search(pattern, line, re.I):
            return index, found
    raise ModelError(f"The header from line {start + 1} on does not state {what}. The file is cut short or altered.")


def _values(lines: Lines, start: int, count: float, width: int = 0, *, last: bool = False) -> tuple[Array, int]:
    """``count`` numbers from a line on, in fields of ``width`` or else spaced, and the index of the next line."""
    within(count, "samples", "Check the count in the header.")
    cells: list[str] = []
    numbers: list[int] = []
    index = start
    while len(cells) < count and index < len(lines):
        line = lines[index].rstrip()
        if re.search(r"[a-z]{4}|^/&", line, re.I):
            break
        if width and len(line) % width:
            raise ModelError(
                f"line {index + 1} does not fill its fields of {width} characters. It is cut short or altered."
            )
        fields = (
            [line[at : at + width] for at in range(0, len(line), width)]
            if width
            else split(line.replace(",", " "), " ")
        )
        cells += fields
        index += 1
        numbers += [index] * len(fields)
    if len(cells) < count:
        raise ModelError(
            f"The data end at line {max(numbers, default=start)} after {len(cells)} of the {count:.0f} values that the "
            "header states. The file is cut short; fetch it again."
        )
    extra = [*cells[int(count) :], *(cell for line in lines[index:] if last for cell in split(line, " "))]
    if any(re.fullmatch(REAL, cell.strip()) and float(cell) for cell in extra):
        raise ModelError(
            f"More values follow line {index} than the {count:.0f} that the header states. Mend the count."
        )
    if index == len(lines):
        require_whole(cells, lines)
    return to_floats(cells[: int(count)], numbers[: int(count)]), index


def _acceleration_only(lines: Lines, index: int) -> None:
    if found := re.search(r"veloc|displac|spectr(?!ally)", lines[index], re.I):
        kind = {"veloc": "velocities", "displac": "displacements", "spectr": "a spectrum"}[found[0].lower()]
        raise ModelError(f"line {index + 1} says that this file holds {kind}. Use the acceleration file.")


def _named(*parts: str) -> str:
    return " ".join(" ".join(parts).split())


def peer(lines: Lines) -> list[Channel]:
    at, _ = _find(lines, "npts", "NPTS")
    _acceleration_only(lines, kind := _find(lines, r"time (series|history)|units of", "the quantity", 0, at)[0])
    unit = _find(lines, r"units of\s+([\w/^*]+(?: *[x*] *10\S*)?)", "the unit", kind, at)[1][1]
    styles = rf"npts\s*=\s*(\d+)[\s,]*dt\s*=\s*({REAL})|^\s*(\d+)[\s,]+({REAL})[\s,]+npts"
    count, dt = (float(group) for group in _find(lines, styles, "NPTS and DT", at, at + 1)[1].groups() if group)
    return [Channel(_named(lines[max(kind - 1, 0)]), _values(lines, at + 1, count, last=True)[0], dt, canonical(unit))]


def csmip(lines: Lines) -> list[Channel]:
    starts = [index for index, line in enumerate(lines) if re.match(r"\s*corrected accelerogram", line, re.I)]
    channels = []
    for start, stop in zip(starts, [*starts[1:], len(lines)], strict=True):
        pattern = rf"(\d+)\s+points of acc\w* data equally spaced at\s+({REAL})\s*sec.*?(?:units:|\bin)\s*([\w/]+)"
        at, found = _find(lines, pattern, "the points of acceleration data, with their unit", start, stop)
        width = re.search(r"\(\d+[fe](\d+)\.\d+\)", lines[at], re.I)
        values = _values(lines, at + 1, float(found[1]), int(width[1]) if width else 10)[0]
        name = re.search(r"chan.*?(?=\s+from|$)", lines[start], re.I)
        channels.append(Channel(_named(name[0] if name else ""), values, float(found[2]), canonical(found[3])))
    return channels


def smc(lines: Lines) -> list[Channel]:
    _acceleration_only(lines, 0)
    integers, reals = _values(lines, 11, 48, 10)[0], _header(lines, 17, 10, 15)
    if not 0 < reals[1] < 1e30 or integers[15] < 0:
        raise ModelError("line 18 states no sampling rate, so the samples are uneven. Use the corrected record.")
    values = _values(lines, 27 + int(integers[15]), integers[16], 10)[0]
    return [Channel(_named(lines[5]), values, 1 / reals[1], "cm/s2", _uncorrected(lines[0]))]


def _header(lines: Lines, start: int, count: int, width: int) -> list[float]:
    """A block of reals, in which a huge or unreadable one means unset."""
    fields = [
        line[at : at + width].strip()
        for line in lines[start : start + count]
        for at in range(0, len(line.rstrip()), width)
    ]
    return [float(field) if re.fullmatch(REAL, field) else np.inf for field in fields] + [np.inf] * 100


def _uncorrected(title: str) -> tuple[str, ...]:
    return ("It is uncorrected, so it may drift.",) * bool(re.search("uncorrected|raw", title, re.I))


def cosmos(lines: Lines) -> list[Channel]:
    starts = [index for index, line in enumerate(lines) if re.search(r"\(format v\d", line, re.I)]
    wanted = [start for start in starts if re.search("accel", lines[start], re.I)]
    if not wanted:
        _acceleration_only(lines, starts[0])
    channels = []
    for start in wanted or starts:
        fortran = r".*format\s*=\s*\(\s*\d*[a-z](\d+)"
        at, found = _find(lines, rf"real.header values follow on\s+(\d+){fortran}", "its real values", start)
        milliseconds = _header(lines, at + 1, int(found[1]), max(int(found[2]), 1))[61]
        at, found = _find(lines, rf"^\s*(\d+)\s[a-z. ]*(?:pts|points).*units\s*=\s*([^\s(,]+){fortran}", "its data", at)
        values = _values(lines, at + 1, float(found[1]), int(found[3]))[0]
        name = next((line for line in lines[start : start + 13] if re.match("sta chan", line, re.I)), "")
        channels.append(
            Channel(_named(name[:28]), values, milliseconds / 1000, canonical(found[2]), _uncorrected(lines[start]))
        )
    return channels


def knet(lines: Lines) -> list[Channel]:
    end = _find(lines, "^memo", "Memo", 0, 30)[0]
    rate = float(_find(lines, rf"^sampling freq\S*\s+({REAL})", "the sampling frequency", 0, end)[1][1])
    duration = float(_find(lines, rf"^duration time\S*\s+({REAL})", "the duration", 0, end)[1][1])
    scale = _find(lines, rf"^scale factor\s+({REAL})\((\S+)\)/([1-9]\d*)", "the scale factor", 0, end)[1]
    name = [_find(lines, rf"^{key}\s+(.*)", key, 0, end)[1][1] for key in ("station code", "dir.")]
    # The duration is rounded to seconds, so the data may run on past it.
    held = sum(len(line.split()) for line in lines[end + 1 :])
    counts = _values(lines, end + 1, max(held, np.round(rate * duration), 2))[0]
    values = (counts - counts.mean()) * float(scale[1]) / float(scale[3])
    return [Channel(_named(*name), values, 1 / rate if rate else 0.0, canonical(scale[2]))]


def esm(lines: Lines) -> list[Channel]:
    def entry(key: str, pattern: str = ".*") -> str:
        return _find(lines, rf"^{key}:\s*({pattern})", key, 0, 100)[1][1]

    _acceleration_only(lines, _find(lines, "^data_type:", "DATA_TYPE", 0, 100)[0])
    start = 1 + max(index for index, line in enumerate(lines[:100]) if re.match(r"[a-z][^\s:]*:", line, re.I))
    values = _values(lines, start, float(entry("NDATA", r"\d+")), last=True)[0]
    name = _named(entry("EVENT_NAME"), entry("STATION_CODE"), entry("STREAM"))
    return [Channel(name, values, float(entry("SAMPLING_INTERVAL_S", REAL)), canonical(entry("UNITS")))]


def itaca(lines: Lines) -> list[Channel]:
    at, unit = _find(lines, r"time series in\s+(\S+)", "the unit", 0, 30)
    _acceleration_only(lines, at)
    dt = float(_find(lines, rf"^time increment.*:\s*({REAL})", "the time increment", 0, at)[1][1])
    count = float(_find(lines, r"^number of data\s*:\s*(\d+)", "the number of data", 0, at)[1][1])
    name = [line.partition(":")[2] for line in lines[:at] if re.match("station|orientation", line, re.I)]
    return [Channel(_named(*name), _values(lines, at + 1, count, last=True)[0], dt, canonical(unit[1]))]


def geonet(lines: Lines) -> list[Channel]:
    channels = []
    for start in (index for index, line in enumerate(lines) if re.match(r"\s*corrected accelerogram", line, re.I)):
        count = _values(lines, start + 16, 40, 8)[0][33]
        dt = float(_find(lines, rf"data at\s+({REAL})\s*sec", "the step", start, start + 16)[1][1])
        unit = _find(lines, rf"^acceleration:\s+peak\s+{REAL}\s+(\S+)", "the unit", start, start + 16)[1][1]
        name = _find(lines, r"^component\s+\S+", "the component", start, start + 16)[1][0]
        channels.append(Channel(_named(name), _values(lines, start + 26, count, 8)[0], dt, canonical(unit)))
    return channels


_READERS: list[tuple[str, str, Callable[[Lines], list[Channel]]]] = [
    ("GeoNet V2A", r"\A\s*corrected accelerogram.*(?:\n.*){5,15}\ninstrument corrected data at", geonet),
    ("CSMIP V2", r"\A\s*corrected accelerogram", csmip),
    ("USGS SMC", r"\A[1-5] +(?:(?:un)?corrected accelerogram|velocity|displacement|response spectra) *\n", smc),
    ("COSMOS", r"\A[a-z].*\(format v\d", cosmos),
    ("K-NET or KiK-net", r"\Aorigin time.*\nlat\.", knet),
    ("ESM", r"^sampling_interval_s:", esm),
    ("ITACA", r"^time increment \(s\) *:", itaca),
    ("PEER AT2", r"\A(?:.*\n){0,6}[^#%!\n].*units of.*\n(?: *npts *=|[\d .,]+npts)", peer),
]


def recognised(text: str) -> tuple[str, list[Channel]] | None:
    """The format's name and its channels, or None for plain text."""
    head = text.lstrip("\n")[:8000]
    for name, pattern, reader in _READERS:
        if re.search(pattern, head, re.I | re.M):
            lines = (text.lstrip("\n") if reader is smc else text).split("\n")  # SMC goes by position
            try:
                return name, reader(lines)
            except ModelError as error:
                raise ModelError(f"read as {name}: {error}") from None
    if re.match(r"\s*uncorrected accelerogram", head, re.I):
        raise ModelError("This is an uncorrected (volume 1) record. Use the corrected one, V2 or V2A.")
    return None
