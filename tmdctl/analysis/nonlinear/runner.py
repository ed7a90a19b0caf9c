"""Runs records through the kernel, with the step halved until the peaks settle."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from tmdctl.analysis.audit import Audit, Overrun, overrun_cure
from tmdctl.analysis.nonlinear.linearising import air_at_its_level
from tmdctl.analysis.nonlinear.stepping import Rig, Tape, stuck_warnings
from tmdctl.analysis.runner import Runner
from tmdctl.analysis.solver import Power
from tmdctl.loads.samples import Ending, Samples
from tmdctl.loads.timeline import History, timeline_of
from tmdctl.model.signals import as_motion
from tmdctl.numerics.kernel.machine import Run
from tmdctl.numerics.plant import Array
from tmdctl.numerics.stepping import one_period
from tmdctl.numerics.tails import ACCURACY, LONGEST_TAIL

_MOST_HALVINGS = 5
_NEGLIGIBLE = 2e-7  # in SI: a stuck damper creeps by less
_STRETCH = 2.5  # periods of a tail at a time
_QUIET, _LIVELY = 0.4, 0.8  # a tail's swing over the peak, at which it is left, and at which it may still rise
_WARM_UP, _LONGEST_WARM_UP = 100, 1000  # periods before a steady record
_FORGOTTEN = 6.0  # time constants, which leave 0.25 % of a start


class Outcome(NamedTuple):
    """Of one record at one step, by row."""

    dt: float
    peak: Array
    rms: Array
    mean: Array
    product: Array  # its mean, with the first row
    tail: Array
    unfinished: Array
    shares: dict[str, float]
    history: Array


@dataclass(frozen=True, eq=False)
class KernelRunner(Runner):
    """``controls_its_step`` is false for a search, which needs peaks that are smooth in the dampers."""

    controls_its_step: bool = True
    _rigs: dict[Any, Rig] = field(default_factory=dict)
    _rms: dict[History, Array] = field(default_factory=dict)

    def _rig(self, record: History) -> tuple[Rig, Samples]:
        timeline = timeline_of(record)
        samples = timeline.samples(self.assembly)
        if (key := (samples.inputs, timeline.wind)) not in self._rigs:
            aero = air_at_its_level(self.assembly, timeline.wind) if timeline.wind else None
            self._rigs[key] = Rig(self.assembly, samples.inputs, self.outputs, aero)
        return self._rigs[key], samples

    @cached_property
    def _warm_up(self) -> float:
        """The periods in which its least damped swing forgets a start from rest."""
        poles = self.assembly.at_usual_motions().poles()
        swings = poles[poles.imag > 0]
        if not len(swings):
            return _WARM_UP
        decay = max(-swings.real.max() * 2 * np.pi / np.abs(swings).min(), 1e-9)  # in the longest period
        return float(np.clip(_FORGOTTEN / decay, _WARM_UP, _LONGEST_WARM_UP))

    def reached(self, records: Sequence[History]) -> Array:
        """A link's force, or a command, is reached where its stroke is."""
        linear = Runner(self.assembly.at_usual_motions(), tuple(map(as_motion, self.outputs)), checked=False)
        return linear.reached(records)

    def history(self, record: History) -> Array:
        rig, samples = self._rig(record)
        outcome, _ = self._settled(rig, samples, record, None)
        found = self._once(rig, samples, record, outcome.dt, keeps_history=True)
        return self._own(rig.rows.magnitude(found.history[: len(samples.values)] - found.mean)).T

    def power(self, record: History, *, lead: int = 0) -> Power:
        """The first ``lead`` samples do not count."""
        rig, samples = self._rig(record)
        found = self._once(rig, samples, record, rig.first_step(samples.dt) / 2, keeps_history=True, lead=lead)
        power = found.history[:, 0] * found.history[:, 1]
        return Power(float(found.product[1]), float(np.sqrt(np.mean(power**2))), float(np.abs(power).max()))

    def peak_and_late_rms(self, record: History, lead: int) -> tuple[Array, Array]:
        """The peak within the record, and the rms after its first ``lead`` samples."""
        rig, samples = self._rig(record)
        whole, _ = self._settled(rig, samples, record, None)
        late = self._once(rig, samples, record, whole.dt, lead=lead)
        return self._own(rig.rows.largest(whole.peak)), self._own(rig.rows.magnitude(late.rms))

    def rms(self, records: Sequence[History]) -> Array:
        self.peaks([record for record in records if record not in self._rms], None)
        return np.array([self._rms[record] for record in records])

    def known_rms(self, records: Sequence[History]) -> Array | None:
        return self.rms(records)

    def peaks(self, records: Sequence[History], substeps: int | None) -> Array:
        return self._peak_table(records, substeps, None)

    def audited_peaks(self, records: Sequence[History], substeps: int | None) -> tuple[Array, Audit]:
        audit = Audit(np.zeros((len(records), len(self.outputs))), self.reached(records))
        return self._peak_table(records, substeps, audit), audit

    def _own(self, table: Array) -> Array:
        return table[..., : len(self.outputs)]

    def _peak_table(self, records: Sequence[History], substeps: int | None, audit: Audit | None) -> Array:
        table = np.empty((len(records), len(self.outputs)))
        for row, record in enumerate(records):
            rig, samples = self._rig(record)
            found, drift = self._settled(rig, samples, record, substeps)
            peak, tail = (self._own(rig.rows.largest(each)) for each in (found.peak, found.tail))
            counts_its_tail = samples.ending is Ending.FOLLOWED and substeps is None
            table[row] = np.maximum(peak, tail) if counts_its_tail else peak
            self._rms[record] = self._own(rig.rows.magnitude(found.rms))
            if audit is None:
                continue
            audit.note(self.assembly, timeline_of(record), samples)
            audit.mean[row] = self._own(
                rig.rows.magnitude(np.where(np.abs(found.mean) > 1e-11 * found.peak, found.mean, 0.0))
            )
            audit.notes += stuck_warnings(found.shares)
            audit.shares.append(found.shares)
            if drift:
                audit.notes.append(
                    "Peaks still move by more than 0.5 % as the step is halved, as they do where impacts or sticking "
                    "make a motion chaotic. Take the mean of several records."
                )
            if counts_its_tail:
                for column in np.flatnonzero(self._own(rig.rows.largest(found.unfinished))):
                    audit.overruns.append(Overrun(1.0, record.name, self.outputs[column], overrun_cure(None)))
            else:
                for column in np.flatnonzero((tail > ACCURACY * peak) & (peak > _NEGLIGIBLE)):
                    cure = overrun_cure(samples.ending)
                    audit.overruns.append(Overrun(tail[column] / peak[column], record.name, self.outputs[column], cure))
        return table

    def _settled(self, rig: Rig, samples: Samples, record: History, substeps: int | None) -> tuple[Outcome, bool]:
        """With whether its peaks still drift. A law in Python may have a memory, so it runs once, at a short step."""
        dt, at_samples = rig.first_step(samples.dt), substeps == 1
        if rig.has_a_python_law or not self.controls_its_step:
            return self._once(
                rig, samples, record, dt / (4 if rig.has_a_python_law else 1), at_samples=at_samples
            ), False
        # A finely sampled record is first compared with a run over every other sample, which costs half as much.
        may_skip = not self.assembly.period and not at_samples and rig.first_step(2 * samples.dt) == 2 * dt
        found = self._once(rig, samples, record, 2 * dt if may_skip else dt, at_samples=at_samples)
        for _ in range(_MOST_HALVINGS):
            coarse, found = found, self._once(rig, samples, record, found.dt / 2, at_samples=at_samples)
            before, after = (self._own(rig.rows.largest(np.maximum(each.peak, each.tail))) for each in (coarse, found))
            if (np.abs(after - before) <= (ACCURACY - 1) * after + _NEGLIGIBLE).all():
                return found, False
        return found, True

    def _once(
        self,
        rig: Rig,
        samples: Samples,
        record: History,
        dt: float,
        *,
        at_samples: bool = False,
        keeps_history: bool = False,
        lead: int = 0,
    ) -> Outcome:
        count = len(samples.values) - lead
        if samples.steady is not None:
            samples, lead = _with_a_past(samples, int(self._warm_up * rig.longest_period / samples.dt))
        elif samples.mean is not None and self.assembly.controller:  # the loop first settles under the mean alone
            lead = int(_WARM_UP * rig.longest_period / samples.dt)
            samples = samples._replace(values=np.pad(samples.values, ((lead, 0), (0, 0))))
        history = np.zeros((lead + count if at_samples or keeps_history else 0, len(rig.rows.names)))
        tape: Tape | None = self.tapes.setdefault(record, []) if rig.has_a_python_law else None
        with rig.explaining():
            run = rig.run(samples, dt, tape)
            if lead:
                run.until(lead - 1, history)
            first, tally = run.step, run.until(lead + count - 1, history)
            shares, product = rig.shares(tally.counted, run.step - first), tally.products / max(run.step - first, 1)
            peak = np.abs(history[lead:]).max(axis=0) if at_samples else np.maximum(tally.highest, -tally.lowest)
            tail, unfinished = np.zeros((2, len(peak)))
            is_let_go = samples.ending is Ending.RELEASED and (rig.has_a_python_law or not self.controls_its_step)
            if samples.ending is not Ending.CUT and not is_let_go:
                tail, unfinished = _tail(run, lead + count - 1, rig.longest_period / samples.dt, peak)
        mean = rig.static_outputs(samples)
        if samples.mean is not None and (self.assembly.controller or self.assembly.host.yielding):
            mean = tally.sums / count  # the linear plant's is that of an open loop, or of elastic storeys
        squares = tally.squares / count - 2 * mean * tally.sums / count + mean**2
        return Outcome(dt, peak, np.sqrt(squares.clip(0)), mean, product, tail, unfinished, shares, history[lead:])


