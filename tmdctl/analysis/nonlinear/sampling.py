"""Statistics under a spectrum from one long seeded sample, where linearisation is unsafe."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.fft import next_fast_len

from tmdctl.analysis.nonlinear.stepping import Rig
from tmdctl.analysis.solver import Power
from tmdctl.loads.excitation import SpectralCase
from tmdctl.loads.samples import Samples
from tmdctl.loads.sampling import long_sample
from tmdctl.model.assembly import Assembly, Names
from tmdctl.model.controller import starter_of
from tmdctl.model.span import Aero
from tmdctl.numerics.memory import Recent
from tmdctl.numerics.plant import Array

_SEED = 0
_PERIODS = 8000  # of the first mode: rms values then scatter by about 1 %, and those of a mostly stuck damper by 3 %
_MOST_STEPS, _MOST_PYTHON_CALLS, _MOST_NUMBERS = 1_000_000, 60_000, 10_000_000
_FEWEST_WINDOWS, _MOST_WINDOWS = 4, 400
_IN_THE_FIRST_PERIOD, _IN_THE_LAST = 40, 5  # samples of the load
_STEPS = 32  # in the shortest period of a damper, at least
_OF_ONE_WINDOW = 0.15  # the scatter that is usual of a single peak
_NOTHING = 1e-7
_HIGHEST_MODE = 15  # times the first: a mode above it is not driven
_WARM_UP = 150  # periods
_KEPT = 3  # samples for each structure


@dataclass(frozen=True, eq=False)
class Sampled:
    """Arrays by output. The sample is cut into windows of the load's duration, each with its own peak."""

    assembly: Assembly
    case: SpectralCase
    outputs: Names
    aero: Aero | None

    @cached_property
    def _samples(self) -> Samples:
        """The same for all dampers and detunings, so that a figure is a smooth function of those."""
        (first, *others), host = self.case.parts, self.assembly.host
        if first.record and not others:
            return self._with_noise(first.record(self.assembly))
        f, controller = host.frequency / host.factor, self.assembly.controller
        dt = 1 / max(_IN_THE_FIRST_PERIOD * f.min(), _IN_THE_LAST * min(f.max(), _HIGHEST_MODE * f.min()))
        parts, length = self.case.excitations(self.assembly), _PERIODS / f.min()
        if controller and (period := controller.period):
            dt = period / math.ceil(period / dt) if dt < period or self._noise else period * (dt // period)
            length = min(length, period * (_MOST_PYTHON_CALLS if starter_of(controller) else _MOST_STEPS))
        length = min(length, dt * _MOST_STEPS, dt * _MOST_NUMBERS / sum(len(part.inputs) for part in parts))
        windows = np.clip(length // self.case.duration, _FEWEST_WINDOWS, _MOST_WINDOWS)
        count = next_fast_len(int(windows * self.case.duration / dt) + 1, real=True)
        key = self.case, round(dt, 12), count, self.case.resonant and host.factor
        kept = host.remembered("long samples", lambda: Recent(_KEPT))
        return self._with_noise(kept.remembered(key, lambda: long_sample(parts, count, dt, _SEED)))

    @property
    def _noise(self) -> dict[str, float]:
        levels = self.assembly.controller.noise if self.assembly.controller else {}
        return {name: level for name, level in levels.items() if level}

    def _with_noise(self, samples: Samples) -> Samples:
        return samples.with_noise(self._noise, self.assembly.period, _SEED + 1) if self._noise else samples

    @cached_property
    def _rig(self) -> Rig:
        return Rig(self.assembly, self._samples.inputs, self.outputs, self.aero)

    def _run(self, *, keeps_history: bool = False) -> "_Windows":
        rig, samples = self._rig, self._samples
        count = len(samples.values) - 1
        lead = min(int(_WARM_UP * rig.longest_period / samples.dt), count)
        samples = samples._replace(values=np.vstack([samples.values[-lead - 1 : -1], samples.values]))
        window = min(round(self.case.duration / samples.dt), count)
        ends = lead + window * np.arange(1, count // window + 1)
        history = np.zeros((len(samples.values) * keeps_history, len(rig.rows.names)))
        with rig.explaining():
            run = rig.run(samples, rig.first_step(samples.dt, _STEPS))
            run.until(lead, history)
            first, tallies = run.step, [run.until(float(end), history) for end in ends]
        highest, lowest, sums, squares, counted, products = np.array([each[:-1] for each in tallies]).swapaxes(0, 1)
        variances = squares / window - (sums.mean(axis=0) / window) ** 2
        return _Windows(
            peaks=rig.rows.largest(np.maximum(highest, -lowest))[:, : len(self.outputs)],
            variances=rig.rows.summed(variances)[:, : len(self.outputs)],
            mean=rig.rows.magnitude(sums.mean(axis=0) / window)[: len(self.outputs)],
            product=products.sum(axis=0) / (run.step - first),
            shares=rig.shares(counted.sum(axis=0), run.step - first),
            history=history[lead : ends[-1], : len(self.outputs)],
        )

    @cached_property
    def _windows(self) -> "_Windows":
        return self._run()

    @property
    def count(self) -> int:
        return len(self._windows.peaks)

    @property
    def peak(self) -> Array:
        return np.asarray(self._windows.peaks.mean(axis=0))

    @property
    def rms(self) -> Array:
        return np.asarray(np.sqrt(self._windows.variances.mean(axis=0).clip(0)))

    @property
    def mean(self) -> Array:
        return self._windows.mean

    @property
    def shares(self) -> dict[str, float]:
        return self._windows.shares

    @property
    def standard_error(self) -> Array:
        """As a share: the larger of that of the peak and that of the rms. A record of one window has none to give."""
        peaks, variances = self._windows[:2]
        if self.count < 2:
            return np.full(len(self.outputs), _OF_ONE_WINDOW)
        of_peak, of_variance = (
            each.std(axis=0, ddof=1) / (np.abs(each.mean(axis=0)) + _NOTHING) for each in (peaks, variances)
        )
        return np.asarray(np.maximum(of_peak, of_variance / 2) / np.sqrt(self.count))

    def power(self) -> Power:
        """Of its two outputs, a force and a velocity."""
        found = self._run(keeps_history=True)
        power = found.history.prod(axis=1)
        peaks = [window.max() for window in np.array_split(np.abs(power), len(found.peaks))]
        return Power(float(found.product[1]), float(np.sqrt(np.mean(power**2))), float(np.mean(peaks)))


class _Windows(NamedTuple):
    peaks: Array  # by window and output
    variances: Array
    mean: Array
    product: Array  # its mean, with the first output
    shares: dict[str, float]
    history: Array
