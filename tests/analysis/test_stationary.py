from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tmdctl as tmd

from papers import cases, wind
from support import GALLOPING_WIND, GROUND, frame, oscillator, shipped

WIND = {case["id"]: case["inputs"] for case in cases("wind")}


@pytest.mark.parametrize(
    "system",
    [
        tmd.System(oscillator(0.02), tmd.rules.sadek(oscillator(0.02), mass=0.05, exact=True)),
        tmd.System(frame(), tmd.rules.sadek(frame(), mass=1e5, exact=True)),
        tmd.System(frame(), [tmd.TMD(mass=3e4, frequency=0.95, damping=0.05)] * 4),
        tmd.System(frame(3, damping=0), [tmd.TMD(mass=3e4, frequency=2.9, damping=0.1)]),
    ],
    ids=["defective", "defective frame", "identical dampers", "undamped host"],
)
def test_variance_is_the_same_by_lyapunov_and_by_integrating_the_spectrum(system):
    f = np.append(0, np.geomspace(1e-3, 300, 3000))
    table = tmd.Spectrum(frequency=f, density=GROUND.psd(None, f).ravel())
    exact, integrated = (
        tmd.response(system, load, ["disp_x_top", "acc_x_top", "stroke_*"]) for load in (GROUND, table)
    )
    assert integrated.rms == pytest.approx(exact.rms, rel=2e-5)


@given(st.floats(0.05, 20), st.floats(1e-4, 0.9))
def test_an_oscillator_under_white_noise_has_the_textbook_response(frequency, damping):
    found = tmd.response(tmd.sdof(mass=7, frequency=frequency, damping=damping), tmd.WhiteNoise(3), "disp_x_top")
    assert found.rms["disp_x_top"] ** 2 == pytest.approx(3 / (8 * damping * (2 * np.pi * frequency) ** 3))
    assert found.upcrossing["disp_x_top"] == pytest.approx(frequency)
    root = np.sqrt(2 * np.log(600 * frequency))
    assert found.peak_factor["disp_x_top"] == pytest.approx(root + 0.5772 / root)


def test_a_bare_state_space_serves_as_the_system():
    plant = tmd.System(frame()).ss("ground_x", "drift_x_*")
    assert tmd.response(plant, GROUND).rms == pytest.approx(tmd.response(frame(), GROUND, "drift_x_*").rms)
    with pytest.raises(tmd.ModelError, match="needs the structure"):
        tmd.response(plant, shipped("coupled-tower")[1])


@pytest.mark.parametrize(("name", "printed"), [("plain", [2.08, 0.055]), ("4a", [0.460, 0.012])])
def test_the_variance_by_mode_is_ricciardellis_table_2(name, printed):
    inputs = WIND[f"ex1_table2_{name}_inferred"]
    result = tmd.response(wind.system(inputs), wind.load(inputs))
    shares = result.by_mode("disp_x_top")
    np.testing.assert_allclose(1e4 * shares.resonant, printed, rtol=0.04, atol=0.002)
    assert shares.variance.sum() + shares.cross == pytest.approx(result.rms["disp_x_top"] ** 2)


def test_the_spectrum_of_an_output_integrates_to_its_variance():
    result = tmd.response(*shipped("coupled-tower"))
    f = np.append(0, result.frequency)
    assert np.trapezoid(result.psd("disp_y_corner", f), f) == pytest.approx(result.rms["disp_y_corner"] ** 2, rel=0.01)


def test_buffeting_above_the_onset_has_no_stationary_response():
    tower, storm = shipped("ricciardelli-galloping")
    with pytest.raises(tmd.UnstableError, match=r"at 31 m/s the mode at 0.200 Hz .* Galloping starts at 26.2 m/s"):
        tmd.response(tower, replace(storm, wind=storm.wind.at_speed(31)))
    swept = tmd.sweep(tower, storm, [20, 31])
    assert swept.rms["disp_y_top"].tolist() == [tmd.response(tower, storm).rms["disp_y_top"], np.inf]
    assert "Unstable at 1 of the speeds" in swept.warnings[-1]


def test_in_a_sweep_the_gusts_scale_with_the_speed():
    tower, storm = shipped("ricciardelli-buffeting")
    faster = replace(storm, wind=storm.wind.at_speed(45), u=replace(storm.u, sigma=4.5))
    assert tmd.sweep(tower, storm, [45]).rms["acc_x_top"][0] == pytest.approx(
        tmd.response(tower, faster).rms["acc_x_top"]
    )


