"""A history with a given cross-spectrum: a sum of sines with random phases, one period long."""

from collections.abc import Sequence

import numpy as np

from tmdctl.loads.excitation import Excitation, inputs_of, joint_psd, routing
from tmdctl.loads.samples import Ending, Samples
from tmdctl.model.limits import within
from tmdctl.numerics.plant import Array
from tmdctl.numerics.resolvent import chunks

_BAND = 0.004  # in the logarithm of the frequency


def drawn_samples(parts: Sequence[Excitation], duration: float, dt: float, seed: int) -> Samples:
    inputs, count = inputs_of(parts), round(duration / dt) + 1
    within(count * len(inputs), "samples", "Shorten the duration, or lengthen dt.")
    f = np.fft.rfftfreq(count, dt)
    # The two components of a ground motion are often sampled apart with one seed, and then added.
    random = np.random.default_rng([seed, 1] if inputs == ("ground_y",) else seed)
    phases = np.exp(2j * np.pi * random.random((len(f), len(inputs), 1)))
    amplitudes = np.zeros((len(f), len(inputs)), complex)
    for rows in chunks(len(f), len(inputs) ** 2):
        amplitudes[rows] = (_root(joint_psd(parts, f[rows])) @ phases[rows])[..., 0]
    amplitudes[0] = 0.0
    values = np.fft.irfft(amplitudes * np.sqrt(count / (2 * dt)), count, axis=0)
    return Samples(inputs, dt, values, Ending.CUT, _mean(parts))


def _root(S: Array) -> Array:
    """From the symmetric root of the coherence, which does not depend on the signs that LAPACK picks."""
    size = np.sqrt(np.maximum(np.einsum("fii->fi", S).real, 1e-200))
    values, vectors = np.linalg.eigh(S / size[:, None] / size[..., None])
    root = (vectors * np.sqrt(values.clip(0, S.shape[-1]))[:, None]) @ vectors.conj().mT
    return np.asarray(size[..., None] * root)


def long_sample(parts: Sequence[Excitation], count: int, dt: float, seed: int) -> Samples:
    """One that repeats, for statistics. It is raised by what straight lines between its samples will lose.

    Its spectrum is taken once for each narrow band, since it has far too many lines for each to have its own.
    """
    inputs, f = inputs_of(parts), np.fft.rfftfreq(count, dt)[1:]
    _, firsts = np.unique(np.floor(np.log(f) / _BAND).astype(int), return_index=True)
    lasts = np.append(firsts[1:], len(f))
    roots = _root(joint_psd(parts, (f[firsts] + f[lasts - 1]) / 2))
    lines = np.exp(2j * np.pi * np.random.default_rng(seed).random((len(f), len(inputs))))
    for root, first, last in zip(roots, firsts, lasts, strict=True):
        lines[first:last] = lines[first:last] @ root.T
    lines *= (np.sqrt(count / (2 * dt)) / np.sinc(f * dt) ** 2)[:, None]
    period = np.fft.irfft(np.pad(lines, ((1, 0), (0, 0))), count, axis=0)
    values = np.vstack([period, period[:1]])
    return Samples(inputs, dt, values, Ending.CUT, _mean(parts), values)


def _mean(parts: Sequence[Excitation]) -> Array | None:
    means = (route @ part.mean for part, route in zip(parts, routing(parts), strict=True) if part.mean is not None)
    return next(means, None)
