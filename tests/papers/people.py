"""Footbridges, floors and machines. A value's name is like ``damped.acc@25.peak``: a side, a signal, and a measure."""

from dataclasses import replace

import numpy as np
from scipy.integrate import simpson
from scipy.optimize import brentq

import tmdctl as tmd
from tmdctl.design.schedule import sags_of

GRAVITY = 9.80665


def _place(z):
    return f"z{float(z):g}".replace(".", "_")


def _deck(table, *places):
    way, points = table["direction"], {_place(z): float(z) for z in places}
    if "spans" in table:
        same = {key: table[key] for key in ("ends", "damping", "modes")}
        mass = table["mass"] + table.get("added_mass", 0)
        return tmd.span(lengths=table["spans"], mass=mass, rigidity={way: table["rigidity"]}, points=points, **same)
    z = np.union1d(np.linspace(0, table["length"], 721), list(points.values()))[1:]
    shapes = np.column_stack([_shape(mode["shape"], z, table["length"]) for mode in table["modes"]])
    columns = {key: [mode[key] for mode in table["modes"]] for key in ("frequency", "damping", "modal_mass")}
    rows = {name: int(np.searchsorted(z, at)) + 1 for name, at in points.items()}
    return tmd.from_modes(**columns, **{way: shapes}, heights=z, points=rows, vertical="y")


def _shape(shape, z, length):
    if "sine" in shape:
        return np.sin(shape["sine"] * np.pi * z / length)
    return (z / length) ** shape["power"] if "power" in shape else np.interp(z, shape["z"], shape["values"])


class _Setting:
    """The bare and the damped system of a case, with a place for each position that it names."""

    def __init__(self, case):
        self.inputs, self.names = case["inputs"], list(case["values"])
        self.load, self.way = self.inputs["load"], self.inputs["structure"]["direction"]
        dampers = self.inputs.get("dampers", [])
        places = [self.parts(name)[1] for name in self.names if "@" in name and "stroke" not in name]
        places += [
            table[key] for table in (self.load, self.inputs, *dampers) for key in ("at", "damper_at") if key in table
        ]
        self.bare = _deck(self.inputs["structure"], *places)
        self.damped = tmd.System(self.bare, [tmd.TMD(**each | {"at": _place(each["at"])}) for each in dampers])

    @staticmethod
    def parts(name):
        quantity, rest = name.partition(".")[2].split("@")
        return quantity, *rest.rsplit(".", 1)

    def signal(self, quantity, at):
        return f"stroke_{self.way}_tmd{at}" if quantity == "stroke" else f"{quantity}_{self.way}_{_place(at)}"

    def each(self, measure):
        """``measure`` takes a system, an output and the name's last word."""
        found = {}
        for name in self.names:
            quantity, at, word = self.parts(name)
            found[name] = measure(getattr(self, name.partition(".")[0]), self.signal(quantity, at), word)
        return found

    def under(self, load):
        return self.each(lambda system, output, word: {"rms": tmd.Rms, "peak": tmd.Peak}[word](output, load)(system))

    def harmonic(self):
        size = {key: self.load[key] for key in ("force", "unbalance", "frequencies") if key in self.load}
        harmonics = {each["multiple"]: each["factor"] for each in self.load["harmonics"]}
        return tmd.Harmonic(**size, input=self.signal("force", self.load["at"]), harmonics=harmonics)

    def crowd(self):
        same = {key: self.load[key] for key in ("density", "width", "spread")}
        return tmd.Crowd(**same, direction=self.way, pace=self.load["mean_pace"], person_mass=0, peak_factor=4)


def modes(case):
    found = {}
    for name, table in case["inputs"]["structures"].items():
        deck, z = _deck(table), np.linspace(0, sum(table["spans"]), 401)
        largest = np.abs([deck.shape(at) for at in z.tolist()]).max(axis=0)
        for mode, (frequency, ordinate) in enumerate(zip(deck.frequency, largest, strict=True), 1):
            found |= {f"{name}.frequency_{mode}": frequency, f"{name}.modal_mass_{mode}": ordinate**-2}
    system = tmd.System(
        _deck(case["inputs"]["structures"]["simple"]), [tmd.TMD(**case["inputs"]["damper"], damping=0.1)]
    )
    return found | {"spring_sag": sags_of(system)[0]}


def harmonic(case):
    setting = _Setting(case)
    return setting.under(setting.harmonic())


def guide_stream(case):
    inputs, found = case["inputs"], {}
    for name, table in inputs.get("structures", {}).items():
        deck, crowd = _deck(table), tmd.Crowd(density=inputs["density"], width=inputs["width"])
        found |= {f"{name}.frequency": deck.frequency[0], f"{name}.hivoss.acc_midspan": crowd.guide(deck)[1]}
    if found:
        return found
    for name, at in ("vertical", 25), ("lateral", 12.5):
        deck, mode = _deck(inputs[name]), inputs["target_mode"][name]
        found[f"{name}.frequency_{mode}"] = deck.frequency[mode - 1]
        for density in inputs["densities"]:
            crowd = tmd.Crowd(density=density, width=inputs["width"], direction=inputs[name]["direction"])
            found[f"{name}.density_{density:g}.acc@{at}"] = crowd.guide(deck)[mode]
    second = tmd.Mode(frequency=deck.frequency[1], damping=deck.damping[1], x=tmd.Sine(2))
    alone = tmd.line_structure(height=50, mass=inputs["lateral"]["mass"], modes=[second], vertical="y")
    return found | {"modal_mass": deck.modal_mass(), "lateral.critical_number_mode_2": tmd.CriticalCrowd()(alone)}


