"""The names that a model file gives to constructors. Each table takes its constructor's keywords."""

from collections.abc import Callable
from typing import Any

from tmdctl import active, rules
from tmdctl.loads.spectra import CloughPenzien, KanaiTajimi, Spectrum, WhiteNoise
from tmdctl.loads.stationary import Stationary
from tmdctl.loads.wind.buffeting import Buffeting
from tmdctl.loads.wind.vortex import VortexShedding
from tmdctl.metrics.metric import Metric, TotalMass
from tmdctl.metrics.norms import H2, HInf
from tmdctl.metrics.poles import CriticalSpeed, ModalDamping
from tmdctl.metrics.responses import Peak, Rms
from tmdctl.model.structure import Structure
from tmdctl.structures.beams import beam, tube
from tmdctl.structures.lines import line_structure
from tmdctl.structures.matrices import from_matrices
from tmdctl.structures.storeys import from_modes, sdof, shear_building

STRUCTURES: dict[str, Callable[..., Structure]] = {
    "sdof": sdof,
    "shear_building": shear_building,
    "line_structure": line_structure,
    "beam": beam,
    "tube": tube,
    "from_matrices": from_matrices,
    "from_modes": from_modes,
}
SPECTRA: dict[str, type[Stationary]] = {
    "buffeting": Buffeting,
    "vortex_shedding": VortexShedding,
    "white_noise": WhiteNoise,
    "kanai_tajimi": KanaiTajimi,
    "clough_penzien": CloughPenzien,
    "spectrum": Spectrum,
}
METRICS: dict[str, type[Metric]] = {
    kind._kind: kind for kind in (Rms, Peak, H2, HInf, CriticalSpeed, ModalDamping, TotalMass)
}
RULES: dict[str, Any] = {name: getattr(rules, name) for name in rules.__all__ if name != "villaverde_modes"}
METHODS: dict[str, Any] = {name: getattr(active, name) for name in active.__all__}
