"""What a controller asks of its actuators, how robust its loop is, and what is left with the power off."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated

import numpy as np

from tmdctl.active.margins import Margins, frequencies_about, margins_of
from tmdctl.analysis.ledger import Ledger, Trial
from tmdctl.analysis.outputs import BySignal, Outputs, by_signal, chosen
from tmdctl.analysis.solver import Power
from tmdctl.analysis.worst import Conditions, largest_peaks, solvable
from tmdctl.display import figures
from tmdctl.display.sheets import Result, Sheet, percent
from tmdctl.errors import ModelError, UnstableError
from tmdctl.loads.envelope import AnyLoad, listed_cases
from tmdctl.model import validation as v
from tmdctl.model.assembly import Assembly, Names
from tmdctl.model.dampers import MassDriver
from tmdctl.model.signals import unit
from tmdctl.model.span import Aero
from tmdctl.model.system import AnySystem, System, assembly_of, system_of
from tmdctl.numerics.parallel import one_thread
from tmdctl.numerics.plant import Array, Plant
from tmdctl.numerics.resolvent import Resolvent

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FRAGILE = 0.15  # a disk margin; 0.4 is usual in practice
_POOR_FIT = 0.1  # a filter this far off the spectrum stands for another load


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
    saturation
        The share of the time at ``max_force``. The margins are of small motions; a law in Python has margins of 0.
    """

    _sensitivity: Plant | None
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
    saturation: BySignal[float]

    def _sheets(self) -> list[Sheet]:
        tables = self.rms_force, self.peak_force, self.mean_power, self.rms_power, self.peak_power
        shares = {name: percent(round(share, 4)) for name, share in self.saturation.items()}
        columns = ["actuator", "rms force (N)", "peak force (N)", "mean power (W)", "rms power (W)", "peak power (W)"]
        margins = self.disk_margin, self.gain_margin, self.phase_margin, self.delay_margin
        peaks = [(name, unit(name), self.peak[name], off) for name, off in self.peak_power_off.items()]
        return [
            Sheet(
                "Actuators",
                [*columns, "saturated"],
                [(name, *(table[name] for table in tables), shares[name]) for name in shares],
            ),
            Sheet("Margins of the loop", ["disk", "gain (factor)", "phase (degrees)", "delay (s)"], [margins], 0),
            Sheet("Peaks with the power on and off", ["output", "unit", "on", "off"], peaks, 2),
        ]

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The largest gain of the sensitivity at the actuators."""
        if self._sensitivity is None:
            raise ModelError("A law in Python has no linear model, and so no sensitivity.")
        resolvent = Resolvent(self._sensitivity.A)
        f = frequencies_about(resolvent.poles)
        gain = np.linalg.norm(resolvent.response(self._sensitivity, 2j * np.pi * f), 2, (1, 2))
        return figures.lines(ax, [figures.Curve(f, gain)], "frequency (Hz)", "sensitivity (-)", log="xy")


@v.validated
def actuator_report(
    system: AnySystem, load: AnyLoad, outputs: Annotated[Outputs, v.unchecked()] = None
) -> ActuatorReport:
    """Force, power, margins, and the response with the power off, under any load.

    Under a spectrum the peak power is an estimate, from the peak factors of the force and the velocity. Under records
    it is taken at the samples, and the mean is the work done over the record's length.

    Examples
    --------
    A gain on the stroke rate is a dashpot, so the actuator takes energy out.

    >>> tower = tmd.sdof(mass=1e5, frequency=1, damping=0.02)
    >>> law = tmd.Controller({"inputs": "strokevel_x_tmd1", "outputs": "actuator_x_tmd1", "D": [[-500]]})
    >>> system = tmd.System(tower, tmd.rules.den_hartog(tower, mass=2000), law)
    >>> report = tmd.actuator_report(system, tmd.WhiteNoise(0.01))
    >>> round(report.rms_force["actuator_x_tmd1"] ** 2 / report.mean_power["actuator_x_tmd1"])
    -500
    """
    assembly = assembly_of(system)
    conditions = Conditions(listed_cases(load))
    if not actuators_of(assembly):
        raise ModelError("The system has no controller that drives a damper's actuator. Pass controller= to System.")
    ledger = Ledger(assembly)
    if outputs is None:
        names, left_out = solvable(ledger, conditions, chosen(assembly, None))
    else:
        names, left_out = assembly.outputs(outputs), []
    with one_thread():
        report = report_on(ledger, conditions, names)
    missed = conditions.missed_resonances("The report", "Put the load in an Envelope with speeds.")
    return replace(report, warnings=(*left_out, *missed, *report.warnings))


def actuators_of(assembly: Assembly) -> Names:
    driven = assembly.controller.outputs if assembly.controller else ()
    return tuple(name for name in driven if name.startswith("actuator_"))


def report_on(ledger: Ledger, conditions: Conditions, outputs: Names) -> ActuatorReport:
    """Each figure is that actuator's own worst. The margins are those of the scenario with the largest force."""
    assembly = ledger.assembly
    names = actuators_of(assembly)
    forces = tuple(name.replace("actuator", "command", 1) for name in names)
    rates = tuple(name.replace("actuator", "strokevel", 1) for name in names)
    shown = tuple(name for name in outputs if not name.startswith("command"))
    scenario = conditions.worst(ledger, lambda trial: trial.peak(forces).ravel())
    trial = conditions.trial(ledger, scenario)
    trials = _hardest_trials(ledger, conditions, (*forces, *rates))
    solvers = [each.solver((*forces, *rates)) for each in trials]
    powers = [Power.largest(each.power(*pair) for each in solvers) for pair in zip(forces, rates, strict=True)]
    on = largest_peaks(ledger, conditions, shown)
    notes = trial.solver(shown).warnings(shown, peaks=True)
    off, power_off_notes = _peaks_with_power_off(assembly, conditions, shown)
    sensitivity = _sensitivity(assembly.at_usual_motions(), names, forces, trial.solver((*forces, *rates)).aero)
    margins = margins_of(sensitivity) if sensitivity else Margins(0.0, 1.0, 0.0, 0.0)
    saturated = [each.saturation() for each in solvers]
    return ActuatorReport(
        sensitivity,
        rms_force=by_signal(names, np.vstack([each.rms(forces) for each in trials]).max(axis=0).tolist()),
        peak_force=by_signal(names, np.vstack([each.peak(forces) for each in trials]).max(axis=0).tolist()),
        mean_power=by_signal(names, [float(power.mean) for power in powers]),
        rms_power=by_signal(names, [float(power.rms) for power in powers]),
        peak_power=by_signal(names, [float(power.peak) for power in powers]),
        disk_margin=margins.disk,
        gain_margin=margins.gain,
        phase_margin=margins.phase,
        delay_margin=margins.delay,
        peak=by_signal(shown, on),
        peak_power_off=by_signal(shown, off),
        warnings=(*notes, *power_off_notes, *_controller_warnings(assembly, margins)),
        saturation=by_signal(names, [max(each.get(force, 0.0) for each in saturated) for force in forces]),
    )


