"""The search over number and position: add a damper, refine, then swap until nothing improves."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from tmdctl.design.problem import Found, Problem
from tmdctl.design.space import Draft, Drafts
from tmdctl.design.starts import Starts
from tmdctl.errors import ModelError
from tmdctl.numerics.parallel import batched, spread

_ONE_BY_ONE = 6  # beyond this many, dampers are added in one go
_ROUGH_TOLERANCE = 1e-6  # for the starts; the best of them is then refined in full
_SWAP_ROUNDS = 12
_WITHIN_REACH = 0.03


def _judged(problem: Problem, batch: list[list[Drafts]]) -> list[tuple[float, Found]]:
    return [min(map(problem.judge, variants), key=lambda pair: pair[0]) for variants in batch]


@dataclass(eq=False)
class Search:
    """``best`` holds the best design of each count so far, so that an interrupted search loses nothing."""

    problem: Problem
    starts: Starts
    counts: Sequence[int]
    executor: Executor | None
    say: Callable[[str], None]
    best: dict[int, Found] = field(default_factory=dict)
    _vetted: dict[tuple[str, ...], ModelError | None] = field(default_factory=dict)

    def run(self) -> None:
        counts = self.counts
        stages = {*counts, *range(1, min(max(counts), _ONE_BY_ONE) + 1)}
        for count in sorted(stages):
            for attempt in range(3):
                self._explore(count)
                if count not in self.best or self._settle(count, final=count in counts) < 0.02 or attempt == 2:
                    break
        if not self.best.keys() & set(counts):
            raise next(error for error in reversed(self._vetted.values()) if error)

    @property
    def _plain(self) -> bool:
        """An rms at one place, without limits or detuning: a start is then near its optimum, and ranks as it will."""
        freedom, goal = self.problem.freedom, self.problem.goal
        return self.problem.smooth and len(freedom.sites) == len(freedom.directions) == len(goal.scenarios) == 1

    def _retuned(self) -> Drafts:
        freedom = self.problem.freedom
        if self.best:
            return self.best[max(self.best)].drafts[: len(freedom.retuned)]
        drafts = []
        for index in freedom.retuned:
            damper = freedom.system.dampers[index]
            ways = damper.direction or freedom.system.structure._only_direction()
            frequency, damping, _ = np.broadcast_arrays(damper.frequency, damper.damping, np.zeros(len(ways)))
            drafts.append(Draft(damper.at, ways, damper.mass, tuple(2 * np.pi * frequency), tuple(damping.clip(1e-3))))
        return tuple(drafts)

    def _new(self, count: int) -> Drafts:
        return self.best[count].drafts[len(self.problem.freedom.retuned) :]

    def _explore(self, count: int) -> None:
        starts, freedom = self.starts, self.problem.freedom
        if not count:
            self._try(0, [[()]], 1)
            return
        fewer = max((n for n in self.best if 0 < n < count), default=0)
        base = self._new(fewer) if fewer else ()
        passes = fewer and not self.best[fewer].tier
        total = sum(draft.mass for draft in base) if passes else starts.first_mass()
        if fewer:
            whole = self._new(1) if freedom.equal and 1 in self.best else base
            self._try(count, [[starts.split(whole, count)]], 0)
        choices = len(freedom.sites) != 1 or len(freedom.directions) > 1
        # A light damper that barely moves can be the nearest to passing, so failure calls for a heavy start.
        for mass in dict.fromkeys([total, min(8 * total, freedom.total[1]), freedom.total[1]]):
            # Each kind of start competes only with its own: one that changes little always looks best unrefined.
            self._try(count, starts.widened(base, mass, count - fewer), 1)
            self._try(count, starts.added(base, mass, count - fewer), 1 + choices + (not base))
            if base and not self._plain:
                self._try(count, starts.fresh(mass, count), 2)
            if count in self.best and not self.best[count].tier:
                break
        if count not in self.best:
            return
        if any(demand.metric._rough for demand in self.problem.demands):
            self._try(count, starts.shaken(self._new(count), 40), 3)
        for _ in range(_SWAP_ROUNDS if choices else 0):
            before = self.best[count]
            self._try(count, starts.moved(self._new(count)), 2)
            self._try(count, starts.swapped(self._new(count)), 2)
            if not self.best[count].beats(before, 1e-4):
                break

    def _try(self, count: int, options: Iterable[list[Drafts]], keep: int) -> None:
        """Judge every option as it stands, and refine the most promising."""
        retuned = self._retuned()
        whole = ([retuned + drafts for drafts in variants] for variants in options)
        valid = [variants for variants in whole if self._valid(variants[0])]
        judged = []
        for batch in spread(partial(_judged, self.problem), batched(valid, 8 if self.executor else 1), self.executor):
            judged += batch
            self._keep(count, (found for _, found in batch))
        judged.sort(key=lambda pair: pair[0])
        promising, tolerance = [found for _, found in judged[:keep]], _ROUGH_TOLERANCE
        if self._plain:
            promising = [found for found in promising if found.beats(self.best.get(count), -_WITHIN_REACH)]
            tolerance = 1e-4 if count in self.counts else 1e-3
        refine = partial(self.problem.refine, tolerance=tolerance)
        self._keep(count, spread(refine, promising, self.executor))

    def _valid(self, drafts: Drafts) -> bool:
        """A limit may name a signal that only some numbers or directions of dampers have."""
        key = tuple(draft.direction for draft in drafts)
        if key not in self._vetted:
            self._vetted[key] = None
            try:
                assembly = self.problem.freedom.template(drafts)
                for demand in self.problem.demands:
                    demand.metric._vet(assembly)
                    if not demand.scenarios:
                        demand.prepare(assembly)
            except ModelError as error:
                self._vetted[key] = error
        return self._vetted[key] is None

    def _keep(self, count: int, designs: Iterable[Found]) -> None:
        for found in designs:
            if found.beats(self.best.get(count)):
                self.best[count] = found
            state = ("improving the goal", "seeking to pass the limits", "seeking stability")[self.best[count].tier]
            self.say(f"{count} damper{'s' * (count != 1)}: {state}")

    def _settle(self, count: int, *, final: bool) -> float:
        """Refine the best design until its scenarios hold its true worst cases. Returns the largest miss."""
        problem, largest = self.problem, 0.0
        polish = final and all(demand.exact for demand in problem.demands)
        for _ in range(16):
            if missed := problem.widen(self.best[count]):
                largest = max(largest, missed)
                tolerance = _ROUGH_TOLERANCE if polish or not final else 1e-9
                self.best[count] = problem.refine(problem.judge(self.best[count].drafts)[1], tolerance)
            elif polish:
                before, polish = self.best[count], False
                self._keep(count, [problem.finish(problem.refine(before))])
                if not self.best[count].beats(before, 1e-6):
                    break
            else:
                break
        return largest
