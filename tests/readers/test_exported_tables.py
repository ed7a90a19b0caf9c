"""Tables in the form that ETABS and SAP2000 give them."""

import zipfile

import pytest

import tmdctl as tmd

MASSES = "TABLE:  Mass Summary by Story,,,\nStory,UX,UY,UZ\n,{0},{0},{0}\nStory2,10,10,0\nStory1,14,14,0\nBase,2,2,0"
STIFFNESSES = """TABLE:  Story Stiffness,,,,,,
Story,Output Case,Case Type,Step Number,Shear X,Drift X,Stiff X
,,,,tonf,mm,{0}
Story2,EX,LinStatic,,9,1,9000
Story2,EY,LinStatic,,0,0.01,0
Story1,EX,LinStatic,,24,1.5,16000
Story1,EY,LinStatic,,0,0.01,0"""
PERIODS = """TABLE:  Modal Periods And Frequencies,,,,,,
OutputCase,StepType,StepNum,Period,Frequency,CircFreq,Eigenvalue
Text,Text,Unitless,Sec,Cyc/sec,rad/sec,rad2/sec2
MODAL,Mode,1,2,0.5,3.14159,9.8696
MODAL,Mode,2,0.625,1.6,10.0531,101.065"""
SHAPES = """TABLE:  Diaphragm Center Of Mass Displacements,,,,,,,,
Story,Diaphragm,Output Case,Step Type,Step Number,UX,UY,RZ,Z
,,,,,mm,mm,rad,m
Story2,D1,Modal,Mode,1,60,0,0,7
Story2,D1,Modal,Mode,2,-40,0,0,7
Story1,D1,Modal,Mode,1,30,0,0,4
Story1,D1,Modal,Mode,2,60,0,0,4"""
OLDER_SHAPES = """Story,Load Case/Combo,UX,Z
,,in,m
Story2,Modal 1,60,7
Story1,Modal 1,30,4
Base,Modal 1,0,0
Story2,Modal 2,-40,7
Story1,Modal 2,60,4
Base,Modal 2,0,0"""
JOINTS = """TABLE:  Joint Displacements,,,,,,
Joint,OutputCase,CaseType,StepType,StepNum,U1,R3
Text,Text,Text,Text,Unitless,mm,Radians
1,MODAL,LinModal,Mode,1,{},0
1,MODAL,LinModal,Mode,2,1000,0
2,MODAL,LinModal,Mode,1,{},0
2,MODAL,LinModal,Mode,2,-500,0"""
BUILDING = 'type = "shear_building"\nstiffness = [1.6e8, 9e7]\nmass = { file = "a.csv", column = "UX"%s }'
MODES = 'type = "from_modes"\nfile = "modes.csv"\nmass = [2e5, 1.5e5]\nx = { file = "a.csv", column = "%s" }\n'


def structure(folder, body, content=""):
    (folder / "a.csv").write_text(content, encoding="utf-8")
    (folder / "modes.csv").write_text(PERIODS)
    (folder / "model.toml").write_text(f"[structure]\ndamping = 0.02\n{body}")
    return tmd.load(folder / "model.toml").system.structure


def write_workbook(path, sheets):
    """The least of an xlsx file, from the CSV text of each sheet."""

    def cell(text):
        if text.lstrip("-")[:1].isdigit():
            return f"<c><v>{text}</v></c>"
        return f'<c t="inlineStr"><is><t>{text}</t></is></c>' if text else "<c/>"

    office = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    listed = links = ""
    with zipfile.ZipFile(path, "w") as archive:
        for n, (name, content) in enumerate(sheets.items(), 1):
            rows = "".join(f"<row>{''.join(map(cell, line.split(',')))}</row>" for line in content.splitlines())
            archive.writestr(f"xl/worksheets/{n}.xml", f"<worksheet><sheetData>{rows}</sheetData></worksheet>")
            listed += f'<sheet name="{name}" sheetId="{n}" r:id="r{n}"/>'
            links += f'<Relationship Id="r{n}" Type="{office}/worksheet" Target="worksheets/{n}.xml"/>'
        root = f'<Relationship Id="r" Type="{office}/officeDocument" Target="xl/workbook.xml"/>'
        archive.writestr("_rels/.rels", f"<Relationships>{root}</Relationships>")
        archive.writestr("xl/workbook.xml", f'<workbook xmlns:r="{office}"><sheets>{listed}</sheets></workbook>')
        archive.writestr("xl/_rels/workbook.xml.rels", f"<Relationships>{links}</Relationships>")
    return path


