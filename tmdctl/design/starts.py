"""Where local searches start: dampers tuned to a mode at its antinode, and moves from a design in hand."""

import itertools
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tmdctl.design.freedom import Drafts, Freedom
from tmdctl.design.makers import Draft
from tmdctl.errors import ModelError
from tmdctl.model.host import shifted
from tmdctl.model.span import BASE
from tmdctl.numerics.plant import Array
from tmdctl.rules import formulas

_MODES = 6  # the lowest that get a start, shared between a two-way damper's directions
_ANTINODES = 2  # of each mode
_FEW_SITES = 16  # are all tried for each damper
_STRIDES = (1, 2, 3, 5, 8, 13, 21, 34, 55, 89)  # among more; each round of moves starts from the last one's best
_HEIGHTS = 41  # along a line, among which antinodes are looked for
_SLIGHT = 0.05  # of a mode's largest sway: a mode that moves less at the sites comes last
_FIRST_MASS_RATIO = 0.02  # usual in practice
_SMALL_SHARE = 0.2  # of a fair one: a higher mode often needs little mass
_MOST_FRESH_MODES = 4
_SAME_ANTINODE = 0.1  # of a line's height


class Target(NamedTuple):
    """A place for a damper, and the mode that each of its directions is meant for."""

    at: str | float
    direction: str
    offset: tuple[float, float]
    modes: tuple[int, ...]

    @property
    def aim(self) -> tuple[str, tuple[int, ...]]:
        return self.direction, self.modes


def _sorted(drafts: Iterable[Draft]) -> Drafts:
    return tuple(sorted(drafts, key=lambda draft: (draft.direction, draft.omega)))


def _tops(size: Array) -> Array:
    """The indices of the local maxima, highest first."""
    padded = np.pad(size, 1)
    tops = np.flatnonzero((size >= padded[:-2]) & (size >= padded[2:]) & (size > 1e-6))
    return tops[np.argsort(-size[tops], kind="stable")]


