"""The constants for smooth flow, the margin against lock-in, and fatigue."""

import numpy as np
import pytest

import tmdctl as tmd
from tmdctl.numerics.fatigue import damage_in_a_cycle

import papers
from papers.measured_wind import SMOOTH_FLOW, chimney, damped_chimney

BARE = damped_chimney().structure
WELD = {"weibull_scale": 7, "section_modulus": 0.022, "detail": 36e6}
USUAL = tmd.VortexShedding(tmd.Wind(25, exponent=0), strouhal=0.2, lift=0.2, bandwidth=0.3, turbulence=0.1)


def test_no_measured_chimney_is_underpredicted():
    """The validation holds ours within 4 % of these values."""
    (case,) = (case for case in papers.cases("measured_wind") if case["id"] == "chimneys_30")
    ratios = np.divide(case["values"]["cicind_smooth"]["reference"], [row[-1] for row in case["inputs"]["rows"]])
    assert 0.96 * ratios.min() > 1


@pytest.mark.parametrize(
    ("diameter", "Ka"), [(0.5, 2.8), (2, 0.9), (1.1, 2.8 - 1.9 * np.log(1.1**2 * 4 / 3) / np.log(2.5))]
)
def test_a_bare_margin_is_the_scruton_number_over_that_of_the_air(diameter, Ka):
    stack = chimney(40, diameter, 300, 0.8, 0.02, tmd.Power(2))
    scruton = 2 * 0.02 * 300 / (1.25 * diameter**2)
    assert tmd.LockInMargin(SMOOTH_FLOW)(stack) == pytest.approx(scruton / (4 * np.pi * Ka), rel=1e-5)


def test_the_margin_covers_the_modes_that_the_wind_can_reach():
    modes = [tmd.Mode(frequency=f, damping=zeta, y=tmd.Cantilever(n)) for n, f, zeta in ((1, 0.8, 0.02), (2, 4, 0.002))]
    stack = tmd.line_structure(height=60, mass=450, modes=modes, section=tmd.Section(2))
    margins = [tmd.LockInMargin(SMOOTH_FLOW, speeds=(0, top))(stack) for top in (6, 31, 33)]
    assert margins == pytest.approx([np.inf, 2, 0.2], rel=1e-4)


def test_far_from_resonance_no_mode_locks_in():
    rms = tmd.sweep(BARE, SMOOTH_FLOW, [2, 5, 13, 30], "disp_y_top").rms["disp_y_top"]
    assert (rms > 0.1).tolist() == [False, True, True, False]


def test_a_pass_that_smooth_flow_would_fail_warns():
    system = tmd.System(BARE, [tmd.TMD(mass=25, frequency=0.79, damping=0.04)])
    lenient, safe = (tmd.Peak("disp_y_top", USUAL, speeds=(8, 9), detuning=0.05) <= limit for limit in (0.3, 2))
    assert (verdict := lenient(system)).passed
    assert "smooth flow" in " ".join(verdict.warnings)
    assert "smooth flow" not in " ".join(safe(system).warnings)


def test_a_section_that_is_not_round_gets_no_code_estimate():
    mode = tmd.Mode(frequency=1, damping=0.01, y=tmd.Power(2))
    square = tmd.line_structure(height=30, mass=500, modes=[mode], section=tmd.Section(1, depth=1))
    for work in (lambda: tmd.en1991_vortex(square, USUAL), lambda: tmd.response(square, SMOOTH_FLOW)):
        with pytest.raises(tmd.ModelError, match="not round"):
            work()
    assert "not round" in " ".join(tmd.response(square, USUAL).warnings)


@pytest.mark.parametrize("rms", [4e6, 3e7])
def test_the_damage_in_a_cycle_is_the_mean_over_rayleighs_ranges(rms):
    ranges = 2 * rms * np.sqrt(-2 * np.log((np.arange(400_000) + 0.5) / 400_000))
    knee = 36e6 * 0.4 ** (1 / 3)
    each = np.where(ranges > knee, (ranges / 36e6) ** 3 / 2e6, (ranges / knee) ** 5 / 5e6) * (ranges > knee * 0.05**0.2)
    assert damage_in_a_cycle(np.array(rms), 36e6) == pytest.approx(each.mean(), rel=1e-3)


@pytest.mark.parametrize("system", [BARE, damped_chimney().detuned(1.08)], ids=["locked in", "damped"])
def test_fatigue_is_the_integral_over_a_fine_sweep(system):
    speeds, density = np.linspace(3.5, 16.5, 66), []
    for speed in speeds:
        found = tmd.response(
            system, tmd.VortexShedding(tmd.Wind(speed, exponent=0), constants="cicind"), "base_moment_y"
        )
        cycles = 50 * 365.25 * 86400 * found.upcrossing["base_moment_y"] * 2 * speed / 49 * np.exp(-((speed / 7) ** 2))
        density.append(cycles * damage_in_a_cycle(np.array(found.rms["base_moment_y"] / 0.022), 36e6))
    assert tmd.Fatigue("base_moment_y", SMOOTH_FLOW, **WELD)(system) == pytest.approx(
        np.trapezoid(density, speeds), rel=0.01
    )


