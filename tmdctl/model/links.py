"""Force laws that act on a damper's stroke, beside its linear spring and dashpot."""

from collections.abc import Mapping
from dataclasses import KW_ONLY
from typing import Annotated, Any, ClassVar

from tmdctl.errors import KeyedError, ModelError
from tmdctl.model import validation as v

_EXPONENTS = (0.1, 4.0)


def exponent_of_speed(value: Any) -> float:
    if not _EXPONENTS[0] <= v.number(value) <= _EXPONENTS[1]:
        raise v.refusal(value, "it must lie from {:g} to {:g}. For 0, use Friction.".format(*_EXPONENTS))
    return float(value)


@v.spec
class PowerLaw:
    """A dashpot whose force is ``coefficient * speed**exponent``, in SI. On a two-way damper it acts along each axis.

    The coefficient's unit depends on the exponent, so a ``force`` in N at a ``speed`` in m/s may stand for it.

    Examples
    --------
    >>> tmd.PowerLaw(force=5e4, speed=0.5, exponent=2).coefficient
    200000.0
    """

    _: KW_ONLY
    coefficient: Annotated[Any, v.unchecked("float | None")] = None
    exponent: Annotated[float, v.Checked(exponent_of_speed)]
    force: v.Positive | None = None
    speed: v.Positive | None = None

    kind: ClassVar[str] = "power_law"

    def __post_init__(self) -> None:
        v.exactly_one(coefficient=self.coefficient, force=self.force)
        if (self.force is None) != (self.speed is None):
            raise KeyedError("force and speed belong together. Give both, or else the coefficient alone.")
        found = self.force / self.speed**self.exponent if self.force and self.speed else self.coefficient
        v.settle(self, coefficient=v.named("coefficient", v.positive, found), force=None, speed=None)

    @property
    def unit(self) -> str:
        """Of the coefficient."""
        return f"N/(m/s)^{self.exponent:g}"


@v.spec
class Friction:
    """A ``force`` in N, the same at rest and sliding. On a two-way damper it acts against the resultant.

    Examples
    --------
    A bearing of 0.2 % holds its damper until the floor reaches 0.02 m/s2.

    >>> damper = tmd.TMD(mass=1e5, frequency=0.2, damping=0.1, links=[tmd.Friction(force=0.002 * 1e5 * 9.81)])
    >>> round(damper.links[0].force / damper.mass, 3)
    0.02
    """

    _: KW_ONLY
    force: v.Positive

    kind: ClassVar[str] = "friction"


@v.spec
class Stop:
    """A spring and a dashpot at ``gap`` metres either side, which never pull. On a two-way damper it is a ring.

    Examples
    --------
    >>> damper = tmd.TMD(mass=2e3, frequency=0.98, damping=0.08, links=[tmd.Stop(gap=0.2, stiffness=1e7)])
    >>> system = tmd.System(tmd.sdof(mass=1e5, frequency=1, damping=0.02), [damper])
    >>> "stop_x_tmd1" in system.outputs
    True
    """

    _: KW_ONLY
    gap: v.Positive
    stiffness: v.Positive
    dashpot: v.NonNegative = 0.0

    kind: ClassVar[str] = "stop"


Link = PowerLaw | Friction | Stop
LINKS: dict[str, type[Link]] = {kind.kind: kind for kind in (PowerLaw, Friction, Stop)}


def link(value: Any) -> Link:
    """One, for which a table with its ``type`` may stand."""
    if isinstance(value, Link):
        return value
    if not isinstance(value, Mapping):
        raise ModelError("A link is a PowerLaw, a Friction or a Stop.")
    table = {str(key): entry for key, entry in value.items()}
    if "type" not in table:
        raise KeyedError(f"type is missing. Give {', '.join(LINKS)}.")
    return LINKS[v.named("type", v.choice(*LINKS), table.pop("type"))](**table)


SomeLinks = Annotated[Any, v.Checked(v.each(link, single=True, empty=True), "Sequence[PowerLaw | Friction | Stop]")]
