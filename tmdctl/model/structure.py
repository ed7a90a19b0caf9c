"""A structure as its user holds it."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Annotated, Any

import numpy as np

from tmdctl.display.sheets import Brief, counted
from tmdctl.errors import ModelError, inside
from tmdctl.model import validation as v
from tmdctl.model.host import Host, Place, shifted
from tmdctl.model.span import BASE, DIRECTIONS
from tmdctl.numerics.plant import Array


@v.spec
class Point:
    """A named place that lies off the axis by ``offset = (dx, dy)`` metres, such as a corner.

    Examples
    --------
    >>> corner = tmd.Point("top", offset=(15, 10))
    >>> building = tmd.shear_building(mass=[1e5], stiffness=[1e8], damping=0.02, points={"corner": corner})
    >>> "acc_x_corner" in tmd.System(building).outputs
    True
    """

    at: v.At = "top"
    _: KW_ONLY
    offset: v.Offset = (0.0, 0.0)


def point(value: Any) -> Point:
    return v.instance(Point)(value) if isinstance(value, Point | Mapping) else Point(value)


Points = Annotated[Mapping[str, Any], v.Checked(v.keyed(point), "Mapping[str, str | float | Point]")]


@dataclass(frozen=True, eq=False, repr=False)
class Structure(Brief):
    """Mass-normalised modes, from `sdof`, `shear_building`, `line_structure`, `beam` or a ``from_*``."""

    _host: Host

    @property
    def frequency(self) -> Array:
        """The undamped frequency of each mode, in Hz."""
        return self._host.frequency

    @property
    def damping(self) -> Array:
        """The damping ratio of each undamped mode, without any coupling between them."""
        return self._host.damping_ratios

    @property
    def mass(self) -> float:
        """The total mass in kg, or 0 where the model does not give it."""
        return self._host.mass

    @property
    def height(self) -> float | None:
        """In metres, where the model has heights."""
        return self._host.height

    @property
    def places(self) -> list[str]:
        """The name of each place, once, as it stands in signal names."""
        return self._host.listed

    def shape(self, at: str | float = "top", direction: str | None = None) -> Array:
        """The ordinate of each mass-normalised mode at a place."""
        direction = v.named("direction", v.choice(*DIRECTIONS), direction or self._host.only_direction())
        with inside("at"):
            return np.array(self._host.place(v.place(at)).motion[DIRECTIONS.index(direction), BASE:])

    def modal_mass(self, mode: int = 1, *, at: str | float = "top", direction: str | None = None) -> float:
        """In kg, with the mode scaled to 1 at a place."""
        ordinate = self.shape(at, direction)[self._host.mode_index(mode)]
        return float(ordinate**-2) if ordinate else np.inf

    def participation(self, direction: str | None = None) -> Array:
        """Each mode's participation factor under ground motion. Its square is the effective mass, in kg."""
        return np.array(self._host.base_mass["xy".index(self._shaken(direction)), BASE:])

    def missing_mass(self, direction: str | None = None) -> float:
        """The share of the mass that the model's modes leave out under ground motion."""
        return self._host.missing_mass(self._shaken(direction))

    def _shaken(self, direction: str | None) -> str:
        direction = v.named("direction", v.choice("x", "y"), direction or self._host.only_direction())
        if not self._host.supports["xy".index(direction)]:
            raise ModelError(
                f"The model does not say how ground motion along {direction} loads it. "
                "Give from_matrices its ground, or from_modes its floor masses or participation."
            )
        return direction

    def __repr__(self) -> str:
        host = self._host
        return f"<{host.recipe.kind}: {counted(host.count, 'mode')}, the lowest at {host.frequency.min():.4g} Hz>"


AnyStructure = Annotated[Structure, v.Checked(v.instance(Structure, "For a system, pass system.structure."))]


def host_of(structure: Structure) -> Host:
    return structure._host  # noqa: SLF001 - the one way in


def with_points(host: Host, points: Mapping[str, Point] | None) -> Structure:
    """The structure, with further named places."""
    places = dict(host.places)
    for name, wanted in (points or {}).items():
        with inside(f"points.{name}"):
            if v.identifier(name) in places:
                raise ModelError("The structure already has a place of that name. Choose another.")
            found = host.place(wanted.at)
        on_axis = not any(wanted.offset)
        has_a_name = any(place.listed and np.array_equal(place.motion, found.motion) for place in places.values())
        drift, slope = (None if rows is None else shifted(rows, *wanted.offset) for rows in (found.drift, found.slope))
        listed = not (has_a_name and on_axis)
        places[name] = Place(shifted(found.motion, *wanted.offset), found.z, drift, slope, listed, on_axis)
    return Structure(host.with_places(places))
