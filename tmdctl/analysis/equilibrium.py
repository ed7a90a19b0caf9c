"""The damping and stiffness that a wind load brings, with lock-in solved for its own amplitude."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq

from tmdctl.errors import ModelError, UnstableError
from tmdctl.loads.stationary import Excitation, Stationary
from tmdctl.loads.wind.buffeting import Buffeting
from tmdctl.loads.wind.vortex import STATIONS, LockIn, VortexShedding, en1991_peak_factor
from tmdctl.model.assembly import Assembly, Links
from tmdctl.model.span import Aero
from tmdctl.model.system import Source
from tmdctl.numerics.lyapunov import variances
from tmdctl.numerics.plant import STEP, Array, Plant, is_stepped, nominal
from tmdctl.numerics.poles import NO_DAMPING, damping_of, frequency_of, least_damping, upper_poles
from tmdctl.numerics.spectral import Density, moments

_FAR = 8.0  # times the lock-in damping; a structure that takes this much has the peak factor of a random response


def variance_under(plant: Plant, part: Excitation) -> Array:
    """Of each output, apart from any white noise that feeds straight through."""
    if isinstance(part.spectrum, Density):
        return moments(plant, part.spectrum, [0])[..., 0, :]
    return variances(plant.fed_by(part.spectrum))


def shedding_of(load: Stationary) -> VortexShedding | None:
    found = [part for part in load._parts() if isinstance(part, VortexShedding)]
    if len(found) > 1:
        raise ModelError("A sum can hold one VortexShedding only. Let its properties vary along the height.")
    return found[0] if found else None


class _Settled(NamedTuple):
    aero: Aero | None
    excitations: list[Excitation]
    size: float = 0.0


@dataclass(frozen=True, eq=False)
class Air:
    """What the air adds to a system's equations under one load. ``linear`` leaves lock-in at small amplitude."""

    source: Source
    load: Stationary
    linear: bool = False

    @cached_property
    def _quasi_steady(self) -> Aero | None:
        """Counted once, however many loads share the wind."""
        gusts = any(isinstance(part, Buffeting) and part.aeroelastic for part in self.load._parts())
        return self.source.structure._aero(self.load._wind()) if gusts else None

    @cached_property
    def _lock_in(self) -> LockIn | None:
        shedding = shedding_of(self.load)
        return shedding._damping(self.source.structure, drag=self._quasi_steady is None) if shedding else None

    def _with(self, damping: Array) -> Aero:
        C, K = self._quasi_steady or (0.0, np.zeros(damping.shape[-2:]))
        return Aero(C + damping, K)

    @cached_property
    def small_amplitude(self) -> Aero | None:
        return self._with(self._lock_in.matrix()) if self._lock_in else self._quasi_steady

    @property
    def aero(self) -> Aero | None:
        """At the amplitude that the load itself causes."""
        return self._settled.aero

    @property
    def excitations(self) -> list[Excitation]:
        return self._settled.excitations

    @cached_property
    def _nominal(self) -> "Air":
        """Without the steps of the dampers, if they have any."""
        source = self.source
        if not (isinstance(source, Assembly) and is_stepped(source.links.omega)):
            return self
        return Air(replace(source, links=Links._make(map(nominal, source.links))), self.load)

    @cached_property
    def _settled(self) -> _Settled:
        shedding, lock_in, parts = shedding_of(self.load), self._lock_in, self.load._excitations(self.source)
        if shedding is None or lock_in is None or shedding.limiter == "none" or self.linear:
            return _Settled(self.small_amplitude, parts)
        if self._nominal is not self:
            return self._stepped(lock_in, self._nominal._settled)
        for _ in range(len(self.source.structure._omega) + 1):
            rms, resolved = self._amplitude(lock_in, parts, local=shedding.limiter == "local")
            aero = self._with(lock_in.matrix(rms))
            if resolved:
                return _Settled(aero, parts, float(rms.max()))
            parts = [*parts, self._whisper(lock_in, aero)]
        raise ModelError("The lock-in amplitude cannot be resolved. Check lift and lock_in.")

    def _stepped(self, lock_in: LockIn, settled: _Settled) -> _Settled:
        """With the tip's rms ``s = R(s, x)`` solved, its steps are ``R_x / (1 - R_s)``."""
        response, size = self._response(lock_in, settled.excitations, local=False), settled.size
        damping, slope = lock_in.matrix(size), (lock_in.matrix(1.0001 * size) - lock_in.matrix(0.9999 * size)) / 2e-4
        held = response(damping)
        tip = held[0].real.argmax()
        feedback = (response(damping + 1j * STEP * slope)[0, tip] - held[0, tip]).imag / STEP
        relative = held[:, tip].imag / (size - feedback + 1e-200)
        return settled._replace(aero=self._with(damping + 1j * relative[:, None, None] * slope))

    def _whisper(self, lock_in: LockIn, aero: Aero) -> Excitation:
        """A limit cycle that the lift hardly drives lies closer to instability than rounding can tell.

        A faint force on its mode keeps a damping of about 1e-7 there, which changes the amplitude by 0.01 %.
        """
        assert isinstance(self.source, Assembly)
        poles, omega = upper_poles(self.source.state_matrix(aero)), self.source.structure._omega
        reach, pole = np.abs(lock_in.shapes).max(axis=0), poles[damping_of(poles).argmin()]
        mode = int(
            np.where(reach > 0.1 * self.source.structure._reach.max(axis=0), np.abs(omega - abs(pole)), np.inf).argmin()
        )
        level = 8e-7 * abs(pole) ** 3 * (lock_in.limit.min() / reach[mode]) ** 2
        band = Density(lambda f: np.full((len(f), 1, 1), level), frequency_of(pole) * np.array([0.99, 1.01]))
        return Excitation((f"force_mode_{mode + 1}",), band, shedding=True)

    @cached_property
    def _boundary(self) -> Callable[[Any], Array]:
        """The least damping with the lock-in damping times a factor."""
        source, lock_in = self.source, self._lock_in
        assert isinstance(source, Assembly)
        assert lock_in is not None
        none, full = (source.state_matrix(self._with(share * lock_in.matrix())) for share in (0, 1))
        return lambda factor: least_damping(none + factor * (full - none), 1) - NO_DAMPING

    @cached_property
    def _excess(self) -> Any:
        if self._nominal is not self:
            if (factor := self._nominal._excess) in (0.0, _FAR):
                return factor
            held, moved = self._boundary(factor).imag, self._boundary(factor + 1j * STEP).imag
            return factor - 1j * STEP * held / (moved - held)
        if self._boundary(_FAR) > 0:
            return _FAR
        return brentq(lambda f: self._boundary(f)[0], 0.0, _FAR, xtol=1e-12) if self._boundary(0.0) > 0 else 0.0

    @property
    def peak_factor(self) -> Any:
        """EN's, with ``Sc / (4 pi Ka)`` taken as the factor on the lock-in damping that leaves no damping.

        That is the same number for one bare mode, and it extends to dampers and controllers.
        """
        return en1991_peak_factor(self._excess)

    def _response(self, lock_in: LockIn, parts: list[Excitation], *, local: bool) -> Callable[[Array], Array]:
        """From a damping matrix to the rms at even stations and then, if ``local``, at the strips."""
        shapes = lock_in.stations(local=local)
        coordinates = tuple(f"disp_mode_{mode + 1}" for mode in range(shapes.shape[1]))
        rows, to_stations = _fewest_rows(shapes)

        def response(damping: Array) -> Array:
            aero, variance = self._with(damping), np.zeros(len(rows))
            for part in parts:
                A, B, C, D = self.source.plant(part.inputs, coordinates, aero)
                variance = variance + variance_under(Plant(A, B, rows @ C, rows @ D), part)
            variance = variance @ to_stations
            return np.asarray(np.sqrt(variance * (variance.real > 0)))

        return response

    def _amplitude(self, lock_in: LockIn, parts: list[Excitation], *, local: bool) -> tuple[Array, bool]:
        """The rms along the structure that gives back the damping that causes it, and whether it truly does."""
        response, shapes = self._response(lock_in, parts, local=local), lock_in.stations(local=local)
        first = np.abs(shapes[:, shapes.any(axis=0).argmax()])
        form = first[STATIONS:] / first.max() if local else np.ones(1)
        for _ in range(80):
            size, found = _self_consistent(lambda rms: response(lock_in.matrix(rms)), form, float(lock_in.limit.max()))
            new = found[STATIONS:] / found.max() if local else form
            resolved = bool(abs(size - found.max()) <= 1e-4 * size + 1e-90)
            if not resolved or np.abs(new - form).max() < 1e-5:
                return size * form, resolved
            form = np.sqrt((form**2 + new**2) / 2)
        raise ModelError('The local amplitudes of several modes in lock-in do not settle. Use limiter="tip".')


