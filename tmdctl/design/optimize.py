"""The number, position and properties of dampers, under any goal and limits."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import replace
from typing import Annotated, Any

import numpy as np

from tmdctl.analysis.ledger import Ledger
from tmdctl.analysis.quick.workshop import Workshop
from tmdctl.design.demand import Demand, demand_for
from tmdctl.design.freedom import Bounds, Freedom, directions_of, indices_of, sites_of
from tmdctl.design.hints import hints
from tmdctl.design.makers import DEVICES, maker_of_installed, maker_of_new
from tmdctl.design.problem import Problem
from tmdctl.design.result import Design, assessed
from tmdctl.design.search import Search
from tmdctl.design.setup import at_the_loads_level, require_fitting, without
from tmdctl.design.starts import Starts
from tmdctl.display.progress import progress as progress_line
from tmdctl.errors import KeyedError, ModelError
from tmdctl.metrics.checks import Check, plainly_fails
from tmdctl.metrics.metric import AnyMetric, Metric, as_metric
from tmdctl.model import validation as v
from tmdctl.model.limits import within
from tmdctl.model.links import SomeLinks, exponent_of_speed
from tmdctl.model.system import AnySystem, System, as_system, assembly_of
from tmdctl.numerics.parallel import one_thread

_AS_GOOD = 0.01  # fewer dampers are chosen if they come this near the best
_HEAVIEST = 0.25  # of the structure's mass, where nothing else caps the dampers'
_LIGHTEST = 1e-6  # of the first modal mass

Limits = Annotated[
    Sequence[Check],
    v.Checked(v.each(v.instance(Check, "Compare a metric with its limit: Rms(...) <= 0.3."), single=True, empty=True)),
]
Places = Annotated[str | float | Sequence[str | float], v.Checked(v.each(v.place, single=True))]
Directions = Annotated[str | Sequence[str], v.Checked(v.each(v.choice("x", "y", "xy", "any"), single=True))]


def _share(value: object) -> float:
    v.positive(value)
    return v.fraction(value)


def _synthesis(value: Any) -> Any:
    if not callable(value) or type(value).__module__.startswith("control."):
        raise v.refusal(
            value, "it must be a function from a passive system to its controller. Put a fixed one in System."
        )
    return value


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
    bounds: Annotated[Bounds | Mapping[str, Any], v.Checked(v.instance(Bounds), "Mapping[str, tuple[float, float]]")]
    | None = None,
    tie: Annotated[str, v.Checked(v.choice("equal_mass", "common_spring", "isotropic"))] | None = None,
    inertance: v.NonNegative = 0.0,
    inerter_to: v.At = "ground",
    retune: Annotated[str | Sequence[str], v.Checked(v.each(v.text, single=True, empty=True))] = (),
    hold: Annotated[str, v.Checked(v.choice("dashpot", "frequency"))] | None = None,
    instead_of: Annotated[str | Sequence[str], v.Checked(v.each(v.text, single=True, empty=True))] = (),
    device: Annotated[str, v.Checked(v.choice(*DEVICES))] = "mass",
    exponent: Annotated[float, v.Checked(exponent_of_speed)] | None = None,
    links: SomeLinks = (),
    horizontal_share: Annotated[float | None, v.Checked(v.optional(_share))] = None,
    controller: Annotated[Callable[[System], Any] | None, v.Checked(v.optional(_synthesis))] = None,
    seed: v.Seed = 0,
    executor: Annotated[Executor | None, v.unchecked()] = None,
    progress: Annotated[bool | Callable[[str], None], v.unchecked()] = True,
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
        ``(low, high)`` for each damper's ``mass``, ``frequency``, ``damping``, ``height`` and offsets ``dx``, ``dy``;
        and for a device's ``coefficient``, ``length``, ``width``, ``depth``, ``head_loss`` or screens' ``loss``.
    tie
        ``"equal_mass"``, or ``"common_spring"`` for Jangid's bank with one spring and one dashpot. ``"isotropic"``
        gives a two-way damper one tuning for both ways, as it always has on a structure that sways alike both ways.
    inertance, inerter_to
        Gives each new damper that inerter.
    retune
        Names of installed dampers whose frequency and damping may change, as under a fixed controller.
        Without ``total_mass`` and ``count``, nothing is added.
    hold
        ``"dashpot"`` or ``"frequency"``: what the retuned dampers keep as it is installed.
    instead_of
        Names of installed dampers that are taken out first.
    device
        ``"mass"``, ``"pendulum"``, ``"liquid_column"``, ``"tank"``, or ``"driver"`` for a mass with no spring.
    exponent, links
        With an exponent the dashpot is that power law, whose coefficient is sized. Links are fitted as given.
    horizontal_share
        Of a new column's length; by default 0.8.
    controller
        A function from a passive system to its controller, which is then designed afresh for each trial.
    seed
        The same seed gives the same design, with or without an executor.
    executor
        Any `concurrent.futures.Executor`, over which the starts are spread.
    progress
        Shown on a terminal unless False. A function is given each message. Ctrl-C keeps the best so far.

    Examples
    --------
    >>> frame = tmd.shear_building(mass=[3.6e5] * 10, stiffness=[6.5e8] * 10, damping=0.02)
    >>> design = tmd.optimize(frame, tmd.Rms("disp_x_top", tmd.WhiteNoise(0.01)), total_mass=1e5, at="any")
    >>> [(damper.at, round(damper.frequency, 2), round(damper.damping, 2)) for damper in design.dampers]
    [(10, 0.94, 0.11)]
    """
    goal, limits = as_metric(goal), tuple(limits)
    system = without(as_system(system), instead_of, keeps_controller=controller is None)
    bounds = bounds if isinstance(bounds, Bounds) else Bounds()
    if goal.is_total_mass and not limits:
        raise ModelError("The lightest design needs limits to pass. Give limits, or checks in the model file.")

    # 1. Say what may be chosen.
    only_retunes = bool(retune) and not goal.is_total_mass and total_mass is None
    counts = sorted(set(np.atleast_1d(count or (0 if only_retunes else 1)).tolist()))
    within(counts[-1] + len(system.dampers), "dampers", "Ask for fewer.")
    total = _mass_range(system, goal, total_mass, counts, bounds, limits)
    counts = _counts_that_carry(counts, total, bounds)
    host = assembly_of(system).host
    retuned = indices_of(system, retune)
    installed = [maker_of_installed(system.dampers[index], system.names[index], hold) for index in retuned]
    new = maker_of_new(device, exponent, links, horizontal_share, inertance=inertance, inerter_to=inerter_to)
    freedom = Freedom(
        system,
        retuned=retuned,
        sites=sites_of(host, at, bounds),  # type: ignore[arg-type]
        directions=directions_of(host, direction, tie),
        total=total,
        bounds=bounds,
        tie=tie,
        makers=(*installed, new),
        synthesis=controller,
    )
    require_fitting(freedom, device, hold)

    with progress_line(progress) as say, one_thread():
        # 2. The lightest design may be none at all.
        if goal.is_total_mass and not retune and (design := _unaided(freedom, goal, limits)):
            return replace(design, by_count={0: design})

        # 3. Turn the goal and the limits into smooth rows, and search each count of dampers.
        freedom = at_the_loads_level(freedom, [goal, *(check.metric for check in limits)], adds=counts != [0])
        by_differences = controller is not None
        demands = [_demand(check, by_differences) for check in limits if not check.metric.is_total_mass]
        problem = Problem(freedom, demand_for(goal, by_differences=by_differences), demands, Workshop(host))
        search = Search(problem, Starts(freedom, seed), counts, executor, say)
        interrupted = _run(search)

        # 4. Recompute the best of each count through the public metrics, and choose among them.
        return _chosen(search, goal, limits, interrupted=interrupted)


