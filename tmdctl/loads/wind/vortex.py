"""Vortex shedding after Vickery and Basu: a narrow-band lift, and a negative damping that limits itself."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, replace
from functools import cached_property, lru_cache
from typing import Annotated, Any

import numpy as np

from tmdctl.display.parts import Part
from tmdctl.errors import KeyedError, ModelError
from tmdctl.loads.cases import Speeds, WorstPeak
from tmdctl.loads.excitation import WAKE, Excitation, Forcing, Shedding, SpectralCase
from tmdctl.loads.lock_in import LockIn
from tmdctl.loads.stationary import forcing_of
from tmdctl.loads.wind import cicind
from tmdctl.loads.wind.en1991 import KINEMATIC_VISCOSITY, CodeEstimate, code_estimate, en1991_constants, second_opinion
from tmdctl.loads.wind.exposure import Exposure, blowing, exposure
from tmdctl.loads.wind.load import WindLoad
from tmdctl.loads.wind.turbulence import WindProfile, along, curve
from tmdctl.model import validation as v
from tmdctl.model.assembly import Assembly, Names
from tmdctl.model.dampers import ways_of
from tmdctl.model.host import Host
from tmdctl.model.profiles import Table
from tmdctl.model.span import BASE, Span, Strips
from tmdctl.model.system import AnySystem, Source, assembly_of
from tmdctl.model.wind import may_be_round, meeting, shear_of
from tmdctl.numerics.plant import Array
from tmdctl.numerics.resolution import Texture
from tmdctl.numerics.spectral import Density, tabulate

_STATIONS = 21  # at which the largest rms is looked for
_MOST_PANELS = 400
_ALIKE = 0.02  # between the constants of a damper's two ways
_TWINS = 0.02  # modes this close in frequency lock in together
_NARROWEST = 0.01  # bandwidth, as a share of the shedding frequency
_SPEED_RATIOS = np.append(np.linspace(0, 4, 2001), np.geomspace(4.01, 1000, 200))
_ASSUMPTION = (
    "Vortex shedding follows Vickery and Basu, with the peak factor of EN 1991-1-4. Against measured chimneys the "
    "lock-in curve can be far too low, so read the code's estimate beside it."
)
_SMOOTH_FLOW = (
    "Vortex shedding follows Vickery and Basu, with CICIND's constants for smooth flow and the peak factor of "
    "EN 1991-1-4. Their negative damping is whole from 0.6 to 1.7 times a mode's speed of resonance."
)
_FAILS_IN_SMOOTH_FLOW = (
    "{check} passes by this load's coefficients, but fails by those for smooth flow, with {value}. Only those are safe "
    'for all measured chimneys, so check with constants="cicind".'
)
_NOT_ROUND = "this section is not round: it has a depth, a lift, a moment or a slope."


def _lock_in(value: Any) -> Any:
    if isinstance(value, str) or callable(value) or v.is_list(value) or isinstance(value, Table | dict):
        return curve(("vickery", "en1991"), _SPEED_RATIOS)(value)
    return v.number(value)


def _bandwidth(value: Any) -> float:
    if v.fraction(value) < _NARROWEST:
        raise v.refusal(value, "it must be 0.01 or more. Smooth flow gives about 0.05.")
    return float(value)


@v.spec
class VortexShedding(WindLoad):
    """Across-wind forces on a circular section.

    Parameters
    ----------
    constants
        ``"cicind"`` supplies every coefficient, for smooth flow. It is the safe choice for a verdict.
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
    section
        As this wind meets it, in the place of the structure's own.

    Examples
    --------
    Resonance is at ``frequency * width / strouhal``, which is 5 m/s here.

    >>> mode = tmd.Mode(frequency=1, damping=0.01, y=tmd.Power(1))
    >>> mast = tmd.line_structure(height=30, mass=500, modes=[mode], section=tmd.Section(1))
    >>> wind = tmd.Wind(5, exponent=0)
    >>> shedding = tmd.VortexShedding(wind, strouhal=0.2, lift=0.2, bandwidth=0.1, turbulence=0.1)
    >>> round(tmd.response(mast, shedding).rms["disp_y_top"], 3)
    0.002
    """

    _: KW_ONLY
    constants: Annotated[str, v.Checked(v.choice("cicind"))] | None = None
    strouhal: WindProfile | None = None
    lift: WindProfile | None = None
    bandwidth: Annotated[float, v.Checked(_bandwidth)] | None = None
    turbulence: WindProfile | None = None
    limiter: Annotated[str, v.Checked(v.choice("tip", "local", "none"))] = "tip"
    lock_in: Annotated[str | float | Table | Callable[[float], float], v.Checked(_lock_in)] = "vickery"
    correlation: Annotated[str, v.Checked(v.choice("vickery", "full"))] = "vickery"
    limit_amplitude: v.Positive = 0.4

    def __post_init__(self) -> None:
        for name in ("strouhal", "lift", "bandwidth", "turbulence"):
            value = getattr(self, name)
            if value is None and not self.constants:
                raise KeyedError(f'{name} is missing. Add it, or take every coefficient from constants = "cicind".')
            if value is not None and self.constants:
                raise KeyedError(
                    f"{name} is given, but constants supplies every coefficient. Leave out one of the two."
                )
            if name in ("strouhal", "turbulence") and isinstance(value, float):
                v.named(name, v.fraction, value)
        if self.constants and self.lock_in != "vickery":
            raise KeyedError("lock_in is given, but constants supplies every coefficient. Leave out one of the two.")

    def _forcing(self) -> Forcing:
        return self._in_wind(
            texture=self._texture,
            brings=frozenset({WAKE}),
            shedding=Shedding(self._damping, self.limiter, self._resonances, self._worst_damping),
            stricter=self._in_smooth_flow,
            cautions=self._cautions,
            assumption=_SMOOTH_FLOW if self.constants else _ASSUMPTION,
            review=self._review,
        )

    @cached_property
    def _texture(self) -> Texture:
        """The lift is a band about the shedding frequency, and a user's lock-in curve may be narrower still."""
        bandwidth = self.bandwidth or cicind.BANDWIDTH
        if not isinstance(self.lock_in, Table):
            return Texture(width=bandwidth)
        ratio, Ka = np.array(self.lock_in.z), np.array(self.lock_in.values)
        steepest = np.abs(np.diff(Ka) / np.diff(ratio) * ratio[1:]).max() / (np.abs(Ka).max() + 1e-100)
        return Texture(width=float(np.clip(1 / (steepest + 1e-100), _NARROWEST, bandwidth)))

    @cached_property
    def _at_unit_speed(self) -> "VortexShedding":
        """With every coefficient written out. The code's lift is 1 here, since it depends on the mode."""
        unit = self._at_speed(1.0)
        if not self.constants:
            return unit
        return replace(
            unit, constants=None, strouhal=cicind.STROUHAL, lift=1.0, bandwidth=cicind.BANDWIDTH, turbulence=0.0
        )

    def _at_angle(self, angle: float) -> Forcing:
        return forcing_of(replace(self, wind=replace(self.wind, angle=angle)))

    def _turned(self, host: Host, angle: float) -> Forcing | None:
        """The section is round, so the wind may turn wherever there are modes for it to drive."""
        turned = self._with_its_section_at(host, angle)
        return forcing_of(turned) if host.modes_across(meeting(turned.wind, turned.section)) else None

    def _span(self, host: Host) -> Span:
        span = host.line().facing(self._flow)
        if self.constants and not _is_round(span):
            raise ModelError(f"The code's constants are for a circle, and {_NOT_ROUND} Give its own coefficients.")
        return span

    def _across(self, host: Host) -> list[int]:
        return host.remembered(("across", self._span(host)), lambda: host.modes_across(self._flow))

    def _excitation(self, source: Source) -> Excitation:
        host, lift = source.host, 1.0
        if self.constants:  # that of the nearest resonance
            across, (ratio, reynolds) = self._across(host), self._at_the_top(host, blowing(self.wind))
            lift = cicind.lift_coefficient(reynolds[across][np.abs(np.log(ratio[across])).argmin()])
        return _lift_at_speed(self._at_unit_speed, exposure(host, self._span(host)), blowing(self.wind), lift)

    def _at_the_top(self, host: Host, speed: float) -> tuple[Array, Array]:
        """By mode, with the code's Strouhal number: the speed over that of resonance, and Reynolds's number there."""
        strips = fine_strips(self._span(host))
        resonance = host.frequency * strips.width[-1] / cicind.STROUHAL
        at_top = speed * shear_of(self.wind, np.array(host.line().height))
        return at_top / resonance, resonance * strips.width[-1] / KINEMATIC_VISCOSITY

    def _resonances(self, host: Host) -> dict[int, float]:
        return {mode: _estimate(self, host, mode).speed for mode in self._across(host)}

    def _damping(self, host: Host, drag: bool) -> LockIn:
        """Each mode's motion meets the damping that its own frequency calls for."""
        profiles = _profiles(self._at_unit_speed, self._span(host))
        k = profiles.shedding[:, None] * blowing(self.wind) / host.frequency
        if self.constants:
            Ka = self._largest_Ka(host) * cicind.window(self._at_the_top(host, blowing(self.wind))[0])
        elif isinstance(self.lock_in, Table):
            Ka = self.lock_in.at(k)
        elif isinstance(self.lock_in, float):
            Ka = self._largest_Ka(host)
        else:
            Ka = _excitation_curve(k, profiles.spread[:, None]) - drag * k / 10
            if self.lock_in == "en1991":
                Ka *= self._largest_Ka(host) / profiles.peak_of_curve[:, None]
        return self._with_Ka(host, Ka)

    def _worst_damping(self, host: Host, modes: Sequence[int]) -> LockIn:
        """A mode's twin counts with it, however little of that moves across this wind."""
        apart = np.abs(np.log(host.omega[:, None] / host.omega[list(modes)]))
        return self._with_Ka(host, self._largest_Ka(host) * (apart < _TWINS).any(axis=1))

    def _largest_Ka(self, host: Host) -> Array:
        """Over all speeds. It broadcasts to strips by modes."""
        span = self._span(host)
        profiles, b = _profiles(self._at_unit_speed, span), fine_strips(span).width[:, None]
        if self.constants:
            return cicind.damping_parameter(self._at_the_top(host, 1.0)[1])
        if self.lock_in == "en1991":
            return en1991_constants(host.frequency * b**2 / (profiles.strouhal[:, None] * KINEMATIC_VISCOSITY))[1]
        if self.lock_in == "vickery":
            return profiles.peak_of_curve[:, None]
        return np.asarray(max(self.lock_in.values) if isinstance(self.lock_in, Table) else self.lock_in)

    def _with_Ka(self, host: Host, Ka: Array) -> LockIn:
        span = self._span(host)
        b = fine_strips(span).width[:, None]
        small = -4 * np.pi * host.frequency * self.wind.density * b**2 * Ka
        return LockIn(fine_strips(span), self._across(host), _stations(span), small, self.limit_amplitude * b)

    def _in_smooth_flow(self, host: Host) -> tuple[Forcing, str] | None:
        if self.constants or not _is_round(self._span(host)):
            return None
        smooth = VortexShedding(self.wind, constants="cicind", section=self.section, duration=self.duration)
        return forcing_of(smooth), _FAILS_IN_SMOOTH_FLOW

    def _cautions(self, source: Source, outputs: Names, case: SpectralCase) -> list[str]:
        host, notes = source.host, []
        if self.correlation == "vickery" and _panels_wanted(self._span(host)) > 2 * _MOST_PANELS:
            notes.append(
                "The structure is too slender for its strips to resolve the lift's correlation, so the response to "
                "vortex shedding is too high. Read it as an upper bound."
            )
        if isinstance(self.lock_in, str) and not _is_round(self._span(host)):
            notes.append(f"The lock-in curve is a circle's, and {_NOT_ROUND} Give lock_in its own Ka.")
        sways_both_ways = host.leads()[:2].any(axis=1).all()
        if isinstance(source, Assembly) and sways_both_ways and not _alike_both_ways(source):
            notes.append(
                "The structure sways both ways, but its dampers do not act alike along x and y, and this wind has one "
                'direction. Where the wind may turn, give them direction="xy" and one tuning, or check an Envelope of '
                "angles."
            )
        return notes

    def _review(self, host: Host, speeds: Speeds, bare: WorstPeak, damped: WorstPeak) -> Part:
        if not _is_round(self._span(host)):
            return Part(data={"en1991": None}, remarks=[f"There is no code estimate, since {_NOT_ROUND}"])
        estimates = [_estimate(self, host, mode) for mode in self._across(host)]
        return second_opinion(estimates, speeds, max(bare(f"disp_{way}_*") for way in host.directions if way != "t"))


