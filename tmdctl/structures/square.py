"""The checks on a square matrix that a user hands in, dense or sparse."""

from collections.abc import Mapping, Sequence, Sized
from typing import Annotated, Any

import numpy as np
from scipy import sparse

from tmdctl.errors import KeyedError
from tmdctl.model import validation as v
from tmdctl.model.limits import within
from tmdctl.numerics.plant import Array
from tmdctl.structures.damping import ByMode, modal

_PRINTED = 1e-4  # what printing few digits may leave between an entry and its mirror image, beside their diagonals
_ROUNDING = 1e-10  # of the largest entry: what an export may leave in the place of a zero


def square(value: Any) -> sparse.csr_array:
    """From an array, a sparse matrix, or a table of ``size`` and ``entries``."""
    if isinstance(value, Mapping):
        value = _from_entries(**value)
    if sparse.issparse(value):
        within(max(value.shape), "rows of a sparse matrix", "Reduce it in the program that made it.")
        matrix = sparse.csr_array(value, copy=True)
        matrix.data = np.array(v.vector(matrix.data))
    else:
        if v.is_list(value) and isinstance(value, Sized):
            within(len(value), "rows of a dense matrix", "Pass it as sparse.")
        matrix = sparse.csr_array(v.array(value, dimensions=2))
    if matrix.shape[0] != matrix.shape[-1] or not matrix.shape[0]:
        raise KeyedError(f" has shape {matrix.shape}, but it must be square.")
    return matrix


@v.validated
def _from_entries(*, size: v.Count, entries: Annotated[Array, v.Checked(v.array)]) -> sparse.coo_array:
    within(size, "rows of a sparse matrix", "Reduce it in the program that made it.")
    if not entries.size:
        entries = entries.reshape(0, 3)
    if entries.shape[1:] != (3,) or not np.isin(entries[:, :2], np.arange(1, size + 1)).all():
        raise KeyedError(f"entries must each be [row, column, value], counting from 1 to {size}.")
    rows, columns = entries[:, :2].T.astype(int) - 1
    return sparse.coo_array((entries[:, 2], (rows, columns)), shape=(size, size))


def _symmetric(value: Any) -> sparse.csr_array:
    matrix = square(value)
    diagonal = matrix.diagonal()
    rounding = _ROUNDING * max(diagonal.max(), 0)
    negative = diagonal < -rounding
    if negative.any():
        raise KeyedError(f" is negative on its diagonal, in row {negative.argmax() + 1} from 1.")
    skew = sparse.coo_array(matrix - matrix.T)
    size = np.sqrt(np.abs(diagonal))
    if (np.abs(skew.data) > _PRINTED * size[skew.row] * size[skew.col] + rounding).any():
        raise KeyedError(" is not symmetric. If only one triangle was exported, add its mirror image.")
    return sparse.csr_array((matrix + matrix.T) / 2)


def _matrix_or_ratios(value: Any) -> sparse.csr_array | ByMode:
    listed = isinstance(value, Sequence | np.ndarray) and v.is_list(value)
    has_rows = listed and len(value) > 0 and v.is_list(value[0])
    has_entries = isinstance(value, Mapping) and "entries" in value
    if sparse.issparse(value) or has_rows or has_entries:
        return square(value)
    return modal(value)


def without_token_masses(M: sparse.csr_array, K: sparse.csr_array) -> sparse.csr_array:
    """With no mass on the rows whose mass is only rounding, both beside the others and beside their own stiffness."""
    mass, stiffness = M.diagonal(), K.diagonal()
    if stiffness.min() <= 0:
        return M  # the factorisation refuses it
    slowness = mass / stiffness
    token = (mass < _ROUNDING * mass.max()) & (slowness < _ROUNDING * slowness.max())
    keep = sparse.diags_array(np.where(token | (mass < 0), 0.0, 1.0))
    return sparse.csr_array(keep @ M @ keep)


Symmetric = Annotated[Any, v.Checked(_symmetric, "ArrayLike | sparray")]
MatrixOrRatios = Annotated[Any, v.Checked(_matrix_or_ratios, "ArrayLike | sparray | Rayleigh")]
