"""Harmonic loads and the loads of people, where they meet detuning, links, controllers and files."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tmdctl as tmd
from tmdctl.analysis.quick.crossings import EnvelopeGauge
from tmdctl.analysis.solver import Request
from tmdctl.analysis.swept.gauges import CrossingGauge
from tmdctl.loads.cases import cases_of
from tmdctl.model.system import assembly_of

from support import examples

M, F, ZETA = 1e4, 5.0, 0.01
FLOOR = tmd.from_modes(frequency=[F], damping=ZETA, modal_mass=M, y=[1], names=["mid"], vertical="y")
FAN = tmd.Harmonic(force=1e3, input="force_y_mid", frequencies=(3, 7))
TOWER = tmd.beam(height=30, mass=500, rigidity=1e9, damping=0.01)
CROWD, JOGGER = tmd.Crowd(density=0.5, width=3), tmd.Crossing(force=910, speed=3, frequencies=(1.7, 2.6))


def deck(mass=2500, **more):
    rigidity = {"y": 2.05e10, "x": 4.05e9}
    return tmd.span(lengths=[50], mass=mass, rigidity=rigidity, damping=0.004, modes=2, points={"mid": 25}, **more)


def accelerance(f, damper):
    s, w = 2j * np.pi * f, 2 * np.pi * F
    link = damper.stiffness + damper.dashpot * s
    return s**2 / (M * (s**2 + 2 * ZETA * w * s + w**2) + damper.mass * s**2 * link / (damper.mass * s**2 + link))


def warnings_of(metric, system):
    return " ".join((metric <= 1e9)(system).warnings)


@examples(25)
@given(mass=st.floats(5, 1000), tuning=st.floats(3, 7), damping=st.floats(0.002, 0.3), low=st.floats(2, 6))
def test_the_worst_frequency_is_that_of_a_fine_grid(mass, tuning, damping, low):
    damper = tmd.TMD(mass=mass, frequency=tuning, damping=damping)
    load = tmd.Harmonic(force=1, input="force_y_mid", frequencies=(low, low + 1.5))
    expected = np.abs(accelerance(np.linspace(low, low + 1.5, 50_001), damper)).max()
    assert tmd.Peak("acc_y_mid", load)(tmd.System(FLOOR, [damper])) == pytest.approx(expected, rel=3e-4)


def test_detuning_finds_the_resonance_with_one_frequency():
    load = tmd.Harmonic(force=1e3, input="force_y_mid", frequencies=5.17)
    assert tmd.Peak("acc_y_mid", load, detuning=0.05)(FLOOR) == pytest.approx(1e3 / (2 * ZETA * M), rel=1e-3)


def test_the_ground_drives_an_oscillator_by_its_transmissibility():
    load = tmd.Harmonic(acceleration=2, input="ground_x", frequencies=F)
    found = tmd.response(tmd.sdof(mass=M, frequency=F, damping=ZETA), load)
    assert found.peak["acc_x_top"] == pytest.approx(2 * np.hypot(1, 1 / (2 * ZETA)))


def test_harmonics_add_in_step_or_each_at_its_worst():
    against = tmd.Harmonic(force=250, input="force_y_mid", frequencies=(3, 7), harmonics={1: -1})
    apart = tmd.Harmonic(force=250, input="force_y_mid", frequencies=(4, 6))
    alone = tmd.Peak("acc_y_mid", FAN)(FLOOR)
    assert tmd.Peak("acc_y_mid", FAN + against)(FLOOR) == pytest.approx(0.75 * alone, rel=1e-5)
    assert tmd.Peak("acc_y_mid", FAN + apart)(FLOOR) == pytest.approx(1.25 * alone, rel=1e-5)


@pytest.mark.parametrize("kind", ["links", "controller"])
def test_a_steady_state_is_that_of_a_long_simulation(kind):
    links = [tmd.PowerLaw(coefficient=2e4, exponent=2)] if kind == "links" else []
    law = tmd.Controller({"inputs": "strokevel_y_tmd1", "outputs": "actuator_y_tmd1", "D": [[-1500]]}, period=0.002)
    system = tmd.System(FLOOR, [tmd.TMD(mass=300, frequency=4.85, damping=0.01, links=links)], None if links else law)
    found = tmd.response(system, FAN, "acc_y_mid")
    history = tmd.simulate(system, FAN.sample(frequency=found.frequency["acc_y_mid"], duration=30), "acc_y_mid")
    assert found.peak["acc_y_mid"] == pytest.approx(history.peak["acc_y_mid"], rel=0.01)


def test_the_people_s_mass_is_that_of_a_heavier_deck():
    dampers = [tmd.TMD(mass=900, frequency=1.8, damping=0.08)]
    _, loaded = tmd.Rms("acc_y_mid", CROWD).by_case(tmd.System(deck(), dampers)).values
    weightless = tmd.Rms("acc_y_mid", tmd.Crowd(density=0.5, width=3, person_mass=0))
    assert loaded == pytest.approx(weightless(tmd.System(deck(2500 + 105), dampers)), rel=1e-5)


def test_a_crowd_at_one_pace_is_an_ordinary_spectrum():
    swept = tmd.Rms("acc_y_mid", tmd.Crowd(density=0.5, width=3, person_mass=0, pace=1.9))(deck())
    assert swept == pytest.approx(tmd.response(deck(), CROWD.at(1.9)).rms["acc_y_mid"], rel=1e-3)


def test_the_peak_factor_is_higher_on_a_continuous_deck():
    two = tmd.span(lengths=[50, 50], mass=2500, rigidity=2.05e10, damping=0.004)
    for structure, factor in (deck(), 4), (two, 4.7):
        assert tmd.Peak("acc_y_*", CROWD)(structure) == pytest.approx(factor * tmd.Rms("acc_y_*", CROWD)(structure))


def test_a_search_s_envelope_is_near_the_true_crossing():
    assembly, (case,) = (
        assembly_of(tmd.System(deck(), [tmd.TMD(mass=600, frequency=1.8, damping=0.07)])),
        cases_of(JOGGER),
    )
    task, f = (assembly, case, Request(("acc_y_mid", "stroke_y_tmd1"))), np.linspace(1.7, 1.9, 5)
    np.testing.assert_allclose(EnvelopeGauge(*task)(f), CrossingGauge(*task)(f), rtol=0.01)


@pytest.mark.parametrize(
    ("metric", "system", "words"),
    [
        (tmd.Peak("acc_y_mid", FAN), FLOOR, "above the model's highest mode"),
        (tmd.Peak("acc_x_mid", tmd.Crowd(density=0.5, width=3, direction="x")), deck(), "exceeds the critical number"),
        (tmd.Peak("acc_y_mid", tmd.Crossing(force=280, speed=1.7, frequencies=(2, 5))), deck(), "walking or running"),
    ],
)
def test_a_load_outside_its_range_warns(metric, system, words):
    assert words in warnings_of(metric, system)


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda: tmd.Peak("acc_y_top", CROWD)(TOWER), "stands upright"),
        (lambda: tmd.Footfall(input="force_y_mid", pace=(90, 120)), "steps in a second"),
        (lambda: (tmd.Peak("acc_y_mid", CROWD) <= "hivoss_lateral_1")(deck()), "horizontal"),
        (lambda: tmd.System(deck(), [tmd.pendulum(mass=500, length=0.1)]), "vertical"),
        (lambda: tmd.stability(deck(section=tmd.Section(width=3, cd=1, dcl=-3)), tmd.Wind(exponent=0.2)), "lies flat"),
    ],
)
def test_what_cannot_work_is_refused(attempt, words):
    with pytest.raises(tmd.ModelError, match=words):
        attempt()


def test_a_deck_gallops_at_den_hartog_s_speed():
    bridge = deck(section=tmd.Section(width=3, cd=1, dcl=-4))
    expected = 4 * 2500 * 0.004 * 2 * np.pi * bridge.frequency[1] / (1.25 * 3 * 3)
    assert tmd.stability(bridge, tmd.Wind(exponent=0)).speed == pytest.approx(expected, rel=1e-4)


def test_a_stepped_deck_has_the_frequency_of_half_of_it_by_symmetry():
    stepped = [[0, 4e9], [10, 4e9], [10.001, 1e9], [29.999, 1e9], [30, 4e9], [40, 4e9]]
    two = tmd.span(lengths=[20, 20], mass=1000, rigidity=stepped, damping=0.01, modes=2)
    halves = [
        tmd.span(lengths=20, mass=1000, rigidity=[*stepped[:3], [20, 1e9]], damping=0.01, ends=("pinned", end))
        for end in ("pinned", "clamped")
    ]
    assert two.frequency == pytest.approx([half.frequency[0] for half in halves], rel=1e-4)


def test_every_load_is_saved_whole(tmp_path):
    machine = tmd.Harmonic(unbalance=2, input="force_y_mid", frequencies=(1, 3), harmonics={0.5: 0.2, 1: 1})
    metrics = [tmd.Peak("acc_y_mid", load) for load in (CROWD, JOGGER, machine + machine)]
    metrics += [tmd.ResponseFactor("acc_y_mid", tmd.Footfall(input="force_y_mid", method="p354")), tmd.CriticalCrowd()]
    system = tmd.System(deck(), [tmd.TMD(mass=900, frequency=1.8, damping=0.08)])
    tmd.save(tmd.Case(system, checks=[metric <= 1e6 for metric in metrics]), tmp_path / "deck.toml")
    again = tmd.load(tmp_path / "deck.toml")
    assert [check(again.system).value for check in again.checks] == pytest.approx([each(system) for each in metrics])


@pytest.mark.parametrize("load", [CROWD, JOGGER])
@pytest.mark.parametrize(("modes", "warns"), [(1, True), (3, False)])
def test_a_paced_mode_that_is_left_out_warns(load, modes, warns):
    long = tmd.span(lengths=[100], mass=2500, rigidity=2.4e10, damping=0.004, modes=modes)
    assert ("Keep more modes" in warnings_of(tmd.Peak("acc_y_s1p25", load), long)) == warns


@pytest.mark.parametrize(("start", "warns"), [(0, False), (100, True)])
def test_a_deck_from_a_table_starts_at_zero(start, warns):
    z = np.linspace(0, 50, 51)
    table = {"frequency": [0.8], "damping": 0.004, "modal_mass": 62500, "x": np.sin(np.pi * z / 50).round(9)}
    verdict = (tmd.CriticalCrowd() >= 1)(tmd.from_modes(**table, heights=start + z, vertical="y"))
    assert bool(verdict.warnings) == warns
    assert warns or verdict.value == pytest.approx(8 * np.pi * 0.004 * 0.8 * 62500 / 300, rel=2e-3)


def test_friction_that_all_but_slips_settles():
    """The value is that of a harmonic balance by hand."""
    damper = tmd.TMD(mass=300, frequency=4.85, damping=0.03, links=[tmd.Friction(force=300)])
    assert tmd.Peak("acc_y_mid", FAN)(tmd.System(FLOOR, [damper])) == pytest.approx(1.416, rel=0.01)


def test_a_stop_that_is_hit_is_stepped():
    damper = tmd.TMD(mass=300, frequency=4.85, damping=0.08, links=[tmd.Stop(gap=0.002, stiffness=3e7)])
    system, fan = tmd.System(FLOOR, [damper]), tmd.Harmonic(force=1e3, input="force_y_mid", frequencies=4.7)
    history = tmd.simulate(system, fan.sample(frequency=4.7, duration=30), "disp_y_mid")
    assert tmd.Peak("disp_y_mid", fan)(system) == pytest.approx(history.peak["disp_y_mid"], rel=0.02)


def test_gusts_on_a_deck_need_their_length():
    gusts = tmd.Buffeting(
        tmd.Wind(20, exponent=0), u=tmd.Turbulence(spectrum="kaimal", intensity=0.1, height=10, decay=8)
    )
    with pytest.raises(tmd.ModelError, match="length"):
        tmd.response(deck(section=tmd.Section(width=3, cd=1, dcl=2)), gusts)


def test_a_rule_takes_a_deck_s_vertical_mode():
    (damper,) = tmd.rules.den_hartog(deck(), mass=625)
    assert (damper.direction, damper.frequency) == ("y", pytest.approx(deck().frequency[1] / 1.01))


def test_a_crossing_is_the_same_whichever_end_the_spans_are_listed_from():
    """Forwards alone gives 1.307 m/s2, and backwards 1.471, by finite elements and SciPy's lsim."""
    jogger = tmd.Crossing(force=910, speed=3, frequencies=(2.5, 2.8))
    for lengths in ([24, 30, 18], [18, 30, 24]):
        bridge = tmd.span(lengths=lengths, mass=1200, rigidity=1.5e9, damping=0.005, modes=6)
        assert tmd.Peak("acc_y_*", jogger)(bridge) == pytest.approx(1.471, rel=3e-3)
    assert tmd.Peak("acc_y_*", jogger.at(2.688))(bridge) == pytest.approx(1.307, rel=3e-3)
    assert tmd.Peak("acc_y_*", jogger.at(2.682, backwards=True))(bridge) == pytest.approx(1.471, rel=3e-3)


