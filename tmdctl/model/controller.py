"""A controller as arrays and names, with the lag, delay and noise of real hardware."""

import copy
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import numpy as np

from tmdctl.display.sheets import Brief, counted
from tmdctl.errors import KeyedError, ModelError, listing, suggestion
from tmdctl.model import validation as v
from tmdctl.model.signatures import plainly_typed
from tmdctl.numerics.delays import HIGHEST_ORDER, LEAST_ORDER, loop_bands, order_for, pade
from tmdctl.numerics.plant import Array, Plant, side_by_side
from tmdctl.numerics.sampled import continuous_likeness, discretised, whole_samples, with_echo

if TYPE_CHECKING:
    import control

_LONGEST_QUEUE = 200  # commands that wait out a delay

Matrix = Annotated[Any, v.Checked(v.array)]


def state_space(plant: Plant, inputs: Sequence[str], outputs: Sequence[str], **labels: Any) -> "control.StateSpace":
    import control  # two seconds to import, and most analyses never need it

    return control.StateSpace(*plant, inputs=list(inputs), outputs=list(outputs), **{"dt": 0} | labels)


def arrays_of(system: Any, what: str) -> Plant:
    """The matrices of a linear python-control system."""
    import control

    if not isinstance(system, control.StateSpace | control.TransferFunction):
        raise ModelError(
            f"{what} is a {type(system).__name__}, but it must be a linear python-control system with named signals. "
            'For a gain, write control.ss([], [], [], [[gain]], inputs="acc_x_top", outputs="actuator_x_tmd1").'
        )
    try:
        linear = control.ss(system)
    except ValueError as error:
        raise ModelError(f"{what} has no state-space form ({error}). Give it as many poles as zeros.") from None
    return Plant(*(v.named(what, v.array, matrix) for matrix in (linear.A, linear.B, linear.C, linear.D)))


@v.validated
def _from_matrices(
    *,
    inputs: v.Names,
    outputs: v.Names,
    A: Matrix | None = None,
    B: Matrix | None = None,
    C: Matrix | None = None,
    D: Matrix | None = None,
) -> tuple[Plant, Sequence[str], Sequence[str]]:
    n, m, k = 0 if A is None or not A.size else len(np.atleast_2d(A)), len(inputs), len(outputs)
    matrices = []
    for name, matrix, shape in (("A", A, (n, n)), ("B", B, (n, m)), ("C", C, (k, n)), ("D", D, (k, m))):
        if 0 in shape or (matrix is None and name == "D" and n):
            matrix = np.zeros(shape)
        if matrix is None or np.atleast_2d(matrix).shape != shape:
            raise KeyedError(f"{name} must be {shape[0]} by {shape[1]}, for {n} states, {m} inputs and {k} outputs.")
        matrices.append(np.atleast_2d(matrix))
    return Plant(*matrices), inputs, outputs


Function = Callable[[float, Array], Any]


class _Given(NamedTuple):
    """What ``K`` holds."""

    law: Plant | None
    inputs: Sequence[str]
    outputs: Sequence[str]
    period: float | bool = False  # True for a discrete system that does not say
    start: Callable[[], Function] | None = None  # gives a law in Python, ready for a new run


def _given(K: Any, inputs: Any, outputs: Any) -> _Given:
    if isinstance(K, Controller):
        return _Given(law_of(K), K.inputs, K.outputs, K.period or False, starter_of(K))
    if isinstance(K, Mapping):
        return _Given(*_from_matrices(**K))
    if not type(K).__module__.startswith("control.") and callable(K):
        if inputs is None or outputs is None:
            raise ModelError("A law in Python needs inputs and outputs: the names of what it reads and what it drives.")
        return _Given(None, inputs, outputs, True, partial(_itself, K))
    import control

    if isinstance(K, control.NonlinearIOSystem) and not isinstance(K, control.StateSpace):
        if not K.isdtime(strict=True):
            raise ModelError("A nonlinear controller must be in discrete time. Give control.nlsys its dt.")
        return _Given(None, K.input_labels, K.output_labels, K.dt, partial(_Stepping, K))
    law = arrays_of(K, "The controller")
    return _Given(law, K.input_labels, K.output_labels, K.isdtime(strict=True) and K.dt)


