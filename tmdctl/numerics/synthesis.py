"""H2 and H-infinity controllers of a generalised plant, which is scaled inside.

In SI the usual routines return wrong controllers and false norms for buildings, with no warning. So each result here
is judged by the norm of its own closed loop, worked out afresh.
"""

import warnings
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_continuous_are, solve_continuous_lyapunov

from tmdctl.errors import ModelError, UnstableError
from tmdctl.numerics.lyapunov import variances
from tmdctl.numerics.norms import peak_gains
from tmdctl.numerics.plant import Array, Plant, balance

_NO_SOLUTION = (
    "The Riccati equation has no reliable solution. Every undamped or unstable mode must be moved by an actuator, "
    "and seen by a sensor and a weight. If it is, bring the weights nearer to each other."
)


class Generalised(NamedTuple):
    """From ``[noise, controls]`` to ``[weighted outputs, measurements]``."""

    plant: Plant
    controls: int
    measurements: int

    def blocks(self) -> tuple[Array, ...]:
        """``A, B1, B2, C1, C2, D12, D21, D22``."""
        A, B, C, D = self.plant
        w, z = B.shape[1] - self.controls, len(C) - self.measurements
        return A, B[:, :w], B[:, w:], C[:z], C[z:], D[:z, w:], D[z:, :w], D[z:, w:]

    def h2(self, law: Plant) -> float:
        return float(np.sqrt(variances(self.plant.closed(law), summed=True)[0]))

    def hinf(self, law: Plant) -> float:
        return float(peak_gains(self.plant.closed(law)).max())


def scaled(problem: Generalised) -> tuple[Generalised, Array, Array]:
    """With unit control weights and sensor noises, and balanced states; and the scales of ``u`` and ``y``."""
    *_, D12, D21, _ = problem.blocks()
    u, y = 1 / np.linalg.norm(D12, axis=0), 1 / np.linalg.norm(D21, axis=1)
    A, B, C, D = problem.plant
    columns, rows = np.append(np.ones(B.shape[1] - len(u)), u), np.append(np.ones(len(C) - len(y)), y)
    B, C, n = B * columns, C * rows[:, None], len(A)
    whole = np.block([[A, np.linalg.norm(B, axis=1)[:, None]], [np.linalg.norm(C, axis=0), np.zeros(1)]])
    scale = balance(whole)[1]
    scale = scale[:n] / scale[n]
    plant = Plant(A * scale / scale[:, None], B / scale[:, None], C * scale, D * columns * rows[:, None])
    return problem._replace(plant=plant), u, y


def reduced(problem: Generalised, order: int) -> Generalised:
    """By Slycot's balanced truncation, which keeps unstable modes."""
    import control

    if order >= len(problem.plant.A):
        return problem
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            small = control.balred(control.ss(*problem.plant), order, method="truncate")
        except (ValueError, ArithmeticError) as error:
            raise ModelError(f"The plant cannot be reduced to order {order} ({error}). Raise order.") from None
    return problem._replace(plant=Plant(small.A, small.B, small.C, small.D))


def regulator(A: Array, B: Array, C: Array, D: Array) -> tuple[Array, Array]:
    """``u = F x`` for the least integral of ``|C x + D u|**2``, and the cost ``x' X x`` that it leaves."""
    u = 1 / np.linalg.norm(D, axis=0)
    B, D = B * u, D * u
    size = np.sqrt((np.linalg.norm(C) or 1.0) / (np.linalg.norm(B) or 1.0))
    B, C = B * size, C / size
    R = D.T @ D
    try:
        X = solve_continuous_are(A, B, C.T @ C, R, s=C.T @ D)
        for _ in range(2):  # Newton steps, which also show that the solution has settled
            F = -np.linalg.solve(R, B.T @ X + D.T @ C)
            before, X = X, solve_continuous_lyapunov((A + B @ F).T, -(C + D @ F).T @ (C + D @ F))
    except (np.linalg.LinAlgError, ValueError):
        raise ModelError(_NO_SOLUTION) from None
    if not np.linalg.norm(X - before) <= 1e-3 * np.linalg.norm(X):
        raise ModelError(_NO_SOLUTION)
    return u[:, None] * F / size, X * size**2


def h2_law(problem: Generalised) -> tuple[Plant, float]:
    """The regulator behind a Kalman filter, and the norm that theory gives it."""
    A, B1, B2, C1, C2, D12, D21, D22 = problem.blocks()
    F, X = regulator(A, B2, C1, D12)
    L, Y = regulator(A.T, C2.T, B1.T, D21.T)
    law = Plant(A + B2 @ F + L.T @ (C2 + D22 @ F), -L.T, F, np.zeros((len(F), len(L))))
    return law, float(np.sqrt(np.trace(B1.T @ X @ B1) + np.trace(D12 @ F @ Y @ (D12 @ F).T)))


def hinf_law(design: Generalised, whole: Generalised) -> Plant:
    """The controller for ``design`` with the least norm on ``whole``, from a bisection of bounded length."""
    high = 1.05 * design.hinf(h2_law(design)[0])
    low, gamma, found = high / 1e3, high, []
    while high > 1.004 * low:
        law = _central(design, gamma)
        if law is not None and (norm := _norm(design, law)) <= 1.002 * gamma:
            high = min(gamma, norm)
            found.append((norm if design is whole else _norm(whole, law), law))
        elif found:
            low = gamma
        else:
            raise ModelError(_NO_SOLUTION)
        gamma = np.sqrt(low * high)
    return min(found, key=lambda pair: pair[0])[1]


def _norm(problem: Generalised, law: Plant) -> float:
    try:
        return problem.hinf(law)
    except (UnstableError, np.linalg.LinAlgError):
        return np.inf


def _central(problem: Generalised, gamma: float) -> Plant | None:
    """Glover and Doyle's controller for one gamma. The routine's own search may never return, so it is not used."""
    from slycot import sb10ad

    A, B, C, D = problem.plant
    # A common factor on both sides brings gamma to 1, and keeps the unit weights on controls and sensors.
    w, z = B.shape[1] - problem.controls, len(C) - problem.measurements
    root = np.sqrt(gamma)
    columns, rows = np.where(np.arange(B.shape[1]) < w, 1 / root, root), np.where(np.arange(len(C)) < z, 1 / root, root)
    matrices = A, B * columns, C * rows[:, None], D * columns * rows[:, None]
    try:
        Ak, Bk, Ck, Dk = sb10ad(len(A), len(columns), len(rows), *problem[1:], 1.0, *matrices, job=4)[1:5]
    except (ArithmeticError, ValueError):
        return None
    law = Plant(Ak, Bk * root, Ck * root, Dk * gamma)
    return law if all(np.isfinite(matrix).all() for matrix in law) else None
