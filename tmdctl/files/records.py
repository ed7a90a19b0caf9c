"""Record files of any format, recognised by their content."""

import warnings
from pathlib import Path
from typing import Annotated, Any

import numpy as np

from tmdctl.errors import ModelError, concerning
from tmdctl.files import formats, units
from tmdctl.files.columns import Reading, matlab_channels, text_channels
from tmdctl.files.disk import PathLike, as_path, decoded, read_bytes
from tmdctl.files.formats import Channel
from tmdctl.files.matrices import is_matlab
from tmdctl.files.shipped import shipped
from tmdctl.loads.records import GRAVITY, Record
from tmdctl.model import validation as v

_BELIEVABLE = 0.01, 4.5 * GRAVITY  # m/s2; the largest on record is 4.1 g

Layout = Annotated[str, v.Checked(v.choice("columns", "rows"))]


def located(path: PathLike) -> Path:
    """A file, or else the shipped record of that name."""
    return shipped(as_path(path), ".csv")


def channels_of(path: Path, reading: Reading) -> tuple[str, list[Channel]]:
    """The name of the format, and the acceleration channels."""
    content = read_bytes(path)
    if is_matlab(content):
        return "MATLAB", matlab_channels(content, reading)
    text = decoded(content)
    return formats.recognised(text) or text_channels(text, reading)


def in_si(channel: Channel, name: str, unit: str | None, dt: float | None, input: str) -> Record:
    """What the file states is used, and the user gives the rest. Where both speak, they must agree."""
    known = units.ACCELERATION if input.startswith("ground") else units.TORQUE if "_t_" in input[:8] else units.FORCE
    choices = ", ".join(known).replace("kn", "kN").replace("mn", "MN").replace("n,", "N,").replace("nm", "Nm")
    unit = unit and units.canonical(unit)
    if unit and channel.unit and unit != channel.unit:
        raise ModelError(f"It states its unit as {channel.unit}, and not {unit}. Leave unit out.")
    if dt and channel.dt is not None and abs(dt - channel.dt) > 1e-4 * dt:
        raise ModelError(f"It has a step of {channel.dt:g} s, and not {dt:g}. Leave dt out.")
    unit, dt = unit or channel.unit, dt if channel.dt is None else channel.dt
    missing = ["no time step. Pass dt=, in seconds."] * (dt is None) + [f"no unit. Pass unit=, one of {choices}."] * (
        not unit
    )
    if dt is None or not unit:
        raise ModelError(" ".join(f"It states {what}" for what in missing))
    if unit not in known:
        raise ModelError(f"The unit is {unit!r}, but {input} takes one of {choices}.")
    values, notes = channel.values * known[unit], list(channel.notes)
    peak = float(np.abs(values).max(initial=0.0))
    least = _BELIEVABLE[0] / (10 if channel.unit else 1)  # agencies also publish very weak motion
    if known is units.ACCELERATION and not least <= peak <= _BELIEVABLE[1]:
        notes.append(f"Its peak, {peak / GRAVITY:.3g} g, is not believable as a strong ground motion. Check the unit.")
    if known is units.ACCELERATION and dt > 0.1:
        notes.append(f"Its step, {dt:g} s, is not believable for a ground motion. Check that time is in seconds.")
    return Record(dt=dt, values=values, input=input, name=name, warnings=tuple(f"{name}: {note}" for note in notes))


@v.validated
def record_from(
    path: Any,
    *,
    unit: v.Text | None = None,
    dt: v.Positive | None = None,
    channel: v.Count | None = None,
    input: v.Text = "ground_x",
    layout: Layout | None = None,
    resample: v.Flag = False,
) -> Record:
    with concerning(path):
        file = located(path)
        kind, channels = channels_of(file, Reading(layout or ("columns" if (channel or 1) > 1 else None), resample, dt))
        if (channel is None and len(channels) > 1) or (channel or 1) > len(channels):
            names = "; ".join(f"{number}: {each.name}" for number, each in enumerate(channels[:12], 1))
            wrapped = ' If it is one record with several values to a line, pass layout="rows".'
            raise ModelError(
                f"It has {len(channels)} channel{'s' * (len(channels) > 1)} ({names}). Pass channel=, counting from 1."
                + wrapped * (kind.startswith("text") and channels[0].dt is None)
            )
        name = file.name if len(channels) == 1 else f"{file.name}, channel {channel}"
        return in_si(channels[(channel or 1) - 1], name, unit, dt, input)


def read_record(
    path: PathLike,
    *,
    unit: str | None = None,
    dt: float | None = None,
    channel: int | None = None,
    input: str = "ground_x",
    layout: str | None = None,
    resample: bool = False,
) -> Record:
    """An accelerogram or a force history, in SI. ``"el-centro-1940"`` names the shipped record.

    The format is told from the content: PEER AT2, CSMIP V2, USGS SMC, COSMOS, K-NET and KiK-net, ESM, ITACA,
    GeoNet V2A, MATLAB, text or CSV. Doubts are in the record's ``warnings``; one about its size is also raised as one.

    Parameters
    ----------
    unit, dt
        Such as ``"g"`` or ``"cm/s2"``, and seconds. Needed where the file does not state them.
    channel
        Counting from 1 in the file's order. Needed where it has several.
    layout
        ``"rows"`` for one record with several values to a line, or ``"columns"``, where the file leaves that open.
    resample
        Interpolate an uneven time column, to ``dt`` or else to its usual step.
    """
    record = record_from(path, unit=unit, dt=dt, channel=channel, input=input, layout=layout, resample=resample)
    for note in record.warnings:
        if "believable" in note:
            warnings.warn(note, stacklevel=2)
    return record
