"""Lock-in: the amplitude whose damping gives that amplitude back, and the margin against it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from tmdctl.analysis.variance import variance_under
from tmdctl.errors import ModelError, UnstableError
from tmdctl.loads.excitation import Excitation, with_damping
from tmdctl.loads.lock_in import LockIn
from tmdctl.model.assembly import Assembly
from tmdctl.model.span import Aero
from tmdctl.numerics.plant import STEP, Array, Plant
from tmdctl.numerics.poles import NO_DAMPING, damping_of, frequency_of, least_damping, upper_poles
from tmdctl.numerics.spectral import Density

AMPLE_MARGIN = 8.0
"""A structure that takes this many times the lock-in damping has the peak factor of a random response."""

_RESOLVED = 1e-4  # the gap between the amplitude that is assumed and that which is found
_EXACT = 1e-6  # the same gap, at which a root search has nothing left to gain
_WEAK = 3e-3  # a change in the net damping whose square, the error of one pass, is far below _RESOLVED
_MOST_PASSES = 80  # over the form of a local amplitude
_FAINT_DAMPING = 1e-7  # at which a limit cycle that the lift hardly drives is held


class Cycle(NamedTuple):
    """The air's forces at the amplitude that they cause."""

    aero: Aero
    excitations: Sequence[Excitation]  # the load's own, and any faint force that holds a limit cycle
    size: float  # the largest rms along the structure
    shape: Array  # the modes' ordinates where that occurs


