"""What a damper must take, where that is not at the nominal case or along an axis."""

import json
from dataclasses import replace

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


def test_a_round_chimney_is_sized_alike_whatever_the_wind_s_angle():
    oblique = replace(SHEDDING, wind=replace(SHEDDING.wind, angle=45))
    across = tmd.Peak("stroke_y_tmd1", SHEDDING, speeds=(5, 25))(SOLID)
    assert list(tmd.sizing(SOLID, oblique, speeds=(5, 25)).stroke.values()) == pytest.approx([across] * 2, rel=1e-3)


def test_a_rectangle_shows_its_other_side_to_a_wind_from_there():
    modes = [tmd.Mode(frequency=0.21, damping=0.01, **{way: tmd.Power(1.3)}) for way in "xy"]
    slab = tmd.line_structure(height=180, mass=2.6e5, modes=modes, section=tmd.Section(25, depth=60, cd=1.3, dcl=0))
    system = tmd.System(slab, [tmd.TMD(mass=2e5, frequency=0.205, damping=0.08, direction="xy")])
    gusts = tmd.Turbulence(spectrum="von_karman", sigma=3, length=150, decay=10)
    front = tmd.Buffeting(tmd.Wind(14, exponent=0.22), u=gusts, max_frequency=1)
    side = replace(front, wind=replace(front.wind, angle=90), section=tmd.Section(60, depth=25, cd=1.3, dcl=0))
    assert tmd.sizing(system, front).stroke["y_tmd1"] == pytest.approx(tmd.Peak("stroke_y_tmd1", side)(system))


def test_a_deck_in_vortex_shedding_is_sized_in_its_one_wind():
    rigidity = {"y": 2e9, "x": 2e9}
    deck = tmd.span(lengths=[50], mass=900, rigidity=rigidity, damping=0.004, modes=1, section=tmd.Section(2))
    system = tmd.System(deck, [tmd.TMD(mass=900, frequency=0.9, damping=0.12, at=25, direction="y")])
    wind = tmd.VortexShedding(tmd.Wind(15, exponent=0), constants="cicind")
    stroke = tmd.Peak("stroke_y_tmd1", wind, speeds=(5, 15))(system)
    assert tmd.sizing(system, wind, speeds=(5, 15)).stroke["tmd1"] == pytest.approx(stroke, rel=1e-3)


def test_a_stop_that_is_reached_only_when_detuned_is_a_warning(command):
    deck = tmd.span(lengths=[50], mass=2500, rigidity=2.05e10, damping=0.004, points={"mid": 25})
    crowd, free = tmd.Crowd(density=0.5, width=3, person_mass=0), tmd.TMD(mass=600, frequency=1.6, damping=0.07, at=25)
    gap = 0.97 * tmd.Peak("stroke_*", crowd, detuning=0.1)(tmd.System(deck, [free]))
    system = tmd.System(deck, [replace(free, links=[tmd.Stop(gap=gap, stiffness=1e7)])])
    comfort = tmd.Peak("acc_y_mid", crowd, detuning=0.1) <= 2.5
    for result in (tmd.sizing(system, crowd, detuning=0.1), comfort(system)):
        assert "the stop of tmd1 is within reach" in " ".join(result.warnings)
    tmd.save(tmd.Case(system, loads={"crowd": crowd}, checks=[tmd.ModalDamping(detuning=0.1) >= 0.001]), "a.toml")
    assert "the stop of tmd1 is within reach" in command("run", "a.toml", "--brief").out


def test_the_order_of_an_envelope_changes_no_size():
    tower = tmd.sdof(mass=2e7, frequency=0.2, damping=0.01)
    damper = tmd.TMD(mass=3e5, frequency=0.197, damping=0, links=[tmd.PowerLaw(coefficient=2e6, exponent=2)])
    gusts = tmd.Spectrum(frequency=[0.01, 1], density=[2e12, 2e12], input="force_x_top")
    cases = [("gusts", gusts), ("quake", QUAKE.scaled(pga=0.01))]
    one, other = (tmd.sizing(tmd.System(tower, [damper]), tmd.Envelope(dict(each))) for each in (cases, cases[::-1]))
    assert (one.reaction, one.force) == (other.reaction, other.force)


def test_a_square_law_takes_the_same_power_each_way_on_a_round_chimney():
    links = [tmd.PowerLaw(coefficient=2e3, exponent=2)]
    damper = tmd.TMD(mass=900, frequency=0.8, damping=0.05, direction="xy", links=links)
    power = tmd.sizing(tmd.System(STACK, [damper]), SHEDDING, speeds=(5, 25)).mean_power
    assert power["x_tmd1"] == pytest.approx(power["y_tmd1"], rel=1e-3)
    assert power["y_tmd1"] > 0
