"""Structures that lie flat, as decks and floors do."""

from dataclasses import replace
from typing import Annotated

import numpy as np

from tmdctl.errors import KeyedError
from tmdctl.model import validation as v
from tmdctl.model.host import Host
from tmdctl.model.span import BASE, DIRECTIONS

Vertical = Annotated[str, v.Checked(v.choice("x", "y"))] | None

_SOUGHT = 2001  # positions along a deck, among which its liveliest is found
_WHOLE_FORCES = np.array([True, True, False, False, False])  # the supports' shears; there is no one base for a moment


def laid_flat(host: Host, vertical: str | None, *, keeps_its_top: bool = False) -> Host:
    """It has no drifts. Its ``top``, which is the default place, is where its lowest vertical mode moves most."""
    if vertical is None:
        return host
    if vertical not in "xy" or not (ways := [way for way in (vertical, "x", "y") if way in host.directions]):
        raise KeyedError("vertical needs a mode that moves along x or y.")
    axis, mode = DIRECTIONS.index(ways[0]), BASE + host.modes_along(ways[0])[0]
    places = {name: place._replace(drift=None, slope=None) for name, place in host.places.items()}
    if host.continuous:
        z = np.linspace(0, host.line().height, _SOUGHT)
        ordinates = np.abs(host.line().motion(z)[:, axis, mode])
        liveliest = host.place(float(z[(ordinates >= (1 - 1e-9) * ordinates.max()).argmax()]))
    else:
        liveliest = max(places.values(), key=lambda place: abs(place.motion[axis, mode]))
    if host.continuous and places.get("top") and host.moves(places["top"].motion[axis]):
        places["end"] = places["top"]
    if not keeps_its_top:
        places["top"] = liveliest._replace(listed=False, slope=None)
    span = host.span and replace(host.span, flat=True)
    return replace(host, places=places, span=span, vertical=vertical, supports=host.supports & _WHOLE_FORCES, shared={})
