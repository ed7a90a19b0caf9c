"""How do I close the loop with my own controller? By `control.interconnect`, or by handing it to `System`."""

import control

import tmdctl as tmd

case = tmd.load("hybrid-10-storey")
passive, ground = case.system.passive(), case.loads["ground"]
K = control.ss(control.tf([-4e6], [1, 40]), inputs="strokevel_x_tmd1", outputs="actuator_x_tmd1")

plant = passive.ss(["ground_x", "actuator_x_tmd1"], ["disp_x_top", "strokevel_x_tmd1"])
loop = control.interconnect([plant, K], inputs="ground_x", outputs="disp_x_top")
by_hand = control.norm(loop * ground.filter(), 2)

hybrid = tmd.System(passive.structure, passive.dampers, controller=K)
by_name = tmd.response(hybrid, ground).rms["disp_x_top"]
print(f"Roof rms: {by_hand:.5f} m by hand, {by_name:.5f} m by name")
