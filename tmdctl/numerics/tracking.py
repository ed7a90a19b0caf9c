"""Where the poles of ``A0 + U A1 + U**2 A2`` cross into the right half plane."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq, linear_sum_assignment

from tmdctl.numerics.plant import Array
from tmdctl.numerics.poles import NO_DAMPING, pole_rates

_FIRST_INTERVALS = 16
_HALVINGS = 13


@dataclass(frozen=True, eq=False)
class Locus:
    """A state matrix that is quadratic in the speed."""

    A0: Array
    A1: Array
    A2: Array

    def matrix(self, speed: Array | float) -> Array:
        U = np.asarray(speed)[..., None, None]
        return np.asarray(self.A0 + U * (self.A1 + U * self.A2))

    def poles_and_slopes(self, speeds: Array) -> tuple[Array, Array]:
        return pole_rates(self.matrix(speeds), self.A1 + 2 * speeds[:, None, None] * self.A2)

    def leading_pole(self, speed: float) -> complex:
        poles = np.linalg.eigvals(self.matrix(speed))
        return complex(poles[_growth(poles).argmax()])

    def windows(self, highest: float) -> list[tuple[float, float]]:
        """Every range of speeds up to ``highest`` in which a pole grows. An open one ends at infinity."""
        speeds, unstable = self._scan(highest)
        flips = np.flatnonzero(unstable[1:] != unstable[:-1])
        ends = [self._crossing(speeds[i], speeds[i + 1]) for i in flips]
        ends = [0.0] * int(unstable[0]) + ends + [np.inf] * int(unstable[-1])
        return list(zip(ends[::2], ends[1::2], strict=True))

    def _scan(self, highest: float) -> tuple[Array, Array]:
        """Speeds so close that no pole crosses and returns between two, and which of them are unstable."""
        speeds = np.linspace(0.0, highest, _FIRST_INTERVALS + 1)
        poles, slopes = self.poles_and_slopes(speeds)
        quick = 0.05 * np.abs(poles[0]).min()
        low, high = np.arange(_FIRST_INTERVALS), np.arange(1, _FIRST_INTERVALS + 1)
        for halving in range(_HALVINGS):
            start, end = np.concatenate([low, high]), np.concatenate([high, low])
            step = (speeds[end] - speeds[start])[:, None]
            doubt = _doubtful(poles[start], slopes[start] * step, poles[end]).reshape(2, -1).any(axis=0)
            if halving >= 2:  # no pole comes back from so fast a growth within so short a step
                fast = poles.real.max(axis=1) > quick
                doubt = doubt & ~(fast[low] & fast[high])
            if not doubt.any():
                break
            low, high = low[doubt], high[doubt]
            middle = len(speeds) + np.arange(len(low))
            speeds = np.concatenate([speeds, (speeds[low] + speeds[high]) / 2])
            more = self.poles_and_slopes(speeds[middle])
            poles, slopes = np.concatenate([poles, more[0]]), np.concatenate([slopes, more[1]])
            low, high = np.concatenate([low, middle]), np.concatenate([middle, high])
        order = np.argsort(speeds)
        return speeds[order], _growth(poles).max(axis=1)[order] > 0

    def _crossing(self, low: float, high: float) -> float:
        def growth(speed: float) -> float:
            return float(_growth(np.linalg.eigvals(self.matrix(speed))).max())

        try:
            speed = float(brentq(growth, low, high, xtol=1e-13 * high, rtol=1e-11))
        except ValueError:  # an end lies on the crossing, to rounding
            speed = min(low, high, key=lambda end: abs(growth(end)))
        # One Newton step takes out the allowance for rounding that `_growth` makes.
        (poles,), (slopes,) = self.poles_and_slopes(np.array([speed]))
        leading = _growth(poles).argmax()
        real, slope = poles[leading].real, slopes[leading].real
        if abs(real) < 0.01 * (high - low) * abs(slope):
            speed -= real / slope
        return float(speed) if speed > 1e-6 * high else 0.0

    def singular_speed(self) -> float:
        """The least positive speed with a pole at the origin: a quadratic eigenvalue problem in ``1/U``."""
        n = len(self.A0)
        first, second = (np.linalg.lstsq(self.A0, A)[0] for A in (self.A1, self.A2))
        roots = np.linalg.eigvals(np.block([[np.zeros((n, n)), np.eye(n)], [-second, -first]]))
        real = roots.real[(np.abs(roots.imag) <= 1e-8 * np.abs(roots)) & (roots.real > 1e-5)]
        return float(1 / real.max()) if len(real) else np.inf

    def branches(self, speeds: Array) -> Array:
        """The poles by speed, each column following one mode from its place in still air."""
        poles, slopes = self.poles_and_slopes(speeds)
        first = np.flatnonzero(poles[0].imag >= 0)
        taken = [first[np.argsort(np.abs(poles[0, first]))]]
        for i in range(1, len(speeds)):
            expected = (poles[i - 1] + slopes[i - 1] * (speeds[i] - speeds[i - 1]))[taken[-1]]
            distance = np.abs(expected[:, None] - poles[i])
            # Of two real poles that a pair splits into, follow the one that matters.
            taken.append(linear_sum_assignment(distance - 0.5 * poles[i].real * (poles[i].imag == 0))[1])
        return np.take_along_axis(poles, np.array(taken), axis=1)


def _growth(poles: Array) -> Array:
    return np.asarray(poles.real - NO_DAMPING * np.abs(poles))


def _doubtful(start: Array, move: Array, end: Array) -> Array:
    """Whether, on each interval, a pole strays so far from its tangent that it may cross unseen."""
    expected = start + move
    distance = np.abs(expected[:, :, None] - end[:, None, :])
    found = end[np.arange(len(end))[:, None], distance.argmin(axis=2)]
    nearest = np.sort(distance, axis=2)
    # A miss in frequency matters only beside another pole, with which damping can be traded abruptly.
    miss = np.where(nearest[..., 0] > 0.1 * nearest[..., 1], nearest[..., 0], np.abs((found - expected).real))
    before, after = _growth(start), _growth(found)
    room = np.where(before * after > 0, np.minimum(np.abs(before), np.abs(after)), np.abs(after - before) / 2)
    # While one pole surely grows, the others cannot change the verdict. Beside a split its tangent is steep, and
    # then it is enough that it moves little.
    steady = np.minimum(miss, 4 * np.abs(found - start)) <= room
    return np.asarray((miss > room).any(axis=1) & ~((before > 0) & (after > 0) & steady).any(axis=1))
