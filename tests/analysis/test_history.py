import tracemalloc

import numpy as np
import pytest

import tmdctl as tmd

from support import GROUND, frame, oscillator, shared, shipped

EL_CENTRO = tmd.read_record("el-centro-1940")
SYSTEM = tmd.System(frame(), tmd.rules.sadek(frame(), mass=1e5))


def test_a_sudden_force_swings_an_undamped_oscillator_to_twice_its_static_deflection():
    found = tmd.simulate(oscillator(), tmd.Record(dt=0.9, values=np.ones(8), input="force_x_top"), "disp_x_top")
    np.testing.assert_allclose(found["disp_x_top"], 1 - np.cos(found.time), atol=1e-12)
    assert found.peak["disp_x_top"] == pytest.approx(2, rel=5e-4)


@pytest.mark.parametrize(("dt", "count"), [(1, 300), (2, 40), (600, 2)])
def test_a_peak_is_found_though_the_samples_alias_the_mode(dt, count):
    push = tmd.Record(dt=dt, values=np.full(count, (2 * np.pi) ** 2), input="force_x_top")
    found = tmd.simulate(tmd.sdof(mass=1, frequency=1, damping=0.02), push, "disp_x_top")
    assert found.peak["disp_x_top"] == pytest.approx(1 + np.exp(-0.02 * np.pi), rel=5e-3)


def test_the_shipped_record_gives_chopras_spectral_displacements():
    for period, inches in ((0.5, 2.67), (1.0, 5.97), (2.0, 7.47)):
        found = tmd.simulate(tmd.sdof(mass=1, frequency=1 / period, damping=0.02), EL_CENTRO, substeps=1)
        assert found.peak["disp_x_top"] == pytest.approx(0.0254 * inches, rel=5e-3)


def test_a_stiff_oscillator_peaks_between_samples():
    record, stiff = (
        tmd.read_record(shared("records/elcentro_caltech.dat"), unit="g"),
        tmd.sdof(mass=1, frequency=10, damping=0.05),
    )
    between, at = (tmd.simulate(stiff, record, substeps=substeps).peak["disp_x_top"] for substeps in (None, 1))
    assert between / at == pytest.approx(1.024, abs=0.002)


def test_a_list_with_mixed_steps_and_lengths_gives_each_records_own_result():
    records = [EL_CENTRO, GROUND.sample(duration=3, dt=0.005), EL_CENTRO.trimmed(end=2.5)]
    found = tmd.simulate(SYSTEM, records)
    assert found.peak["acc_x_top"].tolist() == [tmd.simulate(SYSTEM, record).peak["acc_x_top"] for record in records]
    assert [len(history) for history in found["acc_x_3"]] == [1560, 601, 126]


def test_two_components_with_different_steps_superpose():
    tower, _ = shipped("coupled-tower")
    across = GROUND.sample(duration=31.18, dt=0.01).on("ground_y")
    both, x, y = (
        tmd.simulate(tower, load, "disp_x_corner")["disp_x_corner"] for load in (EL_CENTRO + across, EL_CENTRO, across)
    )
    np.testing.assert_allclose(both[::2], x + y[::2], atol=1e-10)


def test_statistics_are_those_of_the_ratios_of_the_peaks():
    records = [GROUND.sample(duration=8, dt=0.02, seed=seed) for seed in range(6)]
    found = tmd.record_statistics(SYSTEM, records)
    bare, damped = (tmd.simulate(system, records).peak for system in (frame(), SYSTEM))
    ratio = damped["acc_x_top"] / bare["acc_x_top"]
    summary = [table["acc_x_top"] for table in (found.mean, found.cov, found.worst, found.worse)]
    assert summary == pytest.approx([ratio.mean(), ratio.std(ddof=1) / ratio.mean(), ratio.max(), (ratio > 1).sum()])
    np.testing.assert_allclose(found.ratio["stroke_x_tmd1"], damped["stroke_x_tmd1"] / bare["disp_x_top"])


@pytest.mark.parametrize("given", [list, iter])
def test_mixed_records_keep_their_order_and_have_the_rms_of_a_sine(given):
    """On resonance a harmonic force settles at F / (c omega), and the start is a small part of a long record."""
    host, steps = tmd.sdof(mass=1.0, frequency=1.0, damping=0.5), [0.01, 0.005, 0.01, 0.004]
    records = [
        tmd.Record(dt=dt, values=force * np.sin(2 * np.pi * np.arange(0, 500, dt)), input="force_x_top")
        for force, dt in enumerate(steps, 1)
    ]
    expected = np.arange(1, 5) / (2 * np.pi) ** 2 / np.sqrt(2)
    assert tmd.simulate(host, given(records), "disp_x_top").rms["disp_x_top"] == pytest.approx(expected, rel=2e-3)


def test_memory_does_not_grow_with_the_number_of_records():
    def peak_memory(count):
        tracemalloc.start()
        tmd.simulate(SYSTEM, (EL_CENTRO.scaled(factor=2) for _ in range(count)), "disp_x_top", substeps=1)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    assert peak_memory(2000) < 1.5 * peak_memory(200)
