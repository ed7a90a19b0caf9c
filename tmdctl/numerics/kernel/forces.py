"""The forces at the end of a step.

With the other forces held, a channel ends at ``s = s0 - p F`` and ``v = v0 - q F``. Each law is solved exactly on
those terms, and the laws are swept in turn until none changes.
"""

import math

from tmdctl.numerics.kernel.arrays import (
    ACCELERATION,
    FINE,
    FIRST_WAY,
    FRICTION,
    LIMIT,
    OTHER,
    OVERTURNED,
    POSITION,
    SECOND_WAY,
    STOP,
    STOREY,
    UNSETTLED,
    VELOCITY,
    VISCOUS,
    Channels,
    State,
    Step,
)
from tmdctl.numerics.kernel.compiling import compiled, inlined

_MOST_SWEEPS = 200
_SETTLED = 1e-8  # of the largest force
_MOST_ITERATIONS = 60
_EXACT = 1e-11
_STEEPEST = 0.97  # the sine of the angle at which a pendulum's horizontal stroke ceases to describe it


@compiled
def viscous_force(links: Channels, j: int, dashpot: float, velocity: float) -> float:
    force = dashpot * abs(velocity)
    for k in range(links.coefficient.shape[1]):
        if links.coefficient[j, k]:
            force += links.coefficient[j, k] * abs(velocity) ** links.exponent[j, k]
    return math.copysign(force, velocity)


@inlined
def _slowed(links: Channels, j: int, dashpot: float, free: float, q: float) -> float:
    """The velocity at which ``v + q F(v)`` is ``free``, under the power laws and that further dashpot."""
    speed, linear, square, is_quadratic = abs(free), 1 + q * dashpot, 0.0, True
    for k in range(links.coefficient.shape[1]):
        if links.exponent[j, k] == 2:
            square += q * links.coefficient[j, k]
        elif links.coefficient[j, k]:
            is_quadratic = False
    v = 2 * speed / (linear + math.sqrt(linear**2 + 4 * square * speed))
    if is_quadratic or speed < 1e-100:
        return math.copysign(v, free)
    # The logarithm of the sum is convex in that of the speed, so Newton's method from above cannot fail.
    for _ in range(_MOST_ITERATIONS):
        total = slope = linear * v
        for k in range(links.coefficient.shape[1]):
            term = q * links.coefficient[j, k] * v ** links.exponent[j, k]
            total, slope = total + term, slope + links.exponent[j, k] * term
        if total - speed <= _EXACT * speed:
            break
        v *= (speed / total) ** (total / slope)
    return math.copysign(v, free)


@inlined
def _without(step: Step, state: State, motion: int, j: int, force: float) -> float:
    """A channel's motion at the step's end, if that much of its own force were gone."""
    count = len(state.forces)
    value = state.free[step.push.shape[1] + motion * count + j] + step.relief[motion, j, j] * force
    for k in range(count):
        value -= step.relief[motion, j, k] * state.forces[k]
    return float(value)


@inlined
def _put(state: State, j: int, part: int, force: float) -> float:
    """Returns the change."""
    change = force - state.trial[j, part]
    state.trial[j, part] = force
    state.forces[j] += change
    return float(abs(change))


@inlined
def _one_way(links: Channels, step: Step, state: State, j: int) -> float:
    q = step.relief[VELOCITY, j, j]
    free = _without(step, state, VELOCITY, j, state.trial[j, VISCOUS] + state.trial[j, FRICTION])
    is_stuck = abs(free) < q * links.friction[j]
    state.regimes[1, j] = is_stuck
    friction = free / q if is_stuck else math.copysign(links.friction[j], free)
    v = 0.0 if is_stuck else _slowed(links, j, state.dashpots[j], free - q * friction, q)
    return _put(state, j, FRICTION, friction) + _put(state, j, VISCOUS, (free - v) / q - friction)


