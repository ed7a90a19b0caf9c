"""The units that files state, and their factors to SI."""

import math
import re
import unicodedata

from tmdctl.loads.records import GRAVITY

ACCELERATION = {"g": GRAVITY, "m/s2": 1.0, "cm/s2": 0.01, "mm/s2": 0.001, "in/s2": 0.0254, "ft/s2": 0.3048}
ACCELERATION |= {"g/10": GRAVITY / 10, "%g": GRAVITY / 100, "mg": GRAVITY / 1000}
FORCE = {"n": 1.0, "kn": 1e3, "mn": 1e6}
TORQUE = {f"{name}m": factor for name, factor in FORCE.items()}
TIME = {"s": 1.0, "ms": 1e-3}
LENGTH = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "ft": 0.3048, "in": 0.0254}

_FORCES = FORCE | {"gn": 1e9, "kip": 4448.2216152605}
_STIFFNESS = {f"{force}/{length}": _FORCES[force] / LENGTH[length] for force in _FORCES for length in LENGTH}
_MASS = {"kg": 1.0, "t": 1e3, "mg": 1e3, "tonne": 1e3, "tonnes": 1e3}
_MASS |= {unit.replace("/", "s2/"): factor for unit, factor in _STIFFNESS.items()}
_RATIO = {"%": 0.01}

BY_KEY: dict[str, dict[str, float]] = {
    **dict.fromkeys(("mass", "modal_mass"), _MASS),
    **dict.fromkeys(("storey_height", "heights", "z", "width", "radius", "length", "diameter", "wall"), LENGTH),
    **dict.fromkeys(("damping", "intensity", "turbulence"), _RATIO),
    "mass per length": {f"{unit}/m": factor for unit, factor in _MASS.items()},
    "inertia": {f"{unit}m2": factor for unit, factor in _MASS.items()},
    "inertia per length": {f"{unit}{per}": factor for unit, factor in _MASS.items() for per in ("m2/m", "m")},
    "stiffness": _STIFFNESS,
    "dashpots": {unit.replace("/", "s/"): factor for unit, factor in _STIFFNESS.items()},
    "rigidity": {f"{force}{length}2": _FORCES[force] * LENGTH[length] ** 2 for force in _FORCES for length in LENGTH},
    "frequency": {"hz": 1.0, "cyc/s": 1.0, "rad/s": 1 / (2 * math.pi)},
    "period": TIME,
    "sigma": {"m/s": 1.0},
    "density": {f"{unit}2/hz": f**2 for unit, f in (ACCELERATION | FORCE | TORQUE).items()} | {"m2/s3": 1.0},
    **dict.fromkeys("xyt", LENGTH | {"rad": 1.0}),
}
"""The units that a table may give for each key of a model."""

ANY = {unit: factor for table in reversed(BY_KEY.values()) for unit, factor in table.items()}
NONE = ("", "-", "#")


def canonical(text: str) -> str:
    """One spelling for each unit: ``CM/SEC/SEC``, ``gal`` and ``cm s^-2`` all become ``cm/s2``."""
    unit = re.sub(r"[\s^*·⋅._()\[\]]", "", unicodedata.normalize("NFKC", text).lower().replace("\u2212", "-"))
    unit = re.sub(r"sec(ond)?s?", "s", unit).replace("cms/", "cm/").replace("inch", "in")
    unit = re.sub(r"(?<=n)-(?=[sm])", "", re.sub(r"(/s/s|/ss|/?s-2)$", "/s2", unit))
    return {"gal": "cm/s2", "gals": "cm/s2", "g's": "g"}.get(unit, unit)


def is_unit(text: str) -> bool:
    unit = canonical(text)
    return any(unit in table for table in (ANY, ACCELERATION, FORCE, TORQUE)) or bool(re.fullmatch(r"\w+/s", unit))


def titled(title: str) -> tuple[str, str | None]:
    """A column's name in lower case with underscores, and the unit in brackets after it."""
    found = re.fullmatch(r"(.*?)\s*[(\[](.*)[)\]]\s*", title, re.S)
    name, unit = (found[1], canonical(found[2])) if found else (title, None)
    return re.sub(r"[\W_]+", "_", name.lower()).strip("_"), None if unit in NONE else unit
