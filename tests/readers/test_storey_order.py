import numpy as np
import pytest
from scipy.linalg import eigh

import tmdctl as tmd

from support import chain

MASS, STIFFNESS = [4e5, 3.5e5, 2e5], [4e8, 3e8, 2.5e8]
ISOLATED = [2e7, 3e8, 2.5e8]


def frequency(stiffness):
    return np.sqrt(eigh(chain(stiffness), np.diag(MASS))[0]) / (2 * np.pi)


def write(path, labels, step, stiffness=STIFFNESS, title="Story"):
    """``labels`` are in the file's order, and ``step`` is -1 for rows from the top down."""
    rows = zip(labels.split("|"), MASS[::step], stiffness[::step], strict=True)
    path.write_text(f"{title},mass,stiffness\n" + "".join(f"{name},{m},{k}\n" for name, m, k in rows))
    return path


def structure(folder, body):
    (folder / "model.toml").write_text(f'[structure]\ntype = "shear_building"\ndamping = 0.02\n{body}')
    return tmd.load(folder / "model.toml").system.structure


@pytest.mark.parametrize("stiffness", [STIFFNESS, ISOLATED])
@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize(
    "labels",
    [
        "3F|4F|R1F",
        "B1F|1F|2F",
        "First|Second|Roof",
        "Story1|Story2|Story3",
        "Level -1|Level 0|Level 1",
        "B2|B1|Ground floor",
        "1F|RF|PH1",
        "Lobby|Offices|Roof",
        "EG|1. OG|2. OG",
        "L1|Mezzanine|L2",
        "Base|1st floor|2nd floor",
        "-1|0|1",
    ],
)
def test_names_that_tell_the_order_set_it_even_over_a_soft_storey(tmp_path, labels, step, stiffness):
    path = write(tmp_path / "a.csv", "|".join(labels.split("|")[::step]), step, stiffness)
    frame = tmd.shear_building(**tmd.read_table(path), damping=0.02)
    np.testing.assert_allclose(frame.frequency, frequency(stiffness))


@pytest.mark.parametrize(("labels", "step"), [("N3|N2|N1", -1), ("Shops|Offices|Plant", 1), ("E|F|G", 1)])
def test_strange_names_are_read_if_the_building_is_stiffest_below(tmp_path, labels, step):
    assert list(tmd.read_table(write(tmp_path / "a.csv", labels, step))["mass"]) == MASS


@pytest.mark.parametrize("title", ["Story", "Name"])
@pytest.mark.parametrize(
    "labels", ["Plant|Offices|Shops", "P1|P2|P3", "Story3|Story4|Story2", "Plant|Shops|Ground", "16F|15F|12F"]
)
def test_names_that_leave_a_doubt_ask_for_the_order_which_settles_it(tmp_path, labels, title):
    path = write(tmp_path / "a.csv", labels, -1, title=title)
    with pytest.raises(tmd.ModelError, match=r'a.csv: .*order = "top_down"'):
        tmd.read_table(path)
    assert list(tmd.read_table(path, order="top_down")["mass"]) == MASS
    mass = 'mass = { file = "a.csv", column = "mass", order = "top_down" }\n'
    for body in 'file = "a.csv"\norder = "top_down"', mass + mass.replace("mass", "stiffness"):
        np.testing.assert_allclose(structure(tmp_path, body).frequency, frequency(STIFFNESS))


@pytest.mark.parametrize(
    "content",
    [
        "Story,Elevation (m),mass\nPlant,9,3\nOffices,6,2\nShops,3,1",
        "No,z,mass\n1,9,3\n2,6,2\n3,3,1",
        "No,Story,mass\n1,Roof,3\n2,2F,2\n3,1F,1",
        ",Floor,mass\n0,3,3\n1,2,2\n2,1,1",
        "Story,mass\nRoof,3\nStory1,1\nStory2,2",
        "Floor,mass\n2,2\n3,3\n1,1",
        "mass,height\n1,4.2\n2,3.5\n3,3.5",
        "mass,height\n1,8\n2,4\n3,3.5",
        "mass,height\n3,20\n2,20\n1,0",
        "Story,mass\nOffice 2,3\nShop 1,2\nPark 0,1",
        "Mode,mass\nM3,3\nM2,2\nM1,1",
        "mass,height\n1,4.5\n2,4\n3,3.5",
        "Story,mass,stiffness\nRoof,3,1\n2F,2,1\n1F,1,1\nBase,9,0",
        "Story,mass,stiffness\nBase,,\n1F,1,1\n2F,2,1\nRoof,3,1",
    ],
)
def test_storeys_come_from_the_bottom_up(tmp_path, content):
    (tmp_path / "a.csv").write_text(content)
    assert list(tmd.read_table(tmp_path / "a.csv")["mass"]) == [1, 2, 3]


def test_floor_numbers_that_contradict_the_elevations_are_refused(tmp_path):
    (tmp_path / "a.csv").write_text("Floor,z,mass\n1,9,3\n2,6,2\n3,3,1")
    with pytest.raises(tmd.ModelError, match="run in different orders"):
        tmd.read_table(tmp_path / "a.csv")


@pytest.mark.parametrize(
    ("masses", "options", "message"),
    [
        ("mass\n2e5\n3.5e5\n4e5", "", "mass in m.csv does not show its order"),
        ("Story,mass\nC,2e5\nB,3.5e5\nA,4e5", "", "mass in m.csv does not show its order"),
        ("Story,mass\nRoof,2e5\n2F,3.5e5\n1F,4e5", ', order = "bottom_up"', "so that they agree"),
        ("Story,mass\n2F,2e5\n1F,3.5e5\nBase,4e5", "", "the same storeys"),
    ],
)
def test_columns_from_several_files_never_run_in_different_orders(tmp_path, masses, options, message):
    write(tmp_path / "k.csv", "Roof|2F|1F", -1)
    (tmp_path / "m.csv").write_text(masses)
    body = 'stiffness = { file = "k.csv", column = "stiffness" }\nmass = { file = "m.csv"%s }'
    with pytest.raises(tmd.ModelError, match=message):
        structure(tmp_path, body % options)
    if "Base" not in masses:
        frame = structure(tmp_path, body % ', order = "top_down"')
        np.testing.assert_allclose(frame.frequency, frequency(STIFFNESS))


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ('file = "a.csv"\norder = "down"', "order is 'down', but there is no such choice"),
        ('mass = [1]\nstiffness = [1]\norder = "top_down"', "order is for storeys in a file"),
        ('mass = { file = "a.csv", ordr = "top_down" }\nstiffness = [1]', "ordr is not a known key.*order"),
    ],
)
def test_an_order_is_never_passed_over(tmp_path, body, message):
    write(tmp_path / "a.csv", "1|2|3", 1)
    with pytest.raises(tmd.ModelError, match=message):
        structure(tmp_path, body)


@pytest.mark.parametrize("other", ["", ', order = "bottom_up"'])
def test_columns_of_one_file_never_run_in_different_orders(tmp_path, other):
    (tmp_path / "a.csv").write_text("mass,stiffness\n1,1\n2,2")
    body = 'mass = { file = "a.csv", column = "mass", order = "top_down" }\n'
    with pytest.raises(tmd.ModelError, match="run in different orders"):
        structure(tmp_path, body + f'stiffness = {{ file = "a.csv", column = "stiffness"{other} }}')
