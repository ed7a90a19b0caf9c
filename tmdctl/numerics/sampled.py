"""Loops that are sampled and held: their exact form in discrete time, and continuous forms that stand for it."""

import math

import numpy as np
from scipy.linalg import expm, solve_discrete_are

from tmdctl.numerics.plant import Array, Plant, block, side_by_side
from tmdctl.numerics.quadrature import gauss

_ROUNDING = 1e-9  # in periods


def _held(A: Array, B: Array, time: float) -> tuple[Array, Array]:
    """The states after that time, from the states and from an input that is held. It takes stepped arrays."""
    n, m = B.shape[-2:]
    size = np.maximum(np.abs(B.real).reshape(-1, m).max(axis=0, initial=0.0) * time, 1e-200)
    whole = expm(block([[A * time, B * (time / size)], [np.zeros((m, n + m))]]))
    return whole[..., :n, :n], whole[..., :n, n:] * size


def discretised(law: Plant, period: float, method: str) -> Plant:
    A, B, C, D = law
    if not len(A):
        return law
    if method == "zoh":
        return Plant(*_held(A, B, period), C, D)
    inverse = np.linalg.inv(np.eye(len(A)) - A * period / 2)
    return Plant(
        inverse @ (np.eye(len(A)) + A * period / 2), inverse @ B * period, C @ inverse, D + C @ inverse @ B * period / 2
    )


def whole_samples(period: float, delay: float) -> int:
    """A reading comes before its own command, so it feels one that is this many samples old."""
    return math.floor(delay / period + _ROUNDING) + 1


def sampled_plant(plant: Plant, period: float, delay: float) -> Plant:
    """From commands, as they are computed, to readings. Its further states are the last commands, the newest first."""
    A, B, C, D = plant
    (n, m), oldest = B.shape[-2:], whole_samples(period, delay)
    late = max(delay - (oldest - 1) * period, 0.0)  # the oldest command still acts for this long
    early_Phi, early = _held(A, B, late or 1e-30)
    later_Phi, later = _held(A, B, period - late)
    between = np.zeros((n, m * (oldest - 1)))
    by_age = block([[between, later, later_Phi @ early]])  # from the command of age 0 to the oldest
    waiting = np.eye(m * oldest, n + m * oldest, n - m) * (np.arange(m * oldest) >= m)[:, None]
    return Plant(
        block([[later_Phi @ early_Phi, by_age[..., m:]], [waiting]]),
        block([[by_age[..., :m]], [np.eye(m * oldest, m)]]),
        block([[C, np.zeros((C.shape[-2], m * (oldest - 1))), D]]),
        0 * D,
    )


def bilinear(discrete: Plant, period: float) -> Plant:
    """In continuous time, with the same stability and the same peak gains. Low poles stay nearly where they were."""
    A, B, C, D = discrete
    inverse = np.linalg.inv(A + np.eye(A.shape[-1]))
    rate = 2 / period
    return Plant(rate * (np.eye(A.shape[-1]) - 2 * inverse), rate * inverse @ B, 2 * C @ inverse, D - C @ inverse @ B)


def true_poles(poles: Array, period: float) -> Array:
    """From those of `bilinear`: the logarithms of the discrete ones, without those that die within a sample."""
    z = (1 + poles * period / 2) / (1 - poles * period / 2)
    return np.asarray(np.log(z[np.abs(z) > 1e-3].astype(complex)) / period)


def continuous_likeness(law: Plant, period: float, exact_at: float) -> Plant:
    """Of a discrete law and its hold. It is closest near ``exact_at`` rad/s, and good well below Nyquist's rate."""
    turn = min(exact_at * period / 2, 1.0)
    A, B, C, D = law
    likeness = bilinear(Plant(A * (1 - 1e-10), B, C, D), period * np.tan(turn) / turn)  # which keeps a pole off -1
    root = np.sqrt(12.0) / period  # a hold is nearly 1 / (1 + s T / 2 + (s T)**2 / 12)
    hold = Plant(np.array([[0, root], [-root, -6 / period]]), np.array([[0], [root]]), np.eye(1, 2), np.zeros((1, 1)))
    return side_by_side([hold] * len(D)).fed_by(likeness)


def with_echo(law: Plant, direct: Array, samples: int) -> Plant:
    """The law with its own commands added to its readings, through ``direct`` and that many samples later."""
    A, B, C, D = law
    n, m = len(A), len(D)
    echo = np.hstack([np.zeros((len(direct), n + m * (samples - 1))), direct])
    commands = np.pad(C, ((0, 0), (0, m * samples))) + D @ echo
    waiting = np.eye(m * (samples - 1), n + m * samples, n)
    states = np.vstack([np.pad(A, ((0, 0), (0, m * samples))) + B @ echo, commands, waiting])
    return Plant(states, np.vstack([B, D, np.zeros((len(waiting), D.shape[1]))]), commands, D)


def _over_a_period(plant: Plant, period: float, delay: float) -> list[tuple[float, Array]]:
    """Weights in seconds, and the outputs at those instants as rows over `sampled_plant`'s states and its command."""
    A, B, C, D = plant
    (n, m), oldest = B.shape, whole_samples(period, delay)
    late = max(delay - (oldest - 1) * period, 0.0)
    start = np.eye(n, n + m * (oldest + 1))
    found = []
    for length, age in ((late, oldest), (period - late, oldest - 1)):
        command = np.eye(m, start.shape[1], n + m * (age - 1 if age else oldest))
        for time, weight in zip(*gauss(np.array([0.0, length]), 3), strict=True) if length else ():
            Phi, held = _held(A, B, time)
            found.append((weight, C @ (Phi @ start + held @ command) + D @ command))
        Phi, held = _held(A, B, length or 1e-30)
        start = Phi @ start + held @ command
    return found


def sampled_regulator(plant: Plant, period: float, delay: float) -> Array:
    """The gain on `sampled_plant`'s states that gives the least integral of the outputs' squares, at all times."""
    A, B, _, _ = sampled_plant(plant, period, delay)
    cost = np.asarray(sum(weight * rows.T @ rows for weight, rows in _over_a_period(plant, period, delay))) / period
    n = len(A)
    Q, S, R = cost[:n, :n], cost[:n, n:], cost[n:, n:] + 1e-9 * np.eye(B.shape[1]) * np.abs(plant.D).max() ** 2
    P = solve_discrete_are(A, B, (Q + Q.T) / 2, (R + R.T) / 2, s=S)
    return np.asarray(-np.linalg.solve(R + B.T @ P @ B, B.T @ P @ A + S.T))


def sampled_observer(sensed: Plant, noise: Plant, gain: Array, period: float, delay: float) -> Plant:
    """Kalman's filter in front of that gain. It uses each reading at once.

    ``sensed`` runs from the commands to the sensors, and ``noise`` there from white noise of unit intensity.
    """
    A, B, C, _ = sampled_plant(sensed, period, delay)
    W = np.zeros_like(A)
    for time, weight in zip(*gauss(np.linspace(0, period, 5), 3), strict=True):
        spread = np.pad(expm(noise.A * time) @ noise.B, ((0, len(A) - len(noise.A)), (0, 0)))
        W += weight * spread @ spread.T
    V = noise.D @ noise.D.T / period
    P = solve_discrete_are(A.T, C.T, (W + W.T) / 2, (V + V.T) / 2)
    L = np.linalg.solve(C @ P @ C.T + V, C @ P).T
    kept, closed = np.eye(len(A)) - L @ C, A + B @ gain
    return Plant(closed @ kept, closed @ L, gain @ kept, gain @ L)
