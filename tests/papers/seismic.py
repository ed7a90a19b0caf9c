"""The tables of Sadek, of Villaverde and Koyama, and of Clark."""

from functools import cache

import numpy as np

import tmdctl as tmd

from support import oscillator, shared


def record(inputs):
    stated = inputs["record"]
    found = tmd.read_record(shared(f"records/{stated['file']}"), unit=stated["unit"], dt=stated["dt"])
    return found.trimmed(end=inputs.get("t_end")).scaled(factor=inputs.get("scale", 1))


@cache
def far_field():
    return [tmd.read_record(path, unit="g") for path in sorted(shared("records/p695").glob("*.txt"))]


def building(inputs, damping):
    return tmd.shear_building(mass=inputs["mass"], stiffness=inputs["stiffness"], damping=damping)


def dampers(stated):
    return [
        tmd.TMD.from_constants(mass=d["mass"], stiffness=d["stiffness"], dashpot=d["damping"], at=d["floor"])
        for d in stated
    ]


def peaks(structure, fitted, inputs, outputs):
    found = tmd.simulate(tmd.System(structure, fitted), record(inputs), outputs, substeps=10)
    return np.array([*found.peak.values()])


def ratios(structure, damper):
    return damper.frequency / structure.frequency[0], damper.damping


def tuned(structure, mass, tuning, damping):
    return tmd.System(structure, [tmd.TMD(mass=mass, frequency=tuning * structure.frequency[0], damping=damping)])


def unit_participation(structure):
    factor = structure.participation()[0]
    return factor**2, np.array([factor * structure.shape(floor)[0] for floor in structure.places])


def sadek(case):
    name, inputs = case["id"].split("_")[0], case["inputs"]
    if name in ("table1", "table2"):
        return (resonant if name == "table1" else equal_damping)(oscillator(inputs["beta"]), inputs)
    if name == "table3":
        host = tmd.sdof(mass=1, frequency=1 / inputs["period"], damping=inputs["beta"])
        table = np.array(
            [peaks(host, dampers(d), inputs, ["disp_x_top", "acc_x_top"]) for d in inputs["tmds"].values()]
        )
        return {"peak displacement": table[:, 0], "peak acceleration": table[:, 1]}
    if name == "table8":
        return megastructure(inputs)
    if name == "p695":
        found = tmd.study(
            far_field(), periods=inputs["period"], dampings=inputs["beta"], mass_ratios=inputs["mu"], substeps=1
        )
        mean, cov = (np.ravel([*table.values()]) for table in (found.mean, found.cov))
        return {"mean ratios": mean, "their variation": cov, "records made worse": found.worse["displacement"].item()}
    frame = building(inputs, [inputs.get("beta", 0), 0])
    if name == "table4":
        mass, shape = unit_participation(frame)
        found = {"first frequency": frame.frequency[0], "modal mass": mass, "mode shape": shape}
        return found if case["id"].endswith("printed") else found | {"frequencies": frame.frequency}
    if name == "table5":
        return frame_optimum(frame, inputs, case["values"]["tuning"]["printed"], case["values"]["damping"]["printed"])
    found = {}
    for label, fitted in (("bare", []), ("with the damper", dampers(inputs["tmds"]))):
        found[f"displacements, {label}"] = peaks(frame, fitted, inputs, "disp_x_*")
        found[f"accelerations, {label}"] = peaks(frame, fitted, inputs, "acc_x_*")
    return found | {"stroke": peaks(frame, fitted, inputs, "stroke_*")[0]}


def resonant(host, inputs):
    fitted = [tmd.rules.villaverde(host, mass_ratio=mu) for mu in inputs["mu"]]
    modal = np.sort([tmd.modes(tmd.System(host, each)).damping for each in fitted])
    return {
        "damper's damping": [d.damping for (d,) in fitted],
        "larger modal damping": modal[:, 1],
        "smaller": modal[:, 0],
    }


