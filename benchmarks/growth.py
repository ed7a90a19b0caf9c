"""Time and peak memory at the usual size and at ten times it."""

import subprocess
import sys
import tracemalloc

import numpy as np

import tmdctl as tmd

from timing import damped_frame, frame, timed

GROUND = tmd.KanaiTajimi(frequency=2.5, damping=0.6, rms=1.0)
MANY_RECORDS = """
import time
import tmdctl as tmd
ground = tmd.KanaiTajimi(frequency=2.5, damping=0.6, rms=1.0)
record = ground.sample(duration=40, dt=0.005)
frame = tmd.shear_building(mass=[3.6e5] * 10, stiffness=[6.5e8] * 10, damping=0.02)
records = [record.scaled(factor=1 + n / 1e4) for n in range(10_000)]
start = time.perf_counter()
tmd.simulate(frame, records, "disp_x_*", substeps=1)
peak = next(int(line.split()[1]) for line in open("/proc/self/status") if line.startswith("VmHWM")) / 1000
print(f"10,000 records of 8,001 samples: {time.perf_counter() - start:.1f} s, and {peak:.0f} MB for the whole process,")
print("of which the records themselves are 640 MB.")
"""


def simulating(records=44, seconds=40, storeys=10):
    system, load = damped_frame(storeys), [GROUND.sample(duration=seconds, dt=0.005)] * records
    return lambda: tmd.simulate(system, load, "disp_x_*", substeps=1)


def responding(frequencies):
    system, f = damped_frame(10), np.linspace(0.01, 15, frequencies)
    return lambda: tmd.frf(system, f, outputs="disp_x_*")


def optimising(dampers):
    return lambda: tmd.optimize(frame(10), tmd.H2("disp_x_top"), total_mass=108e3, count=dampers)


WORK = [
    ("`simulate`: records", 44, lambda n: simulating(records=n)),
    ("`simulate`: seconds of record", 40, lambda n: simulating(seconds=n)),
    ("`simulate`: storeys", 10, lambda n: simulating(storeys=n)),
    ("`frf`: frequencies", 4000, responding),
    ("`optimize`: dampers", 2, optimising),
]


def measured(function):
    seconds, _ = timed(function, 1.0)
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 1e6


def report():
    print("| Work | Usual size | Time (s) | At ten times | Memory (MB) | At ten times |\n|---|--:|--:|--:|--:|--:|")
    for name, size, make in WORK:
        (time, memory), (later, more) = measured(make(size)), measured(make(10 * size))
        print(f"| {name} | {size} | {time:.3g} | {later / time:.1f}x | {memory:.1f} | {more / memory:.1f}x |")
    print(flush=True)
    if sys.platform == "linux":
        subprocess.run([sys.executable, "-c", MANY_RECORDS], check=True)
