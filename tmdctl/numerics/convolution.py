"""The peaks of many records by convolution, with their derivatives from the peaks' own times.

A fast transform in single precision finds when each peak occurs. The peak itself is then one product of the record with
the response to a pulse, and so are its derivatives, since at a peak the time's own shift does not matter.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.linalg import expm

from tmdctl.numerics.plant import Array, Plant, is_stepped, nominal

_CRESTS = 2  # of a history, whose tops are compared
_LENGTH_RATIO = 1.6  # records within this of each other are padded to one length


def resampled(u: Array, dt: float, new_dt: float) -> Array:
    """Columns that act like ``u`` at low frequency, when both are linear between their samples."""
    parts = int(np.ceil(new_dt / dt - 1e-6))
    count = int((len(u) - 1) * dt / new_dt) + 1
    fine = np.arange(-2 * parts + 1, (count + 1) * parts) * new_dt / parts
    hat = np.convolve(np.ones(parts), np.ones(parts)) / parts**2
    # The hat, and the straight lines between the new samples, each lose a twelfth of the second difference.
    lost = (1 - (dt / new_dt) ** 2) / 6 if parts > 1 else 0.0
    columns = []
    for column in u.T:
        averaged = np.convolve(np.interp(fine, dt * np.arange(len(u)), column, 0.0, 0.0), hat, "valid")[::parts]
        columns.append(np.convolve(averaged, [-lost, 1 + 2 * lost, -lost], "valid"))
    return np.column_stack(columns)


def pulse_response(plant: Plant, dt: float, count: int) -> Array:
    """To one unit sample between zeros. Indexed by output, input and time, behind any steps."""
    A, B, C, D = plant
    n, m = B.shape[-2:]
    size = np.maximum(np.abs(nominal(B)).max(axis=0) * dt, 1e-200)
    generator = np.zeros((*A.shape[:-2], n + 2 * m, n + 2 * m), A.dtype)
    generator[..., :n, :n], generator[..., :n, n : n + m] = A * dt, B * (dt / size)
    generator[..., n : n + m, n + m :] = np.eye(m)
    step = expm(generator)
    Phi, held, ramp = step[..., :n, :n], step[..., :n, n : n + m] * size, step[..., :n, n + m :] * size

    # The response after i + j steps is (C Phi**i) (Phi**j x), and each factor comes by doubling.
    states, seen, power = Phi @ ramp + held - ramp, C, Phi
    while (states.shape[-1] // m) ** 2 < count:
        states, power = np.concatenate([states, power @ states], axis=-1), power @ power
    inner = states.shape[-1] // m
    while seen.shape[-2] // C.shape[-2] * inner < count:
        seen, power = np.concatenate([seen, seen @ power], axis=-2), power @ power
    table = (seen @ states).reshape(*A.shape[:-2], -1, C.shape[-2], inner, m)
    later = np.moveaxis(table, (-4, -2), (-2, -1)).reshape(*D.shape, -1)
    return np.concatenate([(C @ ramp + D)[..., None], later[..., : count - 1]], axis=-1)


class _Group(NamedTuple):
    """Records of a like length."""

    rows: Array
    counted: Array  # by record and time: 1 within its own length, and 0 in the padding
    spectra: Array  # by input, record and frequency
    pasts: Array  # by input, record, time and lag; a view
    size: int  # of the transform


class Convolver:
    """Records with one step and the same inputs, each with a row for each sample."""

    def __init__(self, records: Sequence[Array], dt: float) -> None:
        self._dt, self._count = dt, len(records)
        lengths = np.array([len(u) for u in records])
        classes = np.floor(np.log(lengths.max() / lengths) / np.log(_LENGTH_RATIO))
        self._groups = [self._group(records, np.flatnonzero(classes == each)) for each in np.unique(classes)]

    @staticmethod
    def _group(records: Sequence[Array], rows: Array) -> _Group:
        lengths = np.array([len(records[row]) for row in rows])
        length = lengths.max()
        padded = np.zeros((records[0].shape[1], len(rows), 2 * length + 1))
        for index, row in enumerate(rows):
            padded[:, index, length : length + lengths[index]] = records[row].T
        size = fft.next_fast_len(2 * length, real=True)
        own = padded[..., length:]
        spectra = fft.rfft((own / (np.abs(own).max(axis=(0, 2), keepdims=True) + 1e-300)).astype(np.float32), size)
        counted = (np.arange(length) < lengths[:, None]).astype(np.float32)
        return _Group(rows, counted, spectra, sliding_window_view(padded, length + 2, axis=-1), size)

    def peaks(self, plant: Plant) -> Array:
        """Indexed by record and output, behind any steps."""
        pulses = pulse_response(plant, self._dt, self._groups[0].counted.shape[1])
        peaks = np.zeros((*pulses.shape[:-3], self._count, pulses.shape[-3]), pulses.dtype)
        for group in self._groups:
            for output in range(pulses.shape[-3]):
                pulse = pulses[..., output, :, : group.counted.shape[1]]
                peaks[..., group.rows, output] = _top(_around(group, pulse, _peak_times(group, nominal(pulse))))
        return peaks


def _peak_times(group: _Group, pulse: Array) -> Array:
    gains = fft.rfft((pulse / (np.abs(pulse).max() + 1e-300)).astype(np.float32), group.size)
    spectrum = sum(spectra * gain for spectra, gain in zip(group.spectra, gains, strict=True))
    history = np.abs(fft.irfft(spectrum, group.size, overwrite_x=True)[:, : pulse.shape[-1]])
    history *= group.counted
    # The highest sample need not lie on the highest crest.
    records, times, tops = np.arange(len(history))[:, None], [], []
    for _ in range(_CRESTS):
        time = history.argmax(axis=1)
        around = (time[:, None] + [-1, 0, 1]).clip(0, history.shape[1] - 1)
        times.append(time)
        three = history[records, around].T
        tops.append(_top(three) if len(times) == 1 else np.where(three.all(axis=0), _top(three), 0.0))
        history[records, around] = 0.0
    return np.asarray(np.choose(np.argmax(tops, axis=0), times))


def _around(group: _Group, pulse: Array, times: Array) -> Array:
    """The output before, at and after those times. Indexed by those three, any steps, and record."""
    parts = np.concatenate([nominal(pulse)[None], pulse.imag]) if is_stepped(pulse) else pulse[None]
    length = pulse.shape[-1]
    shifted = np.zeros((3, *parts.shape[:-1], length + 2))
    for shift in range(3):
        shifted[shift, ..., shift : shift + length] = parts[..., ::-1]
    pasts = group.pasts[:, np.arange(len(times)), times]
    found = sum(shifted[:, :, index].reshape(-1, length + 2) @ past.T for index, past in enumerate(pasts))
    found = np.reshape(found, (3, len(parts), -1))
    return np.asarray(found[:, :1] + 1j * found[:, 1:] if is_stepped(pulse) else found[:, 0])


def _top(three: Array) -> Array:
    """The magnitude at the top of the parabola through them, or of the middle one at a record's end."""
    before, at, after = three * np.sign(three[1].real)
    bend = 2 * at - before - after
    is_a_top = (at.real >= before.real) & (at.real >= after.real) & (bend.real > 0)
    return np.asarray(at + is_a_top * (after - before) ** 2 / (8 * np.where(is_a_top, bend, 1.0)))
