"""The peaks of a frequency response, whose highest is the H-infinity norm."""

import numpy as np

from tmdctl.numerics.plant import Array, Plant, is_stepped
from tmdctl.numerics.poles import frequency_of, require_stable
from tmdctl.numerics.quadrature import resolving_grid
from tmdctl.numerics.resolvent import Resolvent


def peak_gains(plant: Plant, count: int = 1) -> Array:
    """The ``count`` highest local peaks of the largest singular value, by rising frequency.

    Where there are fewer, the rest are a tenth of the highest.

    Raises
    ------
    UnstableError
        If a pole is not strictly in the left half plane.
    """
    base = plant.nominal()
    resolvent = Resolvent(base.A)
    require_stable(resolvent.poles)

    def gain(f: Array) -> Array:
        G = resolvent.response(base, 2j * np.pi * f.ravel())
        return np.asarray(np.linalg.norm(G, "fro" if 1 in G.shape[1:] else 2, (1, 2)).reshape(f.shape))

    span = frequency_of(resolvent.poles)
    f = np.array([0.0, *resolving_grid(resolvent.poles, span.min() / 30, span.max() * 30), span.max() * 1e7])
    sampled = np.pad(gain(f), 1, constant_values=-1.0)
    tops = np.flatnonzero((sampled[1:-1] >= sampled[:-2]) & (sampled[1:-1] > sampled[2:]))
    tops = np.sort(tops[np.argsort(-sampled[1:-1][tops])[: count + 3]])
    low, high = f[np.maximum(tops - 1, 0)], f[np.minimum(tops + 1, len(f) - 1)]
    each = np.arange(len(tops))
    for _ in range(5):
        trial = np.linspace(low, high, 21, axis=1)
        gains = gain(trial)
        best = gains.argmax(axis=1)
        low, high = trial[each, np.maximum(best - 1, 0)], trial[each, np.minimum(best + 1, 20)]
    kept = np.sort(np.argsort(-gains[each, best])[:count])
    peaks, s = gains[each, best][kept], 2j * np.pi * trial[each, best][kept]
    if is_stepped(plant.A):
        peaks = peaks + 1j * _steps(plant, base, resolvent, s)
    padded = np.full((*peaks.shape[:-1], count), gains.max() / 10, peaks.dtype)
    padded[..., : len(kept)] = peaks
    return padded


def _steps(plant: Plant, base: Plant, resolvent: Resolvent, s: Array) -> Array:
    """At a peak the frequency's own shift does not matter, so the step is ``Re(u^H dG v)``."""
    U, _, Vh = np.linalg.svd(resolvent.response(base, s), full_matrices=False)
    u, v = U[:, :, 0].conj(), Vh[:, 0].conj()
    state = resolvent.solve(s, (v @ (resolvent.into @ base.B).T)[:, None])[:, 0] @ resolvent.out_of.T
    adjoint = resolvent.solve(s, (u @ base.C @ resolvent.out_of)[:, None], left=True)[:, 0] @ resolvent.into
    sides = zip((adjoint, adjoint, u, u), plant, (state, v, state, v), strict=True)
    return np.asarray(sum(((left @ M.imag) * right).sum(axis=-1) for left, M, right in sides)).real
