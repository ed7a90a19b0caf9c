"""Controllers from weights and sensors that are given by signal name."""

from collections.abc import Mapping, Sequence
from typing import TypedDict, Unpack

from tmdctl.active.budget import within_both, within_budget
from tmdctl.active.feedback import h2_feedback, hinf_feedback, state_feedback
from tmdctl.active.task import Method, Task
from tmdctl.active.weights import Weights
from tmdctl.loads.stationary import Stationary
from tmdctl.metrics.checks import Check
from tmdctl.model.controller import Controller, with_max_force
from tmdctl.model.signatures import plainly_typed
from tmdctl.model.system import SystemLike
from tmdctl.numerics.parallel import one_thread


class Options(TypedDict, total=False):
    """The keywords that every synthesis takes. `lqg` describes them."""

    actuators: str | Sequence[str]
    budget: Check | Sequence[Check] | Mapping[str, float]
    lag: float
    delay: float
    period: float
    max_force: float


@plainly_typed
def lqr(
    system: SystemLike, load: Stationary | None = None, *, weights: Weights, **options: Unpack[Options]
) -> Controller:
    """Feedback of every state, for the least sum of weight times variance. The keywords are those of `lqg`.

    The gain reads the modal coordinates and the strokes. The load's own states cannot be measured, so ``load``
    gives only the air's forces, ``norm``, and the meaning of ``budget``. A lag is checked and not compensated,
    and so is a delay unless there is a period.

    Parameters
    ----------
    **options
        ``actuators``, ``budget``, ``lag``, ``delay``, ``period`` and ``max_force``.

    Examples
    --------
    >>> tower = tmd.sdof(mass=1e5, frequency=1, damping=0.02)
    >>> passive = tmd.System(tower, tmd.rules.den_hartog(tower, mass=2000))
    >>> ground, weights = tmd.WhiteNoise(0.01), {"disp_x_top": 1, "command_x_tmd1": 1e-11}
    >>> controller = tmd.active.lqr(passive, ground, weights=weights, budget={"command_x_tmd1": 500})
    >>> active = tmd.System(tower, passive.dampers, controller)
    >>> round(tmd.Rms("command_x_tmd1", ground)(active))
    500
    """
    task = Task(system, load, weights=weights, **options)
    return _solved(task, state_feedback)


@plainly_typed
def lqg(
    system: SystemLike,
    load: Stationary,
    *,
    weights: Weights,
    sensors: Mapping[str, float],
    order: int | None = None,
    **options: Unpack[Options],
) -> Controller:
    """The output feedback with the least sum of weight times variance under the load, whose root is ``norm``.

    It is verified on the full closed loop before it is returned.

    Parameters
    ----------
    weights
        By output. A wildcard or a tuple of names takes one number for all, or a matrix.
    sensors
        Each measured output's one-sided white-noise level, in its unit squared per Hz.
    order
        Design on a balanced truncation with this many states.
    actuators
        By default those whose ``command_`` has a weight.
    budget
        A check, or ``{"command_x_tmd1": rms}``, on the force or the stroke, or one on each. The weights change until
        it is just met.
    period
        In seconds. The design is then in discrete time, for the sampled loop with its delay.
    max_force
        In N. The design is linear, and the controller then clips its commands.
    lag, delay
        Of the actuators, in seconds, as in `Controller`. The weight on a command is then on the force asked for.

    Examples
    --------
    >>> tower = tmd.sdof(mass=1e5, frequency=1, damping=0.02)
    >>> passive = tmd.System(tower, tmd.rules.den_hartog(tower, mass=2000))
    >>> ground, weights = tmd.WhiteNoise(0.01), {"disp_x_top": 1, "command_x_tmd1": 1e-11}
    >>> controller = tmd.active.lqg(passive, ground, weights=weights, sensors={"acc_x_top": 1e-6})
    >>> controller.outputs
    ('actuator_x_tmd1',)
    >>> controller.norm < tmd.Rms("disp_x_top", ground)(passive)  # the cost of using no force
    True
    """
    task = Task(system, load, weights=weights, sensors=sensors, order=order, **options)
    return _solved(task, h2_feedback)


@plainly_typed
def hinf(
    system: SystemLike,
    load: Stationary,
    *,
    weights: Weights,
    sensors: Mapping[str, float],
    order: int | None = None,
    slack: float = 0.01,
    **options: Unpack[Options],
) -> Controller:
    """The output feedback with the least H-infinity norm, to within ``slack``. The keywords are those of `lqg`.

    The norm runs from white noise of unit intensity, through ``load.filter`` and the sensors' levels, to the outputs
    times the roots of their weights. ``gamma`` is what the controller achieves on the full closed loop. Gains
    grow without bound towards the optimum, so ``slack=0.05`` often needs far less force.

    Parameters
    ----------
    **options
        ``actuators`` (names), ``budget`` (a check, or one signal's rms), and ``lag`` and ``delay`` in seconds.

    Examples
    --------
    >>> tower = tmd.sdof(mass=1e5, frequency=1, damping=0.02)
    >>> passive = tmd.System(tower, tmd.rules.den_hartog(tower, mass=2000))
    >>> ground, weights = tmd.WhiteNoise(0.01), {"disp_x_top": 1, "command_x_tmd1": 1e-11}
    >>> controller = tmd.active.hinf(passive, ground, weights=weights, sensors={"acc_x_top": 1e-6})
    >>> peak = tmd.HInf("disp_x_top", "ground_x")
    >>> peak(tmd.System(tower, passive.dampers, controller)) < peak(passive)
    True
    """
    task = Task(system, load, weights=weights, sensors=sensors, order=order, slack=slack, **options)
    return _solved(task, hinf_feedback)


def _solved(task: Task, method: Method) -> Controller:
    with one_thread():
        if len(budgets := task.budgets) == 2:
            controller = within_both(budgets[0], budgets[1], method, task)
        else:
            controller = within_budget(budgets[0], method, task, task.costs) if budgets else method(task, task.costs)
    return with_max_force(controller, task.max_force)
