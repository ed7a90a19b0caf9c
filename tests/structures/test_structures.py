import subprocess
import sys

import numpy as np
import pytest
from scipy import sparse
from scipy.linalg import eigh

import tmdctl as tmd

from papers.benchmarks import tower
from support import GROUND, chain, frame

ROOTS = np.array([1.8751040687, 4.6940911330, 7.8547574382, 10.9955407349])
MATRICES = {"mass": 3.6e5 * np.eye(10), "stiffness": chain([6.5e8] * 10)}
FLOORS = {floor: {"x": floor} for floor in range(1, 11)}


def rms(structure, outputs=("disp_x_top", "acc_x_top", "base_shear_x"), load=GROUND):
    system = tmd.System(structure, [tmd.TMD(mass=1e5, frequency=0.95, damping=0.1)])
    return [*tmd.response(system, load, outputs).rms.values()]


def test_a_uniform_beam_has_the_cantilevers_modes():
    found = tmd.beam(height=50, mass=500, rigidity=1e10, damping=0.002, direction="x")
    np.testing.assert_allclose(found.frequency, ROOTS**2 * np.sqrt(1e10 / 500 / 50**4) / (2 * np.pi), rtol=1e-6)
    np.testing.assert_allclose([found.modal_mass(mode) for mode in (1, 2, 3, 4)], 500 * 50 / 4, rtol=1e-5)


def test_a_wedge_has_kirchhoffs_frequency():
    wedge = tmd.beam(height=1, mass=lambda z: 1.00001 - z, rigidity=lambda z: (1.00001 - z) ** 3, damping=0, modes=1)
    assert 2 * np.pi * wedge.frequency[0] == pytest.approx(5.3151, rel=2e-4)


def test_damping_by_mode_and_by_rayleigh():
    np.testing.assert_allclose(frame(4, damping=[0.02, 0]).damping, [0.02, 0, 0, 0])
    np.testing.assert_allclose(frame(damping=tmd.Rayleigh(0.05, modes=(1, 3))).damping[[0, 2]], 0.05)
    stiff = frame(damping=tmd.Rayleigh(0.05, modes=1))
    np.testing.assert_allclose(stiff.damping, 0.05 * stiff.frequency / stiff.frequency[0])


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
def test_matrices_in_other_units_with_one_dashpot_give_the_shear_building(form):
    dashpots = [2e7] + [0] * 9
    matrices = {key: form(matrix / 1000) for key, matrix in (MATRICES | {"damping": chain(dashpots)}).items()}
    built = tmd.from_matrices(
        **matrices, factors=dict.fromkeys(matrices, 1000), points=FLOORS, index_base=1, ground={"x": 1}
    )
    np.testing.assert_allclose(rms(built), rms(frame(dashpots=dashpots)), rtol=1e-8)


def test_a_massless_joint_leaves_two_springs_in_series():
    built = tmd.from_matrices(
        mass=np.diag([0, 2.0]),
        stiffness=chain([3.0, 6.0]),
        damping=0.02,
        points={"top": {"x": 1}, "joint": {"x": 0}},
        index_base=0,
    )
    assert built.frequency[0] == pytest.approx(1 / (2 * np.pi))
    assert tmd.System(built).ss("force_x_joint", "disp_x_joint").dcgain() == pytest.approx(1 / 3)


def test_a_reduced_model_keeps_the_static_deflection():
    built = tmd.from_matrices(
        **MATRICES, damping=0.02, points={"top": {"x": 9}}, index_base=0, ground={"x": 1}, modes=2
    )
    assert tmd.System(built).ss("force_x_top", "disp_x_top").dcgain() == pytest.approx(10 / 6.5e8)
    assert rms(built)[0] == pytest.approx(rms(frame())[0], rel=1e-3)


def test_a_force_that_a_reduced_model_has_no_correction_for_gets_a_warning():
    points = {floor: {"x": floor} for floor in range(1, 21)}
    built = tmd.from_matrices(
        mass=np.eye(20), stiffness=chain([1e3] * 20), damping=0.02, points=points, index_base=1, modes=3
    )
    low, top = (tmd.response(built, tmd.WhiteNoise(1, input=f"force_x_{at}"), "drift_x_4") for at in (4, "top"))
    assert ("no static correction for force_x_4" in low.warnings[0], top.warnings) == (True, ())


