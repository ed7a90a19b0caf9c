"""Controllers for active and hybrid dampers. Each is verified on the full closed loop before it is returned."""

from tmdctl.active.controllers import hinf, lqg, lqr

__all__ = ["hinf", "lqg", "lqr"]
