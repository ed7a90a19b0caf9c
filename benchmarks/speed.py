"""Each piece of work against its peer, in the same run, with the answers compared."""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import control
import numpy as np

import tmdctl as tmd

import peers
from timing import Row, agreement, damped_frame, timed

STUDY = {"periods": np.linspace(0.1, 3.0, 30), "dampings": [0.02, 0.05], "mass_ratios": [0.02, 0.04, 0.06, 0.08, 0.1]}


def frf(records):
    f = np.linspace(0.01, 15, 4000)
    for storeys, target in ((10, 20), (76, 10)):
        system = damped_frame(storeys)
        plant = system.ss("ground_x", "disp_x_*")
        ours, a = timed(lambda system=system: tmd.frf(system, f, outputs="disp_x_*").frdata)
        theirs, b = timed(lambda plant=plant: control.frequency_response(plant, 2 * np.pi * f).frdata)
        yield Row(f"`frf`, {storeys} storeys", "`frequency_response`", ours, theirs, target, agreement(a, b, 1e-8))


def simulate(records):
    for storeys, targets in ((10, (60, 80)), (76, (12, 40))):
        system = damped_frame(storeys)
        plant, work = system.ss("ground_x", "disp_x_*"), f"`simulate`, {len(records)} records, {storeys} storeys"
        ours, found = timed(lambda system=system: tmd.simulate(system, records, "disp_x_*", substeps=1), 5)
        peaks = np.transpose(list(found.peak.values()))
        theirs, b = timed(lambda plant=plant: peers.forced_peaks(plant, records), 5)
        yield Row(work, "`forced_response`", ours, theirs, targets[0], agreement(peaks, b, 1e-7))
        theirs, b = timed(lambda n=storeys, system=system: peers.opensees_peaks(n, system.dampers[0], records), 5)
        yield Row(work, "OpenSeesPy", ours, theirs, targets[1], agreement(peaks, b, 0.05) + " (Newmark)")


def study(records):
    ours, found = timed(lambda: tmd.study(records, **STUDY, substeps=1), 6)
    host = tmd.sdof(mass=1.0, frequency=1 / STUDY["periods"][9], damping=0.02)
    damped = tmd.System(host, tmd.rules.sadek(host, mass_ratio=0.02, exact=True))
    outputs = ["disp_x_top", "acc_x_top", "stroke_x_tmd1"]
    bare_time, bare = timed(lambda: peers.forced_peaks(tmd.System(host).ss("ground_x", outputs[:2]), records))
    damped_time, peaks = timed(lambda: peers.forced_peaks(damped.ss("ground_x", outputs), records))
    answers = agreement(found.ratio["displacement"][0, 0, 9], peaks[:, 0] / bare[:, 0], 1e-7)
    theirs = 60 * (bare_time + 5 * damped_time)
    yield Row("`study`, 360 systems", "`forced_response`, timed on 2 of them", ours, theirs, 200, answers)


def stability(records):
    case = tmd.load("coupled-tower")
    damper = tmd.TMD(mass=8e4, frequency=(0.198, 0.217), damping=(0.05, 0.06), at=190, direction="xy", offset=(8, -5))
    system, wind = tmd.System(case.system.structure, [damper]), replace(case.loads["storm"].wind, speed=None)
    ours, found = timed(lambda: tmd.stability(system, wind, max_speed=250))
    theirs, crossings = timed(peers.crossings(system, wind, 250))
    ends = [end for window in found.unstable for end in window if end < np.inf]
    yield Row("`stability`, coupled tower", "a loop of `poles()`", ours, theirs, 20, agreement(ends, crossings, 1e-6))


def workers(records):
    from distributed import Client, LocalCluster

    def on(executor):
        return timed(lambda: tmd.study(records, **STUDY, substeps=1, executor=executor).ratio["displacement"], 6)

    def on_pool(count):
        with ProcessPoolExecutor(count) as pool:
            return on(pool)

    def on_cluster(count):
        options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
        with LocalCluster(n_workers=count, **options) as cluster, Client(cluster) as client:
            return on(client.get_executor(pure=False))

    for name, run in (("processes", on_pool), ("Dask workers", on_cluster)):
        runs = [run(count) for count in (1, 2, 1, 2)]  # in turn, so that a drift in the machine's speed cancels
        (one, a), (two, b) = (min(runs[side::2], key=lambda each: each[0]) for side in (0, 1))
        yield Row(f"`study` on two {name}", "one", two, one, 1.7, agreement(a, b, 0))


ALL = {f.__name__: f for f in (frf, simulate, study, stability, workers)}
