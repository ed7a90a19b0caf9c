"""The loop over the steps."""

import math

from tmdctl.numerics.kernel.arrays import (
    ACCELERATION,
    CLIPPED,
    FINE,
    FIRST_WAY,
    FRICTION,
    GROUNDHOOK,
    ONE_WAY,
    OUTSIDE,
    OVERFLOWED,
    SECOND_WAY,
    VELOCITY,
    VISCOUS,
    Channels,
    Readings,
    Sampling,
    State,
    Step,
    Tally,
)
from tmdctl.numerics.kernel.compiling import compiled, entry_point, inlined
from tmdctl.numerics.kernel.forces import has_an_event, solve_forces, viscous_force
from tmdctl.numerics.plant import Array

_HUGE = 1e30
_ROUNDING = 1e-7  # in the load's samples


@inlined
def _dot(rows: Array, row: int, vector: Array) -> float:
    total = 0.0
    for column in range(rows.shape[1]):
        total += rows[row, column] * vector[column]
    return total


@inlined
def _load_at(load: Array, mean: Array, time: float, into: Array, first: int) -> None:
    """``time`` counts the load's samples. After its last, only the mean is left."""
    below = int(time)
    share = time - below
    for i in range(len(mean)):
        value = mean[i]
        if below < len(load):
            value += (1 - share) * load[below, i]
        if below + 1 < len(load):
            value += share * load[below + 1, i]
        into[first + i] = value


@inlined
def _try(links: Channels, step: Step, state: State, load: Array, mean: Array, time: float) -> None:
    _load_at(load, mean, time, state.now, len(state.now) - len(mean))
    for row in range(len(step.advance)):
        state.free[row] = _dot(step.advance, row, state.now)
    solve_forces(links, step, state)


@inlined
def _take(step: Step, state: State, loads: int) -> None:
    count, states = step.push.shape
    end = len(state.now) - loads
    for i in range(states):
        state.now[i] = state.free[i]
    for i in range(loads):
        state.now[states + i] = state.now[end + i]
    for j in range(count):
        force = state.now[end - count + j] = state.forces[j]
        state.regimes[0, j] = state.regimes[1, j]
        for part in range(state.parts.shape[1]):
            state.parts[j, part] = state.trial[j, part]
        if force:
            for i in range(states):
                state.now[i] += step.push[j, i] * force


@compiled
def _set_part(state: State, readings: Readings, j: int, part: int, force: float) -> None:
    state.now[readings.motions.shape[1] - len(state.forces) + j] += force - state.parts[j, part]
    state.parts[j, part] = force


@compiled
def _hold_still(links: Channels, readings: Readings, state: State) -> None:
    """A stuck link takes the force that keeps it so. Left to the step's own rule, that would alternate."""
    count = len(state.forces)
    first = readings.motions.shape[1] - count
    for j in range(count):
        if links.friction[j] and state.regimes[0, j] and links.kind[j] != SECOND_WAY:
            last, squares = j + (links.kind[j] == FIRST_WAY), 0.0
            for k in range(j, last + 1):
                row = ACCELERATION * count + k
                more = -_dot(readings.motions, row, state.now) / readings.motions[row, first + k]
                _set_part(state, readings, k, FRICTION, state.parts[k, FRICTION] + more)
                squares += state.parts[k, FRICTION] ** 2
            if squares > links.friction[j] ** 2:
                for k in range(j, last + 1):
                    _set_part(
                        state, readings, k, FRICTION, state.parts[k, FRICTION] * links.friction[j] / math.sqrt(squares)
                    )


