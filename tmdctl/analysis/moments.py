"""The statistics of a stationary response, each worked out when it is first asked for.

Results, checks and the optimiser all read them here. With stepped dampers, they carry exact derivatives.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tmdctl.analysis.equilibrium import Air, variance_under
from tmdctl.errors import ModelError, listing
from tmdctl.loads.spectra import white
from tmdctl.loads.stationary import Excitation
from tmdctl.model.assembly import Assembly, Names
from tmdctl.model.span import BASE
from tmdctl.model.system import Source
from tmdctl.numerics.lyapunov import variances
from tmdctl.numerics.plant import Array, Plant, block, nominal
from tmdctl.numerics.resolvent import frequency_response
from tmdctl.numerics.spectral import Density, moments, output_spectra

_WHITE_BAND = 50.0  # Hz, up to which white noise in a signal's rate counts towards its crossings
_FEW_CYCLES = 10
_TINY = 1e-250


@dataclass(frozen=True, eq=False)
class Moments:
    """Arrays by output. ``mix`` turns the named outputs into combinations of them."""

    air: Air
    outputs: Names
    mix: Array | None = None

    @cached_property
    def parts(self) -> list[tuple[Excitation, Plant]]:
        """Each independent source, sensor noise among them, with the plant that it drives."""
        source = self.air.source
        sources = list(self.air.excitations)
        if source.controller and (noise := {n: level for n, level in source.controller.noise.items() if level}):
            sources.append(Excitation(tuple(f"noise_{name}" for name in noise), white(list(noise.values()))))
        plants = [source.plant(part.inputs, self.outputs, self.air.aero) for part in sources]
        if self.mix is not None:
            plants = [Plant(A, B, self.mix @ C, self.mix @ D) for A, B, C, D in plants]
        return list(zip(sources, plants, strict=True))

    def infinite(self) -> dict[str, str]:
        """The outputs into which white noise feeds directly, each with the reason."""
        found = {}
        for part, plant in self.parts:
            if isinstance(part.spectrum, Plant):
                direct = nominal(plant.D) * part.spectrum.D.any(axis=1)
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
        return np.asarray(np.any(paths, axis=0))

    @cached_property
    def variance(self) -> Array:
        return np.asarray(sum(variance_under(plant, part) for part, plant in self.parts))

    @cached_property
    def mean(self) -> Array:
        means = (plant.static_gain() @ part.mean for part, plant in self.parts if part.mean is not None)
        return np.asarray(sum(means, np.zeros(self.parts[0][1].C.shape[-2])))

    @cached_property
    def background(self) -> Array:
        """The variance if the structure followed the load statically. White noise has none."""
        total = np.zeros(len(self.parts[0][1].C))
        for part, plant in self.parts:
            gain, spectrum = plant.static_gain(), part.spectrum
            if isinstance(spectrum, Density):
                total += ((gain @ spectrum.covariance) * gain).sum(axis=1)
            elif not spectrum.D.any():
                total += variances(Plant.gain(gain).fed_by(spectrum))
        return np.where(total > 1e-20 * self.variance, total, 0.0)

    @cached_property
    def _by_kind(self) -> tuple[Array, Array]:
        """The moments of order 0 and 2, of the broad-band sources and of vortex shedding."""
        totals = [np.zeros((2, 1)), np.zeros((2, 1))]
        for part, plant in self.parts:
            totals[part.shedding] = totals[part.shedding] + _moments(plant, part)
        return totals[0], totals[1]

    @property
    def upcrossing(self) -> Array:
        return _rate(np.add(*self._by_kind))

    @cached_property
    def excursion(self) -> Array:
        """The expected largest departure from the mean, ``g * rms``; the two kinds of source add as squares."""
        broad, shed = self._by_kind
        crossings = _rate(broad) * self.air.load.duration
        root = np.sqrt(2 * np.log(np.where(crossings.real > 2, crossings, 2)))
        square = (root + 0.5772 / root) ** 2 * broad[..., 0, :]
        if shed.any():
            square = square + self.air.peak_factor**2 * shed[..., 0, :]
        return np.asarray(np.sqrt(square + _TINY * (square == 0)))

    @property
    def peak(self) -> Array:
        excursion = self.excursion
        return np.asarray(self.mean * np.sign(self.mean.real) + excursion)

    def rough_peak_factors(self) -> list[str]:
        """Warnings where Davenport's factor is outside its range."""
        moves = self.reached() & (self.variance > 0)
        duration, notes = self.air.load.duration, []
        if (few := moves & (self.upcrossing * duration < _FEW_CYCLES)).any():
            name = self.outputs[few.argmax()]
            notes.append(f"{name} has fewer than {_FEW_CYCLES} cycles in {duration:g} s, so its peak factor is rough.")
        is_white = any(isinstance(part.spectrum, Plant) and part.spectrum.D.any() for part, _ in self.parts)
        if is_white and (fast := moves & (self.upcrossing > _WHITE_BAND)).any():
            notes.append(
                f"{self.outputs[fast.argmax()]} swings faster than the {_WHITE_BAND:g} Hz up to which white noise "
                "counts in a peak factor, so its peak may be low. Use a band-limited Spectrum."
            )
        return notes

    def psd(self, f: Array) -> Array:
        """Indexed by frequency and output."""
        return np.asarray(sum(output_spectra(frequency_response(plant, f), part.psd(f)) for part, plant in self.parts))


