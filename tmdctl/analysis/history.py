"""Time histories, on one record or on whole sets."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import numpy as np

from tmdctl.analysis.audit import Audit
from tmdctl.analysis.limits import limit_warnings, watched_strokes
from tmdctl.analysis.nonlinear.runner import KernelRunner
from tmdctl.analysis.outputs import BySignal, Outputs, along_height, bare_of, by_signal, chosen
from tmdctl.analysis.runner import BATCH, Runner
from tmdctl.analysis.solver import Request
from tmdctl.display import figures
from tmdctl.display.sheets import Result, Sheet
from tmdctl.errors import KeyedError, ModelError
from tmdctl.loads.release import Release, WithNoise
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

Tapes = dict[History, list[Array]]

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
    rms: Array | None  # where it came with the peaks, and of a generator, which cannot be run again
    tapes: Tapes


def runner_for(source: Source, outputs: Names, tapes: Tapes | None = None) -> Runner:
    kind = KernelRunner if source.needs_the_kernel else Runner
    return kind(source, outputs, tapes={} if tapes is None else tapes)


def run_records(source: Source, records: Iterable[History], request: Request) -> Run:
    is_list = isinstance(records, Sequence)
    # The batches do not depend on the executor, so that it cannot change a last digit.
    size = min(BATCH, len(records) // _BATCHES + 1) if isinstance(records, Sequence) else BATCH
    runner = runner_for(source, request.outputs + watched_strokes(source))
    work = partial(_run_batch, runner, request._replace(executor=None), not is_list)
    runs = list(spread(work, batched(records, size), request.executor))
    if not runs:
        raise KeyedError("load is empty. Give at least one record.")
    return Run(
        runs[0].request,
        [name for run in runs for name in run.names],
        np.concatenate([run.peak for run in runs]),
        Audit.joined([run.audit for run in runs]),
        None if runs[0].rms is None else np.concatenate([run.rms for run in runs if run.rms is not None]),
        runner.tapes,
    )


def _run_batch(runner: Runner, request: Request, with_rms: bool, records: list[History]) -> Run:
    peak, audit = runner.audited_peaks(records, request.substeps)
    count, rms = len(request.outputs), runner.rms(records) if with_rms else runner.known_rms(records)
    audit.notes += limit_warnings(runner.source, peak[:, count:].max(axis=0).tolist())
    audit.mean, audit.reached = audit.mean[:, :count], audit.reached[:count]
    names = [record.name for record in records]
    return Run(request, names, peak[:, :count], audit, None if rms is None else rms[:, :count], {})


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
    _rms: BySignal[Any] | None  # unless it is still to be worked out
    _tapes: Tapes

    def _runner(self, outputs: Names, source: Source | None = None) -> Runner:
        is_own = source is None or source is self._source
        return runner_for(source or self._source, outputs, self._tapes if is_own else None)

    @cached_property
    def rms(self) -> BySignal[Any]:
        """Over the samples of each record."""
        if self._rms is not None:
            return self._rms
        with one_thread():
            table = self._runner(tuple(self.peak)).rms(self._listed())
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
        runner = self._runner(outputs)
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
            values = self._runner((name,), source).history(shown)[0]
            time = timeline_of(shown).samples(source).time
            curves.append(figures.Curve(time, values, label, bare=label == figures.BARE))
        return figures.lines(ax, curves, "time (s)", figures.quantity(name, unit(name)))

    def plot_force(self, ax: "Axes | None" = None, *, damper: str | None = None, record: int | None = None) -> "Axes":
        """A damper's force on the structure against its stroke. ``damper`` is like ``"tmd1"`` or ``"y_tmd1"``."""
        strokes = self._source.outputs(f"stroke_*{damper or ''}")
        records = self._listed()
        worst = int(np.argmax(self.peak.get(strokes[0], 0))) + 1
        if v.named("record", v.counting, record or worst) > len(records):
            raise KeyedError(f"record is {record}, but there are {len(records)}.")
        names = strokes[0], strokes[0].replace("stroke", "reaction", 1)
        stroke, force = self._runner(names).history(records[(record or worst) - 1])
        return figures.lines(ax, [figures.Curve(stroke, force)], *(figures.quantity(n, unit(n)) for n in names))

    def plot_peaks(self, ax: "Axes | None" = None, *, quantity: str | None = None) -> "Axes":
        """Peaks along the height of a quantity such as ``"drift_x"``; of a list, their mean."""
        quantity = quantity or "_".join(next(iter(self.peak)).split("_")[:2])
        names, levels, level = along_height(self._source, quantity)
        records = self._listed()
        curves = []
        for source, label in self._with_bare(names[0]):
            peaks = self._runner(names, source).peaks(records, self._substeps).mean(axis=0)
            curves.append(figures.Curve(peaks, levels, label, "o-", label == figures.BARE))
        label = figures.quantity(f"peak {quantity}", unit(names[0]))
        return figures.profiles(ax, curves, label, level, flat=bool(self._source.host.vertical))


@plainly_typed
def simulate(
    system: "System | Structure | control.StateSpace",
    load: History | Iterable[History] | None = None,
    outputs: Outputs = None,
    *,
    initial: Mapping[str, float] | None = None,
    duration: float | None = None,
    seed: int | None = None,
    substeps: int | None = None,
    executor: Executor | None = None,
) -> Simulation:
    """The response to records that are linear between their samples: exact, or with links to 0.5 % on its peaks.

    Parameters
    ----------
    system
        A `System`, or a `control.StateSpace` with matching input names.
    load
        A record, a sum of records, or a list of either with any steps and lengths. A generator is run in
        constant memory, and gives peaks and rms only.
    initial, duration
        Without a load, a free decay of that many seconds. It starts from the static push that gives those
        displacements or strokes, such as ``{"disp_x_top": 0.1}``.
    seed
        Adds the noise of the controller's sensors.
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
    if load is None or initial is not None or duration is not None:
        if load is not None or initial is None or duration is None:
            raise ModelError("Give a load, or else None with initial and duration for a free decay.")
        load = Release(initial, duration=duration)
    if seed is not None:
        load = _with_noise(source, load, v.named("seed", v.integer, seed))
    records: Iterable[History] = histories(load)
    kept: History | Sequence[History] | None = None
    if isinstance(load, History | Sequence):
        records = tuple(records)
        kept = load if isinstance(load, History) else records
    run = run_records(source, records, request)
    reached = tuple(name for name, path in zip(request.outputs, run.audit.reached, strict=True) if path)
    return simulation_from(source, kept, run, reached if outputs is None and reached else request.outputs)


def _with_noise(source: Source, load: History | Iterable[History], seed: int) -> History | Iterable[History]:
    if not source.controller or not any(source.controller.noise.values()):
        raise KeyedError("seed is for the noise of a controller's sensors, and this system has none. Leave it out.")
    noisy = (WithNoise(record, seed, number) for number, record in enumerate(histories(load)))
    return next(noisy) if isinstance(load, History) else tuple(noisy) if isinstance(load, Sequence) else noisy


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
        _tapes=run.tapes,
    )
