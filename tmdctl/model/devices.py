"""Pendulums and liquids. Each is a damper, a mass that moves with the floor, and a link."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, field, replace
from typing import Annotated, Any, ClassVar

import numpy as np

from tmdctl.errors import KeyedError, ModelError
from tmdctl.model import validation as v
from tmdctl.model.dampers import TMD, Dissipation, Way, Ways, as_linear, as_numbers, ways_of
from tmdctl.model.links import Link, PowerLaw, SomeLinks
from tmdctl.numerics.plant import Array

GRAVITY = 9.80665

_WIDE_SWING = 20.0  # degrees, at which a pendulum is 0.8 % slow
_SHALLOW = 0.1  # depth over length, below which the waves harden and break
_HIGH_WAVE = 0.25  # of the depth
_FIRST_ROOT = 1.8411837813  # of the derivative of Bessel's J1
_ON_A_DIAMETER = 0.2381  # the integral of a round tank's speed, cubed, over a screen

Name = Annotated[str, v.Checked(v.identifier)] | None


@v.spec
class Device(TMD):
    """A damper whose tuning follows from its dimensions."""

    _: KW_ONLY
    frequency: Any = field(init=False)
    inertance: float = field(init=False, default=0.0)
    inerter_to: str = field(init=False, default="ground")

    kind: ClassVar[str]


@v.spec
class Pendulum(Device):
    """What `pendulum` gives."""

    _: KW_ONLY
    length: v.Positive

    kind = "pendulum"

    def __post_init__(self) -> None:
        v.settle(self, frequency=float(np.sqrt(GRAVITY / self.length) / (2 * np.pi)))
        TMD.__post_init__(self)

    def _ways(self, count: int) -> list[Way]:
        return [
            way._replace(length=self.length, links=self.links)
            for way in ways_of(as_linear(self, self.frequency, self.damping), count)
        ]

    def _dimensions(self) -> dict[str, float]:
        return {"length (m)": self.length}

    def _cautions(self, stroke: float) -> list[str]:
        if stroke <= self.length * np.sin(np.radians(_WIDE_SWING)):
            return []
        return [
            f"swings by more than {_WIDE_SWING:g} degrees, which slows it, lifts its mass and loads its cables. "
            "Give it more mass or more damping, or stops."
        ]


@v.validated
def pendulum(
    *,
    mass: v.Positive,
    length: v.Positive | None = None,
    frequency: v.Positive | None = None,
    dashpot: v.NonNegative | None = None,
    damping: Dissipation | None = None,
    links: SomeLinks = (),
    at: v.At = "top",
    direction: Ways | None = None,
    offset: v.Offset = (0.0, 0.0),
    name: Name = None,
    overdamped: v.Flag = False,
) -> Pendulum:
    """A point mass on a rod, exact in its angle. Its stroke, its dashpot and its links are horizontal.

    Give its ``length`` in metres or its ``frequency``, and any ``dashpot`` in N s/m or ``damping``. The rest is as
    for `TMD`.

    Examples
    --------
    >>> round(tmd.pendulum(mass=6.6e5, length=11).frequency, 3)
    0.15
    """
    v.exactly_one(length=length, frequency=frequency)
    length = length or GRAVITY / (2 * np.pi * (frequency or 0.0)) ** 2
    if dashpot is not None:
        v.exactly_one(dashpot=dashpot, damping=damping)
        damping = float(dashpot / (2 * mass * np.sqrt(GRAVITY / length)))
        overdamped = damping >= 1
    place: dict[str, Any] = {"at": at, "direction": direction, "offset": offset, "name": name}
    return Pendulum(mass=mass, length=length, damping=damping or 0.0, links=links, overdamped=overdamped, **place)


@v.spec
class Liquid(Device):
    """Its ``mass`` is the part of the liquid that moves."""

    _: KW_ONLY
    mass: float = field(init=False)
    links: tuple[Link, ...] = field(init=False, default=())
    density: v.Positive = 1000.0

    def __post_init__(self) -> None:
        ways = self._ways(len(self.direction or "x"))
        v.settle(self, mass=ways[0].mass, frequency=as_numbers(np.squeeze([way.omega / (2 * np.pi) for way in ways])))
        TMD.__post_init__(self)

    @property
    def rigid_mass(self) -> float:
        """The rest, in kg, which moves with the floor."""
        return self.total_mass - self.mass

    @property
    def stiffness(self) -> float | Any:
        """The spring in N/m; a pair for a two-way tank."""
        return as_numbers(np.squeeze([way.mass * way.omega**2 for way in self._ways(len(self.direction or "x"))]))

    @property
    def dashpot(self) -> float | Any:
        """Of its linear ``damping``, in N s/m; a pair for a two-way tank."""
        ways = self._ways(len(self.direction or "x"))
        return as_numbers(np.squeeze([2 * way.mass * way.omega * way.damping for way in ways]))

    def _way(self, mass: float, omega: float, damping: float, quadratic: float, gauge: tuple[str, float]) -> Way:
        links = (PowerLaw(coefficient=quadratic, exponent=2),) if quadratic else ()
        return Way(mass, omega, damping, links, rigid=self.total_mass - mass, gauge=gauge)


@v.spec
class LiquidColumn(Liquid):
    """What `liquid_column` gives."""

    _: KW_ONLY
    area: v.Positive
    length: v.Positive
    horizontal: v.Positive
    head_loss: v.NonNegative
    damping: v.NonNegative = 0.0

    kind = "liquid_column"

    def __post_init__(self) -> None:
        if self.horizontal >= self.length:
            raise KeyedError(
                "horizontal must be less than length, which is that of all the liquid, both legs included."
            )
        if self.direction == "xy":
            raise KeyedError('direction is "xy", but a column acts one way. Give each way a column of its own.')
        Liquid.__post_init__(self)

    @property
    def total_mass(self) -> float:
        return self.density * self.area * self.length

    def _ways(self, count: int) -> list[Way]:
        share, omega = self.horizontal / self.length, float(np.sqrt(2 * GRAVITY / self.length))
        quadratic = self.density * self.area * self.head_loss * share**3 / 2
        return [self._way(share**2 * self.total_mass, omega, self.damping, quadratic, ("rise", share))]

    def _linear(self, frequency: Any, damping: Any) -> TMD:
        return replace(self, head_loss=0.0, damping=float(damping), overdamped=bool(damping >= 1))

    def _dimensions(self) -> dict[str, float]:
        sizes = {"length (m)": self.length, "horizontal (m)": self.horizontal, "area (m2)": self.area}
        return sizes | {"head loss": self.head_loss}

    def _cautions(self, stroke: float) -> list[str]:
        legs = (self.length - self.horizontal) / 2
        if (rise := stroke * self.horizontal / self.length) <= legs - min(np.sqrt(self.area / np.pi), legs / 2):
            return []
        return [
            f"{'empties' if rise >= legs else 'all but empties'} a leg: its surface falls into the horizontal pipe, "
            "where the model ends. Give it more liquid, more head loss or a shorter horizontal."
        ]


@v.validated
def liquid_column(
    *,
    area: v.Positive,
    length: v.Positive,
    horizontal: v.Positive,
    head_loss: v.NonNegative,
    density: v.Positive = 1000.0,
    damping: v.NonNegative = 0.0,
    at: v.At = "top",
    direction: Ways | None = None,
    offset: v.Offset = (0.0, 0.0),
    name: Name = None,
    overdamped: v.Flag = False,
) -> LiquidColumn:
    """A U-tube of one ``area``, whose liquid is ``length`` long in all. The signal ``rise_`` is that of one surface.

    The loss of pressure is ``head_loss * density * speed**2 / 2``; some authors leave out the half. ``damping`` is a
    further linear ratio. The structure's mass leaves out all of the liquid.

    Examples
    --------
    >>> column = tmd.liquid_column(area=30, length=12.4, horizontal=8.7, head_loss=8)
    >>> round(column.frequency, 3), round(column.mass / column.total_mass, 2)
    (0.2, 0.49)
    """
    return LiquidColumn(**locals())


def screens_between_the_walls(value: Any) -> tuple[float, ...]:
    positions = v.each(v.number, single=True, empty=True)(value)
    if not all(0 < position < 1 for position in positions):
        raise v.refusal(value, "each screen stands at a fraction of the length, between 0 and 1.")
    return positions


Screens = Annotated[Sequence[float], v.Checked(screens_between_the_walls)]


def rectangular(length: Any, width: Any, depth: Any, density: float, screens: Sequence[float]) -> tuple[Array, ...]:
    """The first sloshing mode: its mass, its rate, its V-squared coefficient for a unit loss, and its wave."""
    kh = np.pi * depth / length
    wave = 4 * np.tanh(kh) / np.pi
    mass = density * length * width * depth * 8 * np.tanh(kh) / (np.pi**2 * kh)
    placing = (np.sin(np.pi * np.array(screens)) ** 3).sum()
    quadratic = density * width * length * (1 / 3 + np.sinh(kh) ** -2) * placing * wave**3 / (2 * np.pi)
    return mass, np.sqrt(GRAVITY * np.pi / length * np.tanh(kh)), quadratic, wave


def _circular(radius: float, depth: float, density: float, screens: Sequence[float]) -> tuple[Any, ...]:
    kh = _FIRST_ROOT * depth / radius
    share = 2 / (_FIRST_ROOT**2 - 1)
    wave = share * _FIRST_ROOT * np.tanh(kh)
    mass = density * np.pi * radius**2 * depth * share * np.tanh(kh) / kh
    quadratic = len(screens) * _ON_A_DIAMETER * density * radius**2 * (1 / 3 + np.sinh(kh) ** -2) * wave**3
    return mass, np.sqrt(GRAVITY * _FIRST_ROOT / radius * np.tanh(kh)), quadratic, wave


@v.spec
class Tank(Liquid):
    """What `tank` gives."""

    _: KW_ONLY
    length: v.Positive | None = None
    width: v.Positive | None = None
    radius: v.Positive | None = None
    depth: v.Positive
    screens: Screens = ()
    loss: v.Positive | None = None
    damping: Dissipation = 0.005

    kind = "tank"

    def __post_init__(self) -> None:
        if (self.length is None) != (self.width is None) or (self.length is None) == (self.radius is None):
            raise ModelError("Give a tank its length and its width, or else its radius.")
        if self.radius and tuple(self.screens) not in ((), (0.5,)):
            raise KeyedError("screens of a round tank are one on its diameter. Give [0.5], or none.")
        if bool(self.screens) != (self.loss is not None):
            raise KeyedError("screens and loss belong together. Give both, as in screens = [0.4, 0.6], loss = 3.")
        Liquid.__post_init__(self)

    @property
    def total_mass(self) -> float:
        area = np.pi * self.radius**2 if self.radius else (self.length or 0.0) * (self.width or 0.0)
        return self.density * area * self.depth

    def _ways(self, count: int) -> list[Way]:
        ways = []
        for axis, damping in enumerate(np.broadcast_to(self.damping, count).tolist()):
            along, across = (self.width, self.length) if axis else (self.length, self.width)
            others = self.depth, self.density, self.screens
            mode = _circular(self.radius, *others) if self.radius else rectangular(along, across, *others)
            mass, omega, quadratic, wave = map(float, mode)
            ways.append(self._way(mass, omega, damping, quadratic * (self.loss or 0.0), ("wave", wave)))
        return ways

    def _linear(self, frequency: Any, damping: Any) -> TMD:
        overdamped = bool(np.max(damping) >= 1)
        return replace(self, screens=(), loss=None, damping=as_numbers(np.asarray(damping)), overdamped=overdamped)

    def _dimensions(self) -> dict[str, float]:
        sizes = {"length (m)": self.length, "width (m)": self.width, "radius (m)": self.radius, "depth (m)": self.depth}
        return {name: size for name, size in (sizes | {"screens' loss": self.loss}).items() if size}

    def _cautions(self, stroke: float) -> list[str]:
        notes, ways = [], self._ways(len(self.direction or "x"))
        longest = 2 * self.radius if self.radius else max([self.length or 0.0, self.width or 0.0][: len(ways)])
        if self.depth < _SHALLOW * longest:
            notes.append(
                f"is a shallow tank, under {_SHALLOW:g} of its length deep. Its waves harden and break, which this "
                "model leaves out. Make it deeper and longer, or test it."
            )
        if stroke * max(way.gauge[1] for way in ways if way.gauge) > _HIGH_WAVE * self.depth:
            notes.append(
                f"has a wave that is high for its depth, over {_HIGH_WAVE:g} of it. Real crests stand higher than this "
                "model's, so allow more freeboard, or give it more water or more screens."
            )
        return notes


@v.validated
def tank(
    *,
    length: v.Positive | None = None,
    width: v.Positive | None = None,
    radius: v.Positive | None = None,
    depth: v.Positive,
    screens: Screens = (),
    loss: v.Positive | None = None,
    damping: Dissipation = 0.005,
    density: v.Positive = 1000.0,
    at: v.At = "top",
    direction: Ways | None = None,
    offset: v.Offset = (0.0, 0.0),
    name: Name = None,
    overdamped: v.Flag = False,
) -> Tank:
    """A rectangular or round tank, in its first sloshing mode. The signal ``wave_`` is the height at its wall.

    ``length`` is along the motion, or along x if it acts both ways. ``screens`` stand at those fractions of it, each
    with a pressure ``loss`` coefficient. ``damping`` is a further linear ratio. The structure's mass leaves out all
    of the liquid.

    Examples
    --------
    >>> round(tmd.tank(length=11, width=14, depth=2.15, screens=[0.4, 0.6], loss=3).frequency, 3)
    0.197
    """
    return Tank(**locals())


DEVICES: dict[str, Callable[..., TMD]] = {"pendulum": pendulum, "liquid_column": liquid_column, "tank": tank}
