"""Figures from arrays. Matplotlib is imported when the first one is drawn."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tmdctl.display.sheets import plain
from tmdctl.numerics.plant import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BARE, DAMPED = "bare", "with dampers"
LIMIT = ":"
"""The style of a curve that is a limit."""

_MOST_LABELS = 10


class Curve(NamedTuple):
    x: ArrayLike
    y: ArrayLike
    label: str = ""
    style: str = "-"
    bare: bool = False


def literal(text: str) -> str:
    """A user's text, which Matplotlib must not read as a formula."""
    return plain(text).replace("$", r"\$")


def quantity(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def _look(curve: Curve) -> dict[str, Any]:
    if curve.bare:
        return {"color": "0.6", "zorder": 1.5}
    return {"color": "C3"} if curve.style == LIMIT else {}


def _axes(ax: "Axes | None") -> "Axes":
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def lines(
    ax: "Axes | None",
    curves: Sequence[Curve],
    x_label: str,
    y_label: str,
    *,
    log: Literal["", "x", "y", "xy"] = "",
    verticals: Mapping[str, float] = {},
    horizontals: Mapping[str, float] = {},
    decades: float = 7,
) -> "Axes":
    """Curves, with those of the bare structure in grey, and labelled lines at fixed values."""
    ax = _axes(ax)
    for curve in curves:
        y = np.asarray(curve.y, float)
        shown = np.ma.masked_where(~np.isfinite(y) | (("y" in log) & (y <= 0)), y)
        ax.plot(curve.x, shown, curve.style, label=literal(curve.label), linewidth=1.3, markersize=4, **_look(curve))
    for draw, marks in ((ax.axvline, verticals), (ax.axhline, horizontals)):
        for label, value in marks.items():
            if np.isfinite(value):
                draw(value, color="C3" if label else "k", linestyle=":", linewidth=1.1, label=literal(label))
    ax.set(xlabel=literal(x_label), ylabel=literal(y_label))
    if "y" in log and ax.dataLim.y1 > 0:
        ax.set_yscale("log")
        lowest = min(np.ma.masked_invalid(curve.y).max() or np.inf for curve in curves)  # of the curves' peaks
        ax.set_ylim(max(ax.get_ylim()[0], min(ax.dataLim.y1 / 10**decades, lowest / 1e3)), 2 * ax.dataLim.y1)
    if "x" in log:
        _logarithmic_x(ax, curves)
    ax.grid(True, alpha=0.3)
    if 0 < len(ax.get_legend_handles_labels()[1]) <= _MOST_LABELS:
        _legend_above(ax)
    return ax


def _logarithmic_x(ax: "Axes", curves: Sequence[Curve]) -> None:
    """Over the part in which a curve is in view, and with plain numbers."""
    from matplotlib import ticker

    ax.set_xscale("log")
    if ax.get_yscale() == "log":
        seen = np.concatenate([np.asarray(x, float)[np.asarray(y, float) > ax.get_ylim()[0]] for x, y, *_ in curves])
        if len(seen := np.unique(seen[seen > 0])) > 1:
            ax.set_xlim(seen[0], seen[-1])
    low, high = ax.get_xlim()
    ax.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if high < 1e3 * low else (1,)))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter(ticker.NullFormatter())


def _legend_above(ax: "Axes") -> None:
    """Outside the axes, where it covers no curve."""
    longest = max(map(len, ax.get_legend_handles_labels()[1]))
    place: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1.01), "borderaxespad": 0, "columnspacing": 1}
    ax.legend(fontsize="small", frameon=False, ncols=max(1, 68 // (longest + 6)), **place)


def profiles(
    ax: "Axes | None", curves: Sequence[Curve], label: str, level: str, *, flat: bool, **marks: float
) -> "Axes":
    """Curves of a value ``x`` at levels ``y``, drawn as the structure stands or lies. ``marks`` are values."""
    if flat:
        ax = lines(ax, [curve._replace(x=curve.y, y=curve.x) for curve in curves], level, label, horizontals=marks)
    else:
        ax = lines(ax, curves, label, level, verticals=marks)
    if min(np.min(curve.x) for curve in curves) >= 0:
        (ax.set_ylim if flat else ax.set_xlim)(0, None)
    return ax


def polar(ax: "Axes | None", curves: Sequence[Curve], label: str) -> "Axes":
    """Values by angle in degrees, anticlockwise from x. Plain axes give up their place to polar ones."""
    ax = _axes(ax)
    if ax.name != "polar":
        figure, place = ax.figure, ax.get_subplotspec()
        ax.remove()
        ax = figure.add_subplot(place or 111, projection="polar")
    for curve in curves:
        order = np.argsort(curve.x)
        angles, values = np.asarray(curve.x, float)[order], np.asarray(curve.y, float)[order]
        if angles[0] + 360 - angles[-1] <= 1.5 * np.diff(angles).max():  # they go all the way round
            angles, values = np.append(angles, angles[0] + 360), np.append(values, values[0])
        style = LIMIT if curve.style == LIMIT else "o-"
        ax.plot(
            np.radians(angles),
            np.ma.masked_invalid(values),
            style,
            label=literal(curve.label),
            markersize=3,
            **_look(curve),
        )
    ax.set_ylim(bottom=0)
    ax.set_xticks(np.radians(np.arange(0, 360, 45)), ["+x", "45°", "+y", "135°", "-x", "225°", "-y", "315°"])
    ax.set_yticks([tick for tick in ax.get_yticks()[1::2] if tick <= ax.get_ylim()[1]])
    ax.tick_params(axis="y", labelsize="x-small")
    ax.set_xlabel(literal(f"{label},\nby where the wind blows towards"))
    if ax.get_legend_handles_labels()[1]:
        ax.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1.08, 1.05))
    return ax


def annotate(ax: "Axes", points: Sequence[tuple[float, float, str]]) -> "Axes":
    """Square markers, such as dampers, with one label for all that share a position."""
    labels: dict[tuple[float, float], list[str]] = {}
    for x, y, label in points:
        labels.setdefault((x, y), []).append(label)
    for position, names in labels.items():
        ax.plot(*position, "s", color="k", markersize=6, clip_on=False, zorder=3)
        text = ", ".join(names) if len(names) < 4 else f"{names[0]} to {names[-1]}"
        ax.annotate(literal(text), position, (-6, -12), textcoords="offset points", ha="right", size="small")
    return ax


def contours(ax: "Axes | None", x: Array, y: Array, values: Array, labels: tuple[str, str, str]) -> "Axes":
    """A map of ``values``, which has a row for each ``y``. Infinite values stay blank."""
    ax = _axes(ax)
    shown = np.ma.masked_invalid(values)
    levels: Any = np.unique(np.quantile(shown.compressed(), np.linspace(0, 1, 13))) if shown.count() else []
    if len(levels) > 1:
        from matplotlib.colors import BoundaryNorm

        filled = ax.contourf(x, y, shown, levels=levels, norm=BoundaryNorm(levels, 256))
        ax.figure.colorbar(filled, ax=ax, label=literal(labels[2]), format="%.3g")
    ax.set(xlabel=labels[0], ylabel=labels[1])
    return ax
