"""What a report is made of. Each part holds the same findings as tables, as data and as plots."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from tmdctl.display.sheets import Sheet


class Plot(NamedTuple):
    """Drawn only if a page is made."""

    caption: str
    draw: Callable[[Any], object]


@dataclass
class Part:
    title: str = ""
    data: dict[str, Any] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)
    sheets: list[Sheet] = field(default_factory=list)
    plots: list[Plot] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def extend(self, other: "Part") -> None:
        self.data |= other.data
        self.remarks += other.remarks
        self.sheets += other.sheets
        self.plots += other.plots
        self.warnings += other.warnings


def strict(value: Any) -> Any:
    """As plain JSON values, with None for what is not finite."""
    if isinstance(value, dict):
        return {str(key): strict(entry) for key, entry in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return strict(value.tolist())
    if isinstance(value, list | tuple):
        return [strict(entry) for entry in value]
    return None if isinstance(value, float) and not np.isfinite(value) else value
