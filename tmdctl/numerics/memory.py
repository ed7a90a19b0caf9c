"""Results that are costly to work out and large to keep."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

T = TypeVar("T")


class Recent:
    """It keeps the ``size`` results that were last asked for."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._known: dict[Hashable, Any] = {}

    def remembered(self, key: Hashable, work: Callable[[], T]) -> T:
        found: T = self._known.pop(key) if key in self._known else work()
        self._known[key] = found
        if len(self._known) > self._size:
            del self._known[next(iter(self._known))]
        return found
