"""A command jumps at each of a controller's samples, and those may be the load's samples too."""

import numpy as np
import pytest
from scipy.linalg import expm

import tmdctl as tmd

MASS, FORCE, PERIOD, SECONDS = 1e5, 1e4, 0.02, 60
TOWER, DAMPER = tmd.sdof(mass=MASS, frequency=1, damping=0.02), tmd.TMD(mass=2e3, frequency=0.98, damping=0.05)
SIGNALS = {"inputs": ["stroke_x_tmd1"], "outputs": ["actuator_x_tmd1"]}
SPRING = 8000.0
LINEAR = tmd.Controller(SIGNALS | {"D": [[-SPRING]]}, period=PERIOD)
IN_PYTHON = tmd.Controller(lambda t, y: -SPRING * y, **SIGNALS, period=PERIOD)


def by_hand(frequency, *, spring=0.0, dashpots=(0, 0)):
    """By hold and by ten instants inside it: the link's dashpot force, the command and the stroke rate."""
    omega, instants = 2 * np.pi * frequency, PERIOD * np.append(np.arange(0.05, 1, 0.1), 1)

    def steps(dashpot):  # of both displacements, both velocities, the load's cosine and sine, and the command
        link = np.array([DAMPER.stiffness, -DAMPER.stiffness, dashpot, -dashpot, 0, 0, 1])
        A = np.zeros((7, 7))
        A[0, 2], A[1, 3], A[4, 5], A[5, 4] = 1, 1, -omega, omega
        A[2] = np.array([-((2 * np.pi) ** 2), 0, -0.08 * np.pi, 0, FORCE / MASS, 0, 0]) - link / MASS
        A[3] = link / DAMPER.mass
        return dashpot, np.array([expm(A * time) for time in instants])

    low, high = (steps(DAMPER.dashpot + each) for each in dashpots)
    x, found = np.eye(7)[4], []
    for _ in range(round(SECONDS / PERIOD)):
        dashpot, step = high if x[0] * (x[3] - x[2]) < 0 else low
        x[6] = -spring * (x[1] - x[0])
        inside, x = step[:-1] @ x, step[-1] @ x
        rate = inside[:, 3] - inside[:, 2]
        found.append([dashpot * rate, inside[:, 6], rate])
    return np.swapaxes(found, 0, 1)


def cosine(frequency, dt):
    time = np.arange(0, SECONDS, dt)
    return tmd.Record(dt=dt, values=FORCE * np.cos(2 * np.pi * frequency * time), input="force_x_top")


def mean_power(controller, load):
    return tmd.actuator_report(tmd.System(TOWER, [DAMPER], controller), load).mean_power["actuator_x_tmd1"]


@pytest.mark.parametrize("dt", [PERIOD / 2, PERIOD, 2 * PERIOD])
@pytest.mark.parametrize("controller", [LINEAR, IN_PYTHON])
def test_the_mean_power_under_a_record_is_the_work_of_the_held_force(controller, dt):
    _, command, rate = by_hand(1.0, spring=SPRING)
    assert mean_power(controller, cosine(1.0, dt)) == pytest.approx(np.mean(command * rate), rel=0.015)


def test_a_simulated_spectrum_has_the_mean_power_of_the_solved_one():
    ground = tmd.KanaiTajimi(frequency=2, damping=0.6, rms=0.3)
    assert mean_power(IN_PYTHON, ground) == pytest.approx(mean_power(LINEAR, ground), rel=0.05)


@pytest.mark.parametrize("frequency", [1 / (64 * PERIOD), 1.0])
def test_a_groundhook_takes_the_power_of_a_loop_by_hand_in_a_steady_state(frequency):
    valve = tmd.active.groundhook(tmd.System(TOWER, [DAMPER]), dashpot=(500, 8000), period=PERIOD)
    system = tmd.System(TOWER, [DAMPER], valve)
    load = tmd.Harmonic(force=FORCE, input="force_x_top", frequencies=(frequency, frequency))
    force, _, rate = by_hand(frequency, dashpots=(500, 8000))[:, -1600:]
    assert tmd.sizing(system, load).mean_power["tmd1"] == pytest.approx(np.mean(force * rate), rel=0.01)
    assert tmd.Rms("dashpot_x_tmd1", load)(system) == pytest.approx(np.sqrt(np.mean(force**2)), rel=0.01)


@pytest.mark.parametrize("dt", [PERIOD / 2, PERIOD])
def test_the_rms_of_a_force_that_jumps_at_the_samples_is_that_of_the_whole_time(dt):
    """The trapezoid rule is 0.9 % high on the ends of these holds, and that falls with the square of the step."""
    valve = tmd.active.groundhook(tmd.System(TOWER, [DAMPER]), dashpot=(500, 8000), period=PERIOD)
    force, _, _ = by_hand(1.07, dashpots=(500, 8000))
    rms = tmd.Rms("dashpot_x_tmd1", cosine(1.07, dt))(tmd.System(TOWER, [DAMPER], valve))
    assert rms == pytest.approx(np.sqrt(np.mean(force**2)), rel=0.01 * (dt / PERIOD) ** 2)
