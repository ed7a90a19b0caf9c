"""A goal and its limits as smooth rows, and the local search that improves one set of drafts."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize

from tmdctl.design.margins import CriticalSpeed, ModalDamping, margins
from tmdctl.design.metrics import Custom, Metric, Scenario, TotalMass
from tmdctl.design.space import Drafts, Freedom, Space
from tmdctl.errors import UnstableError
from tmdctl.model.assembly import Assembly
from tmdctl.numerics.minimax import SLACK, Rows, minimax
from tmdctl.numerics.plant import STEP, Array, jacobian, nominal, stepped

_SAFETY = 2 * SLACK  # a limit is aimed at from this far inside, so that the public check passes
_DAMPING = 0.02  # the damping ratio that counts as one unit
_DIFFERENCE = 1e-5


class Found(NamedTuple):
    """Drafts that pass come first, by their goal; then those that fail, by how much; then unstable ones."""

    tier: int
    badness: float
    drafts: Drafts

    def beats(self, other: "Found | None", by: float = 0.0) -> bool:
        return other is None or (self.tier, self.badness + by) < (other.tier, other.badness)


@dataclass(eq=False)
class Demand:
    """A goal or a limit, with the scenarios in which it is held so far.

    A critical speed is not smooth, so it is held as the poles' damping at that speed. The speed in one of its
    scenarios is then a share of it.
    """

    metric: Metric
    limit: float | None
    scenarios: list[Scenario] = field(default_factory=list)
    size: float = 1.0

    @property
    def onset(self) -> bool:
        return isinstance(self.metric, CriticalSpeed)

    def prepare(self, assembly: Assembly) -> None:
        metric = self.metric
        speeds = [1.0] if self.onset else metric._speeds(assembly)[-1:].tolist()
        if len(metric._speeds(assembly)) > 1:
            speeds = sorted({*speeds, metric._worst(assembly).speed})
        factors = sorted({1 - metric.detuning, 1.0, 1 + metric.detuning})
        self.scenarios = [Scenario(factor, speed) for factor in factors for speed in speeds]
        if isinstance(metric, ModalDamping):
            self.size = max(self.limit or 0.1, _DAMPING)
        elif isinstance(metric, Custom):
            self.size = abs(self.limit or 0.0)

    def badness(self, terms: Array) -> Array:
        metric = self.metric
        if metric._logarithmic:
            floor = 1e-6 * terms.real.max() + 1e-200
            terms = np.log(np.where(terms.real > floor, terms, floor) / (self.limit or 1.0))
        else:
            self.size = self.size or float(np.abs(np.nan_to_num(terms, posinf=0, neginf=0)).max())
            terms = (terms - (self.limit or 0.0)) / (self.size or 1.0)
        return np.asarray(metric._sense * terms + _SAFETY * (self.limit is not None))

    def rows(self, assembly: Assembly, speed: Any = None) -> Array:
        if self.onset:
            top = (1 + 10 * _SAFETY) * self.limit if self.limit else speed
            return -self.stability(assembly, top)
        terms = [self.metric._terms(assembly.detuned(factor), speed) for factor, speed in self.scenarios]
        return self.badness(np.concatenate(terms, axis=-1))

    def stability(self, assembly: Assembly, times: Any = 1.0) -> Array:
        found = []
        for factor, speed in self.scenarios:
            detuned = assembly.detuned(factor)
            # A window that was closed below the limit needs some damping to spare, or it opens beside that speed.
            spare = 1e-4 * (self.onset and speed < 1)
            found.append(margins(detuned, self.metric._aero(detuned, speed * times)) - spare)
        return np.concatenate(found, axis=-1) / _DAMPING

    def held(self, assembly: Assembly) -> float:
        """The worst over the scenarios so far, by the metric's own terms."""
        metric = self.metric
        if not isinstance(metric, CriticalSpeed):
            return float(self.rows(assembly).max())
        onsets = [metric._terms(assembly.detuned(factor), 0.0)[0] for factor in {s.factor for s in self.scenarios}]
        return float(self.badness(np.array([np.clip(min(onsets), 1e-3, 1.05 * metric.max_speed)]))[0])

    def widen(self, assembly: Assembly) -> float:
        """Add the true worst scenario if it is missed. Returns by how much it was."""
        metric = self.metric
        worst = metric._worst(assembly)
        detuned, held = assembly.detuned(worst.factor), self.held(assembly)
        if isinstance(metric, CriticalSpeed):
            start, end = (metric._windows(detuned) or [(np.inf, np.inf)])[0]
            top = self.limit or min(1.05 * metric.max_speed, 1.5 * start)
            worst = worst._replace(speed=(start + end) / (2 * top) if end < top else 1.0)
            true = float(self.badness(np.array([np.clip(start, 1e-3, 1.05 * metric.max_speed)]))[0])
            held = held if worst.speed == 1 else true - 1.0
        else:
            try:
                true = float(self.badness(metric._terms(detuned, worst.speed)).max())
            except UnstableError:
                true = np.inf
        missed = true - (held if self.limit is None else max(held, 0.0))
        if missed <= (0.5 * SLACK if self.limit else 1e-4) or worst in self.scenarios:
            return 0.0
        self.scenarios.append(worst)
        return missed


