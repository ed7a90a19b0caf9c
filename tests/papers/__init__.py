"""Published and independent values, and how each is reproduced through the public functions.

``cases/*.toml`` has a table for each case. Its ``inputs`` are joined by those of the ``shared`` tables that it
``uses``. Each of its ``values`` has an independent ``reference``, with a ``tolerance`` that is ``relative``,
``absolute`` or their sum. ``printed`` is the source's own figure; it has a ``printed_tolerance`` only where it
reproduces. Those tolerances were set after the gaps were seen, so they describe the agreement and do not prove it.
"""

import tomllib
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from . import benchmarks, devices, jangid, measured_wind, people, seismic, wind

SOURCES = {
    "wind": wind.reproduce,
    "measured_wind": measured_wind.reproduce,
    "devices": devices.reproduce,
    "people": people.reproduce,
    "sadek": seismic.sadek,
    "villaverde": seismic.villaverde,
    "jangid": jangid.reproduce,
    "clark": seismic.clark,
    "benchmarks": benchmarks.reproduce,
}


class Tolerance(NamedTuple):
    relative: float = 0.0
    absolute: float = 0.0


class Value(NamedTuple):
    name: str
    ours: Any
    reference: Any
    tolerance: Tolerance
    printed: Any = None
    printed_tolerance: Tolerance | None = None


def cases(source):
    document = tomllib.loads((Path(__file__).parent / "cases" / f"{source}.toml").read_text("utf-8"))
    found = []
    for name, case in document["case"].items():
        inputs = {}
        for shared in case.pop("uses", []):
            inputs |= document["shared"][shared]
        inputs |= case.get("inputs", {})
        found.append(case | {"id": name, "inputs": inputs})
    return found


def values(source, case):
    ours = SOURCES[source](case)
    return [_value(name, ours[name], stated) for name, stated in case["values"].items() if ours[name] is not None]


def _value(name, ours, stated):
    tolerances = {key: Tolerance(**stated[key]) for key in ("tolerance", "printed_tolerance") if key in stated}
    return Value(name, np.asarray(ours, float), **(stated | tolerances))
