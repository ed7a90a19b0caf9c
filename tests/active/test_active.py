import pickle

import control
import numpy as np
import pytest

import tmdctl as tmd

from papers import benchmarks
from papers.benchmarks import FRAME, GROUND, ROOF_DAMPER, SENSORS, WEIGHTS
from support import GALLOPING_WIND, frame, shipped

PASSIVE = tmd.System(FRAME, [ROOF_DAMPER])
S = 2j * np.pi * np.array([0.3, 1.0, 4.0])


def closed(controller, passive=PASSIVE):
    return tmd.System(passive.structure, passive.dampers, controller)


def gain(value, sensor="acc_x_top", **options):
    return control.ss([], [], [], [[value]], inputs=sensor, outputs="actuator_x_tmd1", **options)


def cost(system):
    rms = tmd.response(system, GROUND, list(WEIGHTS)).rms
    return sum(value**2 * (1e-14 if name.startswith("command") else 1) for name, value in rms.items())


def test_a_gain_on_the_stroke_rate_is_a_dashpot_in_every_analysis():
    tower, shedding = shipped("ricciardelli-chimney")
    weak, strong = (tmd.TMD.from_constants(mass=200, stiffness=2800, dashpot=c) for c in (20, 70))
    law = control.ss([], [], [], [[-50]], inputs="strokevel_y_tmd1", outputs="actuator_y_tmd1")
    metric = tmd.Peak("disp_y_top", shedding, speeds=(17, 19))
    assert metric(tmd.System(tower, [weak], law)) == pytest.approx(metric(tmd.System(tower, [strong])))


@pytest.mark.parametrize(
    "law", [gain(2e4), control.tf([2e4, 1e4], [1, 30], inputs="acc_x_top", outputs="actuator_x_tmd1")]
)
def test_feedback_through_a_direct_term_is_solved_with_its_lag_and_delay(law):
    (g, b), K = PASSIVE.ss(["ground_x", "actuator_x_tmd1"], "acc_x_top")(S)[0], law(S)
    for lag, delay in ((0, 0), (0.01, 0.02)):
        whole = K * np.exp(-S * delay) / (1 + S * lag)
        found = closed(tmd.Controller(law, lag=lag, delay=delay)).ss("ground_x", ["acc_x_top", "command_x_tmd1"])(S)
        np.testing.assert_allclose(found[:, 0], [g / (1 - b * whole), whole * g / (1 - b * whole)], rtol=1e-7)


@pytest.mark.parametrize(
    ("law", "message"),
    [
        (gain(1, "acc_x_tpo"), "Did you mean acc_x_top"),
        (gain(1, dt=True), "period is missing"),
        (control.tf(1, [1, 1]), "name of its own signal"),
    ],
)
def test_a_controller_that_cannot_be_connected_is_refused(law, message):
    with pytest.raises(tmd.ModelError, match=message):
        closed(law)


def test_an_integrator_that_nothing_resets_has_no_stationary_response():
    with pytest.raises(tmd.UnstableError, match="no damping"):
        tmd.response(closed(control.ss(0, 1, 1, 1, inputs="vel_x_top", outputs="actuator_x_tmd1")), GROUND)


def test_lqg_has_the_norm_that_it_claims_and_beats_the_stated_estimator():
    controller = tmd.active.lqg(PASSIVE, GROUND, weights=WEIGHTS, sensors=SENSORS)
    assert controller.norm**2 == pytest.approx(cost(closed(controller)))
    assert controller.norm**2 <= cost(benchmarks.stated_lqg(benchmarks.physical_gain()[1]))
    assert cost(pickle.loads(pickle.dumps(closed(controller)))) == cost(closed(controller))


