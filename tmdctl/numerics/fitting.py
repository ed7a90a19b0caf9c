"""A low-order filter whose output has nearly a given cross-spectrum."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh
from scipy.optimize import least_squares

from tmdctl.numerics.plant import Array, Plant, side_by_side

_MOST_SOURCES = 6
_TINY = 1e-300  # in the place of a zero that would divide
_FLOOR = 1e-7  # of a spectrum's peak: what lies below is not worth fitting
_UNWEIGHTED_SHARE = 0.02  # where the spectrum holds variance, it counts a little even without weight
_LOG_DAMPING = (-4.0, 2.0)  # from a narrow peak to two real poles far apart
_GAIN_STEPS = 4  # the floor makes the misfit not quite linear in the gain's logarithm
_MOST_EVALUATIONS = 80


class _Logs(NamedTuple):
    """The logarithms of one source's parameters, in the order of the fitted vector."""

    gain: float
    zeros: tuple[float, float, float]
    omegas: tuple[float, float]
    dampings: tuple[float, float]

    def vector(self) -> Array:
        return np.array([self.gain, *self.zeros, *self.omegas, *self.dampings])


_ZEROS, _OMEGAS, _DAMPINGS = slice(1, 4), slice(4, 6), slice(6, 8)
_FREQUENCIES = slice(1, 6)

# Where a fit starts, with frequencies relative to the spectrum's peak.
_BROAD = _Logs(gain=0.0, zeros=(-1, 1, 3), omegas=(0, 2), dampings=(0.3, 0.3))
_NARROW = _Logs(gain=0.0, zeros=(-2, 3, 3), omegas=(-0.1, 0.1), dampings=(-1.5, -1.5))


def fit_filter(f: Array, S: Array, weights: Array, importance: Array) -> Plant:
    """A filter ``H`` with ``2 H H^H`` near ``S``, from independent sources of four states each.

    ``weights`` says how much each frequency matters, and ``importance`` each signal.
    """
    S = S.real
    peak_density = np.einsum("fii->fi", S).max(axis=0)
    size = np.sqrt(np.maximum(peak_density, _TINY))
    S = S / np.outer(size, size)
    focus = _weighted_sum(S, weights)
    unmix = _uncorrelating(focus, S.mean(axis=0))
    patterns = focus @ unmix  # by signal and source
    share = patterns**2 / np.maximum(np.diag(focus), _TINY)[:, None]
    sources = np.argsort(-(importance @ share))[:_MOST_SOURCES]
    spectra = [unmix[:, source] @ S @ unmix[:, source] for source in sources]
    filters = side_by_side([_fit_one(f, spectrum, weights) for spectrum in spectra])
    mix = size[:, None] * patterns[:, sources]
    return Plant(filters.A, filters.B, mix @ filters.C, mix @ filters.D)


def _weighted_sum(S: Array, weights: Array) -> Array:
    """Over the frequencies, each of which counts by its weight and not by its power."""
    power = np.einsum("fii->f", S)
    return np.tensordot(weights / np.maximum(power, 1e-6 * power.max()), S, 1)


def _uncorrelating(focus: Array, mean: Array) -> Array:
    """Columns that take the signals to sources which are uncorrelated both where the weight lies and on average."""
    values, vectors = np.linalg.eigh(focus)
    kept = values > 1e-9 * values.max()
    whitening = vectors[:, kept] / np.sqrt(values[kept])
    _, rotation = eigh(whitening.T @ mean @ whitening)
    return np.asarray(whitening @ rotation)


def _fit_one(f: Array, S: Array, weights: Array) -> Plant:
    """``gain (s + a)(s + b)(s + c)`` over two quadratics, fitted to the logarithm of the spectrum."""
    w = 2 * np.pi * f
    floor = _FLOOR * S.max()
    target = np.log(np.maximum(S, 0) + floor)
    variance = S * f  # per unit of the frequency's logarithm
    amplitude = np.sqrt(np.maximum(variance, 0) / variance.max())
    emphasis = np.sqrt(weights / weights.max() + _UNWEIGHTED_SHARE * amplitude)

    def misfit(x: Array) -> Array:
        return np.asarray(emphasis * (np.log(_spectrum(x, w) + floor) - target))

    bounds = _bounds(w)
    fits = []
    for shape in (_BROAD, _NARROW):
        start = shape.vector()
        start[_FREQUENCIES] += np.log(w[variance.argmax()])
        start = start.clip(*bounds)
        for _ in range(_GAIN_STEPS):
            start[0] -= misfit(start) @ emphasis / (2 * emphasis @ emphasis)
        fits.append(least_squares(misfit, start, bounds=bounds, max_nfev=_MOST_EVALUATIONS))
    best = min(fits, key=lambda fit: fit.cost)
    return _filter(best.x)


def _bounds(w: Array) -> tuple[Array, Array]:
    """Poles stay near the band ``w``. A zero may go far enough above it to have no effect."""
    low, high = np.log(w[0] / 10), np.log(w[-1] * 3)
    far = high + 3
    least, most = _LOG_DAMPING
    lower = _Logs(gain=-np.inf, zeros=(low, low, low), omegas=(low, low), dampings=(least, least))
    upper = _Logs(gain=np.inf, zeros=(far, far, far), omegas=(high, high), dampings=(most, most))
    return lower.vector(), upper.vector()


def _spectrum(x: Array, w: Array) -> Array:
    """``2 |H|**2`` at ``w`` in rad/s, from the vector of `_Logs`."""
    zeros = np.exp(x[_ZEROS, None])
    omega = np.exp(x[_OMEGAS, None])
    zeta = np.exp(x[_DAMPINGS, None])
    numerator = (w**2 + zeros**2).prod(axis=0)
    denominator = ((omega**2 - w**2) ** 2 + (2 * zeta * omega * w) ** 2).prod(axis=0)
    return np.asarray(2 * np.exp(2 * x[0]) * numerator / denominator)


def _filter(x: Array) -> Plant:
    """``H``, from the vector of `_Logs`."""
    gain, a, b, c, omega1, omega2, zeta1, zeta2 = np.exp(x)
    first = rational([a, 1.0], omega1, zeta1)
    second = rational([b * c, b + c, 1.0], omega2, zeta2)
    A, B, C, D = second.fed_by(first)
    return Plant(A, B, gain * C, D)


def rational(numerator: list[float], omega: float, damping: float) -> Plant:
    """``(n0 + n1 s + n2 s**2) / (s**2 + 2 damping omega s + omega**2)``, with balanced states."""
    n0, n1, n2 = [*numerator, 0.0, 0.0][:3]
    A = np.array([[0.0, omega], [-omega, -2 * damping * omega]])
    C = np.array([[n0 / omega - n2 * omega, n1 - 2 * damping * omega * n2]])
    return Plant(A, np.array([[0.0], [1.0]]), C, np.array([[n2]]))