def _is_round(span: Span) -> bool:
    return span.section is None or may_be_round(span.section)


def _alike_both_ways(assembly: Assembly) -> bool:
    """In place, mass, dissipation and tuning. A tuning follows the structure's own frequency that way."""
    host = assembly.host

    def along(letter: str) -> list[tuple[str, float, float, float, int]]:
        bare = host.omega[host.modes_along(letter)[0]]
        return sorted(
            (str(damper.at), way.mass, way.omega / bare, way.damping, len(way.links))
            for damper in assembly.dampers
            for own, way in zip(damper.direction or "", ways_of(damper, len(damper.direction or "x")), strict=False)
            if own == letter
        )

    x, y = along("x"), along("y")
    return len(x) == len(y) and all(
        one[0] == other[0] and np.allclose(one[1:], other[1:], rtol=_ALIKE) for one, other in zip(x, y, strict=True)
    )


def _estimate(load: VortexShedding, host: Host, mode: int) -> CodeEstimate:
    wind = meeting(load.wind, load.section)
    span = host.line().facing(wind)
    return code_estimate(host, span, mode, wind, strouhal=load.strouhal or cicind.STROUHAL, limit=load.limit_amplitude)


@v.validated
def en1991_vortex(system: AnySystem, load: VortexShedding, *, mode: v.Count | None = None) -> CodeEstimate:
    """The estimate of EN 1991-1-4, approach 2, for a circular section, without any dampers that the system has.

    It takes the air's density, the Strouhal number and the limit amplitude from ``load``. ``mode`` is by
    default the lowest that moves across the wind.

    Examples
    --------
    The Scruton number is ``4 pi damping m / (density width**2)``.

    >>> mode = tmd.Mode(frequency=1, damping=0.01, y=tmd.Power(1))
    >>> mast = tmd.line_structure(height=30, mass=500, modes=[mode], section=tmd.Section(1))
    >>> wind = tmd.Wind(5, exponent=0)
    >>> shedding = tmd.VortexShedding(wind, strouhal=0.2, lift=0.2, bandwidth=0.1, turbulence=0.1)
    >>> estimate = tmd.en1991_vortex(mast, shedding)
    >>> round(estimate.speed, 2), round(estimate.scruton, 1)
    (5.0, 50.3)
    """
    host, wind = assembly_of(system).host, meeting(load.wind, load.section)
    fine_strips(span := host.line().facing(wind))  # refuses a structure that does not move across the wind
    if not _is_round(span):
        raise ModelError(f"The code's estimate is for a circle, and {_NOT_ROUND}")
    return _estimate(load, host, host.modes_across(wind)[0] if mode is None else host.mode_index(mode))


