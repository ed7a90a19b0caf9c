"""Strong-motion formats that give each channel as one block of numbers. Each reader gives the accelerations."""

import re

import numpy as np

from tmdctl.errors import ModelError
from tmdctl.readers.records import directions
from tmdctl.readers.records.channel import Channel
from tmdctl.readers.records.headers import (
    FORTRAN,
    REAL,
    Lines,
    entry,
    field_width,
    find,
    header_real,
    joined,
    numbers,
    optional_entry,
    require_acceleration,
)
from tmdctl.readers.units import canonical

_MULTIPLIER = r"(?: *[x*] *10\S*)?"  # kept with a unit, so that "g x 10^-3" is never taken for g
_CHANNEL_DIRECTION = r"chan(?:nel)?\s*[\d?]*\s*:\s*(?!from|loc)([\w.+-]+(?: +deg)?)"
_UNSET = 1e30  # SMC writes 1.7e38 for a real that it does not know
_SMC_VERTICALS = {0: "Up", 180: "Down"}  # by the angle from straight up
_COSMOS_VERTICALS = {400: "Up", 401: "Down", 402: "Vertical"}  # codes in place of an azimuth
_KIKNET_DIRECTIONS = {"1": "NS1", "2": "EW1", "3": "UD1", "4": "NS2", "5": "EW2", "6": "UD2"}  # borehole, then surface


def _sections(lines: Lines, first_line: str) -> list[tuple[int, int]]:
    """Where each channel starts and stops."""
    starts = [index for index, line in enumerate(lines) if re.search(first_line, line, re.I)]
    return list(zip(starts, [*starts[1:], len(lines)], strict=True))


def _drift_notes(title: str) -> tuple[str, ...]:
    if re.search("uncorrected|raw", title, re.I):
        return ("It is uncorrected, so it may drift.",)
    return ()


def peer(lines: Lines) -> list[Channel]:
    count_line, _ = find(lines, "npts", "NPTS")
    quantity_line, _ = find(lines, r"time (series|history)|units of", "the quantity", 0, count_line)
    require_acceleration(lines, quantity_line)
    unit = entry(lines, rf"units of\s+([\w/^*]+{_MULTIPLIER})", "the unit", quantity_line, count_line)
    names_first = rf"npts\s*=\s*(\d+)[\s,]*dt\s*=\s*({REAL})"
    numbers_first = rf"^\s*(\d+)[\s,]+({REAL})[\s,]+npts"
    _, found = find(lines, f"{names_first}|{numbers_first}", "NPTS and DT", count_line, count_line + 1)
    count, dt = (float(group) for group in found.groups() if group)
    above = [line for line in lines[:quantity_line] if line.strip()]
    name = joined(above[-1] if above else lines[0])
    values = numbers(lines, count_line + 1, count, last=True)
    return [Channel(name, values, dt, canonical(unit), directions.ending(name))]


def csmip(lines: Lines) -> list[Channel]:
    return [_csmip_channel(lines, start, stop) for start, stop in _sections(lines, r"^\s*corrected accelerogram")]


def _csmip_channel(lines: Lines, start: int, stop: int) -> Channel:
    pattern = rf"(\d+)\s+points of acc[\w.]* data equally spaced at\s+({REAL})\s*sec[a-z]*(.*)"
    at, found = find(lines, pattern, "the points of acceleration data, with their step", start, stop)
    values = numbers(lines, at + 1, float(found[1]), field_width(lines, at, default=10))
    header = lines[start:at]
    name = optional_entry(header[:1], r"(chan.*?)(?=\s+from|$)") or ""
    direction = optional_entry(header, _CHANNEL_DIRECTION) or directions.in_prose("\n".join(header))
    return Channel(name, values, float(found[2]), _csmip_unit(found[3]), direction)


def _csmip_unit(words: str) -> str | None:
    """From ``in cm/sec2``, ``(UNITS: CM/SEC/SEC)``, ``in units of g`` and the like."""
    words = re.sub(FORTRAN, " ", words, flags=re.I)
    lead = r"(?:\b(?:in|units?|of|are)\b(?!/)|\bintervals?\b|[\s.,;:=()])*+"
    unit = optional_entry([words], rf"^{lead}([^\s,;()]+{_MULTIPLIER})")
    return canonical(unit) if unit else None


def smc(lines: Lines) -> list[Channel]:
    """By position: 11 lines of text, 6 of integers, 10 of reals, the comments, and then the data."""
    require_acceleration(lines, 0)
    integers = numbers(lines, 11, 48, width=10)
    angle_from_up, comment_lines, count = int(integers[12]), int(integers[15]), integers[16]
    rate = header_real(lines[17:27], width=15, number=2)
    if not 0 < rate < _UNSET or comment_lines < 0:
        raise ModelError("line 18 states no sampling rate, so the samples are uneven. Use the corrected record.")
    values = numbers(lines, 27 + comment_lines, count, width=10)
    direction = optional_entry(lines[:11], r"component\s*=\s*(\S+)") or _SMC_VERTICALS.get(angle_from_up)
    return [Channel(joined(lines[5]), values, 1 / rate, "cm/s2", direction, _drift_notes(lines[0]))]


def cosmos(lines: Lines) -> list[Channel]:
    sections = _sections(lines, r"\(format v\d")
    accelerations = [(start, stop) for start, stop in sections if re.search("accel", lines[start], re.I)]
    if not accelerations:
        require_acceleration(lines, sections[0][0])
    return [_cosmos_channel(lines, start, stop) for start, stop in accelerations or sections]


