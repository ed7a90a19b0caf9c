"""Sadek's study: what a damper does for oscillators of many periods, over a set of records."""

import itertools
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Annotated

import numpy as np

from tmdctl.analysis.history import Substeps
from tmdctl.analysis.outputs import BySignal
from tmdctl.analysis.runner import Runner
from tmdctl.analysis.statistics import Spread
from tmdctl.display import figures
from tmdctl.display.sheets import Result, Sheet, percent
from tmdctl.errors import KeyedError, ModelError
from tmdctl.loads.timeline import History, histories
from tmdctl.model import validation as v
from tmdctl.model.dampers import TMD
from tmdctl.model.system import System, assembly_of
from tmdctl.numerics.parallel import batched, spread
from tmdctl.numerics.plant import Array
from tmdctl.rules import sadek
from tmdctl.structures.storeys import sdof

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_QUANTITIES = {"displacement": "disp_x_top", "acceleration": "acc_x_top", "stroke": "stroke_x_tmd1"}
_BATCHES = 12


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
        return [
            Sheet(
                f"Mean displacement ratio, {percent(beta)} damping",
                columns,
                np.vstack([self.periods, table]).T.tolist(),
            )
            for beta, table in zip(self.dampings, self.mean["displacement"], strict=True)
        ]

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        quantity: str = "displacement",
        statistic: str = "mean",
        damping: float | None = None,
    ) -> "Axes":
        """One statistic against period, with a curve for each mass ratio, at one damping: by default the first."""
        table = getattr(self, v.named("statistic", v.choice("mean", "cov", "worst"), statistic))[quantity]
        beta = self.dampings[0] if damping is None else damping
        if beta not in self.dampings:
            raise KeyedError(f"damping is {damping}, but the study has {self.dampings.tolist()}.")
        rows = zip(self.mass_ratios, table[self.dampings.tolist().index(beta)], strict=True)
        curves = [figures.Curve(self.periods, row, f"mass ratio {mu:g}") for mu, row in rows]
        label = f"{statistic} {quantity} ratio at {percent(beta)} damping (-)"
        return figures.lines(ax, curves, "period (s)", label, horizontals={"": 1.0} if statistic != "cov" else {})


def _ratios(
    records: Sequence[History],
    mass_ratios: Sequence[float],
    rule: Callable[..., Sequence[TMD]],
    substeps: int | None,
    hosts: list[tuple[float, float]],
) -> tuple[Array, list[str]]:
    """Indexed by host, mass ratio, record and quantity; and the warnings of the first system that has any."""
    outputs, found = tuple(_QUANTITIES.values()), []
    notes: list[str] = []

    own_notes = len({note for record in records for note in record.warnings})

    def peaks(system: System, names: tuple[str, ...]) -> Array:
        runner = Runner(assembly_of(system), names)
        if len(notes) > own_notes:
            return runner.peaks(records, substeps)
        table, audit = runner.audited_peaks(records, substeps)
        notes[:] = audit.warnings(runner.source, names)
        return table

    for damping, period in hosts:
        host = sdof(mass=1.0, frequency=1 / period, damping=damping)
        bare = peaks(System(host), outputs[:2])
        if not bare.all():
            raise ModelError("A record leaves the bare structure at rest, so it has no ratio. Leave that record out.")
        systems = (System(host, rule(host, mass_ratio=mu)) for mu in mass_ratios)
        found.append([peaks(system, outputs) / bare[:, [0, 1, 0]] for system in systems])
    return np.array(found), notes


@v.validated
def study(
    records: Annotated[Iterable[History], v.Checked(lambda given: v.each(lambda each: each)(list(histories(given))))],
    *,
    periods: v.Positives,
    dampings: Annotated[Sequence[float], v.Checked(v.each(v.damping_ratio, single=True))],
    mass_ratios: v.Positives,
    rule: Callable[..., Sequence[TMD]] | None = None,
    substeps: Substeps = None,
    executor: Annotated[Executor | None, v.unchecked()] = None,
) -> Study:
    """Peaks with a damper over peaks without, for each period in seconds, damping, mass ratio and record.

    ``rule`` is any of `tmdctl.rules`; by default Sadek's exact one. ``executor`` spreads the periods.
    """
    hosts, records = list(itertools.product(dampings, periods)), tuple(records)
    work = partial(_ratios, records, mass_ratios, rule or partial(sadek, exact=True), substeps)
    batches = list(spread(work, batched(hosts, -(-len(hosts) // _BATCHES)), executor))
    table = np.concatenate([ratios for ratios, _ in batches])
    table = table.reshape(len(dampings), len(periods), *table.shape[1:]).transpose(4, 0, 2, 1, 3)
    notes = max((tuple(own) for _, own in batches), key=len)
    ratio = BySignal(zip(_QUANTITIES, table, strict=True))
    return Study(np.array(periods), np.array(dampings), np.array(mass_ratios), ratio, notes)
