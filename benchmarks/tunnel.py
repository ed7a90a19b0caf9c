"""A wind-tunnel study of a real size: 36 directions of 30,000 samples on three coupled modes."""

import time

import control
import numpy as np
from scipy.signal import lfilter

import tmdctl as tmd
from tmdctl.loads.timeline import timeline_of
from tmdctl.model.system import assembly_of
from tmdctl.report.findings import examine
from tmdctl.report.page import page

from timing import Row, agreement, print_rows, timed

SAMPLES, REDUCED_STEP, WIDTH, SPEED = 30_000, 0.11, 45.0, 25.0
TARGET = 20  # seconds for the design


def record(degrees):
    random, angle = np.random.default_rng(degrees), np.radians(degrees)
    noise = lfilter([1], [1, -1.7, 0.72], random.standard_normal((SAMPLES, 3)), axis=0)
    return noise / noise.std(axis=0) * [0.11, 0.11, 0.015] + [0.55 * np.cos(angle), 0.55 * np.sin(angle), 0]


def forced_rms(system, history, outputs):
    """By stepping through the record, from rest."""
    samples = timeline_of(history).samples(assembly_of(system))
    found = control.forced_response(system.ss(samples.inputs, outputs), samples.time, samples.values.T).outputs
    return np.sqrt(np.mean(found**2, axis=1))


def report():
    tower = tmd.load("tunnel-tower").system.structure
    records = {degrees: record(degrees) for degrees in range(0, 360, 10)}
    load = tmd.Balance(coefficients=records, reduced_step=REDUCED_STEP, width=WIDTH, top_speed=SPEED)
    checks = [
        tmd.Peak("acc_xy_north_east", load, detuning=0.05) <= 0.7 * tmd.Peak("acc_xy_north_east", load)(tower),
        tmd.Peak("stroke_*", load, detuning=0.05) <= 0.5,
    ]
    case = tmd.Case(tower, loads={"tunnel": load}, checks=checks, optimize={"goal": tmd.TotalMass(), "direction": "xy"})
    seconds = {}
    start = time.process_time()
    design = case.design(progress=False)
    seconds["Design, with 5 % of detuning"] = time.process_time() - start
    damped = case.with_design(design)
    for work, function in {
        "Its checks": lambda: [check(design.system) for check in checks],
        "`run`": lambda: examine(damped),
        "`run --report`": lambda: page(examine(damped)),
    }.items():
        seconds[work] = timed(function, 0.1)[0]
    print("| 36 directions of 30,000 samples | Time (s) |\n|---|--:|")
    for work, spent in seconds.items():
        print(f"| {work} | {spent:.3g} |")
    print(f"\nThe design is {'feasible' if design.feasible else 'infeasible'}; its target is {TARGET} s.\n")

    outputs = ["acc_x_top", "acc_y_top"]
    ours, found = timed(lambda: [list(tmd.response(design.system, load.at(a), outputs).rms.values()) for a in (0, 90)])
    theirs, stepped = timed(lambda: [forced_rms(design.system, load.history(angle), outputs) for angle in (0, 90)])
    print_rows([Row("Rms in two directions", "`forced_response`", ours, theirs, None, agreement(found, stepped, 0.01))])
