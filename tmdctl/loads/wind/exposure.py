"""The inputs through which wind enters a structure, and what all wind loads share."""

from dataclasses import dataclass

import numpy as np

from tmdctl.errors import ModelError
from tmdctl.model.host import Host
from tmdctl.model.span import BASE, BASE_FORCES, Span, Strips
from tmdctl.model.wind import Wind, speed_of
from tmdctl.numerics.plant import Array


@dataclass(frozen=True, eq=False)
class Exposure:
    """The modal forces, and what they leave out of each base force.

    Detuned copies of a structure share one, so that a spectrum is tabulated once for all of them.
    """

    span: Span  # with x along the wind
    inputs: tuple[str, ...]
    from_coordinates: Array

    def influence(self, strips: Strips, forces: Array) -> Array:
        """Each input from a force per length at each height, which is indexed by height and direction."""
        return np.asarray(self.from_coordinates @ np.einsum("zdc,zd->cz", strips.motion, forces))


def exposure(host: Host, span: Span) -> Exposure:
    def work() -> Exposure:
        known = np.flatnonzero(host.supports)
        residual = np.hstack([np.eye(BASE), -host.base_mass[:, BASE:]])[known]
        names = [f"force_mode_{i + 1}" for i in range(host.count)] + [f"residual_{BASE_FORCES[i]}" for i in known]
        return Exposure(span, tuple(names), np.vstack([np.eye(host.count, BASE + host.count, BASE), residual]))

    return host.remembered(span, work)


def blowing(wind: Wind) -> float:
    if not (speed := speed_of(wind)):
        raise ModelError("The wind's speed is 0, so it loads nothing. Give it a speed, in m/s.")
    return speed
