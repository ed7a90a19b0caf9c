"""Wind-tunnel base moments, from arrays and from files."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

import tmdctl as tmd
from tmdctl.loads.cases import cases_of
from tmdctl.model.system import assembly_of
from tmdctl.numerics.plant import STEP, Plant

CASE = tmd.load("tunnel-tower")
TOWER, TUNNEL = CASE.system.structure, CASE.loads["yearly"]
SYSTEM = tmd.System(TOWER, [tmd.TMD(mass=3e5, frequency=(0.2, 0.23), damping=0.08, direction="xy", offset=(5, 9))])
ROWS = TUNNEL.coefficients[30]
SCALES = {"reduced_step": 0.4, "width": 45, "top_speed": 25, "max_frequency": 0.5}
MODEL = {"width": 0.15, "height": 0.6, "speed": 10, "density": 1.2, "dt": 0.006}
MOMENTS = ROWS * 1.2 * 10**2 / 2 * 0.15 * 0.6 * np.array([0.6, 0.6, 0.15])
OUTPUTS = ["acc_xy_north_east", "stroke_x_tmd1", "base_torque"]


def rms(load):
    return list(tmd.response(SYSTEM, load, OUTPUTS).rms.values())


def test_its_history_has_its_rms_and_its_mean():
    stepped, spectral = tmd.simulate(SYSTEM, TUNNEL.history(30), OUTPUTS), tmd.response(SYSTEM, TUNNEL.at(30), OUTPUTS)
    assert list(stepped.rms.values()) == pytest.approx(list(spectral.rms.values()), rel=5e-3)
    torque = ROWS[:, 2].mean() * 1.25 * 25**2 / 2 * 45**2 * 180
    assert (stepped.mean["base_torque"], spectral.mean["base_torque"]) == pytest.approx((torque, torque))


def test_the_scatter_of_one_mode_under_a_flat_spectrum_is_the_closed_form():
    mast = tmd.line_structure(height=180, mass=2e5, modes=[tmd.Mode(frequency=0.2, damping=0.01, x=tmd.Power(1))])
    flat = np.fft.irfft(np.exp(2j * np.pi * np.random.default_rng(1).random((1001, 2))), axis=0)
    found = tmd.response(mast, tmd.Balance(coefficients={0: flat}, **SCALES), "vel_x_top")
    length = 2000 * 0.4 * 45 / 25
    assert found.scatter["vel_x_top"] == pytest.approx(1 / (2 * np.sqrt(2 * np.pi * 0.01 * 0.2 * length)), rel=0.01)
    assert "scatters" in found.warnings[0]


def test_the_derivatives_of_its_moments_are_those_of_differences():
    (part,) = cases_of(TUNNEL.at(30))[0].excitations(assembly_of(SYSTEM))
    plant = assembly_of(SYSTEM).plant(part.inputs, ("acc_x_top", "base_torque"))
    random = np.random.default_rng(0)
    change = [matrix * random.normal(0, 0.01, matrix.shape) for matrix in plant]
    stepped = part.spectrum.moments(
        Plant(*(a + 1j * STEP * b[None] for a, b in zip(plant, change, strict=True))), [0, 2]
    )
    low, high = (
        part.spectrum.moments(Plant(*(a + h * b for a, b in zip(plant, change, strict=True))), [0, 2])
        for h in (-1e-4, 1e-4)
    )
    assert stepped[0].imag / STEP == pytest.approx((high - low) / 2e-4, rel=1e-4)


@pytest.mark.parametrize("form", ["titled", "numpy", "matlab", "semicolons"])
def test_a_laboratorys_raw_moments_give_what_the_coefficients_do(form, tmp_path):
    about_axes = np.column_stack([0.006 * np.arange(len(ROWS)), -MOMENTS[:, 1], MOMENTS[:, 0], MOMENTS[:, 2]])
    columns, path = {"x": 3, "y": -2, "t": 4}, tmp_path / "run_030.dat"
    if form == "numpy":
        np.save(path := tmp_path / "run_030.npy", about_axes)
    elif form == "matlab":
        savemat(path := tmp_path / "run_030.mat", {"moments": about_axes.T})
    else:
        columns = {"x": "My", "y": "-Mx", "t": "Mz"}
        np.savetxt(
            path,
            about_axes * [1, 1e3, 1e3, 1e3],
            "%.6f",
            ";",
            header="Time (s);Mx (N mm);My (N mm);Mz (N mm)",
            comments="",
        )
        if form == "titled":
            path.write_text(path.read_text().replace(";", ","))
        else:
            path.write_text(path.read_text().replace(".", ","))
    name = tmp_path / f"run_{{angle}}{path.suffix}"
    load = tmd.read_balance(name, columns=columns, model=MODEL, width=45, top_speed=25, max_frequency=0.5)
    assert load.angles == [30]
    assert rms(load) == pytest.approx(rms(TUNNEL.at(30)), rel=1e-5)
    with pytest.raises(tmd.ModelError, match="Say which is the moment"):
        tmd.read_balance(name, model=MODEL, width=45, top_speed=25)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"top_speed": {0: 25}}, "missing the direction of 30"),
        ({"top_speed": {0: 25, 30: 25, 60: 25}}, "speed for 60 degrees, but there is no record"),
        ({"coefficients": {0: ROWS, 30: ROWS[:, :2]}}, "unequal columns"),
        ({"coefficients": {0: [*ROWS.tolist(), [1, 2]]}}, "unequal length"),
        ({"coefficients": {0: ROWS, 360: ROWS}}, "twice"),
        ({"coefficients": {0: ROWS.T}}, "a row for each instant"),
        ({"coefficients": {0: 1e6 * ROWS}}, "give model"),
        ({"top_speed": 12}, "Mode 3, at 0.336 Hz, is above.*shorter step"),
        ({"max_frequency": 0.3}, "Mode 3, at 0.336 Hz, is above.*Raise max_frequency"),
        ({"model": MODEL}, "leave out model"),
    ],
)
def test_a_flaw_is_refused_by_name(changes, words):
    with pytest.raises(tmd.ModelError, match=words):
        tmd.Peak("acc_x_top", tmd.Balance(**{"coefficients": {0: ROWS, 30: ROWS}, **SCALES, **changes}))(TOWER)


@pytest.mark.parametrize(
    ("coefficients", "words"),
    [
        ({30: ROWS[:, :2]}, "no torque"),
        ({120: ROWS}, "Check the axes"),
        ({angle: TUNNEL.coefficients[angle] for angle in range(0, 360, 30) if angle != 90}, "none at 90"),
    ],
)
def test_a_doubt_is_a_warning(coefficients, words):
    verdict = (tmd.Peak("acc_xy_north_east", tmd.Balance(coefficients=coefficients, **SCALES)) <= 1)(TOWER)
    assert words in " ".join(verdict.warnings)


def test_no_other_wind_adds_to_it():
    with pytest.raises(tmd.ModelError, match="twice"):
        TUNNEL.at(30) + tmd.Wake(tmd.Wind(20, exponent=0.2))


def test_it_survives_saving_from_arrays_and_from_files(command):
    loads = {
        "raw": tmd.Balance(moments={22.5: MOMENTS}, model=MODEL, width=45, top_speed={22.5: 25}, max_frequency=0.5)
    }
    loads["in time"] = loads["raw"].history()
    tmd.save(tmd.Case(SYSTEM, loads=loads), "arrays.toml")
    again = tmd.load("arrays.toml").loads
    assert rms(again["raw"]) == pytest.approx(rms(TUNNEL.at(30)))
    assert again["in time"].load is again["raw"]

    Path("lab").mkdir()
    np.savetxt("lab/a.txt", ROWS)
    table = 'type = "balance"\nfiles = { 30 = "lab/a.txt" }\n' + "".join(f"{k} = {n}\n" for k, n in SCALES.items())
    Path("files.toml").write_text(command("models", "tunnel-tower").out + f"[loads.own]\n{table}")
    tmd.save(tmd.load("files.toml"), "lab/saved.toml")
    assert rms(tmd.load("lab/saved.toml").loads["own"]) == pytest.approx(rms(TUNNEL.at(30)))
    (read,) = json.loads(command("run", "lab/saved.toml", "--json").out)["loads"]["own"]["as_read"]
    assert (read["mean cm_x"], read["rms cm_t"]) == pytest.approx((ROWS[:, 0].mean(), ROWS[:, 2].std()), rel=1e-3)


def test_a_direction_that_is_listed_must_have_its_file(tmp_path):
    np.savetxt(tmp_path / "0.txt", ROWS)
    with pytest.raises(tmd.ModelError, match="no record of the direction of 10"):
        tmd.read_balance(tmp_path / "{angle}.txt", angles=[0, 10], **SCALES)


def test_a_half_degree_in_a_file_s_name_is_read(tmp_path):
    for name in ("0", "22p5"):
        np.savetxt(tmp_path / f"wind_{name}.csv", ROWS, delimiter=",", header="cm_x,cm_y,cm_t", comments="")
    assert list(tmd.read_balance(tmp_path / "wind_{angle}.csv", **SCALES).angles) == [0, 22.5]


def test_a_jump_in_the_times_is_refused(tmp_path):
    time = 0.006 * np.arange(len(ROWS)) + 5 * (np.arange(len(ROWS)) > 100)
    table = np.column_stack([time, ROWS])
    np.savetxt(tmp_path / "wind_0.csv", table, delimiter=",", header="t (s),cm_x,cm_y,cm_t", comments="")
    with pytest.raises(tmd.ModelError, match="jump"):
        tmd.read_balance(tmp_path / "wind_{angle}.csv", **SCALES)


def test_a_row_of_units_for_coefficients_leaves_their_titles(tmp_path):
    rows = np.random.default_rng(0).normal(size=(600, 2)).round(4)
    np.savetxt(tmp_path / "a.csv", rows, delimiter=",", header="cm_y,cm_x\n[-],[-]", comments="")
    found = tmd.read_balance({0: tmp_path / "a.csv"}, reduced_step=0.4, width=45, top_speed=25)
    np.testing.assert_array_equal(found.coefficients[0], rows[:, ::-1])
