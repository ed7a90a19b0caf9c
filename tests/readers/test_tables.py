from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.io import mmwrite, savemat
from scipy.linalg import eigh

import tmdctl as tmd

from support import chain, examples

MASS, STIFFNESS = [4e5, 3.5e5, 2e5], [4e8, 3e8, 2.5e8]
FREQUENCY = np.sqrt(eigh(chain(STIFFNESS), np.diag(MASS))[0]) / (2 * np.pi)
STOREYS = 'type = "shear_building"\nfile = "a.csv"\ndamping = 0.02'
TABLES = [
    "mass,stiffness\n4e5,4e8\n3.5e5,3e8\n2e5,2.5e8",
    "sep=;\nBürohaus;;\n;;\nFLOOR;Mass [t];Stiffness [MN/m]\n1;400,0;400\n2;350;300\n\n3;200;250\n;;",
    'Floor No.,mass,stiffness\n3,"200,000","250,000,000"\n2,"350,000","300,000,000"\n1,"400,000","400,000,000"',
    "Etage;mass;stiffness\n3;200.000;250.000.000\n2;350.000;300.000.000\n1;400.000;400.000.000",
    "Story,Diaphragm,Case,Type,Mass,Stiffness\n,,,,kN-s²/m,kN/mm\nRoof,D1,EQ,Lin,200,250\nStory2,D1,EQ,Lin,350,300\nStory1,D1,EQ,Lin,400,400",
    "Level,mass (t),stiffness (MN/m)\nB2,400,400\nB1,350,300\nGround floor,200,250",
    "Elevation (m),mass (t),stiffness (MN/m)\n9,200,250\n6,350,300\n3,400,400",
    "floor\tnote\tmass\tstiffness\tarea\n1\t\t4e5\t4e8\t30\n2\t\t3.5e5\t3e8\t30\n3\t\t2e5\t2.5e8\t30",
    "# floor  mass (t)  stiffness (kN/m)\n1  400  4e5\n2  350  3e5\n3  200  2.5e5",
    ",,\n,mass,stiffness\n,400 000,4e8\n,350 000,3e8\n,200 000,2.5e8",
]


def structure(tmp_path, table, content=None, encoding="utf-8"):
    if content is not None:
        (tmp_path / "a.csv").write_bytes(content.replace("\n", "\r\n").encode(encoding))
    (tmp_path / "model.toml").write_text(f"[structure]\n{table}\n")
    return tmd.load(tmp_path / "model.toml").system.structure


@pytest.mark.parametrize("content", TABLES)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_storey_table_reads_however_it_was_saved(tmp_path, content, encoding):
    np.testing.assert_allclose(structure(tmp_path, STOREYS, content, encoding).frequency, FREQUENCY)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("mass;stiffness\n400.000;400.000\n350.000;300.000", "line 2 has 400.000, whose mark could be"),
        ("mass,stiffness\n4e5,4e8\n#REF!,3e8\n2e5,2e8", "line 3"),
        ("mass,stiffness\n4e5,4e8\n,3e8", "line 3 has an empty cell"),
        ("floor,mass,stiffness\n1,4,4\n2,3,3\nTotal,7,7", "line 4 is a row of totals"),
        ("floor,mass,stiffness\n1,4,4\n3,3,3", "labelled 1 and then 3"),
        ("mass,stiffness (t/m)\n4,4\n3,3", "no unit of stiffness"),
        ("Units: t and kN/m\nmass,stiffness\n4,4\n3,3", "speaks of units"),
        ("floor mass stiffness\n t kN/m\n1 4 4\n2 3 3", "row of units"),
        ("mass,stiffness,damping (kN s/m)\n4,4,1\n3,3,1", "Column damping is not known"),
        ("mass,stiffness,height\n4,4,9\n3,3,6\n2,2,3", "like an elevation"),
    ],
)
def test_a_doubtful_table_is_refused(tmp_path, content, message):
    with pytest.raises(tmd.ModelError, match=f"a.csv: .*{message}"):
        structure(tmp_path, STOREYS, content)


@examples(200)
@given(st.sampled_from(TABLES), st.floats(0, 1), st.integers(0, 9), st.text('0123456789.,;-e #\n\t"(', max_size=3))
def test_a_mutated_table_reads_or_raises_a_model_error(tmp_path, content, where, cut, inserted):
    at = int(where * len(content))
    with suppress(tmd.ModelError):
        assert np.isfinite(structure(tmp_path, STOREYS, content[:at] + inserted + content[at + cut :]).frequency).all()


def test_modes_and_their_shapes_come_from_tables_that_run_from_the_top(tmp_path):
    (tmp_path / "modes.csv").write_text("Mode,Period (s),Modal mass (t)\n1,2,500\n2,0.5,400\n")
    table = 'type = "from_modes"\nfile = "modes.csv"\ndamping = 0.01\nx = { file = "a.csv" }\n'
    table += 'heights = { file = "a.csv", column = "z" }'
    found = structure(tmp_path, table, "z (m),mode 1,mode 2\n9,1,-1\n6,0.7,0.5\n3,0.3,0.9")
    assert (found.frequency.tolist(), found.height) == ([0.5, 2], 9)
    assert found.modal_mass(1, at=1) == pytest.approx(5e5 / 0.09)


def test_a_profile_comes_from_a_table(tmp_path):
    table = 'type = "beam"\nheight = 40\nrigidity = 1e9\ndamping = 0\nmass = { file = "a.csv" }'
    assert structure(tmp_path, table, "z (mm),m (t/m)\n40000,0.2\n0,0.6").mass == pytest.approx(16e3)
    with pytest.raises(tmd.ModelError, match="Give its heights in metres"):
        structure(tmp_path, table, "z,m\n0,600\n40000,200")


WRITERS = {
    "mat": lambda file, K: savemat(file, {"K": sparse.csc_array(K)}),
    "npz": lambda file, K: np.savez(file, K=K),
    "sparse npz": lambda file, K: sparse.save_npz(file, sparse.csr_array(K)),
    "market": lambda file, K: mmwrite(file, sparse.coo_array(K), symmetry="symmetric"),
    "dense market": lambda file, K: mmwrite(file, K, symmetry="symmetric"),
    "csv": lambda file, K: np.savetxt(file, K, delimiter=";"),
}
MATRICES = f'type = "from_matrices"\nmass = {np.diag(MASS).tolist()}\nstiffness = {{ file = "K" }}\ndamping = 0.02\n'
MATRICES += "points = { top = { x = 3 } }\nindex_base = 1"


@pytest.mark.parametrize("kind", WRITERS)
def test_a_matrix_is_told_from_its_content(tmp_path, kind):
    with (tmp_path / "K").open("wb") as file:
        WRITERS[kind](file, chain(STIFFNESS))
    np.testing.assert_allclose(structure(tmp_path, MATRICES).frequency, FREQUENCY)
    (tmp_path / "K").write_bytes((tmp_path / "K").read_bytes()[:-40])
    with pytest.raises(tmd.ModelError, match="stiffness"):
        structure(tmp_path, MATRICES)


def test_pickles_and_oversize_matrices_are_refused_unopened(tmp_path):
    with (tmp_path / "K").open("wb") as file:
        np.savez(file, K=np.array([{}], object))
    with pytest.raises(tmd.ModelError, match="pickled objects, which are never opened"):
        structure(tmp_path, MATRICES)
    (tmp_path / "K").write_text("%%MatrixMarket matrix coordinate real general\n9000000000 9000000000 1\n1 1 1\n")
    with pytest.raises(tmd.ModelError, match="more than the limit of 2,000,000"):
        structure(tmp_path, MATRICES)
