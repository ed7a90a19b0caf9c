"""The matrices that Abaqus writes under ``*MATRIX OUTPUT``: ``row column value``, or ``node, dof, node, dof, value``.

A file lists only entries that are not zero, so the rows follow from all the matrices of a structure together.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from tmdctl.errors import KeyedError, ModelError
from tmdctl.model.limits import within
from tmdctl.numerics.plant import Array
from tmdctl.readers.grid import is_comment, require_whole

KEYS = ("mass", "stiffness", "damping")

_PENALTY = 1e30  # Abaqus holds a support with 1e36 on the diagonal, and no member comes near this
_COORDINATE, _BY_NODE = 3, 5  # cells in a line
_DOFS_PER_NODE = 100  # more than Abaqus numbers, so that one whole number can stand for a node and a dof
_INTERNAL = 10**10  # above any node's number. Internal nodes, which are negative, count on from here
_WHOLE = re.compile(r"-?\d{1,9}", re.A)

Labels = NDArray[np.int64]


@dataclass(frozen=True)
class Entries:
    """Of one matrix, both triangles. Rows and columns are labels that sort in the order of the matrix."""

    rows: Labels
    columns: Labels
    values: Array
    by_node: bool


def entries_in(text: str, *, is_mtx: bool) -> Entries | None:
    """The entries, or None if the text is no list of them."""
    lines = text.split("\n")
    listed: dict[int, list[str]] = {}
    for number, line in enumerate(lines, 1):
        cells = re.findall(r'[^\s,;"]+', line)
        if cells and not cells[0].startswith("*") and not is_comment(line):
            if not listed and not _is_entry(cells):
                return None
            listed[number] = cells
    rows = list(listed.values())
    if not rows or _may_be_dense(rows, is_mtx):
        return None
    require_whole([cells[-1] for cells in rows], lines)
    values = np.array([_value(cells, len(rows[0]), number) for number, cells in listed.items()])
    indices = np.array([cells[:-1] for cells in rows], np.int64)
    by_node = len(rows[0]) == _BY_NODE
    numbers = list(listed)
    labels = _node_labels(indices, numbers) if by_node else _row_labels(indices, numbers)
    return _with_both_triangles(labels, values, by_node, numbers)


def _is_entry(cells: list[str]) -> bool:
    return len(cells) in (_COORDINATE, _BY_NODE) and all(map(_WHOLE.fullmatch, cells[:-1]))


def _may_be_dense(rows: list[list[str]], is_mtx: bool) -> bool:
    """Three lines of three cells are also a matrix of three rows."""
    width = len(rows[0])
    if len(rows) > width:
        return False
    if not is_mtx or not all(len(cells) == width and _is_entry(cells) for cells in rows):
        return True
    is_symmetric = rows == [list(column) for column in zip(*rows, strict=True)]
    has_diagonal_entry = any(cells[: width // 2] == cells[width // 2 : -1] for cells in rows)
    return is_symmetric or not has_diagonal_entry


def _value(cells: list[str], width: int, line: int) -> float:
    try:
        value = float(cells[-1].lower().replace("d", "e"))
    except ValueError:
        value = np.nan
    if len(cells) != width or not _is_entry(cells) or not np.isfinite(value):
        form = "node, dof, node, dof, value" if width == _BY_NODE else "row, column, value"
        raise ModelError(f"line {line} is not {form}, as the first entry is. Export the matrix again.")
    return value


def _row_labels(indices: Labels, lines: list[int]) -> Labels:
    outside = (indices < 1).any(axis=1)
    if outside.any():
        raise ModelError(
            f"line {lines[outside.argmax()]} has a row below 1. Count from 1, or export with FORMAT=MATRIX INPUT."
        )
    return indices


def _node_labels(indices: Labels, lines: list[int]) -> Labels:
    nodes, dofs = indices[:, 0::2], indices[:, 1::2]
    outside = ((dofs < 1) | (dofs >= _DOFS_PER_NODE)).any(axis=1)
    if outside.any():
        raise ModelError(f"line {lines[outside.argmax()]} has a dof that Abaqus has not. Export the matrix again.")
    labels: Labels = np.where(nodes < 0, _INTERNAL - nodes, nodes) * _DOFS_PER_NODE + dofs
    return labels


def _with_both_triangles(labels: Labels, values: Array, by_node: bool, lines: list[int]) -> Entries:
    _, firsts = np.unique(labels, axis=0, return_index=True)
    if len(firsts) < len(labels):
        repeat = np.setdiff1d(np.arange(len(labels)), firsts)[0]
        raise ModelError(f"line {lines[repeat]} repeats an entry. Export one assembled matrix to each file.")
    off_diagonal = labels[:, 0] != labels[:, 1]
    has_no_mirror_image = len(np.unique(np.sort(labels, axis=1), axis=0)) == len(labels)
    if has_no_mirror_image:
        labels = np.vstack([labels, labels[off_diagonal, ::-1]])
        values = np.append(values, values[off_diagonal])
    return Entries(labels[:, 0], labels[:, 1], values, by_node)


def assembled(table: Mapping[str, Any]) -> dict[str, Any]:
    """The keys of `from_matrices`, with lists of entries as matrices of the same rows.

    A support keeps its row, so that rows count as in the files. It is cut off from the others and loses its mass,
    which gives exactly the modes of the matrices without it.
    """
    listed = {key: table[key] for key in KEYS if isinstance(table.get(key), Entries)}
    if not listed:
        return dict(table)
    labels = _all_labels(listed)
    matrices = {key: _matrix(entries, labels) for key, entries in listed.items()}
    if "stiffness" in matrices:
        held = _supports(matrices)
        _require_free_points(table, held)
        matrices = _cut_off(matrices, held)
    return dict(table) | matrices


def _all_labels(listed: Mapping[str, Entries]) -> Labels:
    layouts = {entries.by_node for entries in listed.values()}
    if len(layouts) > 1:
        raise ModelError(f"{' and '.join(listed)} number their rows in different ways. Export all in one FORMAT.")
    labels: Labels = np.unique(np.hstack([[entries.rows, entries.columns] for entries in listed.values()]))
    if layouts == {True}:
        return labels
    within(labels[-1], "rows of a sparse matrix", "Reduce it in the program that made it.")
    return np.arange(1, labels[-1] + 1)


def _matrix(entries: Entries, labels: Labels) -> sparse.csr_array:
    positions = np.searchsorted(labels, entries.rows), np.searchsorted(labels, entries.columns)
    return sparse.csr_array((entries.values, positions), shape=(len(labels), len(labels)))


def _supports(matrices: Mapping[str, sparse.csr_array]) -> NDArray[np.bool_]:
    """The rows with a penalty, and those that no matrix mentions."""
    stiffness = matrices["stiffness"].diagonal()
    is_used = sum(abs(matrix).sum(axis=1) for matrix in matrices.values()) > 0
    loose = is_used & (stiffness == 0)
    if loose.any():
        raise KeyedError(
            f"stiffness has nothing on its diagonal in row {loose.argmax() + 1} from 1. "
            "The file may be cut short. Export all matrices from one step."
        )
    held: NDArray[np.bool_] = (stiffness >= _PENALTY) | ~is_used
    if held.all():
        raise KeyedError("stiffness holds every row as a support. Check the boundary conditions.")
    if held.any() and "mass" not in matrices:
        raise KeyedError("stiffness has rows of supports, so mass must be an Abaqus file too. Export both.")
    return held


def _require_free_points(table: Mapping[str, Any], held: NDArray[np.bool_]) -> None:
    """Keys of the wrong type are left for `from_matrices` to refuse."""
    points, index_base = table.get("points"), table.get("index_base")
    if not isinstance(points, dict) or not isinstance(index_base, int):
        return
    supports = (np.flatnonzero(held) + index_base).tolist()
    for name, place in points.items():
        if isinstance(place, dict) and any(row in supports for row in place.values()):
            raise KeyedError(f"points.{name} is on a row of a support. Count the rows with the supports among them.")


def _cut_off(matrices: Mapping[str, sparse.csr_array], held: NDArray[np.bool_]) -> dict[str, sparse.csr_array]:
    free = sparse.diags_array(np.where(held, 0.0, 1.0))
    cut = {key: sparse.csr_array(free @ matrix @ free) for key, matrix in matrices.items()}
    spring = cut["stiffness"].diagonal().max()  # any would do; this one leaves the conditioning as it is
    cut["stiffness"] += sparse.diags_array(np.where(held, spring, 0.0))
    return cut