@pytest.mark.parametrize(
    ("unit", "kg"),
    [
        ("kip-s²/ft", 14593.90),
        ("kip-s2/in", 175126.8),
        ("lb-s²/in", 175.1268),
        ("tonf-s²/m", 9806.65),
        ("kgf-s²/cm", 980.665),
        ("kN-s²/mm", 1e6),
        ("lb", 0.4535924),
    ],
)
def test_masses_are_converted_and_the_base_is_left_out(tmp_path, unit, kg):
    assert structure(tmp_path, BUILDING % "", MASSES.format(unit)).mass == pytest.approx(24 * kg)
    assert tmd.read_table(tmp_path / "a.csv")["ux"] == pytest.approx([14 * kg, 10 * kg])


@pytest.mark.parametrize(
    ("unit", "message"), [("ton", "a ton may be"), ("kip", "no unit of mass"), ("stone", "no unit"), ("", "no unit")]
)
def test_a_doubtful_unit_is_asked_about_and_a_factor_settles_it(tmp_path, unit, message):
    with pytest.raises(tmd.ModelError, match=f"{message}.*factor"):
        structure(tmp_path, BUILDING % "", MASSES.format(unit))
    assert structure(tmp_path, BUILDING % ", factor = 1000", MASSES.format(unit)).mass == pytest.approx(24e3)
    factors = dict.fromkeys(("UX", "UY", "UZ"), 1000)
    assert list(tmd.read_table(tmp_path / "a.csv", factors=factors)["ux"]) == [14e3, 10e3]


@pytest.mark.parametrize(("unit", "si"), [("tonf/m", 9806.65), ("kip/in", 175126.8), ("lb/ft", 14.5939)])
def test_one_of_several_load_cases_is_named(tmp_path, unit, si):
    path = tmp_path / "a.csv"
    path.write_text(STIFFNESSES.format(unit))
    with pytest.raises(tmd.ModelError, match='load cases: EX, EY. Name one, as in case = "EX"'):
        tmd.read_table(path)
    with pytest.raises(tmd.ModelError, match="Choose from EX, EY"):
        tmd.read_table(path, case="WX")
    assert tmd.read_table(path, case="ex")["stiff_x"] == pytest.approx([16000 * si, 9000 * si])


def test_one_of_several_diaphragms_is_picked(tmp_path):
    content = "Story,Diaphragm,UX\n,,kg\nStory2,D1,10\nStory2,D2,1\nStory1,D1,14\nStory1,D2,2"
    with pytest.raises(tmd.ModelError, match='where = { diaphragm = "D1" }'):
        structure(tmp_path, BUILDING % "", content)
    assert structure(tmp_path, BUILDING % ', where = { Diaphragm = "D2" }', content).mass == pytest.approx(3)


def test_an_export_whose_names_tell_nothing_is_not_taken_to_run_upwards(tmp_path):
    content = MASSES.format("kg").replace("Story2", "Plant").replace("Story1", "Shops")
    with pytest.raises(tmd.ModelError, match="top_down"):
        structure(tmp_path, BUILDING % "", content)


@pytest.mark.parametrize("content", [SHAPES, OLDER_SHAPES])
def test_shapes_with_a_row_for_each_storey_and_mode_are_read(tmp_path, content):
    frame = structure(tmp_path, MODES % "UX" + 'heights = { file = "a.csv", column = "Z" }', content)
    assert (list(frame.frequency), frame.height) == (pytest.approx([0.5, 1.6]), 7)
    assert frame.shape(1) / frame.shape(2) == pytest.approx([0.5, -1.5])


