"""What the optimiser may choose, and the vector of variables that stands for a choice."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import Annotated, NamedTuple

import numpy as np

from tmdctl.model import validation as v
from tmdctl.model.assembly import Assembly, Links
from tmdctl.model.dampers import TMD, designed
from tmdctl.model.structure import shifted
from tmdctl.model.system import System
from tmdctl.numerics.plant import Array, is_stepped

Range = Annotated[tuple[float, float], v.Checked(v.interval(v.positive))]
Reach = Annotated[tuple[float, float], v.Checked(v.interval(v.number))]

_LEAST_SHARE = 1e-4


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


class Draft(NamedTuple):
    """A damper while it is being designed, with a tuning in rad/s and a damping for each of its directions."""

    at: str | float
    direction: str
    mass: float
    omega: tuple[float, ...]
    damping: tuple[float, ...]
    offset: tuple[float, float] = (0.0, 0.0)


Drafts = tuple[Draft, ...]


@dataclass(frozen=True, eq=False)
class Freedom:
    """The choices that are open. In a tuple of drafts, the retuned dampers come first and the new ones follow."""

    system: System
    retuned: tuple[int, ...]
    sites: tuple[str | float, ...]  # none where the height is continuous
    directions: tuple[str, ...]
    total: tuple[float, float]
    bounds: Bounds
    tie: str | None
    inertance: float
    inerter_to: str | float
    _templates: dict[tuple[str, ...], Assembly] = field(default_factory=dict)

    @cached_property
    def isotropic(self) -> bool:
        """A structure that sways alike both ways meets the wind from any side, so its two-way dampers do too."""
        return self.tie == "isotropic" or self.system.structure._sways_alike

    @property
    def equal(self) -> bool:
        """Whether the masses follow from a tie, and are no variables."""
        return self.tie in ("equal_mass", "common_spring")

    @cached_property
    def omega(self) -> tuple[float, float]:
        bare = self.system.structure.frequency
        low, high = self.bounds.frequency or (bare.min() / 10, 4 * bare.max())
        return 2 * np.pi * low, 2 * np.pi * high

    @cached_property
    def damping(self) -> tuple[float, float]:
        low, high = self.bounds.damping or (1e-4, 0.99)
        return max(low, 1e-6), max(high, 1e-6)

    @cached_property
    def heights(self) -> tuple[float, float]:
        top = self.system.structure.height or 0.0
        return self.bounds.height or (top / 100, top)

    def built(self, drafts: Drafts) -> System:
        dampers = list(self.system.dampers)
        for index, draft in zip((*self.retuned, *[None] * len(drafts)), drafts, strict=False):
            frequency, damping = np.squeeze(draft.omega) / (2 * np.pi), np.squeeze(draft.damping)
            if index is None:
                dampers.append(self._new(draft, frequency, damping))
            else:
                kept = {key: getattr(dampers[index], key) for key in ("at", "direction", "offset", "name")}
                inerter = {key: getattr(dampers[index], key) for key in ("inertance", "inerter_to")}
                dampers[index] = designed(draft.mass, frequency, damping, **kept, **inerter)
        return System(self.system.structure, dampers, self.system.controller)

    def _new(self, draft: Draft, frequency: Array, damping: Array) -> TMD:
        # The logarithms come back a rounding error outside a bound.
        mass = float(np.clip(float(f"{draft.mass:.14g}"), *(self.bounds.mass or (0, np.inf))))
        return designed(
            mass if abs(mass / draft.mass - 1) < 1e-4 else draft.mass,
            np.clip(frequency, *(self.bounds.frequency or (0, np.inf))),
            np.clip(damping, *(self.bounds.damping or (0, np.inf))),
            at=draft.at,
            direction=draft.direction,
            offset=draft.offset,
            inertance=self.inertance,
            inerter_to=self.inerter_to,
        )

    def template(self, drafts: Drafts) -> Assembly:
        """Signals depend on the dampers' directions alone, so their names are resolved once for each set."""
        key = tuple(draft.direction for draft in drafts)
        if key not in self._templates:
            self._templates[key] = self.built(drafts)._assembly
        return self._templates[key]


class Values(NamedTuple):
    """Plain or stepped, by draft or, for the last two, by link."""

    mass: Array
    height: Array
    dx: Array
    dy: Array
    omega: Array
    damping: Array


