"""From the few numbers that a search varies to a damper of each kind.

Every kind is searched by its whole mass, its tuning and its damping. Where a power law gives that damping, it is the
equivalent one at a reference speed, which makes it just another scale for the coefficient.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from tmdctl.errors import KeyedError
from tmdctl.model.dampers import TMD, MassDriver, as_numbers, ways_of
from tmdctl.model.devices import GRAVITY, LiquidColumn, Pendulum, Tank, liquid_column, pendulum, rectangular, tank
from tmdctl.model.laws import gaussian_factor
from tmdctl.model.links import Link, PowerLaw
from tmdctl.numerics.plant import Array

DEVICES = ("mass", "pendulum", "liquid_column", "tank", "driver")
DEPTHS = (0.15, 0.6)
"""Of a tank, over its length. A shallower one would move more of its water, but break its waves."""

_SCREENS = (0.4, 0.6)


class Draft(NamedTuple):
    """A damper while it is being designed, with a tuning in rad/s and a damping for each of its directions."""

    at: str | float
    direction: str
    mass: float
    omega: tuple[float, ...]
    damping: tuple[float, ...]
    offset: tuple[float, float] = (0.0, 0.0)
    depth: float = 0.2  # of a tank, over its length


@dataclass(frozen=True)
class Maker:
    """Of a mass on a spring. What it does not size comes from ``like``."""

    like: TMD
    sizes_a_law: bool = False  # the first power law's coefficient, in the place of the linear damping
    speed: float = 1.0  # the reference, as an rms in m/s
    holds: str | None = None  # "dashpot" or "frequency", which then stays as it is in ``like``

    has_a_depth = False
    has_a_spring = True

    @property
    def is_plain(self) -> bool:
        """Whether its variables are the equations' own."""
        return type(self) is Maker and not self.sizes_a_law and not self.holds

    @property
    def one_tuning(self) -> bool:
        """For both ways."""
        return False

    @property
    def _law(self) -> PowerLaw:
        return next(link for link in self.like.links if isinstance(link, PowerLaw))

    def _per_coefficient(self, exponent: float) -> float:
        """The dashpot that a unit coefficient stands for."""
        return float(gaussian_factor(exponent) * self.speed ** (exponent - 1))

    def dimensions(self, mass: Any, omega: Any, damping: Any, depth: Any) -> dict[str, Array]:
        """Those that `Bounds` can name. It takes stepped arrays."""
        if not self.sizes_a_law:
            return {}
        dashpot = 2 * (mass + self.like.inertance) * omega * damping
        return {"coefficient": dashpot / self._per_coefficient(self._law.exponent)}

    def _dimensions(self, draft: Draft) -> dict[str, float]:
        found = self.dimensions(draft.mass, draft.omega[0], draft.damping[0], draft.depth)
        return {name: float(value) for name, value in found.items()}

    def _fields(self, draft: Draft) -> dict[str, Any]:
        frequency = as_numbers(np.squeeze(draft.omega) / (2 * np.pi))
        return {"mass": draft.mass, "frequency": frequency, **self._dissipation(draft, frequency)}

    def _dissipation(self, draft: Draft, frequency: Any) -> dict[str, Any]:
        like, links = self.like, list(self.like.links)
        damping = np.squeeze(draft.damping)
        if self.sizes_a_law or self.holds == "dashpot":  # the linear dashpot stays
            damping = np.multiply(like.damping, like.frequency) / frequency
        if self.sizes_a_law and self.holds != "dashpot":
            links[links.index(self._law)] = replace(self._law, coefficient=self._dimensions(draft)["coefficient"])
        return {"damping": as_numbers(np.asarray(damping)), "overdamped": bool(np.max(damping) >= 1), "links": links}

    def made(self, draft: Draft) -> TMD:
        return replace(self.like, **self._fields(draft), at=draft.at, direction=draft.direction, offset=draft.offset)

    def drafted(self, letters: str) -> Draft:
        """``like`` as it stands."""
        ways = ways_of(self.like, len(letters))
        damping = [way.damping for way in ways]
        if self.sizes_a_law:
            laws = [next((link for link in way.links if isinstance(link, PowerLaw)), None) for way in ways]
            dashpots = [law.coefficient * self._per_coefficient(law.exponent) if law else 0.0 for law in laws]
            damping = [
                c / (2 * (way.mass + self.like.inertance) * way.omega) for c, way in zip(dashpots, ways, strict=True)
            ]
        omega = tuple(way.omega or 1.0 for way in ways)
        return Draft(self.like.at, letters, self.like.total_mass, omega, tuple(damping), self.like.offset)


class PendulumMaker(Maker):
    @property
    def one_tuning(self) -> bool:
        return True

    def dimensions(self, mass: Any, omega: Any, damping: Any, depth: Any) -> dict[str, Array]:
        return {"length": GRAVITY / omega**2, **super().dimensions(mass, omega, damping, depth)}

    def _fields(self, draft: Draft) -> dict[str, Any]:
        length, dissipation = self._dimensions(draft)["length"], self._dissipation(draft, draft.omega[0] / (2 * np.pi))
        return {"mass": draft.mass, "length": length, **dissipation}


