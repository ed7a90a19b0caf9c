"""A goal or a limit as smooth rows that must not be positive, in the scenarios that matter so far."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from tmdctl.errors import UnstableError
from tmdctl.metrics.metric import Custom, Metric, Scenario, detuned
from tmdctl.metrics.poles import CriticalSpeed, ModalDamping, margins
from tmdctl.model.assembly import Assembly
from tmdctl.numerics.minimax import SLACK
from tmdctl.numerics.plant import Array

_DAMPING = 0.02  # the damping ratio that counts as one unit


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
    unborn: bool = False  # it has no value yet, so its rows are the damping that it needs to have one

    @property
    def onset(self) -> bool:
        return isinstance(self.metric, CriticalSpeed)

    @property
    def exact(self) -> bool:
        return self.unborn or self.metric._exact

    @property
    def cusped(self) -> bool:
        """Whether its optimum lies where two poles meet, and their damping has no gradient."""
        return isinstance(self.metric, CriticalSpeed | ModalDamping) and not self.metric.detuning

    @property
    def safety(self) -> float:
        """A limit is aimed at from this far inside, so that the public check passes. A worst speed keeps moving."""
        return 0.0 if self.limit is None else 20 * SLACK if getattr(self.metric, "speeds", None) else 2 * SLACK

    def blurred(self, error: float) -> "Demand":
        """Slightly detuned both ways, which keeps the rows that bind away from a cusp."""
        if not (error and self.cusped):
            return self
        scenarios = [s._replace(factor=s.factor + sign * error) for s in self.scenarios for sign in (-1, 1)]
        return replace(self, scenarios=scenarios)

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
            first = 0.0
            with suppress(UnstableError):
                first = float(metric._terms(assembly, 0.0)[0])
            self.size = abs(self.limit or (first if np.isfinite(first) else 0.0)) or 1.0

    def badness(self, terms: Array) -> Array:
        metric = self.metric
        if metric._logarithmic:
            floor = 1e-6 * terms.real.max() + 1e-200
            terms = np.log(np.where(terms.real > floor, terms, floor) / (self.limit or 1.0))
        else:
            terms = (terms - (self.limit or 0.0)) / self.size
        return np.asarray(metric._sense * terms + self.safety)

    def rows(self, assembly: Assembly, speed: Any = None) -> Array:
        if self.unborn:
            return -self.stability(assembly)
        if self.onset:
            top = (1 + 10 * self.safety) * self.limit if self.limit else speed
            return -self.stability(assembly, top)
        terms = [self.metric._terms(detuned(assembly, factor), speed) for factor, speed in self.scenarios]
        return self.badness(np.concatenate(terms, axis=-1))

    def stability(self, assembly: Assembly, times: Any = 1.0) -> Array:
        found = []
        for factor, speed in self.scenarios:
            off = assembly.detuned(factor)
            # A window that was closed below the limit needs some damping to spare, or it opens beside that speed.
            spare = 1e-4 * (self.onset and speed < 1)
            found.append(margins(off, self.metric._aero(off, speed * times)) - spare)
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
        off, held = assembly.detuned(worst.factor), self.held(assembly)
        if isinstance(metric, CriticalSpeed):
            start, end = (metric._windows(off) or [(np.inf, np.inf)])[0]
            top = self.limit or min(1.05 * metric.max_speed, 1.5 * start)
            worst = worst._replace(speed=(start + end) / (2 * top) if end < top else 1.0)
            true = float(self.badness(np.array([np.clip(start, 1e-3, 1.05 * metric.max_speed)]))[0])
            held = held if worst.speed == 1 else true - 1.0
        else:
            try:
                true = float(self.badness(metric._terms(off, worst.speed)).max())
            except UnstableError:
                true = np.inf
        missed = true - (held if self.limit is None else max(held, 0.0))
        if missed <= (0.45 * self.safety or 1e-4) or worst in self.scenarios:
            return 0.0
        self.scenarios.append(worst)
        return missed
