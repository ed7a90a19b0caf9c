"""How a metric changes with a damper's tuning and damping, and with the structure's frequencies."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated

import numpy as np

from tmdctl.display import figures
from tmdctl.display.sheets import Result, Sheet, percent
from tmdctl.errors import KeyedError, ModelError, suggestion
from tmdctl.metrics.checks import label_of, value_of
from tmdctl.metrics.metric import AnyMetric, Metric, as_metric
from tmdctl.model import validation as v
from tmdctl.model.dampers import TMD
from tmdctl.model.system import AnySystem, System, as_system
from tmdctl.numerics.plant import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class TuningMap(Result):
    """``values`` has a row for each damping and a column for each frequency. It is infinite where unstable."""

    metric: Metric
    damper: TMD
    frequencies: Array
    dampings: Array
    values: Array
    warnings: tuple[str, ...] = ()

    def _sheets(self) -> list[Sheet]:
        rows, columns = (slice(None, None, max(1, len(axis) // 6)) for axis in (self.dampings, self.frequencies))
        body = zip(self.dampings[rows], self.values[rows, columns].tolist(), strict=True)
        heads = ["damping", *(f"{f:.4g} Hz" for f in self.frequencies[columns])]
        return [Sheet(label_of(self.metric), heads, [(percent(ratio), *row) for ratio, row in body])]

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Contours, with the damper as it stands."""
        labels = "damper's frequency (Hz)", "damper's damping (%)", label_of(self.metric)
        ax = figures.contours(ax, self.frequencies, 100 * self.dampings, self.values, labels)
        ax.plot(self.damper.frequency, 100 * np.asarray(self.damper.damping), "w+", markersize=12)
        return ax


@v.validated
def tuning_map(
    system: AnySystem,
    measure: AnyMetric,
    *,
    damper: v.Text | None = None,
    frequencies: v.Positives | None = None,
    dampings: Annotated[Sequence[float], v.Checked(v.each(v.damping_ratio))] | None = None,
) -> TuningMap:
    """A metric over the frequency, in Hz, and the damping of one one-way damper: by default the first."""
    system, measure = as_system(system), as_metric(measure)
    name = damper or next(iter(system.names), "tmd1")
    if name not in system.names:
        raise KeyedError(f"damper is {name}, which the system does not have. {suggestion(name, system.names)}")
    index = system.names.index(name)
    if (varied := system.dampers[index]).direction == "xy":
        raise KeyedError(f"damper {name} is two-way, and a map is of one tuning. Model it as a one-way damper.")
    own = float(np.clip(varied.damping, 0.02, 0.35))
    f = np.array(frequencies or np.exp(np.linspace(-1.5, 1.5, 25) * min(own, 0.2)) * varied.frequency)
    zeta = np.array(dampings or own * np.linspace(0.2, 2.5, 19))

    def value(frequency: float, damping: float) -> float:
        dampers = list(system.dampers)
        dampers[index] = replace(varied, frequency=frequency, damping=damping)
        return value_of(measure, System(system.structure, dampers, system.controller))

    return TuningMap(measure, varied, f, zeta, np.array([[value(each, ratio) for each in f] for ratio in zeta]))


@dataclass(frozen=True, eq=False, repr=False)
class DetuningCurve(Result):
    """``values`` and ``bare`` by the ``factors`` on the structure's frequencies. ``bare`` may be None."""

    metric: Metric
    factors: Array
    values: Array
    bare: Array | None
    warnings: tuple[str, ...] = ()

    def _sheets(self) -> list[Sheet]:
        rows = [(percent(round(f - 1, 6)), value) for f, value in zip(self.factors, self.values.tolist(), strict=True)]
        return [
            Sheet("Sensitivity to detuning", ["frequency error", label_of(self.metric)], rows[:: -(-len(rows) // 13)])
        ]

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The metric against the error in the structure's frequencies."""
        error = 100 * (self.factors - 1)
        curves = [figures.Curve(error, self.values, figures.DAMPED)]
        if self.bare is not None:
            curves.insert(0, figures.Curve(error, self.bare, figures.BARE, bare=True))
        return figures.lines(ax, curves, "error in the structure's frequencies (%)", label_of(self.metric))


@v.validated
def detuning_curve(
    system: AnySystem, measure: AnyMetric, *, span: v.Fraction = 0.15, points: v.Count = 61
) -> DetuningCurve:
    """A metric with the structure's frequencies off by up to ``span``. Its own ``detuning`` is set aside."""
    system, measure = as_system(system), replace(as_metric(measure), detuning=0.0)
    factors, bare = 1 + span * np.linspace(-1, 1, points), None

    def curve(of: System) -> Array:
        return np.array([value_of(measure, of.detuned(factor)) for factor in factors])

    values = curve(system)
    with suppress(ModelError):  # a stroke has no bare value
        bare = curve(system.bare()) if system.dampers else None
    return DetuningCurve(measure, factors, values, bare)