def equal_damping(host, inputs):
    rows = []
    for mu in np.maximum(inputs["mu"], 1e-24):
        (exact,), (fitted,) = (tmd.rules.sadek(host, mass_ratio=mu, exact=exact) for exact in (True, False))
        pole = tmd.modes(tmd.System(host, [exact])).poles.mean()
        rows.append([*ratios(host, exact), *ratios(host, fitted), abs(pole), -pole.real / abs(pole)])
    names = "tuning", "damping", "tuning by Eq 9", "damping by Eq 10", "modal frequency", "modal damping"
    return dict(zip(names, np.round(rows, 10).T, strict=True))


def frame_optimum(frame, inputs, printed_tuning, printed_damping):
    (exact,), (fitted,) = (tmd.rules.sadek(frame, paper_ratio=inputs["mu"], exact=exact) for exact in (True, False))
    as_printed = tmd.modes(tuned(frame, exact.mass, printed_tuning, printed_damping)).damping
    return {
        "damper's mass": exact.mass,
        **dict(zip(("tuning", "damping"), ratios(frame, exact), strict=True)),
        "equal modal damping": tmd.modes(tmd.System(frame, [exact])).damping[:2].mean(),
        "modal damping with the printed damper": as_printed[:2],
        "damping of the next mode": as_printed[2],
        "tuning and damping by Eqs 12, 13": ratios(frame, fitted),
        "modal damping by Eqs 12, 13": tmd.modes(tmd.System(frame, [fitted])).damping[:2],
    }


def megastructure(inputs):
    frame = building(inputs, 0.02)
    absorbers, others = (rule(frame, mass=4, at="each") for rule in (tmd.rules.sadek, tmd.rules.feng_mita))
    accelerations = peaks(frame, absorbers, inputs, "acc_x_*")
    return {
        "displacements, bare": peaks(frame, [], inputs, "disp_x_*"),
        "accelerations, bare": peaks(frame, [], inputs, "acc_x_*"),
        "displacements": peaks(frame, absorbers, inputs, "disp_x_*"),
        "strokes": peaks(frame, absorbers, inputs, "stroke_*"),
        "accelerations, floors 1 to 3": accelerations[:3],
        "roof acceleration": accelerations[3:],
        "absorbers' accelerations": peaks(frame, absorbers, inputs, "acc_x_tmd*"),
        "roof displacement, Feng and Mita": peaks(frame, others, inputs, "disp_x_top"),
        "roof stroke, Feng and Mita": peaks(frame, others, inputs, "stroke_x_tmd4"),
    }


def villaverde(case):
    inputs = case["inputs"]
    if case["id"] == "shake_table":
        return shake_table(inputs)
    frame = building(inputs, tmd.Rayleigh(inputs["beta"], modes=1))
    if case["id"] == "building":
        mass, shape = unit_participation(frame)
        return {
            "first frequency": frame.frequency[0],
            "frequencies": frame.frequency,
            "modal mass": mass,
            "roof ordinate": shape[-1],
        }
    if "xi" in inputs:
        (damper,) = tmd.rules.villaverde(frame, damping=inputs["xi"])
        pair = tmd.rules.villaverde_modes(frame, damper)
        found = {"mass": damper.mass, "spring": damper.stiffness, "dashpot": damper.dashpot}
        return found | {"modal damping": pair.damping, "its mean": pair.damping.mean(), "frequencies": pair.frequency}
    found = {}
    for label, stated in inputs["tmds"].items():
        found[f"displacements, appendage {label}"] = peaks(frame, dampers(stated), inputs, "disp_x_*")
        found |= {f"stroke, appendage {label}": peaks(frame, dampers(stated), inputs, "stroke_*")[0]} if stated else {}
    return found


