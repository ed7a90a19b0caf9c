"""Where the poles of a matrix that changes with the wind's speed cross into the right half plane."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.optimize import bisect, brentq, linear_sum_assignment

from tmdctl.numerics.plant import Array
from tmdctl.numerics.poles import NO_DAMPING, pole_rates

_FIRST_INTERVALS = 16
_HALVINGS = 13
_NUDGE = 1e-3  # m/s
_SPEEDS_TO_DIVERGE = np.geomspace(1, 1000, 73).tolist()
# No pole comes back from a fast growth within a short step.
_FAST_GROWTH = 0.05  # of the slowest pole's magnitude in still air
_HALVINGS_TO_A_SHORT_STEP = 2
_CROWDED = 0.1  # a pole is beside another if its miss is more than this share of the distance to that one


class Locus:
    """A state matrix that changes with the speed."""

    def matrix(self, speed: Array | float) -> Array:
        raise NotImplementedError

    def slope(self, speeds: Array) -> Array:
        raise NotImplementedError

    def poles_and_slopes(self, speeds: Array) -> tuple[Array, Array]:
        return pole_rates(self.matrix(speeds), self.slope(speeds))

    def leading_pole(self, speed: float) -> complex:
        poles = np.linalg.eigvals(self.matrix(speed))
        return complex(poles[_growth(poles).argmax()])

    def windows(self, highest: float) -> list[tuple[float, float]]:
        """Every range of speeds up to ``highest`` in which a pole grows. An open one ends at infinity."""
        speeds, unstable = self._scan(highest)
        flips = np.flatnonzero(unstable[1:] != unstable[:-1])
        ends = [self._crossing(speeds[i], speeds[i + 1]) for i in flips]
        if unstable[0]:
            ends.insert(0, 0.0)
        if unstable[-1]:
            ends.append(np.inf)
        return list(zip(ends[::2], ends[1::2], strict=True))

    def _scan(self, highest: float) -> tuple[Array, Array]:
        """Speeds so close that no pole crosses and returns between two, and which of them are unstable."""
        speeds = np.linspace(0.0, highest, _FIRST_INTERVALS + 1)
        poles, slopes = self.poles_and_slopes(speeds)
        fast_growth = _FAST_GROWTH * np.abs(poles[0]).min()
        # The intervals that are still in doubt, each by the indices of its two ends.
        low = np.arange(_FIRST_INTERVALS)
        high = low + 1
        for halving in range(_HALVINGS):
            start, end = np.concatenate([low, high]), np.concatenate([high, low])  # each interval, both ways
            step = (speeds[end] - speeds[start])[:, None]
            forwards, backwards = _doubtful(poles[start], slopes[start] * step, poles[end]).reshape(2, -1)
            doubt = forwards | backwards
            if halving >= _HALVINGS_TO_A_SHORT_STEP:
                fast = poles.real.max(axis=1) > fast_growth
                doubt &= ~(fast[low] & fast[high])
            if not doubt.any():
                break
            low, high = low[doubt], high[doubt]
            middle = len(speeds) + np.arange(len(low))
            new_speeds = (speeds[low] + speeds[high]) / 2
            new_poles, new_slopes = self.poles_and_slopes(new_speeds)
            speeds = np.concatenate([speeds, new_speeds])
            poles = np.concatenate([poles, new_poles])
            slopes = np.concatenate([slopes, new_slopes])
            low = np.concatenate([low, middle])
            high = np.concatenate([middle, high])
        unstable = _growth(poles).max(axis=1) > 0
        order = np.argsort(speeds)
        return speeds[order], unstable[order]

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
        """The least positive speed with a pole at the origin."""
        raise NotImplementedError

    def branches(self, speeds: Array) -> Array:
        """The poles by speed, each column following one mode from its place in still air."""
        poles, slopes = self.poles_and_slopes(speeds)
        upper = np.flatnonzero(poles[0].imag >= 0)
        followed = upper[np.argsort(np.abs(poles[0, upper]))]
        rows = [poles[0, followed]]
        for i in range(1, len(speeds)):
            step = speeds[i] - speeds[i - 1]
            expected = poles[i - 1, followed] + slopes[i - 1, followed] * step
            distance = np.abs(expected[:, None] - poles[i])
            # Of two real poles that a pair splits into, follow the one that matters.
            preference = np.where(poles[i].imag == 0, 0.5 * poles[i].real, 0.0)
            _, followed = linear_sum_assignment(distance - preference)
            rows.append(poles[i, followed])
        return np.array(rows)


@dataclass(frozen=True, eq=False)
class Quadratic(Locus):
    """``A0 + U A1 + U**2 A2``."""

    A0: Array
    A1: Array
    A2: Array

    def matrix(self, speed: Array | float) -> Array:
        U = np.asarray(speed)[..., None, None]
        return np.asarray(self.A0 + U * (self.A1 + U * self.A2))

    def slope(self, speeds: Array) -> Array:
        return np.asarray(self.A1 + 2 * speeds[:, None, None] * self.A2)

    def singular_speed(self) -> float:
        """A quadratic eigenvalue problem in ``1/U``."""
        n = len(self.A0)
        linear = np.linalg.lstsq(self.A0, self.A1)[0]
        quadratic = np.linalg.lstsq(self.A0, self.A2)[0]
        companion = np.block([[np.zeros((n, n)), np.eye(n)], [-quadratic, -linear]])
        roots = np.linalg.eigvals(companion)
        is_real = np.abs(roots.imag) <= 1e-8 * np.abs(roots)
        is_positive = roots.real > 1e-5  # less is a zero, to rounding
        inverse_speeds = roots.real[is_real & is_positive]
        return float(1 / inverse_speeds.max()) if len(inverse_speeds) else np.inf


@dataclass(frozen=True, eq=False)
class Curved(Locus):
    """Any smooth function of the speed."""

    function: Callable[[float], Array]

    def matrix(self, speed: Array | float) -> Array:
        matrices = np.array([self.function(each) for each in np.ravel(speed).tolist()])
        return matrices if np.ndim(speed) else np.asarray(matrices[0])

    def slope(self, speeds: Array) -> Array:
        return np.asarray((self.matrix(speeds + _NUDGE) - self.matrix(speeds - _NUDGE)) / (2 * _NUDGE))

    def singular_speed(self) -> float:
        def sign(speed: float) -> float:
            return float(np.linalg.slogdet(self.matrix(speed))[0])

        for low, high in pairwise(_SPEEDS_TO_DIVERGE):
            if sign(low) != sign(high):
                return float(bisect(sign, low, high, rtol=1e-10))
        return np.inf


def _growth(poles: Array) -> Array:
    """The real part, less an allowance for rounding, so that an undamped pole does not grow."""
    return np.asarray(poles.real - NO_DAMPING * np.abs(poles))


def _doubtful(start: Array, move: Array, end: Array) -> Array:
    """Whether, on each interval, a pole strays so far from its tangent that it may cross unseen.

    The arguments are by interval and pole: the poles at its ends, and their move along the tangent.
    """
    found, miss = _nearest(start + move, end)
    before, after = _growth(start), _growth(found)
    stays_on_its_side = before * after > 0
    to_the_axis = np.minimum(np.abs(before), np.abs(after))
    room = np.where(stays_on_its_side, to_the_axis, np.abs(after - before) / 2)
    may_cross = miss > room
    # While one pole surely grows, the others cannot change the verdict. Beside a split its tangent is steep, and
    # then it is enough that it moves little.
    steady = np.minimum(miss, 4 * np.abs(found - start)) <= room
    surely_grows = (before > 0) & (after > 0) & steady
    return np.asarray(may_cross.any(axis=1) & ~surely_grows.any(axis=1))


def _nearest(expected: Array, poles: Array) -> tuple[Array, Array]:
    """The pole that is nearest to each expected one, and by how much it misses."""
    distance = np.abs(expected[:, :, None] - poles[:, None, :])
    found = poles[np.arange(len(poles))[:, None], distance.argmin(axis=2)]
    ranked = np.sort(distance, axis=2)
    nearest, next_nearest = ranked[..., 0], ranked[..., 1]
    # A miss in frequency matters only beside another pole, with which damping can be traded abruptly.
    is_crowded = nearest > _CROWDED * next_nearest
    miss_in_growth = np.abs((found - expected).real)
    return found, np.where(is_crowded, nearest, miss_in_growth)
