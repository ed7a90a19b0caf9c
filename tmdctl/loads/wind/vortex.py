"""Vortex shedding after Vickery and Basu: a narrow-band lift, and a negative damping that limits itself."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import lru_cache
from typing import Annotated, Any

import numpy as np

from tmdctl.errors import ModelError
from tmdctl.loads.stationary import Excitation, Stationary
from tmdctl.loads.wind.exposure import Exposure, blowing, exposure
from tmdctl.loads.wind.turbulence import WindProfile, along, curve
from tmdctl.model import validation as v
from tmdctl.model.assembly import Assembly
from tmdctl.model.dampers import TMD
from tmdctl.model.profiles import Table
from tmdctl.model.span import BASE, Span, Strips
from tmdctl.model.structure import Structure
from tmdctl.model.system import Source
from tmdctl.model.wind import AnyWind
from tmdctl.numerics.plant import Array
from tmdctl.numerics.resolution import Texture
from tmdctl.numerics.spectral import tabulate

KINEMATIC_VISCOSITY = 1.5e-5
STATIONS = 21
_MOST_PANELS = 400
_NARROWEST = 0.01  # bandwidth, as a share of the shedding frequency
_SPEED_RATIOS = np.append(np.linspace(0, 4, 2001), np.geomspace(4.01, 1000, 200))


def en1991_constants(reynolds: Any) -> tuple[Array, Array]:
    """``Cc`` and the peak ``Ka`` of a circular section, from EN 1991-1-4, E.1.5.3."""
    known, at = np.log([1e5, 5e5, 1e6]), np.log(reynolds)
    return np.interp(at, known, [0.02, 0.005, 0.01]), np.interp(at, known, [2.0, 0.5, 1.0])


def en1991_peak_factor(excess: Any) -> Any:
    """From the ratio of the structure's damping to the air's negative damping, ``Sc / (4 pi Ka)``."""
    return np.sqrt(2) * (1 + 1.2 * np.arctan(0.75 * excess**4))


def _lock_in(value: Any) -> Any:
    if isinstance(value, str) or callable(value) or hasattr(value, "__len__") or isinstance(value, Table):
        return curve(("vickery", "en1991"), _SPEED_RATIOS)(value)
    return v.number(value)


def _bandwidth(value: Any) -> float:
    if v.fraction(value) < _NARROWEST:
        raise v.refusal(value, "it must be 0.01 or more. Smooth flow gives about 0.05.")
    return float(value)


@v.spec
class VortexShedding(Stationary):
    """Across-wind forces on a circular section.

    Parameters
    ----------
    strouhal, lift, turbulence
        The Strouhal number, the rms lift coefficient and the local turbulence intensity. Each is a profile.
    bandwidth
        Of the lift's spectrum, as a fraction of the shedding frequency.
    limiter
        Which rms cuts the negative damping back: ``"tip"`` (the largest along the structure, as in the
        codes), ``"local"`` (that at each height) or ``"none"``.
    lock_in
        The damping parameter ``Ka``, where a positive one removes damping. ``"vickery"`` is Ricciardelli's
        curve, and ``"en1991"`` is that curve scaled to the code's peak for the Reynolds number. A number
        holds at all heights and speeds. A function takes the shedding frequency over the mode's.
    correlation
        Of the lift along the structure: ``"vickery"`` or ``"full"``.
    limit_amplitude
        The rms, in widths, at which the negative damping has gone.
    """

    wind: AnyWind
    _: KW_ONLY
    strouhal: WindProfile
    lift: WindProfile
    bandwidth: Annotated[float, v.Checked(_bandwidth)]
    turbulence: WindProfile
    limiter: Annotated[str, v.Checked(v.choice("tip", "local", "none"))] = "tip"
    lock_in: Annotated[str | float | Table | Callable[[float], float], v.Checked(_lock_in)] = "vickery"
    correlation: Annotated[str, v.Checked(v.choice("vickery", "full"))] = "vickery"
    limit_amplitude: v.Positive = 0.4

    def __post_init__(self) -> None:
        for name, value in (("strouhal", self.strouhal), ("turbulence", self.turbulence)):
            if isinstance(value, float):
                v.named(name, v.fraction, value)

    def _at_speed(self, speed: float) -> "VortexShedding":
        return replace(self, wind=self.wind.at_speed(speed))

    def _excitation(self, source: Any) -> Excitation:
        return _shedding(self, exposure(source.structure))

    def _texture(self) -> Texture:
        """The lift is a band about the shedding frequency, and a user's lock-in curve may be narrower still."""
        if not isinstance(self.lock_in, Table):
            return Texture(width=self.bandwidth)
        ratio, Ka = np.array(self.lock_in.z), np.array(self.lock_in.values)
        steepest = np.abs(np.diff(Ka) / np.diff(ratio) * ratio[1:]).max() / (np.abs(Ka).max() + 1e-100)
        return Texture(width=float(np.clip(1 / (steepest + 1e-100), _NARROWEST, self.bandwidth)))

    def _cautions(self, source: Source, outputs: Sequence[str], together: Sequence[Stationary]) -> list[str]:
        notes = []
        if self.correlation == "vickery" and _panels_wanted(source.structure._line()) > 2 * _MOST_PANELS:
            notes.append(
                "The structure is too slender for its strips to resolve the lift's correlation, so the response to "
                "vortex shedding is too high. Read it as an upper bound."
            )
        if isinstance(source, Assembly) and source.structure._sways_alike and not _alike_both_ways(source.dampers):
            notes.append(
                "The structure sways alike in every direction, but its dampers do not, and this wind blows along x. "
                'Where the wind may turn, give them direction="xy" and one tuning.'
            )
        return notes

    def _strouhal(self, span: Span) -> Array:
        return along("strouhal", self.strouhal, fine_strips(span).z, span.height, 1e-3)

    def _damping(self, structure: Structure, *, drag: bool) -> "LockIn":
        """Each mode's motion meets the damping that its own frequency calls for."""
        span, f = structure._line(), structure.frequency
        strips = fine_strips(span)
        b, strouhal = strips.width[:, None], self._strouhal(span)[:, None]
        k = strouhal * self.wind.profile(strips.z)[:, None] / b / f
        if isinstance(self.lock_in, Table):
            Ka = self.lock_in.at(k)
        elif isinstance(self.lock_in, float):
            Ka = np.full(k.shape, self.lock_in)
        else:
            spread = 1 + 6 * along("turbulence", self.turbulence, strips.z, span.height)[:, None]
            Ka = _excitation_curve(k, spread) - drag * k / 10
            if self.lock_in == "en1991":
                near = 1 + spread * np.linspace(-0.02, 0.15, 300)
                peak = (_excitation_curve(near, spread) - near / 10).max(axis=1, keepdims=True)
                if peak.min() <= 0:
                    raise ModelError(
                        "At this turbulence the lock-in curve has no peak to scale. Give lock_in a number."
                    )
                Ka *= en1991_constants(f * b**2 / (strouhal * KINEMATIC_VISCOSITY))[1] / peak
        return LockIn(strips, _stations(span), -4 * np.pi * f * self.wind.density * b**2 * Ka, self.limit_amplitude * b)


