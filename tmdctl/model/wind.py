"""The mean wind, and the cross-section that it meets."""

from dataclasses import KW_ONLY, fields, replace
from typing import Annotated

import numpy as np

from tmdctl.errors import KeyedError, ModelError, inside
from tmdctl.model import validation as v
from tmdctl.model.profiles import Profile, fitted
from tmdctl.numerics.plant import Array


@v.spec
class Wind:
    """Mean wind along x.

    Parameters
    ----------
    speed
        In m/s, at ``height``. `stability` and `sweep` set their own, so it may be left out for them.
    exponent, roughness
        The power law's exponent (0 for a uniform wind), or the log law's roughness length in metres.
    density
        Of the air, in kg/m3.
    """

    speed: v.NonNegative | None = None
    _: KW_ONLY
    exponent: v.Fraction | None = None
    roughness: v.Positive | None = None
    height: v.Positive = 10.0
    density: v.Positive = 1.25

    def __post_init__(self) -> None:
        v.exactly_one(exponent=self.exponent, roughness=self.roughness)
        if self.roughness is not None and self.roughness >= self.height / 2:
            raise KeyedError(f"roughness is {self.roughness:g} m, but it must be far below height, {self.height:g} m.")

    def at_speed(self, speed: float) -> "Wind":
        """The same wind with another speed at its reference height."""
        return replace(self, speed=speed)

    def profile(self, z: Array) -> Array:
        """The speed at ``z`` metres, in m/s."""
        return self._speed() * self._shape(np.asarray(z, float))

    def _speed(self) -> float:
        if self.speed is None:
            raise ModelError("The wind has no speed. Give it speed=, in m/s.")
        return self.speed

    def _shape(self, z: Array) -> Array:
        if self.roughness is None:
            return np.asarray((z / self.height) ** (self.exponent or 0.0))
        # Still air below the roughness length, short of the zero that spectra would divide by.
        return np.asarray(np.log(np.maximum(z / self.roughness, 1.001)) / np.log(self.height / self.roughness))


AnyWind = Annotated[Wind, v.Checked(v.instance(Wind))]


@v.spec
class Section:
    """Width and static coefficients of the cross-section. Each is a profile.

    Parameters
    ----------
    width
        In metres. ``cd`` and ``cl`` refer to it, and ``cm`` to its square.
    cd, cl, cm
        Drag along the relative wind, lift a quarter turn anticlockwise from it, and anticlockwise moment.
    dcd, dcl, dcm
        Their slopes per radian, with the angle growing as the wind turns towards +y.
    radius
        Where along x the twist rate is felt, in metres; negative upwind.
    """

    width: Profile
    _: KW_ONLY
    cd: Profile | None = None
    cl: Profile | None = None
    cm: Profile | None = None
    dcd: Profile | None = None
    dcl: Profile | None = None
    dcm: Profile | None = None
    radius: Profile | None = None

    def _given(self) -> dict[str, object]:
        return {f.name: value for f in fields(self) if (value := getattr(self, f.name)) is not None}

    def _fitted(self, height: float) -> "Section":
        profiles = {}
        for name, value in self._given().items():
            with inside(f"section.{name}"):
                profiles[name] = fitted(value, height, least={"width": 1e-9, "cd": 0.0}.get(name))
        return Section(**profiles)


AnySection = Annotated[Section, v.Checked(v.instance(Section))]
