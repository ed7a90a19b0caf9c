"""A stream of walkers.

The spectrum follows Brownjohn, Pavic and Omenzetter, "A spectral density approach for modelling continuous vertical
forces on pedestrian structures due to walking". The guide is Heinemeyer et al., "Design of Lightweight Footbridges for
Human Induced Vibrations" (HiVoSS), from secondary sources.
"""

from dataclasses import KW_ONLY
from functools import partial
from typing import Annotated, Any, NamedTuple

import numpy as np

from tmdctl.display.parts import Part
from tmdctl.display.sheets import Sheet
from tmdctl.errors import KeyedError
from tmdctl.loads.excitation import Excitation, Forcing, SpectralCase
from tmdctl.loads.people.deck import PERSON, cautions_about, deck_of, driven_modes, require_a_pace, unseen_twist
from tmdctl.loads.stationary import Stationary
from tmdctl.loads.swept import AnyBand, Drive, PeriodicCase, StreamCase, SweptCase, SweptLoad, Walkers, modal_inputs
from tmdctl.model import validation as v
from tmdctl.model.assembly import Assembly, Names
from tmdctl.model.host import Host
from tmdctl.model.structure import AnyStructure, host_of
from tmdctl.model.system import Source
from tmdctl.numerics.plant import Array
from tmdctl.numerics.resolution import Texture
from tmdctl.numerics.spectral import Density

_DENSE, _JAMMED = 1.0, 2.0  # people per m2, from which they share one pace, and from which they cannot walk
_SINGLE_SPAN, _ELSEWHERE = 4.0, 4.7  # peak factors, for the 95 % point of the largest value in two crossing times
_WHY_THEY_DIFFER = (
    "The guide loads one bare mode at resonance with the walkers that fall within its bandwidth. A damper widens that "
    "band, so the guide's load is unsafe with one, and the checks use the crowd's spectrum. Bare, the two differ since "
    "the guide fades its load by its factor psi, and counts one mode at a time."
)


class Gait(NamedTuple):
    """One way of a walker's force."""

    forces: tuple[tuple[float, float], ...]  # each multiple of the pace, with its amplitude in N
    paces: tuple[float, float]  # the range of the mean, in Hz
    psi: tuple[tuple[float, ...], tuple[float, ...]]  # the guide's factor, against frequency


_VERTICAL = Gait(
    ((1.0, 280.0), (2.0, 70.0)), (1.7, 2.1), ((1.25, 1.7, 2.1, 2.3, 2.5, 3.4, 4.2, 4.6), (0, 1, 1, 0, 0, 0.25, 0.25, 0))
)
_LATERAL = Gait(((0.5, 35.0),), (1.4, 2.1), ((0.5, 0.7, 1.0, 1.2), (0, 1, 1, 0)))


