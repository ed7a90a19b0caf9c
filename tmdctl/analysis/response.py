"""The stationary response to a random load."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from tmdctl.analysis.air import Air
from tmdctl.analysis.moments import Moments
from tmdctl.analysis.outputs import BySignal, bare_of, by_signal
from tmdctl.display import figures
from tmdctl.display.sheets import Result, Sheet
from tmdctl.errors import ModelError, UnstableError
from tmdctl.loads.stationary import frequencies
from tmdctl.model import validation as v
from tmdctl.model.signals import LINK_FORCES, components, unit
from tmdctl.model.span import BASE
from tmdctl.model.system import assembly_of
from tmdctl.numerics.plant import Array
from tmdctl.numerics.poles import frequency_of, upper_poles
from tmdctl.numerics.quadrature import resolving_grid

if TYPE_CHECKING:
    from matplotlib.axes import Axes

STATISTICS = ("mean", "rms", "background", "resonant", "peak_factor", "peak")


@dataclass(frozen=True, eq=False, repr=False)
class ModalShares(Result):
    """The variance of one output by bare mode. ``cross`` is what the modes' correlation adds to their sum."""

    output: str
    variance: Array
    background: Array
    cross: float
    warnings: tuple[str, ...] = ()

    @property
    def resonant(self) -> Array:
        return np.asarray(self.variance - self.background)

    def _sheets(self) -> list[Sheet]:
        columns = zip(self.background.tolist(), self.resonant.tolist(), self.variance.tolist(), strict=True)
        rows: list[Any] = [(mode, *values) for mode, values in enumerate(columns, 1)]
        title = f"Variance of {self.output}, in ({unit(self.output)})^2"
        return [Sheet(title, ["mode", "background", "resonant", "total"], [*rows, ("cross", None, None, self.cross)])]

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The background and the resonant variance of each mode."""
        modes = np.arange(1, len(self.variance) + 1)
        curves = [figures.Curve(modes, getattr(self, part), part, "o") for part in ("background", "resonant")]
        return figures.lines(ax, curves, "mode", f"variance of {self.output} (({unit(self.output)})^2)")


@dataclass(frozen=True, eq=False, repr=False)
class Response(Result):
    """Each attribute maps a signal's name to a number.

    Attributes
    ----------
    rms, mean
        The rms is about the mean.
    background, resonant
        The rms if the structure followed the load statically, and the rest: their squares add up to
        ``rms**2``. Where damping brings the rms below the background, ``resonant`` is 0.
    peak, peak_factor, upcrossing
        ``peak = |mean| + peak_factor * rms`` over the load's duration, and the rate of upcrossings in Hz.
    method, standard_error
        ``"linear"``, ``"linearised"`` or ``"simulated"``; of the last, the error of each rms and peak, as a share.
        Spectra and `by_mode` are always those of a linear system.
    """

    _moments: Moments
    rms: BySignal[float]
    mean: BySignal[float]
    peak: BySignal[float]
    peak_factor: BySignal[float]
    upcrossing: BySignal[float]
    background: BySignal[float]
    resonant: BySignal[float]
    warnings: tuple[str, ...]
    standard_error: BySignal[float]
    method: str = "linear"

    @cached_property
    def scatter(self) -> BySignal[float]:
        """Under a measured record, how far each rms would differ under another, as a share of it. Otherwise 0."""
        return by_signal(self._moments.outputs, self._moments.scatter.tolist())

    def psd(self, name: str, f: ArrayLike) -> Array:
        """The one-sided spectrum of any output at ``f`` Hz."""
        air = self._moments.air
        if self.method != "linear" and name.startswith((*LINK_FORCES, "dashpot", "coefficient")):
            raise ModelError(
                f"{name} is a nonlinear force, which has no spectrum here. Ask for the speed of its stroke."
            )
        return Moments(air, air.source.outputs(name)[:1]).psd(v.named("f", frequencies, f))[:, 0]

    @cached_property
    def frequency(self) -> Array:
        """A grid in Hz that resolves every resonance up to 30 times the first, for plots and exports."""
        poles = upper_poles(self._moments.parts[0][1].A)
        lowest = frequency_of(poles[poles.imag > 0] if poles.imag.any() else poles).min()
        return resolving_grid(poles, lowest / 30, lowest * 30)

    @property
    def aerodynamic_damping(self) -> Array:
        """The damping ratio that the air adds to each bare mode at small amplitude."""
        aero, omega = self._moments.air.small_amplitude, self._moments.air.source.host.omega
        return np.zeros(len(omega)) if aero is None else np.diag(aero.C[BASE:]) / (2 * omega)

    def by_mode(self, name: str) -> ModalShares:
        """The variance of a motion or a drift of the structure, split by the modes of the bare structure."""
        air = self._moments.air
        (name, *_), count = air.source.outputs(name), air.source.host.count
        whole = Moments(air, (name,))
        whole.require_finite()
        variance, background = np.zeros((2, count))
        for signal in (air.source.output_table[part] for part in components(name)):
            if signal.block not in ("disp", "vel", "acc") or signal.row is None or signal.entry is not None:
                raise ModelError(f"{name} is no sum of modes. Ask for a motion or a drift of the structure.")
            modal = tuple(f"{signal.block}_mode_{mode + 1}" for mode in range(count))
            split = Moments(air, modal, np.diag(signal.row[BASE:]))
            variance, background = variance + split.variance, background + split.background
        return ModalShares(name, variance, background, float(whole.variance[0] - variance.sum()))

    def _sheets(self) -> list[Sheet]:
        columns = [*STATISTICS, *(key for key in ("scatter", "standard_error") if any(getattr(self, key).values()))]
        rows = [(name, unit(name), *(getattr(self, column).get(name) for column in columns)) for name in self.rms]
        title = "Stationary response" if self.method == "linear" else f"Stationary response, {self.method}"
        return [Sheet(title, ["output", "unit", *(c.replace("_", " ") for c in columns)], rows, 2)]

    def plot(self, ax: "Axes | None" = None, *, output: str | None = None) -> "Axes":
        """The spectrum of one output, by default the first, beside that of the bare structure."""
        air, name = self._moments.air, output or next(iter(self.rms))
        shown = {figures.DAMPED: self}
        if bare := bare_of(air.source, name):
            with suppress(UnstableError):
                shown = {figures.BARE: response_from(Moments(Air(assembly_of(bare), air.case), (name,)))} | shown
        f = np.unique(np.concatenate([result.frequency for result in shown.values()]))
        curves = [
            figures.Curve(f, result.psd(name, f), label if bare else "", bare=result is not self)
            for label, result in shown.items()
        ]
        return figures.lines(ax, curves, "frequency (Hz)", f"spectrum of {name} (({unit(name)})^2/Hz)", log="xy")


def response_from(moments: Moments, *notes: str) -> Response:
    excursion = moments.peak - np.abs(moments.mean)
    reached = moments.reached()  # elsewhere there is only rounding
    rms = np.sqrt(moments.variance) * reached
    mean = np.where(np.abs(moments.mean) > 1e-11 * rms, moments.mean * reached, 0.0)
    factor = np.divide(excursion, rms, out=np.zeros_like(rms), where=rms > 0)

    def column(values: Array) -> BySignal[float]:
        return by_signal(moments.outputs, values.tolist())

    return Response(
        moments,
        rms=column(rms),
        mean=column(mean),
        peak=column(np.abs(mean) + factor * rms),
        peak_factor=column(factor),
        upcrossing=column(moments.upcrossing * (rms > 0)),
        background=column(np.sqrt(moments.background) * reached),
        resonant=column(np.sqrt(np.maximum(moments.variance - moments.background, 0)) * reached),
        standard_error=column(0 * rms),
        warnings=(*notes, *moments.cautions(moments.outputs, peaks=True)),
    )
