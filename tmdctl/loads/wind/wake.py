"""The across-wind moment and the torque that a rectangular building's own wake causes.

The model is that of AIJ, "Recommendations for Loads on Buildings", and of CNR-DT 207.
"""

from dataclasses import KW_ONLY
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tmdctl.errors import ModelError
from tmdctl.loads.excitation import GUSTS_ACROSS, GUSTS_ALONG, WAKE, Excitation, Forcing, SpectralCase
from tmdctl.loads.wind.base_moments import first_modes, moments_to_inputs, node_warning
from tmdctl.loads.wind.exposure import Exposure, blowing, exposure
from tmdctl.loads.wind.load import WindLoad
from tmdctl.model import validation as v
from tmdctl.model.assembly import Names
from tmdctl.model.host import Host
from tmdctl.model.profiles import evaluate
from tmdctl.model.signals import direction_of
from tmdctl.model.span import Span
from tmdctl.model.system import Source
from tmdctl.model.wind import Section, in_degrees, meeting, shear_of
from tmdctl.numerics.plant import Array
from tmdctl.numerics.quadrature import gauss
from tmdctl.numerics.spectral import Density

_SLENDERNESS, _SIDES = (3.0, 6.0), (0.2, 5.0)  # the model's range of H / sqrt(B D), and of D / B
_FASTEST = 10.0  # the reduced speed U / (f sqrt(B D)) at which the model ends
_SLOW_TORQUE, _FAST_TORQUE = 4.5, 6.0  # reduced speeds, between which the torque's two formulas are joined
_SELF_EXCITED = 9.0  # U / (f B), from which the air may take damping away
_UNIFORM = 0.05  # the change in width or depth that still counts as a prism
_CLEAR = 1.2  # how far inside the band a mode must lie
_ASSUMPTION = (
    "The wake is that of an isolated, uniform prism, face on to the wind, by the AIJ model. It holds the lateral "
    "gusts, brings no aerodynamic damping, and has no correlation between sway and torque. It is for early design."
)


def moment_coefficient(r: float) -> float:
    """The rms moment over ``q B H^2``, where ``r`` is the depth over the width."""
    return 0.0082 * r**3 - 0.071 * r**2 + 0.22 * r


def torque_coefficient(r: float) -> float:
    """The rms torque over ``q B^2 H``."""
    return float((0.0066 + 0.015 * r**2) ** 0.78)


def moment_spectrum(r: float, reduced: Array) -> Array:
    """``f S / variance`` at ``f B / U``. A deep section has a second peak, where the flow meets its sides again."""
    band = (r**4 + 2.3 * r**2) / (2.4 * r**4 - 9.2 * r**3 + 18 * r**2 + 9.5 * r - 0.15) + 0.12 / r
    peaks = [(0.85, 0.12 / (1 + 0.38 * r**2) ** 0.89, band)]
    if r >= 3:
        peaks.append((0.02, 0.56 / r**0.85, 0.28 / r**0.34))
    total = np.zeros(np.shape(reduced))
    for share, strouhal, width in peaks:
        X = (reduced / strouhal) ** 2
        total += 4 * share * (1 + 0.6 * width) * width / np.pi * X / ((1 - X) ** 2 + 4 * width**2 * X)
    return total


def torque_spectrum(r: float, speed: Array) -> Array:
    """``f S / variance`` at the reduced speed ``U / (f sqrt(B D))``."""

    def power_law(level: float, exponent: float, at: Array) -> Array:
        return np.asarray(0.14 / np.pi * level**2 * at ** (2 * exponent) * r * (1 + r**2) ** 2 / max(1, r) ** 2)

    slow = power_law(
        (0.97 - 1.1 * r) / (r**2 + 0.85 * r + 3.3) + 0.17,
        (r + 3.6) / (r**2 - 5.1 * r + 9.1) + 0.14 / r + 0.14,
        np.minimum(speed, _SLOW_TORQUE),
    )
    fast = power_law(
        (0.077 * r - 0.16) / (r**2 - 0.96 * r + 0.42) + 0.35 / r + 0.095,
        (0.44 * r**2 - 0.0064) / (r**4 - 0.26 * r**2 + 0.1) + 0.2,
        np.maximum(speed, _FAST_TORQUE),
    )
    share = np.interp(np.log(speed), np.log([_SLOW_TORQUE, _FAST_TORQUE]), [0, 1])
    return np.asarray(slow ** (1 - share) * fast**share)


