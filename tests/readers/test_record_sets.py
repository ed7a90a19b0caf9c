"""Folders of records, and the summary of a download from PEER."""

import json

import numpy as np
import pytest

import tmdctl as tmd

MODEL = 'format = 1\n[structure]\ntype = "sdof"\nmass = 1e5\nfrequency = 1\ndamping = 0.05\n[loads.set]\n'
SUMMARY = """ A search report

 -- Summary of Metadata of Selected Records --
Result ID, Scale Factor, Station Name, Initial-search Scale Factor, Horizontal-1 Acc. Filename, \
Horizontal-2 Acc. Filename, Vertical Acc. Filename
1, 2.5, "Station, A", 9, RSN1_STA000.AT2, RSN1_STA090.AT2 , RSN1_STA-UP.AT2

 These records are UNSCALED, AS RECORDED
Period (sec),Target pSa (g)
0.01,0.7
"""
FROM_SUMMARY = 'file = "peer/_SearchResults.csv"\n'


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "peer").mkdir()
    time = np.arange(1000) * 0.01
    shape = np.sin(2 * np.pi * time) * np.sin(np.pi * time / 10) ** 2
    for name, size in ("000", 0.2), ("090", 0.16), ("-UP", 0.03):
        for suffix, quantity in ("AT2", "ACCELERATION"), ("VT2", "VELOCITY"), ("DT2", "DISPLACEMENT"):
            head = f"PEER\nTest, 1/1/2000, Station, {name.strip('-')}\n{quantity} TIME SERIES IN UNITS OF G\n"
            head += "NPTS=   1000, DT=   .0100 SEC"
            path = tmp_path / "peer" / f"RSN1_STA{name}.{suffix}"
            np.savetxt(path, size * shape.reshape(-1, 5), "%15.7E", "", header=head, comments="")
    (tmp_path / "peer/_SearchResults.csv").write_text(SUMMARY)
    return tmp_path


def load(folder, table):
    (folder / "model.toml").write_text(MODEL + table)
    return tmd.load(folder / "model.toml")


def peaks_in_g(records):
    return pytest.approx([record.pga / 9.80665 for record in records], rel=0.01)


@pytest.mark.parametrize("files", ["peer/*.AT2", "peer", "peer/RSN*"])
def test_the_vertical_component_of_a_peer_download_is_not_run_sideways(folder, files):
    case = load(folder, f'files = "{files}"')
    assert tmd.Peak("disp_x_top", case.loads["set"])(case.system) == pytest.approx(0.3029, rel=0.005)
    assert any("left out of the set: RSN1_STA-UP.AT2" in note for note in case.loads["set"][0].warnings)


def test_a_folder_says_that_its_scale_factors_are_not_applied(folder):
    assert "are not applied" in load(folder, 'files = "peer"').loads["set"][0].warnings[-1]


def test_vertical_components_alone_are_run_with_a_warning(folder):
    (record,) = load(folder, 'files = "peer/*UP.AT2"').loads["set"]
    assert "is a vertical component" in record.warnings[0]


def test_velocities_alone_are_refused(folder):
    with pytest.raises(tmd.ModelError, match="holds velocities"):
        load(folder, 'files = "peer/*.VT2"')


@pytest.mark.parametrize("words", [["peer"], ["peer/RSN1_STA000.AT2", "peer/RSN1_STA-UP.AT2"]])
def test_the_command_leaves_vertical_components_out(folder, command, words):
    load(folder, 'file = "el-centro-1940"')
    outcome = command("run", "model.toml", "--record", *words, "--json")
    assert "Vertical components are left out" in json.dumps(json.loads(outcome.out))


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (SUMMARY, "utf-8"),
        (SUMMARY.replace("\n", ",,,\r\n"), "utf-8-sig"),
        (SUMMARY.replace(",", ";").replace("2.5", "2,5"), "utf-16"),
        (SUMMARY.replace(".AT2", ".at2"), "cp1252"),
    ],
    ids=["plain", "padded", "semicolons", "lower case"],
)
def test_a_summary_gives_its_horizontal_records_scaled(folder, text, encoding):
    (folder / "peer/_SearchResults.csv").write_bytes(text.encode(encoding))
    assert peaks_in_g(load(folder, FROM_SUMMARY).loads["set"]) == [0.5, 0.4]


def test_pairs_drive_both_directions_and_survive_saving(folder):
    (folder / "out").mkdir()
    tmd.save(load(folder, FROM_SUMMARY + "pairs = true\nfactor = 2"), folder / "out/saved.toml")
    assert 'file = "../peer/_SearchResults.csv"' in (folder / "out/saved.toml").read_text()
    (pair,) = tmd.load(folder / "out/saved.toml").loads["set"]
    assert [record.input for record in pair.parts] == ["ground_x", "ground_y"]
    assert peaks_in_g(pair.parts) == [1.0, 0.8]


def test_a_listed_file_is_not_overwritten_by_a_report(folder, command):
    load(folder, FROM_SUMMARY)
    assert "is an input" in command("run", "model.toml", "--report", "peer/RSN1_STA000.AT2").err


@pytest.mark.parametrize(
    ("old", "new", "table", "message"),
    [
        ("STA090", "STA091", FROM_SUMMARY, "line 5 lists RSN1_STA091.AT2, which is not in its folder"),
        ("2.5", "big", FROM_SUMMARY, "'big' as its Scale Factor"),
        ("RSN1_STA090.AT2", "-----", FROM_SUMMARY + "pairs = true", "no pair"),
        ("", "", FROM_SUMMARY + "pairs = true\npga = 2", "Give factor"),
        ("", "", FROM_SUMMARY + 'pairs = true\ninput = "ground_y"', "input cannot be given"),
        ("", "", 'files = "peer/*.AT2"\npairs = true', "pairs needs a summary"),
    ],
)
def test_a_flawed_summary_or_table_gets_its_cause(folder, old, new, table, message):
    (folder / "peer/_SearchResults.csv").write_text(SUMMARY.replace(old, new))
    with pytest.raises(tmd.ModelError, match=message):
        load(folder, table)
