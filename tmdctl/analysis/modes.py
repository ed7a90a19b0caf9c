"""The complex modes of a system."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from tmdctl.analysis.outputs import along_height
from tmdctl.display import figures
from tmdctl.display.sheets import Result, Sheet, percent
from tmdctl.model import validation as v
from tmdctl.model.span import BASE
from tmdctl.model.system import AnySystem, System, as_system, assembly_of
from tmdctl.model.wind import AnyWind
from tmdctl.numerics.plant import Array
from tmdctl.numerics.poles import NO_DAMPING, damping_of, frequency_of, upper_poles

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Modes(Result):
    """By rising frequency, with one entry for each conjugate pair and one for each real pole.

    Attributes
    ----------
    poles
        In rad/s.
    frequency, damping
        ``|pole| / 2 pi`` in Hz, and ``-Re(pole) / |pole|``.
    """

    _system: System
    poles: Array
    frequency: Array
    damping: Array
    warnings: tuple[str, ...]

    def _sheets(self) -> list[Sheet]:
        pairs = zip(self.frequency.tolist(), self.damping.tolist(), strict=True)
        rows = [(number, f, percent(damping)) for number, (f, damping) in enumerate(pairs, 1)]
        return [Sheet("Modes", ["mode", "frequency (Hz)", "damping"], rows)]

    def plot(self, ax: "Axes | None" = None, *, direction: str | None = None, count: int = 3) -> "Axes":
        """The first bare shapes in one direction, each with a largest ordinate of 1, and each damper on its own."""
        host = assembly_of(self._system).host
        direction = v.named("direction", v.choice(*host.directions), direction or host.directions[0])
        axis = "xyt".index(direction)
        names, levels, label = along_height(assembly_of(self._system), f"disp_{direction}")
        if host.continuous:
            levels = np.linspace(0, host.line().height, 121).tolist()
            shapes = host.line().motion(np.array(levels))[:, axis, BASE:]
        else:
            rows = [host.places[name.split("_", 2)[2]].motion[axis, BASE:] for name in names]
            levels, shapes = [0.0, *levels], np.array([0 * rows[0], *rows])
        modes = np.flatnonzero(shapes.any(axis=0))[:count]
        size = np.abs(shapes).max(axis=0)
        curves = [
            figures.Curve(shapes[:, i] / size[i], levels, f"mode {i + 1}, {host.frequency[i]:.3g} Hz") for i in modes
        ]
        ax = figures.lines(ax, curves, f"shape in {direction} (largest ordinate 1)", label, verticals={"": 0.0})
        marks = []
        for name, damper in zip(self._system.names, self._system.dampers, strict=True):
            if direction not in f"{damper.direction or direction}t":
                continue
            place = host.place(damper.at)
            row = place.motion[axis, BASE:]
            level = place.z if label != "floor" and place.z else levels[np.abs(shapes - row).sum(axis=1).argmin()]
            mode = modes[np.abs(np.log(host.frequency[modes] / np.mean(damper.frequency))).argmin()]
            marks.append((float(row[mode] / size[mode]), level, name))
        return figures.annotate(ax, marks)


@v.validated
def modes(system: AnySystem, wind: AnyWind | None = None) -> Modes:
    """Frequencies and damping ratios, in still air or with the air's damping and stiffness in a wind."""
    system = as_system(system)
    poles = upper_poles(assembly_of(system).state_matrix(assembly_of(system).host.aero(wind)))
    frequency, damping = frequency_of(poles), damping_of(poles)
    damping[np.abs(damping) <= NO_DAMPING] = 0.0
    notes = [f"The mode at {f:.4g} Hz is unstable." for f in frequency[damping < 0]]
    if count := assembly_of(system).host.corrections:
        notes.append(f"The highest {count} modes are static corrections, and no modes of the structure.")
    return Modes(system, poles, frequency, damping, tuple(notes))
