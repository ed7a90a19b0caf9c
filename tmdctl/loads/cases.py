"""What every load is to the rest of the package: a list of cases, each of which one solver can solve."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from typing import ClassVar, NamedTuple

from tmdctl.display.parts import Part
from tmdctl.display.sheets import Cell
from tmdctl.errors import KeyedError, ModelError
from tmdctl.model.host import Host
from tmdctl.model.span import Aero
from tmdctl.model.system import Source
from tmdctl.model.wind import Wind
from tmdctl.numerics.resolution import Texture

Speeds = tuple[float, float]
WorstPeak = Callable[[str], float]
"""From an output's name or a wildcard to its largest peak over a case's speeds; infinite where unstable."""


class Load:
    """What a user holds: a spectrum, a record or an envelope. `cases_of` opens it."""

    def _cases(self) -> tuple["LoadCase", ...]:
        raise NotImplementedError


@dataclass(frozen=True)
class LoadCase(Load):
    """One case of a load. As it stands this is still air, and each family of load overrides what it changes.

    Cases that are equal have the same response, whatever their names and their ranges of speed.
    """

    name: str = field(default="", compare=False, kw_only=True)
    speeds: Speeds | None = field(default=None, compare=False, kw_only=True)
    """The range of wind speeds that it stands for, of which the worst counts."""

    family: ClassVar[str] = ""
    """The key of its solver in ``analysis/solvers.py``."""

    many_optima: ClassVar[bool] = False
    """Whether a response to it is a bumpy function of the dampers, as under records."""

    is_harmonic: ClassVar[bool] = False
    """Whether a link is linearised as under a sine, and not as under a Gaussian motion."""

    is_averaged: ClassVar[bool] = True
    """Whether a metric may take the mean of its members. In a search, those of a swept case are its highest tops."""

    roughness: ClassVar[float] = 0.0
    """The share by which a figure may jump between two designs that are all but the same."""

    def _cases(self) -> tuple["LoadCase", ...]:
        return (self,)

    @property
    def members(self) -> tuple[str, ...]:
        """The names of the runs that it is solved for at once. Only a list of records has several."""
        return ("",)

    def among(self, members: tuple[int, ...]) -> "LoadCase":
        """With those members alone."""
        return self

    @property
    def ingredients(self) -> frozenset[Hashable]:
        """The simple loads that it is made of."""
        return frozenset()

    @property
    def wind(self) -> Wind | None:
        """The wind whose speed `at_speed` changes."""
        return None

    def at_speed(self, speed: float) -> "LoadCase":
        return self

    @property
    def at_usual_level(self) -> "LoadCase | None":
        """A case that has a response, and that tells how far this one moves a damper."""
        return self if self.family else None

    @property
    def angle(self) -> float | None:
        """Of its wind, in degrees."""
        return self.wind.angle if self.wind else None

    def at_angle(self, angle: float) -> "LoadCase":
        raise ModelError("Only Buffeting, Wake and VortexShedding turn. Give the other loads an envelope of their own.")

    def stricter(self, host: Host) -> "Stricter | None":
        """The same case by a model that is known to be safer, if there is one."""
        return None

    def turned(self, host: Host, angle: float) -> "LoadCase | None":
        """With the wind at that angle, if the structure is one that any wind meets alike."""
        return None

    @property
    def resonant(self) -> bool:
        """Whether it is worst at a speed that goes with the structure's frequencies."""
        return False

    def resonant_speeds(self, host: Host) -> list[float]:
        return []

    @property
    def usual_speeds(self) -> Speeds | None:
        """Resonance lies at some speed below the design wind, so one speed would miss it."""
        return (0.0, self.wind.speed) if self.resonant and self.wind and self.wind.speed else None

    @property
    def aeroelastic_wind(self) -> Wind | None:
        """The wind whose quasi-steady damping and stiffness come with it."""
        return None

    def aero(self, host: Host) -> Aero | None:
        """The air in which a system must be stable to have a response."""
        return host.aero(self.aeroelastic_wind)

    def aero_at_rest(self, host: Host) -> Aero | None:
        """The air at small amplitude, in which a system may be unstable and yet have a response."""
        return self.aero(host)

    @property
    def differentiable(self) -> bool:
        """Whether its solver carries the derivatives of stepped dampers."""
        return True

    def texture(self, source: Source) -> Texture:
        """Its narrow features, which a search over detuning or speed must not step over."""
        return Texture()

    def assumptions(self, source: Source) -> list[str]:
        """Sentences for a report."""
        return []

    def description(self, host: Host) -> dict[str, Cell]:
        """What was read, by column, for a table with a row for each case."""
        return {}

    def review(self, host: Host, bare: WorstPeak, damped: WorstPeak) -> Part:
        """What it has to add to its own section of a report, such as a code's estimate."""
        return Part()


class Stricter(NamedTuple):
    """``warning`` is for a check that fails under that case, with fields for the ``check`` and its ``value``."""

    case: LoadCase
    warning: str


@dataclass(frozen=True)
class SteadyWind(LoadCase):
    """The air's damping and stiffness, and no excitation. Without a wind it is still air."""

    air: Wind | None = None

    @property
    def aeroelastic_wind(self) -> Wind | None:
        return self.air


def cases_of(load: Load, speeds: Speeds | None = None) -> tuple[LoadCase, ...]:
    """With ``speeds``, each case that has a wind stands for that range."""
    cases = load._cases()  # noqa: SLF001 - the one way in
    if speeds is None:
        return cases
    if not any(case.wind for case in cases):
        raise KeyedError("speeds need a wind load, such as Buffeting, Wake or VortexShedding.")
    tops = {case.speeds[1] if case.speeds else case.wind.speed or 0.0 for case in cases if case.wind}
    if len(tops) > 1 and speeds[1] < max(tops):
        raise KeyedError(
            f"speeds end at {speeds[1]:g} m/s, but the load's cases have their own, up to {max(tops):g} m/s, which "
            "would go unchecked. Give the range to the wind load inside the envelope, or end it higher."
        )
    return tuple(replace(case, speeds=speeds) if case.wind else case for case in cases)
