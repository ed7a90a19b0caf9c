"""Time histories, on one record or on whole sets."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from tmdctl.analysis.equilibrium import Air
from tmdctl.analysis.moments import truncation
from tmdctl.analysis.outputs import BySignal, Outputs, along_height, bare_of, by_signal, chosen
from tmdctl.display import figures
from tmdctl.display.sheets import Result, Sheet
from tmdctl.errors import KeyedError, ModelError, UnstableError
from tmdctl.loads.records import History, histories
from tmdctl.model import validation as v
from tmdctl.model.assembly import Assembly, Names
from tmdctl.model.signals import unit
from tmdctl.model.system import Source, source_of
from tmdctl.numerics.parallel import batched, one_thread, spread
from tmdctl.numerics.peaks import Peaks
from tmdctl.numerics.plant import Array, Plant
from tmdctl.numerics.poles import require_stable
from tmdctl.numerics.stepping import Stepper

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BATCH = 64
_KEPT_STEPPERS = 16


def substep_count(value: Any) -> int | None:
    if value is not None and v.counting(value) > 1000:
        raise v.refusal(value, "more than 1000 gain nothing. Leave it out to have it chosen.")
    return None if value is None else int(value)


@dataclass(frozen=True, eq=False)
class Runner:
    """Runs records through one system, and reuses what those with the same step and inputs share."""

    source: Source
    outputs: Names
    checked: bool = True  # false for questions about paths, which an unstable system can answer too
    _plants: dict[Any, Plant] = field(default_factory=dict)
    _steppers: dict[Any, Stepper] = field(default_factory=dict)
    _finders: dict[tuple[Stepper, int | None], Peaks] = field(default_factory=dict)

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

    def _stepper(self, inputs: Names, wind_load: Any, dt: float) -> Stepper:
        if (key := (inputs, wind_load, dt)) not in self._steppers:
            if len(self._steppers) >= _KEPT_STEPPERS:
                self._steppers.clear()
                self._finders.clear()
            self._steppers[key] = Stepper(self.plant(inputs, wind_load), dt)
        return self._steppers[key]

    def history(self, record: History) -> Array:
        """Indexed by output and sample."""
        inputs, dt, values = record._samples(self.source)
        return self._stepper(inputs, record._wind_load(), dt).history(values)

    def peaks(self, records: Iterable[History], substeps: int | None) -> Array:
        """Indexed by record and output."""

        def measure(stepper: Stepper, stack: Sequence[Array]) -> Array:
            if (stepper, substeps) not in self._finders:
                self._finders[stepper, substeps] = Peaks(stepper, substeps)
            return self._finders[stepper, substeps](stack)

        return self._measured(records, measure)

    def rms(self, records: Iterable[History]) -> Array:
        """Indexed by record and output."""
        return self._measured(records, Stepper.rms)

    def _measured(self, records: Iterable[History], measure: Callable[[Stepper, Sequence[Array]], Array]) -> Array:
        """Stack the records that share a stepper, and put their rows back in the order given."""
        tables = []
        for batch in batched(records, _BATCH):
            groups: dict[Any, dict[int, Array]] = {}
            for row, record in enumerate(batch):
                inputs, dt, values = record._samples(self.source)
                groups.setdefault((inputs, record._wind_load(), dt), {})[row] = values
            tables.append(table := np.empty((len(batch), len(self.outputs))))
            for key, group in groups.items():
                table[list(group)] = measure(self._stepper(*key), list(group.values()))
        return np.concatenate(tables)

    def inputs(self) -> Names:
        return tuple(dict.fromkeys(name for inputs, _ in self._plants for name in inputs))

    def reached(self) -> Array:
        """Which outputs the records run so far have any path to."""
        return np.asarray(np.any([p.reached(np.ones(p.B.shape[1], bool)) for p in self._plants.values()], axis=0))


def _batch(
    runner: Runner, substeps: int | None, with_rms: bool, records: list[History]
) -> tuple[Array, Names, Array, list[Any]]:
    tables = np.array([runner.peaks(records, substeps), *([runner.rms(records)] if with_rms else [])])
    return tables, runner.inputs(), runner.reached(), [(record.name, record.warnings) for record in records]


def _by_output(names: Names, table: Array, load: object) -> BySignal[Any]:
    return by_signal(names, table[0].tolist() if isinstance(load, History) else table.T)


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Result):
    """The response from rest, to the end of each record.

    ``result[name]`` is the history of any output at the record's samples, worked out when asked for.
    For a list of records, ``peak`` and ``rms`` hold arrays, and ``time`` and ``result[name]`` are lists.
    """

    _source: Source
    _records: History | Sequence[History] | None
    _substeps: int | None
    names: tuple[str, ...]
    peak: BySignal[Any]
    warnings: tuple[str, ...]
    _rms: BySignal[Any] | None = None  # of a generator, which cannot be run again

    @cached_property
    def rms(self) -> BySignal[Any]:
        """Over the samples of each record."""
        if self._rms is not None:
            return self._rms
        with one_thread():
            table = Runner(self._source, tuple(self.peak)).rms(histories(self._each(lambda each: each)))
        return _by_output(tuple(self.peak), table, self._records)

    def _each(self, function: Any) -> Any:
        if self._records is None:
            raise ModelError("The records came from a generator, so only peaks were kept. Pass a list for histories.")
        return function(self._records) if isinstance(self._records, History) else list(map(function, self._records))

    @property
    def time(self) -> Any:
        """The times of the samples, in seconds."""
        return self._each(lambda record: (s := record._samples(self._source)).dt * np.arange(len(s.values)))

    def __getitem__(self, name: str) -> Any:
        if len(outputs := self._source.outputs(name)) > 1:
            raise ModelError(f"{name} matches {len(outputs)} outputs. Ask for one history at a time.")
        runner = Runner(self._source, outputs)
        return self._each(lambda record: runner.history(record)[0])

    def _sheets(self) -> list[Sheet]:
        if isinstance(self._records, History):
            rows = [(name, unit(name), self.peak[name], self.rms[name]) for name in self.peak]
            return [Sheet("Time history", ["output", "unit", "peak", "rms"], rows, 2)]
        rows = [(name, unit(name), float(p.mean()), float(p.max())) for name, p in self.peak.items()]
        return [Sheet(f"Peaks over {len(self.names)} records", ["output", "unit", "mean", "largest"], rows, 2)]

    def _with_bare(self, name: str) -> list[tuple[Source, str]]:
        bare = bare_of(self._source, name)
        return [(bare._assembly, figures.BARE), (self._source, figures.DAMPED)] if bare else [(self._source, "")]

    def plot(self, ax: "Axes | None" = None, *, output: str | None = None, record: int | None = None) -> "Axes":
        """One history beside that of the bare structure. Of a list, ``record`` (from 1) or the worst."""
        name = self._source.outputs(output or next(iter(self.peak)))[0]
        records = list(histories(self._each(lambda each: each)))
        worst = int(np.argmax(self.peak.get(name, 0))) + 1
        if v.named("record", v.counting, record or worst) > len(records):
            raise KeyedError(f"record is {record}, but there are {len(records)}.")
        shown = records[(record or worst) - 1]
        curves = []
        for source, label in self._with_bare(name):
            values = Runner(source, (name,)).history(shown)[0]
            time = shown._samples(source).dt * np.arange(len(values))
            curves.append(figures.Curve(time, values, label, bare=label == figures.BARE))
        return figures.lines(ax, curves, "time (s)", figures.quantity(name, unit(name)))

    def plot_peaks(self, ax: "Axes | None" = None, *, quantity: str | None = None) -> "Axes":
        """Peaks along the height of a quantity such as ``"drift_x"``; of a list, their mean."""
        quantity = quantity or "_".join(next(iter(self.peak)).split("_")[:2])
        names, levels, level = along_height(self._source, quantity)
        records = list(histories(self._each(lambda each: each)))
        curves = [
            figures.Curve(peaks.mean(axis=0), levels, label, "o-", label == figures.BARE)
            for source, label in self._with_bare(names[0])
            for peaks in [Runner(source, names).peaks(records, self._substeps)]
        ]
        ax = figures.lines(ax, curves, figures.quantity(f"peak {quantity}", unit(names[0])), level)
        ax.set_xlim(left=0)
        return ax


def simulate(
    system: Any,
    load: History | Iterable[History],
    outputs: Outputs = None,
    *,
    substeps: int | None = None,
    executor: Executor | None = None,
) -> Simulation:
    """The exact response from rest to records that are linear between their samples.

    Parameters
    ----------
    system
        A `System`, or a `control.StateSpace` with matching input names.
    load
        A record, a sum of records, or a list of either with any steps and lengths. A generator is run in
        constant memory, and gives peaks and rms only.
    substeps
        How many times in each step to look for the peak. By default it is found to 0.5 %; 1 takes the samples.
    executor
        Any `concurrent.futures.Executor`, over which the records are spread in batches.

    Raises
    ------
    UnstableError
        If a mode has negative damping.
    """
    source, substeps = source_of(system), v.named("substeps", substep_count, substeps)
    runner = Runner(source, chosen(source, outputs))
    kept = load if isinstance(load, History) else tuple(load) if isinstance(load, Sequence) else None
    # The batches do not depend on the executor, so that it cannot change a last digit.
    size = min(_BATCH, len(kept) // 8 + 1) if isinstance(kept, tuple) else _BATCH
    batches = list(spread(partial(_batch, runner, substeps, kept is None), batched(histories(load), size), executor))
    if not batches:
        raise KeyedError("load is empty. Give at least one record.")
    tables, inputs, reached, labels = zip(*batches, strict=True)
    shown = np.any(reached, axis=0) | (outputs is not None) | ~np.any(reached)
    names = tuple(name for name, show in zip(runner.outputs, shown, strict=True) if show)
    peak, *rms = (_by_output(names, table[:, shown], load) for table in np.concatenate(tables, axis=1))

    titles, warnings = zip(*(label for batch in labels for label in batch), strict=True)
    notes = [*dict.fromkeys(note for own in warnings for note in own)]
    notes += truncation(source, tuple({name for batch in inputs for name in batch}), names)
    if isinstance(source, Assembly) and source.controller and any(source.controller.noise.values()):
        notes.append("Sensor noise is left out of time histories. To include it, add records on the noise_ inputs.")
    titles = tuple(title or f"record {number}" for number, title in enumerate(titles, 1))
    return Simulation(source, kept, substeps, titles, peak, tuple(notes), *rms)
