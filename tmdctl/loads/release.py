"""Two histories that `simulate` makes for itself: a push that is let go, and a record with sensor noise."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Annotated

import numpy as np

from tmdctl.errors import KeyedError, ModelError, inside
from tmdctl.loads.samples import Ending, Samples
from tmdctl.loads.timeline import History, Timeline, timeline_of
from tmdctl.model import validation as v
from tmdctl.model.assembly import Assembly
from tmdctl.model.limits import within
from tmdctl.model.system import Source

_PUSHED_BY = {"disp": "force", "stroke": "actuator"}
_SAMPLES_IN_A_PERIOD, _IN_THE_HIGHEST = 100, 8


@v.spec
class Release(History):
    """Static forces at those places give those displacements, and vanish at the start."""

    initial: Annotated[Mapping[str, float], v.Checked(v.keyed(v.number))]
    _: KW_ONLY
    duration: v.Positive

    __eq__, __hash__ = object.__eq__, object.__hash__

    name = "free decay"

    def _timeline(self) -> Timeline:
        return Timeline(self.name, (self,), self._samples)

    def _samples(self, source: Source) -> Samples:
        if not isinstance(source, Assembly):
            raise ModelError("A free decay needs the structure. Pass the System, and not its StateSpace.")
        with inside("initial"):
            outputs = source.outputs(list(self.initial))
            inputs = tuple(f"{_PUSHED_BY.get(q, q)}_{rest}" for q, _, rest in (name.partition("_") for name in outputs))
            if outputs != tuple(self.initial) or not set(inputs) <= source.input_table.keys():
                raise KeyedError(' must name displacements of places, or strokes, as in {"disp_x_top": 0.1}.')
            linear = source.at_usual_motions()
            storeys = linear.outputs("ductility_*") if linear.host.yielding else ()
            A, B, C, D = (linear.open_plant if source.period else linear.plant)(inputs, outputs + storeys)
            gain, count = D - C @ np.linalg.lstsq(A, B)[0], len(outputs)
            wanted = np.array(list(self.initial.values()))
            push = np.linalg.lstsq(gain[:count], wanted)[0]
            if not np.allclose(gain[:count] @ push, wanted, rtol=1e-6, atol=1e-9 * np.abs(wanted).max()):
                raise KeyedError(" asks for a shape that this model's modes cannot take. Name fewer places.")
            if np.abs(gain[count : count + len(storeys)] @ push).max(initial=0.0) > 1:
                raise KeyedError(" would yield a storey before the start. Push less far, or apply a force record.")
        f = source.host.frequency
        dt = 1 / max(_SAMPLES_IN_A_PERIOD * f.min(), _IN_THE_HIGHEST * min(f.max(), 50 * f.min()))
        steps = int(np.ceil(self.duration / dt))
        within(steps, "samples", "Shorten the duration.")
        return Samples(inputs, self.duration / steps, np.zeros((steps + 1, count)), Ending.CUT, push=push)


@dataclass(frozen=True, eq=False)
class WithNoise(History):
    record: History
    seed: int
    number: int  # among several, so that each has noise of its own

    def __post_init__(self) -> None:
        v.settle(self, name=self.record.name, warnings=self.record.warnings)

    def _timeline(self) -> Timeline:
        return timeline_of(self.record)._replace(samples=self._samples)

    def _samples(self, source: Source) -> Samples:
        samples, controller = timeline_of(self.record).samples(source), source.controller
        if not controller:  # the bare structure, in a plot
            return samples
        return samples.with_noise(controller.noise, controller.period, [self.seed, self.number])