@pytest.mark.parametrize("storeys", [10, 76, "tower"])
def test_hinf_achieves_its_gamma(storeys):
    structure = benchmarks.tower() if storeys == "tower" else frame(storeys)
    passive = tmd.System(structure, tmd.rules.den_hartog(structure, mass_ratio=0.03))
    options = {"weights": {"disp_x_top": 1, "command_x_tmd1": 1e-14}, "sensors": SENSORS}
    controller = tmd.active.hinf(passive, GROUND, **options)

    def norm(controller):
        loop = closed(controller, passive).ss(
            ["ground_x", *(f"noise_{name}" for name in SENSORS)], list(options["weights"])
        )
        noise = control.ss([], [], [], np.diag(np.sqrt(np.array([*SENSORS.values()]) / 2)))
        return control.linfnorm(np.diag([1, 1e-7]) * loop * control.append(GROUND.filter(), noise))[0]

    assert controller.gamma == pytest.approx(norm(controller), rel=1e-3)
    assert controller.gamma < 0.9 * norm(tmd.active.lqg(passive, GROUND, **options))


def test_a_reduced_design_is_judged_on_the_full_loop():
    full, small = (
        tmd.active.lqg(PASSIVE, GROUND, weights=WEIGHTS, sensors=SENSORS, order=order) for order in (None, 8)
    )
    assert small.ss().nstates == 8
    assert small.norm**2 == pytest.approx(cost(closed(small)))
    assert full.norm < small.norm < 1.05 * full.norm


@pytest.mark.parametrize("method", [tmd.active.lqr, tmd.active.lqg, tmd.active.hinf])
@pytest.mark.parametrize("budget", [{"command_x_tmd1": 1e5}, {"stroke_x_tmd1": 0.07}])
def test_a_budget_is_just_spent(method, budget):
    sensors = {} if method is tmd.active.lqr else {"sensors": SENSORS}
    controller = method(PASSIVE, GROUND, weights=WEIGHTS, budget=budget, **sensors)
    ((name, most),) = budget.items()
    assert 0.997 * most < tmd.Rms(name, GROUND)(closed(controller)) <= most


def test_weights_that_are_symmetric_only_to_rounding_are_accepted():
    Q = np.eye(10) + 1e-13 * np.triu(np.ones((10, 10)), 1)
    found, expected = (tmd.active.lqr(PASSIVE, weights=WEIGHTS | {"disp_x_*": weight}).ss().D for weight in (Q, 1))
    np.testing.assert_allclose(found, expected, atol=1e-8 * np.abs(expected).max())


def test_an_active_damper_raises_the_detuned_galloping_onset():
    tower, storm = shipped("ricciardelli-galloping")
    onset = tmd.CriticalSpeed(GALLOPING_WIND, detuning=0.05, max_speed=400)
    passive = tmd.optimize(tower, onset, total_mass=85050)
    weights, sensors = {"disp_y_top": 1, "command_y_tmd1": 1e-11}, {"acc_y_top": 1e-8, "stroke_y_tmd1": 1e-8}
    controller = tmd.active.lqg(passive.system, storm, weights=weights, sensors=sensors)
    assert controller.filter_error < 0.05
    assert onset(closed(controller, passive.system)) > 1.5 * passive.value


def test_two_actuators_do_better_than_one():
    passive = tmd.System(FRAME, tmd.rules.clark(FRAME, mass=1e5, modes=2))
    one, two = (
        tmd.active.lqg(passive, GROUND, weights={"acc_x_top": 1, commands: 1e-12}, sensors={"acc_x_*": 1e-4})
        for commands in ("command_x_tmd1", "command_*")
    )
    assert len(two.outputs) == 2
    assert two.norm < one.norm
    budgeted = tmd.active.lqr(passive, GROUND, weights={"acc_x_top": 1}, budget={"command_x_tmd2": 1e4})
    assert budgeted.outputs == ("actuator_x_tmd2",)