def _with_a_past(samples: Samples, length: int) -> tuple[Samples, int]:
    """Led in by that many samples of the past that a linear system is given."""
    assert samples.steady is not None
    period = one_period(samples.steady)[:-1]
    past = period[np.arange(-length, 0) % len(period)]
    return samples._replace(values=np.vstack([past, samples.values])), length


def _tail(run: Run, end: int, period: float, peak: Array) -> tuple[Array, Array]:
    """The largest values after a record, followed while they swing widely; and which may still rise."""
    largest = np.zeros(len(peak))
    for periods in np.arange(_STRETCH, LONGEST_TAIL + _STRETCH, _STRETCH):
        tally = run.until(end + 1 + periods * period)
        latest = np.maximum(tally.highest, -tally.lowest)
        largest = np.maximum(largest, latest)
        # Friction's force, or a controller's, may stay at its limit; that is no sign of a rise.
        swing = (tally.highest - tally.lowest) / 2 / (np.maximum(peak, largest) + _NEGLIGIBLE)
        if not ((swing > _QUIET) & (swing < 1 - 1e-6)).any() and (latest <= peak * (1 + 1e-6) + _NEGLIGIBLE).all():
            return largest, np.zeros(len(peak))
    return largest, 1.0 * ((swing > _LIVELY) & (swing < 1 - 1e-6))