class _Prism(NamedTuple):
    """In metres, as the wind meets it, with the speed at its top."""

    width: float
    depth: float
    height: float
    speed: float
    taper: float

    @property
    def side(self) -> float:
        return float(np.sqrt(self.width * self.depth))


@v.spec
class Wake(WindLoad):
    """The across-wind moment and the torque on a rectangular building, whose section needs a ``depth``.

    It holds the lateral gusts, so add `Buffeting` with ``u`` alone for the wind's own direction.

    Parameters
    ----------
    max_frequency
        In Hz, above which the load is zero.
    section
        As this wind meets it. Without one, the structure's own turns by right angles.
    density
        Of the air in kg/m3, in the place of the wind's.

    Examples
    --------
    >>> mode = tmd.Mode(frequency=0.2, damping=0.02, y=tmd.Power(1))
    >>> tower = tmd.line_structure(height=200, mass=4e5, modes=[mode], section=tmd.Section(40, depth=40))
    >>> round(tmd.Rms("acc_y_top", tmd.Wake(tmd.Wind(38, exponent=0.22, height=200)))(tower), 2)
    0.08
    """

    _: KW_ONLY
    max_frequency: v.Positive = 1.0
    density: v.Positive | None = None

    def _forcing(self) -> Forcing:
        brings = frozenset({GUSTS_ACROSS, WAKE})
        return self._in_wind(brings=brings, is_whole=True, cautions=self._cautions, assumption=_ASSUMPTION)

    def _span(self, host: Host) -> Span:
        """Facing the wind."""
        section, angle = self.section or host.line().section, self.wind.angle
        if section is None or section.depth is None:
            raise ModelError(
                "A Wake is that of a rectangle, so the section needs its width and its depth, as in "
                "Section(width=45, depth=30). For a round one, use VortexShedding."
            )
        if not self.section and angle % 90:
            raise ModelError(
                f"The wind is at {in_degrees(angle)}, but a Wake meets the building face on. Turn it by right angles, "
                "or use a Balance."
            )
        sides = (section.depth, section.width) if not self.section and angle % 180 else (section.width, section.depth)
        return host.line().facing(meeting(self.wind, Section(sides[0], depth=sides[1])))

    def _turned(self, host: Host, angle: float) -> Forcing | None:
        return self._at_angle(angle) if host.sways_alike and not self.section else super()._turned(host, angle)

    def _excitation(self, source: Source) -> Excitation:
        return _wake(self, exposure(source.host, self._span(source.host)))

    def _cautions(self, source: Source, outputs: Names, case: SpectralCase) -> list[str]:
        if not outputs:
            return []
        host, span = source.host, self._span(source.host)
        prism, (plain, with_nodes) = _prism(self, span), first_modes(host, span, [1, 2])
        swaying, _ = first_modes(host, span, [1])
        faults = _outside_its_range(prism, host.frequency[plain].min(initial=np.inf))
        notes = [f"The wake model is outside its range: {fault}. Use a Balance from a wind tunnel." for fault in faults]
        if swaying and prism.speed > _SELF_EXCITED * host.frequency[swaying].min() * prism.width:
            notes.append(
                f"The wind is faster than {_SELF_EXCITED:g} f B, where the air may take away 0.5 % of damping across "
                "the wind. A Wake leaves that out, so lower the structure's damping by as much."
            )
        if plain and self.max_frequency < _CLEAR * (highest := host.frequency[plain].max()):
            notes.append(
                f"The wake ends at {self.max_frequency:g} Hz, too low to drive the mode at {highest:.3g} Hz. "
                "Raise max_frequency."
            )
        across = {0: "y", 90: "x"}.get(round(self.wind.angle % 180), "")
        if GUSTS_ALONG not in case.brings and any(direction_of(name) not in ("", "t", across) for name in outputs):
            notes.append("A Wake alone leaves out the motion along the wind. Add Buffeting with u.")
        return notes + node_warning(host, with_nodes)


