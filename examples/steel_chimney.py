"""What damper does a steel chimney need, when only its dimensions are known?"""

import matplotlib.pyplot as plt
import numpy as np

import tmdctl as tmd

chimney = tmd.tube(height=50, diameter=1.6, wall=0.010, modulus=210e9, density=7850, damping=0.002, modes=1)
shedding = tmd.VortexShedding(
    tmd.Wind(exponent=0.15), strouhal=0.2, lift=0.2, bandwidth=0.3, turbulence=0.1, lock_in="en1991"
)
print(tmd.en1991_vortex(chimney, shedding))

sway = tmd.Peak("disp_y_top", shedding, speeds=(3, 8), detuning=0.05)
stroke = tmd.Peak("stroke_*", shedding, speeds=(3, 8), detuning=0.05)
design = tmd.optimize(chimney, tmd.TotalMass(), limits=[sway <= 0.03, stroke <= 0.10], direction="xy")
print(design)
tmd.sweep(design.system, shedding, np.linspace(2, 12, 41), "disp_y_top").plot()
plt.show()
