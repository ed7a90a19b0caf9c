"""The worst case, over a load's cases, their wind speeds and the structure's detuning.

Checks, the optimiser, the sizing and the report's tables all search here, so that they cannot disagree.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from tmdctl.analysis.ledger import Ledger, Trial
from tmdctl.analysis.solver import Request
from tmdctl.analysis.solvers import solver_for
from tmdctl.analysis.stability import locus
from tmdctl.display.sheets import with_further
from tmdctl.errors import UnstableError
from tmdctl.loads.cases import LoadCase
from tmdctl.model.assembly import Names
from tmdctl.numerics.extremes import Landscape
from tmdctl.numerics.plant import Array
from tmdctl.numerics.resolution import Moving, Texture, moving_poles, resolving_points

Terms = Callable[[Trial], Array]
"""Gives a vector of which the largest is the worst."""

_LONGEST_DETUNING_STEP = 0.025
_LONGEST_SPEED_STEP = 0.25  # in the logarithm; buffeting rises steadily
_WIDEST_RESONANCE = 0.2  # the lock-in curve is no wider, whatever the lift's band
_PROBE = 0.005  # in the logarithm of the speed
_SLOWEST = 0.01  # of the highest speed, where a range starts at zero


class Scenario(NamedTuple):
    """Which case, the factor on the structure's frequencies, and the wind speed, where 0 is the case's own."""

    case: int = 0
    factor: float = 1.0
    speed: float = 0.0


class Worst(NamedTuple):
    """An unstable system has an infinite value."""

    value: float
    scenario: Scenario


@dataclass(frozen=True, eq=False)
class Conditions:
    """All the scenarios of some cases, with frequencies off by up to ``detuning``."""

    cases: Sequence[LoadCase]
    detuning: float = 0.0

    @property
    def is_single(self) -> bool:
        return len(self.cases) == 1 and not self.detuning and not self.cases[0].speeds

    def trial(self, ledger: Ledger, scenario: Scenario) -> Trial:
        return ledger.trial(self.cases[scenario.case], scenario.factor, scenario.speed)

    def plainest(self) -> list[Scenario]:
        """Each case at nominal tuning, and at its highest speed."""
        return [Scenario(index, 1.0, case.speeds[1] if case.speeds else 0.0) for index, case in enumerate(self.cases)]

    def glimpses(self, ledger: Ledger) -> list[Scenario]:
        """Each case on its grid of speeds, at nominal tuning."""
        indices = range(len(self.cases))
        return [Scenario(index, 1.0, speed) for index in indices for speed in self.speed_grid(ledger, index).tolist()]

    def resonances(self, ledger: Ledger) -> Iterator[Scenario]:
        """Where a resonant case is likely to be at its worst: at either end of the detuning, at each resonance."""
        factors = sorted({1 - self.detuning, 1 + self.detuning})
        for index, case in enumerate(self.cases):
            for speed in case.resonant_speeds(ledger.assembly.host) if case.speeds else ():
                yield from (self._scenario(index, factor, speed) for factor in factors)

    def at_factor(self, scenario: Scenario, factor: float) -> Scenario:
        """The like scenario at another detuning. A resonance moves with the frequencies."""
        case = self.cases[scenario.case]
        if not (case.resonant and case.speeds):
            return scenario._replace(factor=factor)
        speed = np.clip(scenario.speed * factor / scenario.factor, *_speed_range(case))
        return Scenario(scenario.case, factor, float(speed))

    def is_at_top_speed(self, scenario: Scenario) -> bool:
        speeds = self.cases[scenario.case].speeds
        return speeds is None or scenario.speed >= speeds[1]

    def uphill(self, scenario: Scenario, height: Callable[[Scenario], float]) -> Scenario:
        """At the speed where a parabola through its neighbours has its top, as far as that can be trusted."""
        below, here, above = (height(scenario._replace(speed=scenario.speed * np.exp(n * _PROBE))) for n in (-1, 0, 1))
        bend = 2 * here - below - above
        if not 0 < bend < np.inf:
            return scenario
        speed = scenario.speed * np.exp(_PROBE * np.clip((above - below) / (2 * bend), -5, 5))
        return scenario._replace(speed=float(np.clip(speed, *_speed_range(self.cases[scenario.case]))))

    def words(self, scenario: Scenario) -> list[str]:
        """What a reader needs to find the scenario again."""
        words = [self.cases[scenario.case].name]
        if scenario.speed:
            words.append(f"{scenario.speed:.4g} m/s")
        if self.detuning:
            words.append(f"frequencies {100 * (scenario.factor - 1):+.2g} %")
        return [word for word in words if word]

    def warnings(self, ledger: Ledger, worst: Scenario, of: Callable[[Trial], list[str]]) -> list[str]:
        """A scenario that is too low for some reason may be the true worst, so more than that one speak.

        They are each other case, and the ends of the detuning.
        """
        scenarios = [worst, *(scenario for scenario in self.plainest() if scenario.case != worst.case)]
        notes = [note for scenario in scenarios for note in of(self.trial(ledger, scenario))]
        for factor in sorted({1 - self.detuning, 1 + self.detuning} - {worst.factor}):
            notes = with_further(notes, of(self.trial(ledger, self.at_factor(worst, factor))))
        return notes

    def missed_resonances(self, subject: str, cure: str) -> list[str]:
        """A warning for each resonant case that has one speed only."""
        return [
            f"{subject} is that at {case.usual_speeds[1]:g} m/s alone, but vortex shedding is worst at resonance, "
            f"which may lie at any lower speed. {cure}"
            for case in self.cases
            if case.usual_speeds and not case.speeds
        ]

    def worst(self, ledger: Ledger, terms: Terms) -> Scenario:
        return Scenario() if self.is_single else self.by_case(ledger, terms)[0].scenario

    def by_case(
        self, ledger: Ledger, terms: Terms, units: Sequence[float] | None = None, *, each_in_full: bool = False
    ) -> list[Worst]:
        """Worst first, each in its own unit. A case that cannot be the worst may have the top of its grid."""
        landscapes = list(zip(self._landscapes(ledger, terms), units or [1.0] * len(self.cases), strict=True))
        floor = max(landscape.sampled().max() / unit for landscape, unit in landscapes)
        found = []
        for index, (landscape, unit) in enumerate(landscapes):
            top = landscape.highest(floor=-np.inf if each_in_full else floor * unit)
            found.append(Worst(top.value / unit, self._scenario(index, *top.point)))
        return sorted(found, key=lambda worst: -worst.value)

    def by_term(self, ledger: Ledger, terms: Terms, count: int) -> list[Worst]:
        """Each of the ``count`` terms in its own worst scenario."""
        landscapes = self._landscapes(ledger, terms)
        floors = np.max([np.broadcast_to(landscape.sampled(), count) for landscape in landscapes], axis=0)
        by_case = [
            [Worst(top.value, self._scenario(index, *top.point)) for top in landscape.highest_of_each(floors)]
            for index, landscape in enumerate(landscapes)
        ]
        return [max(candidates, key=lambda worst: worst.value) for candidates in zip(*by_case, strict=True)]

    def speed_grid(self, ledger: Ledger, index: int) -> Array:
        case = self.cases[index]
        if case.speeds is None:
            return np.zeros(1)
        return ledger.remembered(("speeds", case, case.speeds, self.detuning), lambda: self._speeds(ledger, case))

    def _landscapes(self, ledger: Ledger, terms: Terms) -> list[Landscape]:
        def badness(index: int, factor: float, speed: float) -> Array:
            try:
                return terms(self.trial(ledger, self._scenario(index, factor, speed)))
            except UnstableError:
                return np.array([np.inf])

        landscapes = []
        for index, case in enumerate(self.cases):
            speeds = self.speed_grid(ledger, index)
            if case.resonant and case.speeds and self.detuning:  # so that every detuning reaches both ends
                speeds = np.union1d(speeds, [speeds[0] / (1 + self.detuning), speeds[-1] / (1 - self.detuning)])
            landscapes.append(Landscape(partial(badness, index), [self._factors(ledger, case), speeds]))
        return landscapes

    def _scenario(self, index: int, factor: float, speed: float) -> Scenario:
        """A landscape's speeds are those at nominal tuning, so that a search runs along a resonance's ridge."""
        return self.at_factor(Scenario(index, 1.0, speed), factor)

    def _factors(self, ledger: Ledger, case: LoadCase) -> Array:
        if not self.detuning:
            return np.ones(1)
        windiest = case.at_speed(case.speeds[1]) if case.speeds else case
        air = None if windiest.aero(ledger.assembly.host) is None else windiest

        def matrix(factor: float) -> Array:
            off = ledger.assembly.detuned(factor).at_usual_motions()
            return off.state_matrix(windiest.aero(off.host))

        def poles(factor: float) -> Moving:
            return ledger.remembered(("poles", air, factor), lambda: moving_poles(matrix, factor))

        texture = case.texture(ledger.assembly)
        longest = _LONGEST_DETUNING_STEP * (2 if case.family else 1)  # without a load, the poles are not the metric's
        below = resolving_points(poles, 1.0, 1 - self.detuning, longest=longest, texture=texture)
        above = resolving_points(poles, 1.0, 1 + self.detuning, longest=longest, texture=texture)
        return np.union1d(below, above)

    def _speeds(self, ledger: Ledger, case: LoadCase) -> Array:
        low, high = _speed_range(case)
        step = _LONGEST_SPEED_STEP
        if case.resonant:
            step = min(case.texture(ledger.assembly).width, _WIDEST_RESONANCE) / 2
        wind = case.aeroelastic_wind
        if wind is None:
            return np.geomspace(low, high, int(np.ceil(np.log(high / low) / step)) + 1)
        poles = partial(moving_poles, locus(ledger.assembly.at_usual_motions(), wind).matrix)
        grid = resolving_points(poles, low, high, longest=step, texture=Texture())
        # A narrow window of galloping may lie between two speeds.
        ends = np.unique(1 + self.detuning * np.array([-1, 0, 1])).tolist()
        windows = [
            window for factor in ends for window in locus(ledger.detuned(factor).at_usual_motions(), wind).windows(high)
        ]
        return np.union1d(grid, [np.clip(window, low, high).mean() for window in windows])


def solvable(ledger: Ledger, conditions: Conditions, outputs: Names) -> tuple[Names, list[str]]:
    """The outputs that some case reaches and that are finite in all, and the reasons for those that are not."""
    reached, unbounded = np.zeros(len(outputs), bool), dict[str, str]()
    for scenario in conditions.plainest():
        paths = solver_for(ledger.assembly, conditions.trial(ledger, scenario).case, Request(outputs)).paths()
        reached |= paths.reached
        unbounded |= paths.unbounded
    kept = tuple(name for name, path in zip(outputs, reached, strict=True) if path and name not in unbounded)
    return kept, list(unbounded.values())


def largest_peaks(ledger: Ledger, conditions: Conditions, outputs: Names) -> list[float]:
    """Each output's, over all scenarios and members. An unstable system raises `UnstableError`."""

    def peaks(trial: Trial) -> Array:
        return np.asarray(trial.peak(outputs).max(axis=0))

    worst = conditions.by_term(ledger, peaks, len(outputs))
    return [float(peaks(conditions.trial(ledger, each.scenario))[term]) for term, each in enumerate(worst)]


def _speed_range(case: LoadCase) -> tuple[float, float]:
    assert case.speeds is not None
    low, high = case.speeds
    return max(low, _SLOWEST * high), high
