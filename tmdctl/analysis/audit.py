"""What running records shows besides their peaks, and the warnings that follow from it."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from tmdctl.analysis.air import Air
from tmdctl.analysis.moments import Moments
from tmdctl.analysis.truncation import truncation
from tmdctl.errors import UnstableError
from tmdctl.loads.excitation import SpectralCase
from tmdctl.loads.samples import Ending, Samples
from tmdctl.loads.timeline import Timeline
from tmdctl.model.assembly import Assembly, Names
from tmdctl.model.signals import direction_of
from tmdctl.model.system import Source
from tmdctl.numerics.plant import Array
from tmdctl.numerics.poles import upper_poles
from tmdctl.numerics.tails import LONGEST_TAIL

_COARSE = 0.1  # cycles in a step, at which straight lines between samples lose 3 % of an amplitude
_BUILT_UP = 5.0  # time constants of a mode in a sample, below which a start from rest costs 5 % of its rms


class Overrun(NamedTuple):
    """A peak that a record's end cuts short by ``ratio``, or may cut short if that is 1."""

    ratio: float
    record: str
    output: str
    cure: str


class Stretch(NamedTuple):
    """A sample of a random load, or a steady record."""

    inputs: Names
    dt: float
    duration: float
    wind: SpectralCase | None


@dataclass
class Audit:
    mean: Array  # by record and output
    reached: Array  # the outputs that the records have any path to
    inputs: set[str] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)
    overruns: list[Overrun] = field(default_factory=list)
    stretches: list[Stretch] = field(default_factory=list)
    shares: list[dict[str, float]] = field(default_factory=list)  # by record: of the time at each watched threshold

    @classmethod
    def joined(cls, audits: Sequence["Audit"]) -> "Audit":
        return cls(
            np.concatenate([audit.mean for audit in audits]),
            np.asarray(np.any([audit.reached for audit in audits], axis=0)),
            {name for audit in audits for name in audit.inputs},
            [note for audit in audits for note in audit.notes],
            [overrun for audit in audits for overrun in audit.overruns],
            list(dict.fromkeys(stretch for audit in audits for stretch in audit.stretches)),
            [shares for audit in audits for shares in audit.shares],
        )

    def note(self, source: Source, timeline: Timeline, samples: Samples) -> None:
        self.inputs.update(samples.inputs)
        if timeline.cautions:
            self.notes += timeline.cautions(source)
        if samples.ending is Ending.CUT and samples.push is None and not timeline.is_resolved:
            self.stretches.append(Stretch(samples.inputs, samples.dt, samples.dt * len(samples.values), timeline.wind))

    def warnings(self, source: Source, outputs: Names, *, peaks: bool = True) -> list[str]:
        notes = list(self.notes)
        if peaks:
            notes += _overrun_warnings([overrun for overrun in self.overruns if overrun.output in outputs])
        notes += truncation(source, tuple(self.inputs), outputs)
        if isinstance(source, Assembly):
            for stretch in dict.fromkeys(self.stretches):
                notes += _stretch_warnings(source, stretch, outputs)
        if (
            source.controller
            and any(source.controller.noise.values())
            and not any(n.startswith("noise_") for n in self.inputs)
        ):
            notes.append("Sensor noise is left out of time histories. To include it, give simulate a seed.")
        return list(dict.fromkeys(notes))


def overrun_cure(ending: Ending | None) -> str:
    """For a tail that does not count; or, with None, for one that was followed and is still lively."""
    if ending is Ending.FOLLOWED:
        return "With substeps, peaks keep to the record; leave it out to count what follows."
    if ending is Ending.RELEASED:
        return "Peaks keep to a force record; add zeros if the force ends there, or steady=True if it goes on."
    return f"It is followed for {LONGEST_TAIL} periods only; add zeros to the record, or damping."


def _overrun_warnings(overruns: Sequence[Overrun]) -> list[str]:
    """One for each cure, with its worst case."""
    notes = []
    for cure in dict.fromkeys(overrun.cure for overrun in overruns):
        alike = [overrun for overrun in overruns if overrun.cure == cure]
        ratio, record, output, _ = max(alike)
        finding = f"would peak {ratio:.3g} times as high" if ratio > 1 else "may peak higher still"
        more = len({overrun.record for overrun in alike}) - 1
        others = f" So it is with {more} more of the records." if more else ""
        notes.append(f"After the end of {record or 'a record'}, {output} {finding}.{others} {cure}")
    return notes


def _stretch_warnings(assembly: Assembly, stretch: Stretch, outputs: Names) -> list[str]:
    host, notes = assembly.host, []
    ways = {way for name in stretch.inputs if not name.startswith("noise_") for way in direction_of(name)} or set(
        host.directions
    )
    fastest = max(host.frequency[host.modes_along(way)[0]] for way in ways) if not stretch.wind else 0.0
    if stretch.wind:
        with suppress(UnstableError):  # an undamped structure has a history, and no stationary response
            moments = Moments(Air(assembly.at_usual_motions(), stretch.wind), outputs)
            fastest = moments.upcrossing[moments.reached()].max(initial=0.0)
            notes += moments.cautions(outputs, peaks=False)
            notes += _build_up(moments, stretch.duration)
    if fastest * stretch.dt > _COARSE:
        notes.append(
            f"A step of {stretch.dt:g} s is too long to drive a response at {fastest:.3g} Hz in full, so that is too "
            f"low. Sample the load at {_COARSE / 2 / fastest:.1g} s or less."
        )
    return notes


def _build_up(moments: Moments, duration: float) -> list[str]:
    slowest = -upper_poles(moments.parts[0][1].A).real.max()
    if slowest * duration >= _BUILT_UP:
        return []
    return [
        f"A sample of wind starts from rest, and in {duration:.3g} s a lightly damped mode does not build up to its "
        f"level, so the response is too low. Sample {_BUILT_UP / slowest:.2g} s or more."
    ]
