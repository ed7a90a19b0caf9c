"""What the dampers do over a set of records."""

from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from tmdctl.analysis.history import Simulation, simulate
from tmdctl.analysis.outputs import BySignal, Outputs
from tmdctl.analysis.solver import Request
from tmdctl.display import figures
from tmdctl.display.sheets import Result, Sheet
from tmdctl.errors import ModelError
from tmdctl.loads.timeline import History, histories
from tmdctl.model import validation as v
from tmdctl.model.signatures import plainly_typed
from tmdctl.model.structure import Point, host_of, with_points
from tmdctl.model.system import System, SystemLike, as_system, assembly_of
from tmdctl.numerics.plant import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Spread:
    """Statistics of ``ratio``, whose arrays have the records on their last axis."""

    ratio: BySignal[Array]

    def _over_records(self, statistic: Any, *, strokes: bool = True) -> BySignal[Any]:
        found = {name: statistic(r) for name, r in self.ratio.items() if strokes or not name.startswith("stroke")}
        return BySignal({name: value.item() if value.ndim == 0 else value for name, value in found.items()})

    @property
    def mean(self) -> BySignal[Any]:
        return self._over_records(lambda r: r.mean(axis=-1))

    @property
    def cov(self) -> BySignal[Any]:
        """The coefficient of variation, with ``n - 1``; zero for one record."""
        return self._over_records(lambda r: r.std(axis=-1, ddof=int(r.shape[-1] > 1)) / r.mean(axis=-1).clip(1e-300))

    @property
    def worst(self) -> BySignal[Any]:
        return self._over_records(lambda r: r.max(axis=-1))

    @property
    def worse(self) -> BySignal[Any]:
        """How many records the dampers make worse."""
        return self._over_records(lambda r: (r > 1 + 1e-9).sum(axis=-1), strokes=False)


@dataclass(frozen=True, eq=False, repr=False)
class RecordStatistics(Spread, Result):
    """``ratio[name]`` is each record's peak with the dampers over that without.

    A stroke is taken over the bare peak displacement of the place that carries the damper.
    """

    bare: Simulation
    damped: Simulation
    ratio: BySignal[Array]
    warnings: tuple[str, ...]

    @property
    def worst_record(self) -> BySignal[str]:
        return BySignal({name: self.damped.names[ratios.argmax()] for name, ratios in self.ratio.items()})

    def _sheets(self) -> list[Sheet]:
        mean, cov, worst, worse = self.mean, self.cov, self.worst, self.worse
        rows = [
            (name, mean[name], cov[name], worst[name], worse.get(name), self.worst_record[name]) for name in self.ratio
        ]
        title = f"Peak with dampers over peak without, on {len(self.damped.names)} records (strokes over the bare sway)"
        return [Sheet(title, ["output", "mean", "COV", "worst", "made worse", "worst record"], rows)]

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The first ratios, record by record."""
        numbers = np.arange(1, len(self.damped.names) + 1)
        curves = [figures.Curve(numbers, self.ratio[name], name, "o") for name in list(self.worse)[:3] or self.ratio]
        ax = figures.lines(ax, curves, "record", "peak with dampers / peak without (-)", horizontals={"": 1.0})
        ax.locator_params("x", integer=True)
        return ax


@plainly_typed
def record_statistics(
    system: SystemLike,
    records: Iterable[History],
    outputs: Outputs = None,
    *,
    substeps: int | None = None,
    executor: Executor | None = None,
) -> RecordStatistics:
    """Mean, coefficient of variation and worst of the with/without ratios, and of the stroke ratios.

    Examples
    --------
    >>> tower = tmd.sdof(mass=1e5, frequency=1, damping=0.02)
    >>> damper = tmd.TMD(mass=2e3, frequency=0.98, damping=0.08)
    >>> records = [tmd.WhiteNoise(0.01).sample(duration=60, dt=0.02, seed=seed) for seed in range(5)]
    >>> result = tmd.record_statistics(tmd.System(tower, [damper]), records)
    >>> result.mean["disp_x_top"] < 1
    True
    """
    system, records = v.named("system", as_system, system), list(histories(records))
    if not (system.dampers or system.controller):
        raise ModelError("The system has no dampers, so there is nothing to compare. Use simulate.")
    damped = simulate(system, records, outputs, substeps=substeps, executor=executor)
    return statistics_of(system, records, damped, Request((), substeps, executor))


def statistics_of(system: System, records: Sequence[History], damped: Simulation, how: Request) -> RecordStatistics:
    """The bare structure is run as ``how`` says."""
    bare_outputs = assembly_of(system.bare()).output_table
    references = {name: name for name in damped.peak if name in bare_outputs}
    points = {}
    for name, damper in zip(system.names, system.dampers, strict=True):
        for way in ("x", "y", "xy"):
            if f"stroke_{way}_{name}" in damped.peak:
                points[f"under_{name}"] = Point(damper.at, offset=damper.offset)
                references[f"stroke_{way}_{name}"] = f"disp_{way}_under_{name}"
    if not references:
        raise ModelError("None of the outputs has a ratio. Ask for a signal of the structure, or for a stroke.")
    marked = with_points(host_of(system.structure), points)
    bare = simulate(marked, records, list(references.values()), substeps=how.substeps, executor=how.executor)
    ratio = BySignal({n: damped.peak[n] / bare.peak[r] for n, r in references.items() if bare.peak[r].all()})
    if not ratio:
        raise ModelError("A record leaves the bare structure at rest, so it has no ratio. Leave that record out.")
    return RecordStatistics(bare, damped, ratio, tuple(dict.fromkeys([*damped.warnings, *bare.warnings])))
