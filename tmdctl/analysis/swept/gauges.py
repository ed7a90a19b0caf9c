"""For each family of swept load, a system's peak and rms against the frequency."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from math import lcm
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from tmdctl.analysis.air import Air
from tmdctl.analysis.history_solver import HistorySolver
from tmdctl.analysis.resultants import FOR_A_PEAK, Rows, rows_of
from tmdctl.analysis.solver import Power, Request
from tmdctl.analysis.truncation import truncation
from tmdctl.loads.excitation import SpectralCase
from tmdctl.loads.people.crossing import CrossingCase
from tmdctl.loads.swept import Drive, PeriodicCase, StreamCase, SweptCase, modal_inputs
from tmdctl.model.assembly import Assembly, Names
from tmdctl.model.span import BASE
from tmdctl.numerics.plant import Array, Plant
from tmdctl.numerics.poles import require_stable
from tmdctl.numerics.quadrature import gauss
from tmdctl.numerics.resolvent import Resolvent
from tmdctl.numerics.scan import about_poles

Case = TypeVar("Case", bound=SweptCase)

_LONGEST_STEP = 0.03  # of the frequency
_MOST_CYCLES = 200  # of the highest harmonic in a common period, beyond which the phases are taken to meet
_PHASES = 24  # in a cycle of the highest harmonic
_TAILS = 6.0  # standard deviations of the pace


@dataclass(frozen=True, eq=False)
class Gauge(ABC, Generic[Case]):
    assembly: Assembly
    case: Case
    request: Request

    @abstractmethod
    def __call__(self, f: Array) -> tuple[Array, Array]:
        """The peaks and the rms values, each by frequency and output."""

    @abstractmethod
    def grid(self) -> Array:
        """Frequencies that step over no hill."""

    @abstractmethod
    def reached(self) -> Array: ...

    @abstractmethod
    def warnings(self, outputs: Names, frequency: float, *, peaks: bool) -> list[str]: ...

    @abstractmethod
    def power(self, frequency: float) -> Power:
        """Of its two outputs, which are a force and a velocity."""


class _InFrequency(Gauge[Case]):
    """Of a linear system."""

    @property
    @abstractmethod
    def _inputs(self) -> Names: ...

    @cached_property
    def _rows(self) -> Rows:
        return rows_of(self.assembly, self.request.outputs, FOR_A_PEAK)

    @cached_property
    def _plant(self) -> Plant:
        assembly, host = self.assembly, self.assembly.host
        if self.case.carried is None:
            return assembly.plant(self._inputs, self._rows.names)
        mass = self.case.carried(host)
        growth = (1 + np.diag(mass)) ** 0.25
        damping = host.damping * (np.outer(growth, growth) - 1)  # so that the ratios stay
        motions = tuple(f"{quantity}_mode_{mode + 1}" for quantity in ("acc", "vel") for mode in range(host.count))
        empty = assembly.plant(self._inputs + modal_inputs(host), self._rows.names + motions)
        return empty.closed(Plant.gain(-np.hstack([mass, damping])))

    @cached_property
    def _poles(self) -> Array:
        self.assembly.require_stable_samples(None)
        poles = np.linalg.eigvals(self._plant.A)
        require_stable(poles)
        return poles

    @cached_property
    def _resolvent(self) -> Resolvent:
        _ = self._poles  # refuses an unstable system
        return Resolvent(self._plant.A)

    def _response(self, f: Array) -> Array:
        """Indexed by frequency, row and input."""
        return self._resolvent.response(self._plant, 2j * np.pi * f)

    def _reached_from(self, driven: ArrayLike) -> Array:
        plant = self.assembly.plant(self._inputs, self._rows.names)
        return np.asarray(self._rows.summed(plant.reached(np.asarray(driven)) * 1.0) > 0)

    def warnings(self, outputs: Names, frequency: float, *, peaks: bool) -> list[str]:
        notes = truncation(self.assembly, self._inputs, outputs)
        return notes + Air(self.assembly, SpectralCase((), 1.0)).sampling_cautions()


class PeriodicGauge(_InFrequency[PeriodicCase]):
    @cached_property
    def _drive(self) -> Drive:
        return self.case.drive(self.assembly)

    @property
    def _inputs(self) -> Names:
        return self._drive.inputs

    def _amplitudes(self, f: Array) -> Array:
        """Indexed by frequency, pattern, row and multiple."""
        each = np.outer(f, self.case.multiples)
        H = self._response(each.ravel()).reshape(*each.shape, len(self._rows.names), -1)
        found = np.einsum("fhri,fphi->fprh", H, self._drive.amplitudes(f))
        if self.case.is_weighted and self.case.weighting:
            felt = np.array([name.startswith("acc_") for name in self._rows.names])
            found[:, :, felt] *= self.case.weighting(each)[:, None, None]
        return np.asarray(found)

    @cached_property
    def _cosines(self) -> Array | None:
        """By multiple and instant of a common period, if a peak depends on the phases."""
        multiples = self.case.multiples
        periods = lcm(*(Fraction(each).limit_denominator(1000).denominator for each in multiples.tolist()))
        cycles = round(periods * multiples.max())
        if len(multiples) == 1 or not self.case.has_phases or cycles > _MOST_CYCLES:
            return None
        instants = np.linspace(0, periods, _PHASES * cycles, endpoint=False)
        return np.asarray(np.exp(2j * np.pi * np.outer(multiples, instants)))

    def __call__(self, f: Array) -> tuple[Array, Array]:
        amplitudes = self._amplitudes(f)
        rms = np.linalg.norm(amplitudes, axis=-1) / np.sqrt(2)
        if self._cosines is None:
            peak = np.abs(amplitudes).sum(axis=-1)
        else:
            peak = np.array([_crest(np.abs((each @ self._cosines).real)) for each in amplitudes])
        return self._rows.largest(peak).max(axis=1), self._rows.magnitude(rms).max(axis=1)

    def grid(self) -> Array:
        return about_poles(np.outer(self._poles, 1 / self.case.multiples).ravel(), self.case.band, _LONGEST_STEP)

    def reached(self) -> Array:
        return self._reached_from(self._drive.amplitudes(np.linspace(*self.case.band, 9)).any(axis=(0, 1, 2)))

    def warnings(self, outputs: Names, frequency: float, *, peaks: bool) -> list[str]:
        notes, host = super().warnings(outputs, frequency, peaks=peaks), self.assembly.host
        if self.case.direction:
            return notes
        real = host.frequency[: host.count - host.corrections]
        rows = [self.assembly.input_table[name].row for name in self._inputs]
        driven = [np.ones(len(real), bool) if row is None else row[BASE : BASE + len(real)] != 0 for row in rows]
        highest = real[np.any(driven, axis=0)].max(initial=0.0) or real.max()
        if (top := self.case.band[1] * self.case.multiples.max()) > highest:
            notes.append(
                f"A harmonic reaches {top:.3g} Hz, above the model's highest mode that way, at {highest:.3g} Hz. "
                "Any resonance of the structure up there is missed. Keep more modes."
            )
        return notes

    def power(self, frequency: float) -> Power:
        force, velocity = self._amplitudes(np.array([frequency]))[0].swapaxes(0, 1)
        phases = np.exp(2j * np.pi * np.outer(self.case.multiples, np.linspace(0, 12, 6000, endpoint=False)))
        power = (force @ phases).real * (velocity @ phases).real
        mean = (force * velocity.conj()).real.sum(axis=-1) / 2
        return Power(
            float(max(mean, key=abs)), float(np.sqrt((power**2).mean(axis=-1)).max()), float(np.abs(power).max())
        )


def _crest(values: Array) -> Array:
    """The largest along the last axis, which goes round, by a parabola at each top."""
    before, after = np.roll(values, 1, axis=-1), np.roll(values, -1, axis=-1)
    bend = 2 * values - before - after
    is_top = (values >= before) & (values >= after) & (bend > 0)
    return np.asarray((values + np.divide((after - before) ** 2, 8 * bend, out=0 * bend, where=is_top)).max(axis=-1))


class StreamGauge(_InFrequency[StreamCase]):
    @property
    def _inputs(self) -> Names:
        return modal_inputs(self.assembly.host)

    @cached_property
    def _transfer(self) -> tuple[Array, Array, Array]:
        """Frequencies and their weights in an integral, and the response to the walkers' independent parts."""
        case = self.case
        low = case.multiples.min() * max(case.band[0] - _TAILS * case.spread, 0.01)
        high = case.multiples.max() * (case.band[1] + _TAILS * case.spread)
        f, weights = gauss(about_poles(self._poles, (low, high), min(case.spread / case.band[1], 0.1)), 4)
        return f, weights, self._response(f) @ case.shapes(self.assembly.host)

    @cached_property
    def _gains(self) -> Array:
        _, weights, H = self._transfer
        return np.asarray(weights[:, None] * (np.abs(H) ** 2).sum(axis=-1))

    def __call__(self, f: Array) -> tuple[Array, Array]:
        rms = self._rows.magnitude(np.sqrt(self.case.spectrum(f, self._transfer[0]) @ self._gains))
        return self.case.peak_factor(self.assembly.host) * rms, rms

    def grid(self) -> Array:
        low, high = self.case.band
        return np.unique(np.linspace(low, high, int(3 * (high - low) / self.case.spread) + 3))

    def reached(self) -> Array:
        return self._reached_from(self.case.shapes(self.assembly.host).any(axis=1))

    def power(self, frequency: float) -> Power:
        (f, weights, H), (peaks, rms) = self._transfer, self(np.array([frequency]))
        mean = float(
            self.case.spectrum(np.array([frequency]), f)[0] @ (weights * (H[:, 0] * H[:, 1].conj()).real.sum(axis=-1))
        )
        correlation = mean / (rms.prod() or 1.0)
        return Power(
            mean, float(rms.prod() * np.sqrt(1 + 2 * correlation**2)), peaks.prod() * (1 + abs(correlation)) / 2
        )


class CrossingGauge(Gauge[CrossingCase]):
    """Of any system, since each pace is a record from each end."""

    def _solver(self, f: Array) -> HistorySolver:
        return HistorySolver(self.assembly, self.case.records(f), self.request)

    def __call__(self, f: Array) -> tuple[Array, Array]:
        solver = self._solver(f)
        peak, rms = (table.reshape(2, len(f), -1).max(axis=0) for table in (solver.peak, solver.rms))
        return peak, rms

    def grid(self) -> Array:
        """Away from the lightly damped modes, a response changes slowly with the pace."""
        poles = self.assembly.at_usual_motions().poles()
        return about_poles(poles - np.pi * self.case.width(self.assembly.host), self.case.band, _LONGEST_STEP)

    def reached(self) -> Array:
        return self._solver(np.array(self.case.band[:1])).paths().reached

    def warnings(self, outputs: Names, frequency: float, *, peaks: bool) -> list[str]:
        return self._solver(np.array([frequency])).warnings(outputs, peaks=peaks)

    def power(self, frequency: float) -> Power:
        return self._solver(np.array([frequency])).power(*self.request.outputs)