def _fewest_rows(shapes: Array) -> tuple[Array, Array]:
    """Combinations of modes, and the matrix that takes their variances to those at the stations.

    The variances of each mode and of each pair's sum give the covariance, and are often far fewer than the stations.
    """
    size = np.abs(shapes).max(axis=0)
    first, second = (np.flatnonzero(size)[side] for side in np.triu_indices(int(np.count_nonzero(size))))
    if len(first) >= len(shapes):
        return shapes, np.eye(len(shapes))
    unit, alone = shapes / np.where(size > 0, size, 1), first == second
    weights = unit[:, first] * np.where(alone, 2 * unit[:, first] - unit.sum(axis=1, keepdims=True), unit[:, second])
    return np.diag(size)[first] + np.diag(size)[second] * ~alone[:, None], weights.T


def _self_consistent(response: Callable[[Array], Array], form: Array, limit: float) -> tuple[float, Array]:
    """The least size ``s`` whose damping gives a largest rms of ``s``, and the response there.

    In lock-in that root lies next to the stability boundary, where plain iteration fails. The mismatch
    ``s**2 / rms**2 - 1`` tends to -1 there, so it stays continuous if it is -1 beyond.
    """
    known: dict[float, Array | UnstableError] = {}

    def mismatch(square: float) -> float:
        if square not in known:
            try:
                known[square] = response(np.sqrt(square) * form)
            except UnstableError as error:
                known[square] = error
        found = known[square]
        return -1.0 if isinstance(found, UnstableError) else float(square / max(found.max() ** 2, 1e-200) - 1)

    mismatch(0.0)
    linear = known[0.0]
    low, high = 0.0, limit**2 / 4
    if not isinstance(linear, UnstableError):
        high = min(high, 1.1 * float(linear.max()) ** 2 + 1e-190)
    while mismatch(high) < 0:
        if high > (100 * limit) ** 2:
            last = known[high]
            raise last if isinstance(last, UnstableError) else ModelError("The lock-in amplitude has no limit.")
        low, high = high, 2 * high
    brentq(mismatch, low, high, xtol=1e-12 * high, rtol=1e-12)
    square = min((square for square in known if mismatch(square) > -1), key=lambda square: abs(mismatch(square)))
    found = known[square]
    assert not isinstance(found, UnstableError)
    return float(np.sqrt(square)), found
