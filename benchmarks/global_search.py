"""The best dampers by differential evolution and a polish, knowing nothing but the public metrics."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.optimize import differential_evolution, minimize

import tmdctl as tmd

DAMPINGS = (0.01, 0.8)
SHARES = (0.03, 0.97)  # of the mass, in the first of two dampers
LIGHTEST = 0.01  # of the most that may be used, where the mass is the goal
STRETCHES = 4  # of a line; each has its own evolution, so that one antinode cannot crowd out the others
PENALTY = 30  # on a broken limit; above what any goal here gains by breaking it
LEAST_MARGIN = 1e-5  # on a limit, so that the polish ends inside it
GENERATIONS_PER_VARIABLE = 8


@dataclass(frozen=True)
class Problem:
    """One or two dampers. ``anywhere`` is ``"floors"`` or ``"line"`` for one damper whose place is free."""

    name: str
    structure: tmd.Structure
    goal: tmd.Metric
    total_mass: float
    limits: tuple = ()
    count: int = 1
    anywhere: str | None = None
    under_records: bool = False

    def optimize(self):
        at = "any" if self.anywhere else "top"
        keywords = {"total_mass": self.total_mass, "limits": self.limits, "count": self.count, "at": at}
        return tmd.optimize(self.structure, self.goal, **keywords, progress=False)


class Region:
    """The search at one place, or along one stretch. It keeps the best design that passes, of all that it tries."""

    def __init__(self, problem, *, at=None, stretch=None):
        self.problem, self.at = problem, at
        self.value, self.dampers = np.inf, []
        frequencies = 0.4 * problem.structure.frequency.min(), 1.2 * problem.structure.frequency.max()
        self.ranges = {}
        for index in range(problem.count):
            self.ranges[f"frequency {index}"] = frequencies
            self.ranges[f"damping {index}"] = DAMPINGS
        if problem.count == 2:
            self.ranges["share"] = SHARES
        if isinstance(problem.goal, tmd.TotalMass):
            self.ranges["mass"] = LIGHTEST * problem.total_mass, problem.total_mass
        if stretch:
            self.ranges["height"] = stretch
        self.bounds = np.log(list(self.ranges.values()))

    def dampers_at(self, logs):
        chosen = {name: np.clip(np.exp(x), *self.ranges[name]) for name, x in zip(self.ranges, logs, strict=True)}
        total, share = chosen.get("mass", self.problem.total_mass), chosen.get("share", 1.0)
        masses = [share * total, (1 - share) * total][: self.problem.count]
        at = chosen.get("height", self.at)
        return [
            tmd.TMD(mass=mass, frequency=chosen[f"frequency {index}"], damping=chosen[f"damping {index}"], at=at)
            for index, mass in enumerate(masses)
        ]

    def judged(self, logs):
        """The logarithms of the goal, and of each limit over its response."""
        dampers = self.dampers_at(logs)
        system = tmd.System(self.problem.structure, dampers)
        value = self.problem.goal(system)
        margins = np.log([check.limit / check.metric(system) for check in self.problem.limits])
        if np.all(margins >= 0) and value < self.value:
            self.value, self.dampers = value, dampers
        return np.log(value), margins

    def cost(self, logs):
        goal, margins = self.judged(logs)
        return goal + PENALTY * np.maximum(-margins, 0).sum()

    def follow_limits(self, start):
        """A simplex stalls where two limits meet, so the last polish takes them as constraints."""
        limits = {"type": "ineq", "fun": lambda logs: self.judged(logs)[1] - LEAST_MARGIN}
        options = {"ftol": 1e-7, "eps": 1e-5}
        minimize(
            lambda logs: self.judged(logs)[0],
            start,
            method="SLSQP",
            bounds=self.bounds,
            constraints=limits,
            options=options,
        )

    def search(self):
        generations = GENERATIONS_PER_VARIABLE * len(self.bounds)
        options = {"strategy": "randtobest1bin", "popsize": 10, "maxiter": generations, "tol": 0, "atol": 1e-3}
        best = differential_evolution(self.cost, self.bounds, **options, polish=False, seed=0).x
        for _ in range(2):  # a simplex collapses on a ridge, and a fresh one moves on
            options = {"xatol": 1e-3, "fatol": 1e-5, "adaptive": True}
            best = minimize(self.cost, best, method="Nelder-Mead", bounds=self.bounds, options=options).x
        if self.problem.limits:
            self.follow_limits(best)


def regions(problem):
    if problem.anywhere == "floors":
        return [Region(problem, at=floor) for floor in problem.structure.places]
    if problem.anywhere == "line":
        ends = problem.structure.height * np.linspace(0.02, 1, STRETCHES + 1)
        return [Region(problem, stretch=stretch) for stretch in pairwise(ends)]
    return [Region(problem, at="top")]


def best_of(problem):
    """The least goal, and its dampers."""
    searched = regions(problem)
    for region in searched:
        region.search()
    best = min(searched, key=lambda region: region.value)
    return best.value, best.dampers
