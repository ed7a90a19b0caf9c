"""One walker on a floor, in resonance.

After Willford and Young, "A Design Guide for Footfall Induced Vibration of Structures" (CCIP-016), and Smith, Hicks and
Devine, "Design of Floors for Vibration: A New Approach" (SCI P354), both from secondary sources.
"""

from dataclasses import KW_ONLY
from typing import Annotated

import numpy as np

from tmdctl.errors import KeyedError
from tmdctl.loads.people.deck import require_a_pace
from tmdctl.loads.swept import AnyBand, Drive, PeriodicCase, SweptLoad
from tmdctl.model import validation as v
from tmdctl.model.assembly import Assembly, Names
from tmdctl.model.signals import direction_of
from tmdctl.numerics.plant import Array

_HARMONICS = (1.0, 2.0, 3.0, 4.0)
_WALKING = (1.0, 2.8)  # Hz
_STIFF = 10.0  # Hz, above which a floor comes to rest between two steps
_SHARES = {  # of the weight, by harmonic: a constant, and a slope with that harmonic's own frequency
    "ccip": np.array([[-0.41 * 0.95, 0.069, 0.033, 0.013], [0.41, 0.0056, 0.0064, 0.0065]]),
    "p354": np.array([[-0.436 * 0.95, 0.006 * 12.3, 0.007 * 5.2, 0.007 * 2], [0.436, 0.006, 0.007, 0.007]]),
}
_MOST_SHARE = {"ccip": 0.56, "p354": np.inf}


def wg(f: Array) -> Array:
    return np.asarray(np.minimum(np.sqrt(f) / 2, 8 / f).clip(max=1))


def wb(f: Array) -> Array:
    return np.asarray(np.minimum(np.maximum(f / 5, 0.4), 16 / f).clip(max=1))


@v.spec
class Footfall(SweptLoad):
    """Four harmonics of a walker of ``weight`` N who marks time at ``input``, at the worst ``pace`` in Hz.

    Their phases are not known, so a peak is the sum of the amplitudes. See `ResponseFactor`.

    Parameters
    ----------
    method, weighting
        ``"ccip"`` goes with the curve ``"wg"``, and ``"p354"`` with ``"wb"``.
    steps
        On a bare floor, the cycles that a resonance has to build up in. With dampers the build-up is always full.

    Examples
    --------
    >>> floor = tmd.from_modes(frequency=[6], damping=0.03, modal_mass=1e4, y=[1], names=["mid"], vertical="y")
    >>> round(tmd.ResponseFactor("acc_y_mid", tmd.Footfall(input="force_y_mid"))(floor))
    13
    """

    _: KW_ONLY
    input: v.Text
    pace: AnyBand = (1.5, 2.5)
    weight: v.Positive = 746.0
    method: Annotated[str, v.Checked(v.choice(*_SHARES))] = "ccip"
    weighting: Annotated[str, v.Checked(v.choice("wg", "wb"))] | None = None
    steps: v.Positive | None = None

    def __post_init__(self) -> None:
        require_a_pace("pace", self.pace, _WALKING)
        if not self.input.startswith(("force_x_", "force_y_")) or "*" in self.input:
            raise KeyedError('input must be the force at one place, such as "force_y_mid".')

    def _cases(self) -> tuple[PeriodicCase]:
        is_wg = (self.weighting or {"ccip": "wg", "p354": "wb"}[self.method]) == "wg"
        case = PeriodicCase(
            self,
            self.pace,
            variable="pace",
            harmonics=_HARMONICS,
            drive=self._drive,
            has_phases=False,
            weighting=wg if is_wg else wb,
            cautions=self._cautions,
            assumption="A footfall is resonant, at one place and the worst pace. A peak is the sum of amplitudes.",
        )
        return (case,)

    def _drive(self, assembly: Assembly) -> Drive:
        host, (constant, slope) = assembly.host, _SHARES[self.method]
        if host.vertical not in (None, direction_of(self.input)):
            raise KeyedError(f"input is {self.input}, but a footfall is vertical, which is along {host.vertical}.")
        size = self.weight
        if self.steps and not (assembly.links.counted.size or assembly.controller):
            reached = host.frequency <= max(1.5 * _HARMONICS[-1] * self.pace[1], host.frequency.min())
            size *= 1 - np.exp(-2 * np.pi * host.damping_ratios[reached].max() * self.steps)

        def amplitudes(f: Array) -> Array:
            shares = np.minimum(constant + slope * np.outer(f, _HARMONICS), _MOST_SHARE[self.method])
            return np.asarray(size * shares[:, None, :, None])

        return Drive((self.input,), amplitudes)

    def _cautions(self, assembly: Assembly, outputs: Names) -> list[str]:
        host, notes = assembly.host, []
        if host.vertical is None:
            notes.append(
                'A footfall is vertical, and this structure stands upright. For a floor, give it vertical = "y".'
            )
        if self._is_stiff(assembly):
            notes.append(
                f"Where it is walked on, the floor's main mode is above {_STIFF:g} Hz. Single footfalls then govern, "
                "and this resonant response is too low."
            )
        if self.steps and assembly.dampers:
            notes.append("steps is left out, since a resonance with dampers builds up at once.")
        return notes

    def _is_stiff(self, assembly: Assembly) -> bool:
        """Whether the mode that gives way most under the foot is too high for a resonance."""
        host, row = assembly.host, assembly.input_table[self.input].row
        assert row is not None
        return bool(host.frequency[np.abs(row[-host.count :] / host.omega).argmax()] > _STIFF)
