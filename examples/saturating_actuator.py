"""What if the actuator saturates? Put a `control.nlsys` in the loop, and run a real record."""

import control
import matplotlib.pyplot as plt
import numpy as np

import tmdctl as tmd

case = tmd.load("hybrid-10-storey")
passive, quake = case.system.passive(), case.loads["el_centro"].trimmed(end=6)
controller = tmd.active.lqr(passive, weights={"disp_x_*": 1, "command_x_tmd1": 1e-14})
gain = controller.ss().D
plant = passive.ss(["ground_x", "actuator_x_tmd1"], ["disp_x_top", *controller.inputs])


def roof(limit):
    def rates(t, x, ground, params):
        force = np.clip(gain @ plant.C[1:] @ x, -limit, limit)
        return plant.A @ x + plant.B @ np.append(ground, force)

    loop = control.nlsys(rates, lambda t, x, u, params: plant.C[0] @ x, inputs=1, outputs=1, states=plant.nstates)
    return control.input_output_response(loop, quake.time, quake.values, solve_ivp_kwargs={"max_step": 0.01}).outputs


histories = {limit: roof(limit) for limit in (0, 2e5, np.inf)}
_, ax = plt.subplots(layout="constrained")
for limit, history in histories.items():
    ax.plot(quake.time, history, label=f"up to {limit / 1000:g} kN")
ax.set(xlabel="time (s)", ylabel="disp_x_top (m)")
ax.legend()
plt.show()
