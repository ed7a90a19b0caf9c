"""Runs records through one system: from where each starts, to where its peaks can end."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from tmdctl.analysis.equilibrium import Air
from tmdctl.analysis.moments import truncation
from tmdctl.errors import UnstableError
from tmdctl.loads.records import Ending, History, Samples
from tmdctl.model.assembly import Assembly, Names
from tmdctl.model.system import Source
from tmdctl.numerics.parallel import batched
from tmdctl.numerics.peaks import Peaks
from tmdctl.numerics.plant import Array, Plant
from tmdctl.numerics.poles import require_stable
from tmdctl.numerics.stepping import Stepper
from tmdctl.numerics.tails import ACCURACY, LONGEST_TAIL, FreeVibration

BATCH = 64
"""Records that are stacked at a time."""

_KEPT_STEPPERS = 16
_COARSE = 0.1  # cycles in a step, at which straight lines between samples lose 3 % of an amplitude


class Overrun(NamedTuple):
    """A peak that a record's end cuts short by ``ratio``, or may cut short if that is 1."""

    ratio: float
    record: str
    output: str
    cure: str


@dataclass
class Audit:
    """What running some records showed, besides their peaks."""

    mean: Array  # by record and output
    reached: Array  # the outputs that the records have any path to
    inputs: set[str] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)
    overruns: list[Overrun] = field(default_factory=list)
    coarsest: float = 0.0  # the longest step of a stretch of random load

    @classmethod
    def joined(cls, audits: Sequence["Audit"]) -> "Audit":
        return cls(
            np.concatenate([audit.mean for audit in audits]),
            np.asarray(np.any([audit.reached for audit in audits], axis=0)),
            {name for audit in audits for name in audit.inputs},
            [note for audit in audits for note in audit.notes],
            [overrun for audit in audits for overrun in audit.overruns],
            max(audit.coarsest for audit in audits),
        )

    def warnings(self, source: Source, outputs: Names) -> list[str]:
        notes = [*dict.fromkeys(self.notes), *overrun_warnings(self.overruns)]
        notes += truncation(source, tuple(self.inputs), outputs)
        if not isinstance(source, Assembly):
            return notes
        first = source.structure.frequency.min()
        if first * self.coarsest > _COARSE:
            notes.append(
                f"A step of {self.coarsest:g} s is too long to drive the first mode, at {first:.3g} Hz, in full, so "
                f"its response is too low. Sample the load at {_COARSE / 2 / first:.1g} s or less."
            )
        if source.controller and any(source.controller.noise.values()):
            notes.append("Sensor noise is left out of time histories. To include it, add records on the noise_ inputs.")
        return notes


def overrun_warnings(overruns: Sequence[Overrun]) -> list[str]:
    """One for each cure, with its worst case."""
    notes = []
    for cure in dict.fromkeys(overrun.cure for overrun in overruns):
        alike = [overrun for overrun in overruns if overrun.cure == cure]
        ratio, record, output, _ = max(alike)
        finding = f"would peak {ratio:.3g} times as high" if ratio > 1 else "may peak higher still"
        others = f" So it is with {len(alike) - 1} more records." if len(alike) > 1 else ""
        notes.append(f"After the end of {record or 'a record'}, {output} {finding}.{others} {cure}")
    return notes