def test_an_undamped_structure_has_no_stationary_response():
    with pytest.raises(tmd.UnstableError, match="has no damping"):
        tmd.response(frame(damping=0), GROUND)


def test_truncation_is_reported_and_white_noise_names_it():
    tower, _ = shipped("ricciardelli-buffeting")
    assert tower.missing_mass() == pytest.approx(1 - 0.6131, abs=1e-4)
    assert "miss 38.7 % of the mass" in tmd.response(tower, GROUND, "acc_x_top").warnings[0]
    with pytest.raises(tmd.ModelError, match=r"truncated.*band-limited"):
        tmd.response(tower, tmd.WhiteNoise(1), "acc_x_top")
    assert not tmd.response(frame(), tmd.WhiteNoise(1), "acc_x_*").warnings


def test_the_frequency_response_is_python_controls():
    tower, storm = shipped("coupled-tower")
    system, f = tmd.System(tower), np.array([0.3, 0.1, 0.22])
    found = tmd.frf(system, f, inputs=["force_x_top", "force_t_h50"], outputs="acc_*_top", wind=storm.wind)
    expected = system.ss(found.input_labels, found.output_labels, wind=storm.wind)(2j * np.pi * f)
    np.testing.assert_allclose(found.frdata, expected, rtol=1e-7, atol=1e-12 * np.abs(expected).max())
    np.testing.assert_allclose(found.omega, 2 * np.pi * f)


def test_a_narrow_window_is_found_in_a_wide_search():
    inputs = WIND["window_galloping"]
    modes = [mode | {"zeta": 0.002087} for mode in inputs["structure"]["modes"]]
    system, air = wind.system(inputs, modes=modes), wind.wind(inputs)
    ((start, end),) = tmd.stability(system, air, max_speed=200).unstable
    assert end - start < 0.5
    speeds = start - 0.01, start + 0.01, end - 0.01, end + 0.01
    assert [tmd.modes(system, air.at_speed(speed)).damping.min() < 0 for speed in speeds] == [False, True, True, False]


@given(st.integers(0, 10**6))
def test_the_windows_agree_with_a_scan_of_the_poles(seed):
    random = np.random.default_rng(seed)
    tower, storm = shipped("coupled-tower")
    tuning = {"frequency": random.uniform(0.15, 0.3), "damping": random.uniform(0.003, 0.1)}
    system = tmd.System(
        tower, [tmd.TMD(mass=random.uniform(1e3, 1e5), direction="y", offset=random.uniform(-10, 10, 2), **tuning)]
    )
    windows = tmd.stability(system, storm.wind, max_speed=250).unstable
    for speed in random.uniform(0, 250, 25):
        assert (tmd.modes(system, storm.wind.at_speed(speed)).damping.min() < 0) == any(
            a < speed < b for a, b in windows
        )


def test_no_damper_moves_the_divergence_speed():
    twist = tmd.Mode(frequency=0.5, damping=0.01, t=tmd.Sine(1))
    bare = tmd.line_structure(height=100, mass=1e4, inertia=5e5, modes=[twist], section=tmd.Section(20, dcm=-1))
    air, damper = (
        tmd.Wind(exponent=0),
        tmd.TMD(mass=1e4, frequency=0.5, damping=0.1, at=50, direction="y", offset=(5, 0)),
    )
    alone, damped = (tmd.stability(system, air) for system in (bare, tmd.System(bare, [damper])))
    assert alone.kind == damped.kind == "divergence"
    assert [alone.speed, damped.speed] == pytest.approx([np.sqrt(2 * 5e5 * np.pi**2 / (1.25 * 400))] * 2, rel=1e-8)


def test_a_modes_damping_falls_in_a_straight_line_to_the_onset():
    found = tmd.stability(shipped("ricciardelli-galloping")[0], GALLOPING_WIND)
    assert found.kind == "galloping"
    np.testing.assert_allclose(found.damping[:, 0], 0.008 * (1 - found.speeds / 26.248), atol=2e-6)


def test_stability_warns_where_it_cannot_be_trusted():
    tower, storm = shipped("ricciardelli-buffeting")
    assert "No mode moves across the wind" in tmd.stability(tower, storm.wind).warnings[0]
    mode = tmd.Mode(frequency=1, damping=0.002, y=tmd.Cantilever(1))
    light = tmd.line_structure(height=30, mass=500, modes=[mode], section=tmd.Section(2, cd=2, dcl=-4))
    assert "vortex resonance" in tmd.stability(light, GALLOPING_WIND).warnings[0]
