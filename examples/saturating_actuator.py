"""What if the actuator saturates? Give the controller a force limit, and run a real record."""

import matplotlib.pyplot as plt

import tmdctl as tmd

case = tmd.load("hybrid-10-storey")
passive, quake = case.system.passive(), case.loads["el_centro"]
law = tmd.active.lqr(passive, weights={"disp_x_*": 1, "command_x_tmd1": 1e-14})
system = tmd.System(passive.structure, passive.dampers, tmd.Controller(law, max_force=2e5))

report = tmd.actuator_report(system, quake)
print(report)
tmd.simulate(system, quake).plot()
plt.show()
