"""The CPU time of a design under a spectrum, at the usual size and at ten times it."""

import time
from typing import NamedTuple

import numpy as np

import tmdctl as tmd

VERIFYING = "checking the worst cases"
DETUNING = 0.05
HEIGHT, MASS = 210.0, 6e7


class Times(NamedTuple):
    search: float
    rest: float


class Stopwatch:
    """A ``progress`` function that tells the search's time from the rest.

    A stage of the search reports when a step is done, and verification when it starts. So the search is the time
    that leads up to a message of its own, unless verification was under way. The refining and polishing that follow
    a verification cannot be told from it, and count with the rest.
    """

    def __init__(self):
        self.start = self.last = time.process_time()
        self.search, self.is_verifying = 0.0, False

    def __call__(self, message):
        now, starts_verifying = time.process_time(), VERIFYING in message
        if not (self.is_verifying or starts_verifying):
            self.search += now - self.last
        self.last, self.is_verifying = now, starts_verifying

    def times(self):
        return Times(self.search, time.process_time() - self.start - self.search)


def tower(storeys, frequency):
    """The same height, mass and first frequency, however many storeys it has."""
    mass = MASS / storeys
    stiffness = mass * (np.pi * frequency / np.sin(np.pi / (4 * storeys + 2))) ** 2
    return tmd.shear_building(
        mass=[mass] * storeys,
        stiffness=[stiffness] * storeys,
        damping=0.01,
        storey_height=HEIGHT / storeys,
        section=tmd.Section(30, cd=1.4),
    )


def soil(frequency=2.5):
    return tmd.KanaiTajimi(frequency=frequency, damping=0.6, rms=1.0)


def designed(structure, goal, at="top"):
    stopwatch = Stopwatch()
    tmd.optimize(structure, goal, total_mass=0.01 * MASS, at=at, progress=stopwatch)
    return stopwatch.times()


def in_wind(storeys):
    gusts = tmd.Turbulence(spectrum="von_karman", sigma=4, length=150, decay=10)
    storm = tmd.Buffeting(tmd.Wind(22, exponent=0.25), u=gusts)
    return designed(tower(storeys, 0.17), tmd.Peak("acc_x_top", storm, detuning=DETUNING))


def on_soil(storeys):
    return designed(tower(storeys, 0.5), tmd.Rms("disp_x_top", soil(), detuning=DETUNING))


def on_soils(count):
    soils = tmd.Envelope({f"soil {n}": soil(f) for n, f in enumerate(np.geomspace(1, 5, count), 1)})
    return designed(tower(10, 0.5), tmd.Rms("disp_x_top", soils, detuning=DETUNING))


def among_places(count):
    floors = list(range(20, 20 - count, -1))
    return designed(tower(20, 0.5), tmd.Rms("disp_x_top", soil(), detuning=DETUNING), at=floors)


WORK = [
    ("Modes, in wind", 6, in_wind),
    ("Modes, under Kanai-Tajimi", 6, on_soil),
    ("Cases of an `Envelope`", 2, on_soils),
    ("Candidate places", 2, among_places),
]


def report():
    print("| Design | Usual size | Time (s) | At ten times | Search (s) | At ten times | The rest (s) | At ten times |")
    print("|---|--:|--:|--:|--:|--:|--:|--:|")
    for name, size, design in WORK:
        design(size - 1)  # pays for the imports, and leaves nothing cached for the sizes that are timed
        usual, large = design(size), design(10 * size)
        pairs = [(sum(usual), sum(large)), *zip(usual, large, strict=True)]
        cells = [f"{before:.3g} | {after / before:.1f}x" for before, after in pairs]
        print(f"| {name} | {size} | {' | '.join(cells)} |", flush=True)
