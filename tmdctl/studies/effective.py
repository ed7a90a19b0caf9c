"""The damping that would do for the bare structure what its dampers do."""

import numpy as np
from scipy.optimize import brentq

from tmdctl.errors import ModelError, UnstableError
from tmdctl.metrics.metric import AnyMetric, metric
from tmdctl.metrics.poles import CriticalSpeed
from tmdctl.model import validation as v
from tmdctl.model.system import AnySystem, System, as_system


@v.validated
def effective_damping(system: AnySystem, measure: AnyMetric, *, mode: v.Count | None = None) -> float:
    """The damping ratio with which the bare structure has the same value of a metric as the system.

    With `Rms` that is the same variance, and with `CriticalSpeed` the same onset. The two differ: against
    galloping, the best damper adds about twice what it adds under white noise.

    Parameters
    ----------
    mode
        The one mode whose damping is changed. By default all get that ratio.
    """
    system, measure = as_system(system), metric(measure)
    structure, target = system.structure, measure(system)
    if not np.isfinite(target):
        raise ModelError(f"The {measure} is unbounded, so no damping matches it. Raise max_speed.")
    if isinstance(measure, CriticalSpeed):
        measure = (measure >= max(target, 1.0)).metric
    changed = (
        np.arange(len(structure._omega)) == structure._mode(mode) if mode else np.ones(len(structure._omega), bool)
    )

    def shortfall(logarithm: float) -> float:
        damping = structure._damping * np.outer(~changed, ~changed)
        damping += np.diag(2 * np.exp(logarithm) * structure._omega * changed)
        try:
            value = measure(System(structure._changed(_damping=damping)))
        except UnstableError:
            return 1.0
        return float(np.clip(measure._sense * (value - target) / (abs(target) or 1.0), -1, 1))

    ratios = np.log([1e-6, 0.003, 0.03, 0.1, 0.3, 0.99])
    reached = next((index for index, ratio in enumerate(ratios) if shortfall(ratio) < 0), 0)
    if not reached:
        raise ModelError(f"No damping between 0 and 1 gives the bare structure that {measure}.")
    return float(np.exp(brentq(shortfall, ratios[reached - 1], ratios[reached], xtol=1e-9)))
