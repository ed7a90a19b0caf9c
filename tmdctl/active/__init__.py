"""Controllers for active and hybrid dampers. Each is verified on the full closed loop before it is returned."""

from tmdctl.active.controllers import hinf, lqg, lqr
from tmdctl.active.semi_active import clipped, groundhook

__all__ = ["clipped", "groundhook", "hinf", "lqg", "lqr"]
