"""Runs records through one system: from where each starts, to where its peaks can end."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from tmdctl.analysis.air import Air
from tmdctl.analysis.audit import Audit, Overrun, overrun_cure
from tmdctl.analysis.resultants import FOR_A_PEAK, Rows, rows_of
from tmdctl.analysis.solver import Power
from tmdctl.errors import UnstableError
from tmdctl.loads.excitation import SpectralCase
from tmdctl.loads.samples import Ending, Samples
from tmdctl.loads.timeline import History, timeline_of
from tmdctl.model.assembly import Assembly, Names
from tmdctl.model.span import Aero
from tmdctl.model.system import Source
from tmdctl.numerics.parallel import batched
from tmdctl.numerics.peaks import Peaks
from tmdctl.numerics.plant import Array, Plant
from tmdctl.numerics.poles import require_stable
from tmdctl.numerics.stepping import Stepper
from tmdctl.numerics.tails import ACCURACY, LONGEST_TAIL, FreeVibration, Tails

BATCH = 64
"""Records that are stacked at a time."""

_KEPT_STEPPERS = 16


class _Stack(NamedTuple):
    """Records that share a stepper, and their rows in the table of results."""

    rows: list[int]
    records: list[History]
    samples: list[Samples]
    stepper: Stepper

    def starts(self) -> Array | None:
        """Each record's first state, about its mean; None if all start from rest."""
        if all(each.steady is None and each.push is None for each in self.samples):
            return None
        starts = np.zeros((len(self.samples), len(self.stepper.plant.A)))
        for start, each in zip(starts, self.samples, strict=True):
            if each.steady is not None:
                start += self.stepper.steady_state(each.steady)
            if each.push is not None:
                start += self.stepper.static_state(each.push)
        return starts

    def with_means(self) -> tuple[list[Array], Array | None, Array]:
        """The inputs and first states with the static loads added, and the static outputs."""
        _, _, C, D = self.stepper.plant
        values, starts = [each.values for each in self.samples], self.starts()
        static = np.zeros((len(values), len(C)))
        for row, each in enumerate(self.samples):
            if each.mean is not None:
                starts = np.zeros((len(values), C.shape[1])) if starts is None else starts
                state = self.stepper.static_state(each.mean)
                values[row] = each.values + each.mean
                starts[row] += state
                static[row] = C @ state + D @ each.mean
        return values, starts, static


