"""Signals in words."""

import re
from dataclasses import replace

from tmdctl.display.sheets import Sheet

_QUANTITIES = {
    "disp": "displacement",
    "vel": "velocity",
    "acc": "acceleration",
    "drift": "storey drift",
    "slope": "drift ratio",
    "shear": "storey shear",
    "ductility": "ductility",
    "stroke": "stroke",
    "strokevel": "stroke speed",
    "dashpot": "dashpot force",
    "reaction": "force",
    "command": "actuator force",
    "inerter": "inerter force",
    "powerlaw": "power-law force",
    "friction": "friction force",
    "stop": "stop force",
    "rise": "liquid rise",
    "wave": "wave height",
    "coefficient": "dashpot coefficient",
}
_WAYS = {"x": "{} in x", "y": "{} in y", "t": "torsional {}", "xy": "resultant {}", "*": "{}", "": "{}"}
_OF_PLACES, _OF_STOREYS = ("disp", "vel", "acc"), ("drift", "slope", "shear", "ductility")
_SIGNAL = re.compile(rf"(?<![\w/.])(?:base|{'|'.join(_QUANTITIES)})_[\w*]+")


def in_words(name: str) -> str:
    """Nothing, for a name that is not ours."""
    quantity, way, place = [*name.split("_", 2), "", ""][:3]
    if quantity == "base":
        return _WAYS.get(place, "{}").format(f"base {way}")
    if quantity not in _QUANTITIES or way not in (*_WAYS, "mode"):
        return ""
    if way == "mode":
        return f"{_QUANTITIES[quantity]} of mode {place}"
    return " ".join(filter(None, [_WAYS[way].format(_QUANTITIES[quantity]), _where(quantity, place)]))


def _where(quantity: str, place: str) -> str:
    if "*" in place or not place:
        return "anywhere" if quantity in (*_OF_PLACES, *_OF_STOREYS) else "of any damper"
    if quantity not in (*_OF_PLACES, *_OF_STOREYS):
        return f"of {place}"
    if on_a_span := re.fullmatch(r"s(\d+)p(\d+)", place):
        return f"at {on_a_span[2]} % of span {on_a_span[1]}"
    if re.fullmatch(r"h\d0", place):
        return f"at {place[1:]} %"
    if place.isdigit():
        return f"{'at floor' if quantity in _OF_PLACES else 'of storey'} {place}"
    return "at the top" if place == "top" else f"at {place}"


def with_words(text: str) -> str:
    """Each signal in words, with its name beside it."""
    return _SIGNAL.sub(lambda found: f"{words} ({found[0]})" if (words := in_words(found[0])) else found[0], text)


def with_a_column_of_words(sheet: Sheet) -> Sheet:
    """Before its signals, if its rows are by signal."""
    if sheet.columns[0] != "output":
        return sheet
    rows = [[in_words(str(row[0])), *row] for row in sheet.rows]
    return replace(sheet, columns=["quantity", "signal", *sheet.columns[1:]], rows=rows, labels=sheet.labels + 1)