class Space:
    """The variables of drafts whose sites and directions stay: logarithms, and lengths in metres."""

    def __init__(self, freedom: Freedom, drafts: Drafts) -> None:
        self.freedom, self._drafts, self._template = freedom, drafts, freedom.template(drafts)
        structure, old = freedom.system.structure, len(freedom.retuned)
        self._new = new = drafts[old:]
        self._owner = np.repeat(np.arange(len(drafts)), [len(draft.direction) for draft in drafts])
        self._axis = np.array(["xy".index(way) for draft in drafts for way in draft.direction])
        self._added = self._owner >= old
        first = np.cumsum([0, *(len(damper.direction or "x") for damper in freedom.system.dampers)])
        kept = [link for index in freedom.retuned for link in range(first[index], first[index + 1])]
        self._links = np.array([*kept, *range(first[-1], len(self._template.links.counted))], int)
        self._motion = np.array([structure._place(draft.at).motion for draft in new]) if freedom.sites else None

        mass = np.array([draft.mass for draft in new])
        omega, damping = (np.concatenate([getattr(draft, key) for draft in drafts]) for key in ("omega", "damping"))
        share = mass / mass.sum() if new else mass
        # A light damper moves the goal less, and a lightly damped one is more sensitive to its tuning.
        weight = np.concatenate([np.ones(old), np.maximum(share, 0.02) ** -0.5])
        sliding, top = len(new) * (not freedom.sites), structure.height or 1.0
        common = freedom.tie == "common_spring"
        if common and new:
            damping[self._added] = (damping / omega)[self._added].mean() * omega[self._added].mean()
        tuned = ~(self._added & freedom.isotropic) | (np.diff(self._owner, prepend=-1) > 0)
        leading = tuned & (~self._added | (not common) | (np.arange(len(omega)) == len(kept)))
        self._follows = np.cumsum(tuned) - 1, np.cumsum(leading) - 1
        each = np.multiply(freedom.bounds.mass or (0.0, np.inf), len(new) or 1)
        total = np.clip(each, *freedom.total)
        groups: list[tuple[Sequence[float] | Array, tuple[float, float] | Array, Array | float]] = [
            (np.log([mass.sum()] if new else []), np.log(total), 1.0),
            (np.log(share) * (not freedom.equal), (np.log(_LEAST_SHARE), 1.0), 2 * weight[old:]),
            ([float(draft.at) for draft in new[:sliding]], freedom.heights, top / 5),
            ([draft.offset[0] for draft in new], freedom.bounds.dx, float(np.ptp(freedom.bounds.dx))),
            ([draft.offset[1] for draft in new], freedom.bounds.dy, float(np.ptp(freedom.bounds.dy))),
            (np.log(omega[tuned]), np.log(freedom.omega), 2 * (damping.clip(0.005, 0.2) * weight[self._owner])[tuned]),
            (np.log(damping[leading]), np.log(freedom.damping), 2 * weight[self._owner][leading]),
        ]
        table = np.vstack([np.column_stack(np.broadcast_arrays(x, *ends, step)) for x, ends, step in groups])
        self._cuts = np.cumsum([len(group[0]) for group in groups])[:-1]
        if freedom.equal or len(new) == 1:
            table[self._cuts[0] : self._cuts[1], 1:3] = 0.0
        self._whole, self._free = np.clip(*table.T[:3]), table[:, 1] < table[:, 2]
        self.start, self.scale = self._whole[self._free], table[self._free, 3]
        self.box = table[self._free, 1], table[self._free, 2]

    def values(self, x: Array) -> Values:
        whole = np.empty((*x.shape[:-1], len(self._whole)), x.dtype)
        whole[...] = self._whole
        whole[..., self._free] = x
        total, logits, height, dx, dy, omega, damping = np.split(whole, self._cuts, axis=-1)
        omega, damping, weights = (
            np.exp(omega)[..., self._follows[0]],
            np.exp(damping)[..., self._follows[1]],
            np.exp(logits),
        )
        if self.freedom.tie == "common_spring" and self._new:
            tunings = omega[..., self._added]
            weights = tunings**-2
            damping[..., self._added] *= tunings / tunings.mean(axis=-1, keepdims=True)
        mass = np.exp(total) * weights / weights.sum(axis=-1, keepdims=True) if self._new else weights
        return Values(mass, height, dx, dy, omega, damping)

    def excess(self, values: Values) -> Array:
        """The bounds that are no box in these variables, as limits that must not be positive."""
        bounds, found = self.freedom.bounds, [values.mass[..., :0]]
        held = [(values.mass, bounds.mass)] * (len(self._new) > 1 and self.freedom.tie != "equal_mass")
        held += [(values.damping, bounds.damping)] * (self.freedom.tie == "common_spring")
        for sizes, ends in held:
            for sign, end in zip((-1, 1), ends or (0, 0), strict=True):
                found += [sign * 10 * np.log(sizes / end)] if end else []
        return np.concatenate(found, axis=-1)

    def assembly(self, values: Values) -> Assembly:
        lead, kind = values.omega.shape[:-1], values.omega.dtype
        *old, counted = self._template.links
        mass, omega, damping, inertance, carrier, rider, anchor = (
            np.broadcast_to(array, lead + array.shape).astype(kind) for array in old
        )
        omega[..., self._links], damping[..., self._links] = values.omega, values.damping
        if self._new:
            links, axis = self._links[self._added], self._axis[self._added]
            owner = self._owner[self._added] - len(self.freedom.retuned)
            offset = values.dx[..., None], values.dy[..., None]
            motion = shifted(self._along(values.height) if self._motion is None else self._motion, *offset)
            mass[..., links] = values.mass[..., owner]
            carrier[..., links, :] = motion[..., owner, axis, :]
            rider[..., links, :] = motion[..., owner, 1 - axis, :] * (counted[links, None] == 1)
            if self.freedom.inerter_to != "ground":
                far = self.freedom.system.structure._place(self.freedom.inerter_to).motion
                anchor[..., links, :] = shifted(np.tile(far, (len(self._new), 1, 1)), *offset)[..., owner, axis, :]
        return replace(self._template, links=Links(mass, omega, damping, inertance, carrier, rider, anchor, counted))

    def _along(self, height: Array) -> Array:
        span = self.freedom.system.structure._line()
        if not is_stepped(height):
            return span.motion(height)
        z = height[0].real
        return np.asarray(span.motion(z) + 1j * height.imag[..., None, None] * span.slope(z))

    def drafts(self, x: Array) -> Drafts:
        values, old = self.values(x), len(self.freedom.retuned)
        found = []
        for index, draft in enumerate(self._drafts):
            own, j = self._owner == index, index - old
            draft = draft._replace(omega=tuple(values.omega[own].tolist()), damping=tuple(values.damping[own].tolist()))
            if j >= 0:
                at = draft.at if self.freedom.sites else float(values.height[j])
                offset = float(values.dx[j]), float(values.dy[j])
                draft = draft._replace(at=at, mass=float(values.mass[j]), offset=offset)
            found.append(draft)
        return tuple(found)
