"""The dampers as a maker reads them."""

from collections.abc import Mapping, Sequence

import numpy as np

from tmdctl.display.sheets import Cell, Sheet, figure, percent
from tmdctl.model.dampers import TMD, dimensions_of
from tmdctl.model.devices import GRAVITY
from tmdctl.model.host import Host
from tmdctl.model.links import Friction, PowerLaw
from tmdctl.model.system import System, assembly_of

_COLUMNS = ("damper", "place", "way", "mass (kg)", "frequency (Hz)", "damping", "spring (N/m)", "dashpot (N s/m)")


def schedule(system: System, extra: Mapping[str, Sequence[Cell]] | None = None) -> Sheet:
    """A row for each direction of each damper. ``extra`` holds further columns."""
    host, extra = assembly_of(system).host, extra or {}
    if any(sags := sags_of(system)):
        extra = {"sag (m)": sags, **extra}
    rows: list[list[Cell]] = []
    for name, damper in zip(system.names, system.dampers, strict=True):
        ways = damper.direction or host.only_direction()
        constants = damper.frequency, damper.damping, damper.stiffness, damper.dashpot
        by_way = zip(ways, *(np.broadcast_to(each, len(ways)).tolist() for each in constants), strict=True)
        for way, frequency, damping, spring, dashpot in by_way:
            mass: Cell = damper.total_mass if way == ways[0] else "same"
            further = [column[len(rows)] for column in extra.values()]
            rows.append([name, _place(damper, host), way, mass, frequency, percent(damping), spring, dashpot, *further])
    return Sheet("Dampers", [*_COLUMNS, *extra], rows, 3)


def sags_of(system: System) -> list[float | None]:
    """For each direction of each damper, how far its weight stretches its spring, if it does."""
    host, sags = assembly_of(system).host, list[float | None]()
    for damper in system.dampers:
        ways = damper.direction or host.only_direction()
        for way, spring in zip(ways, np.broadcast_to(damper.stiffness, len(ways)).tolist(), strict=True):
            sags.append(GRAVITY * damper.mass / spring if way == host.vertical and spring else None)
    return sags


def particulars(damper: TMD) -> dict[str, float]:
    """Its dimensions and the constants of its links, each named with its unit."""
    found = dimensions_of(damper)
    if damper.total_mass != damper.mass:
        found["moving mass (kg)"] = damper.mass
    for number, link in enumerate(damper.links, 1):
        kind = link.kind.replace("_", " ")
        kind += f" {number}" if sum(other.kind == link.kind for other in damper.links) > 1 else ""
        if isinstance(link, PowerLaw):
            found[f"{kind} ({link.unit})"] = link.coefficient
        elif isinstance(link, Friction):
            found[f"{kind} (N)"] = link.force
        else:
            found |= {f"{kind}, gap (m)": link.gap, f"{kind}, spring (N/m)": link.stiffness}
            found[f"{kind}, dashpot (N s/m)"] = link.dashpot
    return found


def device_sheets(system: System, demands: Mapping[str, Mapping[str, float]] = {}) -> list[Sheet]:
    """What a maker needs beyond the schedule. ``demands`` has further items, by damper."""
    rows = [
        (name, getattr(damper, "kind", "mass").replace("_", " "), item, value)
        for name, damper in zip(system.names, system.dampers, strict=True)
        for item, value in {**particulars(damper), **demands.get(name, {})}.items()
    ]
    return [Sheet("Dimensions and links", ["damper", "device", "item", "value"], rows, 3)] if rows else []


def _place(damper: TMD, host: Host) -> str:
    if damper.at == "top" and host.vertical:
        top = host.places["top"]
        alike = (name for name, each in host.places.items() if each.listed and np.array_equal(each.motion, top.motion))
        place = f"{top.z:.5g} m" if host.continuous else next(alike)
    elif isinstance(damper.at, str):
        place = damper.at
    else:
        place = f"{damper.at:.5g} m" if host.continuous else f"{'point' if host.vertical else 'floor'} {damper.at:g}"
    if any(damper.offset):
        place += " ({:+.3g}, {:+.3g}) m".format(*damper.offset)
    if damper.inertance:
        place += f", inerter of {figure(damper.inertance)} kg to {damper.inerter_to}"
    return place
