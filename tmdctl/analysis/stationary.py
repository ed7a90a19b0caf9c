"""The stationary response of any system to a random load."""

from typing import TYPE_CHECKING, overload

from tmdctl.analysis.air import Air
from tmdctl.analysis.instability import explained
from tmdctl.analysis.moments import Moments
from tmdctl.analysis.nonlinear.solver import NonlinearStationarySolver
from tmdctl.analysis.outputs import Outputs, chosen
from tmdctl.analysis.response import Response, response_from
from tmdctl.analysis.solver import Request
from tmdctl.analysis.swept.result import SweptResponse, swept_response
from tmdctl.errors import ModelError
from tmdctl.loads.cases import Load
from tmdctl.loads.excitation import SpectralCase
from tmdctl.loads.stationary import case_of
from tmdctl.loads.swept import SweptLoad
from tmdctl.model import validation as v
from tmdctl.model.assembly import Assembly
from tmdctl.model.signatures import plainly_typed
from tmdctl.model.structure import Structure
from tmdctl.model.system import System, source_of

if TYPE_CHECKING:
    import control


@overload
def response(system: "System | Structure", load: SweptLoad, outputs: Outputs = None) -> SweptResponse: ...  # type: ignore[overload-overlap]
@overload
def response(system: "System | Structure | control.StateSpace", load: Load, outputs: Outputs = None) -> Response: ...
@plainly_typed
def response(
    system: "System | Structure | control.StateSpace", load: Load, outputs: Outputs = None
) -> Response | SweptResponse:
    """The stationary response to a spectrum, with every rms of a linear system good to 0.1 %.

    A nonlinear one is linearised at this load's level or, where that is unsafe, simulated. ``method`` says which.
    A `Harmonic` or a load of people gives a `SweptResponse`.

    Parameters
    ----------
    system
        A `System` or, under any load but wind, a `control.StateSpace` with matching input names.
    outputs
        Names or wildcards. The default is the top's motion, the base forces and the strokes.

    Raises
    ------
    UnstableError
        If a mode is unstable or undamped.
    ModelError
        If an output that was asked for has infinite variance.

    Examples
    --------
    An oscillator's variance is ``level / (8 damping omega**3)``, and it crosses zero at its own frequency.

    >>> tower = tmd.sdof(mass=1e5, frequency=1, damping=0.02)
    >>> result = tmd.response(tower, tmd.WhiteNoise(0.01), "disp_x_top")
    >>> round(result.rms["disp_x_top"], 5), round(result.upcrossing["disp_x_top"], 2)
    (0.01587, 1.0)
    """
    if isinstance(load, SweptLoad):
        return swept_response(source_of(system), load, outputs)
    source, case = source_of(system), v.named("load", case_of, load)
    if isinstance(source, Assembly) and not source.is_linear:
        return _nonlinear(source, case, outputs)
    with explained(source, case):
        moments, left_out = Moments(Air(source, case), chosen(source, outputs)), {}
        if outputs is None:
            left_out = moments.infinite()
            paths = zip(moments.outputs, moments.reached(), strict=True)
            if kept := tuple(name for name, reached in paths if reached and name not in left_out):
                moments = Moments(moments.air, kept)
        moments.require_finite()
        return response_from(moments, *left_out.values())


def _nonlinear(assembly: Assembly, case: SpectralCase, outputs: Outputs) -> Response:
    names = chosen(assembly, outputs)
    reached, unbounded = NonlinearStationarySolver(assembly, case, Request(names)).paths()
    if outputs is None:
        names = (
            tuple(name for name, path in zip(names, reached, strict=True) if path and name not in unbounded) or names
        )
    for name in unbounded.keys() & set(names):
        raise ModelError(unbounded[name])
    return NonlinearStationarySolver(assembly, case, Request(names)).response
