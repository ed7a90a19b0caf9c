"""What the optimiser may choose, and the dampers that a choice stands for."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import Annotated, Any

import numpy as np

from tmdctl.design.makers import Draft, Maker
from tmdctl.errors import KeyedError, ModelError, UnstableError, suggestion
from tmdctl.model import validation as v
from tmdctl.model.assembly import Assembly
from tmdctl.model.dampers import TMD, as_numbers
from tmdctl.model.host import Host
from tmdctl.model.system import System, assembly_of

Range = Annotated[tuple[float, float], v.Checked(v.interval(v.positive))]
Reach = Annotated[tuple[float, float], v.Checked(v.interval(v.number))]

_USUAL_DAMPING = (1e-4, 0.99)
_LEAST_DAMPING = 1e-6  # the search works on logarithms
_BELOW_THE_MODES, _ABOVE_THE_MODES = 10, 4  # how far a tuning may stray from the bare frequencies
_LOWEST = 0.01  # of a line's height; at the very base nothing moves


@v.spec
class Bounds:
    """``(low, high)`` for each new damper: kg, Hz, a ratio of critical, and metres."""

    _: KW_ONLY
    mass: Annotated[tuple[float, float], v.Checked(v.interval(v.non_negative))] | None = None
    frequency: Range | None = None
    damping: Annotated[tuple[float, float], v.Checked(v.interval(v.damping_ratio))] | None = None
    height: Reach | None = None
    dx: Reach = (0.0, 0.0)
    dy: Reach = (0.0, 0.0)
    coefficient: Range | None = None
    length: Range | None = None
    width: Range | None = None
    depth: Range | None = None
    head_loss: Range | None = None
    loss: Range | None = None

    @property
    def of_dimensions(self) -> dict[str, tuple[float, float]]:
        names = "coefficient", "length", "width", "depth", "head_loss", "loss"
        return {name: ends for name in names if (ends := getattr(self, name))}


Drafts = tuple[Draft, ...]


@dataclass(frozen=True, eq=False)
class Freedom:
    """The choices that are open. In a tuple of drafts, the retuned dampers come first and the new ones follow."""

    system: System
    retuned: tuple[int, ...]  # indices into the system's dampers
    sites: tuple[str | float, ...]  # none where the height is continuous
    directions: tuple[str, ...]
    total: tuple[float, float]  # the range of the new dampers' total mass
    bounds: Bounds
    tie: str | None
    makers: tuple[Maker, ...]  # of each retuned damper, and then of all the new ones
    synthesis: Callable[[System], Any] | None = None  # gives each passive system its own controller
    _templates: dict[tuple[str, ...], Assembly] = field(default_factory=dict, init=False)

    @property
    def host(self) -> Host:
        return assembly_of(self.system).host

    @property
    def inertance(self) -> float:
        return self.makers[-1].like.inertance

    @property
    def inerter_to(self) -> str | float:
        return self.makers[-1].like.inerter_to

    def maker(self, index: int) -> Maker:
        """Of a draft."""
        return self.makers[min(index, len(self.retuned))]

    @property
    def isotropic(self) -> bool:
        """A structure that sways alike both ways meets the wind from any side, so its two-way dampers do too."""
        return self.tie == "isotropic" or self.host.sways_alike

    @property
    def masses_are_tied(self) -> bool:
        return self.tie in ("equal_mass", "common_spring")

    @property
    def has_choices(self) -> bool:
        """Of place or direction."""
        return len(self.sites) != 1 or len(self.directions) > 1

    @cached_property
    def omega(self) -> tuple[float, float]:
        bare = self.host.frequency
        low, high = self.bounds.frequency or (bare.min() / _BELOW_THE_MODES, bare.max() * _ABOVE_THE_MODES)
        return 2 * np.pi * low, 2 * np.pi * high

    @cached_property
    def damping(self) -> tuple[float, float]:
        low, high = self.bounds.damping or _USUAL_DAMPING
        return max(low, _LEAST_DAMPING), max(high, _LEAST_DAMPING)

    @cached_property
    def heights(self) -> tuple[float, float]:
        top = self.host.height or 0.0
        return self.bounds.height or (_LOWEST * top, top)

    def new(self, drafts: Drafts) -> Drafts:
        return drafts[len(self.retuned) :]

    def as_installed(self) -> Drafts:
        """The dampers that may be retuned."""
        drafts = [maker.drafted(maker.like.direction or self.host.only_direction()) for maker in self.makers[:-1]]
        return tuple(
            each._replace(damping=tuple(np.clip(each.damping, 10 * _USUAL_DAMPING[0], None))) for each in drafts
        )

    def dampers(self, drafts: Drafts) -> list[TMD]:
        dampers = list(self.system.dampers)
        for index, maker, draft in zip(self.retuned, self.makers, drafts, strict=False):
            dampers[index] = replace(maker.made(draft), direction=maker.like.direction)
        return dampers + [self.makers[-1].made(draft) for draft in self.new(drafts)]

    def built(self, drafts: Drafts) -> System:
        """As it is handed out."""
        retuned = drafts[: len(self.retuned)]
        dampers = self.dampers(retuned) + [self._within_bounds(draft) for draft in self.new(drafts)]
        if self.synthesis is None:
            return System(self.system.structure, dampers, self.system.controller)
        return System(self.system.structure, dampers, self.synthesis(System(self.system.structure, dampers)))

    def tried(self, drafts: Drafts) -> Assembly:
        """For a search, to which a synthesis that fails is a design without a value."""
        try:
            return assembly_of(self.built(drafts))
        except ModelError as error:
            raise UnstableError(str(error), 0.0, -1.0) from None

    def _within_bounds(self, draft: Draft) -> TMD:
        """The logarithms come back a rounding error outside a bound."""
        mass = float(np.clip(float(f"{draft.mass:.14g}"), *(self.bounds.mass or (0, np.inf))))
        damper = self.makers[-1].made(draft._replace(mass=mass if abs(mass / draft.mass - 1) < 1e-4 else draft.mass))
        clipped = {}
        for name, ends in {"frequency": self.bounds.frequency, "damping": self.bounds.damping}.items():
            if ends and self.makers[-1].is_plain:
                clipped[name] = as_numbers(np.clip(getattr(damper, name), *ends))
        return replace(damper, **clipped)

    def template(self, drafts: Drafts) -> Assembly:
        """Signals depend on the dampers' directions alone, so their names are resolved once for each set."""
        key = tuple(draft.direction for draft in drafts)
        if key not in self._templates:
            self._templates[key] = assembly_of(self.built(drafts))
        return self._templates[key]


