"""Matrices from MATLAB, Octave, NumPy, Matrix Market, Abaqus, CSV and Excel files. Nothing is ever unpickled."""

import io
import math
import re
import zipfile
from pathlib import Path
from typing import TypeAlias

import numpy as np
from scipy import sparse
from scipy.io import loadmat, whosmat

from tmdctl.errors import ModelError, suggestion
from tmdctl.model.limits import within
from tmdctl.numerics.plant import Array
from tmdctl.readers.abaqus import Entries, entries_in
from tmdctl.readers.disk import decoded, parsing, read_bytes
from tmdctl.readers.grid import Grid, Row
from tmdctl.readers.workbooks import grid_of, is_workbook

Matrix: TypeAlias = Array | sparse.sparray

_NUMERIC = ("double", "single", "int", "uint", "sparse")


def is_matlab(content: bytes) -> bool:
    return content.startswith(b"MATLAB") and content[126:128] in (b"IM", b"MI")


def is_binary(content: bytes) -> bool:
    """Of MATLAB or NumPy."""
    return is_matlab(content) or (content.startswith((b"PK\x03\x04", b"\x93NUMPY")) and not is_workbook(content))


def matlab_arrays(content: bytes) -> dict[str, Matrix]:
    if content.startswith(b"MATLAB 7.3"):
        raise ModelError("This is a MATLAB 7.3 file. Save it with the option -v7.")
    with parsing("a MATLAB file"):
        listed = [entry for entry in whosmat(io.BytesIO(content)) if entry[2].startswith(_NUMERIC)]
        within(
            sum(math.prod(shape) for _, shape, kind in listed if kind != "sparse"), "samples", "Save fewer variables."
        )
        loaded = loadmat(io.BytesIO(content), variable_names=[name for name, _, _ in listed]) if listed else {}
        return {name: _sound(loaded[name]) for name, _, _ in listed if loaded[name].dtype.kind in "iuf"}


def _sound(matrix: Matrix) -> Matrix:
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
    return matrix


def _numpy_arrays(content: bytes) -> dict[str, Matrix]:
    with parsing("a NumPy file"):
        if content.startswith(b"\x93NUMPY"):
            return {"array": _npy(content)}
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            within(sum(entry.file_size for entry in archive.infolist()), "bytes in a file", "Save it as sparse.")
            names = [name for name in archive.namelist() if name.endswith(".npy")]
            if not names:
                raise ModelError("This is an archive without arrays. Unpack it.")
            arrays = {name.removesuffix(".npy"): _npy(archive.read(name)) for name in names}
        if {"format", "shape", "data"} <= arrays.keys():
            within(arrays["shape"].max(), "rows of a sparse matrix", "Reduce it in the program that made it.")
            return {"matrix": _sound(sparse.load_npz(io.BytesIO(content)))}
        return arrays


def _npy(content: bytes) -> Array:
    file = io.BytesIO(content)
    version = np.lib.format.read_magic(file)
    header = np.lib.format.read_array_header_1_0 if version == (1, 0) else np.lib.format.read_array_header_2_0
    shape, _, kind = header(file)
    if kind.hasobject:
        raise ModelError(
            "It holds pickled objects, which are never opened. Save plain arrays, or use scipy's save_npz."
        )
    within(math.prod(shape) * kind.itemsize, "bytes in a file", "Save it as sparse.")
    return np.asarray(np.load(io.BytesIO(content), allow_pickle=False))


def _matrix_market(text: str) -> Matrix:
    banner = text.lstrip().partition("\n")[0].lower().split()
    if len(banner) < 5 or banner[3] not in ("real", "double", "integer") or banner[4] not in ("general", "symmetric"):
        raise ModelError("line 1 must declare a real matrix, general or symmetric.")
    is_sparse, is_symmetric = banner[2] == "coordinate", banner[4] == "symmetric"
    grid = Grid.of(text)
    sizes = grid.numbers(grid.rows[:1]) if len(grid.rows) > 1 else np.zeros(0)
    if len(sizes) != (3 if is_sparse else 2) or sizes.min() < 1:
        raise ModelError("It has no line of sizes, or no entries. The file may be cut short.")
    within(sizes[:2].max(), f"rows of a {'sparse' if is_sparse else 'dense'} matrix", "Reduce it first.")
    shape = int(sizes[0]), int(sizes[1])

    entries = grid.matrix(grid.rows[1:])
    dense_count = shape[0] * (shape[0] + 1) // 2 if is_symmetric else math.prod(shape)
    count, width = (sizes[2], 3) if is_sparse else (dense_count, 1)
    if entries.shape != (count, width) or (is_symmetric and shape[0] != shape[1]):
        raise ModelError(f"It has {len(entries)} entries up to line {grid.rows[-1].line}, and states {count:.0f}.")
    if is_sparse:
        rows, columns = _positions(entries, shape, grid.rows[1:])
    elif is_symmetric:
        columns, rows = np.triu_indices(shape[0])
    else:
        columns, rows = np.indices(shape[::-1]).reshape(2, -1)
    if is_symmetric and (rows < columns).any() and (rows > columns).any():
        raise ModelError("line 1 says symmetric, but both triangles are listed. Write general there.")
    matrix = sparse.coo_array((entries[:, -1], (rows, columns)), shape=shape)
    return matrix + matrix.T - sparse.diags_array(matrix.diagonal()) if is_symmetric else matrix


