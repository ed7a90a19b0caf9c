"""A stationary load as a filter on white noise, which is how a controller's synthesis takes it."""

from typing import NamedTuple

import numpy as np

from tmdctl.loads.excitation import Excitation, SpectralCase, inputs_of, routing
from tmdctl.model.assembly import Assembly, Names
from tmdctl.model.system import Source
from tmdctl.numerics.fitting import fit_filter
from tmdctl.numerics.plant import Array, Plant, side_by_side

_RESONANCES = 3  # the modes at which the fit matters most
_POINTS, _DECADES = 160, 4  # of the grid that it is fitted on


class Fit(NamedTuple):
    filter: Plant
    error: float


def shaping_filter(case: SpectralCase, source: Source) -> tuple[Names, Plant]:
    """The inputs of all the sources, and one filter that drives them."""
    parts = case.excitations(source)
    filters = side_by_side([fitted_filter(part, source).filter for part in parts])
    return inputs_of(parts), Plant.gain(np.hstack(routing(parts))).fed_by(filters)


def fitted_filter(part: Excitation, source: Source) -> Fit:
    density = part.spectrum
    if isinstance(density, Plant):
        return Fit(density, 0.0)
    top = density.edges[-1]
    f = np.geomspace(max(density.edges[0], top / 10**_DECADES), top, _POINTS)
    resonances = source.host.frequency[:_RESONANCES] if isinstance(source, Assembly) else np.zeros(0)
    # Each resonance counts half as much as the last, and the inputs that pass the modes hardly count.
    near_resonance = np.exp(-((np.log(f[:, None] / resonances) / 0.3) ** 2))
    weights = 0.01 + near_resonance @ 0.5 ** np.arange(len(resonances))
    modal = np.array([name.startswith("force_mode") for name in part.inputs])
    importance = 0.7 ** np.arange(len(modal)) * np.where(modal | ~modal.any(), 1.0, 0.01)
    shaping = fit_filter(f, density(f), weights, importance)

    def figures(excitation: Excitation) -> Array:
        total = np.trapezoid(np.einsum("fii->if", excitation.psd(f)).real, f)
        at_resonance = np.einsum("fii->fi", excitation.psd(resonances)).real
        if modal.any():
            return np.append(total[modal][:_RESONANCES], np.diag(at_resonance))
        return np.append(total, at_resonance)

    true, found = figures(part), figures(part._replace(spectrum=shaping))
    driven = true > 1e-9 * true.max()
    return Fit(shaping, float(np.abs(np.sqrt(found[driven] / true[driven]) - 1).max()))
