"""The damping and stiffness that a wind load brings, with lock-in solved for its own amplitude."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import brentq

from tmdctl.errors import ModelError, UnstableError
from tmdctl.loads.buffeting import Buffeting
from tmdctl.loads.stationary import Excitation, Stationary
from tmdctl.loads.vortex import LockIn, VortexShedding, en1991_peak_factor
from tmdctl.model.assembly import Assembly
from tmdctl.model.span import BASE, Aero
from tmdctl.model.system import Source
from tmdctl.numerics.lyapunov import variances
from tmdctl.numerics.plant import Array, Plant
from tmdctl.numerics.poles import NO_DAMPING, damping_of, frequency_of, least_damping, upper_poles
from tmdctl.numerics.spectral import Density, moments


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
        C, K = self._quasi_steady or (0.0, np.zeros_like(damping))
        return Aero(C + damping, K)

    @cached_property
    def small_amplitude(self) -> Aero | None:
        return self._with(self._lock_in.matrix()) if self._lock_in else self._quasi_steady

    @property
    def aero(self) -> Aero | None:
        """At the amplitude that the load itself causes."""
        return self._settled[0]

    @property
    def excitations(self) -> list[Excitation]:
        return self._settled[1]

    @cached_property
    def _settled(self) -> tuple[Aero | None, list[Excitation]]:
        shedding, lock_in, parts = shedding_of(self.load), self._lock_in, self.load._excitations(self.source)
        if shedding is None or lock_in is None or shedding.limiter == "none" or self.linear:
            return self.small_amplitude, parts
        for _ in range(len(self.source.structure._omega) + 1):
            rms, resolved = self._amplitude(lock_in, parts, local=shedding.limiter == "local")
            aero = self._with(lock_in.matrix(rms))
            if resolved:
                return aero, parts
            parts = [*parts, self._whisper(lock_in, aero)]
        raise ModelError("The lock-in amplitude cannot be resolved. Check lift and lock_in.")

    def _whisper(self, lock_in: LockIn, aero: Aero) -> Excitation:
        """A limit cycle that the lift hardly drives lies closer to instability than rounding can tell.

        A faint force on its mode keeps a damping of about 1e-7 there, which changes the amplitude by 0.01 %.
        """
        assert isinstance(self.source, Assembly)
        poles, omega = upper_poles(self.source.state_matrix(aero)), self.source.structure._omega
        reach, pole = np.abs(lock_in.shapes).max(axis=0), poles[damping_of(poles).argmin()]
        mode = int(np.where(reach > 0, np.abs(omega - abs(pole)), np.inf).argmin())
        level = 8e-7 * abs(pole) ** 3 * (lock_in.limit.min() / reach[mode]) ** 2
        band = Density(lambda f: np.full((len(f), 1, 1), level), frequency_of(pole) * np.array([0.99, 1.01]))
        return Excitation((f"force_mode_{mode + 1}",), band, shedding=True)

    @cached_property
    def peak_factor(self) -> float:
        """EN's, with ``Sc / (4 pi Ka)`` taken as the factor on the lock-in damping that leaves no damping.

        That is the same number for one bare mode, and it extends to dampers and controllers.
        """
        source, lock_in = self.source, self._lock_in
        assert isinstance(source, Assembly)
        assert lock_in is not None
        none, full = (source.state_matrix(self._with(share * lock_in.matrix())) for share in (0, 1))

        def damping(factor: float) -> float:
            return float(least_damping(none + factor * (full - none), 1)[0]) - NO_DAMPING

        if damping(8.0) > 0:
            return en1991_peak_factor(8.0)
        return en1991_peak_factor(brentq(damping, 0.0, 8.0, xtol=1e-12) if damping(0.0) > 0 else 0.0)

    def _amplitude(self, lock_in: LockIn, parts: list[Excitation], *, local: bool) -> tuple[Array, bool]:
        """The rms along the structure that gives back the damping that causes it, and whether it truly does."""
        span = self.source.structure._line()
        stations = np.append(np.linspace(0, span.height, 21), lock_in.strips.z if local else [])
        shapes = span.motion(stations)[:, 1, BASE:]
        coordinates = tuple(f"disp_mode_{mode + 1}" for mode in range(shapes.shape[1]))
        # One mode has one shape, so that a single output serves all heights.
        single = np.count_nonzero(shapes.any(axis=0)) == 1
        sizes = np.abs(shapes).sum(axis=1)
        rows = shapes[[sizes.argmax()]] if single else shapes

        def response(rms: Array) -> Array:
            aero, variance = self._with(lock_in.matrix(rms)), np.zeros(len(rows))
            for part in parts:
                A, B, C, D = self.source.plant(part.inputs, coordinates, aero)
                variance = variance + variance_under(Plant(A, B, rows @ C, rows @ D), part)
            return np.asarray(np.sqrt(variance) * (sizes / sizes.max() if single else 1))

        first = np.abs(shapes[:, shapes.any(axis=0).argmax()])
        form = first[21:] / first.max() if local else np.ones(1)
        for _ in range(80):
            size, found = _self_consistent(response, form, float(lock_in.limit.max()))
            new = found[21:] / found.max() if local else form
            if (
                not (resolved := bool(abs(size - found.max()) <= 1e-4 * size + 1e-90))
                or np.abs(new - form).max() < 1e-5
            ):
                return size * form, resolved
            form = np.sqrt((form**2 + new**2) / 2)
        raise ModelError('The local amplitudes of several modes in lock-in do not settle. Use limiter="tip".')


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
