"""The free vibration that follows a record, followed for as long as it can still raise a peak."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from tmdctl.numerics.peaks import Peaks
from tmdctl.numerics.plant import Array, Plant
from tmdctl.numerics.stepping import Stepper

LONGEST_TAIL = 20
"""In periods of the slowest mode."""

ACCURACY = 1.005
"""Peaks are good to this factor, so a rise below it is none."""

_STAGES = (2, 4, 8, 6)  # periods; they add up to LONGEST_TAIL, and most tails are settled by the first
_MOST_SAMPLES = 2_000_000  # in a stage, which only a pole all but at the origin reaches
_SLOW, _GLIMPSES = 2.0, 12  # modes up to that times the slowest are looked at so often in its period
_STILL_LIVELY = 0.5  # of the peak; the bound alone is far too high beside a double pole


class Tails(NamedTuple):
    """By record and output: the largest free vibration found, and whether a larger one may still come."""

    peak: Array
    unfinished: Array


class FreeVibration:
    """No output can pass the sum of its modes' amplitudes."""

    def __init__(self, plant: Plant) -> None:
        poles, shapes = np.linalg.eig(plant.A)
        self._poles, self._shapes = poles, plant.C @ shapes
        self._seen = np.abs(self._shapes)
        try:
            self._into_modes = np.linalg.inv(shapes)
        except np.linalg.LinAlgError:
            self._into_modes = np.linalg.pinv(shapes)
        swinging = poles[poles.imag > 0]
        rates = np.abs(swinging if len(swinging) else poles[poles != 0])
        self.period = 2 * np.pi / rates.min() if len(rates) else 0.0

    def _may_pass(self, states: Array, peak: Array) -> Array:
        bound = np.abs(states @ self._into_modes.T) @ self._seen.T
        return np.asarray((bound > ACCURACY * peak) & (peak > 0))

    @cached_property
    def _slow(self) -> Array:
        return np.asarray(np.abs(self._poles) * self.period < 2 * np.pi * _SLOW)

    @cached_property
    def _slow_motions(self) -> Array:
        """By slow mode and glimpse, over the longest tail."""
        time = self.period * np.arange(0, LONGEST_TAIL, 1 / _GLIMPSES)
        return np.asarray(np.exp(np.outer(self._poles[self._slow], time)))

    def may_pass_soon(self, states: Array, peak: Array) -> Array:
        """By record, within the longest tail. The slow modes are added up in time, which costs far less than steps."""
        doubtful = np.asarray(self._may_pass(states, peak).any(axis=1))
        if doubtful.any() and self.period:
            slow = self._slow
            amplitudes = (states[doubtful] @ self._into_modes.T)[:, None] * self._shapes
            swings = (amplitudes[..., slow] @ self._slow_motions).real
            most = np.abs(swings).max(axis=-1) / np.cos(np.pi * _SLOW / _GLIMPSES)
            doubtful[doubtful] = (most + np.abs(amplitudes[..., ~slow]).sum(axis=-1) > peak[doubtful]).any(axis=1)
        return doubtful

    def follow(self, stepper: Stepper, finder: Peaks, states: Array, so_far: Array) -> Tails:
        """From each record's last state, given its peaks ``so_far``."""
        states = states.copy()
        found, latest = np.zeros_like(so_far), np.zeros_like(so_far)
        doubtful = self._may_pass(states, so_far)
        for periods in _STAGES:
            rows = np.flatnonzero(doubtful.any(axis=1))
            if not len(rows):
                break
            count = int(min(periods * self.period / stepper.dt, _MOST_SAMPLES)) + 2
            silence = np.zeros((count, stepper.plant.B.shape[1]))
            latest[rows], last_blocks = finder([silence] * len(rows), states[rows])
            states[rows] = stepper.beyond(last_blocks)
            found = np.maximum(found, latest)
            doubtful = self._may_pass(states, np.maximum(so_far, found))
        return Tails(found, doubtful & (latest > _STILL_LIVELY * np.maximum(so_far, found)))
