"""Structures along a line: a tower, chimney or span with given modes."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, replace
from typing import Annotated, NamedTuple

import numpy as np

from tmdctl.errors import KeyedError, inside
from tmdctl.model import validation as v
from tmdctl.model.host import Host, Recipe, upright
from tmdctl.model.limits import within
from tmdctl.model.profiles import Fitted, Profile, evaluate, fitted, fitted_closely, knots
from tmdctl.model.span import BASE, DIRECTIONS, Span, panel_edges
from tmdctl.model.structure import Points, Structure, with_points
from tmdctl.model.wind import AnySection, Section, fitted_section
from tmdctl.numerics.plant import Array
from tmdctl.numerics.quadrature import gauss
from tmdctl.structures.damping import modal_damping
from tmdctl.structures.flat import Vertical, laid_flat
from tmdctl.structures.ordinates import check_distinct, mass_products, overlap_cautions, significant
from tmdctl.structures.storeys import base_rows

_PANELS = 120  # more than one to each half wave of the 100th shape
_MANY_PANELS = 1_000  # which are so short that three points on each do as well as five


@v.spec
class Mode:
    """A mode in Hz, with its shape in x, y and twist (rad). Any mix of the three makes a coupled mode.

    Examples
    --------
    A mode that sways and twists:

    >>> mode = tmd.Mode(frequency=0.2, damping=0.01, x=tmd.Power(1.5), t=tmd.Power(1, tip=0.02))
    >>> mode.frequency
    0.2
    """

    _: KW_ONLY
    frequency: v.Positive
    damping: v.Damping
    x: Profile | None = None
    y: Profile | None = None
    t: Profile | None = None


def _fitted(mode: Mode, height: float) -> Mode:
    shapes = {}
    for name in DIRECTIONS:
        with inside(name):
            shapes[name] = fitted(getattr(mode, name), height, smooth=True)
    return replace(mode, **shapes)


@v.validated
def line_structure(
    *,
    height: v.Positive,
    mass: Profile,
    modes: Annotated[Sequence[Mode], v.Checked(v.each(v.instance(Mode)))],
    inertia: Profile | None = None,
    points: Points | None = None,
    section: AnySection | None = None,
    vertical: Vertical = None,
) -> Structure:
    """A tower, chimney or span, from its modes.

    Parameters
    ----------
    height
        Or the length of a span, in metres.
    mass, inertia
        Profiles per length, in kg/m and kg m2/m. The inertia is needed where a mode twists.
    modes
        Each a `Mode`, numbered as listed. Their scale does not matter. They are taken as orthogonal,
        and results warn if they are far from it.
    points
        Further named places: a height, or a `Point` for one off the axis.
    section
        Needed for wind.
    vertical
        ``"y"`` for a deck: it lies flat, so that people can cross it and its dampers' springs sag.

    Examples
    --------
    A straight mode carries three quarters of a uniform mass.

    >>> mode = tmd.Mode(frequency=1, damping=0.01, x=tmd.Power(1))
    >>> round(tmd.line_structure(height=30, mass=500, modes=[mode]).missing_mass(), 3)
    0.25
    """
    within(len(modes), "modes", "Keep the lower ones.")
    mass = fitted_closely("mass", mass, height)
    if inertia is not None:
        inertia = fitted_closely("inertia", inertia, height)
    modes = v.named("modes", v.each(lambda mode: _fitted(mode, height)), modes)
    section = fitted_section(section, height)
    recipe = Recipe(
        "line_structure",
        {"height": height, "mass": mass, "inertia": inertia, "modes": modes, "points": points, "section": section}
        | {"vertical": vertical},
    )
    lumps = _lumps(height, mass, inertia, modes)
    return with_points(laid_flat(from_lumps(height, lumps, modes, section, recipe), vertical), points)


class Lumps(NamedTuple):
    """The mass as points at heights ``z``, in kg and kg m2, so that each integral over it is a sum."""

    z: Array
    mass: Array
    inertia: Array


def _lumps(height: float, mass: Fitted, inertia: Fitted | None, modes: Sequence[Mode]) -> Lumps:
    """Gauss points on panels that end at every knot, so that no piece is too short to count."""
    shapes = [getattr(mode, direction) for mode in modes for direction in DIRECTIONS]
    edges = np.union1d(panel_edges(height, _PANELS, []), knots([mass, inertia, *shapes], height))
    z, lengths = gauss(edges, 5 if len(edges) < _MANY_PANELS else 3)
    return Lumps(z, lengths * evaluate(mass, z, height), lengths * evaluate(inertia, z, height))


def from_lumps(
    height: float, lumps: Lumps, modes: Sequence[Mode], section: Section | None, recipe: Recipe, *doubts: str
) -> Host:
    """The structure with those modes, scaled to unit modal mass."""
    shapes = tuple((mode.x, mode.y, mode.t) for mode in modes)
    motion = Span(height, shapes, np.ones(len(modes)), None).motion(lumps.z)
    ordinates = motion[..., BASE:]  # a view, so that the motion follows what is done to it
    moving = significant(ordinates)
    ordinates *= moving
    _check_moving(moving, lumps)

    masses = np.stack([lumps.mass, lumps.mass, lumps.inertia], axis=1)
    products = mass_products(ordinates, masses)
    scale = upright(ordinates.reshape(-1, len(modes))) / np.sqrt(np.diag(products))
    ordinates *= scale
    base = base_rows(motion, masses)
    overlaps = products * np.outer(scale, scale)
    check_distinct(overlaps, "modes[{}]")
    cautions = overlap_cautions(overlaps, base, "modes[{}]") + doubts

    omega = 2 * np.pi * np.array([mode.frequency for mode in modes])
    damping = modal_damping([mode.damping for mode in modes], omega)
    along_x, along_y, twists = np.asarray(moving.any(axis=1))
    supports = np.array([along_x, along_y, along_x, along_y, twists])
    moving_shapes = tuple(
        (mode.x if x else None, mode.y if y else None, mode.t if t else None)
        for mode, (x, y, t) in zip(modes, moving.T, strict=True)
    )
    span = Span(height, moving_shapes, scale, section)
    bare = Host(omega, damping, base, supports, {}, span, recipe, continuous=True, cautions=cautions)
    places = {f"h{share}": bare.place(height * share / 100) for share in range(10, 100, 10)}
    return bare.with_places(places | {"top": bare.place(height)})


def _check_moving(moving: Array, lumps: Lumps) -> None:
    if moving[DIRECTIONS.index("t")].any() and not lumps.inertia.any():
        raise KeyedError("inertia is missing, and a mode twists. Give the polar inertia per length, in kg m2/m.")
    still = np.flatnonzero(~moving.any(axis=0))
    if still.size:
        raise KeyedError(f"modes[{still[0] + 1}] has no shape. Give it x, y or t, such as x=Cantilever(1).")
