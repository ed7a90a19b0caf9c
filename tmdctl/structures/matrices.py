"""A structure from its mass, stiffness and damping matrices."""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from scipy import sparse

from tmdctl.errors import KeyedError, ModelError
from tmdctl.model import validation as v
from tmdctl.model.host import Host, Place, Recipe, upright
from tmdctl.model.span import BASE, DIRECTIONS, Span, rigid
from tmdctl.model.structure import Structure
from tmdctl.model.wind import AnySection, Section
from tmdctl.numerics.plant import Array
from tmdctl.structures.damping import modal_damping
from tmdctl.structures.eigenmodes import Basis, Undamped, natural_modes, undamped
from tmdctl.structures.factors import check_keys, damping_factor, length_cautions
from tmdctl.structures.flat import Vertical, laid_flat
from tmdctl.structures.reduction import corrected, locally_flexible
from tmdctl.structures.rows import Rows, ground_influence, named_rows
from tmdctl.structures.square import MatrixOrRatios, Symmetric, without_token_masses
from tmdctl.structures.storeys import floors

_MOST_CORRECTED = 12  # named rows, each of which costs a mode in every later analysis
_SAME_MOTION = 1e-9  # of the largest ordinate that way


@v.validated
def from_matrices(
    *,
    mass: Symmetric,
    stiffness: Symmetric,
    damping: MatrixOrRatios,
    points: Annotated[Mapping[Any, Mapping[str, int]], v.Checked(v.keyed(v.keyed(v.integer)))],
    index_base: v.Seed,
    ground: Annotated[Mapping[str, Any], v.Checked(v.keyed(v.array))] | None = None,
    modes: v.Count | None = None,
    factors: Annotated[Mapping[str, float], v.Checked(v.keyed(v.positive))] | None = None,
    heights: Annotated[Mapping[Any, float], v.Checked(v.keyed(v.positive))] | None = None,
    section: AnySection | None = None,
    vertical: Vertical = None,
) -> Structure:
    """A structure from finite-element matrices, dense or sparse, with its supports removed.

    Parameters
    ----------
    mass, stiffness
        Symmetric. Degrees of freedom without mass are condensed.
    damping
        A matrix, classical or not, or ratios as for `shear_building`.
    points
        ``{"top": {"x": 9}}``: each place's row for each direction. Points named 1, 2, ... are floors, and
        have drifts. Without a ``"top"``, the last point is also that.
    index_base
        0 or 1: the number of the first row.
    ground
        ``{"x": r}``: how far each row moves with the ground, or 1 if all do. Needed for ground motion.
        Rows that ``points`` names as other directions never do.
    modes
        Keep this many, and correct them for the static response to the ground, to forces at the points
        and to dashpots. With more than 12 rows in ``points``, only the top and locally flexible ones are corrected for.
        Where dashpots leave the result more than 2 % off the whole model, it is refused.
    factors
        ``{"mass": 1000, "stiffness": 1000, "damping": 1000}``: what brings each matrix's translations to SI.
        Where points name ``t`` rows, ``"length"`` is the model's unit of length in metres, such as 0.001.
    heights, section
        Each floor's height in metres, by name. With both, the structure takes wind loads.
    vertical
        The direction of gravity, for a floor or a deck.

    Examples
    --------
    >>> M = np.diag([1e5, 1e5])
    >>> K = 1e5 * (2 * np.pi) ** 2 * np.array([[2, -1], [-1, 1]])
    >>> frame = tmd.from_matrices(mass=M, stiffness=K, damping=0.02, points={"top": {"x": 1}}, index_base=0)
    >>> frame.frequency.round(3)
    array([0.618, 1.618])
    """
    recipe = Recipe("from_matrices", dict(locals()))
    factors = factors or {}
    check_keys(factors)
    _check_sizes(mass, stiffness=stiffness, damping=damping)
    rows = named_rows(points, index_base, mass.shape[0])
    influence = ground_influence(ground or {}, rows, mass.shape[0])

    K = stiffness * factors.get("stiffness", 1.0)
    M = without_token_masses(mass * factors.get("mass", 1.0), K)
    model = undamped(M, K, modes)
    kept = natural_modes(model, modes, rows.along("x"), rows.along("y"))
    cautions = length_cautions(model, rows, factors)
    C = None
    if sparse.issparse(damping):
        factor, doubts = damping_factor(damping, factors, kept)
        C, cautions = damping * factor, cautions + doubts

    reduced = modes is not None and modes < (M.diagonal() > 0).sum()
    loaded = _corrected_rows(model, kept, rows, reduced)
    ground_loads = M @ influence
    loads = np.hstack([model.unit_forces(loaded), ground_loads])
    omega, phi = corrected(model, C, kept, loads, rows.along(*DIRECTIONS))
    phi = phi * upright(phi)

    base = np.zeros((BASE, BASE + len(omega)))
    base[:2, :2] = influence.T @ ground_loads
    base[:2, BASE:] = ground_loads.T @ phi
    places, span = _places(rows, _motions(rows, phi, factors.get("length", 1.0)), heights, section)
    host = Host(
        omega=omega,
        damping=modal_damping(damping, omega) if C is None else phi.T @ (C @ phi),
        base_mass=base,
        supports=np.diag(base) > 0,
        places=places,
        span=span,
        recipe=recipe,
        corrections=len(omega) - len(kept.omega),
        uncorrected=_forces_off(rows, loaded) if reduced else frozenset(),
        cautions=cautions,
    )
    return Structure(laid_flat(host, vertical, keeps_its_top="top" in points))


