"""The three syntheses, each from a task and its costs to a verified controller."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from tmdctl.active.task import Task
from tmdctl.active.weights import Cost, signals_of
from tmdctl.analysis.truncation import feed_through
from tmdctl.errors import ModelError
from tmdctl.model.assembly import Names
from tmdctl.model.controller import Controller
from tmdctl.model.system import assembly_of
from tmdctl.numerics import synthesis
from tmdctl.numerics.plant import Array, Plant
from tmdctl.numerics.sampled import sampled_observer, sampled_regulator
from tmdctl.numerics.synthesis import Generalised

_STATE_SIGNALS = ("disp_mode_*", "vel_mode_*", "stroke_*", "strokevel_*")
_LEAST_REDUCED_SLACK = 0.2  # high gains wake the modes that were cut
_LARGEST_MISS = 0.005  # of the norm that theory promises; more shows that rounding has spoilt the law


def state_feedback(task: Task, costs: list[Cost]) -> Controller:
    measured = task.assembly.outputs(_STATE_SIGNALS)
    if task.period:
        return _sampled(task, costs, measured, _sampled_state_law(task.generalised(costs, measured, ideal=True), task))
    problem = task.generalised(costs, measured)
    law = Plant.gain(_state_gain(task.generalised(costs, measured, ideal=True)))

    def norm() -> float | None:
        if task.load is None:
            return None
        passes_white_noise = problem.plant.closed(law).D.any()
        return np.inf if passes_white_noise else problem.h2(law)

    return task.verified(law, measured, norm)


def h2_feedback(task: Task, costs: list[Cost]) -> Controller:
    measured = _sensors(task)
    problem = task.generalised(costs, measured)
    _require_finite_variance(task, costs, problem)
    whole, scales = synthesis.scaled(problem)
    if task.period:
        return _sampled(task, costs, measured, scales.undone(_sampled_output_law(whole, task)))
    promised = None
    if order := _reduced_order(task, whole):
        law = synthesis.reduced_law(whole, order, lambda small: synthesis.h2_law(small)[0], Generalised.h2)
    else:
        law, promised = synthesis.h2_law(whole)
    law = scales.undone(law)

    def norm() -> float:
        achieved = problem.h2(law)
        if promised is not None and abs(achieved / promised - 1) > _LARGEST_MISS:
            raise ModelError(
                "The controller misses the optimum on the closed loop. Bring the weights nearer, or give order."
            )
        return achieved

    return task.verified(law, measured, norm)


def hinf_feedback(task: Task, costs: list[Cost]) -> Controller:
    if task.period:
        raise ModelError(
            "hinf designs in continuous time. Sample its law with Controller(law, period=...), or use lqg."
        )
    measured = _sensors(task)
    problem = task.generalised(costs, measured)
    whole, scales = synthesis.scaled(problem)
    if order := _reduced_order(task, whole):
        slack = max(task.slack, _LEAST_REDUCED_SLACK)
        law = synthesis.reduced_law(whole, order, lambda small: synthesis.hinf_law(small, slack), Generalised.hinf)
    else:
        law = synthesis.hinf_law(whole, task.slack)
    law = scales.undone(law)
    return task.verified(law, measured, lambda: problem.hinf(law))


def _sampled(task: Task, costs: list[Cost], measured: Names, law: Plant) -> Controller:
    """Its norm is that of its continuous likeness."""

    def norm() -> float | None:
        if task.load is None:
            return None
        feedback = assembly_of(task.with_controller(task.controller_of(law, measured))).feedback
        assert feedback is not None
        problem = task.generalised(costs, measured, ideal=True)
        return np.inf if problem.plant.closed(feedback).D.any() else problem.h2(feedback)

    return task.verified(law, measured, norm)


@contextmanager
def _solvable() -> Iterator[None]:
    try:
        yield
    except (np.linalg.LinAlgError, ValueError) as error:
        raise ModelError(
            f"No sampled controller was found ({error}). Bring the weights nearer, shorten the period, or add a sensor."
        ) from None


def _sampled_state_law(problem: Generalised, task: Task) -> Plant:
    """Its own states are the commands that still wait out the delay."""
    A, _, B2, C1, C2, D12, _, _ = problem.blocks()
    n, m, size = problem.measurements, problem.controls, 1 / np.linalg.norm(D12, axis=0)
    with _solvable():
        gain = sampled_regulator(Plant(A[:n, :n], B2[:n] * size, C1[:, :n], D12 * size), task.period or 0.0, task.delay)
    D, C = np.linalg.solve(C2[:, :n].T, gain[:, :n].T).T, gain[:, n:]
    waiting = C.shape[1]
    if not task.delay:
        return Plant.gain(size[:, None] * D)
    older = np.eye(waiting - m, waiting)
    return Plant(np.vstack([C, older]), np.pad(D, ((0, waiting - m), (0, 0))), size[:, None] * C, size[:, None] * D)


def _sampled_output_law(problem: Generalised, task: Task) -> Plant:
    if task.order:
        raise ModelError("order is for a continuous design. With a period, keep fewer modes in the structure instead.")
    A, B1, B2, C1, C2, D12, D21, D22 = problem.blocks()
    timing = task.period or 0.0, task.delay
    with _solvable():
        gain = sampled_regulator(Plant(A, B2, C1, D12), *timing)
        return sampled_observer(Plant(A, B2, C2, D22), Plant(A, B1, C2, D21), gain, *timing)


def _state_gain(problem: Generalised) -> Array:
    """The regulator of the system's own states, which come before the load's, as a gain on the measurements."""
    A, _, B2, C1, C2, D12, _, _ = problem.blocks()
    n = problem.measurements
    on_states, _ = synthesis.regulator(A[:n, :n], B2[:n], C1[:, :n], D12)
    return np.linalg.solve(C2[:, :n].T, on_states.T).T


def _sensors(task: Task) -> Names:
    if task.load is None or not task.noise:
        raise ModelError('The design needs a load, and sensors with their noise levels, as in {"acc_x_top": 1e-6}.')
    return tuple(task.noise)


def _reduced_order(task: Task, whole: Generalised) -> int | None:
    """None where no state is to be cut."""
    return task.order if task.order and task.order < len(whole.plant.A) else None


def _require_finite_variance(task: Task, costs: list[Cost], problem: Generalised) -> None:
    D11 = problem.plant.D[: -problem.measurements, : -problem.controls]
    if D11.any():
        row = np.argwhere(D11)[0, 0]
        inputs, _ = task.shaping
        raise ModelError(feed_through(task.assembly, signals_of(costs)[row], inputs[0]))