@inlined
def _observe(readings: Readings, state: State, tally: Tally) -> None:
    parts = state.parts.shape[1]
    for row in range(len(readings.outputs)):
        value = _dot(readings.outputs, row, state.now)
        if len(readings.of_parts):
            for column in range(readings.of_parts.shape[1]):
                value += readings.of_parts[row, column] * state.parts[column // parts, column % parts]
        state.outputs[1, row] = value
        tally.highest[row], tally.lowest[row] = max(tally.highest[row], value), min(tally.lowest[row], value)


@compiled
def _sample(control: Sampling, readings: Readings, state: State, slot: int) -> None:
    """Read, compute and clip. An outside law has put its commands in ``asked`` already."""
    commands, count = len(control.low), len(state.forces)
    states = len(state.asked) - commands
    if control.rule != OUTSIDE:
        for i in range(len(control.sensors)):
            state.memory[states + i] = _dot(control.sensors, i, state.now)
        for i in range(len(control.law)):
            state.asked[i] = _dot(control.law, i, state.memory)
        for i in range(states):
            state.memory[i] = state.asked[i]
    for i in range(commands):
        command = state.asked[states + i]
        if control.rule in (GROUNDHOOK, CLIPPED):
            velocity = _dot(readings.motions, VELOCITY * count + control.channel[i], state.now)
            if control.rule == GROUNDHOOK:
                command = control.high[i] if command * velocity < 0 else control.low[i]
            else:
                command = -command / velocity if velocity else control.low[i]
        state.queue[slot, i] = min(max(command, control.low[i]), control.high[i])


@compiled
def _apply(links: Channels, control: Sampling, readings: Readings, state: State, slot: int) -> None:
    """A dashpot's force jumps with its coefficient, so it starts the next step from its new value."""
    count = len(state.forces)
    first = readings.motions.shape[1] - count - len(control.low)
    for i in range(len(control.low)):
        state.now[first + i] = state.queue[slot, i]
        j = control.channel[i]
        if j >= 0:
            state.dashpots[j] = state.queue[slot, i]
            velocity = _dot(readings.motions, VELOCITY * count + j, state.now)
            _set_part(state, readings, j, VISCOUS, viscous_force(links, j, state.dashpots[j], velocity))


@inlined
def _record(state: State, tally: Tally, sample: int, share: float) -> None:
    """A sample of the load that lies that share of the way through the last step."""
    for row in range(len(tally.sums)):
        value = state.outputs[0, row] + share * (state.outputs[1, row] - state.outputs[0, row])
        tally.sums[row] += value
        tally.squares[row] += value**2
        if sample < len(tally.history):
            tally.history[sample, row] = value


@compiled
def _recount(state: State, tally: Tally) -> None:
    """A sample that falls on a command's jump was counted before it. Half of it belongs after."""
    for row in range(len(tally.sums)):
        before, after = state.outputs[0, row], state.outputs[1, row]
        tally.sums[row] += (after - before) / 2
        tally.squares[row] += (after**2 - before**2) / 2


@inlined
def _remember(state: State) -> None:
    for row in range(state.outputs.shape[1]):
        state.outputs[0, row] = state.outputs[1, row]


@entry_point
def run(
    links: Channels,
    long: Step,
    short: Step,
    readings: Readings,
    control: Sampling,
    state: State,
    tally: Tally,
    load: Array,
    mean: Array,
    span: tuple[int, int],
    parts: int,
    times: tuple[float, float],
) -> int:
    """Take the steps in that ``span``, each as ``parts`` short ones where a link has an event. Returns where it ended.

    ``times`` holds the length of a step in seconds, and in the load's samples.
    """
    dt, pace = times
    has_friction = False
    for j in range(len(links.kind)):
        has_friction |= links.friction[j] > 0 and links.kind[j] in (ONE_WAY, FIRST_WAY)
    if not span[0]:
        _load_at(load, mean, 0.0, state.now, long.push.shape[1])
        _hold_still(links, readings, state)
        _observe(readings, state, tally)
        _record(state, tally, 0, 1.0)

    for k in range(span[0], span[1]):
        if control.period:
            if k % control.period == 0:
                _sample(control, readings, state, k // control.period % len(state.queue))
            if k >= control.delay and (k - control.delay) % control.period == 0:
                _apply(links, control, readings, state, (k - control.delay) // control.period % len(state.queue))
                _hold_still(links, readings, state)
                _remember(state)
                _observe(readings, state, tally)
                if (k * pace + _ROUNDING) % 1 < 2 * _ROUNDING:
                    _recount(state, tally)
        _remember(state)

        _try(links, long, state, load, mean, (k + 1) * pace)
        is_split = state.fault[0] != FINE or has_an_event(links, long, state, dt)
        for part in range(parts if is_split else 1):
            if is_split:
                state.fault[0] = FINE
                _try(links, short, state, load, mean, (k + (part + 1) / parts) * pace)
                if state.fault[0] != FINE:
                    return k
                _take(short, state, len(mean))
            else:
                _take(long, state, len(mean))
            if has_friction:
                _hold_still(links, readings, state)
            _observe(readings, state, tally)

        for row in range(len(tally.sums)):
            tally.counted[row] += abs(state.outputs[1, row]) >= readings.thresholds[row]
            for end in range(2):
                tally.products[row] += state.outputs[end, 0] * state.outputs[end, row] / 2
        for sample in range(int(k * pace + _ROUNDING) + 1, min(int((k + 1) * pace + _ROUNDING) + 1, len(load))):
            _record(state, tally, sample, min(sample / pace - k, 1.0))
        if not abs(state.free[0]) + abs(state.outputs[1, 0]) < _HUGE:
            state.fault[0] = OVERFLOWED
            return k
    return span[1]
