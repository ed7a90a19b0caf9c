"""A record's time column: its unit, and the even step of which its stamps are a rounding."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tmdctl.errors import ModelError
from tmdctl.model.limits import within
from tmdctl.numerics.plant import Array
from tmdctl.readers import units
from tmdctl.readers.records.channel import Reading

_TIME_WORDS = "t|times?|zeit|temps|tempo|tiempo"
_MILLISECONDS = "ms|msecs?|millis|millisec(?:ond)?s?"
_OTHER_UNITS = "us|usec|micros|microseconds|ns|min|minutes"

_MOSTLY = 0.9  # the share of steps that do not fall, in a time column with a few flaws
_COARSELY = 0.4  # the share of steps that rise, where stamps are rounded to twice the step
_ODD_STEP = 0.25  # of the usual step: more than a logger's jitter
_LOST_SAMPLE = 0.75  # of the step: nearly a whole one too long
_FEW_ODD_STEPS = 0.05  # rounding makes more than this share of odd steps
_FEW_STEPS = 30  # too few for such a share to mean anything
_DRIFT = 0.01  # of the usual step: how far the steps of a drifting clock differ
_SINGLE_PRECISION = 2e-7  # relative
_FINEST_ROUNDING = 1e-3  # of the step; less than this changes no response


class Sampled(NamedTuple):
    table: Array
    dt: float
    notes: tuple[str, ...]


def names_time(name: str) -> bool:
    suffix = f"_?(?:in_)?(?:s|sec|seconds|{_MILLISECONDS})|_(?:{_OTHER_UNITS})"
    return name != "ts" and re.fullmatch(f"sec|seconds?|(?:{_TIME_WORDS})(?:{suffix})?", name) is not None


def seconds_in(name: str, unit: str | None = None) -> float:
    """The length of a time's unit, which is stated in brackets, or ends its name, or else is the second."""
    if unit is None:
        suffix = re.search(rf"(?:_|^(?:{_TIME_WORDS}|dt|timestamp))({_MILLISECONDS}|{_OTHER_UNITS})$", name)
        unit = suffix[1] if suffix else "s"
    if re.fullmatch(_MILLISECONDS, unit):
        unit = "ms"
    if unit not in units.TIME:
        raise ModelError(f"The time is in {unit!r}. Give it in s or ms.")
    return units.TIME[unit]


def rises(column: Array) -> bool:
    """Whether it could be time."""
    steps = np.diff(column)
    return len(steps) > 0 and bool((steps >= 0).mean() > _MOSTLY and (steps > 0).mean() > _COARSELY)


def evenly_sampled(time: Array, table: Array, lines: Sequence[int] | None, reading: Reading) -> Sampled:
    """The table at an even step: as it stands, or interpolated if the user asks for that."""
    if len(time) < 2:
        raise ModelError("It holds fewer than two samples.")
    if not reading.resample or (np.diff(time) <= 0).any():
        return Sampled(table, *_step_of(time, lines))
    dt = reading.dt or float(f"{np.median(np.diff(time)):.6g}")
    steps = (time[-1] - time[0]) / dt
    within(steps, "samples", "Give a longer dt.")
    even = time[0] + dt * np.arange(int(steps + 1e-6) + 1)
    return Sampled(np.column_stack([np.interp(even, time, column) for column in table.T]), dt, ())


def _step_of(time: Array, lines: Sequence[int] | None) -> tuple[float, tuple[str, ...]]:
    """The even step, with a note if the stamps drift from it. Raises if there is none."""
    steps = np.diff(time)
    count = len(steps)
    dt = float(time[-1] - time[0]) / count
    usual = float(np.median(steps))
    stray = float(np.abs(time - time[0] - dt * np.arange(count + 1)).max())
    deviations = np.abs(steps - usual)
    odd = deviations > _ODD_STEP * usual
    # One step of twice the length is a lost sample, however coarse the stamps; rounding makes many.
    has_gap = (np.abs(steps - dt) > _LOST_SAMPLE * dt).any()
    lost_a_sample = has_gap and (odd.mean() < _FEW_ODD_STEPS or count < _FEW_STEPS)
    rounded = stray <= _resolution(time, dt) and not lost_a_sample
    drifts = not odd.any() and stray < dt / 2 and np.quantile(deviations, 0.99) < _DRIFT * usual
    if dt <= 0 or not (rounded or drifts):
        worst = odd.argmax() if odd.any() else deviations.argmax()
        raise _uneven(time, int(worst) + 1, lines)
    dt = _simplest(dt, tolerance=2 * stray / count + 1e-11 * dt)
    if rounded:
        return dt, ()
    return dt, (f"Its time stamps stray by up to {stray:.2g} s from an even step of {dt:g} s.",)


def _resolution(time: Array, dt: float) -> float:
    """How far rounding may have moved a stamp. The last stamps show the decimals, since they have the fewest."""
    shifted = (time[-50:, None] - np.floor(time[0])) * 10.0 ** np.arange(10)
    whole = (np.abs(shifted - np.round(shifted)) < 1e-3).all(axis=0)
    last_decimal = 10.0 ** -int(whole.argmax()) if whole.any() else 0.0
    single_precision = min(_SINGLE_PRECISION * float(np.abs(time).max()), 0.1 * dt)
    return max(last_decimal, single_precision, _FINEST_ROUNDING * dt)


def _simplest(dt: float, tolerance: float) -> float:
    """A step of few digits, or one of a whole rate, if the stamps allow it."""
    few_digits = [float(f"{dt:.{digits}g}") for digits in (1, 2, 3)]
    whole_rate = 1 / max(round(1 / dt), 1)
    candidates = [*few_digits, whole_rate, float(f"{dt:.12g}")]
    return next(step for step in candidates if abs(step - dt) <= tolerance)


def _uneven(time: Array, at: int, lines: Sequence[int] | None) -> ModelError:
    steps = np.diff(time)
    place = f"line {lines[at]}" if lines else f"sample {at + 1}"
    cure = "Pass resample=True to interpolate to an even step." if steps.min() > 0 else "Time must rise; mend it."
    return ModelError(
        f"The time column is uneven at {place}: it goes from {time[at - 1]:g} to {time[at]:g}, "
        f"where the usual step is {np.median(steps):g}. {cure}"
    )
