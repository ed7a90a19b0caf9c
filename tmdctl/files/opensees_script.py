"""A storey model with its dampers, written as an OpenSeesPy script."""

from collections.abc import Sequence
from importlib import resources
from itertools import combinations

import numpy as np

from tmdctl.errors import ModelError
from tmdctl.model import validation as v
from tmdctl.model.dampers import ways_of
from tmdctl.model.links import Friction, PowerLaw, Stop
from tmdctl.model.signatures import plainly_typed
from tmdctl.model.span import BASE
from tmdctl.model.system import SystemLike, as_system, assembly_of
from tmdctl.numerics.plant import Array
from tmdctl.readers.disk import PathLike, write_text

_ROUNDING = 1e-11  # of the damping matrix's largest entry: what the way back from the modes leaves of a zero

Rows = list[Sequence[float]]


@plainly_typed
def to_opensees(system: SystemLike, path: PathLike) -> None:
    """Write a `shear_building` or an `sdof`, with its dampers, as an OpenSeesPy script for nonlinear checks.

    The structure's damping matrix becomes dashpots between the floors, so that the script is the same model. It has
    the links and the yielding storeys, and a liquid as its equivalent mass damper.

    Examples
    --------
    >>> tower = tmd.sdof(mass=1e5, frequency=1, damping=0.02)
    >>> damper = tmd.TMD(mass=2e3, frequency=0.98, damping=0.08)
    >>> tmd.to_opensees(tmd.System(tower, [damper]), "tower.py")
    >>> with open("tower.py") as script:
    ...     "DAMPERS" in script.read()
    True
    """
    system = v.named("system", as_system, system)
    host = assembly_of(system).host
    if host.recipe.kind not in ("shear_building", "sdof"):
        raise ModelError("to_opensees writes storey models only. Build the structure with shear_building or sdof.")
    if system.controller or any(damper.inertance for damper in system.dampers):
        raise ModelError("to_opensees writes no controller and no inerter. Leave them out, and add them in the script.")
    axis = "xy".index(host.only_direction())
    shapes = np.array([host.places[str(floor + 1)].motion[axis, BASE:] for floor in range(host.count)])
    to_modes = np.linalg.inv(shapes)
    M = to_modes.T @ to_modes
    C = to_modes.T @ host.damping @ to_modes
    K = to_modes.T @ np.diag(host.omega**2) @ to_modes

    dampers: Rows = []
    links: dict[type, Rows] = {PowerLaw: [], Friction: [], Stop: []}
    for number, damper in enumerate(system.dampers, 1):
        (way,) = ways_of(damper, 1)
        if way.length:
            raise ModelError(
                "to_opensees cannot write a pendulum's swing. Give a TMD of its frequency, with its links."
            )
        for link in way.links:
            links[type(link)].append((number, *(value for value in vars(link).values() if value is not None)))
        ordinates = host.place(damper.at).motion[axis, BASE:]
        floor = np.abs(shapes - ordinates).sum(axis=1).argmin() + 1
        dampers.append((floor, damper.mass, damper.stiffness, damper.dashpot))
        M[floor - 1, floor - 1] += way.rigid

    script = resources.files("tmdctl.files").joinpath("opensees_script.txt").read_text("utf-8")
    script = _filled(script, "FLOORS", _floors(M, K))
    script = _filled(script, "DASHPOTS", _dashpots(C))
    script = _filled(script, "DAMPERS", dampers)
    for name, rows in zip(("POWER_LAWS", "FRICTION", "STOPS"), links.values(), strict=True):
        script = _filled(script, name, rows)
    if storeys := host.yielding:
        script = _filled(
            script, "YIELDING", list(zip(storeys.stiffness * storeys.yield_drift, storeys.hardening, strict=True))
        )
    write_text(path, script)


def _floors(M: Array, K: Array) -> Rows:
    """Each floor's mass, and the stiffness of the storey below it."""
    storeys = [K[0].sum(), *-np.diag(K, 1)]
    return list(zip(np.diag(M), storeys, strict=True))


def _dashpots(C: Array) -> Rows:
    """The two floors and the constant of each, where floor 0 is the ground."""
    dashpots = [(0, i + 1, total) for i, total in enumerate(C.sum(axis=1))]
    for i, j in combinations(range(len(C)), 2):
        dashpots.append((i + 1, j + 1, -C[i, j]))
    least = _ROUNDING * np.abs(C).max()
    return [(lower, upper, constant) for lower, upper, constant in dashpots if abs(constant) > least]


def _filled(script: str, name: str, rows: Rows) -> str:
    """With the rows in the script's empty list of that name."""
    lines = []
    for row in rows:
        numbers = ", ".join(f"{number:.12g}" for number in row)
        lines.append(f"    ({numbers}),\n")
    return script.replace(f"{name} = []", f"{name} = [\n{''.join(lines)}]") if lines else script
