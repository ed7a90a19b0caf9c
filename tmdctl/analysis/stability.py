"""Galloping and divergence by quasi-steady theory. This is no flutter method."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from tmdctl.display import figures
from tmdctl.display.sheets import Result, Sheet
from tmdctl.model import validation as v
from tmdctl.model.assembly import Assembly
from tmdctl.model.span import BASE, Aero
from tmdctl.model.system import AnySystem, System, as_system, assembly_of
from tmdctl.model.wind import AnyWind, Wind
from tmdctl.numerics.plant import Array
from tmdctl.numerics.poles import damping_of, frequency_of
from tmdctl.numerics.tracking import Curved, Locus, Quadratic

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SCALE = 50.0  # m/s; any speed serves, and a usual one rounds least
_GRID = 201  # speeds, enough for a smooth curve
_JUST_INSIDE = 1e-6  # of a window's width: at its very start, the unstable pole does not lead yet
_ROUNDING = 1e-9  # a damping ratio that is no further below zero is that of an undamped mode
_CLEAR_OF_RESONANCE = 1.5  # times the speed of vortex resonance, by EN 1991-1-4
_LEAST_AXIS = 5.0  # % of damping either side of zero, before the axis cuts a curve off


def locus(assembly: Assembly, wind: Wind) -> Locus:
    return locus_under(assembly, partial(assembly.host.line().aero, wind))


def locus_under(assembly: Assembly, aero: Callable[[Array | float], Aero]) -> Locus:
    """Of small motions. Unless a loop is sampled, the state matrix is quadratic in the level, such as a speed."""
    small = assembly.at_small_motions()
    if small.period:
        return Curved(lambda level: small.state_matrix(aero(level)))
    back, still, forth = (small.state_matrix(aero(level)) for level in (-_SCALE, 0.0, _SCALE))
    return Quadratic(still, (forth - back) / (2 * _SCALE), ((forth - still) + (back - still)) / (2 * _SCALE**2))


def small_motion_warnings(assembly: Assembly) -> list[str]:
    notes = []
    if assembly.laws is not None and assembly.laws.need_a_level.any():
        notes.append(
            "This is of small motions, where a power law above exponent 1 gives no damping, and friction or a lower "
            "exponent holds its damper still. Larger motions may settle: check the response too."
        )
    if assembly.semi_active.any():
        notes.append("This is of small motions with each semi-active dashpot at its lowest, and not under its law.")
    if assembly.controller and assembly.controller.max_force:
        notes.append("This is of small motions, within the force limit. A large one may grow once that is reached.")
    return notes


class Window(NamedTuple):
    """A range of reference speeds, in m/s, in which the system is unstable. An open one ends at infinity."""

    start: float
    end: float


@dataclass(frozen=True, eq=False, repr=False)
class Stability(Result):
    """Where a system is unstable, by the wind's speed at its reference height.

    Attributes
    ----------
    speed
        The first onset in m/s, or infinity if there is none up to ``max_speed``.
    kind, frequency
        ``"galloping"``, ``"divergence"``, ``"still air"`` or None, and the unstable mode's frequency in Hz.
    unstable, kinds
        Every window ``(start, end)``, and how each starts.
    """

    _system: System
    _wind: Wind
    _locus: Locus
    max_speed: float
    speed: float
    kind: str | None
    frequency: float | None
    unstable: list[Window]
    kinds: list[str]
    warnings: tuple[str, ...]

    @cached_property
    def divergence(self) -> float:
        """The speed at which the stiffness is lost, even inside a window of galloping; infinity if none."""
        speed = self._locus.singular_speed()
        return speed if speed <= self.max_speed else np.inf

    @cached_property
    def speeds(self) -> Array:
        """The grid of `poles` and `damping`, which holds the ends of every window."""
        marks: list[float] = []
        for start, end in self.unstable:
            marks.append(start)
            if end < np.inf:
                marks += [(start + end) / 2, end]
        return np.unique([*np.linspace(0, self.max_speed, _GRID), *marks])

    @cached_property
    def poles(self) -> Array:
        """In rad/s, with a row for each speed and a column that follows each mode from still air."""
        return self._locus.branches(self.speeds)

    @property
    def damping(self) -> Array:
        return damping_of(self.poles)

    @property
    def frequencies(self) -> Array:
        return frequency_of(self.poles)

    def _sheets(self) -> list[Sheet]:
        rows = [
            (kind, start, end if end < np.inf else f"beyond {self.max_speed:g}")
            for kind, (start, end) in zip(self.kinds, self.unstable, strict=True)
        ]
        none = [(f"none up to {self.max_speed:g} m/s", None, None)]
        return [Sheet("Instability in wind", ["kind", "from (m/s)", "to (m/s)"], rows or none)]

    def _poles_that_matter(self, most: int) -> int:
        """Up to the first that grows, or else the lowest, with its neighbours. Higher ones would squash the plot."""
        f, grows = self.frequencies[0], self.poles.real > 1e-9 * np.abs(self.poles)
        first = grows[grows.any(axis=1).argmax()].argmax()
        return max(min(int((f <= 1.6 * f[first]).sum()), most), int(first) + 1)

    def plot(self, ax: "Axes | None" = None, *, kind: str = "damping", count: int = 6) -> "Axes":
        """The first modes' damping against speed with the onset marked or, with ``kind="locus"``, their poles."""
        root_locus = v.named("kind", v.choice("damping", "locus"), kind) == "locus"
        bare = None
        curves = []
        if root_locus:
            count = self._poles_that_matter(count)
        if self._system.dampers or self._system.controller:
            bare = stability(self._system.bare(), self._wind, max_speed=self.max_speed)
            curves += _curves(
                bare,
                max(count - len(self._system.dampers), 1) if root_locus else count,
                root_locus=root_locus,
                bare=True,
            )
        curves += _curves(self, count, root_locus=root_locus, bare=False)
        if root_locus:
            ax = figures.lines(ax, curves, "real part (1/s)", "imaginary part (rad/s)", verticals={"": 0.0})
            in_still_air = self.poles[0, :count]
            ax.plot(in_still_air.real, in_still_air.imag, "kx")
            reach = max(2.5 * np.abs(in_still_air.real).max(), 0.05 * np.abs(in_still_air).max())
            ax.set_xlim(max(ax.get_xlim()[0], -reach), min(ax.get_xlim()[1], reach / 2))
            return ax

        onsets = {f"onset, {self.speed:.4g} m/s": self.speed}
        if bare is not None:
            onsets[f"bare onset, {bare.speed:.4g} m/s"] = bare.speed
        ax = figures.lines(ax, curves, "wind speed (m/s)", "damping (%)", verticals=onsets, horizontals={"": 0.0})
        low, high = ax.get_ylim()
        most_in_still_air = 100 * self.damping[0, :count].max()
        reach = max(_LEAST_AXIS, 2 * most_in_still_air)
        ax.set_ylim(max(low, -reach), min(high, reach))
        return ax


