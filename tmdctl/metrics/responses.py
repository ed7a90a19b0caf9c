"""The metrics of a response to a load: its rms and its peak."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, replace
from functools import lru_cache
from typing import Annotated, Any

import numpy as np

from tmdctl.analysis.equilibrium import Air, shedding_of
from tmdctl.analysis.history import substep_count
from tmdctl.analysis.moments import Moments
from tmdctl.analysis.response import cautions, explained
from tmdctl.analysis.runner import Runner
from tmdctl.analysis.stability import locus
from tmdctl.analysis.sweep import windy
from tmdctl.errors import KeyedError, ModelError, UnstableError
from tmdctl.loads.records import History, histories
from tmdctl.loads.stationary import Stationary
from tmdctl.metrics.metric import OfOutputs
from tmdctl.model import validation as v
from tmdctl.model.assembly import Assembly
from tmdctl.model.span import Aero
from tmdctl.numerics.plant import Array
from tmdctl.numerics.resolution import Texture, resolving_points

_shared_air = lru_cache(maxsize=512)(Air)  # metrics of one load share its lock-in, which is costly to solve


def _load(value: Any) -> Stationary | tuple[History, ...]:
    if isinstance(value, Stationary):
        return value
    if not (records := tuple(histories(value))):
        raise KeyedError(" is empty. Give at least one record.")
    return records


@lru_cache(maxsize=256)
def _blowing_at(load: Stationary, speed: float) -> Stationary:
    return load._at_speed(speed)


@v.spec
class Statistic(OfOutputs):
    """What `Rms` and `Peak` share."""

    load: Annotated[Any, v.Checked(_load)]
    _: KW_ONLY
    speeds: Annotated[Sequence[float], v.Checked(v.interval(v.non_negative))] | None = None
    over: Annotated[str, v.Checked(v.choice("mean", "max"))] = "mean"
    substeps: Annotated[int | None, v.Checked(substep_count)] = None

    def __post_init__(self) -> None:
        if self.speeds is not None:
            v.named("speeds[2]", v.positive, self.speeds[1])
            if self._rough:
                raise KeyedError("speeds need a wind load, such as Buffeting or VortexShedding.")
            windy(self.load)
        if not self._rough and (self.substeps or self.over != "mean"):
            raise ModelError("over and substeps belong with records, and this load is a spectrum. Leave them out.")

    @property
    def _rough(self) -> bool:
        return isinstance(self.load, tuple)

    @property
    def _exact(self) -> bool:
        if self._rough:
            return False
        shedding = shedding_of(self.load)
        return shedding is None or shedding.limiter != "local"

    @property
    def _resonant(self) -> bool:
        return shedding_of(self.load) is not None

    def _air(self, assembly: Assembly, speed: float) -> Air:
        load = _blowing_at(self.load, speed) if speed else self.load
        return _shared_air(assembly, load) if self._resonant else Air(assembly, load)

    def _aero(self, assembly: Assembly, speed: float) -> Aero | None:
        if self._rough:
            wind_load = self.load[0]._wind_load()
            return wind_load and Air(assembly, wind_load)._quasi_steady
        air, shedding = self._air(assembly, speed), shedding_of(self.load)
        return air.small_amplitude if shedding and shedding.limiter == "none" else air._quasi_steady

    def _linear(self, assembly: Assembly) -> Moments:
        """Without solving for lock-in, for questions about paths and inputs."""
        air = replace(self._air(assembly, self.speeds[1] if self.speeds else 0.0), linear=True)
        return Moments(air, self._outputs(assembly))

    def _runner(self, assembly: Assembly) -> Runner:
        runner = Runner(assembly, self._outputs(assembly), checked=False)
        for record in self.load:
            runner.plant(record._samples(assembly).inputs, record._wind_load())
        return runner

    def _vet(self, assembly: Assembly) -> None:
        if self._rough:
            self._require_reached(assembly, self._runner(assembly).reached())
        else:
            self._require_reached(assembly, (moments := self._linear(assembly)).reached())
            moments.require_finite()

    def _notes(self, assembly: Assembly) -> list[str]:
        if not self._rough:
            notes = cautions(self._linear(assembly), peaks=self._kind == "peak")
            if self._resonant and not self.speeds:
                notes.append(
                    f"The {self} is that at {self.load._wind().speed:g} m/s alone, but vortex shedding is worst at "
                    "resonance, which may lie at any lower speed. Give the metric speeds=(low, high)."
                )
            return notes
        outputs = self._outputs(assembly)
        _, audit = Runner(assembly, outputs).audited_peaks(self.load, self.substeps)
        if self._kind != "peak":
            audit.overruns.clear()
        return audit.warnings(assembly, outputs)

    def _modal_speeds(self, assembly: Assembly) -> Array:
        names = tuple(f"vel_mode_{mode + 1}" for mode in range(len(assembly.structure._omega)))
        modal = Rms(names, self.load)
        try:
            return modal._terms(assembly, replace(self, detuning=0.0)._worst(assembly).speed)
        except UnstableError:
            return np.asarray(assembly.structure._omega**-2.0)

    def _rate(self, assembly: Assembly) -> float:
        if self._rough or self.speeds:
            return 0.0
        moments = Moments(self._air(assembly, 0.0), self._outputs(assembly))
        return float(moments.upcrossing[moments.variance.argmax()])

    def _texture(self, assembly: Assembly) -> Texture:
        if not self._rough:
            return self.load._texture()  # type: ignore[no-any-return]
        samples = [record._samples(assembly) for record in self.load]
        return Texture(width=0.0, duration=max(each.dt * len(each.values) for each in samples))

    def _speeds(self, assembly: Assembly) -> Array:
        if self.speeds is None:
            return np.zeros(1)
        low, high = max(self.speeds[0], self.speeds[1] / 100), self.speeds[1]
        step = min(self.load._texture().width, 0.2) / 2 if self._resonant else 0.25
        if self._air(assembly, high)._quasi_steady is None:
            return np.geomspace(low, high, int(np.ceil(np.log(high / low) / step)) + 1)
        grid = resolving_points(locus(assembly, self.load._wind()).matrix, low, high, longest=step, texture=Texture())
        # A narrow window of galloping may lie between two speeds.
        ends = np.unique(1 + self.detuning * np.array([-1, 0, 1]))
        windows = [w for factor in ends for w in locus(assembly.detuned(factor), self.load._wind()).windows(high)]
        return np.union1d(grid, [np.clip(window, low, high).mean() for window in windows])

    def _terms(self, assembly: Assembly, speed: float) -> Array:
        outputs, peak = self._outputs(assembly), self._kind == "peak"
        if self._rough:
            runner = Runner(assembly, outputs)
            table = runner.peaks(self.load, self.substeps) if peak else runner.rms(self.load)
            return np.asarray(table.mean(axis=0) if self.over == "mean" else table.ravel())
        moments = Moments(self._air(assembly, speed), outputs)
        return moments.peak if peak else np.asarray(np.sqrt(moments.variance))

    def _value(self, assembly: Assembly, speed: float) -> tuple[float, str]:
        if self._rough:
            terms = self._terms(assembly, speed)
        else:
            with explained(assembly, self._air(assembly, speed).load):
                terms = self._terms(assembly, speed)
        outputs = self._outputs(assembly)
        record, output = divmod(int(terms.argmax()), len(outputs))
        where = [outputs[output]] * (len(outputs) > 1)
        where += [self.load[record].name or f"record {record + 1}"] if len(terms) > len(outputs) else []
        return float(terms.max()), ", ".join(where)


@v.spec
class Rms(Statistic):
    """The rms about the mean under a spectrum, or over the length of records. A wildcard means the largest match.

    Parameters
    ----------
    speeds
        ``(low, high)`` in m/s: the worst over that range of the wind's reference speed.
    over
        Of several records, the ``"mean"`` or the ``"max"``.
    """

    _kind = "rms"


@v.spec
class Peak(Statistic):
    """Under a spectrum, ``|mean| + g rms`` over the load's duration; under records, their peaks.

    ``speeds`` and ``over`` are as for `Rms`, and ``substeps`` as for `simulate`.
    """

    _kind = "peak"
