"""A stationary load as the package reads it: independent sources, each with a spectrum on some inputs."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property, lru_cache, reduce
from itertools import permutations
from operator import or_
from typing import NamedTuple

import numpy as np

from tmdctl.display.parts import Part
from tmdctl.display.sheets import Cell
from tmdctl.errors import ModelError
from tmdctl.loads.cases import LoadCase, Speeds, Stricter, WorstPeak
from tmdctl.loads.lock_in import LockIn
from tmdctl.loads.samples import Samples
from tmdctl.model.assembly import Names
from tmdctl.model.host import Host
from tmdctl.model.span import Aero
from tmdctl.model.system import Source
from tmdctl.model.wind import Wind
from tmdctl.numerics.plant import Array, Plant
from tmdctl.numerics.resolution import Texture
from tmdctl.numerics.resolvent import frequency_response
from tmdctl.numerics.spectral import Density, added

GUSTS_ALONG, GUSTS_ACROSS, WAKE = "the gusts u", "the gusts v", "the wake"


class Excitation(NamedTuple):
    """One independent source: a filter on white noise of unit intensity, or a tabulated spectrum."""

    inputs: Names
    spectrum: Plant | Density
    mean: Array | None = None  # the mean wind's load on each input
    shedding: bool = False  # it takes the peak factor of lock-in

    def on(self, source: Source) -> "Excitation":
        """For `Forcing`, where the excitation is the same on every structure."""
        return self

    def psd(self, f: Array) -> Array:
        """Indexed by frequency, input and input."""
        if isinstance(self.spectrum, Density):
            return self.spectrum(f)
        H = frequency_response(self.spectrum, f)
        return np.asarray(2 * (H @ H.conj().mT).real)


class Shedding(NamedTuple):
    """``damping`` takes the host, and whether the drag's damping is still to be counted."""

    damping: Callable[[Host, bool], LockIn]
    limiter: str
    resonances: Callable[[Host], dict[int, float]]  # by mode across the wind, the wind's speed
    worst: Callable[[Host, Sequence[int]], LockIn]  # with those modes' largest Ka, whatever the speed


@dataclass(frozen=True)
class Forcing:
    """One simple stationary load. Only ``load`` and ``excitation`` are needed."""

    load: Hashable
    """The user's object, which says when two are the same."""
    excitation: Callable[[Source], Excitation] = field(compare=False)
    _: KW_ONLY
    texture: Texture = field(default_factory=Texture, compare=False)
    """The narrow features of its spectrum."""
    wind: Wind | None = field(default=None, compare=False)
    at_speed: Callable[[float], "Forcing"] | None = field(default=None, compare=False)
    at_angle: Callable[[float], "Forcing"] | None = field(default=None, compare=False)
    turned: Callable[[Host, float], "Forcing | None"] | None = field(default=None, compare=False)
    angle: float | None = field(default=None, compare=False)
    aeroelastic: bool = field(default=False, compare=False)
    """Whether the wind's quasi-steady damping and stiffness come with it."""
    brings: frozenset[str] = field(default=frozenset(), compare=False)
    """What it holds of the wind's action, among `GUSTS_ALONG`, `GUSTS_ACROSS` and `WAKE`."""
    is_whole: bool = field(default=False, compare=False)
    """True if it comes from measurements, which hold all there is of that, so that no other load may add to it."""
    stricter: Callable[[Host], "tuple[Forcing, str] | None"] | None = field(default=None, compare=False)
    record: Callable[[Source], Samples] | None = field(default=None, compare=False)
    """The history that its spectrum was taken from."""
    description: Callable[[Host], dict[str, Cell]] | None = field(default=None, compare=False)
    shedding: Shedding | None = field(default=None, compare=False)
    cautions: Callable[[Source, Names, "SpectralCase"], list[str]] | None = field(default=None, compare=False)
    """Warnings where it leaves its range, for those outputs and as a part of that case."""
    assumption: str = field(default="", compare=False)
    review: Callable[[Host, Speeds, WorstPeak, WorstPeak], Part] | None = field(default=None, compare=False)


