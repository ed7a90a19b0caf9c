"""A goal or a limit as smooth rows that must not be positive, in the scenarios that matter so far."""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import groupby
from typing import NamedTuple, Self

import numpy as np

from tmdctl.analysis.ledger import Ledger, Trial
from tmdctl.analysis.worst import Conditions, Scenario, Worst
from tmdctl.errors import UnstableError
from tmdctl.metrics.checks import Check, limits_of
from tmdctl.metrics.measure import Measure, Onset
from tmdctl.metrics.poles import UNIT_DAMPING, least_dampings
from tmdctl.numerics.minimax import SLACK
from tmdctl.numerics.plant import Array

_NEAR = 0.85  # of the worst term or case: those below it are passed over until they rise
_IDLE = 0.2  # in the rows' units: a scenario this far below its limit, or below the worst, sits out a descent
_RIVAL = 0.7  # in the rows' units: a case this near the worst at a first guess may govern once that is damped
_FIRST_CASES, _MOST_ADDED = 4, 3  # cases that are held from the start, and that join at a time
_GOAL_ACCURACY = 1e-4  # a worst case that is missed by less does not move the optimum
_DRIFT = 0.01  # in a row that a few terms stand for; less is not worth another descent
_SPARE_DAMPING = 1e-4  # a closed window needs it, or it opens again beside the speed at which it is held
_MOVING_TOLERANCE = 1e-5  # on the rows at a held speed, which lock-in's own iteration blurs
_KINKED_TOLERANCE = 1e-4  # on rows under records, whose optima lie that close together
_BEYOND = 1.05  # times the ceiling: where an onset that was not found is taken to be
_NO_ONSET = 1e30  # stands for one that was not found
_SOONEST = 1e-3  # an onset at zero has no logarithm


class Held(NamedTuple):
    """A scenario that the search looks at."""

    scenario: Scenario
    focus: Hashable = None  # which of the metric's terms
    offset: float = 0.0  # what the true solver adds to the rows of the search's quicker one


