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

_SIZING_MODES = 20  # at whose resonances the channels are compared, before a truncation
_BESIDE_RESONANCE = 1.03  # since an undamped mode has no gain on it
_TINY_GAIN = 1e-100  # so that a dead channel can be scaled too
_NOISE_FACTORS = 4.0 ** np.arange(11)  # from the sensors' own noise to a million times that
_NEWTON_STEPS = 3  # which also show whether a Riccati solution has settled
_SETTLED = 1e-3  # the most that the last of them may change it
_TINY_COST = 1e-200  # so that a solution of zero counts as settled
_ABOVE_H2 = 1.05  # times the peak gain with the H2 controller: a gamma that can surely be reached
_GAMMA_RANGE = 1e3  # no optimum is looked for further below that
_FINE_BRACKET, _COARSE_BRACKET = 1.00002, 1.002  # where the bisection stops, for a small plant and a large one
_LARGE_PLANT = 60  # states, beyond which each step of the bisection is slow
_ROUNDING = 1.001  # times gamma: the norm that still counts as achieving it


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


class Scales(NamedTuple):
    """The factors that `scaled` put on the controls and on the measurements."""

    u: Array
    y: Array

    def undone(self, law: Plant) -> Plant:
        """A law for the scaled problem, as one for the original."""
        u, y = self.u[:, None], self.y
        return Plant(law.A, law.B * y, u * law.C, u * law.D * y)


def scaled(problem: Generalised) -> tuple[Generalised, Scales]:
    """With unit control weights and sensor noises, and balanced states."""
    *_, D12, D21, _ = problem.blocks()
    u = 1 / np.linalg.norm(D12, axis=0)
    y = 1 / np.linalg.norm(D21, axis=1)
    A, B, C, D = problem.plant
    columns = np.append(np.ones(B.shape[1] - len(u)), u)
    rows = np.append(np.ones(len(C) - len(y)), y)
    A, scale = balance(A)
    plant = Plant(A, B * columns / scale[:, None], C * rows[:, None] * scale, D * columns * rows[:, None])
    return problem._replace(plant=plant), Scales(u, y)


def _channel_scales(problem: Generalised) -> tuple[Array, Array]:
    """Factors on the inputs and on the outputs that bring every channel's resonances to a like size."""
    A, B, C, D = problem.plant
    w, z = B.shape[1] - problem.controls, len(C) - problem.measurements
    hertz = np.abs(upper_poles(A)[:_SIZING_MODES]) * _BESIDE_RESONANCE / (2 * np.pi)
    G = np.abs(frequency_response(Plant(A, B, C, 0 * D), hertz)).max(axis=0) + _TINY_GAIN
    is_disturbance = np.arange(B.shape[1]) < w
    is_weighted = np.arange(len(C)) < z
    columns = 1 / np.where(is_disturbance, G[:z, :w].max(), G[:z].max(axis=0))
    rows = 1 / np.where(is_weighted, 1.0, (G * columns).max(axis=1))
    return columns, rows


def _truncated(problem: Generalised, order: int) -> Generalised:
    """By Slycot's balanced truncation, which keeps unstable modes."""
    import control

    A, B, C, D = problem.plant
    columns, rows = _channel_scales(problem)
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
    small = _truncated(problem, order)
    laws = []
    for factor in _NOISE_FACTORS:
        with suppress(ModelError):
            laws.append(design(_noisier(small, factor)))
    if not laws:
        raise ModelError(_NO_SOLUTION)
    return min(laws, key=lambda law: _norm(problem, law, norm))


def _noisier(problem: Generalised, factor: float) -> Generalised:
    D = problem.plant.D.copy()
    D[-problem.measurements :, : problem.measurements] *= factor
    return problem._replace(plant=problem.plant._replace(D=D))


def _riccati(A: Array, B: Array, C: Array, D: Array, against: Array) -> tuple[Array, Array, Array]:
    """``v = F x`` at the saddle of the integral of ``|C x + D v|**2 - sum(against * v**2)``, with ``X`` and ``R``.

    The Hamiltonian is balanced by itself, since the control and the filter equation need opposite scales.
    """
    n = len(A)
    R = D.T @ D - np.diag(against)
    unit = np.abs(np.diag(R)) ** -0.5
    inverse = unit[:, None] * np.linalg.inv(R * unit * unit[:, None]) * unit
    closed = A - B @ inverse @ D.T @ C
    G = B @ inverse @ B.T
    Q = C.T @ (C - D @ inverse @ D.T @ C)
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
        for _ in range(_NEWTON_STEPS):
            F = -np.linalg.solve(R, B.T @ X + D.T @ C)
            closed, scale = balance(A + B @ F)
            require_stable(np.linalg.eigvals(closed))
            cost = (C + D @ F) * scale
            before = X
            X = solve_continuous_lyapunov(closed.T, -cost.T @ cost) / scale / scale[:, None]
    except (np.linalg.LinAlgError, ValueError, UnstableError):
        raise ModelError(_NO_SOLUTION) from None
    if not np.linalg.norm(X - before) <= _SETTLED * np.linalg.norm(X) + _TINY_COST:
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
    low, high, best = _bisected(problem)
    gentler = _achieving(problem, max(high, (1 + slack) * low))
    return gentler.law if gentler else best


class _Achieved(NamedTuple):
    law: Plant
    norm: float


def _bisected(problem: Generalised) -> tuple[float, float, Plant]:
    """Close bounds on the least norm, and a controller that achieves the upper one."""
    h2_controller, _ = h2_law(problem)
    gamma = _ABOVE_H2 * problem.hinf(h2_controller)
    best = _achieving(problem, gamma) if gamma > 0 else None
    if best is None:
        raise ModelError(_NO_SOLUTION)
    low, high = gamma / _GAMMA_RANGE, min(gamma, best.norm)
    bracket = _COARSE_BRACKET if len(problem.plant.A) > _LARGE_PLANT else _FINE_BRACKET
    while high > bracket * low:
        gamma = np.sqrt(low * high)
        if found := _achieving(problem, gamma):
            best = found
            high = min(gamma, found.norm)
        else:
            low = gamma
    return low, high, best.law


def _achieving(problem: Generalised, gamma: float) -> _Achieved | None:
    """The central controller, if its closed loop does have that norm."""
    law = _central(problem, gamma)
    if law is None:
        return None
    norm = _norm(problem, law, Generalised.hinf)
    return _Achieved(law, norm) if norm <= _ROUNDING * gamma else None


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
        A = A + B1 @ F[:w]
        C2 = C2 + D21 @ F[:w]
        C = np.vstack([-root @ F[w:], C2])
        D = np.vstack([coupling, D21]) @ unforeseen
        dual, _, _ = _riccati(A.T, C.T, (B1 @ unforeseen).T, D.T, np.repeat([1.0, 0.0], [u, len(C2)]))
        L = -dual[u:].T
    except (np.linalg.LinAlgError, ValueError):
        return None
    return Plant(A + B2 @ F[w:] - L @ (C2 + D22 @ F[w:]), L, F[w:], np.zeros((u, len(C2))))
