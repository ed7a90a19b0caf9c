"""The metrics of floors and footbridges."""

from dataclasses import KW_ONLY, replace
from typing import Annotated

import numpy as np

from tmdctl.analysis.crowd_sway import COEFFICIENT, MEASURED, balancing, crowd_locus
from tmdctl.analysis.ledger import Ledger, Trial
from tmdctl.analysis.solver import Trace
from tmdctl.analysis.stability import small_motion_warnings
from tmdctl.errors import KeyedError
from tmdctl.loads.people.deck import PERSON, deck_of
from tmdctl.loads.people.footfall import wg
from tmdctl.loads.swept import PeriodicCase
from tmdctl.metrics.checks import Check
from tmdctl.metrics.measure import Onset
from tmdctl.metrics.metric import Metric
from tmdctl.metrics.responses import Statistic
from tmdctl.model import validation as v
from tmdctl.model.assembly import Assembly, Names
from tmdctl.model.span import Aero
from tmdctl.numerics.plant import Array
from tmdctl.numerics.tracking import Locus

_PERCEPTIBLE = 0.005  # m/s2 rms
_PAST_THE_LIMIT = 1.25  # how far a check on a critical number searches
_SLIGHT_FALL = 0.005  # in a frequency, which no tuning feels


@v.spec
class ResponseFactor(Statistic):
    """A floor's weighted rms acceleration over the 0.005 m/s2 that can just be felt. Offices allow about 8.

    The load is a `Footfall`, or a `Harmonic`, which is weighted by the curve Wg.

    Examples
    --------
    >>> floor = tmd.from_modes(frequency=[6], damping=0.03, modal_mass=1e4, y=[1], names=["mid"], vertical="y")
    >>> (tmd.ResponseFactor("acc_y_mid", tmd.Footfall(input="force_y_mid")) <= 8)(floor).passed
    False
    """

    kind = "response_factor"
    _reads_peaks = False

    def __post_init__(self) -> None:
        Statistic.__post_init__(self)
        if not all(isinstance(case, PeriodicCase) for case in self.cases()):
            raise KeyedError("load must be a Footfall or a Harmonic.")
        if not all(name.startswith(("acc_x_", "acc_y_")) for name in self.output):
            raise KeyedError('output must be a vertical acceleration, such as "acc_y_mid".')

    def __str__(self) -> str:
        return f"response factor of {', '.join(self.output)}"

    def unit_in(self, assembly: Assembly | None = None) -> str:
        return ""

    def vet(self, ledger: Ledger) -> None:
        Statistic.vet(self, ledger)
        way = ledger.assembly.host.vertical
        if way and not all(name.startswith(f"acc_{way}_") for name in self.output):
            raise KeyedError(f"output must be a vertical acceleration, which is along {way}.")

    def _read(self, trial: Trial) -> Trial:
        assert isinstance(trial.case, PeriodicCase)
        return trial.under(_weighted(trial.case))

    def _figure(self, trial: Trial, outputs: Names) -> Array:
        return self._read(trial).rms(outputs) / _PERCEPTIBLE

    def trace(self, trial: Trial) -> Trace | None:
        found = Statistic.trace(self, trial)
        return found and found._replace(y=found.y / _PERCEPTIBLE)


def _weighted(case: PeriodicCase) -> PeriodicCase:
    return replace(case, is_weighted=True, weighting=case.weighting or wg, beside=tuple(map(_weighted, case.beside)))