@dataclass(eq=False)
class Demand:
    """Its rows are the logarithm of each term over the limit, or else their difference in units of ``size``."""

    metric: Measure
    check: Check | None = None  # None for the goal
    limits: list[float] = field(default_factory=list)  # by case
    held: list[Held] = field(default_factory=list)
    size: float = 1.0
    by_differences: bool = False  # as where each trial has a controller of its own
    is_guessed: bool = True  # its limits are still those of the bare structure

    @cached_property
    def conditions(self) -> Conditions:
        return self.metric.conditions()

    @property
    def limit(self) -> float | None:
        """The strictest, or None for the goal."""
        return min(self.limits, default=None)

    @property
    def differentiable(self) -> bool:
        return self.metric.differentiable and not self.by_differences

    @property
    def is_kinked(self) -> bool:
        return any(case.many_optima for case in self.conditions.cases)

    @property
    def may_lock_in(self) -> bool:
        """Its rows then have a cliff, and beyond that a plateau with no slope to follow."""
        return any(case.resonant for case in self.conditions.cases)

    @property
    def finest(self) -> float:
        """The tolerance below which a search of its rows gains nothing."""
        if self.is_kinked:
            return _KINKED_TOLERANCE
        if self.may_lock_in:
            return _MOVING_TOLERANCE
        return _MOVING_TOLERANCE / 10 if self.metric.many_optima else self._roughness / 10

    @property
    def _roughness(self) -> float:
        return max(case.roughness for case in self.conditions.cases)

    @property
    def needs_stability(self) -> bool:
        """Whether an unstable system has no value."""
        return True

    @property
    def top_level(self) -> float | None:
        """Of a goal that the search holds as one more variable, that variable's bound."""
        return None

    @property
    def safety(self) -> float:
        """A limit is aimed at from this far inside, so that the public check passes. A worst speed keeps moving."""
        if self.limit is None:
            return 0.0
        if self.metric.coarseness:
            return self.metric.coarseness
        if self._roughness:
            return max(self._roughness, 20 * SLACK)
        if any(case.speeds for case in self.conditions.cases):
            return 20 * SLACK
        return 8 * SLACK if self.metric.many_optima else 2 * SLACK

    @property
    def _tolerated(self) -> float:
        """A worst case that is missed by less is not added: the limit's safety covers it, with room for the slack."""
        return _GOAL_ACCURACY if self.limit is None else self.safety / 2 - SLACK / 10

    def start(self, ledger: Ledger, bare: Ledger) -> None:
        """Choose the first scenarios from a first guess: the worst at nominal tuning, each detuned both ways."""
        if self.check is not None:
            self.limits = [limit.value for limit in limits_of(self.check, bare)]
        factors = {1 - self.metric.detuning, 1 + self.metric.detuning}
        if not self.finest:  # where a scenario costs little, one that may be needed later is held from the start
            factors.add(1.0)
        for first in self._first_held(ledger):
            self.held += [first._replace(scenario=self._detuned(first.scenario, each)) for each in sorted(factors)]
        if not self.metric.logarithmic:
            self.size = self.metric.size(self._trial(ledger, self.held[0]), self.limit)

    def _detuned(self, scenario: Scenario, factor: float) -> Scenario:
        if self.conditions.is_at_top_speed(scenario):
            return scenario._replace(factor=factor)
        return self.conditions.at_factor(scenario, factor)

    def _first_held(self, ledger: Ledger) -> list[Held]:
        """The worst cases, each at all its resonances, since a search trades one of those against another."""
        glimpses = self.conditions.glimpses(ledger)
        if len(glimpses) == 1:
            return [self._focused(ledger, glimpses[0])]
        hills = [self._hills(ledger, list(of_case)) for _, of_case in groupby(glimpses, lambda each: each.case)]
        hills.sort(key=lambda of_case: -of_case[0].value)
        near = [of_case for of_case in hills if of_case[0].value >= hills[0][0].value - _RIVAL]
        return [self._focused(ledger, hill.scenario) for of_case in near[:_FIRST_CASES] for hill in of_case]

    def _hills(self, ledger: Ledger, by_speed: list[Scenario]) -> list[Worst]:
        """The highest few, highest first."""
        rows = [-np.inf, *(self._true_row(ledger, scenario) for scenario in by_speed), -np.inf]
        tops = [
            Worst(rows[i], scenario) for i, scenario in enumerate(by_speed, 1) if rows[i] >= max(rows[i - 1 : i + 2])
        ]
        return sorted(tops, key=lambda top: -top.value)[:_MOST_ADDED]

    def _focused(self, ledger: Ledger, scenario: Scenario) -> Held:
        try:
            return Held(scenario, self.metric.focus(self.conditions.trial(ledger, scenario), _NEAR))
        except UnstableError:
            return Held(scenario)

    def _trial(self, ledger: Ledger, held: Held) -> Trial:
        return self.conditions.trial(ledger, held.scenario)

    def _scaled(self, terms: Array, case: int = 0) -> Array:
        limit = self.limits[case] if self.limits else None
        if self.metric.logarithmic:
            terms = np.where(np.isfinite(terms), terms, _NO_ONSET)
            floor = 1e-6 * terms.real.max() + 1e-200  # an output that nothing drives is rounding noise
            terms = np.log(np.where(terms.real > floor, terms, floor) / (limit or 1.0))
        else:
            terms = (terms - (limit or 0.0)) / self.size
        return np.asarray(self.metric.sense * terms + self.safety)

    def value_at(self, row: float) -> float:
        """Of a goal, the metric's value that a row stands for."""
        scaled = self.metric.sense * row
        return float(np.exp(scaled)) if self.metric.logarithmic else scaled * self.size

    def expect(self, ledger: Ledger) -> None:
        for focus in dict.fromkeys(held.focus for held in self.held):
            self.metric.expect(ledger, focus)

    def _rows(self, ledger: Ledger, held: Held) -> Array:
        return self._scaled(self.metric.focused_terms(self._trial(ledger, held), held.focus), held.scenario.case)

    def rows(self, ledger: Ledger, level: Array | None = None) -> Array:
        """``level`` is the further variable, where the goal has one."""
        return np.concatenate([self._rows(ledger, held) + held.offset for held in self.held], axis=-1)

    def worst_row(self, ledger: Ledger) -> float:
        return float(self.rows(ledger).max())

    def dampings(self, ledger: Ledger) -> Array:
        """Of the least damped poles in each scenario, in units of `UNIT_DAMPING`."""
        trials = [self._trial(ledger, held) for held in self.held]
        ratios = [least_dampings(trial.assembly, trial.case.aero_at_rest(trial.assembly.host)) for trial in trials]
        return np.asarray(np.concatenate(ratios, axis=-1) / UNIT_DAMPING)

    def without_idle(self, ledger: Ledger) -> Self:
        """With only the scenarios that can come to matter in one descent from this design."""
        if len(self.held) == 1 or self.may_lock_in:
            return self
        worst = np.array([self._rows(ledger, held).max() + held.offset for held in self.held])
        least = worst.max() - _IDLE if self.limit is None else min(worst.max(), -_IDLE)
        return replace(self, held=[held for held, row in zip(self.held, worst, strict=True) if row >= least])

    def blurred(self, error: float) -> Self:
        """Slightly detuned both ways, which keeps the rows that bind away from a cusp."""
        if not (error and self.is_cusped):
            return self
        scenarios = [held.scenario for held in self.held]
        detuned = [each._replace(factor=each.factor + off) for each in scenarios for off in (-error, error)]
        return replace(self, held=[Held(scenario) for scenario in detuned])

    @property
    def is_cusped(self) -> bool:
        return self.metric.cusped and not self.metric.detuning

    def _true_row(self, ledger: Ledger, scenario: Scenario) -> float:
        try:
            terms = self.metric.terms(self.conditions.trial(ledger, scenario))
            return float(self._scaled(terms, scenario.case).max())
        except UnstableError:
            return np.inf

    def calibrate(self, true: Ledger, quick: Ledger, *, only_up: bool) -> float:
        """Set the offsets at one design. Returns how far that moved the worst row, if that can matter.

        ``only_up`` ends a search whose offsets swing, on the safe side.
        """
        before = self.worst_row(quick)
        for index, held in enumerate(self.held):
            offset = float(self._rows(true, held).max() - self._rows(quick, held).max())
            if only_up and held.offset and self.limit is not None:
                offset = offset + self.safety if offset > held.offset + self.safety / 2 else held.offset
            self.held[index] = held._replace(offset=offset)
        after = self.worst_row(quick)
        if self.limit is None or max(before, after) < -_GOAL_ACCURACY:
            return 0.0
        passes_closely = -5 * self.safety < after - before < self.safety / 2
        return 0.0 if passes_closely else abs(after - before)

    def track(self, ledger: Ledger) -> float:
        """Move the held resonances to where they now are, which costs far less than `widen`. Returns the rise."""
        if drifted := self._refocus(ledger):
            return drifted
        if not self.may_lock_in:
            return 0.0
        before, height = self.worst_row(ledger), partial(self._true_row, ledger)
        for index, held in enumerate(self.held):
            if not self.conditions.is_at_top_speed(held.scenario) and height(held.scenario) > before - _IDLE:
                moved = self.conditions.uphill(held.scenario, height)
                self.held[index] = held._replace(scenario=max(held.scenario, moved, key=height))
        risen = self.worst_row(ledger) - (before if self.limit is None else max(before, 0.0))
        return risen if risen > self._tolerated / 2 else 0.0

    def _refocus(self, ledger: Ledger) -> float:
        """Returns how far that moved the worst row, if that can matter."""
        old = self.held
        try:
            new = [held._replace(focus=self.metric.refocus(self._trial(ledger, held), held.focus)) for held in old]
        except UnstableError:
            return 0.0
        if new == old:
            return 0.0
        before, self.held = self.worst_row(ledger), new
        after = self.worst_row(ledger)
        if self.limit is None:
            return abs(after - before) if abs(after - before) > _DRIFT else 0.0
        fails, has_room_now = after > self._tolerated, before > -_DRIFT > after
        return abs(after - before) if fails or has_room_now else 0.0

    def widen(self, ledger: Ledger) -> float:
        """Add the true worst scenarios if they are missed. Returns by how much they were."""
        tightened = self._tighten(ledger)
        try:
            held_so_far = max(float(self._rows(ledger, held).max()) for held in self.held)
        except UnstableError:  # only the true system runs away, as at a force limit; its verdict will say so
            return 0.0
        level = held_so_far if self.limit is None else max(held_so_far, 0.0)
        missed = 0.0
        units = self.limits if len(set(self.limits)) > 1 else None
        for _, scenario in self.conditions.by_case(ledger, self.metric.badness, units)[:_MOST_ADDED]:
            gap, new = self._true_row(ledger, scenario) - level, self._focused(ledger, scenario)
            if gap > self._tolerated and not any(held[:2] == new[:2] for held in self.held):
                self.held.append(new._replace(offset=self.held[-1].offset))
                missed = max(missed, gap)
        return max(missed, tightened)

    def _tighten(self, ledger: Ledger) -> float:
        """A named limit follows the mode that is felt most, which the dampers can change.

        The bare structure's limits give way to the first design's. Then the strictest holds, so that the search ends.
        """
        if self.check is None or not isinstance(self.check.limit, str):
            return 0.0
        before, now = np.array(self.limits), [limit.value for limit in limits_of(self.check, ledger)]
        self.limits, self.is_guessed = now if self.is_guessed else np.minimum(before, now).tolist(), False
        return float(np.abs(np.log(before / self.limits)).max())


