"""The structure, with its dampers where they sit."""

from itertools import groupby
from typing import TYPE_CHECKING

import numpy as np

from tmdctl.display.figures import literal
from tmdctl.model.dampers import TMD
from tmdctl.model.host import Host
from tmdctl.model.profiles import evaluate
from tmdctl.model.system import System, assembly_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BODY = {"facecolor": "0.9", "edgecolor": "0.35", "linewidth": 1.0}
_MOST_NAMED = 3  # dampers at one place; more are summed


def draw(system: System, ax: "Axes") -> None:
    """To scale along its length only."""
    host = assembly_of(system).host
    levels = _levels(host)
    (_lying if host.vertical else _standing)(host, levels, ax)
    sites = sorted(
        zip((_level(host, levels, each.at) for each in system.dampers), system.names, system.dampers, strict=True),
        key=lambda site: site[0],
    )
    groups = [(level, [site[1:] for site in found]) for level, found in groupby(sites, lambda site: site[0])]
    for index, (level, dampers) in enumerate(groups):
        spread = (index + 1) / (len(groups) + 1)
        point, text = (
            ((level, -0.12), (spread, 0.2 - 0.1 * (index % 2)))
            if host.vertical
            else ((0, level), (0.45, 0.2 + 0.9 * spread))
        )
        ax.plot(*point, "s", color="C3", markersize=8, zorder=3, clip_on=False)
        ax.annotate(
            literal(_label(host, dampers)),
            point,
            text,
            textcoords="axes fraction",
            ha="center" if host.vertical else "left",
            va="center",
            arrowprops={"arrowstyle": "-", "color": "0.5", "shrinkB": 6},
        )
    ax.spines[["top", "right", "left" if host.vertical else "bottom"]].set_visible(False)


def _levels(host: Host) -> dict[str, float]:
    """Of each place on the axis: in metres where all are known, and otherwise by their order."""
    places = {name: host.places[name] for name in host.listed if host.places[name].on_axis}
    if host.span:
        return {name: place.z for name, place in places.items() if place.z is not None}
    return {name: float(number) for number, name in enumerate(places, 1)}


def _level(host: Host, levels: dict[str, float], at: str | float) -> float:
    place = host.place(at)
    if host.span and place.z is not None:
        return place.z
    return levels[min(levels, key=lambda name: np.abs(host.places[name].motion - place.motion).sum())]


def _label(host: Host, dampers: list[tuple[str, TMD]]) -> str:
    def mass(kg: float) -> str:
        return f"{kg / 1e3:.4g} t" if kg >= 1e3 else f"{kg:.3g} kg"

    if len(dampers) > _MOST_NAMED:
        return f"{len(dampers)} dampers, {mass(sum(damper.total_mass for _, damper in dampers))} in all"
    return "\n".join(
        f"{name}: {mass(each.total_mass)}, in {each.direction or host.only_direction()}" for name, each in dampers
    )


def _standing(host: Host, levels: dict[str, float], ax: "Axes") -> None:
    top = host.height or max(levels.values())
    z = np.linspace(0, top, 100)
    section = host.span.section if host.span else None
    width = evaluate(section.width, z, top) if section else np.ones(len(z))
    half = width / width.max() * (np.clip(width.max() / top * 2, 0.1, 0.6) if section else 0.5)
    ax.fill_betweenx(z, -half, half, **_BODY)  # type: ignore[arg-type]
    if not host.continuous:
        floors = list(levels.values())
        ax.hlines(floors, -np.interp(floors, z, half), np.interp(floors, z, half), color="0.55", linewidth=0.6)
    ax.hlines(0, -1.1, 1.1, color="k", linewidth=2)
    ax.set(xlim=(-1.2, 3.6), ylim=(-0.02 * top, 1.06 * top), xticks=[], ylabel="height (m)" if host.span else "floor")
    if not host.span:
        ax.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]


def _lying(host: Host, levels: dict[str, float], ax: "Axes") -> None:
    length = host.height or len(levels) + 1.0
    ax.fill_between([0, length], 0, 0.1, **_BODY)  # type: ignore[arg-type]
    if lengths := host.recipe.arguments.get("lengths"):
        supports = np.append(0, np.cumsum(lengths))
        ax.plot(supports, np.full(len(supports), -0.055), "^", color="0.25", markersize=10)
    ax.set(
        xlim=(-0.05 * length, 1.05 * length),
        ylim=(-1, 0.6),
        yticks=[],
        xlabel="distance along it (m)" if host.span else "point",
    )
    if not host.span:
        ax.set_xticks(list(levels.values()), [literal(name) for name in levels], rotation=90 * (len(levels) > 8))
