"""Under records, all are brought to one step that is as long as the outputs allow, and convolved."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from tmdctl.analysis.nonlinear.runner import KernelRunner
from tmdctl.analysis.resultants import FOR_A_PEAK, rows_of
from tmdctl.analysis.solver import Figures, Request
from tmdctl.loads.samples import Ending
from tmdctl.loads.timeline import RecordCase, timeline_of
from tmdctl.model.assembly import Assembly, Names
from tmdctl.model.host import Host
from tmdctl.model.signals import components
from tmdctl.model.structure import Structure
from tmdctl.model.system import assembly_of
from tmdctl.numerics.convolution import Convolver, resampled
from tmdctl.numerics.plant import Array, nominal
from tmdctl.numerics.poles import require_stable

_STEPS_IN_A_PERIOD = 24  # of the first mode, at the longest step
_STEPS_FOR_A_DAMPER = 12
_TAIL = 10  # periods of the first mode, which hold the beat of any damper of 0.5 % or more
_CLOSE = 0.01  # the mean change in the peaks at half the step, below which a step serves
_TRIED = 6  # records, on which a step is tried
_LIKE_A_DAMPER = 0.03  # the least damping of the host that it is tried on
_MOST_SAMPLES = 4_000_000  # of all records at a step, beyond which the exact stepper is quicker


class ResampledRecords:
    """A case's records on one host. What it chooses depends on no damper, so that every worker chooses alike."""

    def __init__(self, host: Host, case: RecordCase, *, follows_tails: bool) -> None:
        damping = np.diag(2 * host.omega * np.maximum(host.damping_ratios, _LIKE_A_DAMPER))
        self._bare = assembly_of(Structure(replace(host, damping=damping)))
        self._timelines = [timeline_of(record) for record in case.records]
        self._samples = [timeline.samples(self._bare) for timeline in self._timelines]
        self._period, self._follows_tails = 1 / host.frequency.min(), follows_tails
        self._shortest = min(samples.dt for samples in self._samples)
        self._steps: dict[str, float] = {}
        self._convolvers: dict[tuple[float, int], Convolver] = {}
        self.inputs = self._samples[0].inputs

    @cached_property
    def are_plain(self) -> bool:
        """Whether they start from rest in still air, on the same inputs of the bare structure."""
        alike = all(each.inputs == self.inputs and each.mean is None for each in self._samples)
        windy = any(timeline.wind for timeline in self._timelines)
        return alike and not windy and set(self.inputs) <= set(self._bare.input_table)

    def convolver_for(self, assembly: Assembly, outputs: Names) -> Convolver | None:
        """None where so short a step is needed that convolution gains nothing."""
        dt = min(self._step_for(name) for name in outputs)
        fastest = nominal(assembly.links.omega).max(initial=0.0) / (2 * np.pi)
        while dt * fastest * _STEPS_FOR_A_DAMPER > 1 and self._may_halve(dt):
            dt /= 2
        count = sum(each.dt * len(each.values) + _TAIL * self._period for each in self._samples) / dt
        return self._convolver(dt, 1) if count < _MOST_SAMPLES else None

    def _may_halve(self, dt: float) -> bool:
        return dt > self._shortest

    def _step_for(self, output: str) -> float:
        if output not in self._steps:
            dt = self._period / _STEPS_IN_A_PERIOD
            if output in self._bare.output_table:
                plant, every = self._bare.plant(self.inputs, components(output)), len(self._samples) // _TRIED + 1
                while self._may_halve(dt):
                    coarse, fine = (self._convolver(step, every).peaks(plant) for step in (dt, dt / 2))
                    if np.abs(coarse - fine).sum() <= _CLOSE * fine.sum():
                        break
                    dt /= 2
            self._steps[output] = dt
        return self._steps[output]

    def _convolver(self, dt: float, every: int) -> Convolver:
        if (dt, every) not in self._convolvers:
            records = []
            for samples in self._samples[::every]:
                has_tail = self._follows_tails and samples.ending is Ending.FOLLOWED
                silence = int(_TAIL * self._period / dt) if has_tail else 0
                records.append(np.pad(resampled(samples.values, samples.dt, dt), ((0, silence), (0, 0))))
            self._convolvers[dt, every] = Convolver(records, dt)
        return self._convolvers[dt, every]


class ConvolvingSolver(Figures):
    """Its ``peak`` comes from a `Convolver`, and its ``rms`` from ``plain``, which takes differences."""

    def __init__(
        self, assembly: Assembly, request: Request, inputs: Names, convolver: Convolver, plain: Figures
    ) -> None:
        self.request, self._assembly = request, assembly
        self._inputs, self._convolver, self._plain = inputs, convolver, plain

    @cached_property
    def peak(self) -> Array:
        rows = rows_of(self._assembly, self.request.outputs, FOR_A_PEAK)
        plant = self._assembly.plant(self._inputs, rows.names)
        if self._assembly.controller:  # nothing else can be unstable in still air
            require_stable(np.linalg.eigvals(nominal(plant.A)), undamped=True)
        return rows.largest(self._convolver.peaks(plant))

    @cached_property
    def rms(self) -> Array:
        return self._plain.rms


class AtOneStep(Figures):
    """The kernel without its control of the step, which would cost more and make the peaks jump."""

    def __init__(self, assembly: Assembly, case: RecordCase, request: Request) -> None:
        self.request, self._records = request, case.records
        self._runner = KernelRunner(assembly, request.outputs, controls_its_step=False)

    @cached_property
    def peak(self) -> Array:
        return self._runner.peaks(self._records, self.request.substeps)

    @cached_property
    def rms(self) -> Array:
        return self._runner.rms(self._records)