class _Stack(NamedTuple):
    """Records that share a stepper, and their rows in the table of results."""

    rows: list[int]
    records: list[History]
    samples: list[Samples]
    stepper: Stepper

    def starts(self) -> Array | None:
        """Each record's first state, about its mean; None if all start from rest."""
        if all(each.steady is None for each in self.samples):
            return None
        rest = np.zeros(len(self.stepper.plant.A))
        return np.array([rest if s.steady is None else self.stepper.steady_state(s.steady) for s in self.samples])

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
    _plants: dict[Any, Plant] = field(default_factory=dict)
    _steppers: dict[Any, Stepper] = field(default_factory=dict)
    _finders: dict[tuple[Stepper, int | None], Peaks] = field(default_factory=dict)
    _vibrations: dict[bytes, FreeVibration] = field(default_factory=dict)

    def plant(self, inputs: Names, wind_load: Any) -> Plant:
        """Undamped modes are fine in time, but the growth of an unstable one means nothing."""
        if (inputs, wind_load) not in self._plants:
            plant = self.source.plant(inputs, self.outputs, wind_load and Air(self.source, wind_load).aero)
            try:
                require_stable(np.linalg.eigvals(plant.A) if self.checked else np.zeros(0), undamped=True)
            except UnstableError as error:
                raise UnstableError(f"The response grows without bound: {error}", *error.args[1:]) from None
            self._plants[inputs, wind_load] = plant
        return self._plants[inputs, wind_load]

    def inputs(self) -> Names:
        return tuple(dict.fromkeys(name for inputs, _ in self._plants for name in inputs))

    def reached(self) -> Array:
        """Which outputs the records run so far have any path to."""
        return np.asarray(np.any([p.reached(np.ones(p.B.shape[1], bool)) for p in self._plants.values()], axis=0))

    def history(self, record: History) -> Array:
        """Indexed by output and sample."""
        (stack,) = self._stacks([record])
        starts = stack.starts()
        return stack.stepper.history(stack.samples[0].values, None if starts is None else starts[0])

    def rms(self, records: Sequence[History]) -> Array:
        table = np.empty((len(records), len(self.outputs)))
        for stack in self._stacks(records):
            table[stack.rows] = stack.stepper.rms([each.values for each in stack.samples], stack.starts())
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
            audit.inputs.update(stack.samples[0].inputs)
            if any(each.ending is Ending.CUT for each in stack.samples):
                audit.coarsest = max(audit.coarsest, stack.stepper.dt)
        audit.reached = self.reached()
        audit.notes = [note for record in records for note in record._cautions(self.source)]
        return table, audit

    def _stacks(self, records: Iterable[History]) -> Iterator[_Stack]:
        for batch in batched(enumerate(records), BATCH):
            stacks: dict[Any, _Stack] = {}
            for row, record in batch:
                samples = record._samples(self.source)
                key = samples.inputs, record._wind_load(), samples.dt
                if key not in stacks:
                    stacks[key] = _Stack([], [], [], self._stepper(*key))
                stacks[key].rows.append(row)
                stacks[key].records.append(record)
                stacks[key].samples.append(samples)
            yield from stacks.values()

    def _stepper(self, inputs: Names, wind_load: Any, dt: float) -> Stepper:
        if (key := (inputs, wind_load, dt)) not in self._steppers:
            if len(self._steppers) >= _KEPT_STEPPERS:
                self._steppers.clear()
                self._finders.clear()
            self._steppers[key] = Stepper(self.plant(inputs, wind_load), dt)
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
        values, starts, static = stack.with_means()
        peak, last_blocks = finder(values, starts)

        endings = [each.ending for each in stack.samples]
        counted = np.array([ending is Ending.FOLLOWED and substeps is None for ending in endings])
        followed = counted if audit is None else np.array([ending is not Ending.CUT for ending in endings])
        if audit is not None:
            audit.mean[stack.rows] = np.where(np.abs(static) > 1e-11 * peak, static, 0.0)
        if not followed.any():
            return peak
        states = stepper.beyond(last_blocks) * followed[:, None]
        tails = self._free_vibration(stepper).follow(stepper, finder, states, peak)
        if audit is not None:
            ratios = np.divide(tails.peak, peak, out=np.zeros_like(peak), where=peak > 0)
            for row, record in enumerate(stack.records):
                if counted[row] and tails.unfinished[row].any():
                    cure = f"It is followed for {LONGEST_TAIL} periods only; add zeros to the record, or damping."
                    audit.overruns.append(Overrun(1.0, record.name, self.outputs[tails.unfinished[row].argmax()], cure))
                elif not counted[row] and ratios[row].max() > ACCURACY:
                    output = self.outputs[ratios[row].argmax()]
                    audit.overruns.append(Overrun(ratios[row].max(), record.name, output, _CURES[endings[row]]))
        return np.asarray(np.maximum(peak, tails.peak * counted[:, None]))


_CURES = {
    Ending.FOLLOWED: "With substeps, peaks keep to the record; leave it out to count what follows.",
    Ending.RELEASED: "Peaks keep to a force record; add zeros if the force ends there, or steady=True if it goes on.",
}
