"""A load in time as the package reads it."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tmdctl.errors import KeyedError
from tmdctl.loads.cases import Load, LoadCase
from tmdctl.loads.excitation import SpectralCase
from tmdctl.loads.samples import Samples
from tmdctl.model import validation as v
from tmdctl.model.signals import unit
from tmdctl.model.system import Source
from tmdctl.model.wind import Wind
from tmdctl.numerics.resolution import Texture

_MOST_DESCRIBED = 200  # records of one load in a report's assumptions


class Timeline(NamedTuple):
    """One history. It starts at zero seconds, and is linear between its samples."""

    name: str
    ingredients: tuple[Hashable, ...]
    samples: Callable[[Source], Samples]
    cautions: Callable[[Source], list[str]] | None = None
    wind: SpectralCase | None = None  # the wind load whose aeroelastic forces come with it
    is_resolved: bool = False  # true if its samples are known to follow all that it holds


class History(Load):
    """A load in time, as a user holds it."""

    name: str
    warnings: tuple[str, ...] = ()

    def _timeline(self) -> Timeline:
        """The one method that a new load in time gives."""
        raise NotImplementedError

    def __add__(self, other: "History") -> "History":
        """The two acting together."""
        raise NotImplementedError

    def _cases(self) -> tuple["RecordCase"]:
        return (RecordCase((self,)),)


def timeline_of(history: History) -> Timeline:
    return history._timeline()  # noqa: SLF001 - the one way in


@dataclass(frozen=True)
class RecordCase(LoadCase):
    """Histories that are run one by one. They are solved as a stack, and a metric may average them."""

    records: tuple[History, ...]

    family = "history"
    many_optima = True

    @property
    def members(self) -> tuple[str, ...]:
        return tuple(record.name or f"record {number}" for number, record in enumerate(self.records, 1))

    def among(self, members: tuple[int, ...]) -> "RecordCase":
        return replace(self, records=tuple(self.records[member] for member in members))

    @property
    def ingredients(self) -> frozenset[Hashable]:
        return frozenset(part for record in self.records for part in timeline_of(record).ingredients)

    @property
    def aeroelastic_wind(self) -> Wind | None:
        wind_load = timeline_of(self.records[0]).wind
        return wind_load.aeroelastic_wind if wind_load else None

    @property
    def differentiable(self) -> bool:
        return False

    def texture(self, source: Source) -> Texture:
        """A record may be narrow anywhere, as far as its length allows."""
        samples = (timeline_of(record).samples(source) for record in self.records)
        return Texture(width=0.0, duration=max(each.dt * len(each.values) for each in samples))

    def assumptions(self, source: Source) -> list[str]:
        found = ["Records are linear between samples. Peaks count the free vibration after a ground motion."]
        for name, record in zip(self.members[:_MOST_DESCRIBED], self.records, strict=False):
            samples = timeline_of(record).samples(source)
            peak = f"{np.abs(samples.values).max():.4g} {unit(samples.inputs[0])}"
            found.append(f"{name} has {len(samples.values)} samples at {samples.dt:g} s, and peaks at {peak}.")
        return found


def history(value: object) -> History:
    if not isinstance(value, History):
        raise KeyedError(
            f" is a {type(value).__name__}, but it must be a record. "
            "Read a file with read_record, or take a load's .sample() or a Crossing's .at(frequency). "
            "response takes those loads as they are."
        )
    return value


def histories(load: object) -> Iterator[History]:
    """One history, or each of a list or a generator of them."""
    if isinstance(load, Iterable) and not isinstance(load, str | Mapping):
        return (v.named("load", history, item) for item in load)
    return iter([v.named("load", history, load)])
