"""Links, pendulums, liquids and sampled controllers."""

import numpy as np

import tmdctl as tmd
from tmdctl.analysis.nonlinear.runner import KernelRunner
from tmdctl.model.dampers import ways_of
from tmdctl.model.laws import laws_of
from tmdctl.model.system import assembly_of

SIGNALS = {"disp": "disp_x_top", "acc": "acc_x_top", "drift_1": "drift_x_1", "stroke": "stroke_x_tmd1"}
SIGNALS |= {
    "disp_top": "disp_x_top",
    "acc_top": "acc_x_top",
    "column_rise": "rise_x_tmd1",
    "wave_height": "wave_x_tmd1",
}
SENSORS = ["disp_x_top", "vel_x_top", "stroke_x_tmd1", "strokevel_x_tmd1"]
GROUND = tmd.sdof(mass=1e15, frequency=5, damping=0.5)
"""So heavy that a damper on it is an oscillator on the ground."""


def links(stated):
    found = []
    if power := stated.get("power"):
        found.append(tmd.PowerLaw(coefficient=power["c"], exponent=power["alpha"]))
    if "friction" in stated:
        found.append(tmd.Friction(force=stated["friction"]))
    return [*found, tmd.Stop(**stated["stop"])] if "stop" in stated else found


def damper(stated):
    makers = {"pendulum": tmd.pendulum, "tlcd": tmd.liquid_column, "tank": tmd.tank}
    if "kind" in stated:
        return makers[stated["kind"]](**{key: value for key, value in stated.items() if key != "kind"})
    constants = {"stiffness": stated["stiffness"], "dashpot": stated.get("dashpot", 0)}
    return tmd.TMD.from_constants(mass=stated["mass"], links=links(stated), **constants)


def controller(stated, passive):
    dashpot, period = (stated.get("c_min"), stated.get("c_max")), stated["period"]
    if stated["law"] == "groundhook":
        return tmd.active.groundhook(passive, dashpot=dashpot, period=period)
    law = {"inputs": SENSORS, "outputs": "actuator_x_tmd1", "D": [stated["gain"]]}
    if stated["law"] == "clipped":
        return tmd.active.clipped(tmd.Controller(law), dashpot=dashpot, period=period)
    return tmd.Controller(law, period=period, delay=stated["delay_samples"] * period, max_force=stated["max_force"])


def system(inputs):
    stated = inputs["structure"]
    structure = tmd.shear_building(**stated | {"stiffness": np.broadcast_to(stated["stiffness"], len(stated["mass"]))})
    passive = tmd.System(structure, [damper(inputs["damper"])] if "damper" in inputs else [])
    if "controller" not in inputs:
        return passive
    return tmd.System(structure, passive.dampers, controller(inputs["controller"], passive))


def sine(amplitude, frequency, duration, dt, input="force_x_top"):
    time = np.arange(round(duration / dt) + 1) * dt
    return tmd.Record(dt=dt, values=amplitude * np.sin(2 * np.pi * frequency * time), input=input)


def under_a_record(case):
    stated = case["inputs"]["load"]
    load = (
        tmd.read_record(stated["record"]).scaled(factor=stated["factor"])
        if "record" in stated
        else sine(**stated["force_on_top"])
    )
    asked = {key: key.split("_", 1) for key in case["values"]}
    found = tmd.simulate(system(case["inputs"]), load, [SIGNALS[name] for _, name in asked.values()], substeps=64)
    readers = {"peak": found.peak.get, "rms": found.rms.get, "final": lambda name: found[name][-1]}
    return {key: readers[how](SIGNALS[name]) for key, (how, name) in asked.items()}


def stationary(case):
    """A metric's own sample is of some hours. These tolerances need far more, so 128 hours are run."""
    stated, damped = case["inputs"]["load"], system(case["inputs"])
    if "white_force_level" in stated:
        load = tmd.WhiteNoise(stated["white_force_level"], input="force_x_top")
    else:
        f, (level, corner) = np.geomspace(1e-5, 10, 1500), stated["low_pass_force"].values()
        load = tmd.Spectrum(frequency=f, density=level / (1 + (f / corner) ** 2), input="force_x_top")
    names = {key: SIGNALS[key.rpartition("_")[2]] for key in case["values"] if key.startswith(("rms", "mean"))}
    outputs, dt, windows = list(dict.fromkeys(names.values())), 0.1, 64
    peaks, squares = [], []
    for seed in range(12):
        record = load.sample(duration=(windows + 1) * stated["duration"], dt=dt, seed=seed)
        histories = KernelRunner(assembly_of(damped), tuple(outputs), controls_its_step=False).history(record)
        by_window = histories[:, 6001:].reshape(len(outputs), windows, -1)
        peaks.append(np.abs(by_window).max(axis=2).mean(axis=1))
        squares.append(np.mean(by_window**2, axis=(1, 2)))
    tables = {"rms": np.sqrt(np.mean(squares, axis=0)), "mean": np.mean(peaks, axis=0)}
    found = {key: tables[key.partition("_")[0]][outputs.index(name)] for key, name in names.items()}
    if "linearised_dashpot" in case["values"]:
        linear = tmd.linearize(damped, load)
        found |= {f"linearised_{key}": getattr(linear.dampers[0], key) for key in ("dashpot", "stiffness")}
        found |= {f"linearised_{key}": tmd.Rms(name, load)(linear) for key, name in names.items()}
    return found


