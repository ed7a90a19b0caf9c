import itertools

import numpy as np
import pytest

import tmdctl as tmd

from support import GALLOPING_WIND, GROUND, frame, oscillator, shipped

ROOF = tmd.Rms("disp_x_top", GROUND)
GALLOPER = shipped("ricciardelli-galloping")[0]


@pytest.mark.parametrize(("count", "ratio"), [(1, 0.53728), (4, 0.51584)])
def test_roof_dampers_on_ten_storeys_reach_the_known_optima(count, ratio):
    goal = tmd.Rms("disp_x_top", tmd.WhiteNoise(1))
    found = tmd.optimize(frame(), goal, total_mass=108e3, count=count).value / goal(frame())
    assert 0.999 * ratio < found < ratio + 5e-6


def test_three_dampers_anywhere_on_eight_storeys():
    building, goal = (
        tmd.shear_building(mass=[5e6] * 8, stiffness=[4.158e8] * 8, damping=0.01),
        tmd.Rms("acc_x_top", GROUND),
    )
    design = tmd.optimize(building, goal, total_mass=1.2e6, count=3, at="any")
    assert (goal(building), design.value) == pytest.approx((0.7672, 0.40721), rel=1e-4)
    assert sorted(damper.at for damper in design.dampers) == [3, 8, 8]


def test_the_lightest_damper_under_a_stroke_limit():
    design = tmd.optimize(frame(), tmd.TotalMass(), limits=[ROOF <= 0.012, tmd.Rms("stroke_*", GROUND) <= 0.025])
    assert design.feasible
    assert design.value == pytest.approx(141.4e3, rel=1e-3)
    assert "Binding" in design.message


def test_the_galloping_optimum_is_fragile_and_a_detuned_design_is_not():
    nominal = tmd.optimize(GALLOPER, tmd.CriticalSpeed(GALLOPING_WIND), total_mass=85050)
    assert nominal.value >= 153
    assert (nominal.dampers[0].frequency / 0.2, nominal.dampers[0].damping) == pytest.approx((0.9970, 0.0386), abs=1e-4)
    assert nominal.goal(nominal.system.detuned(0.95)) == pytest.approx(53, abs=0.6)
    design = tmd.optimize(
        GALLOPER, tmd.TotalMass(), limits=[tmd.CriticalSpeed(GALLOPING_WIND, detuning=0.05) >= 60], count=[1, 2]
    )
    assert design.by_count[1].value == pytest.approx(68.9e3, rel=1e-3)
    assert len(design.dampers) == 2
    assert 0 <= design.checks[0].margin < 1e-3


@pytest.mark.parametrize(("count", "ratio"), [(1, 0.70453), (5, 0.6829), (11, 0.67895), (21, 0.67759)])
def test_a_bank_with_a_common_spring_matches_or_beats_jangids(count, ratio):
    host, goal = oscillator(0.02), tmd.H2("disp_x_top")
    design = tmd.optimize(host, goal, total_mass=0.01, count=count, tie="common_spring")
    assert design.value / goal(host) < ratio + 1e-5
    assert np.ptp([[d.stiffness, d.dashpot] for d in design.dampers], axis=0).max() < 1e-15


@pytest.mark.parametrize("seed", range(3))
def test_never_worse_than_a_rule_than_fewer_dampers_or_than_trying_every_floor(seed):
    random = np.random.default_rng(seed)
    building = tmd.shear_building(
        mass=1e5 * random.uniform(0.5, 2, 5), stiffness=3e7 * random.uniform(0.4, 2, 5), damping=0.01
    )
    goal, mass = tmd.Rms(("acc_x_top", "drift_x_*", "acc_x_*")[seed % 3], GROUND), 0.03 * building.mass
    design = tmd.optimize(building, goal, total_mass=mass, count=[1, 2], at="any")
    one, two = (design.by_count[count].value for count in (1, 2))
    rules = tmd.compare_rules(building, goal, mass=mass)
    assert one <= min(value for name, value in rules.values.items() if len(rules.dampers[name]) == 1) * (1 + 1e-6)
    assert two <= min(one, rules.values["clark, 2 modes"]) * (1 + 1e-6)
    for floors in itertools.combinations(range(1, 6), 2):
        assert two <= tmd.optimize(building, goal, total_mass=mass, count=2, at=floors).value * 1.001
    assert one <= min(tmd.optimize(building, goal, total_mass=mass, at=floor).value for floor in range(1, 6)) * 1.001


