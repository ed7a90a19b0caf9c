from dataclasses import replace

import control
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tmdctl as tmd
from tmdctl.analysis.ledger import Ledger
from tmdctl.design.freedom import Bounds, Draft, Freedom
from tmdctl.design.makers import Maker
from tmdctl.design.space import Space
from tmdctl.numerics.plant import jacobian, stepped

from support import GALLOPING_WIND, GROUND, examples, frame, oscillator, shipped

SYSTEM = tmd.System(frame(), [tmd.TMD(mass=1e5, frequency=0.95, damping=0.05)])
TOWER, STORM = shipped("coupled-tower")
EL_CENTRO = tmd.read_record("el-centro-1940")


def test_the_norms_are_python_controls():
    plant = SYSTEM.ss(["ground_x"], "drift_x_*")
    assert tmd.H2("drift_x_*", "ground_x")(SYSTEM) == pytest.approx(control.norm(plant, 2))
    assert tmd.HInf("drift_x_*", "ground_x")(SYSTEM) == pytest.approx(control.linfnorm(plant)[0])
    assert tmd.H2("disp_x_top")(SYSTEM) == pytest.approx(tmd.Rms("disp_x_top", tmd.WhiteNoise(level=2))(SYSTEM))


def test_a_wildcard_means_the_largest_match():
    found = tmd.response(SYSTEM, GROUND, "drift_x_*")
    verdict = (tmd.Peak("drift_x_*", GROUND) <= 0.01)(SYSTEM)
    assert (verdict.value, verdict.where) == (pytest.approx(max(found.peak.values())), "drift_x_1")
    assert verdict.margin == pytest.approx(1 - verdict.value / 0.01)


def test_peaks_over_records_are_their_mean_or_their_largest():
    one, records = tmd.simulate(SYSTEM, EL_CENTRO).peak["disp_x_top"], [EL_CENTRO, EL_CENTRO.scaled(factor=2)]
    assert tmd.Peak("disp_x_top", records)(SYSTEM) == pytest.approx(1.5 * one)
    assert tmd.Peak("disp_x_top", records, over="max")(SYSTEM) == pytest.approx(2 * one)


@pytest.mark.parametrize(
    "metric",
    [
        tmd.Rms("stroke_*", GROUND),
        tmd.Peak("acc_x_top", EL_CENTRO, substeps=1),
        tmd.HInf("stroke_x_tmd1"),
        tmd.ModalDamping(),
    ],
    ids=str,
)
def test_detuning_finds_the_worst_inside_the_interval(metric):
    values = np.array([metric(SYSTEM.detuned(factor)) for factor in np.linspace(0.85, 1.15, 201)])
    worst = values.min() if isinstance(metric, tmd.ModalDamping) else values.max()
    assert replace(metric, detuning=0.15)(SYSTEM) == pytest.approx(worst, rel=1e-3)


def test_detuning_scales_the_stiffness_and_keeps_the_damping_ratios():
    softer = tmd.System(
        tmd.shear_building(mass=[3.6e5] * 10, stiffness=[6.5e8 * 0.9**2] * 10, damping=0.02), SYSTEM.dampers
    )
    assert tmd.response(SYSTEM.detuned(0.9), GROUND).rms == pytest.approx(tmd.response(softer, GROUND).rms)


def test_an_unstable_system_fails_a_check_and_raises_as_a_value():
    tower, storm = shipped("ricciardelli-galloping")
    metric = tmd.Rms("disp_y_top", storm, speeds=(10, 30))
    verdict = (metric <= 100)(tower)
    assert (verdict.passed, verdict.status, verdict.value) == (False, "unstable", np.inf)
    with pytest.raises(tmd.UnstableError, match=r"Galloping starts at 26.2"):
        metric(tower)


def test_a_check_searches_past_its_own_limit():
    tower, _ = shipped("ricciardelli-galloping")
    short = tmd.CriticalSpeed(GALLOPING_WIND, max_speed=20)
    assert short(tower) == np.inf
    assert not (short >= 30)(tower).passed


def test_a_named_comfort_limit_is_taken_at_the_mode_that_is_felt():
    tower, storm = shipped("ricciardelli-buffeting")
    assert (tmd.Peak("acc_x_top", storm) <= "nbr6123_office")(tower).limit == pytest.approx(0.0612 * 0.35**-0.445)
    tall = frame(40, damping=0.01)
    verdict = (tmd.Peak("acc_x_*", GROUND) <= "nbr6123_office")(tall)
    assert verdict.limit == pytest.approx(0.0612 * tall.frequency[1] ** -0.445)
    assert "higher modes carry much of it" in verdict.warnings[0]


