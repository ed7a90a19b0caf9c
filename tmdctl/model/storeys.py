"""Structures made of floors: an oscillator, a shear building, or a table of modes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from scipy.linalg import eigh_tridiagonal

from tmdctl.errors import KeyedError, ModelError
from tmdctl.model import validation as v
from tmdctl.model.damping import ByMode, modal_damping
from tmdctl.model.limits import within
from tmdctl.model.profiles import Table
from tmdctl.model.span import BASE, DIRECTIONS, Span, rigid
from tmdctl.model.structure import Place, Points, Recipe, Structure, upright
from tmdctl.model.wind import AnySection, Section
from tmdctl.numerics.plant import Array

ByStorey = Annotated[float | Sequence[float], v.Checked(v.one_or_each(v.positive))]
Direction = Annotated[str, v.Checked(v.choice("x", "y"))]


def by_storey(name: str, values: Any, count: int, of: str) -> Array:
    if np.ndim(values) and len(values) != count:
        raise KeyedError(f"{name} has {len(values)} values, but {of} has {count}. Give as many of each.")
    return np.broadcast_to(np.asarray(values, float), count)


def floors(shapes: Array, z: Array | None, section: Section | None) -> tuple[dict[str, Place], Span | None]:
    """Numbered floors and the line through them, from shapes indexed by floor, direction and mode."""
    if z is None and section is not None:
        raise ModelError("A section needs heights to stand in the wind. Give storey_height (or heights) as well.")
    motion = np.concatenate([rigid(np.zeros(len(shapes)) if z is None else z), shapes], axis=2)
    drift = np.diff(motion, axis=0, prepend=0)
    places = {str(i + 1): Place(motion[i], drift=drift[i]) for i in range(len(shapes))}
    span = None
    if z is not None:
        for name, level, storey in zip(places, z, np.diff(z, prepend=0), strict=True):
            places[name] = places[name]._replace(z=float(level), slope=drift[int(name) - 1] / storey)
        lines: Any = tuple(
            tuple(Table([0, *z], [0, *part]) if part.any() else None for part in mode) for mode in shapes.T
        )
        span = Span(float(z[-1]), lines, np.ones(len(lines)), section._fitted(z[-1]) if section else None)
    return places | {"top": places[str(len(shapes))]._replace(listed=False)}, span


def base_rows(motion: Array, inertia: Array) -> Array:
    """The base's rows of the mass matrix, from masses indexed, like the motion, by point and direction."""
    return np.tensordot(motion[..., :BASE] * inertia[..., None], motion, ((0, 1), (0, 1)))


def _motions(places: Mapping[str, Place]) -> Array:
    return np.array([place.motion for place in places.values() if place.listed])


@v.validated
def shear_building(
    *,
    mass: v.Positives,
    stiffness: v.Positives,
    damping: ByMode | None = None,
    dashpots: Annotated[float | Sequence[float], v.Checked(v.one_or_each(v.non_negative))] | None = None,
    storey_height: ByStorey | None = None,
    section: AnySection | None = None,
    direction: Direction = "x",
    points: Points | None = None,
) -> Structure:
    """Rigid floors joined by storey springs. Lists run from the bottom up.

    Parameters
    ----------
    mass, stiffness
        Of each floor in kg, and of the storey below it in N/m.
    damping
        One ratio for all modes; a list by mode, whose last value repeats; or a `Rayleigh`.
    dashpots
        In N s/m by storey, added to ``damping``. Either may be left out, but not both.
    storey_height, section
        In metres. With both, the building takes wind loads, its shapes being linear between floors.
    direction
        The way that it sways: ``"y"`` is across the wind.
    points
        Further names for floors.
    """
    recipe = Recipe("shear_building", dict(locals()))
    within(len(mass), "modes", "Use from_matrices with modes=.")
    if damping is None and dashpots is None:
        raise KeyedError("damping is missing. Give a ratio such as 0.02, or dashpots; for none, write 0.")
    m, k = np.array(mass), by_storey("stiffness", stiffness, len(mass), "mass")
    squares, vectors = eigh_tridiagonal((k + np.append(k[1:], 0)) / m, -k[1:] / np.sqrt(m[1:] * m[:-1]))
    if squares[0] < 1e-12 * squares[-1]:
        raise ModelError("The storeys differ too much in stiffness or mass to be solved. Check their units.")
    phi = vectors / np.sqrt(m)[:, None]
    phi *= upright(phi)
    omega, drift = np.sqrt(squares), np.diff(phi, axis=0, prepend=0)
    c = by_storey("dashpots", dashpots or 0.0, len(m), "mass")
    z = None if storey_height is None else np.cumsum(by_storey("storey_height", storey_height, len(m), "mass"))

    way = np.eye(3)[DIRECTIONS.index(direction)]
    places, span = floors(way[:, None] * phi[:, None], z, section)
    C = modal_damping(damping or 0.0, omega) + drift.T @ (c[:, None] * drift)
    supports = np.array([*way[:2], *way[:2] * (z is not None), 0], bool)
    base = base_rows(_motions(places), np.outer(m, way))
    return Structure(omega, C, base, supports, places, span, recipe)._with_points(points)


