"""Under spectra, the host is solved once, and each trial damper is an apparent mass at its port."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tmdctl.analysis.moments import peaks
from tmdctl.analysis.resultants import FOR_A_COVARIANCE, rows_of
from tmdctl.analysis.solver import Figures, Request
from tmdctl.loads.excitation import SpectralCase, inputs_of, joint_psd, routing
from tmdctl.model.assembly import Assembly, Names
from tmdctl.model.equations import Links
from tmdctl.model.host import Host
from tmdctl.model.signals import OutputTable, Signal, components, is_resultant, of_damper
from tmdctl.model.span import BASE
from tmdctl.model.structure import Structure
from tmdctl.model.system import assembly_of
from tmdctl.numerics.crossings import TINY, crossing_rate, davenport_factor
from tmdctl.numerics.memory import Recent
from tmdctl.numerics.plant import Array, is_stepped, nominal
from tmdctl.numerics.poles import damping_of, frequency_of
from tmdctl.numerics.receptance import Bare, Grid, Move, damper_grid, probe_spectra
from tmdctl.numerics.resolvent import Resolvent
from tmdctl.numerics.spectral import Density, applied

_MANY_MODES = 12  # with fewer, the assembled system is as quick
_LEAST_DAMPING = 1e-3  # of the bare host, whose peaks the grid must resolve
_NARROW = 0.05  # a feature of the load, as a share of its frequency, that the grid would not resolve
_BELOW, _ABOVE = 1e-3, 10.0  # times the lowest and the highest mode: where the grid ends
_RESOLVED = 1.5  # a damper's damping over the grid's step there
_KEPT = 100  # probes, and sets of them; along a line, every trial has new ones
_OF_LINKS = ("stroke", "strokevel", "dashpot", "reaction")


class _Probe(NamedTuple):
    """One output of the bare host."""

    observed: Array  # by frequency and complex mode
    direct: Array  # from a force on each coordinate
    gain: Array  # by frequency and input of the load
    driven: Array  # the load's cross-spectrum times the conjugate of that
    mean: float


class SolvedHost:
    """The bare host under one case, on a grid that serves any damper."""

    def __init__(self, host: Host, case: SpectralCase) -> None:
        self._case, self._aero = case, case.aero(host)
        bare = assembly_of(Structure(host))
        self._parts = case.excitations(bare)
        self._inputs = inputs_of(self._parts)
        self._forces = tuple(f"force on {index}" for index in range(BASE + host.count))
        motions = tuple(f"acceleration of {index}" for index in range(BASE + host.count))
        accelerations = {name: Signal("acc", None, index) for index, name in enumerate(motions)}
        self._bare = replace(
            bare,
            input_table={**bare.input_table, **{name: Signal("force", None, i) for i, name in enumerate(self._forces)}},
            output_table=OutputTable({**bare.output_table, **accelerations}, host),
            _resolved={},
        )
        self._plant = self._bare.plant(self._inputs + self._forces, motions, self._aero)
        self._resolvent = Resolvent(self._plant.A)
        self._recent = Recent(_KEPT)

    @staticmethod
    def may_serve(assembly: Assembly, case: SpectralCase) -> bool:
        """What can be told without solving the host."""
        links = assembly.links
        are_plain = not (links.inertance.any() or links.rigid.any()) and links.sprung.all()
        if assembly.host.count < _MANY_MODES or assembly.controller or not are_plain or case.resonant:
            return False
        features, width, _ = case.texture(assembly)
        return width >= _NARROW and bool((np.abs(features.real) >= _NARROW * np.abs(features)).all())

    def serves(self, links: Links) -> bool:
        if damping_of(self._resolvent.poles).min() < _LEAST_DAMPING:
            return False
        return bool((nominal(links.damping) >= _RESOLVED * self.grid.step_at(nominal(links.omega) / (2 * np.pi))).all())

    @cached_property
    def grid(self) -> Grid:
        poles = self._resolvent.poles
        poles = poles[poles.imag >= 0][np.argsort(np.abs(poles[poles.imag >= 0]))]
        low, high = frequency_of(poles[[0, -1]]) * [_BELOW, _ABOVE]
        bands = [part.spectrum.edges[[0, -1]] for part in self._parts if isinstance(part.spectrum, Density)]
        if len(bands) == len(self._parts):
            low, high = max(low, np.min(bands)), np.max(bands)
        return damper_grid(poles, low, high)

    @cached_property
    def _psd(self) -> Array:
        return joint_psd(self._parts, self.grid.f)

    @cached_property
    def _modal_inputs(self) -> Array:
        return np.asarray(self._resolvent.into @ self._plant.B)

    @cached_property
    def _static(self) -> Array:
        """The states and then the load's inputs, under the mean wind."""
        pairs = zip(self._parts, routing(self._parts), strict=True)
        mean = sum((route @ part.mean for part, route in pairs if part.mean is not None), np.zeros(len(self._inputs)))
        return np.append(-np.linalg.solve(self._plant.A, self._plant.B[:, : len(mean)] @ mean), mean)

    def _probe(self, C: Array, D: Array) -> _Probe:
        count = len(self._inputs)
        observed = self._resolvent.solve(2j * np.pi * self.grid.f, C[None] @ self._resolvent.out_of, left=True)[:, 0]
        gain = observed @ self._modal_inputs[:, :count] + D[:count]
        driven = applied(self._psd, gain.conj()[:, None])[:, 0]
        return _Probe(observed, D[count:], gain, driven, float(np.append(C, D[:count]) @ self._static))

    def _point(self, row: Array) -> _Probe:
        return self._recent.remembered(row.tobytes(), lambda: self._probe(row @ self._plant.C, row @ self._plant.D))

    def _output(self, name: str) -> _Probe:
        def work() -> _Probe:
            _, _, C, D = self._bare.plant(self._inputs + self._forces, (name,), self._aero)
            return self._probe(C[0], D[0])

        return self._recent.remembered(name, work)

    def mean(self, name: str) -> float:
        """No damper changes it, and none has a mean stroke."""
        return 0.0 if of_damper(name) else self._output(name).mean

    def bare(self, points: Array, outputs: Names) -> Bare:
        """``points`` has a row over the host's coordinates for each."""

        def work() -> Bare:
            probes = [*map(self._point, points), *map(self._output, outputs)]
            forces = self._modal_inputs[:, len(self._inputs) :] @ points.T
            receptance = np.stack([probe.observed @ forces + points @ probe.direct for probe in probes], axis=1)
            gains = np.stack([probe.gain for probe in probes], axis=1)
            driven = np.stack([probe.driven for probe in probes], axis=1)
            return Bare(receptance, gains[:, : len(points)] @ driven.mT, (gains * driven).real.sum(axis=2))

        return self._recent.remembered((points.tobytes(), outputs), work)


