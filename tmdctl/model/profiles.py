"""Quantities that vary along a structure: mass, width, mode shapes, coefficients and turbulence."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

from tmdctl.errors import KeyedError, ModelError, inside, suggestion
from tmdctl.model import validation as v
from tmdctl.model.sampling import EVEN_CELLS, Function, followed, one_by_one
from tmdctl.numerics.plant import Array

_MOST_KINKS = 120  # the wind's coherence costs the square of the number of strips
_SHARP = 0.02  # a jump in slope, times the height, as a share of the largest value
_SPLINE_CELLS = 400  # for a mode shape: a dozen to each half wave of the 30th


class Shape:
    """A profile other than a constant."""

    def at(self, z: Array, height: float) -> Array:
        """The values at ``z`` metres on a structure of that height."""
        raise NotImplementedError

    def knots(self) -> Array:
        """The heights between which it is smooth."""
        return np.zeros(0)


Fitted = float | Shape  # a profile once `fitted` has tabulated any function


def _column(values: object) -> tuple[float, ...]:
    return tuple(v.vector(values).tolist())


_Column = Annotated[Sequence[float] | Array, v.Checked(_column, "Sequence[float]")]


@v.spec
class Table(Shape):
    """Values at rising ``z``, in metres, joined by straight lines or by a not-a-knot cubic spline.

    Wherever a ``Profile`` is asked for, a number, a list of ``[z, value]``, a function of ``z``, a `Power`, a
    `Cantilever` or a `Sine` serves as well.

    Examples
    --------
    >>> tmd.Table([0, 40], [3.0, 2.0]).at(np.array([10, 20]))
    array([2.75, 2.5 ])
    """

    z: _Column
    values: _Column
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
    def _spline(self) -> CubicSpline:
        return CubicSpline(*self._points)

    def at(self, z: Array, height: float = np.inf) -> Array:
        return np.asarray(self._spline(z) if self.interpolation == "cubic" else np.interp(z, *self._points))

    def knots(self) -> Array:
        return np.asarray(self._points[0])


@v.spec
class Power(Shape):
    """``tip * (z / height) ** exponent``.

    Examples
    --------
    >>> tmd.Power(2).at(np.array([20, 40]), height=40)
    array([0.25, 1.  ])
    """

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
    """Mode ``n`` of a uniform Euler-Bernoulli cantilever, with the value ``tip`` at the top.

    Examples
    --------
    >>> tmd.Cantilever(1).at(np.array([20, 40]), height=40).round(4)
    array([0.3395, 1.    ])
    """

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
    """``amplitude * sin(n pi z / height)``: mode ``n`` of a simply supported span.

    Examples
    --------
    >>> tmd.Sine(2).at(np.array([10, 30]), height=40).round(3)
    array([ 1., -1.])
    """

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


Profile = Annotated[float | Shape | Sequence[Sequence[float]] | Callable[[float], float], v.Checked(profile, "Profile")]


def tabulated(function: Function, x: Array, interpolation: str = "linear") -> Table:
    """A user's function as a table, which pickles and saves."""
    return Table(x.tolist(), one_by_one(function, x).tolist(), interpolation=interpolation)


def fitted(value: Any, height: float, *, smooth: bool = False, least: float | None = None, own: bool = True) -> Any:
    """A profile on a structure of known height: tabulated if need be, and checked over that height.

    One that is not the structure's ``own``, but the wind's, may reach far above it.
    """
    if callable(value) and smooth:
        value = tabulated(value, np.linspace(0, height, _SPLINE_CELLS + 1), "cubic")
    elif callable(value):
        value = tabulated(value, np.linspace(0, height, EVEN_CELLS + 1))
    if isinstance(value, Table):
        _check_extent(value, height, own)
    if least is not None:
        _check_sign(value, height, least)
    return value


def fitted_closely(key: str, value: Any, height: float, *, least: float = 1e-12) -> Fitted:
    """As `fitted`, for a mass or a stiffness, where a short piece can outweigh all the rest."""
    with inside(key):
        if callable(value):
            z, values = followed(value, height)
            value = Table(z.tolist(), values.tolist())
        checked: Fitted = fitted(value, height, least=least)
    return checked


def _check_extent(table: Table, height: float, own: bool) -> None:
    bottom, top = table.z[0], table.z[-1]
    if bottom > 1e-9 * height or top < (1 - 1e-9) * height:
        raise KeyedError(f" runs from {bottom:g} to {top:g} m, but it must span the height, 0 to {height:g} m.")
    if own and top > 3 * height:
        raise KeyedError(f" runs to {top:g} on a structure of {height:g} m. Give its heights in metres.")


def _check_sign(value: Fitted, height: float, least: float) -> None:
    """The ends are left out, and knots need only keep the sign, since a wedge may run to nothing at its tip."""
    lowest = evaluate(value, np.linspace(0, height, 200)[1:-1], height).min()
    lowest_knot = evaluate(value, knots([value], height), height).min(initial=np.inf)
    if lowest < least or lowest_knot < 0 or (least > 0 and lowest_knot == 0):
        bound = "above" if least else "at least"
        raise KeyedError(f" falls to {min(lowest, lowest_knot):g}, but it must be {bound} zero.")


def evaluate(value: Any, z: Array, height: float) -> Array:
    """A fitted profile at ``z``. One that was left out is zero."""
    return value.at(z, height) if isinstance(value, Shape) else np.full(np.shape(z), value or 0.0)


def knots(profiles: Iterable[Fitted | None], height: float) -> Array:
    """All the heights within the structure at which any of the profiles is not smooth."""
    found = [each.knots() for each in profiles if isinstance(each, Shape)]
    z = np.unique(np.concatenate([np.zeros(0), *found]))
    return z[(z > 0) & (z < height)]


def kinks(value: Any, height: float) -> Array:
    """The sharpest of a profile's knots, for a quadrature that cannot afford them all."""
    if not isinstance(value, Table) or value.interpolation == "cubic":
        return np.zeros(0)
    z, values = np.array([value.z, value.values])
    jump = np.abs(np.diff(np.diff(values) / np.diff(z))) * height
    sharpest = np.argsort(-jump)[:_MOST_KINKS]
    sharp = sharpest[jump[sharpest] > _SHARP * np.abs(values).max()]
    found = z[1:-1][sharp]
    return np.asarray(found[(found > 0) & (found < height)])
