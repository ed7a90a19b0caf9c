"""Loads in time: accelerograms and force histories, alone or acting together."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from enum import Enum, auto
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


_STEP = 0.25  # of the peak: a first sample above this is a step
_BIASED = 0.5  # of the rms about the mean: a mean above this is a load of its own
_ALIKE = 0.9  # coherence of the phases, above which two samples are one signal


class Ending(Enum):
    """What a peak makes of the time after the last sample."""

    FOLLOWED = auto()  # the ground comes to rest, and the structure swings on
    RELEASED = auto()  # a force would drop to zero at once, so the peak keeps to the record, and may warn
    CUT = auto()  # the load goes on as before


class Samples(NamedTuple):
    """``values`` has a row for each instant, and a column for each input."""

    inputs: tuple[str, ...]
    dt: float
    values: Array
    ending: Ending
    mean: Array | None = None  # a static load beside the values
    steady: Array | None = None  # the part of the values that was under way before the start


class History:
    """A load in time. It starts at zero seconds, and is linear between its samples."""

    name: str
    warnings: tuple[str, ...] = ()

    def _samples(self, source: Source) -> Samples:
        raise NotImplementedError

    def _wind_load(self) -> Any:
        """The stationary wind load, if any, whose aeroelastic forces come with this history."""
        return None

    def _cautions(self, source: Source) -> list[str]:
        """Its own ``warnings``, and what else a reader of the response should be told."""
        return list(self.warnings)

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

    Parameters
    ----------
    tail
        Peaks under a ground motion include the free vibration after it. False keeps them to the record, as suits a
        stretch of a motion that goes on.
    steady
        For a stretch of wind or ambient motion: its mean acts statically, and its start is no step.
    """

    _: KW_ONLY
    dt: v.Positive
    values: Annotated[Array, v.Checked(_values)]
    input: v.Text = "ground_x"
    name: v.Text = ""
    warnings: Annotated[tuple[str, ...], v.Checked(v.each(v.text, empty=True))] = ()
    tail: v.Flag = True
    steady: v.Flag = False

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
        column = self.values[:, None]
        if self.steady:
            mean = column.mean(axis=0)
            return Samples((self.input,), self.dt, column - mean, Ending.CUT, mean, column - mean)
        if not self.tail:
            return Samples((self.input,), self.dt, column, Ending.CUT)
        ending = Ending.FOLLOWED if self.input.startswith("ground") else Ending.RELEASED
        return Samples((self.input,), self.dt, column, ending)

    def _cautions(self, source: Source) -> list[str]:
        notes = list(self.warnings)
        if self._starts_with_a_step():
            notes.append(
                f"{self.name or 'The record'} starts at {self.values[0]:.3g} {unit(self.input)}, which acts as a "
                "step on a structure at rest. For a stretch of wind or ambient motion, give it steady=True."
            )
        return notes

    def _starts_with_a_step(self) -> bool:
        if self.steady or abs(self.values[0]) <= _STEP * self.pga:
            return False
        # A random sample starts anywhere, and that step is one of its many.
        return self.tail or bool(abs(self.values.mean()) > _BIASED * self.values.std())


@dataclass(frozen=True, eq=False)
class Together(History):
    """Histories that act at once, from ``a + b``. One that ends early is followed by zeros."""

    parts: tuple[History, ...]

    def __post_init__(self) -> None:
        within(len(self.parts), "parts of a load that act together", "Add their samples into one record.")
        names = dict.fromkeys(part.name for part in self.parts if part.name)
        v.settle(self, name=" + ".join(names), warnings=tuple(w for part in self.parts for w in part.warnings))

    def _wind_load(self) -> Any:
        winds = [load for part in self.parts if (load := part._wind_load()) is not None]
        return sum(winds[1:], winds[0]) if winds else None

    def _cautions(self, source: Source) -> list[str]:
        notes = [note for part in self.parts for note in part._cautions(source)]
        parts = [part._samples(source) for part in self.parts]
        random = [part for part in parts if part.ending is Ending.CUT]
        for first, second in itertools.combinations(random, 2):
            if shared := _one_signal(first, second):
                notes.append(
                    f"The samples on {shared[0]} and {shared[1]} are all but one signal, so they do not act as "
                    "independent loads. Give each its own seed, or sample the sum of the loads."
                )
        return notes

    def _samples(self, source: Source) -> Samples:
        parts = [part._samples(source) for part in self.parts]
        inputs = tuple(dict.fromkeys(name for part in parts for name in part.inputs))
        dt = _common_step([part.dt for part in parts])
        count = max(round(part.dt / dt) * (len(part.values) - 1) for part in parts) + 1
        within(count, "samples", "Resample the records to one step.")

        def added(tables: list[tuple[Samples, Array]]) -> Array:
            total = np.zeros((count, len(inputs)))
            for part, table in tables:
                own = round(part.dt / dt) * np.arange(len(table))
                for name, column in zip(part.inputs, table.T, strict=True):
                    total[:, inputs.index(name)] += np.interp(np.arange(count), own, column, right=0.0)
            return total

        values = added([(part, part.values) for part in parts])
        steady = [(part, part.steady) for part in parts if part.steady is not None]
        mean = self._mean(parts, inputs)
        return Samples(inputs, dt, values, _joint_ending(parts), mean, added(steady) if steady else None)

    def _mean(self, parts: list[Samples], inputs: tuple[str, ...]) -> Array | None:
        """Samples of one wind share its mean, which counts once."""
        total, wind_counted = None, False
        for history, part in zip(self.parts, parts, strict=True):
            of_wind = history._wind_load() is not None
            if part.mean is None or (of_wind and wind_counted):
                continue
            wind_counted |= of_wind
            total = np.zeros(len(inputs)) if total is None else total
            total[[inputs.index(name) for name in part.inputs]] += part.mean
        return total


def _joint_ending(parts: list[Samples]) -> Ending:
    endings = {part.ending for part in parts}
    if endings == {Ending.CUT}:
        return Ending.CUT
    of_ground = all(name.startswith("ground") for part in parts for name in part.inputs)
    return Ending.FOLLOWED if of_ground and all(part.mean is None for part in parts) else Ending.RELEASED


def _one_signal(first: Samples, second: Samples) -> tuple[str, str] | None:
    """Two inputs whose samples have the same phases, whatever their spectra."""
    if len(first.values) != len(second.values):
        return None
    a, b = (np.fft.rfft(part.values, axis=0)[1:] for part in (first, second))
    coherence = np.abs((a.T @ b.conj()).real) / (np.abs(a).T @ np.abs(b) + 1e-300)
    i, j = np.unravel_index(coherence.argmax(), coherence.shape)
    return (first.inputs[i], second.inputs[j]) if coherence[i, j] > _ALIKE else None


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
