"""Frequencies and damping ratios of poles, and the test that every stationary result rests on."""

import numpy as np

from tmdctl.errors import UnstableError
from tmdctl.numerics.plant import Array, is_stepped, nominal

NO_DAMPING = 1e-9
"""A damping ratio within this of zero is no damping."""


def damping_of(poles: Array) -> Array:
    ratio: Array = -poles.real / np.maximum(np.abs(poles), 1e-300)
    return ratio


def frequency_of(poles: Array) -> Array:
    return np.asarray(np.abs(poles) / (2 * np.pi))


def upper_poles(A: Array) -> Array:
    """One of each conjugate pair, and the real poles, by rising frequency."""
    return one_of_each_pair(np.linalg.eigvals(A))


def one_of_each_pair(poles: Array) -> Array:
    poles = poles[poles.imag >= 0].astype(complex)
    return poles[np.argsort(np.abs(poles), kind="stable")]


def require_stable(poles: Array, *, undamped: bool = False) -> None:
    """Raise `UnstableError` unless every pole is damped or, with ``undamped``, at least does not grow."""
    # A pole at the origin, as of an integrator, comes out to either side of it.
    ratios = damping_of(poles) * (np.abs(poles) > 1e-13 * np.abs(poles).max(initial=0.0))
    if ratios.min(initial=1.0) > (-NO_DAMPING if undamped else NO_DAMPING):
        return
    worst = np.lexsort((np.abs(poles), np.where(np.abs(ratios) <= NO_DAMPING, 0, ratios)))[0]
    frequency, damping = float(frequency_of(poles[worst])), float(ratios[worst])
    if damping >= -NO_DAMPING:
        raise UnstableError(f"the mode at {frequency:.3f} Hz has no damping.", frequency, 0.0)
    if poles[worst].imag == 0:
        raise UnstableError("a mode diverges without oscillating.", 0.0, damping)
    raise UnstableError(f"the mode at {frequency:.3f} Hz has a damping of {100 * damping:.3g} %.", frequency, damping)


def pole_rates(A: Array, change: Array) -> tuple[Array, Array]:
    """The poles of ``A``, and how far each moves to first order when ``change`` is added to it."""
    poles, right = np.linalg.eig(A)
    try:
        left = np.linalg.inv(right)
    except np.linalg.LinAlgError:
        left = np.linalg.pinv(right)
    return poles.astype(complex), ((left @ change) * right.mT).sum(axis=-1)


def least_damping(A: Array, count: int, *, below: float = np.inf, lowest: int = 1) -> Array:
    """The ``count`` least damping ratios of the poles under ``below`` rad/s, padded with ones.

    The ``lowest`` poles are among them in any case.
    """
    if is_stepped(A):
        poles, moves = pole_rates(nominal(A), A.imag)
        size = np.maximum(np.abs(poles), 1e-100)
        ratios = damping_of(poles) + 1j * poles.imag * (moves * poles.conj()).imag / size**3
    else:
        poles = np.linalg.eigvals(A)
        ratios = damping_of(poles)
    below = max(below, np.sort(np.abs(poles[poles.imag >= 0]))[:lowest][-1])
    wanted = np.flatnonzero((poles.imag >= 0) & (np.abs(poles) <= below))
    least = wanted[np.argsort(damping_of(poles[wanted]))[:count]]
    # By frequency, so that an entry stays with its mode while two of them trade places.
    least = least[np.argsort(np.abs(poles[least]))]
    padded = np.ones((*ratios.shape[:-1], count), ratios.dtype)
    padded[..., : len(least)] = ratios[..., least]
    return padded
