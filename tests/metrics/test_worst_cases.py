"""A worst case is the worst: no dense scan finds more."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import tmdctl as tmd

from support import GROUND, examples, frame


def test_the_worst_detuning_is_found_on_a_mode_that_the_damper_does_not_reach():
    modes = [tmd.Mode(frequency=f, damping=0.003, x=tmd.Sine(n)) for n, f in ((1, 2.2), (2, 4.05))]
    deck = tmd.line_structure(height=40, mass=1500, modes=modes)
    system = tmd.System(deck, tmd.rules.den_hartog(deck, mass_ratio=0.02, at="h50"))
    lines = tmd.Spectrum(frequency=[1.99, 2, 2.01, 3.99, 4, 4.01], density=[0, 1e6, 0, 0, 3e4, 0], input="force_x_h30")
    assert tmd.Rms("acc_x_h30", lines, detuning=0.05)(system) == pytest.approx(0.0849, rel=0.005)


def test_the_worst_detuning_is_found_where_a_closed_loop_pole_nearly_loses_its_damping():
    building = frame(5, damping=0.01)
    passive = tmd.System(building, tmd.rules.den_hartog(building, mass_ratio=0.02))
    weights = {"acc_x_*": 1, "command_x_tmd1": 1e-13}
    controller = tmd.active.lqg(passive, GROUND, weights=weights, sensors={"acc_x_top": 1e-5}, lag=0.01)
    hybrid = tmd.System(building, passive.dampers, controller)
    scan = max(tmd.Rms("acc_x_*", GROUND)(hybrid.detuned(factor)) for factor in np.linspace(1.05, 1.065, 31))
    assert tmd.Rms("acc_x_*", GROUND, detuning=0.1)(hybrid) >= 0.999 * scan


def narrow_load(random, f):
    near = f * random.uniform(0.94, 1.06)
    kind = random.integers(3)
    if kind == 0:
        width = random.uniform(0.001, 0.02)
        return tmd.Spectrum(frequency=near * (1 + width * np.array([-1, 0, 1])), density=[0, 1, 0])
    if kind == 1:
        return tmd.KanaiTajimi(frequency=near, damping=random.uniform(0.002, 0.05), rms=1)
    return tmd.Record(dt=0.05 / f, values=np.sin(0.1 * np.pi * near / f * np.arange(1500)), tail=False)


@examples(8)
@given(st.integers(0, 10**6))
@example(3925)  # a hill just inside the end of the range
@example(1323)  # and one between two level samples there
@example(2375)  # two hills, between which a light damper's mode and the structure's veer
def test_no_detuning_of_a_dense_scan_is_worse_than_the_worst(seed):
    random = np.random.default_rng(seed)
    building = frame(2, damping=random.uniform(0.002, 0.02))
    tuning = building.frequency[0] * random.uniform(0.95, 1.05)
    damper = tmd.TMD(mass=10 ** random.uniform(1, 4), frequency=tuning, damping=10 ** random.uniform(-2.5, -1))
    system, load = tmd.System(building, [damper]), narrow_load(random, random.choice(building.frequency))
    output = str(random.choice(["acc_x_*", "stroke_*", "drift_x_2"]))
    scan = max(tmd.Rms(output, load)(system.detuned(factor)) for factor in np.linspace(0.95, 1.05, 101))
    assert tmd.Rms(output, load, detuning=0.05)(system) >= 0.997 * scan
