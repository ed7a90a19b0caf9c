"""The equations of motion: the only place where they are assembled.

The coordinates are the base's five motions, the modes, and each damper's displacement from the ground.
The states are ``(omega q, q')`` of unit-mass coordinates, so that ``A`` is balanced. Everything here also
takes stepped arrays, which is how the optimiser gets exact derivatives.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from tmdctl.errors import ModelError
from tmdctl.model import signals
from tmdctl.model.controller import Controller
from tmdctl.model.dampers import TMD
from tmdctl.model.host import Host
from tmdctl.model.signals import Signal
from tmdctl.model.span import BASE, Aero
from tmdctl.numerics.plant import Array, Plant, block, is_stepped, nominal

Names = tuple[str, ...]


class Links(NamedTuple):
    """The dampers as arrays, with an entry or a row for each direction of each."""

    mass: Array
    omega: Array
    damping: Array
    inertance: Array
    carrier: Array  # how the attachment moves along the stroke
    rider: Array  # and across it, for a one-way damper
    anchor: Array  # how the far end of the inerter moves
    counted: Array  # the share of the mass that counts in the total: a half for each way of a two-way damper


def link(extensions: Array, constants: Array) -> Array:
    """Matrix of springs, dashpots, masses or inerters, each of whose extension is a row times ``q``."""
    return np.asarray(extensions.mT @ (constants[..., None] * extensions))


def equations(
    host: Host, links: Links, aero: Aero | None, drive: Mapping[str, Array], read: Mapping[str, Array]
) -> Plant:
    """The plant between the inputs and outputs that `signals.weights` describes."""
    n, count = host.count, len(links.counted)
    size, free = n + count, slice(BASE, None)
    inputs = len(next(iter(drive.values())))
    own, none = np.eye(count), np.zeros((count, count))
    on_base = np.arange(BASE + n) < BASE
    stroke = block([[-links.carrier * ~on_base, own]])
    inertia = links.mass + links.inertance
    spring, dashpot = inertia * links.omega**2, 2 * inertia * links.omega * links.damping

    # Only the columns of the free coordinates are needed, and by symmetry they hold the base's rows.
    M = link(block([[links.carrier * on_base, own]]), links.mass)
    if links.rider[..., free].any():
        M += link(block([[links.rider, none]]), links.mass)
    elif links.rider.any():
        M[..., :BASE, :BASE] += link(links.rider[..., :BASE], links.mass)
    if links.inertance.any():
        M += link(block([[-links.anchor * ~on_base, own]]), links.inertance)
    modes = np.arange(BASE, BASE + n)
    M[..., :BASE, : BASE + n] += host.base_mass
    M[..., modes, :BASE] += host.base_mass[:, free].T
    M[..., modes, modes] += 1.0

    # From here on, each quantity is a row over [states, inputs].
    root = _joined(np.ones(n), np.sqrt(inertia))
    omega = _joined(host.omega, links.omega)
    per_state = 1 / _joined(omega * root, root)[..., None, :]
    ground = drive["ground"].T if "ground" in drive else np.zeros((BASE, inputs))
    command = drive["actuator"].T if "actuator" in drive else np.zeros((count, inputs))
    still, idle = np.zeros((count, size)), np.zeros((count, inputs))
    extension = block([[stroke[..., free] * per_state[..., :size], still, idle]])
    rate = block([[still, stroke[..., free] * per_state[..., size:], idle]])
    reaction = spring[..., None] * extension + dashpot[..., None] * rate
    reaction[..., 2 * size :] -= command

    forces = -(stroke.mT @ reaction)
    forces[..., modes, modes - BASE] -= host.omega
    forces[..., BASE : BASE + n, size : size + n] -= host.damping
    if aero is not None:
        forces[..., : BASE + n, :n] -= aero.K / host.omega
        forces[..., : BASE + n, size : size + n] -= aero.C
    if "force" in drive:
        forces[..., 2 * size :] += drive["force"].T
    if "ground" in drive:
        forces[..., 2 * size :] -= M[..., :BASE] @ ground
    acceleration = _solve(M[..., free, free], forces[..., free, :])

    rates = np.zeros((*acceleration.shape[:-2], 2 * size, 2 * size + inputs), acceleration.dtype)
    rates[..., np.arange(size), size + np.arange(size)] = omega
    rates[..., size:, :] = root[..., None] * acceleration
    y = np.zeros((*rates.shape[:-2], len(next(iter(read.values()))), rates.shape[-1]), rates.dtype)
    held = np.zeros((BASE, 2 * size))
    for name, W in read.items():
        if name in ("disp", "vel"):
            states = slice(0, size) if name == "disp" else slice(size, 2 * size)
            y[..., states] += W[:, free] * per_state[..., states]
        elif name == "acc":
            y += _sum(W, block([[held, ground], [acceleration[..., :-inputs], acceleration[..., -inputs:]]]), inputs)
        elif name == "base":  # load less inertia
            terms = block([[forces[..., :BASE, :]], [acceleration]])
            y += _sum(block([[W, -W @ M[..., :BASE, free]]]), terms, inputs)
        elif name == "inerter":
            across = block([[-links.anchor * ~on_base, own]])[..., free]
            y += W @ (links.inertance[..., None] * across @ acceleration)
        elif name == "command":
            y[..., 2 * size :] += W @ command
        else:
            rows = {"stroke": extension, "strokevel": rate, "reaction": reaction}.get(name)
            y += W @ (dashpot[..., None] * rate if rows is None else rows)
    return Plant(rates[..., : 2 * size], rates[..., 2 * size :], y[..., : 2 * size], y[..., 2 * size :])


def _joined(first: Array, second: Array) -> Array:
    return block([[first[..., None, :], second[..., None, :]]])[..., 0, :]


def _solve(M: Array, forces: Array) -> Array:
    diagonal = np.diagonal(M, axis1=-2, axis2=-1)
    if np.count_nonzero(M) == diagonal.size:
        return np.asarray(forces * (1 / diagonal[..., None]))
    return np.asarray(np.linalg.inv(M) @ forces)


def _sum(W: Array, terms: Array, inputs: int) -> Array:
    """``W @ terms``, with feed-through that cancels to rounding made zero, since white noise finds any."""
    total: Array = W @ terms
    direct = total[..., -inputs:]
    direct[np.abs(direct) < 1e-9 * (np.abs(W) @ np.abs(terms[..., -inputs:]))] = 0.0
    return total


@dataclass(frozen=True, eq=False)
class Assembly:
    """A system as arrays. A search swaps ``links``, and shares the names that were resolved once."""

    host: Host
    links: Links
    dampers: tuple[TMD, ...]
    controller: Controller | None
    input_table: Mapping[str, Signal]
    output_table: Mapping[str, Signal]
    feedback: Plant | None = None  # the controller with its lag and delay
    _resolved: dict[object, Any] = field(default_factory=dict)

    def inputs(self, patterns: str | Iterable[str]) -> Names:
        return self._matching(patterns, self.input_table, "input")

    def outputs(self, patterns: str | Iterable[str]) -> Names:
        return self._matching(patterns, self.output_table, "output")

    def _matching(self, patterns: str | Iterable[str], table: Mapping[str, Signal], kind: str) -> Names:
        if not isinstance(patterns, str):
            return signals.matching(patterns, table, kind)
        if (kind, patterns) not in self._resolved:
            self._resolved[kind, patterns] = signals.matching(patterns, table, kind)
        names: Names = self._resolved[kind, patterns]
        return names

    @property
    def labels(self) -> list[str]:
        """Of each link, such as ``x_tmd1``."""
        return [name.removeprefix("actuator_") for name in self.input_table if name.startswith("actuator_")]

    @property
    def is_stepped(self) -> bool:
        return is_stepped(self.links.omega)

    def nominal(self) -> "Assembly":
        return replace(self, links=Links._make(map(nominal, self.links)))

    def detuned(self, factor: float) -> "Assembly":
        return self if factor == 1 else replace(self, host=self.host.detuned(factor))

    def plant(self, inputs: Names, outputs: Names, aero: Aero | None = None) -> Plant:
        """The plant between those signals, with the controller's loop closed."""
        controller = self.controller
        if controller is None or self.feedback is None:
            return equations(self.host, self.links, aero, *self._ports(inputs, outputs))
        drive, read = self._ports(inputs + controller.outputs, outputs + controller.inputs)
        plant = equations(self.host, self.links, aero, drive, read)
        if "noise" in drive:
            plant.D[..., len(outputs) :, :] += drive["noise"].T
        try:
            return plant.closed(self.feedback)
        except np.linalg.LinAlgError:
            raise ModelError(
                "The controller's direct gain cancels the plant's feed-through, so the loop has no solution. "
                "Change the gain, or add a lag."
            ) from None

    def state_matrix(self, aero: Aero | None = None) -> Array:
        return self.plant(("force_mode_1",), ("disp_mode_1",), aero).A

    def _ports(self, inputs: Names, outputs: Names) -> tuple[dict[str, Array], dict[str, Array]]:
        if (inputs, outputs) not in self._resolved:
            for name in inputs:
                self.inputs(name)
            for name in filter(signals.is_resultant, outputs):
                cure = "Use {} and {} here.".format(*signals.components(name))
                raise ModelError(f"{name} is a magnitude, which only response, simulate, Rms and Peak give. {cure}")
            count = len(self.links.counted)
            sizes = dict.fromkeys(("force", "disp", "vel", "acc"), BASE + self.host.count + count)
            sizes |= {"ground": BASE, "base": BASE, "noise": len(self.controller.inputs) if self.controller else 0}
            sizes |= dict.fromkeys(
                ("actuator", "stroke", "strokevel", "dashpot", "reaction", "command", "inerter"), count
            )
            self._resolved[inputs, outputs] = (
                signals.weights([self.input_table[name] for name in inputs], sizes),
                signals.weights([self.output_table[name] for name in outputs], sizes),
            )
        drive, read = self._resolved[inputs, outputs]
        return drive, read
