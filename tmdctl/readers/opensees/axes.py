"""Which degrees of freedom of an OpenSees model are x, y and twist, and what brings them to SI."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import sqrt
from types import ModuleType

import numpy as np

from tmdctl.errors import KeyedError
from tmdctl.model import validation as v
from tmdctl.model.span import DIRECTIONS

_Z_UP = {"x": 1, "y": 2, "t": 6}
_LEVEL = 1e-6  # of the model's size: a smaller difference between coordinates is rounding


def directions(ops: ModuleType, dofs: Mapping[str, int] | None, massive: set[int]) -> dict[str, int]:
    """The degree of freedom of each direction. ``massive`` holds the degrees of freedom that carry mass."""
    size = max(len(ops.nodeDisp(node)) for node in ops.getNodeTags())
    if dofs:
        named = {v.named("dofs", v.choice(*DIRECTIONS), way): dof for way, dof in dofs.items()}
        _check_dofs(named, dimensions(ops), size)
        return named
    if size != 6:
        return {"x": 1}
    if not _stands_along_z(ops, massive):
        raise KeyedError(
            "dofs is missing, and the OpenSees model does not plainly stand along Z. "
            'If Z is up, give dofs={"x": 1, "y": 2, "t": 6}; if Y is up, dofs={"x": 1, "y": 3, "t": 5}.'
        )
    return dict(_Z_UP)


def dimensions(ops: ModuleType) -> int:
    """How many of a node's degrees of freedom are translations. The rest are rotations."""
    return max(len(ops.nodeCoord(node)) for node in ops.getNodeTags())


def twist_sign(dofs: Mapping[str, int]) -> int:
    """Twist turns x towards y. This is -1 where the model's rotation turns y towards x."""
    if len(dofs) < 3:
        return 1
    return 1 if dofs["y"] == dofs["x"] % 3 + 1 else -1


def _check_dofs(dofs: Mapping[str, int], translations: int, size: int) -> None:
    for way, dof in dofs.items():
        if not 1 <= dof <= size:
            raise KeyedError(f"dofs.{way} is {dof}, but the nodes have degrees of freedom 1 to {size}.")
        if way != "t" and dof > translations:
            raise KeyedError(f"dofs.{way} is {dof}, which is a rotation. Give a translation, 1 to {translations}.")
        if way == "t" and dof <= translations:
            raise KeyedError(f"dofs.t is {dof}, which is a translation. Give the rotation about the vertical.")
    if len(set(dofs.values())) < len(dofs):
        raise KeyedError(f"dofs gives {dofs['x']} for both x and y. Give each its own degree of freedom.")
    if translations == 3 and "t" in dofs and dofs["t"] - 3 in dofs.values():
        raise KeyedError(f"dofs.t is {dofs['t']}, which turns about x or y. Give the rotation about the vertical.")


def _stands_along_z(ops: ModuleType, massive: set[int]) -> bool:
    """Whether members leave the supports along Z, and reach farther beyond them that way than any other."""
    where = {node: np.array(ops.nodeCoord(node)) for node in ops.getNodeTags()}
    supports = np.array([where[node] for node in ops.getFixedNodes() if {1, 2, 3} <= set(ops.getFixedDOFs(node))])
    members = [np.array([where[node] for node in ops.eleNodes(tag)]) for tag in ops.getEleTags()]
    if not len(supports) or not members:
        return False
    corners = np.vstack(members)
    level = _LEVEL * np.ptp(corners, axis=0).max()
    long_members = [member for member in members if np.ptp(member, axis=0).max() > level]
    if not long_members:
        return 3 not in massive  # springs alone have no shape, but a model of a plan has no mass along Z

    leaves = np.zeros(3, dtype=bool)
    for member in long_members:
        if (np.abs(member[:, None] - supports).max(axis=2) <= level).any():
            leaves |= np.ptp(member, axis=0) > level
    above = corners.max(axis=0) - supports.max(axis=0)
    below = supports.min(axis=0) - corners.min(axis=0)
    reach = np.where(leaves, np.maximum(above, below), 0.0)
    return bool(leaves[2] and above[2] > max(reach[0], reach[1], level))


@dataclass(frozen=True)
class Units:
    """What brings a length, and a translation's mass, damping and stiffness, to SI."""

    length: float
    mass: float
    damping: float
    stiffness: float


def units(factors: Mapping[str, float], *, has_twist: bool, has_damping_matrix: bool) -> Units:
    """The factors that were given, and those that follow from them. One that matters is never assumed."""
    names = v.choice("length", "mass", "stiffness", "damping")
    given = {v.named("factors", names, name): factor for name, factor in factors.items()}
    has_both = "mass" in given and "stiffness" in given
    length, mass, stiffness = given.get("length", 1.0), given.get("mass", 1.0), given.get("stiffness", 1.0)
    if length != 1 and not has_both:
        raise KeyedError(
            "factors has a length, but lacks mass or stiffness. "
            'For N, t and mm, give {"length": 0.001, "mass": 1000, "stiffness": 1000}.'
        )
    if has_twist and "length" not in given and (mass, stiffness) != (1, 1):
        raise KeyedError(
            "factors.length is missing, and twist depends on it. Give the model's unit of length in metres: "
            "1 for m, 0.001 for mm."
        )
    if has_damping_matrix and "damping" not in given and mass != stiffness and not has_both:
        raise KeyedError("factors.damping is missing, and does not follow from one factor. Give mass and stiffness.")
    # The geometric mean keeps the ratios of critical damping that the model has in OpenSees.
    return Units(length, mass, given.get("damping", sqrt(mass * stiffness)), stiffness)
