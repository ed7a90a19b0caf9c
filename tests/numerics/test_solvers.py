import control
import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import signal
from scipy.linalg import solve_continuous_lyapunov

from tmdctl.errors import UnstableError
from tmdctl.numerics.extremes import Landscape
from tmdctl.numerics.lyapunov import variances
from tmdctl.numerics.minimax import Rows, Variables, minimax
from tmdctl.numerics.norms import peak_gains
from tmdctl.numerics.peaks import Peaks
from tmdctl.numerics.plant import Plant
from tmdctl.numerics.resolvent import frequency_response
from tmdctl.numerics.stepping import Stepper


@st.composite
def plants(draw):
    """Stable, with up to three inputs and outputs; half of them have a defective pair of poles."""
    random = np.random.default_rng(draw(st.integers(0, 10**6)))
    n, inputs, outputs = 2 * draw(st.integers(2, 4)), draw(st.integers(1, 3)), draw(st.integers(1, 3))
    A = np.zeros((n, n))
    for i in range(0, n, 2):
        omega, zeta = random.uniform(1, 20), random.uniform(0.005, 0.5)
        A[i : i + 2, i : i + 2] = [[-zeta * omega, omega], [-omega, -zeta * omega]]
    if draw(st.booleans()):
        A[2:4, 2:4], A[:2, 2:4] = A[:2, :2], np.eye(2)
    Q = np.linalg.qr(random.normal(size=(n, n)))[0]
    return Plant(Q @ A @ Q.T, *(random.normal(size=size) for size in ((n, inputs), (outputs, n), (outputs, inputs))))


@given(plants())
def test_the_frequency_response_is_that_of_a_direct_solve(plant):
    f = np.linspace(0, 5, 301)
    direct = (
        plant.C @ np.linalg.solve(2j * np.pi * f[:, None, None] * np.eye(len(plant.A)) - plant.A, plant.B) + plant.D
    )
    np.testing.assert_allclose(frequency_response(plant, f), direct, atol=1e-9 * np.abs(direct).max())


@given(plants())
def test_the_highest_peak_is_the_h_infinity_norm(plant):
    """Slycot's value is a true gain, but it can stop at that of D. So a dense scan stands beside it."""
    omega = np.append(0, np.geomspace(1e-2, 1e4, 6_000))
    G = plant.C @ np.linalg.solve(1j * omega[:, None, None] * np.eye(len(plant.A)) - plant.A, plant.B) + plant.D
    reached = max(control.linfnorm(control.ss(*plant))[0], np.linalg.norm(G, 2, (1, 2)).max())
    assert peak_gains(plant).max() == pytest.approx(reached, rel=1e-5)


@given(plants())
def test_variances_are_those_of_scipys_lyapunov_solver(plant):
    covariance = solve_continuous_lyapunov(plant.A, -plant.B @ plant.B.T)
    np.testing.assert_allclose(variances(plant), np.diag(plant.C @ covariance @ plant.C.T), rtol=1e-8)


@given(plants(), st.sampled_from([2, 3, 16, 17, 33, 700]))
def test_stepping_is_scipys_first_order_hold(plant, count):
    u = np.random.default_rng(count).normal(size=(count, plant.B.shape[1]))
    expected = signal.lsim(tuple(plant), u, 0.02 * np.arange(count))[1].reshape(count, -1).T
    np.testing.assert_allclose(Stepper(plant, 0.02).history(u), expected, atol=1e-9 * np.abs(expected).max())


@given(plants(), st.lists(st.integers(2, 70), min_size=1, max_size=4))
def test_the_state_after_a_record_is_scipys_with_one_zero_more(plant, counts):
    random, stepper = np.random.default_rng(counts), Stepper(plant, 0.02)
    records = [random.normal(size=(count, plant.B.shape[1])) for count in counts]
    _, last_blocks = Peaks(stepper, 1)(records)
    for u, state in zip(records, stepper.beyond(last_blocks), strict=True):
        longer = np.pad(u, ((0, 1), (0, 0)))
        states = signal.lsim(tuple(stepper.plant), longer, 0.02 * np.arange(len(longer)))[2]
        np.testing.assert_allclose(state, states[-1], atol=1e-9 * np.abs(states).max())


