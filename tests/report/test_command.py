import json
import subprocess
import sys
from pathlib import Path

import pytest

from tmdctl.readers import shipped

FRAME = """
[structure]
type = "shear_building"
mass = [1e5, 1e5]
stiffness = [1e7, 1e7]
damping = 0.02

[[dampers]]
mass = 4e3
frequency = 0.95
damping = 0.1
at = 2

[loads.ground]
type = "white_noise"
level = 0.01

[[checks]]
metric = "rms"
output = "disp_x_top"
load = "ground"
max = 0.5
"""


def strict(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} is no JSON"))


@pytest.mark.parametrize("name", shipped.names(".toml"))
def test_a_shipped_model_runs_and_its_saved_design_passes(command, name):
    designed = command("design", name, "--json", "--save", "saved.toml")
    assert (designed.status, designed.err) == (0, "")
    assert "[optimize]" not in Path("saved.toml").read_text()
    before, after = strict(designed.out), strict(command("run", "saved.toml", "--json").out)
    assert after["dampers"] == before["dampers"]
    assert [check["value"] for check in after["checks"]] == pytest.approx(
        [check["value"] for check in before["checks"]]
    )


def test_the_json_has_the_warnings_of_a_load_that_is_only_a_part_of_another(command):
    Path("frame.toml").write_text(f"""{FRAME}
[loads.push]
type = "white_noise"
level = 1e4
input = "force_x_top"

[loads.both]
type = "sum"
parts = ["ground", "push"]
outputs = ["disp_x_top"]
""")
    found = strict(command("run", "frame.toml", "--json").out)
    assert "acc_x_top" not in found["loads"]["push"]["outputs"]
    assert sum("acc_x_top has infinite variance" in warning for warning in found["warnings"]) == 1
    assert "infinite variance" not in command("run", "frame.toml").out


def test_a_failed_check_exits_1_and_an_undamped_baseline_does_not(command):
    failed = command("run", "ricciardelli-galloping")
    assert (failed.status, "26.25" in failed.out) == (1, True)
    assert "unbounded" in command("run", "sadek-3-storey").out
    bare = strict(command("run", "sadek-3-storey", "--json").out)["loads"]["ground"]["outputs"]["disp_x_top"]["bare"]
    assert (bare["rms"], bare["status"]) == (None, "unbounded")


def test_the_chimney_is_reported_at_its_worst_speed_beside_the_code(command):
    found = strict(command("run", "ricciardelli-chimney", "--json").out)["loads"]["shedding"]
    assert found["outputs"]["disp_y_top"]["bare"]["rms"] == pytest.approx(3.085, rel=1e-3)
    assert found["en1991"]["scruton"] == pytest.approx(4 * 3.14159 * 0.002 * 1600 / (1.25 * 64), rel=1e-4)


def test_a_chimney_that_the_code_puts_far_higher_gets_a_warning(command):
    text = command("models", "ricciardelli-chimney").out.split("[[checks]]")[0]
    for old, new in (
        ("120\nmass = 1600", "60\nmass = 80"),
        ("width = 8", "width = 0.5"),
        ("0.002", "0.004"),
        ("8, 35", "0.5, 5"),
    ):
        text = text.replace(old, new)
    Path("slender.toml").write_text(text)
    assert "more than twice" in " ".join(strict(command("run", "slender.toml", "--json").out)["warnings"])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("mass = 4e3", "mass = -4e3", "dampers[1].mass is -4000, but it cannot be negative"),
        (
            "damping = 0.1",
            "damping = 5",
            "dampers[1].damping is 5, but damping is a ratio of critical. For 5 %, write 0.05.",
        ),
        ("at = 2", "at = 3", "dampers[1].at is 3, but there is no such floor. Floors run from 1 to 2."),
        ("[1e7, 1e7]", "[1e7]", "structure.stiffness has 1 values, but mass has 2"),
        ("level", "levle", "loads.ground.levle is not a known key. Did you mean level?"),
        ("disp_x_top", "disp_x_tpo", "checks[1]: disp_x_tpo is not an output of this system. Did you mean disp_x_top"),
        ("0.95", "0,95", "Use a decimal point."),
        (
            'load = "ground"',
            'load = "gruond"',
            "checks[1].load is 'gruond', but there is no such load. Did you mean ground?",
        ),
        ("[structure]", "format = 2\n[structure]", "Upgrade tmdctl"),
    ],
)
def test_bad_input_exits_2_with_the_place_and_the_cure(command, old, new, message):
    Path("frame.toml").write_text(FRAME.replace(old, new))
    status, out, err = command("run", "frame.toml")
    assert (status, out) == (2, "")
    assert err.startswith("error: frame.toml: ")
    assert message in err


def test_an_infeasible_design_exits_1(command):
    Path("frame.toml").write_text(FRAME.replace("0.5", "1e-5") + '[optimize]\ngoal = "total_mass"')
    status, out, _ = command("design", "frame.toml")
    assert (status, "this is the nearest" in out) == (1, True)


def test_no_input_is_overwritten_unasked(command):
    Path("a.toml").write_text(text := command("models", "ricciardelli-buffeting").out)
    for flag in ("--save", "--report"):
        assert command("design", "a.toml", flag, "./a.toml").status == 2
    assert Path("a.toml").read_text() == text
    assert command("design", "a.toml", "--save", "a.toml", "--force").status == 0
    assert "[[dampers]]" in Path("a.toml").read_text()


def test_a_folder_of_records_gives_statistics_and_a_saved_design_still_finds_it(command):
    for folder in ("records", "out"):
        Path(folder).mkdir()
    for name, values in (("a.TXT", "0 1 0 -1 0"), ("b.txt", "0 2 1 0 0")):
        Path("records", name).write_text("\n".join(values.split() * 20))
    extra = '[loads.set]\nfiles = "records/*.txt"\nunit = "m/s2"\ndt = 0.05\n'
    extra += '[optimize]\ngoal = "modal_damping"\nretune = "tmd1"'
    Path("frame.toml").write_text(FRAME + extra)
    assert "made worse" in command("design", "frame.toml", "--save", "out/saved.toml").out
    assert 'files = "../records/*.txt"' in Path("out/saved.toml").read_text()
    flags = "--record", "records/a.TXT", "records/b.txt", "--unit", "m/s2", "--dt", 0.05, "--json"
    loads = strict(command("run", "out/saved.toml", *flags).out)["loads"]
    assert loads["records"]["statistics"] == loads["set"]["statistics"]
    assert "Pass --unit" in command("record", "records/b.txt").err


def test_the_rules_are_compared_with_the_optimum(command):
    methods = strict(command("run", "sadek-6-storey", "--compare", "--json").out)["comparison"]["methods"]
    assert methods["sadek"]["value"] == pytest.approx(methods["as installed"]["value"])
    assert methods["optimum"]["value"] < methods["sadek"]["value"]


def test_a_title_cannot_steer_the_terminal(command):
    Path("frame.toml").write_text('title = "[red]a\\u001b[2J"' + FRAME)
    assert command("run", "frame.toml").out.startswith("[red]a\\x1b[2J")


def test_help_imports_nothing_heavy():
    found = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "tmdctl", "--help"], capture_output=True, text=True, check=True
    )
    assert "design" in found.stdout
    assert not {"scipy", "matplotlib", "control", "numpy"} & {
        line.split("|")[-1].strip() for line in found.stderr.splitlines()
    }
