"""Decks over one span or several, which find their own modes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Annotated, Any

import numpy as np
from scipy.interpolate import CubicHermiteSpline
from scipy.linalg import eigh

from tmdctl.errors import KeyedError, ModelError
from tmdctl.model import validation as v
from tmdctl.model.host import Recipe
from tmdctl.model.profiles import Fitted, Profile, evaluate, fitted_closely, knots, profile
from tmdctl.model.structure import Points, Structure, with_points
from tmdctl.model.wind import AnySection, fitted_section
from tmdctl.numerics.plant import Array
from tmdctl.numerics.quadrature import gauss
from tmdctl.structures.bending import Deflection
from tmdctl.structures.damping import ByMode, modal_damping
from tmdctl.structures.flat import laid_flat
from tmdctl.structures.lines import Lumps, Mode, from_lumps

_MOST_MODES, _MOST_SPANS = 30, 12
_ELEMENTS = 40  # at least, in a span
_PER_MODE = 8  # further elements, which hold a frequency to a hundred-thousandth
_SHORTEST = 0.02  # of an element: a knot that is nearer to a node gets none of its own
_PERCENTS = range(5, 101, 5)

End = Annotated[Any, v.Checked(v.one_or_each(v.choice("pinned", "clamped")), "str | tuple[str, str]")]


@v.validated
def span(
    *,
    lengths: Annotated[float | Sequence[float], v.Checked(v.each(v.positive, single=True))],
    mass: Profile,
    rigidity: Annotated[Any, v.unchecked("Profile | Mapping[str, Profile]")],
    damping: ByMode,
    ends: End = "pinned",
    modes: v.Count = 6,
    points: Points | None = None,
    section: AnySection | None = None,
) -> Structure:
    """A deck that is continuous over its supports, by Euler-Bernoulli theory. z runs along it, and y is vertical.

    It lists 20 places in each span: ``s2p50`` is at 50 % of the second. A damper sits by default where the lowest
    vertical mode moves most.

    Parameters
    ----------
    lengths
        Of each span, in metres.
    mass, rigidity
        Profiles along the whole deck, in kg/m and N m2. ``{"y": EI, "x": EI}`` gives it lateral modes too.
    damping
        One ratio, a list by bending mode, or a `Rayleigh`.
    ends
        ``"pinned"`` or ``"clamped"``, or one for each end. The inner supports are pins.
    modes
        How many to keep each way. They come in clusters of one for each span; keep whole clusters.

    Examples
    --------
    >>> deck = tmd.span(lengths=[50], mass=2500, rigidity=2.05e10, damping=0.005, modes=2)
    >>> deck.frequency.round(2), round(deck.modal_mass())
    (array([1.8, 7.2]), 62500)
    """
    arguments, supports = dict(locals()), np.append(0, np.cumsum(lengths))
    if modes > _MOST_MODES or len(supports) > _MOST_SPANS + 1:
        raise ModelError(f"A span has up to {_MOST_MODES} modes and {_MOST_SPANS} lengths. For more, use from_modes.")
    if not isinstance(ends, str) and len(ends) != 2:
        raise KeyedError('ends must be one word, or one for each end, as in ["pinned", "clamped"].')
    length = float(supports[-1])
    mass, by_way = fitted_closely("mass", mass, length), _rigidities(rigidity, length)
    section = fitted_section(section, length)
    recipe = Recipe("span", arguments | {"mass": mass, "rigidity": by_way, "section": section})

    nodes = _nodes(supports, knots([mass, *by_way.values()], length), modes)
    z, weights = gauss(np.union1d(nodes, knots([mass, *by_way.values()], length)), 4)
    lumps = Lumps(z, weights * evaluate(mass, z, length), np.zeros(len(z)))
    found, cautions, left_out = [], [], {}
    for way, stiffness in by_way.items():
        omega, shapes = _modes(
            nodes, lumps, weights * evaluate(stiffness, z, length), _held(nodes, supports, ends), modes + 1
        )
        left_out[way], omega, shapes = omega[-1] / (2 * np.pi), omega[:-1], shapes[:-1]
        ratios = np.diag(modal_damping(damping, omega)) / (2 * omega)
        found += [
            Mode(frequency=rate / (2 * np.pi), damping=ratio, **{way: shape})
            for rate, ratio, shape in zip(omega, ratios, shapes, strict=True)
        ]
    if modes < len(supports) - 1:
        cautions.append("The deck keeps fewer modes than it has spans, so some of its lowest are missing. Keep more.")
    host = from_lumps(length, lumps, sorted(found, key=lambda mode: mode.frequency), section, recipe, *cautions)
    places = {
        f"s{number}p{percent}": host.place(start + (end - start) * percent / 100)
        for number, (start, end) in enumerate(pairwise(supports), 1)
        for percent in _PERCENTS
    }
    return with_points(laid_flat(replace(host.with_places(places), left_out=left_out), "y"), points)


def _rigidities(rigidity: Any, length: float) -> dict[str, Fitted]:
    is_by_way = isinstance(rigidity, Mapping) and rigidity and set(rigidity) <= {"x", "y"}
    if not is_by_way:
        return {"y": fitted_closely("rigidity", v.named("rigidity", profile, rigidity), length)}
    profiles = v.named("rigidity", v.keyed(profile), rigidity)
    return {way: fitted_closely(f"rigidity.{way}", each, length) for way, each in profiles.items()}


def _nodes(supports: Array, kinks: Array, modes: int) -> Array:
    """Even in each span, and at the profiles' knots, so that a step in the rigidity falls between two elements."""
    counts = _ELEMENTS + np.ceil(_PER_MODE * modes * np.diff(supports) / supports[-1]).astype(int)
    by_span = [np.linspace(*ends, count + 1) for ends, count in zip(pairwise(supports), counts, strict=True)]
    nodes = np.unique(np.concatenate(by_span))
    least = _SHORTEST * np.diff(nodes).max()
    for kink in kinks[: len(nodes)].tolist():
        if np.abs(nodes - kink).min() > least:
            nodes = np.union1d(nodes, [kink])
    return nodes


def _held(nodes: Array, supports: Array, ends: str | Sequence[str]) -> list[int]:
    """Each node has a deflection, and then a slope."""
    slopes = zip((1, 2 * len(nodes) - 1), np.broadcast_to(ends, 2), strict=True)
    return [*(2 * np.searchsorted(nodes, supports)).tolist(), *(row for row, end in slopes if end == "clamped")]


def _modes(nodes: Array, lumps: Lumps, rigidity: Array, held: list[int], count: int) -> tuple[Array, list[Deflection]]:
    """By cubic elements. ``rigidity`` is that of each lump's length."""
    free = np.delete(np.eye(2 * len(nodes)), held, axis=1)
    basis = CubicHermiteSpline(nodes, free[::2], free[1::2])
    deflection, curvature = basis(lumps.z), basis(lumps.z, 2)
    M, K = (deflection.T * lumps.mass) @ deflection, (curvature.T * rigidity) @ curvature
    flexibilities, vectors = eigh(
        M, K, subset_by_index=(len(M) - count, len(M) - 1)
    )  # this way round, the low are exact
    shapes = [Deflection(CubicHermiteSpline(nodes, each[::2], each[1::2])) for each in (free @ vectors).T[::-1]]
    return flexibilities[::-1] ** -0.5, shapes
