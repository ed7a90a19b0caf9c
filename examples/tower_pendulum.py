"""A 508 m tower with a 660 t pendulum. V-squared dashpots leave it free in a yearly wind, and hold it in a storm.

The tower is synthetic.
"""

import tmdctl as tmd

sway = tmd.Mode(frequency=0.15, damping=0.01, x=tmd.Power(1.5))
tower = tmd.line_structure(height=508, mass=3e5, modes=[sway], section=tmd.Section(width=50, cd=1.3))
gusts = tmd.Turbulence(spectrum="von_karman", intensity=0.2, height=10, length=150, decay=10)
yearly, storm = (tmd.Buffeting(tmd.Wind(speed, exponent=0.2), u=gusts) for speed in (16, 36))

comfort, stop = tmd.Peak("acc_x_top", yearly), tmd.Stop(gap=1.5, stiffness=8e7, dashpot=4e6)
options = {"total_mass": 6.6e5, "at": 400, "device": "pendulum"}
linear = tmd.optimize(tower, comfort, **options).system
squared = tmd.optimize(tower, comfort, exponent=2, links=[stop], **options)
print(squared)

strokes = {}
for name, system in {"linear dashpot": linear, "V-squared, with stops": squared.system}.items():
    found = tmd.simulate(system, storm.sample(duration=3600, dt=0.1), "stroke_x_tmd1")
    strokes[name] = found.peak["stroke_x_tmd1"]
    print(f"{name}: {comfort(system):.3f} m/s2 in the yearly wind, {strokes[name]:.2f} m of stroke in the storm")
print(tmd.sizing(squared.system, storm))