@dataclass(eq=False)
class Problem:
    freedom: Freedom
    goal: Demand
    limits: Sequence[Demand]
    latest: Found | None = None  # the best of the local search that is under way

    @property
    def demands(self) -> list[Demand]:
        return [self.goal, *self.limits]

    def assembly(self, space: Space, x: Array, demand: Demand | None = None) -> Assembly:
        """A user's function gets a whole system, and the others arrays only."""
        if any(isinstance(each.metric, Custom) for each in ([demand] if demand else self.demands)):
            return self.freedom.built(space.drafts(x))._assembly
        return space.assembly(space.values(x))

    def judge(self, drafts: Drafts) -> tuple[float, Found]:
        """How promising a start is, and what it is worth as it stands."""
        space = Space(self.freedom, drafts)
        return self._judge(space, space.start)

    def _judge(self, space: Space, x: Array) -> tuple[float, Found]:
        assembly, drafts = self.assembly(space, x), space.drafts(x)
        try:
            goal = self.goal.held(assembly)
            limits = np.array(
                [*(demand.rows(assembly).max() for demand in self.limits), *space.excess(space.values(x))]
            )
        except UnstableError:
            goal, limits = np.inf, np.zeros(0)
        if goal == np.inf or np.inf in limits:
            least = -min(demand.stability(assembly).min() for demand in self._needing_stability())
            return 1e6 + least, Found(2, float(least), drafts)
        fails, badness = Rows(np.array([goal]), limits).rank
        # Room under the limits is mass that can be shed.
        room = min(limits.max(), 0.0) if isinstance(self.goal.metric, TotalMass) and len(limits) else 0.0
        return goal + 3 * float(limits.clip(0).sum() + room), Found(int(fails), badness, drafts)

    def _needing_stability(self) -> list[Demand]:
        return [demand for demand in self.demands if not demand.onset] or [Demand(TotalMass(), None, [Scenario()])]

    def refine(self, best: Found, tolerance: float = 1e-9) -> Found:
        """Make a design stable, then pass the limits, then improve the goal."""
        space = Space(self.freedom, best.drafts)
        x, self.latest = space.start, best
        if not len(x):
            return best
        if not all(demand.metric._exact for demand in self.demands):
            tolerance = max(tolerance, 1e-7)

        def advance(goals: Sequence[Any], limits: Sequence[Any], enough: float = -np.inf) -> Found:
            nonlocal x
            x = _Descent(self, space, goals, limits).run(x, tolerance if enough == -np.inf else 1e-6, enough)
            found = self._judge(space, x)[1]
            self.latest = found if found.beats(self.latest) else self.latest
            return found

        now = best
        if now.tier == 2:
            now = advance([_Stable(demand) for demand in self._needing_stability()], [], -0.1)
        if now.tier == 1:
            now = advance(self.limits, [], -0.01) if self.limits else advance([self.goal], [])
        for _ in range(16):
            if now.tier:
                break
            before, now = now, advance([self.goal], self.limits)
            # SLSQP stalls where a term has a kink, and a fresh Hessian often gets it going again.
            if (self.smooth and not space.excess(space.values(x)).size) or not now.beats(before, 1e-5):
                break
        return self.latest

    @property
    def smooth(self) -> bool:
        return not self.limits and self.goal.metric._kind in ("h2", "rms") and self.goal.metric._exact

    def finish(self, found: Found) -> Found:
        """The best onset and the best damping lie on a cusp, where two poles meet and gradients fail."""
        space = Space(self.freedom, found.drafts)
        if found.tier or not len(space.start) or not isinstance(self.goal.metric, CriticalSpeed | ModalDamping):
            return found

        def badness(y: Array) -> float:
            nonlocal found
            trial = self._judge(space, np.clip(space.start + space.scale * y, *space.box))[1]
            self.latest = found = trial if trial.beats(found) else found
            return 1e3 * trial.tier + trial.badness

        n = len(space.start)
        simplex = 0.003 * np.vstack([np.zeros(n), np.eye(n)])
        options = {"initial_simplex": simplex, "xatol": 1e-6, "fatol": 1e-6, "maxfev": 200 + 20 * n, "adaptive": n > 2}
        minimize(badness, np.zeros(n), method="Nelder-Mead", options=options)
        return found

    def widen(self, found: Found) -> float:
        """By how much the scenarios so far miss the true worst cases of a design, which then join them."""
        if found.tier == 2:
            return 0.0
        space = Space(self.freedom, found.drafts)
        assembly = self.assembly(space, space.start)
        return max(d.widen(assembly) if d.onset or len(d.scenarios) > 1 else 0.0 for d in self.demands)


