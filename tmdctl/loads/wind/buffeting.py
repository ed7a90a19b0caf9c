"""Gust forces by quasi-steady theory."""

from collections.abc import Callable
from dataclasses import KW_ONLY, replace
from functools import lru_cache
from typing import Annotated, Self

import numpy as np

from tmdctl.errors import KeyedError, ModelError
from tmdctl.loads.excitation import GUSTS_ACROSS, GUSTS_ALONG, WAKE, Excitation, Forcing, SpectralCase
from tmdctl.loads.wind.exposure import Exposure, blowing, exposure
from tmdctl.loads.wind.load import WindLoad
from tmdctl.loads.wind.turbulence import REDUCED_FREQUENCIES, Turbulence, curve, gust_spectrum, scaled_gusts
from tmdctl.model import validation as check
from tmdctl.model.assembly import Names
from tmdctl.model.host import Host
from tmdctl.model.profiles import Table
from tmdctl.model.signals import direction_of
from tmdctl.model.span import Span, quasi_steady
from tmdctl.model.system import Source
from tmdctl.model.wind import Wind
from tmdctl.numerics.plant import Array
from tmdctl.numerics.quadrature import gauss
from tmdctl.numerics.resolvent import chunks
from tmdctl.numerics.spectral import tabulate

QUASI_STEADY = "Gust forces, galloping and divergence follow quasi-steady strip theory. Flutter is not checked."

_BUILDING = 12  # height over width, beyond which a structure is a mast or a chimney
_CLEAR = 1.2  # how far inside the band of the gusts a mode must lie
_STEP, _OWN_CURVE_STEP = 0.25, 0.04  # of the table's logarithm of frequency; a user's own curve may have kinks
_FADED = 60  # an exponent past which nothing is left, and underflow would be slow

Gusts = Annotated[Turbulence, check.Checked(check.instance(Turbulence))]
Admittance = Annotated[
    str | Table | Callable[[float], float], check.Checked(curve(("en1991", "liepmann"), REDUCED_FREQUENCIES))
]


@check.spec
class Buffeting(WindLoad):
    """The mean wind and its gusts, with the damping and stiffness that the air adds.

    Parameters
    ----------
    u, v
        The turbulence along and across the wind, which are uncorrelated. Give one or both.
    admittance
        ``"en1991"``, ``"liepmann"``, or a function that gives ``|chi|**2`` from ``f b / U``. None, the
        default, is full correlation across the face, which is conservative.
    aeroelastic
        False leaves out the air's damping and stiffness.
    min_frequency, max_frequency
        The band of the gusts, in Hz.
    section
        As this wind meets it, in the place of the structure's own.

    Examples
    --------
    The mean drag is ``1.25 * 20**2 / 2 = 250`` N/m, which moves a straight mode by ``1.5 * 250 / (m omega**2)``.

    >>> mode = tmd.Mode(frequency=1, damping=0.01, x=tmd.Power(1))
    >>> mast = tmd.line_structure(height=30, mass=500, modes=[mode], section=tmd.Section(1, cd=1))
    >>> gusts = tmd.Turbulence(spectrum="von_karman", sigma=4, length=100, decay=10)
    >>> storm = tmd.Buffeting(tmd.Wind(20, exponent=0), u=gusts)
    >>> round(tmd.response(mast, storm).mean["disp_x_top"], 4)
    0.019
    """

    _: KW_ONLY
    u: Gusts | None = None
    v: Gusts | None = None
    admittance: Admittance | None = None
    aeroelastic: check.Flag = True
    min_frequency: check.NonNegative = 0.0
    max_frequency: check.Positive = 10.0

    def __post_init__(self) -> None:
        if self.u is None and self.v is None:
            raise KeyedError("u is missing. Give the turbulence as u, v or both.")
        if self.min_frequency >= self.max_frequency:
            raise KeyedError("min_frequency must be below max_frequency.")
        if isinstance(self.admittance, Table) and min(self.admittance.values) < 0:
            raise KeyedError("admittance is a squared magnitude, and cannot be negative.")

    def _forcing(self) -> Forcing:
        brings = frozenset(name for name, gusts in ((GUSTS_ALONG, self.u), (GUSTS_ACROSS, self.v)) if gusts)
        return self._in_wind(
            aeroelastic=self.aeroelastic, brings=brings, cautions=self._cautions, assumption=QUASI_STEADY
        )

    def _at_speed(self, speed: float) -> Self:
        def scaled(gusts: Turbulence | None) -> Turbulence | None:
            return scaled_gusts(gusts, speed / blowing(self.wind)) if gusts and gusts.sigma is not None else gusts

        return replace(self, wind=self.wind.at_speed(speed), u=scaled(self.u), v=scaled(self.v))

    def _excitation(self, source: Source) -> Excitation:
        if source.host.vertical and any(
            each and each.length is None and each.spectrum in ("kaimal", "en1991") for each in (self.u, self.v)
        ):
            raise ModelError("The gusts' length would follow a height, which a deck does not have. Give it, in metres.")
        return _buffeting(self, exposure(source.host, source.host.line().facing(self._flow)))

    def _cautions(self, source: Source, outputs: Names, case: SpectralCase) -> list[str]:
        host = source.host
        ways = {way for name in outputs for way in direction_of(name)}
        notes = [note for way in host.directions if way in ways for note in self._missed_mode(host, way)]
        along = {0: {"x"}, 90: {"y"}}.get(round(self.wind.angle % 180), set())
        has_wake = any(_acts_across(part, source, along) for part in case.parts)
        if ways - along and not has_wake and _is_building(host, self._flow):
            notes.append(
                "Across the wind and in twist, a building is driven mainly by its own wake, which gusts leave out: "
                "it gives 2.5 to 7 times as much. Add a Wake in the place of the gusts v, or use a Balance."
            )
        return notes

    def _missed_mode(self, host: Host, way: str) -> list[str]:
        first = host.frequency[host.modes_along(way)[0]]
        mode = f"to drive the first mode in {way}, at {first:.3g} Hz"
        if self.max_frequency < _CLEAR * first:
            return [f"The gusts end at {self.max_frequency:g} Hz, too low {mode}. Raise max_frequency."]
        if self.min_frequency > first / _CLEAR:
            return [f"The gusts start at {self.min_frequency:g} Hz, too high {mode}. Lower min_frequency."]
        return []


