"""Clark's building: a damper for each of four modes, the roof's acceleration, and the size of each dashpot."""

import matplotlib.pyplot as plt
import numpy as np

import tmdctl as tmd

case = tmd.load("clark-8-storey")
system, quake = case.system, case.loads["el_centro"]
print(tmd.sizing(system, quake, pressure=case.pressure))

_, axes = plt.subplots(1, 3, figsize=(14, 4), layout="constrained")
tmd.modes(system).plot(axes[0], count=4)
tmd.frf(system, np.linspace(0.15, 2.9, 1500), outputs="acc_x_top").plot(axes[1])
tmd.simulate(system, quake, "acc_x_top").plot(axes[2])
plt.show()
