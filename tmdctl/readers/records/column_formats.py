"""Strong-motion formats with a column for each channel: ASA (Mexico), CWA (Taiwan) and AFAD (Turkey)."""

import re
from collections.abc import Sequence

from tmdctl.errors import ModelError
from tmdctl.numerics.plant import Array
from tmdctl.readers.grid import Grid, Row, require_whole, split, to_floats
from tmdctl.readers.records.channel import Channel, Reading
from tmdctl.readers.records.clock import evenly_sampled
from tmdctl.readers.records.headers import REAL, Lines, entry, fields, find, joined, optional_entry
from tmdctl.readers.records.prose import starts_with_number, without_trailer
from tmdctl.readers.units import canonical

_ASA_WIDTH = 10  # the standard fixes the characters to a value
_STEP_TOLERANCE = 0.01  # a step and its rate are each rounded, to three digits at worst
_CWA_LENGTH_ROUNDING = 1.0  # s; the header gives whole seconds


def _first_data_line(lines: Lines, start: int) -> int:
    for index in range(start, len(lines)):
        if starts_with_number(lines[index]):
            return index
    raise ModelError(f"No data follow line {start}. The file is cut short; fetch it again.")


def _table(lines: Lines, start: int, width: int) -> tuple[Array, list[int]]:
    """The rows from a line on, and the number of each one's line."""
    grid = Grid.of("\n".join([""] * start + without_trailer(lines[start:])))
    table = grid.matrix(grid.rows)
    if table.shape[1] != width:
        raise ModelError(f"line {start + 1} has {table.shape[1]} values, but the header names {width}. Mend either.")
    require_whole([row.cells[-1] for row in grid.rows[-9:]], grid.lines)
    return table, [row.line for row in grid.rows]


def _count_notes(held: int, stated: int, last_line: int) -> tuple[str, ...]:
    if held < stated:
        raise ModelError(
            f"The data end at line {last_line} after {held} of the {stated} values that the header states. "
            "The file is cut short; fetch it again."
        )
    if held > stated:
        return (f"It states {stated} points and holds {held}; all are used.",)
    return ()


def afad(lines: Lines) -> list[Channel]:
    count = int(entry(lines, r"^\s*number of data[\s:]*(\d{1,9})", "NUMBER OF DATA"))
    at, step = find(lines, r"^\s*sampling interval[^:]*:\s*(\S+)", "SAMPLING INTERVAL")
    dt = float(to_floats([step[1].replace(",", ".")], [at + 1])[0])
    title_line, _ = find(lines, r"^\s*(?:(?:[nsewud]-?[nsewud]|[ltvz])\b[\s,;]*)+$", "the columns' directions", at)
    titles = re.findall(r"[\w-]+", lines[title_line])
    unit = optional_entry(lines[:title_line], r"pga values\s*\(([^)]+)\)")
    table, line_numbers = _table(lines, _first_data_line(lines, title_line + 1), len(titles))
    notes = _count_notes(len(table), count, line_numbers[-1])
    if optional_entry(lines[:title_line], "(raw) pga"):
        notes += ("It is uncorrected, so it may drift.",)
    station = optional_entry(lines[:title_line], r"^station id\s*:(.*)") or ""
    return [
        Channel(joined(station, title), values, dt, unit and canonical(unit), title, notes)
        for title, values in zip(titles, table.T, strict=True)
    ]


def cwa(lines: Lines, reading: Reading) -> list[Channel]:
    at, sequence = find(lines, r"^\W*data ?sequence\s*:(.*)", "DataSequence")
    start = _first_data_line(lines, at + 1)
    header = lines[:start]
    titles = re.findall(r"(\w[\w-]*)\s*(?:\([-+]\))?", sequence[1])
    table, line_numbers = _table(lines, start, len(titles))
    rate = float(optional_entry(header, rf"sample ?rate[^:]*:\s*({REAL})") or 0)
    dt = 1 / rate if rate else None
    notes: tuple[str, ...] = ()
    if titles[0].lower() == "time":
        samples = evenly_sampled(table[:, 0], table[:, 1:], line_numbers, reading)
        if not reading.resample:
            _require_agreement(samples.dt, rate)
        table, dt, notes = samples
        titles = titles[1:]
    length = float(optional_entry(header, rf"record ?length[^:]*:\s*({REAL})") or 0)
    if dt and len(table) * dt < length - _CWA_LENGTH_ROUNDING:
        notes += (f"It holds {len(table) * dt:g} s of the {length:g} s that it states, so it may be cut short.",)
    unit = optional_entry(header, r"amplitude ?unit\s*:\s*([^\s.,;(]+)")
    station = optional_entry(header, r"station ?code\s*:\s*(\w*)") or ""
    return [
        Channel(joined(station, title), values, dt, unit and canonical(unit), title, notes)
        for title, values in zip(titles, table.T, strict=True)
    ]


