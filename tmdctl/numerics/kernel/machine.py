"""A nonlinear plant at one step, as the kernel takes it, and one run of it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from tmdctl.numerics.kernel import arrays
from tmdctl.numerics.kernel.arrays import Channels, Readings, Sampling, State, Step, Tally
from tmdctl.numerics.plant import Array, Plant

PARTS = 4  # of a channel's force

_SHORT_STEPS, _MOST_SHORT_STEPS = 16, 4096
_TURN_IN_A_STOP = 0.02  # radians in a short step; at 0.18, a damped stop's force is 4 % off

Law = Callable[[float, Array], Array]


class Control(NamedTuple):
    """A sampled controller, as `Sampling` but in seconds."""

    rule: int
    period: float
    delay: float
    law: Plant  # in discrete time
    low: Array
    high: Array
    channel: Array


class Nonlinear(NamedTuple):
    """``plant`` runs from the loads, the commands and the channels' forces, in that order.

    Its outputs are each channel's position, then each one's velocity, then the sensors, and then those that are wanted.
    """

    plant: Plant
    channels: Channels
    of_parts: Array  # by wanted output, channel and part
    control: Control | None = None

    @property
    def commands(self) -> int:
        return len(self.control.low) if self.control else 0

    @property
    def loads(self) -> int:
        return int(self.plant.B.shape[1]) - self.commands - len(self.channels.kind)


class Fault(Exception):
    """Its arguments are one of the kinds in `arrays`, the channel, and the time in seconds."""


@dataclass(frozen=True, eq=False)
class Machine:
    """With a controller, ``dt`` divides its period and its delay."""

    model: Nonlinear
    dt: float

    @cached_property
    def _rows(self) -> list[Array]:
        """Over ``now``: the motions, the sensors and the wanted outputs."""
        (A, B, C, D), count = self.model.plant, len(self.model.channels.kind)
        rows = np.hstack([C, D])
        accelerations = C[count : 2 * count] @ np.hstack([A, B])
        sensors, outputs = np.split(rows[2 * count :], [len(rows) - 2 * count - len(self.model.of_parts)])
        return [
            np.ascontiguousarray(each) for each in (np.vstack([rows[: 2 * count], accelerations]), sensors, outputs)
        ]

    def _step(self, dt: float) -> Step:
        (A, B, _, _), model = self.model.plant, self.model
        (n, inputs), count, loads = B.shape, len(model.channels.kind), model.loads
        size = np.maximum(np.abs(B).max(axis=0, initial=0.0) * dt, 1e-200)
        generator = np.zeros((n + 2 * inputs, n + 2 * inputs))  # of [x, inputs, their change in a step], scaled
        generator[:n, :n], generator[:n, n : n + inputs] = A * dt, B * (dt / size)
        generator[n : n + inputs, n + inputs :] = np.eye(inputs)
        Phi, held, rising = np.split(expm(generator)[:n] * np.concatenate([np.ones(n), size, size]), [n, n + inputs], 1)
        is_command = np.isin(np.arange(inputs), loads + np.arange(model.commands))
        to_states = np.hstack([Phi, held - rising * ~is_command, rising[:, :loads]])

        motions = self._rows[0][: (3 if model.channels.length.any() else 2) * count]
        on_states, on_inputs = motions[:, :n], motions[:, n:]
        direct = np.hstack([0 * on_states, on_inputs * is_command, on_inputs[:, :loads]])
        push = rising[:, inputs - count :]
        relief = -(on_states @ push + on_inputs[:, inputs - count :]).reshape(
            3 if model.channels.length.any() else 2, count, count
        )
        return Step(
            *map(np.ascontiguousarray, (np.vstack([to_states, on_states @ to_states + direct]), push.T, relief))
        )

    @cached_property
    def parts(self) -> int:
        """How many short steps make a long one."""
        links, count = self.model.channels, len(self.model.channels.kind)
        per_mass = -np.diag(self._rows[0][2 * count :, -count:]) if count else np.zeros(0)
        rates = (
            np.sqrt(links.stop_stiffness.sum(axis=1) * per_mass.clip(0)) + links.stop_dashpot.sum(axis=1) * per_mass / 2
        )
        return int(
            np.clip(np.ceil(rates.max(initial=0.0) * self.dt / _TURN_IN_A_STOP), _SHORT_STEPS, _MOST_SHORT_STEPS)
        )

    @cached_property
    def steps(self) -> tuple[Step, Step]:
        return self._step(self.dt), self._step(self.dt / self.parts)

    @property
    def is_short_enough(self) -> bool:
        """Whether each force slows its own channel, and no storey's loss of stiffness outweighs its inertia."""
        links, (position, velocity, *_) = self.model.channels, map(np.diag, self.steps[0].relief)
        of_dampers = links.kind < arrays.STOREY
        slows = (position[of_dampers] > 0).all() and (velocity[of_dampers] > 0).all()
        return bool(slows and (position * links.lost_stiffness < 0.25).all())

    @cached_property
    def sampling(self) -> Sampling:
        if not (control := self.model.control):
            none = np.zeros(0)
            return Sampling(arrays.LINEAR, 0, 0, self._rows[1], np.zeros((0, 0)), none, none, none.astype(np.int64))
        A, B, C, D = control.law
        period, delay = (round(time / self.dt) for time in (control.period, control.delay))
        law = np.ascontiguousarray(np.block([[A, B], [C, D]]), float)
        return Sampling(control.rule, period, delay, self._rows[1], law, control.low, control.high, control.channel)

    def readings(self, thresholds: Array | None) -> Readings:
        motions, _, outputs = self._rows
        of_parts = self.model.of_parts.reshape(len(outputs), -1)
        limits = np.full(len(outputs), np.inf) if thresholds is None else thresholds
        return Readings(motions, outputs, np.ascontiguousarray(of_parts if of_parts.any() else of_parts[:0]), limits)


