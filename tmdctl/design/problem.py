"""The local search that improves one set of drafts under a goal and its limits."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from tmdctl.analysis.ledger import Ledger
from tmdctl.analysis.quick.workshop import Workshop
from tmdctl.analysis.worst import Scenario
from tmdctl.design.demand import Demand, Held, StabilityDemand
from tmdctl.design.descent import Descent
from tmdctl.design.freedom import Drafts, Freedom
from tmdctl.design.space import Space
from tmdctl.errors import UnstableError
from tmdctl.metrics.metric import TotalMass
from tmdctl.model.system import assembly_of
from tmdctl.numerics.minimax import PENALTY, Rows
from tmdctl.numerics.plant import Array, is_stepped

FINE, ROUGH = 1e-9, 1e-6
"""Tolerances on the goal's row: for the design that is handed out, and for the starts that compete to be it."""

_BLURS = (1e-2, 3e-3, 1e-3, 3e-4, 1e-4, 1e-5)  # detunings through which a cusp is approached
_ROUGH_BLURS = 3
_STABLE_ENOUGH = -0.05  # in units of damping, from which the metrics are smooth enough to take over
_WELL_INSIDE = -0.01  # the limits' rows, from which the goal can be worked on
_FEW_RECORDS = 8
_AMID_NOISE = 1e-4  # a tolerance, where each trial's controller meets its budget only so closely
_MANY_CASES = 3  # that are held besides each demand's first
_NEARLY = 0.03  # an excess so small that the goal can be worked on at once
_MOST_RUNS = 16
_WORTH_A_RUN = 1e-5  # a gain in the goal's row, after which the next run may gain more
_LAST_RESORT = 1e6  # added to the promise of an unstable start
_ASTRAY = 0.03  # a quick solver that is this far off may have led the search to the wrong place
_IDLE_CHANGE = 1e-4  # in any row, from a tuning a fifth off, below which that tuning does not matter


class Standing(IntEnum):
    PASSES = 0
    FAILS = 1
    UNSTABLE = 2


class Found(NamedTuple):
    """Drafts that pass come first, by their goal; then those that fail, by how much; then unstable ones."""

    standing: Standing
    badness: float
    drafts: Drafts
    promise: float = 0.0  # of a start: about the goal's row that a descent would reach. Lower is better.

    def beats(self, other: "Found | None", by: float = 0.0) -> bool:
        return other is None or (self.standing, self.badness + by) < (other.standing, other.badness)


