"""Controllers as they run: sampled, saturating and semi-active."""

import control
import numpy as np
import pytest
from scipy.io import loadmat
from scipy.optimize import brentq

import tmdctl as tmd

TOWER = tmd.sdof(mass=1e5, frequency=1, damping=0.02)
PASSIVE = tmd.System(TOWER, [tmd.TMD(mass=2e3, frequency=0.98, damping=0.05)])
NOISE, QUAKE = tmd.KanaiTajimi(frequency=2, damping=0.6, rms=0.3), tmd.read_record("el-centro-1940")
WEIGHTS = {"disp_x_top": 1, "stroke_x_tmd1": 0.01, "command_x_tmd1": 1e-11}
SENSORS = {"acc_x_top": 1e-5, "stroke_x_tmd1": 1e-8}
READS, DRIVES = ["disp_x_top", "strokevel_x_tmd1"], ["actuator_x_tmd1"]
GAIN = np.array([[-4e4, -1500.0]])


def closed(controller):
    return tmd.System(TOWER, PASSIVE.dampers, controller)


def radius(system):
    return np.exp(tmd.modes(system).poles.real.max() * system.controller.period)


def radius_by_hand(law, period, samples_late):
    """The largest pole of the loop, from python-control's own sampling. A reading comes before that instant's force."""
    plant = control.c2d(PASSIVE.ss()[list(law.input_labels), list(law.output_labels)], period)
    earlier = control.ss(control.tf([1], [1, 0], period))
    plant = (
        control.ss(plant.A, plant.B, plant.C, 0 * plant.D, period) + control.ss([], [], [], plant.D, period) * earlier
    )
    wait = control.ss(control.tf([1], [1] + [0] * samples_late, period))
    return np.abs(control.feedback(plant, wait * law, sign=1).poles()).max()


@pytest.mark.parametrize("method", ["tustin", "zoh"])
@pytest.mark.parametrize(("period", "late"), [(0.005, 1), (0.01, 2), (0.05, 1), (0.1, 2)])
def test_the_spectral_radius_is_that_of_the_loop_sampled_by_hand(method, period, late):
    law = tmd.active.lqg(PASSIVE, NOISE, weights=WEIGHTS, sensors=SENSORS).ss()
    system = closed(tmd.Controller(law, period=period, method=method, delay=late * period))
    expected = radius_by_hand(control.c2d(law, period, method), period, late)
    assert radius(system) == pytest.approx(expected, rel=1e-8)
    if expected > 1:
        with pytest.raises(tmd.UnstableError):
            tmd.Rms("disp_x_top", NOISE)(system)


def test_a_sampled_gain_is_that_of_dlqr():
    period, names = 0.05, list(WEIGHTS)
    found = closed(tmd.active.lqr(PASSIVE, weights=WEIGHTS, period=period))
    plant = control.c2d(PASSIVE.ss()[names[:2], DRIVES], period)
    *_, poles = control.dlqr(plant, plant.C.T @ np.diag([1, 0.01]) @ plant.C, 1e-11)
    assert radius(found) == pytest.approx(np.abs(poles).max(), rel=1e-3)


def test_the_disk_margin_is_that_of_the_sampled_loop():
    period = 0.05
    law = control.ss([], [], [], GAIN, period, inputs=READS, outputs=DRIVES)
    margins = tmd.actuator_report(closed(tmd.Controller(law, delay=period)), NOISE)
    plant = control.c2d(PASSIVE.ss()[READS, DRIVES], period)
    z = np.exp(1j * np.linspace(1e-4, np.pi, 20_000))
    loop = -(GAIN @ plant(z)[:, 0])[0] / z
    assert margins.disk_margin == pytest.approx(1 / np.abs(1 / (1 + loop) - 0.5).max(), rel=5e-3)


def test_a_stationary_rms_agrees_with_a_long_simulation():
    system = closed(tmd.active.lqg(PASSIVE, NOISE, weights=WEIGHTS, sensors=SENSORS, period=0.02, delay=0.02))
    found = tmd.simulate(system, NOISE.sample(duration=8000, dt=0.02, seed=1), seed=2)
    for name in "disp_x_top", "stroke_x_tmd1", "command_x_tmd1":
        assert tmd.Rms(name, NOISE)(system) == pytest.approx(found.rms[name], rel=0.02)


def test_a_function_an_nlsys_and_a_gain_run_the_same_law():
    hardware = {"period": 0.02, "delay": 0.03, "max_force": 1500}
    by_nlsys = control.nlsys(None, lambda t, x, u, params: GAIN @ u, inputs=READS, outputs=DRIVES, dt=0.02)
    laws = [
        tmd.Controller({"inputs": READS, "outputs": DRIVES, "D": GAIN}, **hardware),
        tmd.Controller(lambda t, y: GAIN @ y, inputs=READS, outputs=DRIVES, **hardware),
        tmd.Controller(by_nlsys, **hardware),
    ]
    first, *others = [tmd.simulate(closed(law), QUAKE).peak for law in laws]
    assert first["command_x_tmd1"] == pytest.approx(1500)
    for other in others:
        assert other["disp_x_top"] == pytest.approx(first["disp_x_top"], rel=1e-6)


def test_a_laws_exception_reaches_the_user_and_it_cannot_be_saved(tmp_path):
    system = closed(tmd.Controller(lambda t, y: [{}["gain"]], inputs=READS, outputs=DRIVES, period=0.02))
    with pytest.raises(KeyError, match="gain"):
        tmd.simulate(system, QUAKE)
    with pytest.raises(tmd.ModelError, match="Python"):
        tmd.save(system, tmp_path / "design.toml")


