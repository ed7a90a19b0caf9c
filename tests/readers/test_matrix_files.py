"""Abaqus and Octave files of two floors: 200 t and 150 t, on 160 MN/m and 90 MN/m."""

import numpy as np
import pytest

import tmdctl as tmd

FREQUENCY = np.sqrt(np.sort(np.roots([2e5 * 1.5e5, -(2e5 * 9e7 + 1.5e5 * 2.5e8), 1.6e8 * 9e7]))) / (2 * np.pi)
MASS = "1 1  1.0e+03\n2 2  2.0e+05\n3 3  1.5e+05\n"
LOWER = "1 1  1.0e+36\n2 1 -1.6e+08\n2 2  2.5e+08\n3 2 -9.0e+07\n3 3  9.0e+07\n"
FULL = LOWER + "1 2 -1.6e+08\n2 3 -9.0e+07\n"
NODE_MASS = "2,1, 2,1,  2.0e+05\n3,1, 3,1,  1.5e+05\n"
NODE_STIFFNESS = "2,1, 2,1,  2.5e+08\n3,1, 2,1, -9.0e+07\n3,1, 3,1,  9.0e+07\n"
# The upper storey as two springs of twice its stiffness, joined at an internal node without mass.
INTERNAL = "-1,1,-1,1,3.6e8\n2,1,-1,1,-1.8e8\n3,1,-1,1,-1.8e8\n2,1,2,1,3.4e8\n3,1,3,1,1.8e8\n"
OCTAVE_K = "# name: K\n# type: matrix\n# rows: 2\n# columns: 2\n 2.5e8 -9e7\n -9e7 9e7\n\n\n"
OCTAVE_M = "# name: M\n# type: diagonal matrix\n# rows: 2\n# columns: 2\n2e5\n1.5e5\n\n\n"
SPARSE_M = "# name: M\n# type: sparse matrix\n# nnz: 2\n# rows: 2\n# columns: 2\n1 1 2e5\n2 2 1.5e5\n"


def structure(folder, mass, stiffness, row, more="", variables=("", "")):
    body = f'type = "from_matrices"\ndamping = 0.02\nindex_base = 1\npoints = {{ top = {{ x = {row} }} }}\n{more}\n'
    for key, content, variable in zip(("mass", "stiffness"), (mass, stiffness), variables, strict=True):
        (folder / f"{key}.mtx").write_text(content)
        named = f', variable = "{variable}"' if variable else ""
        body += f'{key} = {{ file = "{key}.mtx"{named} }}\n'
    (folder / "model.toml").write_text(f"[structure]\n{body}")
    return tmd.load(folder / "model.toml").system.structure


@pytest.mark.parametrize(
    ("mass", "stiffness", "row"),
    [
        (MASS, FULL, 3),
        (MASS, LOWER, 3),
        (MASS + "2 1 5e2\n", LOWER, 3),
        (MASS, LOWER + "4 4 1e36\n", 3),
        ("2 2 2e5\n3 3 1.5e5", "2 2 2.5e8\n2 3 -9e7\n3 3 9e7", 3),
        (NODE_MASS, NODE_STIFFNESS, 2),
        (NODE_MASS, "** Assembled\n1,1, 1,1, 1.0D+36\n2,1, 1,1, -1.6e8\n" + NODE_STIFFNESS, 3),
        (NODE_MASS, NODE_STIFFNESS + "2,6, 2,6, 1e9\n", 3),
        (NODE_MASS, INTERNAL, 2),
        ("200000 0\n0 150000", NODE_STIFFNESS, 2),
    ],
)
def test_abaqus_matrices_give_the_modes_and_the_flexibility_of_the_supported_frame(tmp_path, mass, stiffness, row):
    frame = structure(tmp_path, mass, stiffness, row, "ground = { x = 1 }")
    assert (list(frame.frequency), frame.mass) == (pytest.approx(FREQUENCY), pytest.approx(3.5e5))
    assert 1e8 * tmd.System(frame).ss("force_x_top", "disp_x_top").dcgain() == pytest.approx(1 / 1.6 + 1 / 0.9)


def test_supports_add_no_mode_to_a_reduced_model(tmp_path):
    assert structure(tmp_path, MASS, FULL, 3, "modes = 1").frequency[0] == pytest.approx(FREQUENCY[0])


def test_a_dense_matrix_of_three_rows_is_not_taken_for_entries(tmp_path):
    frame = structure(tmp_path, "1 0 0\n0 1 0\n0 0 1", "2 -1 0\n-1 2 -1\n0 -1 1", 3)
    assert 2 * np.pi * frame.frequency == pytest.approx(2 * np.sin(np.array([1, 3, 5]) * np.pi / 14))


@pytest.mark.parametrize(
    ("mass", "stiffness", "row", "message"),
    [
        (MASS, FULL, 1, "points.top is on a row of a support"),
        (NODE_MASS, FULL, 3, "in one FORMAT"),
        (MASS, LOWER + LOWER, 3, "stiffness.mtx: line 6 repeats an entry"),
        (MASS, LOWER.removesuffix("3 3  9.0e+07\n"), 3, "nothing on its diagonal in row 3"),
        (MASS, LOWER + "4 4", 3, "line 6 is not row, column, value"),
        (MASS, LOWER + "1 2 -1.6e+08\n", 3, "not symmetric"),
        ("1 0 0\n0 1 0\n0 0 1", FULL, 3, "mass must be an Abaqus file too"),
    ],
)
def test_doubtful_abaqus_matrices_are_refused(tmp_path, mass, stiffness, row, message):
    with pytest.raises(tmd.ModelError, match=message):
        structure(tmp_path, mass, stiffness, row)


@pytest.mark.parametrize("content", [OCTAVE_K + OCTAVE_M, OCTAVE_K + SPARSE_M])
def test_a_named_variable_is_the_one_that_is_read(tmp_path, content):
    assert structure(tmp_path, content, content, 2, variables="MK").frequency == pytest.approx(FREQUENCY)


@pytest.mark.parametrize(
    "content", [OCTAVE_K, "1 0\n0 1", NODE_MASS, "%%MatrixMarket matrix coordinate real general\n1 1 1\n1 1 1\n"]
)
def test_a_named_variable_that_the_file_does_not_hold_is_refused(tmp_path, content):
    with pytest.raises(tmd.ModelError, match="mass.mtx: It has no variable M"):
        structure(tmp_path, content, OCTAVE_K, 2, variables="MK")