def test_the_margins_are_where_the_loop_goes_unstable():
    controller = tmd.active.lqg(PASSIVE, GROUND, weights=WEIGHTS, sensors=SENSORS, lag=0.01)
    report = tmd.actuator_report(closed(controller), GROUND)
    for share in (0.98, 1.02):
        delayed = tmd.Controller(controller, lag=0.01, delay=share * report.delay_margin)
        assert (tmd.modes(closed(delayed)).damping.min() > 0) == (share < 1)
    loop = -controller.ss() * PASSIVE.ss("actuator_x_tmd1", list(SENSORS))
    disk, _, phase = control.disk_margins(loop, np.geomspace(0.1, 1e4, 20_000))
    assert (report.disk_margin, report.phase_margin) == pytest.approx((disk, phase), rel=1e-3)
    assert report.peak_power_off["disp_x_top"] == tmd.response(PASSIVE, GROUND).peak["disp_x_top"]


def test_an_actuator_that_acts_as_a_dashpot_takes_a_dashpots_power():
    system = closed(gain(-5e4, "strokevel_x_tmd1"))
    for load, analysis in ((GROUND, tmd.response), (tmd.read_record("el-centro-1940"), tmd.simulate)):
        rate = analysis(system, load, "strokevel_x_tmd1").rms["strokevel_x_tmd1"]
        assert tmd.actuator_report(system, load).mean_power["actuator_x_tmd1"] == pytest.approx(-5e4 * rate**2)


def test_the_report_says_why_it_leaves_out_an_output_of_infinite_variance():
    system, force = closed(gain(-5e4, "strokevel_x_tmd1")), tmd.WhiteNoise(1e6, input="force_x_top")
    report = tmd.actuator_report(system, force)
    assert "acc_x_top" not in report.peak
    assert sum("acc_x_top has infinite variance" in warning for warning in report.warnings) == 1
    assert not tmd.actuator_report(system, force, "disp_x_top").warnings


def test_the_passive_parts_are_tuned_under_a_fixed_controller():
    goal = tmd.Rms("disp_x_top", GROUND)
    (alone,) = tmd.optimize(FRAME, goal, total_mass=108e3).dampers
    (helped,) = tmd.optimize(closed(gain(-5e4, "strokevel_x_tmd1")), goal, retune="tmd1").system.dampers
    assert (helped.stiffness, helped.dashpot + 5e4) == pytest.approx((alone.stiffness, alone.dashpot), rel=1e-3)


def unstable_poles_by_nyquist(passive, controller):
    """Of the loop with its exact delay."""
    s = 2j * np.pi * np.geomspace(1e-3, 2000, 60_000)
    law = controller.ss(hardware=False)
    plant = tmd.frf(passive, s.imag / (2 * np.pi), inputs="actuator_x_tmd1", outputs="acc_x_top").frdata[0, 0]
    loop = law(s) * plant * np.exp(-controller.delay * s) / (1 + controller.lag * s)
    return (law.poles().real > 0).sum() - round(np.diff(np.unwrap(np.angle(1 - loop))).sum() / np.pi)


def slender_mast():
    mast = tmd.beam(height=60, mass=600, rigidity=7e9, damping=0.003, modes=5, direction="x")
    return tmd.System(mast, [tmd.TMD(mass=400, frequency=0.5, damping=0.12)])


def test_a_controller_designed_with_a_long_delay_is_stable_with_the_true_one():
    options = {"weights": {"acc_x_top": 1, "command_x_tmd1": 1e-6}, "sensors": {"acc_x_top": 1e-4}}
    load = tmd.KanaiTajimi(frequency=2.5, damping=0.6, rms=1)
    controller = tmd.active.lqg(slender_mast(), load, **options, delay=0.05, lag=0.005)
    assert unstable_poles_by_nyquist(slender_mast(), controller) == 0


@pytest.mark.parametrize(("gain", "delay"), [(-150, 0.05), (60, 0.083), (-100, 0.17), (20, 0.3), (100, 0.12)])
def test_a_loop_has_the_unstable_poles_of_its_true_delay(gain, delay):
    passive, law = slender_mast(), {"inputs": "acc_x_top", "outputs": "actuator_x_tmd1", "D": [[gain]]}
    controller = tmd.Controller(law, lag=0.003, delay=delay)
    poles = tmd.System(passive.structure, passive.dampers, controller).ss().poles()
    assert (poles.real > 0).sum() == unstable_poles_by_nyquist(passive, controller)
