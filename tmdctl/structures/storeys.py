"""Structures made of floors: an oscillator, a shear building, or a table of modes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from scipy.linalg import eigh_tridiagonal

from tmdctl.errors import KeyedError, ModelError
from tmdctl.model import validation as v
from tmdctl.model.host import Host, Place, Recipe, Storeys, upright
from tmdctl.model.limits import within
from tmdctl.model.profiles import Table
from tmdctl.model.span import BASE, DIRECTIONS, Span, rigid
from tmdctl.model.structure import Points, Structure, host_of, with_points
from tmdctl.model.wind import AnySection, Section, fitted_section
from tmdctl.numerics.plant import Array
from tmdctl.structures.damping import ByMode, modal_damping
from tmdctl.structures.flat import Vertical, laid_flat
from tmdctl.structures.ordinates import mass_products, overlap_cautions, significant

_MASSES_AGREE = np.exp(0.25)  # floors leave out the columns' own motion, but a wrong unit or scale is off by more
_ROUNDED_FACTORS = 1.02  # effective masses from printed factors may sum to a little over the whole
_AT_A_SUPPORT = 0.1  # of the largest ordinate
_STILL = 1e-8  # no way of scaling makes one mode this much smaller than another

Listed = Annotated[Sequence[float] | Array, v.Checked(v.each(v.positive, single=True), "Sequence[float]")]
ByStorey = Annotated[float | Sequence[float], v.Checked(v.one_or_each(v.positive))]
Direction = Annotated[str, v.Checked(v.choice("x", "y"))]


def by_storey(name: str, values: float | Sequence[float] | Array, count: int, of: str) -> Array:
    if np.ndim(values) and np.size(values) != count:
        raise KeyedError(f"{name} has {np.size(values)} values, but {of} has {count}. Give as many of each.")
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
        storey_heights = np.diff(z, prepend=0)
        for i, name in enumerate(places):
            places[name] = places[name]._replace(z=float(z[i]), slope=drift[i] / (storey_heights[i] or np.inf))
        span = _span_through(shapes, z, section)
    top = places[str(len(shapes))]._replace(listed=False)
    return places | {"top": top}, span


def _span_through(shapes: Array, z: Array, section: Section | None) -> Span:
    def line(ordinates: Array) -> Table | None:
        start = [0] * bool(z[0])  # where it is held
        return Table([*start, *z], [*start, *ordinates]) if ordinates.any() else None

    lines = tuple((line(x), line(y), line(t)) for x, y, t in shapes.T)
    height = float(z[-1])
    return Span(height, lines, np.ones(len(lines)), fitted_section(section, height))


def _supports(known: Array, has_heights: bool) -> Array:
    """Which base forces can be given, from the directions whose inertia is known."""
    x, y, t = known
    return np.array([x, y, x and has_heights, y and has_heights, t], bool)


def base_rows(motion: Array, inertia: Array) -> Array:
    """The base's rows of the mass matrix, from masses indexed, like the motion, by point and direction."""
    return np.tensordot(motion[..., :BASE] * inertia[..., None], motion, ((0, 1), (0, 1)))


def _motions(places: Mapping[str, Place]) -> Array:
    return np.array([place.motion for place in places.values() if place.listed])


