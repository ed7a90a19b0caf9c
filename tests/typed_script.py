"""A user's script, which test_typing.py holds to ``mypy --strict``. Each `assert_type` also rules out ``Any``."""

from typing import assert_type

import numpy as np

import tmdctl as tmd


def structures() -> tmd.Structure:
    tmd.shear_building(mass=np.full(3, 1e5), stiffness=np.full(3, 1e8), damping=tmd.Rayleigh(0.02, modes=(1, 2)))
    tmd.from_modes(frequency=np.array([1.0]), damping=0.02, x=[0.5, 1], mass=1e5)
    tmd.beam(height=30, mass=[[0, 600], [30, 400]], rigidity=lambda z: 1e10 - 1e8 * z, damping=[0.01, 0.02])
    return tmd.shear_building(mass=[1e5, 1e5], stiffness=[1e8, 1e8], damping=0.02)


def dampers(tower: tmd.Structure) -> tmd.System:
    damper = tmd.TMD(mass=2e3, frequency=3, damping=0.08, at=2)
    retuned = tmd.TMD(mass=damper.mass, frequency=damper.frequency * 1.02, damping=damper.damping / 2)
    tmd.TMD(mass=2e3, frequency=(1, 1.1), damping=0.08, direction="xy")
    print(round(retuned.stiffness / 1e3), retuned.dashpot + 1)
    return tmd.System(tower, [damper, retuned])


def analyses(tower: tmd.Structure) -> None:
    noise = tmd.WhiteNoise(0.01)
    record = tmd.Record(dt=0.02, values=[0, 1.5, 0])
    print(record.values.max(), record.values[0] * 2)
    print(tmd.modes(tower).frequency[0], tmd.frf(tower, [1, 2]).warnings)
    assert_type(tmd.response(tower, noise + noise).rms["disp_x_top"], float)
    print(tmd.simulate(tower, record.scaled(pga=3)).peak["disp_x_top"] * 1e3)
    print(tmd.simulate(tower, noise.sample(duration=20, dt=0.02))["disp_x_top"])
    samples = [noise.sample(duration=20, dt=0.02, seed=seed) for seed in range(3)]
    print(tmd.record_statistics(dampers(tower), samples).mean["disp_x_top"] * 100)
    tmd.export(tower, "tower.npz")
    tmd.save(tower, "tower.toml")


def winds(mast: tmd.Structure) -> None:
    wind = tmd.Wind(20, exponent=0.16)
    storm = tmd.Buffeting(wind, u=tmd.Turbulence(spectrum="von_karman", sigma=4, length=100, decay=10))
    assert_type(tmd.stability(mast, wind).speed, float)
    print(tmd.sweep(mast, storm, np.linspace(5, 30, 6)).rms["disp_x_top"].max())
    tmd.simulate(mast, storm.sample(mast, duration=600, dt=0.05))
    tmd.Spectrum(frequency=[0.5, 1.5], density=[0.01, 0.03])
    tmd.Table(z=np.linspace(0, 30, 2), values=[3, 2])


def designs(tower: tmd.Structure) -> None:
    goal = tmd.Rms("disp_x_top", tmd.WhiteNoise(0.01), detuning=0.05)
    check = (tmd.ModalDamping() >= 0.03).named("damping")
    assert_type(goal(tower), float)
    assert_type(check(tower), tmd.Verdict)
    design = tmd.optimize(tower, goal, total_mass=2e3, limits=[check, tmd.TotalMass() <= 3e3])
    assert_type(design, tmd.Design)
    assert_type(design.dampers[0], tmd.TMD)
    assert_type(design.checks[0].margin, float)
    design.plot().set_title(design.message)


def studies(tower: tmd.Structure) -> None:
    goal = tmd.Rms("disp_x_top", tmd.WhiteNoise(0.01))
    tmd.tuning_map(dampers(tower), goal, frequencies=np.linspace(2, 4, 5), dampings=np.linspace(0.05, 0.2, 4))
    records = [tmd.read_record("el-centro-1940")]
    tmd.study(records, periods=np.linspace(0.5, 2, 4), dampings=np.array([0.02]), mass_ratios=np.array([0.02, 0.1]))
    tmd.study(records, periods=[0.5, 1], dampings=[0.02], mass_ratios=(0.02, 0.1))


def cases() -> None:
    case = tmd.load("model.toml")
    print([damper.frequency * 1.02 for damper in case.system.dampers])
    tmd.response(case.system, case.loads["wind"])
    tmd.simulate(case.system, case.loads["quake"])
    tmd.Peak("disp_x_top", case.loads["quake"])
    case.loads["wind"].sample(duration=600, dt=0.05)
    tmd.save(case.with_design(case.design()), "designed.toml")
    tmd.Case(structures(), loads={"noise": tmd.WhiteNoise(0.01)}, checks=[tmd.TotalMass() <= 3e3])
