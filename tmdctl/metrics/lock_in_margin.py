"""How far a structure is from locking in to its vortices."""

from dataclasses import KW_ONLY
from functools import cached_property

import numpy as np

from tmdctl.analysis.ledger import Ledger, Trial
from tmdctl.analysis.lock_in import LockedIn
from tmdctl.analysis.stability import small_motion_warnings
from tmdctl.errors import KeyedError, ModelError
from tmdctl.loads.cases import LoadCase
from tmdctl.loads.envelope import AnyLoad, SpeedRange, listed_cases
from tmdctl.loads.excitation import SpectralCase, with_damping
from tmdctl.loads.lock_in import LockIn
from tmdctl.loads.wind.all_speeds import AllSpeeds
from tmdctl.metrics.measure import Onset
from tmdctl.metrics.metric import Metric
from tmdctl.model import validation as v
from tmdctl.model.span import Aero
from tmdctl.numerics.plant import Array
from tmdctl.numerics.poles import NO_DAMPING, damping_of

_CEILING = 1000.0


@v.spec
class LockInMargin(Metric):
    """The largest constant ``Ka`` that leaves small motions stable, over the load's own. Below 1, it locks in.

    It covers the modes that resonate at up to 1.25 times the load's speed, or the higher of ``speeds``. A damper's
    margin falls steeply with its tuning, so give it ``detuning``.

    Examples
    --------
    Without a damper it is ``damping m / (density width**2 Ka)``, with ``Ka = 0.9`` at this Reynolds number.

    >>> mode = tmd.Mode(frequency=1, damping=0.01, y=tmd.Power(2))
    >>> stack = tmd.line_structure(height=60, mass=900, modes=[mode], section=tmd.Section(2))
    >>> round(tmd.LockInMargin(tmd.VortexShedding(tmd.Wind(25, exponent=0), constants="cicind"))(stack), 3)
    2.0
    """

    load: AnyLoad
    _: KW_ONLY
    speeds: SpeedRange | None = None

    kind = "lock_in_margin"

    def __post_init__(self) -> None:
        self.cases()

    def __str__(self) -> str:
        return "lock-in margin"

    @cached_property
    def _cases(self) -> tuple[LoadCase, ...]:
        found = []
        for case in listed_cases(self.load, self.speeds):
            if not isinstance(case, SpectralCase) or not case.shedding:
                raise KeyedError("load must be a VortexShedding, since only that locks in.")
            if not (speeds := case.speeds or case.usual_speeds):
                raise KeyedError("speeds is missing, and the wind has no speed. The highest says which modes count.")
            found.append(AllSpeeds(case, speeds[1], name=case.name))
        return tuple(found)

    def cases(self) -> tuple[LoadCase, ...]:
        return self._cases

    @property
    def sense(self) -> int:
        return -1

    @property
    def cusped(self) -> bool:
        return True

    @property
    def onset(self) -> Onset:
        return Onset(self._aero, self._windows, _CEILING)

    def vet(self, ledger: Ledger) -> None:
        for case in self.cases():
            trial = ledger.trial(case)
            if _all_speeds(trial).resonances(ledger.assembly.host) and _lock_in(trial).small.min() >= 0:
                raise ModelError("The load's Ka is never positive, so there is no margin over it. Check lock_in.")

    def terms(self, trial: Trial) -> Array:
        return np.array([self._windows(trial)[0][0] if self._windows(trial) else np.inf])

    def value_in(self, trial: Trial) -> tuple[float, str]:
        case, margin = _all_speeds(trial), float(self.terms(trial)[0])
        if not case.resonances(trial.assembly.host):
            return np.inf, f"no mode resonates near or below {case.highest:g} m/s"
        return margin, "" if np.isfinite(margin) else f"above {_CEILING:g}"

    def warnings_in(self, trial: Trial) -> list[str]:
        case = _all_speeds(trial)
        return [
            *trial.assembly.host.cautions,
            *small_motion_warnings(trial.assembly),
            *case.load.cautions(trial.assembly, ()),
            *self._of_higher_modes(trial),
        ]

    def _of_higher_modes(self, trial: Trial) -> list[str]:
        """A load's negative damping may start further below a resonance than the margin looks."""
        case, assembly = _all_speeds(trial), trial.assembly
        poles = assembly.poles(case.load.at_speed(case.highest).aero_at_rest(assembly.host))
        if self.terms(trial)[0] < 1 or damping_of(poles).min() >= -NO_DAMPING:
            return []
        f = abs(poles[damping_of(poles).argmin()]) / (2 * np.pi)
        return [
            f"At {case.highest:g} m/s the mode at {f:.3g} Hz locks in, though the lock-in margin does not cover it. "
            "Give the margin higher speeds, so that it does."
        ]

    def _aero(self, trial: Trial, factor: Array | float) -> Aero:
        return with_damping(None, factor * _lock_in(trial).matrix())

    def _windows(self, trial: Trial) -> list[tuple[float, float]]:
        margin = trial.remembered(self, lambda: LockedIn(trial.assembly, _lock_in(trial), None).margin_up_to(_CEILING))
        return [(margin, np.inf)] if margin < _CEILING else []


def _all_speeds(trial: Trial) -> AllSpeeds:
    assert isinstance(trial.case, AllSpeeds)
    return trial.case


def _lock_in(trial: Trial) -> LockIn:
    lock_in = trial.remembered("lock-in", lambda: _all_speeds(trial).lock_in(trial.assembly.host))
    assert lock_in is not None
    return lock_in
