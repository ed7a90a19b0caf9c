"""The search over number and position: add a damper, refine, then move and swap until nothing improves."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from tmdctl.design.freedom import Drafts
from tmdctl.design.problem import FINE, ROUGH, Found, Problem, Standing
from tmdctl.design.starts import Starts
from tmdctl.display.sheets import counted, figure
from tmdctl.errors import ModelError
from tmdctl.numerics.parallel import batched, spread

_ONE_BY_ONE = 6  # beyond this many, dampers are added in one go
_MOST_EXPLORATIONS = 3
_MISLEADING = 0.02  # a worst case missed by this much may have ranked the starts wrongly, so they are tried again
_HEAVIER = 8  # times the mass of a start that failed
_SHAKES, _REFINED_SHAKES = 40, 3  # random starts about the best design, where the goal is as bumpy as can be
_MOST_SWAP_ROUNDS = 12
_WORTH_A_ROUND = 1e-4
_MOST_WIDENINGS = 16
_MOST_CALIBRATIONS = 4  # beyond which the quick solvers' errors differ between two designs that take turns
_WITHIN_REACH = 0.03  # of the best, for a start that lies near its own optimum
_RIVAL_MODE, _RIVAL_SITE = 0.1, 0.015  # how far behind a lone damper may start, and still come to win
_QUICK, _QUICKER = 1e-4, 1e-3  # tolerances for such starts: of a count that was asked for, and of one on the way
_BATCH = 8  # starts that a worker judges at a time

Variants = list[Drafts]
"""Starts that differ only in their shares of the mass, of which the most promising competes."""


def _judged(problem: Problem, batch: list[Variants]) -> list[Found]:
    return [min(map(problem.judge_start, variants), key=lambda found: found.promise) for variants in batch]


@dataclass(eq=False)
class Search:
    """``best`` holds the best design of each count so far, so that an interrupted search loses nothing."""

    problem: Problem
    starts: Starts
    counts: Sequence[int]
    executor: Executor | None
    say: Callable[[str], None]
    best: dict[int, Found] = field(default_factory=dict)
    _refusals: dict[tuple[str, ...], ModelError | None] = field(default_factory=dict)
    _ends: dict[Drafts, Found] = field(default_factory=dict)  # by start
    _first_best: dict[int, Found] = field(default_factory=dict)  # before it was settled

    def run(self) -> None:
        """Each count builds on the best design with fewer dampers."""
        on_the_way = range(1, min(max(self.counts), _ONE_BY_ONE) + 1)
        for count in sorted({*self.counts, *on_the_way}):
            for _ in range(_MOST_EXPLORATIONS):
                self._explore(count)
                if count not in self.best or self._settle(count) < _MISLEADING:
                    break
        self._sharpen()
        if not self.best.keys() & set(self.counts):  # every start was refused
            raise next(error for error in reversed(self._refusals.values()) if error)

    def _sharpen(self) -> None:
        """Under a few records, the quick solver's own small errors decide on which bump a descent ends."""
        problem = self.problem
        if any(demand.is_kinked for demand in problem.demands) and not problem.is_costly and problem.use_true_solvers():
            for count in self.best.keys() & set(self.counts):
                self.best[count] = problem.refine(problem.judge(self.best[count].drafts))
                self._settle(count)

    def keep_latest(self) -> None:
        """After an interruption, take what the local search under way had reached."""
        if latest := self.problem.latest:
            count = len(self.problem.freedom.new(latest.drafts))
            if latest.beats(self.best.get(count)):
                self.best[count] = latest

    @property
    def _starts_are_near_optima(self) -> bool:
        """As for an rms at one place, without limits or detuning. Starts then rank as their optima will."""
        problem = self.problem
        return problem.has_one_optimum and not problem.freedom.has_choices and problem.goal.conditions.is_single

    def _explore(self, count: int) -> None:
        if not count:
            no_new_damper: Drafts = ()
            self._try(count, "retuning", [[no_new_damper]], refined=1)
            return
        self._add(count)
        if count not in self.best:
            return
        if bumpiness := self.problem.bumpiness * self.problem.freedom.makers[-1].has_a_spring:
            shaken = self.starts.shaken(self._new(count), round(_SHAKES * bumpiness))
            self._try(count, "trying other tunings", shaken, refined=round(_REFINED_SHAKES * bumpiness))
        if bumpiness and not self.problem.is_costly:  # a descent may have wandered far from where the rules put it
            (usual,) = next(self.starts.fresh(sum(draft.mass for draft in self._new(count)), count))
            self._try(count, "trying other tunings", self.starts.shaken(usual, _SHAKES // 2), refined=2)
        if self.problem.freedom.has_choices:
            self._rearrange(count)

    def _add(self, count: int) -> None:
        """Each kind of start competes only with its own: one that changes little always looks best unrefined."""
        starts, freedom = self.starts, self.problem.freedom
        fewer = max((n for n in self.best if 0 < n < count), default=0)
        base: Drafts = ()
        total = starts.first_mass()
        if fewer:
            base = self._new(fewer)
            if self.best[fewer].standing is Standing.PASSES:
                total = sum(draft.mass for draft in base)
            to_split = self._new(1) if freedom.masses_are_tied and 1 in self.best else base  # into equal masses
            self._try(count, "adding", [[starts.split(to_split, count)]], refined=0)
        on_other_modes = 2 if freedom.has_choices else 1
        if not base:  # the first damper has no other kind of start
            on_other_modes += 1
        # A light damper that barely moves can be the nearest to passing, so failure calls for a heavy start.
        for mass in dict.fromkeys([total, min(_HEAVIER * total, freedom.total[1]), freedom.total[1]]):
            added = starts.added(base, mass, count - fewer)
            self._try(count, "adding", starts.widened(base, mass, count - fewer), refined=1)
            self._try(count, "adding", added, refined=on_other_modes, rivals=_RIVAL_MODE)
            if base and not self._starts_are_near_optima:
                self._try(count, "starting afresh", starts.fresh(mass, count), refined=2)
            if count in self.best and self.best[count].standing is Standing.PASSES:
                return

    def _rearrange(self, count: int) -> None:
        rivals = _RIVAL_SITE if self.problem.freedom.sites else _RIVAL_MODE  # a height is still to be refined
        for _ in range(_MOST_SWAP_ROUNDS):
            before = self.best[count]
            self._try(count, "moving", self.starts.moved(self._new(count)), refined=2, rivals=rivals)
            self._try(count, "swapping", self.starts.swapped(self._new(count)), refined=2)
            if not self.best[count].beats(before, _WORTH_A_ROUND):
                return

    def _settle(self, count: int) -> float:
        """Refine the best design until its scenarios hold its true worst cases. Returns the largest miss."""
        problem, largest = self.problem, 0.0
        self._first_best[count] = self.best[count]
        is_final = count in self.counts
        needs_polish = is_final and problem.finest < ROUGH
        calibrations = 0
        for _ in range(_MOST_WIDENINGS):
            self._report(count, "checking the worst cases")
            moved = problem.calibrate(self.best[count])
            calibrations += moved > 0
            if calibrations == _MOST_CALIBRATIONS:
                problem.use_true_solvers()
            if missed := moved or problem.widen(self.best[count]):
                largest = max(largest, missed)
                tolerance = FINE if is_final and not needs_polish else ROUGH
                self.best[count] = problem.refine(problem.judge(self.best[count].drafts), tolerance)
            elif needs_polish:
                before, needs_polish = self.best[count], False
                self._keep(count, "polishing", [problem.finish(problem.refine(before))])
                if not self.best[count].beats(before, ROUGH):
                    break
            else:
                break
        return largest

    def _new(self, count: int) -> Drafts:
        return self.problem.freedom.new(self.best[count].drafts)

    def _retuned(self) -> Drafts:
        freedom = self.problem.freedom
        return self.best[max(self.best)].drafts[: len(freedom.retuned)] if self.best else freedom.as_installed()

    def _try(
        self, count: int, stage: str, options: Iterable[Variants], *, refined: int, rivals: float = np.inf
    ) -> None:
        """Judge every option as it stands, and refine that many of the most promising.

        Where trials are costly and a lone damper passes, no start is refined that is unstable, or that lies more
        than ``rivals`` behind the leader.
        """
        leader = self.best.get(count)
        judged = sorted(self._judge(count, stage, options), key=lambda found: found.promise)
        gains = bool(leader and judged and judged[0].beats(leader))
        promising = judged[: max(refined, gains and self.problem.bumpiness > 0)]
        if count == 1 and promising and self.problem.is_costly:
            if leader is None or leader.standing is not Standing.PASSES:
                leader = promising.pop(0)
                self._refine(count, stage, [leader])
            if self.best[count].standing is Standing.PASSES:
                stable = [found for found in promising if found.standing is not Standing.UNSTABLE]
                promising = [found for found in stable if found.promise <= leader.promise + rivals]
        self._refine(count, stage, promising)

    def _judge(self, count: int, stage: str, options: Iterable[Variants]) -> list[Found]:
        retuned = self._retuned()
        whole = ([retuned + drafts for drafts in variants] for variants in options)
        admitted = [variants for variants in whole if self._admit(variants[0])]
        judged = []
        for batch in spread(
            partial(_judged, self.problem), batched(admitted, _BATCH if self.executor else 1), self.executor
        ):
            judged += batch
            self._keep(count, stage, batch)
        return judged

    def _refine(self, count: int, stage: str, starts: list[Found]) -> None:
        tolerance = ROUGH
        if self._starts_are_near_optima:
            starts = [found for found in starts if found.beats(self.best.get(count), -_WITHIN_REACH)]
            tolerance = _QUICK if count in self.counts else _QUICKER
        starts = [start for start in starts if self._may_still_win(count, self._ends.get(start.drafts))]
        resumed = [self.problem.judge(self._ends[s.drafts].drafts) if s.drafts in self._ends else s for s in starts]
        ends = spread(partial(self.problem.refine, tolerance=tolerance), resumed, self.executor)
        for start, end in zip(starts, ends, strict=True):
            self._ends[start.drafts] = end
            self._keep(count, stage, [end])

    def _may_still_win(self, count: int, end: Found | None) -> bool:
        """Of a start that ended there in an earlier exploration. The worst cases that were added only make it worse."""
        if end is None or count not in self._first_best:
            return True
        return end.beats(self.best[count]) and self._first_best[count].beats(end, _WORTH_A_ROUND)

    def _admit(self, drafts: Drafts) -> bool:
        """A limit may name a signal that only some numbers or directions of dampers have."""
        key = tuple(draft.direction for draft in drafts)
        if key not in self._refusals:
            self._refusals[key] = None
            try:
                self.problem.prepare(drafts)
            except ModelError as error:
                self._refusals[key] = error
        return self._refusals[key] is None

    def _keep(self, count: int, stage: str, designs: Iterable[Found]) -> None:
        for found in designs:
            if found.beats(self.best.get(count)):
                self.best[count] = found
            self._report(count, stage)

    def _report(self, count: int, stage: str) -> None:
        best, goal = self.best[count], self.problem.goal
        states = {Standing.FAILS: "no design passes the limits yet", Standing.UNSTABLE: "no design is stable yet"}
        state = (
            states.get(best.standing)
            or f"best {goal.metric} {figure(goal.value_at(best.badness))} {goal.metric.unit_in()}"
        )
        self.say(f"{counted(count, 'damper')}, {stage}: {state.strip()}")
