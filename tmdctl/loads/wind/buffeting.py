"""Gust forces by quasi-steady theory."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, replace
from functools import lru_cache
from typing import Annotated, Any

import numpy as np

from tmdctl.errors import KeyedError, ModelError
from tmdctl.loads.stationary import Excitation, Stationary
from tmdctl.loads.wind.exposure import Exposure, blowing, exposure
from tmdctl.loads.wind.turbulence import REDUCED_FREQUENCIES, Turbulence, curve
from tmdctl.model import validation as check
from tmdctl.model.profiles import Table
from tmdctl.model.structure import Structure
from tmdctl.model.system import Source
from tmdctl.model.wind import AnyWind
from tmdctl.numerics.plant import Array
from tmdctl.numerics.quadrature import gauss
from tmdctl.numerics.resolvent import chunks
from tmdctl.numerics.spectral import tabulate

_BUILDING = 12  # height over width, beyond which a structure is a mast or a chimney

Gusts = Annotated[Turbulence, check.Checked(check.instance(Turbulence))]
Admittance = Annotated[
    str | Table | Callable[[float], float], check.Checked(curve(("en1991", "liepmann"), REDUCED_FREQUENCIES))
]


@check.spec
class Buffeting(Stationary):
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
    """

    wind: AnyWind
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

    def _at_speed(self, speed: float) -> "Buffeting":
        u, v = (
            gusts._scaled(speed / blowing(self.wind)) if gusts and gusts.sigma is not None else gusts
            for gusts in (self.u, self.v)
        )
        return replace(self, wind=self.wind.at_speed(speed), u=u, v=v)

    def _excitation(self, source: Any) -> Excitation:
        return _buffeting(self, exposure(source.structure))

    def _cautions(self, source: Source, outputs: Sequence[str], together: Sequence[Stationary]) -> list[str]:
        structure = source.structure
        notes = self._missed_modes(structure)
        across = [name for name in outputs if {"y", "t", "torque"} & set(name.split("_")[1:3])]
        if across and all(isinstance(part, Buffeting) for part in together) and _is_building(structure):
            notes.append(
                "Across the wind and in twist, a building is driven mainly by its own wake, which gusts leave out: "
                "it gives 2.5 to 7 times as much. Add wind-tunnel forces to the load, as a Spectrum."
            )
        return notes

    def _missed_modes(self, structure: Structure) -> list[str]:
        notes = []
        for way in structure._directions:
            first = structure.frequency[structure._modes_along(way)[0]]
            if self.max_frequency < 1.2 * first:
                notes.append(
                    f"The gusts end at {self.max_frequency:g} Hz, too low to drive the first mode in {way}, at "
                    f"{first:.3g} Hz. Raise max_frequency."
                )
            if self.min_frequency > first / 1.2:
                notes.append(
                    f"The gusts start at {self.min_frequency:g} Hz, too high to drive the first mode in {way}, at "
                    f"{first:.3g} Hz. Lower min_frequency."
                )
        return notes

    def _admittance(self, reduced: Array) -> Array:
        if isinstance(self.admittance, Table):
            return self.admittance.at(reduced)
        if self.admittance == "en1991":
            e = np.maximum(4.6 * reduced, 1e-7)
            return np.asarray((2 * e + np.expm1(-2 * e)) / (2 * e**2))
        return np.asarray(1 / (1 + 2 * np.pi**2 * reduced * (self.admittance == "liepmann")))


def _is_building(structure: Structure) -> bool:
    """Stocky, and free at its top, unlike a span."""
    span = structure._line()
    is_stocky = span.height <= _BUILDING * np.median(span.strips.width)
    return bool(is_stocky) and any(structure._moves(row) for row in structure._places["top"].motion)


@lru_cache(maxsize=128)
def _buffeting(load: Buffeting, exposed: Exposure) -> Excitation:
    span, wind, speed = exposed.span, load.wind, blowing(load.wind)
    forces, strips = span.quasi_steady(wind), span.strips
    z, weights, width, _ = strips
    U = wind.profile(z)
    # Coherence is exp(-C f t), with t the time for the mean wind to cover the distance between two points.
    between = 2 * np.abs(z[:, None] - z) / (U[:, None] + U)
    shares, share_weights = gauss(np.append(0, 4.0 ** np.arange(-7, 1)), 5)
    sides = np.stack([-z, span.height - z], axis=1)[..., None]
    around = 2 * np.abs(sides * shares) / (U[:, None, None] + wind.profile(z[:, None, None] + sides * shares))
    around_weights = np.abs(sides) * share_weights
    components = [
        (name, gusts, exposed.influence(strips, speed * per_gust))
        for name, gusts, per_gust in (("u", load.u, forces.gust_u), ("v", load.v, forces.gust_v))
        if gusts is not None
    ]

    def cross_spectrum(f: Array) -> Array:
        S = np.zeros((len(f), len(exposed.inputs), len(exposed.inputs)))
        for name, gusts, influence in components:
            local = np.sqrt(gusts._psd(name, wind, f, z, span.height) * load._admittance(f[:, None] * width / U))
            for rows in chunks(len(f), len(z) ** 2):
                rate = -gusts.decay * f[rows, None, None]
                kernel = np.exp(np.maximum(rate * between, -60)) * weights
                # The coherence has a cusp narrower than any strip. Put what the strips miss of each
                # row's integral on the diagonal, which takes the cusp out of the error.
                whole = (np.exp(np.maximum(rate[..., None] * around, -60)) * around_weights).sum(axis=(2, 3))
                kernel[:, np.arange(len(z)), np.arange(len(z))] += whole - kernel.sum(axis=2)
                driven = influence * local[rows, None]
                S[rows] += (driven * weights) @ kernel @ driven.mT
        return np.asarray(S + S.mT) / 2

    own = any(isinstance(given, Table) for given in (load.admittance, *(g.spectrum for _, g, _ in components)))
    band = load.min_frequency, load.max_frequency
    density = tabulate(cross_spectrum, *band, knee=speed / 10_000, step=0.04 if own else 0.25, decay=2)
    if not density.covariance[0 : len(span.shapes)].any():
        raise ModelError(
            "The gusts load no mode. Along-wind modes need u and cd; across-wind ones need v and cd + dcl, or u and cl."
        )
    return Excitation(exposed.inputs, density, exposed.from_coordinates @ forces.mean * speed**2)