def _itself(function: Function) -> Function:
    return function


class _Stepping:
    """A discrete ``control.nlsys`` as a law, from zero states."""

    def __init__(self, system: Any) -> None:
        self._system, self._states = system, np.zeros(system.nstates or 0)

    def __call__(self, t: float, y: Array) -> Any:
        commands = self._system.output(t, self._states, y)
        if len(self._states):
            self._states = np.asarray(self._system.dynamics(t, self._states, y), float)
        return commands


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Controller(Brief):
    """``u = K y``, connected by name and with no hidden minus sign.

    With a period, at each sample it reads, computes, clips, waits out the delay, and holds.

    Parameters
    ----------
    K
        A python-control system whose inputs are named after the plant's outputs, and whose outputs after its inputs:
        linear, or a discrete ``nlsys``. A table of ``inputs``, ``outputs`` and ``A``, ``B``, ``C``, ``D`` also serves;
        ``D`` alone is a static gain. Of another `Controller`, only the law is taken, without its hardware.
        A function ``law(t, y)`` returns ``u``. It is called once for each sample, in order, and cannot be saved.
    inputs, outputs
        The names of what a function reads and drives. With a python-control system they replace its own.
    period, method
        In seconds. A discrete ``K`` brings its own. Another is sampled by ``"tustin"`` or ``"zoh"``; ``"discrete"``
        says that a table's matrices are so already.
    noise
        The one-sided white-noise level of each sensor, in its unit squared per Hz.
    lag, delay
        The actuators' first-order time constant, and the loop's delay, in seconds.
    max_force
        Of each actuator, in N.
    dashpot, semi_active
        For outputs such as ``coefficient_x_tmd1``: their range in N s/m, and any rule that turns the law's result
        into them. `active.groundhook` and `active.clipped` set both.

    Attributes
    ----------
    norm
        What a synthesis achieved on the full closed loop: the H2 norm, or gamma.
    filter_error
        The relative error of the filter that stood for a tabulated spectrum in that synthesis.

    Examples
    --------
    A force against the stroke's velocity, given as a static gain:

    >>> tower = tmd.sdof(mass=1e5, frequency=1, damping=0.02)
    >>> damper = tmd.TMD(mass=2e3, frequency=0.98, damping=0.08)
    >>> law = {"inputs": "strokevel_x_tmd1", "outputs": "actuator_x_tmd1", "D": [[-500]]}
    >>> system = tmd.System(tower, [damper], tmd.Controller(law, period=0.01, max_force=2e3))
    >>> bool(tmd.modes(system).damping.min() > 0)
    True
    """

    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    noise: Mapping[str, float]
    lag: float
    delay: float
    period: float | None
    max_force: float | None
    dashpot: tuple[float, float] | None
    semi_active: str | None
    norm: float | None
    filter_error: float | None
    _law: Plant | None = field(repr=False)
    _start: Callable[[], Function] | None = field(repr=False)

    @plainly_typed
    def __init__(
        self,
        K: "control.InputOutputSystem | Controller | Mapping[str, Any] | Function",
        *,
        inputs: str | Sequence[str] | None = None,
        outputs: str | Sequence[str] | None = None,
        period: float | None = None,
        method: str | None = None,
        noise: Mapping[str, float] | None = None,
        lag: float = 0.0,
        delay: float = 0.0,
        max_force: float | None = None,
        dashpot: tuple[float, float] | None = None,
        semi_active: str | None = None,
    ) -> None:
        names = v.optional(v.each(v.text, single=True))
        reads, drives = v.named("inputs", names, inputs), v.named("outputs", names, outputs)
        given = _given(K, reads, drives)
        given = given._replace(inputs=reads or given.inputs, outputs=drives or given.outputs)
        _require_named(given)
        law, period = _in_its_time(given, v.named("period", v.optional(v.positive), period), method)
        levels = v.named("noise", v.keyed(v.non_negative), noise or {})
        for name in levels.keys() - set(given.inputs):
            raise KeyedError(f"noise.{name} is not one of the controller's inputs. {suggestion(name, given.inputs)}")
        if isinstance(K, Controller):
            dashpot, semi_active = dashpot or K.dashpot, semi_active or K.semi_active
        v.settle(
            self,
            inputs=tuple(given.inputs),
            outputs=tuple(given.outputs),
            noise=levels,
            lag=v.named("lag", v.non_negative, lag),
            delay=v.named("delay", v.non_negative, delay),
            period=period,
            max_force=v.named("max_force", v.optional(v.positive), max_force),
            dashpot=v.named("dashpot", v.optional(v.interval(v.non_negative)), dashpot),
            semi_active=v.named("semi_active", v.optional(v.choice("groundhook", "clipped")), semi_active),
            norm=None,
            filter_error=None,
            _law=law,
            _start=given.start,
        )
        self._require_consistent()

    def _require_consistent(self) -> None:
        dashpots = dashpots_of(self)
        if (self.dashpot or self.semi_active) and len(dashpots) < (len(self.outputs) if self.semi_active else 1):
            raise ModelError("dashpot and semi_active belong with outputs such as coefficient_x_tmd1.")
        if dashpots and not (self.period and self.dashpot):
            raise ModelError(f"{dashpots[0]} is held between samples, within a range. Give period and dashpot.")
        if dashpots and (self.lag or (self.max_force and len(dashpots) == len(self.outputs))):
            raise ModelError("A semi-active dashpot takes no lag and no max_force. For its valve's time, give a delay.")
        if self.period and self.delay > _LONGEST_QUEUE * self.period:
            raise KeyedError(f"delay is over {_LONGEST_QUEUE} periods long. Both are in seconds.")
        if self.max_force and not self.period and not all(name.startswith("actuator_") for name in self.outputs):
            raise KeyedError("max_force on a force that is no damper's actuator needs a period. Give one.")

    def __repr__(self) -> str:
        parts = [f"from {listing(self.inputs, 4)} to {listing(self.outputs, 4)}"]
        parts.append(
            self.semi_active or ("a law in Python" if self._law is None else counted(len(self._law.A), "state"))
        )
        times = {"period": self.period, "lag": self.lag, "delay": self.delay}
        parts += [f"a {name} of {time:g} s" for name, time in times.items() if time]
        parts += [f"up to {self.max_force:g} N"] if self.max_force else []
        return f"<Controller {'; '.join(parts)}>"

    @property
    def gamma(self) -> float | None:
        """`norm`, by the name that it has in H-infinity design."""
        return self.norm

    def ss(self, *, hardware: bool = True) -> "control.StateSpace":
        """The controller for python-control, with or without its lag and delay.

        Here the delay is of order 4, good to ``0.4 / delay`` Hz. For stability, use the `System`'s own model. With
        a period it is the discrete law alone.
        """
        if self._law is None:
            raise ModelError("A law in Python has no matrices. Give the controller as a linear system.")
        if self.period or not hardware:
            return state_space(self._law, self.inputs, self.outputs, dt=self.period or 0)
        whole = actuators(len(self.outputs), self.lag, self.delay, LEAST_ORDER).fed_by(self._law)
        return state_space(whole, self.inputs, self.outputs)