def _curves(result: Stability, count: int, *, root_locus: bool, bare: bool) -> list[figures.Curve]:
    """One for each of the first modes. Those of the bare structure share one label."""
    curves = []
    for mode, poles in enumerate(result.poles.T[:count]):
        label = f"{result.frequencies[0, mode]:.3g} Hz"
        if bare:
            label = figures.BARE if mode == 0 else ""
        if root_locus:
            curves.append(figures.Curve(poles.real, np.abs(poles.imag), label, bare=bare))
        else:
            curves.append(figures.Curve(result.speeds, 100 * damping_of(poles), label, bare=bare))
    return curves


@v.validated
def stability(
    system: AnySystem, wind: AnyWind, *, max_speed: v.Positive = 200.0, strouhal: v.Positive = 0.1
) -> Stability:
    """Every range of speeds up to ``max_speed`` in which the system gallops or diverges.

    Only the wind's profile and density are used. ``strouhal`` serves the warning for an onset near vortex
    resonance; the default suits sharp-edged sections, and warns soonest.

    Examples
    --------
    Den Hartog's onset is ``4 m damping omega / (density width |cd + dcl|)``.

    >>> mode = tmd.Mode(frequency=1, damping=0.01, y=tmd.Power(1))
    >>> mast = tmd.line_structure(height=30, mass=500, modes=[mode], section=tmd.Section(1, cd=2, dcl=-4.7))
    >>> result = tmd.stability(mast, tmd.Wind(exponent=0))
    >>> result.kind, round(result.speed, 1)
    ('galloping', 37.2)
    """
    system = as_system(system)
    assembly = assembly_of(system)
    path = locus(assembly, wind)
    windows = [Window(*window) for window in path.windows(max_speed)]
    poles = [_unstable_pole(path, window, max_speed) for window in windows]
    kinds = ["galloping" if pole.imag else "divergence" for pole in poles]
    notes = [*assembly.host.cautions, *small_motion_warnings(assembly)]
    if not assembly.host.leads()[1:].any():
        notes.append("No mode moves across the wind or twists, so galloping and divergence are not checked.")
    if not windows:
        return Stability(system, wind, path, max_speed, np.inf, None, None, windows, kinds, tuple(notes))

    speed = windows[0].start
    frequency = abs(poles[0].imag) / (2 * np.pi)
    if speed == 0 and _unstable_in_still_air(path):
        kinds[0] = "still air"
    if kinds[0] == "galloping":
        notes += _near_resonance(system, wind.at_speed(speed), frequency, strouhal)
    return Stability(system, wind, path, max_speed, speed, kinds[0], frequency, windows, kinds, tuple(notes))


def _unstable_pole(path: Locus, window: Window, max_speed: float) -> complex:
    """The one that opens the window."""
    width = min(window.end, max_speed) - window.start
    return path.leading_pole(window.start + _JUST_INSIDE * width)


def _unstable_in_still_air(path: Locus) -> bool:
    damping = damping_of(np.array([path.leading_pole(0.0)]))
    return bool(damping[0] < -_ROUNDING)


def _near_resonance(system: System, wind: Wind, frequency: float, strouhal: float) -> list[str]:
    """EN 1991-1-4 takes galloping and vortex shedding to interact below 1.5 times the speed of resonance."""
    host = assembly_of(system).host
    strips = host.line().facing(wind).strips
    mode = np.abs(host.frequency - frequency).argmin()
    antinode = np.abs(strips.motion[..., BASE + mode]).sum(axis=1).argmax()
    ratio = wind.profile(strips.z[antinode]) * strouhal / (frequency * strips.width[antinode])
    if ratio >= _CLEAR_OF_RESONANCE:
        return []
    return [
        f"Galloping at {wind.speed:.4g} m/s is only {ratio:.2g} times the speed of vortex resonance (Strouhal "
        f"number {strouhal:g}). Quasi-steady theory fails there; confirm the onset in a wind tunnel."
    ]
