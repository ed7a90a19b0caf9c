import pickle

import control
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tmdctl as tmd

from support import GALLOPING_WIND, GROUND, frame, physical, shipped

F = np.array([0.05, 0.21, 0.9, 3.3])


def transfer(system, inputs, outputs, **options):
    return system.ss(inputs, outputs, **options)(2j * np.pi * F, squeeze=False)


@given(st.integers(1, 6), st.integers(0, 3), st.integers(0, 10**6))
def test_every_signal_is_that_of_the_physical_equations(storeys, count, seed):
    random = np.random.default_rng(seed)
    m, k, c = (scale * random.uniform(0.5, 2, storeys) for scale in (1e5, 1e8, 1e5))
    floors = random.integers(1, storeys + 1, count).tolist()
    dampers = [tmd.TMD(mass=5e3, frequency=random.uniform(0.5, 3), damping=0.1, at=floor) for floor in floors]
    system = tmd.System(tmd.shear_building(mass=m, stiffness=k, dashpots=c, storey_height=3), dampers)
    M, C, K = physical(m, k, c, dampers)
    z = 3 * np.array([*range(1, storeys + 1), *floors])
    for i, s in enumerate(2j * np.pi * F):
        x = np.linalg.solve(s**2 * M + s * C + K, -np.diag(M))
        absolute = s**2 * x + 1
        expected = {"disp_x_top": x[storeys - 1], "vel_x_1": s * x[0], "acc_x_1": absolute[0], "drift_x_1": x[0]}
        expected |= {"base_shear_x": (k[0] + s * c[0]) * x[0], "base_moment_x": -(np.diag(M) * absolute) @ z}
        for n, damper in enumerate(dampers, 1):
            stroke = x[storeys + n - 1] - x[damper.at - 1]
            expected |= {f"stroke_x_tmd{n}": stroke, f"dashpot_x_tmd{n}": damper.dashpot * s * stroke}
            expected |= {f"reaction_x_tmd{n}": -damper.mass * absolute[storeys + n - 1]}
        np.testing.assert_allclose(
            transfer(system, "ground_x", list(expected))[:, 0, i], list(expected.values()), rtol=1e-6
        )


def test_the_model_is_a_plain_state_space_whose_names_never_loop():
    plant = tmd.System(frame(3), [tmd.TMD(mass=1e4, frequency=3, damping=0.1, name="roof")]).ss()
    assert type(plant) is control.StateSpace
    assert not set(plant.input_labels) & set(plant.output_labels)
    assert all(name.isidentifier() for name in plant.input_labels + plant.output_labels)
    assert {"actuator_x_roof", "force_mode_2", "force_x_3", "ground_x"} <= set(plant.input_labels)


def test_a_wildcard_runs_over_each_place_once():
    system = tmd.System(frame(3), [tmd.TMD(mass=1e4, frequency=3, damping=0.1)])
    assert system.ss(outputs="acc_x_*").output_labels == ["acc_x_1", "acc_x_2", "acc_x_3"]


def test_identical_dampers_act_as_one_with_their_total_mass():
    three, one = (tmd.System(frame(), [tmd.TMD(mass=9e4 / n, frequency=0.95, damping=0.1)] * n) for n in (3, 1))
    np.testing.assert_allclose(transfer(three, "ground_x", "acc_x_*"), transfer(one, "ground_x", "acc_x_*"), rtol=1e-9)


def test_an_actuator_pushes_its_mass_and_the_structure_apart():
    damper = tmd.TMD(mass=1e4, frequency=1, damping=0.1)
    gain = (
        tmd.System(frame(), [damper]).ss("actuator_x_tmd1", ["stroke_x_tmd1", "disp_x_top", "command_x_tmd1"]).dcgain()
    )
    np.testing.assert_allclose(gain.ravel(), [1 / damper.stiffness, 0, 1], atol=1e-16)


def test_a_one_way_damper_rides_with_the_structure_the_other_way():
    modes = [tmd.Mode(frequency=1, damping=0, **{way: 1.0}) for way in "xy"]
    block = tmd.line_structure(height=1, mass=100, modes=modes)
    system = tmd.System(block, [tmd.TMD(mass=21, frequency=50, damping=0, direction="x")])
    assert tmd.modes(system).frequency[1] == pytest.approx(1 / 1.1)


def test_a_corner_moves_with_the_twist():
    tower, _ = shipped("coupled-tower")
    x, y, t, corner_x, corner_y = transfer(
        tmd.System(tower), "force_y_top", ["disp_x_top", "disp_y_top", "disp_t_top", "disp_x_corner", "disp_y_corner"]
    )
    np.testing.assert_allclose([corner_x, corner_y], [x - 15 * t, y + 15 * t], rtol=1e-9)


