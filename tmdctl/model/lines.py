"""Structures along a line: a tower, chimney or span with given modes, and a cantilever that finds its own."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, replace
from functools import partial
from typing import Annotated, Any

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.sparse.linalg import LinearOperator, eigsh

from tmdctl.errors import KeyedError, ModelError, inside
from tmdctl.model import validation as v
from tmdctl.model.damping import ByMode, modal_damping
from tmdctl.model.limits import within
from tmdctl.model.profiles import Profile, Table, evaluate, fitted, kinks
from tmdctl.model.span import BASE, DIRECTIONS, Span, panel_edges
from tmdctl.model.storeys import base_rows
from tmdctl.model.structure import Points, Recipe, Structure, upright
from tmdctl.model.wind import AnySection, Section
from tmdctl.numerics.plant import Array
from tmdctl.numerics.quadrature import gauss


@v.spec
class Mode:
    """A mode in Hz, with its shape in x, y and twist (rad). Any mix of the three makes a coupled mode."""

    _: KW_ONLY
    frequency: v.Positive
    damping: v.Damping
    x: Profile | None = None
    y: Profile | None = None
    t: Profile | None = None

    def _fitted(self, height: float) -> "Mode":
        shapes = {}
        for name in DIRECTIONS:
            with inside(name):
                shapes[name] = fitted(getattr(self, name), height, smooth=True)
        return replace(self, **shapes)


@v.validated
def line_structure(
    *,
    height: v.Positive,
    mass: Profile,
    modes: Annotated[Sequence[Mode], v.Checked(v.each(v.instance(Mode)))],
    inertia: Profile | None = None,
    points: Points | None = None,
    section: AnySection | None = None,
) -> Structure:
    """A tower, chimney or span, from its modes.

    Parameters
    ----------
    height
        Or the length of a span, in metres.
    mass, inertia
        Profiles per length, in kg/m and kg m2/m. The inertia is needed where a mode twists.
    modes
        Each a `Mode`, numbered as listed. They are taken as orthogonal, and their scale does not matter.
    points
        Further named places: a height, or a `Point` for one off the axis.
    section
        Needed for wind.
    """
    within(len(modes), "modes", "Keep the lower ones.")
    mass = v.named("mass", lambda given: fitted(given, height, least=1e-12), mass)
    if inertia is not None:
        inertia = v.named("inertia", lambda given: fitted(given, height, least=1e-12), inertia)
    modes = v.named("modes", v.each(lambda mode: mode._fitted(height)), modes)
    section = section._fitted(height) if section else None
    recipe = Recipe(
        "line_structure",
        {"height": height, "mass": mass, "inertia": inertia, "modes": modes, "points": points, "section": section},
    )
    return _line(height, mass, inertia, modes, section, recipe)._with_points(points)


def _line(
    height: float, mass: Any, inertia: Any, modes: Sequence[Mode], section: Section | None, recipe: Recipe
) -> Structure:
    shapes = tuple((mode.x, mode.y, mode.t) for mode in modes)
    z, weights = gauss(panel_edges(height, 120, [mass, inertia, *(p for shape in shapes for p in shape)]), 5)
    motion = Span(height, shapes, np.ones(len(modes)), None).motion(z)
    raw = motion[..., BASE:]
    moves = np.asarray(raw.any(axis=(0, 2)))
    if moves[2] and inertia is None:
        raise KeyedError("inertia is missing, and a mode twists. Give the polar inertia per length, in kg m2/m.")
    lumped = weights[:, None] * np.stack([evaluate(p, z, height) for p in (mass, mass, inertia)], axis=1)
    overlap = np.tensordot(raw * lumped[..., None], raw, ((0, 1), (0, 1)))
    if (still := np.flatnonzero(np.diag(overlap) == 0)).size:
        raise KeyedError(f"modes[{still[0] + 1}] has no shape. Give it x, y or t, such as x=Cantilever(1).")
    scale = upright(raw.reshape(-1, len(modes))) / np.sqrt(np.diag(overlap))
    alike = np.triu(np.abs(overlap * np.outer(scale, scale)), 1)
    if alike.max() > 0.99:
        first, second = np.argwhere(alike > 0.99)[0] + 1
        raise KeyedError(f"modes[{second}] has the shape of modes[{first}], which would count that mode twice.")
    raw *= scale

    omega = 2 * np.pi * np.array([mode.frequency for mode in modes])
    C = modal_damping([mode.damping for mode in modes], omega)
    span = Span(height, shapes, scale, section)
    bare = Structure(omega, C, base_rows(motion, lumped), moves[[0, 1, 0, 1, 2]], {}, span, recipe, True)
    places = {f"h{share}": bare._place(height * share / 100) for share in range(10, 100, 10)}
    return replace(bare, _places=places | {"top": bare._place(height)})


@v.validated
def beam(
    *,
    height: v.Positive,
    mass: Profile,
    rigidity: Profile,
    damping: ByMode,
    modes: v.Count = 4,
    section: AnySection | None = None,
    direction: Annotated[str, v.Checked(v.choice("x", "y", "xy"))] = "xy",
    points: Points | None = None,
) -> Structure:
    """A cantilever that finds its own modes, by Euler-Bernoulli theory on a rigid base.

    Parameters
    ----------
    mass, rigidity
        Profiles of the mass per length in kg/m, and of ``EI`` in N m2.
    damping
        One ratio, a list by bending mode, or a `Rayleigh`.
    modes
        How many bending modes to keep in each direction.
    direction
        ``"xy"`` bends both ways alike, so that each mode comes twice: first along x, then along y.
    """
    if modes > 30:
        raise KeyedError(f"modes is {modes}, but beam theory serves up to 30. Four are enough for wind.")
    mass = v.named("mass", lambda given: fitted(given, height, least=1e-12), mass)
    rigidity = v.named("rigidity", lambda given: fitted(given, height, least=1e-12), rigidity)
    section = section._fitted(height) if section else None
    arguments: Mapping[str, Any] = {"height": height, "mass": mass, "rigidity": rigidity, "damping": damping}
    recipe = Recipe("beam", {**arguments, "modes": modes, "section": section, "direction": direction, "points": points})
    omega, shapes = _bending_modes(height, mass, rigidity, modes)
    ratios = np.diag(modal_damping(damping, omega)) / (2 * omega)
    if ratios.max() >= 1:
        raise ModelError("damping makes a mode overdamped. Keep fewer modes, or give ratios by mode.")
    found = [
        Mode(frequency=w / (2 * np.pi), damping=ratio, **{way: shape})
        for w, ratio, shape in zip(omega, ratios, shapes, strict=True)
        for way in direction
    ]
    return _line(height, mass, None, found, section, recipe)._with_points(points)


@v.validated
def tube(
    *,
    height: v.Positive,
    diameter: Profile,
    wall: Profile,
    modulus: v.Positive,
    density: v.Positive,
    damping: ByMode,
    added_mass: Profile = 0.0,
    modes: v.Count = 4,
    section: AnySection | None = None,
    points: Points | None = None,
) -> Structure:
    """A round chimney or mast from its dimensions, as a `beam` that bends both ways.

    Parameters
    ----------
    diameter, wall
        Profiles of the outer diameter and the wall's thickness, in metres.
    modulus, density
        Of the material, in Pa and kg/m3.
    added_mass
        A profile in kg/m, for lining, ladders and flanges.
    section
        By default the diameter alone, which serves for vortex shedding.
    """
    arguments = dict(locals())
    for name, least in (("diameter", 1e-9), ("wall", 1e-9), ("added_mass", 0.0)):
        arguments[name] = v.named(name, partial(fitted, height=height, least=least), arguments[name])
    profiles = [arguments[name] for name in ("diameter", "wall", "added_mass")]
    z = np.unique(np.concatenate([np.linspace(0, height, 401), *(kinks(each, height) for each in profiles)]))
    outer, thickness, added = (evaluate(each, z, height) for each in profiles)
    if (inner := outer - 2 * thickness).min() < 0:
        raise KeyedError("wall is thicker than half the diameter. Give both in metres.")
    made = beam(
        height=height,
        mass=Table(z.tolist(), density * np.pi * (outer**2 - inner**2) / 4 + added),
        rigidity=Table(z.tolist(), modulus * np.pi * (outer**4 - inner**4) / 64),
        damping=damping,
        modes=modes,
        section=section or Section(arguments["diameter"]),
        points=points,
    )
    return replace(made, _recipe=Recipe("tube", arguments | {"section": section and made._line().section}))


def _bending_modes(height: float, mass: Any, rigidity: Any, count: int) -> tuple[Array, list[Table]]:
    """By flexibility: a cantilever is statically determinate, so its deflection is four running sums.

    Unlike a stiffness matrix, that stays well conditioned on a grid fine enough for any taper or step.
    """
    cells = 20_000
    h = height / cells
    z = (np.arange(cells) + 0.5) * h
    root, EI = np.sqrt(evaluate(mass, z, height) * h), evaluate(rigidity, z, height)

    def integral(values: Array) -> Array:
        return np.asarray(h * (np.cumsum(values) - values / 2))

    def curvature(scaled: Array) -> Array:
        return np.asarray(integral(integral((root * scaled.ravel())[::-1] / h))[::-1] / EI)

    flexibility = LinearOperator((cells, cells), lambda x: root * integral(integral(curvature(x))), dtype=float)
    values, vectors = eigsh(flexibility, count, v0=z / height)
    edges, kept = np.linspace(0, height, cells + 1), slice(None, None, cells // 400)
    shapes = []
    for vector in vectors.T[::-1]:
        deflection = cumulative_trapezoid(np.append(0, np.cumsum(curvature(vector))), initial=0)
        shapes.append(Table(edges[kept].tolist(), deflection[kept] / deflection[-1], interpolation="cubic"))
    return values[::-1] ** -0.5, shapes
