"""The vortex amplitude of a bare chimney by EN 1991-1-4, approach 2, as a second opinion."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from tmdctl.display import figures
from tmdctl.display.sheets import Result, Sheet
from tmdctl.errors import ModelError
from tmdctl.loads.wind.vortex import (
    KINEMATIC_VISCOSITY,
    VortexShedding,
    en1991_constants,
    en1991_peak_factor,
    fine_strips,
)
from tmdctl.model import validation as v
from tmdctl.model.profiles import evaluate
from tmdctl.model.span import BASE
from tmdctl.model.system import AnySystem, as_system

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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

    def _doubts(self, ours: float) -> list[str]:
        """A warning if the code's peak is more than twice ``ours``, the bare structure's largest."""
        if self.peak <= 2 * ours:
            return []
        return [
            f"For the bare structure EN 1991-1-4 gives a peak of {self.peak:.3g} m, more than twice the "
            f"{ours:.3g} m of this lock-in model, which is known to be far too low for some measured chimneys. "
            'Check again with lock_in="en1991", and do not rely on the lower figure.'
        ]


@v.validated
def en1991_vortex(system: AnySystem, load: VortexShedding, *, mode: v.Count | None = None) -> CodeEstimate:
    """The code's estimate for a circular section, without any dampers that the system has.

    It takes the air's density, the Strouhal number and the limit amplitude from ``load``. ``mode`` is by
    default the lowest that moves across the wind.
    """
    structure = as_system(system).structure
    span = structure._line()
    strips = fine_strips(span)
    across = strips.motion[:, 1, BASE:]
    index = structure._modes_along("y")[0] if mode is None else structure._mode(mode)
    if not across[:, index].any():
        raise ModelError(f"Mode {index + 1} does not move across the wind. Choose another.")
    stations = np.linspace(0, span.height, 201)
    z = stations[[np.abs(span.motion(stations)[:, 1, BASE + index]).argmax()]]
    assert span.section is not None
    b, strouhal = (float(evaluate(profile, z, span.height)[0]) for profile in (span.section.width, load.strouhal))
    mass = 1 / (strips.weights @ across[:, index] ** 2)
    air, limit = load.wind.density * b**2 / mass, load.limit_amplitude
    scruton = 4 * np.pi * structure.damping[index] / air
    speed = structure.frequency[index] * b / strouhal
    reynolds = speed * b / KINEMATIC_VISCOSITY
    Cc, Ka = en1991_constants(reynolds)
    forcing = air * limit**2 / Ka * Cc**2 / strouhal**4 * b / span.height
    amplitude = partial(_amplitude, b, limit, float(Ka), float(forcing))
    rms, factor = map(float, amplitude(scruton))
    reference = float(speed / load.wind._shape(z)[0])
    return CodeEstimate(
        amplitude,
        index + 1,
        float(structure.frequency[index]),
        float(scruton),
        float(reynolds),
        reference,
        rms,
        factor,
        rms * factor,
    )


def _amplitude(width: float, limit: float, Ka: float, c2: float, scruton: Any) -> tuple[Any, Any]:
    """The rms and the peak factor, by E.1.5.3."""
    excess = scruton / (4 * np.pi * Ka)
    c1 = limit**2 * (1 - excess) / 2
    return width * np.sqrt(c1 + np.sqrt(c1**2 + c2)), en1991_peak_factor(excess)
