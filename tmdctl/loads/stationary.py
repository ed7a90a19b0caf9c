"""What every stationary load shares: its cross-spectrum, a shaping filter, samples, and sums."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import reduce
from operator import or_
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tmdctl.errors import KeyedError, ModelError
from tmdctl.loads.records import Ending, History, Record, Samples, Together
from tmdctl.model import validation as v
from tmdctl.model.controller import state_space
from tmdctl.model.limits import within
from tmdctl.model.system import Source, source_of
from tmdctl.model.wind import Wind
from tmdctl.numerics.fitting import fit_filter
from tmdctl.numerics.plant import Array, Plant, side_by_side
from tmdctl.numerics.resolution import Texture
from tmdctl.numerics.resolvent import chunks, frequency_response
from tmdctl.numerics.spectral import Density

if TYPE_CHECKING:
    import control


class Excitation(NamedTuple):
    """One independent source: a filter on white noise of unit intensity, or a tabulated spectrum."""

    inputs: tuple[str, ...]
    spectrum: Plant | Density
    mean: Array | None = None
    shedding: bool = False

    def psd(self, f: Array) -> Array:
        if isinstance(self.spectrum, Density):
            return self.spectrum(f)
        H = frequency_response(self.spectrum, f)
        return np.asarray(2 * (H @ H.conj().mT).real)


def frequencies(f: Any) -> Array:
    checked = v.vector(f if v.is_list(f) else [f])
    if not len(checked) or checked.min() < 0:
        raise KeyedError(" must hold frequencies in Hz, none of them negative.")
    return checked


@v.spec
class Stationary:
    """A random load, with one-sided spectra per Hz. Peaks are those expected in ``duration`` seconds."""

    duration: v.Positive = field(default=600.0, kw_only=True)

    def _excitation(self, source: Any) -> Excitation:
        raise NotImplementedError

    def _texture(self) -> Texture:
        """The narrow features of the spectrum, which a search over detuning must not step over."""
        return Texture()

    def _cautions(self, source: Source, outputs: Sequence[str], together: Sequence["Stationary"]) -> list[str]:
        """Where this load leaves its range for those outputs, when it acts ``together`` with others."""
        return []

    def _parts(self) -> tuple["Stationary", ...]:
        return (self,)

    def _excitations(self, source: Source | None) -> list[Excitation]:
        """The parts share one wind, so only the first that has its mean keeps it."""
        found: list[Excitation] = []
        for part in self._parts():
            excitation = part._excitation(source)
            counted = any(earlier.mean is not None for earlier in found)
            found.append(excitation._replace(mean=None) if counted else excitation)
        return found

    def _wind(self) -> Wind | None:
        return next((part.wind for part in self._parts() if hasattr(part, "wind")), None)

    def _at_speed(self, speed: float) -> "Stationary":
        return self

    def _source(self, system: Any) -> Source | None:
        if system is None and self._wind() is not None:
            raise ModelError("A wind load depends on the structure. Pass the system as the first argument.")
        return None if system is None else source_of(system)

    def __add__(self, other: "Stationary") -> "Sum":
        if not isinstance(other, Stationary):
            raise ModelError("A spectrum adds only to a spectrum. To add a record, take this load's .sample().")
        return Sum((self, other))

    def inputs(self, system: Any = None) -> list[str]:
        """The inputs that it drives, in the order of `psd` and `filter`."""
        return list(inputs_of(self._excitations(self._source(system))))

    def psd(self, system: Any, f: ArrayLike) -> Array:
        """The cross-spectral matrix at ``f`` Hz, indexed by frequency, input and input."""
        return _psd(self._excitations(self._source(system)), v.named("f", frequencies, f))

    def filter(self, system: Any = None) -> "control.StateSpace":
        """A shaping filter from white noise of unit intensity: ``control.norm(plant * filter, 2)`` is an rms.

        It is exact for rational spectra. Others are fitted, and `filter_error` says how well.
        """
        source = self._source(system)
        inputs, plant = shaping(self._excitations(source), source)
        return state_space(plant, [f"white_{i + 1}" for i in range(plant.B.shape[1])], inputs)

    def filter_error(self, system: Any = None) -> float:
        """The largest relative error of `filter` in an input's rms, or in its amplitude at a resonance.

        The resonances are the structure's first three; under wind, each counts for its own mode's force.
        """
        source = self._source(system)
        return max(_fit(part, source)[1] for part in self._excitations(source))

    @v.validated
    def sample(self, system: Any = None, *, duration: v.Positive, dt: v.Positive, seed: v.Seed = 0) -> Any:
        """A history with this spectrum up to ``1 / (2 dt)`` Hz. Its peaks keep to its duration.

        One input gives a `Record`. A wind load gives a history that takes its forces from the structure that
        it is run on, and brings the mean wind and the aeroelastic forces; its ``.records(system)`` lists the
        forces about their mean.
        """
        within(duration / dt, "samples", "Shorten the duration, or lengthen dt.")
        if duration < 4 * dt:
            raise KeyedError(f"duration is {duration:g} s, which is too short for a step of {dt:g} s.")
        drawn = Drawn(self, duration, dt, seed)
        if self._wind() is not None:
            return drawn
        records = drawn.records(system)
        return records[0] if len(records) == 1 else Together(tuple(records))


def stationary(value: Any) -> Stationary:
    if not isinstance(value, Stationary):
        raise KeyedError(
            f" is a {type(value).__name__}, but it must be a spectrum, such as KanaiTajimi or Buffeting. "
            "For records, use simulate."
        )
    return value


AnyStationary = Annotated[Stationary, v.Checked(stationary)]


@v.spec
class Sum(Stationary):
    """Independent loads that act together, from ``a + b``. They share one wind and the longest duration."""

    parts: Annotated[tuple[Stationary, ...], v.Checked(v.each(stationary))]

    def __post_init__(self) -> None:
        flat = [inner for part in self.parts for inner in part._parts()]
        within(len(flat), "parts of a load that act together", "Add their spectra into one table.")
        v.settle(self, parts=tuple(flat))
        if len({part._wind() for part in self.parts} - {None}) > 1:
            raise ModelError("Wind loads that act together must have the same Wind. Give both the same one.")
        v.settle(self, duration=max(part.duration for part in self.parts))

    def _parts(self) -> tuple[Stationary, ...]:
        return self.parts

    def _texture(self) -> Texture:
        return reduce(or_, (part._texture() for part in self.parts))

    def _at_speed(self, speed: float) -> "Sum":
        return Sum(tuple(part._at_speed(speed) for part in self.parts))


def inputs_of(parts: Sequence[Excitation]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for part in parts for name in part.inputs))


def _routing(parts: Sequence[Excitation]) -> list[Array]:
    """For each source, the matrix that takes its inputs to their places among all."""
    inputs = inputs_of(parts)
    return [np.eye(len(inputs))[:, [inputs.index(name) for name in part.inputs]] for part in parts]


def _psd(parts: Sequence[Excitation], f: Array) -> Array:
    return np.asarray(sum(route @ part.psd(f) @ route.T for part, route in zip(parts, _routing(parts), strict=True)))


def shaping(parts: Sequence[Excitation], source: Source | None) -> tuple[tuple[str, ...], Plant]:
    """The inputs of all the sources, and one filter that drives them."""
    filters = side_by_side([_fit(part, source)[0] for part in parts])
    return inputs_of(parts), Plant.gain(np.hstack(_routing(parts))).fed_by(filters)


def _fit(part: Excitation, source: Source | None) -> tuple[Plant, float]:
    density = part.spectrum
    if isinstance(density, Plant):
        return density, 0.0
    top = density.edges[-1]
    f = np.geomspace(max(density.edges[0], top / 1e4), top, 160)
    S = density(f)
    resonances = source.structure.frequency[:3] if hasattr(source, "links") and source else np.zeros(0)
    weights = 0.01 + np.exp(-((np.log(f[:, None] / resonances) / 0.3) ** 2)) @ 0.5 ** np.arange(len(resonances))
    modal = np.array([name.startswith("force_mode") for name in part.inputs])
    importance = (0.7 ** np.arange(len(modal))) * np.where(modal | ~modal.any(), 1.0, 0.01)
    fitted = part._replace(spectrum=fit_filter(f, S, weights, importance))

    def figures(excitation: Excitation) -> Array:
        total = np.trapezoid(np.einsum("fii->if", excitation.psd(f)).real, f)
        at = np.einsum("fii->fi", excitation.psd(resonances)).real
        return np.concatenate([total[modal][:3], np.diag(at)] if modal.any() else [total, at.ravel()])

    true, found = figures(part), figures(fitted)
    driven = true > 1e-9 * true.max()
    assert isinstance(fitted.spectrum, Plant)
    return fitted.spectrum, float(np.abs(np.sqrt(found[driven] / true[driven]) - 1).max())


@dataclass(frozen=True, eq=False)
class Drawn(History):
    """A sample of a stationary load: a sum of sines with random phases, one period long."""

    load: Stationary
    duration: float
    dt: float
    seed: int

    def __post_init__(self) -> None:
        v.settle(self, name=f"sample {self.seed}")

    def records(self, system: Any) -> list[Record]:
        """A record for each input."""
        samples = self._samples(self.load._source(system))
        pairs = zip(samples.inputs, samples.values.T, strict=True)
        return [Record(dt=self.dt, values=column, input=name, name=self.name, tail=False) for name, column in pairs]

    def _wind_load(self) -> Any:
        return self.load if self.load._wind() else None

    def _samples(self, source: Source | None) -> Samples:
        parts = self.load._excitations(source)
        inputs, count = inputs_of(parts), round(self.duration / self.dt) + 1
        within(count * len(inputs), "samples", "Shorten the duration, or lengthen dt.")
        f = np.fft.rfftfreq(count, self.dt)
        # The two components of a ground motion are often sampled apart with one seed, and then added.
        random = np.random.default_rng([self.seed, 1] if inputs == ("ground_y",) else self.seed)
        phases = np.exp(2j * np.pi * random.random((len(f), len(inputs), 1)))
        amplitudes = np.zeros((len(f), len(inputs)), complex)
        for rows in chunks(len(f), len(inputs) ** 2):
            S = _psd(parts, f[rows])
            size = np.sqrt(np.maximum(np.einsum("fii->fi", S).real, 1e-200))
            values, vectors = np.linalg.eigh(S / size[:, None] / size[..., None])
            # The symmetric root is the one that does not depend on the signs that LAPACK picks.
            root = (vectors * np.sqrt(values.clip(0, len(inputs)))[:, None]) @ vectors.conj().mT
            amplitudes[rows] = size * (root @ phases[rows])[..., 0]
        amplitudes[0] = 0.0
        values = np.fft.irfft(amplitudes * np.sqrt(count / (2 * self.dt)), count, axis=0)
        means = (route @ part.mean for part, route in zip(parts, _routing(parts), strict=True) if part.mean is not None)
        return Samples(inputs, self.dt, values, Ending.CUT, next(means, None))
