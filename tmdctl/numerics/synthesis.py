"""H2 and H-infinity controllers of a generalised plant, which is scaled inside.

In SI the usual routines return wrong controllers and false norms for buildings, with no warning. So each result here
is judged by the norm of its own closed loop, worked out afresh.
"""

import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.linalg import schur, solve_continuous_lyapunov

from tmdctl.errors import ModelError, UnstableError
from tmdctl.numerics.lyapunov import variances
from tmdctl.numerics.norms import peak_gains
from tmdctl.numerics.plant import Array, Plant, balance
from tmdctl.numerics.poles import require_stable, upper_poles
from tmdctl.numerics.resolvent import frequency_response

_NO_SOLUTION = (
    "The Riccati equation has no reliable solution. Every undamped or unstable mode must be moved by an actuator, "
    "and seen by a sensor and a weight. If it is, bring the weights nearer to each other."
)


class Generalised(NamedTuple):
    """From ``[sensor noises, load, controls]`` to ``[weighted outputs, measurements]``."""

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
    A, scale = balance(A)
    plant = Plant(A, B * columns / scale[:, None], C * rows[:, None] * scale, D * columns * rows[:, None])
    return problem._replace(plant=plant), u, y


def _truncated(problem: Generalised, order: int) -> Generalised:
    """By Slycot's balanced truncation, which keeps unstable modes, with every channel brought to a like size."""
    import control

    A, B, C, D = problem.plant
    w, z = B.shape[1] - problem.controls, len(C) - problem.measurements
    hertz = np.abs(upper_poles(A)[:20]) * 1.03 / (2 * np.pi)
    G = np.abs(frequency_response(Plant(A, B, C, 0 * D), hertz)).max(axis=0) + 1e-100
    columns = 1 / np.where(np.arange(B.shape[1]) < w, G[:z, :w].max(), G[:z].max(axis=0))
    rows = 1 / np.where(np.arange(len(C)) < z, 1.0, (G * columns).max(axis=1))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            small = control.balred(control.ss(A, B * columns, C * rows[:, None], 0 * D), order, method="truncate")
        except (ValueError, ArithmeticError) as error:
            raise ModelError(f"The plant cannot be reduced to order {order} ({error}). Raise order.") from None
    return problem._replace(plant=Plant(small.A, small.B / columns, small.C / rows[:, None], D))


def reduced_law(
    problem: Generalised,
    order: int,
    design: Callable[[Generalised], Plant],
    norm: Callable[[Generalised, Plant], float],
) -> Plant:
    """What the truncation leaves out acts like sensor noise; the level of it that serves the whole plant best wins."""
    small, found = _truncated(problem, order), []
    for noise in 4.0 ** np.arange(11):
        D = small.plant.D.copy()
        D[-problem.measurements :, : problem.measurements] *= noise
        with suppress(ModelError):
            law = design(small._replace(plant=small.plant._replace(D=D)))
            found.append((_norm(problem, law, norm), law))
    if not found:
        raise ModelError(_NO_SOLUTION)
    return min(found, key=lambda pair: pair[0])[1]


def _riccati(A: Array, B: Array, C: Array, D: Array, against: Array) -> tuple[Array, Array, Array]:
    """``v = F x`` at the saddle of the integral of ``|C x + D v|**2 - sum(against * v**2)``, with ``X`` and ``R``.

    The Hamiltonian is balanced by itself, since the control and the filter equation need opposite scales.
    """
    n, R = len(A), D.T @ D - np.diag(against)
    unit = np.abs(np.diag(R)) ** -0.5
    inverse = unit[:, None] * np.linalg.inv(R * unit * unit[:, None]) * unit
    closed, G, Q = A - B @ inverse @ D.T @ C, B @ inverse @ B.T, C.T @ (C - D @ inverse @ D.T @ C)
    size = np.sqrt((np.linalg.norm(Q) or 1.0) / (np.linalg.norm(G) or 1.0))
    H, scale = balance(np.block([[closed, -G * size], [-Q / size, -closed.T]]))
    _, vectors, stable = schur(H, sort="lhp")
    if stable != n:
        raise np.linalg.LinAlgError
    X = size * scale[n:, None] * np.linalg.solve(vectors[:n, :n].T, vectors[n:, :n].T).T / scale[:n]
    X = (X + X.T) / 2
    return -inverse @ (B.T @ X + D.T @ C), X, R


