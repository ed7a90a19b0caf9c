"""The spectral moments of a plant's outputs under one source, whichever form its spectrum has."""

import numpy as np

from tmdctl.loads.excitation import Excitation
from tmdctl.numerics.lyapunov import variances
from tmdctl.numerics.plant import Array, Plant, block
from tmdctl.numerics.spectral import Density

WHITE_BAND = 50.0
"""In Hz, up to which white noise in a signal's rate counts towards its crossings."""


def variance_under(plant: Plant, part: Excitation) -> Array:
    """Of each output, apart from any white noise that feeds straight through."""
    if isinstance(part.spectrum, Density):
        return part.spectrum.moments(plant, [0])[..., 0, :]
    return variances(plant.fed_by(part.spectrum))


def moments_under(plant: Plant, part: Excitation) -> Array:
    """Indexed by order, which is 0 or 2, and output."""
    if isinstance(part.spectrum, Density):
        return part.spectrum.moments(plant, [0, 2])
    A, B, C, D = plant.fed_by(part.spectrum)
    with_rates = Plant(A, B, block([[C], [C @ A / (2 * np.pi)]]), block([[D], [D]]))
    both = variances(with_rates)
    both = both.reshape(*both.shape[:-1], 2, -1)
    both[..., 1, :] += 2 * WHITE_BAND * ((C @ B / (2 * np.pi)) ** 2).sum(axis=-1)
    return both


def static_variance(plant: Plant, part: Excitation) -> Array:
    """If the plant followed the load statically. White noise has none."""
    gain, spectrum = plant.static_gain(), part.spectrum
    if isinstance(spectrum, Density):
        return np.asarray(((gain @ spectrum.covariance) * gain).sum(axis=1))
    return np.zeros(len(gain)) if spectrum.D.any() else variances(Plant.gain(gain).fed_by(spectrum))
