"""The wake, wind-tunnel records and measured chimneys."""

import numpy as np

import tmdctl as tmd
from tmdctl.loads.wind import wake
from tmdctl.numerics.fatigue import damage_in_a_cycle, weibull_density

from support import shared


def building(stated):
    modes = [
        tmd.Mode(
            frequency=mode["f"],
            damping=mode["zeta"],
            **{
                way: tmd.Power(stated["shape_exponent"], tip=size)
                for way, size in zip("xyt", mode["xyt"], strict=True)
                if size
            },
        )
        for mode in stated["modes"]
    ]
    structure = tmd.line_structure(
        height=stated["height"],
        mass=stated["mass_per_length"],
        inertia=stated["inertia_per_length"],
        modes=modes,
        section=tmd.Section(stated["width_across"], depth=stated["depth_along"]),
        points={"corner": tmd.Point(offset=stated["corner"])},
    )
    if not (damper := stated.get("tmd")):
        return tmd.System(structure)
    tuning = {"frequency": damper["f"], "damping": damper["zeta"]}
    return tmd.System(structure, [tmd.TMD(mass=damper["mass"], direction="xy", offset=damper["offset"], **tuning)])


def rms_values(case, load):
    names = [name for name in case["values"] if name.endswith("_rms")]
    found = tmd.response(building(case["inputs"]["building"]), load, [name.removesuffix("_rms") for name in names])
    return dict(zip(names, found.rms.values(), strict=True))


def wake_formulas(case):
    inputs = case["inputs"]
    ratios, reduced, speeds = (np.array(inputs[key]) for key in ("depth_over_width", "f_B_over_U", "U_over_f_sqrtBD"))
    return {
        "CL": [wake.moment_coefficient(r) for r in ratios],
        "CT": [wake.torque_coefficient(r) for r in ratios],
        "FL": [wake.moment_spectrum(r, reduced) for r in ratios],
        "FT": [wake.torque_spectrum(r, speeds) for r in ratios],
    }


def wake_square_tower(case):
    inputs = case["inputs"]
    return rms_values(
        case, tmd.Wake(tmd.Wind(inputs["speed_at_top"], exponent=0.2, height=inputs["building"]["height"]))
    )


wake_slab_damper = wake_square_tower


def balance_two_tones(case):
    inputs, model = case["inputs"], dict(case["inputs"]["model"])
    time = model["dt"] * np.arange(model.pop("samples"))[:, None]
    tones = zip(*(model.pop(key) for key in ("tone_hz", "amplitude_Nm_xyt", "phase_rad_xyt")), strict=True)
    moments = sum(amplitude * np.cos(2 * np.pi * f * time + phase) for f, amplitude, phase in tones)
    width = inputs["building"]["width_across"]
    load = tmd.Balance(moments={0: moments}, model=model, width=width, top_speed=inputs["speed_at_top"])
    length = tmd.simulate(building(inputs["building"]), load.history()).time[-1]
    return rms_values(case, load) | {"full_scale_dt": length / len(time)}


def balance_coupled_tower(case):
    inputs = case["inputs"]
    scales = {"width": inputs["building"]["width_across"], "top_speed": inputs["speed_at_top"]}
    return rms_values(
        case, tmd.read_balance({0: shared(inputs["file"])}, reduced_step=inputs["reduced_step"], **scales)
    )


def balance_directions(case):
    inputs, forces = case["inputs"], np.load(shared(case["inputs"]["file"]))["force"]
    load = tmd.Balance(
        coefficients=dict(zip(inputs["directions"], 0.6 * forces.swapaxes(1, 2) / forces[0, 0].mean(), strict=True)),
        reduced_step=inputs["reduced_step"],
        width=inputs["building"]["width_across"],
        top_speed=dict(zip(inputs["directions"], inputs["speed_at_top"], strict=True)),
    )
    tower = building(inputs["building"])
    x, y, resultant = (tmd.Rms(f"acc_{way}_top", load).by_case(tower).values for way in ("x", "y", "xy"))
    verdict = (tmd.Rms("acc_xy_top", load) <= 1)(tower)
    return {
        "acc_x_top_rms": x,
        "acc_y_top_rms": y,
        "resultant_rms": resultant,
        "worst_resultant_rms": verdict.value,
        "worst_direction": float(verdict.where.removesuffix(" degrees")),
    }


