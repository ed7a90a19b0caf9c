"""The complex modes of a system."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy.optimize import linear_sum_assignment

from tmdctl.analysis.outputs import along_height
from tmdctl.display import figures
from tmdctl.display.sheets import Result, Sheet, percent
from tmdctl.model import validation as v
from tmdctl.model.assembly import Assembly
from tmdctl.model.span import BASE, DIRECTIONS
from tmdctl.model.system import AnySystem, System, as_system, assembly_of
from tmdctl.model.wind import AnyWind
from tmdctl.numerics.plant import Array
from tmdctl.numerics.poles import NO_DAMPING, damping_of, frequency_of, one_of_each_pair
from tmdctl.numerics.sampled import true_poles

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PART = 0.02  # of a pole, from which a bare mode takes part in it
_DRAWN_HEIGHTS = 121  # enough for a smooth curve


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
        return [Sheet("Modes", ["lowest", "frequency (Hz)", "damping"], rows)]

    def plot(self, ax: "Axes | None" = None, *, direction: str | None = None, count: int = 3) -> "Axes":
        """The first bare shapes in one direction, each with a largest ordinate of 1, and each damper on its own."""
        assembly = assembly_of(self._system)
        host = assembly.host
        direction = v.named("direction", v.choice(*host.directions), direction or host.directions[0])
        levels, shapes, label = _shapes_along(assembly, direction)
        drawn = np.flatnonzero(shapes.any(axis=0))[:count]
        size = np.abs(shapes).max(axis=0)
        curves = [
            figures.Curve(shapes[:, i] / size[i], levels, f"mode {i + 1}, {host.frequency[i]:.3g} Hz") for i in drawn
        ]
        flat = bool(host.vertical)
        ax = figures.profiles(ax, curves, f"shape in {direction} (largest ordinate 1)", label, flat=flat, **{"": 0.0})

        marks = []
        for name, damper in zip(self._system.names, self._system.dampers, strict=True):
            if direction != "t" and direction not in (damper.direction or host.only_direction()):
                continue
            place = host.place(damper.at)
            ordinates = place.motion[DIRECTIONS.index(direction), BASE:]
            nearest = np.abs(shapes - ordinates).sum(axis=1).argmin()
            level = place.z if label.endswith("(m)") and place.z else levels[nearest]
            mistuning = np.abs(np.log(host.frequency[drawn] / (np.mean(damper.frequency) or host.frequency[0])))
            mode = drawn[mistuning.argmin()]
            ordinate = float(ordinates[mode] / size[mode])
            marks.append((level, ordinate, name) if flat else (ordinate, level, name))
        return figures.annotate(ax, marks)


def _shapes_along(assembly: Assembly, direction: str) -> tuple[list[float], Array, str]:
    """Levels from the base up, the bare shapes by level and mode, and what a level is."""
    host = assembly.host
    axis = DIRECTIONS.index(direction)
    names, levels, label = along_height(assembly, f"disp_{direction}")
    if host.continuous:
        z = np.linspace(0, host.line().height, _DRAWN_HEIGHTS)
        return z.tolist(), host.line().motion(z)[:, axis, BASE:], label
    places = [host.places[name.removeprefix(f"disp_{direction}_")] for name in names]
    rows = [place.motion[axis, BASE:] for place in places]
    if host.vertical:
        return levels, np.array(rows), label
    return [0.0, *levels], np.array([np.zeros(host.count), *rows]), label


@v.validated
def modes(system: AnySystem, wind: AnyWind | None = None) -> Modes:
    """Frequencies and damping ratios, in still air or with the air's damping and stiffness in a wind.

    Examples
    --------
    A damper splits the mode in two, and shares its damping with both.

    >>> tower = tmd.sdof(mass=1e5, frequency=1, damping=0.02)
    >>> damper = tmd.TMD(mass=2e3, frequency=0.98, damping=0.08)
    >>> result = tmd.modes(tmd.System(tower, [damper]))
    >>> result.frequency.round(2), result.damping.round(2)
    (array([0.93, 1.06]), array([0.05, 0.05]))
    """
    system = as_system(system)
    assembly = assembly_of(system)
    host = assembly.host
    assembly.require_no_level()
    poles = one_of_each_pair(assembly.poles(host.aero(wind)))
    if not assembly.links.sprung.all():  # rounding splits a double pole at the origin
        poles[np.abs(poles) < 1e-6 * host.omega.min()] = 0.0
    frequency, damping = frequency_of(poles), damping_of(poles)
    damping[np.abs(damping) <= NO_DAMPING] = 0.0
    notes = list(host.cautions)
    notes += [f"The mode at {f:.4g} Hz is unstable." for f in frequency[damping < 0]]
    if not system.controller and not assembly.links.sprung.all():
        notes.append("A damper with no spring is free while no controller holds it, which gives poles at the origin.")
    if host.corrections:
        notes.append(f"The highest {host.corrections} modes are static corrections, and no modes of the structure.")
    return Modes(system, poles, frequency, damping, tuple(notes))


def poles_by_mode(assembly: Assembly) -> dict[int | None, list[complex]]:
    """One of each pair, under the index of the bare mode that takes most part in it; under None if none does.

    Each mode has at least its own pole, so that twin modes get one each.
    """
    small, count = assembly.at_small_motions(), assembly.host.count
    values, vectors = np.linalg.eig(small.state_matrix())
    parts = np.abs(vectors * np.linalg.pinv(vectors).T)
    size = count + len(assembly.labels)
    shares = (parts[:count] + parts[size : size + count]) / (parts.sum(axis=0) + 1e-300)
    poles = true_poles(values, small.period) if small.period else values + 0j
    kept = np.flatnonzero(poles.imag >= 0)
    kept = kept[np.argsort(np.abs(poles[kept]))]
    owners = dict(zip(*linear_sum_assignment(shares[:, kept].T, maximize=True), strict=True))
    found: dict[int | None, list[complex]] = {}
    for index, pole in enumerate(kept):
        main = int(shares[:, pole].argmax()) if shares[:, pole].max() > _PART else None
        found.setdefault(int(owners[index]) if index in owners else main, []).append(complex(poles[pole]))
    return found
