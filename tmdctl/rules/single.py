"""The published design rules, on any structure, mode and place."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, TypedDict, Unpack

import numpy as np
from scipy.optimize import root

from tmdctl.display import figures
from tmdctl.display.sheets import Result, Sheet, percent
from tmdctl.errors import KeyedError, ModelError
from tmdctl.model import validation as v
from tmdctl.model.dampers import TMD, designed
from tmdctl.model.host import Host, shifted
from tmdctl.model.span import BASE
from tmdctl.model.structure import AnyStructure, Structure, host_of
from tmdctl.model.system import System, assembly_of
from tmdctl.numerics.plant import Array
from tmdctl.numerics.poles import damping_of, frequency_of, upper_poles
from tmdctl.rules import formulas

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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
    at: Annotated[Any, v.Checked(v.each(v.place, single=True))] = ("top",)
    mode: v.Count | None = None
    direction: Annotated[str, v.Checked(v.choice("x", "y"))] | None = None
    offset: v.Offset = (0.0, 0.0)

    @property
    def host(self) -> Host:
        return host_of(self.structure)

    @cached_property
    def places(self) -> list[str | float]:
        return every_place(self.structure) if self.at == ("each",) else list(self.at)

    @cached_property
    def motion(self) -> Array:
        """Indexed by place, x or y, and mode."""
        motions = [v.named("at", self.host.place, at).motion for at in self.places]
        return shifted(np.array(motions), *self.offset)[:, :2, BASE:]

    @cached_property
    def index(self) -> int:
        size = np.abs(self.motion[:, ["xy".index(way) for way in self.direction or "xy"]]).max(axis=(0, 1))
        moving = size > 1e-6 * self.host.reach.max(axis=0)
        main = moving & self.host.leads(self.offset)[["xy".index(way) for way in self.direction or "xy"]].any(axis=0)
        lowest = int(np.where(main if main.any() else moving, self.host.omega, np.inf).argmin())
        index = lowest if self.mode is None else self.host.mode_index(self.mode)
        if not moving[index]:
            raise ModelError(f"Mode {index + 1} does not move there that way. Change at, direction or mode.")
        return index

    @cached_property
    def way(self) -> str:
        return self.direction or "xy"[np.abs(self.motion[..., self.index]).max(axis=0).argmax()]

    @property
    def ordinates(self) -> Array:
        """Of the mass-normalised mode, at each place."""
        return np.abs(self.motion[:, "xy".index(self.way), self.index])

    @property
    def omega(self) -> float:
        return float(self.host.omega[self.index])

    @property
    def beta(self) -> float:
        return float(self.host.damping_ratios[self.index])

    @cached_property
    def participation(self) -> float:
        """Where the ground does not drive the mode, it is scaled to 1 at the dampers."""
        axis, largest = "xy".index(self.way), float(self.ordinates.max())
        factor = abs(self.host.base_mass[axis, BASE + self.index]) * self.host.supports[axis]
        return float(factor) if factor * largest > 1e-3 else 1 / largest

    def each(self, **others: float | None) -> float:
        """The mass of each damper. ``others`` are a rule's own ways to give it, already in kg each."""
        ratio = self.mass_ratio and self.mass_ratio / float(self.ordinates @ self.ordinates)
        options = {"mass": self.mass and self.mass / len(self.places), "mass_ratio": ratio, **others}
        return options[v.exactly_one(**options)] or 0.0

    def ratio(self, each: float) -> float:
        return each * float(self.ordinates @ self.ordinates)

    def damper(self, at: str | float, mass: float, tuning: float, damping: float) -> TMD:
        if tuning <= 0:
            raise ModelError("The rule gives no tuning for so much mass or damping. Give less mass.")
        return designed(mass, tuning * self.omega / (2 * np.pi), damping, at=at, direction=self.way, offset=self.offset)

    def by(self, formula: Callable[[float], formulas.Tuning], each: float | None = None) -> list[TMD]:
        each = each or self.each()
        return [self.damper(at, each, *formula(self.ratio(each))) for at in self.places]