def _mass_range(
    system: System, goal: Metric, given: float | None, counts: Sequence[int], bounds: Bounds, limits: Sequence[Check]
) -> tuple[float, float]:
    """Of the new dampers' total."""
    if given is not None and not goal.is_total_mass:
        return given, given
    installed = sum(damper.total_mass for damper in system.dampers)
    caps = [float(check.limit) - installed for check in limits if check.metric.is_total_mass and check.upper]
    if given:
        caps.append(given)
    if bounds.mass:
        caps.append(counts[-1] * bounds.mass[1])
    adds_dampers = counts != [0]
    if adds_dampers and not caps and not goal.is_total_mass:
        raise KeyedError("total_mass is missing. Give the new dampers' mass in kg, or make TotalMass the goal.")
    host = assembly_of(system).host
    modal_mass = float(host.reach[:2, host.omega.argmin()].max() or host.reach.max()) ** -2
    most = min(caps, default=_HEAVIEST * (host.mass or modal_mass))
    if adds_dampers and most <= 0:
        raise ModelError("The limit on the total mass leaves nothing for new dampers. Raise it.")
    return min(_LIGHTEST * modal_mass, max(most, 1.0)), max(most, 1e-9)


def _counts_that_carry(counts: list[int], total: tuple[float, float], bounds: Bounds) -> list[int]:
    low, high = bounds.mass or (0.0, np.inf)
    kept = [n for n in counts if not n or (n * low <= total[1] * (1 + 1e-12) and n * high >= total[0] * (1 - 1e-12))]
    if not kept:
        raise KeyedError("bounds.mass lets no count of dampers add up to total_mass. Widen it, or change count.")
    return kept


