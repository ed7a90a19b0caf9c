"""The inputs through which wind enters a structure."""

from dataclasses import dataclass

import numpy as np

from tmdctl.errors import ModelError
from tmdctl.model.span import BASE, BASE_FORCES, Span, Strips
from tmdctl.model.structure import Structure
from tmdctl.model.wind import Wind
from tmdctl.numerics.plant import Array


@dataclass(frozen=True, eq=False)
class Exposure:
    """The modal forces, and what they leave out of each base force.

    Detuned copies of a structure share one, so that a spectrum is tabulated once for all of them.
    """

    span: Span
    inputs: tuple[str, ...]
    from_coordinates: Array

    def influence(self, strips: Strips, forces: Array) -> Array:
        """Each input from a force per length at each height, which is indexed by height and direction."""
        return np.asarray(self.from_coordinates @ np.einsum("zdc,zd->cz", strips.motion, forces))


def exposure(structure: Structure) -> Exposure:
    if "wind" not in structure._signals:
        modes, known = len(structure._omega), np.flatnonzero(structure._supports)
        residual = np.hstack([np.eye(BASE), -structure._base_mass[:, BASE:]])[known]
        names = [f"force_mode_{i + 1}" for i in range(modes)] + [f"residual_{BASE_FORCES[i]}" for i in known]
        transform = np.vstack([np.eye(modes, BASE + modes, BASE), residual])
        structure._signals["wind"] = Exposure(structure._line(), tuple(names), transform)
    found: Exposure = structure._signals["wind"]
    return found


def blowing(wind: Wind) -> float:
    if not wind._speed():
        raise ModelError("The wind's speed is 0, so it loads nothing. Give it a speed, in m/s.")
    return wind._speed()
