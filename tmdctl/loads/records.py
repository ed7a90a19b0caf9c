"""Loads in time: accelerograms and force histories, alone or acting together."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from fractions import Fraction
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import numpy as np

from tmdctl.display import figures
from tmdctl.errors import KeyedError, ModelError
from tmdctl.model import validation as v
from tmdctl.model.limits import within
from tmdctl.model.signals import unit
from tmdctl.model.system import Source
from tmdctl.numerics.plant import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

GRAVITY = 9.80665


class Samples(NamedTuple):
    """A row for each instant, and a column for each input."""

    inputs: tuple[str, ...]
    dt: float
    values: Array


class History:
    """A load in time. It starts at zero seconds, and is linear between its samples."""

    name: str
    warnings: tuple[str, ...] = ()

    def _samples(self, source: Source) -> Samples:
        raise NotImplementedError

    def _wind_load(self) -> Any:
        """The stationary wind load, if any, whose aeroelastic forces come with this history."""
        return None

    def __add__(self, other: "History") -> "Together":
        if not isinstance(other, History):
            raise ModelError("A record adds only to a record. To add a spectrum, take its .sample() first.")
        return Together(tuple(p for h in (self, other) for p in (h.parts if isinstance(h, Together) else [h])))


def _values(values: Any) -> Array:
    within(len(values) if v.is_list(values) and hasattr(values, "__len__") else 0, "samples", "Split the record.")
    if len(checked := v.vector(values)) < 2:
        raise KeyedError(" needs two samples at least.")
    return checked


@v.spec
class Record(History):
    """One signal at a constant step of ``dt`` seconds, in SI, that drives ``input``.

    An accelerogram drives ``"ground_x"`` or ``"ground_y"``; a force history drives ``"force_x_top"``, say.
    """

    _: KW_ONLY
    dt: v.Positive
    values: Annotated[Array, v.Checked(_values)]
    input: v.Text = "ground_x"
    name: v.Text = ""
    warnings: Annotated[tuple[str, ...], v.Checked(v.each(v.text, empty=True))] = ()

    __eq__, __hash__ = object.__eq__, object.__hash__

    @property
    def time(self) -> Array:
        return self.dt * np.arange(len(self.values))

    @property
    def duration(self) -> float:
        return self.dt * (len(self.values) - 1)

    @property
    def pga(self) -> float:
        """The largest magnitude."""
        return float(np.abs(self.values).max())

    @property
    def pgv(self) -> float:
        """The largest velocity, integrated from rest."""
        return float(np.abs(self._velocity()).max())

    def _velocity(self) -> Array:
        return np.asarray(self.dt * (np.cumsum(self.values) - (self.values + self.values[0]) / 2))

    @v.validated
    def scaled(
        self,
        *,
        pga: v.Positive | None = None,
        pgv: v.Positive | None = None,
        factor: v.Number | None = None,
        baseline: Annotated[str, v.Checked(v.choice("rest", "mean"))] = "rest",
    ) -> "Record":
        """Scaled to a peak acceleration in m/s2, to a peak velocity in m/s, or by a factor.

        The velocity is integrated from rest. Some corrected records start with a velocity that their file
        omits; ``baseline="mean"`` takes the one that leaves no mean. A warning says when the two differ.
        """
        notes = self.warnings
        if v.exactly_one(pga=pga, pgv=pgv, factor=factor) != "factor":
            velocity = self._velocity()
            centred = float(np.abs(velocity - velocity.mean()).max())
            peak = self.pga if pga else self.pgv if baseline == "rest" else centred
            if not peak:
                raise ModelError("The record has no peak to scale: it is zero throughout.")
            if pgv and abs(centred / peak - 1) > 0.05:
                notes += (
                    f"{self.name or 'The record'} peaks at {peak:.3g} m/s when integrated from rest, and at "
                    f'{centred:.3g} m/s without its mean velocity. To scale by the latter, pass baseline="mean".',
                )
            factor = (pga or pgv or 0.0) / peak
        return replace(self, values=np.multiply(factor or 0.0, self.values), warnings=notes)

    @v.validated
    def trimmed(self, start: v.NonNegative = 0.0, end: v.Positive | None = None) -> "Record":
        """The samples from ``start`` to ``end`` seconds, both included."""
        first = math.ceil(start / self.dt - 1e-6)
        last = len(self.values) if end is None else math.floor(end / self.dt + 1e-6) + 1
        if len(kept := self.values[first:last]) < 2:
            raise ModelError(f"start and end leave fewer than two samples of a record of {self.duration:g} s.")
        return replace(self, values=kept)

    def on(self, input: str) -> "Record":
        """The same history, driving another input."""
        return replace(self, input=input)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The record against time."""
        curve = figures.Curve(self.time, self.values, self.name)
        return figures.lines(ax, [curve], "time (s)", figures.quantity(self.input, unit(self.input)))

    def _samples(self, source: Source | None = None) -> Samples:
        return Samples((self.input,), self.dt, self.values[:, None])


@dataclass(frozen=True, eq=False)
class Together(History):
    """Histories that act at once, from ``a + b``. One that ends early is followed by zeros."""

    parts: tuple[History, ...]

    def __post_init__(self) -> None:
        names = dict.fromkeys(part.name for part in self.parts if part.name)
        v.settle(self, name=" + ".join(names), warnings=tuple(w for part in self.parts for w in part.warnings))

    def _wind_load(self) -> Any:
        winds = [load for part in self.parts if (load := part._wind_load()) is not None]
        return sum(winds[1:], winds[0]) if winds else None

    def _samples(self, source: Source) -> Samples:
        parts = [part._samples(source) for part in self.parts]
        inputs = tuple(dict.fromkeys(name for part in parts for name in part.inputs))
        dt = _common_step([part.dt for part in parts])
        count = max(round(part.dt / dt) * (len(part.values) - 1) for part in parts) + 1
        within(count, "samples", "Resample the records to one step.")
        values = np.zeros((count, len(inputs)))
        for part in parts:
            own = round(part.dt / dt) * np.arange(len(part.values))
            for name, column in zip(part.inputs, part.values.T, strict=True):
                values[:, inputs.index(name)] += np.interp(np.arange(count), own, column, right=0.0)
        return Samples(inputs, dt, values)


def _common_step(steps: list[float]) -> float:
    """A step that divides them all, so that no sample is lost."""
    ratios = [Fraction(step / min(steps)).limit_denominator(50) for step in steps]
    if any(abs(ratio * min(steps) / step - 1) > 1e-7 for ratio, step in zip(ratios, steps, strict=True)):
        raise ModelError(f"Steps of {steps} s have no common divisor. Resample the records to one step.")
    return min(steps) / math.lcm(*(ratio.denominator for ratio in ratios))


def history(value: Any) -> History:
    if not isinstance(value, History):
        raise KeyedError(
            f" is a {type(value).__name__}, but it must be a record. "
            "Read a file with read_record, or take a spectrum's .sample(); response takes spectra as they are."
        )
    return value


def histories(load: Any) -> Iterator[History]:
    """One history, or each of a list or a generator of them."""
    several = isinstance(load, Iterable) and not isinstance(load, str | Mapping)
    return (v.named("load", history, item) for item in (load if several else [load]))
