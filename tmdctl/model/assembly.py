"""A system as the package reads it: arrays, named signals, and the linear plants between those."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from tmdctl.errors import ModelError
from tmdctl.model import signals
from tmdctl.model.controller import Controller, actuators, dashpots_of, law_of
from tmdctl.model.dampers import TMD
from tmdctl.model.equations import Links, equations
from tmdctl.model.host import Host
from tmdctl.model.laws import Laws
from tmdctl.model.signals import Signal
from tmdctl.model.span import BASE, Aero
from tmdctl.numerics.plant import Array, Plant, block, is_stepped, nominal
from tmdctl.numerics.poles import require_stable
from tmdctl.numerics.sampled import bilinear, sampled_plant, true_poles

Names = tuple[str, ...]

STUCK = 1e4
"""The damping ratio that stands for a damper that is held."""

USUAL_SHARE = 0.3
"""Of its range: the fixed dashpot that stands for a semi-active one."""

_USUAL = 0.05  # the damping that a link mostly gives


@dataclass(frozen=True, eq=False)
class Assembly:
    """A system as arrays. A search swaps ``links``, and shares the names that were resolved once."""

    host: Host
    links: Links
    dampers: tuple[TMD, ...]
    controller: Controller | None
    input_table: Mapping[str, Signal]
    output_table: Mapping[str, Signal]
    feedback: Plant | None = None  # the controller with its hardware, if it has a linear form
    laws: Laws | None = None  # None if every damper is linear
    _resolved: dict[object, Any] = field(default_factory=dict)

    def inputs(self, patterns: str | Iterable[str]) -> Names:
        return self._matching(patterns, self.input_table, "input")

    def outputs(self, patterns: str | Iterable[str]) -> Names:
        return self._matching(patterns, self.output_table, "output")

    def _matching(self, patterns: str | Iterable[str], table: Mapping[str, Signal], kind: str) -> Names:
        if not isinstance(patterns, str):
            return signals.matching(patterns, table, kind)
        if (kind, patterns) not in self._resolved:
            self._resolved[kind, patterns] = signals.matching(patterns, table, kind)
        names: Names = self._resolved[kind, patterns]
        return names

    @property
    def labels(self) -> list[str]:
        """Of each link, such as ``x_tmd1``."""
        return [name.removeprefix("actuator_") for name in self.input_table if name.startswith("actuator_")]

    @property
    def is_stepped(self) -> bool:
        return is_stepped(self.links.omega)

    def detuned(self, factor: float) -> "Assembly":
        return self if factor == 1 else replace(self, host=self.host.detuned(factor))

    def nominal(self) -> "Assembly":
        return self.mapped(nominal)

    def mapped(self, function: Callable[..., Array], *others: "Assembly") -> "Assembly":
        """With each array of the dampers put through a function, which also takes that array of each of the others."""
        *arrays, (counted, *_) = zip(self.links, *(other.links for other in others), strict=True)
        links = Links._make([*(function(*alike) for alike in arrays), counted])
        if self.laws is None:
            return replace(self, links=links)
        laws = zip(self.laws, *(other.laws or () for other in others), strict=True)
        return replace(self, links=links, laws=Laws._make(function(*alike) for alike in laws))

    @property
    def is_linear(self) -> bool:
        controller = self.controller
        has_limits = controller is not None and (self.feedback is None or controller.max_force is not None)
        return self.laws is None and self.host.yielding is None and not has_limits

    @property
    def period(self) -> float | None:
        """Of its controller's samples."""
        return self.controller.period if self.controller else None

    @property
    def needs_the_kernel(self) -> bool:
        return not self.is_linear or self.period is not None

    @property
    def dashpot_per_damping(self) -> Array:
        return np.asarray(2 * (self.links.mass + self.links.inertance) * self.links.omega)

    @property
    def semi_active(self) -> Array:
        """Which links have a dashpot that the controller sets."""
        driven = dashpots_of(self.controller) if self.controller else []
        return np.array([f"coefficient_{label}" in driven for label in self.labels], bool)

    def with_dashpots(self, dashpots: Array | float, softening: Array | float = 1.0) -> "Assembly":
        """With those further dashpots in the place of all its laws, and that factor on each tuning."""
        links = self.links
        damping = (links.damping + dashpots / self.dashpot_per_damping) / softening
        return replace(self, links=links._replace(omega=links.omega * softening, damping=damping), laws=None)

    def without_a_nonlinear_law(self, share: float) -> "Assembly":
        """A controller that has no linear form is off, with its dashpots that far up their range."""
        if self.controller is None or self.feedback is not None:
            return self
        low, high = self.controller.dashpot or (0.0, 0.0)
        held = self.with_dashpots((low + share * (high - low)) * self.semi_active)
        return replace(held, controller=None, laws=self.laws, _resolved={})

    def at_small_motions(self) -> "Assembly":
        """A power law above exponent 1 gives no damping there, and friction or a lower exponent holds the damper."""
        if (
            self.controller
            and self.feedback is None
            and len(dashpots_of(self.controller)) < len(self.controller.outputs)
        ):
            raise ModelError(
                "A law in Python has no linear model, so its stability and its modes are not known. Give the "
                "controller as a linear system, with period and max_force, or use simulate."
            )
        plain = self.without_a_nonlinear_law(0.0)
        if self.laws is None:
            return plain
        return plain.with_dashpots(self.laws.linear_dashpots() + STUCK * self.dashpot_per_damping * self.laws.can_stick)

    def at_usual_motions(self) -> "Assembly":
        """For what needs only the paths through it, or about how wide its peaks are."""
        plain = self.without_a_nonlinear_law(USUAL_SHARE)
        if self.laws is None:
            return plain
        return plain.with_dashpots(
            self.laws.linear_dashpots() + _USUAL * self.dashpot_per_damping * self.laws.need_a_level
        )

    def require_no_level(self) -> None:
        if self.laws is not None and self.laws.need_a_level.any():
            raise ModelError(
                f"{self.labels[self.laws.need_a_level.argmax()][2:]} has friction, a power law or a liquid's losses, "
                "whose damping depends on the load. Take linearize(system, load), which is an ordinary linear system."
            )
        if self.controller and self.feedback is None:
            raise ModelError(
                "A semi-active controller, or a law in Python, has no linear model. Use simulate, response or a metric "
                "under a load, or take system.passive()."
            )

    def open_plant(self, inputs: Names, outputs: Names, aero: Aero | None = None) -> Plant:
        """The linear part with no loop closed. The controller's sensors follow the outputs."""
        drive, read = self._ports(inputs, outputs + (self.controller.inputs if self.controller else ()))
        plant = equations(self.host, self.links, aero, drive, read)
        if "noise" in drive:
            plant.D[..., len(outputs) :, :] += drive["noise"].T
        return plant

    def plant(self, inputs: Names, outputs: Names, aero: Aero | None = None) -> Plant:
        """With the loop closed. Pendulums are at small angles, and no stop or limit is reached."""
        self.require_no_level()
        if self.laws is not None:
            return self.at_small_motions().plant(inputs, outputs, aero)
        if self.controller is None or self.feedback is None:
            return self.open_plant(inputs, outputs, aero)
        try:
            return self.open_plant(inputs + self.controller.outputs, outputs, aero).closed(self.feedback)
        except np.linalg.LinAlgError:
            raise ModelError(
                "The controller's direct gain cancels the plant's feed-through, so the loop has no solution. "
                "Change the gain, or add a lag."
            ) from None

    def state_matrix(self, aero: Aero | None = None) -> Array:
        """Of small motions. Of a sampled loop it is the `bilinear` form of the exact one, so as stable as that."""
        small = self.at_small_motions()
        if small.period:
            return small.sampled_sensitivity(aero).A
        return small.plant(("force_mode_1",), ("disp_mode_1",), aero).A

    def poles(self, aero: Aero | None = None) -> Array:
        """Of small motions, in rad/s."""
        poles, period = np.linalg.eigvals(self.state_matrix(aero)), self.at_small_motions().period
        return true_poles(poles, period) if period else poles

    def sampled_sensitivity(self, aero: Aero | None) -> Plant:
        """From a disturbance of the commands to the commands, in its `bilinear` form."""
        controller = self.controller
        assert controller is not None
        law, period, count = law_of(controller), controller.period, len(controller.outputs)
        assert law is not None
        assert period is not None
        loop = self.open_plant(controller.outputs, (), aero).fed_by(actuators(count, controller.lag, 0.0, 0))
        A, B, C, D = sampled_plant(loop, period, controller.delay)
        both = np.tile(np.eye(count), 2)
        whole = Plant(A, B @ both, block([[np.zeros((count, A.shape[-1]))], [C]]), block([[both], [D @ both]]))
        return bilinear(whole.closed(law), period)

    def require_stable_samples(self, aero: Aero | None) -> None:
        """The continuous likeness of a sampled loop may be stable where the loop is not."""
        if self.period and self.feedback is not None:
            require_stable(self.nominal().poles(aero and Aero(nominal(aero.C), nominal(aero.K))))

    def require_faithful(self, A: Array, aero: Aero | None) -> None:
        """Refuse a continuous state matrix that is stable where the sampled loop is not."""
        if self.period and np.linalg.eigvals(A).real.max() < 0 < self.poles(aero).real.max():
            raise ModelError(
                "The sampled loop is unstable, which no continuous model of it shows. See modes(system), and shorten "
                "the period or lower the gain."
            )

    def weights(self, outputs: Names) -> dict[str, Array]:
        """Of those outputs, by block."""
        return self._ports(("force_mode_1",), outputs)[1]

    def _ports(self, inputs: Names, outputs: Names) -> tuple[dict[str, Array], dict[str, Array]]:
        if (inputs, outputs) not in self._resolved:
            for name in inputs:
                self.inputs(name)
            for name in filter(signals.is_resultant, outputs):
                cure = "Use {} and {} here.".format(*signals.components(name))
                raise ModelError(f"{name} is a magnitude, which only response, simulate, Rms and Peak give. {cure}")
            count = len(self.links.counted)
            sizes = dict.fromkeys(("force", "disp", "vel", "acc"), BASE + self.host.count + count)
            sizes |= {"ground": BASE, "base": BASE, "noise": len(self.controller.inputs) if self.controller else 0}
            sizes |= dict.fromkeys(("actuator", "stroke", "strokevel", "dashpot", "reaction", "command"), count)
            sizes |= dict.fromkeys(("inerter", "link", "gauge", "coefficient", *signals.LINK_FORCES), count)
            sizes |= dict.fromkeys(("yield", "shear", "ductility"), self.host.count)
            self._resolved[inputs, outputs] = (
                signals.weights([self.input_table[name] for name in inputs], sizes),
                signals.weights([self.output_table[name] for name in outputs], sizes),
            )
        drive, read = self._resolved[inputs, outputs]
        return drive, read
