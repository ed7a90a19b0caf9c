"""Ricciardelli's three examples, and the outside cases for wind."""

from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

import tmdctl as tmd

COEFFICIENTS = {"cd": "CD", "cl": "CL", "cm": "CM", "dcd": "dCD", "dcl": "dCL", "dcm": "dCM", "radius": "R0"}
STATISTICS = {"mean": "mean", "rms": "rms", "background_rms": "background", "resonant_rms": "resonant"}
STATISTICS |= {"upcrossing_hz": "upcrossing", "peak_factor_600s": "peak_factor"}


def shape(stated, size, height):
    if stated["type"] == "table":
        values = size * np.array(stated["values"])
        return tmd.Table(np.linspace(0, height, len(values)), values, interpolation="cubic")
    if stated["type"] == "sine":
        return tmd.Sine(stated["k"], amplitude=size)
    return tmd.Power(stated["exponent"], tip=size) if "exponent" in stated else tmd.Cantilever(stated["k"], tip=size)


def structure(inputs, **changes):
    stated, analysis = inputs["structure"] | changes, inputs["analysis"]
    height = stated["height"]

    def profile(key):
        value = stated.get(key) or None
        return [[0, value[0]], [height, value[1]]] if isinstance(value, list) else value

    modes = [
        tmd.Mode(
            frequency=mode["f"],
            damping=mode["zeta"],
            **{way: shape(mode["shape"], size, height) for way, size in zip("xyt", mode["xyt"], strict=True) if size},
        )
        for mode in stated["modes"]
    ]
    coefficients = {ours: inputs.get("aero", {}).get(theirs, 0) for ours, theirs in COEFFICIENTS.items()}
    points = {"out": analysis.get("z_out", height), "corner": tmd.Point(offset=analysis.get("corner", (0, 0)))}
    return tmd.line_structure(
        height=height,
        mass=profile("mass_per_length"),
        inertia=profile("inertia_per_length"),
        modes=modes,
        points=points,
        section=tmd.Section(profile("width"), **coefficients),
    )


def system(inputs, **changes):
    dampers = []
    for stated in inputs.get("tmds", []):
        ways = "".join(way for way in "xy" if f"f_{way}" in stated)
        frequency, damping = (np.squeeze([stated[f"{key}_{way}"] for way in ways]) for key in ("f", "zeta"))
        offset = stated.get("ex", 0), stated.get("ey", 0)
        dampers.append(
            tmd.TMD(
                mass=stated["mass"], frequency=frequency, damping=damping, at=stated["z"], direction=ways, offset=offset
            )
        )
    return tmd.System(structure(inputs, **changes), dampers)


def wind(inputs):
    stated = inputs["wind"]
    return tmd.Wind(
        inputs["analysis"].get("U_ref"), exponent=stated["alpha"], height=stated["z_ref"], density=stated["rho"]
    )


def load(inputs):
    analysis = inputs["analysis"]
    if stated := inputs.get("vortex"):
        return tmd.VortexShedding(
            wind(inputs),
            strouhal=stated["St"],
            lift=stated["CL_rms"],
            bandwidth=stated["B"],
            turbulence=stated["Iu"],
            correlation=stated["correlation"],
            limiter=analysis["limiter"],
        )
    gusts = {
        name: tmd.Turbulence(
            spectrum=each["spectrum"].removesuffix(f"_{name}"),
            sigma=each["sigma"],
            decay=each["Cz"],
            length=each.get("L"),
        )
        for name, each in inputs["wind"]["turbulence"].items()
    }
    band = {"min_frequency": analysis.get("f_min", 0), "max_frequency": analysis["f_max"]}
    return tmd.Buffeting(wind(inputs), **gusts, **band, aeroelastic=analysis["aeroelastic"])