def has_ports_for(assembly: Assembly, outputs: Names) -> bool:
    """Of a damper's own signals, those that follow from its port's acceleration alone."""
    first_damper = BASE + assembly.host.count
    if any(is_resultant(name) and of_damper(name) for name in outputs):
        return False
    signals = (assembly.output_table[part] for name in outputs for part in components(name))
    return all(
        signal.block in _OF_LINKS or (not of_damper(signal.block) and (signal.entry or 0) < first_damper)
        for signal in signals
    )


class HostSolver(Figures):
    """Its ``peak`` and ``rms`` come from a `SolvedHost`."""

    def __init__(self, assembly: Assembly, case: SpectralCase, request: Request, host: SolvedHost) -> None:
        self.request, self._assembly, self._case, self._host = request, assembly, case, host
        self._rows = rows_of(assembly, request.outputs, FOR_A_COVARIANCE)

    @cached_property
    def rms(self) -> Array:
        return np.asarray(np.sqrt(self._rows.summed(self._spectral_moments[..., :1, :]) + TINY))

    @cached_property
    def peak(self) -> Array:
        moments, duration = self._spectral_moments, self._case.duration
        means = np.array([self._host.mean(name) for name in self._rows.names])
        excursions = davenport_factor(moments, duration) * np.sqrt(moments[..., 0, :] + TINY)
        return peaks(self._rows, means, excursions, moments, duration)[..., None, :]

    @cached_property
    def rate(self) -> Array:
        return crossing_rate(self._rows.summed(self._spectral_moments))[..., None, :]

    @cached_property
    def _spectral_moments(self) -> Array:
        """Indexed by order, which is 0 or 2, and row."""
        assembly, (f, weights) = self._assembly, self._host.grid
        dampers = _Dampers(assembly.links, 2 * np.pi * f[:, None])
        of_host = tuple(name for name in self._rows.names if not of_damper(name))
        points, moves, mass = dampers.ports(assembly.host)
        spectra = probe_spectra(self._host.bare(points, of_host), *mass, moves)
        columns = []
        for name in self._rows.names:
            if name in of_host:
                columns.append(spectra[..., len(points) + of_host.index(name)])
            else:
                signal = assembly.output_table[name]
                columns.append((dampers.squared_gain(signal.block) * spectra[..., : dampers.count])[..., signal.entry])
        return np.asarray(np.array([weights, weights * f**2]) @ np.stack(columns, axis=-1))


class _Dampers:
    """The links at each frequency. Real and imaginary parts are kept apart, since each may be stepped."""

    def __init__(self, links: Links, omega: Array) -> None:
        self._links, self._omega, self.count = links, omega, len(links.counted)
        self._mass, tuning = links.mass[..., None, :], links.omega[..., None, :]
        self._spring, self._dashpot = tuning**2, 2 * links.damping[..., None, :] * tuning * omega  # per unit mass
        self._squared_stroke = 1 / ((self._spring - omega**2) ** 2 + self._dashpot**2)

    def squared_gain(self, block: str) -> Array:
        """From a port's acceleration to that signal of its damper."""
        if block == "stroke":
            return np.asarray(self._squared_stroke)
        if block == "strokevel":
            return np.asarray(self._omega**2 * self._squared_stroke)
        force = self._dashpot**2 if block == "dashpot" else self._dashpot**2 + self._spring**2
        return np.asarray(self._mass**2 * force * self._squared_stroke)

    def ports(self, host: Host) -> tuple[Array, Sequence[Move], tuple[Array, Array | None]]:
        """The rows of the ports and of their steps; whose those steps are; and the apparent masses with theirs.

        A one-way damper has a second port where it rides, with its plain mass.
        """
        links, scaled = self._links, self._mass * self._squared_stroke
        riding = np.flatnonzero([host.moves(row) for row in nominal(links.rider)])
        rows = np.concatenate([links.carrier, links.rider[..., riding, :]], axis=-2)
        rides = np.broadcast_to(self._mass, scaled.shape)[..., riding]
        real = np.concatenate([scaled * (self._spring * (self._spring - self._omega**2) + self._dashpot**2), rides], -1)
        imaginary = np.concatenate([-scaled * self._dashpot * self._omega**2, 0 * rides], -1)
        mass = nominal(real) + 1j * nominal(imaginary)
        if not is_stepped(rows):
            return rows, [], (mass, None)
        moves = [Move(*pair) for pair in np.argwhere(rows.imag.any(axis=-1)).tolist()]
        points = np.vstack([nominal(rows), *(rows.imag[move] for move in moves)])
        return points, moves, (mass, real.imag + 1j * imaginary.imag)
