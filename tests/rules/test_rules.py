import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tmdctl as tmd
from tmdctl import rules

from support import GROUND, examples, frame, oscillator, shipped

ALL = [
    rules.den_hartog,
    rules.warburton,
    rules.asami,
    rules.feng_mita,
    rules.sadek,
    rules.villaverde,
    rules.jangid,
    rules.clark,
]


@examples(8)
@given(st.floats(0.002, 0.5))
def test_the_closed_forms_are_the_optimisers_optima(mu):
    host, force = oscillator(), ("disp_x_top", "force_x_top")
    for (rule,), goal in (
        (rules.warburton(host, mass_ratio=mu), tmd.H2(*force)),
        (rules.warburton(host, mass_ratio=mu, load="ground"), tmd.H2("disp_x_top")),
        (rules.asami(host, mass_ratio=mu), tmd.HInf(*force)),
    ):
        (found,) = tmd.optimize(host, goal, total_mass=mu).dampers
        assert (found.frequency, found.damping) == pytest.approx((rule.frequency, rule.damping), rel=1e-4)


@pytest.mark.parametrize("rule", ALL)
def test_each_rule_damps_any_mode_at_any_place(rule):
    mast = tmd.beam(height=60, mass=800, rigidity=2e10, damping=0.003, modes=3)
    dampers = rule(mast, mass_ratio=0.02, mode=4, at=30)
    assert {(damper.at, damper.direction) for damper in dampers} == {(30, "y")}
    assert sum(damper.mass for damper in dampers) == pytest.approx(0.02 * mast.modal_mass(4, at=30, direction="y"))
    peak = tmd.HInf("acc_y_h50", "force_mode_4")
    assert peak(tmd.System(mast, dampers)) < peak(mast) / 5


@pytest.mark.parametrize(
    ("structure", "options"), [(frame(), {"mode": 2, "at": 3}), (shipped("coupled-tower")[0], {"mode": 3})]
)
def test_sadeks_exact_damper_makes_a_double_pole(structure, options):
    poles = tmd.modes(tmd.System(structure, rules.sadek(structure, mass_ratio=0.03, exact=True, **options))).poles
    assert np.abs(np.diff(poles) / poles[1:]).min() < 1e-4


def test_villaverdes_equations_are_near_the_exact_modes_for_a_light_appendage():
    host = oscillator(0.01)
    for damping in (0.02, 0.08):
        found = rules.villaverde_modes(host, tmd.TMD(mass=0.001, frequency=host.frequency[0], damping=damping))
        np.testing.assert_allclose(found.approximate_frequency, found.frequency, rtol=2e-3)
        np.testing.assert_allclose(np.sort(found.approximate_damping), np.sort(found.damping), rtol=0.03)


def test_jangids_bank_has_one_spring_and_one_dashpot():
    bank = rules.jangid(frame(), mass=5e4, count=7, distribution=3)
    assert np.ptp([[d.stiffness / bank[0].stiffness, d.dashpot / bank[0].dashpot] for d in bank]) < 1e-12


def test_clark_chooses_modes_by_their_share_of_the_response():
    building = frame(damping=0)
    narrow = tmd.Spectrum(frequency=[4.5, 5.5], density=[1, 1])
    (damper,) = rules.clark(building, mass=1e4, share=0.9, load=narrow, output="acc_x_top")
    assert damper.frequency == pytest.approx(building.frequency[2], rel=0.01)


def test_no_rule_beats_the_optimum_in_a_comparison():
    found = tmd.compare_rules(frame(), tmd.Rms("disp_x_top", GROUND), mass=1e5)
    single = {name: value for name, value in found.values.items() if len(found.dampers[name]) <= 1}
    assert min(single, key=single.get) == "optimum"
    assert len(found.values) == 13


def test_under_white_force_the_dashpot_takes_all_the_power_that_goes_in():
    host = oscillator()
    found = tmd.sizing(tmd.System(host, rules.warburton(host, mass=0.05)), tmd.WhiteNoise(2, input="force_x_top"))
    assert found.mean_power["tmd1"] == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "Give mass or mass_ratio"),
        ({"mass": 1, "mode": 2, "at": 7, "direction": "y"}, "does not move"),
        ({"mas": 1}, "Did you mean mass"),
    ],
)
def test_a_rule_says_what_it_lacks(options, message):
    with pytest.raises(tmd.ModelError, match=message):
        rules.den_hartog(frame(), **options)