@dataclass(frozen=True, eq=False)
class LockedIn:
    """A system in a wind that may lock in. ``other`` is the rest of the air's damping and stiffness."""

    assembly: Assembly
    lock_in: LockIn
    other: Aero | None

    def aero(self, damping: Array) -> Aero:
        return with_damping(self.other, damping)

    @cached_property
    def _state_matrices(self) -> tuple[Array, Array]:
        """Without the lock-in damping, and what that adds at small amplitude."""
        damping = self.lock_in.matrix()
        without = self.assembly.state_matrix(self.aero(0 * damping))
        return without, self.assembly.state_matrix(self.aero(damping)) - without

    def _state_matrix(self, factor: complex) -> Array:
        """With that factor on the lock-in damping, in which it is linear unless a loop is sampled."""
        if self.assembly.period:
            return self.assembly.state_matrix(self.aero(factor * self.lock_in.matrix()))
        without, added = self._state_matrices
        return np.asarray(without + factor * added)

    def _least_damping(self, factor: complex) -> Array:
        return least_damping(self._state_matrix(factor), 1) - NO_DAMPING

    @cached_property
    def margin(self) -> float:
        """The factor on the lock-in damping that leaves the system no damping, up to `AMPLE_MARGIN`.

        For one bare mode it is ``Sc / (4 pi Ka)``, and it extends that to dampers and controllers.
        """
        return self.margin_up_to(AMPLE_MARGIN)

    def margin_up_to(self, ceiling: float) -> float:
        @cache
        def least(factor: float) -> float:
            return float(damping_of(np.linalg.eigvals(self._state_matrix(factor))).min() - NO_DAMPING)

        high = min(AMPLE_MARGIN, ceiling)
        while least(high) > 0:
            if high == ceiling:
                return ceiling
            high = min(2 * high, ceiling)
        return float(brentq(least, 0.0, high, xtol=1e-7)) if least(0.0) > 0 else 0.0

    def stepped_margin(self, margin: float) -> Array | float:
        """The nominal ``margin`` with the steps of these dampers, by the implicit function theorem."""
        if margin in (0.0, AMPLE_MARGIN):
            return margin
        by_dampers = self._least_damping(margin).imag
        by_factor = self._least_damping(margin + 1j * STEP).imag - by_dampers
        return np.asarray(margin - 1j * STEP * by_dampers / by_factor)

    def cycle(self, excitations: Sequence[Excitation], *, local: bool) -> Cycle:
        """With ``local``, each height's own rms limits its damping; otherwise the largest does."""
        shapes = np.vstack([self.lock_in.stations, self.lock_in.shapes]) if local else self.lock_in.stations
        for _ in range(self.assembly.host.count + 1):
            size, form, found = self._amplitude(self._rms_at(shapes, excitations), shapes, local=local)
            aero = self.aero(self.lock_in.matrix(size * form))
            if abs(size - found.max()) <= _RESOLVED * size + 1e-90:
                return Cycle(aero, excitations, size, shapes[found.argmax()])
            excitations = [*excitations, self._faint_force(aero)]
        self.assembly.require_stable_samples(self.other)  # the likelier cause
        raise ModelError("The lock-in amplitude cannot be resolved. Check lift and lock_in.")

    def stepped_cycle(self, cycle: Cycle) -> Cycle:
        """With the nominal ``s = R(s, x)`` solved, the steps of the size ``s`` are ``R_x / (1 - R_s)``."""
        rms = self._rms_at(cycle.shape[None], cycle.excitations)
        damping = self.lock_in.matrix(cycle.size)
        per_log_size = (self.lock_in.matrix(1.0001 * cycle.size) - self.lock_in.matrix(0.9999 * cycle.size)) / 2e-4
        by_dampers = rms(damping)[:, 0].imag
        by_log_size = (rms(damping + 1j * STEP * per_log_size)[0, 0].imag - by_dampers[0]) / STEP
        log_steps = by_dampers / (cycle.size - by_log_size + 1e-200)
        return cycle._replace(aero=self.aero(damping + 1j * log_steps[:, None, None] * per_log_size))

    def _rms_at(self, shapes: Array, excitations: Sequence[Excitation]) -> Callable[[Array], Array]:
        """From a damping matrix to the rms at each row of ``shapes``."""
        coordinates = tuple(f"disp_mode_{mode + 1}" for mode in range(shapes.shape[1]))
        rows, to_shapes = _fewest_rows(shapes)

        def rms(damping: Array) -> Array:
            variance = np.zeros(len(rows))
            for part in excitations:
                A, B, C, D = self.assembly.plant(part.inputs, coordinates, self.aero(damping))
                variance = variance + variance_under(Plant(A, B, rows @ C, rows @ D), part)
            variance = variance @ to_shapes
            return np.asarray(np.sqrt(variance * (variance.real > 0)))

        return rms

    def _amplitude(self, rms: Callable[[Array], Array], shapes: Array, *, local: bool) -> tuple[float, Array, Array]:
        """The size and the form along the strips that the damping assumes, and the rms found at each row."""
        strips = slice(len(self.lock_in.stations), None)
        first_mode = np.abs(shapes[:, self.lock_in.modes[0]])
        form = first_mode[strips] / first_mode.max() if local else np.ones(1)
        for _ in range(_MOST_PASSES):
            size, found = self._size(rms, form)
            new_form = found[strips] / found.max() if local else form
            unresolved = abs(size - found.max()) > _RESOLVED * size
            if unresolved or np.abs(new_form - form).max() < _RESOLVED / 10:
                return size, form, found
            form = np.sqrt((form**2 + new_form**2) / 2)
        raise ModelError('The local amplitudes of several modes in lock-in do not settle. Use limiter="tip".')

    def _size(self, rms: Callable[[Array], Array], form: Array) -> tuple[float, Array]:
        """The least size whose damping gives a largest rms of that size, and the rms there."""
        mismatch = _Mismatch(lambda size: rms(self.lock_in.matrix(size * form)))
        limit = float(self.lock_in.limit.max())
        low, high = 0.0, limit**2 / 4
        if self.margin < 1:
            low = self._least_stable_square(form)
            high = 1.02 * low or high
            mismatch.unstable[low] = UnstableError("the lock-in has no limit.", 0.0, 0.0)
        else:
            mismatch(0.0)
        if 0.0 in mismatch.found:
            linear = mismatch.found[0.0]
            cut = (linear.max() / self.lock_in.limit.min()) ** 2  # the share of the lock-in damping that goes
            if cut < _WEAK * min(self.margin - 1, 1):
                return float(linear.max()), linear
            high = min(high, 1.1 * float(linear.max()) ** 2 + 1e-190)
        while mismatch(high) < 0:
            if high > (100 * limit) ** 2:
                raise mismatch.unstable.get(high, ModelError("The lock-in amplitude has no limit."))
            low, high = high, 2 * high
        brentq(mismatch, low, high, xtol=1e-12 * high, rtol=1e-12)
        square = min((square for square in mismatch.found if square), key=lambda square: abs(mismatch(square)))
        return float(np.sqrt(square)), mismatch.found[square]

    def _least_stable_square(self, form: Array) -> float:
        """Of the sizes, or 0 if none is stable. Above it, the mismatch is nearly a straight line."""

        def least(square: float) -> float:
            aero = self.aero(self.lock_in.matrix(np.sqrt(square) * form))
            return float(damping_of(np.linalg.eigvals(self.assembly.state_matrix(aero))).min() - NO_DAMPING)

        gone = float((self.lock_in.limit[:, 0] / np.maximum(form, 0.01)).max()) ** 2
        return float(brentq(least, 0.0, gone, xtol=1e-13 * gone, rtol=1e-12)) if least(gone) > 0 > least(0.0) else 0.0

    def _faint_force(self, aero: Aero) -> Excitation:
        """A limit cycle that the lift hardly drives lies closer to instability than rounding can tell.

        A faint force on its mode keeps a little damping there, which changes the amplitude by 0.01 %.
        """
        host = self.assembly.host
        poles = upper_poles(self.assembly.state_matrix(aero))
        pole = poles[damping_of(poles).argmin()]
        mode = min(self.lock_in.modes, key=lambda mode: abs(host.omega[mode] - abs(pole)))
        modal_limit = self.lock_in.limit.min() / np.abs(self.lock_in.shapes[:, mode]).max()
        level = 8 * _FAINT_DAMPING * abs(pole) ** 3 * modal_limit**2
        band = Density(lambda f: np.full((len(f), 1, 1), level), frequency_of(pole) * np.array([0.99, 1.01]))
        return Excitation((f"force_mode_{mode + 1}",), band, shedding=True)


