"""A solid damper beside a tank of water, each the lightest for the same comfort."""

import tmdctl as tmd

sway = tmd.Mode(frequency=0.2, damping=0.01, x=tmd.Power(1.3))
tower = tmd.line_structure(height=200, mass=2.5e5, modes=[sway], section=tmd.Section(width=35, cd=1.3))
gusts = tmd.Turbulence(spectrum="von_karman", intensity=0.25, height=10, length=150, decay=10)
wind = tmd.Buffeting(tmd.Wind(18, exponent=0.22), u=gusts)
felt = tmd.Peak("acc_x_top", wind)
comfort = felt <= 0.6 * felt(tower)

designs = {device: tmd.optimize(tower, tmd.TotalMass(), limits=[comfort], device=device) for device in ("mass", "tank")}
for design in designs.values():
    print(design)
(solid,), (tank,) = (design.dampers for design in designs.values())
print(f"Steel: {solid.mass / 1e3:.0f} t. Water: {tank.total_mass / 1e3:.0f} t, of which {tank.mass / 1e3:.0f} t moves.")
