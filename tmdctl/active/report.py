"""What a controller asks of its actuators, how robust its loop is, and what is left with the power off."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

import numpy as np
from scipy.optimize import brentq

from tmdctl.analysis.ledger import Ledger
from tmdctl.analysis.outputs import BySignal, Outputs, by_signal, chosen
from tmdctl.analysis.worst import Conditions, largest_peaks, solvable
from tmdctl.display import figures
from tmdctl.display.sheets import Result, Sheet
from tmdctl.errors import ModelError, UnstableError
from tmdctl.loads.envelope import AnyLoad, listed_cases
from tmdctl.model import validation as v
from tmdctl.model.assembly import Assembly, Names
from tmdctl.model.signals import unit
from tmdctl.model.system import AnySystem, assembly_of, system_of
from tmdctl.numerics.norms import peak_gains
from tmdctl.numerics.parallel import one_thread
from tmdctl.numerics.plant import Array, Plant
from tmdctl.numerics.poles import frequency_of
from tmdctl.numerics.quadrature import resolving_grid
from tmdctl.numerics.resolvent import Resolvent

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FRAGILE = 0.15  # a disk margin; 0.4 is usual in practice
_POOR_FIT = 0.1


@dataclass(frozen=True, eq=False, repr=False)
class ActuatorReport(Result):
    """Forces are in N and powers in W, by actuator; of several records, the largest.

    Attributes
    ----------
    mean_power
        Negative where the actuator takes energy out, as a dashpot does.
    disk_margin, gain_margin, phase_margin
        The balanced disk at the actuators, for all of them at once. The loop stays stable while gains change by up
        to ``gain_margin`` times either way, or phases by up to ``phase_margin`` degrees.
    delay_margin
        The further delay, in seconds and common to all actuators, that makes the loop unstable.
    peak, peak_power_off
        By output, with the controller on and off. An unstable passive system has infinite values.
    """

    _sensitivity: Plant
    rms_force: BySignal[float]
    peak_force: BySignal[float]
    mean_power: BySignal[float]
    rms_power: BySignal[float]
    peak_power: BySignal[float]
    disk_margin: float
    gain_margin: float
    phase_margin: float
    delay_margin: float
    peak: BySignal[float]
    peak_power_off: BySignal[float]
    warnings: tuple[str, ...]

    def _sheets(self) -> list[Sheet]:
        tables = self.rms_force, self.peak_force, self.mean_power, self.rms_power, self.peak_power
        columns = ["actuator", "rms force (N)", "peak force (N)", "mean power (W)", "rms power (W)", "peak power (W)"]
        margins = self.disk_margin, self.gain_margin, self.phase_margin, self.delay_margin
        peaks = [(name, unit(name), self.peak[name], off) for name, off in self.peak_power_off.items()]
        return [
            Sheet("Actuators", columns, [(name, *(table[name] for table in tables)) for name in self.rms_force]),
            Sheet("Margins of the loop", ["disk", "gain (factor)", "phase (degrees)", "delay (s)"], [margins], 0),
            Sheet("Peaks with the power on and off", ["output", "unit", "on", "off"], peaks, 2),
        ]

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The largest gain of the sensitivity at the actuators."""
        resolvent = Resolvent(self._sensitivity.A)
        f = _grid(resolvent.poles)
        gain = np.linalg.norm(resolvent.response(self._sensitivity, 2j * np.pi * f), 2, (1, 2))
        return figures.lines(ax, [figures.Curve(f, gain)], "frequency (Hz)", "sensitivity (-)", log="xy")


@v.validated
def actuator_report(
    system: AnySystem, load: AnyLoad, outputs: Annotated[Outputs, v.unchecked()] = None
) -> ActuatorReport:
    """Force, power, margins, and the response with the power off, under any load.

    Under a spectrum the peak power is an estimate, from the peak factors of the force and the velocity. Under records
    it is taken at the samples.
    """
    assembly, conditions = assembly_of(system), Conditions(listed_cases(load))
    if not actuators_of(assembly):
        raise ModelError("The system has no controller that drives a damper's actuator. Pass controller= to System.")
    ledger = Ledger(assembly)
    names = (
        assembly.outputs(outputs) if outputs is not None else solvable(ledger, conditions, chosen(assembly, None))[0]
    )
    with one_thread():
        return report_on(ledger, conditions, names)