def indices_of(system: System, names: Sequence[str], key: str = "retune") -> tuple[int, ...]:
    for name in names:
        if name not in system.names:
            raise KeyedError(f"{key} names {name}, which is no damper of the system. {suggestion(name, system.names)}")
    return tuple(system.names.index(name) for name in dict.fromkeys(names))


def sites_of(host: Host, at: Sequence[str | float], bounds: Bounds) -> tuple[str | float, ...]:
    anywhere = tuple(at) == ("any",)
    if bounds.height:
        if not anywhere or host.height is None:
            raise KeyedError('bounds.height needs at = "any", on a structure with heights.')
        if bounds.height[0] < 0 or bounds.height[1] > host.height:
            raise KeyedError(f"bounds.height must lie within the structure, 0 to {host.height:g} m.")
    if not anywhere:
        v.named("at", v.one_or_each(host.place), at if len(at) > 1 else at[0])
        return tuple(dict.fromkeys(at))
    if host.continuous:
        return ()
    low, high = bounds.height or (-np.inf, np.inf)
    places = [name for name in host.listed if low <= (host.places[name].z or 0.0) <= high]
    if not places:
        raise KeyedError("bounds.height holds no floor. Widen it.")
    return tuple(int(name) if name.isdigit() else name for name in places)


def directions_of(host: Host, given: Sequence[str] | None, tie: str | None) -> tuple[str, ...]:
    any_way = [way for way in "xy" if way in host.directions or "t" in host.directions]
    chosen = [way for entry in given or ["any"] for way in (any_way if entry == "any" else [entry])]
    if tie == "common_spring" and "xy" in chosen:
        raise KeyedError('tie = "common_spring" is for one-way dampers. Give direction "x" or "y".')
    return tuple(dict.fromkeys(chosen))
