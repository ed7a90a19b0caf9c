"""The wake, and a wind that turns."""

from dataclasses import replace

import numpy as np
import pytest

import tmdctl as tmd

WIND = tmd.Wind(20, exponent=0.22)
GUSTS = tmd.Turbulence(spectrum="von_karman", sigma=4, length=150, decay=10)


def tower(width=45, depth=30, frequencies=(0.2, 0.23), more=(), height=180, **coefficients):
    sways = [
        tmd.Mode(frequency=f, damping=0.01, **{way: tmd.Power(1)}) for way, f in zip("xy", frequencies, strict=True)
    ]
    return tmd.line_structure(
        height=height,
        mass=2.2e5,
        inertia=5e7,
        modes=[*sways, tmd.Mode(frequency=0.4, damping=0.01, t=tmd.Power(1)), *more],
        section=tmd.Section(width, depth=depth, cd=1.3, dcl=0, dcm=0, **coefficients),
        points={"corner": tmd.Point(offset=(15, 20))},
    )


@pytest.mark.parametrize("angle", [90, -90, 450])
def test_a_quarter_turn_swaps_the_sides_and_the_directions(angle):
    turned = tmd.response(tower(), tmd.Wake(replace(WIND, angle=angle)), ["acc_x_top", "acc_t_top"]).rms
    swapped = tmd.response(tower(30, 45, (0.23, 0.2)), tmd.Wake(WIND), ["acc_y_top", "acc_t_top"]).rms
    assert list(turned.values()) == pytest.approx(list(swapped.values()), rel=1e-6)


def test_the_base_takes_the_codes_whole_torque_statically():
    top_speed = 20 * 18**0.22
    torque = 1.25 * top_speed**2 / 2 * 45**2 * 180 * (0.0066 + 0.015 * (30 / 45) ** 2) ** 0.78
    found = tmd.response(tower(), tmd.Wake(WIND, max_frequency=20), "base_torque").background["base_torque"]
    assert found == pytest.approx(torque, rel=0.01)


@pytest.mark.parametrize(
    ("structure", "load", "words"),
    [
        (tower(height=90), tmd.Wake(WIND), "H / sqrt(B D) is 2.45"),
        (tower(80, 14), tmd.Wake(WIND), "D / B is 0.175"),
        (tower(), tmd.Wake(WIND.at_speed(48)), "above 10"),
        (tower(30, 45), tmd.Wake(WIND.at_speed(35)), "take away"),
        (tower(width=[[0, 50], [180, 40]]), tmd.Wake(WIND), "no uniform prism"),
        (tower(), tmd.Wake(WIND, max_frequency=0.3), "Raise max_frequency"),
        (tower(more=[tmd.Mode(frequency=1.2, damping=0.01, y=tmd.Sine(2))]), tmd.Wake(WIND), "Mode 4 has a node"),
    ],
)
def test_it_warns_outside_its_range(structure, load, words):
    assert words in " ".join((tmd.Peak("acc_y_top", load) <= 1)(structure).warnings)


def test_within_its_range_and_with_the_gusts_it_does_not_warn():
    assert not tmd.response(tower(), tmd.Buffeting(WIND, u=GUSTS) + tmd.Wake(WIND), "acc_xy_corner").warnings


@pytest.mark.parametrize(
    ("work", "words"),
    [
        (lambda: tmd.Wake(WIND) + tmd.Buffeting(WIND, u=GUSTS, v=GUSTS), "the gusts v twice"),
        (
            lambda: (
                tmd.Buffeting(WIND, v=GUSTS).sample(duration=60, dt=0.1) + tmd.Wake(WIND).sample(duration=60, dt=0.1)
            ),
            "twice",
        ),
        (lambda: tmd.Wake(replace(WIND, angle=30)), "face on"),
        (lambda: tmd.Envelope({"a": tmd.Buffeting(WIND, u=GUSTS)}, angles=[0, 90]), "section that this wind meets"),
        (lambda: tmd.Envelope({"a": tmd.Wake(WIND, section=tmd.Section(9, depth=9))}, angles=[90]), "cannot turn"),
        (lambda: tmd.Envelope({"a": tmd.WhiteNoise(1)}, angles=[90]), "turn"),
        (lambda: tmd.Wake(WIND, section=tmd.Section(40)), "its depth"),
    ],
)
def test_what_cannot_be_right_is_refused(work, words):
    with pytest.raises(tmd.ModelError, match=words):
        tmd.Peak("acc_y_top", work())(tower())


def test_an_envelope_of_angles_is_the_worst_of_the_turned_winds_and_survives_saving(tmp_path):
    square, speeds = tower(36, 36), {0: 18, 90: 20, 180: 22, 270: 15}

    def storm(wind):
        return tmd.Buffeting(wind, u=replace(GUSTS, sigma=4 * wind.speed / 20)) + tmd.Wake(wind)

    each = [tmd.Peak("acc_xy_corner", storm(replace(WIND, speed=u, angle=a)))(square) for a, u in speeds.items()]
    check = tmd.Peak("acc_xy_corner", tmd.Envelope({"storm": storm(WIND)}, angles=speeds)) <= "iso10137_office"
    tmd.save(tmd.Case(square, checks=[check]), tmp_path / "tower.toml")
    (check,) = tmd.load(tmp_path / "tower.toml").checks
    by_case = check.metric.by_case(square)
    assert by_case.values == pytest.approx(each, rel=1e-6)
    assert by_case.plot().name == "polar"
    assert check(square).where == f"{list(speeds)[np.argmax(each)]} degrees"
    assert check(square).plot().get_xscale() == "log"


def test_below_its_least_height_the_wind_is_constant():
    wind = tmd.Wind(20, roughness=0.3, min_height=5)
    assert wind.profile([0, 5, 10]) == pytest.approx(20 * np.log([5 / 0.3, 5 / 0.3, 10 / 0.3]) / np.log(10 / 0.3))
    assert tmd.Wind(20, exponent=0.2, min_height=30).profile([10, 60]) == pytest.approx([20, 20 * 2**0.2])


@pytest.mark.parametrize(
    ("name", "frequency", "limit"),
    [
        ("iso10137_residential", 0.2, 0.04 * 0.2**-0.445),
        ("iso10137_office", 1.7, 0.06),
        ("nbcc_residential", 0.03, 0.015 * 9.80665),
        ("nbcc_office", 3, 0.025 * 9.80665),
    ],
)
def test_the_named_limits(name, frequency, limit):
    assert tmd.comfort_limit(name, frequency) == pytest.approx(limit)
