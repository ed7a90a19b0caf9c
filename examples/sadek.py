"""Sadek's figures: the equal-damping tuning against the mass ratio, and response ratios against period."""

import matplotlib.pyplot as plt
import numpy as np

import tmdctl as tmd

_, axes = plt.subplots(2, 2, figsize=(11, 8), layout="constrained")

ratios = np.linspace(0.005, 0.15, 30)
for beta in (0, 0.02, 0.05):
    host = tmd.sdof(mass=1, frequency=1, damping=beta)
    dampers = [tmd.rules.sadek(host, mass_ratio=mu, exact=True)[0] for mu in ratios]
    axes[0, 0].plot(ratios, [damper.frequency for damper in dampers], label=f"{beta:.0%} in the structure")
    axes[0, 1].plot(ratios, [damper.damping for damper in dampers])
axes[0, 0].set(xlabel="mass ratio (-)", ylabel="tuning (-)")
axes[0, 1].set(xlabel="mass ratio (-)", ylabel="damper's damping (-)")
axes[0, 0].legend()

# The paper's 52 records are not shipped; samples of a ground spectrum stand in for them.
ground = tmd.CloughPenzien(frequency=2.5, damping=0.6, rms=1.0)
records = [ground.sample(duration=20, dt=0.02, seed=seed) for seed in range(20)]
study = tmd.study(records, periods=np.linspace(0.2, 3, 15), dampings=0.02, mass_ratios=[0.02, 0.06, 0.1], substeps=1)
study.plot(axes[1, 0])
study.plot(axes[1, 1], quantity="stroke")
plt.show()
