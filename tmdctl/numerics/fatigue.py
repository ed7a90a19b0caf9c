"""Miner's sum for a narrow-band stress, on the curve of EN 1993-1-9. All of it takes stepped arrays."""

import numpy as np
from scipy.special import gamma, gammaincc

from tmdctl.numerics.plant import Array, is_stepped

_AT_THE_DETAIL, _AT_THE_KNEE, _AT_THE_CUT_OFF = 2e6, 5e6, 1e8  # cycles
_STEEP, _FLAT = 3, 5  # the curve's slopes, above and below the knee
_NOTHING_LEFT = 600.0  # an exponent near underflow


def damage_in_a_cycle(rms: Array, detail: float) -> Array:
    """The mean over Rayleigh's ranges. ``detail`` is the range that the detail bears two million times."""
    knee = detail * (_AT_THE_DETAIL / _AT_THE_KNEE) ** (1 / _STEEP)
    cut_off = knee * (_AT_THE_KNEE / _AT_THE_CUT_OFF) ** (1 / _FLAT)
    usual = 2 * np.sqrt(2) * rms + 1e-9 * detail

    def above(level: float, slope: int) -> Array:
        return _upper_gamma(1 + slope / 2, (level / usual) ** 2)

    large = (usual / detail) ** _STEEP * above(knee, _STEEP) / _AT_THE_DETAIL
    small = (usual / knee) ** _FLAT * (above(cut_off, _FLAT) - above(knee, _FLAT)) / _AT_THE_KNEE
    return np.asarray(large + small)


def _upper_gamma(order: float, x: Array) -> Array:
    at = np.minimum(x.real, _NOTHING_LEFT)
    value: Array = gamma(order) * gammaincc(order, at)
    return value - 1j * x.imag * at ** (order - 1) * np.exp(-at) if is_stepped(x) else value


def weibull_density(speeds: Array, scale: float, shape: float) -> Array:
    return np.asarray(shape / scale * (speeds / scale) ** (shape - 1) * np.exp(-((speeds / scale) ** shape)))
