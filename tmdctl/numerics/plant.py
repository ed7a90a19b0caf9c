"""State-space matrices, and the algebra that connects them.

Derivatives travel with the matrices. A *stepped* array is complex and has one more axis in front, with
a row for each design variable: its real part is the value, and its imaginary part is `STEP` times the
derivative. Plain algebra carries that along exactly (the complex-step method). A solver takes the
`nominal` value, and passes the derivatives on through its adjoint.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag, lapack

Array = NDArray[Any]

STEP = 1e-40


def stepped(variables: Array) -> Array:
    """The variables, each with a unit derivative in its own row."""
    return np.asarray(variables + 1j * STEP * np.eye(len(variables)))


def is_stepped(array: Array) -> bool:
    return array.dtype.kind == "c"


def nominal(array: Array) -> Array:
    """The value of a plain or stepped array."""
    return np.ascontiguousarray(array[0].real) if is_stepped(array) else array


def jacobian(array: Array) -> Array:
    """The derivatives of a stepped vector, with a row for each of its entries."""
    return np.asarray(array.imag.T / STEP)


def block(rows: Sequence[Sequence[Array]]) -> Array:
    """As `numpy.block`, for matrices of which only some are stepped."""
    parts = [part for row in rows for part in row]
    lead = max(part.shape[:-2] for part in parts)
    shape = sum(row[0].shape[-2] for row in rows), sum(part.shape[-1] for part in rows[0])
    whole = np.empty(lead + shape, np.result_type(*parts))
    top = 0
    for row in rows:
        left, bottom = 0, top + row[0].shape[-2]
        for part in row:
            whole[..., top:bottom, left : left + part.shape[-1]] = part
            left += part.shape[-1]
        top = bottom
    return whole


def balance(A: Array) -> tuple[Array, Array]:
    """``A`` with rows and columns of like size, and the scale of its states: ``x = scale * balanced``."""
    balanced, _, _, scale, _ = lapack.dgebal(A, scale=1)
    return balanced, scale


class Plant(NamedTuple):
    """``x' = A x + B u`` and ``y = C x + D u``. Either all four matrices are stepped, or none."""

    A: Array
    B: Array
    C: Array
    D: Array

    @classmethod
    def gain(cls, D: Array) -> "Plant":
        return cls(np.zeros((0, 0)), np.zeros((0, D.shape[1])), np.zeros((len(D), 0)), D)

    def nominal(self) -> "Plant":
        return Plant(*map(nominal, self))

    def rows(self, rows: Any) -> "Plant":
        return Plant(self.A, self.B, self.C[..., rows, :], self.D[..., rows, :])

    def columns(self, columns: Any) -> "Plant":
        return Plant(self.A, self.B[..., columns], self.C, self.D[..., columns])

    def static_gain(self) -> Array:
        gain: Array = self.D - self.C @ np.linalg.solve(self.A, self.B)
        return gain

    def fed_by(self, source: "Plant") -> "Plant":
        """In series behind ``source``, whose states come last."""
        A, B, C, D = self
        return Plant(
            block([[A, B @ source.C], [np.zeros((len(source.A), A.shape[-1])), source.A]]),
            block([[B @ source.D], [source.B]]),
            block([[C, D @ source.C]]),
            D @ source.D,
        )

    def closed(self, controller: "Plant") -> "Plant":
        """With ``u = controller(y)`` from the last outputs to the last inputs, which both disappear."""
        inputs = self.B.shape[-1] - controller.D.shape[0]
        outputs = self.C.shape[-2] - controller.D.shape[1]
        n, k = self.A.shape[-1], len(controller.A)
        B2, D12, D22 = self.B[..., inputs:], self.D[..., :outputs, inputs:], self.D[..., outputs:, inputs:]

        def spread(on_states: Array, on_inputs: Array) -> Array:
            return block([[on_states, np.zeros((on_states.shape[-2], k)), on_inputs[..., :inputs]]])

        def own(matrix: Array) -> Array:
            return np.pad(matrix, ((0, 0), (n, inputs)))

        # Each signal is a row over [plant states, controller states, outer inputs].
        measured = spread(self.C[..., outputs:, :], self.D[..., outputs:, :])
        loop = np.eye(len(controller.D)) - controller.D @ D22
        u = np.linalg.solve(loop, own(controller.C) + controller.D @ measured)
        rates = block([[spread(self.A, self.B) + B2 @ u], [own(controller.A) + controller.B @ (measured + D22 @ u)]])
        y = spread(self.C[..., :outputs, :], self.D[..., :outputs, :]) + D12 @ u
        return Plant(rates[..., : n + k], rates[..., n + k :], y[..., : n + k], y[..., n + k :])

    def reached(self, driven: Array) -> Array:
        """Which outputs have any path from the inputs marked in ``driven``."""
        A, B, C, D = (matrix != 0 for matrix in self)
        states = B @ driven
        while (wider := states | A @ states).sum() > states.sum():
            states = wider
        return np.asarray(C @ states | D @ driven)


def side_by_side(plants: Sequence[Plant]) -> Plant:
    """Independent plants as one."""
    return Plant(*(block_diag(*matrices) for matrices in zip(*plants, strict=True)))