def _require_named(given: _Given) -> None:
    counts = given.law.D.shape[::-1] if given.law else (len(given.inputs), len(given.outputs))
    for side, names, count in zip(("inputs", "outputs"), (given.inputs, given.outputs), counts, strict=True):
        if len(set(names)) != count or len(names) != count or any(re.fullmatch(r"[uy]\[\d+\]", name) for name in names):
            raise ModelError(
                f"The controller's {side} are {', '.join(names)}, but each needs the name of its own signal. "
                'Write control.ss(K, inputs=["acc_x_top"], outputs=["actuator_x_tmd1"]).'
            )


def _in_its_time(given: _Given, period: float | None, method: str | None) -> tuple[Plant | None, float | None]:
    """The law as it runs, and its period."""
    method = v.named("method", v.optional(v.choice("tustin", "zoh", "discrete")), method)
    if not isinstance(given.period, bool):
        if period and not np.isclose(period, given.period, rtol=1e-9):
            raise KeyedError(f"period is {period:g} s, but the controller's own is {given.period:g} s. Leave it out.")
        period = float(given.period)
    if period is None and (given.period or method):
        raise KeyedError("period is missing. Give the time between samples, in seconds.")
    if period is None or given.law is None or given.period or method == "discrete":
        return given.law, period
    try:
        return discretised(given.law, period, method or "tustin"), period
    except np.linalg.LinAlgError:
        raise KeyedError('method "tustin" fails on a pole at 2 / period. Change the period, or use "zoh".') from None


