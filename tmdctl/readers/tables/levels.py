"""Which way the rows of a table run, from the names of its storeys and from their elevations."""

import itertools
import math
import re
from collections import defaultdict
from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

from tmdctl.errors import ModelError

ORDERS = ("bottom_up", "top_down")
CURE = 'Say how its rows run, with order = "top_down" or order = "bottom_up".'

_ORDINALS = "first second third fourth fifth sixth seventh eighth ninth tenth eleventh twelfth".split()  # noqa: SIM905
_FLOOR = "floor|flr?|f|store?y|level|lvl|lev|l|etage|geschoss|og|piso|planta|piano|nivel"
_NUMBERED = re.compile(rf"(?:(?:{_FLOOR})[ ._]*)?((?<![a-z])-)?(\d{{1,4}})(?:st|nd|rd|th)?[ .]*(?:{_FLOOR})?")
_BASEMENT = re.compile(rf"(?:(?:{_FLOOR}) )?(?:(?:b|ug|basement) ?(\d{{1,2}})f?|(\d{{1,2}})[ .]*ug|basement)")
_GROUND = re.compile(rf"(?:(?:{_FLOOR}) )?(?:ground(?: (?:{_FLOOR}))?|g|gf|eg)")
_ROOF = re.compile(rf"(?:main |upper )?(?:roof|penthouse).*|top(?: (?:{_FLOOR}))?|r\d?fl?|ph\d?f?|dach")
_BASE = re.compile(r"base|foundation")
_NUMBER = re.compile(r"\d{1,9}(?:[.,]\d+)?")


class Basis(Enum):
    """What an order rests on."""

    TOLD = auto()  # the order key, floor numbers, elevations, or names whose meaning is known
    STRANGE_NAMES = auto()
    NO_NAMES = auto()


class Arrangement(NamedTuple):
    rows: list[int]  # the file's rows, from the bottom up
    basis: Basis

    @property
    def is_rearranged(self) -> bool:
        return self.rows != sorted(self.rows)


def is_base(label: str) -> bool:
    return _BASE.fullmatch(label.lower()) is not None


def is_foot(label: str) -> bool:
    """Whether it may name the ground itself, and no floor."""
    return is_base(label) or _GROUND.fullmatch(label.lower()) is not None


def level(label: str) -> float | None:
    """How high a floor of that name lies among others, if the name tells. All roofs and penthouses are level."""
    name = " ".join(label.lower().split())
    if is_base(name):
        return -math.inf
    if _GROUND.fullmatch(name):
        return 0.0
    if _ROOF.fullmatch(name):
        return math.inf
    if basement := _BASEMENT.fullmatch(name):
        return -float(basement[1] or basement[2] or 1)
    if numbered := _NUMBERED.fullmatch(name):
        return -float(numbered[2]) if numbered[1] else float(numbered[2])
    word = re.sub(rf" ({_FLOOR})$", "", name)
    return _ORDINALS.index(word) + 1.0 if word in _ORDINALS else None


def plain_numbers(labels: Sequence[str]) -> list[float] | None:
    if all(re.fullmatch(rf"[-+±]?{_NUMBER.pattern}([eE][-+]?\d\d?)?", label) for label in labels):
        return [float(label.replace(",", ".").lstrip("±")) for label in labels]
    return None


def last_numbers(labels: Sequence[str]) -> list[float]:
    """Of those labels that hold one."""
    found = [_NUMBER.findall(label) for label in labels]
    return [float(numbers[-1].replace(",", ".")) for numbers in found if numbers]


def as_ordered(labels: Sequence[str], count: int, order: str) -> Arrangement:
    """As the user says. Floor numbers that jump about run neither way."""
    numbers = plain_numbers(labels)
    if numbers and _direction(numbers) is None:
        raise ModelError("Its floor numbers run neither up nor down. Leave order out, and they will be sorted.")
    return Arrangement(_rows(count, 1 if order == "bottom_up" else -1), Basis.TOLD)


