"""What a damper must take, where that is not at the nominal case or along an axis."""

import json

import numpy as np
import pytest

import tmdctl as tmd

STACK = tmd.tube(height=60, diameter=3, wall=0.01, modulus=210e9, density=7850, damping=0.002, modes=1)
SHEDDING = tmd.VortexShedding(tmd.Wind(25, exponent=0.15), constants="cicind")
SOLID = tmd.System(STACK, [tmd.TMD(mass=500, frequency=0.82, damping=0.1, direction="xy")])
ROUND_TOWER = tmd.from_modes(frequency=[0.2, 0.2], damping=0.015, x=[[1, 0]], y=[[0, 1]], mass=2e7)
QUAKE = tmd.read_record("el-centro-1940").scaled(pga=0.3)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("plan", "gain"), [({"length": 11, "width": 11}, 2), ({"radius": 6.4}, np.sqrt(2))])
def test_two_equal_waves_add_at_a_tank_s_corner_and_as_a_resultant_on_a_round_wall(plan, gain, sign):
    system = tmd.System(ROUND_TOWER, [tmd.tank(**plan, depth=2.15, damping=0.05, direction="xy")])
    diagonal = QUAKE + tmd.Record(dt=QUAKE.dt, values=sign * QUAKE.values, input="ground_y")
    one_wave = tmd.Peak("wave_x_tmd1", QUAKE)(system)
    assert tmd.sizing(system, diagonal).freeboard["tmd1"] == pytest.approx(gain * one_wave, rel=5e-3)


def test_sizing_in_vortex_shedding_at_one_speed_says_so():
    assert "at 25 m/s alone" in " ".join(tmd.sizing(SOLID, SHEDDING).warnings)
    assert not tmd.sizing(SOLID, SHEDDING, speeds=(5, 25)).warnings


def test_a_leg_that_empties_at_resonance_alone_is_a_warning_of_the_sizing():
    column = tmd.liquid_column(area=1.2, length=0.73, horizontal=0.5, head_loss=0, damping=0.1, direction="y")
    found = tmd.sizing(tmd.System(STACK, [column]), SHEDDING, speeds=(5, 25))
    assert found.freeboard["tmd1"] > (0.73 - 0.5) / 2
    assert "tmd1 empties a leg" in " ".join(found.warnings)


def test_a_further_check_does_not_take_the_margin_s_detuning_from_the_schedule(command):
    checks = [tmd.LockInMargin(SHEDDING, detuning=0.05) >= 1, tmd.Peak("disp_y_top", SHEDDING, speeds=(5, 25)) <= 1]
    tmd.save(tmd.Case(SOLID, loads={"wind": SHEDDING}, speeds={"wind": (5, 25)}, checks=checks), "a.toml")
    stroke = json.loads(command("run", "a.toml", "--json").out)["loads"]["wind"]["sizing"]["y_tmd1"]["stroke"]
    worst = tmd.Peak("stroke_y_tmd1", SHEDDING, speeds=(5, 25), detuning=0.05)(SOLID)
    assert stroke == pytest.approx(worst, rel=1e-3)


def test_a_two_way_pendulum_that_is_driven_one_way_is_a_one_way_pendulum():
    one_way, two_way = (
        tmd.System(STACK, [tmd.pendulum(mass=900, frequency=0.79, damping=0.15, direction=way)]) for way in ("y", "xy")
    )
    stroke = tmd.Peak("stroke_y_tmd1", SHEDDING, speeds=(1, 25))
    assert stroke(two_way) == pytest.approx(stroke(one_way), rel=1e-4)
