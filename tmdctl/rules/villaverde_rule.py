"""Villaverde and Koyama: a damped appendage in resonance, and the two modes that it makes."""

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Unpack

import numpy as np

from tmdctl.display import figures
from tmdctl.display.sheets import Result, Sheet, percent
from tmdctl.errors import KeyedError
from tmdctl.model import validation as v
from tmdctl.model.dampers import TMD
from tmdctl.model.signatures import plainly_typed
from tmdctl.model.structure import Structure
from tmdctl.numerics.plant import Array
from tmdctl.numerics.poles import damping_of, frequency_of
from tmdctl.rules import formulas
from tmdctl.rules.siting import Site, Siting

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_IN_RESONANCE = 0.02  # of the mode's frequency, which allows for a tuning that was rounded


@plainly_typed
def villaverde(
    structure: Structure, *, damping: float | None = None, paper_ratio: float | None = None, **siting: Unpack[Siting]
) -> list[TMD]:
    """A damped appendage in resonance, after Villaverde and Koyama.

    Parameters
    ----------
    damping
        The appendage's damping ratio, from which its mass follows. Give this or a mass.
    paper_ratio
        As for `sadek`.
    **siting
        ``mass`` in kg for all the dampers, or ``mass_ratio``, which is ``m * shape(at)**2 / modal mass``;
        ``at``, by default the top; ``offset`` from the axis, in m; ``mode``, by default the lowest; and ``direction``.

    Examples
    --------
    >>> tower = tmd.sdof(mass=1e5, frequency=1, damping=0.02)
    >>> (damper,) = tmd.rules.villaverde(tower, damping=0.12)
    >>> round(damper.mass), round(damper.frequency, 4)  # the mass ratio is (0.12 - 0.02)**2
    (1000, 1.0)
    """
    site = Site(structure, **siting)
    each = site.mass_each(damping=_mass_for(site, damping), paper_ratio=site.mass_at_unit_participation(paper_ratio))
    return site.tuned_by(partial(formulas.villaverde, beta=site.beta), each)


def _mass_for(site: Site, damping: float | None) -> float | None:
    if damping is None:
        return None
    if v.named("damping", v.damping_ratio, damping) <= site.beta:
        raise KeyedError(f"damping is {damping:g}, but it must exceed the structure's own, {site.beta:.3g}.")
    return (damping - site.beta) ** 2 / site.ratio(1.0)


@dataclass(frozen=True, eq=False, repr=False)
class AppendageModes(Result):
    """The two modes that an appendage makes, in Hz and as ratios: exact, and by Villaverde's Eqs 13 and 14."""

    frequency: Array
    damping: Array
    approximate_frequency: Array
    approximate_damping: Array
    warnings: tuple[str, ...]

    def _sheets(self) -> list[Sheet]:
        table = np.column_stack([self.approximate_frequency, self.approximate_damping, self.frequency, self.damping])
        rows = [(i, f0, percent(z0), f, percent(z)) for i, (f0, z0, f, z) in enumerate(table.tolist(), 1)]
        columns = ["mode", "Eqs 13, 14 (Hz)", "damping", "exact (Hz)", "damping"]
        return [Sheet("Modes with the appendage", columns, rows)]

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Damping against frequency, exact and approximate."""
        exact = figures.Curve(self.frequency, 100 * self.damping, "exact", "o")
        approximate = figures.Curve(self.approximate_frequency, 100 * self.approximate_damping, "Eqs 13, 14", "x")
        return figures.lines(ax, [exact, approximate], "frequency (Hz)", "damping (%)")


@plainly_typed
def villaverde_modes(structure: Structure, damper: TMD, *, mode: int | None = None) -> AppendageModes:
    """Villaverde's approximate frequencies and damping ratios for a resonant appendage, beside the exact ones.

    Examples
    --------
    >>> tower = tmd.sdof(mass=1e5, frequency=1, damping=0.02)
    >>> modes = tmd.rules.villaverde_modes(tower, tmd.TMD(mass=1000, frequency=1, damping=0.02))
    >>> modes.approximate_frequency.round(3).tolist()  # 1 -+ sqrt(mu) / 2
    [0.95, 1.05]
    >>> modes.frequency.round(3).tolist()
    [0.951, 1.051]
    """
    damper = v.named("damper", v.instance(TMD, "Pass one damper of the list."), damper)
    site = Site(structure, at=damper.at, mode=mode, direction=damper.direction, offset=damper.offset)
    tuning, damping = _approximate_modes(site.ratio(damper.mass), site.beta, float(np.mean(damper.damping)))
    exact = site.omega * site.split_poles(damper, expected=-damping.mean() + 1j)
    hertz = site.omega / (2 * np.pi)
    notes = []
    if abs(np.mean(damper.frequency) / hertz - 1) > _IN_RESONANCE:
        notes.append("The equations assume resonance, and this damper is off it.")
    return AppendageModes(frequency_of(exact), damping_of(exact), hertz * tuning, damping, tuple(notes))


def _approximate_modes(mu: float, beta: float, xi: float) -> tuple[Array, Array]:
    """Eqs 13 and 14: the two modes differ in frequency or, if the appendage is well damped, in damping."""
    halves = np.array([-0.5, 0.5])
    split = (beta - xi) ** 2 - mu
    tuning = 1 + halves * np.sqrt(max(-split, 0))
    damping = (beta + xi) / 2 + halves * np.sqrt(max(split, 0))
    return tuning, damping
