"""The equations of motion: the only place where they are assembled.

The coordinates are the base's five motions, the modes, and each damper's displacement from the ground.
The states are ``(omega q, q')`` of unit-mass coordinates, so that ``A`` is balanced. Everything here also
takes stepped arrays, which is how the optimiser gets exact derivatives.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from tmdctl.model.host import Host
from tmdctl.model.span import BASE, Aero
from tmdctl.numerics.plant import Array, Plant, block


class Links(NamedTuple):
    """The dampers as arrays, with an entry or a row for each direction of each."""

    mass: Array
    omega: Array
    damping: Array
    inertance: Array
    carrier: Array  # how the attachment moves along the stroke
    rider: Array  # and across it, for a one-way damper
    anchor: Array  # how the far end of the inerter moves
    rigid: Array  # a further mass, which moves with the attachment
    gauge: Array  # a liquid's rise for a unit stroke
    sprung: Array  # 0 where there is no spring; omega then only scales the states and the damping
    counted: Array  # the share of the mass that counts in the total: a half for each way of a two-way damper


def link(extensions: Array, constants: Array) -> Array:
    """Matrix of springs, dashpots, masses or inerters, each of whose extension is a row times ``q``."""
    return np.asarray(extensions.mT @ (constants[..., None] * extensions))


def equations(
    host: Host, links: Links, aero: Aero | None, drive: Mapping[str, Array], read: Mapping[str, Array]
) -> Plant:
    """The linear plant between the inputs and outputs that `signals.weights` describes.

    The forces of nonlinear links are among its inputs, and its outputs of those forces are zero.
    """
    n, count = host.count, len(links.counted)
    size, free = n + count, slice(BASE, None)
    inputs = len(next(iter(drive.values())))
    own, none = np.eye(count), np.zeros((count, count))
    on_base = np.arange(BASE + n) < BASE
    stroke = block([[-links.carrier * ~on_base, own]])
    inertia = links.mass + links.inertance
    spring, dashpot = inertia * links.omega**2 * links.sprung, 2 * inertia * links.omega * links.damping

    # Only the columns of the free coordinates are needed, and by symmetry they hold the base's rows.
    M = link(block([[links.carrier * on_base, own]]), links.mass)
    if links.rider[..., free].any():
        M += link(block([[links.rider, none]]), links.mass + links.rigid)
    elif links.rider.any():
        M[..., :BASE, :BASE] += link(links.rider[..., :BASE], links.mass + links.rigid)
    if links.rigid.any():
        M += link(block([[links.carrier, none]]), links.rigid)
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
    reaction[..., 2 * size :] += drive["link"].T - command if "link" in drive else -command

    forces = -(stroke.mT @ reaction)
    forces[..., modes, modes - BASE] -= host.omega
    forces[..., BASE : BASE + n, size : size + n] -= host.damping
    if aero is not None:
        forces[..., : BASE + n, :n] -= aero.K / host.omega
        forces[..., : BASE + n, size : size + n] -= aero.C
    if "force" in drive:
        forces[..., 2 * size :] += drive["force"].T
    if "yield" in drive:
        forces[..., BASE : BASE + n, 2 * size :] -= _drifts(host).T @ drive["yield"].T
    if "ground" in drive:
        forces[..., 2 * size :] -= M[..., :BASE] @ ground
    acceleration = _solve(M[..., free, free], forces[..., free, :])

    rates = np.zeros((*acceleration.shape[:-2], 2 * size, 2 * size + inputs), acceleration.dtype)
    rates[..., np.arange(size), size + np.arange(size)] = omega
    rates[..., size:, :] = root[..., None] * acceleration
    y = np.zeros((*rates.shape[:-2], len(next(iter(read.values()))), rates.shape[-1]), rates.dtype)
    held = np.zeros((BASE, 2 * size))

    def accelerations() -> Array:
        return block([[held, ground], [acceleration[..., :-inputs], acceleration[..., -inputs:]]])

    for name, W in read.items():
        if name in ("disp", "vel"):
            states = slice(0, size) if name == "disp" else slice(size, 2 * size)
            y[..., states] += W[:, free] * per_state[..., states]
        elif name == "acc":
            y += _sum(W, accelerations(), inputs)
        elif name == "base":  # load less inertia
            terms = block([[forces[..., :BASE, :]], [acceleration]])
            y += _sum(block([[W, -W @ M[..., :BASE, free]]]), terms, inputs)
        elif name == "inerter":
            across = block([[-links.anchor * ~on_base, own]])[..., free]
            y += W @ (links.inertance[..., None] * across @ acceleration)
        elif name == "command":
            y[..., 2 * size :] += W @ command
        elif name in ("shear", "ductility") and host.yielding:
            per_drift = host.yielding.stiffness if name == "shear" else 1 / host.yielding.yield_drift
            y[..., :n] += W @ (per_drift[:, None] * _drifts(host) / host.omega)
            if name == "shear" and "yield" in drive:
                y[..., 2 * size :] += W @ drive["yield"].T
        elif name == "reaction":
            y += W @ reaction
            if links.rigid.any():
                y -= W @ (links.rigid[..., None] * block([[links.carrier, none]]) @ accelerations())
        elif name in ("stroke", "gauge"):
            y += W @ (extension if name == "stroke" else links.gauge[..., None] * extension)
        elif name in ("strokevel", "dashpot"):
            y += W @ (rate if name == "strokevel" else dashpot[..., None] * rate)
    return Plant(rates[..., : 2 * size], rates[..., 2 * size :], y[..., : 2 * size], y[..., 2 * size :])


def _drifts(host: Host) -> Array:
    """Of a shear building, by storey and mode."""
    rows = (host.places[str(storey + 1)].drift for storey in range(host.count))
    return host.remembered(
        "drifts", lambda: np.array([drift[:2, BASE:].sum(axis=0) for drift in rows if drift is not None])
    )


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
