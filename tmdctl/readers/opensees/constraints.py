"""The constraints between the nodes of an OpenSees model, and those that its Transformation handler gets wrong."""

import re
from dataclasses import dataclass
from types import ModuleType

import numpy as np

from tmdctl.errors import ModelError
from tmdctl.numerics.plant import Array
from tmdctl.readers.opensees.kinds import printed

_PRINTED_ACCURACY = 1e-5  # OpenSees prints six digits
_CONSTRAINT = re.compile(
    r"Node Constrained: (-?\d+) node Retained: (-?\d+)\s+constrained dof:([\d\s]*)retained dof:([\d\s]*)"
    r"constraint matrix:([-+.\de\s]*)"
)


@dataclass(frozen=True)
class Tie:
    """A node's ``dofs`` move as ``matrix`` times the same ones of the ``retained`` node."""

    retained: int
    dofs: list[int]
    matrix: Array

    def leaders(self, dof: int) -> list[int]:
        """The retained node's degrees of freedom that move this one."""
        weights = self.matrix[self.dofs.index(dof)]
        return [leader for leader, weight in zip(self.dofs, weights, strict=True) if weight]


def read_ties(ops: ModuleType) -> dict[int, Tie]:
    """Each equalDOF, rigidLink and rigidDiaphragm, by its constrained node."""
    constrained = ops.getConstrainedNodes()
    if not constrained:
        return {}
    ties: dict[int, Tie] = {}
    for found in _CONSTRAINT.finditer(printed(ops)):
        node = int(found[1])
        if node in ties:
            raise ModelError(
                f"OpenSees node {node} is constrained twice, to nodes {ties[node].retained} and {found[2]}, and one "
                "constraint would be lost. Keep one, and replace the other by a stiff element."
            )
        ties[node] = _tie(ops, found)
    for node in constrained:
        if node not in ties:
            raise _unknown(node)
        _check_chain(node, ties)
        _check_fixity(ops, node, ties[node])
    return ties


def _tie(ops: ModuleType, found: re.Match[str]) -> Tie:
    """With its matrix worked out from the coordinates, to more digits than are printed."""
    node, retained = int(found[1]), int(found[2])
    dofs = [int(dof) for dof in found[3].split()]
    entries = np.array(found[5].split(), dtype=float)
    if found[3].split() != found[4].split() or entries.size != len(dofs) ** 2:
        raise _unknown(node)
    for matrix in (np.eye(len(dofs)), _rigid_body(ops, node, retained, dofs)):
        if np.allclose(entries, matrix.ravel(), rtol=_PRINTED_ACCURACY, atol=0):
            return Tie(retained, dofs, matrix)
    raise _unknown(node)


def _rigid_body(ops: ModuleType, node: int, retained: int, dofs: list[int]) -> Array:
    arm = np.subtract(ops.nodeCoord(node), ops.nodeCoord(retained))
    x, y, z = np.pad(arm, (0, 3 - len(arm)))
    motion = np.eye(max(6, *dofs))
    if len(arm) == 3:
        motion[:3, 3:6] = [[0, z, -y], [-z, 0, x], [y, -x, 0]]
    else:
        motion[:2, 2] = [-y, x]
    rows = np.subtract(dofs, 1)
    return motion[np.ix_(rows, rows)]


def _unknown(node: int) -> ModelError:
    return ModelError(
        f"The constraint on OpenSees node {node} is not known to import rightly. "
        "Use equalDOF, rigidLink or rigidDiaphragm, or a stiff element."
    )


def _check_chain(node: int, ties: dict[int, Tie]) -> None:
    middle = ties[node].retained
    if middle in ties:
        first = ties[middle].retained
        raise ModelError(
            f"OpenSees node {node} is constrained to node {middle}, which is constrained to node {first}. Such a chain "
            f"loses mass and stiffness. Constrain both to node {first}, or replace one constraint by a stiff element."
        )


def _check_fixity(ops: ModuleType, node: int, tie: Tie) -> None:
    for dof in set(tie.dofs) & set(ops.getFixedDOFs(node)):
        if not set(tie.leaders(dof)) <= set(ops.getFixedDOFs(tie.retained)):
            raise ModelError(
                f"OpenSees node {node} is both fixed and constrained to node {tie.retained} in degree of freedom "
                f"{dof}. Fix node {tie.retained} instead, or leave that degree of freedom out of the constraint."
            )
