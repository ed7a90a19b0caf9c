import re

import numpy as np
import pytest
from scipy.linalg import eigh

import tmdctl as tmd

from support import chain

MASSES = np.array([9e5, 5e5, 2e5, 1e5])
SQUARES, SHAPES = eigh(chain([4e8] * 4), np.diag(MASSES))
TABLE = {"frequency": np.sqrt(SQUARES) / (2 * np.pi), "damping": 0.02, "mass": MASSES, "x": SHAPES}
NOISE = 1e-12 * np.random.default_rng(0).standard_normal((4, 4))


@pytest.mark.parametrize("more", [{}, {"modal_mass": 1}, {"heights": [3, 6, 9, 12]}])
def test_rounding_in_a_table_of_modes_is_no_direction(more):
    clean, noisy = tmd.from_modes(**TABLE, **more), tmd.from_modes(**TABLE, **more, y=NOISE, t=NOISE.T)
    assert tmd.System(noisy).outputs == tmd.System(clean).outputs
    assert noisy.shape() == pytest.approx(clean.shape())


def test_rounding_in_a_line_mode_is_no_direction():
    def line(**noise):
        mode = tmd.Mode(frequency=1, damping=0.01, x=tmd.Power(1), **noise)
        return tmd.System(tmd.line_structure(height=50, mass=1e3, modes=[mode], section=tmd.Section(2, cd=1)))

    noisy, wind = line(y=tmd.Power(1, tip=1e-12), t=1e-13), tmd.Wind(20, exponent=0.2)
    assert noisy.outputs == line().outputs
    assert tmd.modes(noisy, wind=wind).damping == pytest.approx(tmd.modes(line(), wind=wind).damping)


def test_a_weak_coupling_is_kept():
    assert tmd.from_modes(**TABLE, y=1e-4 * SHAPES).shape("top", "y").all()


def test_a_mode_of_rounding_alone_is_not_scaled_up():
    with pytest.raises(tmd.ModelError, match="Mode 2 is zero everywhere"):
        tmd.from_modes(**TABLE | {"frequency": [1, 2], "x": np.column_stack([SHAPES[:, 0], NOISE[0] / 100])})


@pytest.mark.parametrize("changes", [{"mass": MASSES[::-1]}, {"x": SHAPES[::-1]}, {"x": np.abs(SHAPES)}])
def test_shapes_that_are_not_orthogonal_under_the_masses_are_warned_of(changes):
    building = tmd.from_modes(**TABLE | changes)
    for result in (tmd.modes(building), tmd.response(building, tmd.WhiteNoise(0.01)), tmd.frf(building, [1.0])):
        assert any("not orthogonal" in warning for warning in result.warnings)


def test_shapes_printed_to_two_digits_pass():
    rounded = np.round(SHAPES / np.abs(SHAPES).max(axis=0), 2)
    assert tmd.from_modes(**TABLE | {"x": rounded}).missing_mass() == pytest.approx(0, abs=0.02)


@pytest.mark.parametrize(
    ("mass", "shapes", "message"),
    [
        (1e3, [tmd.Power(1), tmd.Power(3)], r"modes\[2\] is not orthogonal to modes\[1\].* 92%"),  # sqrt(21) / 5
        ([[0, 5e3], [50, 1e3]], [tmd.Cantilever(n) for n in (1, 2, 3, 4)], "effective masses sum to"),
    ],
)
def test_line_modes_that_count_one_motion_twice_are_warned_of(mass, shapes, message):
    modes = [tmd.Mode(frequency=n, damping=0.01, x=shape) for n, shape in enumerate(shapes, 1)]
    tower = tmd.line_structure(height=50, mass=mass, modes=modes, section=tmd.Section(2, cd=1))
    assert re.search(message, tmd.modes(tower).warnings[0])
    assert re.search(message, tmd.stability(tower, tmd.Wind(exponent=0)).warnings[0])


def test_two_line_modes_of_one_shape_are_refused():
    modes = [tmd.Mode(frequency=n, damping=0.01, x=tmd.Power(1, tip=n)) for n in (1, 2)]
    with pytest.raises(tmd.ModelError, match="count that mode twice"):
        tmd.line_structure(height=50, mass=1e3, modes=modes)
