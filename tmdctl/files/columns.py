"""Records in plain text, CSV or MATLAB arrays: which column is time, and what the titles state."""

import itertools
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from tmdctl.errors import ModelError
from tmdctl.files import units
from tmdctl.files.formats import REAL, Channel
from tmdctl.files.grid import Grid, Row, is_number, require_whole
from tmdctl.files.matrices import matlab_arrays
from tmdctl.model.limits import within
from tmdctl.numerics.plant import Array

_TIME = re.compile(r"t|time|times|zeit|temps|tempo|tiempo|sec|seconds?|(t|time)_(s|sec|ms|seconds)")
_OTHER = re.compile(r"(^|_)(vel\w*|dis|disp\w*)($|_|\d)")
_INDEX = re.compile(r"|n|no|nr|i|index|idx|sample|step|row|point|unnamed_0")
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
    last = (time[-50:, None] - np.floor(time[0])) * 10.0 ** np.arange(10)
    exact = (np.abs(last - np.round(last)) < 1e-3).all(axis=0)
    single = min(2e-7 * np.abs(time).max(), 0.1 * dt)  # stamps that were kept in single precision
    resolution = max(10.0 ** -exact.argmax() if exact.any() else 0.0, single, 1e-3 * dt)
    odd = np.abs(steps - usual) > 0.25 * usual
    # One step of twice the length is a lost sample, however coarse the stamps; rounding makes many.
    lost = (np.abs(steps - dt) > 0.75 * dt).any() and (odd.mean() < 0.05 or count < 30)
    rounded = off <= resolution and not lost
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
    if re.match("period|freq", named[0][0]):
        raise ModelError(f"Its first column is {titles[0]}, so it is a spectrum. Use the record in time.")
    if not titles and table.shape[1] > 3 and table.shape[1] % 2 == 0 and _rises(table[:, ::2].ravel()):
        table, named, lines = table.reshape(-1, 2), named[:2], None  # several pairs of time and value to a line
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
        i
        for i in columns
        if not _OTHER.search(named[i][0]) and (named[i][1] or "").removesuffix("/s") not in units.LENGTH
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
    scaled = re.search(r"%|milli|micro|10", title)
    return last if last in units.ACCELERATION and not scaled and name != "mg" else None


def _stated(prose: str) -> tuple[Channel, int | None]:
    """The step, unit and count that the lines above the data state, each only where they state one."""
    prose = re.sub(r"(?<=\d),(?=\d)", ".", prose)
    words = r"(?:spacing of|spaced at|intervals? of|\bdt|\bdelta ?t|time ?step|time increment|sampling interval)"
    steps = re.findall(rf"{words}(?: *[(\[](m?)s\w*[)\]])?[ :=,;\t]*({REAL}) *(ms|milli)?", prose, re.I)
    rates = re.findall(rf"sampl\w+ (?:rate|freq\w*)( *[(\[]hz[)\]])?[ :=,;\t]*({REAL}) *(hz|sps)?", prose, re.I)
    dts = {float(step) / (1000 if before or after else 1) for before, step, after in steps}
    dts |= {1 / float(rate) for before, rate, after in rates if float(rate) and (before or after)}
    lead = r"(?:\bunits?(?: are| is| of| in)*|\bacc\w*(?: values| data)?(?: are| is)? in)[ :=,;\t(\[]+"
    of_data = "\n".join(line for line in prose.split("\n") if not re.search("peak|max|pga", line, re.I))
    said = re.findall(rf"{lead}([\w%/^²*-]++)(?! *[x*\u00d7] *\d)", of_data, re.I)
    found = {units.canonical(unit) for unit in said} & _KNOWN.keys()
    counted = re.findall(r"(?<![\d.])(\d{2,9}) +points (?:at|of)|npts *[=:] *(\d{1,9})", prose, re.I)
    only: list[Any] = [
        each.pop() if len(each) == 1 else None for each in (dts, found, {int(a or b) for a, b in counted})
    ]
    return Channel("", np.zeros(0), only[0], only[1]), only[2]