def _check_sizes(mass: sparse.csr_array, **others: object) -> None:
    for name, matrix in others.items():
        if isinstance(matrix, sparse.csr_array) and matrix.shape != mass.shape:
            raise KeyedError(f"{name} has {matrix.shape[0]} rows, but mass has {mass.shape[0]}.")
    if not mass.diagonal().any():
        raise KeyedError("mass is zero. Give the masses on its diagonal, in kg.")


def _corrected_rows(model: Undamped, kept: Basis, rows: Rows, reduced: bool) -> list[int]:
    """The rows at which a force, or a damper, gets a static correction."""
    named = rows.along(*DIRECTIONS)
    if len(named) <= _MOST_CORRECTED:
        return named
    masses = model.M.diagonal()
    chosen = set(rows.by_place[rows.top()].values())
    chosen.update(row for row in named if masses[row] == 0)
    if reduced:
        for direction in DIRECTIONS:
            chosen.update(locally_flexible(model, kept, rows.along(direction)))
    return sorted(chosen)


def _forces_off(rows: Rows, loaded: list[int]) -> frozenset[str]:
    """The names of the forces at all other rows."""
    return frozenset(
        f"force_{direction}_{name}"
        for name, place in rows.by_place.items()
        for direction, row in place.items()
        if row not in loaded
    )


def _motions(rows: Rows, phi: Array, length: float) -> dict[str, Array]:
    """Each place's ordinates by direction and mode.

    One factor on a whole matrix scales every row as a translation, so a twist comes out times the unit of length.
    """
    motions = {}
    for name, place in rows.by_place.items():
        motions[name] = np.zeros((len(DIRECTIONS), phi.shape[1]))
        for direction, row in place.items():
            motions[name][DIRECTIONS.index(direction)] = phi[row] / length if direction == "t" else phi[row]
    return motions


def _places(
    rows: Rows, motions: Mapping[str, Array], heights: Mapping[str, float] | None, section: Section | None
) -> tuple[dict[str, Place], Span | None]:
    numbered = rows.floors()
    if (heights or section) and not (numbered and set(heights or ()) == set(numbered)):
        raise ModelError("For wind, name the floors 1, 2, ... in points, and give each its height in heights.")
    places: dict[str, Place] = {}
    span = None
    if numbered:
        z = np.array([heights[name] for name in numbered]) if heights else None
        places, span = floors(np.array([motions[name] for name in numbered]), z, section)
    with_the_base = rigid(np.zeros(1))[0]
    for name, motion in motions.items():
        if name not in numbered:
            twin = _twin(motion, places)
            places[name] = twin._replace(listed=False) if twin else Place(np.hstack([with_the_base, motion]))
    places.setdefault("top", places[rows.top()]._replace(listed=False))
    return places, span


def _twin(motion: Array, places: Mapping[str, Place]) -> Place | None:
    """The listed place that moves just so, of which this is then a second name."""
    allowed = _SAME_MOTION * np.abs(motion).max(axis=1, keepdims=True)
    for place in places.values():
        if place.listed and (np.abs(place.motion[:, BASE:] - motion) <= allowed).all():
            return place
    return None
