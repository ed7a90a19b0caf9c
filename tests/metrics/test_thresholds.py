"""A slight coupling changes no result by a step, and what a load leaves out is said."""

import json
import re
from dataclasses import replace

import control
import numpy as np
import pytest
import scipy.linalg

import tmdctl as tmd

from support import GROUND, frame

BOTH_WAYS = GROUND + replace(GROUND, input="ground_y")
GUSTS = tmd.Turbulence(spectrum="von_karman", sigma=3.7, length=150, decay=10)


def eccentric(e):
    m, J, kx, ky = 2e6, 3e8, 8e7, 1.6e8
    K = [[kx, 0, -e * kx], [0, ky, e * ky], [-e * kx, e * ky, 4e10 + e * e * (kx + ky)]]
    squares, shapes = scipy.linalg.eigh(K, np.diag([m, m, J]))
    x, y, t = shapes[:, None]
    return tmd.from_modes(frequency=squares**0.5 / (2 * np.pi), damping=0.01, x=x, y=y, t=t, mass=m, inertia=J)


def coupled(share, low=0.16, high=0.30, width=30):
    modes = [
        tmd.Mode(frequency=low, damping=0.01, y=tmd.Power(1.2), x=tmd.Power(1.2, tip=share)),
        tmd.Mode(frequency=high, damping=0.01, x=tmd.Power(1.2), y=tmd.Power(1.2, tip=-share)),
    ]
    return tmd.line_structure(height=180, mass=2.5e5, section=tmd.Section(width, cd=1.3, dcl=0), modes=modes)


def shedding(speed):
    return tmd.VortexShedding(tmd.Wind(speed, exponent=0.15), strouhal=0.2, lift=0.2, bandwidth=0.2, turbulence=0.1)


def run(command, case):
    tmd.save(case, "case.toml")
    return json.loads(command("run", "case.toml", "--json").out)


@pytest.mark.parametrize(("e", "most"), [(1e-6, 0.635), (0.5, 0.632)])
def test_a_two_way_damper_on_coupled_modes_gets_a_tuning_each_way(e, most):
    goal = tmd.Rms(["acc_x_top", "acc_y_top"], BOTH_WAYS)
    design = tmd.optimize(eccentric(e), goal, total_mass=4e4, direction="xy")
    assert design.value <= most
    assert design.dampers[0].frequency[1] / design.dampers[0].frequency[0] == pytest.approx(np.sqrt(2), rel=0.1)


def test_twin_modes_that_are_mixed_still_make_a_round_structure():
    design = tmd.optimize(coupled(0.7, 0.2, 0.20001), tmd.H2("disp_x_top"), total_mass=2e5, direction="xy")
    assert len(set(design.dampers[0].frequency)) == 1


@pytest.mark.parametrize("share", [1e-6, 0.12])
def test_a_slight_coupling_moves_no_limit_and_no_rule_to_another_mode(share):
    tower, storm = coupled(share), tmd.Buffeting(tmd.Wind(18.5, exponent=0.22), u=GUSTS)
    assert (tmd.Peak("acc_x_top", storm) <= "nbr6123_office")(tower).limit == pytest.approx(0.0612 * 0.30**-0.445)
    for offset in (0, 0), (0, 0.01):
        (damper,) = tmd.rules.den_hartog(tower, mass=1e4, direction="x", offset=offset)
        assert damper.frequency == pytest.approx(0.3, rel=0.01)
    assert tmd.rules.clark(tower, mass=1e4, modes=1, direction="x")[0].frequency == pytest.approx(0.3, rel=0.01)
    assert tmd.en1991_vortex(coupled(share, 0.3, 0.16), shedding(30)).frequency == pytest.approx(0.3)


def test_a_detuned_comfort_limit_follows_its_own_formula():
    peak = tmd.Peak("acc_x_top", tmd.Buffeting(tmd.Wind(18.5, exponent=0.22), u=GUSTS), detuning=0.1)
    limit = (peak <= "melbourne_palmer_5yr")(coupled(0)).limit
    assert limit == pytest.approx(tmd.comfort_limit("melbourne_palmer_5yr", 0.33))


def test_a_building_checked_across_the_wind_on_gusts_alone_is_told_of_its_wake():
    storm = tmd.Buffeting(tmd.Wind(26, exponent=0.22), u=GUSTS, v=GUSTS)
    for output, width, told in ("acc_y_top", 40, True), ("acc_x_top", 40, False), ("acc_y_top", 4, False):
        verdict = (tmd.Peak(output, storm) <= 0.3)(coupled(0, width=width))
        assert any("wake" in warning for warning in verdict.warnings) == told


