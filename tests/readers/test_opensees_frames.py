"""The constraints, axes and units of an OpenSees model."""

import numpy as np
import pytest
from opensees_models import (
    assert_refused,
    assert_shakes_as_in_opensees,
    column,
    ops,
    oscillator,
    three_columns,
)

import tmdctl as tmd

Z_UP = {"x": 1, "y": 2, "t": 6}
MILLIMETRES = {"length": 0.001, "mass": 1000, "stiffness": 1000}


@pytest.fixture(autouse=True)
def empty_model():
    ops.wipe()


# Constraints


@pytest.mark.parametrize(
    "tie",
    [
        lambda node: ops.equalDOF(11, node, 1),
        lambda node: ops.equalDOF(11, node, 3, 1),
        lambda node: ops.rigidLink("bar", 11, node),
        lambda node: ops.rigidLink("beam", 11, node),
    ],
    ids=["equalDOF", "unsorted", "bar", "beam"],
)
@pytest.mark.parametrize("node", [11, 13])
def test_nodes_that_follow_one_node_shake_as_in_opensees(tie, node):
    three_columns()
    tie(12)
    tie(13)
    assert_shakes_as_in_opensees(node)


def eccentric_floor():
    """On a `column`, whose top follows node 3."""
    column()
    ops.node(3, 1.2345678, -2.3456789, 10.0, "-mass", 4e4, 4e4, 0.0, 0.0, 0.0, 2e5)
    ops.fix(3, 0, 0, 1, 1, 1, 0)
    ops.rigidDiaphragm(3, 3, 2)
    ops.rayleigh(0.2, 0.002, 0.0, 0.0)


def test_a_rigid_diaphragm_shakes_as_in_opensees():
    eccentric_floor()
    ops.fix(2, 0, 0, 1, 0, 0, 0)
    assert_shakes_as_in_opensees(3, dof=2, way="y")


def test_a_point_that_turns_with_a_diaphragm_is_refused():
    eccentric_floor()
    assert_refused("follows the rotation of node 3")


@pytest.mark.parametrize(
    ("ties", "cause"),
    [
        ([(11, 12, 1), (12, 13, 1)], "node 13 is constrained to node 12.*Constrain both to node 11"),
        ([(11, 12, 1), (12, 13, 3)], "chain"),
        ([(11, 13, 1), (12, 13, 2)], "node 13 is constrained twice"),
        ([(11, 13, 1), (11, 13, 2)], "node 13 is constrained twice"),
        ([(11, 1, 1)], "node 1 is both fixed and constrained"),
    ],
)
def test_constraints_that_opensees_resolves_wrongly_are_refused(ties, cause):
    three_columns()
    for tie in ties:
        ops.equalDOF(*tie)
    assert_refused(cause, 11)


def test_a_constraint_between_different_directions_is_refused():
    three_columns()
    ops.equalDOF_Mixed(11, 12, 1, 1, 2)
    assert_refused("constraint on OpenSees node 12", 11)


# Axes and units


@pytest.mark.parametrize("up", [0, 1])
@pytest.mark.parametrize("arm", [False, True])
def test_a_tower_that_does_not_stand_along_z_needs_dofs(up, arm):
    column(up)
    if arm:
        ops.node(3, *ops.nodeCoord(2)[:2], 15.0)
        ops.geomTransf("Linear", 2, 1.0, 0.0, 0.0)
        ops.element("elasticBeamColumn", 2, 2, 3, 1.0, 3e10, 1e10, 0.1, 0.1, 0.1, 2)
    assert_refused("dofs is missing", damping=0.02)


def test_y_of_a_tower_with_y_up_is_horizontal():
    column(up=1)
    ops.rayleigh(0.2, 0.0, 0.0, 0.0)
    assert_shakes_as_in_opensees(2, dof=3, way="y", dofs={"x": 1, "y": 3, "t": 5})


@pytest.mark.parametrize("dofs", [{"x": 1, "y": 3, "t": 5}, {"x": 3, "y": 1, "t": 5}])
def test_twist_turns_x_towards_y_whichever_axes_they_are(dofs):
    column(up=1)
    ops.node(3, *(np.array([0.0, 10.0, 0.0]) + 2 * np.eye(3)[dofs["x"] - 1]), "-mass", *[1e3] * 6)
    ops.rigidLink("beam", 3, 2)
    plant = tmd.System(tmd.from_opensees(points={"top": 3}, dofs=dofs, damping=0.02)).ss("force_y_top", "disp_t_top")
    assert plant.dcgain() == pytest.approx(2 * 10 / 1.2e9)


@pytest.mark.parametrize(
    "dofs", [{"x": 0}, {"x": 7}, {"x": 4}, {"z": 3}, {"x": 1, "y": 1}, {"x": 1, "t": 3}, {"x": 1, "y": 3, "t": 6}]
)
def test_dofs_that_are_not_a_plan_are_refused(dofs):
    column()
    assert_refused("^dofs", dofs=dofs, damping=0.02)


def test_a_model_in_millimetres_is_the_model_in_metres():
    def responses(unit, factors):
        ops.wipe()
        column(unit=unit)
        ops.node(3, 1.0 * unit, 2.0 * unit, 10.0 * unit)
        ops.rigidLink("beam", 3, 2)
        ops.rayleigh(0.2, 0.002, 0.0, 0.0)
        system = tmd.System(tmd.from_opensees(points={"top": 3}, factors=factors))
        return system.ss(["ground_x", "force_x_top", "force_t_top"], ["disp_x_top", "disp_t_top"])(4j)

    np.testing.assert_allclose(responses(1000, MILLIMETRES), responses(1, None), rtol=1e-6)


def test_length_is_needed_for_twist_and_only_for_twist():
    column(unit=1000)
    factors = {"mass": 1000, "stiffness": 1000}
    assert_refused("factors.length is missing", damping=0.02, factors=factors)
    tower = tmd.from_opensees(points={"top": 2}, dofs={"x": 1}, damping=0.02, factors=factors)
    assert tmd.System(tower).ss("force_x_top", "disp_x_top").dcgain() == pytest.approx(1e3 / (3 * 3e10 * 0.05))
    tower = tmd.from_opensees(points={"top": 2}, dofs=Z_UP, damping=0.02, factors=MILLIMETRES)
    assert tmd.System(tower).ss("force_t_top", "disp_t_top").dcgain() == pytest.approx(10 / 1.2e9)


@pytest.mark.parametrize("factors", [{"mass": 1000, "stiffness": 1000}, {"mass": 1, "stiffness": 1e6}])
def test_the_damping_matrix_is_converted_with_the_others(factors):
    oscillator()
    assert tmd.from_opensees(points={"top": 2}, factors=factors).damping == pytest.approx([0.01])


@pytest.mark.parametrize("factors", [{"length": 0.001}, {"mass": 1000}, {"force": 1000}])
def test_factors_that_leave_a_unit_open_are_refused(factors):
    oscillator()
    assert_refused("^factors", factors=factors)
