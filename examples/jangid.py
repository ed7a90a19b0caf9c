"""Jangid's figures: the rms displacement with a bank of dampers over that without, against its parameters."""

import matplotlib.pyplot as plt
import numpy as np

import tmdctl as tmd

host = tmd.sdof(mass=1, frequency=1, damping=0.02)
rms = tmd.Rms("disp_x_top", tmd.WhiteNoise(level=1))


def ratio(**changes):
    bank = tmd.rules.jangid(host, **{"mass_ratio": 0.01, "bandwidth": 0.2, "damping": 0.01, "tuning": 1.0} | changes)
    return rms(tmd.System(host, bank)) / rms(host)


ranges = {"damping": (0.002, 0.1), "bandwidth": (0, 0.4), "tuning": (0.85, 1.15)}
_, axes = plt.subplots(1, 3, figsize=(12, 4), sharey=True, layout="constrained")
for ax, (name, ends) in zip(axes, ranges.items(), strict=True):
    values = np.linspace(*ends, 30)
    for count in (1, 5, 11):
        ax.plot(values, [ratio(count=count, **{name: value}) for value in values], label=f"n = {count}")
    ax.set(xlabel=f"{name} (-)", ylabel="rms with / without (-)")
axes[0].legend()
plt.show()
