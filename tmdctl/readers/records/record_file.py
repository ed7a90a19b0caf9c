"""One record from a file of any format, in SI."""

import warnings
from dataclasses import KW_ONLY, dataclass, replace
from pathlib import Path
from typing import Annotated

import numpy as np

from tmdctl.errors import ModelError, concerning
from tmdctl.loads.records import Record
from tmdctl.model import validation as v
from tmdctl.model.devices import GRAVITY
from tmdctl.model.signatures import plainly_typed
from tmdctl.readers import units
from tmdctl.readers.disk import PathLike, as_path, decoded, read_bytes
from tmdctl.readers.matrices import is_matlab
from tmdctl.readers.records import directions, formats
from tmdctl.readers.records.channel import Channel, Reading
from tmdctl.readers.records.matlab import matlab_channels
from tmdctl.readers.records.text import text_channels
from tmdctl.readers.shipped import shipped

_LARGEST_PEAK = 4.5 * GRAVITY  # the largest on record is 4.1 g
_LEAST_PEAK = 0.01  # m/s2; below it, a unit that the user gave is likely wrong
_LEAST_STATED_PEAK = 0.001  # m/s2; agencies also publish very weak motion
_LONGEST_STEP = 0.1  # s; a longer one holds nothing above 5 Hz
_STEP_TOLERANCE = 1e-4  # relative, between the file's step and the user's
_MOST_LISTED = 12  # channels in a message

_UNBELIEVABLE = "is not believable"
_SIDEWAYS = "is a vertical component"
_SPELLINGS = {"n": "N", "kn": "kN", "mn": "MN", "nm": "Nm", "knm": "kNm", "mnm": "MNm"}

Layout = Annotated[str, v.Checked(v.choice("columns", "rows"))]


@v.spec
class RecordOptions:
    """The keywords of `read_record`, checked."""

    _: KW_ONLY
    unit: v.Text | None = None
    dt: v.Positive | None = None
    channel: v.Count | None = None
    input: v.Text = "ground_x"
    layout: Layout | None = None
    resample: v.Flag = False
    steady: v.Flag = False
    tail: v.Flag = True

    @property
    def drives_the_ground(self) -> bool:
        return self.input.startswith("ground")

    @property
    def reading(self) -> Reading:
        implied_layout = "columns" if (self.channel or 1) > 1 else None
        return Reading(self.layout or implied_layout, self.resample, self.dt)


@dataclass(frozen=True)
class RecordFile:
    """A file's format and acceleration channels, with what the user said about it."""

    path: Path
    format: str
    channels: list[Channel]
    options: RecordOptions

    @staticmethod
    def read(name: PathLike, options: RecordOptions) -> "RecordFile":
        """From a file, or else from the shipped record of that name."""
        path = shipped(as_path(name), ".csv")
        content = read_bytes(path)
        if is_matlab(content):
            return RecordFile(path, "MATLAB", matlab_channels(content, options.reading), options)
        text = decoded(content)
        kind, channels = formats.recognised(text, options.reading) or text_channels(text, options.reading)
        if kind == formats.PEER and channels[0].direction is None:  # its files' names end in the component
            channels = [replace(channels[0], direction=directions.vertical_in_name(path.name))]
        return RecordFile(path, kind, channels, options)

    @property
    def may_run_along_rows(self) -> bool:
        """Columns without time may as well be one record with several values to a line."""
        return self.format.startswith("text") and self.channels[0].dt is None

    def chosen(self) -> Channel:
        """The channel that was asked for, or the only one."""
        number, count = self.options.channel, len(self.channels)
        if number is None and count == 1:
            return self.channels[0]
        if number is not None and number <= count:
            return self.channels[number - 1]
        listed = "; ".join(f"{n}: {channel.label}" for n, channel in enumerate(self.channels[:_MOST_LISTED], 1))
        noun = "channel" if count == 1 else "channels"
        message = f"It has {count} {noun} ({listed}). Pass channel=, counting from 1."
        if self.may_run_along_rows:
            message += ' If it is one record with several values to a line, pass layout="rows".'
        raise ModelError(message)

    def record(self) -> Record:
        """The chosen channel, with a warning if it would run sideways."""
        channel = self.chosen()
        if self.options.drives_the_ground:
            channel = channel.noting(*self._sideways_notes(channel))
        return in_si(channel, self._name(channel), self.options)

    def _name(self, channel: Channel) -> str:
        name, direction = self.path.name, channel.direction
        if len(self.channels) > 1:
            name = f"{name}, channel {self.options.channel}"
        elif direction and self.path.stem.upper().endswith(direction.upper()):
            return name
        return f"{name} ({direction})" if direction else name

    def _sideways_notes(self, channel: Channel) -> list[str]:
        cure = f"but it drives {self.options.input}. Use a horizontal one, unless that input is vertical in the model."
        if channel.vertical:
            return [f"It {_SIDEWAYS} ({channel.direction}), {cure}"]
        if channel.direction is None and directions.vertical_in_name(self.path.name):
            return [f"Its name suggests that it {_SIDEWAYS}, {cure}"]
        return []


