"""A structure as the package reads it: its modes, and how each place on it moves. It knows of no damper or load."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from tmdctl.errors import KeyedError, ModelError, suggestion
from tmdctl.model import validation as v
from tmdctl.model.span import BASE, DIRECTIONS, Aero, Span
from tmdctl.model.wind import Wind
from tmdctl.numerics.plant import Array

T = TypeVar("T")

_MAIN_SHARE = 0.3  # of a mode's largest motion, from which a direction is one of its main ones
_USUAL_RADIUS = 10.0  # m, at which a twist is set against a sway where the inertia is not known
_TWIN_SPREAD = 0.01  # modes this close in frequency act as one pair
_EVEN = 0.02  # the unevenness of such a pair that still counts as round


def shifted(motion: Array, dx: Any, dy: Any) -> Array:
    """The motion of a point at an offset: ``(x - dy t, y + dx t, t)``."""
    x, y, t = motion[..., 0, :], motion[..., 1, :], motion[..., 2, :]
    return np.stack(np.broadcast_arrays(x - dy * t, y + dx * t, t), axis=-2)


class Place(NamedTuple):
    """Each array has a row for x, y and twist, over the structure's coordinates."""

    motion: Array
    z: float | None = None
    drift: Array | None = None
    slope: Array | None = None
    listed: bool = True  # false for a second name of the same place, which wildcards pass over
    on_axis: bool = True


class Storeys(NamedTuple):
    """Bilinear springs, whose elastic stiffness is in the modes."""

    way: str
    stiffness: Array
    yield_drift: Array
    hardening: Array  # the stiffness after yield, as a share


class Recipe(NamedTuple):
    """The constructor and the arguments that built a structure, from which it is saved."""

    kind: str
    arguments: dict[str, Any]


