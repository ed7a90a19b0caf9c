from dataclasses import replace

import control
import numpy as np
import pytest
from scipy.integrate import quad

import tmdctl as tmd

from support import GROUND, frame, shipped

STRIP = tmd.line_structure(
    height=1, mass=1, modes=[tmd.Mode(frequency=1, damping=0.01, x=1.0)], section=tmd.Section(1, cd=1)
)


def test_kanai_tajimi_and_clough_penzien_follow_their_formulas():
    f = np.array([0.1, 1, 2.5, 9])
    r, q = f / 2.5, f / 0.25
    soil = 0.01 * (1 + (1.2 * r) ** 2) / ((1 - r**2) ** 2 + (1.2 * r) ** 2)
    np.testing.assert_allclose(GROUND.psd(None, f).ravel(), soil)
    filtered = tmd.CloughPenzien(frequency=2.5, damping=0.6, level=0.01).psd(None, f).ravel()
    np.testing.assert_allclose(filtered, soil * q**4 / ((1 - q**2) ** 2 + (1.2 * q) ** 2))
    assert control.norm(tmd.CloughPenzien(frequency=2, damping=0.4, rms=0.7).filter(), 2) == pytest.approx(0.7)


@pytest.mark.parametrize("spectrum", ["davenport", "von_karman", "kaimal", "en1991", lambda N: N / (1 + N) ** 2])
def test_each_gust_spectrum_holds_the_stated_variance(spectrum):
    gusts = tmd.Turbulence(sigma=3, spectrum=spectrum, length=200, decay=0)
    storm = tmd.Buffeting(tmd.Wind(10, exponent=0, density=1), u=gusts, max_frequency=1e4)
    assert tmd.response(STRIP, storm, "disp_x_top").background["disp_x_top"] * (2 * np.pi) ** 2 == pytest.approx(
        30, rel=2e-3
    )


def test_the_coherence_gives_the_closed_form_joint_acceptance():
    f, decay = 40.0, 8.0
    loads = [
        tmd.Buffeting(
            tmd.Wind(10, exponent=0), u=tmd.Turbulence(sigma=3, spectrum="davenport", decay=c), max_frequency=50
        )
        for c in (decay, 0)
    ]
    partial, full = (load.psd(STRIP, f)[0, 0, 0] for load in loads)
    e = decay * f / 10
    assert partial / full == pytest.approx(2 / e - 2 * (1 - np.exp(-e)) / e**2, rel=1e-3)


def test_a_log_law_on_a_tapered_tower_gives_the_integral_of_the_drag():
    mode, section = tmd.Mode(frequency=0.3, damping=0.01, x=tmd.Power(1.5)), tmd.Section([[0, 20], [100, 10]], cd=1.2)
    tower = tmd.line_structure(height=100, mass=1e5, modes=[mode], section=section)
    storm = tmd.Buffeting(
        tmd.Wind(25, roughness=0.3), u=tmd.Turbulence(intensity=0.2, height=10, spectrum="en1991", decay=10)
    )
    expected = quad(
        lambda z: 0.625 * 1.2 * (20 - z / 10) * z * (25 * np.log(z / 0.3) / np.log(10 / 0.3)) ** 2, 0.3, 100
    )[0]
    assert tmd.response(tower, storm).mean["base_moment_x"] == pytest.approx(expected, rel=1e-4)


def test_independent_loads_add_their_variances_and_correlated_forces_their_amplitudes():
    def variance(load):
        return tmd.Rms("disp_x_top", load)(frame()) ** 2

    f, places = [0, 20], ["force_x_top", "force_x_5"]
    top, middle = (tmd.Spectrum(frequency=f, density=[1e9, 1e9], input=name) for name in places)
    assert variance(top + middle + GROUND) == pytest.approx(variance(top) + variance(middle) + variance(GROUND))
    lagging = tmd.Spectrum(frequency=f, density=1e9 * np.array([[[1, 1j], [-1j, 1]]] * 2), input=places)
    grid = np.linspace(0, 20, 40_001)
    G = tmd.System(frame()).ss(places, "disp_x_top")(2j * np.pi * grid)[0]
    assert variance(lagging) == pytest.approx(1e9 * np.trapezoid(np.abs(G[0] - 1j * G[1]) ** 2, grid), rel=1e-5)


def test_drag_damping_counts_once_in_a_sum():
    tower, storm = shipped("coupled-tower")
    both = replace(storm, v=None) + replace(storm, u=None)
    assert tmd.response(tower, both).rms == pytest.approx(tmd.response(tower, storm).rms, rel=1e-6)
    with pytest.raises(tmd.ModelError, match="same Wind"):
        storm + replace(storm, wind=storm.wind.at_speed(10))


