"""The statistics of a stationary response, each worked out when it is first asked for.

Results, checks and the optimiser all read them here. With stepped dampers, they carry exact derivatives.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tmdctl.analysis.air import Air
from tmdctl.analysis.limits import limit_warnings, watched_strokes
from tmdctl.analysis.resultants import FOR_A_COVARIANCE, Rows, rows_of
from tmdctl.analysis.truncation import feed_through, truncation
from tmdctl.analysis.variance import WHITE_BAND, moments_under, static_variance, variance_under
from tmdctl.errors import ModelError
from tmdctl.loads.excitation import Excitation, inputs_of, merged
from tmdctl.loads.spectra import white
from tmdctl.model.assembly import Assembly, Names
from tmdctl.numerics.crossings import TINY, crossing_rate, davenport_factor, resultant_peak
from tmdctl.numerics.plant import Array, Plant, nominal
from tmdctl.numerics.resolvent import frequency_response
from tmdctl.numerics.spectral import Density, output_spectra

_FEW_CYCLES = 10
_WIDE_SCATTER = 0.1


@dataclass(frozen=True, eq=False)
class Moments:
    """Arrays by output. ``mix`` turns the named outputs, of which none is a resultant, into combinations of them."""

    air: Air
    outputs: Names
    mix: Array | None = None

    @cached_property
    def _rows(self) -> Rows:
        return rows_of(self.air.source, self.outputs, FOR_A_COVARIANCE)

    @cached_property
    def parts(self) -> list[tuple[Excitation, Plant]]:
        """Each independent source, sensor noise among them, with the plant that it drives."""
        source = self.air.source
        sources = merged(self.air.excitations)
        if isinstance(source, Assembly) and not self.air.linear:
            source.require_stable_samples(self.air.aero)
        if source.controller and (noise := {n: level for n, level in source.controller.noise.items() if level}):
            sources.append(Excitation(tuple(f"noise_{name}" for name in noise), white(list(noise.values()))))
        plants = [source.plant(part.inputs, self._rows.names, self.air.aero) for part in sources]
        if self.mix is not None:
            plants = [Plant(A, B, self.mix @ C, self.mix @ D) for A, B, C, D in plants]
        return list(zip(sources, plants, strict=True))

    def infinite(self) -> dict[str, str]:
        """The outputs into which white noise feeds directly, each with the reason."""
        found = {}
        for part, plant in self.parts:
            if isinstance(part.spectrum, Plant):
                direct = self._rows.summed(np.abs(nominal(plant.D)).T).T * part.spectrum.D.any(axis=1)
                for row, column in np.argwhere(direct):
                    name = self.outputs[row]
                    found[name] = feed_through(self.air.source, name, part.inputs[column])
        return found

    def require_finite(self) -> None:
        for reason in self.infinite().values():
            raise ModelError(reason)

    def reached(self) -> Array:
        """Which outputs the load has any path to."""
        paths = []
        for part, plant in self.parts:
            driven = np.ones(len(part.inputs), bool)
            if isinstance(part.spectrum, Density):
                driven = np.diag(part.spectrum.covariance) != 0
            paths.append(plant.reached(driven))
        return np.asarray(self._rows.summed(np.sum(paths, axis=0)) > 0)

    @cached_property
    def variance(self) -> Array:
        if "_by_kind" in vars(self):  # the peaks have been worked out, and it with them
            return self._rows.summed(np.add(*self._by_kind)[..., 0, :])
        return self._rows.summed(np.asarray(sum(variance_under(plant, part) for part, plant in self.parts)))

    @cached_property
    def _row_means(self) -> Array:
        means = (plant.static_gain() @ part.mean for part, plant in self.parts if part.mean is not None)
        return np.asarray(sum(means, np.zeros(self.parts[0][1].C.shape[-2])))

    @property
    def mean(self) -> Array:
        return self._rows.magnitude(self._row_means)

    @cached_property
    def background(self) -> Array:
        """The variance if the structure followed the load statically. White noise has none."""
        total = self._rows.summed(np.asarray(sum(static_variance(plant, part) for part, plant in self.parts)))
        return np.where(total > 1e-20 * self.variance, total, 0.0)

    @cached_property
    def scatter(self) -> Array:
        """The standard deviation of each rms between records like the load's, as a share of it."""
        total = np.zeros(self.parts[0][1].C.shape[-2])
        for part, plant in self.parts:
            if isinstance(part.spectrum, Density):
                total = total + part.spectrum.sampling_variance(plant)
        # A resultant's components are taken to scatter together, as they do where one mode drives both.
        return np.asarray(self._rows.summed(np.sqrt(total)) / (2 * self.variance + TINY))

    @cached_property
    def _by_kind(self) -> tuple[Array, Array]:
        """The rows' moments of order 0 and 2, of the broad-band sources and of vortex shedding."""
        broad, shed = np.zeros((2, 1)), np.zeros((2, 1))
        for part, plant in self.parts:
            if part.shedding:
                shed = shed + moments_under(plant, part)
            else:
                broad = broad + moments_under(plant, part)
        return broad + 0 * shed, shed + 0 * broad

    @property
    def upcrossing(self) -> Array:
        return crossing_rate(self._rows.summed(np.add(*self._by_kind)))

    @cached_property
    def peak(self) -> Array:
        """The two kinds of source add as squares."""
        (broad, shed), duration = self._by_kind, self.air.case.duration  # first, since it refuses an unstable system
        square = davenport_factor(broad, duration) ** 2 * broad[..., 0, :]
        like_broad = broad
        if shed.any():
            square = square + self.air.peak_factor**2 * shed[..., 0, :]
            lower = self.air.peak_factor / davenport_factor(shed.sum(axis=-1, keepdims=True), duration)
            like_broad = broad + lower[..., None] ** 2 * shed
        return peaks(self._rows, self._row_means, np.sqrt(square + TINY * (square == 0)), like_broad, duration)

    def cautions(self, outputs: Names, *, peaks: bool) -> list[str]:
        """What a reader should be told of some of the outputs."""
        source = self.air.source
        asked = self.reached() & np.isin(self.outputs, outputs)
        notes = truncation(source, inputs_of([part for part, _ in self.parts]), outputs)
        notes += self.air.case.cautions(source, tuple(np.array(self.outputs)[asked].tolist()))
        if strokes := watched_strokes(source):
            notes += limit_warnings(source, Moments(self.air, strokes).peak.tolist())
        notes += self.air.sampling_cautions()
        if self.air.locks_in and isinstance(source, Assembly) and source.dampers:
            notes.append("Even with its dampers, it locks in to the vortices at some speed. Check its accelerations.")
        if (self.scatter[asked] > _WIDE_SCATTER).any():
            notes.append(
                f"The load is one record, so short that an rms from it scatters by over {100 * _WIDE_SCATTER:g} %. "
                "Leave that much margin, or ask for a longer record."
            )
        return notes + self._rough_peak_factors(asked & (self.variance > 0)) if peaks else notes

    def _rough_peak_factors(self, asked: Array) -> list[str]:
        duration, notes = self.air.case.duration, []
        if (few := asked & (self.upcrossing * duration < _FEW_CYCLES)).any():
            name = self.outputs[few.argmax()]
            notes.append(f"{name} has fewer than {_FEW_CYCLES} cycles in {duration:g} s, so its peak factor is rough.")
        is_white = any(isinstance(part.spectrum, Plant) and part.spectrum.D.any() for part, _ in self.parts)
        if is_white and (fast := asked & (self.upcrossing > WHITE_BAND)).any():
            notes.append(
                f"{self.outputs[fast.argmax()]} swings faster than the {WHITE_BAND:g} Hz up to which white noise "
                "counts in a peak factor, so its peak may be low. Use a band-limited Spectrum."
            )
        return notes

    def psd(self, f: Array) -> Array:
        """Indexed by frequency and output."""
        spectra = (output_spectra(frequency_response(plant, f), part.psd(f)) for part, plant in self.parts)
        return self._rows.summed(np.asarray(sum(spectra)))


def peaks(rows: Rows, means: Array, excursions: Array, moments: Array, duration: float) -> Array:
    """By output, from the rows' means, their expected departures from those, and their moments of order 0 and 2."""
    scalars: Array = means * np.sign(means.real) + excursions
    if not rows.resultants:
        return scalars
    both = rows.covariances(moments)
    resultants = resultant_peak(rows.projections(means)[..., :2], both[..., 0, :, :], both[..., 1, :, :], duration)
    return rows.with_resultants(scalars, resultants)