def on_the_ground(inputs):
    (mass,), (stiffness,) = inputs["structure"]["mass"], inputs["structure"]["stiffness"]
    return tmd.System(GROUND, [damper({"mass": mass, "stiffness": stiffness, **inputs["structure"]["link"]})])


def coulomb_decay(case):
    inputs = case["inputs"]
    start = {"initial": {"stroke_x_tmd1": inputs["initial_disp"]}, "duration": inputs["duration"]}
    return {"final_disp": tmd.simulate(on_the_ground(inputs), None, **start)["stroke_x_tmd1"][-1]}


def den_hartog_coulomb(case):
    inputs, amplitudes = case["inputs"], []
    oscillator = on_the_ground(inputs)
    for f in oscillator.dampers[0].frequency * np.array(inputs["frequency_ratio"]):
        force = sine(inputs["force_amplitude"], f, inputs["cycles_from_rest"] / f, 1 / (200 * f), "actuator_x_tmd1")
        amplitudes.append(np.abs(tmd.simulate(oscillator, force, "stroke_*")["stroke_x_tmd1"][-400:]).max())
    return {"amplitude": amplitudes}


def stop_rebound(case):
    inputs, speeds = case["inputs"], []
    kick = tmd.Record(dt=0.01, values=np.eye(20)[1] * inputs["mass"] * inputs["speed"] / 0.01, input="actuator_x_tmd1")
    for dashpot in inputs["stop"]["dashpot"]:
        free = damper({"mass": inputs["mass"], "stiffness": 0, "stop": inputs["stop"] | {"dashpot": dashpot}})
        speeds.append(-tmd.simulate(tmd.System(GROUND, [free]), kick, "stop_*")["strokevel_x_tmd1"][-1])
    return {"restitution": np.divide(speeds, inputs["speed"])}


def tank(case):
    inputs = dict(case["inputs"])
    stroke = inputs.pop("stroke", None)
    built = tmd.tank(**inputs)
    (way,) = ways_of(built, 1)
    found = {"frequency": built.frequency, "sloshing_mass": built.mass, "rigid_mass": built.rigid_mass}
    if stroke:
        laws, per_damping = laws_of([way]), 2 * way.mass * way.omega
        speed = np.array([stroke * way.omega])
        found["quadratic_c"] = way.links[0].coefficient
        found["screen_damping_random"] = laws.dashpots(speed, 0 * speed, harmonic=False)[0] / per_damping
        found["screen_damping_harmonic"] = laws.dashpots(speed / np.sqrt(2), 0 * speed, harmonic=True)[0] / per_damping
    return found | {"wave_per_stroke": way.gauge[1]}


def tlcd_optimum(case):
    inputs = case["inputs"]
    mode = tmd.sdof(mass=inputs["mass"], frequency=inputs["frequency"], damping=inputs["damping"])
    load = tmd.WhiteNoise(inputs["white_force_level"], input="force_x_top")
    column = {"device": "liquid_column", "horizontal_share": inputs["length_ratio"]}
    design = tmd.optimize(mode, tmd.Rms("disp_x_top", load), total_mass=inputs["liquid_mass"], **column)
    (best,), (linear,) = design.dampers, tmd.linearize(design.system, load).dampers
    tuning = {"frequency_ratio": best.frequency / inputs["frequency"], "damping": linear.damping}
    return tuning | {"length": best.length, "head_loss": best.head_loss}


def reproduce(case):
    if "load" in case["inputs"]:
        return stationary(case) if case["id"].startswith("stationary") else under_a_record(case)
    return tank(case) if case["id"].startswith("tank") else globals()[case["id"].replace("-", "_")](case)
