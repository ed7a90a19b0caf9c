"""The factors that bring finite-element matrices to SI, and what to say where one is missing."""

from collections.abc import Mapping

import numpy as np
from scipy import sparse

from tmdctl.model import validation as v
from tmdctl.structures.eigenmodes import Basis, Undamped
from tmdctl.structures.rows import Rows

Factors = Mapping[str, float]

_NO_UNIT = 2.0  # a factor within this of 1 allows for cracking or live load, and changes no unit
_LEAST_RATIO = 0.002  # the damping of a bare welded stack, below which a matrix is not taken to be in SI
_MOST_RATIO = 0.3  # that of a frame with dashpots in every storey

# In N/m: lbf and kip by inch and by foot, and N, kgf, kN and tonf by centimetre.
_NOT_BY_METRE = np.array([175.127, 175_127, 14.5939, 14_593.9, 100, 980.665, 1e5, 980_665])
_SAME_FACTOR = 0.005  # three digits
# A floor's mass over its squared radius of gyration is 1,000 kg/m2 or more, and a lattice's some tens.
# Millimetres read as metres divide that by a million.
_LIGHTEST = 3.0
_WIDEST = 300.0  # m: the radius of gyration of a floor a kilometre long
_LONGEST_ARM = 150.0  # m: the root of sway over twist flexibility, which for a tube is half its height
_TOKEN_INERTIA = 1e-3  # a radius of gyration below this share of that arm only keeps a solver going


def check_keys(factors: Factors) -> None:
    """Refuse a factor for anything else."""
    for name in factors:
        v.named("factors", v.choice("mass", "stiffness", "damping", "length"), name)


def damping_factor(C: sparse.csr_array, factors: Factors, modes: Basis) -> tuple[float, tuple[str, ...]]:
    """With a warning if it is in doubt, as a missing one is unless no other unit than SI makes sense."""
    converted = [name for name in ("stiffness", "mass") if _changes_unit(factors, name)]
    if "damping" in factors or not converted or not C.count_nonzero():
        return factors.get("damping", 1.0), ()
    factor = factors[converted[0]]
    first = modes.phi[:, 0]
    ratio = first @ (C @ first) / (2 * modes.omega[0])
    if ratio >= _LEAST_RATIO and not _LEAST_RATIO <= ratio * factor < 1:
        return 1.0, ()
    taken = factor if ratio < _LEAST_RATIO and ratio * factor <= _MOST_RATIO else 1.0
    return taken, (
        f"factors.damping is missing, though {converted[0]} is converted. Give {factor:g} if the damping matrix is in "
        f"the same units, which damps the first mode by {100 * ratio * factor:.3g} %, or 1 if it is in N s/m, "
        f"which gives {100 * ratio:.3g} %. These results take it as {taken:g}.",
    )


def length_cautions(model: Undamped, rows: Rows, factors: Factors) -> tuple[str, ...]:
    """The other factors convert translations, so the unit of length matters only where a point names a twist."""
    converted = _changes_unit(factors, "mass") or _changes_unit(factors, "stiffness")
    if "length" in factors or not converted or not rows.along("t"):
        return ()
    other_unit = np.isclose(factors.get("stiffness", 1.0), _NOT_BY_METRE, rtol=_SAME_FACTOR).any()
    if not other_unit and _looks_like_metres(model, rows):
        return ()
    return (
        "factors.length is missing. A point names a t row, whose twist depends on the model's unit of length, "
        "and that may not be the metre. Give it in metres: 0.001 for mm, 0.0254 for inches, or 1. "
        "These results take it as 1.",
    )


def _changes_unit(factors: Factors, name: str) -> bool:
    return not 1 / _NO_UNIT <= factors.get(name, 1.0) <= _NO_UNIT


def _looks_like_metres(model: Undamped, rows: Rows) -> bool:
    """From the two lengths that a twist and a sway at one place imply."""
    any_sways = rows.along("x") + rows.along("y")
    if not any_sways:
        return False
    place = [place for place in rows.by_place.values() if "t" in place][-1]
    twist = place["t"]
    sway = place.get("x", place.get("y", any_sways[-1]))
    arm = np.sqrt(model.flexibility(sway) / model.flexibility(twist))
    mass, inertia = model.M.diagonal()[[sway, twist]]
    radius = np.sqrt(inertia / mass) if mass else 0.0
    if radius < _TOKEN_INERTIA * arm:
        return bool(arm <= _LONGEST_ARM)
    return bool(radius <= _WIDEST and mass / radius**2 >= _LIGHTEST)
