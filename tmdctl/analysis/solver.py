"""What the metrics and the report may ask of a solver. There is one for each family of load."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from concurrent.futures import Executor
from typing import NamedTuple

from tmdctl.display.parts import Part
from tmdctl.errors import ModelError
from tmdctl.model.assembly import Names
from tmdctl.model.span import Aero
from tmdctl.numerics.plant import Array


class Request(NamedTuple):
    outputs: Names
    substeps: int | None = None
    executor: Executor | None = None


class Paths(NamedTuple):
    """What is known without solving, and so also of an unstable system."""

    reached: Array  # by output: whether the load has any path to it
    unbounded: dict[str, str]  # the outputs that have no finite figure, each with the reason


class Power(NamedTuple):
    """Of a force on a velocity, in W; of several records, the largest."""

    mean: float
    rms: float
    peak: float

    @staticmethod
    def largest(powers: Iterable["Power"]) -> "Power":
        """Each figure by its own size."""
        return Power(*(max(column, key=abs) for column in zip(*powers, strict=True)))


class Trace(NamedTuple):
    """A figure against what a load sweeps, with the words for that axis."""

    x: Array
    y: Array
    label: str


class Figures(ABC):
    """One system's figures under one case, each worked out when it is first read.

    A figure is an array by member and output, with one more axis in front if the dampers are stepped. Reading one of
    an unstable system raises `UnstableError`.
    """

    request: Request

    @property
    @abstractmethod
    def peak(self) -> Array: ...

    @property
    @abstractmethod
    def rms(self) -> Array: ...

    @property
    def rate(self) -> Array:
        """Of upcrossings, in Hz."""
        raise ModelError("Cycles are counted under spectra only. Give a load such as Buffeting or VortexShedding.")

    def where(self, output: str, statistic: str) -> str:
        """Words for the point of a swept load at which that output's peak or rms occurs."""
        return ""

    def trace(self, outputs: Names, statistic: str) -> Trace | None:
        """The largest of those outputs' peaks or rms values, if the load is swept."""
        return None

    def asked(self, request: Request) -> "Figures | None":
        """For other outputs, if it can share with them what does not depend on the outputs."""
        return None


class Solver(Figures):
    """The true figures, and what a verdict and a report say beside them."""

    statistics: tuple[str, ...]
    """The keys of `figures`."""

    @property
    @abstractmethod
    def aero(self) -> Aero | None:
        """The air's damping and stiffness that it was solved with."""

    @abstractmethod
    def paths(self) -> Paths: ...

    @abstractmethod
    def warnings(self, outputs: Names, *, peaks: bool) -> list[str]:
        """About some of its outputs: about their rms and, with ``peaks``, their peaks too."""

    @abstractmethod
    def figures(self, output: str) -> dict[str, float]:
        """A row of a report's table."""

    @abstractmethod
    def power(self, force: str, velocity: str) -> Power: ...

    @property
    def is_sampled(self) -> bool:
        """Whether it simulates a spectrum, which is too slow and too noisy to repeat for a small change."""
        return False

    def saturation(self) -> dict[str, float]:
        """By command: the share of the time that it is at its limit, where it has been."""
        return {}

    @abstractmethod
    def exhibits(self, outputs: Names, lead: str) -> Part:
        """Its plots, and any tables of its own, for a report."""