def test_a_check_warns_of_a_rough_peak_factor_and_of_gusts_that_miss_a_mode():
    assert "cycles" in (tmd.Peak("disp_x_top", replace(GROUND, duration=5)) <= 1)(frame()).warnings[0]
    for band, cure in ({"max_frequency": 0.25}, "Raise"), ({"min_frequency": 0.28}, "Lower"):
        storm = tmd.Buffeting(tmd.Wind(26, exponent=0.22), u=GUSTS, **band)
        assert cure in (tmd.Rms("acc_x_top", storm) <= 1)(coupled(0)).warnings[0]


@pytest.mark.parametrize("named", [True, False])
def test_a_saved_vortex_check_covers_the_speeds_up_to_its_wind(command, named):
    mode = tmd.Mode(frequency=0.57, damping=0.002, y=tmd.Cantilever(1))
    stack = tmd.line_structure(height=60, mass=500, modes=[mode], section=tmd.Section(2))
    check = tmd.Peak("disp_y_top", shedding(25)) <= 0.2
    assert "25 m/s alone" in check(stack).warnings[0]
    found = run(command, tmd.Case(stack, loads={"v": shedding(25)} if named else {}, checks=[check]))
    assert found["checks"][0]["value"] == pytest.approx(0.917, rel=0.005)


def steel_stack(modes):
    return tmd.tube(height=80, diameter=2.5, wall=0.012, modulus=210e9, density=7850, damping=0.003, modes=modes)


def test_each_damper_is_sized_at_its_own_worst_speed():
    dampers = [
        tmd.TMD(mass=600, frequency=0.38, damping=0.11, direction="y"),
        tmd.TMD(mass=300, frequency=2.45, damping=0.08, direction="y", at=38),
    ]
    sized = tmd.sizing(tmd.System(steel_stack(2), dampers), shedding(35), speeds=(2, 35))
    assert (sized.stroke["tmd1"], sized.reaction["tmd1"]) == pytest.approx((0.0776, 272), rel=0.01)
    assert "may turn" in sized.warnings[0]


def test_the_schedule_has_the_stroke_of_the_check_both_ways_on_a_round_chimney(command):
    system = tmd.System(steel_stack(1), [tmd.TMD(mass=600, frequency=0.38, damping=0.11, direction="xy")])
    check = tmd.Peak("stroke_y*", shedding(8), speeds=(3, 8), detuning=0.05) <= 1
    found = run(command, tmd.Case(system, loads={"v": shedding(8)}, checks=[check], speeds={"v": (3, 8)}))
    strokes = [each["stroke"] for each in found["loads"]["v"]["sizing"].values()]
    assert strokes == pytest.approx([found["checks"][0]["value"]] * 2, rel=1e-3)


def test_a_design_says_when_a_two_way_damper_or_an_offset_would_help_much():
    limits = [tmd.Rms("acc_x_top", BOTH_WAYS) <= 0.5, tmd.Rms("acc_y_top", BOTH_WAYS) <= 0.65]
    message = tmd.optimize(eccentric(0), tmd.TotalMass(), limits=limits, count=2).message
    assert re.search(r"Two-way dampers .* to about [\d.]+ t\.", message)
    assert "would" not in tmd.optimize(eccentric(0), tmd.Rms("acc_x_top", GROUND), total_mass=4e4).message
    twist = tmd.H2("disp_t_top", "force_t_top")
    assert "Offsets of up to" in tmd.optimize(eccentric(0.5), twist, total_mass=4e4, direction="x").message


def test_the_verdict_counts_the_warnings(command):
    tmd.save(tmd.Case(frame(), checks=[tmd.Peak("disp_x_top", replace(GROUND, duration=5)) <= 1]), "case.toml")
    assert command("run", "case.toml").out.endswith("PASS: 1 check met. 1 warning.\n")


def test_a_frequency_response_serves_python_controls_plots():
    assert control.bode_plot(tmd.frf(frame(1), [0.5, 1, 2], outputs="disp_x_top")).lines.size


def test_the_wind_turns_on_a_chimney_whose_two_modes_differ():
    modes = [tmd.Mode(frequency=f, damping=0.003, **{way: tmd.Cantilever(1)}) for way, f in (("x", 0.6), ("y", 0.61))]
    stack = tmd.line_structure(height=60, mass=500, modes=modes, section=tmd.Section(2))
    system = tmd.System(stack, [tmd.TMD(mass=300, frequency=0.58, damping=0.12, direction="xy")])
    stroke = tmd.sizing(system, shedding(8), speeds=(3, 8)).stroke
    assert stroke["x_tmd1"] == pytest.approx(stroke["y_tmd1"], rel=0.1)


def test_the_schedule_counts_a_load_that_is_written_inside_a_check(command):
    system = tmd.System(frame(), tmd.rules.den_hartog(frame(), mass=1e5))
    check = tmd.Peak("stroke_*", GROUND, detuning=0.05) <= 1
    tmd.save(tmd.Case(system, loads={"small": tmd.WhiteNoise(1e-9)}, checks=[check]), "case.toml")
    assert command("run", "case.toml").out.count(f"{1e3 * check(system).value:.4g}") == 3