def _excitation_curve(k: Array, spread: Array) -> Array:
    """Ricciardelli's ``Ka`` without the drag, at a shedding frequency ``k`` times the mode's."""
    return np.asarray(k**2 / spread * np.exp(-np.minimum((6 * (k - 1) / spread) ** 2, 200)))


class _Profiles:
    """A load at 1 m/s, along the fine strips of a span."""

    def __init__(self, load: VortexShedding, span: Span) -> None:
        z, _, width, _ = fine_strips(span)
        self.speed = shear_of(load.wind, z)
        self.strouhal = along("strouhal", load.strouhal, z, span.height, 1e-3)
        self.shedding = self.strouhal * self.speed / width
        self.spread = 1 + 6 * along("turbulence", load.turbulence, z, span.height)

    @cached_property
    def peak_of_curve(self) -> Array:
        near = 1 + self.spread[:, None] * np.linspace(-0.02, 0.15, 300)
        peak = (_excitation_curve(near, self.spread[:, None]) - near / 10).max(axis=1)
        if peak.min() <= 0:
            raise ModelError("At this turbulence the lock-in curve has no peak to scale. Give lock_in a number.")
        return np.asarray(peak)


_profiles = lru_cache(maxsize=32)(_Profiles)


@lru_cache(maxsize=16)
def _stations(span: Span) -> Array:
    return span.motion(np.linspace(0, span.height, _STATIONS))[:, 1, BASE:]


