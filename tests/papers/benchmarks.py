"""Closed-form optima and benchmark buildings, against independently computed values."""

import control
import numpy as np
from scipy.io import loadmat
from scipy.linalg import block_diag

import tmdctl as tmd

from support import frame, oscillator, physical, shared

FORCE = "disp_x_top", "force_x_top"
FRAME = frame(dashpots=6.2e6)
ROOF_DAMPER = tmd.TMD.from_constants(mass=108e3, stiffness=3.75e6, dashpot=151.5e3, at=10)
GROUND = tmd.KanaiTajimi(frequency=15.6 / (2 * np.pi), damping=0.6, level=4 * np.pi * 0.005)
WEIGHTS = {"disp_x_*": 1, "command_x_tmd1": 1e-14}
SENSORS = {"acc_x_top": 2e-4, "stroke_x_tmd1": 2e-8}
SHOWN = ["disp_x_top", "acc_x_top", "stroke_x_tmd1", "command_x_tmd1"]


def el_centro(dt=0.02):
    return tmd.read_record(shared("records/elcentro_S00E_ms2.txt"), unit="m/s2", dt=dt)


def tower(**options):
    arrays = loadmat(shared("data/B76_inp.mat"))
    matrices = {key: arrays[name] for key, name in (("mass", "M76"), ("damping", "C76"), ("stiffness", "K76"))}
    factors = dict.fromkeys(matrices, 1000)
    return tmd.from_matrices(
        **matrices, factors=factors, points={"top": {"x": 76}}, index_base=1, ground={"x": 1}, **options
    )


def fitted(stated, **options):
    return tmd.TMD.from_constants(
        mass=stated.get("mass", 0), stiffness=stated["stiffness"], dashpot=stated["damping"], **options
    )


def peaks(system, outputs, dt=0.02):
    return np.array([*tmd.simulate(system, el_centro(dt), outputs, substeps=1).peak.values()])


def rms(system, outputs=SHOWN):
    return [*tmd.response(system, GROUND, outputs).rms.values()]


def best(inputs, goal, **options):
    host = oscillator(inputs["host"]["damping"] / 2)
    design = tmd.optimize(host, goal, total_mass=inputs.get("damper_mass", 0.05), **options)
    return np.array(sorted((2 * np.pi * d.frequency, d.damping) for d in design.dampers)), design.value


def closed_form(name, inputs):
    host, mass = oscillator(), inputs["damper_mass"]
    if name.startswith("den_hartog"):
        return {"peak": tmd.HInf(*FORCE)(tmd.System(host, tmd.rules.den_hartog(host, mass=mass)))}
    if "harmonic" in name:
        dampers = tmd.rules.warburton(host, mass=mass, load="ground", excitation="harmonic")
        return {"peak": tmd.HInf("disp_x_top")(tmd.System(host, dampers))}
    if name.startswith("damped"):
        (h2, least), (hinf, peak) = (best(inputs, norm(*FORCE)) for norm in (tmd.H2, tmd.HInf))
        return {"H2 optimum": h2[0], "least H2": least, "H-infinity optimum": hinf[0], "least peak": peak}
    if "hinf" in name:
        optimum, peak = best(inputs, tmd.HInf(*FORCE))
        return {"optimum": optimum[0], "least peak": peak}
    optimum, least = best(inputs, tmd.H2(*FORCE[: 1 + ("force" in name)]), inertance=inputs.get("inertance", 0))
    return {"optimum": optimum[0], "least H2, squared": least**2}


def ten_storeys(name, inputs):
    everywhere = tmd.H2("disp_x_*")
    if name.endswith("bare"):
        return {"displacements": peaks(FRAME, "disp_x_*"), "frequencies": FRAME.frequency[:3], "H2": everywhere(FRAME)}
    if "damping" in inputs["tmd"]:
        system = tmd.System(FRAME, [fitted(inputs["tmd"])])
        *floors, stroke = peaks(system, ["disp_x_*", "stroke_*"])
        found = {"roof": floors[-1], "displacements": floors, "stroke": stroke}
        return found | {"H2": everywhere(system), "H2 of the roof": tmd.H2("disp_x_top")(system)}
    roof = tmd.Peak("disp_x_top", el_centro(), substeps=1)
    design = tmd.optimize(FRAME, everywhere, total_mass=108e3)
    found = {"H2 optimum": [design.dampers[0].dashpot, design.dampers[0].stiffness], "least H2": design.value}
    # The reference for the least peak is the best that was found, on a flat ridge; only its value is held.
    least = tmd.optimize(FRAME, roof, total_mass=108e3).value
    return found | {
        "its roof peak": roof(design.system),
        "peak optimum": None,
        "least roof peak": least,
        "its stroke": None,
    }