class Starts:
    """The drafts here are those of the new dampers alone."""

    def __init__(self, freedom: Freedom, seed: int) -> None:
        self._freedom, self._host = freedom, freedom.host
        self._random = np.random.default_rng(seed)
        self._sites = freedom.sites or tuple(np.unique(np.linspace(*freedom.heights, _HEIGHTS)).tolist())

    def _ordinates(self, at: str | float, offset: tuple[float, float], way: str) -> Array:
        return np.abs(shifted(self._host.place(at).motion, *offset)["xy".index(way), BASE:])

    def _fits(self, at: str | float, offset: tuple[float, float], direction: str) -> bool:
        motion = shifted(self._host.place(at).motion, *offset)
        return all(self._host.moves(motion["xy".index(way)]) for way in direction)

    @cached_property
    def targets(self) -> list[Target]:
        """The antinodes of the lowest modes, for each direction."""
        found = [target for direction in self._freedom.directions for target in self._targets_along(direction)]
        if not found:
            raise ModelError("No mode moves at those places in that direction. Change at or direction.")
        return found

    def _targets_along(self, direction: str) -> list[Target]:
        bounds = self._freedom.bounds
        offsets = list(dict.fromkeys(itertools.product(bounds.dx, bounds.dy)))
        spots = [(at, offset) for offset in offsets for at in self._sites if self._fits(at, offset, direction)]
        if not spots:
            return []
        tables = [np.array([self._ordinates(*spot, way) for spot in spots]) for way in direction]
        pairings = list(itertools.product(*(self._modes(table, _MODES // len(direction)) for table in tables)))
        if self._freedom.isotropic:  # one tuning serves only modes that are near each other
            pairings = [modes for modes in pairings if np.ptp(np.log(self._host.omega[list(modes)])) < 0.5] or pairings
        found = []
        for modes in pairings:
            size = np.sum([table[:, m] / table[:, m].max() for table, m in zip(tables, modes, strict=True)], axis=0)
            for top in _tops(size)[: _ANTINODES * min(len(offsets), 2)]:
                found.append(Target(spots[top][0], direction, spots[top][1], modes))
        return found

    def _modes(self, ordinates: Array, count: int) -> list[int]:
        """The lowest modes that move there, and of those first the ones within the bounds on frequency."""
        omega, (low, high) = self._host.omega, self._freedom.omega
        moving = np.flatnonzero(ordinates.max(axis=0) > 1e-6 * self._host.reach.max(axis=0))
        outside = (omega[moving] < low / 1.3) | (omega[moving] > 1.5 * high)
        slight = ordinates.max(axis=0)[moving] < _SLIGHT * self._host.reach[:2].max(axis=0)[moving]
        modes: list[int] = moving[np.lexsort((omega[moving], outside, slight))][:count].tolist()
        return modes

    def _target(self, draft: Draft) -> Target:
        """With the modes that a draft is now nearest to, of those that it moves."""
        modes = []
        for way, omega in zip(draft.direction, draft.omega, strict=True):
            ordinates = self._ordinates(draft.at, draft.offset, way)
            distance = np.abs(np.log(self._host.omega / omega))
            modes.append(int(np.where(ordinates >= 0.02 * ordinates.max(), distance, np.inf).argmin()))
        return Target(draft.at, draft.direction, draft.offset, tuple(modes))

    def bank(self, targets: list[Target], mass: float) -> Drafts:
        """Equal dampers on the same modes. Their tunings are spread, since identical ones are a saddle point."""
        count, each = len(targets), mass / len(targets)
        omega, damping = [], []
        for way, mode in zip(targets[0].direction, targets[0].modes, strict=True):
            squares = sum(self._ordinates(t.at, t.offset, way)[mode] ** 2 for t in targets)
            mu = float(np.clip((each + self._freedom.inertance) * squares, 1e-6, 1.0))
            # Fits to Jangid's optimum banks, which for one damper come near the classical rules.
            spread = 0.95 * np.sqrt(mu) * (count - 1) / (count + 0.8) * np.linspace(-1, 1, count)
            omega.append((self._host.omega[mode] / (1 + mu) ** 0.9 * np.exp(spread)).tolist())
            damping.append(float(np.sqrt(mu) / 2 * count**-0.7))
        tunings = zip(targets, zip(*omega, strict=True), strict=True)
        return tuple(Draft(t.at, t.direction, each, tuning, tuple(damping), t.offset) for t, tuning in tunings)

    def first_mass(self) -> float:
        """Where the total is free."""
        at, direction, offset, modes = self.targets[0]
        return float(
            np.clip(_FIRST_MASS_RATIO / self._ordinates(at, offset, direction[0])[modes[0]] ** 2, *self._freedom.total)
        )

    def _joined(self, drafts: Drafts, target: Target, total: float, count: int, share: float) -> Drafts:
        """With ``count`` more dampers at the target. Those on the same modes become one bank with them."""
        aims, before = [self._target(draft) for draft in drafts], sum(draft.mass for draft in drafts)
        alike = [aim.aim == target.aim for aim in aims]
        others = [
            draft._replace(mass=draft.mass * total * (1 - share) / before)
            for draft, same in zip(drafts, alike, strict=True)
            if not same
        ]
        bank = self.bank([*itertools.compress(aims, alike), *[target] * count], total - sum(d.mass for d in others))
        return _sorted([*others, *bank])

    def widened(self, drafts: Drafts, total: float, count: int) -> Iterator[list[Drafts]]:
        """More dampers on modes that have some already."""
        aims = {self._target(draft).aim for draft in drafts}
        for target in (target for target in self.targets if target.aim in aims):
            yield [self._joined(drafts, target, total, count, count / (len(drafts) + count))]

    def added(self, drafts: Drafts, total: float, count: int) -> Iterator[list[Drafts]]:
        """More dampers on each other mode, with a fair and with a small share of the mass."""
        aims, fair = {self._target(draft).aim for draft in drafts}, count / (len(drafts) + count)
        shares = (fair, _SMALL_SHARE * fair) if drafts and not self._freedom.masses_are_tied else (fair,)
        for target in (target for target in self.targets if target.aim not in aims):
            yield [self._joined(drafts, target, total, count, share) for share in shares]

    def fresh(self, total: float, count: int) -> Iterator[list[Drafts]]:
        """Equal dampers over the lowest modes. A worst case over modes improves only once all of them have one."""
        best = {target.aim: target for target in reversed(self.targets)}
        lowest = sorted(best.values(), key=lambda target: self._host.omega[list(target.modes)].sum())
        for size in range(1, min(count, _MOST_FRESH_MODES) + 1):
            for chosen in itertools.combinations(lowest[: 2 + 2 * len(self._freedom.directions)], size):
                counts = np.diff(np.ceil(np.linspace(0, count, size + 1))).astype(int).tolist()
                banks = (self.bank([target] * n, total * n / count) for target, n in zip(chosen, counts, strict=True))
                yield [_sorted(itertools.chain.from_iterable(banks))]

    def moved(self, drafts: Drafts) -> Iterator[list[Drafts]]:
        """Each damper as it is, on the sites next to its own and on a few further off, or at the other antinodes."""
        for index, draft in enumerate(drafts):
            for at in self._other_places(draft):
                if self._fits(at, draft.offset, draft.direction):
                    yield [(*drafts[:index], draft._replace(at=at), *drafts[index + 1 :])]

    def _other_places(self, draft: Draft) -> list[str | float]:
        if not (sites := self._freedom.sites):
            size = self._along_line(draft)
            return [self._sites[top] for top in _tops(size) if not self._near(self._sites[top], draft.at)]
        here = sites.index(draft.at)
        distances = range(1, len(sites)) if len(sites) <= _FEW_SITES else _STRIDES
        return [sites[site] for step in distances for site in (here - step, here + step) if 0 <= site < len(sites)]

    def _along_line(self, draft: Draft) -> Array:
        """How far the mode that it is tuned to moves, at each height."""
        way, mode = draft.direction[0], self._target(draft).modes[0]
        size = np.array([self._ordinates(at, draft.offset, way)[mode] for at in self._sites])
        return np.asarray(size / size.max())

    def swapped(self, drafts: Drafts) -> Iterator[list[Drafts]]:
        """Each damper taken out, and put in again at another target."""
        total = sum(draft.mass for draft in drafts)
        for index, draft in enumerate(drafts if len(drafts) > 1 else ()):
            old, rest, fair = self._target(draft), drafts[:index] + drafts[index + 1 :], 1 / len(drafts)
            for target in self.targets:
                same_place = target.at == old.at or (not self._freedom.sites and self._near(target.at, old.at))
                if target.aim != old.aim or not same_place:
                    yield [self._joined(rest, target, total, 1, share) for share in (fair, draft.mass / total)]

    def _near(self, first: str | float, second: str | float) -> bool:
        return abs(float(first) - float(second)) < _SAME_ANTINODE * self._freedom.heights[1]

    def split(self, drafts: Drafts, count: int) -> Drafts:
        """The same dynamics from ``count`` dampers, so that more are never worse than fewer."""
        parts = np.ones(len(drafts), int)
        for _ in range(count - len(drafts)):
            parts[np.argmax([draft.mass for draft in drafts] / parts)] += 1
        return tuple(d._replace(mass=d.mass / n) for d, n in zip(drafts, parts.tolist(), strict=True) for _ in range(n))

    def shaken(self, drafts: Drafts, count: int) -> Iterator[list[Drafts]]:
        """For a goal with many optima: the design rules, and random tunings and dampings about a design."""
        if len(drafts) == 1 and len((draft := drafts[0]).direction) == 1:
            (mode,), host = self._target(draft).modes, self._host
            ordinate = self._ordinates(draft.at, draft.offset, draft.direction)[mode]
            mu, beta = min(draft.mass * ordinate**2, 1.0), min(host.damping_ratios[mode], 0.5)
            undamped = (formulas.den_hartog, formulas.white_force, formulas.white_ground, formulas.harmonic_ground)
            damped = (formulas.equal_damping, formulas.villaverde)
            for tuning, damping in [*(rule(mu) for rule in undamped), *(rule(mu, beta) for rule in damped)]:
                yield [(draft._replace(omega=(tuning * host.omega[mode],), damping=(damping,)),)]
        for _ in range(count):
            yield [tuple(map(self._shaken, drafts))]

    def _shaken(self, draft: Draft) -> Draft:
        """A tuning matters over about its damping ratio, and a damping over about a factor of two."""
        tuning, damping = self._random.standard_normal((2, len(draft.omega)))
        return draft._replace(
            omega=tuple(np.exp(np.clip(draft.damping, 0.05, 0.2) * 1.5 * tuning) * draft.omega),
            damping=tuple(np.exp(0.8 * damping) * np.clip(draft.damping, 0.02, 0.3)),
        )
