"""Clark's sizing table: what each damper's dashpot must take."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from tmdctl.analysis.outputs import BySignal, by_signal
from tmdctl.display import figures
from tmdctl.display.sheets import Result, Sheet
from tmdctl.errors import ModelError
from tmdctl.loads.records import histories
from tmdctl.loads.stationary import Stationary
from tmdctl.metrics.responses import Peak, Rms
from tmdctl.model import validation as v
from tmdctl.model.dampers import TMD
from tmdctl.model.system import System, as_system
from tmdctl.numerics.plant import Array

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


def _worst_of_each(system: System, measure: Peak | Rms) -> Array:
    """Each output at its own worst speed, detuning and record."""
    assembly, count = system._assembly, len(measure.output)
    landscape, scenario = measure._landscape(assembly, lambda terms: terms.reshape(-1, count).max(axis=0))
    tops = landscape.highest_of_each(count)
    if np.isinf(tops[0].value):
        factor, speed = scenario(*tops[0].point)
        measure._value(assembly.detuned(factor), speed)  # raises, with the reason
    return np.array([top.value for top in tops])


def _turned(system: System) -> System:
    """The dampers a quarter turn round, which is how a wind from the side meets them."""

    def turned(damper: TMD) -> TMD:
        frequency, damping = (v[::-1] if isinstance(v, tuple) else v for v in (damper.frequency, damper.damping))
        way = {"x": "y", "y": "x", "xy": "xy"}[damper.direction or "xy"]
        dx, dy = damper.offset
        return replace(damper, direction=way, offset=(-dy, dx), frequency=frequency, damping=damping)

    return System(system.structure, [turned(damper) for damper in system.dampers])


def sizing(
    system: System,
    load: Any,
    *,
    pressure: float | None = None,
    substeps: int | None = None,
    speeds: tuple[float, float] | None = None,
    detuning: float = 0.0,
) -> Sizing:
    """The demands on each damper, each at its own worst record, speed and detuning.

    On a structure that sways alike in every direction, the wind may come from either side.

    Parameters
    ----------
    pressure
        In Pa. It adds the piston's area and flow.
    substeps, speeds, detuning
        As for `Peak`.
    """
    system = v.named("system", as_system, system)
    if not system.dampers:
        raise ModelError("The system has no dampers to size. Pass System(structure, dampers).")
    assembly = system._assembly
    labels = [name.removeprefix("stroke_") for name in assembly.outputs("stroke_*")]
    options: Any = {"speeds": speeds, "detuning": detuning}
    if not isinstance(load, Stationary):
        load = list(histories(load))
        options |= {"over": "max", "substeps": substeps}

    def demands(of: System, labels: list[str]) -> Array:
        outputs = [f"{quantity}_{label}" for quantity in ("stroke", "strokevel", "reaction") for label in labels]
        peaks = _worst_of_each(of, Peak(outputs, load, **options))
        rms = _worst_of_each(of, Rms([f"strokevel_{label}" for label in labels], load, **options))
        return np.append(peaks, rms).reshape(4, -1)

    table = demands(system, labels)
    wind = load._wind() if isinstance(load, Stationary) else load[0]._wind_load()
    if wind and system.structure._sways_alike and not system.controller:
        other_way = [{"x": "y", "y": "x"}[label[0]] + label[1:] for label in labels]
        table = np.maximum(table, demands(_turned(system), other_way))
    stroke, velocity, reaction, rms = np.where(table > 1e-100, table, 0.0)
    links = assembly.links
    dashpot = 2 * (links.mass + links.inertance) * links.omega * links.damping
    force = dashpot * velocity
    names = [label[2:] if whole == 1 else label for label, whole in zip(labels, links.counted, strict=True)]
    columns = [stroke, velocity, force, reaction, force * velocity, dashpot * rms**2]
    if pressure is not None:
        area = force / v.named("pressure", v.positive, pressure)
        columns += [area, area * velocity]
    tables: Any = [*(by_signal(names, column.tolist()) for column in columns), BySignal(), BySignal()][:8]
    return Sizing(*tables, warnings=tuple(Peak("stroke_*", load, **options)._notes(assembly)))  # type: ignore[misc]
