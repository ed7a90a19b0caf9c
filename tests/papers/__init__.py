"""Published and independent values, and how each is reproduced through the public functions.

``cases/*.jsonl`` has a case on each line: its inputs, and for each value an independent ``reference`` with its
``[relative, absolute]`` tolerance. ``printed`` is the source's own figure; it has a tolerance only where it
reproduces. Those tolerances were set after the gaps were seen, so they describe the agreement and do not prove it.
"""

import json
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from . import benchmarks, jangid, seismic, wind

SOURCES = {
    "wind": wind.reproduce,
    "sadek": seismic.sadek,
    "villaverde": seismic.villaverde,
    "jangid": jangid.reproduce,
    "clark": seismic.clark,
    "benchmarks": benchmarks.reproduce,
}


class Value(NamedTuple):
    name: str
    ours: Any
    reference: Any
    tolerance: list
    printed: Any = None
    printed_tolerance: list | None = None


def cases(source):
    lines = (Path(__file__).parent / "cases" / f"{source}.jsonl").read_text("utf-8").splitlines()
    return [json.loads(line) for line in lines]


def values(source, case):
    ours, stated = SOURCES[source](case), case["values"]
    pairs = stated.items() if isinstance(stated, dict) else zip(ours, stated, strict=True)
    return [Value(name, np.asarray(ours[name], float), **entry) for name, entry in pairs if ours[name] is not None]