def _prism(load: Wake, span: Span) -> _Prism:
    """The sides are means with the weight that a straight mode gives each height."""
    assert span.section is not None
    z, weights = gauss(np.linspace(0, span.height, 21), 3)
    sides = np.array([evaluate(side, z, span.height) for side in (span.section.width, span.section.depth)])
    width, depth = np.average(sides, axis=1, weights=weights * z**2).tolist()
    speed = blowing(load.wind) * float(shear_of(load.wind, np.array(span.height)))
    return _Prism(width, depth, span.height, speed, float((np.ptp(sides, axis=1) / sides.max(axis=1)).max()))


def _outside_its_range(prism: _Prism, lowest: float) -> list[str]:
    faults = []
    for name, value, (low, high) in (
        ("H / sqrt(B D)", prism.height / prism.side, _SLENDERNESS),
        ("D / B", prism.depth / prism.width, _SIDES),
    ):
        if not low <= round(value, 9) <= high:
            faults.append(f"{name} is {value:.3g}, and not from {low:g} to {high:g}")
    if prism.speed > _FASTEST * lowest * prism.side:
        faults.append(f"U / (f sqrt(B D)) is above {_FASTEST:g} at the first mode")
    if prism.taper > _UNIFORM:
        faults.append("the building is no uniform prism")
    return faults


@lru_cache(maxsize=128)
def _wake(load: Wake, exposed: Exposure) -> Excitation:
    B, D, H, U, _ = prism = _prism(load, exposed.span)
    r, pressure = D / B, (load.density or load.wind.density) * U**2 / 2
    if not _SIDES[0] / 2 <= r <= 2 * _SIDES[1]:
        raise ModelError(
            f"The depth is {r:.3g} times the width, and the wake model holds from 0.2 to 5. Use a Balance."
        )
    sizes = pressure * B * H * np.array([H * moment_coefficient(r), B * torque_coefficient(r)])
    to_inputs = moments_to_inputs(exposed)[:, 1:] * sizes
    if not to_inputs[: len(exposed.span.shapes)].any():
        raise ModelError("A Wake acts across the wind and in twist, and no mode moves so. Add one, or turn the wind.")
    slowest = U / (_FASTEST * prism.side)
    background = _unexplained_torque(r)

    def cross_spectrum(f: Array) -> Array:
        f = np.maximum(f, 1e-12)
        resonant = np.maximum(f, slowest)
        twist = torque_spectrum(r, U / (resonant * prism.side)) / resonant * (f >= slowest)
        twist += 2 * background * (1 - f / slowest).clip(0) / slowest
        spectra = np.column_stack([moment_spectrum(r, f * B / U) / f, twist])
        return np.asarray((to_inputs * spectra[:, None]) @ to_inputs.T)

    kinks = U / prism.side / np.array([_FASTEST, _FAST_TORQUE, _SLOW_TORQUE])
    edges = np.concatenate([[0.0, load.max_frequency], kinks, U / B * np.geomspace(0.03, 30, 7)])
    return Excitation(exposed.inputs, Density(cross_spectrum, np.unique(edges[edges <= load.max_frequency])))


def _unexplained_torque(r: float) -> float:
    """The share of the torque's variance that lies below the frequencies of its formula. It acts almost statically."""
    log_speed, weights = gauss(np.log([0.01, 1, _SLOW_TORQUE, _FAST_TORQUE, _FASTEST]), 8)
    return max(1 - float(weights @ torque_spectrum(r, np.exp(log_speed))), 0.0)
