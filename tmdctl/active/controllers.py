"""Controllers from weights and sensors that are given by signal name."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import KW_ONLY
from functools import cached_property
from typing import Annotated, Any, TypedDict, Unpack

import numpy as np

from tmdctl.analysis.air import Air
from tmdctl.analysis.truncation import feed_through
from tmdctl.errors import KeyedError, ModelError, UnstableError, inside
from tmdctl.loads.shaping import shaping_filter
from tmdctl.loads.stationary import AnyStationary, Stationary, case_of
from tmdctl.metrics.checks import Check, value_of
from tmdctl.metrics.responses import Rms
from tmdctl.model import validation as v
from tmdctl.model.assembly import Assembly, Names
from tmdctl.model.controller import Controller, actuators
from tmdctl.model.system import AnySystem, System, SystemLike, as_system, assembly_of
from tmdctl.numerics import synthesis
from tmdctl.numerics.delays import order_for
from tmdctl.numerics.parallel import one_thread
from tmdctl.numerics.plant import Array, Plant, side_by_side
from tmdctl.numerics.poles import require_stable

_HIGHEST_DELAY_ORDER = 24  # each adds a state to the controller for each actuator

Weights = Mapping[Any, Any]
Roots = list[tuple[Names, Array]]  # signals, and the matrix whose square is their weight


class Options(TypedDict, total=False):
    """The keywords that every synthesis takes. `lqg` describes them."""

    actuators: str | Sequence[str]
    budget: Check | Mapping[str, float]
    lag: float
    delay: float


def _table(value: Any) -> Weights:
    if not isinstance(value, Mapping) or not value:
        raise v.refusal(value, 'it must map signals to numbers, as in {"disp_x_top": 1e4}.')
    return value


def _root(weight: Any, count: int) -> Array:
    if not v.is_list(weight):
        return np.asarray(np.sqrt(v.non_negative(weight)) * np.eye(count))
    Q = v.array(weight, dimensions=2)
    if Q.shape != (count, count):
        raise KeyedError(f" has shape {Q.shape}, but it weighs {count} signals.")
    size = np.sqrt(np.abs(np.diag(Q)) + 1e-300)
    unit = Q / size / size[:, None]
    values, vectors = np.linalg.eigh((unit + unit.T) / 2)
    if np.abs(unit - unit.T).max() > 1e-6 or values[0] < -1e-6:
        raise KeyedError(" must be symmetric and positive semi-definite.")
    return np.asarray(np.sqrt(values.clip(0))[:, None] * vectors.T * size)


@v.spec
class _Task:
    system: AnySystem
    load: AnyStationary | None
    _: KW_ONLY
    weights: Annotated[Weights, v.Checked(_table)]
    sensors: Annotated[Mapping[str, float], v.Checked(v.keyed(v.positive))] | None = None
    order: v.Count | None = None
    actuators: v.Names | None = None
    budget: Annotated[Any, v.unchecked()] = None
    slack: v.Fraction = 0.0
    lag: v.NonNegative = 0.0
    delay: v.NonNegative = 0.0

    @cached_property
    def passive(self) -> System:
        system = as_system(self.system).passive()
        if not system.dampers:
            raise ModelError("An actuator sits in a damper, and the system has none. Add a TMD.")
        return system

    @property
    def assembly(self) -> Assembly:
        return assembly_of(self.passive)

    @cached_property
    def roots(self) -> Roots:
        found = []
        for key, weight in self.weights.items():
            with inside(f"weights.{key}"):
                names = self.assembly.outputs(key)
                found.append((names, _root(weight, len(names))))
        if not any(root.any() and not names[0].startswith("command") for names, root in found):
            raise KeyedError('weights must put a cost on some response, as in {"disp_x_top": 1e4}.')
        return found

    @cached_property
    def controls(self) -> Names:
        budgeted = (
            self.budget
            if isinstance(self.budget, Mapping)
            else getattr(getattr(self.budget, "metric", 0), "output", ())
        )
        priced = [*(name for names, _ in self.roots for name in names), *budgeted]
        weighted = [name for name in priced if str(name).startswith("command_")]
        wanted = self.actuators or [name.replace("command", "actuator", 1) for name in weighted] or "actuator_*"
        names = v.named("actuators", self.assembly.inputs, wanted)
        if not all(name.startswith("actuator_") for name in names):
            raise KeyedError("actuators must be those of dampers, such as actuator_x_tmd1.")
        return names

    @cached_property
    def commands(self) -> Names:
        return tuple(name.replace("actuator", "command", 1) for name in self.controls)

    @cached_property
    def noise(self) -> dict[str, float]:
        with inside("sensors"):
            return {name: level for key, level in (self.sensors or {}).items() for name in self.assembly.outputs(key)}

    @cached_property
    def drive(self) -> tuple[Names, Plant]:
        return shaping_filter(case_of(self.load), self.assembly) if self.load else ((), Plant.gain(np.zeros((0, 0))))

    @cached_property
    def aero(self) -> Any:
        return self.load and Air(self.assembly, case_of(self.load)).small_amplitude

    @cached_property
    def _delay_order(self) -> int:
        """Good up to the highest mode, within reason. The closed loop is verified with the order that it needs."""
        fastest = 2 * np.pi * self.passive.structure.frequency.max()
        return min(order_for(self.delay * fastest) or _HIGHEST_DELAY_ORDER, _HIGHEST_DELAY_ORDER) if self.delay else 0

    def generalised(self, roots: Roots, measured: Names, *, ideal: bool = False) -> synthesis.Generalised:
        """From white noise of unit intensity and the forces asked for, to the weighted outputs and the sensors."""
        (inputs, source), count = self.drive, len(self.controls)
        names = tuple(name for group, _ in roots for name in group)
        plant = self.assembly.plant(inputs + self.controls, names + measured, self.aero)
        hardware = Plant.gain(np.eye(count)) if ideal else actuators(count, self.lag, self.delay, self._delay_order)
        A, B, C, D = plant.fed_by(side_by_side([source, hardware]))
        for row, name in enumerate(names):
            if name in self.commands:  # weigh what is asked for, or the controller would undo the lag at any cost
                C[row], D[row] = 0.0, np.eye(D.shape[1])[self.commands.index(name) - count]
        levels = np.sqrt([self.noise.get(name, 0.0) / 2 for name in measured])
        noise = np.vstack([np.zeros((len(names), len(measured))), np.diag(levels)])
        W = side_by_side([*(Plant.gain(root) for _, root in roots), Plant.gain(np.eye(len(measured)))]).D
        plant = Plant(A, np.hstack([np.zeros((len(A), len(measured))), B]), W @ C, W @ np.hstack([noise, D]))
        weighs = plant.D[: len(names), -count:]
        if not weighs.any(axis=0).all() or np.linalg.matrix_rank(weighs / np.linalg.norm(weighs, axis=0)) < count:
            raise KeyedError(f"weights must put a cost on each actuator's force: {', '.join(self.commands)}.")
        return synthesis.Generalised(plant, count, len(measured))

    def controller(self, law: Plant, measured: Names, norm: Callable[[], float | None]) -> Controller:
        table = {"inputs": measured, "outputs": self.controls, **law._asdict()}
        made = Controller(table, noise=self.noise, lag=self.lag, delay=self.delay)
        closed = assembly_of(System(self.passive.structure, self.passive.dampers, made))
        try:
            require_stable(np.linalg.eigvals(closed.state_matrix(self.aero)))
        except UnstableError as error:
            cure = "Raise order, or weigh" if self.order else "Weigh"
            raise ModelError(f"The controller fails on the full closed loop: {error} {cure} the force more.") from None
        v.settle(made, norm=norm(), filter_error=self._filter_error)
        return made

    @cached_property
    def _filter_error(self) -> float | None:
        return self.load.filter_error(self.passive) if self.load else None

    def solved(self, method: Callable[["_Task", Roots], Controller]) -> Controller:
        with one_thread():
            return method(self, self.roots) if self.budget is None else _spending(self, method)


def _state_feedback(task: _Task, roots: Roots) -> Controller:
    assembly = task.assembly
    measured = assembly.outputs(["disp_mode_*", "vel_mode_*", "stroke_*", "strokevel_*"])
    problem = task.generalised(roots, measured)
    A, _, B, C, sensed, D, _, _ = task.generalised(roots, measured, ideal=True).blocks()
    n = len(measured)
    gain = np.linalg.solve(sensed[:, :n].T, synthesis.regulator(A[:n, :n], B[:n], C[:, :n], D)[0].T).T

    def norm() -> float | None:
        closed = problem.plant.closed(Plant.gain(gain))
        return None if task.load is None else np.inf if closed.D.any() else problem.h2(Plant.gain(gain))

    return task.controller(Plant.gain(gain), measured, norm)


def _output_feedback(task: _Task, roots: Roots, *, worst_case: bool) -> Controller:
    if task.load is None or not task.noise:
        raise ModelError('The design needs a load, and sensors with their noise levels, as in {"acc_x_top": 1e-6}.')
    measured = tuple(task.noise)
    problem = task.generalised(roots, measured)
    direct = problem.plant.D[: -len(measured), : -problem.controls]
    if direct.any() and not worst_case:
        output = [name for names, _ in roots for name in names][np.argwhere(direct)[0, 0]]
        raise ModelError(feed_through(task.assembly, output, task.drive[0][0]))
    whole, u, y = synthesis.scaled(problem)
    measure = synthesis.Generalised.hinf if worst_case else synthesis.Generalised.h2

    def design(plant: synthesis.Generalised) -> Plant:
        slack = task.slack if plant is whole else max(task.slack, 0.2)  # high gains wake the modes that were cut
        return synthesis.hinf_law(plant, slack) if worst_case else synthesis.h2_law(plant)[0]

    if task.order and task.order < len(whole.plant.A):
        law, promised = synthesis.reduced_law(whole, task.order, design, measure), None
    else:
        law, promised = (design(whole), None) if worst_case else synthesis.h2_law(whole)
    law = Plant(law.A, law.B * y, u[:, None] * law.C, u[:, None] * law.D * y)

    def norm() -> float:
        achieved = measure(problem, law)
        if promised is not None and abs(achieved / promised - 1) > 0.005:
            raise ModelError(
                "The controller misses the optimum on the closed loop. Bring the weights nearer, or give order."
            )
        return achieved

    return task.controller(law, measured, norm)


def _spending(task: _Task, method: Callable[[_Task, Roots], Controller]) -> Controller:
    """The weight on what is budgeted is its price; find the price at which the budget is just spent."""
    budget = task.budget
    if isinstance(budget, Mapping) and len(budget) == 1 and task.load:
        ((name, most),) = v.named("budget", v.keyed(v.positive), budget).items()
        budget = Rms(name, task.load) <= most
    if not isinstance(budget, Check) or not hasattr(budget.metric, "output") or isinstance(budget.limit, str):
        raise KeyedError('budget must be one check, or with a load one rms, as in {"command_x_tmd1": 1e5}.')
    names, most = budget.metric.outputs_in(task.assembly), budget.limit
    priced = [(group, root) for group, root in task.roots if set(group) <= set(task.commands)]
    rest = [(group, root) for group, root in task.roots if not set(group) <= set(task.commands)]
    # The root of the cost without control puts a first price on a signal of the budget's size.
    cost = 0.0
    with suppress(UnstableError, ModelError):
        cost = sum(np.linalg.norm(root) * Rms(group, task.load)(task.passive) for group, root in rest if task.load)
    first = (cost or 1.0) / most
    of_force = set(names) <= set(task.commands)
    priced = priced or [(task.commands, np.eye(len(task.commands)) * first)] * of_force
    known: dict[tuple[float, float], tuple[float, Controller]] = {}

    def excess(force: float, other: float) -> float:
        if (force, other) not in known:
            roots = [*rest, *((group, root * np.exp(force)) for group, root in priced)]
            made = method(task, roots + [(names, np.eye(len(names)) * first * np.exp(other))] * (other > -np.inf))
            spent = value_of(budget.metric, System(task.passive.structure, task.passive.dampers, made))
            known[force, other] = float(np.clip(np.log(spent / most + 1e-99), -50, 50)), made
        return known[force, other][0]

    def at(price: float) -> float:
        return excess(0.0, price) if raising else excess(price, -np.inf)

    raising = not of_force and excess(0.0, -np.inf) > 0
    near, step = 0.0, 1.5 if at(0.0) > 0 else -1.5
    while (at(near + step) > 0) == (step > 0):
        near += step
        if abs(near) > 12:
            raise KeyedError(
                f"budget cannot be {'met' if step > 0 else 'spent'}: the nearest is {most * np.exp(at(near)):.4g}."
            )
    over, under = sorted([near, near + step])
    for _ in range(25):
        if at(under) > -5e-4 or under - over < 1e-4:
            break
        trial = over + (under - over) * float(np.clip((at(over) + 1e-4) / (at(over) - at(under)), 0.05, 0.95))
        over, under = (trial, under) if at(trial) > 0 else (over, trial)
    return max((pair for pair in known.values() if pair[0] <= 0), key=lambda pair: pair[0])[1]


def lqr(
    system: SystemLike, load: Stationary | None = None, *, weights: Weights, **options: Unpack[Options]
) -> Controller:
    """Feedback of every state, for the least sum of weight times variance. The keywords are those of `lqg`.

    The gain reads the modal coordinates and the strokes. The load's own states cannot be measured, so ``load``
    gives only the air's forces, ``norm``, and the meaning of ``budget``. A lag or delay is checked, not compensated.
    """
    return _Task(system, load, weights=weights, **options).solved(_state_feedback)


def lqg(
    system: SystemLike,
    load: Stationary,
    *,
    weights: Weights,
    sensors: Mapping[str, float],
    order: int | None = None,
    **options: Unpack[Options],
) -> Controller:
    """The output feedback with the least sum of weight times variance under the load, whose root is ``norm``.

    It is verified on the full closed loop before it is returned.

    Parameters
    ----------
    weights
        By output. A wildcard or a tuple of names takes one number for all, or a matrix.
    sensors
        Each measured output's one-sided white-noise level, in its unit squared per Hz.
    order
        Design on a balanced truncation with this many states.
    actuators
        By default those whose ``command_`` has a weight.
    budget
        A check, or ``{"command_x_tmd1": rms}``, on the force or the stroke. The weights change until it is just met.
    lag, delay
        Of the actuators, in seconds, as in `Controller`. The weight on a command is then on the force asked for.
    """
    task = _Task(system, load, weights=weights, sensors=sensors, order=order, **options)
    return task.solved(lambda task, roots: _output_feedback(task, roots, worst_case=False))


def hinf(
    system: SystemLike,
    load: Stationary,
    *,
    weights: Weights,
    sensors: Mapping[str, float],
    order: int | None = None,
    slack: float = 0.01,
    **options: Unpack[Options],
) -> Controller:
    """The output feedback with the least H-infinity norm, to within ``slack``. The keywords are those of `lqg`.

    The norm runs from white noise of unit intensity, through ``load.filter`` and the sensors' levels, to the outputs
    times the roots of their weights. ``gamma`` is what the controller achieves on the full closed loop. Gains
    grow without bound towards the optimum, so ``slack=0.05`` often needs far less force.
    """
    task = _Task(system, load, weights=weights, sensors=sensors, order=order, slack=slack, **options)
    return task.solved(lambda task, roots: _output_feedback(task, roots, worst_case=True))
