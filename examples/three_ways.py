"""Passive, semi-active and active, side by side at equal mass."""

import tmdctl as tmd

frame = tmd.shear_building(mass=[3.6e5] * 10, stiffness=[6.5e8] * 10, damping=0.02)
ground = tmd.KanaiTajimi(frequency=2.5, damping=0.6, rms=0.5)
quake, mass = ground.sample(duration=600, dt=0.02), 0.02 * frame.mass

(best,) = tmd.optimize(frame, tmd.Rms("disp_x_top", ground), total_mass=mass).dampers
loose = tmd.System(frame, [tmd.TMD(mass=mass, frequency=best.frequency, damping=0.01)])
valve = tmd.active.groundhook(loose, dashpot=(0.1 * best.dashpot, 3 * best.dashpot), period=0.01)
sensors = {"acc_x_top": 1e-6, "stroke_x_tmd1": 1e-9}
motor = tmd.active.lqg(
    loose, ground, weights={"disp_x_top": 1}, sensors=sensors, budget={"command_x_tmd1": 5e4}, period=0.01
)

systems = {
    "bare": tmd.System(frame),
    "passive": tmd.System(frame, [best]),
    "semi-active": tmd.System(frame, loose.dampers, valve),
    "active": tmd.System(frame, loose.dampers, motor),
}
rms = {name: tmd.simulate(system, quake).rms for name, system in systems.items()}
for name, found in rms.items():
    sway, stroke = found["disp_x_top"], found.get("stroke_x_tmd1", 0)
    print(f"{name:12} rms of sway {1e3 * sway:5.1f} mm, and of stroke {1e3 * stroke:4.0f} mm")