def responses(whole, under):
    """Every statistic by the cases' names. The two other ways to a base force are not offered, so they are None."""
    places = {"x": "x_out", "y": "y_out", "theta": "t_out", "corner_x": "x_corner", "corner_y": "y_corner"}
    signals = {name: f"disp_{place}" for name, place in places.items()}
    signals |= {f"{name}_{rate}": f"{rate}_{place}" for name, place in places.items() for rate in ("vel", "acc")}
    signals |= {f"stroke{n}_{way}": f"stroke_{way}_tmd{n}" for n in (1, 2) for way in "xy"}
    signals |= {name: name for name in whole.outputs if name.startswith("base")}
    signals = {name: signal for name, signal in signals.items() if signal in whole.outputs}
    result = tmd.response(whole, under, list(signals.values()))
    found = {f"{n}_{key}": getattr(result, ours)[s] for n, s in signals.items() for key, ours in STATISTICS.items()}
    found |= {f"{name}_{way}_rms": None for name in signals for way in ("applied_load", "modal_elastic")}
    return found | {"zeta_aero_small_amplitude": result.aerodynamic_damping[0]}


def onset(inputs):
    result = tmd.stability(system(inputs), wind(inputs), max_speed=inputs["analysis"]["U_ref_max"])
    crossings = [end for window in result.unstable for end in window if end < np.inf]
    return {"U_ref_onset": result.speed, "onset_frequency_hz": result.frequency, "crossings": crossings}


def coupled(inputs):
    found = onset(inputs) | responses(system(inputs), load(inputs))
    for name, air in (("still_air", None), ("in_wind", wind(inputs))):
        poles = sorted(tmd.modes(system(inputs), air).poles, key=np.imag)
        found |= {f"eig_real_{name}": np.real(poles), f"eig_imag_{name}": np.imag(poles)}
    return found


def worst_speed(inputs):
    whole, shedding = system(inputs), load(inputs)
    verdict = (tmd.Rms("disp_y_top", shedding, speeds=inputs["analysis"]["U_ref_range"]) <= 10)(whole)
    speed = float(verdict.where.split()[0])
    at_worst = responses(whole, replace(shedding, wind=shedding.wind.at_speed(speed)))
    return at_worst | {"U_ref_at_max": speed, "y_rms": verdict.value}


def optimum(inputs, goal, name):
    bare = structure(inputs)
    design = tmd.optimize(bare, goal, total_mass=inputs["tmds"][0]["mass"])
    (damper,) = design.dampers
    return {"tuning": damper.frequency / bare.frequency[0], "zeta": damper.damping, name: design.value}


def derived(inputs):
    whole, speed = system(inputs), tmd.CriticalSpeed(wind(inputs))
    first = inputs["structure"]["modes"][0]

    def first_mode_leads(ratio):
        second = first | {"f": ratio * first["f"], "shape": {"type": "cantilever", "k": 2}}
        found = tmd.stability(system(inputs, modes=[first, second]), wind(inputs))
        return 1.0 if found.frequency < 2 * first["f"] else -1.0

    return {
        "speed_ratio": speed(whole) / speed(whole.bare()),
        "effective_zeta": tmd.effective_damping(whole, speed),
        "second_mode_crossover_ratio": brentq(first_mode_leads, 3, 6, xtol=1e-3),
    }


def section(inputs):
    """A strip of unit length and mass, so that its modal matrices are those of the section."""
    modes = [tmd.Mode(frequency=100, damping=0.5, **{way: 1.0}) for way in "xyt"]
    stated = tmd.Section(inputs["width"], **{ours: inputs["aero"][theirs] for ours, theirs in COEFFICIENTS.items()})
    strip = tmd.System(tmd.line_structure(height=1, mass=1, inertia=1, modes=modes, section=stated))
    air = tmd.Wind(inputs["U"], exponent=0, density=inputs["rho"])
    added = strip.ss().A - strip.ss(wind=air).A
    gusts = tmd.Turbulence(sigma=1, spectrum="von_karman", length=inputs["U"] / 4, decay=0)  # S(0) = 1
    found = {"C": added[3:, 3:], "K_theta_column": added[3:, 2] * 200 * np.pi}
    for name in "uv":
        storm = tmd.Buffeting(air, **{name: gusts}, aeroelastic=False)
        S = storm.psd(strip, 0)[0, :3, :3]
        found[f"a_{name}"] = S[0] / np.sqrt(S[0, 0])
    return found | {"mean": np.array([*tmd.response(strip, storm, "disp_mode_*").mean.values()]) * (200 * np.pi) ** 2}