def _rate(both: Array) -> Array:
    return np.asarray(np.sqrt((both[..., 1, :] + _TINY) / (both[..., 0, :] + _TINY)))


def _moments(plant: Plant, part: Excitation) -> Array:
    if isinstance(part.spectrum, Density):
        return moments(plant, part.spectrum, [0, 2])
    A, B, C, D = plant.fed_by(part.spectrum)
    both = variances(Plant(A, B, block([[C], [C @ A / (2 * np.pi)]]), block([[D], [D]])))
    both = both.reshape(*both.shape[:-1], 2, -1)
    both[..., 1, :] += 2 * _WHITE_BAND * ((C @ B / (2 * np.pi)) ** 2).sum(axis=-1)
    return both


def residual(source: Source, output: str, ground: str) -> float:
    """The share of the ground's acceleration that reaches an output past the modes, which truncation causes."""
    if not isinstance(source, Assembly) or ground not in ("ground_x", "ground_y"):
        return 0.0
    structure, signal, axis = source.structure, source.output_table[output], "xy".index(ground[-1])
    factors = structure._base_mass[axis]
    if signal.block == "acc" and signal.row is not None and signal.entry is None and "_t_" not in output[:6]:
        return float(abs(signal.row[axis] - signal.row[BASE:] @ factors[BASE:]))
    if signal.block == "base" and signal.entry is not None and (whole := factors[signal.entry]):
        return float(abs(1 - structure._base_mass[signal.entry, BASE:] @ factors[BASE:] / whole))
    return 0.0


def truncation(source: Source, inputs: Names, outputs: Names) -> list[str]:
    """Warnings for the outputs of which the model's modes miss more than 5 % under ground motion, and
    for forces that a reduced model has no correction for.
    """
    notes = []
    if isinstance(source, Assembly) and (forces := sorted(source.structure._uncorrected.intersection(inputs))):
        notes.append(
            f"The reduced model has no static correction for {listing(forces, 4)}, so drifts near there come out too "
            "low. Keep more modes, or give from_matrices no more than 12 rows in points."
        )
    for ground in sorted({"ground_x", "ground_y"} & set(inputs)):
        shares = {name: share for name in outputs if (share := residual(source, name, ground)) > 0.05}
        if shares:
            worst = max(shares, key=lambda name: shares[name])
            others = f" ({len(shares) - 1} more outputs exceed 5 %)" if len(shares) > 1 else ""
            notes.append(
                f"The model is truncated: its modes miss {100 * source.structure.missing_mass(ground[-1]):.1f} % of "
                f"the mass under {ground}, and the residual of {worst} is {100 * shares[worst]:.0f} %{others}. "
                "That part is taken as rigid; add modes to resolve it."
            )
    return notes


def feed_through(source: Source, output: str, input: str) -> str:
    """Why white noise on ``input`` gives ``output`` no finite variance, and the cure."""
    start = f"{output} has infinite variance: white noise on {input} feeds straight into it"
    if input.startswith("noise_"):
        return f"{start}, through the controller's direct gain. Give the controller a lag."
    if isinstance(source, Assembly) and input.startswith("ground") and source.structure.missing_mass(input[-1]):
        return (
            f"{start}, because the model is truncated and the residual of its missing modes acts at once. "
            "Use a band-limited load, such as KanaiTajimi."
        )
    return f"{start}. Use a band-limited load, such as a Spectrum, or ask for a displacement or a velocity."
