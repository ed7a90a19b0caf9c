"""The damping and stiffness that a wind load brings to a system's equations."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tmdctl.analysis.lock_in import Cycle, LockedIn
from tmdctl.errors import ModelError
from tmdctl.loads.excitation import Excitation, SpectralCase
from tmdctl.loads.lock_in import lock_in_peak_factor
from tmdctl.model.assembly import Assembly
from tmdctl.model.span import Aero
from tmdctl.model.system import Source
from tmdctl.numerics.plant import Array

_RESONANT = 0.5  # a damping ratio below which a pole shapes the response
_NEAR_ENOUGH = 0.025  # of a pole's own decay rate
_FASTEST_TURN = 0.8  # radians in a period: about eight samples in a cycle


@dataclass(frozen=True, eq=False)
class Air:
    """Under one case. ``linear`` leaves lock-in at small amplitude, which serves questions about paths."""

    source: Source
    case: SpectralCase
    linear: bool = False

    @cached_property
    def _quasi_steady(self) -> Aero | None:
        wind = self.case.aeroelastic_wind
        return None if wind is None else self.source.host.aero(wind)

    @cached_property
    def _locked_in(self) -> LockedIn | None:
        lock_in = self.case.lock_in(self.source.host) if self.case.shedding else None
        if lock_in is None or not isinstance(self.source, Assembly):
            return None
        return LockedIn(self.source, lock_in, self._quasi_steady)

    @cached_property
    def _nominal(self) -> LockedIn | None:
        """Without the steps of the dampers, if they have any."""
        locked_in = self._locked_in
        if locked_in is None or not locked_in.assembly.is_stepped:
            return locked_in
        return LockedIn(locked_in.assembly.nominal(), locked_in.lock_in, locked_in.other)

    @cached_property
    def _cycle(self) -> Cycle | None:
        shedding, nominal, actual = self.case.shedding, self._nominal, self._locked_in
        if self.linear or not (shedding and nominal and actual) or shedding.limiter == "none":
            return None
        cycle = nominal.cycle(self.case.excitations(self.source), local=shedding.limiter == "local")
        return cycle if actual is nominal else actual.stepped_cycle(cycle)

    @property
    def locks_in(self) -> bool:
        """Whether only the amplitude's own limit keeps it stable."""
        return self._cycle is not None and self._nominal is not None and self._nominal.margin < 1

    def require_no_lock_in(self) -> None:
        if self.locks_in:
            raise ModelError(
                f"The structure locks in to the vortices at {self.case.wind.speed if self.case.wind else 0:g} m/s, and "
                "a sample of the lift cannot follow that limit cycle. Use the VortexShedding load itself."
            )

    @cached_property
    def small_amplitude(self) -> Aero | None:
        locked_in = self._locked_in
        return locked_in.aero(locked_in.lock_in.matrix()) if locked_in else self._quasi_steady

    @property
    def aero(self) -> Aero | None:
        """At the amplitude that the load itself causes."""
        return self._cycle.aero if self._cycle else self.small_amplitude

    @property
    def excitations(self) -> Sequence[Excitation]:
        return self._cycle.excitations if self._cycle else self.case.excitations(self.source)

    def sampling_cautions(self) -> list[str]:
        """Where the continuous likeness of a sampled loop is too rough for an rms within 2 %."""
        source = self.source
        if not isinstance(source, Assembly) or not source.period or source.feedback is None:
            return []
        true = source.poles(self.aero)
        likeness = np.linalg.eigvals(source.plant(("force_mode_1",), ("disp_mode_1",), self.aero).A)
        resonant = true[(true.imag > 0) & (-true.real < _RESONANT * np.abs(true))]
        misses = np.abs(resonant[:, None] - likeness).min(axis=1) / -resonant.real
        is_fast = (
            source.host.omega.max() * source.period > _FASTEST_TURN
            or np.abs(resonant).max(initial=0.0) * source.period > _FASTEST_TURN
        )
        if not is_fast and misses.max(initial=0.0) < _NEAR_ENOUGH:
            return []
        return [
            f"A period of {source.period:g} s is long for this loop or for the structure's highest mode, so a response "
            "to a spectrum may be more than 2 % off. Confirm it with simulate, on the load's sample."
        ]

    @cached_property
    def peak_factor(self) -> Array:
        """Of the part of a response that vortex shedding causes."""
        nominal, actual = self._nominal, self._locked_in
        assert nominal is not None
        assert actual is not None
        return lock_in_peak_factor(nominal.margin if actual is nominal else actual.stepped_margin(nominal.margin))
