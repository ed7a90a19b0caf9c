"""One number of a system. A report, a check and the optimiser all read it here.

A metric is the worst of its *terms* (the outputs that a wildcard matches, or the peaks of a frequency response)
over its *scenarios* (detuning and wind speed). The optimiser holds each term apart, since each is smooth.
"""

from collections.abc import Callable
from dataclasses import KW_ONLY, field, replace
from functools import lru_cache
from typing import Annotated, Any, ClassVar, NamedTuple

import numpy as np

from tmdctl.analysis.response import explained
from tmdctl.display import figures
from tmdctl.errors import ModelError, UnstableError, listing
from tmdctl.metrics.checks import Check, limit
from tmdctl.model import validation as v
from tmdctl.model.assembly import Assembly, Names
from tmdctl.model.signals import of_damper, unit
from tmdctl.model.span import Aero
from tmdctl.model.system import System, as_system
from tmdctl.numerics.extremes import Landscape
from tmdctl.numerics.parallel import one_thread
from tmdctl.numerics.plant import Array
from tmdctl.numerics.resolution import Texture, resolving_points

detuned = lru_cache(maxsize=32)(Assembly.detuned)  # one object for all metrics, so that they can share work on it

_LONGEST_DETUNING_STEP = 0.025


class Scenario(NamedTuple):
    """A factor on the structure's frequencies, and a wind speed, where 0 stands for the load's own."""

    factor: float = 1.0
    speed: float = 0.0


def _detuning(value: Any) -> float:
    if v.fraction(value) > 0.5:
        raise v.refusal(value, "frequencies that are off by more than half need another model.")
    return float(value)


@v.spec
class Metric:
    """Call a metric on a system for its value, and compare it with a limit for a check.

    With ``detuning``, the value is the worst with all the structure's frequencies off by up to that fraction.
    """

    detuning: Annotated[float, v.Checked(_detuning)] = field(default=0.0, kw_only=True)

    _kind: ClassVar[str]
    _logarithmic: ClassVar[bool] = True

    def __call__(self, system: System) -> float:
        assembly = v.named("system", as_system, system)._assembly
        self._vet(assembly)
        return self._assess(assembly)[0]

    def __le__(self, bound: float | str) -> Check:
        return self._check(v.named("limit", limit, bound), upper=True)

    def __ge__(self, bound: float) -> Check:
        return self._check(v.named("limit", v.number, bound), upper=False)

    __lt__, __gt__ = __le__, __ge__

    def _check(self, bound: float | str, *, upper: bool) -> Check:
        if upper != (self._sense > 0) and (self.detuning or getattr(self, "speeds", None)):
            raise ModelError(f"{self} is a worst case, which only {'>=' if upper else '<='} can limit.")
        if self._logarithmic and not isinstance(bound, str):
            v.named("limit", v.positive, bound)
        return Check(self, bound, upper)

    def __str__(self) -> str:
        return self._kind.replace("_", " ")

    @property
    def _sense(self) -> int:
        """1 where less is better, and -1 where more is."""
        return 1

    @property
    def _exact(self) -> bool:
        """Whether `_terms` carries the derivatives of stepped dampers."""
        return True

    @property
    def _rough(self) -> bool:
        """Whether it has many local optima, as under records."""
        return False

    @property
    def _resonant(self) -> bool:
        """Whether it peaks at a wind speed that goes with the structure's frequencies."""
        return False

    @property
    def _of_dampers(self) -> bool:
        """Whether it is of the dampers' own signals, and so has no value without them."""
        return all(map(of_damper, getattr(self, "output", [""])))

    def _terms(self, assembly: Assembly, speed: float) -> Array:
        raise NotImplementedError

    def _outputs(self, assembly: Assembly) -> Names:
        return ()

    def _unit(self, assembly: Assembly | None = None) -> str:
        return ""

    def _vet(self, assembly: Assembly) -> None:
        """Refuse what would pass for want of data."""

    def _notes(self, assembly: Assembly) -> list[str]:
        return []

    def _modal_speeds(self, assembly: Assembly) -> Array:
        """The rms velocity of each bare mode under its load."""
        raise NotImplementedError

    def _rate(self, assembly: Assembly) -> float:
        """How often its outputs cross their mean upwards, in Hz, where that is known."""
        return 0.0

    def _aero(self, assembly: Assembly, speed: float) -> Aero | None:
        """The air in which the system must be stable."""
        return None

    def _speeds(self, assembly: Assembly) -> Array:
        return np.zeros(1)

    def _texture(self, assembly: Assembly) -> Texture:
        """The narrow features of its load."""
        return Texture()

    def _factors(self, assembly: Assembly) -> Array:
        if not self.detuning:
            return np.ones(1)
        speed = self._speeds(assembly)[-1]

        def matrix(factor: float) -> Array:
            off = assembly.detuned(factor)
            return off.state_matrix(self._aero(off, speed))

        texture = self._texture(assembly)
        sides = (
            resolving_points(matrix, 1.0, 1 + sign * self.detuning, longest=_LONGEST_DETUNING_STEP, texture=texture)
            for sign in (-1, 1)
        )
        return np.union1d(*sides)

    def _landscape(
        self, assembly: Assembly, reduced: Callable[[Array], Array] = np.asarray
    ) -> tuple[Landscape, Callable[..., Scenario]]:
        """The badness of each term over detuning and speed, and the scenario that a point of it stands for."""
        speeds = self._speeds(assembly)
        # A resonance moves with the frequencies, so search along its ridge and not across it.
        rides = bool(self.detuning) and len(speeds) > 1 and self._resonant
        ends = [speeds[0] / (1 + self.detuning), speeds[-1] / (1 - self.detuning)]

        def scenario(factor: float, speed: float) -> Scenario:
            return Scenario(factor, float(np.clip(speed * factor, speeds[0], speeds[-1])) if rides else speed)

        def badness(*point: float) -> Array:
            factor, speed = scenario(*point)
            try:
                return reduced(self._sense * self._terms(detuned(assembly, factor), speed))
            except UnstableError:
                return np.array([np.inf])

        return Landscape(badness, [self._factors(assembly), np.union1d(speeds, ends) if rides else speeds]), scenario

    def _worst(self, assembly: Assembly) -> Scenario:
        if not self.detuning and len(speeds := self._speeds(assembly)) == 1:
            return Scenario(1.0, float(speeds[0]))
        landscape, scenario = self._landscape(assembly)
        return scenario(*landscape.highest().point)

    def _assess(self, assembly: Assembly) -> tuple[float, str]:
        """The value, and where it occurs."""
        with one_thread():
            factor, speed = self._worst(assembly)
            where = [f"{speed:.4g} m/s"] * bool(speed)
            where += [f"frequencies {100 * (factor - 1):+.2g} %"] * bool(self.detuning)
            try:
                value, governing = self._value(assembly.detuned(factor), speed)
            except UnstableError as error:
                cause = f" That is with the {where[-1]}." if self.detuning else ""
                raise UnstableError(f"{error}{cause}", *error.args[1:]) from None
        return value, ", ".join([governing] * bool(governing) + where * bool(np.isfinite(value)))

    def _value(self, assembly: Assembly, speed: float) -> tuple[float, str]:
        with explained(assembly, None):
            return float(self._sense * (self._sense * self._terms(assembly, speed)).max()), ""


