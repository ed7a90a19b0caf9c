"""The metric that a user holds, and compares with a limit."""

from collections.abc import Callable
from dataclasses import KW_ONLY, field, replace
from typing import Annotated, Any

import numpy as np

from tmdctl.analysis.ledger import Ledger, Trial
from tmdctl.errors import ModelError
from tmdctl.loads.cases import LoadCase, SteadyWind
from tmdctl.metrics.by_case import ByCase, values_by_case
from tmdctl.metrics.checks import Check, warnings_of
from tmdctl.metrics.comfort import comfort_name
from tmdctl.metrics.measure import Measure
from tmdctl.model import validation as v
from tmdctl.model.assembly import Assembly
from tmdctl.model.structure import Structure
from tmdctl.model.system import Source, System, assembly_of
from tmdctl.numerics.parallel import one_thread
from tmdctl.numerics.plant import Array
from tmdctl.numerics.resolution import Texture


def _detuning(value: object) -> float:
    if (detuning := v.fraction(value)) > 0.5:
        raise v.refusal(value, "frequencies that are off by more than half need another model.")
    return detuning


Detuning = Annotated[float, v.Checked(_detuning)]


@v.spec
class Metric(Measure):
    """Call a metric on a system for its value, and compare it with a limit for a `Check`.

    With ``detuning``, the value is the worst with all the structure's frequencies off by up to that fraction.

    Examples
    --------
    >>> sway = tmd.Rms("disp_x_top", tmd.WhiteNoise(0.01), detuning=0.05)
    >>> isinstance(sway, tmd.Metric), round(sway(tmd.sdof(mass=1e5, frequency=1, damping=0.02)), 4)
    (True, 0.0171)
    """

    detuning: Detuning = field(default=0.0, kw_only=True)

    def by_case(self, system: System | Structure) -> ByCase:
        """Its value under each case of an `Envelope` or each direction of a `Balance`, with a plot."""
        ledger = Ledger(v.named("system", assembly_of, system))
        self.vet(ledger)
        with one_thread():
            values = values_by_case(self, ledger)
            notes = warnings_of(self, ledger) if np.isfinite(values).all() else []
        return ByCase(self, tuple(case.name for case in self.cases()), values, tuple(notes))

    def __le__(self, bound: float | str) -> Check:
        if isinstance(bound, str):
            return self._check(v.named("limit", comfort_name, bound), upper=True)
        return self._check(v.named("limit", v.number, bound), upper=True)

    def __ge__(self, bound: float) -> Check:
        return self._check(v.named("limit", v.number, bound), upper=False)

    __lt__, __gt__ = __le__, __ge__

    def _check(self, bound: float | str, *, upper: bool) -> Check:
        if upper != (self.sense > 0) and not self.conditions().is_single:
            raise ModelError(f"{self} is a worst case, which only {'>=' if upper else '<='} can limit.")
        if self.logarithmic and not isinstance(bound, str):
            v.named("limit", v.positive, bound)
        return Check(self, bound, upper)


@v.spec
class TotalMass(Metric):
    """The mass of all the dampers, in kg. All of a liquid counts, and inertance does not.

    Examples
    --------
    >>> tower = tmd.sdof(mass=1e5, frequency=1, damping=0.02)
    >>> tmd.TotalMass()(tmd.System(tower, tmd.rules.den_hartog(tower, mass=2000)))
    2000.0
    """

    kind = "total_mass"
    is_total_mass = True

    def unit_in(self, assembly: Assembly | None = None) -> str:
        return "kg"

    def terms(self, trial: Trial) -> Array:
        links = trial.assembly.links
        return np.asarray(((links.mass + links.rigid) * links.counted).sum(axis=-1, keepdims=True))


def _function(value: Any) -> Any:
    if not callable(value) or isinstance(value, Check):
        raise v.refusal(value, 'it must be a metric, such as Rms("acc_x_top", load), or a function of a system.')
    return value


class _UnknownLoad(SteadyWind):
    """A user's function may read any load, and so is searched as finely as under a long record."""

    def texture(self, source: Source) -> Texture:
        return Texture(width=0.004)


@v.spec
class Custom(Metric):
    """The user's own function of a `System`, as a goal or a check. Less is better, unless ``maximize``.

    Examples
    --------
    >>> lowest = tmd.Custom(lambda system: tmd.modes(system).frequency[0], maximize=True, unit="Hz")
    >>> (lowest >= 0.9)(tmd.sdof(mass=1e5, frequency=1, damping=0.02)).passed
    True
    """

    function: Annotated[Callable[[System], float], v.Checked(_function)]
    _: KW_ONLY
    maximize: v.Flag = False
    unit: v.Text = ""

    kind = "custom"
    logarithmic = False

    def __hash__(self) -> int:
        return hash((self.maximize, self.detuning))  # a user's callable need not be hashable

    def __str__(self) -> str:
        return str(getattr(self.function, "__name__", "custom")).strip("<>")

    @property
    def sense(self) -> int:
        return -1 if self.maximize else 1

    @property
    def differentiable(self) -> bool:
        return False

    @property
    def bumpiness(self) -> float:
        return 1.0

    def cases(self) -> tuple[LoadCase, ...]:
        return (_UnknownLoad(),)

    def unit_in(self, assembly: Assembly | None = None) -> str:
        return self.unit

    def terms(self, trial: Trial) -> Array:
        value = self.function(trial.system())
        if isinstance(value, float) and np.isinf(value):
            return np.array([value])
        return np.array([v.named(f"The value of {self}", v.number, value)])

    def _check(self, bound: float | str, *, upper: bool) -> Check:
        return Check(replace(self, maximize=not upper), bound, upper)


MetricLike = Metric | Callable[[System], float]


def as_metric(value: object) -> Metric:
    """A metric, for which a function of a system may stand."""
    return value if isinstance(value, Metric) else Custom(_function(value))


AnyMetric = Annotated[MetricLike, v.Checked(as_metric)]
