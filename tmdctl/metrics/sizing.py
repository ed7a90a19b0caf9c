"""Clark's sizing table: what each damper's dashpot must take."""

import math
from dataclasses import dataclass, field, replace
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from tmdctl.analysis.history import Substeps
from tmdctl.analysis.ledger import Ledger, Trial
from tmdctl.analysis.limits import devices_of, limit_warnings, watched_strokes
from tmdctl.analysis.outputs import BySignal, by_signal
from tmdctl.analysis.worst import Conditions
from tmdctl.display import figures
from tmdctl.display.sheets import Result, Sheet
from tmdctl.errors import ModelError
from tmdctl.loads.cases import LoadCase
from tmdctl.loads.envelope import AnyLoad, SpeedRange, listed_cases
from tmdctl.metrics.metric import Detuning
from tmdctl.model import validation as v
from tmdctl.model.assembly import Assembly, Names
from tmdctl.model.devices import Liquid, Tank
from tmdctl.model.host import Host
from tmdctl.model.signals import is_resultant, projection
from tmdctl.model.system import AnySystem, assembly_of
from tmdctl.numerics.parallel import one_thread
from tmdctl.numerics.plant import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_UNITS = {"stroke": "m", "velocity": "m/s", "force": "N", "reaction": "N", "power": "W", "mean_power": "W"}
_UNITS |= {"area": "m2", "flow": "m3/s"}
_WORDS = {"force": "dashpot force", "mean_power": "mean power"}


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
    impact, freeboard
        By damper, of those that have them: the peak force on its stops, and its liquid's highest rise anywhere.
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
    impact: BySignal[float]
    freeboard: BySignal[float]
    _causes: dict[tuple[str, str], str] = field(default_factory=dict)

    def _sheets(self) -> list[Sheet]:
        rows = sizing_rows(self)
        columns = [f"{_WORDS.get(key, key)} ({_UNITS[key]})" for key in next(iter(rows.values()))]
        sheets = [
            Sheet("Sizing, from peak values", ["damper", *columns], [(n, *row.values()) for n, row in rows.items()])
        ]
        if others := [(name, self.impact.get(name), self.freeboard.get(name)) for name in self.impact | self.freeboard]:
            sheets.append(Sheet("Stops and liquids", ["damper", "impact (N)", "freeboard (m)"], others))
        return sheets

    def plot(self, ax: "Axes | None" = None, *, quantity: str = "stroke") -> "Axes":
        """One figure of each damper."""
        quantity = v.named("quantity", v.choice(*_UNITS), quantity)
        table = getattr(self, quantity)
        curve = figures.Curve(list(table), list(table.values()), style="o")
        return figures.lines(ax, [curve], "damper", f"{quantity} ({_UNITS[quantity]})", horizontals={"": 0.0})


def sizing_rows(sized: Sizing) -> dict[str, dict[str, float]]:
    """By damper and figure."""
    tables = {key: table for key in _UNITS if (table := getattr(sized, key))}
    return {name: {key: table[name] for key, table in tables.items()} for name in sized.stroke}


@v.validated
def sizing(
    system: AnySystem,
    load: AnyLoad,
    *,
    pressure: v.Positive | None = None,
    substeps: Substeps = None,
    speeds: SpeedRange | None = None,
    detuning: Detuning = 0.0,
) -> Sizing:
    """The demands on each damper, each at its own worst case, record, speed and detuning.

    On a round structure, or one that sways alike both ways, the wind may also come from the side.

    Parameters
    ----------
    pressure
        In Pa. It adds the piston's area and flow.
    substeps, speeds, detuning
        As for `Peak`.

    Examples
    --------
    >>> tower = tmd.sdof(mass=1e5, frequency=1, damping=0.02)
    >>> system = tmd.System(tower, tmd.rules.den_hartog(tower, mass=2000))
    >>> round(tmd.sizing(system, tmd.read_record("el-centro-1940"), detuning=0.05).stroke["tmd1"], 2)
    0.48
    """
    assembly = assembly_of(system)
    if not assembly.dampers:
        raise ModelError("The system has no dampers to size. Pass System(structure, dampers).")
    with one_thread():
        return sized(Ledger(assembly), Conditions(listed_cases(load, speeds), detuning), pressure, substeps)


def sized_outputs(labels: list[str]) -> Names:
    return tuple(f"{quantity}_{label}" for quantity in ("stroke", "strokevel", "reaction") for label in labels)


