"""Ricciardelli's three examples: a building in gusts, a chimney in vortex shedding, and a tower that gallops."""

import matplotlib.pyplot as plt
import numpy as np

import tmdctl as tmd

_, axes = plt.subplots(2, 2, figsize=(11, 8), layout="constrained")


def example(name, **damper):
    case = tmd.load(f"ricciardelli-{name}")
    return tmd.System(case.system.structure, [tmd.TMD(**damper)]), *case.loads.values()


building, storm = example("buffeting", mass=3.6e5, frequency=0.336, damping=0.10)
tmd.response(building, storm).plot(axes[0, 0])

chimney, shedding = example("chimney", mass=2400, frequency=0.585, damping=0.11)
tmd.sweep(chimney, shedding, np.linspace(8, 35, 55), "disp_y_top").plot(axes[0, 1])

tower, storm = example("galloping", mass=85050, frequency=0.1994, damping=0.04)
stability = tmd.stability(tower, storm.wind)
stability.plot(axes[1, 0])
tmd.tuning_map(tower, tmd.CriticalSpeed(storm.wind)).plot(axes[1, 1])
print(stability)
plt.show()