@pytest.mark.parametrize("load", [tmd.Harmonic(force=1e3, input="force_y_mid", frequencies=1.8), CROWD, JOGGER])
def test_an_actuator_that_acts_as_a_dashpot_takes_out_a_dashpot_s_power(load):
    law = tmd.Controller({"inputs": "strokevel_y_tmd1", "outputs": "actuator_y_tmd1", "D": [[-500]]})
    system = tmd.System(deck(), [tmd.TMD(mass=1250, frequency=1.76, damping=0.06, at="mid", direction="y")], law)
    mean = tmd.actuator_report(system, load).mean_power["actuator_y_tmd1"]
    assert mean == pytest.approx(-500 * tmd.Rms("strokevel_y_tmd1", load)(system) ** 2, rel=0.01)


def test_people_off_the_axis_twist_a_deck():
    """One mode of twist acts at the edge as a vertical one whose mass is the inertia over the offsets' product."""
    shape, width = {"height": 40, "vertical": "y"}, 4
    twist, far = (tmd.Mode(frequency=f, damping=0.005, **{way: tmd.Sine(1)}) for f, way in ((1.9, "t"), (60, "y")))
    edge = {"edge": tmd.Point(20, offset=(width / 2, 0))}
    twisting = tmd.line_structure(**shape, mass=1e7, inertia=2000, modes=[twist, far], points=edge)
    bending = tmd.line_structure(**shape, mass=2000, modes=[replace(far, frequency=1.9)], points={"edge": 20})
    crowd = tmd.Crowd(density=0.5, width=width, person_mass=0)
    for load, offset in (crowd, width / np.sqrt(12)), (replace(JOGGER, offset=1.5), 1.5):
        peak = tmd.Peak("acc_y_edge", load)
        assert peak(twisting) == pytest.approx(offset * width / 2 * peak(bending), rel=2e-3)
        assert not warnings_of(peak, twisting)
        assert "lie on its axis" in warnings_of(tmd.Peak("acc_y_h50", load), twisting)
    assert "Give it an offset" in warnings_of(tmd.Peak("acc_y_edge", JOGGER), twisting)


