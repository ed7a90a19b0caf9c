"""The mean wind, and the cross-section that it meets."""

from dataclasses import KW_ONLY, fields, replace
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike

from tmdctl.errors import KeyedError, ModelError, inside
from tmdctl.model import validation as v
from tmdctl.model.profiles import Profile, fitted
from tmdctl.numerics.plant import Array


@v.spec
class Wind:
    """The mean wind.

    Parameters
    ----------
    speed
        In m/s, at ``height``. `stability` and `sweep` set their own, so it may be left out for them.
    exponent, roughness
        The power law's exponent (0 for a uniform wind), or the log law's roughness length in metres.
    density
        Of the air, in kg/m3.
    angle
        Where it blows towards, in degrees anticlockwise from +x. It is no compass bearing.

    Examples
    --------
    >>> tmd.Wind(20, exponent=0.25).profile(np.array([10, 160])).round(1)
    array([20., 40.])
    """

    speed: v.NonNegative | None = None
    _: KW_ONLY
    exponent: v.Fraction | None = None
    roughness: v.Positive | None = None
    height: v.Positive = 10.0
    density: v.Positive = 1.25
    angle: v.Number = 0.0

    def __post_init__(self) -> None:
        v.exactly_one(exponent=self.exponent, roughness=self.roughness)
        if self.roughness is not None and self.roughness >= self.height / 2:
            raise KeyedError(f"roughness is {self.roughness:g} m, but it must be far below height, {self.height:g} m.")

    def at_speed(self, speed: float) -> "Wind":
        """The same wind with another speed at its reference height."""
        return replace(self, speed=speed)

    def profile(self, z: ArrayLike) -> Array:
        """The speed at ``z`` metres, in m/s."""
        return speed_of(self) * shear_of(self, np.asarray(z, float))


def speed_of(wind: Wind) -> float:
    if wind.speed is None:
        raise ModelError("The wind has no speed. Give it speed=, in m/s.")
    return wind.speed


def shear_of(wind: Wind, z: Array) -> Array:
    """The speed at each height over that at the reference height."""
    if wind.roughness is None:
        return np.asarray((z / wind.height) ** (wind.exponent or 0.0))
    # Still air below the roughness length, short of the zero that spectra would divide by.
    return np.asarray(np.log(np.maximum(z / wind.roughness, 1.001)) / np.log(wind.height / wind.roughness))


AnyWind = Annotated[Wind, v.Checked(v.instance(Wind))]


@v.spec
class Section:
    """Width and static coefficients of the cross-section. Each is a profile.

    Parameters
    ----------
    width
        In metres. ``cd`` and ``cl`` refer to it, and ``cm`` to its square.
    depth
        Along the wind, in metres, of a rectangular section.
    cd, cl, cm
        Drag along the relative wind, lift a quarter turn anticlockwise from it, and anticlockwise moment.
    dcd, dcl, dcm
        Their slopes per radian, with the angle growing as the wind turns towards +y.
    radius
        Where along x the twist rate is felt, in metres; negative upwind.

    Examples
    --------
    A square prism gallops, since its lift falls faster than its drag makes up for.

    >>> square = tmd.Section(2, cd=2, dcl=-4.7)
    >>> square.cd + square.dcl < 0
    True
    """

    width: Profile
    _: KW_ONLY
    depth: Profile | None = None
    cd: Profile | None = None
    cl: Profile | None = None
    cm: Profile | None = None
    dcd: Profile | None = None
    dcl: Profile | None = None
    dcm: Profile | None = None
    radius: Profile | None = None


def profiles_of(section: Section) -> dict[str, Any]:
    """Those that are given."""
    return {field.name: value for field in fields(section) if (value := getattr(section, field.name)) is not None}


def fitted_section(section: Section | None, height: float) -> Section | None:
    """With each profile checked over that height."""
    if section is None:
        return None
    profiles = {}
    for name, value in profiles_of(section).items():
        with inside(f"section.{name}"):
            profiles[name] = fitted(value, height, least={"width": 1e-9, "depth": 1e-9, "cd": 0.0}.get(name))
    return Section(**profiles)


AnySection = Annotated[Section, v.Checked(v.instance(Section))]


@v.spec
class Flow(Wind):
    """A wind, with the section as it meets it, where that is not the structure's own."""

    _: KW_ONLY
    section: AnySection


def meeting(wind: Wind, section: Section | None) -> Wind:
    return wind if section is None else Flow(**vars(alone(wind)), section=section)


def alone(wind: Wind) -> Wind:
    """Without any section."""
    return Wind(**{field.name: getattr(wind, field.name) for field in fields(Wind)}) if isinstance(wind, Flow) else wind