@dataclass(frozen=True)
class SpectralCase(LoadCase):
    """Independent random loads that act together, in one wind at most. Peaks are expected over ``duration``."""

    parts: tuple[Forcing, ...]
    duration: float

    family = "stationary"

    def __post_init__(self) -> None:
        for first, second in permutations(self.parts, 2) if any(part.is_whole for part in self.parts) else ():
            if first.is_whole and (twice := first.brings & second.brings):
                raise ModelError(
                    f"A Wake holds the wake and the lateral gusts, and a Balance the whole wind, so this sum would "
                    f"count {' and '.join(sorted(twice))} twice. Leave that out of the other load."
                )

    @property
    def brings(self) -> frozenset[str]:
        return frozenset().union(*(part.brings for part in self.parts))

    @property
    def angle(self) -> float | None:
        return next((part.angle for part in self.parts if part.angle is not None), None)

    def at_angle(self, angle: float) -> LoadCase:
        if not self.wind:
            return super().at_angle(angle)
        return replace(self, parts=tuple(part.at_angle(angle) if part.at_angle else part for part in self.parts))

    def stricter(self, host: Host) -> Stricter | None:
        for index, part in enumerate(self.parts):
            if found := part.stricter and part.stricter(host):
                return Stricter(
                    replace(self, parts=(*self.parts[:index], found[0], *self.parts[index + 1 :])), found[1]
                )
        return None

    def description(self, host: Host) -> dict[str, Cell]:
        return next((part.description(host) for part in self.parts if part.description), {})

    @property
    def ingredients(self) -> frozenset[Hashable]:
        return frozenset(self.parts)

    @property
    def wind(self) -> Wind | None:
        return next((part.wind for part in self.parts if part.wind), None)

    def at_speed(self, speed: float) -> "SpectralCase":
        return _at_speed(self, speed)

    def turned(self, host: Host, angle: float) -> "SpectralCase | None":
        parts = [part.turned(host, angle) if part.turned else None for part in self.parts if part.wind]
        if not parts or not all(parts):
            return None
        return replace(self, parts=(*filter(None, parts), *(part for part in self.parts if not part.wind)))

    @cached_property
    def shedding(self) -> Shedding | None:
        return next((part.shedding for part in self.parts if part.shedding), None)

    @property
    def resonant(self) -> bool:
        return self.shedding is not None

    def resonant_speeds(self, host: Host) -> list[float]:
        return list(self.shedding.resonances(host).values()) if self.shedding else []

    @property
    def aeroelastic_wind(self) -> Wind | None:
        return next((part.wind for part in self.parts if part.aeroelastic), None)

    def lock_in(self, host: Host) -> LockIn | None:
        return self.shedding.damping(host, self.aeroelastic_wind is None) if self.shedding else None

    def aero(self, host: Host) -> Aero | None:
        """Lock-in that limits itself may be unstable at small amplitude, so only one without a limiter counts."""
        if self.shedding and self.shedding.limiter == "none":
            return self.aero_at_rest(host)
        return host.aero(self.aeroelastic_wind)

    def aero_at_rest(self, host: Host) -> Aero | None:
        quasi_steady, lock_in = host.aero(self.aeroelastic_wind), self.lock_in(host)
        return with_damping(quasi_steady, lock_in.matrix()) if lock_in else quasi_steady

    @property
    def differentiable(self) -> bool:
        return self.shedding is None or self.shedding.limiter != "local"

    def texture(self, source: Source) -> Texture:
        return reduce(or_, (part.texture for part in self.parts))

    def excitations(self, source: Source) -> list[Excitation]:
        """The parts share one wind, so only the first that has its mean keeps it."""
        found: list[Excitation] = []
        for part in self.parts:
            excitation = part.excitation(source)
            counted = any(earlier.mean is not None for earlier in found)
            found.append(excitation._replace(mean=None) if counted else excitation)
        return found

    def cautions(self, source: Source, outputs: Names) -> list[str]:
        return [note for part in self.parts if part.cautions for note in part.cautions(source, outputs, self)]

    def assumptions(self, source: Source) -> list[str]:
        general = "Spectra are one-sided and per Hz. A peak is |mean| + g rms, expected over the load's duration."
        return [general, *(part.assumption for part in self.parts if part.assumption)]

    def review(self, host: Host, bare: WorstPeak, damped: WorstPeak) -> Part:
        found = Part()
        for part in self.parts:
            if part.review and self.speeds:
                found.extend(part.review(host, self.speeds, bare, damped))
        return found


@lru_cache(maxsize=512)
def _at_speed(case: SpectralCase, speed: float) -> SpectralCase:
    parts = tuple(part.at_speed(speed) if part.at_speed else part for part in case.parts)
    return replace(case, parts=parts, name="", speeds=None)


def with_damping(aero: Aero | None, damping: Array) -> Aero:
    if aero is None:
        return Aero(damping, np.zeros(damping.shape[-2:]))
    return Aero(aero.C + damping, aero.K)


def merged(parts: Sequence[Excitation]) -> list[Excitation]:
    """With each smooth spectrum added to the one before it, if both are broad-band and on the same inputs."""
    found = list(parts[:1])
    for part in parts[1:]:
        last = found[-1]
        are_alike = part.inputs == last.inputs and not (part.shedding or last.shedding)
        if are_alike and type(last.spectrum) is Density and type(part.spectrum) is Density:
            mean = part.mean if last.mean is None else last.mean
            found[-1] = Excitation(part.inputs, added(last.spectrum, part.spectrum), mean)
        else:
            found.append(part)
    return found


def inputs_of(parts: Sequence[Excitation]) -> Names:
    return tuple(dict.fromkeys(name for part in parts for name in part.inputs))


def routing(parts: Sequence[Excitation]) -> list[Array]:
    """For each source, the matrix that takes its inputs to their places among all."""
    inputs = inputs_of(parts)
    return [np.eye(len(inputs))[:, [inputs.index(name) for name in part.inputs]] for part in parts]


def joint_psd(parts: Sequence[Excitation], f: Array) -> Array:
    """Indexed by frequency, and twice by `inputs_of`."""
    return np.asarray(sum(route @ part.psd(f) @ route.T for part, route in zip(parts, routing(parts), strict=True)))
