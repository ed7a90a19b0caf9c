"""What was read from a record file."""

from typing import Any

from tmdctl.display.sheets import Sheet
from tmdctl.errors import concerning
from tmdctl.files.columns import Reading
from tmdctl.files.records import channels_of, in_si, located, record_from
from tmdctl.loads.records import GRAVITY
from tmdctl.report.parts import Part


def record_part(path: str, **options: Any) -> Part:
    """Every channel, or the one that is asked for."""
    with concerning(path):
        file, chosen = located(path), options["channel"]
        kind, channels = channels_of(file, Reading(options["layout"], options["resample"], options["dt"]))
    # Columns without time may as well be one record with several values to a line; the reader asks which.
    if chosen is not None or (kind.startswith("text") and channels[0].dt is None and not options["layout"]):
        record_from(path, **options)
    part, rows = Part(file.name, {"format": kind, "channels": []}), []
    for number, channel in enumerate(channels, 1):
        if chosen in (None, number):
            with concerning(path):
                record = in_si(channel, f"channel {number}", options["unit"], options["dt"], "ground_x")
            unit, count = channel.unit or options["unit"], len(record.values)
            rows.append(
                (number, channel.name, unit, f"{record.dt:g}", count, record.duration, record.pga, record.pga / GRAVITY)
            )
            keys = "channel", "name", "unit", "dt", "samples", "duration", "peak"
            part.data["channels"].append(dict(zip(keys, rows[-1], strict=False)) | {"dt": record.dt})
            part.warnings += record.warnings
    columns = ["channel", "name", "unit in file", "step (s)", "samples", "length (s)", "peak (m/s2)", "peak (g)"]
    part.sheets, part.data["warnings"] = [Sheet(f"Format: {kind}", columns, rows, 3)], part.warnings
    return part
