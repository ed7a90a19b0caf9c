"""The two errors that users meet, and the wording that they share."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class ModelError(ValueError):
    """Bad input. The message names the file, key or argument, and the cure."""


class UnstableError(RuntimeError):
    """A response was asked of a system that has none, because a mode is unstable or undamped.

    Attributes
    ----------
    frequency, damping
        Of the least damped mode, in Hz and as a ratio of critical.
    """

    def __init__(self, message: str, frequency: float = 0.0, damping: float = 0.0) -> None:
        super().__init__(message, frequency, damping)
        self.frequency = frequency
        self.damping = damping

    def __str__(self) -> str:
        return str(self.args[0])

    def continued(self, after: str = "", *, before: str = "") -> "UnstableError":
        """The same error, with more words around its message."""
        return UnstableError(f"{before}{self}{after}", self.frequency, self.damping)


class KeyedError(ModelError):
    """A `ModelError` whose message starts with a key, so that a longer path can be joined to it."""


def under(key: str, error: Exception) -> KeyedError:
    """The error with ``key`` in front: ``dampers``, ``[1]`` and ``mass is 0`` join as one path."""
    if not isinstance(error, KeyedError):
        return KeyedError(f"{key}: {error}")
    return KeyedError(f"{key}{'' if str(error)[0] in ' [:' else '.'}{error}")


@contextmanager
def inside(key: str) -> Iterator[None]:
    """Put the path of a key in front of any `ModelError`."""
    try:
        yield
    except ModelError as error:
        raise under(key, error) from None


@contextmanager
def concerning(subject: object) -> Iterator[None]:
    """Put the name of a file in front of any `ModelError`."""
    try:
        yield
    except ModelError as error:
        raise ModelError(f"{subject}: {error}") from None


def listing(names: Iterable[object], most: int = 12) -> str:
    """Names for a message, with the middle left out of a long list."""
    words = [str(name) for name in names]
    return ", ".join(words if len(words) <= most else [*words[: most - 2], "...", words[-1]])


def suggestion(word: object, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest valid names, or else all of them."""
    names = list(choices)
    nearest = difflib.get_close_matches(str(word).lower()[:80], names, n=3)
    if nearest:
        return f"Did you mean {' or '.join(nearest)}?"
    return f"Choose from {listing(names, 16)}." if names else "There are none to choose from."
