"""What happens before a record's first sample and after its last."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import tmdctl as tmd

from support import frame

GUSTS = tmd.Turbulence(spectrum="von_karman", sigma=4.5, length=150, decay=10)
LATERAL = tmd.Turbulence(spectrum="von_karman", sigma=3.4, length=40, decay=6.5)
WIND = tmd.Wind(25, exponent=0.22)


def slow_tower():
    tower = tmd.sdof(mass=2e7, frequency=0.18, damping=0.01)
    return tmd.System(tower, tmd.rules.den_hartog(tower, mass_ratio=0.01))


def test_a_peak_after_the_records_end_counts():
    assert tmd.Peak("stroke_*", tmd.read_record("el-centro-1940"))(slow_tower()) == pytest.approx(1.51, rel=0.01)


@given(st.floats(0.2, 3), st.floats(0.005, 0.1), st.integers(20, 200), st.integers(0, 99))
@example(2.54, 0.0666, 90, 19)  # a peak in the step just after the last sample
def test_a_record_peaks_as_it_does_with_zeros_after_it(frequency, mu, count, seed):
    host = tmd.sdof(mass=1, frequency=frequency, damping=0.01)
    system = tmd.System(host, tmd.rules.sadek(host, mass_ratio=mu, exact=seed % 2 == 0))
    values = np.random.default_rng(seed).normal(size=count)
    padded = tmd.Record(dt=0.02, values=np.append(values, np.zeros(int(2000 / frequency))), tail=False)
    assert tmd.simulate(system, tmd.Record(dt=0.02, values=values)).peak == pytest.approx(
        tmd.simulate(system, padded).peak, rel=0.006
    )


def test_peaks_that_keep_to_the_record_warn_of_what_follows():
    quake = tmd.read_record("el-centro-1940")
    for load, substeps, cure in (quake, 1, "substeps"), (quake.on("force_x_top"), None, "force record"):
        verdict = (tmd.Peak("stroke_*", load, substeps=substeps) <= 1)(slow_tower())
        assert any("times as high" in note and cure in note for note in verdict.warnings)
    cut = tmd.simulate(slow_tower(), replace(quake, tail=False))
    assert (cut.peak["stroke_x_tmd1"], cut.warnings) == (pytest.approx(0.92, rel=0.01), ())
    assert "After the end" in tmd.study([quake], periods=[5.5], dampings=0.01, mass_ratios=0.01, substeps=1).warnings[0]


def test_a_beat_that_outlasts_the_tail_is_warned_of():
    host = tmd.sdof(mass=1, frequency=1, damping=0)
    system = tmd.System(host, [tmd.TMD(mass=1e-5, frequency=1, damping=0)])
    assert "may peak higher" in tmd.simulate(system, tmd.Record(dt=0.1, values=[0, 1, 0]), "stroke_*").warnings[0]


@pytest.mark.parametrize("phase", [0, 1, 2])
def test_a_steady_record_has_a_static_mean_and_no_step(phase):
    time, tower = np.arange(0, 597, 0.1), tmd.sdof(mass=1e7, frequency=0.2, damping=0.01)
    force = tmd.Record(dt=0.1, values=2e6 + 2e5 * np.sin(0.2 * np.pi * time + phase), input="force_x_top")
    assert any("steady=True" in note for note in tmd.simulate(tower, force).warnings)
    found, stiffness = tmd.simulate(tower, replace(force, steady=True)), 1e7 * (0.4 * np.pi) ** 2
    assert found.peak["acc_x_top"] == pytest.approx(0.02 / 3, rel=0.03)
    assert found.peak["disp_x_top"] == pytest.approx((2e6 + 2e5 / 0.75) / stiffness, rel=0.002)
    assert found.mean["disp_x_top"] == pytest.approx(2e6 / stiffness, rel=0.002)
    assert found.rms["disp_x_top"] == pytest.approx(2e5 / 0.75 / stiffness / np.sqrt(2), rel=0.01)
    assert not found.warnings


def test_the_mean_wind_counts_once_in_a_sum():
    tower = tmd.load("coupled-tower").system
    along, across = tmd.Buffeting(WIND, u=GUSTS), tmd.Buffeting(WIND, v=LATERAL)
    assert tmd.response(tower, along + across, "disp_x_top").mean["disp_x_top"] == pytest.approx(0.326, rel=0.005)
    samples = along.sample(duration=60, dt=0.1, seed=1) + across.sample(duration=60, dt=0.1, seed=2)
    assert tmd.simulate(tower, samples).mean["disp_x_top"] == pytest.approx(0.326, rel=0.005)


def test_the_peak_under_wind_samples_counts_the_mean_wind():
    samples = [tmd.Buffeting(WIND, u=GUSTS).sample(duration=600, dt=0.1, seed=seed) for seed in range(10)]
    assert tmd.Peak("disp_x_top", samples)(tmd.load("coupled-tower").system) == pytest.approx(0.667, rel=0.07)


def test_samples_that_act_together_are_not_one_signal_or_warn():
    def sample(input, frequency=2.5):
        return tmd.KanaiTajimi(frequency=frequency, damping=0.6, rms=1, input=input).sample(duration=60, dt=0.01)

    assert abs(np.corrcoef(sample("ground_x").values, sample("ground_y").values)[0, 1]) < 0.2
    assert "one signal" in tmd.simulate(frame(3), sample("force_x_1") + sample("force_x_2", 0.5)).warnings[0]


def test_a_sample_too_coarse_for_the_first_mode_warns():
    sample = tmd.WhiteNoise(1).sample(duration=60, dt=0.2)
    assert "too long" in tmd.simulate(frame(), sample).warnings[0]


def test_how_a_record_starts_and_ends_is_saved(tmp_path):
    loads = {"a": tmd.WhiteNoise(1).sample(duration=1, dt=0.1), "b": tmd.Record(dt=1, values=[1, 2], steady=True)}
    tmd.save(tmd.Case(frame(), loads=loads), tmp_path / "m.toml")
    read = tmd.load(tmp_path / "m.toml").loads
    assert (read["a"].tail, read["b"].steady) == (False, True)


@pytest.mark.parametrize("load", [tmd.WhiteNoise(1), tmd.Record(dt=1, values=[0, 1])])
def test_a_load_that_doubles_forty_times_is_refused(load):
    def doubled(load, times):
        return doubled(load + load, times - 1) if times else load

    with pytest.raises(tmd.ModelError, match="parts of a load"):
        doubled(load, 40)


def test_a_short_steady_record_is_in_its_steady_state_even_at_resonance(tmp_path):
    time, tower = np.arange(0, 30.01, 0.05), tmd.sdof(mass=1e6, frequency=0.2, damping=0.005)
    np.savetxt(tmp_path / "force.txt", np.column_stack([time, 10 * np.sin(0.4 * np.pi * time)]))
    force = tmd.read_record(tmp_path / "force.txt", unit="kN", input="force_x_top", steady=True)
    assert tmd.Peak("disp_x_top", force)(tower) == pytest.approx(1e4 / (0.01 * 1e6 * (0.4 * np.pi) ** 2), rel=0.005)


def test_a_sample_of_wind_keeps_its_loads_warnings_and_is_refused_in_lock_in():
    tower = tmd.load("coupled-tower").system
    notes = tmd.simulate(tower, tmd.Buffeting(WIND, v=LATERAL).sample(duration=60, dt=1), "acc_y_top").warnings
    assert [any(word in note for note in notes) for word in ("wake", "build up", "too long")] == [True] * 3
    chimney = tmd.tube(height=60, diameter=2, wall=0.01, modulus=210e9, density=7850, damping=0.002, modes=1)
    lift = tmd.VortexShedding(tmd.Wind(5, exponent=0.15), strouhal=0.2, lift=0.2, bandwidth=0.3, turbulence=0.1)
    with pytest.raises(tmd.ModelError, match="locks in"):
        tmd.simulate(chimney, lift.sample(duration=600, dt=0.05))


def test_a_steady_sine_is_in_its_steady_state_with_links_and_beside_a_longer_record():
    host, omega = tmd.sdof(mass=1e5, frequency=1, damping=0.005), 2 * np.pi * 0.95
    sine = tmd.Record(dt=0.01, values=1e3 * np.sin(omega * 0.01 * np.arange(2001)), input="force_x_top", steady=True)
    damper = tmd.TMD(mass=1e3, frequency=0.99, damping=0.06)
    link = damper.stiffness + 1j * omega * damper.dashpot
    own = 1e5 * ((2 * np.pi) ** 2 + 0.01j * 2 * np.pi * omega - omega**2)
    amplitude = abs(np.linalg.solve([[own + link, -link], [-link, link - 1e3 * omega**2]], [1e3, 0])[0])
    stopped = tmd.System(host, [replace(damper, links=[tmd.Stop(gap=100, stiffness=1e6)])])
    assert tmd.Rms("disp_x_top", sine)(stopped) == pytest.approx(amplitude / np.sqrt(2), rel=2e-3)

    resonant = replace(sine, values=1e3 * np.sin(2 * np.pi * sine.time))
    peak = tmd.Peak("disp_x_top", resonant + tmd.Record(dt=0.01, values=np.zeros(6000)))(host)
    assert peak == pytest.approx(1e3 / (1e5 * (2 * np.pi) ** 2) / 0.01, rel=2e-3)