@dataclass(eq=False)
class Problem:
    freedom: Freedom
    goal: Demand
    limits: Sequence[Demand]
    workshop: Workshop
    latest: Found | None = None  # the best of the local search that is under way
    _verified: dict[Drafts, Ledger] = field(default_factory=dict, init=False)

    @property
    def demands(self) -> list[Demand]:
        return [self.goal, *self.limits]

    @property
    def has_one_optimum(self) -> bool:
        """For given places and modes, as a variance without limits has."""
        return not self.limits and self.goal.metric.one_optimum

    @property
    def bumpiness(self) -> float:
        return max(demand.metric.bumpiness for demand in self.demands)

    @property
    def is_costly(self) -> bool:
        """Whether starts must be chosen sparingly: in lock-in, on many records, or in many directions."""
        if self.freedom.synthesis or any(demand.is_kinked and not self._is_linear for demand in self.demands):
            return True
        if sum(len({held.scenario.case for held in demand.held}) - 1 for demand in self.demands) >= _MANY_CASES:
            return True
        return 0 < self.bumpiness < _FEW_RECORDS**-0.5 or any(demand.may_lock_in for demand in self.demands)

    @property
    def _is_linear(self) -> bool:
        return assembly_of(self.freedom.system).is_linear and all(
            m.is_plain and not m.like.links for m in self.freedom.makers
        )

    @property
    def finest(self) -> float:
        """The tolerance of the design that is handed out."""
        return max(FINE, _AMID_NOISE * bool(self.freedom.synthesis), *(demand.finest for demand in self.demands))

    def ledger_at(self, space: Space, x: Array, demands: Sequence[Demand]) -> Ledger:
        """Of the search's arrays, which may be stepped, and with the quick solvers."""
        designs_a_controller = self.freedom.synthesis is not None and not is_stepped(x)
        ledger = Ledger(
            self.freedom.tried(space.drafts(x)) if designs_a_controller else space.assembly(x),
            solve=self.workshop.solver_for,
            whole=lambda: assembly_of(self.freedom.built(space.drafts(x))),
        )
        for demand in demands:
            demand.expect(ledger)
        return ledger

    def true_ledger(self, drafts: Drafts) -> Ledger:
        """Of the system that would be handed out, with the public solvers. The last few are kept."""
        if drafts not in self._verified:
            self._verified = dict(list(self._verified.items())[-3:])
            ledger = self._verified[drafts] = Ledger(assembly_of(self.freedom.built(drafts)))
            for demand in self.demands:
                demand.metric.expect(ledger)
        return self._verified[drafts]

    def prepare(self, drafts: Drafts) -> None:
        """Refuse drafts that lack a signal. The first that do not give the demands their first scenarios."""
        ledger = Ledger(self.freedom.template(drafts))
        for demand in self.demands:
            demand.metric.vet(ledger)
            demand.metric.expect(ledger)
        for demand in self.demands:
            if not demand.held:
                demand.start(ledger, Ledger(assembly_of(self.freedom.system.bare())))

    def judge(self, drafts: Drafts) -> Found:
        """What drafts are worth as they stand."""
        space = Space(self.freedom, drafts)
        return self._judge(space, space.start)

    def judge_start(self, drafts: Drafts) -> Found:
        """One that locks in counts as unstable, since its poles show the way out and its amplitude does not."""
        space = Space(self.freedom, drafts)
        if any(demand.may_lock_in for demand in self.demands) and not self.freedom.synthesis:
            unstable = self._as_unstable(self.ledger_at(space, space.start, []), space.drafts(space.start))
            if unstable.badness > 0:
                return unstable
        return self._judge(space, space.start)

    def _as_unstable(self, ledger: Ledger, drafts: Drafts) -> Found:
        lacking = max(demand.worst_row(ledger) for demand in self._stability_demands())
        return Found(Standing.UNSTABLE, lacking, drafts, _LAST_RESORT + lacking)

    def _judge(self, space: Space, x: Array) -> Found:
        drafts = space.drafts(x)
        try:
            ledger = self.ledger_at(space, x, self.demands)
        except UnstableError:
            return Found(Standing.UNSTABLE, _LAST_RESORT, drafts, 2 * _LAST_RESORT)
        try:
            goal = self.goal.worst_row(ledger)
            limits = np.append([demand.rows(ledger).max() for demand in self.limits], space.excess(space.values(x)))
        except UnstableError:
            goal, limits = np.inf, np.zeros(0)
        if goal == np.inf or np.inf in limits:
            return self._as_unstable(ledger, drafts)
        fails, badness = Rows(np.array([goal]), limits).rank
        promise = goal + PENALTY * limits.clip(0).sum()  # passing the limits will cost some of the goal
        if self.goal.metric.is_total_mass and len(limits):
            promise -= PENALTY * max(-limits.max(), 0.0)  # and room under them is mass that can be shed
        return Found(Standing.FAILS if fails else Standing.PASSES, badness, drafts, float(promise))

    def _stability_demands(self) -> list[Demand]:
        needing = [
            StabilityDemand(each.metric, held=each.held, by_differences=each.by_differences)
            for each in self.demands
            if each.needs_stability
        ]
        return [*needing] or [StabilityDemand(TotalMass(), held=[Held(Scenario())])]

    def refine(self, start: Found, tolerance: float = FINE) -> Found:
        """Make a design stable, then pass the limits, then improve the goal."""
        self.latest = start
        walk = _Walk(self, start, max(tolerance, self.finest))
        if not len(walk.x):
            return start
        if start.standing is Standing.UNSTABLE:
            walk.descend(self._stability_demands(), [], enough=_STABLE_ENOUGH)
        blurs: Sequence[float] = ()
        if any(demand.is_cusped for demand in self.demands):
            blurs = _BLURS if tolerance <= FINE else _BLURS[:_ROUGH_BLURS]
        for blur in blurs:
            walk.zoom = np.sqrt(blur / _BLURS[0])  # the rows are smooth only as far as the blur reaches
            goal, *limits = (demand.blurred(blur) for demand in self.demands)
            walk.improve(goal, limits, stricter=blur == _BLURS[0])
        walk.improve(self.goal, self.limits, stricter=False)
        return self.latest

    def keep(self, space: Space, x: Array) -> Found:
        """Judge a point of a local search, and remember it if it is the best so far."""
        found = self._judge(space, x)
        if found.beats(self.latest):
            self.latest = found
        return found

    def finish(self, found: Found) -> Found:
        """The best onset and the best damping lie on a cusp, where gradients fail, so Nelder-Mead ends the search."""
        space, self.latest = Space(self.freedom, found.drafts), found
        count = len(space.start)
        if found.standing is not Standing.PASSES or not count or not self.goal.metric.cusped:
            return found

        def badness(steps: Array) -> float:
            trial = self.keep(space, np.clip(space.start + space.scale * steps, *space.box))
            return 1e3 * trial.standing + trial.badness

        simplex = _BLURS[1] * np.vstack([np.zeros(count), np.eye(count)])
        options = {"initial_simplex": simplex, "xatol": ROUGH, "fatol": ROUGH, "maxfev": 200 + 20 * count}
        minimize(badness, np.zeros(count), method="Nelder-Mead", options=options | {"adaptive": count > 2})
        return self.latest

    def calibrate(self, found: Found) -> float:
        """Make the quick solvers agree with the true ones at a design. Returns how far that moved a limit."""
        if found.standing is Standing.UNSTABLE:
            return 0.0
        space, true = Space(self.freedom, found.drafts), self.true_ledger(found.drafts)
        quick = self.ledger_at(space, space.start, self.demands)
        moved = 0.0
        try:
            moved = max(demand.calibrate(true, quick, only_up=not self.workshop.trusted) for demand in self.demands)
            is_near = max(abs(held.offset) for demand in self.demands for held in demand.held) < _ASTRAY
            if is_near or not true.assembly.is_linear:  # linearisation has no quick alternative
                return moved
        except UnstableError:  # which a solved host cannot see
            pass
        return _ASTRAY if self.use_true_solvers() else moved

    def use_true_solvers(self) -> bool:
        """From now on. Returns whether that is a change."""
        was_quick, self.workshop.trusted = self.workshop.trusted, False
        for demand in self.demands if was_quick else ():
            demand.held = [held._replace(offset=0.0) for held in demand.held]
        return was_quick

    def widen(self, found: Found) -> float:
        """By how much the scenarios so far miss the true worst cases of a design, which then join them."""
        if found.standing is Standing.UNSTABLE:
            return 0.0
        ledger = self.true_ledger(found.drafts)
        return max(each.track(ledger) for each in self.demands) or max(each.widen(ledger) for each in self.demands)

    def idle(self, found: Found) -> list[tuple[int, str]]:
        """The new two-way dampers, by their index among all drafts, each with a way whose tuning changes nothing."""

        def worst_rows(drafts: Drafts) -> Array:
            space = Space(self.freedom, drafts)
            ledger = self.ledger_at(space, space.start, self.demands)
            return np.array([demand.worst_row(ledger) for demand in self.demands])

        idle = []
        for index, draft in enumerate(found.drafts):
            if draft.direction != "xy" or self.freedom.isotropic or index < len(self.freedom.retuned):
                continue
            for axis, way in enumerate("xy"):
                detuned = draft._replace(omega=tuple(draft.omega * (1 + 0.2 * np.eye(2)[axis])))
                drafts = (*found.drafts[:index], detuned, *found.drafts[index + 1 :])
                with suppress(UnstableError):
                    if np.allclose(worst_rows(drafts), worst_rows(found.drafts), rtol=0, atol=_IDLE_CHANGE):
                        idle.append((index, way))
        return idle


