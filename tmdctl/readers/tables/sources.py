"""The tables that one structure or load takes its lists and profiles from, and whether they fit together."""

import dataclasses
import difflib
import itertools
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tmdctl.errors import KeyedError, ModelError, concerning, listing, suggestion
from tmdctl.model import validation as v
from tmdctl.model.profiles import Table
from tmdctl.numerics.plant import Array
from tmdctl.readers import units
from tmdctl.readers.tables import levels
from tmdctl.readers.tables.layout import HEIGHTS, Layout
from tmdctl.readers.tables.levels import Basis
from tmdctl.readers.tables.table import SHAPES, Choice, Columns

TITLES: dict[str, dict[str, tuple[str, ...]]] = {
    "shear_building": {
        "mass": (),
        "stiffness": (),
        "storey_height": ("story_height", "height"),
        "dashpots": ("dashpot",),
    },
    "from_modes": {"frequency": ("period",), "modal_mass": ("generalized_mass", "generalised_mass"), "damping": ()},
    "spectrum": {"frequency": (), "density": ("psd",)},
}
"""For each type that takes a whole ``file``: its keys, and other titles for them."""

_BY_STOREY = ("mass", "stiffness", "storey_height", "dashpots", "inertia", "heights", *SHAPES)
_PER_LENGTH = {"mass": "mass per length", "added_mass": "mass per length", "inertia": "inertia per length"}
_CHOICES = [field.name for field in dataclasses.fields(Choice)]
_MOTIONS = {"x": ("ux", "u1"), "y": ("uy", "u2"), "t": ("rz", "r3")}
_TYPICAL_RADIUS = 10.0  # m, of gyration of a floor. It only has to tell a mode of twist from one of sway
_MISSPELT = 0.75  # the likeness at which a title is taken for a misspelling, as stifness is


class _Source(NamedTuple):
    key: str
    file: Path
    columns: Columns

    def __str__(self) -> str:
        return f"{self.key} in {self.file.name}"

    @property
    def layout(self) -> Layout:
        return self.columns.layout


def _choice(keys: Mapping[str, Any], others: tuple[str, ...]) -> Choice:
    for key in keys:
        if key not in _CHOICES:
            raise KeyedError(f"{key} is not a known key. {suggestion(key, ['file', *others, *_CHOICES])}")
    return Choice(**keys)


@v.validated
def profile(
    key: str,
    /,
    *,
    file: Path,
    column: v.Text | None = None,
    z: v.Text | None = None,
    factor: v.Positive | None = None,
    interpolation: v.Text = "linear",
    **choice: object,
) -> Table:
    columns = Columns(file, _choice(choice, ("column", "z", "factor", "interpolation")), by_storey=False)
    names = list(columns)
    unnamed = names[0] if len(names) == 2 else "z"
    z = units.titled(z)[0] if z else next((name for name in HEIGHTS if name in names), unnamed)
    heights = columns.column(z, key="z")
    others = [name for name in names if name != z]
    if column is None and len(others) != 1:
        raise ModelError(f"Name the column. {suggestion('', others)}")
    values = columns.column(column or others[0], factor, _PER_LENGTH.get(key, key))
    if heights[-1] <= heights[0]:
        heights, values = heights[::-1], values[::-1]
    return Table(heights.tolist(), values.tolist(), interpolation=interpolation)


class Sources:
    """Reads the tables of one structure or spectrum, and remembers how the rows of each ran."""

    def __init__(self, kind: str) -> None:
        self._kind = kind
        self._read: list[_Source] = []
        self._order: str | None = None  # as given beside the type
        self._storey_table: tuple[Path, str | None] | None = None  # the file and sheet which that order is for

    def with_own_file(self, table: Mapping[str, Any]) -> dict[str, Any]:
        """The table with the columns of its ``file`` in the place of that key."""
        found = dict(table)
        if self._kind != "spectrum" and "order" in found:
            self._order = Choice(order=found.pop("order")).order
        if not isinstance(found.get("file"), Path):
            return found
        file = found.pop("file")
        by_storey = self._kind == "shear_building"
        keys = {key: found.pop(key) for key in ("sheet", "case", "where") if key in found}
        choice = Choice(order=self._order if by_storey else None, **keys)
        with concerning(file):
            columns = Columns(file, choice, by_storey=by_storey)
            titled = _titled(columns, TITLES[self._kind])
        for key in titled:
            if key in found:
                raise KeyedError(f"{key} is given here and in {file.name}. Leave one out.")
        if by_storey:
            self._storey_table = file, choice.sheet
        self._read.append(_Source(next(iter(titled)), file, columns))
        return found | titled

    def reader(self, owner: str) -> Callable[..., Array]:
        """For the references at or under a key."""
        return partial(self._list, owner)

    def _list(
        self, owner: str, key: str, /, *, file: Path, column: object = None, factor: object = None, **keys: object
    ) -> Array:
        titles = None if column is None else v.named("column", v.each(v.text, single=True), column)
        scale = None if factor is None else v.named("factor", v.positive, factor)
        columns = self._columns(file, _choice(keys, ("column", "factor")), by_storey=owner in _BY_STOREY)
        names = titles or [name for name in columns if name not in HEIGHTS]
        is_long = columns.layout.is_by_storey_and_mode
        if not names or (is_long and len(names) > 1):
            raise ModelError(f"Name the column. {suggestion('', columns)}")
        table = np.column_stack([columns.column(name, scale, key) for name in names])
        if owner in ("x", "y"):
            columns.require_upright(table)
        self._read.append(_Source(owner, file, columns))
        return table[:, 0] if table.shape[1] == 1 else table

    def _columns(self, file: Path, choice: Choice, by_storey: bool) -> Columns:
        """The structure's order is for its storey table, or without one for each table that does not tell its own."""
        if choice.order is not None or self._order is None or not by_storey:
            return Columns(file, choice, by_storey=by_storey)
        ordered = dataclasses.replace(choice, order=self._order)
        if self._storey_table is not None:
            return Columns(file, ordered if self._storey_table == (file, choice.sheet) else choice)
        try:
            columns = Columns(file, choice)
        except ModelError:
            return Columns(file, ordered)
        return columns if columns.layout.arrangement.basis is Basis.TOLD else Columns(file, ordered)

    def require_agreement(self, found: Mapping[str, object]) -> None:
        """Refuse tables that each read well, but not as parts of one building. ``found`` holds all its keys."""
        by_storey = [source for source in self._read if source.key in _BY_STOREY]
        if self._order is not None and not by_storey:
            raise KeyedError("order is for storeys in a file. Leave it out, and write lists from the bottom up.")
        for one, other in itertools.permutations(by_storey, 2):
            _require_same_storeys(one, other)
        for one, other in itertools.combinations(self._read, 2):
            _require_same_modes(one, other)
        for source in by_storey:
            if source.key in SHAPES and source.layout.is_by_storey_and_mode and "modal_mass" not in found:
                _require_main_motions(source, [key for key in SHAPES if key in found])


