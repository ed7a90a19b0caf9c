"""Time histories, on one record or on whole sets."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import numpy as np

from tmdctl.analysis.audit import Audit
from tmdctl.analysis.outputs import BySignal, Outputs, along_height, bare_of, by_signal, chosen
from tmdctl.analysis.runner import BATCH, Runner
from tmdctl.analysis.solver import Request
from tmdctl.display import figures
from tmdctl.display.sheets import Result, Sheet
from tmdctl.errors import KeyedError, ModelError
from tmdctl.loads.timeline import History, histories, timeline_of
from tmdctl.model import validation as v
from tmdctl.model.assembly import Names
from tmdctl.model.signals import unit
from tmdctl.model.signatures import plainly_typed
from tmdctl.model.structure import Structure
from tmdctl.model.system import Source, System, assembly_of, source_of
from tmdctl.numerics.parallel import batched, one_thread, spread
from tmdctl.numerics.plant import Array

if TYPE_CHECKING:
    import control
    from matplotlib.axes import Axes

_BATCHES = 8  # of a list of records, so that several workers have something to do


def substep_count(value: Any) -> int | None:
    if value is not None and v.counting(value) > 1000:
        raise v.refusal(value, "more than 1000 gain nothing. Leave it out to have it chosen.")
    return None if value is None else int(value)


Substeps = Annotated[int | None, v.Checked(substep_count)]


class Run(NamedTuple):
    """What running some records found. The tables are by record and output."""

    request: Request
    names: list[str]
    peak: Array
    audit: Audit
    rms: Array | None  # only of a generator, which cannot be run again


def run_records(source: Source, records: Iterable[History], request: Request) -> Run:
    is_list = isinstance(records, Sequence)
    # The batches do not depend on the executor, so that it cannot change a last digit.
    size = min(BATCH, len(records) // _BATCHES + 1) if isinstance(records, Sequence) else BATCH
    work = partial(_run_batch, Runner(source, request.outputs), request._replace(executor=None), not is_list)
    runs = list(spread(work, batched(records, size), request.executor))
    if not runs:
        raise KeyedError("load is empty. Give at least one record.")
    return Run(
        runs[0].request,
        [name for run in runs for name in run.names],
        np.concatenate([run.peak for run in runs]),
        Audit.joined([run.audit for run in runs]),
        None if is_list else np.concatenate([run.rms for run in runs if run.rms is not None]),
    )


def _run_batch(runner: Runner, request: Request, with_rms: bool, records: list[History]) -> Run:
    peak, audit = runner.audited_peaks(records, request.substeps)
    return Run(request, [record.name for record in records], peak, audit, runner.rms(records) if with_rms else None)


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
            table = Runner(self._source, tuple(self.peak)).rms(self._listed())
        return _by_output(tuple(self.peak), table, self._records)

    def _each(self, function: Callable[[History], Any]) -> Any:
        if self._records is None:
            raise ModelError("The records came from a generator, so only peaks were kept. Pass a list for histories.")
        return function(self._records) if isinstance(self._records, History) else list(map(function, self._records))

    def _listed(self) -> list[History]:
        return list(histories(self._each(lambda record: record)))

    @property
    def time(self) -> Any:
        """The times of the samples, in seconds."""
        return self._each(lambda record: timeline_of(record).samples(self._source).time)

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
        return [(assembly_of(bare), figures.BARE), (self._source, figures.DAMPED)] if bare else [(self._source, "")]

    def plot(self, ax: "Axes | None" = None, *, output: str | None = None, record: int | None = None) -> "Axes":
        """One history beside that of the bare structure. Of a list, ``record`` (from 1) or the worst."""
        name = self._source.outputs(output or next(iter(self.peak)))[0]
        records = self._listed()
        worst = int(np.argmax(self.peak.get(name, 0))) + 1
        if v.named("record", v.counting, record or worst) > len(records):
            raise KeyedError(f"record is {record}, but there are {len(records)}.")
        shown = records[(record or worst) - 1]
        curves = []
        for source, label in self._with_bare(name):
            values = Runner(source, (name,)).history(shown)[0]
            time = timeline_of(shown).samples(source).time
            curves.append(figures.Curve(time, values, label, bare=label == figures.BARE))
        return figures.lines(ax, curves, "time (s)", figures.quantity(name, unit(name)))

    def plot_peaks(self, ax: "Axes | None" = None, *, quantity: str | None = None) -> "Axes":
        """Peaks along the height of a quantity such as ``"drift_x"``; of a list, their mean."""
        quantity = quantity or "_".join(next(iter(self.peak)).split("_")[:2])
        names, levels, level = along_height(self._source, quantity)
        records = self._listed()
        curves = []
        for source, label in self._with_bare(names[0]):
            peaks = Runner(source, names).peaks(records, self._substeps).mean(axis=0)
            curves.append(figures.Curve(peaks, levels, label, "o-", label == figures.BARE))
        ax = figures.lines(ax, curves, figures.quantity(f"peak {quantity}", unit(names[0])), level)
        ax.set_xlim(left=0)
        return ax


@plainly_typed
def simulate(
    system: "System | Structure | control.StateSpace",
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

    Examples
    --------
    A sudden push overshoots its static deflection by ``exp(-pi damping)``, nearly.

    >>> tower = tmd.sdof(mass=1e5, frequency=1, damping=0.02)
    >>> push = tmd.Record(dt=0.01, values=np.full(200, 1e5 * (2 * np.pi) ** 2), input="force_x_top")
    >>> round(tmd.simulate(tower, push).peak["disp_x_top"], 2)
    1.94
    """
    source = source_of(system)
    request = Request(chosen(source, outputs), v.named("substeps", substep_count, substeps), executor)
    records: Iterable[History] = histories(load)
    kept: History | Sequence[History] | None = None
    if isinstance(load, History | Sequence):
        records = tuple(records)
        kept = load if isinstance(load, History) else records
    run = run_records(source, records, request)
    reached = tuple(name for name, path in zip(request.outputs, run.audit.reached, strict=True) if path)
    return simulation_from(source, kept, run, reached if outputs is None and reached else request.outputs)


def simulation_from(source: Source, load: History | Sequence[History] | None, run: Run, outputs: Names) -> Simulation:
    """With some of the run's outputs."""
    columns = [run.request.outputs.index(name) for name in outputs]

    def by_output(table: Array) -> BySignal[Any]:
        return _by_output(outputs, table[:, columns], load)

    return Simulation(
        source,
        load,
        run.request.substeps,
        names=tuple(name or f"record {number}" for number, name in enumerate(run.names, 1)),
        peak=by_output(run.peak),
        mean=by_output(run.audit.mean),
        warnings=tuple(run.audit.warnings(source, outputs)),
        _rms=None if run.rms is None else by_output(run.rms),
    )