def by_numbers(numbers: Sequence[float], cure: str = "") -> Arrangement:
    for before, after in itertools.pairwise(sorted(numbers)):
        if before == after:
            raise ModelError(f"Its rows are labelled {before:g} and then {after:g}. Give each number one row.")
    _require_no_gap(sorted(numbers), cure)
    return Arrangement(_sorted_rows(numbers), Basis.TOLD)


def by_elevations(elevations: Sequence[float]) -> Arrangement | None:
    direction = _direction(elevations)
    return Arrangement(_rows(len(elevations), direction), Basis.TOLD) if direction else None


def by_names(labels: Sequence[str]) -> Arrangement:
    """The file's order or its reverse. Only names that a spreadsheet has sorted by the alphabet are sorted again."""
    levels = [level(label) for label in labels]
    series = _series(labels)
    direction = _direction([height for height in levels if height is not None])
    directions = {_direction(numbers) for numbers in series} - {0}
    if direction is None or (not direction and None in directions):
        return _out_of_alphabet(labels, levels, series)
    if direction:
        _require_no_gap(levels[::direction], f" If none is missing: {CURE}")
        return Arrangement(_rows(len(labels), direction), Basis.TOLD)

    by_ends = _direction_by_ends(levels)
    directions = (directions | {by_ends}) - {0}
    if not directions and _direction(last_numbers(labels)) == -1:
        directions = {-1}
    ends_on_ground = levels[-1] == 0 and len(labels[-1]) > 1 and len(labels) > 1
    if len(directions) > 1 or (ends_on_ground and not directions):
        raise ModelError(f"Its storeys run from {labels[0]} to {labels[-1]}, which could be up or down. {CURE}")
    rows = _rows(len(labels), -1 if directions == {-1} else 1)
    return Arrangement(rows, Basis.TOLD if by_ends else Basis.STRANGE_NAMES)


def _series(labels: Sequence[str]) -> list[list[float]]:
    """The numbers in names that are otherwise alike, such as N3, N2, N1."""
    found = defaultdict(list)
    for label in labels:
        if numbers := list(_NUMBER.finditer(label)):
            last = numbers[-1]
            stem = label[: last.start()].lower(), label[last.end() :].lower()
            found[stem].append(float(last[0].replace(",", ".")))
    return list(found.values())


def _out_of_alphabet(labels: Sequence[str], levels: Sequence[float | None], series: list[list[float]]) -> Arrangement:
    """Story1, Story10, Story2 were sorted as text. Story3, Story4, Story2 may have had a storey put in later."""
    names = [label.lower() for label in labels]
    if names in (sorted(names), sorted(names, reverse=True)):
        known = [height for height in levels if height is not None]
        for numbers, basis in (known, Basis.TOLD), (series[0] if series else [], Basis.STRANGE_NAMES):
            if len(set(numbers)) == len(labels):
                return Arrangement(by_numbers(numbers).rows, basis)
    raise ModelError(f"The names of its storeys run neither up nor down. Number the floors, or else: {CURE}")


def _direction_by_ends(levels: Sequence[float | None]) -> int:
    """From a roof or a base at one end."""
    first, last = (height if height is not None and math.isinf(height) else 0.0 for height in (levels[0], levels[-1]))
    return _direction([first, last]) or 0


def _direction(values: Sequence[float]) -> int | None:
    """1 if they rise, -1 if they fall, 0 if they do neither, and None if they do both."""
    steps = {1 if after > before else -1 for before, after in itertools.pairwise(values) if after != before}
    return None if len(steps) > 1 else sum(steps)


def _require_no_gap(rising: Sequence[float | None], cure: str) -> None:
    finite = [number for number in rising if number is not None and math.isfinite(number)]
    if not all(number.is_integer() for number in finite):
        return
    for before, after in itertools.pairwise(rising):
        if before is not None and after is not None and before > 0 and before + 1 < after < math.inf:
            raise ModelError(f"Its rows are labelled {before:g} and then {after:g}. Give each number one row.{cure}")


def _rows(count: int, direction: int) -> list[int]:
    return list(range(count))[::direction]


def _sorted_rows(values: Sequence[float]) -> list[int]:
    return sorted(range(len(values)), key=values.__getitem__)
