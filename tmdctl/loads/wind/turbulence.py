"""One component of the gusts: its strength, spectrum and coherence."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, replace
from typing import Annotated, Any

import numpy as np

from tmdctl.errors import KeyedError, ModelError
from tmdctl.model import validation as v
from tmdctl.model.profiles import Cantilever, Power, Profile, Sine, Table, evaluate, fitted, profile, tabulated
from tmdctl.model.wind import Wind
from tmdctl.numerics.plant import Array

_SPECTRA = ("davenport", "von_karman", "kaimal", "en1991")


def curve(names: tuple[str, ...], grid: Array) -> Callable[[Any], Any]:
    """A check for a named curve, or for the user's own as a function or a table, which is kept as a table."""

    def check(value: Any) -> Any:
        if isinstance(value, str) or not (callable(value) or v.is_list(value) or isinstance(value, Mapping | Table)):
            return v.choice(*names)(value)
        table = tabulated(value, grid) if callable(value) else profile(value)
        if not isinstance(table, Table):
            raise v.refusal(value, "it must be a name, a function or a table.")
        return table

    return check


def in_open_air(value: Any) -> Any:
    """A profile that belongs to the wind, so that a function is tabulated for a structure of any height."""
    if not callable(value):
        return profile(value)
    table = tabulated(value, np.geomspace(0.01, 5000, 1500))
    return Table([0.0, *table.z], [table.values[0], *table.values])


WindProfile = Annotated[Profile, v.Checked(in_open_air)]
REDUCED_FREQUENCIES = np.append(0.0, np.geomspace(1e-6, 1e5, 2500))


def _spectrum(value: Any) -> Any:
    checked = curve(_SPECTRA, REDUCED_FREQUENCIES[1:])(value)
    if isinstance(checked, Table):
        N = np.geomspace(max(checked.z[0], 1e-9), max(checked.z[-1], 1e-8), 4000)
        area = np.trapezoid(checked.at(N), np.log(N))
        if min(checked.values) < 0 or abs(area - 1) > 0.05:
            raise KeyedError(
                f" has an area of {area:.3g}. It must give f S / sigma**2, not negative and with unit area, "
                "from N = f length / U(z)."
            )
    return checked


def along(key: str, value: Any, z: Array, height: float, least: float = 0.0) -> Array:
    """A profile of the wind at the heights ``z`` of a structure, which it must span."""
    return evaluate(v.named(key, lambda given: fitted(given, height, least=least, own=False), value), z, height)


@v.spec
class Turbulence:
    """Gusts along the wind (``u``) or across it (``v``).

    Parameters
    ----------
    sigma
        Their rms in m/s at the wind's own speed; a profile. It scales with the speed in a sweep.
    intensity, height
        In place of ``sigma``: an intensity and the height at which it holds, for the same rms everywhere;
        or a profile of the local intensity, without ``height``.
    spectrum
        ``"davenport"``, ``"von_karman"``, ``"kaimal"``, ``"en1991"``, or a function that gives
        ``f S / sigma**2`` from ``N = f length / U(z)``.
    length
        The spectrum's length in metres; a profile. Davenport's is 1200 m, with the speed at 10 m. Without
        one, Kaimal's spectrum takes its surface-layer form, and EN's takes it from the wind's roughness.
    decay
        ``C`` in the coherence ``exp(-C f dz / U)``.

    Examples
    --------
    >>> gusts = tmd.Turbulence(spectrum="von_karman", sigma=4, length=100, decay=10)
    >>> storm = tmd.Buffeting(tmd.Wind(25, exponent=0.16), u=gusts)
    >>> storm.u.sigma
    4.0
    """

    _: KW_ONLY
    spectrum: Annotated[str | Table | Callable[[float], float], v.Checked(_spectrum)]
    decay: v.NonNegative
    sigma: WindProfile | None = None
    intensity: WindProfile | None = None
    height: v.Positive | None = None
    length: WindProfile | None = None

    def __post_init__(self) -> None:
        v.exactly_one(sigma=self.sigma, intensity=self.intensity)
        uniform = isinstance(self.intensity, float)
        if uniform:
            v.named("intensity", v.fraction, self.intensity)
        if uniform and self.height is None:
            raise KeyedError(
                "intensity needs the height at which it holds, such as height = 10. "
                "For the same local intensity everywhere, give a profile: [[0, I], [H, I]]."
            )
        if self.height is not None and not uniform:
            raise KeyedError("height belongs with one number for intensity. Leave it out.")
        if self.length is None and self.spectrum not in ("davenport", "kaimal", "en1991"):
            raise KeyedError("length is missing. This spectrum needs its length scale, in metres.")


