"""The number, position and properties of dampers, under any goal and limits."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import replace
from typing import Annotated, Any

import numpy as np

from tmdctl.design.demand import Demand
from tmdctl.design.hints import hints
from tmdctl.design.problem import Problem
from tmdctl.design.result import Design, assessed
from tmdctl.design.search import Search
from tmdctl.design.space import Bounds, Freedom
from tmdctl.design.starts import Starts
from tmdctl.display.progress import progress as progress_line
from tmdctl.errors import KeyedError, ModelError, suggestion
from tmdctl.metrics.checks import Check
from tmdctl.metrics.metric import AnyMetric, Custom, Metric, TotalMass, metric
from tmdctl.model import validation as v
from tmdctl.model.limits import within
from tmdctl.model.structure import Structure
from tmdctl.model.system import AnySystem, System, as_system
from tmdctl.numerics.parallel import one_thread

_AS_GOOD = 0.01

Limits = Annotated[
    Sequence[Check],
    v.Checked(v.each(v.instance(Check, "Compare a metric with its limit: Rms(...) <= 0.3."), single=True, empty=True)),
]
Places = Annotated[str | float | Sequence[str | float], v.Checked(v.each(v.place, single=True))]
Directions = Annotated[str | Sequence[str], v.Checked(v.each(v.choice("x", "y", "xy", "any"), single=True))]


@v.validated
def optimize(
    system: AnySystem,
    goal: AnyMetric,
    *,
    total_mass: v.Positive | None = None,
    count: Annotated[int | Sequence[int], v.Checked(v.each(v.counting, single=True))] | None = None,
    at: Places = ("top",),
    direction: Directions | None = None,
    limits: Limits = (),
    bounds: Annotated[Bounds | Mapping[str, Any], v.Checked(v.instance(Bounds))] | None = None,
    tie: Annotated[str, v.Checked(v.choice("equal_mass", "common_spring", "isotropic"))] | None = None,
    inertance: v.NonNegative = 0.0,
    inerter_to: v.At = "ground",
    retune: Annotated[str | Sequence[str], v.Checked(v.each(v.text, single=True, empty=True))] = (),
    seed: v.Seed = 0,
    executor: Annotated[Executor | None, v.Checked(lambda given: given)] = None,
    progress: Annotated[bool | Callable[[str], None], v.Checked(lambda given: given)] = True,
) -> Design:
    """Add the dampers that give the best goal within the limits. Dampers that are installed stay as they are.

    Parameters
    ----------
    goal
        A metric, or a function of a system. `CriticalSpeed` and `ModalDamping` are maximised, and others minimised.
    total_mass
        Of the new dampers, in kg. With `TotalMass` as the goal it is the most that may be used.
    count
        How many to add; 1 by default. Of several counts, the fewest within 1 % of the best is chosen.
    at
        A place, a list of candidates, or ``"any"``: every floor, or any height along a line.
    direction
        ``"x"``, ``"y"``, ``"xy"`` (two-way), or a list to choose from. By default, x or y for each damper.
    limits
        Checks that the design must pass.
    bounds
        ``(low, high)`` for each damper's ``mass``, ``frequency``, ``damping``, ``height`` and offsets ``dx``, ``dy``.
    tie
        ``"equal_mass"``, or ``"common_spring"`` for Jangid's bank with one spring and one dashpot. ``"isotropic"``
        gives a two-way damper one tuning for both ways, as it always has on a structure that sways alike both ways.
    inertance, inerter_to
        Gives each new damper that inerter.
    retune
        Names of installed dampers whose frequency and damping may change, as under a fixed controller.
        Without ``total_mass`` and ``count``, nothing is added.
    seed
        The same seed gives the same design, with or without an executor.
    executor
        Any `concurrent.futures.Executor`, over which the starts are spread.
    progress
        Shown on a terminal unless False. A function is given each message. Ctrl-C keeps the best so far.
    """
    system, goal = as_system(system), metric(goal)
    limits, held = tuple(limits), bounds if isinstance(bounds, Bounds) else Bounds()
    lightest = isinstance(goal, TotalMass)
    counts = sorted(set(np.atleast_1d(count or int(not retune or lightest or total_mass is not None)).tolist()))
    within(counts[-1] + len(system.dampers), "dampers", "Ask for fewer.")
    if lightest and not limits:
        raise ModelError("The lightest design needs limits to pass. Give limits, or checks in the model file.")
    total = _total(system, lightest, total_mass, counts, held, limits)
    if not (counts := [n for n in counts if _carries(n, total, held)]):
        raise KeyedError("bounds.mass lets no count of dampers add up to total_mass. Widen it, or change count.")
    freedom = Freedom(
        system,
        tuple(_index(system, name) for name in dict.fromkeys(retune)),
        _sites(system.structure, at, held),
        _directions(system.structure, direction, tie),
        total,
        held,
        tie,
        inertance,
        inerter_to,
    )
    if lightest and not retune:
        with suppress(ModelError):
            if (design := _unaided(freedom, goal, limits)).feasible:
                return replace(design, by_count={0: design})

    demands = [_demand(check, system) for check in limits if not isinstance(check.metric, TotalMass)]
    problem, interrupted = Problem(freedom, Demand(goal, None), demands), False
    with progress_line(progress) as say, one_thread():
        search = Search(problem, Starts(freedom, seed), counts, executor, say)
        try:
            search.run()
        except KeyboardInterrupt:
            interrupted = True
            if latest := problem.latest:
                added = len(latest.drafts) - len(freedom.retuned)
                search.best[added] = latest if latest.beats(search.best.get(added)) else search.best[added]
            if not search.best:
                raise
    reached = [n for n in sorted(search.best) if n in counts] or sorted(search.best)
    designs = {n: assessed(freedom, freedom.built(search.best[n].drafts), goal, limits) for n in reached}
    chosen = _fewest(designs)
    notes = ("The search was interrupted; this is the best design so far.",) * interrupted
    notes += tuple(
        f"Nothing in the goal or the limits depends on {chosen.system.names[len(system.dampers) + index]} along {way}, "
        'so that tuning is only a first guess. Add a load that way, or tie = "isotropic".'
        for index, way in problem.idle(search.best[len(chosen.dampers)])
    )
    advice = [] if interrupted else hints(problem, search.best[len(chosen.dampers)])
    chosen = replace(chosen, message=" ".join([chosen.message, *advice]))
    return replace(chosen, by_count=designs, interrupted=interrupted, warnings=chosen.warnings + notes)


def _unaided(freedom: Freedom, goal: Metric, limits: Sequence[Check]) -> Design:
    """With no new damper. A limit on the strokes of dampers that do not exist holds nothing back."""
    kept = [check for check in limits if freedom.system.dampers or not check.metric._of_dampers]
    if not kept:
        raise ModelError("No limit concerns the structure.")
    design = assessed(freedom, freedom.system, goal, kept)
    dropped = [f"With no damper, the limit on {check} is left out." for check in limits if check not in kept]
    return replace(design, warnings=(*design.warnings, *dropped))


def _demand(check: Check, system: System) -> Demand:
    if check.upper != (check.metric._sense > 0) and not isinstance(check.metric, Custom):
        raise ModelError(f"A limit on {check.metric} must use {'>=' if check.upper else '<='}, its good side.")
    return Demand(check.metric, check._bound(system._assembly))


def _fewest(designs: Mapping[int, Design]) -> Design:
    passing = [design for design in designs.values() if design.feasible]

    def badness(design: Design) -> float:
        if passing:
            return design.goal._sense * design.value
        return 1 - min((verdict.margin for verdict in design.checks), default=-np.inf)

    among = passing or list(designs.values())
    best = min(map(badness, among))
    return next(d for d in among if badness(d) == best or badness(d) - best <= _AS_GOOD * abs(best) < np.inf)


def _total(
    system: System, lightest: bool, given: float | None, counts: Sequence[int], bounds: Bounds, limits: Sequence[Check]
) -> tuple[float, float]:
    """The range of the new dampers' total mass."""
    if given is not None and not lightest:
        return given, given
    installed, structure = sum(damper.mass for damper in system.dampers), system.structure
    caps = [float(c.limit) - installed for c in limits if isinstance(c.metric, TotalMass) and c.upper]
    caps += [given] if given else []
    caps += [counts[-1] * bounds.mass[1]] if bounds.mass else []
    if not (caps or lightest or counts == [0]):
        raise KeyedError("total_mass is missing. Give the new dampers' mass in kg, or make TotalMass the goal.")
    modal_mass = float(structure._reach[:2, structure._omega.argmin()].max() or structure._reach.max()) ** -2
    most = min(caps, default=(structure.mass or modal_mass) / 4)
    if most <= 0 and counts != [0]:
        raise ModelError("The limit on the total mass leaves nothing for new dampers. Raise it.")
    return min(1e-6 * modal_mass, max(most, 1.0)), max(most, 1e-9)


