"""Jangid's parameter studies. R is the rms displacement with the bank over that without."""

import numpy as np
from scipy.optimize import minimize_scalar

import tmdctl as tmd

from support import oscillator

HOST = oscillator(0.02)
DEFAULTS = {"n": 21, "beta": 0.2, "xi": 0.01, "gamma": 0.01, "f": 1.0, "type": 1, "wg": None}
SEARCHED = {"xi": (0.001, 0.2), "gamma": (0.002, 0.05), "f": (0.9, 1.05), "beta": (0.05, 0.3)}
NAMES = {
    "xi": "damping",
    "gamma": "mass ratio",
    "f": "tuning",
    "beta": "bandwidth",
    "n": "count",
    "wg": "soil frequency",
}


def bank(p):
    keywords = {"bandwidth": p["beta"], "damping": p["xi"], "tuning": p["f"], "distribution": p["type"]}
    return tmd.rules.jangid(HOST, mass_ratio=p["gamma"], count=p["n"], **keywords)


def ratio(dampers, soil=None, factor=1.0):
    load = tmd.KanaiTajimi(frequency=soil / (2 * np.pi), damping=0.5, level=1) if soil else tmd.WhiteNoise(1)
    system, rms = tmd.System(HOST, dampers).detuned(factor), tmd.Rms("disp_x_top", load)
    return rms(system) / rms(system.bare())


def reproduce(case):
    p = DEFAULTS | case["inputs"]
    if not p["n"]:
        return {"variance": tmd.Rms("disp_x_top", tmd.WhiteNoise(4 * np.pi))(HOST) ** 2}
    if "free" in p:
        dampers = bank(p | dict.fromkeys(p["free"]))
        omega = 2 * np.pi * np.array([damper.frequency for damper in dampers])
        found = {"bandwidth": np.ptp(omega) / omega.mean()} if p["n"] > 1 else {}
        found |= {"damping": np.mean([d.damping for d in dampers]), "tuning": omega.mean(), "R": ratio(dampers)}
        return found | {"R, detuned": [ratio(dampers, factor=factor) for factor in p["structure_frequency_factor"]]}
    key = next((key for key, value in p.items() if isinstance(value, list)), None)
    if key is None:
        dampers = bank(p)
        found = {"frequencies": [2 * np.pi * d.frequency for d in dampers], "masses": [d.mass for d in dampers]}
        return found | {"spring": dampers[0].stiffness, "dashpot": dampers[-1].dashpot, "R": ratio(dampers)}

    def at(value):
        return ratio(bank(p | {key: value}), value if key == "wg" else None)

    found = {f"R by {NAMES[key]}": [at(value) for value in p[key]]}
    if len(case["values"]) > 1:
        grid = np.linspace(*SEARCHED[key], 31)
        least = int(np.argmin([at(value) for value in grid]).clip(1, 29))
        best = minimize_scalar(at, bounds=(grid[least - 1], grid[least + 1]), options={"xatol": 1e-6})
        found |= {f"best {NAMES[key]}": best.x, "R there": best.fun}
    return found
