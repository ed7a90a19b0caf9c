"""The vortex amplitude of a bare chimney by EN 1991-1-4, approach 2, as a second opinion."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from tmdctl.display import figures
from tmdctl.display.parts import Part
from tmdctl.display.sheets import Result, Sheet, sheets_of
from tmdctl.errors import ModelError
from tmdctl.loads.cases import Speeds
from tmdctl.loads.lock_in import lock_in_peak_factor
from tmdctl.model.host import Host
from tmdctl.model.profiles import evaluate
from tmdctl.model.span import BASE, Span
from tmdctl.model.wind import Wind, shear_of
from tmdctl.numerics.plant import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

KINEMATIC_VISCOSITY = 1.5e-5

PAST_RESONANCE = 1.25
"""The response peaks at up to this times the speed of resonance, so the code looks that far above the wind's."""

_KEYS = "mode", "frequency", "scruton", "reynolds", "speed", "rms", "peak_factor", "peak"


def en1991_constants(reynolds: Array | float) -> tuple[Array, Array]:
    """``Cc`` and the peak ``Ka`` of a circular section, from E.1.5.3."""
    known, at = np.log([1e5, 5e5, 1e6]), np.log(reynolds)
    return np.interp(at, known, [0.02, 0.005, 0.01]), np.interp(at, known, [2.0, 0.5, 1.0])


@dataclass(frozen=True, eq=False, repr=False)
class CodeEstimate(Result):
    """At the antinode of one mode, in metres. ``speed`` is the wind's reference speed at resonance."""

    _amplitude: Callable[[Any], tuple[Any, Any]]
    mode: int
    frequency: float
    scruton: float
    reynolds: float
    speed: float
    rms: float
    peak_factor: float
    peak: float
    warnings: tuple[str, ...] = ()

    def _sheets(self) -> list[Sheet]:
        columns = ["mode", "frequency (Hz)", "Scruton number", "resonance (m/s)", "rms (m)", "peak factor", "peak (m)"]
        row = (self.mode, self.frequency, self.scruton, self.speed, self.rms, self.peak_factor, self.peak)
        return [Sheet("Bare structure by EN 1991-1-4, approach 2", columns, [row])]

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The peak against the Scruton number, which shows how much damping ends the lock-in."""
        numbers = np.geomspace(0.3, 100, 200)
        curves = [figures.Curve(numbers, np.multiply(*self._amplitude(numbers)))]
        curves.append(figures.Curve([self.scruton], [self.peak], "this structure", "o"))
        return figures.lines(ax, curves, "Scruton number (-)", "peak (m)", log="xy")


def code_estimate(host: Host, span: Span, index: int, wind: Wind, *, strouhal: Any, limit: float) -> CodeEstimate:
    """Of one mode, on a span that faces the wind. ``strouhal`` is a profile, and ``limit`` an rms in widths."""
    across = span.strips.motion[:, 1, BASE + index]
    if not across.any() or span.section is None:
        raise ModelError(f"Mode {index + 1} does not move across the wind. Choose another.")
    stations = np.linspace(0, span.height, 201)
    antinode = stations[[np.abs(span.motion(stations)[:, 1, BASE + index]).argmax()]]
    width, strouhal = (float(evaluate(each, antinode, span.height)[0]) for each in (span.section.width, strouhal))
    equivalent_mass = 1 / (span.strips.weights @ across**2)
    air = wind.density * width**2 / equivalent_mass
    scruton = float(4 * np.pi * host.damping_ratios[index] / air)
    frequency = float(host.frequency[index])
    resonance = frequency * width / strouhal
    reynolds = resonance * width / KINEMATIC_VISCOSITY
    Cc, Ka = en1991_constants(reynolds)
    forcing = air * limit**2 / Ka * Cc**2 / strouhal**4 * width / span.height
    amplitude = partial(_amplitude, width, limit, float(Ka), float(forcing))
    rms, factor = map(float, amplitude(scruton))
    reference = float(resonance / shear_of(wind, antinode)[0])
    return CodeEstimate(amplitude, index + 1, frequency, scruton, reynolds, reference, rms, factor, rms * factor)


def second_opinion(estimates: Sequence[CodeEstimate], speeds: Speeds, ours: float) -> Part:
    """The code's estimates, by rising mode, beside ``ours``: the bare structure's largest peak over the speeds."""
    first, *others = estimates
    higher = [each for each in others if each.speed <= PAST_RESONANCE * speeds[1]]
    rows = [sheets_of(each)[0].rows[0] for each in (first, *higher)]
    part = Part(sheets=[replace(sheets_of(first)[0], rows=rows)])
    part.remarks = [f"The bare structure peaks at {ours:.4g} m by this model, and at {first.peak:.4g} m by the code."]
    part.data["en1991"] = {key: getattr(first, key) for key in _KEYS}
    part.data["en1991"]["higher_modes"] = [{key: getattr(each, key) for key in _KEYS} for each in higher]
    for each in (first, *higher):
        if speeds[0] <= each.speed <= PAST_RESONANCE * speeds[1] and each.peak > 2 * ours:
            part.warnings.append(
                f"For the bare structure EN 1991-1-4 gives a peak of {each.peak:.3g} m, more than twice the "
                f"{ours:.3g} m of this lock-in model, which is known to be far too low for some measured chimneys. "
                'Check again with constants="cicind", and do not rely on the lower figure.'
            )
    if not speeds[0] <= first.speed <= speeds[1] / PAST_RESONANCE:
        part.warnings.append(
            f"Vortex resonance starts at {first.speed:.3g} m/s and peaks somewhat above, which the speeds checked, "
            f"{speeds[0]:g} to {speeds[1]:g} m/s, do not wholly cover."
        )
    return part


def _amplitude(width: float, limit: float, Ka: float, c2: float, scruton: Any) -> tuple[Any, Any]:
    """The rms and the peak factor, by E.1.5.3."""
    excess = scruton / (4 * np.pi * Ka)
    c1 = limit**2 * (1 - excess) / 2
    return width * np.sqrt(c1 + np.sqrt(c1**2 + c2)), lock_in_peak_factor(excess)