def test_the_fitted_filter_gives_nearly_the_buffeting_response():
    tower, storm = shipped("ricciardelli-buffeting")
    plant = tmd.System(tower).ss(storm.inputs(tower), "disp_x_top")
    assert control.norm(plant * storm.filter(tower), 2) == pytest.approx(0.01890, rel=0.02)
    assert storm.filter_error(tower) < 0.02


@pytest.mark.parametrize("name", ["hybrid-10-storey", "ricciardelli-buffeting", "coupled-tower"])
def test_a_long_sample_has_the_rms_of_the_spectrum(name):
    structure, load = shipped(name)
    lowest = structure.frequency[0]
    sample = load.sample(duration=6000 / lowest, dt=0.01 / lowest, seed=1)
    expected = tmd.response(structure, load, ["disp_x_top", "base_shear_x"]).rms
    assert tmd.simulate(structure, sample, list(expected), substeps=1).rms == pytest.approx(expected, rel=0.03)


def test_a_seed_fixes_a_sample():
    first, again, other = (GROUND.sample(duration=5, dt=0.01, seed=seed).values for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.allclose(first, other)


def test_scaling_and_trimming():
    record = tmd.Record(dt=0.001, values=3 * np.cos(2 * np.pi * 0.001 * np.arange(4001)))
    assert record.scaled(pga=1.5).values[0] == pytest.approx(1.5)
    assert record.scaled(pgv=1).pga == pytest.approx(2 * np.pi, rel=1e-5)
    assert record.trimmed(0.5, 2).values[[0, -1]] == pytest.approx([-3, 3])
    with pytest.raises(tmd.ModelError, match="not pga and factor together"):
        record.scaled(pga=1, factor=2)


def test_a_constant_lock_in_settles_at_the_codes_limit_cycle():
    mode = tmd.Mode(frequency=1, damping=0.002, y=tmd.Cantilever(1))
    chimney = tmd.line_structure(height=40, mass=300, modes=[mode], section=tmd.Section(2))
    options = {"strouhal": 0.2, "lift": 1e-5, "bandwidth": 0.1, "turbulence": 0.1}
    expected = 0.4 * 2 * np.sqrt(1 - 300 * 0.002 / (1.25 * 4 * 0.9))
    for lock_in in (0.9, lambda ratio: 0.9):
        shedding = tmd.VortexShedding(tmd.Wind(10, exponent=0), lock_in=lock_in, **options)
        assert tmd.response(chimney, shedding).rms["disp_y_top"] == pytest.approx(expected, rel=1e-5)
    with pytest.raises(tmd.UnstableError, match="locks in"):
        tmd.response(chimney, replace(shedding, limiter="none"))


def test_the_en1991_curve_peaks_at_the_codes_damping_parameter():
    mode = tmd.Mode(frequency=1, damping=0.05, y=tmd.Cantilever(1))
    chimney = tmd.line_structure(height=40, mass=300, modes=[mode], section=tmd.Section(2))  # Reynolds number 1.3e6
    options = {
        "strouhal": 0.2,
        "lift": 0.2,
        "bandwidth": 0.1,
        "turbulence": 0.1,
        "lock_in": "en1991",
        "limiter": "none",
    }
    loads = [tmd.VortexShedding(tmd.Wind(speed, exponent=0), **options) for speed in np.linspace(10, 11.5, 16)]
    least = min(tmd.response(chimney, load).aerodynamic_damping[0] for load in loads)
    assert least == pytest.approx(-1.25 * 4 * 1.0 / 300, rel=2e-3)


@pytest.mark.parametrize("limiter", ["tip", "local"])
def test_a_second_mode_locks_in_as_it_would_alone(limiter):
    modes = [tmd.Mode(frequency=f, damping=0.002, y=tmd.Cantilever(n)) for n, f in ((1, 0.3), (2, 1.9))]
    both, second = (
        tmd.line_structure(height=60, mass=400, modes=m, section=tmd.Section(2)) for m in (modes, modes[1:])
    )
    shedding = tmd.VortexShedding(
        tmd.Wind(20, exponent=0), strouhal=0.2, lift=0.1, bandwidth=0.1, turbulence=0.1, limiter=limiter
    )
    rms = tmd.Rms("disp_y_top", shedding)
    assert rms(both) == pytest.approx(rms(second), rel=0.01)
