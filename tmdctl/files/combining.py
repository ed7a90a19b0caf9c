"""A model file's sums and sets. Each may name another twice, so their sizes are checked before they are built."""

from collections.abc import Sequence
from typing import TypeVar

from tmdctl.errors import KeyedError
from tmdctl.loads.cases import Load
from tmdctl.loads.envelope import LoadLike
from tmdctl.loads.machines import Harmonics, Periodic
from tmdctl.loads.records import Together
from tmdctl.loads.stationary import Drawn, Stationary, Sum
from tmdctl.loads.swept import SweptLoad
from tmdctl.loads.timeline import History
from tmdctl.model.limits import within

Single = TypeVar("Single", bound=Stationary | History)

_CURE = "Check for loads that name the same part more than once."


def set_of(parts: Sequence[LoadLike]) -> tuple[History, ...]:
    """Records that are run one by one."""
    members: list[Sequence[History]] = []
    for part in parts:
        if not isinstance(part, History | Sequence):
            raise KeyedError("parts of a set must be records.")
        members.append([part] if isinstance(part, History) else part)
    within(sum(map(len, members)), "records in a set of a model file", _CURE)
    return tuple(record for member in members for record in member)


def sum_of(parts: Sequence[LoadLike]) -> LoadLike:
    """Loads that act together. Sets are added record by record."""
    if all(isinstance(part, Periodic) for part in parts) and parts:
        return Harmonics(parts)
    if any(isinstance(part, SweptLoad) for part in parts):
        raise KeyedError(
            "parts cannot mix these loads: a harmonic adds only to others. Check each, or use an envelope."
        )
    singles = [part for part in parts if isinstance(part, Stationary | History)]
    sets = [part for part in parts if not isinstance(part, Load)]
    if len(singles) + len(sets) < len(parts):
        raise KeyedError("parts cannot hold a load with several cases. Add within each case of an envelope.")
    if not sets:
        return _added(singles)
    if singles or len({len(each) for each in sets}) > 1:
        raise KeyedError("parts that are sets are added record by record, so all must be sets of one length.")
    within(len(sets), "parts of a load that act together", _CURE)
    # A set may hold one record many times over, and each distinct sum is built once.
    built: dict[tuple[int, ...], History] = {}
    sums = []
    for group in zip(*sets, strict=True):
        identity = tuple(map(id, group))
        if identity not in built:
            built[identity] = _added(group)
        sums.append(built[identity])
    return tuple(sums)


def _added(loads: Sequence[Single]) -> Single:
    within(sum(map(_part_count, loads)), "parts of a load that act together", _CURE)
    return sum(loads[1:], loads[0])


def _part_count(load: Stationary | History) -> int:
    if isinstance(load, Sum | Together):
        return sum(map(_part_count, load.parts))
    return _part_count(load.load) if isinstance(load, Drawn) else 1
