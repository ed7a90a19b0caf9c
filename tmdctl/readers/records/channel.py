"""What every reader of a record file takes and gives."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from tmdctl.errors import ModelError
from tmdctl.numerics.plant import Array
from tmdctl.readers.records.directions import is_vertical


class NoAccelerationError(ModelError):
    """The file is sound, but says that it holds velocities, displacements or a spectrum."""


class Reading(NamedTuple):
    """What the user said about a file that does not say it itself."""

    layout: str | None = None
    resample: bool = False
    dt: float | None = None


@dataclass(frozen=True)
class Channel:
    """As the file gives it. The step, the unit and the direction are None where it does not state them."""

    name: str
    values: Array
    dt: float | None
    unit: str | None
    direction: str | None = None
    notes: tuple[str, ...] = ()

    @property
    def vertical(self) -> bool:
        return self.direction is not None and is_vertical(self.direction)

    @property
    def label(self) -> str:
        """The name, with the direction unless the name shows it."""
        if self.direction is None or self.direction.lower() in self.name.lower():
            return self.name
        return f"{self.name} ({self.direction})".strip()

    def noting(self, *notes: str) -> "Channel":
        return replace(self, notes=(*self.notes, *notes))
