"""The units that files state, and their factors to SI."""

import re
import unicodedata

from tmdctl.loads.records import GRAVITY

ACCELERATION = {"g": GRAVITY, "m/s2": 1.0, "cm/s2": 0.01, "mm/s2": 0.001, "in/s2": 0.0254, "ft/s2": 0.3048}
ACCELERATION |= {"g/10": GRAVITY / 10, "%g": GRAVITY / 100, "mg": GRAVITY / 1000}
FORCE = {"n": 1.0, "kn": 1e3, "mn": 1e6}
TORQUE = {f"{name}m": factor for name, factor in FORCE.items()}
TIME = {"s": 1.0, "ms": 1e-3}

_MASS = {"kg": 1.0, "t": 1e3, "mg": 1e3, "tonne": 1e3, "tonnes": 1e3}
_LENGTH = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "ft": 0.3048, "in": 0.0254}
_FORCES = FORCE | {"gn": 1e9, "kip": 4448.2216152605}
TABLES = {"": 1.0, "-": 1.0, "%": 0.01, "hz": 1.0, "s": 1.0, "rad": 1.0, "m/s": 1.0, **_MASS, **_LENGTH}
TABLES |= {f"{mass}{per}": factor for mass, factor in _MASS.items() for per in ("/m", "m2", "m2/m", "m")}
TABLES |= {f"{f}{s}/{m}": _FORCES[f] / _LENGTH[m] for f in _FORCES for s in ("", "s") for m in _LENGTH}
TABLES |= {f"{f}{m}2": _FORCES[f] * _LENGTH[m] ** 2 for f in _FORCES for m in _LENGTH}


def canonical(text: str) -> str:
    """One spelling for each unit: ``CM/SEC/SEC``, ``gal`` and ``cm s^-2`` all become ``cm/s2``."""
    unit = re.sub(r"[\s^*·⋅._]", "", unicodedata.normalize("NFKC", text).lower().replace("\u2212", "-"))
    unit = re.sub(r"sec(ond)?s?", "s", unit).replace("cms/", "cm/").replace("inch", "in")
    unit = re.sub(r"(/s/s|/ss|/?s-2)$", "/s2", unit)
    return {"gal": "cm/s2", "gals": "cm/s2", "g's": "g"}.get(unit, unit)


def titled(title: str) -> tuple[str, str | None]:
    """A column's name in lower case with underscores, and the unit in brackets after it."""
    found = re.fullmatch(r"(.*?)\s*[(\[](.*)[)\]]\s*", title, re.S)
    name, unit = (found[1], canonical(found[2])) if found else (title, None)
    return re.sub(r"[\W_]+", "_", name.lower()).strip("_"), unit