def resultant_peak(case):
    inputs = case["inputs"]
    shapes = zip("xy", (inputs["f_major"], inputs["f_minor"]), strict=True)
    modes = [tmd.Mode(frequency=f, damping=0.05, **{way: tmd.Power(1)}) for way, f in shapes]
    tower = tmd.line_structure(height=100, mass=1e5, modes=modes)

    def driving(way, rms):
        name = f"force_{way}_top"
        return tmd.WhiteNoise((rms / tmd.Rms(f"disp_{way}_top", tmd.WhiteNoise(1, input=name))(tower)) ** 2, input=name)

    peaks = [
        tmd.response(tower, driving("x", 1) + driving("y", minor), ["disp_xy_top", "disp_x_top"]).peak
        for minor in inputs["minor_over_major_rms"]
    ]
    return {"ratio": [peak["disp_xy_top"] / peak["disp_x_top"] for peak in peaks]}


def chimney(height, diameter, mass, f, log_decrement, shape):
    mode = tmd.Mode(frequency=f, damping=log_decrement / (2 * np.pi), y=shape)
    return tmd.line_structure(height=height, mass=mass, modes=[mode], section=tmd.Section(diameter))


SMOOTH_FLOW = tmd.VortexShedding(tmd.Wind(25, exponent=0), constants="cicind")


def chimneys_30(case):
    found = []
    for _, height, diameter, f, mass, log_decrement, *_ in case["inputs"]["rows"]:
        speeds = np.array([0.95, 1.2]) * f * diameter / 0.2
        stack = chimney(height, diameter, mass, f, log_decrement, tmd.Power(2))
        found.append(tmd.Peak("disp_y_top", SMOOTH_FLOW, speeds=speeds)(stack) / diameter)
    return {"cicind_smooth": found}


def damped_chimney():
    damper = tmd.TMD(mass=102, frequency=0.784, damping=0.085)
    return tmd.System(chimney(60, 2, 340, 0.8, 0.012, tmd.Cantilever(1)), [damper])


def chimney_damper(case):
    inputs, system = case["inputs"], damped_chimney()
    rms = tmd.sweep(system, SMOOTH_FLOW, inputs["uniform_speeds"], ["disp_y_top", "stroke_y_tmd1"]).rms
    margins = [tmd.LockInMargin(SMOOTH_FLOW)(system.detuned(factor)) for factor in inputs["frequency_factors"]]
    return {
        "tip_rms": rms["disp_y_top"],
        "stroke_rms": rms["stroke_y_tmd1"],
        "largest_stable_Ka": np.multiply(margins, inputs["Ka"]),
    }


def chimney_fatigue(case):
    inputs = case["inputs"]
    speeds = np.linspace(inputs["speeds"][0], inputs["speeds"][-1], 4001)
    stress = np.interp(speeds, inputs["speeds"], inputs["stress_rms_Pa"])
    climate = {"weibull_scale": inputs["weibull_scale"], "weibull_shape": inputs["weibull_shape"]}
    cycles = inputs["years"] * inputs["days_per_year"] * 86400 * inputs["cycles_per_second"]
    damage = (
        cycles * weibull_density(speeds, *climate.values()) * damage_in_a_cycle(stress, inputs["detail_category_Pa"])
    )
    weld = {
        "section_modulus": inputs["section_modulus"],
        "detail": inputs["detail_category_Pa"],
        "years": inputs["years"],
    }
    # The reference counts cycles at the bare frequency, and Fatigue at the response's own rate, which is 1 % higher.
    near_resonance = tmd.VortexShedding(tmd.Wind(8.3, exponent=0), constants="cicind")
    rate = tmd.response(damped_chimney(), near_resonance, "base_moment_y").upcrossing["base_moment_y"]
    ours = tmd.Fatigue("base_moment_y", SMOOTH_FLOW, **climate, **weld)(damped_chimney())
    return {"damage_rayleigh": np.trapezoid(damage, speeds), "end_to_end": ours * inputs["cycles_per_second"] / rate}


def reproduce(case):
    return globals()[case["id"]](case)
