"""A structure with its dampers and, if there is one, its controller."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Annotated

import numpy as np

from tmdctl.display.sheets import Brief, counted
from tmdctl.errors import KeyedError, ModelError, inside
from tmdctl.model import signals
from tmdctl.model import validation as v
from tmdctl.model.assembly import Assembly, Names
from tmdctl.model.controller import Controller, arrays_of, dashpots_of, feedback_for, has_a_linear_form, state_space
from tmdctl.model.dampers import TMD, Way, ways_of
from tmdctl.model.devices import Device
from tmdctl.model.equations import Links
from tmdctl.model.host import Host, shifted
from tmdctl.model.laws import laws_of
from tmdctl.model.limits import within
from tmdctl.model.signals import OutputTable, Signal
from tmdctl.model.signatures import plainly_typed
from tmdctl.model.span import BASE, Aero
from tmdctl.model.structure import Structure, host_of
from tmdctl.model.wind import Wind
from tmdctl.numerics.plant import Array, Plant

if TYPE_CHECKING:
    import control


@dataclass(frozen=True, eq=False, init=False, repr=False)
class System(Brief):
    """A structure, its dampers, and optionally a controller that is connected by signal name.

    Parameters
    ----------
    controller
        A `Controller`, or a bare python-control system.

    Examples
    --------
    >>> tower = tmd.sdof(mass=1e5, frequency=1, damping=0.02)
    >>> damper = tmd.TMD(mass=2e3, frequency=0.98, damping=0.08)
    >>> system = tmd.System(tower, [damper])
    >>> system.names, "stroke_x_tmd1" in system.outputs
    (['tmd1'], True)
    """

    structure: Structure
    dampers: tuple[TMD, ...]
    controller: Controller | None
    _assembly: Assembly = field(repr=False)

    @plainly_typed
    def __init__(
        self, structure: Structure, dampers: Iterable[TMD] = (), controller: "Controller | control.LTI | None" = None
    ) -> None:
        structure = v.named("structure", v.instance(Structure, "Build one with shear_building, say."), structure)
        fitted = v.named("dampers", v.each(v.instance(TMD), single=True, empty=True), dampers)
        within(len(fitted), "dampers", "Identical dampers at one place act as one with their total mass.")
        if controller is not None and not isinstance(controller, Controller):
            controller = Controller(controller)
        v.settle(self, structure=structure, dampers=fitted, controller=controller)

        host = host_of(structure)
        labels, ways, links = _attach(host, fitted, self.names)
        inputs, outputs = signals.of_structure(host)
        damper_inputs, damper_outputs = signals.of_dampers(host, labels, links.inertance)
        link_inputs, link_outputs = signals.of_laws(labels, ways)
        table = OutputTable(outputs | damper_outputs | link_outputs, host)
        laws = laws_of(ways) if link_inputs else None
        assembly = Assembly(host, links, fitted, None, inputs | damper_inputs | link_inputs, table, laws=laws)
        if controller is not None:
            assembly = _controlled(assembly, controller)
        v.settle(self, _assembly=assembly)

    @property
    def names(self) -> list[str]:
        """The dampers' names."""
        return [damper.name or f"tmd{number}" for number, damper in enumerate(self.dampers, 1)]

    @property
    def inputs(self) -> list[str]:
        """The name of every input."""
        return list(self._assembly.input_table)

    @property
    def outputs(self) -> list[str]:
        """The name of every output."""
        return list(self._assembly.output_table)

    def bare(self) -> "System":
        """The structure alone."""
        return System(self.structure)

    def passive(self) -> "System":
        """With the controller's power off."""
        return System(self.structure, self.dampers)

    def detuned(self, factor: float) -> "System":
        """With all the structure's frequencies times ``factor``, through its stiffness."""
        host = self._assembly.host.detuned(v.named("factor", v.positive, factor))
        recipe = host.recipe._replace(kind=f"detuned {host.recipe.kind}")
        return System(Structure(replace(host, recipe=recipe)), self.dampers, self.controller)

    def __repr__(self) -> str:
        dampers = counted(len(self.dampers), "damper")
        if self.dampers:
            dampers += f" of {sum(damper.total_mass for damper in self.dampers):.6g} kg"
        parts = [repr(self.structure)[1:-1], dampers]
        if self.controller:
            parts.append("a controller")
        return f"<System of a {'; '.join(parts)}>"

    def ss(
        self,
        inputs: str | Sequence[str] | None = None,
        outputs: str | Sequence[str] | None = None,
        *,
        wind: Wind | None = None,
    ) -> "control.StateSpace":
        """The state-space model, in SI and with named signals.

        Parameters
        ----------
        inputs, outputs
            Names or wildcards; all of them by default.
        wind
            Adds the aeroelastic damping and stiffness at its speed.
        """
        assembly = self._assembly
        driven = tuple(self.inputs) if inputs is None else assembly.inputs(inputs)
        read = tuple(self.outputs) if outputs is None else assembly.outputs(outputs)
        plant = assembly.plant(driven, read, assembly.host.aero(wind))
        assembly.require_faithful(plant.A, assembly.host.aero(wind))
        coordinates = [f"mode_{mode + 1}" for mode in range(assembly.host.count)]
        coordinates += assembly.labels
        states = [f"{kind}_{name}" for kind in ("q", "p") for name in coordinates]
        states += [f"controller_{index + 1}" for index in range(len(plant.A) - len(states))]
        return state_space(plant, driven, read, states=states)


