"""A controller as arrays and names, with the lag, delay and noise of real hardware."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np

from tmdctl.display.sheets import Brief, counted
from tmdctl.errors import KeyedError, ModelError, listing, suggestion
from tmdctl.model import validation as v
from tmdctl.model.signatures import plainly_typed
from tmdctl.numerics.delays import HIGHEST_ORDER, LEAST_ORDER, loop_bands, order_for, pade
from tmdctl.numerics.plant import Plant, side_by_side

if TYPE_CHECKING:
    import control

Matrix = Annotated[Any, v.Checked(v.array)]


def state_space(plant: Plant, inputs: Sequence[str], outputs: Sequence[str], **labels: Any) -> "control.StateSpace":
    import control  # two seconds to import, and most analyses never need it

    return control.StateSpace(*plant, dt=0, inputs=list(inputs), outputs=list(outputs), **labels)


def arrays_of(system: Any, what: str) -> Plant:
    """The matrices of a continuous-time python-control system."""
    import control

    if not isinstance(system, control.StateSpace | control.TransferFunction):
        raise ModelError(
            f"{what} is a {type(system).__name__}, but it must be a linear python-control system with named signals. "
            'For a gain, write control.ss([], [], [], [[gain]], inputs="acc_x_top", outputs="actuator_x_tmd1").'
        )
    if system.isdtime(strict=True):
        raise ModelError(
            f"{what} is in discrete time, and the analyses are continuous. Pass its continuous equivalent; "
            "for a controller, Controller(K, delay=dt / 2) adds the lag of the sampling."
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


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Controller(Brief):
    """``u = K(s) y``, connected by name and with no hidden minus sign.

    Parameters
    ----------
    K
        A continuous-time python-control system whose inputs are named after the plant's outputs, and whose
        outputs after its inputs. A table of ``inputs``, ``outputs`` and ``A``, ``B``, ``C``, ``D`` also
        serves; ``D`` alone is a static gain. Of another `Controller`, only the law is taken, without its hardware.
    noise
        The one-sided white-noise level of each sensor, in its unit squared per Hz.
    lag, delay
        The actuators' first-order time constant, and the loop's delay, in seconds. A `System` takes the
        delay as a Pade approximation, of an order that is good wherever its loop has gain.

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
    >>> system = tmd.System(tower, [damper], tmd.Controller(law, lag=0.01))
    >>> bool(tmd.modes(system).damping.min() > 0)
    True
    """

    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    noise: Mapping[str, float]
    lag: float
    delay: float
    norm: float | None
    filter_error: float | None
    _law: Plant = field(repr=False)

    @plainly_typed
    def __init__(
        self,
        K: "control.LTI | Controller | Mapping[str, Any]",
        *,
        noise: Mapping[str, float] | None = None,
        lag: float = 0.0,
        delay: float = 0.0,
    ) -> None:
        if isinstance(K, Controller):
            law, inputs, outputs = law_of(K), K.inputs, K.outputs
        elif isinstance(K, Mapping):
            law, inputs, outputs = _from_matrices(**K)  # type: ignore[assignment]
        else:
            law, inputs, outputs = arrays_of(K, "The controller"), K.input_labels, K.output_labels
        for side, names, count in (("inputs", inputs, law.D.shape[1]), ("outputs", outputs, len(law.D))):
            if len(set(names)) != count or any(re.fullmatch(r"[uy]\[\d+\]", name) for name in names):
                raise ModelError(
                    f"The controller's {side} are {', '.join(names)}, but each needs the name of its own signal. "
                    'Write control.ss(K, inputs=["acc_x_top"], outputs=["actuator_x_tmd1"]).'
                )
        levels = v.named("noise", v.keyed(v.non_negative), noise or {})
        for name in levels.keys() - set(inputs):
            raise KeyedError(f"noise.{name} is not one of the controller's inputs. {suggestion(name, inputs)}")
        v.settle(self, inputs=tuple(inputs), outputs=tuple(outputs), noise=levels, _law=law)
        v.settle(self, lag=v.named("lag", v.non_negative, lag), delay=v.named("delay", v.non_negative, delay))
        v.settle(self, norm=None, filter_error=None)

    def __repr__(self) -> str:
        parts = [f"from {listing(self.inputs, 4)} to {listing(self.outputs, 4)}", counted(len(self._law.A), "state")]
        parts += [f"a {name} of {time:g} s" for name, time in (("lag", self.lag), ("delay", self.delay)) if time]
        return f"<Controller {'; '.join(parts)}>"

    @property
    def gamma(self) -> float | None:
        """`norm`, by the name that it has in H-infinity design."""
        return self.norm

    def ss(self, *, hardware: bool = True) -> "control.StateSpace":
        """The controller for python-control, with or without its lag and delay.

        Here the delay is of order 4, good to ``0.4 / delay`` Hz. For stability, use the `System`'s own model.
        """
        whole = actuators(len(self.outputs), self.lag, self.delay, LEAST_ORDER).fed_by(self._law)
        return state_space(whole if hardware else self._law, self.inputs, self.outputs)


def law_of(controller: Controller) -> Plant:
    """Without its lag and delay."""
    return controller._law  # noqa: SLF001 - the one way in


def feedback_for(controller: Controller, plant: Plant) -> Plant:
    """The controller with its hardware, as it closes a loop around ``plant``: from its outputs to its inputs."""

    def with_hardware(delay: float, order: int) -> Plant:
        return actuators(len(controller.outputs), controller.lag, delay, order).fed_by(law_of(controller))

    delay = controller.delay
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


def actuators(count: int, lag: float, delay: float, order: int) -> Plant:
    """From the force that is asked for to the force that acts."""
    chain = Plant.gain(np.eye(1))
    if delay:
        chain = pade(delay, order)
    if lag:
        one = np.ones((1, 1))
        chain = Plant(-one / lag, one / np.sqrt(lag), one / np.sqrt(lag), 0 * one).fed_by(chain)
    return side_by_side([chain] * count)