def _cosmos_channel(lines: Lines, start: int, stop: int) -> Channel:
    pattern = r"^\s*(\d+)\s[a-z. ]*(?:pts|points).*units\s*=\s*([^\s(,]+)"
    at, found = find(lines, pattern, "its data", start, stop)
    values = numbers(lines, at + 1, float(found[1]), field_width(lines, at))
    name = optional_entry(lines[start:at], r"^(sta chan.{0,20})") or ""
    direction = optional_entry(lines[start:at], f"^sta {_CHANNEL_DIRECTION}")
    if direction is None or direction[0].isdigit():
        direction = _cosmos_vertical(lines, start, at) or direction
    dt = _cosmos_step(lines, start, at)
    return Channel(name, values, dt, canonical(found[2]), direction, _drift_notes(lines[start]))


def _cosmos_parameter(lines: Lines, kind: str, number: int, start: int, stop: int) -> float:
    at, found = find(lines, rf"{kind}.header values follow on\s+(\d+)", f"its {kind} values", start, stop)
    block = lines[at + 1 : at + 1 + int(found[1])]
    return header_real(block, field_width(lines, at), number)


def _cosmos_vertical(lines: Lines, start: int, stop: int) -> str | None:
    if optional_entry(lines[start:stop], "(integer.header values follow)") is None:
        return None
    azimuth = _cosmos_parameter(lines, "integer", 54, start, stop)
    return next((name for code, name in _COSMOS_VERTICALS.items() if code == azimuth), None)


def _cosmos_step(lines: Lines, start: int, stop: int) -> float | None:
    """Real 62 alone. Real 34 is the recorder's step, which processing may have changed."""
    milliseconds = _cosmos_parameter(lines, "real", 62, start, stop)
    unknown = optional_entry(lines[start:stop], rf"unknown/unspecified:.*,\s*({REAL})")
    if not 0 < milliseconds < _UNSET or (unknown and float(unknown) == milliseconds):
        return None
    return milliseconds / 1000


def knet(lines: Lines) -> list[Channel]:
    end, _ = find(lines, "^memo", "Memo", 0, 30)
    header = lines[:end]
    rate = float(entry(header, rf"^sampling freq\S*\s+({REAL})", "the sampling frequency"))
    duration = float(entry(header, rf"^duration time\S*\s+({REAL})", "the duration"))
    _, scale = find(header, rf"^scale factor\s+({REAL})\((\S+)\)/([1-9]\d*)", "the scale factor")
    station = entry(header, r"^station code\s+(.*)", "the station code")
    direction = entry(header, r"^dir.\s+(.*)", "the direction").strip()
    # The duration is rounded to seconds, so the data may run on past it.
    held = sum(len(line.split()) for line in lines[end + 1 :])
    counts = numbers(lines, end + 1, max(held, np.round(rate * duration), 2))
    values = (counts - counts.mean()) * float(scale[1]) / float(scale[3])
    dt = 1 / rate if rate else 0.0
    name = joined(station, direction)
    return [Channel(name, values, dt, canonical(scale[2]), _KIKNET_DIRECTIONS.get(direction, direction) or None)]


def esm(lines: Lines) -> list[Channel]:
    header = lines[:100]  # it has 64 lines, and a few more at some agencies

    def stated(key: str, pattern: str = ".*") -> str:
        return entry(header, rf"^{key}:\s*({pattern})", key)

    quantity_line, _ = find(header, "^data_type:", "DATA_TYPE")
    require_acceleration(lines, quantity_line)
    last_key = max(index for index, line in enumerate(header) if re.match(r"[a-z][^\s:]*:", line, re.I))
    values = numbers(lines, last_key + 1, float(stated("NDATA", r"\d+")), last=True)
    stream = stated("STREAM").strip()
    name = joined(stated("EVENT_NAME"), stated("STATION_CODE"), stream)
    dt = float(stated("SAMPLING_INTERVAL_S", REAL))
    return [Channel(name, values, dt, canonical(stated("UNITS")), stream or None)]


def itaca(lines: Lines) -> list[Channel]:
    at, unit = find(lines, r"time series in\s+(\S+)", "the unit", 0, 30)
    require_acceleration(lines, at)
    header = lines[:at]
    dt = float(entry(header, rf"^time increment.*:\s*({REAL})", "the time increment"))
    count = float(entry(header, r"^number of data\s*:\s*(\d+)", "the number of data"))
    direction = optional_entry(header, "^orientation[^:]*:(.*)")
    name = joined(optional_entry(header, "^station[^:]*:(.*)") or "", direction or "")
    return [Channel(name, numbers(lines, at + 1, count, last=True), dt, canonical(unit[1]), direction)]


def geonet(lines: Lines) -> list[Channel]:
    return [_geonet_channel(lines, start) for start, _ in _sections(lines, r"^\s*corrected accelerogram")]


def _geonet_channel(lines: Lines, start: int) -> Channel:
    """By position: 16 lines of text, 4 of integers, 6 of reals, and then the data."""
    text_end, data_start = start + 16, start + 26
    count = numbers(lines, text_end, 40, width=8)[33]
    dt = float(entry(lines, rf"data at\s+({REAL})\s*sec", "the step", start, text_end))
    unit = entry(lines, rf"^acceleration:\s+peak\s+{REAL}\s+(\S+)", "the unit", start, text_end)
    _, component = find(lines, r"^component\s+(\S+)", "the component", start, text_end)
    values = numbers(lines, data_start, count, width=8)
    return Channel(joined(component[0]), values, dt, canonical(unit), component[1])
