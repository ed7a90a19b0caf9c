"""A structure from the live OpenSeesPy model."""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np

from tmdctl.errors import KeyedError, ModelError
from tmdctl.model import validation as v
from tmdctl.model.limits import within
from tmdctl.model.matrices import from_matrices
from tmdctl.model.structure import Structure
from tmdctl.numerics.plant import Array

Tags = Annotated[Mapping[Any, int], v.Checked(v.keyed(v.integer))]


def _opensees() -> Any:
    try:
        from openseespy import opensees
    except (ImportError, RuntimeError) as error:
        raise ModelError(
            f'OpenSeesPy does not import ({error}). Install "tmdctl[opensees]"; on Debian, libblas3 and liblapack3 too.'
        ) from None
    return opensees


@v.validated
def from_opensees(*, points: Tags, dofs: Tags | None = None, damping: Any = None, **options: Any) -> Structure:
    """The live OpenSeesPy model, at its present tangent stiffness. Its analysis objects are wiped; its state stays.

    Parameters
    ----------
    points
        ``{"top": 12}``: each place's node. Places named 1, 2, ... are floors.
    dofs
        ``{"x": 1}``: the degree of freedom, from 1, of each direction. A 3D model has x, y and twist by default.
    damping
        Ratios as for `shear_building`. By default the model's dashpots and Rayleigh damping are taken;
        ``modalDamping`` is not among them.
    options
        ``modes``, ``factors`` for a model that is not in SI, ``heights`` and ``section``, as for `from_matrices`.
    """
    ops = _opensees()
    nodes = ops.getNodeTags()
    if not nodes:
        raise ModelError("The OpenSees model has no nodes. Build it first, in this process.")
    for name, node in points.items():
        if node not in nodes:
            raise KeyedError(f"points.{name} is {node}, but the OpenSees model has no such node.")
    sizes = {node: len(ops.nodeDisp(node)) for node in nodes}
    within(sum(sizes.values()) - 6 * len(ops.getFixedNodes()), "rows of a dense matrix", "Export it for from_matrices.")
    dofs = dofs or ({"x": 1, "y": 2, "t": 6} if max(sizes.values()) == 6 else {"x": 1})
    M, C, K = (_matrix(ops, weights) for weights in np.eye(3).tolist())
    equations = {node: _equations(ops, node, size) for node, size in sizes.items()}
    ops.wipeAnalysis()
    if damping is None and not C.any():
        raise KeyedError("damping is missing, and the OpenSees model has no damping matrix. Give a ratio; for none, 0.")
    rows = {
        name: {way: equations[node][dof] for way, dof in dofs.items() if dof in equations[node]}
        for name, node in points.items()
    }
    for name in (name for name, place in rows.items() if not place):
        raise KeyedError(f"points.{name} is a node that is fixed or follows another. Give a free or a retained node.")
    ground = {way: np.zeros(len(M)) for way in dofs.keys() & {"x", "y"}}
    for way, influence in ground.items():
        influence[[own[dofs[way]] for own in equations.values() if dofs[way] in own]] = 1.0
    damping = C if damping is None else damping
    return from_matrices(mass=M, stiffness=K, damping=damping, points=rows, index_base=0, ground=ground, **options)


def _matrix(ops: Any, weights: list[float]) -> Array:
    ops.wipeAnalysis()
    ops.system("FullGeneral")
    ops.numberer("Plain")
    ops.constraints("Transformation")
    ops.algorithm("Linear")
    ops.integrator("GimmeMCK", *weights)
    ops.analysis("Transient")
    ops.analyze(1, 0.0)
    return np.reshape(ops.printA("-ret"), (ops.systemSize(), -1)).T


def _equations(ops: Any, node: int, size: int) -> dict[int, int]:
    """By degree of freedom. A constrained node lists its own first, and then those of the node that it follows."""
    tied = ops.getConstrainedDOFs(node) if node in ops.getConstrainedNodes() else []
    own = [dof for dof in range(1, size + 1) if dof not in tied]
    return {dof: row for dof, row in zip(own, ops.nodeDOFs(node), strict=False) if row >= 0}