@v.spec
class OfOutputs(Metric):
    """A metric of one signal, or of the signals that a wildcard or a list names."""

    output: v.Names

    def __str__(self) -> str:
        return f"{self._kind} of {', '.join(self.output)}"

    def _outputs(self, assembly: Assembly) -> Names:
        return tuple(dict.fromkeys(name for pattern in self.output for name in assembly.outputs(pattern)))

    def _unit(self, assembly: Assembly | None = None) -> str:
        return shared_unit(self._outputs(assembly)) if assembly else unit(self.output[0].replace("*_", "_"))

    def _require_reached(self, assembly: Assembly, reached: Array) -> None:
        self._unit(assembly)
        if not reached.any():
            raise ModelError(
                f"The load does not reach {listing(self._outputs(assembly), 4)}, so its {self._kind} would be zero "
                "whatever the design. Check the directions of the load and the output."
            )


def shared_unit(names: Names) -> str:
    units = {unit(name): name for name in names}
    if len(units) > 1:
        mixed = " and ".join(f"{name} in {kind}" for kind, name in list(units.items())[:2])
        raise ModelError(f"One metric cannot mix {mixed}. Narrow the wildcard, or use a metric for each.")
    return next(iter(units))


@v.spec
class TotalMass(Metric):
    """The mass of all the dampers, in kg. Inertance does not count."""

    _kind = "total_mass"

    def _unit(self, assembly: Assembly | None = None) -> str:
        return "kg"

    def _terms(self, assembly: Assembly, speed: float) -> Array:
        return np.asarray((assembly.links.mass * assembly.links.counted).sum(axis=-1, keepdims=True))


def _function(value: Any) -> Any:
    if not callable(value) or isinstance(value, Check):
        raise v.refusal(value, 'it must be a metric, such as Rms("acc_x_top", load), or a function of a system.')
    return value


@v.spec
class Custom(Metric):
    """The user's own function of a `System`, as a goal or a check. Less is better, unless ``maximize``."""

    function: Annotated[Callable[[System], float], v.Checked(_function)]
    _: KW_ONLY
    maximize: v.Flag = False
    unit: v.Text = ""

    _kind = "custom"
    _logarithmic = False

    def __str__(self) -> str:
        return str(getattr(self.function, "__name__", "custom")).strip("<>")

    @property
    def _sense(self) -> int:
        return -1 if self.maximize else 1

    @property
    def _exact(self) -> bool:
        return False

    @property
    def _rough(self) -> bool:
        return True

    def _texture(self, assembly: Assembly) -> Texture:
        return Texture(width=0.004)  # unknown, so as narrow as a record

    def _unit(self, assembly: Assembly | None = None) -> str:
        return self.unit

    def _check(self, bound: float | str, *, upper: bool) -> Check:
        return Check(replace(self, maximize=not upper), bound, upper)

    def _terms(self, assembly: Assembly, speed: float) -> Array:
        value = self.function(System(assembly.structure, assembly.dampers, assembly.controller))
        if isinstance(value, float) and np.isinf(value):
            return np.array([value])
        return np.array([v.named(f"The value of {self}", v.number, value)])

    def _value(self, assembly: Assembly, speed: float) -> tuple[float, str]:
        return float(self._terms(assembly, speed)[0]), ""


def metric(value: Any) -> Metric:
    """A metric, for which a function of a system may stand."""
    return value if isinstance(value, Metric) else Custom(_function(value))


AnyMetric = Annotated[Metric | Callable[[System], float], v.Checked(metric)]


def value_of(measure: Metric, system: System) -> float:
    """The metric, or the worst infinity where the system is unstable."""
    try:
        return measure(system)
    except UnstableError:
        return measure._sense * np.inf


def label_of(measure: Metric) -> str:
    return figures.quantity(str(measure), measure._unit() or "-")
