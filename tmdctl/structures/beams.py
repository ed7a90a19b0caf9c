"""Cantilevers that find their own modes: any beam, and a round tube from its dimensions."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np

from tmdctl.errors import KeyedError, ModelError
from tmdctl.model import validation as v
from tmdctl.model.host import Host, Recipe
from tmdctl.model.profiles import Fitted, Profile, Shape, evaluate, fitted_closely, knots
from tmdctl.model.structure import Points, Structure, with_points
from tmdctl.model.wind import AnySection, Section, fitted_section
from tmdctl.numerics.plant import Array
from tmdctl.structures.bending import Column, bending_modes
from tmdctl.structures.damping import ByMode, modal_damping
from tmdctl.structures.lines import Lumps, Mode, from_lumps

_MOST_MODES = 30
_THINNEST = 1e-9  # metres

PointMasses = Annotated[Sequence[Sequence[float]], v.Checked(v.each(v.pair(v.non_negative), empty=True))]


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
    point_masses: PointMasses | None = None,
    base_stiffness: v.Positive | None = None,
) -> Structure:
    """A cantilever that finds its own modes, by Euler-Bernoulli theory.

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
    point_masses
        ``[[z, kg], ...]``: platforms, tanks or a nacelle, without rotary inertia.
    base_stiffness
        Of the foundation against rocking, in N m/rad. By default the base is rigid.

    Examples
    --------
    A uniform cantilever has ``omega = (3.516, 22.03) sqrt(EI / m L**4)``.

    >>> mast = tmd.beam(height=10, mass=100, rigidity=1e6, damping=0.01, modes=2, direction="x")
    >>> (2 * np.pi * mast.frequency).round(2)
    array([ 3.52, 22.03])
    """
    arguments = dict(locals())
    mass = fitted_closely("mass", mass, height)
    rigidity = fitted_closely("rigidity", rigidity, height)
    section = fitted_section(section, height)
    recipe = Recipe("beam", arguments | {"mass": mass, "rigidity": rigidity, "section": section})
    column = Column(height, mass, rigidity, _placed(point_masses, height), base_stiffness)
    return with_points(_host(column, modes, damping, direction, section, recipe), points)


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
    point_masses: PointMasses | None = None,
    base_stiffness: v.Positive | None = None,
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
    point_masses, base_stiffness
        ``[[z, kg], ...]``, and N m/rad against rocking, as for `beam`.

    Examples
    --------
    >>> stack = tmd.tube(height=40, diameter=2, wall=0.01, modulus=210e9, density=7850, damping=0.003)
    >>> stack.frequency[:2].round(2)
    array([1.27, 1.27])
    """
    arguments = dict(locals())
    diameter = fitted_closely("diameter", diameter, height, least=_THINNEST)
    wall = fitted_closely("wall", wall, height, least=_THINNEST)
    added_mass = fitted_closely("added_mass", added_mass, height, least=0.0)
    section = fitted_section(section, height)
    profiles = {"diameter": diameter, "wall": wall, "added_mass": added_mass}
    recipe = Recipe("tube", arguments | profiles | {"section": section})

    ring = _Ring(diameter, wall)
    ring.check_hollow(height)
    mass = _RingMass(ring, density, added_mass)
    column = Column(height, mass, _RingRigidity(ring, modulus), _placed(point_masses, height), base_stiffness)
    section = section or fitted_section(Section(diameter), height)
    host = _host(column, modes, damping, "xy", section, recipe)
    return with_points(replace(host, span=replace(host.line(), round=True)), points)


def _placed(point_masses: PointMasses | None, height: float) -> Array:
    """A row of z and kg for each."""
    rows = np.array(point_masses or (), float).reshape(-1, 2)
    for number, z in enumerate(rows[:, 0], 1):
        if z > height * (1 + 1e-9):
            raise KeyedError(
                f"point_masses[{number}] is at {z:g} m, but the structure ends at {height:g} m. "
                "Give each as [z, kg], with z in metres."
            )
    rows[:, 0] = np.minimum(rows[:, 0], height)
    return rows


def _host(
    column: Column, count: int, damping: ByMode, directions: str, section: Section | None, recipe: Recipe
) -> Host:
    if count > _MOST_MODES:
        raise KeyedError(f"modes is {count}, but beam theory serves up to {_MOST_MODES}. Four are enough for wind.")
    bending = bending_modes(column, count)
    ratios = np.diag(modal_damping(damping, bending.omega)) / (2 * bending.omega)
    if ratios.max() >= 1:
        raise ModelError("damping makes a mode overdamped. Keep fewer modes, or give ratios by mode.")
    modes = [
        Mode(frequency=omega / (2 * np.pi), damping=ratio, **{direction: shape})
        for omega, ratio, shape in zip(bending.omega, ratios, bending.shapes, strict=True)
        for direction in directions
    ]
    lumps = Lumps(bending.z, bending.mass, inertia=np.zeros(len(bending.z)))
    return from_lumps(column.height, lumps, modes, section, recipe)


@dataclass(frozen=True)
class _Ring:
    diameter: Fitted
    wall: Fitted

    def diameters(self, z: Array, height: float) -> tuple[Array, Array]:
        """The outer and the inner."""
        outer = evaluate(self.diameter, z, height)
        return outer, outer - 2 * evaluate(self.wall, z, height)

    def check_hollow(self, height: float) -> None:
        z = np.union1d(np.linspace(0, height, 401), knots([self.diameter, self.wall], height))
        outer, inner = self.diameters(z, height)
        if (inner < -1e-9 * outer).any():  # a solid bar passes, whichever way it rounds
            raise KeyedError("wall is thicker than half the diameter. Give both in metres.")


@dataclass(frozen=True)
class _RingMass(Shape):
    ring: _Ring
    density: float
    added: Fitted

    def at(self, z: Array, height: float) -> Array:
        outer, inner = self.ring.diameters(z, height)
        area = np.pi * (outer**2 - inner**2) / 4
        return np.asarray(self.density * area + evaluate(self.added, z, height))

    def knots(self) -> Array:
        return knots([self.ring.diameter, self.ring.wall, self.added], np.inf)


@dataclass(frozen=True)
class _RingRigidity(Shape):
    ring: _Ring
    modulus: float

    def at(self, z: Array, height: float) -> Array:
        outer, inner = self.ring.diameters(z, height)
        return np.asarray(self.modulus * np.pi * (outer**4 - inner**4) / 64)

    def knots(self) -> Array:
        return knots([self.ring.diameter, self.ring.wall], np.inf)
