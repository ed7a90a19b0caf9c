"""Records in plain text, CSV or MATLAB arrays: which column is time, and what the titles state."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tmdctl.errors import ModelError
from tmdctl.files import units
from tmdctl.files.formats import REAL, Channel
from tmdctl.files.grid import Grid, split
from tmdctl.files.matrices import matlab_arrays
from tmdctl.model.limits import within
from tmdctl.numerics.plant import Array

_TIME = re.compile(r"t|time|times|zeit|temps|tempo|tiempo|sec|seconds?|(t|time)_(s|sec|ms|seconds)")
_OTHER = re.compile(r"(^|_)(vel|veloc\w*|dis|disp\w*)($|_|\d)")
_INDEX = re.compile(r"|n|no|nr|i|index|idx|sample|step|row|unnamed_0")
_KNOWN = {**units.ACCELERATION, **units.FORCE, **units.TORQUE}


class Reading(NamedTuple):
    """What the user said about a file that does not say it itself."""

    layout: str | None = None
    resample: bool = False
    dt: float | None = None


def _rises(column: Array) -> bool:
    steps = np.diff(column)
    return len(steps) > 0 and bool((steps >= 0).mean() > 0.9 and (steps > 0).mean() > 0.4)


def step_of(time: Array, lines: Sequence[int] | None) -> tuple[float, tuple[str, ...]]:
    """The even step of which the stamps are a rounding. Raises if there is none."""
    steps, count = np.diff(time), len(time) - 1
    dt, usual = (time[-1] - time[0]) / count, np.median(steps)
    off = np.abs(time - time[0] - dt * np.arange(count + 1)).max()
    last = time[-50:, None] * 10.0 ** np.arange(10)
    exact = (np.abs(last - np.round(last)) < 1e-4).all(axis=0)
    resolution = max(10.0 ** -exact.argmax() if exact.any() else 0.0, 2e-7 * np.abs(time).max())
    odd = np.abs(steps - usual) > 0.25 * usual
    # One odd step is a lost sample, however coarse the stamps; rounding makes many.
    rounded = off <= max(resolution, 1e-3 * dt) and (not odd.any() or (odd.mean() > 0.05 and count > 30))
    drifts = not odd.any() and off < dt / 2 and np.quantile(np.abs(steps - usual), 0.99) < 0.01 * usual
    if dt <= 0 or not (rounded or drifts):
        at = int(odd.argmax() if odd.any() else np.abs(steps - usual).argmax()) + 1
        cure = "Pass resample=True to interpolate to an even step." if steps.min() > 0 else "Time must rise; mend it."
        raise ModelError(
            f"The time column is uneven at {f'line {lines[at]}' if lines else f'sample {at + 1}'}: it goes from "
            f"{time[at - 1]:g} to {time[at]:g}, where the usual step is {usual:g}. {cure}"
        )
    simple = [float(f"{dt:.{digits}g}") for digits in (1, 2, 3)] + [1 / max(round(1 / dt), 1), float(f"{dt:.12g}")]
    dt = next(step for step in simple if abs(step - dt) <= 2 * off / count + 1e-11 * dt)
    return dt, () if rounded else (f"Its time stamps stray by up to {off:.2g} s from an even step of {dt:g} s.",)


def _channels(
    table: Array, titles: Sequence[str], lines: Sequence[int] | None, stated: Channel, reading: Reading
) -> list[Channel]:
    if len(table) < 2:
        raise ModelError("It holds fewer than two samples.")
    named = [units.titled(title) for title in titles] or [("", None)] * table.shape[1]
    columns = list(range(table.shape[1]))
    counts = len(columns) > 1 and (np.diff(table[:, 0]) == 1).all()
    if counts and (bool(_INDEX.fullmatch(named[0][0])) if titles else len(columns) > 2 and _rises(table[:, 1])):
        columns.pop(0)
    clock = next((i for i in columns if _TIME.fullmatch(named[i][0]) or named[i][1] in units.TIME), None)
    if clock is None and len(columns) > 1 and _rises(table[:, columns[0]]):
        clock = columns[0]
        if counts and clock == 0:  # whole numbers may be seconds, or just a count of the samples
            columns, clock = columns[1:], None
    dt, notes = stated.dt, stated.notes
    if clock is not None:
        columns.remove(clock)
        unit = named[clock][1] or ("ms" if named[clock][0].endswith("_ms") else "s")
        if unit not in units.TIME:
            raise ModelError(f"The time is in {unit!r}. Give it in s or ms.")
        time = table[:, clock] * units.TIME[unit]
        if reading.resample and (np.diff(time) > 0).all():
            dt = reading.dt or float(f"{np.median(np.diff(time)):.6g}")
            within((time[-1] - time[0]) / dt, "samples", "Give a longer dt.")
            even = time[0] + dt * np.arange(int((time[-1] - time[0]) / dt + 1e-6) + 1)
            table = np.column_stack([np.interp(even, time, column) for column in table.T])
        else:
            dt, drift = step_of(time, lines)
            notes += drift
    kept = [
        i for i in columns if not _OTHER.search(named[i][0]) and not re.fullmatch(r"[cm]?m(/s)?", named[i][1] or "")
    ]
    if not kept:
        raise ModelError(f"Its columns are {', '.join(titles)}: none is an acceleration. Use the acceleration file.")
    return [
        Channel(
            titles[i] if titles else f"column {i + 1}",
            table[:, i],
            dt,
            _unit(titles[i] if titles else "") or stated.unit,
            notes,
        )
        for i in kept
    ]


def _unit(title: str) -> str | None:
    name, unit = units.titled(title)
    last = units.canonical(re.split(r"[\s_]", title.strip())[-1])
    if unit is not None:
        return unit if unit in _KNOWN else None
    return last if last in units.ACCELERATION and (name != last or last != "mg") else None


def _stated(prose: str) -> tuple[Channel, int | None]:
    """The step, unit and count that the lines above the data state, each only where they state one."""
    prose = re.sub(r"(?<=\d),(?=\d)", ".", prose)
    words = r"(?:spacing of|spaced at|intervals? of|\bdt|\bdelta ?t|time ?step|time increment|sampling interval)"
    steps = re.findall(rf"{words}(?: *[(\[]s(?:ec)?[)\]])?[ :=,;\t]*({REAL}) *(ms\b)?", prose, re.I)
    rates = re.findall(rf"sampl\w+ (?:rate|freq\w*)[ :=,;\t]*({REAL}) *(?:hz|sps)", prose, re.I)
    dts = {float(step) / (1000 if ms else 1) for step, ms in steps} | {1 / float(r) for r in rates if float(r)}
    said = re.findall(
        r"(?:\bunits?(?: are| is| of| in)*|\bacc\w*(?: values| data)?(?: are| is)? in)[ :=,;\t(\[]+([\w%/^²*-]+)",
        prose,
        re.I,
    )
    found = {units.canonical(unit) for unit in said} & _KNOWN.keys()
    counts = {
        int(a or b) for a, b in re.findall(r"(?<![\d.])(\d{2,9}) +points (?:at|of)|npts *[=:] *(\d{1,9})", prose, re.I)
    }
    only = [next(iter(each)) if len(each) == 1 else None for each in (dts, found, counts)]
    return Channel("", np.zeros(0), only[0], only[1]), only[2]  # type: ignore[arg-type,return-value]


def _titles(grid: Grid, width: int) -> list[str]:
    """The nearest line above the data that has a title for each column. A row of units below it joins it."""
    above = [line.lstrip("#%! ") for line in grid.lines[: grid.rows[grid.start].line - 1] if line.strip(" ,;\t")]
    rows = []
    for line in above[-2:]:
        cells = split(line, grid.delimiter)
        if len(cells) != width:
            cells = [
                cell.strip() for cell in re.findall(r"[^\s,;(\[]+(?:\s*[(\[][^)\]]*[)\]])?|[(\[][^)\]]*[)\]]", line)
            ]
        rows.append(cells if len(cells) == width else [])
    if (
        len(rows) == 2
        and all(rows)
        and all(units.canonical(c.strip("()[]")) in {*_KNOWN, *units.TIME} for c in rows[1])
    ):
        return [f"{name} ({unit.strip('()[]')})" for name, unit in zip(*rows, strict=True)]
    return rows[-1] if rows else []


def text_channels(text: str, reading: Reading) -> tuple[str, list[Channel]]:
    grid = Grid.of(text)
    rows = grid.rows[grid.start :]
    prose = "\n".join(grid.lines[: rows[0].line - 1][-200:])
    (stated, count), width = _stated(prose), len(rows[0].cells)
    titles = _titles(grid, width)
    if re.search(
        r"\b(velocity|displacement) (time|data|record)|units? of [cm]?m(/s(ec)?)?\s*$", prose, re.I | re.M
    ) and not re.search("acc", prose, re.I):
        raise ModelError(
            f"The lines above line {rows[0].line} say that it holds no accelerations. Use the acceleration file."
        )
    wrapped = reading.layout == "rows"
    if reading.layout is None and width > 1:
        total, first = (
            sum(len(row.cells) for row in rows),
            grid.numbers([row._replace(cells=row.cells[:1]) for row in rows]),
        )
        by_count = count is not None and abs(total - count) < abs(len(rows) - count)
        untitled = not (titles and any(map(_unit, titles)))
        short_end = len(rows) > 2 and len(rows[-1].cells) < width and width > 3 and not titles
        wrapped = untitled and (len(rows) == 1 or (not _rises(first) and (by_count or short_end)))
    if wrapped:
        grid.matrix(rows[:-1] or rows)
        name, channels = "text, several values to a line", [stated._replace(values=grid.numbers(rows))]
    else:
        name = f"text, {width} column{'s' * (width > 1)}"
        channels = _channels(grid.matrix(rows), titles, [row.line for row in rows], stated, reading)
    if count and (held := len(channels[0].values)) != count and not reading.resample:
        if held < count:
            raise ModelError(
                f"The data end at line {rows[-1].line} after {held} of its {count} points. It is cut short."
            )
        channels = [
            c._replace(notes=(*c.notes, f"It states {count} points and holds {held}; all are used.")) for c in channels
        ]
    return name, channels


def matlab_channels(content: bytes, reading: Reading) -> list[Channel]:
    arrays = {name: a for name, a in matlab_arrays(content).items() if isinstance(a, np.ndarray) and a.ndim == 2}
    for name, array in arrays.items():
        if not np.isfinite(array).all():
            raise ModelError(
                f"{name} has a value that is not finite, at element {(~np.isfinite(array.T)).argmax() + 1}."
            )
    dt = next((float(array.item()) for name, array in arrays.items() if name.lower() == "dt" and array.size == 1), None)
    tables = {name: (a.T if len(a) < a.shape[1] else a).astype(float) for name, a in arrays.items() if a.size > 1}
    clocks = [name for name, table in tables.items() if _TIME.fullmatch(name.lower()) and table.shape[1] == 1]
    channels = []
    for name, table in tables.items():
        if name in clocks or _OTHER.search(name.lower()):
            continue
        notes: tuple[str, ...] = ()
        if clocks and len(tables[clocks[0]]) == len(table):
            table = np.hstack([tables[clocks[0]], table])
        # Simulink's From File block extrapolates, so such files end in one far sample at rest.
        steps = np.diff(table[:, 0])
        if table.shape[1] > 1 and _rises(table[:, 0]) and steps[-1] > 10 * np.median(steps) and not table[-1, 1:].any():
            notes, table = (f"Its last sample, a zero at {table[-1, 0]:g} s, is padding and is left out.",), table[:-1]
        found = _channels(table, [], None, Channel("", table, dt, None, notes), reading)
        channels += [channel._replace(name=f"{name}, {channel.name}") for channel in found]
    if not channels:
        raise ModelError("It holds no array of accelerations. Save one as a plain variable, outside any struct.")
    return channels
