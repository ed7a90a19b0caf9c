"""What a synthesis is asked for: its arguments, the plant that they describe, and the test that a law must pass."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY
from functools import cached_property
from typing import Annotated, Any

import numpy as np

from tmdctl.active.weights import Cost, Weights, costs_of, signals_of
from tmdctl.analysis.air import Air
from tmdctl.analysis.linearize import at_small_motions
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

_FAINT = 1e-3  # of the load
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
    budget: Annotated[Check | Sequence[Check] | Mapping[str, float] | None, v.unchecked()] = None
    slack: v.Fraction = 0.0
    lag: v.NonNegative = 0.0
    delay: v.NonNegative = 0.0
    period: v.Positive | None = None
    max_force: v.Positive | None = None

    @cached_property
    def passive(self) -> System:
        """With its stops out of reach, and its storeys elastic."""
        system = as_system(self.system).passive()
        assembly_of(system).require_no_level()
        system = at_small_motions(system)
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
    def budgets(self) -> list[Check]:
        """As checks that each hold some signals to a number, with that on the force first."""
        checks: Any = [] if self.budget is None else self.budget
        if isinstance(checks, Mapping) and self.load:
            checks = [
                Rms(name, self.load) <= most for name, most in v.named("budget", v.keyed(v.positive), checks).items()
            ]
        checks = list(checks) if isinstance(checks, list | tuple) else [checks]
        for check in checks:
            if (
                not isinstance(check, Check)
                or isinstance(check.limit, str)
                or not check.metric.outputs_in(self.assembly)
            ):
                raise KeyedError('budget must be one check, or with a load one rms, as in {"command_x_tmd1": 1e5}.')
        of_force = [
            all(name.startswith("command_") for name in check.metric.outputs_in(self.assembly)) for check in checks
        ]
        if len(checks) > 1 and sorted(of_force) != [False, True]:
            raise KeyedError("budget must be one check, or two: one on the force, and one on the stroke.")
        return list(checks if all(of_force[:1]) else checks[::-1])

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
        plant = self._with_sensor_noise(self._with_free_masses(plant, weighted, measured), measured)
        plant = _with_weights(plant, costs, sensors=len(measured))
        self._require_priced_forces(plant, weighted)
        return Generalised(plant, len(self.controls), len(measured))

    def controller_of(self, law: Plant, measured: Names) -> Controller:
        table = {"inputs": measured, "outputs": self.controls, **law._asdict()}
        timing = {"period": self.period, "method": "discrete"} if self.period else {}
        return Controller(table, noise=self.noise, lag=self.lag, delay=self.delay, **timing)  # type: ignore[arg-type]

    def verified(self, law: Plant, measured: Names, norm: Callable[[], float | None]) -> Controller:
        """The law as a controller, if the full closed loop is stable. Only then is its ``norm`` asked for."""
        controller = self.controller_of(law, measured)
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
        for check in self.budgets:
            priced += check.metric.outputs_in(self.assembly)
        return [name.replace("command", "actuator", 1) for name in priced if name.startswith("command_")]

    def _open_loop(self, weighted: Names, measured: Names, *, ideal: bool) -> Plant:
        """The system behind the load's filter and the actuators."""
        inputs, load_filter = self.shaping
        count = len(self.controls)
        plant = self.assembly.plant(inputs + self.controls, weighted + measured, self._aero)
        delay = 0.0 if self.period else self.delay  # a sampled design takes it exactly
        hardware = Plant.gain(np.eye(count)) if ideal else actuators(count, self.lag, delay, self._delay_order)
        A, B, C, D = plant.fed_by(side_by_side([load_filter, hardware]))
        first_control = D.shape[1] - count
        for row, name in enumerate(weighted):
            if name in self.commands:  # weigh what is asked for, or the controller would undo the lag at any cost
                C[row] = 0.0
                D[row] = 0.0
                D[row, first_control + self.commands.index(name)] = 1.0
        return Plant(A, B, C, D)

    def _with_free_masses(self, plant: Plant, weighted: Names, measured: Names) -> Plant:
        """Nothing may drive a mass with no spring, and an observer would then not watch it. A faint force does."""
        free = [
            label for label, sprung in zip(self.assembly.labels, self.assembly.links.sprung, strict=True) if not sprung
        ]
        for label in free:
            for role, names in (("weights", weighted), ("sensors", measured)):
                if f"stroke_{label}" not in names:
                    raise KeyedError(
                        f"{role} must include stroke_{label}: with no spring, nothing else keeps it in place."
                    )
        A, B, C, D = plant
        first = B.shape[1] - len(self.controls)
        if not free or not first:
            return plant
        forces = B[:, first:] / np.linalg.norm(B[:, first:], axis=0)
        faint = _FAINT * np.linalg.norm(B[:, :first]) * forces
        return Plant(
            A, np.hstack([B[:, :first], faint, B[:, first:]]), C, np.insert(D, [first] * faint.shape[1], 0.0, axis=1)
        )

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
