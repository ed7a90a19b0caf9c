"""A host that is solved once, and the spectra of its outputs with any apparent masses at a few ports.

A mass ``mu(f)`` at a port pushes back with ``-mu a``, where ``a`` is the port's acceleration. With ``k`` ports, each
frequency then costs a ``k`` by ``k`` solve, however many modes the host has.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tmdctl.numerics.plant import Array
from tmdctl.numerics.poles import damping_of, frequency_of

_LOW_MODES = 8  # those that dampers are tuned to, and that are resolved in full
_ON_LOW_MODES, _ON_HIGH_MODES = 0.7, 1.5  # the step over a mode's damping: errors of 0.03 % and 3 % on its variance
_AMONG_LOW_MODES = 0.015  # the step, which resolves the modes that a damper of 3 % makes there
_WIDENING = 0.25  # of the distance from a mode
_LONGEST = 0.3


class Grid(NamedTuple):
    """A trapezoid rule in a smooth function of the frequency, which converges exponentially."""

    f: Array
    weights: Array

    def step_at(self, f: Array) -> Array:
        """As a share of the frequency."""
        return np.asarray(np.interp(f, self.f, self.weights / self.f))


def damper_grid(poles: Array, low: float, high: float) -> Grid:
    """From ``low`` to ``high`` Hz, for a host with those poles, one of each pair and by rising frequency."""
    u = np.linspace(np.log(low), np.log(high), 4000)
    modes = np.log(frequency_of(poles))
    on_mode = damping_of(poles) * np.where(np.arange(len(poles)) < _LOW_MODES, _ON_LOW_MODES, _ON_HIGH_MODES)
    outside = np.maximum(modes[0] - 0.5 - u, u - modes[:_LOW_MODES][-1] - 0.2).clip(0)
    squares = np.column_stack(
        [on_mode**2 + (_WIDENING * (u[:, None] - modes)) ** 2, _AMONG_LOW_MODES**2 + (_WIDENING * outside) ** 2]
    )
    squares *= squares
    step = (_LONGEST**-8 + (1 / (squares * squares)).sum(axis=1)) ** -0.125  # the least of them all, but smooth
    count = np.append(0, np.cumsum(np.diff(u) * (1 / step[1:] + 1 / step[:-1]) / 2))
    cells = int(np.ceil(count[-1]))
    nodes = np.interp((np.arange(cells) + 0.5) * count[-1] / cells, count, u)
    return Grid(np.exp(nodes), np.exp(nodes) * np.interp(nodes, u, step) * count[-1] / cells)


class Bare(NamedTuple):
    """The bare host at each frequency. Its *probes* are the ports, then any further points, and then the outputs."""

    receptance: Array  # from a force at each point to each probe
    cross: Array  # E[a conj(y)], of each point's acceleration and each probe
    power: Array  # E[y conj(y)], of each probe


class Move(NamedTuple):
    """With one variable, a port's row gains that of a further point."""

    variable: int
    port: int


def probe_spectra(bare: Bare, mass: Array, mass_steps: Array | None, moves: Sequence[Move]) -> Array:
    """Indexed by frequency and probe. ``mass`` is by frequency and port.

    With ``mass_steps``, which has a row for each variable in front, the result is stepped. The further points are
    then the steps of the ports' rows, in the order of ``moves``.
    """
    H, ports = bare.receptance, mass.shape[1]
    loop = np.eye(ports) + H[:, :ports, :ports] * mass[:, None]
    inverse = 1 / loop if ports == 1 else np.linalg.inv(loop)
    relief = _product(H[..., :ports], mass[..., None] * inverse)  # y = y0 - relief a0
    bare_on_damped = bare.cross - _product(bare.cross[..., :ports], relief.conj().mT)
    lost = (relief.mT * (bare.cross[:, :ports] + bare_on_damped[:, :ports])).real.sum(axis=1)
    spectra: Array = np.maximum(bare.power - lost, 0.0)
    if mass_steps is None:
        return spectra

    points = H.shape[2]
    cross = bare_on_damped - _product(relief[:, :points], bare_on_damped[:, :ports])
    receptance = H - _product(relief, H[:, :ports])
    by_mass = receptance[..., :ports] * cross[:, :ports].mT  # a change in one mass, by probe and port
    steps = -2 * _product(mass_steps.swapaxes(0, 1), by_mass.mT).real.swapaxes(0, 1)
    for point, (variable, port) in enumerate(moves, ports):
        both_ways = receptance[..., point] * cross[:, port] + receptance[..., port] * cross[:, point]
        steps[variable] -= 2 * (mass[:, port, None] * both_ways).real
        steps[variable, :, port] += 2 * cross[:, point, port].real
    return np.asarray(spectra + 1j * steps)


def _product(left: Array, right: Array) -> Array:
    """``left @ right``, which NumPy does slowly for a stack of outer products."""
    return np.asarray(left * right if left.shape[-1] == 1 else left @ right)
