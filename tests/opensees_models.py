"""Small OpenSees models, and the runs in OpenSees to which their imports are held."""

import control
import numpy as np
import pytest

import tmdctl as tmd

try:
    from openseespy import opensees as ops
except (ImportError, RuntimeError):
    pytest.skip("needs the opensees extra", allow_module_level=True)


def analysis(kind, *integrator):
    ops.wipeAnalysis()
    ops.constraints("Transformation")
    ops.numberer("Plain")
    ops.system("FullGeneral")
    ops.test("NormDispIncr", 1e-12, 50)
    ops.algorithm("Newton")
    ops.integrator(*integrator)
    ops.analysis(kind)


def load_statically(node, *forces):
    ops.timeSeries("Linear", 8)
    ops.pattern("Plain", 8, 8)
    ops.load(node, *forces)
    analysis("Static", "LoadControl", 1.0)
    assert ops.analyze(1) == 0
    ops.loadConst("-time", 0.0)


def assert_shakes_as_in_opensees(node, dof=1, way="x", by="ground", **options):
    """Through two periods of the first mode, under a gentle pulse: this tries mass, damping, stiffness and load."""
    structure = tmd.from_opensees(points={"top": node}, **options)
    time = np.linspace(0, 2 / structure.frequency[0], 601)
    pulse = 1e-3 * np.sin(np.pi * np.minimum(3 * time / time[-1], 1)) ** 2
    ops.timeSeries("Path", 9, "-dt", time[1], "-values", *pulse.tolist())
    if by == "ground":
        ops.pattern("UniformExcitation", 9, dof, "-accel", 9)
        plant = tmd.System(structure).ss(f"ground_{way}", f"disp_{way}_top")
    else:
        ops.pattern("Plain", 9, 9)
        ops.load(node, *np.eye(len(ops.nodeDisp(node)))[dof - 1])
        plant = tmd.System(structure).ss(f"force_{way}_top", f"disp_{way}_top")
    ours = np.asarray(control.forced_response(plant, time, pulse).outputs)
    analysis("Transient", "Newmark", 0.5, 0.25)
    ops.algorithm("Linear" if by == "force" else "Newton")
    start, theirs = ops.nodeDisp(node, dof), [0.0]
    for _ in time[1:]:
        assert ops.analyze(1, time[1]) == 0
        theirs.append(ops.nodeDisp(node, dof) - start)
    assert np.abs(ours - theirs).max() < 2e-3 * np.abs(theirs).max()


def lean(node):
    """Under a steady acceleration of the ground, of -1 m/s2."""
    structure = tmd.from_opensees(points={"top": node}, damping=0.02)
    return -tmd.System(structure).ss("ground_x", "disp_x_top").dcgain()


def assert_refused(cause, node=2, **options):
    with pytest.raises(tmd.ModelError, match=cause):
        tmd.from_opensees(points={"top": node}, **options)


def oscillator(length=0.0):
    """Of 1 t at 10 rad/s, with a damping of 1 %."""
    ops.model("basic", "-ndm", 2, "-ndf", 2)
    ops.node(1, 0.0, 0.0)
    ops.node(2, length, 0.0, "-mass", 1e3, 0.0)
    ops.fix(1, 1, 1)
    ops.fix(2, 0, 1)
    ops.uniaxialMaterial("Elastic", 1, 1e5)
    ops.element("twoNodeLink" if length else "zeroLength", 1, 1, 2, "-mat", 1, "-dir", 1)
    ops.rayleigh(0.2, 0.0, 0.0, 0.0)


def column(up=2, unit=1):
    """Of 10 m, with 100 t on top. With unit=1000 it is in N, t and mm."""
    ops.model("basic", "-ndm", 3, "-ndf", 6)
    ops.geomTransf("Linear", 1, *np.eye(3)[(up + 1) % 3])
    ops.node(1, 0.0, 0.0, 0.0)
    ops.fix(1, *[1] * 6)
    ops.node(2, *10.0 * unit * np.eye(3)[up], "-mass", *[1e5 / unit] * 3, *2e6 * unit * np.eye(3)[up])
    inertias = np.array([0.1, 0.05, 0.08]) * unit**4
    ops.element("elasticBeamColumn", 1, 1, 2, 1.0 * unit**2, 3e10 / unit**2, 1.2e10 / unit**2, *inertias, 1)


def three_columns(transformation="Linear"):
    """With tops 11, 12 and 13."""
    ops.model("basic", "-ndm", 2, "-ndf", 3)
    ops.geomTransf(transformation, 1)
    for base, mass in enumerate([2e4, 2e4, 8e4], 1):
        ops.node(base, 6.1234567 * base, 0.0)
        ops.fix(base, 1, 1, 1)
        ops.node(base + 10, 6.1234567 * base, 4.0, "-mass", mass, mass, 1e3)
        ops.element("elasticBeamColumn", base, base, base + 10, 0.16, 3e10, 2e-3, 1)
    ops.rayleigh(0.3, 0.001, 0.0, 0.0)


def cantilever(ndm):
    """Nodes 1 and 2, and sections and integrations 1 to 4: elastic, with shear, of fibres and aggregated."""
    ops.model("basic", "-ndm", ndm, "-ndf", 3 * ndm - 3)
    ops.node(1, *[0.0] * ndm)
    ops.fix(1, *[1] * (3 * ndm - 3))
    ops.node(2, *[0.0] * (ndm - 1), 4.0, "-mass", *[1e3] * (3 * ndm - 3))
    ops.uniaxialMaterial("Steel01", 1, 3e8, 2e11, 0.01)
    ops.uniaxialMaterial("Elastic", 2, 1e8)
    if ndm == 2:
        ops.geomTransf("Linear", 1)
        ops.section("Elastic", 1, 3e10, 0.1, 1e-3)
        ops.section("Elastic", 2, 3e10, 0.1, 1e-3, 1e10, 0.8)
        ops.section("Fiber", 3)
    else:
        ops.geomTransf("Linear", 1, 1.0, 0.0, 0.0)
        ops.section("Elastic", 1, 3e10, 0.1, 2e-3, 1e-3, 1e10, 1e-3)
        ops.section("Elastic", 2, 3e10, 0.1, 2e-3, 1e-3, 1e10, 1e-3, 0.8, 0.8)
        ops.section("Fiber", 3, "-GJ", 1e7)
    ops.patch("rect", 1, 2, 2, -0.1, -0.1, 0.1, 0.1)
    ops.section("Aggregator", 4, 2, "Vy", "-section", 1)
    for tag in range(1, 5):
        ops.beamIntegration("Lobatto", tag, tag, 4)