def _controlled(passive: Assembly, controller: Controller) -> Assembly:
    """With the loop closed, an input for the noise of each sensor, and signals for any semi-active dashpots."""
    inputs, outputs, feedback = dict(passive.input_table), OutputTable(passive.output_table, passive.host), None
    with inside("controller"):
        _check_named(controller.inputs, outputs, "output")
        for name in controller.outputs:
            is_dashpot = name in dashpots_of(controller)
            _check_named((name.replace("coefficient", "actuator", 1) if is_dashpot else name,), inputs, "input")
            if is_dashpot:
                link = passive.labels.index(name.removeprefix("coefficient_"))
                inputs[f"link_{passive.labels[link]}"] = Signal("link", entry=link, listed=False)
                outputs[name] = Signal("coefficient", entry=link)
        if has_a_linear_form(controller):
            loop = passive.at_usual_motions().plant(controller.outputs, controller.inputs)
            feedback = feedback_for(controller, loop, passive.host.omega.min() / passive.host.factor)
    for sensor, name in enumerate(controller.inputs):
        inputs[f"noise_{name}"] = Signal("noise", None, sensor, False)
    assembly = replace(
        passive, controller=controller, input_table=inputs, output_table=outputs, feedback=feedback, _resolved={}
    )
    assembly.at_usual_motions().state_matrix()  # refuses a loop that cannot be closed
    return assembly


def _check_named(names: Names, table: Mapping[str, Signal], kind: str) -> None:
    if signals.matching(names, table, kind) != names:
        raise ModelError("A controller's signals cannot be wildcards. Name each one.")


