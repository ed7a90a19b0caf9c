"""A record that repeats, as the lines of its Fourier series, and the exact moments of a plant's response to them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy.ndimage import uniform_filter1d

from tmdctl.numerics.plant import Array, Plant, is_stepped
from tmdctl.numerics.poles import require_stable
from tmdctl.numerics.quadrature import gauss, graded
from tmdctl.numerics.spectral import Density, interpolated, output_spectra, resolvent_of

_BANDS = 100  # over which the lines are averaged for a smooth spectrum


@dataclass(frozen=True, eq=False, kw_only=True)
class Lines(Density):
    """Moments are sums over the lines. As a function it is their smoothed spectrum, for plots, filters and samples."""

    f: Array
    amplitudes: Array  # the complex rms by line and channel
    to_inputs: Array  # from the channels

    @classmethod
    def of(cls, f: Array, amplitudes: Array, to_inputs: Array) -> "Lines":
        """``f`` holds the multiples of the lowest line."""
        width = max(len(f) // _BANDS, 4)
        raw = amplitudes[:, :, None] * amplitudes.conj()[:, None] / f[0]
        kept = np.unique(np.append(np.arange(0, len(f), width // 2), len(f) - 1))
        smooth = to_inputs @ uniform_filter1d(raw, width, axis=0)[kept] @ to_inputs.T
        return cls(partial(interpolated, f[kept], smooth), f[kept], f=f, amplitudes=amplitudes, to_inputs=to_inputs)

    @cached_property
    def covariance(self) -> Array:
        return np.asarray(self.to_inputs @ (self.amplitudes.T @ self.amplitudes.conj()).real @ self.to_inputs.T)

    def moments(self, plant: Plant, orders: Sequence[int]) -> Array:
        base, s = plant.nominal(), 2j * np.pi * self.f
        resolvent = resolvent_of(base.A)
        require_stable(resolvent.poles)
        into, out_of, a = resolvent.into, resolvent.out_of, self.amplitudes
        solve = resolvent.at(s)
        z = solve((a @ (into @ base.B @ self.to_inputs).T)[:, None])[:, 0]  # by line and complex mode
        C = base.C @ out_of
        y = z @ C.T + a @ (base.D @ self.to_inputs).T
        weights = self.f ** np.array(orders)[:, None]
        values: Array = weights @ (y.real**2 + y.imag**2)
        if not is_stepped(plant.A):
            return values

        dA, dB, dC, dD = (matrix.imag for matrix in plant)
        za = np.hstack([z, a])
        forcing = into @ np.concatenate([dA @ out_of, dB @ self.to_inputs], axis=-1)
        dz = solve((za @ forcing.reshape(-1, za.shape[1]).T).reshape(len(s), len(dA), -1))
        seen = np.concatenate([dC @ out_of, dD @ self.to_inputs], axis=-1)
        weighted = (weights[:, None] * y.T.conj()).reshape(-1, len(s))  # by order and output, and by line
        shape = len(orders), len(C)
        through_states = np.einsum("okpn,kn->pok", (weighted @ dz.reshape(len(s), -1)).reshape(*shape, len(dA), -1), C)
        directly = np.einsum("okn,pkn->pok", (weighted @ za).reshape(*shape, -1), seen)
        return np.asarray(values + 2j * (through_states + directly).real)

    def sampling_variance(self, plant: Plant) -> Array:
        """Of each output's variance, from one record of this length to the next."""
        resolvent = resolvent_of(plant.A)
        f, weights = gauss(graded(self.edges[[0, -1]], resolvent.poles), 5)
        expected = output_spectra(resolvent.response(plant, 2j * np.pi * f), self.within(f))
        return np.asarray(self.f[0] * weights @ expected**2)
