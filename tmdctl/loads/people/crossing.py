"""One walker, one jogger or a group in step, who cross a deck."""

from dataclasses import KW_ONLY, dataclass
from typing import Annotated

import numpy as np

from tmdctl.errors import KeyedError
from tmdctl.loads.people.deck import PACES, cautions_about, deck_of, ordinates_at, twists, unseen_twist
from tmdctl.loads.records import Together, together
from tmdctl.loads.samples import Ending, Samples
from tmdctl.loads.swept import AnyBand, SweptCase, SweptLoad, modal_inputs
from tmdctl.loads.timeline import History, RecordCase, Timeline
from tmdctl.model import validation as v
from tmdctl.model.assembly import Assembly, Names
from tmdctl.model.host import Host
from tmdctl.model.limits import within
from tmdctl.model.system import Source
from tmdctl.numerics.plant import Array
from tmdctl.numerics.resolution import Texture

_SPEEDS = (0.3, 8.0)  # m/s, from a stroll to a sprint
_SAMPLES = 24  # in a cycle of the highest frequency
_AFTERWARDS = 3.0  # seconds


@v.spec
class Crossing(SweptLoad):
    """A sine of ``force`` N that crosses a deck at ``speed`` m/s, at the worst of its ``frequencies`` in Hz.

    They enter at whichever end is worse. The deck starts at rest, and is followed until 3 s after they leave it.
    A walker is about 280 N at 1.7 m/s, and a jogger 910 N at 3 m/s. A group of ``n`` that is not in step has up to
    ``sqrt(n)`` times that force. ``offset`` is their distance across the deck from its axis, in metres.

    Examples
    --------
    >>> deck = tmd.span(lengths=[30], mass=1000, rigidity=2.2e9, damping=0.005, modes=2)
    >>> round(tmd.Peak("acc_y_s1p50", tmd.Crossing(force=910, speed=3, frequencies=(1.9, 3.5)))(deck), 1)
    2.2
    """

    _: KW_ONLY
    force: v.Positive
    speed: v.Positive
    frequencies: AnyBand
    direction: Annotated[str, v.Checked(v.choice("x", "y"))] = "y"
    offset: v.Number | None = None

    def __post_init__(self) -> None:
        if not _SPEEDS[0] <= self.speed <= _SPEEDS[1]:
            raise KeyedError("speed must lie from {:g} to {:g} m/s, for people who walk or run.".format(*_SPEEDS))
        if self.frequencies[1] > 4 * PACES[1]:
            raise KeyedError("frequencies are far above any pace. Give steps in a second, and not in a minute.")

    def _cases(self) -> tuple["CrossingCase"]:
        words = "A crossing starts with the deck at rest, at the worst pace and end, and has no static weight."
        return (
            CrossingCase(
                self, self.frequencies, crossing=self, variable="pace", cautions=self._cautions, assumption=words
            ),
        )

    def _cautions(self, assembly: Assembly, outputs: Names) -> list[str]:
        low, high = np.array(PACES) * (1 if deck_of(assembly.host, self.direction).is_vertical else 0.5)
        notes = cautions_about(assembly.host, self.direction, self.frequencies[1])
        if self.offset is None and twists(assembly.host, self.direction):
            notes.append("A crossing keeps to the axis, and so does not twist the deck. Give it an offset, or 0.")
        if self.offset:
            notes += unseen_twist(assembly.host, self.direction, outputs)
        if low <= self.frequencies[0] and self.frequencies[1] <= high:
            return notes
        return [
            *notes,
            f"A crossing's frequencies go outside the {low:g} to {high:g} Hz of a walking or running pace that way. "
            "If they stand for a higher harmonic, give that harmonic's smaller force.",
        ]

    @v.validated
    def at(self, frequency: v.Positive, *, backwards: v.Flag = False) -> History:
        """The history at one frequency, for `simulate`. They enter at z = 0, or ``backwards`` at the far end."""
        return _Walk(self, frequency, 1 / (_SAMPLES * max(frequency, self.frequencies[1])), backwards)


@dataclass(frozen=True)
class CrossingCase(SweptCase):
    _: KW_ONLY
    crossing: Crossing

    family = "crossing"
    roughness = 5e-4

    def records(self, frequencies: Array) -> RecordCase:
        """All forwards, and then all backwards."""
        walks = (self.crossing.at(f, backwards=way) for way in (False, True) for f in frequencies.tolist())
        return RecordCase(tuple(walks))

    def width(self, host: Host) -> float:
        """In Hz, of the finest feature of a response: a crossing is too short to tell nearer paces apart."""
        return self.crossing.speed / deck_of(host, self.crossing.direction).length

    def texture(self, source: Source) -> Texture:
        return Texture(2 * np.pi * (1j * np.array(self.band) - self.width(source.host)))


@dataclass(frozen=True, eq=False)
class _Walk(History):
    crossing: Crossing
    frequency: float
    dt: float
    backwards: bool

    def __post_init__(self) -> None:
        v.settle(self, name=f"a crossing{' backwards' * self.backwards} at {self.frequency:.4g} Hz")

    def _timeline(self) -> Timeline:
        return Timeline(self.name, (self,), self._samples, is_resolved=True)

    def _samples(self, source: Source) -> Samples:
        """Straight lines between the samples of a sine lose a little of it, which is made up for."""
        host, crossing = source.host, self.crossing
        ordinates = ordinates_along(host, crossing, self.dt, self.backwards)
        moving = ordinates.any(axis=0)
        force = crossing.force * np.sin(2 * np.pi * self.frequency * self.dt * np.arange(len(ordinates)))
        values = force[:, None] / np.sinc(self.frequency * self.dt) ** 2 * ordinates[:, moving]
        return Samples(tuple(np.array(modal_inputs(host))[moving].tolist()), self.dt, values, Ending.CUT)

    def __add__(self, other: History) -> Together:
        return together(self, other)


def ordinates_along(host: Host, crossing: Crossing, dt: float, backwards: bool) -> Array:
    """Of each mode under their feet, at each instant."""
    length = deck_of(host, crossing.direction).length
    duration = length / crossing.speed + _AFTERWARDS
    within(duration / dt, "samples", "Check that the deck's length is in metres.")

    def ordinates() -> Array:
        walked = crossing.speed * np.arange(0, duration, dt)
        z = np.clip(length - walked if backwards else walked, 0, length)
        motion = ordinates_at(host, crossing.direction, z, crossing.offset or 0.0)
        return np.asarray(motion * (walked <= length)[:, None])

    return host.remembered(("walk", crossing, dt, backwards), ordinates)
