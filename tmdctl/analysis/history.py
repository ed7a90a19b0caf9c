"""Time histories, on one record or on whole sets."""

from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from tmdctl.analysis.outputs import BySignal, Outputs, along_height, bare_of, by_signal, chosen
from tmdctl.analysis.runner import BATCH, Audit, Runner
from tmdctl.display import figures
from tmdctl.display.sheets import Result, Sheet
from tmdctl.errors import KeyedError, ModelError
from tmdctl.loads.records import History, histories
from tmdctl.model import validation as v
from tmdctl.model.assembly import Names
from tmdctl.model.signals import unit
from tmdctl.model.system import Source, source_of
from tmdctl.numerics.parallel import batched, one_thread, spread
from tmdctl.numerics.plant import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def substep_count(value: Any) -> int | None:
    if value is not None and v.counting(value) > 1000:
        raise v.refusal(value, "more than 1000 gain nothing. Leave it out to have it chosen.")
    return None if value is None else int(value)


class _Batch(NamedTuple):
    """What a worker finds about some records. The tables are by record and output."""

    peak: Array
    rms: Array | None
    audit: Audit
    names: list[str]


def _run(runner: Runner, substeps: int | None, with_rms: bool, records: list[History]) -> _Batch:
    peak, audit = runner.audited_peaks(records, substeps)
    rms = runner.rms(records) if with_rms else None
    return _Batch(peak, rms, audit, [record.name for record in records])


def _by_output(names: Names, table: Array, load: object) -> BySignal[Any]:
    return by_signal(names, table[0].tolist() if isinstance(load, History) else table.T)


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Result):
    """The response to records.

    ``result[name]`` is the history of any output at the record's samples, worked out when asked for.
    For a list of records, ``peak``, ``mean`` and ``rms`` hold arrays, and ``time`` and ``result[name]`` are lists.

    Attributes
    ----------
    peak
        The largest magnitude. It counts the mean, and the free vibration after a ground motion.
    mean
        The static response to the mean wind, or to a steady record's mean. Histories and ``rms`` are about it.
    """

    _source: Source
    _records: History | Sequence[History] | None
    _substeps: int | None
    names: tuple[str, ...]
    peak: BySignal[Any]
    mean: BySignal[Any]
    warnings: tuple[str, ...]
    _rms: BySignal[Any] | None = None  # of a generator, which cannot be run again

    @cached_property
    def rms(self) -> BySignal[Any]:
        """Over the samples of each record."""
        if self._rms is not None:
            return self._rms
        with one_thread():
            table = Runner(self._source, tuple(self.peak)).rms(list(histories(self._each(lambda each: each))))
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
            tables = {"peak": self.peak, "rms": self.rms}
            if any(self.mean.values()):
                tables["mean"] = self.mean
            single = [(name, unit(name), *(table[name] for table in tables.values())) for name in self.peak]
            return [Sheet("Time history", ["output", "unit", *tables], single, 2)]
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
    """The exact response to records that are linear between their samples.

    Parameters
    ----------
    system
        A `System`, or a `control.StateSpace` with matching input names.
    load
        A record, a sum of records, or a list of either with any steps and lengths. A generator is run in
        constant memory, and gives peaks and rms only.
    substeps
        How many times in each step to look for the peak. By default it is found to 0.5 %, and may come after
        a ground motion's end. Any number keeps to the record, and 1 takes its samples.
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
    size = min(BATCH, len(kept) // 8 + 1) if isinstance(kept, tuple) else BATCH
    batches = list(spread(partial(_run, runner, substeps, kept is None), batched(histories(load), size), executor))
    if not batches:
        raise KeyedError("load is empty. Give at least one record.")
    audit = Audit.joined([batch.audit for batch in batches])
    shown = audit.reached | (outputs is not None) | ~audit.reached.any()
    names = tuple(name for name, show in zip(runner.outputs, shown, strict=True) if show)

    def gathered(tables: list[Array]) -> BySignal[Any]:
        return _by_output(names, np.concatenate(tables)[:, shown], load)

    peak, mean = gathered([batch.peak for batch in batches]), gathered([audit.mean])
    rms = gathered([batch.rms for batch in batches if batch.rms is not None]) if kept is None else None
    given = [name for batch in batches for name in batch.names]
    titles = tuple(name or f"record {number}" for number, name in enumerate(given, 1))
    return Simulation(source, kept, substeps, titles, peak, mean, tuple(audit.warnings(source, names)), rms)
