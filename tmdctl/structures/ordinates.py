"""What given mode shapes say about themselves: which ways they move, and whether they can be modes at all.

Ordinates are indexed by point, direction and mode.
"""

import numpy as np

from tmdctl.errors import ModelError
from tmdctl.model.span import BASE
from tmdctl.numerics.plant import Array

_NOISE = 1e-6  # of a mode's largest ordinate; a twist this small moves a corner 100 m away by 0.01 %
_FAINT_MODE = 1e-3  # a mode that hardly shows at the points still carries the noise of those that do
_SAME_SHAPE = 0.99
_MOST_OVERLAP = 0.3  # a uniform cantilever's shapes reach this under a mass that tapers five to one
_MOST_EFFECTIVE = 1.1  # orthogonal modes never hold more than the whole mass, and the excess goes into base shear
_CURE = (
    "Check that the shapes and the masses run the same way, from the bottom up, and that each mode has all its parts "
    "x, y and t. For assumed shapes, keep one mode each way, or let beam find them."
)


def significant(ordinates: Array, *, same_scale: bool = False) -> Array:
    """By direction and mode: whether it moves that way by more than the rounding in an export.

    With ``same_scale`` the modes are mass-normalised, and so can be held against each other.
    """
    reach = np.abs(ordinates).max(axis=0)
    size = reach.max(axis=0)
    if same_scale:
        size = np.maximum(size, _FAINT_MODE * size.max())
    return np.asarray(reach > _NOISE * size)


def mass_products(ordinates: Array, masses: Array) -> Array:
    """The modes' mass matrix, from masses indexed by point and direction."""
    return np.tensordot(ordinates * masses[..., None], ordinates, ((0, 1), (0, 1)))


def _worst_overlap(products: Array, label: str) -> tuple[float, str, str]:
    """Its size, and the names of its two modes. ``label`` names a mode by its number."""
    overlaps = np.triu(np.abs(products), 1)
    first, second = np.unravel_index(overlaps.argmax(), overlaps.shape)
    return float(overlaps.max()), label.format(first + 1), label.format(second + 1)


def check_distinct(products: Array, label: str) -> None:
    """Refuse mass-normalised modes of which two have one shape."""
    overlap, first, second = _worst_overlap(products, label)
    if overlap > _SAME_SHAPE:
        raise ModelError(f"{second} has the shape of {first}, which would count that mode twice. {_CURE}")


def overlap_cautions(products: Array, base: Array, label: str) -> tuple[str, ...]:
    """What to say of mass-normalised modes that count much of one motion twice."""
    overlap, first, second = _worst_overlap(products, label)
    if overlap > _MOST_OVERLAP:
        return (
            f"The shape of {second} is not orthogonal to {first} under the mass: they overlap by {overlap:.0%}, "
            f"so the results count some motion twice. {_CURE}",
        )
    for axis, direction in enumerate("xy"):
        effective = (base[axis, BASE:] ** 2).sum()
        if effective > _MOST_EFFECTIVE * base[axis, axis]:
            return (
                f"The modes are not orthogonal under the mass: along {direction} their effective masses sum to "
                f"{effective / base[axis, axis]:.0%} of the whole, and {second} overlaps {first} most. {_CURE}",
            )
    return ()
