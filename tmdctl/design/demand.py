"""A goal or a limit as smooth rows that must not be positive, in the scenarios that matter so far."""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from tmdctl.analysis.ledger import Ledger, Trial
from tmdctl.analysis.worst import Conditions, Scenario
from tmdctl.errors import UnstableError
from tmdctl.metrics.checks import Check, limit_of
from tmdctl.metrics.measure import Measure, Onset
from tmdctl.metrics.poles import UNIT_DAMPING, least_dampings
from tmdctl.numerics.minimax import SLACK
from tmdctl.numerics.plant import Array

_NEAR = 0.75  # of the worst term or case: those below it are passed over until they rise
_IDLE = 0.5  # in the rows' units: a scenario this far below its limit, or below the worst, sits out a descent
_MOST_ADDED = 3  # cases that join at a time
_GOAL_ACCURACY = 1e-4  # a worst case that is missed by less does not move the optimum
_SPARE_DAMPING = 1e-4  # a closed window needs it, or it opens again beside the speed at which it is held
_BEYOND = 1.05  # times the ceiling: where an onset that was not found is taken to be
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
    limit: float | None = None
    held: list[Held] = field(default_factory=list)
    size: float = 1.0

    @cached_property
    def conditions(self) -> Conditions:
        return self.metric.conditions()

    @property
    def differentiable(self) -> bool:
        return self.metric.differentiable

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
        keeps_moving = self.metric.many_optima or any(case.speeds for case in self.conditions.cases)
        return 20 * SLACK if keeps_moving else 2 * SLACK

    def start(self, ledger: Ledger) -> None:
        """Choose the first scenarios from a first guess: the worst at nominal tuning, and those detuned both ways."""
        if self.check is not None:
            self.limit = limit_of(self.check, ledger)[0]
        ends = sorted({1 - self.metric.detuning, 1.0, 1 + self.metric.detuning})
        for first in self._first_held(ledger):
            self.held += [first._replace(scenario=self.conditions.at_factor(first.scenario, end)) for end in ends]
        if not self.metric.logarithmic:
            self.size = self.metric.size(self._trial(ledger, self.held[0]), self.limit)

    def _first_held(self, ledger: Ledger) -> list[Held]:
        scenarios = self.conditions.glimpses(ledger)
        if len(scenarios) > 1:
            values = {scenario: self._true_row(ledger, scenario) for scenario in scenarios}
            ranked = sorted(scenarios, key=lambda scenario: -values[scenario])
            worst_of_case = {scenario.case: scenario for scenario in reversed(ranked)}
            near = [each for each in ranked if values[each] >= values[ranked[0]] + np.log(_NEAR)]
            scenarios = [each for each in near if each == worst_of_case[each.case]][:_MOST_ADDED]
        return [self._focused(ledger, scenario) for scenario in scenarios]

    def _focused(self, ledger: Ledger, scenario: Scenario) -> Held:
        try:
            return Held(scenario, self.metric.focus(self.conditions.trial(ledger, scenario), _NEAR))
        except UnstableError:
            return Held(scenario)

    def _trial(self, ledger: Ledger, held: Held) -> Trial:
        return self.conditions.trial(ledger, held.scenario)

    def _scaled(self, terms: Array) -> Array:
        if self.metric.logarithmic:
            floor = 1e-6 * terms.real.max() + 1e-200  # an output that nothing drives is rounding noise
            terms = np.log(np.where(terms.real > floor, terms, floor) / (self.limit or 1.0))
        else:
            terms = (terms - (self.limit or 0.0)) / self.size
        return np.asarray(self.metric.sense * terms + self.safety)

    def value_at(self, row: float) -> float:
        """Of a goal, the metric's value that a row stands for."""
        scaled = self.metric.sense * row
        return float(np.exp(scaled)) if self.metric.logarithmic else scaled * self.size

    def expect(self, ledger: Ledger) -> None:
        for focus in dict.fromkeys(held.focus for held in self.held):
            self.metric.expect(ledger, focus)

    def _rows(self, ledger: Ledger, held: Held) -> Array:
        return self._scaled(self.metric.focused_terms(self._trial(ledger, held), held.focus))

    def rows(self, ledger: Ledger, level: Array | None = None) -> Array:
        """``level`` is the further variable, where the goal has one."""
        return np.concatenate([self._rows(ledger, held) + held.offset for held in self.held], axis=-1)

    def worst_row(self, ledger: Ledger) -> float:
        return float(self.rows(ledger).max())

    def dampings(self, ledger: Ledger) -> Array:
        """Of the least damped poles in each scenario, in units of `UNIT_DAMPING`."""
        trials = [self._trial(ledger, held) for held in self.held]
        ratios = [least_dampings(trial.assembly, trial.aero) for trial in trials]
        return np.asarray(np.concatenate(ratios, axis=-1) / UNIT_DAMPING)

    def without_idle(self, ledger: Ledger) -> Self:
        """With only the scenarios that can come to matter in one descent from this design."""
        if len(self.held) == 1:
            return self
        worst = np.array([self._rows(ledger, held).max() + held.offset for held in self.held])
        level = worst.max() if self.limit is None else min(worst.max(), 0.0)
        return replace(self, held=[held for held, row in zip(self.held, worst, strict=True) if row >= level - _IDLE])

    def blurred(self, error: float) -> Self:
        """Slightly detuned both ways, which keeps the rows that bind away from a cusp."""
        if not (error and self.is_cusped):
            return self
        scenarios = [each._replace(factor=each.factor + sign * error) for each, *_ in self.held for sign in (-1, 1)]
        return replace(self, held=[Held(scenario) for scenario in scenarios])

    @property
    def is_cusped(self) -> bool:
        return self.metric.cusped and not self.metric.detuning

    def _true_row(self, ledger: Ledger, scenario: Scenario) -> float:
        try:
            return float(self._scaled(self.metric.terms(self.conditions.trial(ledger, scenario))).max())
        except UnstableError:
            return np.inf

    def calibrate(self, true: Ledger, quick: Ledger) -> float:
        """Set the offsets at one design. Returns how far that moved the worst row, if that can matter."""
        before = self.worst_row(quick)
        self.held = [
            held._replace(offset=float(self._rows(true, held).max() - self._rows(quick, held).max()))
            for held in self.held
        ]
        after = self.worst_row(quick)
        if self.limit is None or max(before, after) < -_GOAL_ACCURACY:
            return 0.0
        passes_closely = -5 * self.safety < after - before < self.safety / 2
        return 0.0 if passes_closely else abs(after - before)

    def widen(self, ledger: Ledger) -> float:
        """Add the true worst scenarios if they are missed. Returns by how much they were."""
        tightened = self._tighten(ledger)
        held_so_far = max(float(self._rows(ledger, held).max()) for held in self.held)
        level = held_so_far if self.limit is None else max(held_so_far, 0.0)
        missed = 0.0
        for _, scenario in self.conditions.by_case(ledger, self.metric.badness)[:_MOST_ADDED]:
            gap = self._true_row(ledger, scenario) - level
            if (
                gap > (0.45 * self.safety or _GOAL_ACCURACY)
                and (new := self._focused(ledger, scenario)) not in self.held
            ):
                self.held.append(new._replace(offset=self.held[-1].offset))
                missed = max(missed, gap)
        return max(missed, tightened)

    def _tighten(self, ledger: Ledger) -> float:
        """A named limit follows the mode that is felt most, which the dampers can change. The strictest holds."""
        if self.check is None or self.limit is None:
            return 0.0
        before, self.limit = self.limit, min(self.limit, limit_of(self.check, ledger)[0])
        return float(np.log(before / self.limit)) if self.limit < before else 0.0


class StabilityDemand(Demand):
    """For a design that has no value yet: its rows are the damping that it lacks."""

    @property
    def differentiable(self) -> bool:
        return True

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

    def calibrate(self, true: Ledger, quick: Ledger) -> float:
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
        if missed <= (0.45 * self.safety or _GOAL_ACCURACY) or new in self.held:
            return 0.0
        self.held.append(new)
        return missed


def demand_for(metric: Measure, check: Check | None = None) -> Demand:
    return (OnsetDemand if metric.onset else Demand)(metric, check)
