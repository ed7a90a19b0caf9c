"""The ordinary linear system that stands for a nonlinear one under a load."""

from dataclasses import replace

import numpy as np

from tmdctl.analysis.ledger import Ledger
from tmdctl.analysis.nonlinear.linearising import linearised
from tmdctl.analysis.nonlinear.solver import LinearisedSolver
from tmdctl.analysis.solver import Request
from tmdctl.analysis.solvers import linear_solver_for
from tmdctl.analysis.swept.solver import SweptSolver
from tmdctl.analysis.worst import Conditions
from tmdctl.errors import KeyedError
from tmdctl.loads.envelope import AnyLoad, listed_cases
from tmdctl.loads.swept import SweptCase
from tmdctl.model import validation as v
from tmdctl.model.assembly import Assembly
from tmdctl.model.controller import with_max_force
from tmdctl.model.dampers import TMD, MassDriver, as_linear
from tmdctl.model.structure import Structure
from tmdctl.model.system import AnySystem, System, as_system, assembly_of


@v.validated
def linearize(system: AnySystem, load: AnyLoad, *, level: v.Positive = 1.0) -> System:
    """With each link replaced by the dashpot that takes out as much energy, for `System.ss`, `frf` and synthesis.

    The load is a spectrum or a periodic one, times ``level``. Of several cases, that with the fastest stroke counts.
    Stops, yielding and force limits are left out; where that is unsafe, every result on the system warns.

    Examples
    --------
    >>> tower = tmd.sdof(mass=1e5, frequency=1, damping=0.02)
    >>> damper = tmd.TMD(mass=2e3, frequency=0.98, damping=0, links=[tmd.PowerLaw(coefficient=2500, exponent=2)])
    >>> linear = tmd.linearize(tmd.System(tower, [damper]), tmd.WhiteNoise(0.01))
    >>> round(linear.dampers[0].damping, 2)
    0.05
    """
    system, cases = as_system(system), listed_cases(load)
    assembly, controller = assembly_of(system), system.controller
    if any(case.family not in ("stationary", "periodic", "stream") for case in cases):
        raise KeyedError("load must be a spectrum or a periodic load. For a record's level, give a spectrum like it.")
    if controller and assembly.feedback is None:
        assembly.with_dashpots(0.0).require_no_level()
    if assembly.is_linear:
        return system
    ledger, conditions = Ledger(assembly.at_usual_motions(), solve=linear_solver_for), Conditions(cases)
    lively = assembly.outputs("strokevel_*" if system.dampers else "drift_*")
    case = conditions.trial(ledger, conditions.worst(ledger, lambda trial: trial.rms(lively)[0])).case
    if isinstance(case, SweptCase):
        true = SweptSolver(assembly, case, Request(lively))
        case = case.at(true.figures(lively[true.rms.argmax()])["frequency"])
    linear = linearised(assembly, case, linear_solver_for, scale=level)
    reasons = LinearisedSolver(assembly, case, Request(lively), linear_solver_for).reasons if level == 1 else []
    doubt = [f"This is a linearised system, though {' and '.join(reasons)}. Check the true one too."] if reasons else []
    return _as_system(system, linear, doubt)


def at_small_motions(system: System) -> System:
    assembly = assembly_of(system)
    return system if assembly.is_linear else _as_system(system, assembly.at_small_motions(), [])


def _as_system(system: System, linear: Assembly, warnings: list[str]) -> System:
    links, host, controller = linear.links, linear.host, system.controller
    dampers, owners = list[TMD](), np.array([label[2:] for label in linear.labels])
    for name, damper in zip(system.names, system.dampers, strict=True):
        omega, damping = links.omega[owners == name].squeeze(), links.damping[owners == name].squeeze()
        if isinstance(damper, MassDriver):
            dampers.append(replace(damper, links=(), rail=float(np.max(2 * damper.mass * omega * damping))))
        else:
            dampers.append(as_linear(damper, omega / (2 * np.pi), damping))
    arguments = {key: value for key, value in host.recipe.arguments.items() if key not in ("yield_force", "hardening")}
    elastic = replace(host, yielding=None, recipe=host.recipe._replace(arguments=arguments), shared={})
    controller = controller and with_max_force(controller, None)
    return System(Structure(replace(elastic, cautions=(*host.cautions, *warnings))), dampers, controller)