class StabilityDemand(Demand):
    """For a design that has no value yet: its rows are the damping that it lacks."""

    @property
    def is_kinked(self) -> bool:
        return False

    @property
    def differentiable(self) -> bool:
        return not self.by_differences

    def rows(self, ledger: Ledger, level: Array | None = None) -> Array:
        return -self.dampings(ledger)

    def without_idle(self, ledger: Ledger) -> Self:
        return self


class OnsetDemand(Demand):
    """An onset is not smooth, so it is held as the poles' damping at that level.

    The speed in each of its scenarios is a share of the level: 1, or less inside a window that closes below it.
    """

    @property
    def _onset(self) -> Onset:
        assert self.metric.onset is not None
        return self.metric.onset

    @property
    def needs_stability(self) -> bool:
        return False

    @property
    def top_level(self) -> float | None:
        return _BEYOND * self._onset.ceiling if self.limit is None else None

    def _first_held(self, ledger: Ledger) -> list[Held]:
        return [Held(Scenario(case, 1.0, 1.0)) for case in range(len(self.conditions.cases))]

    def _trial(self, ledger: Ledger, held: Held) -> Trial:
        return self.conditions.trial(ledger, held.scenario._replace(speed=0.0))

    def _row_of(self, onset: float) -> float:
        return float(self._scaled(np.clip([onset], _SOONEST, _BEYOND * self._onset.ceiling))[0])

    def rows(self, ledger: Ledger, level: Array | None = None) -> Array:
        top = (1 + 10 * self.safety) * self.limit if self.limit else level
        assert top is not None
        found = []
        for held in self.held:
            trial, share = self._trial(ledger, held), held.scenario.speed
            spare = _SPARE_DAMPING if share < 1 else 0.0
            found.append(spare - least_dampings(trial.assembly, self._onset.aero(trial, share * top)))
        return np.concatenate(found, axis=-1) / UNIT_DAMPING

    def worst_row(self, ledger: Ledger) -> float:
        return self._row_of(min(self.metric.terms(self._trial(ledger, held)).min() for held in self.held))

    def without_idle(self, ledger: Ledger) -> Self:
        return self

    def calibrate(self, true: Ledger, quick: Ledger, *, only_up: bool) -> float:
        return 0.0

    def track(self, ledger: Ledger) -> float:
        return 0.0

    def widen(self, ledger: Ledger) -> float:
        scenario, trial = self.metric.worst_trial(ledger)
        start, end = next(iter(self._onset.windows(trial)), (np.inf, np.inf))
        top = self.limit or min(_BEYOND * self._onset.ceiling, 1.5 * start)
        closes_below = end < top
        new = Held(scenario._replace(speed=(start + end) / (2 * top) if closes_below else 1.0))
        # Rows at the top say nothing of a window below it, which therefore always counts as missed.
        held_so_far = self._row_of(start) - 1.0 if closes_below else self.worst_row(ledger)
        missed = self._row_of(start) - (held_so_far if self.limit is None else max(held_so_far, 0.0))
        if missed <= self._tolerated or new in self.held:
            return 0.0
        self.held.append(new)
        return missed


def demand_for(metric: Measure, check: Check | None = None, *, by_differences: bool = False) -> Demand:
    is_held_by_poles = metric.onset and not by_differences
    kind = OnsetDemand if is_held_by_poles else Demand
    return kind(metric, check, by_differences=by_differences and not metric.is_total_mass)
