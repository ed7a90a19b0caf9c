"""A structure: its modes, and how each place on it moves. It knows nothing of dampers or loads."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import Annotated, Any, NamedTuple

import numpy as np

from tmdctl.errors import KeyedError, ModelError, inside, suggestion
from tmdctl.model import validation as v
from tmdctl.model.span import BASE, DIRECTIONS, Span
from tmdctl.model.wind import Wind
from tmdctl.numerics.plant import Array

_MAIN_SHARE = 0.3  # of a mode's largest motion, from which a direction is one of its main ones
_USUAL_RADIUS = 10.0  # m, at which a twist is set against a sway where the inertia is not known
_TWIN_SPREAD = 0.01  # modes this close in frequency act as one pair
_EVEN = 0.02  # the unevenness of such a pair that still counts as round


@v.spec
class Point:
    """A named place that lies off the axis by ``offset = (dx, dy)`` metres, such as a corner."""

    at: v.At = "top"
    _: KW_ONLY
    offset: v.Offset = (0.0, 0.0)


def point(value: Any) -> Point:
    return v.instance(Point)(value) if isinstance(value, Point | Mapping) else Point(value)


Points = Annotated[Mapping[str, Any], v.Checked(v.keyed(point))]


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


class Recipe(NamedTuple):
    """The constructor and the arguments that built a structure, from which it is saved."""

    kind: str
    arguments: dict[str, Any]


@dataclass(frozen=True, eq=False, repr=False)
class Structure:
    """Mass-normalised modes, from `sdof`, `shear_building`, `line_structure`, `beam` or a ``from_*``."""

    _omega: Array
    _damping: Array
    _base_mass: Array  # the rows of the mass matrix for the base's motions
    _supports: Array  # which base forces are known
    _places: Mapping[str, Place]
    _span: Span | None
    _recipe: Recipe
    _continuous: bool = False
    _corrections: int = 0  # trailing modes that stand for the static part of those left out
    _uncorrected: frozenset[str] = frozenset()  # the forces for which they do not
    _signals: dict[str, Any] = field(default_factory=dict)

    @property
    def frequency(self) -> Array:
        """The undamped frequency of each mode, in Hz."""
        return np.asarray(self._omega / (2 * np.pi))

    @property
    def damping(self) -> Array:
        """The damping ratio of each undamped mode, without any coupling between them."""
        return np.asarray(np.diag(self._damping) / (2 * self._omega))

    @property
    def mass(self) -> float:
        """The total mass in kg, or 0 where the model does not give it."""
        return float(max(self._base_mass[0, 0], self._base_mass[1, 1]))

    @property
    def height(self) -> float | None:
        """In metres, where the model has heights."""
        return self._span.height if self._span else None

    @property
    def places(self) -> list[str]:
        """The name of each place, once, as it stands in signal names."""
        return [name for name, place in self._places.items() if place.listed]

    def shape(self, at: str | float = "top", direction: str | None = None) -> Array:
        """The ordinate of each mass-normalised mode at a place."""
        direction = direction or self._only_direction()
        row = DIRECTIONS.index(v.named("direction", v.choice(*DIRECTIONS), direction))
        with inside("at"):
            return np.array(self._place(v.place(at)).motion[row, BASE:])

    def modal_mass(self, mode: int = 1, *, at: str | float = "top", direction: str | None = None) -> float:
        """In kg, with the mode scaled to 1 at a place."""
        ordinate = self.shape(at, direction)[self._mode(mode)]
        return float(ordinate**-2) if ordinate else np.inf

    def participation(self, direction: str | None = None) -> Array:
        """Each mode's participation factor under ground motion. Its square is the effective mass, in kg."""
        direction = v.named("direction", v.choice("x", "y"), direction or self._only_direction())
        if not self._supports["xy".index(direction)]:
            raise ModelError(
                f"The model does not say how ground motion along {direction} loads it. "
                "Give from_matrices its ground, or from_modes its floor masses or participation."
            )
        return np.array(self._base_mass["xy".index(direction), BASE:])

    def missing_mass(self, direction: str | None = None) -> float:
        """The share of the mass that the model's modes leave out under ground motion."""
        direction = direction or self._only_direction()
        effective = float((self.participation(direction) ** 2).sum())
        share = 1 - effective / self._base_mass["xy".index(direction), "xy".index(direction)]
        return float(share) if share > 1e-9 else 0.0

    def __repr__(self) -> str:
        return f"<{self._recipe.kind}: {len(self._omega)} modes, the lowest at {self.frequency.min():.4g} Hz>"

    @cached_property
    def _reach(self) -> Array:
        """The largest ordinate of each mode in each direction."""
        motions = [place.motion for place in self._places.values()]
        if self._span and self._continuous:
            motions += list(self._span.motion(np.linspace(0, self._span.height, 97)))
        return np.asarray(np.abs(np.array(motions)[..., BASE:]).max(axis=0))

    @cached_property
    def _directions(self) -> tuple[str, ...]:
        return tuple(name for name, reach in zip(DIRECTIONS, self._reach, strict=True) if reach.any())

    @cached_property
    def _leads(self) -> Array:
        """By direction and mode: whether that is a main way in which the mode moves, and no mere coupling."""
        mass, inertia = self.mass, self._base_mass[-1, BASE - 1]
        radius = np.sqrt(inertia / mass) if mass and inertia else _USUAL_RADIUS
        size = self._reach * np.array([[1], [1], [radius]])
        return np.asarray((size >= _MAIN_SHARE * size.max(axis=0)) & (size > 0))

    def _modes_along(self, direction: str) -> list[int]:
        """By rising frequency, those that mainly move that way; failing any, those that move that way at all."""
        axis = DIRECTIONS.index(direction)
        chosen = self._leads[axis] if self._leads[axis].any() else self._reach[axis] > 0
        return [int(mode) for mode in np.argsort(self._omega, kind="stable") if chosen[mode]]

    @cached_property
    def _sways_alike(self) -> bool:
        """Whether it responds alike in every direction, as a round tower does, however its twin modes are mixed."""
        x, y, _ = np.array([place.motion[:, BASE:] for place in self._places.values() if place.on_axis]).swapaxes(0, 1)
        near = np.exp(-((np.log(self._omega[:, None] / self._omega) / _TWIN_SPREAD) ** 2))
        whole = near @ (x**2 + y**2).sum(axis=0)
        uneven = np.hypot(near @ (x**2 - y**2).sum(axis=0), near @ (2 * x * y).sum(axis=0))
        sways = self._leads[:2].any(axis=0)
        return bool(sways.any() and (uneven <= _EVEN * whole)[sways].all())

    def _moves(self, row: Array) -> bool:
        """Whether a row of a place's motion touches any mode, beyond the rounding at a node."""
        return bool((np.abs(row[BASE:]) > 1e-9 * self._reach.max(axis=0)).any())

    def _only_direction(self) -> str:
        ways = [name for name in self._directions if name != "t"]
        if len(ways) != 1:
            raise KeyedError('direction is needed, since the structure does not move one way only. Give "x" or "y".')
        return ways[0]

    def _mode(self, mode: int) -> int:
        if v.named("mode", v.counting, mode) > len(self._omega):
            raise KeyedError(f"mode is {mode}, but the structure's modes run from 1 to {len(self._omega)}.")
        return mode - 1

    def _place(self, at: str | float) -> Place:
        if isinstance(at, str):
            if at not in self._places:
                raise v.refusal(at, f"there is no such place. {suggestion(at, self._places)}")
            return self._places[at]
        if self._span and self._continuous:
            if not 0 <= at <= self._span.height * (1 + 1e-12):
                raise v.refusal(at, f"the structure runs from 0 to {self._span.height:g} m.")
            z = np.array([min(at, self._span.height)], float)
            return Place(self._span.motion(z)[0], float(z[0]), slope=self._span.slope(z)[0])
        if f"{at:g}" not in self._places:
            floors = [name for name in self._places if name.isdigit()]
            cure = f"Floors run from {floors[0]} to {floors[-1]}." if floors else suggestion("", self._places)
            raise v.refusal(at, f"there is no such floor. {cure}")
        return self._places[f"{at:g}"]

    def _line(self) -> Span:
        if self._span is None:
            raise ModelError(
                "The structure has no heights and no section, so the wind cannot load it. "
                "Give it storey_height (or heights) and a section, or use line_structure or beam."
            )
        return self._span

    def _aero(self, wind: Wind | None) -> Any:
        return None if wind is None else self._line().aero(v.named("wind", v.instance(Wind), wind))

    def _with_points(self, points: Mapping[str, Point] | None) -> "Structure":
        places = dict(self._places)
        for name, wanted in (points or {}).items():
            with inside(f"points.{name}"):
                if v.identifier(name) in places:
                    raise ModelError("The structure already has a place of that name. Choose another.")
                found = self._place(wanted.at)
            on_axis = not any(wanted.offset)
            same = [p for p in places.values() if p.listed and np.array_equal(p.motion, found.motion)]
            motion, drift, slope = (
                part if part is None else shifted(part, *wanted.offset)
                for part in (found.motion, found.drift, found.slope)
            )
            assert motion is not None
            places[name] = Place(motion, found.z, drift, slope, not (same and on_axis), on_axis)
        return replace(self, _places=places, _signals={})

    def _detuned(self, factor: float) -> "Structure":
        """All frequencies scaled through the stiffness; masses, shapes and damping ratios stay."""
        return self._changed(_omega=self._omega * factor, _damping=self._damping * factor)

    def _changed(self, **dynamics: Any) -> "Structure":
        changed = replace(self, **dynamics)
        vars(changed)["_reach"] = self._reach
        return changed


AnyStructure = Annotated[Structure, v.Checked(v.instance(Structure, "For a system, pass system.structure."))]


def upright(ordinates: Array) -> Array:
    """The sign for each column that makes its largest entry positive; of equal ones, the last."""
    size = np.abs(ordinates)
    largest = len(size) - 1 - (size >= (1 - 1e-9) * size.max(axis=0))[::-1].argmax(axis=0)
    return np.where(ordinates[largest, np.arange(size.shape[1])] < 0, -1.0, 1.0)
