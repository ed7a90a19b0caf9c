"""Closed-form tunings. Each gives the damper's frequency over the mode's, and its own damping ratio.

``mu`` is the modal mass ratio, and ``beta`` the structure's damping ratio.
"""

from math import sqrt

from tmdctl.errors import ModelError

Tuning = tuple[float, float]


def den_hartog(mu: float) -> Tuning:
    return 1 / (1 + mu), sqrt(3 * mu / (8 * (1 + mu)))


def asami(mu: float) -> Tuning:
    root = sqrt(4 + 3 * mu)
    square = 2 * (16 + 23 * mu + 9 * mu**2 + 2 * (2 + mu) * root) / (3 * (64 + 80 * mu + 27 * mu**2))
    return 2 / (1 + mu) * sqrt(square), sqrt((8 + 9 * mu - 4 * root) / (1 + mu)) / 4


def white_force(mu: float) -> Tuning:
    return sqrt(1 + mu / 2) / (1 + mu), sqrt(mu * (1 + 3 * mu / 4) / (4 * (1 + mu) * (1 + mu / 2)))


def white_ground(mu: float) -> Tuning:
    return _ground_tuning(mu), sqrt(mu * (1 - mu / 4) / (4 * (1 + mu) * (1 - mu / 2)))


def harmonic_ground(mu: float) -> Tuning:
    return _ground_tuning(mu), sqrt(3 * mu / (8 * (1 + mu) * (1 - mu / 2)))


def _ground_tuning(mu: float) -> float:
    if mu >= 2:
        raise ModelError(f"The modal mass ratio is {mu:.3g}, and this rule holds below 2. Give less mass.")
    return sqrt(1 - mu / 2) / (1 + mu)


def sadek(mu: float, beta: float, ordinate: float = 1.0) -> Tuning:
    """Eqs 12 and 13. Here ``mu`` and the ordinate are those of the mode scaled to unit participation."""
    weighted = mu * ordinate
    tuning = (1 - beta * sqrt(weighted / (1 + weighted))) / (1 + weighted)
    return tuning, ordinate * (beta / (1 + mu) + sqrt(mu / (1 + mu)))


def equal_damping(mu: float, beta: float) -> Tuning:
    """Where the two modes of an oscillator with a damper become one double pole."""
    rest = 1 + mu - beta**2
    return (1 - beta * sqrt(mu / rest)) / (1 + mu), (beta + sqrt(mu * rest)) / (1 + mu)


def villaverde(mu: float, beta: float) -> Tuning:
    return 1.0, beta + sqrt(mu)