def sized(ledger: Ledger, conditions: Conditions, pressure: float | None, substeps: int | None = None) -> Sizing:
    assembly = ledger.assembly
    labels, links = assembly.labels, assembly.links
    further = further_outputs(assembly)
    table, causes = _demands(ledger, conditions, further, substeps)
    if turned := [case for each in conditions.cases for case in _from_the_side(each, assembly.host)]:
        sideways, words = _demands(ledger, replace(conditions, cases=turned), further, substeps)
        causes = np.where(sideways > table, [f"{each}, from the side".lstrip(", ") for each in words], causes).tolist()
        table = np.maximum(table, sideways)
    table = np.where(table > 1e-100, table, 0.0)
    (stroke, velocity, reaction), rms_velocity = table[: 3 * len(labels)].reshape(3, -1), table[-len(labels) :]
    peaks = dict(zip(sized_outputs(labels) + further, table.tolist(), strict=False))

    dashpot = assembly.dashpot_per_damping * links.damping
    force = np.array(
        [peaks.get(f"dashpot_{label}", linear) for label, linear in zip(labels, dashpot * velocity, strict=True)]
    )
    if assembly.laws is not None:  # linearised, the whole force could fall short of its steep part
        reaction = np.where(
            assembly.laws.coefficient.any(axis=-1) & any(not case.many_optima for case in conditions.cases),
            np.maximum(reaction, force),
            reaction,
        )
    mean_power, from_any_side = dashpot * rms_velocity**2, replace(conditions, cases=[*conditions.cases, *turned])
    for link, label in enumerate(labels):
        if f"dashpot_{label}" in peaks:
            mean_power[link] = _mean_power(ledger, from_any_side, label, substeps)

    impact = {name.split("_", 2)[2]: peak for name, peak in peaks.items() if name.startswith("stop_")}
    freeboard = {
        name: factor * max(map(peaks.__getitem__, outputs)) for name, (outputs, factor) in _surfaces(assembly).items()
    }
    names = [label[2:] if whole == 1 else label for label, whole in zip(labels, links.counted, strict=True)]

    def column(values: Array) -> BySignal[float]:
        return by_signal(names, values.tolist())

    strokes = sized_outputs(labels)[: len(labels)]
    widest = conditions.worst(ledger, lambda trial: trial.peak(strokes, substeps).max(axis=0))
    notes = conditions.warnings(
        ledger, widest, lambda trial: trial.solver(strokes, substeps).warnings(strokes, peaks=True)
    )
    notes += limit_warnings(assembly, [peaks[name] for name in watched_strokes(assembly)])
    notes += conditions.missed_resonances("The sizing", "Give it speeds=(low, high).")
    return Sizing(
        stroke=column(stroke),
        velocity=column(velocity),
        force=column(force),
        reaction=column(reaction),
        power=column(force * velocity),
        mean_power=column(mean_power),
        area=column(force / pressure) if pressure else BySignal(),
        flow=column(force / pressure * velocity) if pressure else BySignal(),
        warnings=tuple(dict.fromkeys(notes)),
        impact=BySignal(impact),
        freeboard=BySignal(freeboard),
        _causes=dict(zip(product(("stroke", "velocity", "reaction"), names), causes, strict=False)),
    )


def _from_the_side(case: LoadCase, host: Host) -> list[LoadCase]:
    """With its wind along each of the dampers' axes that it does not follow already."""
    if case.angle is None or host.vertical:  # the wind on a deck blows across it
        return []
    angles = [0.0, 90.0] if case.angle % 90 else [case.angle + 90]
    return [turned for angle in angles if (turned := case.turned(host, angle))]


def cause_of(sizing: Sizing, quantity: str, damper: str) -> str:
    """The case, the speed or the frequency, and the detuning at which that peak occurs."""
    return sizing._causes["velocity" if quantity == "force" else quantity, damper]  # noqa: SLF001 - the one way in


def _surfaces(assembly: Assembly) -> dict[str, tuple[Names, float]]:
    """By liquid damper: outputs, of which the largest times the factor is its highest rise.

    In a rectangular tank the two waves add at a corner. That sum is their part along a diagonal, times the root of 2.
    """
    found: dict[str, tuple[Names, float]] = {}
    for stroke, device in zip(watched_strokes(assembly), devices_of(assembly), strict=True):
        label, name = stroke.removeprefix("stroke_"), stroke.split("_", 2)[2]
        if isinstance(device, Tank) and device.direction == "xy" and not device.radius:
            found[name] = (projection(f"wave_{label}", 45), projection(f"wave_{label}", 135)), math.sqrt(2)
        elif isinstance(device, Liquid):
            found[name] = (f"wave_{label}" if isinstance(device, Tank) else f"rise_{label}",), 1.0
    return found


def further_outputs(assembly: Assembly) -> Names:
    """The forces that are no multiple of a speed, the liquids' rises, and the devices' whole strokes."""
    found = []
    for label, share, is_set in zip(assembly.labels, assembly.links.counted, assembly.semi_active, strict=True):
        whole = f"xy{label[1:]}" if share < 1 else label
        found += [f"dashpot_{label}"] * bool(is_set or f"powerlaw_{label}" in assembly.output_table)
        found += [f"stop_{whole}"] * (f"stop_{whole}" in assembly.output_table)
    found += [name for outputs, _ in _surfaces(assembly).values() for name in outputs]
    found += filter(is_resultant, watched_strokes(assembly))
    return tuple(dict.fromkeys(found))


def _demands(ledger: Ledger, conditions: Conditions, further: Names, substeps: int | None) -> tuple[Array, list[str]]:
    """The peaks of the `sized_outputs` and of the further ones, and then each rms velocity; and where each peak is."""
    labels = ledger.assembly.labels
    outputs = sized_outputs(labels) + further
    velocities = outputs[len(labels) : 2 * len(labels)]

    def terms(trial: Trial) -> Array:
        return np.append(trial.peak(outputs, substeps).max(axis=0), trial.rms(velocities, substeps).max(axis=0))

    worst = conditions.by_term(ledger, terms, len(outputs) + len(labels))
    values, causes = [], []
    for term, (_, scenario) in enumerate(worst):
        trial, output = conditions.trial(ledger, scenario), (*outputs, *velocities)[term]
        member = trial.case.members[int(trial.peak((output,), substeps).argmax())] * (len(trial.case.members) > 1)
        values.append(terms(trial)[term])
        causes.append(
            ", ".join(filter(None, [member, trial.where(output, "peak", substeps), *conditions.words(scenario)]))
        )
    return np.array(values), causes


def _mean_power(ledger: Ledger, conditions: Conditions, label: str, substeps: int | None) -> float:
    """Of a nonlinear dashpot, where its stroke is liveliest."""
    force, velocity = f"dashpot_{label}", f"strokevel_{label}"
    scenario = conditions.worst(ledger, lambda trial: trial.rms((velocity,), substeps).max(axis=0))
    return abs(conditions.trial(ledger, scenario).solver((force, velocity), substeps).power(force, velocity).mean)
