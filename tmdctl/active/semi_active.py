"""Dashpots whose coefficient a controller sets. They hold that coefficient, so they never add energy."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np

from tmdctl.errors import KeyedError, ModelError
from tmdctl.model import validation as v
from tmdctl.model.controller import Controller, law_of
from tmdctl.model.system import AnySystem, as_system, assembly_of

Range = Annotated[Sequence[float], v.Checked(v.interval(v.non_negative))]


@v.validated
def groundhook(
    system: AnySystem,
    *,
    dashpot: Range,
    period: v.Positive,
    dampers: v.Names | None = None,
    form: Annotated[str, v.Checked(v.choice("displacement", "velocity"))] = "displacement",
    delay: v.NonNegative = 0.0,
) -> Controller:
    """The higher dashpot while its force on the floor opposes the floor's displacement, and otherwise the lower.

    It drives ``coefficient_x_tmd1``, which acts beside the damper's own dashpot.

    Parameters
    ----------
    dashpot
        ``(low, high)`` in N s/m.
    dampers
        Their names; all by default.
    form
        ``"velocity"`` opposes the floor's velocity instead.

    Examples
    --------
    >>> tower = tmd.sdof(mass=1e5, frequency=1, damping=0.02)
    >>> passive = tmd.System(tower, [tmd.TMD(mass=2e3, frequency=0.98, damping=0)])
    >>> tmd.active.groundhook(passive, dashpot=(500, 8000), period=0.02).outputs
    ('coefficient_x_tmd1',)
    """
    names = as_system(system).names
    if unknown := [name for name in dampers or () if name not in names]:
        raise KeyedError(f"dampers names {unknown[0]}, which the system does not have. It has {', '.join(names)}.")
    labels = [label for label in assembly_of(system).labels if label[2:] in (dampers or names)]
    if not labels:
        raise ModelError("A semi-active dashpot sits in a damper, and the system has none. Add a TMD.")
    quantities = ("disp", "stroke") if form == "displacement" else ("vel", "strokevel")
    floors = {  # a floor's motion is its damper's less the stroke
        "inputs": [f"{quantity}_{label}" for label in labels for quantity in quantities],
        "outputs": [f"coefficient_{label}" for label in labels],
        "D": np.kron(np.eye(len(labels)), [1.0, -1.0]),
    }
    return Controller(floors, period=period, delay=delay, dashpot=(dashpot[0], dashpot[1]), semi_active="groundhook")


@v.validated
def clipped(
    controller: Annotated[Controller, v.Checked(v.instance(Controller, "Give one from lqr or lqg."))],
    *,
    dashpot: Range,
    period: v.Positive | None = None,
) -> Controller:
    """The dashpot within ``(low, high)`` N s/m whose force is nearest to that which a linear controller asks for.

    It keeps that controller's noise, delay and any period.

    Examples
    --------
    >>> tower = tmd.sdof(mass=1e5, frequency=1, damping=0.02)
    >>> passive = tmd.System(tower, [tmd.TMD(mass=2e3, frequency=0.98, damping=0)])
    >>> wanted = tmd.active.lqr(passive, weights={"disp_x_top": 1, "command_x_tmd1": 1e-11})
    >>> tmd.active.clipped(wanted, dashpot=(500, 8000), period=0.02).outputs
    ('coefficient_x_tmd1',)
    """
    if law_of(controller) is None or not all(name.startswith("actuator_") for name in controller.outputs):
        raise KeyedError("controller must be linear, and drive dampers' actuators only.")
    return Controller(
        controller,
        outputs=[name.replace("actuator", "coefficient", 1) for name in controller.outputs],
        period=period,
        noise=controller.noise,
        delay=controller.delay,
        dashpot=(dashpot[0], dashpot[1]),
        semi_active="clipped",
    )
