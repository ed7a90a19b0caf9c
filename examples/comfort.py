"""A tall building fails comfort. How light a damper passes, and what does a shorter stroke cost?"""

import matplotlib.pyplot as plt

import tmdctl as tmd

building = tmd.line_structure(
    height=180,
    mass=2.2e5,
    modes=[tmd.Mode(frequency=0.22, damping=0.01, x=tmd.Power(1.3))],
    section=tmd.Section(width=35, cd=1.3),
)
gusts = tmd.Turbulence(spectrum="en1991", intensity=0.28, height=10, decay=10)
yearly = tmd.Buffeting(tmd.Wind(speed=17, roughness=0.3), u=gusts)

comfort = tmd.Peak("acc_x_top", yearly, detuning=0.05) <= "nbr6123_residential"
print(comfort(building))
design = tmd.optimize(building, tmd.TotalMass(), limits=[comfort])
print(design)

stroke = tmd.Peak("stroke_*", yearly, detuning=0.05)
curve = tmd.trade_off(building, tmd.TotalMass(), [0.05, 0.06, 0.08, 0.10, 0.13], against=stroke, limits=[comfort])
curve.plot()
plt.show()