def _positions(entries: Array, shape: tuple[int, int], listed: list[Row]) -> tuple[Array, Array]:
    """The row and the column of each entry, from 0."""
    rows, columns = entries[:, :2].T.astype(int) - 1
    outside = (rows < 0) | (columns < 0) | (rows >= shape[0]) | (columns >= shape[1])
    if outside.any():
        raise ModelError(f"line {listed[outside.argmax()].line} lies outside the matrix. Rows count from 1.")
    return rows, columns


def _octave_variables(text: str) -> dict[str, str]:
    """The text of each variable, in its place among blank lines so that errors name the right line."""
    starts = list(re.finditer(r"^# name: *(\w+) *\n# type:", text, re.M))
    ends = [*(start.start() for start in starts[1:]), len(text)]
    return {
        start[1]: "\n" * text.count("\n", 0, start.start()) + text[start.start() : end]
        for start, end in zip(starts, ends, strict=False)
    }


def _octave_matrix(text: str) -> Matrix:
    stated = dict(re.findall(r"^# (\w+): *(.*?) *$", text, re.M))
    kind = stated["type"].removeprefix("global ").removeprefix("float ")
    if kind not in ("scalar", "matrix", "diagonal matrix", "sparse matrix"):
        raise ModelError(f"Its variable {stated['name']} is a {kind}. Save a real matrix.")
    grid = Grid.of(text, delimiter=" ")
    with parsing("an Octave file"):
        shape = int(stated.get("rows", 1)), int(stated.get("columns", 1))
        within(max(shape), "rows of a sparse matrix", "Reduce it in the program that made it.")
        values = grid.matrix(grid.rows)
        if kind == "diagonal matrix":
            return sparse.diags_array(values.reshape(min(shape)), shape=shape)
        if kind == "sparse matrix":
            entries = values.reshape(int(stated["nnz"]), 3)
            return sparse.coo_array((entries[:, 2], _positions(entries, shape, grid.rows)), shape=shape)
        return values.reshape(shape)


def _chosen(names: list[str], variable: str | None) -> str:
    if variable is None and len(names) == 1:
        return names[0]
    if variable is None:
        raise ModelError(f"Name the matrix with variable. {suggestion('', names)}")
    if variable not in names:
        raise ModelError(f"It has no variable {variable}. {suggestion(variable, names)}")
    return variable


def _dense(grid: Grid) -> Array:
    rows = grid.rows[grid.start :]
    within(len(rows), "rows of a dense matrix", "Save it as Matrix Market.")
    return grid.matrix(rows)


def read_matrix(
    path: Path, variable: str | None = None, *, sheet: str | None = None, square: bool = False
) -> Matrix | Entries:
    """A dense or sparse matrix, by the file's content.

    Only where it must be ``square`` can a list of Abaqus entries be told from a matrix of three or five columns.
    """
    content = read_bytes(path)
    if sheet is not None or is_workbook(content):
        _require_unnamed(variable)
        return _dense(grid_of(content, sheet))
    if is_binary(content):
        arrays = matlab_arrays(content) if is_matlab(content) else _numpy_arrays(content)
        return arrays[_chosen(list(arrays), variable)]
    text = decoded(content)
    if variables := _octave_variables(text):
        return _octave_matrix(variables[_chosen(list(variables), variable)])
    _require_unnamed(variable)
    if text.lstrip()[:14].lower() == "%%matrixmarket":
        return _matrix_market(text)
    if square and (entries := entries_in(text, is_mtx=path.suffix.lower() == ".mtx")):
        return entries
    return _dense(Grid.of(text))


def _require_unnamed(variable: str | None) -> None:
    if variable is not None:
        raise ModelError(f"It has no variable {variable}, only numbers without a name. Leave variable out.")
