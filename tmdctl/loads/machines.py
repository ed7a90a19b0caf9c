"""Loads that repeat: machines, rotors and rhythmic crowds."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY
from typing import Annotated, Any

import numpy as np

from tmdctl.errors import KeyedError, ModelError
from tmdctl.loads.records import Record
from tmdctl.loads.swept import AnyBand, Band, Drive, PeriodicCase, SweptLoad
from tmdctl.model import validation as v
from tmdctl.model.limits import within
from tmdctl.numerics.plant import Array

_MOST_HARMONICS = 64
_SAMPLES = 100  # in a cycle of the highest harmonic
_RAMP = 0.25  # of a sample's length


def _harmonics(table: Any) -> tuple[tuple[float, float], ...]:
    if isinstance(table, tuple | list):
        table = dict(v.each(v.pair(v.number))(table))
    if not isinstance(table, Mapping) or not 0 < len(table) <= _MOST_HARMONICS:
        raise v.refusal(table, "it must map multiples of the frequency to factors, as in {1: 1, 3: -0.2}.")
    found = {}
    for key, factor in table.items():
        if not re.fullmatch(r"\d+(\.\d+)?", str(key)) or not float(key) or isinstance(factor, Mapping):
            raise KeyedError(f' has the key {key!r}, but each is a multiple above zero, such as 2 or "0.5".')
        found[float(key)] = v.named(f"{float(key):g}", v.number, factor)
    if not any(found.values()):
        raise KeyedError(" are all zero. Give one a factor.")
    return tuple(sorted(found.items()))


class Periodic(SweptLoad):
    def __add__(self, other: "Periodic") -> "Harmonics":
        if not isinstance(other, Periodic):
            raise ModelError("A Harmonic adds only to another. For loads that act one at a time, use an Envelope.")
        return Harmonics((self, other))


@v.spec
class Harmonic(Periodic):
    """A load that repeats. `Peak` and `Rms` are those of its steady state, at the worst of its ``frequencies``.

    Parameters
    ----------
    force, unbalance, acceleration
        One of them: an amplitude in N, a mass times its radius in kg m, or an amplitude of the ground in m/s2.
    frequencies
        ``(low, high)`` in Hz, or one frequency.
    harmonics
        By multiple of the frequency, a signed factor on its cosine.

    Examples
    --------
    At resonance, the acceleration is the force over twice the damping times the mass.

    >>> floor = tmd.sdof(mass=1e4, frequency=5, damping=0.01)
    >>> round(tmd.Peak("acc_x_top", tmd.Harmonic(force=1e3, input="force_x_top", frequencies=(3, 7)))(floor), 2)
    5.0
    """

    _: KW_ONLY
    force: v.Positive | None = None
    unbalance: v.Positive | None = None
    acceleration: v.Positive | None = None
    input: v.Text
    frequencies: AnyBand
    harmonics: Annotated[Any, v.Checked(_harmonics, "Mapping[float, float]")] = ((1.0, 1.0),)

    def __post_init__(self) -> None:
        v.exactly_one(force=self.force, unbalance=self.unbalance, acceleration=self.acceleration)
        if self.input.startswith("ground_") != (self.acceleration is not None):
            raise KeyedError("input is the ground's if, and only if, the amplitude is an acceleration.")
        if "*" in self.input:
            raise KeyedError("input must be one signal. For several that act together, add their loads.")

    def _size(self, f: Array) -> Array:
        if self.unbalance:
            return np.asarray(self.unbalance * (2 * np.pi * f) ** 2)
        return np.full(len(f), self.force or self.acceleration)

    def _cases(self) -> tuple[PeriodicCase]:
        return (_in_step((self,)),)

    @v.validated
    def sample(self, *, frequency: v.Positive, duration: v.Positive) -> Annotated[Any, v.unchecked("Record")]:
        """A record at one frequency, for `simulate`. It rises smoothly over the first quarter of its length."""
        multiples, factors = np.transpose(self.harmonics)
        dt = 1 / (_SAMPLES * frequency * multiples.max())
        within(duration / dt, "samples", "Shorten the duration.")
        time = dt * np.arange(max(round(duration / dt), 4))
        ramp = np.sin(np.pi / 2 * np.minimum(time / (_RAMP * duration), 1)) ** 2
        values = ramp * (np.cos(2 * np.pi * frequency * np.outer(time, multiples)) @ factors)
        return Record(dt=dt, values=self._size(np.array([frequency])) * values, input=self.input, tail=False)


def _periodic(value: Any) -> Periodic:
    return v.instance(Periodic, "Give a Harmonic.")(value)


@v.spec
class Harmonics(Periodic):
    """From ``a + b``. Those with the same ``frequencies`` run in step; the others are each at their own worst."""

    parts: Annotated[Sequence[Any], v.Checked(v.each(_periodic))]

    def __post_init__(self) -> None:
        flat = [inner for part in self.parts for inner in (part.parts if isinstance(part, Harmonics) else [part])]
        within(len(flat), "parts of a load that act together", "Keep those that matter.")
        v.settle(self, parts=tuple(flat))

    def _cases(self) -> tuple[PeriodicCase]:
        by_band: dict[Band, list[Harmonic]] = {}
        for part in self.parts:
            by_band.setdefault(part.frequencies, []).append(part)
        first, *others = by_band.values()
        return (_in_step(first, tuple(map(_in_step, others))),)


def _in_step(parts: Sequence[Harmonic], beside: tuple[PeriodicCase, ...] = ()) -> PeriodicCase:
    multiples = sorted({multiple for part in parts for multiple, factor in part.harmonics if factor})
    inputs = tuple(dict.fromkeys(part.input for part in parts))

    def amplitudes(f: Array) -> Array:
        found = np.zeros((len(f), 1, len(multiples), len(inputs)))
        for part in parts:
            factors = [dict(part.harmonics).get(multiple, 0.0) for multiple in multiples]
            found[:, 0, :, inputs.index(part.input)] += np.outer(part._size(f), factors)  # noqa: SLF001
        return found

    return PeriodicCase(
        tuple(parts),
        parts[0].frequencies,
        harmonics=tuple(multiples),
        drive=lambda _: Drive(inputs, amplitudes),
        beside=beside,
        assumption="A harmonic load is at its steady state, at the worst frequency. Its own mass is not added.",
    )
