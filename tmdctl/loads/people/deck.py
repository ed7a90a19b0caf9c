"""A structure as the people on it load it."""

from typing import NamedTuple

import numpy as np

from tmdctl.errors import KeyedError, ModelError
from tmdctl.loads.swept import Band
from tmdctl.model.host import Host
from tmdctl.model.span import BASE, DIRECTIONS
from tmdctl.numerics.plant import Array
from tmdctl.numerics.quadrature import gauss

PACES = (1.0, 3.5)
"""In Hz, from a slow walk to a run."""

_PANELS = 400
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


def deck_of(host: Host, direction: str) -> Deck:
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
        ordinates = line.motion(z)[:, DIRECTIONS.index(direction), BASE:]
        return Deck(line.height, weights / line.height, ordinates, direction == host.vertical)

    return host.remembered(("deck", direction), deck)


def require_a_pace(name: str, paces: Band, known: Band = PACES) -> None:
    if paces[0] < known[0] or paces[1] > known[1]:
        raise KeyedError(f"{name} must lie from {known[0]:g} to {known[1]:g} Hz. It counts steps in a second.")


def missing_modes(host: Host, direction: str, highest: float) -> list[str]:
    """Where people who drive up to that frequency, in Hz, may meet a mode that the model leaves out."""
    kept = host.frequency[host.modes_along(direction)].max() / host.factor
    if highest <= max(kept, _CLEAR * host.left_out.get(direction, 0.0)):
        return []
    return [
        f"People drive the deck at up to {highest:.3g} Hz, above the model's highest mode that way, at {kept:.3g} Hz. "
        "Any resonance up there is missed, and may govern. Keep more modes."
    ]
