"""Values in a model file that point to other files: ``{ file = "storeys.csv", column = "mass" }``."""

import difflib
import glob
import inspect
import os
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from scipy import sparse

from tmdctl.errors import KeyedError, ModelError, concerning, inside, suggestion
from tmdctl.files import shipped, units
from tmdctl.files.disk import as_path
from tmdctl.files.matrices import read_matrix
from tmdctl.files.tables import HEIGHTS, Columns
from tmdctl.model import validation as v
from tmdctl.model.profiles import Table
from tmdctl.numerics.plant import Array

T = TypeVar("T")

_PER_LENGTH = {"mass": "mass per length", "added_mass": "mass per length", "inertia": "inertia per length"}
_TITLES = {
    "shear_building": {
        "mass": (),
        "stiffness": (),
        "storey_height": ("story_height", "height"),
        "dashpots": ("dashpot",),
    },
    "from_modes": {"frequency": ("period",), "modal_mass": ("generalized_mass", "generalised_mass"), "damping": ()},
    "spectrum": {"frequency": (), "density": ("psd",)},
}


def call(function: Callable[..., T], table: Mapping[str, Any], *given: Any) -> T:
    """``function(*given, **table)``, with a missing or unknown key as a `ModelError`."""
    parameters = list(inspect.signature(function).parameters.values())
    named = [parameter for parameter in parameters[len(given) :] if parameter.kind is not parameter.VAR_KEYWORD]
    names, any_key = [parameter.name for parameter in named], parameters[-1].kind is parameters[-1].VAR_KEYWORD
    for key in table:
        if key not in names and (not any_key or key in [parameter.name for parameter in parameters] or key == "self"):
            raise KeyedError(f"{key} is not a known key. {suggestion(key, names)}")
    for parameter in named:
        if parameter.default is parameter.empty and parameter.name not in table:
            near = difflib.get_close_matches(parameter.name, [key for key in table if key not in names], 1)
            raise KeyedError(
                f"{parameter.name} is missing, and has no default. "
                + (f"Is {near[0]} meant for it?" if near else "Add it.")
            )
    return function(*given, **table)


class Matches(list[Path]):
    """The files that patterns match now. A saved model keeps the patterns."""

    def __init__(self, patterns: Sequence[str], folder: Path) -> None:
        super().__init__(path for pattern in patterns for path in _matches(pattern, folder))
        self.patterns, self.folder = patterns, folder


def anchored(value: Any, folder: Path) -> Any:
    """With every ``file`` and ``files`` as a `Path` from the model's folder, and patterns expanded."""
    if isinstance(value, list):
        return [anchored(entry, folder) if isinstance(entry, list | dict) else entry for entry in value]
    if not isinstance(value, dict):
        return value
    found: dict[str, Any] = {}
    for key, entry in value.items():
        with inside(key):
            if key == "file" and not isinstance(entry, dict):
                found[key] = beside(entry, folder)
            elif key == "files" and not isinstance(entry, dict):
                found[key] = Matches(v.each(v.text, single=True)(entry), folder)
            else:
                found[key] = anchored(entry, folder)
    return found


def beside(name: str, folder: Path) -> Path:
    path = folder / as_path(v.text(name))
    if not os.path.exists(path) and os.path.exists(turned := folder / name.replace("\\", "/")):
        return turned
    return shipped.FOLDER / f"{name}.csv" if name in shipped.names(".csv") and not os.path.exists(path) else path


def _matches(pattern: str, folder: Path) -> list[Path]:
    """The files of a pattern or a folder, by name. Letter case is ignored, as it is on Windows."""
    path = beside(pattern, folder)
    if os.path.isfile(path) or not (os.path.isdir(path) or glob.has_magic(pattern)):
        return [path]
    pattern = f"{glob.escape(pattern)}/*" if os.path.isdir(path) else pattern.replace("\\", "/")
    head, tail = os.path.split(os.path.expanduser(pattern))
    tail = (
        tail
        if "[" in tail
        else "".join(f"[{c.lower()}{c.upper()}]" if c.isascii() and c.isalpha() else c for c in tail)
    )
    found = [folder / name for name in sorted(glob.glob(os.path.join(head, tail), root_dir=folder, recursive=True))]
    if not (found := [path for path in found if path.is_file()]):
        raise ModelError(f"{pattern!r} matches no file in {folder.resolve()}. Check the pattern.")
    return found


