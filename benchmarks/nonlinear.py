"""Links, yielding storeys and a saturating loop, against their peers at equal accuracy."""

import runpy
import tempfile
import tracemalloc
from pathlib import Path

import control
import numpy as np

import tmdctl as tmd

from timing import FLOOR_MASS, STOREY_DASHPOT, STOREY_STIFFNESS, Row, agreement, damped_frame, frame, timed

ACCURACY = 0.005
STOREYS = 10


def with_v_squared():
    (linear,) = damped_frame(STOREYS).dampers
    law = tmd.PowerLaw(force=linear.dashpot * 1.5, speed=1.5, exponent=2)
    return tmd.System(frame(STOREYS), [tmd.TMD(mass=linear.mass, frequency=linear.frequency, damping=0, links=[law])])


def with_yielding():
    structure = tmd.shear_building(
        mass=[FLOOR_MASS] * STOREYS,
        stiffness=[STOREY_STIFFNESS] * STOREYS,
        dashpots=STOREY_DASHPOT,
        yield_force=np.linspace(7e6, 2.5e6, STOREYS).tolist(),
        hardening=0.05,
    )
    return tmd.System(structure, damped_frame(STOREYS).dampers)


def opensees_peaks(build, record, substeps, folder):
    """Of the floors, by Newton's method, in one call to analyze with an envelope recorder."""
    from openseespy import opensees as ops

    build()
    out = str(Path(folder, "envelope.txt"))
    ops.timeSeries("Path", 1, "-dt", record.dt, "-values", *record.values.tolist())
    ops.pattern("UniformExcitation", 1, 1, "-accel", 1)
    ops.recorder("EnvelopeNode", "-file", out, "-nodeRange", 1, STOREYS, "-dof", 1, "disp")
    ops.constraints("Plain")
    ops.numberer("Plain")
    ops.system("BandSPD")
    ops.test("NormDispIncr", 1e-8, 50)
    ops.algorithm("Newton")
    ops.integrator("Newmark", 0.5, 0.25)
    ops.analysis("Transient")
    if ops.analyze((len(record.values) - 1) * substeps, record.dt / substeps):
        raise SystemExit("OpenSees does not converge.")
    ops.wipe()
    return np.loadtxt(out)[2]


def against_opensees(work, system, records, target):
    """The peer takes the longest step that holds each record to the same accuracy, and is told that step for free."""
    records = [tmd.Record(dt=record.dt, values=record.values, tail=False) for record in records]
    tmd.simulate(system, records[0])  # loads the compiled kernel
    ours, found = timed(lambda: tmd.simulate(system, records, "disp_x_*"), 5)
    peaks, theirs, answers = np.transpose(list(found.peak.values())), 0.0, []
    with tempfile.TemporaryDirectory() as folder:
        tmd.to_opensees(system, Path(folder, "frame.py"))
        build = runpy.run_path(str(Path(folder, "frame.py")))["build"]
        for record, own in zip(records, peaks, strict=True):
            for substeps in (1, 2, 4, 8, 16):
                seconds, answer = timed(lambda r=record, n=substeps: opensees_peaks(build, r, n, folder), 1e-9)
                if np.abs(answer - own).max() <= ACCURACY * own.max():
                    break
            theirs += seconds
            answers.append(answer)
    work = f"`simulate`, {len(records)} records, {work}"
    return Row(work, "OpenSeesPy", ours, theirs, target, agreement(peaks, np.array(answers), ACCURACY))


def links(records):
    yield against_opensees("V-squared dashpot", with_v_squared(), records, 30)
    yield against_opensees("yielding storeys", with_yielding(), records, 12)


def saturation(records):
    limit, passive, quake = 2e5, tmd.load("hybrid-10-storey").system.passive(), tmd.read_record("el-centro-1940")
    law = tmd.active.lqr(passive, weights={"disp_x_*": 1, "command_x_tmd1": 1e-14})
    system = tmd.System(passive.structure, passive.dampers, tmd.Controller(law, max_force=limit))
    plant = passive.ss(["ground_x", "actuator_x_tmd1"], ["disp_x_top", *law.inputs])
    gain = law.ss().D @ plant.C[1:]

    def rates(t, x, ground, params):
        return plant.A @ x + plant.B @ np.append(ground, np.clip(gain @ x, -limit, limit))

    loop = control.nlsys(rates, lambda t, x, u, params: plant.C[0] @ x, inputs=1, outputs=1, states=plant.nstates)
    tmd.simulate(system, quake)
    ours, found = timed(lambda: tmd.simulate(system, quake, "disp_x_top"))
    theirs, b = timed(lambda: control.input_output_response(loop, quake.time, quake.values).outputs)
    answers = agreement([found.peak["disp_x_top"]], np.abs(b).max(keepdims=True), 0.02)
    yield Row("`simulate`, a saturating loop", "`input_output_response`", ours, theirs, 100, answers)


def report_growth():
    print("| Samples | Time (s) | Memory for peaks (MB) |\n|--:|--:|--:|")
    system, ground = with_v_squared(), tmd.KanaiTajimi(frequency=2.5, damping=0.6, rms=1.0)
    for duration in (200, 2000, 20_000):
        record = ground.sample(duration=duration, dt=0.01)
        seconds, _ = timed(lambda record=record: tmd.simulate(system, iter([record]), "disp_x_*"))
        tracemalloc.start()
        tmd.simulate(system, iter([record]), "disp_x_*")
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        print(f"| {len(record.values):,} | {seconds:.3g} | {most / 1e6:.1f} |")
    print()


ALL = {f.__name__: f for f in (links, saturation)}
