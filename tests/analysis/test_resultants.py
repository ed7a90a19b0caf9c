"""The magnitude of a motion in the plane."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tmdctl as tmd
from tmdctl.numerics.crossings import davenport_factor, resultant_peak

TOWER, STORM = tmd.load("coupled-tower").system.structure, tmd.load("coupled-tower").loads["storm"]
SYSTEM = tmd.System(TOWER, [tmd.TMD(mass=8e4, frequency=(0.2, 0.22), damping=0.08, direction="xy", offset=(8, -5))])
QUAKE = tmd.read_record("el-centro-1940")


@pytest.mark.parametrize("name", ["acc_xy_corner", "stroke_xy_tmd1", "base_moment_xy"])
def test_under_records_it_is_the_length_of_the_vector(name):
    both = QUAKE + tmd.Record(dt=QUAKE.dt, values=np.roll(QUAKE.values, 3), input="ground_y")
    found = tmd.simulate(SYSTEM, both, name, substeps=1)
    length = np.hypot(found[name.replace("xy", "x")], found[name.replace("xy", "y")])
    assert found[name] == pytest.approx(length, abs=1e-9 * length.max())
    assert found.peak[name] == pytest.approx(length.max(), rel=1e-3)
    assert found.rms[name] == pytest.approx(np.sqrt(np.mean(length**2)))


@pytest.mark.parametrize("quantity", ["disp", "acc"])
def test_under_a_spectrum_its_peak_is_that_of_samples_as_nearly_as_a_components_is(quantity):
    names = [f"{quantity}_xy_corner", f"{quantity}_x_corner"]
    expected = tmd.response(SYSTEM, STORM, names)
    sampled = tmd.simulate(SYSTEM, [STORM.sample(duration=600, dt=0.05, seed=seed) for seed in range(16)], names)
    assert sampled.peak[names[0]].mean() == pytest.approx(expected.peak[names[0]], rel=0.06)
    assert sampled.mean[names[0]] == pytest.approx(expected.mean[names[0]], abs=1e-9)


@given(st.floats(0, 7), st.floats(0, 30), st.floats(0.05, 5))
def test_a_vector_along_any_line_has_the_peak_of_a_scalar(angle, mean, rate):
    cos, sin = np.cos(angle), np.sin(angle)
    covariance = 4 * np.array([cos**2, sin**2, cos * sin])
    scalar = mean + 2 * davenport_factor(np.array([[4.0], [4 * rate**2]]), 600)[0]
    assert resultant_peak(mean * np.array([cos, sin]), covariance, covariance * rate**2, 600) == pytest.approx(
        scalar, rel=2e-3
    )


def test_it_enters_no_list_and_no_state_space():
    assert not [name for name in [*SYSTEM.outputs, *tmd.response(SYSTEM, STORM, "acc_*").rms] if "_xy" in name]
    assert "acc_xy_corner" in tmd.response(SYSTEM, STORM, "acc_xy_*").rms
    for work in (lambda: SYSTEM.ss("ground_x", "acc_xy_top"), lambda: tmd.HInf("acc_xy_top")(SYSTEM)):
        with pytest.raises(tmd.ModelError, match="magnitude"):
            work()
    with pytest.raises(tmd.ModelError, match="needs both"):
        tmd.Peak("acc_xy_top", QUAKE)(tmd.sdof(mass=1, frequency=1, damping=0.1))


def test_acceleration_by_mode_adds_up_and_each_share_is_that_of_its_mode_alone():
    modes = [tmd.Mode(frequency=f, damping=0.01, x=tmd.Cantilever(n)) for n, f in ((1, 0.3), (2, 1.5))]
    band = tmd.Spectrum(frequency=[0.01, 5], density=[1e6, 1e6], input="force_x_top")
    shares = tmd.response(tmd.line_structure(height=80, mass=1e4, modes=modes), band).by_mode("acc_x_top")
    alone = [tmd.Rms("acc_x_top", band)(tmd.line_structure(height=80, mass=1e4, modes=[mode])) for mode in modes]
    assert np.sqrt(shares.variance) == pytest.approx(alone, rel=1e-3)
    result = tmd.response(SYSTEM, STORM, "acc_xy_corner")
    shares = result.by_mode("acc_xy_corner")
    assert shares.variance.sum() + shares.cross == pytest.approx(result.rms["acc_xy_corner"] ** 2, rel=1e-3)


def test_the_optimum_of_a_resultant_is_a_minimum():
    goal = tmd.Peak("disp_xy_corner", STORM)
    design = tmd.optimize(TOWER, goal, total_mass=1e5, direction="xy")
    (best,) = design.dampers
    for change in ([1.01, 1], [0.99, 1], [1, 1.01], [1, 0.99]):
        other = tmd.TMD(mass=1e5, frequency=np.multiply(best.frequency, change), damping=best.damping, direction="xy")
        assert goal(tmd.System(TOWER, [other])) > design.value
