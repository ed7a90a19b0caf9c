"""The vector of variables that stands for drafts whose sites and directions stay as they are."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tmdctl.design.freedom import Drafts, Freedom
from tmdctl.design.makers import DEPTHS
from tmdctl.model.assembly import Assembly
from tmdctl.model.equations import Links
from tmdctl.model.host import shifted
from tmdctl.model.system import System, assembly_of
from tmdctl.numerics.plant import STEP, Array, is_stepped, nominal

_LEAST_SHARE = 1e-4  # of the total mass, for one damper
_SLIGHT_SHARE = 0.02  # below which a damper's variables are scaled no further
_TUNING_WIDTHS = (0.005, 0.2)  # a tuning matters over about its damping ratio, within these
_HEIGHT_STEP = 0.2  # of a line's height: about a quarter wave of its second mode
_DIFFERENCE = 1e-7
_FIRMNESS = 10.0  # of a bound that is held as a limit, so that a limit's slack is a tenth of that on it


class Values(NamedTuple):
    """Plain or stepped, by new draft or, for the tuning and the damping, by link."""

    mass: Array
    height: Array
    dx: Array
    dy: Array
    omega: Array
    damping: Array
    depth: Array  # by draft


class _Group(NamedTuple):
    """Variables of one kind. A change of ``scale`` in any variable should matter about as much."""

    start: ArrayLike
    bounds: ArrayLike
    scale: ArrayLike

    def table(self) -> Array:
        """A row for each: start, lower bound, upper bound and scale."""
        low, high = np.asarray(self.bounds)
        return np.column_stack(np.broadcast_arrays(self.start, low, high, self.scale))


class Space:
    """Logarithms of mass, tuning and damping, and lengths in metres. Variables that cannot move are left out.

    Attributes
    ----------
    start, box, scale
        The drafts as they stand, the lower and upper bounds, and the size of a step in each variable.
    """

    def __init__(self, freedom: Freedom, drafts: Drafts) -> None:
        self.freedom, self._drafts, self._new = freedom, drafts, freedom.new(drafts)
        self._template = freedom.template(drafts)
        self._makers = [freedom.maker(index) for index in range(len(drafts))]
        self._index_links()
        self._motion = np.array([freedom.host.place(draft.at).motion for draft in self._new]) if freedom.sites else None

        mass = np.array([draft.mass for draft in self._new])
        share = mass / mass.sum() if self._new else mass
        # A light damper moves the goal less, so its variables take longer steps.
        stride = 2 * np.append(np.ones(len(freedom.retuned)), np.maximum(share, _SLIGHT_SHARE) ** -0.5)
        groups = [*self._mass_groups(mass, share, stride), *self._place_groups(), *self._tuning_groups(stride)]
        groups.append(self._depth_group())
        tables = [group.table() for group in groups]
        self._cuts = np.cumsum([len(table) for table in tables])[:-1]
        start, low, high, scale = np.vstack(tables).T
        self._whole, self._free = np.clip(start, low, high), low < high
        self.start, self.scale = self._whole[self._free], scale[self._free]
        self.box = low[self._free], high[self._free]

    def _index_links(self) -> None:
        """A link is one direction of a damper. These arrays have an entry for each link of the drafts."""
        freedom, drafts = self.freedom, self._drafts
        self._owner = np.repeat(np.arange(len(drafts)), [len(draft.direction) for draft in drafts])
        self._axis = np.array(["xy".index(way) for draft in drafts for way in draft.direction])
        self._is_new = self._owner >= len(freedom.retuned)
        first = np.cumsum([0, *(len(damper.direction or "x") for damper in freedom.system.dampers)])
        retuned = [link for index in freedom.retuned for link in range(first[index], first[index + 1])]
        self._links = np.array([*retuned, *range(first[-1], len(self._template.links.counted))], int)

    def _mass_groups(self, mass: Array, share: Array, stride: Array) -> list[_Group]:
        """The total, and each damper's weight in it."""
        freedom = self.freedom
        by_each = np.multiply(freedom.bounds.mass or (0.0, np.inf), len(mass) or 1)
        total = _Group(np.log([mass.sum()] if self._new else []), np.log(np.clip(by_each, *freedom.total)), 1.0)
        if freedom.masses_are_tied or len(mass) == 1:
            return [total, _Group(np.zeros(len(mass)), (0.0, 0.0), 1.0)]
        return [total, _Group(np.log(share), (np.log(_LEAST_SHARE), 1.0), stride[len(freedom.retuned) :])]

    def _place_groups(self) -> list[_Group]:
        freedom, bounds = self.freedom, self.freedom.bounds
        heights = [] if freedom.sites else [float(draft.at) for draft in self._new]
        return [
            _Group(heights, freedom.heights, _HEIGHT_STEP * (freedom.host.height or 1.0)),
            _Group([draft.offset[0] for draft in self._new], bounds.dx, np.ptp(bounds.dx)),
            _Group([draft.offset[1] for draft in self._new], bounds.dy, np.ptp(bounds.dy)),
        ]

    def _tuning_groups(self, stride: Array) -> list[_Group]:
        """A link that is tied to the one before it has no variable of its own, but keeps what is held."""
        freedom, is_new = self.freedom, self._is_new
        omega = np.concatenate([draft.omega for draft in self._drafts])
        damping = np.concatenate([draft.damping for draft in self._drafts])
        is_first_way = np.diff(self._owner, prepend=-1) > 0
        makers = [self._makers[owner] for owner in self._owner]
        is_tied = ~is_first_way & [freedom.isotropic or maker.one_tuning for maker in makers]
        has_one_law = ~is_first_way & [maker.sizes_a_law for maker in makers]
        own_tuning = ~is_tied | [maker.holds == "frequency" for maker in makers]
        own_damping = ~(is_tied | has_one_law) | [maker.holds == "dashpot" for maker in makers]
        if freedom.tie == "common_spring" and self._new:
            damping[is_new] = (damping / omega)[is_new].mean() * omega[is_new].mean()
            own_damping[np.flatnonzero(is_new)[1:]] = False
        self._tuning_of_link, self._damping_of_link = np.cumsum(own_tuning) - 1, np.cumsum(own_damping) - 1
        stride = stride[self._owner]

        def group(values: Array, ends: tuple[float, float], held: str, scale: Array, own: Array) -> _Group:
            stays = [maker.holds == held or not maker.has_a_spring for maker in makers]
            bounds = np.where(stays, values, np.array(ends)[:, None])
            return _Group(np.log(values[own]), np.log(bounds[:, own]), scale[own])

        return [
            group(omega, freedom.omega, "frequency", damping.clip(*_TUNING_WIDTHS) * stride, own_tuning),
            group(damping, freedom.damping, "dashpot", stride, own_damping),
        ]

    def _depth_group(self) -> _Group:
        depths = np.array([draft.depth for draft in self._drafts])
        bounds = np.where([maker.has_a_depth for maker in self._makers], np.array(DEPTHS)[:, None], depths)
        return _Group(np.log(depths), np.log(bounds), 1.0)

    def values(self, x: Array) -> Values:
        whole = np.empty((*x.shape[:-1], len(self._whole)), x.dtype)
        whole[...] = self._whole
        whole[..., self._free] = x
        log_total, log_weights, height, dx, dy, log_omega, log_damping, log_depth = np.split(whole, self._cuts, axis=-1)
        omega = np.exp(log_omega)[..., self._tuning_of_link]
        damping = np.exp(log_damping)[..., self._damping_of_link]
        weights = np.exp(log_weights)
        if self.freedom.tie == "common_spring" and self._new:  # one spring and dashpot: the masses set the tunings
            tunings = omega[..., self._is_new]
            weights = tunings**-2
            damping[..., self._is_new] *= tunings / tunings.mean(axis=-1, keepdims=True)
        mass = np.exp(log_total) * weights / weights.sum(axis=-1, keepdims=True) if self._new else weights
        return Values(mass, height, dx, dy, omega, damping, np.exp(log_depth))

    def excess(self, values: Values) -> Array:
        """The bounds that are no box in these variables, as limits that must not be positive."""
        bounds, tie = self.freedom.bounds, self.freedom.tie
        held = []
        if bounds.mass and len(self._new) > 1 and tie != "equal_mass":
            held.append((values.mass, bounds.mass))
        if bounds.damping and tie == "common_spring":
            held.append((values.damping, bounds.damping))
        for index, maker in enumerate(self._makers if bounds.of_dimensions else ()):
            built = maker.dimensions(*self._of_draft(values, index))
            held += [(built[name][..., None], ends) for name, ends in bounds.of_dimensions.items() if name in built]
        rows = [values.mass[..., :0]]
        for sizes, (low, high) in held:
            if low:
                rows.append(_FIRMNESS * np.log(low / sizes))
            if high:
                rows.append(_FIRMNESS * np.log(sizes / high))
        return np.asarray(np.arcsinh(np.concatenate(rows, axis=-1)))  # a bound far off must not swamp a descent

    def _of_draft(self, values: Values, index: int) -> tuple[Array, ...]:
        """Its mass, its first way's tuning and damping, and its depth."""
        link, new = int(np.argmax(self._owner == index)), index - len(self.freedom.retuned)
        mass = values.mass[..., new] if new >= 0 else self._drafts[index].mass + 0 * values.depth[..., index]
        return mass, values.omega[..., link], values.damping[..., link], values.depth[..., index]

    def assembly(self, x: Array) -> Assembly:
        """The template with the arrays of these variables. Its ``dampers`` are still the template's."""
        if all(maker.is_plain for maker in self._makers):
            return self._plain_assembly(self.values(x))

        def built(point: Array) -> Assembly:
            made = assembly_of(System(self.freedom.system.structure, self.freedom.dampers(self.drafts(point))))
            return replace(self._template, links=made.links, laws=made.laws)

        if not is_stepped(x):
            return built(x)
        # A device's arrays are smooth in its variables, and cost little beside a solve.
        here, steps = nominal(x), x.imag / STEP * _DIFFERENCE
        signs = np.array([1.0 if (here + step <= self.box[1]).all() else -1.0 for step in steps])
        moved = [built(here + sign * step) for sign, step in zip(signs, steps, strict=True)]

        def with_steps(array: Array, *others: Array) -> Array:
            slopes = [(other - array) / (sign * _DIFFERENCE) for sign, other in zip(signs, others, strict=True)]
            return np.asarray(array + 1j * STEP * np.array(slopes))

        return built(here).mapped(with_steps, *moved)

    def _plain_assembly(self, values: Values) -> Assembly:
        lead, kind = values.omega.shape[:-1], values.omega.dtype
        assembly = self._template.mapped(lambda array: np.broadcast_to(array, lead + array.shape).astype(kind))
        links = assembly.links
        links.omega[..., self._links] = values.omega
        links.damping[..., self._links] = values.damping
        if self._new:
            self._place_new(links, values)
        return assembly

    def _place_new(self, links: Links, values: Values) -> None:
        freedom = self.freedom
        new, axis = self._links[self._is_new], self._axis[self._is_new]
        owner = self._owner[self._is_new] - len(freedom.retuned)
        offset = values.dx[..., None], values.dy[..., None]
        motion = shifted(self._along(values.height) if self._motion is None else self._motion, *offset)
        links.mass[..., new] = values.mass[..., owner]
        links.carrier[..., new, :] = motion[..., owner, axis, :]
        links.rider[..., new, :] = motion[..., owner, 1 - axis, :] * (links.counted[new, None] == 1)
        if freedom.inerter_to != "ground":
            far = np.tile(freedom.host.place(freedom.inerter_to).motion, (len(self._new), 1, 1))
            links.anchor[..., new, :] = shifted(far, *offset)[..., owner, axis, :]

    def _along(self, height: Array) -> Array:
        span = self.freedom.host.line()
        if not is_stepped(height):
            return span.motion(height)
        z = height[0].real
        return np.asarray(span.motion(z) + 1j * height.imag[..., None, None] * span.slope(z))

    def drafts(self, x: Array) -> Drafts:
        values, found = self.values(x), []
        for index, draft in enumerate(self._drafts):
            own = self._owner == index
            draft = draft._replace(omega=tuple(values.omega[own].tolist()), damping=tuple(values.damping[own].tolist()))
            draft = draft._replace(depth=float(values.depth[index]))
            if (new := index - len(self.freedom.retuned)) >= 0:
                at = draft.at if self.freedom.sites else float(values.height[new])
                offset = float(values.dx[new]), float(values.dy[new])
                draft = draft._replace(at=at, mass=float(values.mass[new]), offset=offset)
            found.append(draft)
        return tuple(found)
