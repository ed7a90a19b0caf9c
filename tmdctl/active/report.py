"""What a controller asks of its actuators, how robust its loop is, and what is left with the power off."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.optimize import brentq

from tmdctl.analysis.equilibrium import Air
from tmdctl.analysis.history import simulate
from tmdctl.analysis.moments import Moments
from tmdctl.analysis.outputs import BySignal, Outputs, by_signal
from tmdctl.analysis.response import response
from tmdctl.display import figures
from tmdctl.display.sheets import Result, Sheet
from tmdctl.errors import ModelError, UnstableError
from tmdctl.loads.records import histories
from tmdctl.loads.stationary import Stationary
from tmdctl.model import validation as v
from tmdctl.model.signals import unit
from tmdctl.model.system import System, as_system
from tmdctl.numerics.norms import peak_gains
from tmdctl.numerics.plant import Array, Plant
from tmdctl.numerics.poles import frequency_of
from tmdctl.numerics.quadrature import resolving_grid
from tmdctl.numerics.resolvent import Resolvent

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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


def actuator_report(system: System, load: Any, outputs: Outputs = None) -> ActuatorReport:
    """Force, power, margins, and the response with the power off, under a spectrum or records.

    Under a spectrum the peak power is an estimate, from the peak factors of the force and the velocity. Under records
    it is taken at the samples.
    """
    system = v.named("system", as_system, system)
    names = tuple(n for n in (system.controller.outputs if system.controller else ()) if n.startswith("actuator_"))
    if not names:
        raise ModelError("The system has no controller that drives a damper's actuator. Pass controller= to System.")
    forces, rates = (tuple(name.replace("actuator", kind, 1) for name in names) for kind in ("command", "strokevel"))
    spectral = isinstance(load, Stationary)
    load = load if spectral else list(histories(load))
    analysis: Any = response if spectral else simulate
    on = analysis(system, load, outputs)
    peak = BySignal({name: float(np.max(value)) for name, value in on.peak.items() if not name.startswith("command")})
    notes = list(on.warnings)
    try:
        off = [float(np.max(value)) for value in analysis(system.passive(), load, list(peak)).peak.values()]
    except UnstableError as error:
        off = [np.inf] * len(peak)
        notes.append(f"With the power off the system has no bounded response. {error}")

    wind_load = load if spectral else load[0]._wind_load()
    S = system._assembly.plant(names, forces, wind_load and Air(system._assembly, wind_load).aero)
    disk = 1 / float(peak_gains(S._replace(D=S.D - np.eye(len(names)) / 2)).max())
    margins = disk, (2 + disk) / (2 - disk) if disk < 2 - 1e-6 else np.inf, float(np.degrees(2 * np.arctan(disk / 2)))
    if disk < 0.15:
        notes.append(
            f"The loop is fragile: {margins[2]:.2g} degrees of phase can make it unstable. Weigh the force more."
        )
    if system.controller and (misfit := system.controller.filter_error or 0.0) > 0.1:
        notes.append(f"The controller was designed for a filter that is up to {misfit:.0%} off the load's spectrum.")
    demand = _stationary if spectral else _recorded
    columns = np.transpose([demand(system, load, pair) for pair in zip(forces, rates, strict=True)])
    tables: Any = [by_signal(names, column.tolist()) for column in columns]
    return ActuatorReport(S, *tables, *margins, _delay_margin(S), peak, by_signal(list(peak), off), tuple(notes))  # type: ignore[call-arg]


def _stationary(system: System, load: Stationary, pair: tuple[str, str]) -> list[float]:
    found = response(system, load, pair)
    force, rate = (found.rms[name] for name in pair)
    mix = np.array([[1 / (force or 1.0), 1 / (rate or 1.0)]])
    correlation = float(Moments(found._moments.air, pair, mix).variance[0]) / 2 - 1
    size, factors = force * rate, found.peak_factor[pair[0]] * found.peak_factor[pair[1]]
    powers = size * correlation, size * np.sqrt(1 + 2 * correlation**2), size * factors * (1 + abs(correlation)) / 2
    return [force, found.peak[pair[0]], *powers]


def _recorded(system: System, records: Any, pair: tuple[str, str]) -> list[float]:
    found = simulate(system, records, pair)
    powers = [force * rate for force, rate in zip(found[pair[0]], found[pair[1]], strict=True)]
    mean = max((power.mean() for power in powers), key=abs)
    rms, peak = max(np.sqrt(np.mean(power**2)) for power in powers), max(np.abs(power).max() for power in powers)
    return [found.rms[pair[0]].max(), found.peak[pair[0]].max(), mean, rms, peak]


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