def test_each_is_a_goal_and_a_limit_and_the_two_agree():
    for metric, limit in (
        (tmd.LockInMargin(SMOOTH_FLOW, detuning=0.05), 1.5),
        (tmd.Fatigue("base_moment_y", SMOOTH_FLOW, **WELD), 0.5),
    ):
        lightest = tmd.optimize(
            BARE, tmd.TotalMass(), limits=[metric >= limit if metric.sense < 0 else metric <= limit]
        )
        assert lightest.feasible
        assert tmd.optimize(BARE, metric, total_mass=lightest.value).value == pytest.approx(limit, rel=0.03)


@pytest.mark.parametrize(
    ("work", "words"),
    [
        (lambda: tmd.VortexShedding(tmd.Wind(exponent=0), strouhal=0.2), "lift is missing"),
        (lambda: tmd.VortexShedding(tmd.Wind(exponent=0), constants="cicind", lift=0.1), "supplies every"),
        (lambda: tmd.LockInMargin(tmd.WhiteNoise(1)), "must be a VortexShedding"),
        (lambda: tmd.LockInMargin(tmd.VortexShedding(tmd.Wind(exponent=0), constants="cicind")), "speeds is missing"),
        (lambda: tmd.Fatigue("base_moment_y", SMOOTH_FLOW, **WELD | {"detail": 36}), "36e6"),
        (lambda: tmd.Fatigue("disp_y_top", SMOOTH_FLOW, **WELD)(BARE), "must be a moment"),
        (lambda: tmd.Fatigue("base_moment_y", tmd.WhiteNoise(1), **WELD), "wind load"),
    ],
)
def test_bad_input_is_refused(work, words):
    with pytest.raises(tmd.ModelError, match=words):
        work()


def test_a_higher_mode_that_locks_in_beyond_the_margin_s_reach_is_a_warning():
    """The second mode resonates at 50 m/s, and its negative damping is whole from 30 m/s."""
    modes = [tmd.Mode(frequency=f, damping=zeta, y=tmd.Cantilever(n)) for n, f, zeta in ((1, 1, 0.03), (2, 5, 0.001))]
    stack = tmd.line_structure(height=60, mass=900, modes=modes, section=tmd.Section(2))
    verdict = (tmd.LockInMargin(tmd.VortexShedding(tmd.Wind(34, exponent=0), constants="cicind")) >= 1)(stack)
    assert verdict.passed
    assert "the mode at 5 Hz locks in" in " ".join(verdict.warnings)


def test_an_unstable_sampled_loop_fails_a_check_of_fatigue():
    mode = tmd.Mode(frequency=1, damping=0.002, y=tmd.Power(2))
    stack = tmd.line_structure(height=60, mass=900, modes=[mode], section=tmd.Section(2))
    law = tmd.Controller({"inputs": "acc_y_top", "outputs": "actuator_y_tmd1", "D": [[500]]}, period=0.1)
    system = tmd.System(stack, [tmd.TMD(mass=200, frequency=0.97, damping=0.08)], law)
    assert (tmd.Fatigue("base_moment_y", SMOOTH_FLOW, **WELD) <= 1)(system).status == "unstable"


ROUND = tmd.tube(height=60, diameter=2, wall=0.01, modulus=210e9, density=7850, damping=0.002, modes=1)


@pytest.mark.parametrize(("along_x", "warns"), [(0.55, False), (0.76, True)])
def test_a_damper_that_is_mistuned_for_a_wind_from_the_side_is_a_warning(along_x, warns):
    damper = tmd.TMD(mass=400, frequency=(along_x, 0.55), damping=0.05, direction="xy")
    verdict = (tmd.LockInMargin(SMOOTH_FLOW) >= 1)(tmd.System(ROUND, [damper]))
    assert ("do not act alike" in " ".join(verdict.warnings)) == warns


def test_a_retuned_damper_on_a_round_chimney_serves_every_wind():
    installed = tmd.System(ROUND, [tmd.TMD(mass=400, frequency=0.8, damping=0.05, direction="xy")])
    (damper,) = tmd.optimize(installed, tmd.LockInMargin(SMOOTH_FLOW, speeds=(0, 20)), retune="tmd1").system.dampers
    assert np.ptp(damper.frequency) == np.ptp(damper.damping) == 0
    assert damper.frequency[0] == pytest.approx(ROUND.frequency[0], rel=0.1)
