"""How a metric changes with a damper's tuning and damping, and with the structure's frequencies."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated

import numpy as np

from tmdctl.analysis.ledger import Ledger
from tmdctl.display import figures
from tmdctl.display.sheets import Result, Sheet, percent, with_further
from tmdctl.errors import KeyedError, ModelError, UnstableError, suggestion
from tmdctl.metrics.checks import label_of, value_of, warnings_of
from tmdctl.metrics.metric import AnyMetric, Metric, as_metric
from tmdctl.model import validation as v
from tmdctl.model.dampers import TMD
from tmdctl.model.system import AnySystem, System, as_system, assembly_of
from tmdctl.numerics.plant import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A printed table is a sample of the values that fits a terminal.
_PRINTED_MAP_STEPS = 6
_MOST_PRINTED_FACTORS = 13

# The default map lies about the damper as it stands, and is as wide as the damper's resonance.
_USUAL_DAMPING = (0.02, 0.35)  # so that no damping gives a map of some width, and a heavy one stays below critical
_WIDEST_RESONANCE = 0.2  # as a damping ratio
_LOG_FREQUENCY_STEPS = np.linspace(-1.5, 1.5, 25)  # in units of the damping ratio
_DAMPING_FACTORS = np.linspace(0.2, 2.5, 19)

Dampings = Annotated[Sequence[float] | Array, v.Checked(v.each(v.damping_ratio), "Sequence[float]")]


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
        rows, columns = _printed(self.dampings), _printed(self.frequencies)
        heads = ["damping", *(f"{f:.4g} Hz" for f in self.frequencies[columns])]
        values = self.values[rows, columns].tolist()
        body = [(percent(ratio), *row) for ratio, row in zip(self.dampings[rows], values, strict=True)]
        return [Sheet(label_of(self.metric), heads, body)]

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Contours, with the damper as it stands."""
        labels = "damper's frequency (Hz)", "damper's damping (%)", label_of(self.metric)
        ax = figures.contours(ax, self.frequencies, 100 * self.dampings, self.values, labels)
        ax.plot(self.damper.frequency, 100 * np.asarray(self.damper.damping), "w+", markersize=12)
        return ax


def _printed(axis: Array) -> slice:
    stride = max(1, len(axis) // _PRINTED_MAP_STEPS)
    return slice(None, None, stride)


@v.validated
def tuning_map(
    system: AnySystem,
    measure: AnyMetric,
    *,
    damper: v.Text | None = None,
    frequencies: v.Positives | None = None,
    dampings: Dampings | None = None,
) -> TuningMap:
    """A metric over the frequency and the damping of one one-way damper.

    Parameters
    ----------
    damper
        Its name. By default the first.
    frequencies, dampings
        In Hz, and as ratios of critical. By default they lie about the damper's own.

    Examples
    --------
    >>> tower = tmd.sdof(mass=1e5, frequency=1, damping=0.02)
    >>> system = tmd.System(tower, tmd.rules.den_hartog(tower, mass=2000))
    >>> sway = tmd.Rms("disp_x_top", tmd.WhiteNoise(0.01))
    >>> found = tmd.tuning_map(system, sway, frequencies=[0.8, 1, 1.2], dampings=[0.02, 0.08])
    >>> (found.values / sway(tower)).round(2)
    array([[0.89, 0.76, 0.97],
           [0.81, 0.65, 0.89]])
    """
    system, measure = as_system(system), as_metric(measure)
    index = _index_of_one_way_damper(system, damper)
    varied = system.dampers[index]
    own_damping = float(np.clip(varied.damping, *_USUAL_DAMPING))
    if frequencies is None:
        frequencies = np.exp(_LOG_FREQUENCY_STEPS * min(own_damping, _WIDEST_RESONANCE)) * varied.frequency
    if dampings is None:
        dampings = own_damping * _DAMPING_FACTORS

    def value(frequency: float, damping: float) -> float:
        dampers = list(system.dampers)
        dampers[index] = replace(varied, frequency=frequency, damping=damping)
        return value_of(measure, System(system.structure, dampers, system.controller))

    values = [[value(frequency, damping) for frequency in frequencies] for damping in dampings]
    notes = _warnings(measure, [system])
    return TuningMap(measure, varied, np.array(frequencies), np.array(dampings), np.array(values), notes)


def _warnings(measure: Metric, systems: Sequence[System]) -> tuple[str, ...]:
    """What a check on those would say."""
    notes: list[str] = []
    for system in systems:
        with suppress(UnstableError):
            notes = with_further(notes, warnings_of(measure, Ledger(assembly_of(system))))
    return tuple(notes)


def _index_of_one_way_damper(system: System, name: str | None) -> int:
    if not name:
        name = system.names[0] if system.names else "tmd1"
    if name not in system.names:
        raise KeyedError(f"damper is {name}, which the system does not have. {suggestion(name, system.names)}")
    index = system.names.index(name)
    if type(system.dampers[index]) is not TMD:
        raise KeyedError(f"damper {name} is tuned by its dimensions. Use optimize with retune, or model it as a TMD.")
    if system.dampers[index].direction == "xy":
        raise KeyedError(f"damper {name} is two-way, and a map is of one tuning. Model it as a one-way damper.")
    return index


@dataclass(frozen=True, eq=False, repr=False)
class DetuningCurve(Result):
    """``values`` and ``bare`` by the ``factors`` on the structure's frequencies. ``bare`` may be None."""

    metric: Metric
    factors: Array
    values: Array
    bare: Array | None
    warnings: tuple[str, ...] = ()

    def _sheets(self) -> list[Sheet]:
        errors = [percent(round(factor - 1, 6)) for factor in self.factors]
        rows = list(zip(errors, self.values.tolist(), strict=True))
        stride = math.ceil(len(rows) / _MOST_PRINTED_FACTORS)
        return [Sheet("Sensitivity to detuning", ["frequency error", label_of(self.metric)], rows[::stride])]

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
    """A metric with the structure's frequencies off by up to ``span``. Its own ``detuning`` is set aside.

    Examples
    --------
    >>> tower = tmd.sdof(mass=1e5, frequency=1, damping=0.02)
    >>> system = tmd.System(tower, tmd.rules.den_hartog(tower, mass=2000))
    >>> sway = tmd.Rms("disp_x_top", tmd.WhiteNoise(0.01))
    >>> curve = tmd.detuning_curve(system, sway, span=0.1, points=3)
    >>> curve.factors, (curve.values / curve.bare).round(2)
    (array([0.9, 1. , 1.1]), array([0.76, 0.64, 0.69]))
    """
    system = as_system(system)
    measure = replace(as_metric(measure), detuning=0.0)
    factors = 1 + span * np.linspace(-1, 1, points)

    def curve(of: System) -> Array:
        return np.array([value_of(measure, of.detuned(factor)) for factor in factors])

    values = curve(system)
    bare = None
    if system.dampers:
        with suppress(ModelError):  # a stroke has no bare value
            bare = curve(system.bare())
    ends = [system.detuned(factor) for factor in (factors[0], factors[-1])]
    return DetuningCurve(measure, factors, values, bare, _warnings(measure, [system, *ends]))