def shake_table(inputs):
    f, built = inputs["bending_frequencies_hz"][0], inputs["built"]
    unit = tmd.shear_building(mass=inputs["floor_mass"], stiffness=[1] * 3, damping=0).frequency[0]
    model = tmd.shear_building(
        mass=inputs["floor_mass"], stiffness=[(f / unit) ** 2] * 3, damping=inputs["bending_damping"]
    )
    designed = tmd.TMD(mass=inputs["design_mass"], frequency=f, damping=inputs["xi"])
    made = tmd.TMD.from_constants(mass=built["mass"], stiffness=built["stiffness"], dashpot=built["damping"])
    return {
        "spring": designed.stiffness,
        "dashpot, as printed": designed.dashpot,
        "dashpot, misprint mended": designed.dashpot,
        "mass, for equal storeys": tmd.rules.villaverde(model, damping=inputs["xi"])[0].mass,
        "frequencies, for equal storeys": model.frequency,
        "frequency as built": made.frequency,
        "damping as built": made.damping,
    }


def clark(case):
    name, inputs = case["id"], case["inputs"]
    if name == "sdof":
        host = tmd.sdof(mass=1, frequency=1, damping=inputs["beta"])
        table = np.array([peaks(host, d, inputs, ["acc_x_top", "disp_x_top"]) for d in ([], dampers(inputs["tmds"]))])
        return {"accelerations": table[:, 0], "displacements": table[:, 1], "reduction": 1 - table[1, 0] / table[0, 0]}
    frame = building(inputs, 0.01 if name.endswith("1pct") else 0)
    if name == "table1":
        shapes = np.array([frame.shape(floor) for floor in frame.places])
        shapes *= np.sign(shapes[0]) / np.linalg.norm(shapes, axis=0)
        return {"frequencies": frame.frequency, "mode shapes": shapes, "participation": shapes.sum(axis=0)}
    true = tmd.rules.clark(frame, modes=4, paper_ratio=0.05)
    if name == "table2":
        # The paper tunes each damper as if its modal mass ratio were the nominal 5 %.
        nominal = tmd.rules.clark(frame, modes=4, mass_ratio=0.05)
        paper = [
            tmd.TMD(mass=a.mass, frequency=b.frequency, damping=b.damping) for a, b in zip(true, nominal, strict=True)
        ]
        dashpots = [d.dashpot for d in paper]
        return {
            "floors": [d.at for d in true],
            "masses": [d.mass for d in true],
            "springs": [d.stiffness for d in paper],
            "dashpots, misprint mended": dashpots,
            "dashpot on floor 8, as printed": dashpots[0],
            "modal mass ratios": [d.mass / frame.modal_mass(mode, at=d.at) for mode, d in enumerate(true, 1)],
        }
    if name == "table3":
        system = tmd.System(frame, dampers(inputs["tmds"]))
        found = {}
        for key in ("stroke", "velocity", "force", "power", "mean_power", "area", "flow"):
            substeps = 1 if key in ("area", "flow") else 10  # as the references were taken
            found[key] = [
                *getattr(tmd.sizing(system, record(inputs), pressure=20.684e6, substeps=substeps), key).values()
            ]
        return found | {"mean_power": sum(found["mean_power"])}
    if name.startswith("same"):
        acceleration, displacement, *strokes = peaks(frame, true, inputs, ["acc_x_top", "disp_x_top", "stroke_*"])
        return {"roof acceleration": acceleration, "roof displacement": displacement, "strokes": strokes}
    a, x = np.array([peaks(frame, dampers(d), inputs, ["acc_x_top", "disp_x_top"]) for d in inputs["tmds"].values()]).T
    if name.endswith("1pct"):
        return {"roof accelerations": a, "reduction by four dampers": 1 - a[2] / a[0]}
    found = {"roof accelerations": a, "roof displacements": x, "reduction by one damper": 1 - a[1] / a[0]}
    return found | {"reduction by four dampers": 1 - a[2] / a[0], "reductions in displacement": 1 - x[1:] / x[0]}
