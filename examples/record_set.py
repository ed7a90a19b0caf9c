"""Does a damper help under every record of a set? Name record files as arguments, or take samples of a spectrum."""

import sys

import matplotlib.pyplot as plt

import tmdctl as tmd

ground = tmd.CloughPenzien(frequency=2.5, damping=0.6, rms=0.8)
records = [tmd.read_record(path) for path in sys.argv[1:]]
records = records or [ground.sample(duration=40, dt=0.01, seed=seed) for seed in range(20)]

frame = tmd.shear_building(mass=[3.6e5] * 10, stiffness=[6.5e8] * 10, damping=0.02)
system = tmd.System(frame, tmd.rules.sadek(frame, mass_ratio=0.05))
statistics = tmd.record_statistics(system, records)
print(statistics)

_, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
statistics.plot(left)
statistics.damped.plot_peaks(right, quantity="drift_x")
plt.show()
