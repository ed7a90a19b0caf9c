"""Variances under white noise, with their exact derivatives."""

import numpy as np
from scipy.linalg import lapack

from tmdctl.numerics.plant import Array, Plant, balance, is_stepped
from tmdctl.numerics.poles import require_stable


def variances(plant: Plant, *, summed: bool = False) -> Array:
    """Variance of each row of ``C x``, or their sum, under white noise of unit intensity.

    ``D`` is left to the caller, who can name the signal that it makes infinite.

    Raises
    ------
    UnstableError
        If a pole is not strictly in the left half plane.
    """
    A, B, C, _ = plant.nominal()
    A, scale = balance(A)
    # Schur form, not eigenvectors: an optimally tuned damper makes A defective.
    T, _, real, imaginary, Z, _, _ = lapack.dgees(lambda *_: 0, A)
    require_stable(real + 1j * imaginary)
    into, out_of = Z.T / scale, scale[:, None] * Z
    B, C = into @ B, C @ out_of
    P = _solve(T, B @ B.T, "N", "T")
    CP = C @ P
    values: Array = np.maximum((CP * C).sum(axis=1), 0.0)
    if summed:
        values = values.sum(keepdims=True)
    if not is_stepped(plant.A):
        return values

    groups = [slice(None)] if summed else [slice(row, row + 1) for row in range(len(C))]
    changes = np.empty((len(plant.A), len(groups)))
    for column, rows in enumerate(groups):
        adjoint = into.T @ _solve(T, C[rows].T @ C[rows], "T", "N")
        changes[:, column] = 2 * (
            _inner(plant.A.imag, adjoint @ P @ out_of.T)
            + _inner(plant.B.imag, adjoint @ B)
            + _inner(plant.C.imag[:, rows], CP[rows] @ out_of.T)
        )
    return np.asarray(values + 1j * changes)


def _solve(T: Array, source: Array, first: str, second: str) -> Array:
    solution, scale, _ = lapack.dtrsyl(T, T, -source, trana=first, tranb=second)
    return np.asarray(solution / scale)


def _inner(changes: Array, sensitivity: Array) -> Array:
    return np.asarray(np.einsum("pij,ij->p", changes, sensitivity))
