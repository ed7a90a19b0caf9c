"""A tuned mass damper. It knows nothing of the structure that carries it."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, field
from typing import Annotated, Any, NamedTuple

import numpy as np

from tmdctl.errors import KeyedError, ModelError
from tmdctl.model import validation as v
from tmdctl.model.links import Link, SomeLinks

# Only a two-way damper has a pair, so to a type checker each is a float that may be something else.
Tuning = Annotated[float | Any, v.Checked(v.one_or_each(v.positive), "float | tuple[float, float]")]
Dissipation = Annotated[float | Any, v.Checked(v.one_or_each(v.non_negative), "float | tuple[float, float]")]
Ways = Annotated[str, v.Checked(v.choice("x", "y", "xy"))]


def as_numbers(values: Any) -> Any:
    """One float, or a tuple of them."""
    return float(values) if np.ndim(values) == 0 else tuple(values.tolist())


class Way(NamedTuple):
    """One direction of a damper, as the equations take it."""

    mass: float
    omega: float  # 0 without a spring
    damping: float
    links: tuple[Link, ...] = ()
    rigid: float = 0.0  # the mass that moves with the floor
    length: float = 0.0  # of a pendulum
    gauge: tuple[str, float] | None = None  # a further signal, and its ratio to the stroke
    dashpot: float = 0.0  # in N s/m, where there is no spring to refer a damping ratio to


@v.spec
class TMD:
    """A mass on a spring and a dashpot.

    Parameters
    ----------
    mass
        In kg.
    frequency, damping
        Of the damper on a fixed support, in Hz and as a ratio of critical. With ``direction="xy"``, each is
        one value or a pair.
    at
        A floor number, a height in metres on a line structure, or a place's name.
    direction
        ``"x"``, ``"y"`` or ``"xy"``. It may be left out where the structure moves one way. A one-way
        damper rides with the structure the other way, and its mass counts there.
    offset
        ``(dx, dy)`` from the place, in metres.
    name
        In signal names; ``tmd1``, ``tmd2``, ... by default.
    inertance, inerter_to
        An inerter, in kg, from the mass to ``"ground"`` or to another place. ``frequency`` and ``damping``
        then refer to ``mass + inertance``, and ``mass`` may be zero.
    overdamped
        Confirms that a damping of 1 or more is meant, and is not a percentage.
    links
        Any of `PowerLaw`, `Friction` and `Stop`, which act beside the spring and the dashpot.

    Examples
    --------
    >>> damper = tmd.TMD(mass=1000, frequency=1, damping=0.1)
    >>> round(damper.stiffness), round(damper.dashpot)
    (39478, 1257)
    """

    _: KW_ONLY
    mass: v.NonNegative
    frequency: Tuning
    damping: Dissipation
    at: v.At = "top"
    direction: Ways | None = None
    offset: v.Offset = (0.0, 0.0)
    name: Annotated[str, v.Checked(v.identifier)] | None = None
    inertance: v.NonNegative = 0.0
    inerter_to: v.At = "ground"
    overdamped: v.Flag = False
    links: SomeLinks = ()

    def __post_init__(self) -> None:
        v.named("mass", v.positive, self.mass + self.inertance)
        for key, values in (("frequency", self.frequency), ("damping", self.damping)):
            if isinstance(values, tuple) and (self.direction != "xy" or len(values) != 2):
                raise KeyedError(f'{key} must be one number, or a pair with direction = "xy".')
        if not self.overdamped:
            v.named("damping", v.one_or_each(v.damping_ratio), self.damping)
        if self.inerter_to != "ground" and not self.inertance:
            raise KeyedError("inerter_to needs an inertance, in kg.")

    @property
    def total_mass(self) -> float:
        """In kg. Of a liquid damper it is all the liquid, of which only ``mass`` moves."""
        return self.mass

    def _ways(self, count: int) -> list[Way]:
        frequencies, dampings = (np.broadcast_to(each, count).tolist() for each in (self.frequency, self.damping))
        return [
            Way(self.mass, 2 * np.pi * f, ratio, self.links) for f, ratio in zip(frequencies, dampings, strict=True)
        ]

    def _linear(self, frequency: Any, damping: Any) -> "TMD":
        place = {key: getattr(self, key) for key in ("at", "direction", "offset", "name", "inertance", "inerter_to")}
        return designed(self.mass, frequency, damping, **place)

    def _dimensions(self) -> dict[str, float]:
        return {}

    def _cautions(self, stroke: float) -> list[str]:
        return []

    @property
    def stiffness(self) -> float | Any:
        """The spring in N/m; a pair where the frequency is one."""
        return as_numbers((self.mass + self.inertance) * (2 * np.pi * np.asarray(self.frequency)) ** 2)

    @property
    def dashpot(self) -> float | Any:
        """The dashpot in N s/m; a pair where the frequency or the damping is one."""
        return as_numbers(4 * np.pi * (self.mass + self.inertance) * np.multiply(self.frequency, self.damping))

    @staticmethod
    def from_constants(
        *, mass: float, stiffness: float | Sequence[float], dashpot: float | Sequence[float], **others: Any
    ) -> "TMD":
        """From a spring in N/m and a dashpot in N s/m. With no spring it is a mass driver, for a controller.

        Other keywords are those of `TMD`.
        """
        if mixed := others.keys() & {"frequency", "damping"}:
            raise ModelError(f"Give stiffness and dashpot, or frequency and damping; {mixed.pop()} mixes the two.")
        inertance = v.named("inertance", v.non_negative, others.get("inertance", 0.0))
        inertia = v.named("mass", v.positive, v.named("mass", v.non_negative, mass) + inertance)
        k = np.asarray(v.named("stiffness", v.one_or_each(v.non_negative), stiffness))
        c = np.asarray(v.named("dashpot", v.one_or_each(v.non_negative), dashpot))
        if not k.any() and c.size == 1:
            return MassDriver(mass=mass, rail=float(c.item()), **others)
        v.named("stiffness", v.one_or_each(v.positive), stiffness)
        if {k.size, c.size} - {1, 2}:
            raise ModelError('stiffness and dashpot are each one number, or a pair with direction = "xy".')
        return designed(mass, np.sqrt(k / inertia) / (2 * np.pi), c / (2 * np.sqrt(k * inertia)), **others)


@v.spec
class MassDriver(TMD):
    """A mass with no spring, which only a controller keeps in place."""

    _: KW_ONLY
    frequency: float = field(init=False, default=0.0)
    damping: float = field(init=False, default=0.0)
    rail: v.NonNegative = 0.0  # its dashpot

    @property
    def dashpot(self) -> float:
        return self.rail

    def _ways(self, count: int) -> list[Way]:
        return [Way(self.mass, 0.0, 0.0, self.links, dashpot=self.rail)] * count


def ways_of(damper: TMD, count: int) -> list[Way]:
    return damper._ways(count)  # noqa: SLF001 - the one way in


def as_linear(damper: TMD, frequency: Any, damping: Any) -> TMD:
    """With that tuning and damping in the place of its own and of all its links."""
    return damper._linear(frequency, damping)  # noqa: SLF001 - the one way in


def dimensions_of(damper: TMD) -> dict[str, float]:
    """For a maker, each named with its unit."""
    return damper._dimensions()  # noqa: SLF001 - the one way in


def cautions_of(damper: TMD, stroke: float) -> list[str]:
    """Where that peak stroke is beyond its physical limits. Each continues a sentence that starts with its name."""
    return damper._cautions(stroke)  # noqa: SLF001 - the one way in


def designed(mass: float, frequency: Any, damping: Any, **others: Any) -> TMD:
    """A damper whose damping was computed, and so cannot be a percentage by mistake."""
    others["overdamped"] = bool(np.max(damping) >= 1)
    return TMD(
        mass=mass, frequency=as_numbers(np.asarray(frequency)), damping=as_numbers(np.asarray(damping)), **others
    )
