"""What was read from a record file."""

from tmdctl.display.parts import Part
from tmdctl.display.sheets import Sheet
from tmdctl.errors import ModelError, concerning
from tmdctl.model.devices import GRAVITY
from tmdctl.readers.disk import as_path
from tmdctl.readers.records.channel import Channel
from tmdctl.readers.records.peer_summary import is_summary
from tmdctl.readers.records.record_file import RecordFile, RecordOptions, in_si

_COLUMNS = [
    "channel",
    "name",
    "direction",
    "unit in file",
    "step (s)",
    "samples",
    "length (s)",
    "peak (m/s2)",
    "peak (g)",
]
_LABEL_COLUMNS = 4


def record_part(path: str, options: RecordOptions) -> Part:
    """Every channel, or the one that is asked for."""
    with concerning(path):
        if is_summary(as_path(path)):
            raise ModelError("This is a list of records. Name one of them, or give the list to run with --record.")
        file = RecordFile.read(path, options)
        records = [
            (number, channel, in_si(channel, f"channel {number}", options)) for number, channel in _shown(file).items()
        ]
    part = Part(file.path.name, {"format": file.format, "channels": []})
    rows = []
    for number, channel, record in records:
        unit = channel.unit or options.unit
        samples = len(record.values)
        labels = (number, channel.name, channel.direction or "", unit)
        rows.append((*labels, f"{record.dt:g}", samples, record.duration, record.pga, record.pga / GRAVITY))
        part.data["channels"].append(
            {
                "channel": number,
                "name": channel.name,
                "direction": channel.direction,
                "unit": unit,
                "dt": record.dt,
                "samples": samples,
                "duration": record.duration,
                "peak": record.pga,
            }
        )
        part.warnings += record.warnings
    part.sheets = [Sheet(f"Format: {file.format}", _COLUMNS, rows, _LABEL_COLUMNS)]
    part.data["warnings"] = part.warnings
    return part


def _shown(file: RecordFile) -> dict[int, Channel]:
    """By number. Where the layout is open, choosing a channel asks the user for it."""
    options = file.options
    if options.channel is not None or (file.may_run_along_rows and not options.layout):
        return {options.channel or 1: file.chosen()}
    return dict(enumerate(file.channels, 1))