def test_the_fewest_dampers_within_one_percent_are_chosen():
    # Least norms with equal masses, after Zuo and Nayfeh: 1.9788, 1.9264, 1.9049 and 1.8851.
    goal = tmd.H2("disp_x_top", "force_x_top")
    design = tmd.optimize(oscillator(0.01), goal, total_mass=0.05, count=[1, 2, 3, 4], tie="equal_mass")
    assert (len(design.dampers), list(design.by_count)) == (3, [1, 2, 3, 4])


def test_along_a_span_a_damper_finds_the_antinode():
    mode = tmd.Mode(frequency=1, damping=0.005, y=lambda z: z * (100 - z) ** 2)
    span = tmd.line_structure(height=100, mass=1e3, modes=[mode])
    design = tmd.optimize(span, tmd.H2("disp_y_h50", "force_mode_1"), total_mass=500, at="any")
    assert design.dampers[0].at == pytest.approx(100 / 3, abs=0.05)


def test_against_twist_a_damper_moves_out_to_its_bound():
    shaft = tmd.line_structure(
        height=50, mass=1e4, inertia=1e6, modes=[tmd.Mode(frequency=1, damping=0.01, t=tmd.Power(1))]
    )
    design = tmd.optimize(
        shaft, tmd.H2("disp_t_top", "force_t_top"), total_mass=3e3, direction="y", bounds={"dx": (-4, 9)}
    )
    assert design.dampers[0].offset == (9, 0)
    assert "dx of tmd1 ends on its upper bound" in design.message


def test_each_damper_takes_the_direction_that_needs_it():
    mast = tmd.beam(height=60, mass=800, rigidity=2e10, damping=0.003, modes=1)
    goal = tmd.H2(["disp_x_top", "disp_y_top"], ["force_x_top", "force_y_top"])
    assert [damper.direction for damper in tmd.optimize(mast, goal, total_mass=400, count=2).dampers] == ["x", "y"]
    (both,) = tmd.optimize(mast, goal, total_mass=400, direction="xy").dampers
    assert both.frequency == pytest.approx([tmd.rules.warburton(mast, mass=400)[0].frequency] * 2, rel=1e-3)


def test_a_two_way_damper_serves_any_wind_on_a_round_mast_and_says_so_where_it_does_not():
    goal = tmd.H2("disp_y_top", "force_y_top")
    mast = tmd.beam(height=60, mass=800, rigidity=2e10, damping=0.003, modes=1)
    (damper,) = tmd.optimize(mast, goal, total_mass=400, direction="xy").dampers
    assert (np.ptp(damper.frequency), np.ptp(damper.damping)) == (0, 0)
    unlike = tmd.optimize(shipped("multi-hazard-tower")[0], goal, total_mass=1e5, direction="xy")
    assert "depends on tmd1 along x" in unlike.warnings[0]


def test_bounds_hold_and_installed_dampers_stay():
    installed = tmd.TMD(mass=2e4, frequency=3, damping=0.1, at=4)
    bounds = {"mass": (3e4, 4e4), "frequency": (0.9, 1.0), "damping": (0.08, 0.2)}
    design = tmd.optimize(tmd.System(frame(), [installed]), ROOF, total_mass=1e5, count=3, bounds=bounds)
    assert design.system.dampers == (installed, *design.dampers)
    assert design.feasible
    assert sum(damper.mass for damper in design.dampers) == pytest.approx(1e5)
    for damper, (key, (low, high)) in itertools.product(design.dampers, bounds.items()):
        assert low <= getattr(damper, key) <= high


def test_when_nothing_passes_the_nearest_design_says_what_binds():
    design = tmd.optimize(frame(), ROOF, total_mass=1e4, limits=[(ROOF <= 0.012).named("sway")])
    assert not design.feasible
    assert design.value == pytest.approx(tmd.optimize(frame(), ROOF, total_mass=1e4).value, rel=1e-4)
    assert f"sway fails by {100 * (design.value / 0.012 - 1):.3g} %" in design.message


def test_a_structure_that_passes_needs_no_damper():
    design = tmd.optimize(frame(), tmd.TotalMass(), limits=[ROOF <= 1, tmd.Rms("stroke_*", GROUND) <= 1])
    assert (design.dampers, design.value, design.feasible) == ((), 0, True)