@given(plants(), st.sampled_from([2, 18, 200]))
def test_a_peak_between_samples_is_that_of_a_finer_record(plant, count):
    u = np.random.default_rng(count).normal(size=(count, plant.B.shape[1]))
    fine = np.column_stack([np.interp(np.arange(8 * count - 7) / 8, np.arange(count), column) for column in u.T])
    expected = np.abs(Stepper(plant, 0.01).history(fine)).max(axis=1)
    np.testing.assert_allclose(Peaks(Stepper(plant, 0.08), 8)([u])[0][0], expected, rtol=1e-9)


@given(plants(), st.lists(st.sampled_from([2, 16, 17, 32, 33, 64, 500]), min_size=2, max_size=6))
def test_stacked_records_leave_no_trace_in_each_other(plant, counts):
    random = np.random.default_rng(counts)
    records = [
        10.0 ** random.integers(-12, 12)
        * random.normal(size=(count, plant.B.shape[1]))
        * random.random((count, 1)) ** 9
        for count in counts
    ]
    alone = [signal.lsim(tuple(plant), u, 0.02 * np.arange(len(u)))[1].reshape(len(u), -1) for u in records]
    stepper = Stepper(plant, 0.02)
    np.testing.assert_allclose(Peaks(stepper, 1)(records)[0], [np.abs(y).max(axis=0) for y in alone], rtol=1e-8)
    np.testing.assert_allclose(stepper.rms(records), [np.sqrt((y**2).mean(axis=0)) for y in alone], rtol=1e-8)


def test_records_longer_than_one_stretch_join_up():
    plant = Plant(
        np.array([[0, 3.0], [-3, -0.01]]), np.array([[0], [1.0]]), np.tile([1.0, 0], (500, 1)), np.zeros((500, 1))
    )
    u, stepper = np.random.default_rng(0).normal(size=(17_000, 1)), Stepper(plant, 0.02)
    expected = signal.lsim(tuple(plant.rows([0])), u, 0.02 * np.arange(len(u)))[1]
    np.testing.assert_allclose(stepper.history(u)[7], expected, atol=1e-8)
    counts = [100, 17_000, 8192, 8193, 50]
    assert len(list(stepper.stretches([u]))) == 3
    peaks = Peaks(stepper, 1)([u[:count] for count in counts])[0][:, 7]
    np.testing.assert_allclose(peaks, [np.abs(expected[:count]).max() for count in counts], rtol=1e-8)


def test_an_unstable_plant_has_no_variance():
    with pytest.raises(UnstableError, match="damping of -"):
        variances(Plant(np.array([[0, 1.0], [-1, 0.01]]), np.ones((2, 1)), np.ones((1, 2)), np.zeros((1, 1))))


def test_the_largest_value_lies_between_the_grid_points():
    found = Landscape(lambda x, y: [np.cos(3 * (x - 0.337)) - (y - x) ** 2], [np.linspace(0, 1, 6)] * 2).highest()
    assert found.value == pytest.approx(1, abs=1e-4)


def test_a_hill_of_one_term_is_found_behind_the_slope_of_another():
    landscape = Landscape(lambda x: [0.98 + 0.01 * x, np.cos(3 * (x - 0.4))], [np.linspace(0, 1, 5)])
    assert landscape.highest().value == pytest.approx(1, abs=1e-5)
    assert [top.point[0] for top in landscape.highest_of_each(np.zeros(2))] == pytest.approx([1, 0.4], abs=2e-3)


@given(st.floats(0, 1), st.integers(2, 6), st.floats(2, 10))
@example(0.875, 5, 2.0)  # midway in the last cell, whose ends are level
@example(0.5, 2, 2.0)
def test_a_resonance_that_is_two_steps_wide_is_found_wherever_it_lies(centre, count, steps):
    width = steps / (count - 1)
    landscape = Landscape(lambda x: [1 / (1 + ((x - centre) / width) ** 2)], [np.linspace(0, 1, count)])
    assert landscape.highest().value == pytest.approx(1, abs=3e-4)


def test_minimax_finds_the_kink_of_two_goals_on_a_limit():
    def values(x):
        return Rows(np.array([x[0] + x[1] ** 2, -x[0] + x[1] ** 2]), np.array([0.5 - x[1]]))

    def slopes(x):
        return Rows(np.array([[1, 2 * x[1]], [-1, 2 * x[1]]]), np.array([[0.0, -1]]))

    variables = Variables(np.array([0.7, 1.2]), np.full(2, -5.0), np.full(2, 5.0), np.ones(2))
    found = minimax(values, slopes, variables, tolerance=1e-10)
    np.testing.assert_allclose(found, [0, 0.5], atol=2e-5)