def stated_lqg(gain):
    """The case's own estimator, in physical coordinates, with the gain on the structure's states alone."""
    M, C, K = physical([3.6e5] * 10, [6.5e8] * 10, [6.2e6] * 10, [ROOF_DAMPER])
    stroke, soil = np.eye(11)[10] - np.eye(11)[9], np.array([15.6**2, 2 * 0.6 * 15.6])
    A = block_diag(np.block([[0 * M, np.eye(11)], [-np.linalg.solve(M, K), -np.linalg.solve(M, C)]]), [[0, 1], -soil])
    B = np.concatenate([np.zeros(11), stroke / np.diag(M), [0, 0]])[:, None]
    sensed, direct = np.array([A[20], np.pad(stroke, (0, 13))]), np.array([B[20], [0]])
    A[11:22, 22:] = -soil
    L = control.lqe(A, np.eye(24)[:, 23:], sensed, 2 * np.pi * 0.005, np.diag([1e-4, 1e-8]), method="scipy")[0]
    F = -np.pad(gain, (0, 2))[None]
    law = control.ss(A + B @ F - L @ (sensed + direct @ F), L, F, 0, inputs=list(SENSORS), outputs="actuator_x_tmd1")
    return tmd.System(FRAME, [ROOF_DAMPER], tmd.Controller(law, noise=SENSORS))


def physical_gain():
    """Our LQR gain, over the floors' and the damper's displacements and velocities."""
    passive = tmd.System(FRAME, [ROOF_DAMPER])
    law = tmd.active.lqr(passive, weights=WEIGHTS).ss()
    states = passive.ss(outputs=["disp_x_*", "disp_x_tmd1", "vel_x_*", "vel_x_tmd1"]).C
    return law, -(law.D @ passive.ss(outputs=law.input_labels).C @ np.linalg.inv(states))[0]


def reproduce(case):
    name, inputs = case["id"], case["inputs"]
    if "damper_mass" in inputs:
        return closed_form(name, inputs)
    if name.startswith("frame10"):
        return ten_storeys(name, inputs)
    if name.startswith("lazar"):
        host = tmd.shear_building(mass=1000, stiffness=5e6, damping=0)
        dampers = {"mass damper": fitted(inputs["tmd"]), "inerter damper": fitted(inputs["tid"], inertance=100)}
        return {label: tmd.HInf("disp_x_top")(tmd.System(host, [damper])) for label, damper in dampers.items()}
    if name.startswith("zuo"):
        found = {}
        for n in (1, 2, 3, 5, 10):
            optimum, least = best(inputs, tmd.H2(*FORCE), count=n, tie="equal_mass")
            found |= {f"least H2 of {n}": least, f"tunings of {n}": optimum[:, 0], f"dampings of {n}": optimum[:, 1]}
        return found
    if name.startswith("dyke"):
        points = {floor: {"x": floor} for floor in (1, 2, 3)}
        model = tmd.from_matrices(
            mass=inputs["M"], damping=inputs["C"], stiffness=inputs["K"], points=points, index_base=1, ground={"x": 1}
        )
        return {"displacements": peaks(model, "disp_x_*", 0.004), "accelerations": peaks(model, "acc_x_*", 0.004)}
    if name == "benchmark76":
        bare = tower()
        system = tmd.System(bare, [fitted(inputs["tmd"])])
        alone, damped = tmd.modes(bare), tmd.modes(system)
        found = {
            "frequencies": alone.frequency[:5],
            "damping": alone.damping[:5],
            "modal mass": bare.modal_mass(),
            "mass": bare.mass,
        }
        found |= {"H2, bare": tmd.H2(*FORCE)(bare), "H2": tmd.H2(*FORCE)(system)}
        return found | {"frequencies with the damper": damped.frequency[:2], "their damping": damped.damping[:2]}
    law, gain = physical_gain()
    if name == "atmd_lqg":
        return {"rms under the stated estimator": rms(stated_lqg(gain))}
    return {
        "ground": control.norm(GROUND.filter(), 2),
        "rms, bare": rms(FRAME, SHOWN[:2]),
        "rms, passive": rms(tmd.System(FRAME, [ROOF_DAMPER])),
        "rms under LQR": rms(tmd.System(FRAME, [ROOF_DAMPER], law)),
        "gain": gain,
    }
