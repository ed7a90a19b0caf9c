"""Tables with titled columns, as numbers in SI: storeys, modes, shapes and profiles."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated

import numpy as np

from tmdctl.errors import ModelError, concerning, listing, suggestion
from tmdctl.model import validation as v
from tmdctl.model.signatures import plainly_typed
from tmdctl.numerics.plant import Array
from tmdctl.readers import units
from tmdctl.readers.disk import PathLike, as_path
from tmdctl.readers.grid import Row
from tmdctl.readers.tables import levels
from tmdctl.readers.tables.cells import read_cells
from tmdctl.readers.tables.layout import EXPORTED_MASSES, STIFFNESS, layout_of

SHAPES = ("x", "y", "t")

_DIMENSIONED = ("mass", "modal_mass", "inertia", "stiffness", "dashpots", "storey_height", "heights")
_SWAYING = 0.1  # of the largest value in any mode. Below it, a mode moves some other way and this column is noise
_BY_FACTOR = "read it as { file = ..., column = ..., factor = ... }, or give read_table its factors"


def _cell(value: object) -> str:
    return str(value) if isinstance(value, int) else v.text(value)


@v.spec
class Choice:
    """Which rows of a file are wanted, and how they run."""

    order: Annotated[str, v.Checked(v.choice(*levels.ORDERS))] | None = None
    sheet: v.Text | None = None
    case: Annotated[str, v.Checked(_cell)] | None = None
    where: Annotated[Mapping[str, str], v.Checked(v.keyed(_cell))] | None = None


class Columns(Mapping[str, Array]):
    """Columns of numbers by name, in SI, with storeys from the bottom up. One is converted when it is asked for."""

    def __init__(self, path: Path, choice: Choice, *, by_storey: bool = True) -> None:
        self._cells = cells = read_cells(path, choice.sheet, choice.case, choice.where or {})
        self.layout = layout_of(cells, choice.order, by_storey=by_storey)
        self._names = [
            name
            for index, name in enumerate(cells.names)
            if name and index not in self.layout.labels and not cells.is_text(index)
        ]

    def column(self, title: str, factor: float | None = None, key: str | None = None) -> Array:
        """In SI, by the unit in its title, which must suit the model's ``key``, or else by ``factor``.

        A table with a row for each storey and mode gives a shape with a column for each mode.
        """
        index = self._cells.index(title)
        name = self._cells.names[index]
        key = key or self._key(index)
        if key == "frequency" and name == "period":
            raise ModelError('Column period holds no frequencies. Give the whole table with file = "...".')
        rows = [Row(line, [cells[index]]) for storey in self.layout.rows for line, cells in storey]
        values = self._cells.grid.numbers(rows)
        has_percent_signs = all(row.cells[0].endswith("%") for row in rows)
        factor = self._factor(index, factor, key, values)
        if not (has_percent_signs and self._cells.units[index] == "%"):
            values = values * factor
        if self.layout.is_by_storey_and_mode:
            values = _by_mode(values.reshape(len(self.layout.rows), -1), name, key)
        if key == "stiffness" and values[-1] > values[0]:
            self._require_told("its top storey would be stiffer than its lowest")
        return values

    def require_upright(self, shapes: Array) -> None:
        """Refuse shapes, a column for each mode, whose first sway shows that strange names were read upside down."""
        sizes = np.abs(shapes).max(axis=0)
        first_sway = np.abs(shapes[:, np.argmax(sizes >= _SWAYING * sizes.max())])
        if first_sway[-1] < first_sway[0]:
            self._require_told("its top would sway less than its lowest floor")

    def _require_told(self, consequence: str) -> None:
        if self.layout.arrangement.basis is levels.Basis.STRANGE_NAMES:
            top = self.layout.storeys[-1] or "its last row"
            raise ModelError(f"With {top} at the top, {consequence}. {levels.CURE}")

    def _key(self, index: int) -> str:
        """What a column holds, as far as its title tells."""
        name, unit = self._cells.names[index], self._cells.units[index]
        if name.startswith("stiff") or (STIFFNESS.fullmatch(name) and unit in (None, *units.BY_KEY["stiffness"])):
            return "stiffness"
        if name == "mass" and unit in units.BY_KEY["mass per length"]:
            return "mass per length"
        if name in ("mass", "frequency") or (name not in SHAPES and unit in units.BY_KEY.get(name, ())):
            return name
        is_motion_or_ratio = unit in (None, "%", *units.LENGTH)
        return "mass" if name in EXPORTED_MASSES and not is_motion_or_ratio else "any"

    def _factor(self, index: int, given: float | None, key: str, values: Array) -> float:
        name, unit = self._cells.names[index], self._cells.units[index]
        allowed = units.BY_KEY.get(key, units.ANY)
        if not unit:
            if given is None:
                self._require_si(name, key, allowed)
            return given or 1.0
        if unit == "%" and self._cells.is_workbook and np.abs(values).max() < 1:
            if given is None:
                raise ModelError(
                    f"Column {name} is in %, and a cell that shows 2 % holds 0.02. If its cells are such, "
                    f"the factor is 1, and otherwise 0.01: {_BY_FACTOR}."
                )
            return given
        if unit in allowed:
            if given is not None and not np.isclose(given, allowed[unit]):
                raise ModelError(f"Column {name} is in {unit}, which factor = {given:g} contradicts. Leave factor out.")
            return given or allowed[unit]
        if given is not None:
            return given
        if units.is_ton(unit):
            raise ModelError(
                f"Column {name} is in {unit}, but a ton may be 1000 kg, 907.185 kg or 1016.05 kg, or the weight of "
                f"one. Write t or tonf for the metric ones, or {_BY_FACTOR}."
            )
        raise ModelError(
            f"Column {name} is in {unit}, which is no unit of {name if key == 'any' else key} that is known: "
            f"{listing(allowed, 6)}. Convert it, or {_BY_FACTOR}."
        )

    def _require_si(self, name: str, key: str, allowed: Mapping[str, float]) -> None:
        """Refuse a column without a unit where there is a sign that it is not in SI."""
        words = [units.canonical(word) for word in re.split("[ ,;:]", self._cells.prose)]
        if any(allowed.get(word, 1) != 1 or (key in _DIMENSIONED and units.is_ton(word)) for word in words):
            raise ModelError(f"A line above the table speaks of units. Put that of {name} in its title, in brackets.")
        if self._cells.is_export and key in _DIMENSIONED and name not in units.BY_KEY:
            raise ModelError(f"Column {name} of this export has no unit. Export the row of units, or {_BY_FACTOR}.")

    def __getitem__(self, name: str) -> Array:
        return self.column(name)

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


def _by_mode(values: Array, name: str, key: str) -> Array:
    """A column for each mode if it is a shape. An elevation or a mass is the same in all, and is given once."""
    is_same_in_all = (values == values[:, :1]).all()
    if key in SHAPES or (key == "any" and not (name in ("z", "elevation") and is_same_in_all)):
        return values
    if not is_same_in_all:
        raise ModelError(f"Column {name} differs from mode to mode, so it is no {key}. Name another column.")
    return values[:, 0]


@plainly_typed
def read_table(
    path: PathLike,
    *,
    order: str | None = None,
    sheet: str | None = None,
    case: str | None = None,
    where: Mapping[str, str | int] | None = None,
    factors: Mapping[str, float] | None = None,
) -> dict[str, Array]:
    """The columns of a CSV, text or Excel table by title, in SI: ``Mass (t)`` becomes ``"mass"``, in kg.

    Storeys come from the bottom up. Columns of labels and of text are left out, and so is a fixed base. With a row
    for each storey and mode, each column becomes an array of storeys by modes.

    Parameters
    ----------
    order
        ``"bottom_up"`` or ``"top_down"``: how the file's rows run, whatever their labels say.
    sheet, case
        The name of the sheet and of the load case, where there are several.
    where
        ``{"Diaphragm": "D1"}`` keeps only such rows.
    factors
        ``{"UX": 1000}``: what brings a column to SI, if its unit is missing, unknown or ambiguous.

    Examples
    --------
    >>> with open("storeys.csv", "w") as file:
    ...     print("Storey,Mass (t),Stiffness (kN/m)", "2,80,90000", "1,100,120000", sep="\\n", file=file)
    >>> table = tmd.read_table("storeys.csv")
    >>> table["mass"]
    array([100000.,  80000.])
    >>> building = tmd.shear_building(**table, damping=0.02)
    """
    with concerning(path):
        wanted = None if where is None else v.named("where", v.keyed(_cell), where)
        columns = Columns(as_path(path), Choice(order=order, sheet=sheet, case=case, where=wanted))
        if not columns:
            raise ModelError("It has no column of numbers with a title. Give it one row of titles, and one of units.")
        given = v.named("factors", v.keyed(v.positive), factors or {})
        by_name = {units.titled(title)[0]: factor for title, factor in given.items()}
        for name in by_name:
            if name not in columns:
                raise ModelError(f"factors has {name}, which is no column. {suggestion(name, columns)}")
        return {name: columns.column(name, by_name.get(name)) for name in columns}
