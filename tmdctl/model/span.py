"""A structure as the wind sees it: shapes and a section along a line, and the quasi-steady forces on them.

Generalised coordinates start with the five rigid motions of the base, and the modes follow. The base is
held, so the generalised force on those five is what the foundation takes. One set of shapes therefore
gives both the modal forces and the base shears, moments and torque.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from tmdctl.errors import ModelError
from tmdctl.model.profiles import evaluate, kinks
from tmdctl.model.wind import Flow, Section, Wind, alone, fitted_section, profiles_of, speed_of
from tmdctl.numerics.plant import Array
from tmdctl.numerics.quadrature import gauss

DIRECTIONS = ("x", "y", "t")
BASE_FORCES = ("shear_x", "shear_y", "moment_x", "moment_y", "torque")
BASE = len(BASE_FORCES)


def rigid(z: Array) -> Array:
    """How the base's motions move the section at ``z``, indexed by height, direction and motion."""
    motion = np.zeros((len(z), 3, BASE))
    motion[:, 0, 0] = motion[:, 1, 1] = motion[:, 2, 4] = 1.0
    motion[:, 0, 2] = motion[:, 1, 3] = z
    return motion


def panel_edges(height: float, panels: int, profiles: Sequence[Any]) -> Array:
    """Even panels, split at the profiles' kinks and graded towards the ground, where the wind shears."""
    even = np.linspace(0, height, panels + 1)
    edges = np.concatenate([even, even[1] / np.array([4, 16, 64]), *(kinks(p, height) for p in profiles)])
    return np.asarray(np.unique(np.round(edges / height, 9)) * height)


class Aero(NamedTuple):
    """Damping and stiffness that the air adds, from the modes to all the structure's coordinates."""

    C: Array
    K: Array


class Strips(NamedTuple):
    """Quadrature points along the structure, with the width and the motion at each."""

    z: Array
    weights: Array
    width: Array
    motion: Array

    def project(self, forces: Array) -> Array:
        """Generalised forces from forces per length, indexed by height, direction and anything else."""
        return np.tensordot(self.motion * self.weights[:, None, None], forces, ((0, 1), (0, 1)))


class QuasiSteady(NamedTuple):
    """Wind forces at a reference speed of 1 m/s; the gust forces are per length and per unit gust."""

    mean: Array
    gust_u: Array
    gust_v: Array
    aero: Aero


@dataclass(frozen=True, eq=False)
class Span:
    """``shapes`` holds each mode's x, y and twist profiles, which ``scale`` brings to unit modal mass."""

    height: float
    shapes: tuple[tuple[Any, Any, Any], ...]
    scale: Array
    section: Section | None
    round: bool = False  # whether the section is the same from every side
    flat: bool = False  # whether z runs along a deck, and so is no height
    angle: float = 0.0  # of its x axis from the structure's, in degrees, once it faces a wind

    def facing(self, wind: Wind) -> "Span":
        """With x along that wind, and the section that the wind meets."""
        if self.flat and (wind.exponent != 0 or wind.angle % 360):
            raise ModelError(
                "The structure lies flat, so the wind is the same all along it, and blows across it. Give the Wind "
                "the speed at the deck, with exponent = 0 and no angle."
            )
        return _facing(self, wind.angle % 360, wind.section if isinstance(wind, Flow) else None)

    def motion(self, z: Array) -> Array:
        """Indexed by height, direction and coordinate."""
        modal = np.zeros((len(z), 3, len(self.shapes)))
        for mode, shape in enumerate(self.shapes):
            for direction, part in enumerate(shape):
                if part is not None:
                    modal[:, direction, mode] = evaluate(part, z, self.height)
        motion = np.concatenate([rigid(z), modal * self.scale], axis=2)
        if not self.angle:
            return motion
        cos, sin = np.round([np.cos(np.radians(self.angle)), np.sin(np.radians(self.angle))], 15)
        return np.asarray(np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]]) @ motion)

    def slope(self, z: Array) -> Array:
        ends = np.clip(z + np.array([[-1e-6], [1e-6]]) * self.height, 0, self.height)
        below, above = np.split(self.motion(ends.ravel()), 2)
        return np.asarray((above - below) / (ends[1] - ends[0])[:, None, None])

    @cached_property
    def strips(self) -> Strips:
        return self.strips_of(0)

    def strips_of(self, panels: int) -> Strips:
        """At least ``panels`` panels, and enough for the shapes."""
        if self.section is None:
            raise ModelError(
                "The structure has no section, so the wind cannot load it. "
                "Give it section=Section(width=..., cd=...), or a section table in the model file."
            )
        parts = [part for shape in self.shapes for part in shape if part is not None]
        sampled = self.motion(np.linspace(0, self.height, 257))[..., BASE:]
        waves = int((sampled[1:] * sampled[:-1] < 0).sum(axis=0).max())
        panels = max(panels, min(14 + 4 * waves, 64))
        edges = panel_edges(self.height, panels, [*profiles_of(self.section).values(), *parts])
        z, weights = gauss(edges, 5 if len(edges) < 100 else 3)
        return Strips(z, weights, evaluate(self.section.width, z, self.height), self.motion(z))

    def aero(self, wind: Wind, speed: Array | float | None = None) -> Aero:
        speed = speed_of(wind) if speed is None else speed
        C, K = quasi_steady(self.facing(wind), wind).aero
        return Aero(speed * C, speed**2 * K)


