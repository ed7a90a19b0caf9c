"""The H2 and H-infinity norms between named signals."""

from dataclasses import KW_ONLY

import numpy as np

from tmdctl.analysis.instability import explained
from tmdctl.analysis.ledger import Ledger, Trial
from tmdctl.analysis.truncation import feed_through, truncation
from tmdctl.errors import ModelError
from tmdctl.loads.cases import LoadCase, SteadyWind
from tmdctl.metrics.outputs import OfOutputs, shared_unit
from tmdctl.model import validation as v
from tmdctl.model.assembly import Assembly
from tmdctl.model.signals import unit
from tmdctl.model.wind import AnyWind
from tmdctl.numerics.lyapunov import variances
from tmdctl.numerics.norms import peak_gains
from tmdctl.numerics.plant import Array, Plant

_OTHER_PEAKS = 3  # held in a search, besides one for each damper


@v.spec
class Norm(OfOutputs):
    """What `H2` and `HInf` share."""

    input: v.Names = ("ground_x",)
    _: KW_ONLY
    wind: AnyWind | None = None

    def __str__(self) -> str:
        return f"{type(self).__name__} from {', '.join(self.input)} to {', '.join(self.output)}"

    def cases(self) -> tuple[LoadCase, ...]:
        return (SteadyWind(self.wind),)

    def unit_in(self, assembly: Assembly | None = None) -> str:
        per = shared_unit(assembly.inputs(self.input)) if assembly else unit(self.input[0])
        return f"{OfOutputs.unit_in(self, assembly)} per {per}"

    def vet(self, ledger: Ledger) -> None:
        self.unit_in(ledger.assembly)
        plant = self._plant(ledger.trial(SteadyWind(self.wind)))
        if not plant.reached(np.ones(plant.B.shape[1], bool)).any():
            raise self._unreached(ledger.assembly)

    def value_in(self, trial: Trial) -> tuple[float, str]:
        with explained(trial.assembly, None):
            return OfOutputs.value_in(self, trial)

    def warnings_in(self, trial: Trial) -> list[str]:
        assembly = trial.assembly
        return truncation(assembly, assembly.inputs(self.input), self.outputs_in(assembly))

    def _plant(self, trial: Trial) -> Plant:
        assembly = trial.assembly
        return assembly.plant(assembly.inputs(self.input), self.outputs_in(assembly), trial.aero)


@v.spec
class H2(Norm):
    """As ``control.norm(plant, 2)``: the `Rms` under ``WhiteNoise(level=2)``. A wildcard gives a many-output norm.

    ``wind`` adds the air's damping and stiffness.

    Examples
    --------
    >>> round(tmd.H2("disp_x_top", "ground_x")(tmd.sdof(mass=1e5, frequency=1, damping=0.02)), 3)
    0.224
    """

    kind = "h2"

    @property
    def one_optimum(self) -> bool:
        return True

    def unit_in(self, assembly: Assembly | None = None) -> str:
        return f"{Norm.unit_in(self, assembly)} s^0.5"

    def vet(self, ledger: Ledger) -> None:
        Norm.vet(self, ledger)
        assembly = ledger.assembly
        for row, column in np.argwhere(self._plant(ledger.trial(SteadyWind(self.wind))).D):
            raise ModelError(
                feed_through(assembly, self.outputs_in(assembly)[row], assembly.inputs(self.input)[column])
            )

    def terms(self, trial: Trial) -> Array:
        trial.assembly.require_stable_samples(trial.aero)
        return np.asarray(np.sqrt(variances(self._plant(trial), summed=True)))


@v.spec
class HInf(Norm):
    """As ``control.norm(plant, "inf")``, but an unstable system raises. A wildcard gives a many-output norm.

    ``wind`` adds the air's damping and stiffness.

    Examples
    --------
    >>> round(tmd.HInf("acc_x_top", "ground_x")(tmd.sdof(mass=1e5, frequency=1, damping=0.02)))
    25
    """

    kind = "hinf"

    def terms(self, trial: Trial) -> Array:
        trial.assembly.require_stable_samples(trial.aero)
        return peak_gains(self._plant(trial), len(trial.assembly.links.counted) + _OTHER_PEAKS)