class ColumnMaker(Maker):
    """It keeps the share of the liquid that lies horizontal."""

    like: LiquidColumn

    def dimensions(self, mass: Any, omega: Any, damping: Any, depth: Any) -> dict[str, Array]:
        share, length = self.like.horizontal / self.like.length, 2 * GRAVITY / omega**2
        quadratic = 2 * share**2 * mass * omega * damping / self._per_coefficient(2)
        area = mass / (self.like.density * length)
        head_loss = 2 * quadratic / (self.like.density * area * share**3)
        return {"length": length, "horizontal": share * length, "area": area, "head_loss": head_loss}

    def _fields(self, draft: Draft) -> dict[str, Any]:
        return self._dimensions(draft) | ({"head_loss": self.like.head_loss} if self.holds == "dashpot" else {})


class InstalledColumnMaker(ColumnMaker):
    """Its pipe stays, and its liquid is topped up or let out."""

    def dimensions(self, mass: Any, omega: Any, damping: Any, depth: Any) -> dict[str, Array]:
        horizontal, length = self.like.horizontal, 2 * GRAVITY / omega**2
        length = np.where(np.real(length) > 1.001 * horizontal, length, 1.001 * horizontal)
        head_loss = 4 * length**2 * omega * damping / (horizontal * self._per_coefficient(2))
        return {"length": length, "head_loss": head_loss}


class TankMaker(Maker):
    """A new tank takes the width that holds its mass."""

    like: Tank
    has_a_depth = True

    def dimensions(self, mass: Any, omega: Any, damping: Any, depth: Any) -> dict[str, Array]:
        length = np.pi * GRAVITY * np.tanh(np.pi * depth) / omega**2
        width = mass / (self.like.density * length**2 * depth)
        sloshing, _, per_loss, _ = rectangular(length, width, depth * length, self.like.density, self.like.screens)
        loss = 2 * sloshing * omega * damping / self._per_coefficient(2) / per_loss
        return {"length": length, "width": width, "depth": depth * length, "loss": loss}

    def _fields(self, draft: Draft) -> dict[str, Any]:
        return self._dimensions(draft)


class InstalledTankMaker(Maker):
    """Its walls stay, and its water is topped up or let out."""

    like: Tank

    def dimensions(self, mass: Any, omega: Any, damping: Any, depth: Any) -> dict[str, Array]:
        like, length = self.like, self.like.length or 0.0
        share = omega**2 * length / (np.pi * GRAVITY)
        water = length / np.pi * np.arctanh(np.where(np.real(share) < 0.999, share, 0.999))
        sloshing, _, per_loss, _ = rectangular(length, like.width, water, like.density, like.screens or _SCREENS)
        return {"depth": water, "loss": 2 * sloshing * omega * damping / self._per_coefficient(2) / per_loss}

    def _fields(self, draft: Draft) -> dict[str, Any]:
        return self._dimensions(draft) | (
            {"loss": self.like.loss} if self.holds == "dashpot" or not self.like.loss else {}
        )


class DriverMaker(Maker):
    has_a_spring = False

    def _fields(self, draft: Draft) -> dict[str, Any]:
        return {"mass": draft.mass}


def maker_of_new(
    device: str, exponent: float | None, links: tuple[Link, ...], horizontal_share: float | None, **inerter: Any
) -> Maker:
    if device != "mass" and inerter["inertance"]:
        raise KeyedError(f'inertance belongs with device = "mass", and not with a {device}. Leave it out.')
    if device in ("liquid_column", "tank") and (links or exponent not in (None, 2)):
        raise KeyedError(f"links and exponent do not fit a {device}, whose losses are its own. Leave them out.")
    if device == "liquid_column":
        return ColumnMaker(liquid_column(area=1, length=1, horizontal=horizontal_share or 0.8, head_loss=1), True)
    if horizontal_share:
        raise KeyedError(f'horizontal_share belongs with device = "liquid_column", not with a {device}. Leave it out.')
    if device == "tank":
        return TankMaker(tank(length=1, width=1, depth=1, screens=_SCREENS, loss=1), True)
    if device == "driver":
        if exponent:
            raise KeyedError("exponent does not fit a driver, which has no dashpot. Leave it out.")
        return DriverMaker(MassDriver(mass=1, links=links))
    if exponent:
        links = (PowerLaw(coefficient=1, exponent=exponent), *links)
    if device == "pendulum":
        return PendulumMaker(pendulum(mass=1, length=1, links=links), bool(exponent))
    return Maker(TMD(mass=1, frequency=1, damping=0, links=links, **inerter), bool(exponent))


def maker_of_installed(damper: TMD, name: str, holds: str | None) -> Maker:
    if isinstance(damper, MassDriver) or (isinstance(damper, Tank) and (damper.radius or damper.direction == "xy")):
        raise KeyedError(f"retune names {name}, but a mass driver, a round tank and a two-way tank cannot be retuned.")
    if isinstance(damper, LiquidColumn | Tank):
        return (InstalledColumnMaker if isinstance(damper, LiquidColumn) else InstalledTankMaker)(
            damper, True, holds=holds
        )
    has_a_law = any(isinstance(link, PowerLaw) for link in damper.links)
    return (PendulumMaker if isinstance(damper, Pendulum) else Maker)(damper, has_a_law, holds=holds)