def regulator(A: Array, B: Array, C: Array, D: Array) -> tuple[Array, Array]:
    """``u = F x`` for the least integral of ``|C x + D u|**2``, and the cost ``x' X x`` that it leaves."""
    u = 1 / np.linalg.norm(D, axis=0)
    B, D = B * u, D * u
    try:
        F, X, R = _riccati(A, B, C, D, np.zeros(len(u)))
        for _ in range(3):  # Newton steps, which also show that the solution has settled
            F = -np.linalg.solve(R, B.T @ X + D.T @ C)
            closed, scale = balance(A + B @ F)
            require_stable(np.linalg.eigvals(closed))
            cost = (C + D @ F) * scale
            before, X = X, solve_continuous_lyapunov(closed.T, -cost.T @ cost) / scale / scale[:, None]
    except (np.linalg.LinAlgError, ValueError, UnstableError):
        raise ModelError(_NO_SOLUTION) from None
    if not np.linalg.norm(X - before) <= 1e-3 * np.linalg.norm(X) + 1e-200:
        raise ModelError(_NO_SOLUTION)
    return u[:, None] * F, X


def h2_law(problem: Generalised) -> tuple[Plant, float]:
    """The regulator behind a Kalman filter, and the norm that theory gives it."""
    A, B1, B2, C1, C2, D12, D21, D22 = problem.blocks()
    F, X = regulator(A, B2, C1, D12)
    L, Y = regulator(A.T, C2.T, B1.T, D21.T)
    law = Plant(A + B2 @ F + L.T @ (C2 + D22 @ F), -L.T, F, np.zeros((len(F), len(L))))
    return law, float(np.sqrt(np.trace(B1.T @ X @ B1) + np.trace(D12 @ F @ Y @ (D12 @ F).T)))


def hinf_law(problem: Generalised, slack: float) -> Plant:
    """A controller within ``slack`` of the least norm, from a bisection of bounded length."""
    high = 1.05 * problem.hinf(h2_law(problem)[0])
    low, gamma, best = high / 1e3, high, None
    while high > (1.002 if len(problem.plant.A) > 60 else 1.00002) * low:
        law = _central(problem, gamma)
        if law is not None and (norm := _norm(problem, law, Generalised.hinf)) <= 1.001 * gamma:
            high, best = min(gamma, norm), law
        elif best is None:
            break
        else:
            low = gamma
        gamma = np.sqrt(low * high)
    if best is None:
        raise ModelError(_NO_SOLUTION)
    gentler = _central(problem, gamma := max(high, (1 + slack) * low))
    return gentler if gentler and _norm(problem, gentler, Generalised.hinf) <= 1.001 * gamma else best


def _norm(problem: Generalised, law: Plant, norm: Callable[[Generalised, Plant], float]) -> float:
    try:
        return norm(problem, law)
    except (UnstableError, np.linalg.LinAlgError):
        return np.inf


def _central(problem: Generalised, gamma: float) -> Plant | None:
    """The central controller for one gamma: the saddle's control, estimated under the worst disturbance."""
    A, B1, B2, C1, C2, _, D21, D22 = problem.blocks()
    w, u, z = B1.shape[1], B2.shape[1], len(C1)
    try:
        F, _, R = _riccati(A, problem.plant.B, C1, problem.plant.D[:z], np.repeat([gamma**2, 0.0], [w, u]))
        # Completing the squares leaves an estimation problem, from the unforeseen disturbance to the control's error.
        root = np.linalg.cholesky(R[w:, w:]).T
        coupling = np.linalg.solve(root.T, R[w:, :w])
        unforeseen = np.linalg.inv(np.linalg.cholesky(coupling.T @ coupling - R[:w, :w]).T)
        A, C2 = A + B1 @ F[:w], C2 + D21 @ F[:w]
        C, D = np.vstack([-root @ F[w:], C2]), np.vstack([coupling, D21]) @ unforeseen
        L = -_riccati(A.T, C.T, (B1 @ unforeseen).T, D.T, np.repeat([1.0, 0.0], [u, len(C2)]))[0][u:].T
    except (np.linalg.LinAlgError, ValueError):
        return None
    return Plant(A + B2 @ F[w:] - L @ (C2 + D22 @ F[w:]), L, F[w:], np.zeros((u, len(C2))))