class _Stable(NamedTuple):
    """In the place of a demand that has no value yet: the damping that it needs."""

    demand: Demand


class _Descent:
    """One run of `minimax`. A critical speed as the goal is one more variable, the logarithm of that speed."""

    def __init__(self, problem: Problem, space: Space, goals: Sequence[Any], limits: Sequence[Any]) -> None:
        self._problem, self._space, self._size = problem, space, len(space.start)
        self._racing = goals[0] is problem.goal and problem.goal.onset
        self._goals, self._limits = ([], [*goals, *limits]) if self._racing else (goals, limits)
        self._exact = all(isinstance(demand, _Stable) or demand.metric._exact for demand in (*goals, *limits))
        self._known, self._wanted = (b"", Rows(space.start, space.start)), False

    def run(self, x: Array, tolerance: float, enough: float) -> Array:
        space, problem = self._space, self._problem
        (low, high), scale = space.box, space.scale
        if self._racing:
            metric = problem.goal.metric
            assert isinstance(metric, CriticalSpeed)
            speed = -problem.goal.held(problem.assembly(space, x)) - 1e-3
            top = np.log(1.05 * metric.max_speed)
            x, low, high, scale = (np.append(*pair) for pair in ((x, speed), (low, -9), (high, top), (scale, 0.5)))
        if self._values(x) is None:
            return x[: self._size]
        return minimax(self._values, self._slopes, x, (low, high), scale, tolerance=tolerance, enough=enough)[
            : self._size
        ]

    def _rows(self, demand: Any, x: Array, assembly: Assembly) -> Array:
        if isinstance(demand, _Stable):
            return -demand.demand.stability(assembly)
        if isinstance(demand.metric, Custom):
            assembly = self._problem.assembly(self._space, x[: self._size], demand)
        rows: Array = demand.rows(assembly, np.exp(x[..., -1, None, None]) if self._racing else None)
        return rows

    def _both(self, x: Array) -> Rows:
        """Stepped rows. Exact derivatives cost little and are nearly always wanted; differences wait until they are."""
        steps = stepped(x)
        values = self._space.values(steps[..., : self._size])
        assembly = self._space.assembly(values)
        goals = [self._stepped(demand, x, assembly) for demand in self._goals] or [-steps[:, -1:]]
        limits = [*(self._stepped(demand, x, assembly) for demand in self._limits), self._space.excess(values)]
        return Rows(np.concatenate(goals, axis=-1), np.concatenate(limits, axis=-1))

    def _stepped(self, demand: Any, x: Array, assembly: Assembly) -> Array:
        if isinstance(demand, _Stable) or demand.metric._exact:
            return self._rows(demand, stepped(x), assembly)
        here = self._plain(demand, x)
        return np.asarray(here + 1j * STEP * (self._differences(demand, x, here) if self._wanted else 0 * x[:, None]))

    def _plain(self, demand: Demand, x: Array) -> Array:
        return self._rows(demand, x, self._space.assembly(self._space.values(x[: self._size])))

    def _values(self, x: Array) -> Rows | None:
        if self._known[0] != x.tobytes():
            self._wanted = False
            try:
                self._known = x.tobytes(), self._both(x)
            except UnstableError:
                return None
        rows = Rows(*map(nominal, self._known[1]))
        return rows if np.isfinite(np.concatenate(rows)).all() else None

    def _slopes(self, x: Array) -> Rows:
        self._wanted = True
        fresh = self._known[0] == x.tobytes() and self._exact
        return Rows(*map(jacobian, self._known[1] if fresh else self._both(x)))

    def _differences(self, demand: Demand, x: Array, here: Array) -> Array:
        slopes, space = np.zeros((len(x), len(here))), self._space
        for i, step in enumerate(_DIFFERENCE * space.scale):
            for signed in (step, -step) if x[i] + step <= space.box[1][i] else (-step,):
                with suppress(UnstableError):
                    there = self._plain(demand, x + signed * np.eye(len(x))[i])
                    slopes[i] = np.nan_to_num((there - here) / signed, posinf=0, neginf=0)
                    break
        return slopes
