"""What a synthesis is asked for: its arguments, the plant that they describe, and the test that a law must pass."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY
from functools import cached_property
from typing import Annotated

import numpy as np

from tmdctl.active.weights import Cost, Weights, costs_of, signals_of
from tmdctl.analysis.air import Air
from tmdctl.errors import KeyedError, ModelError, UnstableError, inside
from tmdctl.loads.shaping import shaping_filter
from tmdctl.loads.stationary import AnyStationary, case_of
from tmdctl.metrics.checks import Check
from tmdctl.metrics.responses import Rms
from tmdctl.model import validation as v
from tmdctl.model.assembly import Assembly, Names
from tmdctl.model.controller import Controller, actuators
from tmdctl.model.span import Aero
from tmdctl.model.system import AnySystem, System, as_system, assembly_of
from tmdctl.numerics.delays import order_for
from tmdctl.numerics.plant import Plant, side_by_side
from tmdctl.numerics.poles import require_stable
from tmdctl.numerics.synthesis import Generalised

_HIGHEST_DELAY_ORDER = 24  # each adds a state to the controller for each actuator


@v.spec
class Task:
    """The arguments of `lqr`, `lqg` and `hinf`, checked, with their names resolved into signals."""

    system: AnySystem
    load: AnyStationary | None
    _: KW_ONLY
    weights: Weights
    sensors: Annotated[Mapping[str, float], v.Checked(v.keyed(v.positive))] | None = None
    order: v.Count | None = None
    actuators: v.Names | None = None
    budget: Annotated[Check | Mapping[str, float] | None, v.unchecked()] = None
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
    def costs(self) -> list[Cost]:
        return costs_of(self.weights, self.assembly)

    @cached_property
    def budget_check(self) -> Check | None:
        """The budget as a check that holds some signals to a number."""
        budget = self.budget
        if budget is None:
            return None
        if isinstance(budget, Mapping) and len(budget) == 1 and self.load:
            ((name, most),) = v.named("budget", v.keyed(v.positive), budget).items()
            budget = Rms(name, self.load) <= most
        if (
            not isinstance(budget, Check)
            or isinstance(budget.limit, str)
            or not budget.metric.outputs_in(self.assembly)
        ):
            raise KeyedError('budget must be one check, or with a load one rms, as in {"command_x_tmd1": 1e5}.')
        return budget

    @cached_property
    def controls(self) -> Names:
        """The actuators that were named, or else those whose commands have a price, or else all."""
        wanted = self.actuators or self._priced_actuators() or "actuator_*"
        names = v.named("actuators", self.assembly.inputs, wanted)
        if not all(name.startswith("actuator_") for name in names):
            raise KeyedError("actuators must be those of dampers, such as actuator_x_tmd1.")
        return names

    @cached_property
    def commands(self) -> Names:
        return tuple(name.replace("actuator", "command", 1) for name in self.controls)

    @cached_property
    def noise(self) -> dict[str, float]:
        """The level of each sensor."""
        with inside("sensors"):
            return {name: level for key, level in (self.sensors or {}).items() for name in self.assembly.outputs(key)}

    @cached_property
    def shaping(self) -> tuple[Names, Plant]:
        """The inputs that the load drives, and its filter on white noise."""
        if self.load is None:
            return (), Plant.gain(np.zeros((0, 0)))
        return shaping_filter(case_of(self.load), self.assembly)

    def with_controller(self, controller: Controller) -> System:
        return System(self.passive.structure, self.passive.dampers, controller)

    def generalised(self, costs: list[Cost], measured: Names, *, ideal: bool = False) -> Generalised:
        """From white noise of unit intensity and the forces asked for, to the weighted outputs and the sensors.

        Actuators that are ``ideal`` have no lag and no delay.
        """
        weighted = signals_of(costs)
        plant = self._open_loop(weighted, measured, ideal=ideal)
        plant = self._with_sensor_noise(plant, measured)
        plant = _with_weights(plant, costs, sensors=len(measured))
        self._require_priced_forces(plant, weighted)
        return Generalised(plant, len(self.controls), len(measured))

    def verified(self, law: Plant, measured: Names, norm: Callable[[], float | None]) -> Controller:
        """The law as a controller, if the full closed loop is stable. Only then is its ``norm`` asked for."""
        table = {"inputs": measured, "outputs": self.controls, **law._asdict()}
        controller = Controller(table, noise=self.noise, lag=self.lag, delay=self.delay)
        closed = assembly_of(self.with_controller(controller))
        try:
            require_stable(np.linalg.eigvals(closed.state_matrix(self._aero)))
        except UnstableError as error:
            cure = "Raise order, or weigh" if self.order else "Weigh"
            raise ModelError(f"The controller fails on the full closed loop: {error} {cure} the force more.") from None
        v.settle(controller, norm=norm(), filter_error=self._filter_error)
        return controller

    def _priced_actuators(self) -> list[str]:
        priced = signals_of(self.costs)
        if self.budget_check is not None:
            priced += self.budget_check.metric.outputs_in(self.assembly)
        return [name.replace("command", "actuator", 1) for name in priced if name.startswith("command_")]

    def _open_loop(self, weighted: Names, measured: Names, *, ideal: bool) -> Plant:
        """The system behind the load's filter and the actuators."""
        inputs, load_filter = self.shaping
        count = len(self.controls)
        plant = self.assembly.plant(inputs + self.controls, weighted + measured, self._aero)
        hardware = Plant.gain(np.eye(count)) if ideal else actuators(count, self.lag, self.delay, self._delay_order)
        A, B, C, D = plant.fed_by(side_by_side([load_filter, hardware]))
        first_control = D.shape[1] - count
        for row, name in enumerate(weighted):
            if name in self.commands:  # weigh what is asked for, or the controller would undo the lag at any cost
                C[row] = 0.0
                D[row] = 0.0
                D[row, first_control + self.commands.index(name)] = 1.0
        return Plant(A, B, C, D)

    def _with_sensor_noise(self, plant: Plant, measured: Names) -> Plant:
        """The noises become the first inputs. A one-sided level is twice the intensity."""
        A, B, C, D = plant
        count = len(measured)
        levels = np.sqrt([self.noise.get(name, 0.0) / 2 for name in measured])
        into_states = np.zeros((len(A), count))
        into_outputs = np.vstack([np.zeros((len(C) - count, count)), np.diag(levels)])
        return Plant(A, np.hstack([into_states, B]), C, np.hstack([into_outputs, D]))

    def _require_priced_forces(self, plant: Plant, weighted: Names) -> None:
        """No combination of the forces may be free."""
        count = len(self.controls)
        D12 = plant.D[: len(weighted), -count:]
        each_has_a_cost = D12.any(axis=0).all()
        if not each_has_a_cost or np.linalg.matrix_rank(D12 / np.linalg.norm(D12, axis=0)) < count:
            raise KeyedError(f"weights must put a cost on each actuator's force: {', '.join(self.commands)}.")

    @cached_property
    def _aero(self) -> Aero | None:
        return Air(self.assembly, case_of(self.load)).small_amplitude if self.load else None

    @cached_property
    def _delay_order(self) -> int:
        """Good up to the highest mode, within reason. The closed loop is verified with the order that it needs."""
        if not self.delay:
            return 0
        fastest = 2 * np.pi * self.passive.structure.frequency.max()
        needed = order_for(self.delay * fastest)
        return min(needed, _HIGHEST_DELAY_ORDER) if needed else _HIGHEST_DELAY_ORDER

    @cached_property
    def _filter_error(self) -> float | None:
        return self.load.filter_error(self.passive) if self.load else None


Method = Callable[[Task, list[Cost]], Controller]
"""A synthesis. The costs are an argument of their own, since a budget changes them."""


def _with_weights(plant: Plant, costs: list[Cost], *, sensors: int) -> Plant:
    blocks = [cost.root for cost in costs] + [np.eye(sensors)]
    W = side_by_side([Plant.gain(block) for block in blocks]).D
    return plant._replace(C=W @ plant.C, D=W @ plant.D)