def point(inputs):
    width, time = np.sqrt(inputs["area"]), inputs["T_spectrum"]
    mode = tmd.Mode(frequency=inputs["f"], damping=inputs["zeta"], x=1.0)
    body = tmd.line_structure(
        height=width, mass=inputs["mass"] / width, modes=[mode], section=tmd.Section(width, cd=inputs["CD"])
    )
    gusts = tmd.Turbulence(
        sigma=inputs["u_star"] * np.sqrt(102 / 22),
        spectrum=lambda N: 22 * N / (1 + 33 * N) ** (5 / 3),
        length=time * inputs["U"],
        decay=0,
    )
    air = tmd.Wind(inputs["U"], exponent=0, density=inputs["rho"])
    storm = tmd.Buffeting(air, u=gusts, min_frequency=inputs["f_min"], max_frequency=inputs["f_max"])
    loads = {"x_rms": storm, "x_rms_with_admittance": replace(storm, admittance="liepmann")}
    return {name: tmd.Rms("disp_x_top", each)(body) for name, each in loads.items()}


def flat_plate(inputs):
    modes = [
        tmd.Mode(frequency=inputs[key], damping=inputs["zeta"], **{way: 1.0})
        for way, key in (("y", "f_y"), ("t", "f_theta"))
    ]
    stated = {ours: inputs["quasi_steady_aero"].get(theirs, 0) for ours, theirs in COEFFICIENTS.items()}
    plate = tmd.line_structure(
        height=1,
        mass=inputs["mass_per_length"],
        inertia=inputs["inertia_per_length"],
        modes=modes,
        section=tmd.Section(inputs["width"], **stated),
    )
    air = tmd.Wind(45, exponent=0, density=inputs["rho"])
    gusts = tmd.Turbulence(
        sigma=inputs["turbulence"]["sigma_w"], spectrum="von_karman", length=inputs["turbulence"]["L"], decay=0
    )
    lift = inputs["rho"] * 45 * inputs["width"] * stated["dcl"] / 2
    spectrum = tmd.Buffeting(air, v=gusts).psd(plate, 0.278)[0, 0, 0] * inputs["mass_per_length"] / lift**2
    return {"onset_quasi_steady": tmd.stability(plate, air).speed, "Sw_at_0p278Hz_U45": spectrum}


def chimney(row, inputs):
    mode = tmd.Mode(frequency=row["f"], damping=row["log_decrement"] / (2 * np.pi), y=tmd.Cantilever(1))
    bare = tmd.line_structure(
        height=row["height"], mass=row["m_eq"], modes=[mode], section=tmd.Section(row["diameter"])
    )
    air = tmd.Wind(exponent=0.15, density=inputs["rho"])
    return bare, tmd.VortexShedding(air, strouhal=inputs["St"], lift=0.2, bandwidth=0.3, turbulence=0.1)


def chimneys(inputs):
    found = [(tmd.en1991_vortex(*chimney(row, inputs)), row["diameter"]) for row in inputs["rows"]]
    table = np.array([(code.scruton, code.rms / d, code.peak / d) for code, d in found])
    return dict(zip(("Sc", "en_rms_over_d", "en_peak_over_d"), table.T, strict=True))


def comfort(inputs):
    names = {f"nbr_{use}_peak": f"nbr6123_{use}" for use in ("residential", "office")}
    names |= {f"melbourne_palmer_peak_{years}yr": f"melbourne_palmer_{years}yr" for years in (1, 5)}
    return {key: [tmd.comfort_limit(name, f) for f in inputs["f"]] for key, name in names.items()}


KINDS = {
    "buffeting": lambda inputs: responses(system(inputs), load(inputs)),
    "vortex": lambda inputs: responses(system(inputs), load(inputs)),
    "vortex_max": worst_speed,
    "buffeting_optimum": lambda inputs: optimum(inputs, tmd.Rms("disp_x_top", load(inputs)), "x_rms"),
    "vortex_optimum": lambda inputs: optimum(inputs, tmd.Rms("disp_y_top", load(inputs)), "y_rms"),
    "stability_optimum": lambda inputs: optimum(inputs, tmd.CriticalSpeed(wind(inputs)), "U_ref_onset"),
    "stability": onset,
    "stability_derived": derived,
    "coupled": coupled,
    "section": section,
    "point_buffeting": point,
    "scope_limit": flat_plate,
    "measured_table": chimneys,
    "code_formula": comfort,
}


def reproduce(case):
    return KINDS[case["kind"]](case["inputs"])
