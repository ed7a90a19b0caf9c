"""Spectra that drive named inputs: white noise, the ground-motion filters, and tables."""

from dataclasses import KW_ONLY
from functools import cached_property, partial
from typing import Annotated, Any

import numpy as np

from tmdctl.errors import KeyedError
from tmdctl.loads.excitation import Excitation, Forcing
from tmdctl.loads.stationary import Stationary, frequencies
from tmdctl.model import validation as v
from tmdctl.numerics.fitting import rational
from tmdctl.numerics.lyapunov import variances
from tmdctl.numerics.plant import Array, Plant
from tmdctl.numerics.resolution import Texture
from tmdctl.numerics.spectral import Density, interpolated


def white(level: Any) -> Plant:
    """The gain that turns white noise of unit intensity, whose one-sided level is 2, into ``level``."""
    return Plant.gain(np.diag(np.sqrt(np.atleast_1d(level) / 2)))


@v.spec
class WhiteNoise(Stationary):
    """A flat one-sided spectrum, per Hz. A two-sided ``S0`` per rad/s is ``level = 4 pi S0``.

    Examples
    --------
    An oscillator's variance is ``level / (8 damping omega**3)``.

    >>> tower = tmd.sdof(mass=1e5, frequency=1, damping=0.02)
    >>> round(tmd.response(tower, tmd.WhiteNoise(0.01)).rms["disp_x_top"], 5)
    0.01587
    """

    level: v.Positive
    _: KW_ONLY
    input: v.Text = "ground_x"

    def _forcing(self) -> Forcing:
        return Forcing(self, Excitation((self.input,), white(self.level)).on)


def _filter_damping(value: Any) -> float:
    return v.positive(value) if v.number(value) <= 1 else v.damping_ratio(value)


FilterDamping = Annotated[float, v.Checked(_filter_damping)]


@v.spec
class KanaiTajimi(Stationary):
    """White bedrock acceleration through a soil layer of ``frequency`` Hz and ``damping``.

    Give either ``level``, the bedrock's one-sided spectrum in (m/s2)^2/Hz, or the surface's ``rms`` in m/s2.

    Examples
    --------
    At the soil's frequency, the level is amplified by ``1 + 1 / (2 damping)**2``.

    >>> soil = tmd.KanaiTajimi(frequency=2.5, damping=0.5, level=0.01)
    >>> soil.psd(None, [0, 2.5]).real.ravel().round(4)
    array([0.01, 0.02])
    """

    _: KW_ONLY
    frequency: v.Positive
    damping: FilterDamping
    level: v.Positive | None = None
    rms: v.Positive | None = None
    input: v.Text = "ground_x"

    def __post_init__(self) -> None:
        v.exactly_one(level=self.level, rms=self.rms)

    def _shape(self) -> Plant:
        omega = 2 * np.pi * self.frequency
        return rational([omega**2, 2 * self.damping * omega], omega, self.damping)

    @cached_property
    def _filter(self) -> Plant:
        shape = self._shape()
        return shape.fed_by(white(self.level or 2 * (self.rms or 0.0) ** 2 / variances(shape)[0]))

    @cached_property
    def _texture(self) -> Texture:
        return Texture(np.linalg.eigvals(self._filter.A))

    def _forcing(self) -> Forcing:
        return Forcing(self, Excitation((self.input,), self._filter).on, texture=self._texture)


@v.spec
class CloughPenzien(KanaiTajimi):
    """`KanaiTajimi` through a second-order high-pass filter, which keeps the ground's displacement finite.

    The filter is at ``filter_frequency`` Hz with ``filter_damping``: by default a tenth of the soil's
    frequency, and the soil's damping.

    Examples
    --------
    Nothing is left at zero frequency.

    >>> soil = tmd.CloughPenzien(frequency=2.5, damping=0.5, level=0.01)
    >>> soil.psd(None, [0, 2.5]).real.ravel().round(3)
    array([0.  , 0.02])
    """

    _: KW_ONLY
    filter_frequency: v.Positive | None = None
    filter_damping: FilterDamping | None = None

    def _shape(self) -> Plant:
        omega = 2 * np.pi * (self.filter_frequency or self.frequency / 10)
        high_pass = rational([0.0, 0.0, 1.0], omega, self.filter_damping or self.damping)
        return high_pass.fed_by(super()._shape())