def _data(grid: Grid) -> list[Row]:
    """The rows of accelerations, which end where a comment announces velocities or displacements."""
    rows = grid.rows[grid.start :]
    prose = "\n".join(grid.lines[: rows[0].line - 1])
    other = r"\b(velocity|displacement) (time|data|record)|units? of [cm]?m(/s(ec)?)?\s*$"
    if re.search(other, prose, re.I | re.M) and not re.search(r"\bacc(el|eleration)?s?\b", prose, re.I):
        raise ModelError(f"The lines above line {rows[0].line} say that it holds no accelerations. Use another file.")
    for before, after in itertools.pairwise(rows):
        for number in range(before.line + 1, after.line):
            if re.search("veloc|displ", grid.lines[number - 1], re.I):
                return [row for row in rows if row.line < number]
            if re.search(r"\w", grid.lines[number - 1]):
                raise ModelError(
                    f"line {number} is a comment among the data, which may start another record. Remove it."
                )
    require_whole([row.cells[-1] for row in rows[-9:]], grid.lines)
    return rows


def _wrapped(grid: Grid, rows: list[Row], titles: Sequence[str], count: int | None) -> bool:
    """Whether the file shows that it is one record with several values to a line."""
    width, total = len(rows[0].cells), sum(len(row.cells) for row in rows)
    if width == 1 or any(map(_unit, titles)) or len(rows) == 1:
        return len(rows) == 1
    table = grid.matrix(rows[:-1])
    if _rises(table[:, 0]) or len(table) < 2:
        return False
    if count is not None:
        return abs(total - count) < abs(len(rows) - count)
    # A short last line ends such a record, or else channels that were cut; those run smoothly down the columns.
    smooth_down = np.abs(np.diff(table, axis=0)).mean() < 0.7 * np.abs(np.diff(table.ravel())).mean()
    return len(rows[-1].cells) < width and not titles and not smooth_down


def text_channels(text: str, reading: Reading) -> tuple[str, list[Channel]]:
    grid = Grid.of(text)
    rows = _data(grid)
    stated, count = _stated("\n".join(grid.lines[: rows[0].line - 1][-200:]))
    if len(rows) > 3 and len(rows[0].cells) == 2 and rows[0].cells[0] == str(len(rows) - 1):  # a count and a step
        stated, rows = stated._replace(dt=float(grid.numbers(rows[:1])[1])), rows[1:]
    titles = grid.titles(rows[0].line, max(len(row.cells) for row in rows[:9]), wider=grid.delimiter != " ")
    # Columns of text, such as a station's name, and empty ones hold no record.
    idle = [i for i in range(len(rows[0].cells)) if not any(is_number("".join(r.cells[i : i + 1])) for r in rows)]
    if idle:
        rows = [Row(line, [cell for i, cell in enumerate(cells) if i not in idle]) for line, cells in rows]
    width = len(rows[0].cells)
    titles = [title for i, title in enumerate(titles) if i not in idle][:width] or grid.titles(rows[0].line, width)
    titles = titles if len(titles) == width and all(titles[1:]) else grid.titles(rows[0].line, width)
    if reading.layout == "rows" or (reading.layout is None and _wrapped(grid, rows, titles, count)):
        grid.matrix(rows[:-1] or rows)
        name, channels = "text, several values to a line", [stated._replace(values=grid.numbers(rows))]
    else:
        name = f"text, {width} column{'s' * (width > 1)}"
        channels = _channels(grid.matrix(rows), titles, [row.line for row in rows], stated, reading)
    held, notes = len(channels[0].values), []
    if count and held != count and not reading.resample:
        if held < count:
            raise ModelError(
                f"The data end at line {rows[-1].line} after {held} of its {count} points. It is cut short."
            )
        notes.append(f"It states {count} points and holds {held}; all are used.")
    if width == 1 and channels[0].values[0] in (reading.dt, held - 1):
        notes.append(f"Its first value, {rows[0].cells[0]}, is taken as a sample, but may be a step or a count.")
    return name, [channel._replace(notes=(*channel.notes, *notes)) for channel in channels]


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
