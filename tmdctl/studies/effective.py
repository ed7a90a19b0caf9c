"""The damping that would do for the bare structure what its dampers do."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq

from tmdctl.errors import ModelError, UnstableError
from tmdctl.metrics.measure import Measure
from tmdctl.metrics.metric import AnyMetric, as_metric
from tmdctl.model import validation as v
from tmdctl.model.host import Host
from tmdctl.model.structure import Structure
from tmdctl.model.system import AnySystem, as_system, assembly_of
from tmdctl.numerics.plant import Array

# Tried in turn until one is enough. They rise, since a metric may worsen again under very heavy damping.
_TRIAL_RATIOS = (1e-6, 0.003, 0.03, 0.1, 0.3, 0.99)


@v.validated
def effective_damping(system: AnySystem, measure: AnyMetric, *, mode: v.Count | None = None) -> float:
    """The damping ratio with which the bare structure has the same value of a metric as the system.

    With `Rms` that is the same variance, and with `CriticalSpeed` the same onset. The two differ: against
    galloping, the best damper adds about twice what it adds under white noise.

    Parameters
    ----------
    mode
        The one mode whose damping is changed. By default all get that ratio.

    Examples
    --------
    >>> tower = tmd.sdof(mass=1e5, frequency=1, damping=0.02)
    >>> system = tmd.System(tower, tmd.rules.den_hartog(tower, mass=2000))
    >>> sway = tmd.Rms("disp_x_top", tmd.WhiteNoise(0.01))
    >>> round(tmd.effective_damping(system, sway), 3)
    0.049
    """
    system, measure = as_system(system), as_metric(measure)
    host = assembly_of(system).host
    target = measure(system)
    if not np.isfinite(target):
        raise ModelError(f"The {measure} is unbounded, so no damping matches it. Raise max_speed.")
    searched: Measure = measure
    if measure.onset:
        check = measure >= max(target, 1.0)  # as a check, an onset is looked for past the target
        searched = check.metric
    changed = _changed_modes(host, mode)

    def shortfall(log_ratio: float) -> float:
        """From -1 to 1, and positive while the bare structure does worse than the system."""
        try:
            value = searched(_with_damping(host, changed, np.exp(log_ratio)))
        except UnstableError:
            return 1.0
        relative = measure.sense * (value - target) / (abs(target) or 1.0)
        return float(np.clip(relative, -1, 1))

    bracket = _bracket(shortfall)
    if bracket is None:
        raise ModelError(f"No damping between 0 and 1 gives the bare structure that {measure}.")
    log_ratio = brentq(shortfall, *bracket, xtol=1e-9)
    return float(np.exp(log_ratio))


def _changed_modes(host: Host, mode: int | None) -> Array:
    """A flag for each mode."""
    count = len(host.omega)
    if mode is None:
        return np.ones(count, bool)
    return np.asarray(np.arange(count) == host.mode_index(mode))


def _with_damping(host: Host, changed: Array, ratio: float) -> Structure:
    """The changed modes get that ratio, and no damping couples them to the others."""
    kept = host.damping * np.outer(~changed, ~changed)
    added = np.diag(2 * ratio * host.omega * changed)
    return Structure(replace(host, damping=kept + added))


def _bracket(shortfall: Callable[[float], float]) -> tuple[float, float] | None:
    """The logarithms of a ratio that is too little, and of the first that is enough."""
    log_ratios = np.log(_TRIAL_RATIOS)
    if shortfall(log_ratios[0]) < 0:
        return None
    for low, high in pairwise(log_ratios):
        if shortfall(high) < 0:
            return low, high
    return None
