"""A structure from the live OpenSeesPy model."""

from collections.abc import Mapping
from types import ModuleType
from typing import Annotated, Any, cast

import numpy as np
from scipy import linalg

from tmdctl.errors import KeyedError, ModelError
from tmdctl.model import validation as v
from tmdctl.model.structure import Structure
from tmdctl.numerics.plant import Array
from tmdctl.readers.opensees.axes import dimensions, directions, twist_sign, units
from tmdctl.readers.opensees.constraints import Tie, read_ties
from tmdctl.readers.opensees.kinds import check_kinds
from tmdctl.readers.opensees.live import Dof, LiveModel
from tmdctl.structures.damping import ByMode
from tmdctl.structures.matrices import from_matrices

Tags = Annotated[Mapping[Any, int], v.Checked(v.keyed(v.integer))]
Factors = Annotated[Mapping[str, float], v.Checked(v.keyed(v.positive))]

_NEGLIGIBLE = 1e-9  # of the ground's largest force on a row: less than this is rounding
_MASSLESS = 1e-10  # as in finding the modes: a combination of rows with less relative mass has none
_RIGID = 1e12  # a support this much stiffer than what it carries gives too little to earn a static correction
_SKEW = 1e-4  # as in from_matrices: the most that a stiffness may differ from its mirror image


@v.validated
def from_opensees(
    *,
    points: Tags,
    dofs: Tags | None = None,
    damping: ByMode | None = None,
    factors: Factors | None = None,
    **options: Any,
) -> Structure:
    """The live OpenSeesPy model, at its present tangent stiffness. Its analysis objects are wiped; its state stays.

    An element, material or constraint that is not known to import rightly is refused by name.

    Parameters
    ----------
    points
        ``{"top": 12}``: each place's node. Places named 1, 2, ... are floors.
    dofs
        ``{"x": 1}``: the degree of freedom, from 1, of each direction. A space frame that stands along Z has x, y and
        twist by default. With Y up, give ``{"x": 1, "y": 3, "t": 5}``.
    damping
        Ratios as for `shear_building`, which replace all of the model's damping, dashpots too. By default its
        dashpots, Rayleigh damping and ``modalDamping`` are taken.
    factors
        ``{"length": 0.001, "mass": 1000, "stiffness": 1000}`` for N, t and mm: what brings a length, a mass and a
        force per length to SI. The factor for ``"damping"`` follows from them. ``"length"`` is needed for twist.
    options
        ``modes``, ``heights`` in metres and ``section``, as for `from_matrices`.

    Examples
    --------
    >>> import openseespy.opensees as ops
    >>> ops.wipe()
    >>> ops.model("basic", "-ndm", 1, "-ndf", 1)
    >>> ops.node(1, 0.0)
    >>> ops.node(2, 0.0, "-mass", 1e5)
    >>> ops.fix(1, 1)
    >>> ops.uniaxialMaterial("Elastic", 1, 1e5 * (2 * np.pi) ** 2)
    >>> ops.element("zeroLength", 1, 1, 2, "-mat", 1, "-dir", 1)
    >>> tmd.from_opensees(points={"top": 2}, damping=0.02).frequency.round(3)
    array([1.])
    """
    ops = _opensees()
    _check_nodes(ops, points)
    dashpots = check_kinds(ops)
    ties = read_ties(ops)
    try:
        live = LiveModel(ops, ties)
        M, C, K = live.matrices()
        _check_symmetry(K, live.rows)
        if damping is None:
            live.check_damping(C, dashpots)
        dofs = directions(ops, dofs, massive={dof for (_, dof), row in live.rows.items() if M[row, row]})
        inertia = {way: live.ground_inertia(dof) for way, dof in dofs.items() if way != "t"}
    finally:
        ops.wipeAnalysis()
    if damping is None and not C.any():
        raise KeyedError("damping is missing, and the OpenSees model has no damping matrix. Give a ratio; for none, 0.")

    places = {name: _place(name, node, dofs, live.rows, ties) for name, node in points.items()}
    has_twist = any("t" in place for place in places.values())
    unit = units(factors or {}, has_twist=has_twist, has_damping_matrix=damping is None)

    dof_of_row = np.array([dof for _, dof in sorted(live.rows, key=live.rows.__getitem__)])
    ground = {way: (dof_of_row == dofs[way]).astype(float) for way in inertia}
    # Against a translation's, the row and the column of a rotation each hold one more length.
    lever = np.where(dof_of_row > dimensions(ops), unit.length, 1.0)
    lever[dof_of_row == dofs.get("t")] *= twist_sign(dofs)
    levers = np.outer(lever, lever)
    M, C, K = unit.mass * levers * M, unit.damping * levers * C, unit.stiffness * levers * K
    inertia = {way: unit.mass * lever * forces for way, forces in inertia.items()}

    M, C, K, ground = _with_supports(M, C, K, ground, inertia)
    stated = C if damping is None else damping
    return from_matrices(mass=M, stiffness=K, damping=stated, points=places, index_base=0, ground=ground, **options)


