"""The equations of the live OpenSees model, in its own units, and the forces with which it answers a motion."""

from types import ModuleType

import numpy as np

from tmdctl.errors import ModelError, listing
from tmdctl.model.limits import within
from tmdctl.numerics.plant import Array
from tmdctl.readers.opensees.constraints import Tie

Dof = tuple[int, int]  # a node, and its degree of freedom from 1

_TRIAL_SPEED = 1e-6  # too slow to show in the user's recorders, and far above the floor of a Viscous material
_DAMPING_TOLERANCE = 1e-7  # of a row's damping force: above rounding, and below a dashpot beside a stiff member
_ROUNDING = 1e-13  # of the largest force in a sum of many


class LiveModel:
    """Replaces the model's analysis objects, and leaves its state as it was.

    Attributes
    ----------
    rows
        The equation of each degree of freedom that is neither fixed nor constrained.
    """

    def __init__(self, ops: ModuleType, ties: dict[int, Tie]) -> None:
        self._ops = ops
        self._ties = ties
        self._sizes = {node: len(ops.nodeDisp(node)) for node in ops.getNodeTags()}
        self._check_size()
        self._update()
        self.rows = self._number()

    def matrices(self) -> tuple[Array, Array, Array]:
        """Mass, damping and tangent stiffness."""
        return self._matrix(1.0, 0.0, 0.0), self._matrix(0.0, 1.0, 0.0), self._matrix(0.0, 0.0, 1.0)

    def ground_inertia(self, dof: int) -> Array:
        """The forces that give every node, and the supports too, a unit acceleration along a degree of freedom."""
        before = self._unbalance()
        held = {node: self._ops.nodeAccel(node, dof) for node, size in self._sizes.items() if dof <= size}
        try:
            for node, acceleration in held.items():
                self._ops.setNodeAccel(node, dof, acceleration + 1.0)
            return before - self._unbalance()
        finally:
            for node, acceleration in held.items():
                self._ops.setNodeAccel(node, dof, acceleration)

    def check_damping(self, C: Array, dashpots: dict[int, str]) -> None:
        """Refuse a model whose damping forces are not those of its damping matrix, which OpenSees does not promise."""
        # Unequal speeds, so that every dashpot is stretched.
        velocity = _TRIAL_SPEED * np.random.default_rng(0).uniform(-1, 1, len(C))
        self._update()
        before = self._unbalance()
        forces = before - self._unbalance_when_moving(velocity)
        drift = np.abs(self._unbalance() - before)
        size = np.abs(C) @ np.abs(velocity)
        rounding = _ROUNDING * max(size.max(), np.abs(before).max(), self._largest_element_force())
        wrong = np.abs(forces - C @ velocity) > _DAMPING_TOLERANCE * size + rounding + 2 * drift
        if wrong.any():
            raise self._lost_damping({node for (node, _), row in self.rows.items() if wrong[row]}, dashpots)

    def _lost_damping(self, nodes: set[int], dashpots: dict[int, str]) -> ModelError:
        followers = {node for node, tie in self._ties.items() if tie.retained in nodes}
        suspects = [name for tag, name in dashpots.items() if (nodes | followers) & set(self._ops.eleNodes(tag))]
        message = f"OpenSees leaves some of the damping at nodes {listing(sorted(nodes))} out of its damping matrix."
        if suspects:
            message += (
                f" Look at {listing(suspects, 4)}: give each dashpot a zeroLength of its own, without -doRayleigh."
            )
        return ModelError(
            f"{message} In place of modalDampingQ, use modalDamping. "
            "With Corotational members, base Rayleigh damping on the current or the committed stiffness."
        )

    def _check_size(self) -> None:
        held = {(node, dof) for node in self._ops.getFixedNodes() for dof in self._ops.getFixedDOFs(node)}
        held |= {(node, dof) for node, tie in self._ties.items() for dof in tie.dofs}
        free = sum(self._sizes.values()) - len(held)
        if not free:
            raise ModelError("Every degree of freedom of the OpenSees model is fixed. Free those that move.")
        within(free, "rows of a dense matrix", "Export it for from_matrices.")

    def _update(self) -> None:
        """Take a step of no length, which numbers the equations and brings the elements to the state of the nodes."""
        ops = self._ops
        ops.wipeAnalysis()
        ops.system("FullGeneral")
        ops.numberer("Plain")
        ops.constraints("Transformation")
        ops.algorithm("Linear")
        ops.integrator("GimmeMCK", 0.0, 0.0, 1.0)
        ops.analysis("Transient")
        ops.analyze(1, 0.0)

    def _number(self) -> dict[Dof, int]:
        """A constrained node lists its own equations first, and then those of the node that it follows."""
        rows = {}
        for node, size in self._sizes.items():
            tied = self._ties[node].dofs if node in self._ties else []
            own = [dof for dof in range(1, size + 1) if dof not in tied]
            for dof, row in zip(own, self._ops.nodeDOFs(node), strict=False):
                if row >= 0:
                    rows[node, dof] = row
        return rows

    def _matrix(self, mass: float, damping: float, stiffness: float) -> Array:
        self._ops.integrator("GimmeMCK", mass, damping, stiffness)
        return np.reshape(self._ops.printA("-ret"), (self._ops.systemSize(), -1)).T

    def _unbalance(self) -> Array:
        return np.array(self._ops.printB("-ret"), ndmin=1)

    def _unbalance_when_moving(self, velocity: Array) -> Array:
        added = {dof: velocity[row] for dof, row in self.rows.items()}
        for node, tie in self._ties.items():
            followed = tie.matrix @ [added.get((tie.retained, dof), 0.0) for dof in tie.dofs]
            added |= {(node, dof): speed for dof, speed in zip(tie.dofs, followed, strict=True)}
        held = {dof: self._ops.nodeVel(*dof) for dof in added}
        try:
            self._set_velocities({dof: held[dof] + added[dof] for dof in added})
            return self._unbalance()
        finally:
            self._set_velocities(held)

    def _set_velocities(self, velocities: dict[Dof, float]) -> None:
        for (node, dof), speed in velocities.items():
            self._ops.setNodeVel(node, dof, float(speed), "-commit")
        self._update()

    def _largest_element_force(self) -> float:
        return max((float(np.abs(self._ops.eleForce(tag)).max()) for tag in self._ops.getEleTags()), default=0.0)
