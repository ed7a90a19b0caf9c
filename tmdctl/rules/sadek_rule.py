"""Sadek, Mohraz, Taylor and Chung: the damper that gives its two modes large and equal damping."""

from typing import Unpack

import numpy as np
from scipy.optimize import root

from tmdctl.errors import KeyedError, ModelError
from tmdctl.model import validation as v
from tmdctl.model.dampers import TMD
from tmdctl.model.signatures import plainly_typed
from tmdctl.model.structure import Structure
from tmdctl.numerics.plant import Array
from tmdctl.rules import formulas
from tmdctl.rules.siting import Site, Siting, pole_of

_FARTHEST = 3  # in the logarithm, from the oscillator's tuning and damping, so that every trial is a damper
_DOUBLE = 1e-8  # the squared gap between two poles that count as one, over the mass ratio


@plainly_typed
def sadek(
    structure: Structure, *, exact: bool = False, paper_ratio: float | None = None, **siting: Unpack[Siting]
) -> list[TMD]:
    """Large and equal damping in the two modes that the damper makes, after Sadek, Mohraz, Taylor and Chung.

    Parameters
    ----------
    exact
        The true equal-damping point, in the place of the fitted Eqs 12 and 13.
    paper_ratio
        Each damper's mass over the modal mass at unit participation.
    at
        ``"each"`` gives the mega-substructure layout: an absorber on every floor, tuned by its own ordinate.
    **siting
        ``mass`` in kg for all the dampers, or ``mass_ratio``, which is ``m * shape(at)**2 / modal mass``;
        ``at``, by default the top; ``offset`` from the axis, in m; ``mode``, by default the lowest; and ``direction``.

    Examples
    --------
    >>> tower = tmd.sdof(mass=1e5, frequency=1, damping=0.02)
    >>> (damper,) = tmd.rules.sadek(tower, mass_ratio=0.05)
    >>> round(damper.frequency, 4), round(damper.damping, 4)  # Eqs 12 and 13
    (0.9482, 0.2373)
    """
    site = Site(structure, **siting)
    each = site.mass_each(paper_ratio=site.mass_at_unit_participation(paper_ratio))
    if site.beta >= 1:
        raise ModelError(f"Mode {site.index + 1} is overdamped, so it needs no damper. Choose another.")
    if v.named("exact", v.flag, exact):
        return [_double_pole(site, each)]
    mu = each / site.participation**2
    ordinates = (site.participation * site.ordinates).tolist()
    tunings = [formulas.sadek(mu, site.beta, ordinate) for ordinate in ordinates]
    return [site.damper(at, each, *tuning) for at, tuning in zip(site.places, tunings, strict=True)]


def _double_pole(site: Site, mass: float) -> TMD:
    """Where ``(p1 - p2)**2 = 0``, which is smooth in tuning and damping though the poles are not."""
    if len(site.places) > 1:
        raise KeyedError("exact is for one damper. Give at one place.")
    (at,) = site.places
    mu = site.ratio(mass)
    tuning, damping = formulas.equal_damping(mu, site.beta)
    if len(site.host.omega) == 1:
        return site.damper(at, mass, tuning, damping)
    # The other modes move the double pole a little from where it would be on an oscillator.
    zeta = (site.beta + tuning * damping * (1 + mu)) / (2 * np.sqrt(tuning))
    expected = pole_of(np.sqrt(tuning), zeta)

    def damper(logarithms: Array) -> TMD:
        on_tuning, on_damping = np.exp(logarithms)
        return site.damper(at, mass, on_tuning * tuning, on_damping * damping)

    def gap(logarithms: Array) -> list[float]:
        pair = site.split_poles(damper(logarithms.clip(-_FARTHEST, _FARTHEST)), expected)
        square = (pair[0] - pair[-1]) ** 2 / mu
        return [square.real, square.imag]

    found = root(gap, np.zeros(2), method="lm")
    if np.abs(found.fun).max() > _DOUBLE or zeta >= 1:
        raise ModelError("No equal-damping point was found for so much mass. Give less, or leave exact out.")
    return damper(found.x)