def _hardest_trials(ledger: Ledger, conditions: Conditions, outputs: Names) -> list[Trial]:
    """Each case, and each speed at which one of those outputs has its largest peak or rms."""

    def terms(trial: Trial) -> Array:
        return np.append(trial.peak(outputs).max(axis=0), trial.rms(outputs).max(axis=0))

    worst = [each.scenario for each in conditions.by_term(ledger, terms, 2 * len(outputs))]
    return [conditions.trial(ledger, scenario) for scenario in dict.fromkeys([*worst, *conditions.plainest()])]


def _sensitivity(linear: Assembly, actuators: Names, forces: Names, aero: Aero | None) -> Plant | None:
    if linear.controller is None:
        return None
    return linear.sampled_sensitivity(aero) if linear.period else linear.plant(actuators, forces, aero)


def _peaks_with_power_off(assembly: Assembly, conditions: Conditions, outputs: Names) -> tuple[list[float], list[str]]:
    """With a warning if they are unbounded."""
    system = system_of(assembly)
    named = zip(system.names, system.dampers, strict=True)
    free = {name for name, damper in named if isinstance(damper, MassDriver)}
    kept = [
        replace(damper, name=name)
        for name, damper in zip(system.names, system.dampers, strict=True)
        if name not in free
    ]
    passive = assembly_of(System(system.structure, kept))
    notes = [
        f"With the power off, {name} has no spring: it is free, and the peaks are those without it."
        for name in sorted(free)
    ]
    known = tuple(name for name in outputs if name in passive.output_table)
    try:
        peaks = dict(zip(known, largest_peaks(Ledger(passive), conditions, known) if known else (), strict=True))
        return [peaks.get(name, np.inf) for name in outputs], notes
    except UnstableError as error:
        return [np.inf] * len(outputs), [f"With the power off the system has no bounded response. {error}"]


def _controller_warnings(assembly: Assembly, margins: Margins) -> list[str]:
    notes = []
    if assembly.feedback is None:
        notes.append("A law in Python has no linear model, so its margins are not known.")
    elif margins.disk < _FRAGILE:
        notes.append(
            f"The loop is fragile: {margins.phase:.2g} degrees of phase can make it unstable. Weigh the force more."
        )
    misfit = assembly.controller.filter_error if assembly.controller else None
    if misfit is not None and misfit > _POOR_FIT:
        notes.append(f"The controller was designed for a filter that is up to {misfit:.0%} off the load's spectrum.")
    return notes
