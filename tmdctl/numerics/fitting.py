"""A low-order filter whose output has nearly a given cross-spectrum."""

import numpy as np
from scipy.linalg import eigh
from scipy.optimize import least_squares

from tmdctl.numerics.plant import Array, Plant, side_by_side

_MOST_SOURCES = 6


def fit_filter(f: Array, S: Array, weights: Array, importance: Array) -> Plant:
    """A filter ``H`` with ``2 H H^H`` near ``S``, from independent sources of four states each.

    ``weights`` says how much each frequency matters, and ``importance`` each signal.
    """
    S = S.real
    size = np.sqrt(np.maximum(np.einsum("fii->fi", S).max(axis=0), 1e-300))
    S = S / np.outer(size, size)
    power = np.einsum("fii->f", S)
    # Fixed patterns that are uncorrelated both at low frequency and where the weight lies.
    focus = np.tensordot(weights / np.maximum(power, 1e-6 * power.max()), S, 1)
    values, vectors = np.linalg.eigh(focus)
    kept = values > 1e-9 * values.max()
    white = vectors[:, kept] / np.sqrt(values[kept])
    unmix = white @ eigh(white.T @ S.mean(axis=0) @ white)[1]
    patterns = focus @ unmix
    share = patterns**2 / np.maximum(np.diag(focus), 1e-300)[:, None]
    sources = np.argsort(-(importance @ share))[:_MOST_SOURCES]
    filters = side_by_side([_fit_one(f, unmix[:, j] @ S @ unmix[:, j], weights) for j in sources])
    mix = size[:, None] * patterns[:, sources]
    return Plant(filters.A, filters.B, mix @ filters.C, mix @ filters.D)


def _fit_one(f: Array, S: Array, weights: Array) -> Plant:
    """``gain (s + a)(s + b)(s + c)`` over two quadratics, fitted to the logarithm of the spectrum."""
    w, floor = 2 * np.pi * f, 1e-7 * S.max()
    target = np.log(np.maximum(S, 0) + floor)
    emphasis = np.sqrt(weights / weights.max() + 0.02 * np.sqrt(np.maximum(S * f, 0) / (S * f).max()))

    def misfit(x: Array) -> Array:
        zeros, omega, zeta = np.exp(x[1:4, None]), np.exp(x[4:6, None]), np.exp(x[6:8, None])
        below = ((omega**2 - w**2) ** 2 + (2 * zeta * omega * w) ** 2).prod(axis=0)
        model = 2 * np.exp(2 * x[0]) * (w**2 + zeros**2).prod(axis=0) / below
        return np.asarray(emphasis * (np.log(model + floor) - target))

    low, high, peak = np.log(w[0] / 10), np.log(w[-1] * 3), np.log(w[(S * f).argmax()])
    bounds = [-np.inf] + [low] * 5 + [-4.0] * 2, [np.inf] + [high + 3] * 3 + [high] * 2 + [2.0] * 2
    fits = []
    for shape in ([-1, 1, 3, 0, 2, 0.3, 0.3], [-2, 3, 3, -0.1, 0.1, -1.5, -1.5]):
        start = np.array([0.0, *(peak + np.array(shape[:5])), *shape[5:]]).clip(*bounds)
        for _ in range(4):
            start[0] -= misfit(start) @ emphasis / (2 * emphasis @ emphasis)
        fits.append(least_squares(misfit, start, bounds=bounds, max_nfev=80))
    gain, a, b, c, w1, w2, z1, z2 = np.exp(min(fits, key=lambda fit: fit.cost).x)
    first = rational([a, 1.0], w1, z1)
    second = rational([b * c, b + c, 1.0], w2, z2)
    A, B, C, D = second.fed_by(first)
    return Plant(A, B, gain * C, D)


def rational(numerator: list[float], omega: float, damping: float) -> Plant:
    """``(n0 + n1 s + n2 s**2) / (s**2 + 2 damping omega s + omega**2)``, with balanced states."""
    n0, n1, n2 = [*numerator, 0.0, 0.0][:3]
    A = np.array([[0.0, omega], [-omega, -2 * damping * omega]])
    C = np.array([[n0 / omega - n2 * omega, n1 - 2 * damping * omega * n2]])
    return Plant(A, np.array([[0.0], [1.0]]), C, np.array([[n2]]))