def test_a_table_of_modes_at_any_scale_gives_the_building_in_earthquake_and_wind():
    squares, shapes = eigh(MATRICES["stiffness"], MATRICES["mass"])
    section, scale = tmd.Section(20, cd=1.3), np.arange(-3.5, 6)
    built = tmd.from_modes(
        frequency=np.sqrt(squares) / (2 * np.pi),
        damping=0.02,
        modal_mass=scale**2,
        x=shapes * scale,
        mass=3.6e5,
        heights=3.0 * np.arange(1, 11),
        section=section,
    )
    storm = tmd.Buffeting(tmd.Wind(30, exponent=0.2), u=tmd.Turbulence(sigma=4, spectrum="davenport", decay=8))
    for load in (GROUND, storm):
        np.testing.assert_allclose(
            rms(built, load=load), rms(frame(damping=0.02, storey_height=3, section=section), load=load), rtol=1e-7
        )


@pytest.mark.parametrize("modes", [None, 8])
def test_the_76_storey_tower_is_optimised_and_simulated_whole_and_reduced(modes):
    structure = tower(modes=modes)
    design = tmd.optimize(structure, tmd.H2("disp_x_top", "force_x_top"), total_mass=5e5)
    (rule,) = tmd.rules.warburton(structure, mass=5e5)
    assert design.dampers[0].frequency == pytest.approx(rule.frequency, rel=2e-3)
    record = tmd.read_record("el-centro-1940")
    whole = tmd.simulate(tmd.System(tower(), design.dampers), record, "disp_x_top").peak
    assert tmd.simulate(design.system, record, "disp_x_top").peak == pytest.approx(whole, rel=2e-3)
    assert tower().frequency.max() == pytest.approx(1765, rel=1e-3)


LARGE = """
import numpy as np, tmdctl as tmd
from scipy import sparse
def springs(n, held):
    diagonal = [1.0 + held] + [2.0] * (n - 2) + [1.0]
    return sparse.diags_array([[-1.0] * (n - 1), diagonal, [-1.0] * (n - 1)], offsets=(-1, 0, 1))
K = 1e10 * sparse.kronsum(springs(100, 0), springs(500, 1))
frame = tmd.from_matrices(mass=1e3 * sparse.eye_array(50_000), stiffness=K, damping=0.02, points={"top": {"x": 50_000}},
                          index_base=1, ground={"x": 1}, modes=30)
design = tmd.optimize(frame, tmd.H2("disp_x_top"), total_mass=1e6)
peak = next(int(line.split()[1]) for line in open("/proc/self/status") if line.startswith("VmHWM"))
print(frame.frequency[0], design.value / design.goal(frame), peak / 1e6)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory from /proc")
def test_50000_degrees_of_freedom_are_reduced_and_optimised_in_under_2_gb():
    found = subprocess.run([sys.executable, "-c", LARGE], capture_output=True, text=True, check=True)
    frequency, ratio, gigabytes = map(float, found.stdout.split())
    assert frequency == pytest.approx(np.sqrt(1e7) * np.sin(np.pi / 2002) / np.pi, rel=1e-8)
    assert ratio < 0.7
    assert gigabytes < 2


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"stiffness": np.triu(MATRICES["stiffness"])}, "not symmetric"),
        ({"stiffness": chain([0] + [1.0] * 9)}, "not held"),
        ({"index_base": 0}, "rows run from 0 to 9"),
        ({"mass": sparse.eye_array(3000), "stiffness": sparse.eye_array(3000)}, "Reduce the model with modes="),
    ],
)
def test_flawed_matrices_are_refused(changes, message):
    with pytest.raises(tmd.ModelError, match=message):
        tmd.from_matrices(**MATRICES | {"damping": 0.02, "points": FLOORS, "index_base": 1} | changes)