def paths_in(value: Any) -> list[Path]:
    if isinstance(value, list | dict):
        return [path for entry in (value.values() if isinstance(value, dict) else value) for path in paths_in(entry)]
    return [value] if isinstance(value, Path) else []


@v.validated
def _matrix(key: str, /, *, file: Path, variable: v.Text | None = None) -> Any:
    matrix = read_matrix(file, variable)
    return matrix.toarray() if sparse.issparse(matrix) and 1 in matrix.shape else matrix


@v.validated
def _columns(key: str, /, *, file: Path, column: v.Names | None = None, factor: v.Positive | None = None) -> Array:
    columns = Columns(file)
    names = column or [name for name in columns if name not in HEIGHTS]
    if not names:
        raise ModelError(f"Name the column. {suggestion('', columns)}")
    table = np.column_stack([columns.column(name, factor, key) for name in names])
    return table[:, 0] if len(names) == 1 else table


@v.validated
def _profile(
    key: str,
    /,
    *,
    file: Path,
    column: v.Text | None = None,
    z: v.Text | None = None,
    factor: v.Positive | None = None,
    interpolation: v.Text = "linear",
) -> Table:
    columns = Columns(file)
    names = list(columns)
    z = units.titled(z)[0] if z else next((n for n in HEIGHTS if n in names), names[0] if len(names) == 2 else "z")
    heights, others = columns.column(z, key="z"), [name for name in names if name != z]
    if column is None and len(others) != 1:
        raise ModelError(f"Name the column. {suggestion('', others)}")
    values = columns.column(column or others[0], factor, _PER_LENGTH.get(key, key))
    order = slice(None, None, 1 if heights[-1] > heights[0] else -1)
    return Table(heights[order].tolist(), values[order].tolist(), interpolation=interpolation)


def resolved(table: Mapping[str, Any], kind: str) -> dict[str, Any]:
    """The table with its references read: as matrices, as lists, or otherwise as profiles."""
    found = dict(table)
    if kind in _TITLES and isinstance(found.get("file"), Path):
        with concerning(file := found.pop("file")):
            titled = _titled(Columns(file), _TITLES[kind])
        for key in titled.keys() & found.keys():
            raise KeyedError(f"{key} is given here and in {file.name}. Leave one out.")
        found |= titled
    for key, value in found.items():
        reader = _matrix if kind in ("from_matrices", "controller") else _columns if kind in _TITLES else _profile
        with inside(key):
            found[key] = _read(_profile if key == "section" else reader, key, value)
    return found


def _read(reader: Callable[..., Any], key: str, value: Any) -> Any:
    if isinstance(value, list):
        inner = partial(_read, reader, key)
        return [
            v.named(f"[{n}]", inner, entry) if isinstance(entry, dict) else entry for n, entry in enumerate(value, 1)
        ]
    if not isinstance(value, dict):
        return value
    if isinstance(value.get("file"), Path):
        with concerning(value["file"]):
            return reader(key, **value)
    return {name: v.named(name, partial(_read, reader, name), entry) for name, entry in value.items()}


def _titled(columns: Columns, wanted: Mapping[str, tuple[str, ...]]) -> dict[str, Array]:
    found = {}
    titles = [title for key, others in wanted.items() for title in (key, *others)]
    for key, others in wanted.items():
        if title := next((title for title in (key, *others) if title in columns), None):
            values = columns.column(title, key=title if title == "period" else key)
            if title == "period" and values.min() <= 0:
                raise ModelError(f"Column period holds {values.min():g}, but a period must be above zero.")
            if title == "height" and len(values) > 2 and (np.diff(values) > 0).all():
                raise ModelError("Its height changes steadily, like an elevation. Give a storey_height column.")
            found[key] = 1 / values if title == "period" else values
    for name in columns:
        if name not in titles and (difflib.get_close_matches(name, titles, 1, 0.75) or "damp" in name):
            raise ModelError(f"Column {name} is not known; rename or remove it. {suggestion(name, titles)}")
    if not found:
        raise ModelError(f"It needs a row of titles, with {', '.join(wanted)}; it has {', '.join(columns)}.")
    return found
