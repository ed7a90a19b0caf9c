"""What every stationary load offers its user: its cross-spectrum, a shaping filter, samples, and sums."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

from numpy.typing import ArrayLike

from tmdctl.errors import KeyedError, ModelError
from tmdctl.loads.cases import Load, cases_of
from tmdctl.loads.excitation import Forcing, SpectralCase, inputs_of, joint_psd
from tmdctl.loads.records import Record, Together, together
from tmdctl.loads.samples import Samples
from tmdctl.loads.sampling import drawn_samples
from tmdctl.loads.shaping import fitted_filter, shaping_filter
from tmdctl.loads.timeline import History, Timeline
from tmdctl.model import validation as v
from tmdctl.model.controller import state_space
from tmdctl.model.limits import within
from tmdctl.model.system import NO_SYSTEM, Source, SystemLike, source_of
from tmdctl.model.wind import alone
from tmdctl.numerics.plant import Array

if TYPE_CHECKING:
    import control


def frequencies(f: object) -> Array:
    checked = v.vector(f if v.is_list(f) else [f])
    if not len(checked) or checked.min() < 0:
        raise KeyedError(" must hold frequencies in Hz, none of them negative.")
    return checked


def _source(system: SystemLike | None) -> Source:
    return NO_SYSTEM if system is None else source_of(system)


@v.spec
class Stationary(Load):
    """A random load, with one-sided spectra per Hz. Peaks are those expected in ``duration`` seconds."""

    duration: v.Positive = field(default=600.0, kw_only=True)

    def _forcing(self) -> Forcing:
        """The one method that a new stationary load gives."""
        raise NotImplementedError

    def _cases(self) -> tuple[SpectralCase, ...]:
        return (SpectralCase((self._forcing(),), self.duration),)

    def _case(self) -> SpectralCase:
        return v.named("The load", case_of, self)

    def __add__(self, other: "Stationary") -> "Sum":
        if not isinstance(other, Stationary):
            raise ModelError("A spectrum adds only to a spectrum. To add a record, take this load's .sample().")
        return Sum((self, other))

    def inputs(self, system: SystemLike | None = None) -> list[str]:
        """The inputs that it drives, in the order of `psd` and `filter`."""
        return list(inputs_of(self._case().excitations(_source(system))))

    def psd(self, system: SystemLike | None, f: ArrayLike) -> Array:
        """The cross-spectral matrix at ``f`` Hz, indexed by frequency, input and input."""
        return joint_psd(self._case().excitations(_source(system)), v.named("f", frequencies, f))

    def filter(self, system: SystemLike | None = None) -> "control.StateSpace":
        """A shaping filter from white noise of unit intensity: ``control.norm(plant * filter, 2)`` is an rms.

        It is exact for rational spectra. Others are fitted, and `filter_error` says how well.
        """
        inputs, plant = shaping_filter(self._case(), _source(system))
        return state_space(plant, [f"white_{i + 1}" for i in range(plant.B.shape[1])], inputs)

    def filter_error(self, system: SystemLike | None = None) -> float:
        """The largest relative error of `filter` in an input's rms, or in its amplitude at a resonance.

        The resonances are the structure's first three; under wind, each counts for its own mode's force.
        """
        source = _source(system)
        return max(fitted_filter(part, source).error for part in self._case().excitations(source))

    @v.validated
    def sample(
        self,
        system: Annotated[Any, v.unchecked("System | None")] = None,
        *,
        duration: v.Positive,
        dt: v.Positive,
        seed: v.Seed = 0,
    ) -> Annotated[Any, v.unchecked("Record")]:
        """A history with this spectrum up to ``1 / (2 dt)`` Hz. Its peaks keep to its duration.

        One input gives a `Record`. A wind load gives a history that takes its forces from the structure that
        it is run on, and brings the mean wind and the aeroelastic forces; its ``.records(system)`` lists the
        forces about their mean.
        """
        within(duration / dt, "samples", "Shorten the duration, or lengthen dt.")
        if duration < 4 * dt:
            raise KeyedError(f"duration is {duration:g} s, which is too short for a step of {dt:g} s.")
        drawn = Drawn(self, duration, dt, seed)
        if self._case().brings:
            return drawn
        records = drawn.records(system)
        return records[0] if len(records) == 1 else Together(tuple(records))


def case_of(load: Load) -> SpectralCase:
    """The only case of a stationary load."""
    case, *others = cases_of(load) if isinstance(load, Load) else [None]
    if others:
        raise KeyedError(
            " has several cases. Pass one of them, such as a Balance's .at(angle), or take the worst with a metric."
        )
    if not isinstance(case, SpectralCase):
        raise KeyedError(
            f" is a {type(load).__name__}, but it must be a spectrum, such as KanaiTajimi or Buffeting. "
            "For records, use simulate."
        )
    return case


def stationary(value: Any) -> Stationary:
    case_of(value)
    return v.instance(Stationary, "Give a spectrum, such as KanaiTajimi or Buffeting.")(value)


AnyStationary = Annotated[Stationary, v.Checked(stationary)]


@v.spec
class Sum(Stationary):
    """Independent loads that act together, from ``a + b``. They share one wind and the longest duration."""

    parts: Annotated[Sequence[Stationary], v.Checked(v.each(stationary))]

    def __post_init__(self) -> None:
        flat = [inner for part in self.parts for inner in (part.parts if isinstance(part, Sum) else [part])]
        within(len(flat), "parts of a load that act together", "Add their spectra into one table.")
        v.settle(self, parts=tuple(flat), duration=max(part.duration for part in flat))
        forcings = case_of(self).parts
        if len({alone(forcing.wind) for forcing in forcings if forcing.wind}) > 1:
            raise ModelError("Wind loads that act together must have the same Wind. Give both the same one.")
        if sum(forcing.shedding is not None for forcing in forcings) > 1:
            raise ModelError("A sum can hold one VortexShedding only. Let its properties vary along the height.")

    def _cases(self) -> tuple[SpectralCase, ...]:
        return (SpectralCase(tuple(forcing_of(part) for part in self.parts), self.duration),)


def forcing_of(load: Stationary) -> Forcing:
    """Of a load that is no sum."""
    return case_of(load).parts[0]


@dataclass(frozen=True, eq=False)
class Drawn(History):
    """A sample of a stationary load."""

    load: Stationary
    duration: float
    dt: float
    seed: int

    def __post_init__(self) -> None:
        v.settle(self, name=f"sample {self.seed}")

    def records(self, system: SystemLike | None) -> list[Record]:
        """A record for each input, about its mean."""
        samples = self._samples(_source(system))
        pairs = zip(samples.inputs, samples.values.T, strict=True)
        return [Record(dt=self.dt, values=column, input=name, name=self.name, tail=False) for name, column in pairs]

    def _samples(self, source: Source) -> Samples:
        return drawn_samples(case_of(self.load).excitations(source), self.duration, self.dt, self.seed)

    def _timeline(self) -> Timeline:
        case = case_of(self.load)
        if case.wind:  # whose cautions come with its air
            return Timeline(self.name, (self,), self._samples, wind=case)
        return Timeline(self.name, (self,), self._samples, partial(case.cautions, outputs=()))

    def __add__(self, other: History) -> Together:
        return together(self, other)
