"""A user's function of height as points, close enough that straight lines between them keep its steps and bumps."""

from collections.abc import Callable

import numpy as np

from tmdctl.errors import KeyedError
from tmdctl.model import validation as v
from tmdctl.numerics.plant import Array

Function = Callable[[float], float]

EVEN_CELLS = 2_000  # enough for any smooth taper
_CELLS_BY_NUMBER = 20_000  # the search for bumps, at a few milliseconds either way
_CELLS_BY_ARRAY = 50_000
_STRAIGHT = 1e-4  # the share by which a line may miss the function; a frequency is then off by half of that
_SLIGHT = 1e-3  # values below this share of the mean are held to its accuracy, or a bump's tails would never end
_MOST_HALVINGS = 16  # which places a step to a billionth of the height
_MOST_STEPS = 5_000  # beyond which the function is noise, and halving finds nothing


def one_by_one(function: Function, x: Array) -> Array:
    """The function's values, each checked to be a finite number."""
    values = []
    for point in x.tolist():
        try:
            values.append(v.number(function(point)))
        except (ArithmeticError, TypeError, ValueError) as error:
            raise KeyedError(f" must give one finite number for one number, and fails at {point:g}: {error}") from error
    return np.array(values)


def followed(function: Function, height: float) -> tuple[Array, Array]:
    """Heights and values: evenly spaced, and closer wherever the function leaves the line between two of them."""
    z, values = _scanned(function, height)
    allowed = _STRAIGHT * np.maximum(np.abs(values), _SLIGHT * np.abs(values).mean())
    kept = _corners(z, values, allowed)
    unresolved = kept[:-1][np.diff(kept) == 1]
    more_z, more_values = _halved(function, z[unresolved], z[unresolved + 1], allowed[unresolved])
    heights, first = np.unique(np.concatenate([z[kept], more_z]), return_index=True)
    return heights, np.concatenate([values[kept], more_values])[first]


def _scanned(function: Function, height: float) -> tuple[Array, Array]:
    z = np.linspace(0, height, _CELLS_BY_ARRAY + 1)
    values = _all_at_once(function, z)
    if values is not None:
        return z, values
    z = np.linspace(0, height, _CELLS_BY_NUMBER + 1)
    try:
        return z, v.vector([function(point) for point in z.tolist()])
    except (ArithmeticError, TypeError, ValueError):
        return z, one_by_one(function, z)  # which names the height at fault


def _all_at_once(function: Function, z: Array) -> Array | None:
    """The values from one call with an array, if the function takes one and means the same by it."""
    try:
        with np.errstate(all="ignore"):
            values = v.vector(function(z.copy()))  # type: ignore[arg-type]
    except Exception:  # it was promised single numbers, so it may fail in any way
        return None
    if values.shape != z.shape:
        return None
    probes = np.append(np.linspace(0, len(z) - 1, 20).astype(int), [values.argmin(), values.argmax()])
    agrees = np.allclose(values[probes], one_by_one(function, z[probes]), rtol=1e-9, atol=0)
    return values if agrees else None


def _corners(z: Array, values: Array, allowed: Array) -> Array:
    """The indices of those samples that the others lie on straight lines between."""
    kept = np.arange(0, len(z), (len(z) - 1) // EVEN_CELLS)
    while True:
        missed = np.flatnonzero(np.abs(np.interp(z, z[kept], values[kept]) - values) > allowed)
        ends = np.unique(np.searchsorted(kept, missed))
        more = np.union1d(kept, (kept[ends - 1] + kept[ends]) // 2)
        if len(more) == len(kept):
            return kept
        kept = more


def _halved(function: Function, low: Array, high: Array, allowed: Array) -> tuple[Array, Array]:
    """Further heights and values, which close in on whatever is not straight between each low and high."""
    heights, values = [np.zeros(0)], [np.zeros(0)]
    for _ in range(_MOST_HALVINGS):
        if not 0 < len(low) <= _MOST_STEPS:
            break
        middle = (low + high) / 2
        below, between, above = (one_by_one(function, z) for z in (low, middle, high))
        heights.append(middle)
        values.append(between)
        bent = np.abs(between - (below + above) / 2) > np.maximum(allowed, _STRAIGHT * np.abs(between))
        low, high = np.append(low[bent], middle[bent]), np.append(middle[bent], high[bent])
        allowed = np.tile(allowed[bent], 2)
    return np.concatenate(heights), np.concatenate(values)