def every_place(structure: Structure) -> list[str | float]:
    names = [name for name in structure.places if host_of(structure).places[name].on_axis]
    return [int(name) if name.isdigit() else name for name in names]


def den_hartog(structure: Structure, **siting: Unpack[Siting]) -> list[TMD]:
    """Equal peaks under a harmonic force, for an undamped structure."""
    return Site(structure, **siting).by(formulas.den_hartog)


def asami(structure: Structure, **siting: Unpack[Siting]) -> list[TMD]:
    """The exact least H-infinity norm under a force, for an undamped structure, after Nishihara and Asami."""
    return Site(structure, **siting).by(formulas.asami)


def warburton(
    structure: Structure, *, load: str = "force", excitation: str = "white", **siting: Unpack[Siting]
) -> list[TMD]:
    """The least displacement of an undamped structure.

    ``load`` is ``"force"`` or ``"ground"`` (an acceleration), and ``excitation`` is ``"white"`` or ``"harmonic"``.
    """
    table = {
        ("force", "white"): formulas.white_force,
        ("force", "harmonic"): formulas.den_hartog,
        ("ground", "white"): formulas.white_ground,
        ("ground", "harmonic"): formulas.harmonic_ground,
    }
    load = v.named("load", v.choice("force", "ground"), load)
    excitation = v.named("excitation", v.choice("white", "harmonic"), excitation)
    return Site(structure, **siting).by(table[load, excitation])


def feng_mita(structure: Structure, **siting: Unpack[Siting]) -> list[TMD]:
    """Substructures as absorbers of a megastructure under white ground noise. ``at="each"`` is their layout."""
    return Site(structure, **siting).by(formulas.white_ground)


def sadek(
    structure: Structure, *, exact: bool = False, paper_ratio: float | None = None, **siting: Unpack[Siting]
) -> list[TMD]:
    """Large and equal damping in the two modes that the damper makes, after Sadek, Mohraz, Taylor and Chung.

    Parameters
    ----------
    exact
        The true equal-damping point, in the place of the fitted Eqs 12 and 13.
    paper_ratio
        Each damper's mass over the modal mass at unit participation.
    at
        ``"each"`` gives the mega-substructure layout: an absorber on every floor, tuned by its own ordinate.
    """
    site = Site(structure, **siting)
    modal_mass = site.participation**2
    each = site.each(paper_ratio=_times("paper_ratio", paper_ratio, modal_mass))
    if site.beta >= 1:
        raise ModelError(f"Mode {site.index + 1} is overdamped, so it needs no damper. Choose another.")
    if v.named("exact", v.flag, exact):
        return [_double_pole(site, each)]
    ordinates = (site.participation * site.ordinates).tolist()
    tunings = [formulas.sadek(each / modal_mass, site.beta, ordinate) for ordinate in ordinates]
    return [site.damper(at, each, *tuning) for at, tuning in zip(site.places, tunings, strict=True)]


def _times(name: str, ratio: float | None, mass: float) -> float | None:
    return None if ratio is None else v.named(name, v.positive, ratio) * mass


def _nearest_pair(site: Site, damper: TMD, expected: complex) -> Array:
    poles = upper_poles(assembly_of(System(site.structure, [damper])).state_matrix()) / site.omega
    # A mode that the damper does not move, such as a round tower's twin, keeps its place and is no candidate.
    still = np.abs(site.motion[:, "xy".index(site.way)]).max(axis=0) <= 1e-3 * site.ordinates.max()
    for omega, beta in zip(site.host.omega[still], site.host.damping_ratios[still], strict=True):
        poles = np.delete(poles, np.abs(poles - omega / site.omega * (-beta + np.sqrt(beta**2 - 1 + 0j))).argmin())
    pair = poles[np.argsort(np.abs(poles - expected))[:2]]
    return np.asarray(pair[np.argsort(np.abs(pair))])


