"""Records that are scaled to a design spectrum."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np

from tmdctl.display import figures
from tmdctl.display.parts import Part, Plot
from tmdctl.display.sheets import Result, Sheet, sheets_of
from tmdctl.errors import KeyedError
from tmdctl.loads.cases import Load, WorstPeak
from tmdctl.loads.records import Record, Together
from tmdctl.loads.timeline import History, RecordCase, histories
from tmdctl.model import validation as v
from tmdctl.model.host import Host
from tmdctl.numerics.plant import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PERIODS = 40
_LEAST_SHARE = 0.9  # of the target, that the codes ask of a set's mean
_LARGEST_FACTOR = 5.0


def _components(history: History) -> list[Record]:
    parts = history.parts if isinstance(history, Together) else (history,)
    records = [part for part in parts if isinstance(part, Record) and part.input.startswith("ground")]
    if len(records) < len(parts):
        raise KeyedError(" must hold ground motions, or pairs of them.")
    return records


def _records(value: object) -> tuple[History, ...]:
    found = v.each(v.instance(History))(list(histories(value)))
    for history in found:
        _components(history)
    return found


def _target(value: object) -> Array:
    table = v.array(value, dimensions=2)
    if (
        table.shape[1] != 2
        or len(table) < 2
        or (np.diff(table[:, 0]) <= 0).any()
        or table[0, 0] < 0
        or table[:, 1].min() <= 0
    ):
        raise KeyedError(" must be rows of [period, acceleration], in s and m/s2, with rising periods.")
    return table


@v.spec
class ScaledRecords(Load, Result, Sequence[History]):
    """What `scale_to_spectrum` gives: a list of the scaled records, with their ``factors`` and a plot."""

    records: Annotated[Any, v.Checked(_records, "Sequence[Record]")]
    _: KW_ONLY
    target: Annotated[Any, v.Checked(_target, "ArrayLike")]
    periods: Annotated[Sequence[float], v.Checked(v.interval(v.positive))]
    damping: v.Damping = 0.05

    __eq__, __hash__, __repr__ = object.__eq__, object.__hash__, Result.__repr__

    def __post_init__(self) -> None:
        low, high = self.target[[0, -1], 0]
        if self.periods[0] < low or self.periods[1] > high:
            raise KeyedError(f"periods must lie within those of the target, which runs from {low:g} to {high:g} s.")
        if not self._spectra.all():
            raise KeyedError("records holds one that is zero throughout. Leave it out.")
        share, notes = (self.factors[:, None] * self._spectra).mean(axis=0) / self._wanted, []
        if share.min() < _LEAST_SHARE:
            notes.append(
                f"The scaled records' mean is only {100 * share.min():.0f} % of the target at "
                f"{self._periods[share.argmin()]:.3g} s. Codes ask for 90 %: add records, or raise the target."
            )
        if self.factors.max() > _LARGEST_FACTOR:
            notes.append(
                f"A record is scaled by {self.factors.max():.3g}. Check that the target is in m/s2, and not in g."
            )
        v.settle(self, warnings=tuple(notes))

    @cached_property
    def _periods(self) -> Array:
        return np.geomspace(self.periods[0], self.periods[1], _PERIODS)

    @property
    def _wanted(self) -> Array:
        return np.asarray(np.interp(self._periods, *self.target.T))

    @cached_property
    def _spectra(self) -> Array:
        """Of a pair, the geometric mean."""
        each = [
            [part.spectrum(self._periods, damping=self.damping) for part in _components(one)] for one in self.records
        ]
        return np.array([np.prod(parts, axis=0) ** (1 / len(parts)) for parts in each])

    @cached_property
    def factors(self) -> Array:
        """For each record or pair."""
        return np.asarray(np.exp(np.log(self._wanted / self._spectra).mean(axis=1)))

    @cached_property
    def _scaled(self) -> tuple[History, ...]:
        found: list[History] = []
        for history, factor in zip(self.records, self.factors, strict=True):
            parts = [
                replace(part, values=factor * part.values, warnings=part.warnings + self.warnings)
                for part in _components(history)
            ]
            found.append(Together(tuple(parts)) if isinstance(history, Together) else parts[0])
        return tuple(found)

    def __len__(self) -> int:
        return len(self.records)

    def __getitem__(self, index: Any) -> Any:
        return self._scaled[index]

    def __iter__(self) -> Iterator[History]:
        return iter(self._scaled)

    def _cases(self) -> tuple["_ScaledCase"]:
        return (_ScaledCase(self._scaled, self),)

    def _sheets(self) -> list[Sheet]:
        rows = list(zip(self._cases()[0].members, self.factors.tolist(), strict=True))
        return [Sheet("Scaling to the design spectrum", ["record", "factor"], rows)]

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Each scaled spectrum, their mean and the target."""
        scaled = self.factors[:, None] * self._spectra
        curves = [figures.Curve(self._periods, each, bare=True) for each in scaled]
        curves.append(figures.Curve(self._periods, scaled.mean(axis=0), "mean"))
        curves.append(figures.Curve(self._periods, self._wanted, "target", figures.LIMIT))
        return figures.lines(ax, curves, "period (s)", "pseudo-acceleration (m/s2)", horizontals={"": 0.0})


@dataclass(frozen=True)
class _ScaledCase(RecordCase):
    scaling: ScaledRecords = field(compare=False)

    @property
    def ingredients(self) -> frozenset[Hashable]:
        """The records as they were given are only a part of it."""
        return super().ingredients | RecordCase(tuple(self.scaling.records)).ingredients

    def review(self, host: Host, bare: WorstPeak, damped: WorstPeak) -> Part:
        plot = Plot("The scaled records and the design spectrum", self.scaling.plot)
        return Part(data={"factors": self.scaling.factors}, sheets=sheets_of(self.scaling), plots=[plot])


@v.validated
def scale_to_spectrum(
    records: Annotated[Any, v.unchecked("Sequence[Record]")],
    *,
    target: Annotated[Any, v.unchecked("ArrayLike")],
    periods: Annotated[Any, v.unchecked("tuple[float, float]")],
    damping: v.Damping = 0.05,
) -> ScaledRecords:
    """Each record or pair times one factor, by least squares on the logarithm of its spectrum over those periods.

    ``target`` has rows of a period in seconds and a pseudo-acceleration in m/s2, and is linear between them. The result
    is a list of the scaled records. Its ``factors`` are what each was multiplied by.

    Examples
    --------
    >>> quake = tmd.read_record("el-centro-1940")
    >>> twice = [[period, 2 * quake.spectrum([period])[0]] for period in np.geomspace(0.4, 3, 40)]
    >>> tmd.scale_to_spectrum([quake], target=twice, periods=(0.4, 3)).factors.round(2)
    array([2.])
    """
    return ScaledRecords(records, target=target, periods=periods, damping=damping)