def _density(value: Any) -> Array:
    if isinstance(value, dict) and value.keys() == {"real", "imag"}:
        value = v.array(value["real"]) + 1j * v.array(value["imag"])
    return v.array(value, kind=complex)


@v.spec
class Spectrum(Stationary):
    """A tabulated one-sided spectrum per Hz, linear between its points and zero outside them.

    For a list of inputs, ``density[k, i, j]`` is the cross-spectrum ``E[X_i conj(X_j)]`` at ``frequency[k]``.

    Examples
    --------
    >>> band = tmd.Spectrum(frequency=[0.5, 1.5], density=[0.01, 0.03])
    >>> band.psd(None, [1, 2]).real.ravel().round(3)
    array([0.02, 0.  ])
    """

    _: KW_ONLY
    frequency: Annotated[Array | Any, v.Checked(frequencies, "ArrayLike")]
    density: Annotated[Array | Any, v.Checked(_density, "ArrayLike")]
    input: v.Names = ("ground_x",)

    __eq__, __hash__ = object.__eq__, object.__hash__

    def __post_init__(self) -> None:
        count, inputs = len(self.frequency), len(self.input)
        if count < 2 or (np.diff(self.frequency) <= 0).any():
            raise KeyedError("frequency must rise from each point to the next, over two points at least.")
        if len(set(self.input)) != inputs:
            raise KeyedError("input names a signal twice. Give each once.")
        is_a_list = inputs == 1 and self.density.shape == (count,)
        if not is_a_list and self.density.shape != (count, inputs, inputs):
            wanted = f"{count} values" if inputs == 1 else f"the shape {(count, inputs, inputs)}"
            raise KeyedError(f"density has shape {self.density.shape}, but frequency and input call for {wanted}.")
        S = self.density.reshape(count, inputs, inputs)
        if not S.any():
            raise KeyedError("density is zero everywhere, so it would load nothing.")
        size = np.sqrt(np.maximum(np.abs(np.einsum("fii->fi", S)), 1e-100))
        unit = S / size[:, None] / size[..., None]
        flawed = (np.abs(unit - unit.conj().mT).max(axis=(1, 2)) > 1e-4) | (np.linalg.eigvalsh(unit)[:, 0] < -1e-4)
        if flawed.any():
            raise KeyedError(
                f"density is no spectrum at {self.frequency[flawed.argmax()]:g} Hz. "
                "It must not be negative; a matrix must be Hermitian, with no coherence above 1."
            )

    def _forcing(self) -> Forcing:
        return Forcing(self, Excitation(tuple(self.input), self._table).on, texture=self._texture)

    @cached_property
    def _texture(self) -> Texture:
        return table_texture(self.frequency, self.density.reshape(len(self.frequency), len(self.input), -1))

    @cached_property
    def _table(self) -> Density:
        S = self.density.reshape(len(self.frequency), len(self.input), -1)
        return Density(partial(interpolated, self.frequency, S), self.frequency)


def table_texture(f: Array, S: Array) -> Texture:
    """Each segment of a cross-spectrum is as wide as it would take to fall to zero, and the table's ends are steps."""
    size = np.sqrt(np.abs(np.einsum("fii->fi", S)))
    size = np.maximum(size[1:], size[:-1]) + 1e-100
    change = (np.abs(np.diff(S, axis=0)) / size[:, None] / size[..., None]).max(axis=(1, 2))
    hertz = -np.diff(f) / (change + 1e-12) + 1j * (f[1:] + f[:-1]) / 2
    ends = [1j * f[end] for end in (0, -1) if S[end].any()]
    return Texture(2 * np.pi * np.append(hertz, ends))
