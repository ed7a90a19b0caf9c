"""Engineers' units, for what is shown. Everything is found, stored and exported in SI."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

from tmdctl.display.sheets import Cell, Sheet
from tmdctl.model.devices import GRAVITY

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LABELLED = re.compile(r"(.*?) \(((?:[^()]|\([^()]*\))+)\)(,\n.*)?", re.S)
_DIMENSIONS = ("length", "width", "depth", "radius", "horizontal", "height", "distance")  # which stay in metres
_FELT = 2.0  # m/s2, below which a building's acceleration is a matter of comfort


class Scale(NamedTuple):
    unit: str
    factor: float = 1.0


@dataclass(frozen=True)
class Units:
    """A deck's accelerations stay in m/s2, as its guides have them."""

    is_flat: bool

    def scale(self, unit: str, values: Iterable[Cell]) -> Scale:
        """One for all those values."""
        size = max((abs(each) for each in values if isinstance(each, float) and math.isfinite(each)), default=0.0)
        if re.fullmatch(r"N( m| s/m|/m|/\(m/s\)\^.*)?|W|Pa", unit) and size >= 1e3:
            is_mega = size >= (1e6 if unit in ("N m", "Pa") else 1e8)
            return Scale(f"M{unit}", 1e-6) if is_mega else Scale(f"k{unit}", 1e-3)
        choices = {
            "kg": (size >= 1e3, Scale("t", 1e-3)),
            "m": (size < 10, Scale("mm", 1e3)),
            "m/s": (size < 0.1, Scale("mm/s", 1e3)),
            "m/s2": (size < _FELT and not self.is_flat, Scale("milli-g", 1e3 / GRAVITY)),
            "m/m": (True, Scale("%", 100.0)),
            "m3/s": (True, Scale("l/s", 1e3)),
        } | {each: (size < 0.1, Scale(f"m{each}", 1e3)) for each in ("rad", "rad/s", "rad/s2")}
        applies, scale = choices.get(unit, (False, Scale(unit)))
        return scale if applies and size else Scale(unit)

    def _label(self, label: str, values: Iterable[Cell]) -> tuple[str, float]:
        """A label that ends in its unit, and the factor that goes with the new one."""
        match = _LABELLED.fullmatch(label)
        if not match or match[1].startswith(_DIMENSIONS):
            return label, 1.0
        unit, factor = self.scale(match[2], values)
        return f"{match[1]} ({unit}){match[3] or ''}", factor

    def sheet(self, sheet: Sheet) -> Sheet:
        """A unit stands in a column's heading, in a column ``unit`` for the rest of its row, or in an ``item``."""
        columns, rows = list(sheet.columns), [list(row) for row in sheet.rows]
        plain = [i for i, name in enumerate(columns) if not (_LABELLED.fullmatch(name) or "ratio" in name)]
        for index, name in enumerate(columns):
            columns[index], factor = self._label(name, (row[index] for row in rows))
            for row in rows:
                _multiply(row, [index], factor)
        for row in rows:
            values, factor = [row[index] for index in plain], 1.0
            if "unit" in columns:
                row[columns.index("unit")], factor = self.scale(str(row[columns.index("unit")]), values)
            elif "item" in columns:
                row[columns.index("item")], factor = self._label(str(row[columns.index("item")]), values)
            _multiply(row, plain, factor)
        return replace(sheet, columns=columns, rows=rows)

    def axes(self, ax: "Axes") -> None:
        """Only the labels and the ticks change."""
        for labelled, axis in [(ax.xaxis, ax.yaxis)] if ax.name == "polar" else [(ax.xaxis,) * 2, (ax.yaxis,) * 2]:
            label, factor = self._label(labelled.get_label_text(), map(float, axis.get_view_interval()))
            if factor != 1:
                labelled.set_label_text(label)
                _tick(axis, factor)


def _multiply(row: list[Cell], columns: Iterable[int], factor: float) -> None:
    for index in columns:
        if isinstance(cell := row[index], float):
            row[index] = cell * factor


def _tick(axis: Any, factor: float) -> None:
    from matplotlib import ticker

    low, high = sorted(factor * axis.get_view_interval())
    locator = ticker.LogLocator(numticks=7) if axis.get_scale() == "log" else ticker.MaxNLocator(5, steps=[1, 2, 5, 10])
    ticks = [tick for tick in locator.tick_values(low, high) if low <= tick <= high]
    axis.set_major_locator(ticker.FixedLocator([tick / factor for tick in ticks]))
    axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{round(value * factor, 9) + 0.0:.8g}"))
    axis.set_minor_locator(ticker.NullLocator())