def _unaided(freedom: Freedom, goal: Metric, limits: Sequence[Check]) -> Design | None:
    """If it passes with no new damper. A limit on the strokes of dampers that do not exist holds nothing back."""
    kept = [check for check in limits if freedom.system.dampers or not check.metric.needs_dampers]
    ledger = Ledger(assembly_of(freedom.system))
    with suppress(ModelError):  # a limit names a damper that is still to come
        if kept and not any(plainly_fails(check, ledger) for check in kept):
            design = assessed(freedom, ledger, goal, kept)
            dropped = [f"With no damper, the limit on {check} is left out." for check in limits if check not in kept]
            return replace(design, warnings=(*design.warnings, *dropped)) if design.feasible else None
    return None


def _demand(check: Check, by_differences: bool) -> Demand:
    if check.upper != (check.metric.sense > 0):
        raise ModelError(f"A limit on {check.metric} must use {'>=' if check.upper else '<='}, its good side.")
    return demand_for(check.metric, check, by_differences=by_differences)


def _run(search: Search) -> bool:
    """Returns whether Ctrl-C ended it early."""
    try:
        search.run()
    except KeyboardInterrupt:
        search.keep_latest()
        if not search.best:
            raise
        return True
    return False


def _chosen(search: Search, goal: Metric, limits: Sequence[Check], *, interrupted: bool) -> Design:
    problem, freedom = search.problem, search.problem.freedom
    reached = [count for count in sorted(search.best) if count in search.counts] or sorted(search.best)
    designs = {n: assessed(freedom, problem.true_ledger(search.best[n].drafts), goal, limits) for n in reached}
    chosen = _fewest(designs)
    best = search.best[len(chosen.dampers)]

    message, notes = chosen.message, list(chosen.warnings)
    if interrupted:
        notes.append("The search was interrupted; this is the best design so far.")
    else:
        message = " ".join([message, *hints(problem, best)])
    for index, way in problem.idle(best):
        name = chosen.system.names[len(freedom.system.dampers) + index - len(freedom.retuned)]
        notes.append(
            f"Nothing in the goal or the limits depends on {name} along {way}, so that tuning is only a first guess. "
            'Add a load that way, or tie = "isotropic".'
        )
    return replace(chosen, message=message, warnings=tuple(notes), by_count=designs, interrupted=interrupted)


def _fewest(designs: Mapping[int, Design]) -> Design:
    """Of those that are as good as the best: by their goal or, if none passes, by their worst margin."""
    passing = [design for design in designs.values() if design.feasible]

    def badness(design: Design) -> float:
        if passing:
            return design.goal.sense * design.value
        return 1 - min((verdict.margin for verdict in design.checks), default=-np.inf)

    among = passing or list(designs.values())
    best = min(map(badness, among))
    as_good = best + _AS_GOOD * abs(best) if np.isfinite(best) else best
    return next(design for design in among if badness(design) <= as_good)
