import csv
import runpy

import control
import numpy as np
import pytest
from scipy.io import loadmat

import tmdctl as tmd

from support import GROUND, frame

RECORD = tmd.read_record("el-centro-1940").trimmed(end=6)
DAMPERS = [tmd.TMD(mass=4e4, frequency=1.8, damping=0.1), tmd.TMD(mass=1e4, frequency=5.5, damping=0.06, at=2)]
SYSTEM = tmd.System(frame(5), DAMPERS)


@pytest.fixture
def ops():
    try:
        from openseespy import opensees
    except (ImportError, RuntimeError):
        pytest.skip("needs the opensees extra")
    return opensees


@pytest.mark.parametrize(("suffix", "read"), [("mat", lambda path: loadmat(path, squeeze_me=True)), ("npz", np.load)])
def test_an_exported_model_has_the_same_response(tmp_path, suffix, read):
    tmd.export(SYSTEM, tmp_path / f"a.{suffix}")
    arrays = read(tmp_path / f"a.{suffix}")
    plant = control.ss(
        *(arrays[name] for name in "ABCD"), inputs=list(arrays["input_names"]), outputs=list(arrays["output_names"])
    )
    assert tmd.response(plant, GROUND, "acc_x_3").rms == pytest.approx(tmd.response(SYSTEM, GROUND, "acc_x_3").rms)


def test_histories_and_spectra_go_to_csv_and_names_stay_text(tmp_path):
    tmd.export(
        SYSTEM, tmp_path / "a.csv", load=tmd.Record(dt=0.02, values=RECORD.values, name="=1+1"), outputs="acc_x_top"
    )
    titles, *rows = csv.reader((tmp_path / "a.csv").read_text().splitlines())
    assert (titles, rows[0][0]) == (["record", "time (s)", "acc_x_top (m/s2)"], "'=1+1")
    assert [float(row[2]) for row in rows] == pytest.approx(tmd.simulate(SYSTEM, RECORD)["acc_x_top"])
    tmd.export(SYSTEM, tmp_path / "a.csv", load=GROUND, outputs="acc_x_top")
    f, density = np.loadtxt(tmp_path / "a.csv", delimiter=",", skiprows=1).T
    assert np.trapezoid(density, f) ** 0.5 == pytest.approx(tmd.Rms("acc_x_top", GROUND)(SYSTEM), rel=0.01)


def test_the_written_script_agrees_with_simulate(ops, tmp_path):
    tmd.to_opensees(SYSTEM, tmp_path / "frame.py")
    floors, strokes = runpy.run_path(tmp_path / "frame.py")["run"](RECORD.dt, RECORD.values, 20)
    assert floors + strokes == pytest.approx(
        [*tmd.simulate(SYSTEM, RECORD, ["disp_x_*", "stroke_*"]).peak.values()], rel=0.005
    )


def test_a_live_frame_with_two_dampers_agrees_with_opensees(ops):
    ops.wipe()
    ops.model("basic", "-ndm", 2, "-ndf", 3)
    ops.geomTransf("Linear", 1)
    for floor in range(4):
        for node, x in ((10 * floor + 1, 0.0), (10 * floor + 2, 6.0)):
            ops.node(node, x, 3.5 * floor, "-mass", 3e4, 0.0, 0.0)
            if floor:
                ops.element("elasticBeamColumn", node, node - 10, node, 0.25, 3e10, 2e-3, 1)
            else:
                ops.fix(node, 1, 1, 1)
        if floor:
            ops.element("elasticBeamColumn", 100 + floor, 10 * floor + 1, 10 * floor + 2, 0.2, 3e10, 3e-3, 1)
            ops.equalDOF(10 * floor + 1, 10 * floor + 2, 1)
    ops.rayleigh(0.2, 0.0, 0.001, 0.0)
    system = tmd.System(
        tmd.from_opensees(points={1: 11, 2: 21, 3: 31}),
        [tmd.TMD(mass=5e3, frequency=1.3, damping=0.1, at=3), tmd.TMD(mass=2e3, frequency=4.5, damping=0.1, at=1)],
    )

    # Added after the Rayleigh command, so that the dampers get none of the frame's damping.
    for tag, damper in enumerate(system.dampers, 201):
        ops.node(tag, 0.0, 3.5 * damper.at, "-mass", damper.mass, 0.0, 0.0)
        ops.fix(tag, 0, 1, 1)
        ops.uniaxialMaterial("Elastic", tag, damper.stiffness, damper.dashpot)
        ops.element("zeroLength", tag, 10 * damper.at + 1, tag, "-mat", tag, "-dir", 1)
    ops.timeSeries("Path", 1, "-dt", RECORD.dt, "-values", *RECORD.values.tolist())
    ops.pattern("UniformExcitation", 1, 1, "-accel", 1)
    for command, *arguments in (
        ("constraints", "Transformation"),
        ("numberer", "RCM"),
        ("system", "BandGeneral"),
        ("algorithm", "Linear"),
        ("integrator", "Newmark", 0.5, 0.25),
        ("analysis", "Transient"),
    ):
        getattr(ops, command)(*arguments)
    history = []
    for _ in range(6000):
        ops.analyze(1, 0.001)
        history.append([ops.nodeDisp(31, 1), ops.nodeDisp(201, 1) - ops.nodeDisp(31, 1)])
    ours = tmd.simulate(system, RECORD, ["disp_x_top", "stroke_x_tmd1"]).peak
    assert np.abs(history).max(axis=0) == pytest.approx([*ours.values()], rel=0.005)


def test_a_space_frame_with_a_rigid_floor_has_the_modes_of_opensees(ops):
    ops.wipe()
    ops.model("basic", "-ndm", 3, "-ndf", 6)
    ops.geomTransf("Linear", 1, 1.0, 0.0, 0.0)
    ops.node(99, 0.5, 0.3, 3.0, "-mass", 4e4, 4e4, 0.0, 0.0, 0.0, 2e5)
    ops.fix(99, 0, 0, 1, 1, 1, 0)
    for tag, (x, y) in enumerate([(-3.0, -2.0), (3.0, -2.0), (3.0, 2.0), (-3.0, 2.0)], 1):
        ops.node(tag, x, y, 0.0)
        ops.fix(tag, *[1] * 6)
        ops.node(10 + tag, x, y, 3.0, "-mass", 1e3, 1e3, 1e3, 0.0, 0.0, 0.0)
        ops.element("elasticBeamColumn", tag, tag, 10 + tag, 0.1, 3e10, 1e10, 1e-3, 1e-3, 2e-3, 1)
    ops.rigidDiaphragm(3, 99, 11, 12, 13, 14)
    structure = tmd.from_opensees(points={"top": 99}, damping=0.02)
    ops.constraints("Transformation")
    np.testing.assert_allclose((2 * np.pi * structure.frequency[:3]) ** 2, ops.eigen("-fullGenLapack", 3), rtol=1e-6)
    assert (structure.mass, structure.missing_mass("x"), structure.missing_mass("y")) == pytest.approx((4.4e4, 0, 0))
