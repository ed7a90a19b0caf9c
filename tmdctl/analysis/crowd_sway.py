"""Walkers who keep their balance on a swaying deck act as negative dashpots.

After Dallard et al., "The London Millennium Footbridge".
"""

from collections.abc import Callable

import numpy as np

from tmdctl.analysis.stability import locus_under
from tmdctl.loads.people.deck import deck_of
from tmdctl.loads.swept import Walkers
from tmdctl.model.assembly import Assembly
from tmdctl.model.host import Host
from tmdctl.model.span import BASE, Aero
from tmdctl.numerics.plant import Array
from tmdctl.numerics.tracking import Locus

COEFFICIENT = 300.0
"""Of each walker, in N s/m."""

MEASURED = (0.5, 1.0)
"""The frequencies at which it was measured, in Hz."""

_PACED = 1.5  # Hz, above which walkers do not follow a sway


def balancing(host: Host, direction: str, dashpot: Array | float, highest: float | None) -> Aero:
    """Of people all over the deck, who together have that negative dashpot on the modes up to ``highest`` Hz."""
    followed = host.frequency / host.factor <= (highest or np.inf)
    overlaps = np.pad(deck_of(host, direction).overlaps * np.outer(followed, followed), ((BASE, 0), (0, 0)))
    return Aero(-dashpot * overlaps, 0 * dashpot * overlaps)


def crowd_locus(assembly: Assembly, direction: str, coefficient: float, highest: float | None) -> Locus:
    """Against the number of people."""
    return locus_under(assembly, lambda count: balancing(assembly.host, direction, coefficient * count, highest))


def sway_warnings(assembly: Assembly, walkers: Walkers, carried: Callable[[Host], Array] | None) -> list[str]:
    """The mass that the deck carries counts by how it lowers the first sway's frequency."""
    if assembly.controller and assembly.feedback is None and not assembly.semi_active.any():
        return ["The crowd's critical number is not known under a law in Python."]
    if carried:
        first = assembly.host.modes_along(walkers.direction)[0]
        assembly = assembly.detuned((1 + carried(assembly.host)[first, first]) ** -0.5)
    windows = crowd_locus(assembly, walkers.direction, COEFFICIENT, _PACED).windows(walkers.people)
    if not windows:
        return []
    return [
        f"The crowd of {walkers.people:.0f} exceeds the critical number, which is {windows[0][0]:.0f}. It locks in to "
        "the sway, so this lateral response is far too low. Check CriticalCrowd."
    ]
