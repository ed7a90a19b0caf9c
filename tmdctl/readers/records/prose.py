"""What the words above and below a record's numbers state."""

import re
from typing import NamedTuple, TypeVar

from tmdctl.readers import units
from tmdctl.readers.records import directions
from tmdctl.readers.records.headers import REAL, Lines

T = TypeVar("T")

RECORD_UNITS = {**units.ACCELERATION, **units.FORCE, **units.TORQUE}
_LONGEST_TRAILER = 20  # lines; more than that may be rows of data that start with a word


class Stated(NamedTuple):
    """Each is None unless the file states exactly one."""

    dt: float | None = None
    unit: str | None = None
    points: int | None = None
    direction: str | None = None


def stated_in(prose: str) -> Stated:
    with_points = re.sub(r"(?<=\d),(?=\d)", ".", prose)
    return Stated(
        _only(_steps(with_points)), _only(_units(with_points)), _only(_counts(with_points)), directions.in_prose(prose)
    )


def _only(found: set[T]) -> T | None:
    return next(iter(found)) if len(found) == 1 else None


def _steps(prose: str) -> set[float]:
    found = set()
    words = r"(?:spacing of|spaced at|intervals? of|\bdt|\bdelta ?t|time ?step|time increment|sampling interval)"
    step = rf"{words}(?: *[(\[](m?)s\w*[)\]])?[ :=,;\t]*({REAL}) *(ms|milli)?"
    for milli_before, value, milli_after in re.findall(step, prose, re.I):
        found.add(float(value) / (1000 if milli_before or milli_after else 1))
    rate = rf"sampl\w+ (?:rate|freq\w*)( *[(\[]hz[)\]])?[ :=,;\t]*({REAL}) *(hz|sps)?"
    for hertz_before, value, hertz_after in re.findall(rate, prose, re.I):
        if float(value) and (hertz_before or hertz_after):
            found.add(1 / float(value))
    return found


def _units(prose: str) -> set[str]:
    lead = r"(?:\bunits?(?: are| is| of| in)*|\bacc\w*(?: values| data)?(?: are| is)? in)[ :=,;\t(\[]+"
    no_multiplier = r"(?! *[x*\u00d7] *\d)"
    about_data = "\n".join(line for line in prose.split("\n") if not re.search("peak|max|pga", line, re.I))
    said = re.findall(rf"{lead}([\w%/^²*-]++){no_multiplier}", about_data, re.I)
    return {units.canonical(unit) for unit in said} & RECORD_UNITS.keys()


def _counts(prose: str) -> set[int]:
    found = re.findall(r"(?<![\d.])(\d{2,9}) +points (?:at|of)|npts *[=:] *(\d{1,9})", prose, re.I)
    return {int(points or npts) for points, npts in found}


def starts_with_number(line: str) -> bool:
    return re.match(r"[\s\"',;]*[-+\u2212]?[.,]?\d", line) is not None


def without_trailer(lines: Lines) -> Lines:
    """Without the words after the last numbers, such as ``*** End Data ***``.

    Other words could be a flawed sample, so they are passed over only where a stated count would show its loss.
    """
    last_lines = range(len(lines) - 1, max(len(lines) - _LONGEST_TRAILER, 0) - 1, -1)
    end = next((index + 1 for index in last_lines if starts_with_number(lines[index])), len(lines))
    first = next((line for line in lines[end:] if line.strip(' \t,;"')), "")
    marks_the_end = re.match(r"\W*(?:end|ende|eof|fin)\b|\s*(?:[*=_-]{3,}|/&)[^\w]*$", first, re.I)
    is_sentence = re.search(r"[a-z]{3}\W+[a-z]{2}", first, re.I)
    if marks_the_end or (is_sentence and _only(_counts("\n".join(lines[:_LONGEST_TRAILER])))):
        return [*lines[:end], ""]
    return lines
