"""Histories and spectra of dampers with links, and of storeys that yield."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp, trapezoid

import tmdctl as tmd

from support import examples

M, F, ZETA, m = 1e5, 1.0, 0.02, 2e3
TOWER = tmd.sdof(mass=M, frequency=F, damping=ZETA)
TIME = np.arange(0, 8, 0.01)
SHAKE = 1.5 * np.sin(2 * np.pi * TIME) * np.sin(np.pi * TIME / 8) ** 2
QUAKE = tmd.Record(values=SHAKE, dt=0.01)
SQUARE = tmd.PowerLaw(coefficient=3000, exponent=2)


def fitted(*links, damping=0.02, **more):
    return tmd.System(TOWER, [tmd.TMD(mass=m, frequency=0.98, damping=damping, links=links, **more)])


def test_a_link_of_exponent_one_gives_the_linear_result():
    linear = tmd.TMD(mass=m, frequency=0.98, damping=0.08)
    linked = fitted(tmd.PowerLaw(coefficient=linear.dashpot, exponent=1), damping=0)
    for load in QUAKE, tmd.WhiteNoise(0.01):
        for output in "disp_x_top", "stroke_x_tmd1", "reaction_x_tmd1":
            peak = tmd.Peak(output, load)
            assert peak(linked) == pytest.approx(peak(tmd.System(TOWER, [linear])), rel=5e-3)


def test_a_v_squared_dashpot_with_stops_follows_runge_kutta():
    w, wd, gap, hard = 2 * np.pi * F, 2 * np.pi * 0.98, 0.25, 2e6

    def reaction(s, v):
        return m * wd**2 * s + 3000 * v * abs(v) + hard * (s - np.clip(s, -gap, gap))

    def rates(t, state):
        x, s, xdot, v = state
        floor = -(w**2) * x - 2 * ZETA * w * xdot + reaction(s, v) / M
        return xdot, v, floor - np.interp(t, TIME, SHAKE), -reaction(s, v) / m - floor

    x, s, _, v = solve_ivp(rates, (0, 8), np.zeros(4), max_step=0.002, rtol=1e-8, atol=1e-10).y
    found = tmd.simulate(fitted(SQUARE, tmd.Stop(gap=gap, stiffness=hard), damping=0), QUAKE, "*")
    assert np.abs(s).max() > gap
    for name, history in {"disp_x_top": x, "stroke_x_tmd1": s, "reaction_x_tmd1": reaction(s, v)}.items():
        assert found.peak[name] == pytest.approx(np.abs(history).max(), rel=5e-3)


@examples(12)
@given(exponent=st.floats(0.3, 2.5), friction=st.floats(10, 2000), gap=st.floats(0.05, 0.5), chosen=st.integers(1, 7))
def test_the_work_of_the_ground_is_stored_or_dissipated(exponent, friction, gap, chosen):
    every = {
        "powerlaw": tmd.PowerLaw(coefficient=2000, exponent=exponent),
        "friction": tmd.Friction(force=friction),
        "stop": tmd.Stop(gap=gap, stiffness=1e6, dashpot=2000),
    }
    links = {name: link for bit, (name, link) in enumerate(every.items()) if chosen >> bit & 1}
    system, fine = fitted(*links.values()), np.arange(0, 5, 0.001)
    ground = np.interp(fine, TIME, SHAKE)
    found = tmd.simulate(system, tmd.Record(values=ground, dt=0.001), outputs="*")
    names = "disp_x_top", "vel_x_top", "stroke_x_tmd1", "strokevel_x_tmd1"
    x, xdot, s, v = (found[name][: len(fine)] for name in names)
    damper, w = system.dampers[0], 2 * np.pi * F
    of_links = sum(found[f"{name}_x_tmd1"][: len(fine)] for name in links)
    work = trapezoid(-ground * (M * xdot + m * (xdot + v)), fine)
    stored = (M * (xdot**2 + w**2 * x**2) + m * (xdot + v) ** 2 + damper.stiffness * s**2)[-1] / 2
    lost = trapezoid(2 * ZETA * w * M * xdot**2 + damper.dashpot * v**2 + of_links * v, fine)
    assert stored + lost == pytest.approx(work, rel=5e-3)


@pytest.mark.parametrize("link", [tmd.Friction(force=900), tmd.Stop(gap=0.2, stiffness=2e6)])
def test_friction_and_stops_of_a_two_way_damper_have_no_direction(link):
    round_tower = tmd.from_modes(frequency=[F, F], damping=ZETA, x=[[1, 0]], y=[[0, 1]], mass=M)
    system = tmd.System(round_tower, [tmd.TMD(mass=m, frequency=0.98, damping=0.05, links=[link], direction="xy")])
    oblique = tmd.Record(values=0.6 * SHAKE, dt=0.01) + tmd.Record(values=0.8 * SHAKE, dt=0.01, input="ground_y")
    along_x = tmd.Peak("stroke_x_tmd1", QUAKE)(system)
    assert tmd.Peak("stroke_y_tmd1", oblique)(system) == pytest.approx(0.8 * along_x, rel=5e-3)


def test_friction_that_never_slips_is_an_added_mass_and_is_said_to_be_stuck():
    w = 2 * np.pi * F
    heavier = tmd.sdof(mass=M + m, frequency=F * np.sqrt(M / (M + m)), damping=ZETA * np.sqrt(M / (M + m)))
    held, load = fitted(tmd.Friction(force=m * w**2)), tmd.WhiteNoise(0.001)
    assert tmd.Peak("disp_x_top", QUAKE)(held) == pytest.approx(tmd.Peak("disp_x_top", QUAKE)(heavier), rel=5e-3)
    found = tmd.response(held, load, outputs="disp_x_top")
    assert found.rms["disp_x_top"] == pytest.approx(tmd.Rms("disp_x_top", load)(heavier), rel=0.05)
    assert "stuck" in " ".join(found.warnings)


def test_a_linearised_dashpot_is_that_of_its_own_gaussian_speed():
    load, system = tmd.WhiteNoise(0.01), fitted(SQUARE, damping=0)
    linear = tmd.linearize(system, load)
    speed = tmd.Rms("strokevel_x_tmd1", load)(linear)
    assert linear.dampers[0].dashpot == pytest.approx(3000 * np.sqrt(8 / np.pi) * speed, rel=1e-3)
    assert tmd.Rms("disp_x_top", load)(system) == pytest.approx(tmd.Rms("disp_x_top", load)(linear), rel=1e-3)
    assert tmd.response(system, load).method == "linearised"


@pytest.mark.parametrize("ask", [tmd.System.ss, tmd.modes, lambda system: tmd.HInf("disp_x_top", "ground_x")(system)])
def test_what_has_no_load_to_linearise_at_is_refused(ask):
    with pytest.raises(tmd.ModelError, match="linearize"):
        ask(fitted(SQUARE))


def test_small_motions_get_no_damping_from_a_v_squared_dashpot():
    mode = tmd.Mode(frequency=1, damping=0.005, y=tmd.Power(1))
    mast = tmd.line_structure(height=30, mass=500, modes=[mode], section=tmd.Section(width=2, cd=2, dcl=-4.7))
    onset = tmd.CriticalSpeed(tmd.Wind(exponent=0)) >= 1
    plain, linked = (
        onset(tmd.System(mast, [tmd.TMD(mass=100, frequency=1, damping=0.02, links=links)])) for links in ([], [SQUARE])
    )
    assert linked.value == pytest.approx(plain.value, rel=1e-9)
    assert "small motions" in linked.warnings[0]


def test_a_yielding_storey_under_a_sudden_force_goes_as_far_as_its_work_allows():
    k, strength, push = 4e6, 1e5, 0.75e5
    frame = tmd.shear_building(mass=[M], stiffness=[k], yield_force=[strength], damping=1e-6)
    step = tmd.Record(values=np.r_[0, np.full(3000, push), np.linspace(push, 0, 9000)], dt=0.001, input="force_x_top")
    assert tmd.Peak("ductility_x_1", step)(frame) == pytest.approx(strength / (2 * (strength - push)), rel=5e-3)


def test_a_free_decay_starts_where_it_is_released():
    found = tmd.simulate(TOWER, initial={"disp_x_top": 0.1}, duration=5)
    w, damped = 2 * np.pi * F, 2 * np.pi * F * np.sqrt(1 - ZETA**2)
    swing = np.cos(damped * found.time) + ZETA * w / damped * np.sin(damped * found.time)
    assert found["disp_x_top"] == pytest.approx(0.1 * np.exp(-ZETA * w * found.time) * swing, abs=1e-4)


def test_a_set_of_records_is_each_of_them_on_any_executor():
    records, system = [tmd.Record(values=factor * SHAKE, dt=0.01) for factor in (0.5, 1, 2)], fitted(SQUARE)
    each = [tmd.simulate(system, record).peak["disp_x_top"] for record in records]
    with ThreadPoolExecutor(2) as pool:
        found = tmd.simulate(system, records, "disp_x_top", executor=pool)
    assert found.peak["disp_x_top"] == pytest.approx(each, rel=5e-3)


def test_a_linear_system_never_imports_numba():
    script = (
        "import sys, tmdctl as tmd; tower = tmd.sdof(mass=1e5, frequency=1, damping=0.02);"
        "system = tmd.System(tower, [tmd.TMD(mass=2e3, frequency=1, damping=0.1)]);"
        "tmd.simulate(system, tmd.read_record('el-centro-1940'));"
        "tmd.response(system, tmd.WhiteNoise(1)); print('numba' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "False"


def test_records_are_scaled_to_a_spectrum():
    periods = np.geomspace(0.2, 2, 40)
    target = np.column_stack([periods, 3 * tmd.read_record("el-centro-1940").spectrum(periods)])
    (scaled,) = tmd.scale_to_spectrum([tmd.read_record("el-centro-1940")], target=target, periods=(0.3, 1.5))
    assert np.abs(scaled.values).max() == pytest.approx(
        3 * np.abs(tmd.read_record("el-centro-1940").values).max(), rel=0.02
    )


def test_a_response_spectrum_is_the_peak_of_an_oscillator_times_its_rate_squared():
    oscillator = tmd.sdof(mass=1, frequency=2, damping=0.05)
    expected = (4 * np.pi) ** 2 * tmd.Peak("disp_x_top", tmd.read_record("el-centro-1940"))(oscillator)
    assert tmd.read_record("el-centro-1940").spectrum([0.5]) == pytest.approx([expected], rel=5e-3)


def chimney_with(link):
    sway = tmd.Mode(frequency=0.65, damping=0.002, y=tmd.Power(2))
    chimney = tmd.line_structure(height=50, mass=300, modes=[sway], section=tmd.Section(width=1.6))
    shedding = tmd.VortexShedding(
        tmd.Wind(5.7, exponent=0), strouhal=0.19, lift=0.2, bandwidth=0.1, turbulence=0, lock_in=1.5
    )
    return tmd.System(chimney, [tmd.TMD(mass=150, frequency=0.62, damping=0.1, links=[link])]), tmd.Rms(
        "disp_y_top", shedding
    )


def test_a_damper_that_friction_holds_does_not_hide_lock_in():
    system, rms = chimney_with(tmd.Friction(force=5000))
    assert rms(system) == pytest.approx(rms(system.bare()), rel=0.1)


def test_a_stop_within_reach_in_lock_in_fails_the_check():
    system, rms = chimney_with(tmd.Stop(gap=0.01, stiffness=1e5))
    assert "Widen the gap" in (rms <= 1)(system).where


@pytest.mark.parametrize(("hardware", "force"), [({"max_force": 500}, 500), ({"period": 0.02}, 1e4 * 0.1)])
def test_the_mean_of_a_history_is_that_of_the_true_loop(hardware, force):
    push = 0.1 * M * (2 * np.pi * F) ** 2
    law = tmd.Controller({"inputs": "disp_x_top", "outputs": "actuator_x_tmd1", "D": [[-1e4]]}, **hardware)
    system = tmd.System(TOWER, [tmd.TMD(mass=m, frequency=0.98, damping=0.15)], law)
    steady = tmd.Record(dt=0.02, values=push * (1 + 1e-3 * np.sin(np.arange(3000))), input="force_x_top", steady=True)
    found = tmd.simulate(system, steady)
    assert found.peak["command_x_tmd1"] == pytest.approx(force, rel=0.01)
    assert found.rms["command_x_tmd1"] < 0.01 * force


def test_a_square_law_s_rms_force_is_that_of_a_gaussian_speed():
    """The mean of its fourth power is three times its variance squared."""
    found = tmd.response(fitted(SQUARE), tmd.WhiteNoise(0.01), outputs=["powerlaw_x_tmd1", "strokevel_x_tmd1"])
    expected = SQUARE.coefficient * np.sqrt(3) * found.rms["strokevel_x_tmd1"] ** 2
    assert found.rms["powerlaw_x_tmd1"] == pytest.approx(expected, rel=1e-3)


def test_a_pendulum_that_would_go_over_fails_its_check():
    system = tmd.System(TOWER, [tmd.pendulum(mass=m, frequency=0.98, damping=0.01)])
    verdict = (tmd.Peak("disp_x_top", QUAKE.scaled(factor=10)) <= 100)(system)
    assert not verdict.passed
    assert "tmd1 swings almost to the horizontal" in verdict.where
