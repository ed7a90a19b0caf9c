"""Fatigue damage over a wind climate."""

from collections.abc import Hashable
from dataclasses import KW_ONLY
from functools import cached_property, partial
from typing import Annotated, NamedTuple

import numpy as np

from tmdctl.analysis.ledger import Ledger, Trial
from tmdctl.analysis.worst import Conditions, solvable
from tmdctl.errors import KeyedError, ModelError
from tmdctl.loads.cases import LoadCase
from tmdctl.loads.envelope import AnyLoad, listed_cases
from tmdctl.loads.excitation import SpectralCase
from tmdctl.loads.wind.all_speeds import AllSpeeds
from tmdctl.metrics.outputs import OfOutputs
from tmdctl.model import validation as v
from tmdctl.model.assembly import Assembly
from tmdctl.model.signals import is_resultant
from tmdctl.numerics.fatigue import damage_in_a_cycle, weibull_density
from tmdctl.numerics.plant import Array, nominal
from tmdctl.numerics.quadrature import trapezoids

_YEAR = 365.25 * 86400
_RAREST = 22.0  # (speed / scale) ** shape, beyond which the wind blows for under a second in a century
_RARE = 9.0  # likewise, for some days in a lifetime: a search's starts are kept from locking in up to there
_BELOW_RESONANCE, _BELOW_THE_SCALE = 0.4, 0.3  # where the speeds start
_GUST_STEP, _OF_THE_BAND = 0.15, 0.45  # steps in the logarithm of the speed
_QUANTILES = np.array([0.03, 0.3, 0.7, 0.97])  # of the damage: the speeds that a search watches
_NOTHING = 1e-290


class Rule(NamedTuple):
    """For the integral, in the logarithm of the speed over the first frequency, so that it follows detuning."""

    points: tuple[float, ...]
    weight: float


def _stress(value: object) -> float:
    if v.positive(value) < 1e5:
        raise v.refusal(value, "it is in Pa. For a category of 36 MPa, write 36e6.")
    return v.positive(value)


def _shape(value: object) -> float:
    if not 1 <= v.number(value) <= 5:
        raise v.refusal(value, "a wind climate has a shape from 1 to 5, and mostly near 2.")
    return v.number(value)