@v.validated
def sdof(*, mass: v.Positive, frequency: v.Positive, damping: v.Damping) -> Structure:
    """An oscillator along x, of ``mass`` kg and ``frequency`` Hz. Its place is ``"top"``, or floor 1."""
    recipe = Recipe("sdof", dict(locals()))
    storey = shear_building(mass=[mass], stiffness=[mass * (2 * np.pi * frequency) ** 2], damping=damping)
    place = storey._places["1"]
    return replace(storey, _places={"top": place, "1": place._replace(listed=False)}, _recipe=recipe)


Columns = Annotated[Any, v.Checked(v.array)]


@v.validated
def from_modes(
    *,
    frequency: v.Positives,
    damping: ByMode,
    modal_mass: ByStorey | None = None,
    x: Columns | None = None,
    y: Columns | None = None,
    t: Columns | None = None,
    mass: ByStorey | None = None,
    inertia: ByStorey | None = None,
    participation: Annotated[Mapping[str, Any], v.Checked(v.keyed(v.vector))] | None = None,
    total_mass: v.Positive | None = None,
    heights: v.Positives | None = None,
    section: AnySection | None = None,
    points: Points | None = None,
) -> Structure:
    """A building from the modes that a finite-element program exports.

    Parameters
    ----------
    frequency, damping
        In Hz by mode, and as for `shear_building`.
    x, y, t
        Shapes at each floor's centre of mass, with a row for each floor from the bottom up, and a column
        for each mode.
    modal_mass
        In kg by mode, for the shapes as they are scaled. It follows from ``mass`` if that is given.
    mass, inertia
        Of each floor, in kg and kg m2. Ground motion and base forces need them, or else ``participation``.
    participation, total_mass
        ``{"x": factors}`` for the shapes as they are scaled, and the building's mass in kg.
    heights, section
        Of each floor above the ground, in metres. With both, the building takes wind loads.
    """
    recipe = Recipe("from_modes", dict(locals()))
    within(len(frequency), "modes", "Keep the lower ones.")
    shapes = _shapes(len(frequency), x=x, y=y, t=t)
    z = None if heights is None else by_storey("heights", heights, len(shapes), "a shape")
    if z is not None and (np.diff(z) <= 0).any():
        raise KeyedError("heights must rise. Give each floor's height above the ground, from the bottom up.")
    lumped = np.stack(
        [
            by_storey(name, values or 0.0, len(shapes), "a shape")
            for name, values in (("mass", mass), ("mass", mass), ("inertia", inertia))
        ],
        axis=1,
    )
    moves = shapes.any(axis=(0, 2))
    computed = np.einsum("fd,fdn->n", lumped, shapes**2) if lumped[:, moves].all() else None
    masses = _modal_masses(modal_mass, computed, len(frequency))
    scale = upright(shapes.reshape(-1, len(masses))) / np.sqrt(masses)
    places, span = floors(shapes * scale, z, section)

    known: Array = np.asarray(lumped.all(axis=0) & moves)
    base = base_rows(_motions(places), lumped)
    supports = np.array([*known[:2], *known[:2] * (z is not None), known[2]], bool)
    for way, factors in (participation or {}).items():
        row = "xy".index(v.named("participation", v.choice("x", "y"), way))
        base[row, BASE:] = by_storey(f"participation.{way}", factors, len(masses), "frequency") * masses * scale
        base[row, row], supports[row] = total_mass or base[row, row], True
        if (base[row, BASE:] ** 2).sum() > 1.02 * base[row, row]:
            raise ModelError("participation needs a total_mass, in kg, no less than the modes' effective masses.")
    omega = 2 * np.pi * np.array(frequency)
    structure = Structure(omega, modal_damping(damping, omega), base, supports, places, span, recipe)
    return structure._with_points(points)


def _shapes(modes: int, **parts: Array | None) -> Array:
    given = {
        name: part.reshape(-1, 1) if modes == 1 and part.ndim < 2 else part
        for name, part in parts.items()
        if part is not None
    }
    if not given:
        raise ModelError("Give the shapes as x, y or t, with a row for each floor and a column for each mode.")
    size = (max(len(np.atleast_1d(next(iter(given.values())))), 1), modes)
    for name, part in given.items():
        if part.shape != size:
            raise KeyedError(
                f"{name} has shape {part.shape}, but it needs a row for each floor and {modes} columns, one a mode."
            )
    shapes = np.stack([given.get(name, np.zeros(size)) for name in parts], axis=1)
    if (still := np.flatnonzero(~shapes.any(axis=(0, 1)))).size:
        raise ModelError(f"Mode {still[0] + 1} is zero everywhere. Give its shape, or leave the mode out.")
    return shapes


def _modal_masses(stated: Any, computed: Array | None, modes: int) -> Array:
    if stated is None:
        if computed is None:
            raise ModelError("Give modal_mass, or each floor's mass (and inertia, where a mode twists).")
        return computed
    masses = by_storey("modal_mass", stated, modes, "frequency")
    if computed is not None and (off := np.flatnonzero(np.abs(np.log(computed / masses)) > 0.25)).size:
        raise KeyedError(
            f"modal_mass[{off[0] + 1}] is {masses[off[0]]:g} kg, but the floor masses and the shape give "
            f"{computed[off[0]]:g}. Check the units and the scaling of the shapes, or leave one of the two out."
        )
    return masses