@compiled
def _two_ways(links: Channels, step: Step, state: State, x: int) -> float:
    """Friction acts on the resultant. While it slides it is a dashpot of ``force / speed``, whose speed is sought."""
    y, most = x + 1, links.friction[x]
    qx, qy = step.relief[VELOCITY, x, x], step.relief[VELOCITY, y, y]
    free_x = _without(step, state, VELOCITY, x, state.trial[x, VISCOUS] + state.trial[x, FRICTION])
    free_y = _without(step, state, VELOCITY, y, state.trial[y, VISCOUS] + state.trial[y, FRICTION])
    to_hold = math.hypot(free_x / qx, free_y / qy)
    is_stuck = to_hold < most * (1 + _SETTLED)
    state.regimes[1, x] = state.regimes[1, y] = is_stuck
    vx, vy, friction_x, friction_y = 0.0, 0.0, free_x / qx, free_y / qy
    if not is_stuck:
        low, below, high, above = 0.0, most / max(to_hold, 1e-300) - 1, math.hypot(free_x, free_y), 0.0
        speed = high
        for _ in range(_MOST_ITERATIONS):  # false position, on a function that is nearly straight
            sliding = most / max(speed, 1e-300)
            vx = _slowed(links, x, state.dashpots[x] + sliding, free_x, qx)
            vy = _slowed(links, y, state.dashpots[y] + sliding, free_y, qy)
            friction_x, friction_y = sliding * vx, sliding * vy
            gap = speed / max(math.hypot(vx, vy), 1e-300) - 1
            if not most or abs(gap) < _EXACT:
                break
            if gap > 0:
                high, above, below = speed, gap, below / 2 if 0 < above / 2 < gap else below
            else:
                low, below = speed, gap
            speed = low + (high - low) * below / (below - above)
    change = _put(state, x, FRICTION, friction_x) + _put(state, x, VISCOUS, (free_x - vx) / qx - friction_x)
    return change + _put(state, y, FRICTION, friction_y) + _put(state, y, VISCOUS, (free_y - vy) / qy - friction_y)


@compiled
def _stops(links: Channels, step: Step, state: State, x: int, y: int) -> float:
    """They push along the radius, and never pull. For one way, ``y`` is ``x``."""
    sx = _without(step, state, POSITION, x, state.trial[x, STOP])
    sy = _without(step, state, POSITION, y, state.trial[y, STOP]) * (y != x)
    radius = max(math.hypot(sx, sy), 1e-300)
    cos, sin = sx / radius, sy / radius
    outwards = cos * _without(step, state, VELOCITY, x, state.trial[x, STOP])
    outwards += sin * _without(step, state, VELOCITY, y, state.trial[y, STOP])
    p = cos**2 * step.relief[POSITION, x, x] + sin**2 * step.relief[POSITION, y, y]
    q = cos**2 * step.relief[VELOCITY, x, x] + sin**2 * step.relief[VELOCITY, y, y]
    force = 0.0
    for k in range(links.gap.shape[1]):
        stiffness, dashpot = links.stop_stiffness[x, k], links.stop_dashpot[x, k]
        depth = radius - p * force - links.gap[x, k]
        if stiffness and depth > 0:
            in_contact = (stiffness * depth + dashpot * (outwards - q * force)) / (1 + stiffness * p + dashpot * q)
            force += max(0.0, min(in_contact, depth / p))  # or else just enough to leave it on the gap
    change = _put(state, x, STOP, cos * force)
    return change + _put(state, y, STOP, sin * force) if y != x else change


@compiled
def _swing(links: Channels, step: Step, state: State, x: int, y: int) -> float:
    """What the rod's tension adds to the spring of ``m g / L``, for a mass on a sphere."""
    sx, sy = _without(step, state, POSITION, x, 0.0), _without(step, state, POSITION, y, 0.0) * (y != x)
    vx, vy = _without(step, state, VELOCITY, x, 0.0), _without(step, state, VELOCITY, y, 0.0) * (y != x)
    length, mass = links.length[x], links.mass[x]
    if sx**2 + sy**2 > (_STEEPEST * length) ** 2:
        state.fault[0], state.fault[1] = OVERTURNED, x
        return 0.0
    drop = math.sqrt(length**2 - sx**2 - sy**2)
    outwards = sx * _without(step, state, ACCELERATION, x, state.trial[x, OTHER])
    outwards += sy * _without(step, state, ACCELERATION, y, state.trial[y, OTHER])
    rising = (vx**2 + vy**2 + outwards) / drop + (sx * vx + sy * vy) ** 2 / drop**3
    relief = sx**2 * step.relief[ACCELERATION, x, x] + sy**2 * step.relief[ACCELERATION, y, y]
    stiffness = mass * ((links.gravity + rising) / drop - links.gravity / length) / (1 + mass * relief / drop**2)
    change = _put(state, x, OTHER, stiffness * sx)
    return change + _put(state, y, OTHER, stiffness * sy) if y != x else change


