"""Clark's sizing table: what each damper's dashpot must take."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from tmdctl.analysis.history import simulate
from tmdctl.analysis.outputs import BySignal, by_signal
from tmdctl.analysis.response import response
from tmdctl.display import figures
from tmdctl.display.sheets import Result, Sheet
from tmdctl.errors import ModelError
from tmdctl.loads.stationary import Stationary
from tmdctl.model import validation as v
from tmdctl.model.system import System, as_system

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_UNITS = {"stroke": "m", "velocity": "m/s", "force": "N", "reaction": "N", "power": "W", "mean_power": "W"}
_UNITS |= {"area": "m2", "flow": "m3/s"}


@dataclass(frozen=True, eq=False, repr=False)
class Sizing(Result):
    """Each attribute maps a damper's name, such as ``"tmd1"``, to a figure; a two-way damper has ``"x_tmd1"``.

    Attributes
    ----------
    stroke, velocity, force, power
        The dashpot's peaks.
    reaction
        The peak of the whole force on the structure.
    mean_power
        Over the record, or the stationary mean.
    area, flow
        Of a piston that takes the peak force at the given pressure. They are empty without one.
    """

    stroke: BySignal[float]
    velocity: BySignal[float]
    force: BySignal[float]
    reaction: BySignal[float]
    power: BySignal[float]
    mean_power: BySignal[float]
    area: BySignal[float]
    flow: BySignal[float]
    warnings: tuple[str, ...]

    def _tables(self) -> dict[str, BySignal[float]]:
        return {key: table for key in _UNITS if (table := getattr(self, key))}

    def _sheets(self) -> list[Sheet]:
        tables = self._tables()
        columns = [f"{key.replace('_', ' ')} ({_UNITS[key]})" for key in tables]
        rows: list[Any] = [(name, *(table[name] for table in tables.values())) for name in self.stroke]
        return [Sheet("Sizing, from peak values", ["damper", *columns], rows)]

    def plot(self, ax: "Axes | None" = None, *, quantity: str = "stroke") -> "Axes":
        """One figure of each damper."""
        table = getattr(self, quantity := v.named("quantity", v.choice(*_UNITS), quantity))
        curve = figures.Curve(list(table), list(table.values()), style="o")
        return figures.lines(ax, [curve], "damper", f"{quantity} ({_UNITS[quantity]})", horizontals={"": 0.0})


def sizing(system: System, load: Any, *, pressure: float | None = None, substeps: int | None = None) -> Sizing:
    """The demands on each damper under a spectrum or a record; of several records, the largest.

    ``pressure``, in Pa, adds the piston's area and flow.
    """
    system = v.named("system", as_system, system)
    if not system.dampers:
        raise ModelError("The system has no dampers to size. Pass System(structure, dampers).")
    assembly = system._assembly
    labels = [name.removeprefix("stroke_") for name in assembly.outputs("stroke_*")]
    outputs = [f"{quantity}_{label}" for quantity in ("stroke", "strokevel", "reaction") for label in labels]
    found = (
        response(system, load, outputs)
        if isinstance(load, Stationary)
        else simulate(system, load, outputs, substeps=substeps)
    )
    (stroke, velocity, reaction), (_, rms, _) = (
        np.reshape([np.max(table[name]) for name in outputs], (3, -1)) for table in (found.peak, found.rms)
    )
    links = assembly.links
    dashpot = 2 * (links.mass + links.inertance) * links.omega * links.damping
    force = dashpot * velocity
    names = [label[2:] if whole == 1 else label for label, whole in zip(labels, links.counted, strict=True)]
    columns = [stroke, velocity, force, reaction, force * velocity, dashpot * rms**2]
    if pressure is not None:
        area = force / v.named("pressure", v.positive, pressure)
        columns += [area, area * velocity]
    tables: Any = [*(by_signal(names, column.tolist()) for column in columns), BySignal(), BySignal()][:8]
    return Sizing(*tables, warnings=found.warnings)  # type: ignore[misc]