def test_modal_damping_stops_midway_to_the_next_mode():
    system = tmd.System(frame(damping=[0.02, 0.001]), tmd.rules.sadek(frame(), mass=1e5))
    damping = tmd.modes(system).damping
    assert [tmd.ModalDamping(modes=n)(system) for n in (1, 2)] == pytest.approx([damping[:2].min(), damping[:3].min()])


def test_a_pole_that_a_damper_pushes_past_midway_still_counts():
    modes = [tmd.Mode(frequency=f, damping=0.01, **{way: 1.0}) for way, f in (("x", 0.3), ("y", 0.32))]
    block = tmd.line_structure(height=1, mass=1, modes=modes)
    system = tmd.System(block, [tmd.TMD(mass=0.04, frequency=0.27, damping=0.15, direction="x")])
    assert tmd.ModalDamping()(system) <= np.sort(tmd.modes(system).damping)[1]


def test_the_effective_damping_under_white_noise_follows_from_the_variance():
    host = oscillator(0.01)
    system, rms = tmd.System(host, tmd.rules.warburton(host, mass=0.02)), tmd.Rms("disp_x_top", tmd.WhiteNoise(1))
    assert tmd.effective_damping(system, rms) == pytest.approx(1 / (8 * rms(system) ** 2))


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: tmd.Rms("stroke_*", GROUND)(frame()), "has no damper"),
        (lambda: tmd.Rms("*_x_top", GROUND)(SYSTEM), "cannot mix"),
        (lambda: bool(tmd.TotalMass() <= 1), r"check\(system\).passed"),
        (lambda: tmd.Rms("disp_y_top", GROUND)(shipped("multi-hazard-tower")[0]), "does not reach"),
        (lambda: tmd.H2("acc_x_top", "force_x_top")(SYSTEM), "infinite variance"),
        (lambda: tmd.Rms("disp_x_top", GROUND, detuning=5), "write 0.05"),
        (lambda: tmd.Rms("disp_x_top", GROUND, speeds=(1, 9)), "need a wind load"),
        (lambda: (tmd.Rms("acc_x_top", STORM) <= "nbr6123_office")(TOWER), "peak acceleration"),
    ],
)
def test_no_check_passes_for_want_of_data(mistake, message):
    with pytest.raises(tmd.ModelError, match=message):
        mistake()


METRICS = [
    tmd.Rms(["acc_y_corner"], STORM),
    tmd.Peak("base_moment_*", STORM),
    tmd.Peak("stroke_*", GROUND),
    tmd.H2("disp_x_*", "force_y_top"),
    tmd.HInf("disp_y_*", "force_y_top"),
    tmd.ModalDamping(modes=2, wind=STORM.wind),
    tmd.Peak(
        "disp_y_top",
        tmd.VortexShedding(tmd.Wind(35, exponent=0), strouhal=0.2, lift=0.9, bandwidth=0.2, turbulence=0.1, lock_in=5),
    ),
]


@pytest.mark.parametrize("metric", METRICS, ids=str)
@examples(3)
@given(seed=st.integers(0, 1000))
def test_exact_gradients_are_those_of_central_differences(metric, seed):
    f = np.random.default_rng(seed).uniform(1.1, 1.6, 3)
    maker = Maker(tmd.TMD(mass=1, frequency=1, damping=0, inertance=2e3, inerter_to="h50"))
    freedom = Freedom(tmd.System(TOWER), (), (), ("x",), (1e3, 1e6), Bounds(dx=(-9, 9), dy=(-9, 9)), None, (maker,))
    space = Space(
        freedom,
        (Draft(150, "xy", 5e4, tuple(f[:2]), (0.1, 0.07), (3, 4)), Draft(190, "y", 2e4, (f[2],), (0.05,), (-2, 1))),
    )

    def terms(x):
        return metric.terms(Ledger(space.assembly(x)).trial(*metric.cases()))

    steps = 5e-4 * np.diag(space.scale)
    ahead, behind = (np.transpose([terms(space.start + sign * step) for step in steps]) for sign in (1, -1))
    differences = (ahead - behind) / 1e-3
    bends = np.abs(ahead + behind - 2 * terms(space.start)[:, None]) / 1e-3  # how far either side's slope is off
    felt = terms(space.start) > terms(space.start).max() / 9
    exact = jacobian(terms(stepped(space.start))) * space.scale
    allowed = np.full_like(differences, 2e-3 * np.abs(differences).max())
    if metric.cases()[0].resonant:  # its peak factor has kinks, and its amplitude's square is a root found to 1e-6
        allowed += bends + 5e-7 * terms(space.start).max() / 1e-3
    np.testing.assert_array_less(np.abs(exact - differences)[felt], allowed[felt])
