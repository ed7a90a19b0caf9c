"""Base moments as forces along the height, for the loads that are known by those alone."""

import numpy as np

from tmdctl.loads.wind.exposure import Exposure
from tmdctl.model.host import Host
from tmdctl.model.span import BASE, Span, panel_edges
from tmdctl.numerics.plant import Array
from tmdctl.numerics.quadrature import gauss

_SWAY, _TWIST = 3.0, 1.8  # the load per length is 3 M z / H^3, and the torque 1.8 T z / H^2
_PANELS = 32
_REVERSAL = 0.1  # of a shape's largest ordinate, beyond which it has changed sign


def moments_to_inputs(exposed: Exposure) -> Array:
    """From the moments of the forces along x and y, and the torque, in the axes of the exposure's span."""
    span, H = exposed.span, exposed.span.height
    z, weights = gauss(panel_edges(H, _PANELS, [part for shape in span.shapes for part in shape if part]), 4)
    per_length = z[:, None] * [_SWAY / H**3, _SWAY / H**3, _TWIST / H**2]
    forces = np.einsum("z,zd,zdc->cd", weights, per_length, span.motion(z))
    forces[BASE - 1, 2] = 1.0  # that factor is meant for the modes; the base takes the whole torque
    return np.asarray(exposed.from_coordinates @ forces)


def first_modes(host: Host, span: Span, axes: list[int]) -> tuple[list[int], list[int]]:
    """Of the modes that mainly move along those axes of a span: those without a node, and those with one."""
    shapes = span.motion(np.linspace(0, span.height, 101))[..., BASE:]
    reach = np.abs(shapes).max(axis=0)
    leads = host.leading(reach)
    reverses = np.minimum(shapes.max(axis=0), -shapes.min(axis=0)) > _REVERSAL * reach
    held_at_top = np.abs(shapes[-1]) < _REVERSAL * reach
    modes = np.flatnonzero(leads[axes, : host.count - host.corrections].any(axis=0)).tolist()
    has_node = np.asarray(((reverses | held_at_top) & leads).any(axis=0))
    return [mode for mode in modes if not has_node[mode]], [mode for mode in modes if has_node[mode]]


def node_warning(host: Host, modes: list[int]) -> list[str]:
    if not modes:
        return []
    lowest = min(modes, key=lambda mode: host.omega[mode])
    which = f"Mode {lowest + 1} has" if len(modes) == 1 else f"Mode {lowest + 1} and {len(modes) - 1} more have"
    return [
        f"{which} a node, and a base moment says nothing of the load on such a mode. Its part in the response is "
        "not known; where it may matter, use floor forces from pressure measurements."
    ]
