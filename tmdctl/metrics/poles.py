"""Metrics of the poles, of which more is better."""

from dataclasses import KW_ONLY, replace

import numpy as np

from tmdctl.analysis.ledger import Ledger, Trial
from tmdctl.analysis.stability import locus, stability
from tmdctl.errors import KeyedError
from tmdctl.loads.cases import LoadCase, SteadyWind
from tmdctl.metrics.checks import Check
from tmdctl.metrics.measure import Onset
from tmdctl.metrics.metric import Metric
from tmdctl.model import validation as v
from tmdctl.model.assembly import Assembly
from tmdctl.model.span import Aero
from tmdctl.model.wind import AnyWind, Wind
from tmdctl.numerics.plant import Array, nominal
from tmdctl.numerics.poles import NO_DAMPING, least_damping

UNIT_DAMPING = 0.02
"""The damping ratio that counts as one unit in a search."""

_TWIN = 1.005  # modes closer than this ratio are one pair
_WATCHED_MODES = 8  # of the structure, besides a pole for each damper and two for a controller
_PAST_THE_LIMIT = 1.25  # how far a check on a critical speed searches


def least_dampings(assembly: Assembly, aero: Aero | None, below: float = np.inf) -> Array:
    """Of the least damped poles under ``below`` rad/s, with exact derivatives."""
    count = min(assembly.host.count, _WATCHED_MODES) + len(assembly.links.counted) + (2 if assembly.controller else 0)
    # Each mode and each damper under the cut makes one pole, which still counts if their coupling pushes it over.
    lowest = (assembly.host.omega <= below).sum() + (nominal(assembly.links.omega) <= below).sum()
    return least_damping(assembly.state_matrix(aero), count, below=below, lowest=int(lowest))


@v.spec
class CriticalSpeed(Metric):
    """The wind's reference speed, in m/s, at which galloping or divergence starts.

    It is infinite if there is no onset up to ``max_speed``. A check searches past its own limit.

    Examples
    --------
    >>> tower = tmd.load("ricciardelli-galloping").system.structure
    >>> round(tmd.CriticalSpeed(tmd.Wind(exponent=0.4))(tower), 1)
    26.2
    """

    wind: AnyWind
    _: KW_ONLY
    max_speed: v.Positive = 200.0

    kind = "critical_speed"

    @property
    def sense(self) -> int:
        return -1

    @property
    def way(self) -> str:
        return "y"

    @property
    def cusped(self) -> bool:
        return True

    @property
    def onset(self) -> Onset:
        return Onset(self._aero, self._windows, self.max_speed)

    def unit_in(self, assembly: Assembly | None = None) -> str:
        return "m/s"

    def vet(self, ledger: Ledger) -> None:
        ledger.assembly.host.line().aero(self.wind, 0.0)

    def terms(self, trial: Trial) -> Array:
        windows = self._windows(trial)
        return np.array([windows[0][0] if windows else np.inf])

    def value_in(self, trial: Trial) -> tuple[float, str]:
        onset = float(self.terms(trial)[0])
        return onset, "" if np.isfinite(onset) else f"none up to {self.max_speed:g} m/s"

    def warnings_in(self, trial: Trial) -> list[str]:
        return list(stability(trial.system(), self.wind, max_speed=self.max_speed).warnings)

    def stability_in(self) -> dict[Wind, float]:
        return {self.wind: self.max_speed}

    def _aero(self, trial: Trial, speed: Array | float) -> Aero:
        return trial.assembly.host.line().aero(self.wind, speed)

    def _windows(self, trial: Trial) -> list[tuple[float, float]]:
        return trial.remembered(self, lambda: locus(trial.assembly, self.wind).windows(self.max_speed))

    def _check(self, bound: float | str, *, upper: bool) -> Check:
        further = max(self.max_speed, _PAST_THE_LIMIT * v.named("limit", v.positive, bound))
        return replace(Metric._check(self, bound, upper=upper), metric=replace(self, max_speed=further))


@v.spec
class ModalDamping(Metric):
    """The least damping ratio of all poles up to midway between bare mode ``modes`` and the next.

    A pole that a damper pushes past that point still counts. ``wind`` adds the air's damping and stiffness.
    The value is negative for an unstable system.

    Examples
    --------
    >>> tower = tmd.sdof(mass=1e5, frequency=1, damping=0.02)
    >>> round(tmd.ModalDamping()(tmd.System(tower, tmd.rules.sadek(tower, mass=2000))), 2)
    0.09
    """

    modes: v.Count = 1
    _: KW_ONLY
    wind: AnyWind | None = None

    kind = "modal_damping"
    logarithmic = False

    @property
    def sense(self) -> int:
        return -1

    @property
    def cusped(self) -> bool:
        return True

    def cases(self) -> tuple[LoadCase, ...]:
        return (SteadyWind(self.wind),)

    def size(self, trial: Trial, limit: float | None) -> float:
        return max(limit or 5 * UNIT_DAMPING, UNIT_DAMPING)

    def vet(self, ledger: Ledger) -> None:
        ledger.assembly.require_no_level()
        if self.modes > (count := ledger.assembly.host.count):
            raise KeyedError(f"modes is {self.modes}, but the structure's modes run from 1 to {count}.")

    def terms(self, trial: Trial) -> Array:
        omega = np.sort(trial.assembly.host.omega)
        last = omega[self.modes - 1]
        # A twin of the last mode, as in a round tower, cannot be told from it.
        following = omega[omega > last * _TWIN].min(initial=np.inf)
        return least_dampings(trial.assembly, trial.aero, (last + following) / 2)

    def value_in(self, trial: Trial) -> tuple[float, str]:
        least = float(self.terms(trial).min())
        overall = float(least_dampings(trial.assembly, trial.aero).min())
        if overall < min(least, -NO_DAMPING):
            return overall, "a higher mode is unstable"
        return least if abs(least) > NO_DAMPING else 0.0, ""

    def _check(self, bound: float | str, *, upper: bool) -> Check:
        return Metric._check(self, v.named("limit", v.damping_ratio, bound), upper=upper)
