import pickle

import numpy as np
import pytest
from scipy.optimize import brentq

import tmdctl as tmd

H, M, EI = 130.0, 6000.0, 1.5e12
UNIFORM = {"height": H, "mass": M, "rigidity": EI, "damping": 0.01, "direction": "x"}
TUBE = {"height": H, "diameter": 6, "wall": 0.04, "modulus": 2e11, "density": 7850, "damping": 0.01}


def beam(**changes):
    return tmd.beam(**UNIFORM | changes)


def exact(tip=0.0, rocking=np.inf, mass=M, rigidity=EI, count=4):
    """The roots of the frequency equation of a uniform beam with a tip mass, on a rocking spring, in Hz."""
    ratio, give = tip / (mass * H), rigidity / (rocking * H)

    def determinant(b):
        c, s, ch, sh = np.cos(b), np.sin(b), np.cosh(b), np.sinh(b)
        clamped = 1 + c * ch + ratio * b * (c * sh - s * ch)
        pinned = c * sh - s * ch - 2 * ratio * b * s * sh
        return clamped + give * b * pinned

    grid = np.linspace(0.01, 4 * count, 2000)
    brackets = np.flatnonzero(np.diff(np.sign(determinant(grid))))[:count]
    roots = np.array([brentq(determinant, grid[i], grid[i + 1]) for i in brackets])
    return roots**2 * np.sqrt(rigidity / mass) / (2 * np.pi * H**2)


def block(z, length, extra):
    """A uniform mass with ``extra`` kg on a short length about ``z``."""
    edge = length / 100
    top = M + extra / (length + edge)
    low, high = z - length / 2, z + length / 2
    return [[0, M], [low - edge, M], [low, top], [high, top], [high + edge, M], [H, M]]


@pytest.mark.parametrize(("tip", "rocking"), [(9e5, None), (0, 4e10), (3.5e5, 4e9)])
def test_a_tip_mass_and_a_rocking_spring_give_the_roots_of_the_frequency_equation(tip, rocking):
    found = beam(point_masses=[[H, tip]], base_stiffness=rocking)
    assert found.frequency == pytest.approx(exact(tip, rocking or np.inf), rel=1e-7)
    assert found.mass == pytest.approx(M * H + tip)


def test_a_tube_takes_them_too():
    mass, rigidity = 7850 * np.pi * (6**2 - 5.92**2) / 4, 2e11 * np.pi * (6**4 - 5.92**4) / 64
    found = tmd.tube(**TUBE, point_masses=[[H, 3.5e5]], base_stiffness=4e10)
    assert found.frequency == pytest.approx(np.repeat(exact(3.5e5, 4e10, mass, rigidity), 2), rel=1e-7)


def test_the_thirtieth_mode_is_resolved():
    root = 29.5 * np.pi
    assert beam(modes=30).frequency[-1] == pytest.approx(root**2 * np.sqrt(EI / M) / (2 * np.pi * H**2), rel=1e-5)


def test_point_masses_count_in_the_base_forces():
    system = tmd.System(beam(point_masses=[[90, 3.5e5], [0, 1e5]], base_stiffness=4e10))
    shear, moment = system.ss("ground_x", ["base_shear_x", "base_moment_x"]).dcgain().ravel()
    assert (-shear, -moment) == pytest.approx((M * H + 4.5e5, M * H**2 / 2 + 3.5e5 * 90))


@pytest.mark.parametrize("length", [0.01, 0.001])
def test_a_short_heavy_piece_at_the_tip_is_a_tip_mass(length):
    top = M + 9e5 / (length + 0.0005)
    found = beam(mass=[[0, M], [H - 0.001 - length, M], [H - length, top], [H, top]])
    assert found.frequency == pytest.approx(exact(9e5), rel=2e-4)