def test_an_inerter_between_floors_is_a_rank_one_mass():
    damper = tmd.TMD(mass=1e4, inertance=5e4, inerter_to=1, frequency=2, damping=0.2, at=3)
    M, C, K = physical([3.6e5] * 3, [6.5e8] * 3, [1e6] * 3, [damper])
    load, across = -np.diag(M), np.array([-1, 0, 0, 1])
    M = M + 5e4 * np.outer(across, across)
    expected = [np.linalg.solve(s**2 * M + s * C + K, load)[2] for s in 2j * np.pi * F]
    np.testing.assert_allclose(
        transfer(tmd.System(frame(3, dashpots=1e6), [damper]), "ground_x", "disp_x_3")[0, 0], expected
    )


def test_the_five_ideas_pickle_and_cannot_be_changed():
    tower = tmd.line_structure(
        height=100, mass=lambda z: 1e5 - 100 * z, modes=[tmd.Mode(frequency=0.3, damping=0.01, x=lambda z: z**1.5)]
    )
    system, metric = tmd.System(tower, [tmd.TMD(mass=1e4, frequency=0.3, damping=0.1)]), tmd.Rms("disp_x_top", GROUND)
    assert pickle.loads(pickle.dumps(metric))(pickle.loads(pickle.dumps(system))) == metric(system)
    for thing, field in ((system, "dampers"), (system.dampers[0], "mass"), (GROUND, "level"), (metric, "detuning")):
        with pytest.raises(AttributeError):
            setattr(thing, field, 1)


def damped(structure, **changes):
    return tmd.System(structure, [tmd.TMD(**{"mass": 1e4, "frequency": 1, "damping": 0.1} | changes)])


def tower(section=None, **shape):
    return tmd.line_structure(
        height=100, mass=1e5, inertia=1e6, modes=[tmd.Mode(frequency=0.3, damping=0.01, **shape)], section=section
    )


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: damped(frame(), mass=-1), "mass is -1, but it cannot be negative"),
        (lambda: damped(frame(), damping=5), "For 5 %, write 0.05"),
        (lambda: damped(frame(), at=11), "Floors run from 1 to 10"),
        (lambda: damped(frame(), dampng=1), "Did you mean damping"),
        (lambda: damped(frame(), direction="y"), "No mode moves along y"),
        (lambda: damped(tower(x=tmd.Sine(2)), at=50), "would do nothing"),
        (lambda: damped(tower(x=1.0, y=1.0)), "direction is needed"),
        (lambda: tmd.shear_building(mass=[1, 1], stiffness=[1], damping=0), "stiffness has 1 values, but mass has 2"),
        (lambda: tmd.sdof(mass=float("nan"), frequency=1, damping=0), "must be finite"),
        (lambda: damped(frame()).ss(outputs="acc_x_tpo"), "Did you mean acc_x_top"),
        (lambda: damped(frame()).ss(outputs="disp_y_top"), "No mode of the structure moves in y"),
        (lambda: tmd.response(frame(), tmd.WhiteNoise(1, input="ground_y")), "No mode moves along y"),
        (lambda: tmd.stability(frame(), GALLOPING_WIND), "no heights and no section"),
        (lambda: tmd.stability(tower(y=1.0), GALLOPING_WIND), "has no section"),
        (lambda: tmd.stability(tower(tmd.Section(9), x=1.0), GALLOPING_WIND), "needs cd"),
        (lambda: tmd.stability(tower(tmd.Section(9, cd=1), y=1.0), GALLOPING_WIND), "needs dcl"),
        (lambda: tmd.stability(tower(tmd.Section(9), t=1.0), GALLOPING_WIND), "needs dcm"),
        (lambda: tower(x=[[0, 0], [90, 1]]), "must span the height"),
    ],
)
def test_bad_input_names_the_place_and_the_cure(mistake, message):
    with pytest.raises(tmd.ModelError, match=message):
        mistake()


@pytest.mark.parametrize("far", ["ground", 1])
def test_an_inerters_force_is_its_inertance_times_the_acceleration_across_it(far):
    building = tmd.shear_building(mass=[1e3] * 3, stiffness=[1e6] * 3, damping=0.02)
    system = tmd.System(building, [tmd.TMD(mass=20, frequency=2, damping=0.1, inertance=300, inerter_to=far)])
    outputs = ["inerter_x_tmd1", "acc_x_tmd1", "acc_x_1"]
    force, own, floor = tmd.frf(system, [0.5, 2, 7], outputs=outputs).frdata[:, 0]
    np.testing.assert_allclose(force, 300 * (own - (1 if far == "ground" else floor)), rtol=1e-9)
