"""A tuned mass damper. It knows nothing of the structure that carries it."""

from collections.abc import Sequence
from dataclasses import KW_ONLY
from typing import Annotated, Any

import numpy as np

from tmdctl.errors import KeyedError, ModelError
from tmdctl.model import validation as v

# Only a two-way damper has a pair, so to a type checker each is a float that may be something else.
Tuning = Annotated[float | Any, v.Checked(v.one_or_each(v.positive), "float | tuple[float, float]")]
Dissipation = Annotated[float | Any, v.Checked(v.one_or_each(v.non_negative), "float | tuple[float, float]")]
Ways = Annotated[str, v.Checked(v.choice("x", "y", "xy"))]


def _plain(values: Any) -> Any:
    return float(values) if np.ndim(values) == 0 else tuple(values.tolist())


@v.spec
class TMD:
    """A mass on a spring and a dashpot.

    Parameters
    ----------
    mass
        In kg.
    frequency, damping
        Of the damper on a fixed support, in Hz and as a ratio of critical. With ``direction="xy"``, each is
        one value or a pair.
    at
        A floor number, a height in metres on a line structure, or a place's name.
    direction
        ``"x"``, ``"y"`` or ``"xy"``. It may be left out where the structure moves one way. A one-way
        damper rides with the structure the other way, and its mass counts there.
    offset
        ``(dx, dy)`` from the place, in metres.
    name
        In signal names; ``tmd1``, ``tmd2``, ... by default.
    inertance, inerter_to
        An inerter, in kg, from the mass to ``"ground"`` or to another place. ``frequency`` and ``damping``
        then refer to ``mass + inertance``, and ``mass`` may be zero.
    overdamped
        Confirms that a damping of 1 or more is meant, and is not a percentage.

    Examples
    --------
    >>> damper = tmd.TMD(mass=1000, frequency=1, damping=0.1)
    >>> round(damper.stiffness), round(damper.dashpot)
    (39478, 1257)
    """

    _: KW_ONLY
    mass: v.NonNegative
    frequency: Tuning
    damping: Dissipation
    at: v.At = "top"
    direction: Ways | None = None
    offset: v.Offset = (0.0, 0.0)
    name: Annotated[str, v.Checked(v.identifier)] | None = None
    inertance: v.NonNegative = 0.0
    inerter_to: v.At = "ground"
    overdamped: v.Flag = False

    def __post_init__(self) -> None:
        v.named("mass", v.positive, self.mass + self.inertance)
        for key, values in (("frequency", self.frequency), ("damping", self.damping)):
            if isinstance(values, tuple) and (self.direction != "xy" or len(values) != 2):
                raise KeyedError(f'{key} must be one number, or a pair with direction = "xy".')
        if not self.overdamped:
            v.named("damping", v.one_or_each(v.damping_ratio), self.damping)
        if self.inerter_to != "ground" and not self.inertance:
            raise KeyedError("inerter_to needs an inertance, in kg.")

    @property
    def stiffness(self) -> float | Any:
        """The spring in N/m; a pair where the frequency is one."""
        return _plain((self.mass + self.inertance) * (2 * np.pi * np.asarray(self.frequency)) ** 2)

    @property
    def dashpot(self) -> float | Any:
        """The dashpot in N s/m; a pair where the frequency or the damping is one."""
        return _plain(4 * np.pi * (self.mass + self.inertance) * np.multiply(self.frequency, self.damping))

    @staticmethod
    def from_constants(
        *, mass: float, stiffness: float | Sequence[float], dashpot: float | Sequence[float], **others: Any
    ) -> "TMD":
        """From a spring in N/m and a dashpot in N s/m. Other keywords are those of `TMD`."""
        if mixed := others.keys() & {"frequency", "damping"}:
            raise ModelError(f"Give stiffness and dashpot, or frequency and damping; {mixed.pop()} mixes the two.")
        inertance = v.named("inertance", v.non_negative, others.get("inertance", 0.0))
        inertia = v.named("mass", v.positive, v.named("mass", v.non_negative, mass) + inertance)
        k = np.asarray(v.named("stiffness", v.one_or_each(v.positive), stiffness))
        c = np.asarray(v.named("dashpot", v.one_or_each(v.non_negative), dashpot))
        if {k.size, c.size} - {1, 2}:
            raise ModelError('stiffness and dashpot are each one number, or a pair with direction = "xy".')
        return designed(mass, np.sqrt(k / inertia) / (2 * np.pi), c / (2 * np.sqrt(k * inertia)), **others)


def designed(mass: float, frequency: Any, damping: Any, **others: Any) -> TMD:
    """A damper whose damping was computed, and so cannot be a percentage by mistake."""
    others["overdamped"] = bool(np.max(damping) >= 1)
    return TMD(mass=mass, frequency=_plain(np.asarray(frequency)), damping=_plain(np.asarray(damping)), **others)
