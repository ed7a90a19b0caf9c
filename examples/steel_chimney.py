"""What damper does a steel chimney need, when only its dimensions are known?"""

import matplotlib.pyplot as plt
import numpy as np

import tmdctl as tmd

chimney = tmd.tube(height=50, diameter=1.6, wall=0.010, modulus=210e9, density=7850, damping=0.002, modes=1)
shedding = tmd.VortexShedding(tmd.Wind(25, exponent=0.15), constants="cicind")
print(tmd.en1991_vortex(chimney, shedding))

margin = tmd.LockInMargin(shedding, detuning=0.05)
stroke = tmd.Peak("stroke_*", shedding, speeds=(3, 8), detuning=0.05)
design = tmd.optimize(chimney, tmd.TotalMass(), limits=[margin >= 1.2, stroke <= 0.10], direction="xy")
print(design)
tmd.sweep(design.system, shedding, np.linspace(2, 12, 21), "disp_y_top").plot()
plt.show()