@pytest.mark.parametrize(
    "mass",
    [
        block(91.234, 1e-4, 9e5),
        lambda z: M + 9e5 / 0.02 * (91.224 < z < 91.244),
        lambda z: M + 9e5 / (0.002 * np.sqrt(np.pi)) * np.exp(-(((z - 91.234) / 0.002) ** 2)),
    ],
    ids=["table", "step", "bell"],
)
def test_a_narrow_bump_is_a_point_mass(mass):
    found, point = beam(mass=mass), beam(point_masses=[[91.234, 9e5]])
    assert found.mass == pytest.approx(M * H + 9e5, rel=1e-4)
    assert found.frequency == pytest.approx(point.frequency, rel=1e-4)
    assert found.participation() == pytest.approx(point.participation(), rel=1e-3)
    line = tmd.line_structure(height=H, mass=mass, modes=[tmd.Mode(frequency=1, damping=0, x=tmd.Power(1))])
    assert line.modal_mass() == pytest.approx(M * H / 3 + 9e5 * (91.234 / H) ** 2, rel=1e-4)


def test_hundreds_of_flanges_all_count():
    heights = np.linspace(0.3, 129.7, 300)
    added = [[0, 0], *([z + dz, peak] for z in heights for dz, peak in ((-1e-3, 0), (0, 1e6), (1e-3, 0))), [H, 0]]
    found, points = tmd.tube(**TUBE, added_mass=added), tmd.tube(**TUBE, point_masses=[[z, 1e3] for z in heights])
    assert found.mass == pytest.approx(tmd.tube(**TUBE).mass + 3e5)
    assert found.frequency == pytest.approx(points.frequency)
    mode = tmd.Mode(frequency=1, damping=0, x=tmd.Power(1))
    line = tmd.line_structure(height=H, mass=np.add(added, [0, M]), modes=[mode])
    assert line.modal_mass() == pytest.approx(M * H / 3 + 1e3 * ((heights / H) ** 2).sum())
    assert line.participation()[0] == pytest.approx((M * H / 2 + 1e3 * heights.sum() / H) / np.sqrt(line.modal_mass()))


def test_a_short_soft_piece_at_the_foot_is_a_rocking_spring():
    soft, length = 1e6, 1e-3
    compliance = length / soft + length * np.log(EI / soft) / (EI - soft)
    found = beam(rigidity=[[0, soft], [length, soft], [2 * length, EI], [H, EI]])
    assert found.frequency == pytest.approx(exact(rocking=1 / compliance), rel=1e-4)


@pytest.mark.parametrize("build", [beam, lambda **more: tmd.tube(**TUBE, **more)])
def test_point_masses_and_the_base_survive_saving_and_pickling(build, tmp_path):
    built = build(point_masses=np.array([[90, 3.5e5], [H, 1e4]]), base_stiffness=4e10)
    tmd.save(tmd.System(built), tmp_path / "saved.toml")
    for again in (tmd.load(tmp_path / "saved.toml").system.structure, pickle.loads(pickle.dumps(built))):
        assert again.shape(77.7, "x") == pytest.approx(built.shape(77.7, "x"))
        assert again.frequency == pytest.approx(built.frequency)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"point_masses": [[3.5e5, 90]]}, r"point_masses\[1\] is at 350000 m"),
        ({"point_masses": [90, 3.5e5]}, r"point_masses\[1\] is 90, but it must be a pair"),
        ({"point_masses": [[90, -1]]}, "cannot be negative"),
        ({"base_stiffness": 0}, "base_stiffness is 0"),
        ({"mass": 1e-11, "point_masses": [[H, 1e6]]}, "only 1 can be found"),
        ({"rigidity": lambda z: EI if abs(z - 50.03) > 0.01 else 0}, "rigidity falls to 0"),
        ({"mass": lambda z: 1 / (z - 65) ** 2}, "mass must give one finite number for one number, and fails at 65"),
    ],
)
def test_a_flawed_beam_is_refused(changes, message):
    with pytest.raises(tmd.ModelError, match=message):
        beam(**changes)