@v.spec
class Crowd(SweptLoad):
    """Walkers all over a deck, by their spectrum at the worst mean pace. A peak is ``peak_factor`` times the rms.

    From one person per m2 it is no less than the guide's load for one common pace, at the worst frequency.

    Parameters
    ----------
    density, width
        People per m2, and the walkway's width in metres. It lies evenly about the axis, and loads the modes of twist.
    direction
        ``"y"`` is vertical, and ``"x"`` lateral.
    person_mass
        In kg. The worse of the empty and the loaded deck counts, unless it is 0. The damping ratios stay.
    peak_factor
        By default 4 on a `span` of one length, and 4.7 elsewhere.
    pace, spread
        The range of the mean pace, by default 1.7 to 2.1 Hz and laterally from 1.4, and its standard deviation.

    Examples
    --------
    >>> deck = tmd.span(lengths=[50], mass=2500, rigidity=2.05e10, damping=0.004)
    >>> round(tmd.Peak("acc_y_*", tmd.Crowd(density=0.5, width=3))(deck), 1)
    2.2
    """

    _: KW_ONLY
    density: v.Positive
    width: v.Positive
    direction: Annotated[str, v.Checked(v.choice("x", "y"))] = "y"
    person_mass: v.NonNegative = PERSON
    peak_factor: v.Positive | None = None
    pace: AnyBand | None = None
    spread: v.Positive = 0.175

    def __post_init__(self) -> None:
        if self.density > _JAMMED:
            raise KeyedError(f"density is {self.density:g}, but people cannot walk at over {_JAMMED:g} per m2.")
        if not 0.01 <= self.spread <= 0.3:
            raise KeyedError("spread must lie from 0.01 to 0.3 Hz.")
        require_a_pace("pace", self.pace or self._gait.paces)

    @property
    def _gait(self) -> Gait:
        return _VERTICAL if self.direction == "y" else _LATERAL

    def _count(self, host: Host) -> float:
        deck = deck_of(host, self.direction)
        if host.vertical != "y":
            raise KeyedError('direction "y" is a crowd\'s vertical. Give the structure its vertical modes along y.')
        return self.density * self.width * deck.length

    def _carried(self, host: Host) -> Array:
        overlaps = sum(deck_of(host, way, self.width).overlaps for way in "xy" if way in host.directions)
        return np.asarray(self._count(host) * self.person_mass * overlaps)

    def _shapes(self, host: Host) -> Array:
        overlaps = self._count(host) * deck_of(host, self.direction, self.width).overlaps
        squares, vectors = np.linalg.eigh(overlaps)
        vectors[np.diag(overlaps) == 0] = 0.0  # so that rounding opens no path to another direction
        kept = squares > 1e-12 * squares.max()
        return np.asarray(vectors[:, kept] * np.sqrt(squares[kept]))

    def _peak_factor(self, host: Host) -> float:
        is_single = len(host.recipe.arguments.get("lengths", ())) == 1
        return self.peak_factor or (_SINGLE_SPAN if is_single else _ELSEWHERE)

    def _cases(self) -> tuple[SweptCase, ...]:
        gait, cases = self._gait, list[SweptCase]()
        for state in ("empty deck", "loaded deck") if self.person_mass else ("",):
            shared: dict[str, Any] = {
                "carried": self._carried if state == "loaded deck" else None,
                "direction": self.direction,
                "cautions": self._cautions,
                "reviewed": self._review,
                "assumption": "A crowd walks at the worst mean pace, and adds no damping.",
                "walkers": self._walkers if self.direction == "x" else None,
            }
            stream: dict[str, Any] = {"forces": gait.forces, "shapes": self._shapes, "peak_factor": self._peak_factor}
            paces = self.pace or gait.paces
            cases.append(
                StreamCase(
                    (self, state), paces, name=state, variable="mean pace", spread=self.spread, **stream, **shared
                )
            )
            if self.density >= _DENSE:
                name, ends = ", ".join(filter(None, [state, "in step"])), (gait.psi[0][0], gait.psi[0][-1])
                cases.append(
                    PeriodicCase((self, state), ends, name=name, harmonics=(1.0,), drive=self._in_step, **shared)
                )
        return tuple(cases)

    def _cautions(self, assembly: Assembly, outputs: Names) -> list[str]:
        highest = (self.pace or self._gait.paces)[1] + self.spread
        notes = cautions_about(assembly.host, self.direction, self._gait.forces[-1][0] * highest)
        return notes + unseen_twist(assembly.host, self.direction, outputs)

    def _walkers(self, host: Host) -> Walkers:
        return Walkers(self._count(host), self.direction)

    def _guides_forces(self, host: Host, damping: Array | float) -> Array:
        """By pattern and mode, where psi is 1. Each pattern follows the sign of one bare mode."""
        deck, count = deck_of(host, self.direction, self.width), self._count(host)
        in_step = 1.85 * np.sqrt(count) if self.density >= _DENSE else 10.8 * np.sqrt(damping * count)
        patterns = (np.sign(deck.ordinates).T * deck.shares) @ deck.ordinates
        return np.asarray(self._gait.forces[0][1] * np.reshape(in_step, (-1, 1)) * patterns)

    def _in_step(self, assembly: Assembly) -> Drive:
        host, psi = assembly.host, self._gait.psi
        along = np.array(driven_modes(host, self.direction))
        near = along[host.frequency[along] <= max(2 * psi[0][-1], host.frequency[along].min())]
        forces = self._guides_forces(host, 0.0)[near]
        return Drive(modal_inputs(host), lambda f: np.interp(f, *psi)[:, None, None, None] * forces[:, None])

    @v.validated
    def guide(self, structure: AnyStructure, *, loaded: v.Flag = False) -> dict[int, float]:
        """By mode, the guide's largest acceleration of the bare deck, in m/s2. It is unsafe with dampers."""
        return {mode: peak for mode, _, _, peak in self._by_the_guide(host_of(structure), loaded=loaded)}

    def _by_the_guide(self, host: Host, *, loaded: bool) -> list[tuple[int, float, float, float]]:
        """Each mode with its frequency, its psi and its peak."""
        forces = np.diag(self._guides_forces(host, host.damping_ratios))
        mass = 1 + loaded * np.diag(self._carried(host))
        f, reach = host.frequency / np.sqrt(mass), np.abs(deck_of(host, self.direction).ordinates).max(axis=0)
        psi = np.interp(f, *self._gait.psi)
        peaks = psi * forces * reach / (2 * np.maximum(host.damping_ratios, 1e-300) * mass)
        return [(i + 1, float(f[i]), float(psi[i]), float(peaks[i])) for i in host.modes_along(self.direction)]

    def _review(self, host: Host) -> Part:
        rows = [
            (state, *row)
            for state in ("empty", "loaded")[: 1 + bool(self.person_mass)]
            for index, row in enumerate(self._by_the_guide(host, loaded=state == "loaded"))
            if row[2] or not index
        ]
        keys, columns = (
            ("deck", "mode", "frequency", "psi", "peak"),
            ["deck", "mode", "frequency (Hz)", "psi", "peak (m/s2)"],
        )
        sheet = Sheet("The bare deck by the HiVoSS guide", columns, rows)
        factor = f"A peak of the spectrum is {self._peak_factor(host):g} times its rms."
        factor += f" There are {self._count(host):.0f} people on {deck_of(host, self.direction).length:.4g} m of deck."
        return Part(
            "", {"guide": [dict(zip(keys, row, strict=True)) for row in rows]}, [_WHY_THEY_DIFFER, factor], [sheet]
        )

    @v.validated
    def at(self, pace: v.Positive) -> Stationary:
        """Its spectrum at one mean pace on the empty deck, for `Stationary.sample` and for synthesis."""
        require_a_pace("pace", (pace, pace))
        case = self._cases()[0].at(pace)
        assert isinstance(case, StreamCase)
        return _Stream(case)


@v.spec
class _Stream(Stationary):
    case: Annotated[Any, v.unchecked()]

    def _forcing(self) -> Forcing:
        return Forcing(
            self,
            partial(_excitation, self.case),
            texture=Texture(width=0.05),
            brings=frozenset({"a crowd"}),
            cautions=self._cautions,
        )

    def _cautions(self, source: Source, outputs: Names, case: SpectralCase) -> list[str]:
        notes: list[str] = self.case.cautions(source, outputs) if isinstance(source, Assembly) else []
        if self.case.walkers:
            notes.append(
                "A lateral crowd's spectrum has no lock-in, and is far too low above the critical number. "
                "Check CriticalCrowd, or the Crowd itself."
            )
        return notes


def _excitation(case: StreamCase, source: Source) -> Excitation:
    shapes, (pace, _) = case.shapes(source.host), case.band
    edges = np.linspace(
        case.multiples.min() * max(pace - 6 * case.spread, 0.01), case.multiples.max() * (pace + 6 * case.spread), 25
    )
    density = Density(lambda f: case.spectrum(np.array([pace]), f)[0, :, None, None] * (shapes @ shapes.T), edges)
    return Excitation(modal_inputs(source.host), density)