def scaled_gusts(gusts: Turbulence, factor: float) -> Turbulence:
    sigma = gusts.sigma
    if isinstance(sigma, Table):
        return replace(gusts, sigma=replace(sigma, values=np.multiply(sigma.values, factor).tolist()))
    if isinstance(sigma, Power | Cantilever):
        return replace(gusts, sigma=replace(sigma, tip=sigma.tip * factor))
    if isinstance(sigma, Sine):
        return replace(gusts, sigma=replace(sigma, amplitude=sigma.amplitude * factor))
    return replace(gusts, sigma=sigma * factor) if isinstance(sigma, float) else gusts


def gust_spectrum(gusts: Turbulence, component: str, wind: Wind, f: Array, z: Array, top: float) -> Array:
    """Indexed by frequency and height."""
    U = wind.profile(z)
    if gusts.sigma is not None:
        sigma = along(f"{component}.sigma", gusts.sigma, z, top)
    else:
        local = along(f"{component}.intensity", gusts.intensity, z, top)
        sigma = local * (U if gusts.height is None else wind.profile(np.array(gusts.height)))
    time = _length(gusts, component, wind, z, top) / (
        wind.profile(np.array(10.0)) if gusts.spectrum == "davenport" else U
    )
    return np.asarray(sigma**2 * time * _shape(gusts, component, f[:, None] * time))


def _length(gusts: Turbulence, component: str, wind: Wind, z: Array, top: float) -> Array:
    if gusts.length is not None:
        return along(f"{component}.length", gusts.length, z, top, 1e-9)
    z = np.maximum(z, wind.min_height)
    if gusts.spectrum != "en1991":
        return z if gusts.spectrum == "kaimal" else np.full(len(z), 1200.0)
    if wind.roughness is None:
        raise ModelError(f"{component}.length is missing. EN's spectrum needs it, or a wind with a roughness.")
    return np.asarray(300 * (z / 200) ** (0.67 + 0.05 * np.log(wind.roughness)))


def _shape(gusts: Turbulence, component: str, N: Array) -> Array:
    """``f S / sigma**2`` over ``N``, which is finite at zero frequency."""
    if isinstance(gusts.spectrum, Table):
        first, last = max(gusts.spectrum.z[0], 1e-9), gusts.spectrum.z[-1]
        return np.asarray(gusts.spectrum.at(N.clip(first)) / N.clip(first) * (last >= N))
    if gusts.spectrum == "davenport":
        return np.asarray(2 / 3 * N / (1 + N**2) ** (4 / 3))
    if gusts.spectrum == "von_karman" and component == "u":
        return np.asarray(4 / (1 + 70.8 * N**2) ** (5 / 6))
    if gusts.spectrum == "von_karman":
        return np.asarray(4 * (1 + 755.2 * N**2) / (1 + 283.2 * N**2) ** (11 / 6))
    surface = {"u": 50 / 1.5, "v": 9.5 / 1.5}[component]
    A = 6.8 if gusts.spectrum == "en1991" else surface if gusts.length is None else 4.0
    return np.asarray(A / (1 + 1.5 * A * N) ** (5 / 3))