def test_joints_keep_their_order_unless_the_top_would_sway_least(tmp_path):
    frame = structure(tmp_path, MODES % "U1", JOINTS.format(500, 1000))
    assert frame.shape(1) / frame.shape(2) == pytest.approx([0.5, -2])
    with pytest.raises(tmd.ModelError, match="top_down"):
        structure(tmp_path, MODES % "U1", JOINTS.format(1000, 500))
    frame = structure(tmp_path, MODES % "U1" + 'order = "top_down"', JOINTS.format(1000, 500))
    assert frame.shape(1) / frame.shape(2) == pytest.approx([0.5, -0.5])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (SHAPES.rpartition("\n")[0], "Story1 has no row for mode 2"),
        (SHAPES.replace("Mode,2", "Mode,3"), "has the modes 1, 2, but x in a.csv has 1, 3"),
        (SHAPES.replace("-40,0", "-40,900"), "Mode 2 in a.csv moves mostly in y"),
        (f"{SHAPES}\n{SHAPES}", "line 8 starts a second table"),
    ],
)
def test_shapes_that_do_not_fit_their_modes_are_refused(tmp_path, content, message):
    with pytest.raises(tmd.ModelError, match=message):
        structure(tmp_path, MODES % "UX", content)


def test_text_is_passed_over_but_a_flawed_number_is_not(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("Floor,Mass (t),Use,Notes,Area\n3,150,plant,2019,1\n2,200,,,1\n1,200,shops,checked,1")
    table = tmd.read_table(path)
    assert (list(table), list(table["mass"])) == (["mass", "area"], [2e5, 2e5, 1.5e5])
    path.write_text(path.read_text().replace(",,,1", ",,,l"))
    with pytest.raises(tmd.ModelError, match="line 3 has 'l'"):
        tmd.read_table(path)


def test_a_workbook_of_several_sheets_asks_for_one(tmp_path):
    write_workbook(tmp_path / "a.xlsx", {"Masses": MASSES.format("kg"), "Periods": PERIODS, "Shapes": SHAPES})
    with pytest.raises(tmd.ModelError, match="several sheets: Masses, Periods, Shapes"):
        tmd.read_table(tmp_path / "a.xlsx")
    body = 'type = "from_modes"\nfile = "a.xlsx"\nsheet = "Periods"\n'
    body += 'mass = { file = "a.xlsx", sheet = "Masses", column = "UX" }\n'
    body += 'x = { file = "a.xlsx", sheet = "shapes", column = "UX" }'
    frame = structure(tmp_path, body)
    assert frame.modal_mass(1, at=2) == pytest.approx(10 + 14 * 0.5**2)
    tmd.save(tmd.load(tmp_path / "model.toml"), tmp_path / "saved.toml")
    assert tmd.load(tmp_path / "saved.toml").system.structure.frequency == pytest.approx([0.5, 1.6])


def test_a_workbook_with_one_filled_sheet_is_read_unless_it_is_damaged(tmp_path):
    path = write_workbook(tmp_path / "a.xlsx", {"Empty": "", "Masses": MASSES.format("t")})
    assert list(tmd.read_table(path)["ux"]) == [14e3, 10e3]
    path.write_bytes(path.read_bytes()[:-60])
    with pytest.raises(tmd.ModelError, match="cannot be read as a workbook"):
        tmd.read_table(path)


def test_cells_that_may_be_formatted_as_per_cent_are_asked_about(tmp_path):
    path = write_workbook(tmp_path / "a.xlsx", {"Modes": "Mode,Damping (%)\n1,0.02\n2,0.03"})
    with pytest.raises(tmd.ModelError, match="shows 2 % holds 0.02"):
        tmd.read_table(path)
    assert list(tmd.read_table(path, factors={"damping": 1})["damping"]) == [0.02, 0.03]


def test_a_cell_of_two_lines_is_one_cell(tmp_path):
    (tmp_path / "a.csv").write_text('Story,"Mass\n(t)","UX\nkg",Notes\nRoof,1,3,"plant\nroom"\n1F,2,4,')
    table = tmd.read_table(tmp_path / "a.csv")
    assert (list(table["mass"]), list(table["ux"])) == ([2e3, 1e3], [4, 3])


def test_an_export_without_its_storeys_asks_for_the_order(tmp_path):
    with pytest.raises(tmd.ModelError, match="names no storeys"):
        structure(tmp_path, BUILDING % "", "TABLE:  Mass Summary by Story,\nUX,UY\nkg,kg\n10,10\n14,14")