class _Walk:
    """Where one local search has got to."""

    def __init__(self, problem: Problem, start: Found, tolerance: float) -> None:
        self._problem, self._tolerance, self._may_sit_out = problem, tolerance, True
        self._space = Space(problem.freedom, start.drafts)
        self.x, self.now, self.zoom = self._space.start, start, 1.0

    def descend(self, goals: Sequence[Demand], limits: Sequence[Demand], *, enough: float = -np.inf) -> bool:
        """Returns whether any scenario sat out."""
        problem, held = self._problem, sum(len(demand.held) for demand in (*goals, *limits))
        if self._may_sit_out:
            with suppress(UnstableError):
                here = problem.ledger_at(self._space, self.x, [*goals, *limits])
                goals, limits = ([demand.without_idle(here) for demand in side] for side in (goals, limits))
        descent = Descent(self._space, goals, limits, problem.ledger_at)
        tolerance = self._tolerance if enough == -np.inf else ROUGH
        self.x = descent.run(self.x, tolerance=tolerance, enough=enough, zoom=self.zoom)
        self.now = problem.keep(self._space, self.x)
        return sum(len(demand.held) for demand in (*goals, *limits)) < held

    def improve(self, goal: Demand, limits: Sequence[Demand], *, stricter: bool) -> None:
        """``stricter`` says that the design may fail these limits, though it passed those by which it was judged."""
        if any(demand.is_kinked for demand in (goal, *limits)):
            self._improve_kinked(goal, limits)
            return
        if self.now.standing is Standing.FAILS and self.now.badness < _NEARLY:
            self.descend([goal], limits)
        passes = self.now.standing is Standing.PASSES
        if self.now.standing is Standing.FAILS or (stricter and passes and limits):
            self._pass(goal, limits)
        one_run_does = self._problem.has_one_optimum and not self._space.excess(self._space.values(self.x)).size
        for _ in range(_MOST_RUNS):
            if (before := self.now).standing is not Standing.PASSES:
                return
            x = self.x
            sat_out = self.descend([goal], limits)
            if sat_out and self.now.standing is Standing.FAILS:  # one that sat out has come to fail, and now takes part
                self.descend([goal], limits)
            if sat_out and self.now.standing is not Standing.PASSES:
                self.x, self.now, self._may_sit_out = x, before, False
                continue
            # A run has a bounded reach, and SLSQP stalls at a kink, where a fresh Hessian often gets it going.
            if one_run_does or not self.now.beats(before, 10 * self._tolerance + _WORTH_A_RUN):
                return

    def _improve_kinked(self, goal: Demand, limits: Sequence[Demand]) -> None:
        """One descent passes the limits and reaches the optimum, unless a scenario that sat out comes to govern."""
        for _ in range(_MOST_RUNS):
            before = self.now
            sat_out = self.descend([goal], limits)
            if not sat_out or self.now.drafts == before.drafts:
                return

    def _pass(self, goal: Demand, limits: Sequence[Demand]) -> None:
        if not limits:  # only a bound is broken
            self.descend([goal], [])
        elif self.descend(limits, [], enough=_WELL_INSIDE) and self.now.standing is Standing.FAILS:
            self._may_sit_out = False
            self.descend(limits, [], enough=_WELL_INSIDE)