class Run:
    """From the states ``start``, with every link at rest, under a load of one row every ``dt`` seconds."""

    def __init__(
        self,
        machine: Machine,
        load: Array,
        dt: float,
        *,
        mean: Array | None = None,
        start: Array | None = None,
        law: Law | None = None,
        thresholds: Array | None = None,
    ) -> None:
        self._machine, self._law, self._readings = machine, law, machine.readings(thresholds)
        self._load, self._pace = np.ascontiguousarray(load, float).view(), machine.dt / dt
        self._load.flags.writeable = False  # the kernel is compiled once for each type of array
        self._mean = np.zeros(load.shape[1]) if mean is None else np.array(mean, float)
        self.state, self.step = self._at_rest(), 0
        if start is not None:
            self.state.now[: len(start)] = start

    def _at_rest(self) -> State:
        machine, links = self._machine, self._machine.model.channels
        long, control, count = machine.steps[0], machine.sampling, len(links.kind)
        dashpots = np.zeros(count)
        dashpots[control.channel[control.channel >= 0]] = control.low[control.channel >= 0]
        return State(
            now=np.zeros(long.advance.shape[1]),
            free=np.zeros(len(long.advance)),
            parts=np.zeros((count, PARTS)),
            trial=np.zeros((count, PARTS)),
            forces=np.zeros(count),
            regimes=np.tile((links.friction > 0).astype(np.int64), (2, 1)),
            dashpots=dashpots,
            memory=np.zeros(control.law.shape[1]),
            asked=np.zeros(len(control.law)),
            queue=np.zeros((control.delay // max(control.period, 1) + 1, len(control.low))),
            outputs=np.zeros((2, len(self._readings.outputs))),
            fault=np.zeros(2, np.int64),
        )

    def until(self, sample: float, history: Array | None = None) -> Tally:
        """Go on to that sample of the load, or beyond its end. ``history`` is filled at the samples on the way."""
        count, last = len(self._readings.outputs), math.ceil(sample / self._pace - 1e-7)
        rows = np.zeros((0, count)) if history is None else history
        tally = Tally(np.full(count, -np.inf), np.full(count, np.inf), *np.zeros((4, count)), rows)  # type: ignore[call-arg]
        period = self._machine.sampling.period
        while self._law and self.step < last:
            if self.step % period == 0:
                self._ask(self._law)
            self._advance(min((self.step // period + 1) * period, last), tally)
        if self.step < last:
            self._advance(last, tally)
        return tally

    def _ask(self, law: Law) -> None:
        sensors, now = self._machine.sampling.sensors, self.state.now
        if not self.step:  # the kernel has not yet put the first loads in their place
            first = len(self._machine.model.plant.A)
            now[first : first + len(self._mean)] = self._load[0] + self._mean
        self.state.asked[:] = law(self.step * self._machine.dt, sensors @ now[: sensors.shape[1]])

    def _advance(self, last: int, tally: Tally) -> None:
        from tmdctl.numerics.kernel.loop import run  # numba takes a while to load, and linear systems never need it

        machine, state = self._machine, self.state
        plant = machine.model.channels, *machine.steps, self._readings, machine.sampling
        self.step = run(
            *plant, state, tally, self._load, self._mean, (self.step, last), machine.parts, (machine.dt, self._pace)
        )
        if state.fault[0]:
            raise Fault(int(state.fault[0]), int(state.fault[1]), self.step * machine.dt)