def _carries(count: int, total: tuple[float, float], bounds: Bounds) -> bool:
    low, high = bounds.mass or (0.0, np.inf)
    return not count or (count * low <= total[1] * (1 + 1e-12) and count * high >= total[0] * (1 - 1e-12))


def _index(system: System, name: str) -> int:
    if name not in system.names:
        raise KeyedError(f"retune names {name}, which is no damper of the system. {suggestion(name, system.names)}")
    return system.names.index(name)


def _sites(structure: Structure, at: Any, bounds: Bounds) -> tuple[str | float, ...]:
    if bounds.height:
        if at != ("any",) or structure.height is None:
            raise KeyedError('bounds.height needs at = "any", on a structure with heights.')
        if bounds.height[0] < 0 or bounds.height[1] > structure.height:
            raise KeyedError(f"bounds.height must lie within the structure, 0 to {structure.height:g} m.")
    if at != ("any",):
        v.named("at", v.each(structure._place) if len(at) > 1 else lambda one: structure._place(one[0]), at)
        return tuple(dict.fromkeys(at))
    if structure._continuous:
        return ()
    low, high = bounds.height or (-np.inf, np.inf)
    places = [name for name in structure.places if low <= (structure._places[name].z or 0.0) <= high]
    if not places:
        raise KeyedError("bounds.height holds no floor. Widen it.")
    return tuple(int(name) if name.isdigit() else name for name in places)


def _directions(structure: Structure, given: Any, tie: str | None) -> tuple[str, ...]:
    ways = [way for way in "xy" if way in structure._directions or "t" in structure._directions]
    chosen = tuple(dict.fromkeys(w for entry in given or ["any"] for w in (ways if entry == "any" else [entry])))
    if tie == "common_spring" and "xy" in chosen:
        raise KeyedError('tie = "common_spring" is for one-way dampers. Give direction "x" or "y".')
    return chosen
