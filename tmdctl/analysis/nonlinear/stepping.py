"""One system on the kernel: its steps, its controller's law, and its tallies by output."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

import numpy as np

from tmdctl.analysis.nonlinear.model import explained, nonlinear_model
from tmdctl.analysis.resultants import FOR_A_PEAK, Rows, rows_of
from tmdctl.errors import ModelError, UnstableError
from tmdctl.loads.samples import Samples
from tmdctl.model.assembly import Assembly, Names
from tmdctl.model.controller import Function, starter_of
from tmdctl.model.span import Aero
from tmdctl.numerics.kernel.machine import Fault, Law, Machine, Nonlinear, Run
from tmdctl.numerics.plant import Array
from tmdctl.numerics.poles import require_stable

_STEPS_IN_A_PERIOD = 64
_MOVING = 1e-9  # m/s
_MOSTLY = 0.5
_FINEST = 20  # the most that a step is shortened by, so that it divides the load's as well as the controller's
_ROUNDING = 1e-6

Tape = list[Array]
"""What a law in Python returned, sample by sample. A second run plays that back, since the law may have a memory."""


@dataclass(frozen=True, eq=False)
class Rig:
    """Its rows are those of the ``outputs``, and then those that it watches for its warnings."""

    assembly: Assembly
    inputs: Names
    outputs: Names
    aero: Aero | None
    _machines: dict[float, Machine] = field(default_factory=dict)

    @cached_property
    def watched(self) -> dict[str, float]:
        """The signals whose time at or above a threshold is counted."""
        laws, controller, found = self.assembly.laws, self.assembly.controller, {}
        for link, label in enumerate(self.assembly.labels):
            if laws is not None and laws.friction[link]:
                found[f"strokevel_{label}"] = _MOVING
            if controller and controller.max_force and f"actuator_{label}" in controller.outputs:
                found[f"command_{label}"] = controller.max_force * (0.99 if controller.lag else 1 - 1e-9)
        return found

    @cached_property
    def rows(self) -> Rows:
        return rows_of(self.assembly, self.outputs + tuple(self.watched), FOR_A_PEAK)

    @cached_property
    def model(self) -> Nonlinear:
        if self.assembly.feedback is not None:
            try:
                require_stable(self.assembly.at_usual_motions().poles(self.aero), undamped=True)
            except UnstableError as error:
                raise error.continued(before="The response grows without bound: ") from None
        return nonlinear_model(self.assembly, self.inputs, self.rows.names, self.aero)

    @cached_property
    def longest_period(self) -> float:
        links = self.assembly.links
        return float(2 * np.pi / np.append(links.omega[links.sprung > 0], self.assembly.host.omega).min())

    def machine(self, dt: float) -> Machine:
        if dt not in self._machines:
            self._machines[dt] = Machine(self.model, dt)
        return self._machines[dt]

    def first_step(self, load_step: float, steps_in_a_period: int = _STEPS_IN_A_PERIOD) -> float:
        """It divides the controller's period and its delay, and the load's step where that costs little."""
        controller, dt = self.assembly.controller, load_step
        if controller and controller.period:
            dt = controller.period / Fraction(controller.delay / controller.period).limit_denominator(100).denominator
            parts = Fraction(load_step / dt).limit_denominator(_FINEST)
            is_exact = abs(parts * dt / load_step - 1) < _ROUNDING
            dt /= parts.denominator if is_exact else math.ceil(2 * dt / load_step)
        fastest = np.append(self.assembly.links.omega, self.assembly.host.omega.min()).max()
        dt /= math.ceil(dt * fastest * steps_in_a_period / (2 * np.pi) - _ROUNDING)
        while not self.machine(dt).is_short_enough:
            dt /= 2
        return float(dt)

    def run(self, samples: Samples, dt: float, tape: Tape | None = None) -> Run:
        """From the static state under the mean, and under any push that is let go."""
        start, held = None, samples.static_load
        if held is not None:
            A, B, _, _ = self.model.plant
            start = np.linalg.lstsq(A, -B[:, : len(held)] @ held)[0]
        thresholds = np.full(len(self.rows.names), np.inf)
        thresholds[len(self.outputs) : len(self.rows.outputs)] = list(self.watched.values())
        return Run(
            self.machine(dt),
            samples.values,
            samples.dt,
            mean=samples.mean,
            start=start,
            law=self._law(tape),
            thresholds=thresholds,
        )

    def static_outputs(self, samples: Samples) -> Array:
        """By row, under the mean."""
        if samples.mean is None:
            return np.zeros(len(self.rows.names))
        A, B, C, D = self.model.plant
        count = len(samples.mean)
        state = np.linalg.lstsq(A, -B[:, :count] @ samples.mean)[0]
        return np.asarray((C @ state + D[:, :count] @ samples.mean)[-len(self.rows.names) :])

    @property
    def has_a_python_law(self) -> bool:
        return self.assembly.controller is not None and starter_of(self.assembly.controller) is not None

    def _law(self, tape: Tape | None) -> Law | None:
        controller = self.assembly.controller
        start = controller and starter_of(controller)
        if not controller or not start:
            return None
        return _taped(start(), [] if tape is None else tape, controller.period or 0.0, len(controller.outputs))

    @contextmanager
    def explaining(self) -> Iterator[None]:
        try:
            yield
        except Fault as fault:
            raise explained(fault, self.assembly) from None

    def shares(self, counted: Array, steps: int) -> dict[str, float]:
        """Of the time, for each watched signal, from the rows' counts."""
        own = counted[len(self.outputs) : len(self.rows.outputs)] / max(steps, 1)
        return dict(zip(self.watched, own.tolist(), strict=True))


def stuck_warnings(shares: dict[str, float]) -> list[str]:
    moving: dict[str, float] = {}
    for name, share in shares.items():
        if name.startswith("strokevel_"):
            damper = name.split("_", 2)[2]
            moving[damper] = max(moving.get(damper, 0.0), share)
    return [
        f"{name} is stuck {'for most of the time' if share else 'throughout'}: its friction holds it, and it is dead "
        "mass. Lower the friction, if it is to work at this level."
        for name, share in moving.items()
        if share < _MOSTLY
    ]


def _taped(law: Function, tape: Tape, period: float, count: int) -> Callable[[float, Array], Array]:
    def commands(time: float, readings: Array) -> Array:
        sample = round(time / period)
        if sample == len(tape):
            tape.append(_checked(law(sample * period, readings), count, time))
        return tape[sample]

    return commands


def _checked(returned: object, count: int, time: float) -> Array:
    try:
        commands = np.array(returned, float).ravel()
    except (TypeError, ValueError):
        commands = np.zeros(0)
    if len(commands) != count or not np.isfinite(commands).all():
        raise ModelError(
            f"At {time:.4g} s the controller's law returned {returned!r:.60}. It must return a finite number for each "
            f"of its {count} outputs."
        )
    return commands
