import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tmdctl as tmd
from tmdctl.structures import reduction

from support import GROUND, chain


def braced(floors=20, braces=10, node=500.0, brace=3e8, dashpot=6e7):
    """Storeys, the lowest of which each have a brace up to a node, and a dashpot from there to the floor above."""
    rows = np.eye(floors + braces + 1)[:, :-1]  # the last is the ground

    def link(a, b, constant):
        return constant * np.outer(rows[a] - rows[b], rows[a] - rows[b])

    M = np.diag([5e5] * floors + [node] * braces)
    K = sum(link(i, i - 1, 1e9) for i in range(floors)) + sum(link(floors + i, i - 1, brace) for i in range(braces))
    C = 0.0684 * M + sum(link(i, floors + i, dashpot) for i in range(braces))
    return M, C, K


def built(M, C, K, top, **more):
    options = {"points": {"top": {"x": top}}, "index_base": 0, "ground": {"x": 1}} | more
    return tmd.from_matrices(mass=M, stiffness=K, damping=C, **options)


def direct(M, C, K, omega, forces):
    return np.array([np.linalg.solve(K + 1j * w * C - w**2 * M, forces) for w in omega])


def direct_rms(M, C, K, top):
    """Of the absolute acceleration under the Kanai-Tajimi spectrum, summed over frequency."""
    f = np.geomspace(0.005, 60, 1500)
    acceleration = 1 + (2 * np.pi * f) ** 2 * direct(M, C, K, 2 * np.pi * f, M.sum(axis=1))[:, top]
    soil = (1.2 * f / 2.5) ** 2
    density = 0.01 * (1 + soil) / ((1 - (f / 2.5) ** 2) ** 2 + soil)
    return np.sqrt(np.trapezoid(np.abs(acceleration) ** 2 * density, f))


@pytest.mark.parametrize(("node", "modes"), [(500, 20), (500, 8), (0, 8), (0, None), (1e-7, None)])
def test_braces_stay_flexible_under_dashpots(node, modes):
    matrices = braced(node=node)
    found = tmd.Rms("acc_x_top", GROUND)(built(*matrices, 19, modes=modes))
    assert found == pytest.approx(direct_rms(*matrices, 19), rel=0.01)


@pytest.mark.parametrize("dashpot", [6e7, 2.6e9])
def test_a_dashpot_on_a_massless_row_is_simulated_like_one_on_a_light_row(dashpot):
    peak = tmd.Peak(["acc_x_top"], tmd.read_record("el-centro-1940"))
    massless, light = (built(*braced(6, 4, node, dashpot=dashpot), 5) for node in (0, 5))
    assert peak(massless) == pytest.approx(peak(light), rel=1e-3)


@given(
    floors=st.integers(4, 14),
    braces=st.integers(1, 4),
    node=st.sampled_from([0, 50, 5e3]),
    brace=st.floats(7, 10),
    dashpot=st.floats(5, 9.5),
    modes=st.integers(1, 4),
)
def test_a_reduced_model_agrees_with_the_whole_one_or_is_refused(floors, braces, node, brace, dashpot, modes):
    M, C, K = braced(floors, braces, node, 10**brace, 10**dashpot)
    try:
        frame, refusal = built(M, C, K, floors - 1, modes=modes), ""
    except tmd.ModelError as error:
        refusal = str(error)
    if refusal:
        assert "Keep more modes" in refusal
        return
    omega = 2 * np.pi * np.linspace(0, frame.frequency[modes - 1], 60)
    for name, forces in (("ground_x", -M.sum(axis=1)), ("force_x_top", np.eye(len(M))[floors - 1])):
        whole = direct(M, C, K, omega, forces)[:, floors - 1]
        found = tmd.System(frame).ss(name, "disp_x_top")(1j * omega)
        assert np.abs(found - whole).max() <= 0.02 * np.abs(whole).max()


@pytest.mark.parametrize(("node", "modes"), [(500, 5), (0, 5), (0, None)])
def test_rayleigh_damping_costs_no_modes(node, modes):
    M, _, K = braced(node=node)
    as_matrix, as_ratio = (built(M, C, K, 19, modes=modes) for C in (0.1 * M + 0.004 * K, 0.02))
    assert as_matrix.frequency == pytest.approx(as_ratio.frequency)


def test_a_reduction_that_stays_off_is_refused(monkeypatch):
    monkeypatch.setattr(reduction, "_PASSES", 1)
    with pytest.raises(tmd.ModelError, match="damping has dashpots .* off by .* Keep more modes"):
        built(*braced(dashpot=1e9), 19, modes=2)


def test_a_damper_on_a_flexible_mast_among_many_points_feels_the_mast():
    M, K = np.diag([5e5] * 20 + [200]), chain([1e9] * 20 + [4e6])
    points = {floor + 1: {"x": floor} for floor in range(20)} | {"mast": {"x": 20}}
    damper = tmd.TMD(mass=1e5, frequency=0.53, damping=0.08, at="mast")
    whole, reduced = (tmd.System(built(M, 0.02, K, 19, points=points, modes=n), [damper]) for n in (None, 5))
    assert tmd.Rms("stroke_*", GROUND)(reduced) == pytest.approx(tmd.Rms("stroke_*", GROUND)(whole), rel=0.005)


def test_the_top_is_corrected_when_floors_are_listed_downwards():
    points = {floor: {"x": floor - 1} for floor in range(20, 0, -1)}
    frame = built(np.eye(20), 0.02, chain([1e3] * 20), 19, points=points, modes=3)
    assert tmd.System(frame).ss("force_x_top", "disp_x_top").dcgain() == pytest.approx(20 / 1e3)