def _acts_across(part: Forcing, source: Source, along: set[str]) -> bool:
    if part.brings:
        return WAKE in part.brings
    forces = [name for name in part.excitation(source).inputs if name.startswith("force")]
    return any(set(direction_of(name)) != along for name in forces)


def _is_building(host: Host, wind: Wind) -> bool:
    """Stocky, and free at its top, unlike a span."""
    span = host.line().facing(wind)
    is_stocky = span.height <= _BUILDING * np.median(span.strips.width)
    return bool(is_stocky) and any(host.moves(row) for row in host.places["top"].motion)


def _admittance(given: object, reduced: Array) -> Array:
    """``|chi|**2`` at ``f b / U``."""
    if isinstance(given, Table):
        return given.at(reduced)
    if given == "en1991":
        e = np.maximum(4.6 * reduced, 1e-7)
        return np.asarray((2 * e + np.expm1(-2 * e)) / (2 * e**2))
    if given == "liepmann":
        return np.asarray(1 / (1 + 2 * np.pi**2 * reduced))
    return np.ones_like(reduced)


class _Coherence:
    """``exp(-C f t)``, with ``t`` the time for the mean wind to cover the distance between two strips."""

    def __init__(self, span: Span, wind: Wind) -> None:
        z, self._weights = span.strips.z, span.strips.weights
        U = wind.profile(z)
        self._between = 2 * np.abs(z[:, None] - z) / (U[:, None] + U)
        # Points on either side of each strip, ever closer to it.
        shares, share_weights = gauss(np.append(0, 4.0 ** np.arange(-7, 1)), 5)
        sides = np.stack([-z, span.height - z], axis=1)[..., None]
        self._around = 2 * np.abs(sides * shares) / (U[:, None, None] + wind.profile(z[:, None, None] + sides * shares))
        self._around_weights = np.abs(sides) * share_weights

    def kernel(self, rates: Array) -> Array:
        """Times the second strip's length, indexed by the rate ``C f`` and by two strips.

        The coherence has a cusp narrower than any strip. What the strips miss of each row's integral is put on the
        diagonal, which takes the cusp out of the error.
        """
        rates, strips = rates[:, None, None], np.arange(len(self._weights))
        kernel = np.exp(-np.minimum(rates * self._between, _FADED)) * self._weights
        whole = (np.exp(-np.minimum(rates[..., None] * self._around, _FADED)) * self._around_weights).sum(axis=(2, 3))
        kernel[:, strips, strips] += whole - kernel.sum(axis=2)
        return np.asarray(kernel)


@lru_cache(maxsize=128)
def _buffeting(load: Buffeting, exposed: Exposure) -> Excitation:
    span, wind, speed = exposed.span, load.wind, blowing(load.wind)
    forces, strips, coherence = quasi_steady(span, wind), span.strips, _Coherence(span, wind)
    z, weights, width, _ = strips
    components = [
        (name, gusts, exposed.influence(strips, speed * per_gust))
        for name, gusts, per_gust in (("u", load.u, forces.gust_u), ("v", load.v, forces.gust_v))
        if gusts is not None
    ]

    def cross_spectrum(f: Array) -> Array:
        S = np.zeros((len(f), len(exposed.inputs), len(exposed.inputs)))
        admittance = _admittance(load.admittance, f[:, None] * width / wind.profile(z))
        for name, gusts, influence in components:
            local = np.sqrt(gust_spectrum(gusts, name, wind, f, z, span.height) * admittance)
            for rows in chunks(len(f), len(z) ** 2):
                driven = influence * local[rows, None]
                S[rows] += (driven * weights) @ coherence.kernel(gusts.decay * f[rows]) @ driven.mT
        return np.asarray(S + S.mT) / 2

    curves = [load.admittance, *(gusts.spectrum for _, gusts, _ in components)]
    step = _OWN_CURVE_STEP if any(isinstance(each, Table) for each in curves) else _STEP
    density = tabulate(cross_spectrum, load.min_frequency, load.max_frequency, knee=speed / 10_000, step=step, decay=2)
    if not density.covariance[: len(span.shapes)].any():
        raise ModelError(
            "The gusts load no mode. Along-wind modes need u and cd; across-wind ones need v and cd + dcl, or u and cl."
        )
    return Excitation(exposed.inputs, density, exposed.from_coordinates @ forces.mean * speed**2)
