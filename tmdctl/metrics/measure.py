"""What checks, the optimiser and the report may ask of a metric.

A metric is the worst of its *terms* (the outputs that a wildcard matches, or the peaks of a frequency response) over
its *scenarios* (cases, wind speeds and detunings). The optimiser holds each term apart, since each is smooth.
"""

from collections.abc import Callable, Hashable
from typing import ClassVar, NamedTuple

import numpy as np

from tmdctl.analysis.ledger import Ledger, Trial
from tmdctl.analysis.solver import Trace
from tmdctl.analysis.worst import Conditions, Scenario
from tmdctl.errors import ModelError, UnstableError
from tmdctl.loads.cases import LoadCase, SteadyWind
from tmdctl.model import validation as v
from tmdctl.model.assembly import Assembly, Names
from tmdctl.model.span import Aero
from tmdctl.model.structure import Structure
from tmdctl.model.system import System, assembly_of
from tmdctl.model.wind import Wind
from tmdctl.numerics.parallel import one_thread
from tmdctl.numerics.plant import Array


class Finding(NamedTuple):
    value: float
    where: str
    scenario: Scenario


class Limit(NamedTuple):
    value: float
    advice: tuple[str, ...] = ()  # what to say if it is not met
    frequency: float | None = None  # at which a curve was read, in Hz


class Onset(NamedTuple):
    """How a metric that is the level at which stability ends, such as a wind speed, is read from the poles."""

    aero: Callable[[Trial, Array | float], Aero]  # at a level, which may be stepped
    windows: Callable[[Trial], list[tuple[float, float]]]  # the ranges of the level that are unstable
    ceiling: float  # above which no onset is looked for


class Measure:
    """The interface for contributors. Its members are no part of the public surface.

    A new metric gives ``kind`` and `terms`. Everything else has a default.
    """

    detuning: float

    kind: ClassVar[str]
    """Its name in a model file."""

    logarithmic: ClassVar[bool] = True
    """Whether it is positive, so that the optimiser can work on its logarithm."""

    is_total_mass: ClassVar[bool] = False
    """As a goal it frees the dampers' mass, and as a limit it caps that."""

    coarseness: ClassVar[float] = 0.0
    """How far, as a share, `focused_terms` may stray from `terms` between two designs that are all but the same."""

    def __call__(self, system: System | Structure) -> float:
        """Its value, in SI."""
        ledger = Ledger(v.named("system", assembly_of, system))
        self.vet(ledger)
        return self.finding(ledger).value

    def __str__(self) -> str:
        return self.kind.replace("_", " ")

    # What it is

    def terms(self, trial: Trial) -> Array:
        """Smooth functions of the dampers, on the last axis. The worst of them is its value in that scenario."""
        raise NotImplementedError

    @property
    def sense(self) -> int:
        """1 where less is better, and -1 where more is."""
        return 1

    def cases(self) -> tuple[LoadCase, ...]:
        return (SteadyWind(),)

    def unit_in(self, assembly: Assembly | None = None) -> str:
        """Without a system, as far as its own names tell."""
        return ""

    def outputs_in(self, assembly: Assembly) -> Names:
        """The signals that it reads."""
        return ()

    @property
    def needs_dampers(self) -> bool:
        """Whether it is of the dampers' own signals, and so has no value without them."""
        return False

    @property
    def way(self) -> str | None:
        """The direction that it concerns, if it names one."""
        return None

    def vet(self, ledger: Ledger) -> None:
        """Raise `ModelError` where it would pass for want of data."""

    def value_in(self, trial: Trial) -> tuple[float, str]:
        """In one scenario, with words for the term that governs."""
        return float(self.sense * (self.sense * self.terms(trial)).max()), ""

    def warnings_in(self, trial: Trial) -> list[str]:
        """About its value in the worst scenario."""
        return []

    def named_limit(self, name: str, trial: Trial) -> Limit:
        """A limit that is given by name, under one case at nominal tuning."""
        raise ModelError(f'{name} limits the peak acceleration of a floor or a deck, as in Peak("acc_y_*", load).')

    def trace(self, trial: Trial) -> Trace | None:
        """Its value against what its load sweeps, if anything."""
        return None

    def is_sampled_in(self, ledger: Ledger) -> bool:
        """Whether its value comes from simulated samples of a spectrum."""
        return False

    def stability_in(self) -> dict[Wind, float]:
        """Any wind in which a report should show the system's stability, with the speed to go up to."""
        return {}

    # What helps the optimiser

    @property
    def differentiable(self) -> bool:
        """Whether `terms` carries the derivatives of stepped dampers. If not, differences are taken."""
        return True

    @property
    def bumpiness(self) -> float:
        """From 0 for a smooth function of the dampers, to 1 for the peak of one record, which has many optima."""
        return float(any(case.many_optima for case in self.cases()))

    @property
    def many_optima(self) -> bool:
        return self.bumpiness > 0

    @property
    def one_optimum(self) -> bool:
        """Whether it is as smooth as a variance, so that a rule's tuning lies near its optimum."""
        return False

    @property
    def cusped(self) -> bool:
        """Whether its optimum lies where two poles meet, and their damping has no gradient."""
        return False

    @property
    def onset(self) -> Onset | None:
        return None

    def size(self, trial: Trial, limit: float | None) -> float:
        """Of a metric that is not logarithmic, the change in it that counts as one unit."""
        if limit:
            return abs(limit)
        try:
            first = abs(self.value_in(trial)[0])
        except UnstableError:
            return 1.0
        return first if 0 < first < np.inf else 1.0

    def focus(self, trial: Trial, share: float) -> Hashable:
        """Anything that tells `focused_terms` which terms come within that share of the worst."""
        return None

    def refocus(self, trial: Trial, focus: Hashable) -> Hashable:
        """For a later design, where a focus only stands for the whole near the design that it was taken at."""
        return focus

    def focused_terms(self, trial: Trial, focus: Hashable) -> Array:
        return self.terms(trial)

    def expect(self, ledger: Ledger, focus: Hashable = None) -> None:
        """Tell the ledger which outputs will be asked for."""

    # What follows from the above

    def conditions(self) -> Conditions:
        return Conditions(self.cases(), self.detuning)

    def badness(self, trial: Trial) -> Array:
        return self.sense * self.terms(trial)

    def worst_trial(self, ledger: Ledger) -> tuple[Scenario, Trial]:
        conditions = self.conditions()
        scenario = ledger.remembered(("worst", self), lambda: conditions.worst(ledger, self.badness))
        return scenario, conditions.trial(ledger, scenario)

    def finding(self, ledger: Ledger, scenario: Scenario | None = None) -> Finding:
        """Its value and where that occurs, by default at its worst. An unstable system raises `UnstableError`."""
        with one_thread():
            scenario = scenario or self.worst_trial(ledger)[0]
            trial = self.conditions().trial(ledger, scenario)
            words = self.conditions().words(scenario)
            try:
                value, governing = self.value_in(trial)
            except UnstableError as error:
                raise error.continued(self._circumstances(scenario)) from None
        where = [governing, *words] if np.isfinite(value) else [governing]
        return Finding(value, ", ".join(word for word in where if word), scenario)

    def _circumstances(self, scenario: Scenario) -> str:
        name = self.cases()[scenario.case].name
        under = f" That is under {name}." if name else ""
        return under + (f" That is with the frequencies {100 * (scenario.factor - 1):+.2g} %." if self.detuning else "")
