"""The one place where numba is called."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])

# Nothing is allocated in compiled code, and counting references to its many arrays would double its time.
_OPTIONS = {"fastmath": {"reassoc", "contract", "nsz"}, "error_model": "numpy", "nogil": True, "_nrt": False}
_INNER = _OPTIONS | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def entry_point(function: F) -> F:
    """Python calls it. It is cached, with all that it calls."""
    try:
        return cast(F, numba.njit(cache=True, no_cfunc_wrapper=True, **_OPTIONS)(function))
    except RuntimeError:  # no folder can be written to, so each process compiles for itself
        return cast(F, numba.njit(no_cfunc_wrapper=True, **_OPTIONS)(function))


def compiled(function: F) -> F:
    """Only compiled code may call it."""
    return cast(F, numba.njit(**_INNER)(function))


def inlined(function: F) -> F:
    """For what every step calls, since passing it its arrays would cost more than its work. It slows compiling."""
    return cast(F, numba.njit(forceinline=True, **_INNER)(function))
