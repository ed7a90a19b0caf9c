"""Signal names, and the rows of the equations that each stands for."""

import re
from collections.abc import Iterable, Mapping, Sequence
from fnmatch import fnmatchcase
from typing import NamedTuple

import numpy as np

from tmdctl.errors import ModelError, suggestion
from tmdctl.model.dampers import Way
from tmdctl.model.host import Host
from tmdctl.model.span import BASE, BASE_FORCES, DIRECTIONS
from tmdctl.numerics.plant import Array

_MOTIONS = ("disp", "vel", "acc")
_OF_DAMPERS = ("stroke", "strokevel", "dashpot", "reaction", "command")
LINK_FORCES = ("powerlaw", "friction", "stop")
"""The signals of the links' own forces."""

_OF_DEVICES = (*LINK_FORCES, "link", "rise", "wave", "coefficient", "inerter")
_UNITS = {"disp": "m", "vel": "m/s", "acc": "m/s2", "drift": "m", "slope": "m/m", "ground": "m/s2"}
_UNITS |= {"stroke": "m", "strokevel": "m/s", "dashpot": "N", "reaction": "N", "command": "N", "inerter": "N"}
_UNITS |= dict.fromkeys((*LINK_FORCES, "link", "shear"), "N") | {"rise": "m", "wave": "m", "coefficient": "N s/m"}
_UNITS |= {"force": "N", "actuator": "N", "base": "N", "residual": "N"}


class Signal(NamedTuple):
    """A weighted sum over one block of quantities: ``row`` over its start, and one entry at ``entry``."""

    block: str
    row: Array | None = None
    entry: int | None = None
    listed: bool = True


class OutputTable(dict[str, Signal]):
    """A system's outputs. Some more follow from those; they are found by name, and no wildcard lists them.

    - ``acc_xy_top`` is the *resultant* of ``acc_x_top`` and ``acc_y_top``. It is a magnitude, and has no row.
    - ``acc_xy_top@30`` is its `projection` on a direction, in degrees from x.
    - ``acc_mode_1`` is a mode's absolute acceleration.
    """

    def __init__(self, signals: Mapping[str, Signal], host: Host) -> None:
        super().__init__(signals)
        self._base_mass = host.base_mass

    def __missing__(self, name: str) -> Signal:
        plain, _, degrees = name.partition("@")
        if name.startswith("acc_mode_") and (mode := self.get(name.replace("acc", "vel", 1))):
            return Signal("acc", self._base_mass[:, mode.entry], mode.entry, listed=False)
        if not is_resultant(plain) or not all(part in self.keys() for part in components(plain)):
            raise KeyError(name)
        x, y = (self[part] for part in components(plain))
        if not degrees:
            return Signal("resultant", listed=x.listed)
        if not degrees.replace(".", "", 1).isdecimal():
            raise KeyError(name)
        size = max(_length(x), _length(y))
        cos, sin = np.round([np.cos(np.radians(float(degrees))), np.sin(np.radians(float(degrees)))], 15)
        return Signal(x.block, cos * _whole_row(x, size) + sin * _whole_row(y, size), listed=False)

    def __contains__(self, name: object) -> bool:
        try:
            return isinstance(name, str) and self[name] is not None
        except KeyError:
            return False

    def resultants(self) -> list[str]:
        named = (_with_direction(name, "xy") for name in self if direction_of(name) == "x")
        return [name for name in named if name in self]


def _length(signal: Signal) -> int:
    return max(0 if signal.row is None else len(signal.row), (signal.entry or 0) + 1)


def _whole_row(signal: Signal, size: int) -> Array:
    return np.asarray(weights([signal], {signal.block: size})[signal.block][0])


def _with_direction(name: str, way: str) -> str:
    words = name.split("_")
    words[words.index(direction_of(name), 1)] = way
    return "_".join(words)


def is_resultant(name: str) -> bool:
    return direction_of(name) == "xy" and "@" not in name


def components(name: str) -> tuple[str, ...]:
    """The linear signals whose squares add up to this one's."""
    return (_with_direction(name, "x"), _with_direction(name, "y")) if is_resultant(name) else (name,)


