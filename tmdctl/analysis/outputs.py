"""Which outputs a result holds, and how it hands them out."""

from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

import numpy as np

from tmdctl.errors import ModelError, suggestion
from tmdctl.model.assembly import Assembly, Names
from tmdctl.model.host import Host
from tmdctl.model.span import BASE, DIRECTIONS
from tmdctl.model.structure import Structure
from tmdctl.model.system import Source, System, assembly_of

T = TypeVar("T")
Outputs = str | Sequence[str] | None


class NotAsked(ModelError, KeyError):
    """A result was asked for a signal that it does not hold."""

    def __str__(self) -> str:
        return str(self.args[0])


class BySignal(dict[str, T]):
    """A dictionary whose error for an unknown signal offers the nearest."""

    def __missing__(self, name: str) -> T:
        raise NotAsked(f"The result has no {name}; name it in outputs= to get it. {suggestion(name, self)}")


def by_signal(names: Sequence[str], values: Iterable[Any]) -> BySignal[Any]:
    return BySignal(zip(names, values, strict=True))


def chosen(source: Source, outputs: Outputs) -> Names:
    """The outputs asked for or, for None, those that an engineer reads first."""
    if outputs is not None:
        return source.outputs(outputs)
    table = source.output_table
    if not isinstance(source, Assembly):
        return tuple(table)
    host = source.host
    names = []
    for axis, way in enumerate("xyt"):
        places = ["top"] if f"disp_{way}_top" in table and not host.vertical else []
        moving = [name for name in host.listed if f"disp_{way}_{name}" in table]
        if moving and not places:  # a span, whose ends are held
            places = [_liveliest(host, moving, axis)]
        places += [name for name in moving if not host.places[name].on_axis and way != "t"]
        names += [f"{quantity}_{way}_{place}" for place in places for quantity in ("disp", "acc")]
    names += [name for name in table if name.startswith("stroke_" if host.vertical else ("base_", "stroke_"))]
    names += [name for name in table if name.startswith("ductility_")]
    if source.controller:
        commands = (name.replace("actuator", "command", 1) for name in source.controller.outputs)
        names += [name for name in commands if name.startswith("command")]
    return tuple(names)


def _liveliest(host: Host, listed: Sequence[str], axis: int) -> str:
    """The place that its lowest mode that way moves most, by the name that its user gave it."""
    mode = BASE + (host.modes_along(DIRECTIONS[axis])[0] if host.vertical else 0)
    found = max(listed, key=lambda name: abs(host.places[name].motion[axis, mode]))
    own = host.recipe.arguments.get("points") or {}
    return next((name for name in own if np.array_equal(host.places[name].motion, host.places[found].motion)), found)


def bare_of(source: Source, name: str) -> System | None:
    """The bare structure, if it differs from the system and has that output too."""
    if not isinstance(source, Assembly) or not (source.dampers or source.controller):
        return None
    bare = System(Structure(source.host))
    return bare if name in assembly_of(bare).output_table else None


def along_height(source: Source, quantity: str) -> tuple[Names, list[float], str]:
    """The signals like ``disp_x`` on the axis from the bottom up, their levels, and what those levels are."""
    places = {
        name: place
        for name, place in source.host.places.items()
        if place.listed and place.on_axis and f"{quantity}_{name}" in source.output_table
    }
    if not places:
        raise ModelError(f'quantity is {quantity!r}, but no place has such a signal. Try "disp_x" or "acc_x".')
    measured = all(place.z is not None for place in places.values())
    levels = [place.z or 0.0 if measured else float(number) for number, place in enumerate(places.values(), 1)]
    order = sorted(zip(levels, places, strict=True))
    names = tuple(f"{quantity}_{name}" for _, name in order)
    labels = ("point", "distance along it (m)") if source.host.vertical else ("floor", "height (m)")
    return names, [level for level, _ in order], labels[measured]
