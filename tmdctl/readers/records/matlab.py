"""Records in the arrays of a MATLAB file."""

import re
from dataclasses import replace

import numpy as np

from tmdctl.errors import ModelError
from tmdctl.numerics.plant import Array
from tmdctl.readers.matrices import matlab_arrays
from tmdctl.readers.records import directions
from tmdctl.readers.records.channel import Channel, Reading
from tmdctl.readers.records.clock import names_time, rises, seconds_in
from tmdctl.readers.records.columns import names_other_motion, table_channels
from tmdctl.readers.records.prose import Stated

_FAR = 10  # usual steps; no lost sample leaves so long a gap


def matlab_channels(content: bytes, reading: Reading) -> list[Channel]:
    arrays = _finite_arrays(content)
    dt = _stated_step(arrays)
    tables = {name: _upright(array) for name, array in arrays.items() if array.size > 1}
    clocks = {
        name: table * seconds_in(name.lower())
        for name, table in tables.items()
        if names_time(name.lower()) and table.shape[1] == 1
    }
    names = [name for name in tables if name not in clocks and not names_other_motion(name.lower())]
    if not names:
        raise ModelError("It holds no array of accelerations. Save one as a plain variable, outside any struct.")
    channels = []
    for name, direction in zip(names, directions.in_titles(names), strict=True):
        table, notes = _without_padding(_with_clock(tables[name], list(clocks.values())))
        for channel in table_channels(table, [], None, Stated(dt=dt, direction=direction), reading):
            channels.append(replace(channel, name=f"{name}, {channel.name}", notes=(*notes, *channel.notes)))
    return channels


def _finite_arrays(content: bytes) -> dict[str, Array]:
    arrays = {}
    for name, array in matlab_arrays(content).items():
        if isinstance(array, np.ndarray) and array.ndim == 2:
            flawed = ~np.isfinite(array.T)
            if flawed.any():
                raise ModelError(f"{name} has a value that is not finite, at element {flawed.argmax() + 1}.")
            arrays[name] = array.astype(float)
    return arrays


def _stated_step(arrays: dict[str, Array]) -> float | None:
    for name, array in arrays.items():
        if array.size == 1 and re.fullmatch("dt(_?m?s(ec)?)?", name.lower()):
            return float(array.item()) * seconds_in(name.lower())
    return None


def _upright(array: Array) -> Array:
    """With a row for each instant."""
    return array.T if len(array) < array.shape[1] else array


def _with_clock(table: Array, clocks: list[Array]) -> Array:
    if clocks and len(clocks[0]) == len(table):
        return np.hstack([clocks[0], table])
    return table


def _without_padding(table: Array) -> tuple[Array, tuple[str, ...]]:
    """Simulink's From File block extrapolates, so files for it end in one far sample at rest."""
    time = table[:, 0]
    if table.shape[1] > 1 and rises(time):
        steps = np.diff(time)
        if steps[-1] > _FAR * np.median(steps) and not table[-1, 1:].any():
            return table[:-1], (f"Its last sample, a zero at {time[-1]:g} s, is padding and is left out.",)
    return table, ()