def crowd_spectrum(case):
    setting = _Setting(case)
    crowd = setting.crowd()
    return setting.each(
        lambda system, output, word: crowd.guide(system)[1] if word == "guide" else tmd.Rms(output, crowd)(system)
    )


def crowd_dense(case):
    setting = _Setting(case)

    def measure(system, output, word):
        spectrum, sweep = tmd.Peak(output, setting.crowd()).by_case(system).values
        return {"sweep": sweep, "spectrum_peak": spectrum, "design_peak": tmd.Peak(output, setting.crowd())(system)}[
            word
        ]

    return setting.each(measure)


def lock_in(case):
    setting = _Setting(case)
    metric = tmd.CriticalCrowd(coefficient=setting.load["coefficient"])
    detuned = replace(metric, detuning=setting.load.get("detuning", 0))
    found = {f"{side}.critical_number": metric(getattr(setting, side)) for side in ("bare", "damped")}
    return found | {"damped.critical_number.detuned": detuned(setting.damped)}


def crossing(case):
    inputs, found = case["inputs"], {}
    if "runs" not in inputs:
        return _Setting(case).under(tmd.Crossing(**inputs["load"]))
    for name in case["values"]:
        run, at, table = inputs["runs"][name.partition(".")[0]], _Setting.parts(name)[1], inputs["structure"]
        deck = _deck(table | {"modes": [table | run]}, at)
        load = tmd.Crossing(force=run["force"], speed=inputs["load"]["speed"], frequencies=inputs["load"]["frequency"])
        found[name] = tmd.Peak(f"acc_y_{_place(at)}", load)(deck)
    return found


def footfall(case):
    setting = _Setting(case)
    same = {key: value for key, value in setting.load.items() if key != "at"}
    walker = tmd.Footfall(input=setting.signal("force", setting.load["at"]), **same)
    if "steps" not in same:
        return setting.each(
            lambda system, output, word: tmd.ResponseFactor(output, replace(walker, method=word[2:]))(system)
        )
    output = setting.signal("acc", setting.load["at"])
    loads = {method: replace(walker, method=method, weighting="wg") for method in ("ccip", "p354")}
    found = {f"{method}.R": tmd.ResponseFactor(output, load)(setting.bare) for method, load in loads.items()}
    return found | {"ccip.acc_unweighted": np.sqrt(2) * tmd.Rms(output, walker)(setting.bare)}


def wave(case):
    setting = _Setting(case)
    sea, (mode,) = setting.load, case["inputs"]["structure"]["modes"]
    f, top, z = np.linspace(*sea["frequencies"], 961), 1 / sea["peak_period"], np.linspace(0, sea["depth"], 201)
    peaked = sea["gamma"] ** np.exp(-((f / top - 1) ** 2) / (2 * np.where(f <= top, 0.07, 0.09) ** 2))
    plain = 5 / 16 * sea["significant_height"] ** 2 * top**4 * f**-5 * np.exp(-1.25 * (top / f) ** 4)
    omega = 2 * np.pi * f
    k = np.array([brentq(lambda k, w=w: GRAVITY * k * np.tanh(k * sea["depth"]) - w**2, 1e-6, 10) for w in omega])
    along = _shape(mode["shape"], z, case["inputs"]["structure"]["length"]) * np.cosh(np.outer(k, z))
    inertia = sea["water_density"] * sea["inertia_coefficient"] * np.pi * sea["diameter"] ** 2 / 4
    force = inertia * omega**2 * simpson(along, x=z) / np.sinh(k * sea["depth"])
    density = (1 - 0.287 * np.log(sea["gamma"])) * plain * peaked * force**2 / mode["modal_mass"]
    return setting.under(tmd.Spectrum(frequency=f, density=density, input="force_mode_1"))


def optimum(case):
    setting = _Setting(case)
    load, limits = setting.harmonic() if "unbalance" in setting.load else setting.crowd(), []
    for name, limit in setting.inputs["limits"].items():
        output = setting.signal(*_Setting.parts(f".{name}")[:2])
        limits.append(tmd.Peak(output, load, detuning=setting.inputs.get("detuning", 0)) <= limit)
    (damper,) = tmd.optimize(
        setting.bare, tmd.TotalMass(), limits=limits, at=_place(setting.inputs["damper_at"])
    ).dampers
    return {key: getattr(damper, key) for key in case["values"]}


KINDS = modes, harmonic, guide_stream, crowd_spectrum, crowd_dense, lock_in, crossing, footfall, wave, optimum


def reproduce(case):
    return {kind.__name__: kind for kind in KINDS}[case["inputs"]["kind"]](case)