def _excitation_curve(k: Array, spread: Array) -> Array:
    return np.asarray(k**2 / spread * np.exp(-np.minimum((6 * (k - 1) / spread) ** 2, 200)))


@dataclass(frozen=True, eq=False)
class LockIn:
    """Damping per length at small amplitude, by height and mode, and the rms at which it has gone."""

    strips: Strips
    even: Array  # the modes across the wind at even stations, which include both ends
    small: Array
    limit: Array

    @property
    def shapes(self) -> Array:
        return self.strips.motion[:, 1, BASE:]

    def stations(self, *, local: bool) -> Array:
        return np.vstack([self.even, self.shapes]) if local else self.even

    def matrix(self, rms: Array | float = 0.0) -> Array:
        """The damping matrix when the structure has that rms, at each height or at all."""
        bracket = 1 - (np.reshape(rms, (-1, 1)) / self.limit) ** 2
        # Past the limit the bracket would turn drag into excitation, and give roots that are not there.
        c = self.small * np.where(self.small > 0, np.maximum(bracket, 0), bracket)
        return np.asarray(self.strips.motion[:, 1].T @ (self.strips.weights[:, None] * c * self.shapes))


@lru_cache(maxsize=16)
def _stations(span: Span) -> Array:
    return span.motion(np.linspace(0, span.height, STATIONS))[:, 1, BASE:]


@lru_cache(maxsize=16)
def fine_strips(span: Span) -> Strips:
    """Fine enough for a lift that is correlated over about one width."""
    if not span.strips.motion[:, 1, BASE:].any():
        raise ModelError("Vortex shedding acts across the wind, and no mode moves in y. Give a mode a y shape.")
    return span.strips_of(min(_panels_wanted(span), _MOST_PANELS))


def _panels_wanted(span: Span) -> int:
    return int(span.height / (2 * np.quantile(span.strips.width, 0.2)))


def _alike_both_ways(dampers: Sequence[TMD]) -> bool:
    def along(way: str) -> Array:
        axis = "xy".index(way)
        rows = [
            (damper.mass, np.broadcast_to(damper.frequency, 2)[axis], np.broadcast_to(damper.damping, 2)[axis])
            for damper in dampers
            if way in (damper.direction or "")
        ]
        return np.array(sorted(rows))

    return along("x").shape == along("y").shape and np.allclose(along("x"), along("y"), rtol=0.01)


@lru_cache(maxsize=256)
def _shedding(load: VortexShedding, exposed: Exposure) -> Excitation:
    blowing(load.wind)
    span, B = exposed.span, load.bandwidth
    strips = fine_strips(span)
    z, weights, b, _ = strips
    U = load.wind.profile(z)
    shed = load._strouhal(span) * U / b
    lift = load.wind.density * U**2 * b / 2 * along("lift", load.lift, z, span.height)
    if not lift.any():
        raise ModelError("lift is zero, so vortex shedding would load nothing. Give the rms lift coefficient.")
    influence = exposed.influence(strips, np.outer(weights * lift / np.sqrt(np.sqrt(np.pi) * B * shed), [0, 1, 0]))
    r = 2 * np.abs(z[:, None] - z) / (b[:, None] + b) * (load.correlation == "vickery")
    correlation = np.cos(2 * r / 3) * np.exp(-np.minimum((r / 3) ** 2, 60))

    def cross_spectrum(f: Array) -> Array:
        driven = influence * np.exp(-np.minimum(((1 - f[:, None, None] / shed) / B) ** 2 / 2, 60))
        return np.asarray((driven.reshape(-1, len(z)) @ correlation).reshape(driven.shape) @ driven.mT)

    top = shed.max() * (1 + 5 * B)
    density = tabulate(cross_spectrum, 0.0, top, knee=np.median(shed) / 5, step=min(B, 0.25) / 6, decay=0)
    return Excitation(exposed.inputs, density, shedding=True)
