"""Sadek's study: what a damper does for oscillators of many periods, over a set of records."""

import math
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Annotated, NamedTuple

import numpy as np

from tmdctl.analysis.history import Substeps, runner_for
from tmdctl.analysis.outputs import BySignal
from tmdctl.analysis.statistics import Spread
from tmdctl.display import figures
from tmdctl.display.sheets import Result, Sheet, percent
from tmdctl.errors import KeyedError, ModelError
from tmdctl.loads.timeline import History, histories
from tmdctl.model import validation as v
from tmdctl.model.assembly import Names
from tmdctl.model.dampers import TMD
from tmdctl.model.system import System, assembly_of
from tmdctl.numerics.parallel import batched, spread
from tmdctl.numerics.plant import Array
from tmdctl.rules import sadek
from tmdctl.structures.storeys import sdof

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_QUANTITIES = {"displacement": "disp_x_top", "acceleration": "acc_x_top", "stroke": "stroke_x_tmd1"}
_BARE_OUTPUTS = ("disp_x_top", "acc_x_top")
_TAKEN_OVER = [0, 1, 0]  # for each quantity, which bare output divides it: a stroke is over the displacement
_BATCHES = 12  # enough to share among workers, and few enough that the records are seldom sent

Rule = Callable[..., Sequence[TMD]]


@dataclass(frozen=True, eq=False, repr=False)
class Study(Spread, Result):
    """``ratio["displacement"]`` is indexed by damping, mass ratio, period and record.

    So are ``"acceleration"`` and ``"stroke"``, which is taken over the bare peak displacement. ``mean``, ``cov``,
    ``worst`` and ``worse`` are their statistics over the records.
    """

    periods: Array
    dampings: Array
    mass_ratios: Array
    ratio: BySignal[Array]
    warnings: tuple[str, ...]

    def _sheets(self) -> list[Sheet]:
        columns = ["period (s)", *(f"mass ratio {mu:g}" for mu in self.mass_ratios)]
        sheets = []
        for damping, means in zip(self.dampings, self.mean["displacement"], strict=True):
            rows = np.column_stack([self.periods, means.T]).tolist()
            sheets.append(Sheet(f"Mean displacement ratio, {percent(damping)} damping", columns, rows))
        return sheets

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        quantity: str = "displacement",
        statistic: str = "mean",
        damping: float | None = None,
    ) -> "Axes":
        """One statistic against period, with a curve for each mass ratio, at one damping: by default the first."""
        statistics = {"mean": self.mean, "cov": self.cov, "worst": self.worst}
        choice = v.named("statistic", v.choice(*statistics), statistic)
        table = statistics[choice][quantity]
        dampings = self.dampings.tolist()
        if damping is None:
            damping = dampings[0]
        if damping not in dampings:
            raise KeyedError(f"damping is {damping}, but the study has {dampings}.")
        rows = zip(self.mass_ratios, table[dampings.index(damping)], strict=True)
        curves = [figures.Curve(self.periods, row, f"mass ratio {mu:g}") for mu, row in rows]
        label = f"{statistic} {quantity} ratio at {percent(damping)} damping (-)"
        no_change = {} if statistic == "cov" else {"": 1.0}
        return figures.lines(ax, curves, "period (s)", label, horizontals=no_change)


class _Oscillator(NamedTuple):
    damping: float
    period: float


class _Batch(NamedTuple):
    ratios: Array  # by oscillator, mass ratio, record and quantity
    warnings: tuple[str, ...]


class _Peaks:
    """Runs systems through the records, and keeps the warnings of the first that adds any to the records' own."""

    def __init__(self, records: Sequence[History], substeps: int | None) -> None:
        self.warnings: tuple[str, ...] = ()
        self._records = records
        self._substeps = substeps
        self._of_the_records = {warning for record in records for warning in record.warnings}

    def of(self, system: System, outputs: Names) -> Array:
        """By record and output."""
        runner = runner_for(assembly_of(system), outputs)
        has_warned = len(self.warnings) > len(self._of_the_records)
        if has_warned:
            return runner.peaks(self._records, self._substeps)
        table, audit = runner.audited_peaks(self._records, self._substeps)
        self.warnings = tuple(audit.warnings(runner.source, outputs))
        return table


def _solve_batch(
    records: Sequence[History],
    mass_ratios: Sequence[float],
    rule: Rule,
    substeps: int | None,
    oscillators: list[_Oscillator],
) -> _Batch:
    peaks = _Peaks(records, substeps)
    outputs = tuple(_QUANTITIES.values())
    ratios = []
    for damping, period in oscillators:
        structure = sdof(mass=1.0, frequency=1 / period, damping=damping)
        bare = peaks.of(System(structure), _BARE_OUTPUTS)
        if not bare.all():
            raise ModelError("A record leaves the bare structure at rest, so it has no ratio. Leave that record out.")
        systems = (System(structure, rule(structure, mass_ratio=mu)) for mu in mass_ratios)
        ratios.append([peaks.of(system, outputs) / bare[:, _TAKEN_OVER] for system in systems])
    return _Batch(np.array(ratios), peaks.warnings)


def _some_records(given: object) -> tuple[History, ...]:
    records = tuple(histories(given))
    if not records:
        raise KeyedError(" is empty. Give at least one value.")
    return records


@v.validated
def study(
    records: Annotated[Iterable[History], v.Checked(_some_records)],
    *,
    periods: v.Positives,
    dampings: Annotated[Sequence[float] | Array, v.Checked(v.each(v.damping_ratio, single=True), "Sequence[float]")],
    mass_ratios: v.Positives,
    rule: Rule | None = None,
    substeps: Substeps = None,
    executor: Annotated[Executor | None, v.unchecked()] = None,
) -> Study:
    """Peaks with a damper over peaks without, for each period in seconds, damping, mass ratio and record.

    Parameters
    ----------
    rule
        Any of `tmdctl.rules`. By default Sadek's exact one.
    executor
        It spreads the periods.

    Examples
    --------
    >>> quake = tmd.read_record("el-centro-1940")
    >>> found = tmd.study([quake], periods=[0.5, 1], dampings=[0.02], mass_ratios=[0.05])
    >>> found.mean["displacement"][0, 0].round(2)  # by period
    array([0.88, 0.68])
    """
    if rule is None:
        rule = partial(sadek, exact=True)
    oscillators = [_Oscillator(damping, period) for damping in dampings for period in periods]
    batch_size = math.ceil(len(oscillators) / _BATCHES)
    solve = partial(_solve_batch, tuple(records), tuple(mass_ratios), rule, substeps)
    batches = list(spread(solve, batched(oscillators, batch_size), executor))

    by_oscillator = np.concatenate([batch.ratios for batch in batches])
    table = by_oscillator.reshape(len(dampings), len(periods), *by_oscillator.shape[1:])
    by_quantity = table.transpose(4, 0, 2, 1, 3)  # then by damping, mass ratio, period and record
    ratio = BySignal(zip(_QUANTITIES, by_quantity, strict=True))
    warnings = max((batch.warnings for batch in batches), key=len)
    return Study(np.array(periods), np.array(dampings), np.array(mass_ratios), ratio, warnings)