def law_of(controller: Controller) -> Plant | None:
    """Without its hardware, and in discrete time if it has a period. A law in Python has none."""
    return controller._law  # noqa: SLF001 - the one way in


def with_max_force(controller: Controller, max_force: float | None) -> Controller:
    changed = copy.copy(controller)
    v.settle(changed, max_force=max_force)
    return changed


def starter_of(controller: Controller) -> Callable[[], Function] | None:
    return controller._start  # noqa: SLF001 - the one way in


def dashpots_of(controller: Controller) -> list[str]:
    """The outputs that are the coefficients of semi-active dashpots."""
    return [name for name in controller.outputs if name.startswith("coefficient_")]


def has_a_linear_form(controller: Controller) -> bool:
    return law_of(controller) is not None and not dashpots_of(controller)


def feedback_for(controller: Controller, plant: Plant, first_mode: float) -> Plant:
    """The controller with its hardware, as it closes a loop around ``plant``: from its outputs to its inputs."""
    law, delay = law_of(controller), controller.delay
    assert law is not None
    if controller.period:
        return _likeness(controller, law, controller.period, plant, first_mode)

    def with_hardware(delay: float, order: int) -> Plant:
        return actuators(len(controller.outputs), controller.lag, delay, order).fed_by(law)

    prompt = with_hardware(0.0, 0)
    if not delay:
        return prompt
    felt, risky = loop_bands(prompt.fed_by(plant), np.abs(np.linalg.eigvals(plant.A)).max())
    feedback = with_hardware(delay, order_for(delay * max(felt, min(risky, 1e100))) or HIGHEST_ORDER)
    if order_for(delay * min(risky, 1e100)) is None and np.linalg.eigvals(plant.closed(feedback).A).real.max() <= 0:
        raise KeyedError(
            f"delay is {delay:g} s, and the loop's gain is still near 1 or above when that has turned its phase "
            "many times, so it cannot be shown to be stable. Give the controller a lag, or less gain."
        )
    return feedback


def _likeness(controller: Controller, law: Plant, period: float, plant: Plant, first_mode: float) -> Plant:
    """In continuous time. The loop's stability is not read from it, so it need only be good where the loop can act.

    A reading feels the plant's feed-through whole samples late. That path is closed in discrete time, and taken out
    again as the continuous loop will feel it.
    """
    direct, delay = plant.D * (not controller.lag), controller.delay
    if direct.any():
        law = with_echo(law, direct, whole_samples(period, delay))
    reach = min(np.abs(np.linalg.eigvals(plant.A)).max(), np.pi / period)
    hardware = actuators(len(law.D), controller.lag, delay, order_for(delay * reach) or HIGHEST_ORDER)
    A, B, C, D = hardware.fed_by(continuous_likeness(law, period, first_mode))
    return Plant(A - B @ direct @ C, B, C, D)


def actuators(count: int, lag: float, delay: float, order: int) -> Plant:
    """From the force that is asked for to the force that acts."""
    chain = Plant.gain(np.eye(1))
    if delay:
        chain = pade(delay, order)
    if lag:
        one = np.ones((1, 1))
        chain = Plant(-one / lag, one / np.sqrt(lag), one / np.sqrt(lag), 0 * one).fed_by(chain)
    return side_by_side([chain] * count)
