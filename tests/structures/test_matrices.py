import re

import numpy as np
import pytest

import tmdctl as tmd

from support import chain

TONNES = {"mass": 1000, "stiffness": 1000}
FLOOR = {"x": 0, "y": 1, "t": 2}
STOREY = np.array([[2e8, 0, -4e8], [0, 2.4e8, 4.8e8], [-4e8, 4.8e8, 4.2e10]])


def oscillator(dashpot, factors):
    """Of 100 t and 1e4 kN/m, which 100 kN s/m damps by 5 %."""
    matrices = {"mass": [[100]], "stiffness": [[1e4]], "damping": [[dashpot]]}
    return tmd.from_matrices(**matrices, factors=factors, points={"top": {"x": 1}}, index_base=1)


def eccentric(factor, length, inertia, more=()):
    """One storey, in units whose stiffness is ``factor`` N/m and whose length is ``length`` m."""
    arm = np.outer([1, 1, 1 / length], [1, 1, 1 / length])
    return tmd.from_matrices(
        mass=np.diag([5e5, 5e5, inertia]) * arm / factor,
        stiffness=STOREY * arm / factor,
        damping=0.02,
        factors={"mass": factor, "stiffness": factor} | dict(more),
        points={"top": FLOOR},
        index_base=0,
    )


def flexibility(structure):
    return (
        tmd.System(structure).ss([f"force_{way}_top" for way in "xyt"], [f"disp_{way}_top" for way in "xyt"]).dcgain()
    )


def two_storeys(points, ground):
    matrices = {"mass": np.diag([5e5, 5e5, 7.5e7] * 2), "stiffness": np.kron(chain([1, 1]), STOREY)}
    return tmd.from_matrices(**matrices, damping=0.03, points=points, index_base=0, ground=ground)


def test_a_damping_matrix_without_its_factor_is_converted_with_the_others_and_warns():
    doubtful = tmd.modes(oscillator(100, TONNES))
    assert doubtful.damping == pytest.approx(0.05)
    assert re.match("factors.damping is missing.* 5 %.* 0.005 %", doubtful.warnings[0])
    assert oscillator(100, TONNES | {"damping": 1000}).damping == pytest.approx(0.05)
    assert oscillator(100, TONNES | {"damping": 1}).damping == pytest.approx(5e-5)


def test_a_damping_matrix_that_can_only_be_in_si_needs_no_factor():
    assert oscillator(1e5, TONNES).damping == pytest.approx(0.05)
    assert oscillator(100, {"stiffness": 0.64}).damping == pytest.approx(0.0625)


@pytest.mark.parametrize("inertia", [7.5e7, 0])
@pytest.mark.parametrize(("factor", "length"), [(1e3, 1e-3), (1e6, 1e-3), (175126.8, 0.0254), (14593.9, 0.3048)])
def test_twist_is_in_radians_whatever_the_unit_of_length(factor, length, inertia):
    assert "factors.length is missing" in tmd.modes(eccentric(factor, length, inertia)).warnings[0]
    given = eccentric(factor, length, inertia, {"length": length})
    assert flexibility(given) == pytest.approx(np.linalg.inv(STOREY), rel=1e-6, abs=0)


@pytest.mark.parametrize("inertia", [7.5e7, 1e-3, 0])
@pytest.mark.parametrize("factor", [1e3, 1e6, 9806.65])
def test_a_model_in_metres_needs_no_unit_of_length(factor, inertia):
    assert flexibility(eccentric(factor, 1, inertia)) == pytest.approx(np.linalg.inv(STOREY), rel=1e-4, abs=0)


def test_the_ground_drives_only_its_own_direction_where_every_row_is_named():
    points = {floor + 1: {way: 3 * floor + row for way, row in FLOOR.items()} for floor in range(2)}
    frame = two_storeys(points, {"x": 1, "y": 1})
    assert frame.mass == pytest.approx(1e6)
    assert tmd.System(frame).ss("ground_y", ["base_shear_x", "base_shear_y"]).dcgain().ravel() == pytest.approx(
        [0, -1e6], abs=1
    )


@pytest.mark.parametrize("ground", [1, np.ones(6), [1, 0, 1, 1, 0, 1]])
def test_a_ground_that_drives_another_direction_is_refused(ground):
    with pytest.raises(tmd.ModelError, match=r"ground.x moves the row of points.top.[yt]"):
        two_storeys({"top": {"x": 3, "y": 4, "t": 5}}, {"x": ground})


def test_rounding_in_the_ground_is_no_support():
    frame = two_storeys({"top": {"x": 3, "y": 4}}, {"x": [1, 1e-12, 0] * 2, "y": [1e-13] * 6})
    assert "ground_y" not in tmd.System(frame).inputs


@pytest.mark.parametrize("noise", [1e-14, -1e-14])
def test_rounding_in_the_mass_is_no_mass(noise):
    matrices = {"mass": np.diag([noise, 2.0]), "stiffness": chain([3.0, 6.0])}
    frame = tmd.from_matrices(**matrices, damping=0.02, points={"top": {"x": 1}}, index_base=0)
    assert frame.frequency == pytest.approx([1 / (2 * np.pi)])


@pytest.mark.parametrize(("floors", "modes"), [(3, None), (3, 1), (200, 1)])
@pytest.mark.parametrize("noise", [1e-12, -1e-12])
def test_rounding_does_not_turn_the_modes_of_a_square_building(floors, modes, noise):
    frame = tmd.from_matrices(
        mass=np.eye(2 * floors),
        stiffness=np.kron(chain([1e3] * floors), [[1, noise], [noise, 1]]),
        damping=0.02,
        points={"top": {"x": 2 * floors - 2, "y": 2 * floors - 1}},
        index_base=0,
        modes=modes,
    )
    shape = np.sin(np.pi * np.arange(1, floors + 1) / (2 * floors + 1))
    assert frame.modal_mass(1, direction="x") == pytest.approx((shape**2).sum() / shape[-1] ** 2)


def test_a_model_that_only_twists_opens_without_a_unit_of_length():
    shaft = {"mass": [[1e3]], "stiffness": [[4e3]], "damping": 0.02, "points": {"top": {"t": 0}}, "index_base": 0}
    result = tmd.modes(tmd.from_matrices(**shaft, factors=TONNES))
    assert result.frequency == pytest.approx(1 / np.pi)
    assert "factors.length is missing" in result.warnings[0]
