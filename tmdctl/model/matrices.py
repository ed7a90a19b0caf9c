"""A structure from its mass, stiffness and damping matrices."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import numpy as np
from scipy import sparse

from tmdctl.errors import KeyedError, ModelError, inside
from tmdctl.model import validation as v
from tmdctl.model.damping import modal, modal_damping
from tmdctl.model.limits import within
from tmdctl.model.reduction import modal_basis
from tmdctl.model.span import BASE, DIRECTIONS, rigid
from tmdctl.model.storeys import floors
from tmdctl.model.structure import Place, Recipe, Structure, upright
from tmdctl.model.wind import AnySection
from tmdctl.numerics.plant import Array

_MOST_CORRECTED = 12


def _matrix(value: Any) -> Any:
    """A square sparse array, from an array, a sparse matrix, or a table of ``size`` and ``entries``."""
    if isinstance(value, Mapping):
        value = _from_entries(**value)
    if sparse.issparse(value):
        within(max(value.shape), "rows of a sparse matrix", "Reduce it in the program that made it.")
        matrix = sparse.csr_array(value, copy=True)
        matrix.data = np.array(v.vector(matrix.data))
    else:
        within(
            len(value) if v.is_list(value) and hasattr(value, "__len__") else 0,
            "rows of a dense matrix",
            "Pass it as sparse.",
        )
        matrix = sparse.csr_array(v.array(value, dimensions=2))
    if matrix.shape[0] != matrix.shape[-1] or not matrix.shape[0]:
        raise KeyedError(f" has shape {matrix.shape}, but it must be square.")
    return matrix


@v.validated
def _from_entries(*, size: v.Count, entries: Annotated[Any, v.Checked(v.array)]) -> Any:
    within(size, "rows of a sparse matrix", "Reduce it in the program that made it.")
    entries = entries.reshape(0, 3) if not entries.size else entries
    if entries.shape[1:] != (3,) or not np.isin(entries[:, :2], np.arange(1, size + 1)).all():
        raise KeyedError(f"entries must each be [row, column, value], counting from 1 to {size}.")
    return sparse.coo_array((entries[:, 2], tuple(entries[:, :2].T.astype(int) - 1)), shape=(size, size))


def _symmetric(value: Any) -> Any:
    matrix = _matrix(value)
    if (matrix.diagonal() < 0).any():
        raise KeyedError(f" is negative on its diagonal, in row {(matrix.diagonal() < 0).argmax() + 1} from 1.")
    skew = sparse.coo_array(matrix - matrix.T)
    size = np.sqrt(matrix.diagonal())
    if (np.abs(skew.data) > 1e-4 * size[skew.row] * size[skew.col] + 1e-12 * size.max() ** 2).any():
        raise KeyedError(" is not symmetric. If only one triangle was exported, add its mirror image.")
    return sparse.csr_array((matrix + matrix.T) / 2)


def _damping(value: Any) -> Any:
    rows = isinstance(value, Sequence | np.ndarray) and v.is_list(value) and len(value) and v.is_list(value[0])
    tabled = isinstance(value, Mapping) and "entries" in value
    return _matrix(value) if sparse.issparse(value) or rows or tabled else modal(value)


Symmetric = Annotated[Any, v.Checked(_symmetric)]


@v.validated
def from_matrices(
    *,
    mass: Symmetric,
    stiffness: Symmetric,
    damping: Annotated[Any, v.Checked(_damping)],
    points: Annotated[Mapping[Any, Mapping[str, int]], v.Checked(v.keyed(v.keyed(v.integer)))],
    index_base: v.Seed,
    ground: Annotated[Mapping[str, Any], v.Checked(v.keyed(v.array))] | None = None,
    modes: v.Count | None = None,
    factors: Annotated[Mapping[str, float], v.Checked(v.keyed(v.positive))] | None = None,
    heights: Annotated[Mapping[Any, float], v.Checked(v.keyed(v.positive))] | None = None,
    section: AnySection | None = None,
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
    modes
        Keep this many, and correct them for the static response to the ground and to forces at the points.
        With more than 12 rows in ``points``, only forces at the top are corrected for.
    factors
        ``{"mass": 1000, "stiffness": 1000, "damping": 1000}``: what brings each matrix to SI.
    heights, section
        Each floor's height in metres, by name. With both, the structure takes wind loads.
    """
    recipe = Recipe("from_matrices", dict(locals()))
    M, K, C = _in_si(factors or {}, mass=mass, stiffness=stiffness, damping=damping)
    rows = _rows(points, index_base, M.shape[0])
    influence = _influence(ground or {}, M.shape[0])

    watched = sorted({row for place in rows.values() for row in place.values()})
    if len(watched) > _MOST_CORRECTED:
        top = rows.get("top", list(rows.values())[-1]).values()
        watched = sorted({*top, *(row for row in watched if M[row, row] == 0)})
    forces = np.zeros((M.shape[0], len(watched)))
    forces[watched, np.arange(len(watched))] = 1.0
    omega, phi, corrections = modal_basis(M, K, modes, np.hstack([forces, M @ influence]))
    phi *= upright(phi)

    base = np.zeros((BASE, BASE + len(omega)))
    base[:2, :2], base[:2, BASE:] = influence.T @ (M @ influence), (M @ influence).T @ phi
    supports = np.diag(base) > 0
    places, span = _places(rows, phi, influence, heights, section)
    damped = _projected(C, M, phi, omega, corrections)
    lacking = {
        f"force_{DIRECTIONS[way]}_{name}" for name in rows for way, row in rows[name].items() if row not in watched
    }
    uncorrected = frozenset(lacking if corrections else ())
    return Structure(omega, damped, base, supports, places, span, recipe, False, corrections, uncorrected)


