"""What an engineer signs: the title block, the schedule, the units and the words."""

import hashlib
import json
import re
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import tmdctl as tmd
from tmdctl.display import figures
from tmdctl.display.sheets import Sheet
from tmdctl.files.saving import model_text
from tmdctl.report.findings import examine
from tmdctl.report.units import Units
from tmdctl.report.words import with_words

MODEL = """
project = "Mill <Lane>"
author = "The design office"
revision = 3
date = 2026-01-31

[structure]
type = "sdof"
mass = 4e6
frequency = 0.5
damping = 0.01

[[dampers]]
mass = 8e4
frequency = 0.49
damping = 0.07

[loads.ground]
type = "white_noise"
level = 1e-4

[[checks]]
metric = "rms"
output = "disp_x_top"
load = "ground"
max = 0.0035
"""
BARE = np.sqrt(1e-4 / (8 * 0.01 * np.pi**3))


@pytest.fixture
def model(command):
    Path("a.toml").write_text(MODEL)
    return "a.toml"


def sheet(findings, title):
    found = next(each for part in (*findings.parts, findings.checks) for each in part.sheets if each.title == title)
    return [dict(zip(found.columns, row, strict=True)) for row in found.rows]


def test_the_page_has_a_title_block_and_the_hash_of_its_input(command, model):
    command("run", model, "--report", "a.html")
    html = Path("a.html").read_text("utf-8")
    digest = hashlib.sha256(Path(model).read_bytes()).hexdigest()
    assert all(text in html for text in ("Mill &lt;Lane&gt;", "The design office", "</small>3<", "2026-01-31", digest))
    tmd.save(tmd.load(model), "b.toml")
    assert tmd.load("b.toml").date == "2026-01-31"


def test_the_bare_value_stands_beside_the_damped_one_in_mm_and_the_json_stays_in_si(command, model):
    (row,) = sheet(examine(tmd.load(model)), "Checks")
    assert (row["unit"], float(row["bare"]), row["limit"]) == ("mm", pytest.approx(1e3 * BARE, rel=1e-3), "<= 3.500")
    assert json.loads(command("run", model, "--json").out)["checks"][0]["bare"] == pytest.approx(BARE)


def test_the_brief_form_fits_a_screen_and_no_form_has_an_exponent(command, model):
    brief = command("run", model, "--brief").out
    assert len(brief.splitlines()) < 15
    assert all(word in brief for word in ("mass (t)", "Checks", "PASS"))
    assert not re.search(r"\de[+-]\d", command("run", model).out)


def test_the_checks_pass_at_the_ends_of_the_tuning_s_range_and_fail_beyond(model):
    case = tmd.load(model)
    (row,), (damper,) = sheet(examine(case, tuning=True), "Constants and tuning"), case.system.dampers
    low, high = map(float, row["checks pass for (Hz)"].split(" to "))

    def passes(frequency):
        tuned = tmd.TMD.from_constants(mass=8e4, stiffness=8e4 * (2 * np.pi * frequency) ** 2, dashpot=damper.dashpot)
        return case.checks[0](tmd.System(case.system.structure, [tuned])).passed

    assert [passes(each) for each in (0.97 * low, low, high, 1.03 * high)] == [False, True, True, False]
    assert row["modal mass (t)"] == pytest.approx(4000)


def test_a_damper_splits_its_own_mode_and_the_others_keep_their_numbers():
    frame = tmd.shear_building(mass=[1e5] * 3, stiffness=[4e7] * 3, damping=0.02)
    rows = sheet(examine(tmd.Case(tmd.System(frame, tmd.rules.den_hartog(frame, mass=3e3, mode=2)))), "Modes")
    assert [row["mode"] for row in rows] == [1, 2, "", 3]
    assert [row["damped (Hz)"] for row in rows] == pytest.approx(frame.frequency[[0, 1, 1, 2]], rel=0.08)


def test_a_row_s_unit_leaves_ratios_and_other_columns_alone():
    given = Sheet("", ["output", "unit", "peak", "peak ratio", "at (m/s)"], [["m", "N m", 4.1e6, 0.5, 12.0]])
    assert Units(is_flat=False).sheet(given).rows == [["m", "MN m", pytest.approx(4.1), 0.5, 12.0]]


def test_an_axis_in_milli_g_has_its_ticks_where_they_belong():
    ax = figures.lines(Figure().subplots(), [figures.Curve([0, 1], [0, 0.2])], "time (s)", "peak (m/s2)")
    Units(is_flat=False).axes(ax)
    labels = [float(label.get_text()) for label in ax.get_yticklabels()]
    assert ax.get_ylabel() == "peak (milli-g)"
    assert ax.get_yticks() == pytest.approx(9.80665e-3 * np.array(labels))


def test_signals_are_named_in_words():
    assert with_words("peak of slope_x_3") == "peak of drift ratio in x of storey 3 (slope_x_3)"
    assert with_words("base_moment_y") == "base moment in y (base_moment_y)"


def test_the_inputs_name_a_scaled_set_and_list_no_samples():
    inputs = model_text(tmd.load("yielding-frame"), None, defaults=True)
    assert inputs.count('records = "motions"') == 2
    assert inputs.count("751 numbers, SHA-256") == 3  # 15 s at 0.02 s
    assert len(inputs) < 5000


def test_a_spectrum_fills_its_plot_and_has_plain_numbers_on_its_axis():
    f = np.geomspace(0.001, 100, 2001)
    ax = Figure().subplots()
    figures.lines(ax, [figures.Curve(f, np.exp(-(np.log(f) ** 2) * 30))], "f (Hz)", "", log="xy")
    ax.figure.draw_without_rendering()
    reach = np.exp(np.sqrt(7 * np.log(10) / 30))  # where it is seven decades down
    assert ax.get_xlim() == pytest.approx((1 / reach, reach), rel=0.02)
    assert {"0.5", "1", "2"} <= {label.get_text() for label in ax.get_xticklabels()}
    assert not any(label.get_text() for label in ax.get_xticklabels(minor=True))


def test_a_named_limit_is_explained_with_its_frequency():
    tower = tmd.sdof(mass=1e7, frequency=0.25, damping=0.02)
    findings = examine(tmd.Case(tower, checks=[tmd.Peak("acc_x_top", tmd.WhiteNoise(1e-5)) <= "iso10137_office"]))
    assert "iso10137_office at 0.25 Hz" in findings.text()
