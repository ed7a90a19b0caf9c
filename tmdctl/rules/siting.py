"""What every rule shares: the mode that it damps, the places that carry the dampers, and their mass."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY
from functools import cached_property
from typing import Annotated, TypedDict

import numpy as np

from tmdctl.errors import ModelError
from tmdctl.model import validation as v
from tmdctl.model.dampers import TMD, designed
from tmdctl.model.host import Host, shifted
from tmdctl.model.span import BASE
from tmdctl.model.structure import AnyStructure, Structure, host_of
from tmdctl.model.system import System, assembly_of
from tmdctl.numerics.plant import Array
from tmdctl.numerics.poles import upper_poles
from tmdctl.rules import formulas

_STILL = 1e-6  # of a mode's largest motion: a node, to rounding
_UNDRIVEN = 1e-3  # an ordinate at unit participation, below which the ground does not drive the mode
_UNCOUPLED = 1e-3  # of the damped mode's ordinate: another mode with less keeps its poles


class Siting(TypedDict, total=False):
    """The keywords that every rule takes. `Site` describes them."""

    mass: float
    mass_ratio: float
    at: str | float | Sequence[str | float]
    mode: int
    direction: str
    offset: tuple[float, float]


@v.spec
class Site:
    """The mode that a rule damps, and the places that carry the dampers.

    Parameters
    ----------
    mass, mass_ratio
        In kg for all the dampers, or as ``m * shape(at)**2 / modal mass``, summed over them.
    at
        A place, or a list of places that share the mass equally. ``"each"`` is every floor.
    mode, direction
        By default the lowest mode that mainly moves that way there, and the way in which it moves most.
    """

    structure: AnyStructure
    _: KW_ONLY
    mass: v.Positive | None = None
    mass_ratio: v.Positive | None = None
    at: Annotated[str | float | Sequence[str | float], v.Checked(v.each(v.place, single=True))] = ("top",)
    mode: v.Count | None = None
    direction: Annotated[str, v.Checked(v.choice("x", "y"))] | None = None
    offset: v.Offset = (0.0, 0.0)

    @property
    def host(self) -> Host:
        return host_of(self.structure)

    @cached_property
    def places(self) -> list[str | float]:
        assert isinstance(self.at, tuple)  # as its check leaves it
        return every_place(self.structure) if self.at == ("each",) else list(self.at)

    @cached_property
    def motion(self) -> Array:
        """Indexed by place, x or y, and mode."""
        motions = [v.named("at", self.host.place, at).motion for at in self.places]
        return shifted(np.array(motions), *self.offset)[:, :2, BASE:]

    @cached_property
    def index(self) -> int:
        """Of the mode, from 0."""
        axes = ["xy".index(way) for way in self.direction or self._usual_ways]
        size = np.abs(self.motion[:, axes]).max(axis=(0, 1))
        moving = size > _STILL * self.host.reach.max(axis=0)
        index = self._lowest_mode(moving, axes) if self.mode is None else self.host.mode_index(self.mode)
        if not moving[index]:
            raise ModelError(f"Mode {index + 1} does not move there that way. Change at, direction or mode.")
        return index

    @property
    def _usual_ways(self) -> str:
        """A deck's damper is vertical, unless a mode is named."""
        return self.host.only_direction() if self.host.vertical and self.mode is None else "xy"

    def _lowest_mode(self, moving: Array, axes: list[int]) -> int:
        """Of those that mainly move along the axes, or else of those that move at all."""
        mainly = moving & self.host.leads(self.offset)[axes].any(axis=0)
        candidates = mainly if mainly.any() else moving
        return int(np.where(candidates, self.host.omega, np.inf).argmin())

    @cached_property
    def way(self) -> str:
        if self.direction:
            return self.direction
        size = np.abs(self.motion[..., self.index]).max(axis=0)
        return "xy"[size.argmax()]

    @property
    def axis(self) -> int:
        return "xy".index(self.way)

    @property
    def ordinates(self) -> Array:
        """Of the mass-normalised mode, at each place."""
        return np.abs(self.motion[:, self.axis, self.index])

    @property
    def omega(self) -> float:
        return float(self.host.omega[self.index])

    @property
    def beta(self) -> float:
        return float(self.host.damping_ratios[self.index])

    @cached_property
    def participation(self) -> float:
        """Where the ground does not drive the mode, it is scaled to 1 at the dampers."""
        largest = float(self.ordinates.max())
        factor = abs(self.host.base_mass[self.axis, BASE + self.index]) * self.host.supports[self.axis]
        return float(factor) if factor * largest > _UNDRIVEN else 1 / largest

    def mass_each(self, **others: float | None) -> float:
        """The mass of each damper. ``others`` are a rule's own ways to give it, already in kg each."""
        given = v.exactly_one(mass=self.mass, mass_ratio=self.mass_ratio, **others)
        if self.mass is not None:
            return self.mass / len(self.places)
        if self.mass_ratio is not None:
            return self.mass_ratio / self.ratio(1.0)
        return others[given] or 0.0

    def mass_at_unit_participation(self, paper_ratio: float | None) -> float | None:
        """In kg, for a ratio to the modal mass as Sadek and Villaverde scale it."""
        modal_mass = self.participation**2
        return None if paper_ratio is None else v.named("paper_ratio", v.positive, paper_ratio) * modal_mass

    def ratio(self, each: float) -> float:
        """The modal mass ratio, with that many kg at each place."""
        return each * float(self.ordinates @ self.ordinates)

    def damper(self, at: str | float, mass: float, tuning: float, damping: float) -> TMD:
        if tuning <= 0:
            raise ModelError("The rule gives no tuning for so much mass or damping. Give less mass.")
        return designed(mass, tuning * self.omega / (2 * np.pi), damping, at=at, direction=self.way, offset=self.offset)

    def tuned_by(self, formula: Callable[[float], formulas.Tuning], each: float | None = None) -> list[TMD]:
        """Equal dampers, one at each place."""
        each = each or self.mass_each()
        tuning, damping = formula(self.ratio(each))
        return [self.damper(at, each, tuning, damping) for at in self.places]

    def split_poles(self, damper: TMD, expected: complex) -> Array:
        """The two poles into which a damper splits the mode, over its frequency: those nearest to ``expected``."""
        assembly = assembly_of(System(self.structure, [damper]))
        poles = upper_poles(assembly.state_matrix()) / self.omega
        # A mode that the damper does not move, such as a round tower's twin, keeps its place and is no candidate.
        still = np.abs(self.motion[:, self.axis]).max(axis=0) <= _UNCOUPLED * self.ordinates.max()
        for omega, beta in zip(self.host.omega[still], self.host.damping_ratios[still], strict=True):
            unmoved = pole_of(omega / self.omega, beta)
            poles = np.delete(poles, np.abs(poles - unmoved).argmin())
        pair = poles[np.argsort(np.abs(poles - expected))[:2]]
        return np.asarray(pair[np.argsort(np.abs(pair))])


def pole_of(omega: float, damping: float) -> complex:
    """An oscillator's upper pole."""
    return complex(omega * (-damping + np.sqrt(damping**2 - 1 + 0j)))


def every_place(structure: Structure) -> list[str | float]:
    names = [name for name in structure.places if host_of(structure).places[name].on_axis]
    return [int(name) if name.isdigit() else name for name in names]