@inlined
def _storey(links: Channels, step: Step, state: State, j: int) -> float:
    """The plant keeps the elastic spring. The force takes away the lost stiffness times the plastic drift."""
    lost, p, before = links.lost_stiffness[j], step.relief[POSITION, j, j], state.parts[j, OTHER]
    free = _without(step, state, POSITION, j, state.trial[j, OTHER])
    elastic = free - p * before + before / lost
    yields = abs(elastic) > links.threshold[j]
    state.regimes[1, j] = yields
    plastic = (free - math.copysign(links.threshold[j], elastic)) / (1 - p * lost)
    return _put(state, j, OTHER, -lost * plastic if yields else before)


@inlined
def _limit(links: Channels, step: Step, state: State, j: int) -> float:
    """Its position is the force that is asked for, and its force the excess over the limit."""
    asked = _without(step, state, POSITION, j, state.trial[j, OTHER])
    excess = max(abs(asked) - links.threshold[j], 0.0)
    state.regimes[1, j] = excess > 0
    return _put(state, j, OTHER, math.copysign(excess, asked) / (1 + step.relief[POSITION, j, j]))


@inlined
def _solve_one(links: Channels, step: Step, state: State, j: int) -> float:
    kind = links.kind[j]
    if kind == STOREY:
        return _storey(links, step, state, j)
    if kind == LIMIT:
        return _limit(links, step, state, j)
    if kind == SECOND_WAY:
        return 0.0
    other = j + 1 if kind == FIRST_WAY else j
    change = _two_ways(links, step, state, j) if kind == FIRST_WAY else _one_way(links, step, state, j)
    if links.gap.shape[1]:
        change += _stops(links, step, state, j, other)
    if links.length[j]:
        change += _swing(links, step, state, j, other)
    return change


@inlined
def solve_forces(links: Channels, step: Step, state: State) -> None:
    """From ``state.free`` and the last step's forces, to ``state.trial``."""
    count = len(state.forces)
    for j in range(count):
        state.forces[j] = 0.0
        for part in range(state.parts.shape[1]):
            state.trial[j, part] = state.parts[j, part]
            state.forces[j] += state.parts[j, part]
    one_law = count == 1 and not links.gap.shape[1] and not links.length[0]
    worst = 0
    for _ in range(_MOST_SWEEPS):
        most, largest = 0.0, 0.0
        for j in range(count):
            change = _solve_one(links, step, state, j)
            if change > most:
                most, worst = change, j
            for part in range(state.trial.shape[1]):
                largest = max(largest, abs(state.trial[j, part]))
        if one_law or most <= _SETTLED * largest or state.fault[0] != FINE:
            return
    state.fault[0], state.fault[1] = UNSETTLED, worst


@inlined
def has_an_event(links: Channels, step: Step, state: State, dt: float) -> bool:
    """Whether in this step a link sticks, slips, turns, starts or ends yielding, or is near a stop."""
    for j in range(len(state.forces)):
        if state.regimes[0, j] != state.regimes[1, j]:
            return True
        kind = links.kind[j]
        if kind in (STOREY, LIMIT):
            continue
        slides = links.friction[j] and not state.regimes[1, j]
        if slides and abs(state.trial[j, FRICTION] - state.parts[j, FRICTION]) > 0.3 * links.friction[j]:
            return True
        if state.trial[j, VISCOUS] * state.parts[j, VISCOUS] < 0:
            for k in range(links.exponent.shape[1]):
                if links.coefficient[j, k] and links.exponent[j, k] < 1:
                    return True
        if kind != SECOND_WAY and links.gap.shape[1] and links.stop_stiffness[j, 0]:
            reach = abs(_without(step, state, POSITION, j, 0.0)) + dt * abs(_without(step, state, VELOCITY, j, 0.0))
            if kind == FIRST_WAY:
                across = _without(step, state, POSITION, j + 1, 0.0), _without(step, state, VELOCITY, j + 1, 0.0)
                reach = math.hypot(reach, abs(across[0]) + dt * abs(across[1]))
            if reach > links.gap[j, 0] or state.parts[j, STOP]:
                return True
    return False