def _double_pole(site: Site, mass: float) -> TMD:
    """Where ``(p1 - p2)**2 = 0``, which is smooth in tuning and damping though the poles are not."""
    if len(site.places) > 1:
        raise KeyedError("exact is for one damper. Give at one place.")
    (at,), mu = site.places, site.ratio(mass)
    start = tuning, damping = formulas.equal_damping(mu, site.beta)
    if len(site.host.omega) == 1:
        return site.damper(at, mass, *start)
    zeta = (site.beta + tuning * damping * (1 + mu)) / (2 * np.sqrt(tuning))
    expected = np.sqrt(tuning) * (-zeta + np.sqrt(zeta**2 - 1 + 0j))

    def gap(x: Array) -> list[float]:
        pair = _nearest_pair(site, site.damper(at, mass, *np.exp(x.clip(-3, 3)) * start), expected)
        square = (pair[0] - pair[-1]) ** 2 / mu
        return [square.real, square.imag]

    found = root(gap, np.zeros(2), method="lm")
    if np.abs(found.fun).max() > 1e-8 or zeta >= 1:
        raise ModelError("No equal-damping point was found for so much mass. Give less, or leave exact out.")
    return site.damper(at, mass, *np.exp(found.x) * start)


def villaverde(
    structure: Structure, *, damping: float | None = None, paper_ratio: float | None = None, **siting: Unpack[Siting]
) -> list[TMD]:
    """A damped appendage in resonance, after Villaverde and Koyama.

    Give its mass, or the ``damping`` ratio from which the mass follows. ``paper_ratio`` is as for `sadek`.
    """
    site, from_damping = Site(structure, **siting), None
    if damping is not None:
        if v.named("damping", v.damping_ratio, damping) <= site.beta:
            raise KeyedError(f"damping is {damping:g}, but it must exceed the structure's own, {site.beta:.3g}.")
        from_damping = (damping - site.beta) ** 2 / site.ratio(1.0)
    each = site.each(damping=from_damping, paper_ratio=_times("paper_ratio", paper_ratio, site.participation**2))
    return site.by(lambda mu: formulas.villaverde(mu, site.beta), each)


@dataclass(frozen=True, eq=False, repr=False)
class AppendageModes(Result):
    """The two modes that an appendage makes, in Hz and as ratios: exact, and by Villaverde's Eqs 13 and 14."""

    frequency: Array
    damping: Array
    approximate_frequency: Array
    approximate_damping: Array
    warnings: tuple[str, ...]

    def _sheets(self) -> list[Sheet]:
        table = np.column_stack([self.approximate_frequency, self.approximate_damping, self.frequency, self.damping])
        rows = [(i, f0, percent(z0), f, percent(z)) for i, (f0, z0, f, z) in enumerate(table.tolist(), 1)]
        columns = ["mode", "Eqs 13, 14 (Hz)", "damping", "exact (Hz)", "damping"]
        return [Sheet("Modes with the appendage", columns, rows)]

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Damping against frequency, exact and approximate."""
        exact = figures.Curve(self.frequency, 100 * self.damping, "exact", "o")
        approximate = figures.Curve(self.approximate_frequency, 100 * self.approximate_damping, "Eqs 13, 14", "x")
        return figures.lines(ax, [exact, approximate], "frequency (Hz)", "damping (%)")


def villaverde_modes(structure: Structure, damper: TMD, *, mode: int | None = None) -> AppendageModes:
    """Villaverde's approximate frequencies and damping ratios for a resonant appendage, beside the exact ones."""
    damper = v.named("damper", v.instance(TMD, "Pass one damper of the list."), damper)
    site = Site(structure, at=damper.at, mode=mode, direction=damper.direction, offset=damper.offset)
    xi, signs = float(np.mean(damper.damping)), np.array([-0.5, 0.5])
    split = (site.beta - xi) ** 2 - site.ratio(damper.mass)
    tuning, damping = 1 + signs * np.sqrt(max(-split, 0)), (site.beta + xi) / 2 + signs * np.sqrt(max(split, 0))
    exact = site.omega * _nearest_pair(site, damper, -damping.mean() + 1j)
    hertz = site.omega / (2 * np.pi)
    notes = []
    if abs(np.mean(damper.frequency) / hertz - 1) > 0.02:
        notes.append("The equations assume resonance, and this damper is off it.")
    return AppendageModes(frequency_of(exact), damping_of(exact), hertz * tuning, damping, tuple(notes))