@lru_cache(maxsize=16)
def fine_strips(span: Span) -> Strips:
    """Fine enough for a lift that is correlated over about one width."""
    if not span.strips.motion[:, 1, BASE:].any():
        raise ModelError("Vortex shedding acts across the wind, and no mode moves in y. Give a mode a y shape.")
    return span.strips_of(min(_panels_wanted(span), _MOST_PANELS))


def _panels_wanted(span: Span) -> int:
    return int(span.height / (2 * np.quantile(span.strips.width, 0.2)))


@lru_cache(maxsize=256)
def _lift_at_speed(unit_load: VortexShedding, exposed: Exposure, speed: float, factor: float) -> Excitation:
    """The lift goes with the square of the speed, and its frequencies with the speed, so one table serves all."""
    return Excitation(exposed.inputs, _lift(unit_load, exposed).stretched(speed, factor**2 * speed**3), shedding=True)


@lru_cache(maxsize=32)
def _lift(load: VortexShedding, exposed: Exposure) -> Density:
    span, B = exposed.span, load.bandwidth or cicind.BANDWIDTH
    strips, profiles = fine_strips(span), _profiles(load, span)
    z, weights, b, _ = strips
    shed = profiles.shedding
    lift = load.wind.density * profiles.speed**2 * b / 2 * along("lift", load.lift, z, span.height)
    if not lift.any():
        raise ModelError("lift is zero, so vortex shedding would load nothing. Give the rms lift coefficient.")
    influence = exposed.influence(strips, np.outer(weights * lift / np.sqrt(np.sqrt(np.pi) * B * shed), [0, 1, 0]))
    widths_apart = 2 * np.abs(z[:, None] - z) / (b[:, None] + b)
    r = widths_apart if load.correlation == "vickery" else np.zeros_like(widths_apart)
    correlation = np.cos(2 * r / 3) * np.exp(-np.minimum((r / 3) ** 2, 60))

    def cross_spectrum(f: Array) -> Array:
        driven = influence * np.exp(-np.minimum(((1 - f[:, None, None] / shed) / B) ** 2 / 2, 60))
        return np.asarray((driven.reshape(-1, len(z)) @ correlation).reshape(driven.shape) @ driven.mT)

    top = shed.max() * (1 + 5 * B)
    return tabulate(cross_spectrum, 0.0, top, knee=np.median(shed) / 5, step=min(B, 0.25) / 6, decay=0)