@pytest.mark.parametrize(("rows", "warns"), [(5, True), (9, False)])
def test_a_table_too_coarse_for_its_shapes_is_a_warning(rows, warns):
    z = np.linspace(0, 40, rows)
    shape = np.sin(np.pi * z / 40)[:, None]
    table = tmd.from_modes(frequency=[1.9], damping=0.005, modal_mass=[3e4], y=shape, heights=z, vertical="y")
    assert ("too few rows" in warnings_of(tmd.Peak("acc_y_*", CROWD), table)) == warns


def test_a_lateral_crowd_s_spectrum_and_its_sample_say_that_they_leave_out_lock_in():
    spectrum = tmd.Crowd(density=0.5, width=3, direction="x").at(1.6)
    for load in (spectrum, spectrum.sample(duration=60, dt=0.05)):
        assert "has no lock-in" in warnings_of(tmd.Peak("acc_x_mid", load), deck())


def test_a_critical_crowd_says_how_far_its_mass_would_detune_the_damper():
    system = tmd.System(deck(), [tmd.TMD(mass=1200, frequency=0.78, damping=0.1, at="mid", direction="x")])
    verdict = (tmd.CriticalCrowd(max_frequency=1.5) >= 1)(system)
    fall = 1 - (1 + 70 * verdict.value / (2500 * 50)) ** -0.5
    assert f"frequency by {100 * fall:.2g} %" in " ".join(verdict.warnings)


