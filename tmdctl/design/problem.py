"""The local search that improves one set of drafts under a goal and its limits."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from tmdctl.design.demand import Demand
from tmdctl.design.descent import Descent, assembly_for
from tmdctl.design.space import Drafts, Freedom, Space
from tmdctl.errors import UnstableError
from tmdctl.metrics.metric import Scenario, TotalMass
from tmdctl.metrics.poles import CriticalSpeed, ModalDamping
from tmdctl.numerics.minimax import Rows
from tmdctl.numerics.plant import Array

_BLURS = (1e-2, 3e-3, 1e-3, 3e-4, 1e-4, 1e-5)


class Found(NamedTuple):
    """Drafts that pass come first, by their goal; then those that fail, by how much; then unstable ones."""

    tier: int
    badness: float
    drafts: Drafts

    def beats(self, other: "Found | None", by: float = 0.0) -> bool:
        return other is None or (self.tier, self.badness + by) < (other.tier, other.badness)


@dataclass(eq=False)
class Problem:
    freedom: Freedom
    goal: Demand
    limits: Sequence[Demand]
    latest: Found | None = None  # the best of the local search that is under way

    @property
    def demands(self) -> list[Demand]:
        return [self.goal, *self.limits]

    def judge(self, drafts: Drafts) -> tuple[float, Found]:
        """How promising a start is, and what it is worth as it stands."""
        space = Space(self.freedom, drafts)
        return self._judge(space, space.start)

    def _judge(self, space: Space, x: Array) -> tuple[float, Found]:
        assembly, drafts = assembly_for(self.demands, space, x), space.drafts(x)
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
            tolerance = max(tolerance, 1e-6)

        def advance(goals: Sequence[Demand], limits: Sequence[Demand], enough: float = -np.inf) -> Found:
            nonlocal x
            x = Descent(space, goals, limits).run(x, tolerance if enough == -np.inf else 1e-6, enough, zoom)
            found = self._judge(space, x)[1]
            self.latest = found if found.beats(self.latest) else self.latest
            return found

        now, zoom, unhindered = best, 1.0, self.smooth and not space.excess(space.values(x)).size
        if now.tier == 2:
            now = advance([replace(demand, unborn=True) for demand in self._needing_stability()], [], -0.1)
        blurs = _BLURS if any(demand.cusped for demand in self.demands) else ()
        for blur in (*blurs[: 3 if tolerance > 1e-8 else None], 0.0):
            goal, *limits = (demand.blurred(blur) for demand in self.demands)
            zoom = np.sqrt(blur / _BLURS[0]) if blur else zoom  # the rows are smooth only as far as the blur reaches
            if now.tier == 1 or (blur == _BLURS[0] and limits and not now.tier):
                now = advance(limits, [], -0.01) if limits else advance([goal], [])
            for _ in range(16):
                if now.tier:
                    break
                before, now = now, advance([goal], limits)
                # A run has a bounded reach, and SLSQP stalls at a kink, where a fresh Hessian often gets it going.
                if unhindered or not now.beats(before, 10 * tolerance + 1e-5):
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

    def idle(self, found: Found) -> list[tuple[int, str]]:
        """The new two-way dampers, each with a direction whose tuning changes nothing."""

        def rows(drafts: Drafts) -> Array:
            space = Space(self.freedom, drafts)
            return np.array([demand.held(assembly_for([demand], space, space.start)) for demand in self.demands])

        idle, old = [], len(self.freedom.retuned)
        for index, draft in enumerate(() if self.freedom.isotropic else found.drafts[old:]):
            for axis in range(2 if draft.direction == "xy" else 0):
                drafts = list(found.drafts)
                drafts[old + index] = draft._replace(omega=tuple(draft.omega * (1 + 0.2 * np.eye(2)[axis])))
                with suppress(UnstableError):
                    idle += [(index, "xy"[axis])] * np.allclose(rows(tuple(drafts)), rows(found.drafts), 0, 1e-4)
        return idle

    def widen(self, found: Found) -> float:
        """By how much the scenarios so far miss the true worst cases of a design, which then join them."""
        if found.tier == 2:
            return 0.0
        space = Space(self.freedom, found.drafts)
        assembly = assembly_for(self.demands, space, space.start)
        return max(d.widen(assembly) if d.onset or len(d.scenarios) > 1 else 0.0 for d in self.demands)
