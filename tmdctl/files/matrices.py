"""Matrices from MATLAB, NumPy, Matrix Market and CSV files. Nothing is ever unpickled."""

import io
import math
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from scipy.io import loadmat, whosmat

from tmdctl.errors import ModelError, suggestion
from tmdctl.files.disk import decoded, read_bytes
from tmdctl.files.grid import Grid, Row
from tmdctl.model.limits import within

_NUMERIC = ("double", "single", "int", "uint", "sparse")


@contextmanager
def _parsing(kind: str) -> Iterator[None]:
    """The libraries' parsers raise errors of every type on a damaged file."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except ModelError:
        raise
    except Exception as error:
        raise ModelError(
            f"It cannot be read as {kind} ({str(error)[:100]}). Save it again, with numbers only."
        ) from None


def is_matlab(content: bytes) -> bool:
    return content.startswith(b"MATLAB") and content[126:128] in (b"IM", b"MI")


def matlab_arrays(content: bytes) -> dict[str, Any]:
    if content.startswith(b"MATLAB 7.3"):
        raise ModelError("This is a MATLAB 7.3 file. Save it with the option -v7.")
    with _parsing("a MATLAB file"):
        listed = [entry for entry in whosmat(io.BytesIO(content)) if entry[2].startswith(_NUMERIC)]
        within(
            sum(math.prod(shape) for _, shape, kind in listed if kind != "sparse"), "samples", "Save fewer variables."
        )
        loaded = loadmat(io.BytesIO(content), variable_names=[name for name, _, _ in listed]) if listed else {}
        return {name: _sound(loaded[name]) for name, _, _ in listed if loaded[name].dtype.kind in "iuf"}


def _sound(matrix: Any) -> Any:
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
    return matrix


def _numpy_arrays(content: bytes) -> dict[str, Any]:
    with _parsing("a NumPy file"):
        if content.startswith(b"\x93NUMPY"):
            return {"array": _npy(content)}
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            within(sum(entry.file_size for entry in archive.infolist()), "bytes in a file", "Save it as sparse.")
            names = [name for name in archive.namelist() if name.endswith(".npy")]
            if not names:
                raise ModelError("This is a workbook or an archive. Save the sheet as CSV.")
            arrays = {name.removesuffix(".npy"): _npy(archive.read(name)) for name in names}
        if {"format", "shape", "data"} <= arrays.keys():
            within(arrays["shape"].max(), "rows of a sparse matrix", "Reduce it in the program that made it.")
            return {"matrix": _sound(sparse.load_npz(io.BytesIO(content)))}
        return arrays


def _npy(content: bytes) -> Any:
    file = io.BytesIO(content)
    version = np.lib.format.read_magic(file)
    header = np.lib.format.read_array_header_1_0 if version == (1, 0) else np.lib.format.read_array_header_2_0
    shape, _, kind = header(file)
    if kind.hasobject:
        raise ModelError(
            "It holds pickled objects, which are never opened. Save plain arrays, or use scipy's save_npz."
        )
    within(math.prod(shape) * kind.itemsize, "bytes in a file", "Save it as sparse.")
    return np.load(io.BytesIO(content), allow_pickle=False)


def _matrix_market(text: str) -> Any:
    banner, grid = text.lstrip().partition("\n")[0].lower().split(), Grid.of(text)
    if len(banner) < 5 or banner[3] not in ("real", "double", "integer") or banner[4] not in ("general", "symmetric"):
        raise ModelError("line 1 must declare a real matrix, general or symmetric.")
    if (
        len(grid.rows) < 2
        or len(sizes := grid.numbers(grid.rows[:1])) != 2 + (banner[2] == "coordinate")
        or sizes.min() < 1
    ):
        raise ModelError("It has no line of sizes, or no entries. The file may be cut short.")
    within(sizes[:2].max(), f"rows of a {'sparse' if len(sizes) == 3 else 'dense'} matrix", "Reduce it first.")
    shape, symmetric = (int(sizes[0]), int(sizes[1])), banner[4] == "symmetric"
    entries = grid.matrix(grid.rows[1:])
    count = sizes[2] if len(sizes) == 3 else shape[0] * (shape[0] + 1) // 2 if symmetric else math.prod(shape)
    if entries.shape != (count, 3 if len(sizes) == 3 else 1) or (symmetric and shape[0] != shape[1]):
        raise ModelError(f"It has {len(entries)} entries up to line {grid.rows[-1].line}, and states {count:.0f}.")
    if len(sizes) == 3:
        rows, columns = entries[:, :2].T.astype(int) - 1
        if (outside := (rows < 0) | (columns < 0) | (rows >= shape[0]) | (columns >= shape[1])).any():
            raise ModelError(f"line {grid.rows[1 + outside.argmax()].line} lies outside the matrix. Rows count from 1.")
        if symmetric and (rows < columns).any() and (rows > columns).any():
            raise ModelError("line 1 says symmetric, but both triangles are listed. Write general there.")
    else:
        columns, rows = np.triu_indices(shape[0]) if symmetric else np.indices(shape[::-1]).reshape(2, -1)
    matrix = sparse.coo_array((entries[:, -1], (rows, columns)), shape=shape)
    return matrix + matrix.T - sparse.diags_array(matrix.diagonal()) if symmetric else matrix


def read_matrix(path: Path, variable: str | None = None) -> Any:
    """A dense or sparse matrix, by the file's content."""
    content = read_bytes(path)
    if is_matlab(content) or content.startswith((b"PK\x03\x04", b"\x93NUMPY")):
        arrays = matlab_arrays(content) if is_matlab(content) else _numpy_arrays(content)
        if variable is None and len(arrays) == 1:
            return next(iter(arrays.values()))
        if variable not in arrays:
            wanted = "Name the matrix with variable" if variable is None else f"It has no variable {variable}"
            raise ModelError(f"{wanted}. {suggestion(variable or '', arrays)}")
        return arrays[variable]
    text = decoded(content)
    if text.lstrip()[:14].lower() == "%%matrixmarket":
        return _matrix_market(text)
    grid = Grid.of(text)
    rows: list[Row] = grid.rows[grid.start :]
    within(len(rows), "rows of a dense matrix", "Save it as Matrix Market.")
    return grid.matrix(rows)