def _attach(host: Host, dampers: Sequence[TMD], names: Sequence[str]) -> tuple[list[str], list[Way], Links]:
    """A label, a way and a link for each direction of each damper."""
    labels, ways, scalars, rows = [], [], [], []
    for number, (damper, name) in enumerate(zip(dampers, names, strict=True), 1):
        with inside(f"dampers[{number}]"):
            if name in host.places or name in names[: number - 1]:
                raise KeyedError(f"name is {name}, which a place or another damper already has. Choose another.")
            letters = damper.direction or host.only_direction()
            if isinstance(damper, Device) and host.vertical and host.vertical in letters:
                raise ModelError(
                    f"A pendulum or a liquid cannot act along {host.vertical}, which is vertical. Use a mass."
                )
            motion, anchor = _ends(host, damper)
            for letter, way in zip(letters, ways_of(damper, len(letters)), strict=True):
                axis = "xy".index(letter)
                if not host.moves(motion[axis]):
                    raise ModelError(
                        f"No mode moves along {letter} at {damper.at}, so a damper there would do nothing. "
                        "Change its place or direction, or add the mode that it is meant for."
                    )
                # A one-way damper rides with the structure the other way.
                riding = motion[1 - axis] if len(letters) == 1 else np.zeros_like(motion[axis])
                omega = way.omega or host.omega.min() / host.factor
                damping = way.damping + way.dashpot / (2 * (way.mass + damper.inertance) * omega)
                gauge = way.gauge[1] if way.gauge else 0.0
                labels.append(f"{letter}_{name}")
                ways.append(way)
                scalars.append(
                    (way.mass, omega, damping, damper.inertance, way.rigid, gauge, way.omega > 0, 1 / len(letters))
                )
                rows.append((motion[axis], riding, anchor[axis]))
    columns = np.reshape(scalars, (-1, 8)).T
    return (
        labels,
        ways,
        Links._make([*columns[:4], *np.reshape(rows, (-1, 3, BASE + host.count)).swapaxes(0, 1), *columns[4:]]),
    )


def _ends(host: Host, damper: TMD) -> tuple[Array, Array]:
    """The motion of the point that carries the damper, and of the one that holds its inerter."""
    carrier = v.named("at", host.place, damper.at)
    motion = shifted(carrier.motion, *damper.offset)
    if damper.inerter_to == "ground":
        return motion, np.zeros_like(motion)
    anchor = v.named("inerter_to", host.place, damper.inerter_to)
    return motion, shifted(anchor.motion, *damper.offset)


def as_system(value: object) -> System:
    """A system, for which a bare structure may stand."""
    if isinstance(value, Structure):
        return System(value)
    return v.instance(System, "Build one with System(structure, dampers).")(value)


SystemLike = System | Structure
AnySystem = Annotated[SystemLike, v.Checked(as_system)]


def assembly_of(system: SystemLike) -> Assembly:
    return as_system(system)._assembly  # noqa: SLF001 - the one way in


def system_of(assembly: Assembly) -> System:
    return System(Structure(assembly.host), assembly.dampers, assembly.controller)


@dataclass(frozen=True, eq=False)
class Foreign:
    """A user's own `control.StateSpace`, in the place of an `Assembly`."""

    whole: Plant
    input_table: Mapping[str, Signal]
    output_table: Mapping[str, Signal]
    controller: None = None
    is_linear: bool = True
    needs_the_kernel: bool = False
    without_host: str = "A wind load needs the structure. Pass the System, and not its StateSpace."

    @property
    def host(self) -> Host:
        raise ModelError(self.without_host)

    def outputs(self, patterns: str | Iterable[str]) -> Names:
        return signals.matching(patterns, self.output_table, "output")

    def plant(self, inputs: Names, outputs: Names, aero: Aero | None = None) -> Plant:
        signals.matching(inputs, self.input_table, "input")
        rows = [self.output_table[name].entry for name in outputs]
        return self.whole.rows(rows).columns([self.input_table[name].entry for name in inputs])


Source = Assembly | Foreign

NO_SYSTEM = Foreign(
    Plant.gain(np.zeros((0, 0))),
    {},
    {},
    without_host="A wind load depends on the structure. Pass the system as the first argument.",
)


def source_of(system: "SystemLike | control.StateSpace") -> Source:
    """What an analysis reads its matrices from."""
    if not type(system).__module__.startswith("control."):
        return v.named("system", assembly_of, system)
    foreign: control.StateSpace = system
    plant = arrays_of(foreign, "The system")
    if foreign.isdtime(strict=True):
        raise ModelError("The system is in discrete time, and the analyses take a continuous one. Pass its System.")
    if not len(plant.A):
        raise ModelError("The system has no states. Pass a System, or a StateSpace with dynamics.")
    inputs = {name: Signal("", entry=index) for name, index in foreign.input_index.items()}
    outputs = {name: Signal("", entry=index) for name, index in foreign.output_index.items()}
    return Foreign(plant, inputs, outputs)
