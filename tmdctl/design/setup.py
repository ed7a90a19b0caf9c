"""What `optimize` does to the system and the freedoms before a search."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from tmdctl.analysis.ledger import Ledger
from tmdctl.analysis.worst import Conditions, largest_peaks
from tmdctl.design.freedom import Freedom, indices_of
from tmdctl.design.makers import Maker
from tmdctl.design.starts import Starts
from tmdctl.errors import KeyedError, ModelError, UnstableError
from tmdctl.metrics.measure import Measure
from tmdctl.model import validation as v
from tmdctl.model.dampers import TMD
from tmdctl.model.system import System, assembly_of

_PEAK_OVER_RMS = 3.0


def without(system: System, names: Sequence[str], *, keeps_controller: bool) -> System:
    taken_out = v.named("instead_of", lambda given: indices_of(system, given, ""), names)
    if keeps_controller and not taken_out:
        return system
    dampers = [damper for index, damper in enumerate(system.dampers) if index not in taken_out]
    return System(system.structure, dampers, system.controller if keeps_controller else None)


def require_fitting(freedom: Freedom, device: str, hold: str | None) -> None:
    if hold and not freedom.retuned:
        raise KeyedError("hold is for the dampers that retune names, and it names none.")
    if device in ("liquid_column", "tank") and "xy" in freedom.directions:
        raise KeyedError(f'direction is "xy", but a new {device} acts one way. Give count = 2, for one each way.')
    if device == "driver" and freedom.synthesis is None:
        raise KeyedError('device is "driver", which has no spring, so it needs a controller to be designed with it.')
    if freedom.tie == "common_spring" and not freedom.makers[-1].is_plain:
        raise KeyedError('tie = "common_spring" is for plain masses with linear dashpots.')
    known = {name for maker in freedom.makers for name in maker.dimensions(1.0, 1.0, 0.1, 0.2)}
    for name in freedom.bounds.of_dimensions.keys() - known:
        raise KeyedError(
            f"bounds.{name} is no dimension of these dampers. Give the device or the exponent that has it."
        )


def at_the_loads_level(freedom: Freedom, metrics: Sequence[Measure], *, adds: bool) -> Freedom:
    """With the makers' reference speed: the largest stroke speed of linear dampers under the first load."""
    if not any(maker.sizes_a_law for maker in freedom.makers):
        return freedom
    plain = replace(freedom, makers=(*freedom.makers[:-1], Maker(TMD(mass=1, frequency=1, damping=0))), synthesis=None)
    starts = Starts(plain, 0)
    (new,) = next(starts.fresh(starts.first_mass(), 1)) if adds else [()]
    ledger = Ledger(
        assembly_of(System(freedom.system.structure, plain.dampers(plain.as_installed() + new))).at_usual_motions()
    )
    speeds = ledger.assembly.outputs("strokevel_*")
    for metric in metrics:
        conditions = Conditions([case.at_usual_level for case in metric.cases() if case.at_usual_level])
        if conditions.cases:
            with suppress(UnstableError):
                speed = max(largest_peaks(ledger, conditions, speeds)) / _PEAK_OVER_RMS
                return replace(freedom, makers=tuple(replace(maker, speed=speed) for maker in freedom.makers))
    raise ModelError(
        "A power law or a liquid's losses are sized for the level of a load, and no goal or limit has one with a "
        "bounded response. Add Rms or Peak under a load."
    )
