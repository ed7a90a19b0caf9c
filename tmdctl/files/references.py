"""Values in a model file that point to other files: ``{ file = "storeys.csv", column = "mass" }``."""

import difflib
import glob
import inspect
import os
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from scipy import sparse

from tmdctl.errors import KeyedError, ModelError, concerning, inside, suggestion
from tmdctl.model import validation as v
from tmdctl.readers import abaqus, shipped
from tmdctl.readers.disk import as_path
from tmdctl.readers.matrices import Matrix, read_matrix
from tmdctl.readers.tables.sources import TITLES, Sources, profile

T = TypeVar("T")


def call(function: Callable[..., T], table: Mapping[str, Any], *given: Any) -> T:
    """``function(*given, **table)``, with a missing or unknown key as a `ModelError`."""
    parameters = list(inspect.signature(function).parameters.values())
    named = [parameter for parameter in parameters[len(given) :] if parameter.kind is not parameter.VAR_KEYWORD]
    names = [parameter.name for parameter in named]
    takes_any_key = parameters[-1].kind is parameters[-1].VAR_KEYWORD
    reserved = {"self", *(parameter.name for parameter in parameters)}
    for key in table:
        if key not in names and (not takes_any_key or key in reserved):
            raise KeyedError(f"{key} is not a known key. {suggestion(key, names)}")
    for parameter in named:
        if parameter.default is parameter.empty and parameter.name not in table:
            near = difflib.get_close_matches(parameter.name, [key for key in table if key not in names], 1)
            cure = f"Is {near[0]} meant for it?" if near else "Add it."
            raise KeyedError(f"{parameter.name} is missing, and has no default. {cure}")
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
            elif key == "files" and value.get("type") == "balance":
                found[key] = v.keyed(lambda name: name if isinstance(name, dict) else beside(name, folder))(entry)
            else:
                found[key] = anchored(entry, folder)
    return found


def beside(name: str, folder: Path) -> Path:
    path = folder / as_path(v.text(name))
    if not os.path.exists(path) and os.path.exists(turned := folder / name.replace("\\", "/")):
        return turned
    if Path(name).parent.name in shipped.names(".toml") and not os.path.exists(path.parent):
        return shipped.FOLDER / Path(name).parent.name / path.name  # the files of a shipped model that was copied
    return shipped.FOLDER / f"{name}.csv" if name in shipped.names(".csv") and not os.path.exists(path) else path


def _matches(pattern: str, folder: Path) -> list[Path]:
    """The files of a pattern or a folder, by name. Letter case is ignored, as it is on Windows."""
    path = beside(pattern, folder)
    if os.path.isfile(path) or not (os.path.isdir(path) or glob.has_magic(pattern)):
        return [path]
    pattern = f"{glob.escape(pattern)}/*" if os.path.isdir(path) else pattern.replace("\\", "/")
    head, tail = os.path.split(os.path.expanduser(pattern))
    if "[" not in tail:
        tail = "".join(f"[{c.lower()}{c.upper()}]" if c.isascii() and c.isalpha() else c for c in tail)
    found = [folder / name for name in sorted(glob.glob(os.path.join(head, tail), root_dir=folder, recursive=True))]
    if not (found := [path for path in found if path.is_file()]):
        raise ModelError(f"{pattern!r} matches no file in {folder.resolve()}. Check the pattern.")
    return found


def paths_in(value: object) -> list[Path]:
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list):
        return [path for entry in value for path in paths_in(entry)]
    return [value] if isinstance(value, Path) else []


def resolved(table: Mapping[str, Any], kind: str) -> dict[str, Any]:
    """The table with its references read: as matrices, as lists, or otherwise as profiles."""
    if kind == "from_matrices":
        return abaqus.assembled(_read_all(table, lambda key: _matrix))
    if kind == "controller":
        return _read_all(table, lambda key: _matrix)
    if kind not in TITLES:
        return _read_all(table, lambda key: profile)
    sources = Sources(kind)
    found = _read_all(sources.with_own_file(table), sources.reader)
    sources.require_agreement(found)
    return found


def _read_all(table: Mapping[str, Any], reader_for: Callable[[str], Callable[..., object]]) -> dict[str, Any]:
    found = {}
    for key, value in table.items():
        with inside(key):
            found[key] = _read(profile if key == "section" else reader_for(key), key, value)
    return found


def _read(reader: Callable[..., object], key: str, value: object) -> object:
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


@v.validated
def _matrix(
    key: str, /, *, file: Path, variable: v.Text | None = None, sheet: v.Text | None = None
) -> Matrix | abaqus.Entries:
    matrix = read_matrix(file, variable, sheet=sheet, square=key in abaqus.KEYS)
    is_sparse_list = isinstance(matrix, sparse.sparray | sparse.spmatrix) and 1 in matrix.shape
    return sparse.coo_array(matrix).toarray() if is_sparse_list else matrix
