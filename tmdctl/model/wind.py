"""The mean wind, and the cross-section that it meets."""

import re
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, fields, replace
from typing import Annotated, Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from tmdctl.errors import KeyedError, ModelError, inside
from tmdctl.model import validation as v
from tmdctl.model.profiles import Profile, fitted
from tmdctl.numerics.plant import Array

T = TypeVar("T")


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
    min_height
        In metres. Below it, the speed is that at this height.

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
    min_height: v.NonNegative = 0.0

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
    z, reference = np.maximum(z, wind.min_height), max(wind.height, wind.min_height)
    if wind.roughness is None:
        return np.asarray((z / reference) ** (wind.exponent or 0.0))
    # Still air below the roughness length, short of the zero that spectra would divide by.
    return np.asarray(np.log(np.maximum(z / wind.roughness, 1.001)) / np.log(reference / wind.roughness))


def in_degrees(angle: float) -> str:
    return f"{angle:g} degrees"


def by_angle(check: Callable[[Any], T]) -> Callable[[Any], dict[float, T]]:
    """A check for a table by the wind's angle in degrees. A model file has its keys as text."""

    def check_table(table: Any) -> dict[float, T]:
        if not isinstance(table, Mapping) or not table:
            raise v.refusal(table, "it must be a table by angle, such as {0: ..., 10: ...}.")
        found: dict[float, T] = {}
        for key, value in table.items():
            if not re.fullmatch(r"[+-]?\d+(\.\d+)?", str(key)):
                raise KeyedError(f" has the key {key!r}, but each must be an angle in degrees.")
            if isinstance(value, Mapping):
                raise KeyedError(f'{key} is a table. Put an angle that has a decimal point in quotes: "22.5".')
            if any((float(key) - other) % 360 == 0 for other in found):
                raise KeyedError(f" gives the direction of {in_degrees(float(key))} twice. Keep one.")
            found[float(key)] = v.named(f"{float(key):g}", check, value)
        return dict(sorted(found.items()))

    return check_table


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


def may_be_round(section: Section) -> bool:
    """A circle has no depth of its own, no lift and no moment, and none of its coefficients has a slope."""
    telling = (section.cl, section.cm, section.dcd, section.dcl, section.dcm)
    return section.depth is None and all(value is None or value == 0 for value in telling)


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
