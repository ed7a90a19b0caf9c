"""The worst of several named loads, and the forms in which any load may be given."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, replace
from typing import Annotated

from tmdctl.errors import KeyedError, inside, suggestion
from tmdctl.loads.cases import Load, LoadCase, Speeds, cases_of
from tmdctl.loads.timeline import History, RecordCase, histories
from tmdctl.model import validation as v
from tmdctl.model.limits import within
from tmdctl.model.wind import by_angle, in_degrees

LoadLike = Load | Sequence[History]


def load_like(value: object) -> Load | tuple[History, ...]:
    """A load as it is, or records as a tuple."""
    if isinstance(value, Load):
        return value
    if not (records := tuple(histories(value))):
        raise KeyedError(" is empty. Give at least one record.")
    return records


AnyLoad = Annotated[LoadLike, v.Checked(load_like)]
SpeedRange = Annotated[Sequence[float], v.Checked(v.interval(v.non_negative))]


def listed_cases(load: LoadLike, speeds: Sequence[float] | None = None) -> tuple[LoadCase, ...]:
    """`cases_of` a load, or of a list of records."""
    whole = load if isinstance(load, Load) else RecordCase(tuple(load))
    return cases_of(whole, None if speeds is None else (speeds[0], speeds[1]))


def _angles(value: object) -> tuple[float, ...] | dict[float, float]:
    return by_angle(v.positive)(value) if isinstance(value, Mapping) else v.each(v.number)(value)


@v.spec
class Envelope(Load):
    """Loads that act one at a time. A metric takes the worst of them, and names it.

    Parameters
    ----------
    cases
        By name: a spectrum, a record, a list of records or another envelope.
    speeds
        By a wind load's name, ``(low, high)`` in m/s: it stands for that range of its reference speed.
    angles
        Each case is taken with its wind turned to each of these, in degrees. A table gives each its own speed.

    Examples
    --------
    >>> frame = tmd.sdof(mass=1e5, frequency=1, damping=0.05)
    >>> soils = {"soft": tmd.KanaiTajimi(frequency=1, damping=0.3, rms=1), "rock": tmd.WhiteNoise(0.05)}
    >>> (tmd.Rms("disp_x_top", tmd.Envelope(soils)) <= 0.1)(frame).where
    'soft'
    """

    cases: Annotated[Mapping[str, LoadLike], v.Checked(v.keyed(load_like))]
    _: KW_ONLY
    speeds: Annotated[Mapping[str, Speeds] | None, v.Checked(v.optional(v.keyed(v.interval(v.non_negative))))] = None
    angles: Annotated[Sequence[float] | Mapping[float, float] | None, v.Checked(v.optional(_angles))] = None

    __eq__, __hash__ = object.__eq__, object.__hash__

    def __post_init__(self) -> None:
        if not self.cases:
            raise KeyedError("cases is empty. Give at least one load, by name.")
        for name in self.speeds or {}:
            if name not in self.cases:
                raise KeyedError(f"speeds names {name}, which is no case. {suggestion(name, self.cases)}")
        within(len(self._cases()), "cases of an envelope", "Keep those that can govern.")

    def _cases(self) -> tuple[LoadCase, ...]:
        if self.angles is None:
            return self._as_given()
        with inside("angles"):
            given = self._as_given()
            if isinstance(self.angles, Mapping) and len({case.wind and case.wind.speed for case in given}) > 1:
                raise KeyedError(" gives speeds, but the cases have speeds that differ. Give each its own envelope.")
            return tuple(self._turned(case, angle, len(given) > 1) for case in given for angle in self.angles)

    def _turned(self, case: LoadCase, angle: float, is_one_of_several: bool) -> LoadCase:
        turned, speeds = case.at_angle(angle), case.speeds
        if isinstance(self.angles, Mapping):
            top = self.angles[angle]
            turned, speeds = turned.at_speed(top), speeds and (min(speeds[0], top), top)
        name = f"{case.name}: {in_degrees(angle)}" if is_one_of_several else in_degrees(angle)
        return replace(turned, name=name, speeds=speeds)

    def _as_given(self) -> tuple[LoadCase, ...]:
        found = []
        for name, load in self.cases.items():
            with inside(f"cases.{name}"):
                inner = listed_cases(load, (self.speeds or {}).get(name))
            found += [replace(case, name=f"{name}: {case.name}" if case.name else name) for case in inner]
        return tuple(found)