def _require_agreement(dt: float, rate: float) -> None:
    if rate and abs(dt * rate - 1) > _STEP_TOLERANCE:
        raise ModelError(f"It has a step of {dt:g} s, but states {rate:g} samples a second. Mend the wrong one.")


def asa(lines: Lines) -> list[Channel]:
    at, _ = find(lines, r"^\s*datos de aceleraci.{1,2}n\s*:?\s*$", "DATOS DE ACELERACION")
    header = lines[:at]
    count = int(entry(header, r"^\s*n.{1,2}mero de canales\s*:\s*([1-9]\d?)", "NUMERO DE CANALES"))
    start = _first_data_line(lines, _asa_titles_end(lines, at))
    columns = _asa_columns(lines, start, count)
    orientations = _asa_orientations(header, lines[at:start], count)
    steps = _asa_numbers(header, "intervalo de muestreo", count)
    rates = _asa_numbers(header, r"vel\S* de muestreo", count)
    lengths = _asa_numbers(header, r"n\S+ total de muestras", count)
    unit = optional_entry(header, r"^\s*unidades de los datos\s*:\s*([^(]+)")
    station = optional_entry(header, r"^\s*clave de la estaci\S+\s*:(.*)") or ""
    channels = []
    for column, direction, dt, rate, length in zip(columns, orientations, steps, rates, lengths, strict=True):
        line_numbers = [row.line for row in column]
        values = to_floats([row.cells[0] for row in column], line_numbers)
        notes = _count_notes(len(values), int(length), max(line_numbers, default=start)) if length else ()
        if dt:
            _require_agreement(dt, rate)
        step = 1 / rate if rate else dt or None  # the rate is exact where the interval is rounded
        name = joined(station, direction or "")
        channels.append(Channel(name, values, step, unit and canonical(unit), direction, notes))
    return channels


def _asa_titles_end(lines: Lines, at: int) -> int:
    """Past the rules that frame the titles, since an orientation such as 90 would pass for data."""
    frame = range(at, min(at + 8, len(lines)))  # two rules and two rows of titles, with room for empty lines
    return 1 + max((index for index in frame if lines[index].lstrip().startswith("---")), default=at)


def _asa_list(header: Lines, key: str) -> list[str]:
    """The entries of ``/a/b/c``, from the line for channels 1 to 6 and then that for 7 to 12."""
    entries: list[str] = []
    for line in header:
        if found := re.match(rf"\s*{key}[^:]*:(.*)", line, re.I):
            listed = found[1].strip().removeprefix("/").rstrip("/ ")
            if listed:
                entries += [cell.strip() for cell in listed.split("/")]
    return entries


def _asa_numbers(header: Lines, key: str, count: int) -> list[float]:
    """One for each channel; zero where there is none."""
    cells = [cell.replace(",", ".") for cell in _asa_list(header, key)]
    if len(cells) == 1:
        cells *= count
    cells += [""] * (count - len(cells))
    return [float(cell) if re.fullmatch(r"\d{0,9}\.\d+|\d{1,9}\.?", cell) else 0.0 for cell in cells[:count]]


def _asa_orientations(header: Lines, titles: Lines, count: int) -> Sequence[str | None]:
    listed = _asa_list(header, "orientaci")[:count]
    rows = [line.split() for line in titles[1:] if not re.search("canal|---", line, re.I)]
    above_columns = next((row for row in rows if len(row) == count), None)
    if len(listed) < count:
        return above_columns or [None] * count
    stated, titled = [each.upper() for each in listed], [each.upper() for each in above_columns or listed]
    if stated != titled and sorted(stated) == sorted(titled):
        raise ModelError(
            f"ORIENTACION lists {', '.join(stated)}, but the columns are titled {', '.join(titled)}. "
            "Mend the wrong one."
        )
    return listed


def _asa_columns(lines: Lines, start: int, count: int) -> list[list[Row]]:
    """Each channel's cells. A channel that ends before the others leaves its field empty."""
    columns: list[list[Row]] = [[] for _ in range(count)]
    ended: dict[int, int] = {}
    data = without_trailer(lines[start:])
    for number, line in enumerate(data, start + 1):
        if not line.strip():
            continue
        cells = _asa_cells(line, number, count)
        for channel, cell in enumerate(cells):
            if not cell:
                ended.setdefault(channel, number)
            elif channel in ended:
                raise ModelError(f"line {ended[channel]} has no value for channel {channel + 1}. Mend it.")
            else:
                columns[channel].append(Row(number, [cell]))
    require_whole([row.cells[0] for row in columns[-1][-9:]], lines[:start] + data)
    return columns


def _asa_cells(line: str, number: int, count: int) -> list[str]:
    cells = split(line, " ")
    if len(cells) == count:
        return cells
    cells = [cell.strip() for cell in fields(line, _ASA_WIDTH)]
    if len(line.rstrip()) % _ASA_WIDTH or len(cells) > count:
        raise ModelError(f"line {number} does not hold the values of {count} channels. It is cut short or altered.")
    return cells + [""] * (count - len(cells))
