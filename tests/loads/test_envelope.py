"""Speeds, records and named loads are one mechanism."""

import json
import pickle

import pytest

import tmdctl as tmd

from support import GROUND, frame, shipped

QUAKE = tmd.read_record("el-centro-1940").trimmed(end=10)
LOADS = {"random": GROUND, "set": [QUAKE.scaled(factor=0.1), QUAKE.scaled(factor=0.7)], "soft": tmd.WhiteNoise(0.001)}
SYSTEM = tmd.System(frame(), tmd.rules.den_hartog(frame(), mass=5e4))


@pytest.mark.parametrize("kind", [tmd.Peak, tmd.Rms])
def test_an_envelope_is_the_worst_of_its_cases_and_names_it(kind):
    values = {name: kind("drift_x_*", load, detuning=0.03)(SYSTEM) for name, load in LOADS.items()}
    verdict = (kind("drift_x_*", pickle.loads(pickle.dumps(tmd.Envelope(LOADS))), detuning=0.03) <= 1)(SYSTEM)
    assert verdict.value == pytest.approx(max(values.values()), rel=1e-9)
    assert max(values, key=values.get) in verdict.where


def test_a_design_for_an_envelope_is_that_for_a_limit_under_each_case():
    loads = {"a": GROUND, "b": tmd.KanaiTajimi(frequency=0.95, damping=0.05, rms=0.12)}
    apart = [tmd.Rms("disp_x_top", load) <= 0.014 for load in loads.values()]
    whole = [tmd.Rms("disp_x_top", tmd.Envelope(loads)) <= 0.014]
    first, second = (tmd.optimize(frame(), tmd.TotalMass(), limits=limits).value for limits in (apart, whole))
    assert second == pytest.approx(first, rel=1e-3)


def test_a_saved_envelope_has_one_table_and_its_parts_no_section(command):
    envelope = tmd.Envelope(LOADS)
    check = tmd.Peak("disp_x_top", envelope) <= 1
    tmd.save(tmd.Case(SYSTEM, loads={"random": GROUND, "all": envelope}, checks=[check]), "case.toml")
    text, found = command("run", "case.toml").out, json.loads(command("run", "case.toml", "--json").out)
    assert ("Load all: envelope. Worst of 3 cases" in text, "Load random" in text) == (True, False)
    top = found["loads"]["all"]["outputs"]["disp_x_top"]["damped"]
    assert (top["peak"], top["case"]) == (pytest.approx(check(SYSTEM).value), check(SYSTEM).where)
    assert "random" in found["loads"]


def test_vortex_shedding_in_a_files_envelope_covers_its_speeds(tmp_path):
    chimney, shedding = shipped("ricciardelli-chimney")
    check = tmd.Rms("disp_y_top", tmd.Envelope({"v": shedding})) <= 1
    assert "alone" in check(chimney).warnings[0]
    tmd.save(tmd.Case(chimney, checks=[check]), tmp_path / "m.toml")
    ranged = tmd.Rms("disp_y_top", shedding, speeds=(0, shedding.wind.speed))
    assert tmd.load(tmp_path / "m.toml").checks[0](chimney).value == pytest.approx(ranged(chimney))


def test_what_takes_one_load_refuses_an_envelope():
    with pytest.raises(tmd.ModelError, match="several cases"):
        tmd.response(SYSTEM, tmd.Envelope(LOADS))
    with pytest.raises(tmd.ModelError, match="must be a record"):
        tmd.simulate(SYSTEM, tmd.Envelope(LOADS))


def test_a_named_limit_follows_each_cases_own_mode_and_the_least_margin_governs():
    modes = [tmd.Mode(frequency=f, damping=0.01, x=tmd.Cantilever(n)) for n, f in ((1, 0.15), (2, 0.9))]
    tower = tmd.line_structure(height=100, mass=1e5, modes=modes)

    def band(f, rms):
        unit = {"frequency": [0.7 * f, 1.3 * f], "input": "force_x_top"}
        level = (rms / tmd.Rms("acc_x_top", tmd.Spectrum(density=[1, 1], **unit))(tower)) ** 2
        return tmd.Spectrum(density=[level, level], **unit)

    loads = {"slow": band(0.15, 0.04), "quick": band(0.9, 0.03)}
    check = tmd.Peak("acc_x_top", tmd.Envelope(loads)) <= "nbr6123_office"
    assert (check(tower).where, check(tower).limit) == ("quick", pytest.approx(0.0612 * 0.9**-0.445))
    design = tmd.optimize(tower, tmd.TotalMass(), limits=[check])
    assert all((tmd.Peak("acc_x_top", load) <= "nbr6123_office")(design.system) for load in loads.values())


def test_a_range_of_speeds_does_not_pass_over_a_direction_s_own():
    shedding = tmd.VortexShedding(tmd.Wind(20, exponent=0.16), constants="cicind")
    each_side = tmd.Envelope({"shedding": shedding}, angles={0: 18, 90: 31})
    with pytest.raises(tmd.ModelError, match="speeds end at 25 m/s.*up to 31 m/s"):
        tmd.Peak("disp_y_top", each_side, speeds=(0, 25))
    assert [case.speeds for case in tmd.Peak("disp_y_top", each_side, speeds=(0, 31)).cases()] == [(0, 31)] * 2


def test_a_sum_in_a_file_spans_the_speeds_of_its_parts(tmp_path):
    tower, storm = shipped("ricciardelli-buffeting")
    loads = {"storm": storm, "more": storm + GROUND}
    check = tmd.Rms("disp_x_top", loads["more"]) <= 1
    tmd.save(tmd.Case(tower, loads=loads, speeds={"storm": (10, 45)}, checks=[check]), tmp_path / "a.toml")
    assert tmd.load(tmp_path / "a.toml").checks[0].metric.speeds is None  # as in the script

    text = (tmp_path / "a.toml").read_text().split("[loads.more]")[0]
    text += """
        [loads]
        inner = { type = "sum", parts = ["storm", { type = "white_noise", level = 1e-6 }] }
        more = { type = "sum", parts = [{ type = "sum", parts = ["inner"] }] }
        [[checks]]
        metric = "rms"
        output = "disp_x_top"
        load = "more"
        max = 1
    """
    (tmp_path / "b.toml").write_text(text)
    tmd.save(tmd.load(tmp_path / "b.toml"), tmp_path / "c.toml")
    for name in ("b.toml", "c.toml"):
        assert tmd.load(tmp_path / name).checks[0](tower).where == "45 m/s"
