"""The damping that would do for the bare structure what its dampers do."""

from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from tmdctl.errors import ModelError, UnstableError
from tmdctl.metrics.metric import AnyMetric, as_metric
from tmdctl.model import validation as v
from tmdctl.model.structure import Structure
from tmdctl.model.system import AnySystem, as_system, assembly_of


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
    system, measure = as_system(system), as_metric(measure)
    host, target = assembly_of(system).host, measure(system)
    if not np.isfinite(target):
        raise ModelError(f"The {measure} is unbounded, so no damping matches it. Raise max_speed.")
    # As a check, an onset is looked for past the target.
    searched = (measure >= max(target, 1.0)).metric if measure.onset else measure
    changed = np.arange(len(host.omega)) == host.mode_index(mode) if mode else np.ones(len(host.omega), bool)

    def shortfall(logarithm: float) -> float:
        damping = host.damping * np.outer(~changed, ~changed)
        damping += np.diag(2 * np.exp(logarithm) * host.omega * changed)
        try:
            value = searched(Structure(replace(host, damping=damping)))
        except UnstableError:
            return 1.0
        return float(np.clip(measure.sense * (value - target) / (abs(target) or 1.0), -1, 1))

    ratios = np.log([1e-6, 0.003, 0.03, 0.1, 0.3, 0.99])
    reached = next((index for index, ratio in enumerate(ratios) if shortfall(ratio) < 0), 0)
    if not reached:
        raise ModelError(f"No damping between 0 and 1 gives the bare structure that {measure}.")
    return float(np.exp(brentq(shortfall, ratios[reached - 1], ratios[reached], xtol=1e-9)))
