"""Loads in time: accelerograms and force histories, alone or acting together."""

import itertools
import math
from dataclasses import KW_ONLY, dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np

from tmdctl.display import figures
from tmdctl.errors import KeyedError, ModelError
from tmdctl.loads.excitation import SpectralCase
from tmdctl.loads.samples import Ending, Samples
from tmdctl.loads.timeline import History, Timeline, timeline_of
from tmdctl.model import validation as v
from tmdctl.model.limits import within
from tmdctl.model.signals import unit
from tmdctl.model.system import Source
from tmdctl.numerics.fitting import rational
from tmdctl.numerics.peaks import Peaks
from tmdctl.numerics.plant import Array
from tmdctl.numerics.stepping import Stepper

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STEP = 0.25  # of the peak: a first sample above this is a step
_BIASED = 0.5  # of the rms about the mean: a mean above this is a load of its own
_BASELINES_DIFFER = 0.05
_ALIKE = 0.9  # coherence of the phases, above which two samples are one signal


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

    Examples
    --------
    >>> pulse = tmd.Record(dt=0.5, values=[0, 2, 0])
    >>> pulse.duration, pulse.pga, pulse.pgv
    (1.0, 2.0, 1.0)
    """

    _: KW_ONLY
    dt: v.Positive
    values: Annotated[Array | Any, v.Checked(_values, "ArrayLike")]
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
        return float(max(self.values.max(), -self.values.min()))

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
        given = v.exactly_one(pga=pga, pgv=pgv, factor=factor)
        if factor is not None:
            return replace(self, values=factor * self.values)
        velocity = self._velocity()
        centred = float(np.abs(velocity - velocity.mean()).max())
        peak = {"pga": self.pga, "pgv": self.pgv if baseline == "rest" else centred}[given]
        if not peak:
            raise ModelError("The record has no peak to scale: it is zero throughout.")
        notes = self.warnings
        if pgv and abs(centred / peak - 1) > _BASELINES_DIFFER:
            notes += (
                f"{self.name or 'The record'} peaks at {peak:.3g} m/s when integrated from rest, and at "
                f'{centred:.3g} m/s without its mean velocity. To scale by the latter, pass baseline="mean".',
            )
        return replace(self, values=(pga or pgv or 0.0) / peak * self.values, warnings=notes)

    @v.validated
    def trimmed(self, start: v.NonNegative = 0.0, end: v.Positive | None = None) -> "Record":
        """The samples from ``start`` to ``end`` seconds, both included."""
        first = math.ceil(start / self.dt - 1e-6)
        last = len(self.values) if end is None else math.floor(end / self.dt + 1e-6) + 1
        if len(kept := self.values[first:last]) < 2:
            raise ModelError(f"start and end leave fewer than two samples of a record of {self.duration:g} s.")
        return replace(self, values=kept)

    @v.validated
    def spectrum(
        self,
        periods: Annotated[Any, v.Checked(v.each(v.non_negative, single=True), "ArrayLike")],
        damping: v.Damping = 0.05,
    ) -> Array:
        """The pseudo-acceleration at each period in seconds, in m/s2. It counts the swing after the record's end."""

        def pseudo_acceleration(period: float) -> float:
            oscillator = rational([(2 * np.pi / period) ** 2], 2 * np.pi / period, damping)
            silence = int(min(period / self.dt, 1e6)) + 2 if self.tail else 0
            peak, _ = Peaks(Stepper(oscillator, self.dt), None)([np.pad(self.values, (0, silence))[:, None]])
            return float(peak[0, 0])

        return np.array([pseudo_acceleration(period) if period else self.pga for period in periods])

    def on(self, input: str) -> "Record":
        """The same history, driving another input."""
        return replace(self, input=input)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The record against time."""
        curve = figures.Curve(self.time, self.values, self.name)
        return figures.lines(ax, [curve], "time (s)", figures.quantity(self.input, unit(self.input)))

    def __add__(self, other: History) -> "Together":
        return together(self, other)

    def _timeline(self) -> Timeline:
        return Timeline(self.name, (self,), self._samples, self._cautions)

    def _samples(self, source: Source) -> Samples:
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
        if self._starts_with_a_step:
            notes.append(
                f"{self.name or 'The record'} starts at {self.values[0]:.3g} {unit(self.input)}, which acts as a "
                "step on a structure at rest. For a stretch of wind or ambient motion, give it steady=True."
            )
        return notes

    def _variance(self) -> float:
        """Without a copy of a record that may be very long."""
        return float(self.values @ self.values / len(self.values) - self.values.mean() ** 2)

    @cached_property
    def _starts_with_a_step(self) -> bool:
        if self.steady or abs(self.values[0]) <= _STEP * self.pga:
            return False
        # A random sample starts anywhere, and that step is one of its many.
        return self.tail or bool(self.values.mean() ** 2 > _BIASED**2 * self._variance())


@dataclass(frozen=True, eq=False)
class Together(History):
    """Histories that act at once, from ``a + b``. One that ends early is followed by zeros."""

    parts: tuple[History, ...]

    def __post_init__(self) -> None:
        within(len(self.parts), "parts of a load that act together", "Add their samples into one record.")
        names = dict.fromkeys(part.name for part in self.parts if part.name)
        v.settle(self, name=" + ".join(names), warnings=tuple(w for part in self.parts for w in part.warnings))

    def __add__(self, other: History) -> "Together":
        return together(self, other)

    def _timeline(self) -> Timeline:
        timelines = [timeline_of(part) for part in self.parts]
        ingredients = tuple(each for timeline in timelines for each in timeline.ingredients)
        return Timeline(self.name, ingredients, self._samples, self._cautions, _joint_wind(timelines))

    def _cautions(self, source: Source) -> list[str]:
        timelines = [timeline_of(part) for part in self.parts]
        notes = [note for timeline in timelines if timeline.cautions for note in timeline.cautions(source)]
        parts = [timeline.samples(source) for timeline in timelines]
        random = [part for part in parts if part.ending is Ending.CUT]
        for first, second in itertools.combinations(random, 2):
            if shared := _one_signal(first, second):
                notes.append(
                    f"The samples on {shared[0]} and {shared[1]} are all but one signal, so they do not act as "
                    "independent loads. Give each its own seed, or sample the sum of the loads."
                )
        return notes

    def _samples(self, source: Source) -> Samples:
        parts = [timeline_of(part).samples(source) for part in self.parts]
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
        if not steady:
            return Samples(inputs, dt, values, _joint_ending(parts), mean)
        shared = min(round(part.dt / dt) * (len(table) - 1) for part, table in steady) + 1  # what follows is no past
        return Samples(inputs, dt, values, _joint_ending(parts), mean, added(steady)[:shared])

    def _mean(self, parts: list[Samples], inputs: tuple[str, ...]) -> Array | None:
        """Samples of one wind share its mean, which counts once."""
        total, wind_counted = None, False
        for history, part in zip(self.parts, parts, strict=True):
            of_wind = timeline_of(history).wind is not None
            if part.mean is None or (of_wind and wind_counted):
                continue
            wind_counted |= of_wind
            total = np.zeros(len(inputs)) if total is None else total
            total[[inputs.index(name) for name in part.inputs]] += part.mean
        return total


def together(first: History, second: History) -> Together:
    if not isinstance(second, History):
        raise ModelError("A record adds only to a record. To add a spectrum, take its .sample() first.")
    parts = [part for each in (first, second) for part in (each.parts if isinstance(each, Together) else [each])]
    return Together(tuple(parts))


def _joint_wind(timelines: list[Timeline]) -> SpectralCase | None:
    cases = [timeline.wind for timeline in timelines if timeline.wind]
    if len({case.wind for case in cases}) > 1:
        raise ModelError("Wind loads that act together must have the same Wind. Give both the same one.")
    return replace(cases[0], parts=tuple(part for case in cases for part in case.parts)) if cases else None


def _joint_ending(parts: list[Samples]) -> Ending:
    endings = {part.ending for part in parts}
    if endings == {Ending.CUT}:
        return Ending.CUT
    of_ground = all(name.startswith("ground") for part in parts for name in part.inputs)
    return Ending.FOLLOWED if of_ground and all(part.mean is None for part in parts) else Ending.RELEASED


def _one_signal(first: Samples, second: Samples) -> tuple[str, str] | None:
    """Two inputs whose samples have the same phases, whatever their spectra."""
    lines = min(len(first.values), len(second.values)) // 2
    a, b = (np.fft.rfft(part.values, axis=0)[1 : lines + 1] for part in (first, second))
    coherence = np.abs((a.T @ b.conj()).real) / (np.abs(a).T @ np.abs(b) + 1e-300)
    i, j = np.unravel_index(coherence.argmax(), coherence.shape)
    return (first.inputs[i], second.inputs[j]) if coherence[i, j] > _ALIKE else None


def _common_step(steps: list[float]) -> float:
    """A step that divides them all, so that no sample is lost."""
    ratios = [Fraction(step / min(steps)).limit_denominator(50) for step in steps]
    if any(abs(ratio * min(steps) / step - 1) > 1e-7 for ratio, step in zip(ratios, steps, strict=True)):
        raise ModelError(f"Steps of {steps} s have no common divisor. Resample the records to one step.")
    return min(steps) / math.lcm(*(ratio.denominator for ratio in ratios))
