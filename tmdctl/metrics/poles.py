"""Metrics of the poles, of which more is better."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, replace
from typing import Any

import numpy as np

from tmdctl.analysis.stability import locus, stability
from tmdctl.errors import KeyedError
from tmdctl.metrics.checks import Check
from tmdctl.metrics.metric import Metric
from tmdctl.model import validation as v
from tmdctl.model.assembly import Assembly
from tmdctl.model.span import Aero
from tmdctl.model.system import System
from tmdctl.model.wind import AnyWind
from tmdctl.numerics.plant import Array, nominal
from tmdctl.numerics.poles import NO_DAMPING, least_damping

_TWIN = 1.005  # modes closer than this ratio are one pair


def margins(assembly: Assembly, aero: Aero | None, below: float = np.inf) -> Array:
    """The damping of the least damped poles, with exact derivatives."""
    count = min(len(assembly.structure._omega), 8) + len(assembly.links.counted) + 2 * bool(assembly.controller)
    # Each mode and each damper under the cut makes one pole, which still counts if their coupling pushes it over.
    lowest = (assembly.structure._omega <= below).sum() + (nominal(assembly.links.omega) <= below).sum()
    return least_damping(assembly.state_matrix(aero), count, below=below, lowest=int(lowest))


@v.spec
class CriticalSpeed(Metric):
    """The wind's reference speed, in m/s, at which galloping or divergence starts.

    It is infinite if there is no onset up to ``max_speed``. A check searches past its own limit.
    """

    wind: AnyWind
    _: KW_ONLY
    max_speed: v.Positive = 200.0

    _kind = "critical_speed"

    @property
    def _sense(self) -> int:
        return -1

    def _unit(self, assembly: Assembly | None = None) -> str:
        return "m/s"

    def _check(self, bound: Any, *, upper: bool) -> Check:
        further = replace(self, max_speed=max(self.max_speed, 1.25 * v.named("limit", v.positive, bound)))
        return Metric._check(further, bound, upper=upper)

    def _aero(self, assembly: Assembly, speed: Any) -> Aero:
        return assembly.structure._line().aero(self.wind, speed)

    def _vet(self, assembly: Assembly) -> None:
        self._aero(assembly, 0.0)

    def _notes(self, assembly: Assembly) -> list[str]:
        system = System(assembly.detuned(self._worst(assembly).factor).structure, assembly.dampers, assembly.controller)
        return list(stability(system, self.wind, max_speed=self.max_speed).warnings)

    def _windows(self, assembly: Assembly) -> list[tuple[float, float]]:
        return locus(assembly, self.wind).windows(self.max_speed)

    def _terms(self, assembly: Assembly, speed: float) -> Array:
        windows = self._windows(assembly)
        return np.array([windows[0][0] if windows else np.inf])

    def _value(self, assembly: Assembly, speed: float) -> tuple[float, str]:
        onset = float(self._terms(assembly, speed)[0])
        return onset, "" if np.isfinite(onset) else f"none up to {self.max_speed:g} m/s"


@v.spec
class ModalDamping(Metric):
    """The least damping ratio of all poles up to midway between bare mode ``modes`` and the next.

    A pole that a damper pushes past that point still counts. ``wind`` adds the air's damping and stiffness.
    The value is negative for an unstable system.
    """

    modes: v.Count = 1
    _: KW_ONLY
    wind: AnyWind | None = None

    _kind = "modal_damping"
    _logarithmic = False

    @property
    def _sense(self) -> int:
        return -1

    def _check(self, bound: Any, *, upper: bool) -> Check:
        return Metric._check(self, v.named("limit", v.damping_ratio, bound), upper=upper)

    def _aero(self, assembly: Assembly, speed: float) -> Aero | None:
        aero: Aero | None = assembly.structure._aero(self.wind)
        return aero

    def _vet(self, assembly: Assembly) -> None:
        if self.modes > (count := len(assembly.structure._omega)):
            raise KeyedError(f"modes is {self.modes}, but the structure's modes run from 1 to {count}.")

    def _terms(self, assembly: Assembly, speed: float) -> Array:
        omega: Sequence[float] = sorted(assembly.structure._omega)
        last = omega[self.modes - 1]
        # A twin of the last mode, as in a round tower, cannot be told from it.
        following = next((w for w in omega if w > last * _TWIN), np.inf)
        return margins(assembly, self._aero(assembly, speed), (last + following) / 2)

    def _value(self, assembly: Assembly, speed: float) -> tuple[float, str]:
        least, overall = self._terms(assembly, speed).min(), margins(assembly, self._aero(assembly, speed)).min()
        if overall < min(least, -NO_DAMPING):
            return float(overall), "a higher mode is unstable"
        return float(least) if abs(least) > NO_DAMPING else 0.0, ""
