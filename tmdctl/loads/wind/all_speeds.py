"""A wind load at all its speeds at once, for the metrics that are of no single speed."""

from dataclasses import dataclass, replace

from tmdctl.loads.cases import LoadCase, Stricter
from tmdctl.loads.excitation import SpectralCase, with_damping
from tmdctl.loads.lock_in import LockIn
from tmdctl.loads.wind.en1991 import PAST_RESONANCE
from tmdctl.model.host import Host
from tmdctl.model.span import Aero


@dataclass(frozen=True)
class AllSpeeds(LoadCase):
    """``load`` from still air up to ``highest`` m/s."""

    load: SpectralCase
    highest: float

    @property
    def angle(self) -> float | None:
        return self.load.angle

    @property
    def at_usual_level(self) -> LoadCase:
        return replace(self.load, speeds=(0.0, self.highest))

    @property
    def resonant(self) -> bool:
        return self.load.resonant

    def resonances(self, host: Host) -> dict[int, float]:
        """The modes that may lock in, each with its speed of resonance."""
        speeds = self.load.shedding.resonances(host) if self.load.shedding else {}
        return {mode: speed for mode, speed in speeds.items() if speed <= PAST_RESONANCE * self.highest}

    def lock_in(self, host: Host) -> LockIn | None:
        """With each of those modes at its own worst speed."""
        return self.load.shedding.worst(host, list(self.resonances(host))) if self.load.shedding else None

    def aero_at_rest(self, host: Host) -> Aero | None:
        lock_in = self.lock_in(host)
        return with_damping(None, lock_in.matrix()) if lock_in else self.load.at_speed(self.highest).aero(host)

    def stricter(self, host: Host) -> Stricter | None:
        found = self.load.stricter(host)
        return found and found._replace(case=replace(self, load=found.case))  # type: ignore[arg-type]
