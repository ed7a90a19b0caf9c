"""What the rows of a table stand for: storeys, modes, or each storey in each mode."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from tmdctl.errors import ModelError, listing
from tmdctl.readers import units
from tmdctl.readers.grid import Row, is_number
from tmdctl.readers.tables import levels
from tmdctl.readers.tables.cells import CASE, Cells
from tmdctl.readers.tables.levels import Arrangement, Basis

HEIGHTS = ("z", "elevation", "level", "height")
EXPORTED_MASSES = ("ux", "uy", "uz", "mass_x", "mass_y")  # they also mark an export whose banner was cut off
STIFFNESS = re.compile(r"(store?y_|lateral_)?stiff.*|k_?[xy]?")

_NUMBERED = "(_?(no|nr|number|name|id|label))?"
_STOREY = re.compile(f"(floor|store?y|level|etage|geschoss|piso|planta|piano|nivel){_NUMBERED}")
_JOINT = re.compile(f"(joint|node|point){_NUMBERED}")
_MODE = re.compile(f"mode{_NUMBERED}")
_STEP, _STEP_TYPE = re.compile("step_?num(ber)?"), re.compile("step_?type")
_COUNTER = re.compile(f"(no|nr|index){_NUMBERED}")
_ELEVATION = re.compile(r"z|level|(store?y_|floor_)?elev(ation)?|global_?z")
_LOWEST_STOREY = 2.0  # m. The elevations of a building's floors differ by at least this


class _Kind(Enum):
    STOREY = auto()
    JOINT = auto()
    MODE = auto()
    COUNTER = auto()
    NONE = auto()


@dataclass(frozen=True)
class Layout:
    """``rows`` has a list for each storey from the bottom up, with its row of each mode, or else its only row."""

    rows: list[list[Row]]
    arrangement: Arrangement
    storeys: list[str]  # their names from the bottom up, if they have any
    modes: list[float]  # their numbers, if the table gives them
    is_by_storey_and_mode: bool
    labels: set[int]  # the columns that name rows, and hold no values


def layout_of(cells: Cells, order: str | None, *, by_storey: bool) -> Layout:
    """Unless it is ``by_storey``, the base keeps its row, and elevations overrule names."""
    mode = _mode_column(cells)
    label, kind = _label_column(cells, mode, by_storey)
    if kind is _Kind.STOREY and by_storey and label is not None:
        cells = _without_base(cells, label)
    labels = {index for index in (label, cells.find(_COUNTER)) if index is not None}

    groups = [[row] for row in cells.rows]
    modes: list[float] = []
    identity = label if kind in (_Kind.STOREY, _Kind.JOINT) else _elevation_column(cells)
    is_long = False
    if mode is not None and identity is not None and mode != label and _repeats_for_modes(cells, mode, identity):
        groups, modes = _by_storey_and_mode(cells, identity, mode)
        labels.add(mode)
        is_long = True
    elif label is not None and kind is not _Kind.COUNTER:
        _require_one_row_each(cells, label, cells.rows)

    firsts = replace(cells, rows=[group[0] for group in groups])
    names = [] if label is None else firsts.texts(label)
    arrangement = _arranged(firsts, names, kind, order, by_storey)
    names = [names[row] for row in arrangement.rows] if names else []
    if kind is _Kind.MODE:
        modes = levels.plain_numbers(names) or []
    storeys = names if kind in (_Kind.STOREY, _Kind.JOINT) else []
    return Layout([groups[row] for row in arrangement.rows], arrangement, storeys, modes, is_long, labels)


def _mode_column(cells: Cells) -> int | None:
    mode, step, step_type = cells.find(_MODE), cells.find(_STEP), cells.find(_STEP_TYPE)
    if mode is not None and any(cells.texts(mode)):
        return mode
    steps_are_modes = step_type is not None and {text.lower() for text in cells.texts(step_type)} == {"mode"}
    return step if steps_are_modes else None


def _label_column(cells: Cells, mode: int | None, by_storey: bool) -> tuple[int | None, _Kind]:
    storey, joint, counter = cells.find(_STOREY), cells.find(_JOINT), cells.find(_COUNTER)
    if mode is not None and not cells.repeats(mode) and all(i is None or mode < i for i in (storey, joint)):
        return mode, _Kind.MODE
    if storey is not None and (counter is None or not _is_level_in_metres(cells, storey)):
        return storey, _Kind.STOREY
    if joint is not None and (cells.is_export or mode is not None):
        return joint, _Kind.JOINT
    if mode is not None and _elevation_column(cells) is None:
        return mode, _Kind.MODE
    if by_storey and (named := _column_of_names(cells)) is not None:
        return named, _Kind.STOREY
    if counter is not None:
        return counter, _Kind.COUNTER
    if not cells.names[0] or _counts_down(cells):
        return 0, _Kind.COUNTER if levels.plain_numbers(cells.texts(0)) else _Kind.STOREY
    return None, _Kind.NONE


def _is_level_in_metres(cells: Cells, index: int) -> bool:
    return cells.names[index] == "level" and levels.plain_numbers(cells.texts(index)) is not None


def _column_of_names(cells: Cells) -> int | None:
    """Under any title: text that differs in each row, and comes first or is mostly the names of floors."""
    for index in filter(cells.is_text, range(len(cells.names))):
        texts = cells.texts(index)
        known = sum(levels.level(text) is not None for text in texts)
        if all(texts) and not cells.repeats(index) and (index == 0 or known > len(texts) / 2):
            return index
    return None


def _counts_down(cells: Cells) -> bool:
    """Under any other title, a first column that counts down to 1 holds floor numbers."""
    name, count = cells.names[0], len(cells.rows)
    holds_values = name in (*units.BY_KEY, *HEIGHTS, "column_1") or re.match(r"mode|\d", name)
    return count > 1 and not holds_values and cells.texts(0) == [str(n) for n in range(count, 0, -1)]


def _without_base(cells: Cells, label: int) -> Cells:
    rows = [row for row in cells.rows if not _is_fixed(cells, row, label)]
    if not rows:
        raise ModelError("It has no storey above its base. Export all storeys.")
    return replace(cells, rows=rows)


def _is_fixed(cells: Cells, row: Row, label: int) -> bool:
    """Whether the row is of the ground. A base with a stiffness under it is the slab of an isolated building."""
    if not levels.is_foot(row.cells[label]):
        return False
    filled = [is_number(text) and re.match(r"[^eE]*[1-9]", text) is not None for text in row.cells]
    springs = [filled[index] for index, name in enumerate(cells.names) if STIFFNESS.fullmatch(name)]
    if springs:
        has_mass = any(filled[index] for index, name in enumerate(cells.names) if "mass" in name)
        return not any(springs) and (levels.is_base(row.cells[label]) or not has_mass)
    is_export = cells.is_export or any(name in EXPORTED_MASSES for name in cells.names)
    return levels.is_base(row.cells[label]) and (is_export or not any(filled))


def _repeats_for_modes(cells: Cells, mode: int, identity: int) -> bool:
    """A column titled mode may also hold a single shape."""
    numbers = levels.plain_numbers(cells.texts(mode))
    if numbers is None or not all(number.is_integer() and number > 0 for number in numbers):
        return False
    return cells.repeats(identity) or len(set(numbers)) == 1


def _by_storey_and_mode(cells: Cells, storey: int, mode: int) -> tuple[list[list[Row]], list[float]]:
    numbers = levels.plain_numbers(cells.texts(mode)) or []
    by_mode: dict[float, list[Row]] = defaultdict(list)
    for number, row in zip(numbers, cells.rows, strict=True):
        by_mode[number].append(row)
    modes = sorted(by_mode)
    groups: dict[str, list[Row]] = {name: [] for name in cells.texts(storey)}
    for number in modes:
        _require_one_row_each(cells, storey, by_mode[number])
        rows = {row.cells[storey]: row for row in by_mode[number]}
        for name, group in groups.items():
            if name not in rows:
                raise ModelError(f"{name} has no row for mode {number:g}. Export every mode of every storey.")
            group.append(rows[name])
    return list(groups.values()), modes


def _require_one_row_each(cells: Cells, label: int, rows: list[Row]) -> None:
    """Names that number nothing, such as Typical, may repeat if no other column tells their rows apart."""
    seen: dict[str, Row] = {}
    for row in rows:
        name = row.cells[label]
        other = seen.setdefault(name, row)
        if other is row or not name:
            continue
        start = f"lines {other.line} and {row.line} are both labelled {name}."
        differing = [index for index, text in enumerate(row.cells) if text != other.cells[index]]
        for index in differing:
            title = cells.names[index]
            if CASE.fullmatch(title):
                cases = listing(dict.fromkeys(cells.texts(index)))
                raise ModelError(f'{start} Name one of its load cases, {cases}, as in case = "{row.cells[index]}".')
            if cells.is_text(index) or _STEP.fullmatch(title) or _JOINT.fullmatch(title) or title == "label":
                raise ModelError(f'{start} Pick its rows, as in where = {{ {title} = "{other.cells[index]}" }}.')
        if cells.is_export or re.search(r"\d", name) or levels.level(name) is not None:
            raise ModelError(f"{start} Give each one row.")


def _arranged(cells: Cells, names: list[str], kind: _Kind, order: str | None, by_storey: bool) -> Arrangement:
    count = len(cells.rows)
    if kind is _Kind.MODE:
        if order is not None:
            raise ModelError("Its rows are modes, and order is for storeys. Leave order out.")
        return _by_modes(names)
    if order is not None:
        return levels.as_ordered(names if kind is _Kind.STOREY else [], count, order)
    if count == 1:
        return Arrangement([0], Basis.TOLD)
    elevations = _elevations(cells, names, kind)
    by_elevations = levels.by_elevations(elevations)
    if kind is _Kind.STOREY and (by_storey or by_elevations is None):
        return _by_storeys(cells, names, elevations)
    if by_elevations is not None:
        return by_elevations
    if kind is _Kind.JOINT and len(set(elevations)) == count:
        return Arrangement(np.argsort(elevations).tolist(), Basis.TOLD)
    holds_storeys = any(name in EXPORTED_MASSES or STIFFNESS.fullmatch(name) for name in cells.names)
    if cells.is_export and holds_storeys and kind is not _Kind.JOINT:
        raise ModelError(f"Exports list the top storey first, but this one names no storeys. {levels.CURE}")
    if kind is _Kind.COUNTER and (numbers := levels.plain_numbers(names)):
        counted = levels.by_numbers(numbers)
        return counted if counted.is_rearranged else counted._replace(basis=Basis.NO_NAMES)
    return Arrangement(list(range(count)), Basis.STRANGE_NAMES if kind is _Kind.JOINT else Basis.NO_NAMES)


def _by_modes(names: list[str]) -> Arrangement:
    numbers = levels.plain_numbers(names) or levels.last_numbers(names)
    if len(set(numbers)) == len(names):
        return levels.by_numbers(numbers)
    return Arrangement(list(range(len(names))), Basis.TOLD)


def _by_storeys(cells: Cells, names: list[str], elevations: list[float]) -> Arrangement:
    by_elevations = levels.by_elevations(elevations)
    if numbers := levels.plain_numbers(names):
        by_labels = levels.by_numbers(numbers, f" If none is missing: {levels.CURE}")
    else:
        try:
            by_labels = levels.by_names(names)
        except ModelError:
            if by_elevations is None:
                raise
            return by_elevations
    if by_labels.basis is not Basis.TOLD and by_elevations is not None:
        return by_elevations
    if elevations and (np.diff(np.take(elevations, by_labels.rows)) < 0).any():
        raise ModelError(f"The names of its storeys and their elevations run in different orders. {levels.CURE}")
    if cells.is_export and by_labels.basis is not Basis.TOLD and not by_labels.is_rearranged:
        raise ModelError(f"Exports list the top storey first, but its names do not show that. {levels.CURE}")
    return by_labels


def _elevation_column(cells: Cells) -> int | None:
    for index, name in enumerate(cells.names):
        if _ELEVATION.fullmatch(name) and all(map(is_number, cells.texts(index))):
            return index
    return None


def _elevations(cells: Cells, names: list[str], kind: _Kind) -> list[float]:
    """Of each row, if a column other than that of the labels gives them."""
    index = _elevation_column(cells)
    if index is not None and (kind is not _Kind.STOREY or cells.texts(index) != names):
        return _lengths(cells, index)
    if "height" not in cells.names or len(cells.rows) < 3:
        return []
    index = cells.names.index("height")
    if not all(map(is_number, cells.texts(index))):
        return []
    heights = _lengths(cells, index)
    return heights if _are_elevations(heights) else []


def _are_elevations(heights: list[float]) -> bool:
    """And not the heights of storeys, which often shrink upwards from a tall lobby."""
    if levels.by_elevations(heights) is None:
        return False
    steps = np.abs(np.diff(heights))
    reaches_ground = min(heights) <= 0
    is_scale_model = max(heights) >= 2 * min(heights) and steps.max() <= 2 * steps.min()
    return bool(reaches_ground or is_scale_model or steps.min() >= _LOWEST_STOREY)


def _lengths(cells: Cells, index: int) -> list[float]:
    numbers = cells.grid.numbers([Row(line, [texts[index]]) for line, texts in cells.rows])
    return [float(number) * units.LENGTH.get(cells.units[index] or "", 1.0) for number in numbers]