def in_si(channel: Channel, name: str, options: RecordOptions) -> Record:
    factors = _unit_factors(options)
    choices = ", ".join(_SPELLINGS.get(unit, unit) for unit in factors)
    unit, dt = _agreed(channel, options)
    if dt is None or not unit:
        missing = []
        if dt is None:
            missing.append("It states no time step. Pass dt=, in seconds.")
        if not unit:
            missing.append(f"It states no unit. Pass unit=, one of {choices}.")
        raise ModelError(" ".join(missing))
    if unit not in factors:
        raise ModelError(f"The unit is {unit!r}, but {options.input} takes one of {choices}.")
    values = channel.values * factors[unit]
    notes = list(channel.notes)
    if options.drives_the_ground and not options.steady:
        notes += _unbelievable(float(np.abs(values).max(initial=0.0)), dt, unit_is_stated=bool(channel.unit))
    named_notes = tuple(f"{name}: {note}" for note in notes)
    return Record(
        dt=dt,
        values=values,
        input=options.input,
        name=name,
        warnings=named_notes,
        steady=options.steady,
        tail=options.tail,
    )


def _unit_factors(options: RecordOptions) -> dict[str, float]:
    if options.drives_the_ground:
        return units.ACCELERATION
    return units.TORQUE if options.input.startswith("force_t_") else units.FORCE


def _agreed(channel: Channel, options: RecordOptions) -> tuple[str | None, float | None]:
    """The unit and the step. What the file states is used, and the user gives the rest; both must agree."""
    unit, dt = options.unit and units.canonical(options.unit), options.dt
    if unit and channel.unit and unit != channel.unit:
        raise ModelError(f"It states its unit as {channel.unit}, and not {unit}. Leave unit out.")
    if dt and channel.dt is not None and abs(dt - channel.dt) > _STEP_TOLERANCE * dt:
        raise ModelError(f"It has a step of {channel.dt:g} s, and not {dt:g}. Leave dt out.")
    return unit or channel.unit, dt if channel.dt is None else channel.dt


def _unbelievable(peak: float, dt: float, unit_is_stated: bool) -> list[str]:
    notes = []
    least = _LEAST_STATED_PEAK if unit_is_stated else _LEAST_PEAK
    if not least <= peak <= _LARGEST_PEAK:
        notes.append(f"Its peak, {peak / GRAVITY:.3g} g, {_UNBELIEVABLE} as a strong ground motion. Check the unit.")
    if dt > _LONGEST_STEP:
        notes.append(f"Its step, {dt:g} s, {_UNBELIEVABLE} for a ground motion. Check that time is in seconds.")
    return notes


@plainly_typed
def read_record(
    path: PathLike,
    *,
    unit: str | None = None,
    dt: float | None = None,
    channel: int | None = None,
    input: str = "ground_x",
    layout: str | None = None,
    resample: bool = False,
    steady: bool = False,
    tail: bool = True,
) -> Record:
    """An accelerogram or a force history, in SI. ``"el-centro-1940"`` names the shipped record.

    The format is told from the content: PEER AT2, CSMIP V2, USGS SMC, COSMOS, K-NET and KiK-net, ESM, ITACA,
    GeoNet V2A, ASA, CWA, AFAD, MATLAB, text or CSV. Doubts are in the record's ``warnings``. One about its size, or
    about a vertical component on a horizontal input, is also raised as a warning.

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
    steady, tail
        As for `Record`.

    Examples
    --------
    >>> record = tmd.read_record("el-centro-1940")
    >>> record.dt, round(record.pga / 9.81, 2)
    (0.02, 0.32)
    """
    options = RecordOptions(
        unit=unit, dt=dt, channel=channel, input=input, layout=layout, resample=resample, steady=steady, tail=tail
    )
    with concerning(path):
        record = RecordFile.read(path, options).record()
    for note in record.warnings:
        if _UNBELIEVABLE in note or _SIDEWAYS in note:
            warnings.warn(note, stacklevel=2)
    return record