@lru_cache(maxsize=256)
def _facing(span: Span, angle: float, section: Section | None) -> Span:
    if section is not None:
        return replace(span, angle=angle, section=fitted_section(section, span.height))
    if not angle:
        return span
    if span.section and not (span.round or (angle % 90 == 0 and span.section.depth == span.section.width)):
        raise ModelError(
            f"The wind's angle is {angle:g} degrees, but the section describes a wind along x. Only a tube turns "
            "freely, and a square (with depth = width) by right angles. Give the load the section that this wind meets."
        )
    return replace(span, angle=angle)


def quasi_steady(span: Span, wind: Wind) -> QuasiSteady:
    """On a span that faces the wind."""
    return _quasi_steady(span, _unit_wind(wind))


@lru_cache(maxsize=256)
def _unit_wind(wind: Wind) -> Wind:
    return replace(alone(wind), speed=1.0, angle=0.0)


@lru_cache(maxsize=128)
def _quasi_steady(span: Span, wind: Wind) -> QuasiSteady:
    """Ricciardelli's linearisation: ``p = p0 + au u + av v - ca s' - ka s``."""
    strips = span.strips
    z, _, b, motion = strips
    modes = motion[..., BASE:]
    x, y, twist = np.asarray(modes.any(axis=(0, 2)))
    for name, needed, why in (
        ("cd", x or y, "moves in x or y"),
        ("dcl", y, "moves across the wind"),
        ("dcm", twist, "twists"),
    ):
        if needed and getattr(span.section, name) is None:
            raise ModelError(f"The section needs {name}, because a mode {why}. If it is zero, write {name} = 0.")
    cd, cl, cm, dcd, dcl, dcm, radius = (
        evaluate(getattr(span.section, name), z, span.height)
        for name in ("cd", "cl", "cm", "dcd", "dcl", "dcm", "radius")
    )
    U = wind.profile(z)[:, None]
    half = wind.density * U * b[:, None] / 2
    mean = half * U * np.stack([cd, cl, b * cm], axis=1)
    au = 2 * mean / U
    av = half * np.stack([dcd - cl, cd + dcl, b * dcm], axis=1)
    ca = np.stack([au, av, radius[:, None] * av], axis=2)
    ka = (half * U * np.stack([dcd, dcl, b * dcm], axis=1))[..., None] * modes[:, 2:]
    return QuasiSteady(strips.project(mean), au, av, Aero(strips.project(ca @ modes), strips.project(ka)))