@pytest.mark.parametrize("load", [FAN, tmd.Footfall(input="force_y_mid")])
def test_a_force_limit_that_is_out_of_reach_changes_nothing(load):
    law = {"inputs": "strokevel_y_tmd1", "outputs": "actuator_y_tmd1", "D": [[-50]]}
    damper = tmd.TMD(mass=200, frequency=4.9, damping=0.08, at="mid")
    free, limited = (tmd.System(FLOOR, [damper], tmd.Controller(law, max_force=most)) for most in (None, 1e9))
    outputs = ["acc_y_mid", "command_y_tmd1"]
    assert tmd.response(limited, load, outputs).peak == pytest.approx(tmd.response(free, load, outputs).peak, rel=2e-3)


def test_storeys_that_do_not_yield_under_a_harmonic_are_elastic():
    storeys = {"mass": [2e5] * 3, "stiffness": [1e8] * 3, "damping": 0.02}
    peak = tmd.Peak("disp_x_top", tmd.Harmonic(force=1e3, input="force_x_top", frequencies=(1, 2)))
    strong = tmd.shear_building(**storeys, yield_force=[1e6] * 3)
    assert peak(strong) == pytest.approx(peak(tmd.shear_building(**storeys)), rel=2e-3)


def test_a_law_in_python_under_a_harmonic_has_the_power_of_its_linear_twin():
    signals = {"inputs": ["strokevel_y_tmd1"], "outputs": ["actuator_y_tmd1"]}
    laws = tmd.Controller(lambda t, y: -500 * y, **signals, period=0.002), tmd.Controller(signals | {"D": [[-500]]})
    damper, fan = tmd.TMD(mass=200, frequency=4.9, damping=0.08, at="mid"), replace(FAN, frequencies=(4.8, 4.8))
    python, linear = (tmd.actuator_report(tmd.System(FLOOR, [damper], law), fan) for law in laws)
    assert python.mean_power == pytest.approx(linear.mean_power, rel=0.02)


def test_a_curve_over_the_detuning_has_the_warnings_of_a_check():
    damper = tmd.TMD(mass=600, frequency=1.76, damping=0.07, at="mid", direction="y")
    system = tmd.System(deck(), [replace(damper, links=[tmd.Stop(gap=0.005, stiffness=1e7)])])
    peak = tmd.Peak("acc_y_mid", replace(CROWD, person_mass=0))
    curve, chart = (
        tmd.detuning_curve(system, peak, points=2),
        tmd.tuning_map(system, peak, frequencies=[2], dampings=[0.1]),
    )
    for found in (curve, chart):
        assert "the stop of tmd1 is within reach" in " ".join(found.warnings)
