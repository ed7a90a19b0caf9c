"""Pendulums, columns and tanks: their limits, their files, their schedule and their design."""

import runpy
from dataclasses import replace

import numpy as np
import pytest

import tmdctl as tmd

TOWER = tmd.sdof(mass=2e7, frequency=0.2, damping=0.01)
WIND = tmd.WhiteNoise(2e10, input="force_x_top")
SQUARE, STOP = tmd.PowerLaw(coefficient=2e5, exponent=2), tmd.Stop(gap=0.4, stiffness=2e7, dashpot=1e5)
DEVICES = {
    "mass": tmd.TMD(mass=3e5, frequency=0.197, damping=0.01, links=[SQUARE, tmd.Friction(force=900), STOP]),
    "pendulum": tmd.pendulum(mass=3e5, length=6.4, links=[SQUARE]),
    "liquid_column": tmd.liquid_column(area=30, length=12.6, horizontal=8.7, head_loss=8),
    "tank": tmd.tank(length=11, width=14, depth=2.15, screens=[0.4, 0.6], loss=3),
}
TIME = np.arange(0, 40, 0.05)


def swell(size):
    return tmd.Record(values=size * np.sin(0.4 * np.pi * TIME) * np.sin(np.pi * TIME / 40) ** 2, dt=0.05)


@pytest.mark.parametrize("kind", DEVICES)
def test_a_device_is_saved_whole(kind, tmp_path):
    system = tmd.System(TOWER, [DEVICES[kind]])
    tmd.save(system, tmp_path / "design.toml")
    again = tmd.load(tmp_path / "design.toml").system
    peak = tmd.Peak("stroke_x_tmd1", swell(0.02))
    assert type(again.dampers[0]) is type(DEVICES[kind])
    assert peak(again) == pytest.approx(peak(system), rel=1e-9)


def test_all_of_the_liquid_is_counted():
    assert tmd.TotalMass()(tmd.System(TOWER, [DEVICES["tank"]])) == pytest.approx(11 * 14 * 2.15 * 1000)


@pytest.mark.parametrize(
    ("damper", "words"),
    [
        (tmd.pendulum(mass=3e5, length=6.4, damping=0.05), "degrees"),
        (DEVICES["liquid_column"], "empties"),
        (DEVICES["tank"], "high for its depth"),
        (tmd.tank(length=7, width=14, depth=0.6), "shallow"),
    ],
)
def test_a_physical_limit_is_a_warning(damper, words):
    verdict = (tmd.Peak("disp_x_top", swell(0.15)) <= 1)(tmd.System(TOWER, [damper]))
    assert words in " ".join(verdict.warnings)


def test_the_schedule_gives_the_force_on_a_stop():
    system, load = tmd.System(TOWER, [DEVICES["mass"]]), swell(0.1)
    impact = tmd.sizing(system, load).impact["tmd1"]
    assert impact == pytest.approx(tmd.Peak("stop_x_tmd1", load)(system), rel=0.01)
    assert impact > 0


@pytest.mark.parametrize("options", [{"exponent": 2}, {"device": "pendulum", "exponent": 2}])
def test_a_sized_v_squared_dashpot_does_as_well_as_the_best_linear_one(options):
    rms, mu = tmd.Rms("disp_x_top", WIND), 0.015
    frequency = 0.2 * np.sqrt(1 + mu / 2) / (1 + mu)  # Warburton, for a white force
    best = tmd.TMD(mass=3e5, frequency=frequency, damping=np.sqrt(mu * (1 + 0.75 * mu) / (4 + 6 * mu + 2 * mu**2)))
    design = tmd.optimize(TOWER, rms, total_mass=3e5, **options)
    assert design.dampers[0].links[0].exponent == 2
    assert rms(design.system) == pytest.approx(rms(tmd.System(TOWER, [best])), rel=3e-3)


@pytest.mark.parametrize(
    ("device", "bounds"), [("tank", {"width": (1, 12)}), ("liquid_column", {"head_loss": (1, 200)})]
)
def test_a_liquid_damper_is_sized_within_its_bounds(device, bounds):
    limit = tmd.Rms("acc_x_top", tmd.Spectrum(frequency=[0.01, 1], density=[2e10, 2e10], input="force_x_top"))
    limit = limit <= 0.55 * limit(TOWER)
    design = tmd.optimize(TOWER, tmd.TotalMass(), limits=[limit], device=device, bounds=bounds)
    ((name, (low, high)),) = bounds.items()
    assert low <= getattr(design.dampers[0], name) <= high * (1 + 1e-6)
    assert limit.metric(design.system) == pytest.approx(limit.limit, rel=5e-3)


def test_retuning_can_hold_the_dashpot():
    installed = tmd.TMD(mass=3e5, frequency=0.23, damping=0.05)
    (damper,) = tmd.optimize(
        tmd.System(TOWER, [installed]), tmd.Rms("disp_x_top", WIND), retune="tmd1", hold="dashpot"
    ).system.dampers
    assert damper.dashpot == pytest.approx(installed.dashpot, rel=1e-6)
    assert damper.frequency == pytest.approx(0.1978, rel=0.01)


def test_opensees_runs_the_links_and_the_yielding_storeys(tmp_path):
    pytest.importorskip("openseespy.opensees")
    frame = tmd.shear_building(
        mass=[1e5] * 2, stiffness=[1e7] * 2, yield_force=[3e5, 2e5], hardening=0.05, damping=0.02
    )
    links = [tmd.PowerLaw(coefficient=8e3, exponent=2), tmd.Friction(force=500), tmd.Stop(gap=0.1, stiffness=2e6)]
    system = tmd.System(frame, [tmd.TMD(mass=6e3, frequency=0.95, damping=0.01, links=links)])
    tmd.to_opensees(system, tmp_path / "frame.py")
    record = tmd.read_record("el-centro-1940")
    floors, strokes = runpy.run_path(tmp_path / "frame.py")["run"](record.dt, record.values, 20)
    found = tmd.simulate(system, record, ["disp_x_*", "stroke_*"])
    assert floors + strokes == pytest.approx([*found.peak.values()], rel=0.01)


def test_a_retuned_column_keeps_its_pipe():
    tower = tmd.sdof(mass=2e7, frequency=0.2, damping=0.01)
    gusts = tmd.Spectrum(frequency=[0.01, 1], density=[2e10, 2e10], input="force_x_top")
    installed = tmd.System(tower, [tmd.liquid_column(area=20, length=15, horizontal=10, head_loss=5)])
    goal = tmd.Rms("disp_x_top", gusts)
    design = tmd.optimize(installed, goal, retune="tmd1")
    (column,) = design.system.dampers
    assert (column.area, column.horizontal) == (20, 10)
    for change in ({"length": 1.02}, {"length": 0.98}, {"head_loss": 1.2}, {"head_loss": 0.8}):
        other = replace(column, **{key: factor * getattr(column, key) for key, factor in change.items()})
        assert goal(tmd.System(tower, [other])) > design.value


def test_a_bound_far_below_the_best_coefficient_is_met():
    tower = tmd.sdof(mass=2e7, frequency=0.2, damping=0.01)
    goal = tmd.Rms("acc_x_top", tmd.Spectrum(frequency=[0.01, 1], density=[2e10, 2e10], input="force_x_top"))
    design = tmd.optimize(tower, goal, total_mass=3e5, exponent=2, bounds={"coefficient": (1e3, 1e4)})
    assert design.feasible
    assert design.dampers[0].links[0].coefficient == pytest.approx(1e4, rel=1e-3)
