"""A steady state by stepping, where a stop, a yield or a controller's limit makes linearisation unsafe."""

from dataclasses import dataclass

import numpy as np

from tmdctl.analysis.nonlinear.runner import KernelRunner
from tmdctl.analysis.solver import Power
from tmdctl.loads.samples import Ending, Samples
from tmdctl.loads.swept import PeriodicCase, SweptCase
from tmdctl.loads.timeline import History, Timeline
from tmdctl.model.assembly import Assembly, Names
from tmdctl.model.system import Source
from tmdctl.numerics.plant import Array

_SAMPLES = 64  # in a cycle of the highest harmonic
_CYCLES = (80, 800)  # the fewest and the most
_TIME_CONSTANTS = 12.0  # of the lowest mode


def can_be_stepped(case: SweptCase) -> bool:
    """A history has no place for a weighting, for unknown phases or for a crowd's mass."""
    return isinstance(case, PeriodicCase) and case.has_phases and not (case.is_weighted or case.direction)


@dataclass(frozen=True, eq=False)
class _Ramped(History):
    """It rises smoothly over its first half."""

    samples: Samples
    name: str = "a harmonic load"

    @property
    def unsettled(self) -> int:
        """How many samples come before its last quarter."""
        return 3 * len(self.samples.values) // 4

    def _timeline(self) -> Timeline:
        return Timeline(self.name, (self,), self._on)

    def _on(self, source: Source) -> Samples:
        return self.samples


def steady_state(assembly: Assembly, case: SweptCase, outputs: Names, frequency: float) -> tuple[Array, Array]:
    """Each output's peak, and its rms."""
    record = _ramped(assembly, case, frequency)
    return KernelRunner(assembly, outputs).peak_and_late_rms(record, record.unsettled)


def steady_power(assembly: Assembly, case: SweptCase, outputs: Names, frequency: float) -> Power:
    """Of a force and a velocity."""
    record = _ramped(assembly, case, frequency)
    return KernelRunner(assembly, outputs).power(record, lead=record.unsettled)


def _ramped(assembly: Assembly, case: SweptCase, frequency: float) -> _Ramped:
    assert isinstance(case, PeriodicCase)
    drive, dt = case.drive(assembly), 1 / (_SAMPLES * frequency * case.multiples.max())
    slowest = max(-assembly.at_usual_motions().poles().real.max(), 1e-9)
    cycles = 4 * np.ceil(np.clip(_TIME_CONSTANTS * frequency / slowest, *_CYCLES) / 4)
    time = np.arange(0, cycles / frequency, dt)
    ramp = np.sin(np.pi / 2 * np.minimum(2 * time / time[-1], 1)) ** 2
    waves = (
        np.cos(2 * np.pi * frequency * np.outer(time, case.multiples)) @ drive.amplitudes(np.array([frequency]))[0, 0]
    )
    return _Ramped(Samples(drive.inputs, dt, ramp[:, None] * waves, Ending.CUT))