def projection(resultant: str, degrees: float) -> str:
    return f"{resultant}@{degrees:g}"


def unit(name: str) -> str:
    """The SI unit of a signal, or nothing for a name that is not ours."""
    quantity, _, rest = name.removeprefix("noise_").partition("_")
    base = _UNITS.get(quantity, "")
    if rest.startswith("mode_"):
        return "N/kg^0.5" if base == "N" else f"kg^0.5 {base}"
    if rest.startswith(("t_", "moment", "torque")):
        return "N m" if base == "N" else base.replace("m", "rad", 1)
    return base


def direction_of(name: str) -> str:
    """The letters of the ways that a signal acts in, such as ``"x"``; nothing for a mode's."""
    if name.endswith("torque"):
        return "t"
    return next((word for word in name.partition("@")[0].split("_")[1:3] if word in ("x", "y", "t", "xy")), "")


def of_damper(pattern: str) -> bool:
    """Whether only a system with dampers can have such an output."""
    return pattern.startswith((*_OF_DAMPERS, *_OF_DEVICES))


def as_motion(name: str) -> str:
    """For the force of a link, or what a controller drives: the speed of its stroke. Any other name stays."""
    quantity, _, rest = name.partition("_")
    return f"strokevel_{rest}" if quantity in (*LINK_FORCES, "dashpot", "coefficient", "command") else name


def of_structure(host: Host) -> tuple[dict[str, Signal], dict[str, Signal]]:
    """The inputs and the outputs of a bare structure. A signal that touches no mode is left out."""
    return host.remembered("signals", lambda: _of_structure(host))


def _of_structure(host: Host) -> tuple[dict[str, Signal], dict[str, Signal]]:
    inputs: dict[str, Signal] = {}
    outputs: dict[str, Signal] = {}
    for index, direction in enumerate("xy"):
        if host.supports[index]:
            inputs[f"ground_{direction}"] = Signal("ground", entry=index)
    for axis, direction in enumerate(DIRECTIONS):
        if direction not in host.directions:
            continue
        for name, place in host.places.items():
            if host.moves(row := place.motion[axis]):
                inputs[f"force_{direction}_{name}"] = Signal("force", row, listed=place.listed)
                outputs |= {f"{q}_{direction}_{name}": Signal(q, row, listed=place.listed) for q in _MOTIONS}
            for quantity, rows in (("drift", place.drift), ("slope", place.slope)):
                if rows is not None and rows[axis, BASE:].any():
                    outputs[f"{quantity}_{direction}_{name}"] = Signal("disp", rows[axis], listed=place.listed)
    for mode in range(host.count):
        # A modal force is spread like the mode's own inertia, which gives it a resultant at the base.
        row = host.base_mass[:, BASE + mode]
        inputs[f"force_mode_{mode + 1}"] = Signal("force", row, BASE + mode, listed=False)
        outputs |= {f"{q}_mode_{mode + 1}": Signal(q, entry=BASE + mode, listed=False) for q in _MOTIONS[:2]}
    for index in np.flatnonzero(host.supports).tolist():
        inputs[f"residual_{BASE_FORCES[index]}"] = Signal("force", entry=index, listed=False)
        outputs[f"base_{BASE_FORCES[index]}"] = Signal("base", entry=index)
    for storey in range(len(host.yielding.stiffness) if host.yielding else 0):
        label = f"{host.directions[0]}_{storey + 1}"
        inputs[f"yield_{label}"] = Signal("yield", entry=storey, listed=False)
        outputs |= {f"{q}_{label}": Signal(q, entry=storey) for q in ("shear", "ductility")}
    return inputs, outputs


def of_laws(labels: Sequence[str], ways: Sequence[Way]) -> tuple[dict[str, Signal], dict[str, Signal]]:
    """A nonlinear damper takes the force of its links as an input, and has an output for each kind of link."""
    inputs: dict[str, Signal] = {}
    outputs: dict[str, Signal] = {}
    for index, (label, way) in enumerate(zip(labels, ways, strict=True)):
        if way.links or way.length:
            inputs[f"link_{label}"] = Signal("link", entry=index, listed=False)
        for kind in dict.fromkeys(link.kind.replace("_", "") for link in way.links):
            outputs[f"{kind}_{label}"] = Signal(kind, entry=index)
        if way.gauge:
            outputs[f"{way.gauge[0]}_{label}"] = Signal("gauge", entry=index)
    return inputs, outputs


