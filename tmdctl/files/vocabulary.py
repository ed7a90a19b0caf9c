"""The names that a model file gives to constructors. Each table takes its constructor's keywords."""

from collections.abc import Callable

from tmdctl import active, rules
from tmdctl.loads.cases import Load
from tmdctl.loads.envelope import Envelope
from tmdctl.loads.machines import Harmonic, Harmonics
from tmdctl.loads.people.crossing import Crossing
from tmdctl.loads.people.crowd import Crowd
from tmdctl.loads.people.footfall import Footfall
from tmdctl.loads.scaling import ScaledRecords
from tmdctl.loads.spectra import CloughPenzien, KanaiTajimi, Spectrum, WhiteNoise
from tmdctl.loads.stationary import Sum
from tmdctl.loads.wind.balance import Balance, BalanceHistory
from tmdctl.loads.wind.buffeting import Buffeting
from tmdctl.loads.wind.vortex import VortexShedding
from tmdctl.loads.wind.wake import Wake
from tmdctl.metrics.fatigue import Fatigue
from tmdctl.metrics.lock_in_margin import LockInMargin
from tmdctl.metrics.metric import Metric, TotalMass
from tmdctl.metrics.norms import H2, HInf
from tmdctl.metrics.people import CriticalCrowd, ResponseFactor
from tmdctl.metrics.poles import CriticalSpeed, ModalDamping
from tmdctl.metrics.responses import Peak, Rms
from tmdctl.model.controller import Controller
from tmdctl.model.dampers import TMD
from tmdctl.model.structure import Structure
from tmdctl.structures.beams import beam, tube
from tmdctl.structures.lines import line_structure
from tmdctl.structures.matrices import from_matrices
from tmdctl.structures.spans import span
from tmdctl.structures.storeys import from_modes, sdof, shear_building

STRUCTURES: dict[str, Callable[..., Structure]] = {
    "sdof": sdof,
    "shear_building": shear_building,
    "line_structure": line_structure,
    "beam": beam,
    "tube": tube,
    "span": span,
    "from_matrices": from_matrices,
    "from_modes": from_modes,
}
LOADS: dict[str, type[Load]] = {
    "buffeting": Buffeting,
    "vortex_shedding": VortexShedding,
    "wake": Wake,
    "balance": Balance,
    "history": BalanceHistory,
    "white_noise": WhiteNoise,
    "kanai_tajimi": KanaiTajimi,
    "clough_penzien": CloughPenzien,
    "spectrum": Spectrum,
    "harmonic": Harmonic,
    "crowd": Crowd,
    "crossing": Crossing,
    "footfall": Footfall,
    "scale_to_spectrum": ScaledRecords,
}
METRICS: dict[str, type[Metric]] = {
    kind.kind: kind for kind in (Rms, Peak, H2, HInf, CriticalSpeed, ModalDamping, LockInMargin, Fatigue, TotalMass)
} | {kind.kind: kind for kind in (ResponseFactor, CriticalCrowd)}
RULES: dict[str, Callable[..., list[TMD]]] = {
    name: getattr(rules, name) for name in rules.__all__ if name != "villaverde_modes"
}
METHODS: dict[str, Callable[..., Controller]] = {name: getattr(active, name) for name in active.__all__}


def type_of(load: object) -> str:
    """As a report names it. Loads that are made of others have readers of their own."""
    names = {kind: name for name, kind in LOADS.items()} | {Sum: "sum", Harmonics: "sum", Envelope: "envelope"}
    return names.get(type(load), "records")
