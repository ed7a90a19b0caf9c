"""A structure as the people on it load it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tmdctl.errors import KeyedError, ModelError
from tmdctl.loads.swept import Band
from tmdctl.model.host import Host, shifted
from tmdctl.model.signals import direction_of
from tmdctl.model.span import BASE, DIRECTIONS
from tmdctl.numerics.plant import Array
from tmdctl.numerics.quadrature import gauss

PACES = (1.0, 3.5)
"""In Hz, from a slow walk to a run."""

PERSON = 70.0
"""In kg."""

_PANELS = 400
_COARSE = 0.02  # the share of a response that a table's rows may lose
_CLEAR = 0.75  # of the first mode that is left out, up to which it plays little part


class Deck(NamedTuple):
    """Points along it with their shares of its length, and its modes' ordinates at those in one direction."""

    length: float
    shares: Array
    ordinates: Array
    is_vertical: bool

    @property
    def overlaps(self) -> Array:
        """The mean over the deck of the product of each pair of modes."""
        return np.asarray((self.ordinates.T * self.shares) @ self.ordinates)


def deck_of(host: Host, direction: str, width: float = 0.0) -> Deck:
    """The points lie on its axis or, on a deck that twists, over that width about it."""
    if host.vertical is None:
        raise ModelError(
            'People cross a deck, and this structure stands upright. Build it with span, or give it vertical = "y".'
        )
    if host.span is None:
        raise ModelError("People cross a deck, and this structure has no length. Use span, or from_modes with heights.")
    if direction not in host.directions:
        raise KeyedError(f"direction is {direction}, but no mode of the structure moves that way. Add those modes.")

    def deck() -> Deck:
        line = host.line()
        z, weights = gauss(np.linspace(0, line.height, _PANELS + 1), 3)
        offsets, shares = gauss(np.array([-0.5, 0, 0.5]), 2) if width and twists(host, direction) else ([0], [1])
        ordinates = np.vstack([ordinates_at(host, direction, z, width * offset) for offset in offsets])
        return Deck(line.height, np.outer(shares, weights).ravel() / line.height, ordinates, direction == host.vertical)

    return host.remembered(("deck", direction, width), deck)


def twists(host: Host, direction: str) -> bool:
    """Whether people who push that way can twist it."""
    return direction == host.vertical and "t" in host.directions


def ordinates_at(host: Host, direction: str, z: Array, offset: float) -> Array:
    """By point and mode, at that distance across the deck from its axis."""
    across = (offset, 0.0) if host.vertical == "y" else (0.0, offset)
    return np.asarray(shifted(host.line().motion(z), *across)[:, DIRECTIONS.index(direction), BASE:])


def unseen_twist(host: Host, direction: str, outputs: Sequence[str]) -> list[str]:
    """For people off the axis, where all of those outputs that move their way lie on it."""
    names = [name.split("_", 2)[-1] for name in outputs if direction in direction_of(name)]
    on_axis = [host.places[name].on_axis for name in names if name in host.places]
    if not (twists(host, direction) and on_axis and all(on_axis)):
        return []
    return [
        "People twist the deck, and these outputs lie on its axis, where that is not felt. Name a Point at the edge of "
        "the walkway, and check it too."
    ]


def driven_modes(host: Host, direction: str) -> list[int]:
    return sorted({*host.modes_along(direction), *(host.modes_along("t") if twists(host, direction) else ())})


def require_a_pace(name: str, paces: Band, known: Band = PACES) -> None:
    if paces[0] < known[0] or paces[1] > known[1]:
        raise KeyedError(f"{name} must lie from {known[0]:g} to {known[1]:g} Hz. It counts steps in a second.")


def cautions_about(host: Host, direction: str, highest: float) -> list[str]:
    """For people who drive the deck at up to that frequency, in Hz."""
    return _missing_modes(host, direction, highest) + _coarse_shapes(host, direction, highest)


def _coarse_shapes(host: Host, direction: str, highest: float) -> list[str]:
    """Straight lines between a table's rows cut off the crown of a shape, and so some of the load."""
    if host.continuous:
        return []
    rows = ordinates_at(host, direction, np.unique([each.z for each in host.places.values() if each.z is not None]), 0)
    reached = [mode for mode in host.modes_along(direction) if _CLEAR * host.frequency[mode] <= highest]
    lost = (np.diff(rows, axis=0) ** 2).sum(axis=0) / (12 * (rows**2).sum(axis=0) + 1e-300)
    if lost[reached].max(initial=0.0) <= _COARSE:
        return []
    return [
        "The table has too few rows to follow the shapes of the modes along the deck, so the load of people is too "
        "low. Give each half wave 8 rows or more."
    ]


def _missing_modes(host: Host, direction: str, highest: float) -> list[str]:
    kept = host.frequency[host.modes_along(direction)].max() / host.factor
    if highest <= max(kept, _CLEAR * host.left_out.get(direction, 0.0)):
        return []
    return [
        f"People drive the deck at up to {highest:.3g} Hz, above the model's highest mode that way, at {kept:.3g} Hz. "
        "Any resonance up there is missed, and may govern. Keep more modes."
    ]
