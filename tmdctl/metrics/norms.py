"""The H2 and H-infinity norms between named signals."""

from dataclasses import KW_ONLY

import numpy as np

from tmdctl.analysis.moments import feed_through, truncation
from tmdctl.errors import ModelError
from tmdctl.metrics.metric import OfOutputs, shared_unit
from tmdctl.model import validation as v
from tmdctl.model.assembly import Assembly
from tmdctl.model.signals import unit
from tmdctl.model.span import Aero
from tmdctl.model.wind import AnyWind
from tmdctl.numerics.lyapunov import variances
from tmdctl.numerics.norms import peak_gains
from tmdctl.numerics.plant import Array, Plant


@v.spec
class Norm(OfOutputs):
    """What `H2` and `HInf` share."""

    input: v.Names = ("ground_x",)
    _: KW_ONLY
    wind: AnyWind | None = None

    def __str__(self) -> str:
        return f"{type(self).__name__} from {', '.join(self.input)} to {', '.join(self.output)}"

    def _unit(self, assembly: Assembly | None = None) -> str:
        per = shared_unit(assembly.inputs(self.input)) if assembly else unit(self.input[0])
        return f"{OfOutputs._unit(self, assembly)} per {per}{' s^0.5' * (self._kind == 'h2')}"

    def _aero(self, assembly: Assembly, speed: float) -> Aero | None:
        aero: Aero | None = assembly.structure._aero(self.wind)
        return aero

    def _plant(self, assembly: Assembly) -> Plant:
        return assembly.plant(assembly.inputs(self.input), self._outputs(assembly), self._aero(assembly, 0.0))

    def _vet(self, assembly: Assembly) -> None:
        plant = self._plant(assembly)
        self._require_reached(assembly, plant.reached(np.ones(plant.B.shape[1], bool)))
        if self._kind == "h2" and plant.D.any():
            row, column = np.argwhere(plant.D)[0]
            raise ModelError(feed_through(assembly, self._outputs(assembly)[row], assembly.inputs(self.input)[column]))

    def _notes(self, assembly: Assembly) -> list[str]:
        return truncation(assembly, assembly.inputs(self.input), self._outputs(assembly))


@v.spec
class H2(Norm):
    """As ``control.norm(plant, 2)``: the `Rms` under ``WhiteNoise(level=2)``. A wildcard gives a many-output norm.

    ``wind`` adds the air's damping and stiffness.
    """

    _kind = "h2"

    def _terms(self, assembly: Assembly, speed: float) -> Array:
        return np.asarray(np.sqrt(variances(self._plant(assembly), summed=True)))


@v.spec
class HInf(Norm):
    """As ``control.norm(plant, "inf")``, but an unstable system raises. A wildcard gives a many-output norm.

    ``wind`` adds the air's damping and stiffness.
    """

    _kind = "hinf"

    def _terms(self, assembly: Assembly, speed: float) -> Array:
        return peak_gains(self._plant(assembly), len(assembly.links.counted) + 3)