@dataclass(frozen=True, eq=False)
class Host:
    """Mass-normalised modes. Their coordinates follow the base's five motions in every row."""

    omega: Array
    damping: Array  # a matrix over the modes
    base_mass: Array  # the rows of the mass matrix for the base's motions
    supports: Array  # which base forces are known
    places: Mapping[str, Place]
    span: Span | None
    recipe: Recipe
    continuous: bool = False  # whether any height is a place
    corrections: int = 0  # trailing modes that stand for the static part of those left out
    uncorrected: frozenset[str] = frozenset()  # the forces for which they do not
    cautions: tuple[str, ...] = ()  # what every result on it should say
    yielding: Storeys | None = None
    vertical: str | None = None  # of a structure that lies flat, the direction of gravity
    left_out: Mapping[str, float] = field(default_factory=dict)  # by direction, any known first mode that is, in Hz
    factor: float = 1.0  # by which its frequencies have been detuned
    shared: dict[Hashable, Any] = field(default_factory=dict)  # what detuned copies have in common

    def remembered(self, key: Hashable, work: Callable[[], T]) -> T:
        """For what depends on the shapes alone, and so is worked out once for all detunings."""
        if key not in self.shared:
            self.shared[key] = work()
        found: T = self.shared[key]
        return found

    @property
    def count(self) -> int:
        return len(self.omega)

    @property
    def frequency(self) -> Array:
        return np.asarray(self.omega / (2 * np.pi))

    @property
    def damping_ratios(self) -> Array:
        return np.asarray(np.diag(self.damping) / (2 * self.omega))

    @property
    def mass(self) -> float:
        """In kg, or 0 where the model does not give it."""
        return float(max(self.base_mass[0, 0], self.base_mass[1, 1]))

    @property
    def radius(self) -> float | None:
        """Of gyration about the axis, in metres, where the model gives it."""
        inertia = self.base_mass[BASE - 1, BASE - 1]
        return float(np.sqrt(inertia / self.mass)) if self.mass and inertia else None

    @property
    def height(self) -> float | None:
        return self.span.height if self.span else None

    @property
    def listed(self) -> list[str]:
        """The name of each place, once."""
        return [name for name, place in self.places.items() if place.listed]

    def missing_mass(self, direction: str) -> float:
        axis = "xy".index(direction)
        share = 1 - (self.base_mass[axis, BASE:] ** 2).sum() / self.base_mass[axis, axis]
        return float(share) if share > 1e-9 else 0.0

    @property
    def reach(self) -> Array:
        """The largest ordinate of each mode in each direction."""

        def largest() -> Array:
            motions = [place.motion for place in self.places.values()]
            if self.span and self.continuous:
                motions += list(self.span.motion(np.linspace(0, self.span.height, 97)))
            return np.asarray(np.abs(np.array(motions)[..., BASE:]).max(axis=0))

        return self.remembered("reach", largest)

    @property
    def directions(self) -> tuple[str, ...]:
        return tuple(name for name, reach in zip(DIRECTIONS, self.reach, strict=True) if reach.any())

    def leads(self, offset: tuple[float, float] = (0.0, 0.0)) -> Array:
        """By direction and mode: whether that is a main way in which the mode moves, and no mere coupling."""
        size = self.reach * np.array([[1], [1], [self.radius or _USUAL_RADIUS]])
        felt = size + np.abs([offset[1], offset[0], 0.0])[:, None] * self.reach[2]
        return np.asarray((felt >= _MAIN_SHARE * size.max(axis=0)) & (felt > 0))

    def leading(self, reach: Array) -> Array:
        """Like `leads`, for the modes' largest ordinates in other axes."""
        size = reach * np.array([[1], [1], [self.radius or _USUAL_RADIUS]])
        return np.asarray((size >= _MAIN_SHARE * size.max(axis=0)) & (size > 0))

    def modes_along(self, direction: str) -> list[int]:
        """By rising frequency, those that mainly move that way; failing any, those that move that way at all."""
        axis = DIRECTIONS.index(direction)
        leads = self.leads()[axis]
        chosen = leads if leads.any() else self.reach[axis] > 0
        return [int(mode) for mode in np.argsort(self.omega, kind="stable") if chosen[mode]]

    def modes_across(self, wind: Wind) -> list[int]:
        """Like `modes_along`, for the direction across a wind."""
        reach = np.abs(self.line().facing(wind).strips.motion[..., BASE:]).max(axis=0)
        across, leads = reach[1], self.leading(reach)[1]
        chosen = (across > 0) & (leads if leads.any() else True)
        return [int(mode) for mode in np.argsort(self.omega, kind="stable") if chosen[mode]]

    @cached_property
    def sways_alike(self) -> bool:
        """Whether it responds alike in every direction, as a round tower does, however its twin modes are mixed."""
        x, y, _ = np.array([place.motion[:, BASE:] for place in self.places.values() if place.on_axis]).swapaxes(0, 1)
        near = np.exp(-((np.log(self.omega[:, None] / self.omega) / _TWIN_SPREAD) ** 2))
        whole = near @ (x**2 + y**2).sum(axis=0)
        uneven = np.hypot(near @ (x**2 - y**2).sum(axis=0), near @ (2 * x * y).sum(axis=0))
        sways = self.leads()[:2].any(axis=0)
        return bool(sways.any() and (uneven <= _EVEN * whole)[sways].all())

    def moves(self, row: Array) -> bool:
        """Whether a row of a place's motion touches any mode, beyond the rounding at a node."""
        return bool((np.abs(row[BASE:]) > 1e-9 * self.reach.max(axis=0)).any())

    def only_direction(self) -> str:
        """That of a damper which names none."""
        ways = [name for name in self.directions if name != "t"]
        if self.vertical in ways:
            return str(self.vertical)
        if len(ways) != 1:
            raise KeyedError('direction is needed, since the structure does not move one way only. Give "x" or "y".')
        return ways[0]

    def mode_index(self, mode: int) -> int:
        if v.named("mode", v.counting, mode) > self.count:
            raise KeyedError(f"mode is {mode}, but the structure's modes run from 1 to {self.count}.")
        return mode - 1

    def place(self, at: str | float) -> Place:
        if isinstance(at, str):
            if at not in self.places:
                raise v.refusal(at, f"there is no such place. {suggestion(at, self.places)}")
            return self.places[at]
        if self.span and self.continuous:
            if not 0 <= at <= self.span.height * (1 + 1e-12):
                raise v.refusal(at, f"the structure runs from 0 to {self.span.height:g} m.")
            z = np.array([min(at, self.span.height)], float)
            return Place(self.span.motion(z)[0], float(z[0]), slope=self.span.slope(z)[0])
        if f"{at:g}" not in self.places:
            floors = [name for name in self.places if name.isdigit()]
            cure = f"Floors run from {floors[0]} to {floors[-1]}." if floors else suggestion("", self.places)
            raise v.refusal(at, f"there is no such floor. {cure}")
        return self.places[f"{at:g}"]

    def line(self) -> Span:
        if self.span is None:
            raise ModelError(
                "The structure has no heights and no section, so the wind cannot load it. "
                "Give it storey_height (or heights) and a section, or use line_structure or beam."
            )
        return self.span

    def aero(self, wind: Wind | None) -> Aero | None:
        return None if wind is None else self.line().aero(v.named("wind", v.instance(Wind), wind))

    def with_places(self, places: Mapping[str, Place]) -> "Host":
        return replace(self, places=places, shared={})

    def detuned(self, factor: float) -> "Host":
        """All frequencies scaled through the stiffness; masses, shapes and damping ratios stay."""
        storeys = self.yielding
        if storeys:  # their strength stays
            storeys = storeys._replace(
                stiffness=storeys.stiffness * factor**2, yield_drift=storeys.yield_drift / factor**2
            )
        omega, damping = self.omega * factor, self.damping * factor
        return replace(self, omega=omega, damping=damping, yielding=storeys, factor=self.factor * factor)


def upright(ordinates: Array) -> Array:
    """The sign for each column that makes its largest entry positive; of equal ones, the last."""
    size = np.abs(ordinates)
    largest = len(size) - 1 - (size >= (1 - 1e-9) * size.max(axis=0))[::-1].argmax(axis=0)
    return np.where(ordinates[largest, np.arange(size.shape[1])] < 0, -1.0, 1.0)