def _require_same_storeys(one: _Source, other: _Source) -> None:
    ours, theirs = ([name.lower() for name in source.layout.storeys] for source in (one, other))
    if ours and ours == theirs:
        return
    if one.layout.rows != other.layout.rows and sorted(one.layout.rows) == sorted(other.layout.rows):
        raise ModelError(f"{one} and {other} run in different orders. Give both one order, top_down or bottom_up.")
    shared = set(ours) & set(theirs)
    runs = f"From the bottom up, {one} has {listing(one.layout.storeys, 6)}, but {other} has "
    runs += f"{listing(other.layout.storeys, 6)}."
    if [name for name in ours if name in shared] != [name for name in theirs if name in shared]:
        raise ModelError(f"{runs} Give each its order, top_down or bottom_up, so that they agree.")
    named = [name for name in shared if not levels.plain_numbers([name])]  # numbers may count from 0 in one alone
    if any(ours.index(name) != theirs.index(name) for name in named):
        raise ModelError(f"{runs} Give both the same storeys, without a fixed base.")
    is_assumed = other.layout.arrangement.basis is not Basis.TOLD and not other.layout.arrangement.is_rearranged
    if one.layout.arrangement.is_rearranged and is_assumed:
        raise ModelError(f"{one} is not listed from the bottom up, and {other} does not show its order. {levels.CURE}")


def _require_same_modes(one: _Source, other: _Source) -> None:
    """Lists of unequal length are left for the structure to refuse, since the last damping may repeat."""
    ours, theirs = one.layout.modes, other.layout.modes
    if len(ours) == len(theirs) and ours != theirs and any(s.layout.is_by_storey_and_mode for s in (one, other)):
        first, second = (listing(f"{mode:g}" for mode in modes) for modes in (ours, theirs))
        raise ModelError(f"{one} has the modes {first}, but {other} has {second}. Export the same modes to both.")


def _require_main_motions(source: _Source, given: list[str]) -> None:
    """A mode that moves mostly in a direction that is left out would get far too small a modal mass."""
    sizes = {}
    for key, titles in _MOTIONS.items():
        for title in filter(source.columns.__contains__, titles):
            with concerning(source.file):
                size = np.linalg.norm(source.columns.column(title, key=key), axis=0)
            sizes[key] = size * _TYPICAL_RADIUS if key == "t" else size
    taken = [sizes[key] for key in given if key in sizes]
    is_renamed = len(taken) < len(given) or not np.any(taken)  # as where UY is read as x
    for key, size in sizes.items():
        if key in given or is_renamed:
            continue
        missed = size > np.linalg.norm(taken, axis=0)
        if missed.any():
            raise ModelError(
                f"Mode {source.layout.modes[missed.argmax()]:g} in {source.file.name} moves mostly in {key}, which "
                f"is not given, so its modal mass would be wrong. Give {key} too, or remove that mode."
            )


def _titled(columns: Columns, wanted: Mapping[str, tuple[str, ...]]) -> dict[str, Array]:
    found = {}
    for key, others in wanted.items():
        if title := next((title for title in (key, *others) if title in columns), None):
            found[key] = _values(columns, title, key)
    titles = [title for key, others in wanted.items() for title in (key, *others)]
    for name in columns:
        if name not in titles and (difflib.get_close_matches(name, titles, 1, _MISSPELT) or "damp" in name):
            raise ModelError(f"Column {name} is not known; rename or remove it. {suggestion(name, titles)}")
    if not found:
        raise ModelError(
            f"It needs a row of titles, with {', '.join(wanted)}; it has {', '.join(columns)}. "
            f"Or name a column for each key, as in {next(iter(wanted))} = {{ file = ..., column = ... }}."
        )
    return found


def _values(columns: Columns, title: str, key: str) -> Array:
    if title == "period":
        periods = columns.column(title, key="period")
        if periods.min() <= 0:
            raise ModelError(f"Column period holds {periods.min():g}, but a period must be above zero.")
        return 1 / periods
    values = columns.column(title, key=key)
    if title == "height" and len(values) > 2 and (np.diff(values) > 0).all():
        raise ModelError("Its height changes steadily, like an elevation. Give a storey_height column.")
    return values
