"""How a nonlinear damper's effect changes with the level of the load."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from tmdctl.analysis.linearize import linearize
from tmdctl.display import figures
from tmdctl.display.sheets import Result, Sheet, percent
from tmdctl.errors import UnstableError
from tmdctl.loads.envelope import AnyLoad
from tmdctl.metrics.responses import Rms
from tmdctl.model import validation as v
from tmdctl.model.system import AnySystem
from tmdctl.numerics.plant import Array
from tmdctl.studies.effective import effective_damping

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LEVELS = tuple(np.geomspace(0.1, 10, 13).tolist())


@dataclass(frozen=True, eq=False, repr=False)
class DampingByLevel(Result):
    """The effective ``damping`` at each of the ``levels``, which are factors on the load; 0 if unstable."""

    levels: Array
    damping: Array
    warnings: tuple[str, ...] = ("These figures are linearised, and leave out stops, force limits and yielding.",)

    def _sheets(self) -> list[Sheet]:
        rows = list(zip(self.levels.tolist(), map(percent, self.damping), strict=True))
        return [Sheet("Effective damping", ["factor on the load", "damping"], rows, 0)]

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The damping against the level."""
        curve = figures.Curve(self.levels, 100 * self.damping, style="o-")
        return figures.lines(
            ax, [curve], "factor on the load (-)", "effective damping (%)", log="x", horizontals={"": 0.0}
        )


@v.validated
def damping_by_level(
    system: AnySystem, output: v.Text, load: AnyLoad, *, levels: v.Positives = _LEVELS
) -> DampingByLevel:
    """The bare damping that gives the same rms of an output, with the system linearised at each level of a load.

    Examples
    --------
    >>> tower = tmd.sdof(mass=1e5, frequency=1, damping=0.02)
    >>> damper = tmd.TMD(mass=2e3, frequency=0.98, damping=0, links=[tmd.PowerLaw(coefficient=2500, exponent=2)])
    >>> found = tmd.damping_by_level(tmd.System(tower, [damper]), "disp_x_top", tmd.WhiteNoise(0.01), levels=[0.01, 1])
    >>> bool(found.damping[0] < found.damping[1])
    True
    """

    def ratio(level: float) -> float:
        linear = linearize(system, load, level=level)
        try:
            return effective_damping(linear, Rms(output, load))
        except UnstableError:
            return 0.0

    return DampingByLevel(np.array(levels), np.array([ratio(level) for level in levels]))
