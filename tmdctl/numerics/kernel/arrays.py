"""What the kernel reads and writes.

A *channel* is one direction of a damper's stroke, a storey's drift, or an actuator's excess over its limit. It has a
position, a velocity and an acceleration, and a force that resists it. The vector ``now`` holds the plant's states, the
loads, the commands that are held, and the channels' forces, in that order.
"""

from typing import NamedTuple

from tmdctl.numerics.plant import Array

VISCOUS, FRICTION, STOP, OTHER = range(4)
"""The parts of a channel's force. The last is a pendulum's swing, a storey's yielding, or an actuator's limit."""

POSITION, VELOCITY, ACCELERATION = range(3)
ONE_WAY, FIRST_WAY, SECOND_WAY, STOREY, LIMIT = range(5)
LINEAR, GROUNDHOOK, CLIPPED, OUTSIDE = range(4)
FINE, UNSETTLED, OVERTURNED, OVERFLOWED = range(4)


class Channels(NamedTuple):
    """By channel. What a channel lacks is zero."""

    kind: Array
    coefficient: Array  # with a column for each power law
    exponent: Array
    friction: Array
    gap: Array  # with a column for each stop
    stop_stiffness: Array
    stop_dashpot: Array
    length: Array  # of a pendulum
    mass: Array
    gravity: float
    threshold: Array  # a storey's drift at yield, or an actuator's largest force
    lost_stiffness: Array  # of a storey that yields


class Step(NamedTuple):
    """Of one length."""

    advance: Array  # from [now, the next loads] to the states and motions that would follow with no force at the end
    push: Array  # by channel: what its force at the end adds to the states
    relief: Array  # by motion, channel and channel: what a force takes from a motion


class Readings(NamedTuple):
    """Rows over ``now``."""

    motions: Array  # by motion and channel
    outputs: Array
    of_parts: Array  # the outputs' further rows over the parts of the forces; with no rows if they are all zero
    thresholds: Array  # by output, at or above which its time is counted


class Sampling(NamedTuple):
    """A controller that acts every ``period`` steps, ``delay`` steps late. Without one, the period is 0."""

    rule: int
    period: int
    delay: int
    sensors: Array  # rows over now
    law: Array  # from [its states, the sensors] to [its next states, its commands]
    low: Array
    high: Array
    channel: Array  # by command: that whose dashpot it sets, or -1 for a force


class State(NamedTuple):
    """All that changes in a run, and room to work in."""

    now: Array  # followed by room for the next loads
    free: Array  # the result of Step.advance
    parts: Array  # by channel and part
    trial: Array  # the same, at the end of a step that is not yet taken
    forces: Array  # the sums of those
    regimes: Array  # by channel: 1 where it is stuck or yields, before the step and after it
    dashpots: Array  # those that a controller sets
    memory: Array  # the controller's states, and then its sensors
    asked: Array  # its next states, and then its commands
    queue: Array  # the commands that are waiting
    outputs: Array  # at the last step, and at this one
    fault: Array  # its kind, and its channel


class Tally(NamedTuple):
    """By output."""

    highest: Array
    lowest: Array
    sums: Array  # over the load's samples
    squares: Array
    counted: Array  # steps at or above its threshold
    products: Array  # with the first output, over the steps; samples would meet a held force only at a hold's end
    history: Array  # by sample and output, or with no rows
