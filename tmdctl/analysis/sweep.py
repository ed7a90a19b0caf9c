"""The stationary response against wind speed."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

import numpy as np

from tmdctl.analysis.outputs import BySignal, Outputs, bare_of, by_signal, chosen
from tmdctl.analysis.stationary import response
from tmdctl.display import figures
from tmdctl.display.sheets import Result, Sheet
from tmdctl.errors import UnstableError
from tmdctl.loads.cases import cases_of
from tmdctl.loads.stationary import AnyStationary, Stationary
from tmdctl.model import validation as v
from tmdctl.model.signals import unit
from tmdctl.model.system import AnySystem, System, as_system, assembly_of
from tmdctl.numerics.plant import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Result):
    """``rms``, ``mean`` and ``peak`` map a signal to an array by speed, which is infinite where unstable."""

    _system: System
    _load: Stationary
    speeds: Array
    rms: BySignal[Array]
    mean: BySignal[Array]
    peak: BySignal[Array]
    warnings: tuple[str, ...]

    def _sheets(self) -> list[Sheet]:
        columns = ["speed (m/s)", *(figures.quantity(name, unit(name)) for name in self.rms)]
        return [Sheet("Rms by wind speed", columns, np.column_stack([self.speeds, *self.rms.values()]).tolist(), 0)]

    def plot(self, ax: "Axes | None" = None, *, output: str | None = None) -> "Axes":
        """The rms of one output, by default the first, beside that of the bare structure."""
        name = output or next(iter(self.rms))
        curves = [figures.Curve(self.speeds, self.rms[name])]
        if bare := bare_of(assembly_of(self._system), name):
            alone = sweep(bare, self._load, self.speeds.tolist(), name).rms[name]
            curves = [
                figures.Curve(self.speeds, alone, figures.BARE, bare=True),
                curves[0]._replace(label=figures.DAMPED),
            ]
        label = figures.quantity(f"rms of {name}", unit(name))
        return figures.lines(ax, curves, "wind speed (m/s)", label, log="y", decades=4)


@v.validated
def sweep(
    system: AnySystem,
    load: AnyStationary,
    speeds: Annotated[Sequence[float] | Array, v.Checked(v.each(v.non_negative, single=True), "Sequence[float]")],
    outputs: Annotated[Outputs, v.unchecked()] = None,
) -> Sweep:
    """The response to a wind load at each reference speed, in m/s. The gusts scale with the speed.

    A sweep only samples. For the worst speed in a range, use a metric with ``speeds=``.

    Examples
    --------
    The mean deflection grows as the square of the speed.

    >>> mode = tmd.Mode(frequency=1, damping=0.01, x=tmd.Power(1))
    >>> mast = tmd.line_structure(height=30, mass=500, modes=[mode], section=tmd.Section(1, cd=1))
    >>> gusts = tmd.Turbulence(spectrum="von_karman", sigma=4, length=100, decay=10)
    >>> storm = tmd.Buffeting(tmd.Wind(20, exponent=0), u=gusts)
    >>> tmd.sweep(mast, storm, [20, 40]).mean["disp_x_top"].round(3)
    array([0.019, 0.076])
    """
    system, (case,) = as_system(system), cases_of(load, (0.0, 0.0))
    names = chosen(assembly_of(system), outputs)
    values = np.zeros((3, len(names), len(speeds)))
    notes: dict[str, None] = {}
    unstable = []
    for column, speed in enumerate(speeds):
        if not speed:
            continue
        try:
            result = response(system, case.at_speed(speed), names)
        except UnstableError:
            values[..., column] = np.inf
            unstable.append(speed)
        else:
            values[..., column] = [list(table.values()) for table in (result.rms, result.mean, result.peak)]
            notes |= dict.fromkeys(note for note in result.warnings if "cycles" not in note)
    if unstable:
        notes[f"Unstable at {len(unstable)} of the speeds, from {min(unstable):.4g} m/s; those are infinite."] = None
    kept = (np.nan_to_num(values[0], posinf=0) > 0).any(axis=1) | (outputs is not None)
    kept |= not kept.any()
    names = tuple(name for name, keep in zip(names, kept, strict=True) if keep)
    rms, mean, peak = (by_signal(names, table[kept]) for table in values)
    return Sweep(system, load, np.array(speeds), rms, mean, peak, tuple(notes))