@dataclass(frozen=True, eq=False)
class Runner:
    """Reuses what records with the same step and inputs share. Its tables are by record and output."""

    source: Source
    outputs: Names
    checked: bool = True  # false for questions about paths, which an unstable system can answer too
    tapes: dict[History, list[Array]] = field(default_factory=dict)  # what a law in Python returned under each record
    _plants: dict[Any, Plant] = field(default_factory=dict)
    _steppers: dict[Any, Stepper] = field(default_factory=dict)
    _finders: dict[tuple[Stepper, int | None], Peaks] = field(default_factory=dict)
    _vibrations: dict[bytes, FreeVibration] = field(default_factory=dict)

    @cached_property
    def _rows(self) -> Rows:
        return rows_of(self.source, self.outputs, FOR_A_PEAK)

    def plant(self, inputs: Names, wind: SpectralCase | None) -> Plant:
        """Undamped modes are fine in time, but the growth of an unstable one means nothing."""
        if (inputs, wind) not in self._plants:
            plant = self.source.plant(inputs, self._rows.names, self._aero(wind))
            try:
                require_stable(np.linalg.eigvals(plant.A) if self.checked else np.zeros(0), undamped=True)
            except UnstableError as error:
                raise error.continued(before="The response grows without bound: ") from None
            self._plants[inputs, wind] = plant
        return self._plants[inputs, wind]

    def _aero(self, wind: SpectralCase | None) -> Aero | None:
        if wind is None:
            return None
        air = Air(self.source, wind, linear=not self.checked)
        if self.checked:
            air.require_no_lock_in()
        return air.aero

    @property
    def assembly(self) -> Assembly:
        assert isinstance(self.source, Assembly)
        return self.source

    def reached(self, records: Sequence[History]) -> Array:
        """Which outputs those records have any path to."""
        for timeline in map(timeline_of, records):
            self.plant(timeline.samples(self.source).inputs, timeline.wind)
        return self._reached_so_far()

    def known_rms(self, records: Sequence[History]) -> Array | None:
        """Of records whose peaks have been found, if that came with them."""
        return None

    def _reached_so_far(self) -> Array:
        paths = [plant.reached(np.ones(plant.B.shape[1], bool)) for plant in self._plants.values()]
        return np.asarray(self._rows.summed(np.sum(paths, axis=0)) > 0)

    def history(self, record: History) -> Array:
        """Indexed by output and sample."""
        (stack,) = self._stacks([record])
        starts = stack.starts()
        rows = stack.stepper.history(stack.samples[0].values, None if starts is None else starts[0])
        return self._rows.magnitude(rows.T).T

    def power(self, record: History) -> Power:
        """Of its two outputs, a force and a velocity. The peak counts the free vibration after a ground motion."""
        (stack,) = self._stacks([record])
        (values,), starts, _ = stack.with_means()
        count, stepper = len(values), stack.stepper
        if stack.samples[0].ending is Ending.FOLLOWED:
            silence = int(LONGEST_TAIL * self._free_vibration(stepper).period / stepper.dt)
            values = np.pad(values, ((0, silence), (0, 0)))
        power = stepper.history(values, None if starts is None else starts[0]).prod(axis=0)
        own = power[:count]
        return Power(float(own.mean()), float(np.sqrt(np.mean(own**2))), float(np.abs(power).max()))

    def rms(self, records: Sequence[History]) -> Array:
        table = np.empty((len(records), len(self.outputs)))
        for stack in self._stacks(records):
            rows = stack.stepper.rms([each.values for each in stack.samples], stack.starts())
            table[stack.rows] = self._rows.magnitude(rows)
        return table

    def peaks(self, records: Sequence[History], substeps: int | None) -> Array:
        table = np.empty((len(records), len(self.outputs)))
        for stack in self._stacks(records):
            table[stack.rows] = self._peaks(stack, substeps, None)
        return table

    def audited_peaks(self, records: Sequence[History], substeps: int | None) -> tuple[Array, Audit]:
        table = np.empty((len(records), len(self.outputs)))
        audit = Audit(np.zeros_like(table), np.zeros(len(self.outputs), bool))
        for stack in self._stacks(records):
            table[stack.rows] = self._peaks(stack, substeps, audit)
            for record, samples in zip(stack.records, stack.samples, strict=True):
                audit.note(self.source, timeline_of(record), samples)
        audit.reached = self._reached_so_far()
        return table, audit

    def _stacks(self, records: Iterable[History]) -> Iterator[_Stack]:
        for batch in batched(enumerate(records), BATCH):
            stacks: dict[Any, _Stack] = {}
            for row, record in batch:
                timeline = timeline_of(record)
                samples = timeline.samples(self.source)
                key = samples.inputs, timeline.wind, samples.dt
                if key not in stacks:
                    stacks[key] = _Stack([], [], [], self._stepper(*key))
                stacks[key].rows.append(row)
                stacks[key].records.append(record)
                stacks[key].samples.append(samples)
            yield from stacks.values()

    def _stepper(self, inputs: Names, wind: SpectralCase | None, dt: float) -> Stepper:
        if (key := (inputs, wind, dt)) not in self._steppers:
            if len(self._steppers) >= _KEPT_STEPPERS:
                self._steppers.clear()
                self._finders.clear()
            self._steppers[key] = Stepper(self.plant(inputs, wind), dt)
        return self._steppers[key]

    def _free_vibration(self, stepper: Stepper) -> FreeVibration:
        if (key := stepper.plant.A.tobytes()) not in self._vibrations:
            self._vibrations[key] = FreeVibration(stepper.plant)
        return self._vibrations[key]

    def _peaks(self, stack: _Stack, substeps: int | None, audit: Audit | None) -> Array:
        """A tail that does not count is still followed for an audit, which warns of it."""
        stepper = stack.stepper
        if (stepper, substeps) not in self._finders:
            self._finders[stepper, substeps] = Peaks(stepper, substeps)
        finder = self._finders[stepper, substeps]
        endings = [each.ending for each in stack.samples]
        counted = np.array([ending is Ending.FOLLOWED and substeps is None for ending in endings])
        values, starts, static = stack.with_means()
        for row in np.flatnonzero(counted):  # a peak may lie in the step over which the input falls to zero
            values[row] = np.vstack([values[row], 0 * values[row][-1]])
        peak, last_blocks = finder(values, starts)

        followed = counted if audit is None else np.array([ending is not Ending.CUT for ending in endings])
        if audit is not None:
            audit.mean[stack.rows] = self._rows.magnitude(np.where(np.abs(static) > 1e-11 * peak, static, 0.0))
        if not followed.any():
            return self._rows.largest(peak)
        states, vibration = stepper.beyond(last_blocks) * followed[:, None], self._free_vibration(stepper)
        if not counted.any() and not vibration.may_pass_soon(states, peak).any():
            return self._rows.largest(peak)
        tails = vibration.follow(stepper, finder, states, peak)
        peak, tails = self._rows.largest(peak), Tails(*map(self._rows.largest, tails))
        if audit is not None:
            audit.overruns += self._overruns(stack, peak, tails, counted)
        return np.asarray(np.maximum(peak, tails.peak * counted[:, None]))

    def _overruns(self, stack: _Stack, peak: Array, tails: Tails, counted: Array) -> Iterator[Overrun]:
        for row, column in np.argwhere(tails.unfinished & counted[:, None]):
            yield Overrun(1.0, stack.records[row].name, self.outputs[column], overrun_cure(None))
        for row, column in np.argwhere((tails.peak > ACCURACY * peak) & (peak > 0) & ~counted[:, None]):
            ratio = tails.peak[row, column] / peak[row, column]
            yield Overrun(ratio, stack.records[row].name, self.outputs[column], overrun_cure(stack.samples[row].ending))
