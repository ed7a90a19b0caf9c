"""Clark: one damper for each mode, at its antinode."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated

import numpy as np

from tmdctl.analysis.air import Air
from tmdctl.analysis.moments import Moments
from tmdctl.errors import KeyedError, ModelError
from tmdctl.loads.stationary import AnyStationary, Stationary, case_of
from tmdctl.model import validation as v
from tmdctl.model.dampers import TMD
from tmdctl.model.span import BASE
from tmdctl.model.structure import AnyStructure, Structure, host_of
from tmdctl.model.system import assembly_of
from tmdctl.numerics.plant import Array
from tmdctl.rules import formulas
from tmdctl.rules.siting import Site, every_place

_HEIGHTS = 201  # at which a line's antinode is looked for: every 0.5 % of its height
_TIE = 1e-9  # ordinates this close are equal, to rounding
_LEAST_DAMPING = 0.01  # so that an undamped mode has a variance to be ranked by


@v.validated
def clark(
    structure: AnyStructure,
    *,
    modes: Annotated[int | Sequence[int], v.Checked(v.one_or_each(v.counting))] | None = None,
    mode: v.Count | None = None,
    share: v.Fraction | None = None,
    load: AnyStationary | None = None,
    output: v.Text | None = None,
    mass: v.Positive | None = None,
    mass_ratio: v.Positive | None = None,
    paper_ratio: v.Positive | None = None,
    at: v.At | None = None,
    direction: Annotated[str, v.Checked(v.choice("x", "y"))] | None = None,
) -> list[TMD]:
    """One Den Hartog damper for each mode, at its antinode, tuned by the true modal mass ratio.

    The paper takes that ratio as ``m a / M``, with ``a`` the ordinate of the mode at unit length, where it is
    ``m a**2 / M``. Its dampers are therefore tuned and damped for twice the ratio that they have.

    Parameters
    ----------
    modes, mode
        The first so many modes, a list of modes, or one.
    load, output, share
        With these the modes are ranked by their part in the output's variance. ``modes=n`` then takes the n
        largest, and ``share=0.9`` as many as make up that much.
    mass, mass_ratio, paper_ratio
        In kg, shared equally; or the true ratio of each damper; or the paper's, which gives the paper's masses.
    at
        One place for all, in the place of the antinodes.

    Examples
    --------
    >>> frame = tmd.shear_building(mass=[1e5] * 3, stiffness=[1e8] * 3, damping=0.02)
    >>> dampers = tmd.rules.clark(frame, modes=2, mass_ratio=0.05)
    >>> [damper.at for damper in dampers]
    [3, 1]
    >>> round(float(dampers[1].frequency / frame.frequency[1]), 4)  # 1 / (1 + mu)
    0.9524
    """
    v.exactly_one(mass=mass, mass_ratio=mass_ratio, paper_ratio=paper_ratio)
    v.exactly_one(modes=modes, mode=mode, share=share)
    if (load is None) != (output is None) or (share is not None and load is None):
        raise ModelError("To choose modes by their share of the response, give both load and output.")
    ranked = _swaying_modes(structure, direction)
    if load is not None and output is not None:
        parts = _modal_variances(structure, load, output)
        ranked.sort(key=lambda index: -parts[index])
        if share is not None:
            modes = _count_making_up(share, parts[ranked])
    numbers = [mode] if mode else _mode_numbers(modes or (), ranked)

    places = _candidate_places(structure)
    dampers = []
    for number in numbers:
        shape = Site(structure, at=places, mode=number, direction=direction)
        site = Site(structure, at=_antinode(shape) if at is None else at, mode=number, direction=shape.way)
        if mass:
            each = mass / len(numbers)
        elif paper_ratio:
            each = _papers_mass(paper_ratio, shape, site)
        else:
            assert mass_ratio is not None
            each = mass_ratio / site.ratio(1.0)
        dampers += site.tuned_by(formulas.den_hartog, each)
    return dampers


def _swaying_modes(structure: Structure, direction: str | None) -> list[int]:
    """Their indices, from the lowest."""
    host = host_of(structure)
    swaying = {index for way in direction or "xy" for index in host.modes_along(way)}
    return sorted(swaying, key=lambda index: (host.omega[index], index))


def _count_making_up(share: float, parts: Array) -> int:
    return int(np.searchsorted(np.cumsum(parts), share * parts.sum())) + 1


def _mode_numbers(modes: int | Sequence[int], ranked: list[int]) -> list[int]:
    """A list stands for itself, and a count for the first of the ranked modes."""
    if not isinstance(modes, int):
        return list(modes)
    if modes > len(ranked):
        raise KeyedError(f"modes is {modes}, but the structure has {len(ranked)} that a damper can reach.")
    return [index + 1 for index in ranked[:modes]]


def _candidate_places(structure: Structure) -> Sequence[str | float]:
    host = host_of(structure)
    if not host.continuous:
        return every_place(structure)
    return [float(height) for height in np.linspace(0, host.line().height, _HEIGHTS)]


def _antinode(shape: Site) -> str | float:
    """Of several, the highest."""
    largest = np.flatnonzero(shape.ordinates >= (1 - _TIE) * shape.ordinates.max())
    return shape.places[int(largest[-1])]


def _papers_mass(paper_ratio: float, shape: Site, site: Site) -> float:
    """From ``m a / M``, with the mode at unit length over the floors."""
    if site.host.continuous:
        raise KeyedError("paper_ratio needs floors. On a line structure, give mass or mass_ratio.")
    return paper_ratio / float(np.linalg.norm(shape.ordinates) * site.ordinates[0])


def _modal_variances(structure: Structure, load: Stationary, output: str) -> Array:
    """Each mode's resonant part in an output."""
    host = host_of(structure)
    damping = np.diag(2 * host.omega * np.maximum(structure.damping, _LEAST_DAMPING))
    assembly = assembly_of(Structure(replace(host, damping=damping)))
    signal = assembly.output_table[assembly.outputs(output)[0]]
    if signal.row is None:
        raise KeyedError(f"output is {output}, but it must be the motion or the drift of a place.")
    names = tuple(f"disp_mode_{number + 1}" for number in range(len(host.omega)))
    derivatives = ("disp", "vel", "acc").index(signal.block)
    weights = signal.row[BASE:] * host.omega**derivatives
    return np.asarray(Moments(Air(assembly, case_of(load)), names).variance * weights**2)