@v.spec
class CriticalCrowd(Metric):
    """The number of people, spread over a deck, at which their balancing drives its sway.

    Each is a dashpot of minus ``coefficient`` N s/m on every mode, or on those up to ``max_frequency`` Hz. The value
    is infinite if there is no onset up to ``max_people``.

    Examples
    --------
    For one sine mode it is ``8 pi damping frequency modal_mass / coefficient``.

    >>> deck = tmd.span(lengths=[50], mass=2500, rigidity={"x": 4.05e9}, damping=0.005)
    >>> round(tmd.CriticalCrowd()(deck))
    21
    """

    _: KW_ONLY
    coefficient: v.Positive = COEFFICIENT
    direction: Annotated[str, v.Checked(v.choice("x", "y"))] = "x"
    max_frequency: v.Positive | None = None
    max_people: v.Positive = 10_000.0

    kind = "critical_crowd"

    @property
    def sense(self) -> int:
        return -1

    @property
    def way(self) -> str:
        return self.direction

    @property
    def cusped(self) -> bool:
        return True

    @property
    def onset(self) -> Onset:
        return Onset(self._balancing, self._windows, self.max_people)

    def unit_in(self, assembly: Assembly | None = None) -> str:
        return "people"

    def vet(self, ledger: Ledger) -> None:
        if deck_of(ledger.assembly.host, self.direction).is_vertical:
            raise KeyedError(f"direction is {self.direction}, which is vertical. People lock in to a lateral sway.")
        host = ledger.assembly.host
        if (lowest := host.frequency[host.modes_along(self.direction)[0]]) > (self.max_frequency or np.inf):
            raise KeyedError(
                f"max_frequency leaves out every lateral mode; the lowest is at {lowest:.3g} Hz. Raise it."
            )

    def terms(self, trial: Trial) -> Array:
        windows = self._windows(trial)
        return np.array([windows[0][0] if windows else np.inf])

    def _frequency(self, trial: Trial) -> float:
        pole = self._locus(trial).leading_pole(float(self.terms(trial)[0]))
        return abs(pole) / (2 * np.pi)

    def value_in(self, trial: Trial) -> tuple[float, str]:
        if not self._windows(trial):
            return np.inf, f"none up to {self.max_people:g} people"
        return float(self.terms(trial)[0]), f"a sway at {self._frequency(trial):.3g} Hz"

    def warnings_in(self, trial: Trial) -> list[str]:
        notes = [*trial.assembly.host.cautions, *small_motion_warnings(trial.assembly)]
        if self._windows(trial) and not MEASURED[0] <= round(f := self._frequency(trial), 1) <= MEASURED[1]:
            notes.append(
                f"The crowd locks in at {f:.3g} Hz, but a walker's coefficient was measured from {MEASURED[0]:g} to "
                f"{MEASURED[1]:g} Hz only. It is taken as the same, though it is thought to fade out by 1.5 Hz. "
                "max_frequency leaves out higher modes."
            )
        fall = self._fall(trial) if self._windows(trial) and trial.assembly.dampers else 0.0
        if fall > max(self.detuning / 2, _SLIGHT_FALL):
            notes.append(
                f"The critical crowd has no mass here. At {PERSON:g} kg each, it would lower the sway's frequency by "
                f"{100 * fall:.2g} %, which detunes the dampers. Add that to the check's detuning."
            )
        return notes

    def _fall(self, trial: Trial) -> float:
        """The share by which the critical crowd's mass lowers the frequency of the mode that it drives."""
        host = trial.assembly.host
        mode = min(host.modes_along(self.direction), key=lambda i: abs(host.frequency[i] - self._frequency(trial)))
        carried = PERSON * self.terms(trial)[0] * deck_of(host, self.direction).overlaps[mode, mode]
        return float(1 - (1 + carried) ** -0.5)

    def _balancing(self, trial: Trial, count: Array | float) -> Aero:
        return balancing(trial.assembly.host, self.direction, self.coefficient * count, self.max_frequency)

    def _windows(self, trial: Trial) -> list[tuple[float, float]]:
        return trial.remembered(self, lambda: self._locus(trial).windows(self.max_people))

    def _locus(self, trial: Trial) -> Locus:
        return crowd_locus(trial.assembly, self.direction, self.coefficient, self.max_frequency)

    def _check(self, bound: float | str, *, upper: bool) -> Check:
        further = max(self.max_people, _PAST_THE_LIMIT * v.named("limit", v.positive, bound))
        return replace(Metric._check(self, bound, upper=upper), metric=replace(self, max_people=further))