def of_dampers(host: Host, labels: Sequence[str], inertance: Array) -> tuple[dict[str, Signal], dict[str, Signal]]:
    """The signals of the dampers' coordinates, each labelled like ``x_tmd1``."""
    inputs: dict[str, Signal] = {}
    outputs: dict[str, Signal] = {}
    first = BASE + host.count
    for index, label in enumerate(labels):
        ground = np.eye(BASE)[DIRECTIONS.index(label[0])]
        inputs[f"actuator_{label}"] = Signal("actuator", entry=index)
        outputs |= {f"{q}_{label}": Signal(q, ground, first + index, listed=False) for q in _MOTIONS}
        outputs |= {f"{q}_{label}": Signal(q, entry=index) for q in _OF_DAMPERS}
    for index in np.flatnonzero(inertance).tolist():
        outputs[f"inerter_{labels[index]}"] = Signal("inerter", entry=index, listed=False)
    return inputs, outputs


def matching(patterns: str | Iterable[str], table: Mapping[str, Signal], kind: str) -> tuple[str, ...]:
    """The names that ``patterns`` ask for, each once.

    A wildcard runs over the listed signals. Only if it matches none of them does it reach second names,
    modal coordinates and the motion of the dampers' masses.
    """
    if isinstance(patterns, str) or not isinstance(patterns, Iterable):
        patterns = [patterns]
    names: list[str] = []
    for pattern in patterns:
        if not isinstance(pattern, str):
            raise ModelError(f'An {kind} is named by text, such as "{next(iter(table))}", not by {pattern!r}.')
        found = [pattern] if pattern in table else []
        if "*" in pattern:
            among = table.resultants() if isinstance(table, OutputTable) and is_resultant(pattern) else table
            found = [name for name in among if fnmatchcase(name, re.sub(r"([?\[])", r"[\1]", pattern))]
            found = [name for name in found if table[name].listed] or found
        if not found:
            raise ModelError(_unknown(pattern, table, kind))
        names += found
    if not names:
        raise ModelError(f"No {kind} is asked for. Name at least one.")
    return tuple(dict.fromkeys(names))


def _unknown(name: str, table: Mapping[str, Signal], kind: str) -> str:
    quantity, direction, place = [*name.split("_", 2), "", ""][:3]
    why = ""
    if quantity in (*_OF_DAMPERS, "actuator", "stroke*") and not any(n.startswith(quantity) for n in table):
        why = " The system has no damper." if not any(n.startswith(("stroke", "actuator")) for n in table) else ""
    elif is_resultant(name):
        why = " A resultant needs both {} and {}.".format(*components(name))
    elif quantity == "ground" and direction in ("x", "y"):
        why = f" No mode moves along {direction}, or the model does not say how the ground loads it."
    elif quantity in (*_MOTIONS, "force") and direction in DIRECTIONS and not place.startswith("tmd"):
        if not any(n.startswith(f"{quantity}_{direction}_") for n in table):
            why = f" No mode of the structure moves in {direction}."
        elif any(n.endswith(f"_{place}") for n in table):
            why = " No mode moves that place that way."
    elif quantity == "base" and direction == "moment":
        why = " A moment needs heights, and a mode that moves that way."
    verb = "matches no" if "*" in name else "is not an"
    return f"{name} {verb} {kind} of this system.{why} {suggestion(name, table)}"


def weights(signals: Sequence[Signal], sizes: Mapping[str, int]) -> dict[str, Array]:
    """For each block that is used, a matrix with a row for each signal."""
    blocks = {name: np.zeros((len(signals), sizes[name])) for name in dict.fromkeys(s.block for s in signals)}
    for position, (block, row, index, _) in enumerate(signals):
        if row is not None:
            blocks[block][position, : len(row)] = row
        if index is not None:
            blocks[block][position, index] = 1.0
    return blocks
