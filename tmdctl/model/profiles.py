"""Quantities that vary along a structure: mass, width, mode shapes, coefficients and turbulence."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

from tmdctl.errors import KeyedError, ModelError, suggestion
from tmdctl.model import validation as v
from tmdctl.numerics.plant import Array

_MOST_KINKS = 120


class Shape:
    """A profile other than a constant."""

    def at(self, z: Array, height: float) -> Array:
        """The values at ``z`` metres on a structure of that height."""
        raise NotImplementedError


@v.spec
class Table(Shape):
    """Values at rising ``z``, in metres, joined by straight lines or by a not-a-knot cubic spline."""

    z: Annotated[Sequence[float], v.Checked(lambda z: tuple(v.vector(z).tolist()))]
    values: Annotated[Sequence[float], v.Checked(lambda values: tuple(v.vector(values).tolist()))]
    _: KW_ONLY
    interpolation: Annotated[str, v.Checked(v.choice("linear", "cubic"))] = "linear"

    def __post_init__(self) -> None:
        if len(self.z) != len(self.values) or len(self.z) < 2:
            raise ModelError(
                f"A table has {len(self.z)} heights and {len(self.values)} values. Give as many of each, two at least."
            )
        if (back := np.flatnonzero(np.diff(self.z) <= 0)).size:
            raise ModelError(
                f"A table's heights must rise, but {self.z[back[0] + 1]:g} follows {self.z[back[0]]:g}. "
                "List them from the bottom up; for a step, use two heights a millimetre apart."
            )

    @cached_property
    def _points(self) -> Array:
        return np.array([self.z, self.values])

    @cached_property
    def _spline(self) -> Any:
        return CubicSpline(*self._points)

    def at(self, z: Array, height: float = np.inf) -> Array:
        return np.asarray(self._spline(z) if self.interpolation == "cubic" else np.interp(z, *self._points))


@v.spec
class Power(Shape):
    """``tip * (z / height) ** exponent``."""

    exponent: v.NonNegative
    _: KW_ONLY
    tip: v.Number = 1.0

    def at(self, z: Array, height: float) -> Array:
        return np.asarray(self.tip * (z / height) ** self.exponent)


def _order(value: Any) -> int:
    if v.counting(value) > 100:
        raise v.refusal(value, "shapes go up to the 100th.")
    return int(value)


@v.spec
class Cantilever(Shape):
    """Mode ``n`` of a uniform Euler-Bernoulli cantilever, with the value ``tip`` at the top."""

    n: Annotated[int, v.Checked(_order)]
    _: KW_ONLY
    tip: v.Number = 1.0

    @cached_property
    def _root(self) -> float:
        return float(brentq(lambda b: np.cos(b) + 1 / np.cosh(b), (self.n - 1) * np.pi, self.n * np.pi))

    def at(self, z: Array, height: float) -> Array:
        b, x = self._root, self._root * z / height
        # cosh - sigma sinh in exponentials that decay, since the two cancel to rounding in higher modes.
        decay = np.exp(-b)
        rising = (np.sin(b) - np.cos(b) - decay) / (1 - decay**2 + 2 * decay * np.sin(b))
        sigma = 1 - 2 * decay * rising
        shape = rising * np.exp(x - b) + (1 + sigma) / 2 * np.exp(-x) - np.cos(x) + sigma * np.sin(x)
        return np.asarray(self.tip * shape / (2 * (-1) ** (self.n + 1)))


@v.spec
class Sine(Shape):
    """``amplitude * sin(n pi z / height)``: mode ``n`` of a simply supported span."""

    n: Annotated[int, v.Checked(_order)]
    _: KW_ONLY
    amplitude: v.Number = 1.0

    def at(self, z: Array, height: float) -> Array:
        return np.asarray(self.amplitude * np.sin(self.n * np.pi * z / height))


SHAPES: dict[str, type[Power | Cantilever | Sine]] = {"power": Power, "cantilever": Cantilever, "sine": Sine}


def profile(value: Any) -> Any:
    """A number, a `Shape`, or a function that `fitted` will tabulate once the height is known."""
    if isinstance(value, Shape) or callable(value):
        return value
    if isinstance(value, Mapping):
        for key in SHAPES.keys() & value.keys():
            return SHAPES[key](value[key], **{name: entry for name, entry in value.items() if name != key})
        if not {"z", "values"} & value.keys():
            raise v.refusal(value, f"that is no profile. {suggestion(next(iter(value), ''), [*SHAPES, 'z', 'file'])}")
        return Table(**value)
    if not v.is_list(value):
        return v.number(value)
    pairs = v.array(value)
    if pairs.ndim != 2 or pairs.shape[1] != 2:
        raise v.refusal(value, "a list must hold [z, value] pairs, with z in metres.")
    return Table(*pairs.T)


Profile = Annotated[float | Shape | Sequence[Sequence[float]] | Callable[[float], float], v.Checked(profile)]


def tabulated(function: Callable[[float], float], x: Array, interpolation: str = "linear") -> Table:
    """A user's function as a table, which pickles and saves."""
    values = []
    for point in x.tolist():
        try:
            values.append(v.number(function(point)))
        except (ArithmeticError, TypeError, ValueError) as error:
            raise KeyedError(f" must give one finite number for one number, and fails at {point:g}: {error}") from error
    return Table(x.tolist(), values, interpolation=interpolation)


def fitted(value: Any, height: float, *, smooth: bool = False, least: float | None = None, own: bool = True) -> Any:
    """A profile on a structure of known height: tabulated if need be, and checked over that height.

    One that is not the structure's ``own``, but the wind's, may reach far above it.
    """
    if callable(value):
        z = np.linspace(0, height, 401 if smooth else 2001)
        value = tabulated(value, z, "cubic" if smooth else "linear")
    if isinstance(value, Table) and (value.z[0] > 1e-9 * height or value.z[-1] < (1 - 1e-9) * height):
        raise KeyedError(
            f" runs from {value.z[0]:g} to {value.z[-1]:g} m, but it must span the height, 0 to {height:g} m."
        )
    if isinstance(value, Table) and own and value.z[-1] > 3 * height:
        raise KeyedError(f" runs to {value.z[-1]:g} on a structure of {height:g} m. Give its heights in metres.")
    if least is not None:
        z = np.concatenate([np.linspace(0, height, 200)[1:-1], kinks(value, height)])
        if (lowest := evaluate(value, z, height).min()) < least:
            raise KeyedError(f" falls to {lowest:g}, but it must be {'above' if least else 'at least'} zero.")
    return value


def evaluate(value: Any, z: Array, height: float) -> Array:
    """A fitted profile at ``z``. One that was left out is zero."""
    return value.at(z, height) if isinstance(value, Shape) else np.full(np.shape(z), value or 0.0)


def kinks(value: Any, height: float) -> Array:
    """The heights at which a profile's slope jumps enough to spoil a quadrature across them."""
    if not isinstance(value, Table) or value.interpolation == "cubic":
        return np.zeros(0)
    z, values = value._points
    jump = np.abs(np.diff(np.diff(values) / np.diff(z))) * height
    sharpest = np.argsort(-jump)[:_MOST_KINKS]
    found = z[1:-1][sharpest[jump[sharpest] > 0.02 * np.abs(values).max()]]
    return np.asarray(found[(found > 0) & (found < height)])
