"""A system as the kernel takes it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tmdctl.errors import ModelError, UnstableError
from tmdctl.model.assembly import Assembly, Names
from tmdctl.model.controller import Controller, actuators, law_of
from tmdctl.model.devices import GRAVITY
from tmdctl.model.laws import Laws
from tmdctl.model.span import Aero
from tmdctl.numerics.kernel import arrays
from tmdctl.numerics.kernel.arrays import Channels
from tmdctl.numerics.kernel.machine import PARTS, Control, Fault, Nonlinear
from tmdctl.numerics.plant import Array, Plant, side_by_side

_PART_OF = {"powerlaw": arrays.VISCOUS, "dashpot": arrays.VISCOUS, "friction": arrays.FRICTION, "stop": arrays.STOP}
_RULES = {None: arrays.LINEAR, "groundhook": arrays.GROUNDHOOK, "clipped": arrays.CLIPPED}


class Channel(NamedTuple):
    kind: int
    name: str  # for messages
    input: str
    position: str
    velocity: str
    link: int = -1  # which of the dampers' it is
    threshold: float = 0.0
    lost_stiffness: float = 0.0


def channels_of(assembly: Assembly) -> list[Channel]:
    found, labels, controller = [], assembly.labels, assembly.controller
    for link, label in enumerate(labels):
        if f"link_{label}" in assembly.input_table:
            is_pair = all(f"link_{way}_{label[2:]}" in assembly.input_table for way in "xy")
            kind = arrays.ONE_WAY if not is_pair else arrays.FIRST_WAY if label[0] == "x" else arrays.SECOND_WAY
            found.append(Channel(kind, label[2:], f"link_{label}", f"stroke_{label}", f"strokevel_{label}", link))
    if storeys := assembly.host.yielding:
        lost = (1 - storeys.hardening) * storeys.stiffness
        for number, (limit, stiffness) in enumerate(zip(storeys.yield_drift, lost, strict=True), 1):
            label, drift = f"{storeys.way}_{number}", f"drift_{storeys.way}_{number}"
            found.append(
                Channel(arrays.STOREY, f"storey {number}", f"yield_{label}", drift, drift, -1, limit, stiffness)
            )
    if controller and controller.max_force and not controller.period:
        for name in controller.outputs:
            command = name.replace("actuator", "command", 1)
            found.append(Channel(arrays.LIMIT, name, name, command, command, threshold=controller.max_force))
    return found


def nonlinear_model(assembly: Assembly, inputs: Names, outputs: Names, aero: Aero | None) -> Nonlinear:
    channels, sampled = channels_of(assembly), assembly.controller if assembly.period else None
    linear_part = replace(assembly, laws=None)
    motions = tuple(each.position for each in channels) + tuple(each.velocity for each in channels)
    forces = tuple(each.input for each in channels)
    if sampled:
        plant = _with_commands(linear_part, sampled, (inputs, forces), (motions, outputs), aero)
    else:
        plant = linear_part.plant(inputs + forces, motions + outputs, aero)
    for index, channel in enumerate(channels):
        if channel.kind == arrays.LIMIT:  # the excess is taken off the command, and what is asked for includes it
            column = index - len(channels)
            plant.B[:, column] *= -1
            plant.D[:, column] *= -1
            plant.D[index, column] += 1.0

    of_parts = np.zeros((len(outputs), len(channels), PARTS))
    links = [each.link for each in channels if each.link >= 0]
    for block, weights in assembly.weights(outputs).items():
        if block in _PART_OF:
            of_parts[:, : len(links), _PART_OF[block]] += weights[:, links]
    return Nonlinear(plant, _arrays(assembly, channels), of_parts, _control(sampled, channels) if sampled else None)


def _with_commands(
    assembly: Assembly,
    controller: Controller,
    inputs: tuple[Names, Names],
    outputs: tuple[Names, Names],
    aero: Aero | None,
) -> Plant:
    """With the commands between the two groups of inputs, and the sensors between those of outputs."""
    (loads, forces), (motions, wanted) = inputs, outputs
    commands = tuple(name.replace("coefficient_", "link_", 1) for name in controller.outputs)
    plant = assembly.open_plant(loads + commands + forces, motions + wanted, aero)
    coefficients = assembly.weights(wanted).get("coefficient")
    for column, name in enumerate(controller.outputs, len(loads)):
        if name.startswith("coefficient_"):  # it acts through its link
            plant.B[:, column] = plant.D[:, column] = 0.0
            if coefficients is not None:
                link = assembly.labels.index(name.removeprefix("coefficient_"))
                plant.D[len(motions) : len(motions) + len(wanted), column] = coefficients[:, link]
    lags = actuators(len(commands), controller.lag, 0.0, 0)
    plant = plant.fed_by(side_by_side([Plant.gain(np.eye(len(loads))), lags, Plant.gain(np.eye(len(forces)))]))
    of_motions, of_wanted, of_sensors = np.split(np.arange(len(plant.C)), [len(motions), len(motions) + len(wanted)])
    return plant.rows(np.concatenate([of_motions, of_sensors, of_wanted]))


def _arrays(assembly: Assembly, channels: list[Channel]) -> Channels:
    links = np.array([each.link for each in channels], int)
    count = len(assembly.links.counted)
    none = np.zeros((count, 0))
    laws = assembly.laws or Laws(none, none, np.zeros(count), none, none, none, np.zeros(count))

    def by_channel(by_link: Array) -> Array:
        """Zero for what is no damper."""
        return np.ascontiguousarray(np.concatenate([by_link, np.zeros((1, *by_link.shape[1:]))])[links])

    kinds = np.array([each.kind for each in channels], np.int64)
    thresholds, lost = (
        np.array([getattr(each, key) for each in channels], float) for key in ("threshold", "lost_stiffness")
    )
    return Channels._make([kinds, *map(by_channel, laws), by_channel(assembly.links.mass), GRAVITY, thresholds, lost])


def _control(controller: Controller, channels: list[Channel]) -> Control:
    by_input = {each.input: index for index, each in enumerate(channels)}
    driven = np.array(
        [by_input.get(name.replace("coefficient_", "link_", 1), -1) for name in controller.outputs], np.int64
    )
    most, law = controller.max_force or np.inf, law_of(controller)
    low, high = (
        np.where(driven >= 0, end, force)
        for end, force in zip(controller.dashpot or (0, 0), (-most, most), strict=True)
    )
    rule = _RULES[controller.semi_active]
    if law is None:
        rule, law = arrays.OUTSIDE, Plant.gain(np.zeros((len(driven), len(controller.inputs))))
    return Control(rule, controller.period or 0.0, controller.delay, law, low.astype(float), high.astype(float), driven)


def explained(fault: Fault, assembly: Assembly) -> Exception:
    kind, channel, time = fault.args
    if kind == arrays.OVERFLOWED:
        return UnstableError(f"The response grows without bound, and has overflowed by {time:.3g} s.", 0.0, -1.0)
    name = channels_of(assembly)[channel].name
    if kind == arrays.OVERTURNED:
        words = f"{name} swings almost to the horizontal at {time:.3g} s. Give it more mass or more damping, or stops."
        return UnstableError(words, 0.0, -1.0)
    return ModelError(
        f"The force of the link of {name} does not converge at {time:.3g} s. Links that are stuck in series, or far "
        "stiffer than the rest, can do that: merge them, or soften them."
    )
