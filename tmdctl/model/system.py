"""A structure with its dampers and, if there is one, its controller."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np

from tmdctl.display.sheets import Brief, counted
from tmdctl.errors import KeyedError, ModelError, inside
from tmdctl.model import signals
from tmdctl.model import validation as v
from tmdctl.model.assembly import Assembly, Links, Names
from tmdctl.model.controller import Controller, arrays_of, feedback_for, state_space
from tmdctl.model.dampers import TMD
from tmdctl.model.host import Host, shifted
from tmdctl.model.limits import within
from tmdctl.model.signals import Signal
from tmdctl.model.signatures import plainly_typed
from tmdctl.model.span import BASE, Aero
from tmdctl.model.structure import Structure, host_of
from tmdctl.model.wind import Wind
from tmdctl.numerics.plant import Plant

if TYPE_CHECKING:
    import control


@dataclass(frozen=True, eq=False, init=False, repr=False)
class System(Brief):
    """A structure, its dampers, and optionally a controller that is connected by signal name.

    Parameters
    ----------
    controller
        A `Controller`, or a bare python-control system.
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
        labels, links = _attach(host, fitted, self.names)
        bare, added = signals.of_structure(host), signals.of_dampers(host, labels, links.inertance)
        inputs, outputs = bare[0] | added[0], bare[1] | added[1]
        if controller is not None:
            with inside("controller"):
                for names, table, kind in (
                    (controller.inputs, outputs, "output"),
                    (controller.outputs, inputs, "input"),
                ):
                    if signals.matching(names, table, kind) != names:
                        raise ModelError("A controller's signals cannot be wildcards. Name each one.")
            inputs |= {f"noise_{name}": Signal("noise", None, i, False) for i, name in enumerate(controller.inputs)}
        assembly = Assembly(host, links, fitted, None, inputs, outputs)
        if controller is not None:
            with inside("controller"):
                feedback = feedback_for(controller, assembly.plant(controller.outputs, controller.inputs))
            assembly = Assembly(host, links, fitted, controller, inputs, outputs, feedback)
            assembly.state_matrix()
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
        parts = [repr(self.structure)[1:-1], counted(len(self.dampers), "damper")]
        if self.dampers:
            parts[-1] += f" of {sum(damper.mass for damper in self.dampers):.6g} kg"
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
        coordinates = [f"mode_{mode + 1}" for mode in range(assembly.host.count)]
        coordinates += assembly.labels
        states = [f"{kind}_{name}" for kind in ("q", "p") for name in coordinates]
        states += [f"controller_{index + 1}" for index in range(len(plant.A) - len(states))]
        return state_space(plant, driven, read, states=states)


def _attach(host: Host, dampers: Sequence[TMD], names: Sequence[str]) -> tuple[list[str], Links]:
    labels, scalars, rows = [], [], []
    for number, (damper, name) in enumerate(zip(dampers, names, strict=True), 1):
        with inside(f"dampers[{number}]"):
            if name in host.places or names.index(name) != number - 1:
                raise KeyedError(f"name is {name}, which a place or another damper already has. Choose another.")
            ways = damper.direction or host.only_direction()
            motion = shifted(v.named("at", host.place, damper.at).motion, *damper.offset)
            anchor = np.zeros_like(motion)
            if damper.inerter_to != "ground":
                anchor = shifted(v.named("inerter_to", host.place, damper.inerter_to).motion, *damper.offset)
            tunings = np.broadcast_arrays(damper.frequency, damper.damping, np.zeros(len(ways)))
            for way, frequency, damping, _ in zip(ways, *tunings, strict=True):
                axis = "xy".index(way)
                if not host.moves(motion[axis]):
                    raise ModelError(
                        f"No mode moves along {way} at {damper.at}, so a damper there would do nothing. "
                        "Change its place or direction, or add the mode that it is meant for."
                    )
                labels.append(f"{way}_{name}")
                scalars.append((damper.mass, 2 * np.pi * frequency, damping, damper.inertance, 1 / len(ways)))
                rows.append((motion[axis], motion[1 - axis] * (len(ways) == 1), anchor[axis]))
    *values, shares = np.reshape(scalars, (-1, 5)).T
    motions = np.reshape(rows, (-1, 3, BASE + host.count)).swapaxes(0, 1)
    return labels, Links._make([*values, *motions, shares])


def as_system(value: Any) -> System:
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
    if not len(plant.A):
        raise ModelError("The system has no states. Pass a System, or a StateSpace with dynamics.")
    inputs, outputs = (
        {name: Signal("", entry=index) for name, index in table.items()}
        for table in (foreign.input_index, foreign.output_index)
    )
    return Foreign(plant, inputs, outputs)