@v.validated
def shear_building(
    *,
    mass: Listed,
    stiffness: Listed,
    damping: ByMode | None = None,
    dashpots: Annotated[float | Sequence[float], v.Checked(v.one_or_each(v.non_negative))] | None = None,
    storey_height: ByStorey | None = None,
    section: AnySection | None = None,
    direction: Direction = "x",
    points: Points | None = None,
    yield_force: ByStorey | None = None,
    hardening: Annotated[float | Sequence[float], v.Checked(v.one_or_each(v.fraction))] = 0.0,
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
    yield_force, hardening
        Each storey's strength in N, and its stiffness after yield as a share of the first. The damping stays.

    Examples
    --------
    Two equal storeys have frequencies in the golden ratio to that of one, which is 1 Hz here.

    >>> k = 1e5 * (2 * np.pi) ** 2
    >>> tmd.shear_building(mass=[1e5, 1e5], stiffness=[k, k], damping=0.02).frequency.round(3)
    array([0.618, 1.618])
    """
    recipe = Recipe("shear_building", dict(locals()))
    within(len(mass), "modes", "Use from_matrices with modes=.")
    if damping is None and dashpots is None:
        raise KeyedError("damping is missing. Give a ratio such as 0.02, or dashpots; for none, write 0.")
    m = np.array(mass)
    k = by_storey("stiffness", stiffness, len(m), "mass")
    omega, phi = _chain_modes(m, k)
    yielding = None
    if yield_force is not None:
        strength = by_storey("yield_force", yield_force, len(m), "mass")
        yielding = Storeys(direction, k, strength / k, by_storey("hardening", hardening, len(m), "mass"))
    elif np.any(hardening):
        raise KeyedError("hardening needs a yield_force, in N.")
    c = by_storey("dashpots", dashpots or 0.0, len(m), "mass")
    drift = np.diff(phi, axis=0, prepend=0)
    C = modal_damping(damping or 0.0, omega) + drift.T @ (c[:, None] * drift)

    z = None
    if storey_height is not None:
        z = np.cumsum(by_storey("storey_height", storey_height, len(m), "mass"))
    way = np.eye(3)[DIRECTIONS.index(direction)]
    places, span = floors(way[:, None] * phi[:, None], z, section)
    base = base_rows(_motions(places), np.outer(m, way))
    host = Host(omega, C, base, _supports(way, z is not None), places, span, recipe, yielding=yielding)
    return with_points(host, points)


def _chain_modes(m: Array, k: Array) -> tuple[Array, Array]:
    """Frequencies in rad/s, and mass-normalised shapes as columns."""
    diagonal = (k + np.append(k[1:], 0)) / m
    beside = -k[1:] / np.sqrt(m[1:] * m[:-1])
    squares, vectors = eigh_tridiagonal(diagonal, beside)
    if squares[0] < 1e-12 * squares[-1]:
        raise ModelError("The storeys differ too much in stiffness or mass to be solved. Check their units.")
    phi = vectors / np.sqrt(m)[:, None]
    return np.sqrt(squares), phi * upright(phi)


@v.validated
def sdof(*, mass: v.Positive, frequency: v.Positive, damping: v.Damping) -> Structure:
    """An oscillator along x, of ``mass`` kg and ``frequency`` Hz. Its place is ``"top"``, or floor 1.

    Examples
    --------
    >>> tower = tmd.sdof(mass=1e5, frequency=1, damping=0.02)
    >>> tmd.modes(tower).frequency.round(3)
    array([1.])
    """
    recipe = Recipe("sdof", dict(locals()))
    storey = shear_building(mass=[mass], stiffness=[mass * (2 * np.pi * frequency) ** 2], damping=damping)
    host = replace(host_of(storey), recipe=recipe)
    place = host.places["1"]
    return Structure(host.with_places({"top": place, "1": place._replace(listed=False)}))


Columns = Annotated[Any, v.Checked(v.array, "ArrayLike")]


@v.validated
def from_modes(
    *,
    frequency: Listed,
    damping: ByMode,
    modal_mass: ByStorey | None = None,
    x: Columns | None = None,
    y: Columns | None = None,
    t: Columns | None = None,
    mass: ByStorey | None = None,
    inertia: ByStorey | None = None,
    participation: Annotated[Mapping[str, Any], v.Checked(v.keyed(v.vector))] | None = None,
    total_mass: v.Positive | None = None,
    heights: Annotated[Sequence[float] | Array, v.Checked(v.each(v.non_negative, single=True), "Sequence[float]")]
    | None = None,
    section: AnySection | None = None,
    points: Points | None = None,
    vertical: Vertical = None,
    names: Annotated[Sequence[str], v.Checked(v.each(v.identifier))] | None = None,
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
    vertical, names
        For a floor or a deck: the direction of gravity, and a name for each row, which is then any point on it.
        A deck's ``heights`` are distances along it.

    Examples
    --------
    One straight mode carries ``1.5**2 / 1.25`` of the two floors' masses, and misses a tenth.

    >>> building = tmd.from_modes(frequency=[1], damping=0.02, x=[0.5, 1], mass=1e5)
    >>> round(building.missing_mass(), 3)
    0.1
    """
    recipe = Recipe("from_modes", dict(locals()))
    within(len(frequency), "modes", "Keep the lower ones.")
    shapes = _shapes(len(frequency), x=x, y=y, t=t)
    z = _heights(heights, len(shapes), may_start_at_zero=bool(vertical))
    floor_mass = by_storey("mass", mass or 0.0, len(shapes), "a shape")
    floor_inertia = by_storey("inertia", inertia or 0.0, len(shapes), "a shape")
    lumped = np.stack([floor_mass, floor_mass, floor_inertia], axis=1)
    stated = None if modal_mass is None else by_storey("modal_mass", modal_mass, len(frequency), "frequency")

    shapes = _without_noise(shapes, stated)
    moves = np.asarray(shapes.any(axis=(0, 2)))
    weighed = np.asarray(lumped.all(axis=0))
    products = mass_products(shapes, lumped)
    computed = np.diag(products) if weighed[moves].all() else None
    masses = _modal_masses(stated, computed)
    scale = upright(shapes.reshape(-1, len(masses))) / np.sqrt(masses)
    places, span = floors(shapes * scale, z, section)
    base = base_rows(_motions(places), lumped)
    cautions = () if computed is None else _overlap_cautions(products, base, masses)

    if vertical and z is not None:
        cautions += _extent_cautions(z, shapes)

    supports = _supports(weighed & moves, z is not None)
    for way, factors in (participation or {}).items():
        row = "xy".index(v.named("participation", v.choice("x", "y"), way))
        base[row, BASE:] = by_storey(f"participation.{way}", factors, len(masses), "frequency") * masses * scale
        base[row, row] = total_mass or base[row, row]
        supports[row] = True
        if (base[row, BASE:] ** 2).sum() > _ROUNDED_FACTORS * base[row, row]:
            raise ModelError("participation needs a total_mass, in kg, no less than the modes' effective masses.")
    omega = 2 * np.pi * np.array(frequency)
    host = Host(omega, modal_damping(damping, omega), base, supports, places, span, recipe, cautions=cautions)
    return with_points(laid_flat(_named(host, names) if names else host, vertical), points)


def _named(host: Host, names: Sequence[str]) -> Host:
    """The rows' numbers become second names."""
    rows = host.listed
    if len(set(names)) != len(rows) or len(names) != len(rows) or set(names) & set(host.places):
        raise KeyedError(f'names must give each of the {len(rows)} rows a name of its own, other than "top".')
    by_name = {name: host.places[row] for name, row in zip(names, rows, strict=True)}
    return host.with_places(by_name | {name: place._replace(listed=False) for name, place in host.places.items()})


def _shapes(modes: int, **parts: Array | None) -> Array:
    """Indexed by floor, direction and mode."""
    given = {name: part for name, part in parts.items() if part is not None}
    if not given:
        raise ModelError("Give the shapes as x, y or t, with a row for each floor and a column for each mode.")
    if modes == 1:
        given = {name: part.reshape(-1, 1) if part.ndim < 2 else part for name, part in given.items()}
    first = np.atleast_1d(next(iter(given.values())))
    size = (max(len(first), 1), modes)
    for name, part in given.items():
        if part.shape != size:
            raise KeyedError(
                f"{name} has shape {part.shape}, but it needs a row for each floor and {modes} columns, one a mode."
            )
    return np.stack([given.get(name, np.zeros(size)) for name in parts], axis=1)


def _heights(heights: Sequence[float] | Array | None, count: int, *, may_start_at_zero: bool) -> Array | None:
    if heights is None:
        return None
    z = by_storey("heights", heights, count, "a shape")
    if not (z[0] or (may_start_at_zero and len(z) > 1)):
        raise KeyedError("heights[1] is 0, but it must be above zero. Leave out the ground's row.")
    if (np.diff(z) <= 0).any():
        raise KeyedError("heights must rise. Give each floor's height above the ground, from the bottom up.")
    return z


def _extent_cautions(z: Array, shapes: Array) -> tuple[str, ...]:
    """People are spread from 0 to a deck's last row, so rows that do not reach its ends give it a wrong length."""
    starts_late = len(z) > 1 and z[0] > 2 * np.diff(z).max()
    if not starts_late and np.abs(shapes[-1]).max() <= _AT_A_SUPPORT * np.abs(shapes).max():
        return ()
    doubt = "its first row is far from 0" if starts_late else "its last row moves"
    return (f"The deck is taken to run from 0 to {z[-1]:g} m, but {doubt}. Give heights from one end to the other.",)


def _without_noise(shapes: Array, modal_masses: Array | None) -> Array:
    """With zeros for the rounding that an export leaves where a mode does not move."""
    sizes = np.abs(shapes).max(axis=(0, 1))
    if modal_masses is None:
        still = sizes <= _STILL * sizes.max()  # scaling would blow its noise up to a whole mode
        moving = significant(shapes)
    else:
        still = sizes == 0
        moving = significant(shapes / np.sqrt(modal_masses), same_scale=True)
    if still.any():
        raise ModelError(f"Mode {still.argmax() + 1} is zero everywhere. Give its shape, or leave the mode out.")
    return np.asarray(shapes * moving)


def _modal_masses(stated: Array | None, computed: Array | None) -> Array:
    if stated is None:
        if computed is None:
            raise ModelError("Give modal_mass, or each floor's mass (and inertia, where a mode twists).")
        return computed
    if computed is not None:
        off = (computed > _MASSES_AGREE * stated) | (stated > _MASSES_AGREE * computed)
        if off.any():
            mode = off.argmax()
            raise KeyedError(
                f"modal_mass[{mode + 1}] is {stated[mode]:g} kg, but the floor masses and the shape give "
                f"{computed[mode]:g}. Check the units and the scaling of the shapes, or leave one of the two out."
            )
    return stated


def _overlap_cautions(products: Array, base: Array, modal_masses: Array) -> tuple[str, ...]:
    """Under the floor masses alone, so that a stated modal mass which differs a little does not count against it."""
    sizes = np.sqrt(np.diag(products))
    rescaled = base.copy()
    rescaled[:, BASE:] *= np.sqrt(modal_masses) / sizes
    return overlap_cautions(products / np.outer(sizes, sizes), rescaled, "mode {}")
