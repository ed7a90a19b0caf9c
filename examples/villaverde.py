"""Villaverde and Koyama's building: what a damped appendage does to its modes, and to its sway under El Centro."""

import matplotlib.pyplot as plt

import tmdctl as tmd

case = tmd.load("villaverde-10-storey")
(appendage,) = case.system.dampers
modes = tmd.rules.villaverde_modes(case.system.structure, appendage)
print(modes)

result = tmd.simulate(case.system, case.loads["el_centro"])
_, (left, right) = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
result.plot(left)
result.plot_peaks(right)
plt.show()
