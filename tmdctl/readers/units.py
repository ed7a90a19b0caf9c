"""The units that files state, and their factors to SI."""

import math
import re
import unicodedata
from collections.abc import Sequence

from tmdctl.model.devices import GRAVITY

ACCELERATION = {"g": GRAVITY, "m/s2": 1.0, "cm/s2": 0.01, "mm/s2": 0.001, "in/s2": 0.0254, "ft/s2": 0.3048}
ACCELERATION |= {"g/10": GRAVITY / 10, "%g": GRAVITY / 100, "mg": GRAVITY / 1000}
FORCE = {"n": 1.0, "kn": 1e3, "mn": 1e6}
TORQUE = {f"{name}m": factor for name, factor in FORCE.items()}
TIME = {"s": 1.0, "ms": 1e-3}
LENGTH = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "ft": 0.3048, "in": 0.0254}

_POUND = 0.45359237  # kg
_POUND_FORCE = _POUND * GRAVITY
_TONNE_FORCE = dict.fromkeys(("tonf", "tf"), 1e3 * GRAVITY)
_FORCES = FORCE | _TONNE_FORCE | {"gn": 1e9, "dan": 10.0, "kgf": GRAVITY}
_FORCES |= dict.fromkeys(("lb", "lbs", "lbf"), _POUND_FORCE) | dict.fromkeys(("kip", "kips"), 1e3 * _POUND_FORCE)


def _of_force_and_length(spelling: str, power: int) -> dict[str, float]:
    """Each force times each length to a power. Beside feet or inches a ton-force may be a short one, so is left out."""
    return {
        spelling.format(force=force, length=length): newtons * metres**power
        for force, newtons in _FORCES.items()
        for length, metres in LENGTH.items()
        if not (force in _TONNE_FORCE and length in ("ft", "in"))
    }


_MASS = {"kg": 1.0, "t": 1e3, "mg": 1e3, "tonne": 1e3, "tonnes": 1e3, "slug": _POUND_FORCE / LENGTH["ft"]}
_MASS |= dict.fromkeys(("lb", "lbs", "lbm"), _POUND) | _of_force_and_length("{force}s2/{length}", -1)
_MASS_PER_LENGTH = {f"{unit}/{per}": kg / LENGTH[per] for unit, kg in _MASS.items() for per in ("m", "ft", "in")}
_INERTIA = {f"{unit}{arm}2": kg * LENGTH[arm] ** 2 for unit, kg in _MASS.items() for arm in ("m", "ft", "in")}
_INERTIA |= _of_force_and_length("{force}{length}s2", 1)
_ANGLE = dict.fromkeys(("rad", "radians"), 1.0)
MOMENT = _of_force_and_length("{force}{length}", 1)
MOMENT |= {unit: size for unit, size in _of_force_and_length("{length}{force}", 1).items() if unit[:2] in ("ft", "in")}
_RATIO = {"%": 0.01}

BY_KEY: dict[str, dict[str, float]] = {
    **dict.fromkeys(("mass", "modal_mass"), _MASS),
    **dict.fromkeys(("storey_height", "heights", "z", "width", "radius", "length", "diameter", "wall"), LENGTH),
    **dict.fromkeys(("damping", "intensity", "turbulence"), _RATIO),
    "mass per length": _MASS_PER_LENGTH,
    "inertia": _INERTIA,
    "inertia per length": {f"{unit}{per}": factor for unit, factor in _MASS.items() for per in ("m2/m", "m")},
    "stiffness": _of_force_and_length("{force}/{length}", -1),
    "dashpots": _of_force_and_length("{force}s/{length}", -1),
    "rigidity": _of_force_and_length("{force}{length}2", 2),
    "frequency": {"hz": 1.0, "cyc/s": 1.0, "rad/s": 1 / (2 * math.pi)},
    "period": TIME,
    "sigma": {"m/s": 1.0},
    "density": {f"{unit}2/hz": f**2 for unit, f in (ACCELERATION | FORCE | TORQUE).items()} | {"m2/s3": 1.0},
    **dict.fromkeys("xyt", LENGTH | _ANGLE),
}
"""The units that a table may give for each key of a model."""

# Exports hold forces, moments and eigenvalues beside the columns that a model takes.
_TABLES = [*BY_KEY.values(), _FORCES, MOMENT, {"rad2/s2": 1.0}]
_KNOWN = {unit: factor for table in reversed(_TABLES) for unit, factor in table.items()}

ANY = {
    unit: factor
    for unit, factor in _KNOWN.items()
    if "lb" not in unit or all(math.isclose(table[unit], factor) for table in _TABLES if unit in table)
}
"""The units that mean one thing whatever the column holds. A pound, which is a mass or a force, is not one."""

_BLANK = ("", "-", "#")
NONE = (*_BLANK, "text", "unitless", "yes/no")


def canonical(text: str) -> str:
    """One spelling for each unit: ``CM/SEC/SEC``, ``gal`` and ``cm s^-2`` all become ``cm/s2``."""
    unit = unicodedata.normalize("NFKC", text).lower().replace("\u2212", "-")
    unit = re.sub(r"[\s^*·⋅._()\[\]]", "", unit)
    unit = re.sub(r"sec(ond)?s?", "s", unit).replace("cms/", "cm/").replace("inch", "in")
    unit = re.sub(r"(/s/s|/ss|/?s-2)$", "/s2", unit)
    unit = re.sub(r"(?<=[a-z])-(?=[a-z])", "", unit)  # a product, as in kip-ft
    return {"gal": "cm/s2", "gals": "cm/s2", "g's": "g"}.get(unit, unit)


def is_ton(unit: str) -> bool:
    """Whether it has a ton that may be metric, short or long."""
    return unit not in _KNOWN and re.fullmatch(r"tons?f?(s?2?/\w+|(c?m|mm|ft|in)s?2?)?", unit) is not None


def is_unit(text: str) -> bool:
    """Whether it belongs in a row of units, as ``kN``, ``ton`` and ``Unitless`` do."""
    unit = canonical(text)
    if unit in _BLANK:
        return text.strip() in ("[-]", "(-)")
    is_rate = re.fullmatch(r"\w+/s", unit) is not None
    return unit in _KNOWN or unit in ACCELERATION or unit in NONE or is_ton(unit) or is_rate


def are_units(cells: Sequence[str]) -> bool:
    """Whether most of the cells that say anything are units."""
    stated = [cell for cell in cells if cell not in _BLANK]
    return sum(map(is_unit, stated)) > len(stated) / 2


def titled(title: str) -> tuple[str, str | None]:
    """A column's name in lower case with underscores, and the unit in brackets after it."""
    found = re.fullmatch(r"(.*?)\s*[(\[](.*)[)\]]\s*", title, re.S)
    name, unit = (found[1], canonical(found[2])) if found else (title, None)
    return re.sub(r"[\W_]+", "_", name.lower()).strip("_"), None if unit in NONE else unit