def _in_si(factors: Mapping[str, float], **matrices: Any) -> list[Any]:
    for name in factors:
        v.named("factors", v.choice(*matrices), name)
    for name, matrix in matrices.items():
        if sparse.issparse(matrix) and matrix.shape != matrices["mass"].shape:
            raise KeyedError(f"{name} has {matrix.shape[0]} rows, but mass has {matrices['mass'].shape[0]}.")
    if not matrices["mass"].diagonal().any():
        raise KeyedError("mass is zero. Give the masses on its diagonal, in kg.")
    return [matrix * factors.get(name, 1.0) if sparse.issparse(matrix) else matrix for name, matrix in matrices.items()]


def _rows(points: Mapping[str, Mapping[str, int]], index_base: int, size: int) -> dict[str, dict[int, int]]:
    if index_base > 1:
        raise KeyedError(f"index_base is {index_base}, but it is 0 (as in Python) or 1 (as in MATLAB).")
    if not points or not all(points.values()):
        raise KeyedError('points must give a row for at least one place, as in {"top": {"x": 9}}.')
    rows: dict[str, dict[int, int]] = {}
    for name, place in points.items():
        rows[name] = {}
        for direction, row in place.items():
            with inside(f"points.{name}"):
                if not (name.isascii() and name.isdigit()):
                    v.identifier(name)
                if not 0 <= row - index_base < size:
                    raise KeyedError(
                        f"{direction} is {row}, but rows run from {index_base} to {size - 1 + index_base}."
                    )
                rows[name][DIRECTIONS.index(v.choice(*DIRECTIONS)(direction))] = row - index_base
    return rows


def _influence(ground: Mapping[str, Array], size: int) -> Array:
    influence = np.zeros((size, 2))
    for direction, values in ground.items():
        if values.size not in (1, size):
            raise KeyedError(f"ground.{direction} has {values.size} values, but the matrices have {size} rows.")
        influence[:, "xy".index(v.named("ground", v.choice("x", "y"), direction))] = values.ravel()
    return influence


def _places(
    rows: Mapping[str, Mapping[int, int]], phi: Array, influence: Array, heights: Any, section: Any
) -> tuple[dict[str, Place], Any]:
    motions = {}
    for name, place in rows.items():
        motion = motions[name] = np.hstack([rigid(np.zeros(1))[0], np.zeros((3, phi.shape[1]))])
        for direction, row in place.items():
            if direction < 2 and influence[:, direction].any() and abs(influence[row, direction] - 1) > 1e-6:
                raise KeyedError(
                    f"points.{name}.{DIRECTIONS[direction]} is a row that does not move with the ground that way. "
                    "Check index_base and ground."
                )
            motion[direction, BASE:] = phi[row]

    numbered = [str(floor) for floor in range(1, 1 + sum(name.isdigit() for name in rows))]
    storeyed = bool(numbered) and all(name in rows for name in numbered)
    if (heights or section) and not (storeyed and set(heights or ()) == set(numbered)):
        raise ModelError("For wind, name the floors 1, 2, ... in points, and give each its height in heights.")
    places: dict[str, Place] = {}
    span = None
    if storeyed:
        z = np.array([heights[name] for name in numbered]) if heights else None
        places, span = floors(np.array([motions[name][:, BASE:] for name in numbered]), z, section)
    for name, motion in motions.items():
        if not (storeyed and name in numbered):
            twin = [p for p in places.values() if p.listed and np.array_equal(p.motion[:, BASE:], motion[:, BASE:])]
            places[name] = twin[0]._replace(listed=False) if twin else Place(motion)
    places.setdefault("top", list(places.values())[-1]._replace(listed=False))
    return places, span


def _projected(C: Any, M: Any, phi: Array, omega: Array, corrections: int) -> Array:
    if not sparse.issparse(C):
        return modal_damping(C, omega)
    forces, true = C @ phi, slice(0, len(omega) - corrections)
    light = M.diagonal() == 0
    if (np.abs(forces[light, true]) > 1e-4 * (abs(C) @ np.abs(phi[:, true]))[light] + 1e-300).any():
        raise KeyedError(
            "damping has a dashpot on a degree of freedom without mass, which cannot be condensed. "
            "Give that one a small mass."
        )
    return np.asarray(phi.T @ forces)