def test_the_search_starts_from_a_tower_that_gallops_and_from_an_undamped_frame():
    storm = tmd.Buffeting(GALLOPING_WIND.at_speed(120), v=tmd.Turbulence(sigma=10, spectrum="davenport", decay=7))
    design = tmd.optimize(GALLOPER, tmd.Rms("acc_y_top", storm), total_mass=85050)
    assert tmd.stability(design.system, GALLOPING_WIND).speed > 120
    undamped = tmd.optimize(frame(damping=0), ROOF, total_mass=1e5, at=[7, 10])  # floor 7 is a node
    assert undamped.dampers[0].at == 10


def test_the_best_modal_damping_is_sadeks_double_pole():
    host = oscillator(0.02)
    design, exact = (
        tmd.optimize(host, tmd.ModalDamping(), total_mass=0.05),
        tmd.rules.sadek(host, mass=0.05, exact=True),
    )
    assert design.value == pytest.approx(design.goal(tmd.System(host, exact)), rel=1e-3)


def test_two_modes_get_a_damper_each_as_a_goal_and_as_a_limit():
    building, damping = frame(5), tmd.ModalDamping(modes=2)
    by_hand = [d for mode in (1, 2) for d in tmd.rules.sadek(building, mass=9e3, mode=mode, exact=True)]
    reached = damping(tmd.System(building, by_hand))
    assert tmd.optimize(building, damping, total_mass=18e3, count=2).value > reached
    assert tmd.optimize(building, tmd.TotalMass(), limits=[damping >= reached], count=2).value < 18e3


def test_free_masses_do_no_worse_than_equal_ones():
    free, tied = (
        tmd.optimize(frame(5), tmd.HInf("disp_x_top"), total_mass=18e3, count=4, tie=t) for t in (None, "equal_mass")
    )
    assert free.value <= tied.value


def test_a_users_function_is_a_goal():
    design = tmd.optimize(frame(), lambda system: tmd.response(system, GROUND).rms["disp_x_top"], total_mass=1e5)
    assert design.value == pytest.approx(tmd.optimize(frame(), ROOF, total_mass=1e5).value, rel=1e-5)


def test_the_same_seed_gives_the_same_design():
    goal = tmd.Peak("disp_x_top", tmd.read_record("el-centro-1940").trimmed(end=8), substeps=1)
    assert len({tmd.optimize(frame(3), goal, total_mass=2e4, seed=3).dampers for _ in range(2)}) == 1


def test_ctrl_c_keeps_the_best_so_far():
    calls = itertools.count()

    def interrupt(message):
        if next(calls) == 12:
            raise KeyboardInterrupt

    design = tmd.optimize(frame(), ROOF, total_mass=1e5, count=3, at="any", progress=interrupt)
    assert design.interrupted
    assert design.value == ROOF(design.system) < 0.6 * ROOF(frame())


def test_trade_offs_follow_warburtons_norm_and_meet_each_stroke():
    mu, goal = np.array([0.01, 0.04]), tmd.H2("disp_x_top", "force_x_top")
    np.testing.assert_allclose(
        tmd.trade_off(oscillator(), goal, mu).values ** 2, np.sqrt((1 + 0.75 * mu) / (mu * (1 + mu)))
    )
    stroke = tmd.Rms("stroke_*", GROUND)
    found = tmd.trade_off(frame(), ROOF, [0.02, 0.03], against=stroke, total_mass=1e5)
    assert [stroke(design.system) for design in found.designs] == pytest.approx([0.02, 0.03], rel=1e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "total_mass is missing"),
        ({"total_mass": 1e5, "at": [3, 12]}, r"at\[2\] is 12"),
        ({"total_mass": 1e5, "limits": [ROOF]}, "Compare a metric with its limit"),
        ({"total_mass": 1e5, "bounds": {"mass": (0, 1e4)}}, "bounds.mass"),
        ({"total_mass": 1e5, "direction": "y"}, "No mode moves"),
        ({"total_mass": 1e5, "limits": [tmd.Rms("strok_*", GROUND) <= 1]}, "matches no output"),
    ],
)
def test_a_flawed_request_is_refused(options, message):
    with pytest.raises(tmd.ModelError, match=message):
        tmd.optimize(frame(), ROOF, **options)


def test_a_column_s_share_is_refused_for_another_device():
    with pytest.raises(tmd.ModelError, match="horizontal_share belongs with"):
        tmd.optimize(frame(2), tmd.Rms("disp_x_top", GROUND), total_mass=1e4, horizontal_share=0.7)