@v.spec
class Fatigue(OfOutputs):
    """Miner's sum at one detail, over a Weibull climate. At 1, its life is used up.

    The stress is a moment over ``section_modulus``, with Rayleigh's ranges, on the curve of EN 1993-1-9. All speeds
    count, whatever the wind's own is, and all are taken to load the same spot.

    Parameters
    ----------
    weibull_scale, weibull_shape
        Of the mean speed at the wind's ``height``; the scale is in m/s.
    section_modulus
        In m3. Divide it by any factor for stress concentration or safety.
    detail
        The detail's category in Pa: the range that it bears two million times.

    Examples
    --------
    >>> stack = tmd.tube(height=40, diameter=1.5, wall=0.008, modulus=210e9, density=7850, damping=0.002, modes=1)
    >>> shedding = tmd.VortexShedding(tmd.Wind(exponent=0.15), constants="cicind")
    >>> weld = {"section_modulus": 0.014, "detail": 71e6, "years": 50}
    >>> (tmd.Fatigue("base_moment_y", shedding, weibull_scale=6, weibull_shape=2, **weld) <= 1)(stack).passed
    False
    """

    load: AnyLoad
    _: KW_ONLY
    weibull_scale: v.Positive
    weibull_shape: Annotated[float, v.Checked(_shape)] = 2.0
    section_modulus: v.Positive
    detail: Annotated[float, v.Checked(_stress)]
    years: v.Positive = 50.0

    kind = "fatigue"
    coarseness = 0.004

    def __post_init__(self) -> None:
        self.cases()

    @cached_property
    def _cases(self) -> tuple[AllSpeeds, ...]:
        found = []
        for case in listed_cases(self.load):
            if not isinstance(case, SpectralCase) or not case.wind:
                raise KeyedError(
                    "load must be a wind load whose speed can change, such as VortexShedding or Buffeting."
                )
            found.append(AllSpeeds(case.at_speed(self.weibull_scale), self._speed_at(_RARE), name=case.name))
        return tuple(found)

    def _speed_at(self, rarity: float) -> float:
        return float(self.weibull_scale * rarity ** (1 / self.weibull_shape))

    def cases(self) -> tuple[LoadCase, ...]:
        return self._cases

    def unit_in(self, assembly: Assembly | None = None) -> str:
        return ""

    def vet(self, ledger: Ledger) -> None:
        outputs = self.outputs_in(ledger.assembly)
        if OfOutputs.unit_in(self, ledger.assembly) != "N m":
            raise KeyedError('output must be a moment, such as "base_moment_y".')
        reached, reasons = solvable(ledger, Conditions([case.load for case in self._cases]), outputs)
        if reasons:
            raise ModelError(reasons[0])
        if not reached:
            raise self._unreached(ledger.assembly)

    def terms(self, trial: Trial) -> Array:
        return self.focused_terms(trial, self._rule(trial))

    def value_in(self, trial: Trial) -> tuple[float, str]:
        terms, outputs = self.terms(trial), self.outputs_in(trial.assembly)
        where = [outputs[terms.argmax()]] if len(outputs) > 1 else []
        return float(terms.max()), ", ".join([*where, f"most at {self._worst_trial(trial)[1]:.3g} m/s"])

    def warnings_in(self, trial: Trial) -> list[str]:
        outputs = self.outputs_in(trial.assembly)
        notes = self._worst_trial(trial)[0].solver(outputs).warnings(outputs, peaks=False)
        if (trial.case.angle or 0) % 90 and not any(map(is_resultant, outputs)):
            notes.append('In a wind at an angle the worst spot is on neither axis. For that, use "base_moment_xy".')
        return notes

    def focus(self, trial: Trial, share: float) -> Rule:
        """A few speeds that stand for all, weighted so that they give this design's damage."""
        points = np.array(self._rule(trial).points)
        damage = np.array([self._largest(trial, x) for x in points.tolist()])
        quantiles = points[np.searchsorted(damage.cumsum(), damage.sum() * _QUANTILES)]
        few = tuple(np.union1d(quantiles, self._resonances(trial)[:1]).tolist())
        return Rule(few, float(self.terms(trial).max() / (self.focused_terms(trial, Rule(few, 1.0)).max() + _NOTHING)))

    def refocus(self, trial: Trial, focus: Hashable) -> Rule:
        return self.focus(trial, 0.0)

    def focused_terms(self, trial: Trial, focus: Hashable) -> Array:
        points, weight = focus if isinstance(focus, Rule) else self._rule(trial)
        return np.asarray(weight * sum(self._density(trial, x) for x in points))

    def _at(self, trial: Trial, x: float) -> tuple[Trial, float]:
        assert isinstance(trial.case, AllSpeeds)
        speed = float(np.exp(x) * trial.assembly.host.frequency.min())
        return trial.under(trial.case.load, speed), speed

    def _worst_trial(self, trial: Trial) -> tuple[Trial, float]:
        return self._at(trial, max(self._rule(trial).points, key=lambda x: self._largest(trial, x)))

    def _density(self, trial: Trial, x: float) -> Array:
        """The damage by output, for each unit in the logarithm of the speed."""
        (at_speed, speed), outputs = self._at(trial, x), self.outputs_in(trial.assembly)
        rate = at_speed.rate(outputs)[..., 0, :]  # first, since the rms comes with it
        stress = at_speed.rms(outputs)[..., 0, :] / self.section_modulus
        seconds = self.years * _YEAR * speed * weibull_density(np.array(speed), self.weibull_scale, self.weibull_shape)
        return np.asarray(seconds * rate * damage_in_a_cycle(stress, self.detail))

    def _largest(self, trial: Trial, x: float) -> float:
        return trial.remembered((self, x), lambda: float(nominal(self._density(trial, x)).max()) + _NOTHING)

    def _rule(self, trial: Trial) -> Rule:
        low, high, step = self._range(trial)
        density, seeds = partial(self._largest, trial), self._resonances(trial)
        return trial.remembered(self, lambda: Rule(*trapezoids(density, low, high, step=step, seeds=seeds)))

    def _resonances(self, trial: Trial) -> list[float]:
        assert isinstance(trial.case, AllSpeeds)
        host = trial.assembly.host
        speeds = np.sort(trial.case.load.resonant_speeds(host))
        return [float(np.log(speed / host.frequency.min())) for speed in speeds if speed < self._speed_at(_RAREST)]

    def _range(self, trial: Trial) -> tuple[float, float, float]:
        case, host = trial.case, trial.assembly.host
        assert isinstance(case, AllSpeeds)
        low, step = _BELOW_THE_SCALE * self.weibull_scale, _GUST_STEP
        if shedding := case.load.shedding:
            onset = _BELOW_RESONANCE * min(shedding.resonances(host).values())
            low = min(low, onset) if len(case.load.parts) > 1 else min(onset, self.weibull_scale)
            step = _OF_THE_BAND * min(case.load.texture(trial.assembly).width, 0.2)
        ends = np.log(np.array([low, self._speed_at(_RAREST)]) / host.frequency.min())
        return float(ends[0]), float(ends[1]), step
