"""Timing, and the structures and records that the benchmarks share."""

import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

import tmdctl as tmd

FLOOR_MASS, STOREY_STIFFNESS, STOREY_DASHPOT = 3.6e5, 6.5e8, 6.2e6


class Row(NamedTuple):
    work: str
    peer: str
    ours: float
    theirs: float
    target: float | None
    answers: str

    def __str__(self):
        ratio = self.theirs / self.ours
        target = f"{self.target:g}x" if self.target else "-"
        if self.target and ratio < self.target:
            target += ", missed"
        shown = f"{ratio:.0f}" if ratio >= 10 else f"{ratio:.2f}"
        cells = self.work, self.peer, f"{self.ours:.3g}", f"{self.theirs:.3g}", f"{shown}x", target, self.answers
        return f"| {' | '.join(cells)} |"


def print_rows(rows):
    print("| Work | Peer | Ours (s) | Peer (s) | Ratio | Target | Answers |\n|---|---|--:|--:|--:|--:|---|")
    for row in rows:
        print(row, flush=True)
    print()


def timed(function, budget=2.0):
    """The least time of as many runs as fit in the budget, one at least, and the answer."""
    times = []
    while sum(times) < budget and len(times) < 500:
        start = time.perf_counter()
        answer = function()
        times.append(time.perf_counter() - start)
    return min(times), answer


def agreement(ours, theirs, allowed):
    gap = np.max(np.abs(np.subtract(ours, theirs)) / np.abs(theirs).max(axis=-1, keepdims=True))
    if not gap <= allowed:
        raise SystemExit(f"The answers differ by {gap:.2g}, and {allowed:g} is allowed.")
    return f"equal to {gap:.0e}" if gap else "identical"


def frame(storeys):
    return tmd.shear_building(
        mass=[FLOOR_MASS] * storeys, stiffness=[STOREY_STIFFNESS] * storeys, dashpots=STOREY_DASHPOT
    )


def damped_frame(storeys):
    structure = frame(storeys)
    return tmd.System(structure, tmd.rules.den_hartog(structure, mass=0.03 * structure.mass))


def record_set(folder):
    """The two-column text files in g in a folder, or else 44 samples with the steps and lengths of FEMA P695."""
    if folder:
        return [tmd.read_record(path, unit="g") for path in sorted(Path(folder).glob("*.txt"))]
    ground = tmd.KanaiTajimi(frequency=2.5, damping=0.6, rms=1.0)
    return [ground.sample(duration=45, dt=(0.005, 0.005, 0.01, 0.02)[seed % 4], seed=seed) for seed in range(44)]
