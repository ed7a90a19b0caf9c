"""Can I use `control.lqr` on the plant? Yes: scale the force, and name the gain's inputs."""

import control
import numpy as np

import tmdctl as tmd

case = tmd.load("hybrid-10-storey")
passive, ground = case.system.passive(), case.loads["ground"]

force = 1e7  # N, which costs as much as a metre of sway
plant = passive.ss("actuator_x_tmd1", "disp_x_*")
Q = plant.C.T @ plant.C
gain, _, _ = control.lqr(plant.A, plant.B * force, (Q + Q.T) / 2, 1)

# A controller reads outputs, so turn the gain on the states into one on signals that span them.
sensed = passive.ss(outputs=["disp_mode_*", "vel_mode_*", "stroke_*", "strokevel_*"])
D = -force * gain @ np.linalg.inv(sensed.C)
K = control.ss([], [], [], D, inputs=sensed.output_labels, outputs="actuator_x_tmd1")
result = tmd.response(tmd.System(passive.structure, passive.dampers, controller=K), ground)
print(result)
