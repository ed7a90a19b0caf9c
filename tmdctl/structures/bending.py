"""The bending modes of an Euler-Bernoulli cantilever, by flexibility.

A cantilever is statically determinate, so its deflection under point forces is four running sums. Unlike a
stiffness matrix, that stays well conditioned however short a cell is. Cells therefore end at every knot of
the profiles, and the mass sits at their Gauss points, so that no piece is too short to count in full.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicHermiteSpline
from scipy.sparse.linalg import LinearOperator, eigsh

from tmdctl.errors import KeyedError
from tmdctl.model.profiles import Fitted, Shape, evaluate, knots
from tmdctl.numerics.plant import Array
from tmdctl.numerics.quadrature import gauss

_CELLS = 400  # the error falls with the fourth power of a cell, and is a millionth in the 30th mode
_WAVE_CELLS = 300  # at least, spread as the waves are, since a heavy or soft stretch gathers them
_STEEPEST = 1.3  # the ratio of rigidities across a cell, within which Gauss points integrate 1/EI to a millionth
_SHORTEST = 1e-11  # of the height: where halving stops, as it must at the tip of a wedge
_WIDEST_RANGE = 1e13  # of squared frequencies, beyond which the highest is lost in the rounding of the lowest


class Column(NamedTuple):
    """``point_masses`` has a row of z and kg for each. Without a ``base_stiffness`` the base is rigid."""

    height: float
    mass: Fitted
    rigidity: Fitted
    point_masses: Array
    base_stiffness: float | None


@dataclass(frozen=True, eq=False)
class Deflection(Shape):
    """Cubic between the deflections and slopes at the cells' edges, which keeps the kink at a soft joint."""

    spline: CubicHermiteSpline

    def at(self, z: Array, height: float) -> Array:
        return np.asarray(self.spline(z))


class Bending(NamedTuple):
    """Frequencies in rad/s and shapes, and the masses at heights ``z`` under which those are orthogonal."""

    omega: Array
    shapes: list[Deflection]
    z: Array
    mass: Array


def bending_modes(column: Column, count: int) -> Bending:
    """The lowest ``count`` modes."""
    edges = _cell_edges(column)
    z, mass = _lumped_mass(column, edges)
    stations = np.union1d(edges, z)
    flexibility = _Flexibility(column, stations)
    at_masses, at_edges = np.searchsorted(stations, z), np.searchsorted(stations, edges)
    root = np.sqrt(mass)

    def bent(vector: Array) -> tuple[Array, Array]:
        forces = np.bincount(at_masses, root * vector.ravel(), minlength=len(stations))
        return flexibility.under(forces)

    def weighted_deflection(vector: Array) -> Array:
        deflection, _ = bent(vector)
        return np.asarray(root * deflection[at_masses])

    operator = LinearOperator((len(z), len(z)), weighted_deflection, dtype=float)
    values, vectors = eigsh(operator, count, v0=np.ones(len(z)))
    values, vectors = values[::-1], vectors[:, ::-1]
    resolved = int((values > values[0] / _WIDEST_RANGE).sum())
    if resolved < count:
        raise KeyedError(
            f"modes is {count}, but the beam is so light or stiff beside its point masses or its base that only "
            f"{resolved} can be found. Keep that many, and check the units."
        )
    shapes = []
    for value, vector in zip(values, vectors.T, strict=True):
        deflection, slope = bent(vector / value)
        shapes.append(Deflection(CubicHermiteSpline(edges, deflection[at_edges], slope[at_edges])))
    return Bending(values**-0.5, shapes, z, mass)


def _cell_edges(column: Column) -> Array:
    height = column.height
    even = np.linspace(0, height, _CELLS + 1)
    profiles = knots([column.mass, column.rigidity], height)
    edges = np.unique(np.concatenate([even, profiles, column.point_masses[:, 0]]))
    edges = _apart(edges, height)
    edges = _halved_where_steep(column, edges)
    return _split_by_waves(column, edges)


def _apart(edges: Array, height: float) -> Array:
    """Without edges that differ only by rounding: a Gauss point beside the tip of a wedge would fall on it."""
    distinct = np.diff(edges) > _SHORTEST * height
    return np.concatenate([[0], edges[1:-1][distinct[1:]], [height]])


def _halved_where_steep(column: Column, edges: Array) -> Array:
    while True:
        rigidity = evaluate(column.rigidity, edges, column.height)
        below, above = rigidity[:-1], rigidity[1:]
        steep = np.maximum(below, above) > _STEEPEST * np.minimum(below, above)
        steep &= np.diff(edges) > _SHORTEST * column.height
        if not steep.any():
            return edges
        middles = (edges[:-1] + edges[1:]) / 2
        edges = np.union1d(edges, middles[steep])


def _split_by_waves(column: Column, edges: Array) -> Array:
    """With more edges where the bending waves are short: their number goes with ``(m / EI) ** 0.25``."""
    middles, lengths = gauss(edges, 1)
    mass = evaluate(column.mass, middles, column.height)
    rigidity = evaluate(column.rigidity, middles, column.height)
    phase = np.append(0, np.cumsum(lengths * (mass / rigidity) ** 0.25))
    even_in_phase = np.interp(np.linspace(0, phase[-1], _WAVE_CELLS + 1), phase, edges)
    coarse = np.diff(phase) > phase[-1] / _WAVE_CELLS
    cells = np.searchsorted(edges, even_in_phase[1:-1]) - 1
    return np.union1d(edges, even_in_phase[1:-1][coarse[cells]])


def _lumped_mass(column: Column, edges: Array) -> tuple[Array, Array]:
    z, lengths = gauss(edges, 2)
    mass = lengths * evaluate(column.mass, z, column.height)
    point_z, point_mass = column.point_masses.T
    return np.append(z, point_z), np.append(mass, point_mass)


class _Flexibility:
    """Between two stations the moment is linear, so three integrals of ``1 / EI`` give what that length bends by."""

    def __init__(self, column: Column, stations: Array) -> None:
        order = 3
        z, weights = gauss(stations, order)
        compliance = (weights / evaluate(column.rigidity, z, column.height)).reshape(-1, order)
        depth = stations[1:, None] - z.reshape(-1, order)  # below the upper station
        self.lengths = np.diff(stations)
        self.integrals = [(compliance * depth**power).sum(axis=1) for power in range(3)]
        self.rocking = 1 / column.base_stiffness if column.base_stiffness else 0.0

    def under(self, forces: Array) -> tuple[Array, Array]:
        """The deflection and the slope at each station, under a force at each."""
        shear = _sum_from_above(forces[1:])
        moment = np.append(_sum_from_above(shear * self.lengths), 0)
        upper_moment = moment[1:]
        zeroth, first, second = self.integrals
        turn = upper_moment * zeroth + shear * first
        sway = upper_moment * first + shear * second
        slope = self.rocking * moment[0] + np.append(0, np.cumsum(turn))
        deflection = np.append(0, np.cumsum(slope[:-1] * self.lengths + sway))
        return deflection, slope


def _sum_from_above(values: Array) -> Array:
    return np.cumsum(values[::-1])[::-1]
