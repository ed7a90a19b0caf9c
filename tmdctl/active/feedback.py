"""The three syntheses, each from a task and its costs to a verified controller."""

import numpy as np

from tmdctl.active.task import Task
from tmdctl.active.weights import Cost, signals_of
from tmdctl.analysis.truncation import feed_through
from tmdctl.errors import ModelError
from tmdctl.model.assembly import Names
from tmdctl.model.controller import Controller
from tmdctl.numerics import synthesis
from tmdctl.numerics.plant import Array, Plant
from tmdctl.numerics.synthesis import Generalised

_STATE_SIGNALS = ("disp_mode_*", "vel_mode_*", "stroke_*", "strokevel_*")
_LEAST_REDUCED_SLACK = 0.2  # high gains wake the modes that were cut
_LARGEST_MISS = 0.005  # of the norm that theory promises; more shows that rounding has spoilt the law


def state_feedback(task: Task, costs: list[Cost]) -> Controller:
    measured = task.assembly.outputs(_STATE_SIGNALS)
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
