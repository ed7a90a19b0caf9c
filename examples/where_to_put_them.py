"""How many dampers are worth having, and on which floors?"""

import matplotlib.pyplot as plt

import tmdctl as tmd

building = tmd.shear_building(mass=[5e6] * 8, stiffness=[4.158e8] * 8, damping=0.01)
ground = tmd.KanaiTajimi(frequency=2.5, damping=0.6, level=0.01)
design = tmd.optimize(building, tmd.Rms("acc_x_top", ground), total_mass=1.2e6, count=[1, 2, 3], at="any")
print(design)
design.plot()
plt.show()