def test_sensor_noise_follows_its_seed():
    system = closed(tmd.active.lqg(PASSIVE, NOISE, weights=WEIGHTS, sensors=SENSORS, period=0.02))
    once, again, other = (tmd.simulate(system, QUAKE, seed=seed).rms["command_x_tmd1"] for seed in (1, 1, 2))
    assert once == again != other


@pytest.mark.parametrize("rule", ["groundhook", "clipped"])
def test_a_semi_active_dashpot_never_adds_energy(rule):
    basis = PASSIVE if rule == "groundhook" else tmd.active.lqr(PASSIVE, weights=WEIGHTS, delay=0.1)
    system = closed(getattr(tmd.active, rule)(basis, dashpot=(0, 2e4), period=0.1))
    found = tmd.simulate(system, initial={"disp_x_top": 0.1}, duration=10, outputs="*")
    x, xdot, s, v = (found[name] for name in ("disp_x_top", "vel_x_top", "stroke_x_tmd1", "strokevel_x_tmd1"))
    energy = 1e5 * (xdot**2 + (2 * np.pi * x) ** 2) + 2e3 * (xdot + v) ** 2 + PASSIVE.dampers[0].stiffness * s**2
    assert np.diff(energy).max() <= 1e-6 * energy[0]


def test_the_share_of_time_in_saturation_is_reported():
    law = tmd.Controller({"inputs": READS, "outputs": DRIVES, "D": GAIN}, period=0.02, max_force=1000)
    force = tmd.simulate(closed(law), QUAKE)["command_x_tmd1"][: len(QUAKE.values)]
    (share,) = tmd.actuator_report(closed(law), QUAKE).saturation.values()
    assert share == pytest.approx(np.mean(np.abs(force) > 999.9), abs=0.01)


def test_a_budget_holds_force_and_stroke_at_once():
    budget = {"command_x_tmd1": 800, "stroke_x_tmd1": 0.06}
    system = closed(tmd.active.lqg(PASSIVE, NOISE, weights={"disp_x_top": 1}, sensors=SENSORS, budget=budget))
    shares = [tmd.Rms(name, NOISE)(system) / most for name, most in budget.items()]
    assert max(shares) == pytest.approx(1, abs=0.01)


def test_a_controller_is_exported_and_saved_as_it_runs(tmp_path):
    law = tmd.active.lqg(PASSIVE, NOISE, weights=WEIGHTS, sensors=SENSORS).ss()
    controller = tmd.Controller(law, period=0.01, max_force=2e3)
    tmd.export(controller, tmp_path / "law.mat")
    written = loadmat(tmp_path / "law.mat")
    running = control.ss(*(written[name] for name in "ABCD"), written["period"].item())
    assert running(np.exp(0.06j)) == pytest.approx(control.c2d(law, 0.01, "tustin")(np.exp(0.06j)), rel=1e-6)
    tmd.save(closed(controller), tmp_path / "design.toml")
    peak = tmd.Peak("disp_x_top", QUAKE)
    assert peak(tmd.load(tmp_path / "design.toml").system) == pytest.approx(peak(closed(controller)), rel=1e-9)


def test_the_lightest_hybrid_damper_is_lighter_than_the_passive_one():
    def synthesis(passive):
        return tmd.active.lqg(passive, NOISE, weights=WEIGHTS, sensors=SENSORS)

    sway = tmd.Rms("disp_x_top", NOISE)
    limits = [sway <= 0.6 * sway(TOWER), tmd.Rms("stroke_x_tmd1", NOISE) <= 0.2]
    hybrid = tmd.optimize(TOWER, tmd.TotalMass(), limits=limits, controller=synthesis)
    afresh = tmd.System(TOWER, hybrid.dampers, synthesis(tmd.System(TOWER, hybrid.dampers)))
    assert all(limit.metric(afresh) <= 1.001 * limit.limit for limit in limits)
    assert hybrid.dampers[0].mass < tmd.optimize(TOWER, tmd.TotalMass(), limits=limits).dampers[0].mass


def test_the_galloping_onset_is_that_of_the_loop_sampled_by_hand():
    mode = tmd.Mode(frequency=1, damping=0.005, y=tmd.Power(1))
    mast = tmd.line_structure(height=30, mass=500, modes=[mode], section=tmd.Section(1, cd=2, dcl=-4.7))
    dampers, period = [tmd.TMD(mass=50, frequency=0.98, damping=0.03)], 0.05
    law = {"inputs": "strokevel_y_tmd1", "outputs": "actuator_y_tmd1", "D": [[-30]]}
    system = tmd.System(mast, dampers, tmd.Controller(law, period=period, delay=2 * period))

    def growth(speed):
        plant = tmd.System(mast, dampers).ss("actuator_y_tmd1", "strokevel_y_tmd1", wind=tmd.Wind(speed, exponent=0))
        late_gain = control.ss(control.tf([-30], [1, 0, 0], period))
        return np.abs(control.feedback(control.c2d(plant, period), late_gain, sign=1).poles()).max() - 1

    assert tmd.stability(system, tmd.Wind(exponent=0)).speed == pytest.approx(brentq(growth, 1, 200), rel=1e-6)


def test_each_figure_of_an_actuator_is_its_own_worst_in_an_envelope():
    """Both records reach the force limit, so their peak forces are equal."""
    system = closed(tmd.Controller({"inputs": READS, "outputs": DRIVES, "D": GAIN}, period=0.01, max_force=500))
    both = tmd.actuator_report(system, tmd.Envelope({"small": QUAKE.scaled(factor=0.3), "big": QUAKE}))
    big = tmd.actuator_report(system, QUAKE)
    for figure in ("rms_force", "peak_power", "saturation"):
        assert getattr(both, figure) == getattr(big, figure)