def actuators_of(assembly: Assembly) -> Names:
    driven = assembly.controller.outputs if assembly.controller else ()
    return tuple(name for name in driven if name.startswith("actuator_"))


def report_on(ledger: Ledger, conditions: Conditions, outputs: Names) -> ActuatorReport:
    """The actuators' figures and the margins are those of the scenario with the largest force."""
    assembly = ledger.assembly
    names = actuators_of(assembly)
    forces, rates = (tuple(name.replace("actuator", kind, 1) for name in names) for kind in ("command", "strokevel"))
    shown = tuple(name for name in outputs if not name.startswith("command"))
    trial = conditions.trial(ledger, conditions.worst(ledger, lambda trial: trial.peak(forces).ravel()))
    solver = trial.solver((*forces, *rates))
    powers = [solver.power(force, rate) for force, rate in zip(forces, rates, strict=True)]
    on = largest_peaks(ledger, conditions, shown)
    notes = trial.solver(shown).warnings(shown, peaks=True)
    try:
        off = largest_peaks(Ledger(assembly_of(system_of(assembly).passive())), conditions, shown)
    except UnstableError as error:
        off = [np.inf] * len(shown)
        notes.append(f"With the power off the system has no bounded response. {error}")

    sensitivity = assembly.plant(names, forces, solver.aero)
    disk = 1 / float(peak_gains(sensitivity._replace(D=sensitivity.D - np.eye(len(names)) / 2)).max())
    phase = float(np.degrees(2 * np.arctan(disk / 2)))
    if disk < _FRAGILE:
        notes.append(f"The loop is fragile: {phase:.2g} degrees of phase can make it unstable. Weigh the force more.")
    if assembly.controller and (misfit := assembly.controller.filter_error or 0.0) > _POOR_FIT:
        notes.append(f"The controller was designed for a filter that is up to {misfit:.0%} off the load's spectrum.")
    return ActuatorReport(
        sensitivity,
        rms_force=by_signal(names, trial.rms(forces).max(axis=0).tolist()),
        peak_force=by_signal(names, trial.peak(forces).max(axis=0).tolist()),
        mean_power=by_signal(names, [float(power.mean) for power in powers]),
        rms_power=by_signal(names, [float(power.rms) for power in powers]),
        peak_power=by_signal(names, [float(power.peak) for power in powers]),
        disk_margin=disk,
        gain_margin=(2 + disk) / (2 - disk) if disk < 2 - 1e-6 else np.inf,
        phase_margin=phase,
        delay_margin=_delay_margin(sensitivity),
        peak=by_signal(shown, on),
        peak_power_off=by_signal(shown, off),
        warnings=tuple(notes),
    )


def _grid(poles: Array) -> Array:
    return resolving_grid(poles, frequency_of(poles).min() / 100, frequency_of(poles).max() * 100)


def _delay_margin(S: Plant) -> float:
    """The least delay that turns an eigenvalue of the loop ``inv(S) - 1`` onto -1."""
    resolvent, count = Resolvent(S.A), len(S.D)

    def loop(f: Array) -> Array:
        gains = 1 / np.linalg.eigvals(resolvent.response(S, 2j * np.pi * f)) - 1
        return np.take_along_axis(gains, np.argsort(np.abs(gains), axis=1), axis=1)

    if np.abs(1 / np.linalg.eigvals(S.D) - 1).max() >= 1:
        return 0.0
    # The loop peaks at the open-loop poles, which are the zeros of S.
    f = _grid(np.append(resolvent.poles, np.linalg.eigvals(S.A - S.B @ np.linalg.solve(S.D, S.C))))
    above, delays = np.abs(loop(f)) > 1, [np.inf]
    for row, column in np.argwhere(above[1:] != above[:-1]):
        at = brentq(lambda x, k=column: abs(loop(np.array([x]))[0, k]) - 1, f[row], f[row + 1])
        delays.append((np.angle(loop(np.array([at]))[0, column % count]) + np.pi) % (2 * np.pi) / (2 * np.pi * at))
    return float(min(delays))