class _Mismatch:
    """``assumed**2 / found**2 - 1``, as a function of the square of the size that is assumed.

    In lock-in its root lies next to the stability boundary, where plain iteration fails. It tends to -1 there, so it
    stays continuous if it is -1 beyond.
    """

    def __init__(self, rms: Callable[[float], Array]) -> None:
        self._rms = rms
        self.found: dict[float, Array] = {}
        self.unstable: dict[float, Exception] = {}

    def __call__(self, square: float) -> float:
        if square not in self.found and square not in self.unstable:
            try:
                self.found[square] = self._rms(np.sqrt(square))
            except UnstableError as error:
                self.unstable[square] = error
        if square in self.unstable:
            return -1.0
        gap = float(square / max(self.found[square].max() ** 2, 1e-200) - 1)
        return gap if abs(gap) > _EXACT else 0.0


def _fewest_rows(shapes: Array) -> tuple[Array, Array]:
    """Combinations of modes, and the matrix that takes their variances to those at the rows of ``shapes``.

    The variances of each mode and of each pair's sum give the covariance, and are often far fewer than the rows.
    """
    size = np.abs(shapes).max(axis=0)
    moving = np.flatnonzero(size)
    first, second = (moving[side] for side in np.triu_indices(len(moving)))
    if len(first) >= len(shapes):
        return shapes, np.eye(len(shapes))
    unit = shapes / np.where(size > 0, size, 1)
    alone = first == second
    # With v(i + j) = v(i) + v(j) + 2 cov(i, j), each pair brings its product, and takes it off both its modes.
    own = 2 * unit[:, first] - unit.sum(axis=1, keepdims=True)
    weights = unit[:, first] * np.where(alone, own, unit[:, second])
    rows = np.diag(size)[first] + np.diag(size)[second] * ~alone[:, None]
    return rows, weights.T