def _opensees() -> ModuleType:
    try:
        from openseespy import opensees
    except (ImportError, RuntimeError) as error:
        raise ModelError(
            f'OpenSeesPy does not import ({error}). Install "tmdctl[opensees]"; on Debian, libblas3 and liblapack3 too.'
        ) from None
    return cast(ModuleType, opensees)


def _check_nodes(ops: ModuleType, points: Mapping[str, int]) -> None:
    nodes = ops.getNodeTags()
    if not nodes:
        raise ModelError("The OpenSees model has no nodes. Build it first, in this process.")
    for name, node in points.items():
        if node not in nodes:
            raise KeyedError(f"points.{name} is {node}, but the OpenSees model has no such node.")


def _check_symmetry(K: Array, rows: Mapping[Dof, int]) -> None:
    size = np.sqrt(np.abs(np.diag(K)))
    skew = np.abs(K - K.T) > _SKEW * np.outer(size, size) + _NEGLIGIBLE * np.abs(K).max()
    for (node, _), row in rows.items():
        if skew[row].any():
            raise ModelError(
                f"The OpenSees stiffness is not symmetric at node {node}, as that of a Corotational member under "
                "moments may be. Use the PDelta transformation, or import the model before it is loaded."
            )


def _place(
    name: str, node: int, dofs: Mapping[str, int], rows: Mapping[Dof, int], ties: dict[int, Tie]
) -> dict[str, int]:
    """The row of each direction in which a node moves."""
    place = {}
    tie = ties.get(node)
    for way, dof in dofs.items():
        leader = node
        if tie and dof in tie.dofs:
            leader = tie.retained
            if any((leader, other) in rows for other in tie.leaders(dof) if other != dof):
                raise KeyedError(
                    f"points.{name} is node {node}, which follows the rotation of node {leader}. Give that node."
                )
        if (leader, dof) in rows:
            place[way] = rows[leader, dof]
    if not place:
        raise KeyedError(f"points.{name} is node {node}, which is fixed in every direction of dofs. Give a free node.")
    return place


def _with_supports(
    M: Array, C: Array, K: Array, ground: dict[str, Array], inertia: dict[str, Array]
) -> tuple[Array, Array, Array, dict[str, Array]]:
    """Add a rigidly held row for the supports, in each direction in which consistent mass joins them to free rows.

    The ground then loads the free rows with ``inertia``, and not with ``M r`` alone. A new row has only the mass that
    its coupling implies, so it adds no mode.
    """
    coupling = {way: inertia[way] - M @ ground[way] for way in ground}
    coupled = [way for way in ground if np.abs(coupling[way]).max() > _NEGLIGIBLE * np.abs(inertia[way]).max()]
    if not coupled:
        return M, C, K, ground
    shapes = _accelerations(M, np.column_stack([coupling[way] for way in coupled]))
    forces = M @ shapes
    mass = np.block([[M, forces], [forces.T, shapes.T @ forces]])
    stiffness = linalg.block_diag(K, *_RIGID * np.abs(np.diag(shapes.T @ K @ shapes)))
    influence = {way: np.append(ground[way], [way == support for support in coupled]) for way in ground}
    return mass, np.pad(C, (0, len(coupled))), stiffness, influence


def _accelerations(M: Array, forces: Array) -> Array:
    """A solution of ``M a = forces``, though ``M`` be singular."""
    heavy = np.diag(M) > 0
    size = np.sqrt(np.diag(M)[heavy])[:, None]
    scaled = M[np.ix_(heavy, heavy)] / (size * size.T)
    accelerations = np.zeros_like(forces)
    accelerations[heavy] = linalg.lstsq(scaled, forces[heavy] / size, _MASSLESS, lapack_driver="gelsy")[0] / size
    return accelerations
