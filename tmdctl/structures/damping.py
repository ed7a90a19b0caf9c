"""The ways to state a structure's own damping."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY
from typing import Annotated, Any

import numpy as np

from tmdctl.errors import KeyedError, ModelError
from tmdctl.model import validation as v
from tmdctl.numerics.plant import Array


@v.spec
class Rayleigh:
    """``C = a M + b K``, with ``ratio`` at two modes. With one mode it is stiffness-proportional.

    Examples
    --------
    >>> damping = tmd.Rayleigh(0.05, modes=(1, 3))
    >>> tmd.shear_building(mass=[1e5] * 3, stiffness=[1e8] * 3, damping=damping).damping.round(3)
    array([0.05 , 0.042, 0.05 ])
    """

    ratio: v.Damping
    _: KW_ONLY
    modes: Annotated[int | Sequence[int], v.Checked(v.each(v.counting, single=True))]


def modal(value: Any) -> float | Sequence[float] | Rayleigh:
    """The check for damping that is stated by mode."""
    if isinstance(value, Rayleigh | Mapping):
        return v.instance(Rayleigh)(value)
    return v.one_or_each(v.damping_ratio)(value)


ByMode = Annotated[float | Sequence[float] | Rayleigh, v.Checked(modal)]


def modal_damping(damping: ByMode, omega: Array) -> Array:
    """The damping matrix of mass-normalised modes. The last of a list of ratios repeats."""
    if isinstance(damping, Rayleigh):
        return np.diag(2 * omega * _rayleigh_ratios(damping, omega))
    ratios = np.atleast_1d(damping)
    if len(ratios) > len(omega):
        raise ModelError(f"damping has {len(ratios)} ratios for {len(omega)} modes. Give one for each, or fewer.")
    return np.diag(2 * omega * np.pad(ratios, (0, len(omega) - len(ratios)), mode="edge"))


def _rayleigh_ratios(rayleigh: Rayleigh, omega: Array) -> Array:
    modes = np.atleast_1d(rayleigh.modes)
    if len(modes) > 2 or modes.max() > len(omega):
        raise KeyedError(f"damping.modes is {modes.tolist()}, but it takes one or two of 1 to {len(omega)}.")
    first, last = omega[modes[[0, -1]] - 1]
    if len(modes) == 1:
        return np.asarray(rayleigh.ratio * omega / first)
    return np.asarray(rayleigh.ratio * (first * last / omega + omega) / (first + last))
