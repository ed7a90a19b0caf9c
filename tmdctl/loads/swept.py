"""Loads that stand for a band of frequencies or paces, of which the worst counts."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Annotated, Any, ClassVar, NamedTuple, Self

import numpy as np

from tmdctl.display.parts import Part
from tmdctl.errors import ModelError
from tmdctl.loads.cases import Load, LoadCase, WorstPeak
from tmdctl.model import validation as v
from tmdctl.model.assembly import Assembly, Names
from tmdctl.model.host import Host
from tmdctl.model.system import Source
from tmdctl.numerics.plant import Array
from tmdctl.numerics.resolution import Texture

Band = tuple[float, float]


def band(value: Any) -> Band:
    """A range in Hz, for which one frequency may stand."""
    return v.interval(v.positive)(value if v.is_list(value) else (value, value))


AnyBand = Annotated[Any, v.Checked(band, "float | tuple[float, float]")]


class SweptLoad(Load):
    """What a user holds."""

    def __add__(self, other: Any) -> Any:
        raise ModelError("A load of people adds to no other. Check each, or take their worst with an Envelope.")


@dataclass(frozen=True)
class SweptCase(LoadCase):
    """``load`` says when two are the same."""

    load: Hashable
    band: Band
    _: KW_ONLY
    variable: str = field(default="frequency", compare=False)
    carried: Callable[[Host], Array] | None = field(default=None, compare=False)
    """The mass that it adds, as a matrix over the modes."""
    cautions: Callable[[Assembly, Names], list[str]] | None = field(default=None, compare=False)
    assumption: str = field(default="", compare=False)
    reviewed: Callable[[Host], Part] | None = field(default=None, compare=False)
    direction: str | None = field(default=None, compare=False)
    """In which it loads a whole deck."""
    walkers: Callable[[Host], "Walkers"] | None = field(default=None, compare=False)

    is_averaged: ClassVar[bool] = False
    roughness: ClassVar[float] = 1e-5

    def at(self, frequency: float) -> Self:
        return replace(self, band=(frequency, frequency))

    @property
    def multiples(self) -> Array:
        """Of the swept frequency, at which it drives the structure."""
        return np.ones(1)

    @property
    def ingredients(self) -> frozenset[Hashable]:
        return frozenset([self.load])

    def texture(self, source: Source) -> Texture:
        """A resonance counts in full within the band, and falls away steeply beyond its ends."""
        return Texture(2j * np.pi * np.outer(self.multiples, self.band).ravel())

    def assumptions(self, source: Source) -> list[str]:
        return [self.assumption] if self.assumption else []

    def review(self, host: Host, bare: WorstPeak, damped: WorstPeak) -> Part:
        return self.reviewed(host) if self.reviewed else Part()


class Walkers(NamedTuple):
    """People whose balancing may drive a sway."""

    people: float
    direction: str


class Drive(NamedTuple):
    """From frequencies to the amplitudes of cosines, by frequency, pattern, multiple and input.

    Patterns are alternatives, of which the worst counts.
    """

    inputs: Names
    amplitudes: Callable[[Array], Array]


@dataclass(frozen=True)
class PeriodicCase(SweptCase):
    """The steady state under forces that repeat."""

    _: KW_ONLY
    harmonics: tuple[float, ...]
    drive: Callable[[Assembly], Drive] = field(compare=False)
    has_phases: bool = True  # without them, a peak is the sum of the amplitudes
    beside: Sequence["PeriodicCase"] = ()  # loads with bands of their own, each at its worst
    weighting: Callable[[Array], Array] | None = field(default=None, compare=False)
    """Of an acceleration as it is felt, by frequency."""
    is_weighted: bool = False

    family = "periodic"
    is_harmonic = True

    @property
    def multiples(self) -> Array:
        return np.array(self.harmonics)


@dataclass(frozen=True)
class StreamCase(SweptCase):
    """Independent walkers, whose paces scatter normally about a mean. The band is that of the mean."""

    _: KW_ONLY
    forces: tuple[tuple[float, float], ...]  # each multiple of the pace, with its amplitude in N
    spread: float  # in Hz
    shapes: Callable[[Host], Array] = field(compare=False)
    """Columns whose products are the sum over the walkers of each pair of modes."""
    peak_factor: Callable[[Host], float] = field(compare=False)

    family = "stream"

    @property
    def multiples(self) -> Array:
        return np.array(self.forces)[:, 0]

    def texture(self, source: Source) -> Texture:
        return Texture(width=self.spread / self.band[1])

    def spectrum(self, means: Array, f: Array) -> Array:
        """Of one walker's force, by mean pace and frequency."""
        found = np.zeros((len(means), len(f)))
        for multiple, force in self.forces:
            off = (f / multiple - means[:, None]) / self.spread
            found += force**2 / 2 * np.exp(-(off**2) / 2) / (np.sqrt(2 * np.pi) * multiple * self.spread)
        return found


def modal_inputs(host: Host) -> Names:
    return tuple(f"force_mode_{mode + 1}" for mode in range(host.count))
