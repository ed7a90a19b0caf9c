import copy
import os
import tomllib
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import tomli_w
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import tmdctl as tmd
from tmdctl.readers import shipped

from support import GROUND, chain, examples, frame

STORED = Path(__file__).parent / "stored/format-1.toml"


def assert_same(first, second):
    np.testing.assert_allclose(second.system.ss().A, first.system.ss().A, rtol=1e-9, atol=1e-9)
    assert (second.title, list(second.loads), second.speeds) == (first.title, list(first.loads), first.speeds)
    for a, b in zip(first.checks, second.checks, strict=True):
        assert (b.name, b.limit, b.metric.detuning) == (a.name, a.limit, a.metric.detuning)
        if first.system.dampers:
            assert b(second.system).value == pytest.approx(a(first.system).value)


def test_a_stored_file_of_format_1_opens_whole():
    case = tmd.load(STORED)
    norm, onset = (check(case.system).value for check in case.checks)
    assert norm**2 == pytest.approx(np.sqrt((1 + 0.75 * 0.05) / (0.05 * 1.05)))
    assert onset == pytest.approx(0.95 * 4 * 0.01 * 2 * np.pi / (1.25 * 0.1))
    assert (case.system.names, case.system.controller.lag, case.pressure) == (["first", "tmd2", "tmd3"], 0.01, 2e7)
    assert [record.pga for record in case.loads["quakes"]] == pytest.approx([1, 1])
    assert case.design().value <= norm


@pytest.mark.parametrize("name", [*shipped.names(".toml"), str(STORED)], ids=lambda name: Path(name).stem)
def test_a_model_survives_saving(name, tmp_path):
    case = tmd.load(name)
    for saved in (case, replace(case, _origins=())):  # as it was written, and from its objects alone
        tmd.save(saved, tmp_path / "saved.toml")
        assert_same(case, again := tmd.load(tmp_path / "saved.toml"))
        assert again.optimize.keys() == case.optimize.keys()


@pytest.mark.parametrize(
    "structure",
    [
        tmd.beam(
            height=30, mass=lambda z: 900 - 9 * z, rigidity=[[0, 9e9], [30, 1e9]], damping=0.01, modes=2, direction="x"
        ),
        frame(damping=tmd.Rayleigh(0.03, modes=(1, 2)), storey_height=3, points={"desk": 4}),
        tmd.tube(height=9, diameter=lambda z: 1 - z / 20, wall=0.01, modulus=2e11, density=7850, damping=0.01, modes=1),
        tmd.from_modes(frequency=[1, 3], damping=0.02, x=[[0.5, 1], [1, -0.5]], mass=1e4),
        tmd.from_matrices(
            mass=1e4 * sparse.eye_array(2),
            stiffness=chain([1e6] * 2),
            damping=chain([1e3, 0]),
            points={"top": {"x": 1}},
            index_base=0,
            ground={"x": 1},
        ),
    ],
    ids=repr,
)
def test_a_case_from_a_script_survives_saving(structure, tmp_path):
    record, table = GROUND.sample(duration=2, dt=0.02), tmd.Spectrum(frequency=[0, 9], density=[1, 2])
    checks = [tmd.Peak("disp_x_top", load, detuning=0.02) <= 1 for load in ([record, record + record], GROUND + table)]
    system = tmd.System(
        structure, [tmd.TMD(mass=99, frequency=1, damping=1.2, overdamped=True, inertance=5, direction="x")]
    )
    case = tmd.Case(system, loads={'a "b"': record}, checks=checks, title="Tür\n\\")
    tmd.save(case, tmp_path / "saved.toml")
    assert_same(case, tmd.load(tmp_path / "saved.toml"))


def test_a_saved_check_follows_its_loads_speeds_when_they_are_edited(tmp_path):
    tmd.save(tmd.load("ricciardelli-chimney"), path := tmp_path / "a.toml")
    path.write_text(path.read_text().replace("[8.0, 35.0]", "[8.0, 60.0]", 1))
    assert [check.metric.speeds for check in tmd.load(path).checks] == [(8, 60)] * 2


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_model_reads_however_it_was_saved(tmp_path, encoding):
    text = STORED.read_text().replace("Stored", "Bürohaus").replace('"buffeting"', '"Buffeting"')
    (tmp_path / "a.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert_same(replace(tmd.load(STORED), title="Bürohaus"), tmd.load(tmp_path / "a.toml"))


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "a.toml").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(tmd.ModelError, match="No space left"):
        tmd.save(tmd.System(frame()), path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def paths(value, path=()):
    yield path
    for key, entry in value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ():
        yield from paths(entry, (*path, key))


DOCUMENTS = [
    tomllib.loads(path.read_text())
    for path in (
        STORED,
        *(shipped.FOLDER / f"{name}.toml" for name in ("hybrid-10-storey", "clark-8-storey", "ricciardelli-chimney")),
    )
]
ODD = [
    None,
    0,
    -1,
    5,
    1e300,
    float("nan"),
    True,
    "",
    "x",
    "top",
    "white",
    [],
    [0],
    [[1]],
    ["a"],
    {},
    {"file": 1},
    {"file": "no"},
]


@examples(400)
@given(
    st.sampled_from([(document, path) for document in DOCUMENTS for path in paths(document) if path]),
    st.sampled_from(ODD),
)
def test_a_mutated_model_reads_or_raises_a_model_error(tmp_path, site, odd):
    parent = document = copy.deepcopy(site[0])
    for key in site[1][:-1]:
        parent = parent[key]
    parent[site[1][-1]] = odd
    if odd is None:
        del parent[site[1][-1]]
    (tmp_path / "a.toml").write_text(tomli_w.dumps(document))
    with suppress(tmd.ModelError):
        assert np.isfinite(tmd.modes(tmd.load(tmp_path / "a.toml").system).poles).all()
