"""A storey model with its dampers, written as an OpenSeesPy script."""

from importlib import resources
from typing import Any

import numpy as np

from tmdctl.errors import ModelError
from tmdctl.model import validation as v
from tmdctl.model.span import BASE
from tmdctl.model.system import SystemLike, as_system, assembly_of
from tmdctl.readers.disk import PathLike, write_text


def to_opensees(system: SystemLike, path: PathLike) -> None:
    """Write a `shear_building` or an `sdof`, with its dampers, as an OpenSeesPy script for nonlinear checks.

    The structure's damping matrix becomes dashpots between the floors, so that the script is the same linear model.
    """
    system = v.named("system", as_system, system)
    host = assembly_of(system).host
    if host.recipe.kind not in ("shear_building", "sdof"):
        raise ModelError("to_opensees writes storey models only. Build the structure with shear_building or sdof.")
    if system.controller or any(damper.inertance for damper in system.dampers):
        raise ModelError("to_opensees writes no controller and no inerter. Leave them out, and add them in the script.")
    axis = "xy".index(host.only_direction())
    floors = [host.places[str(floor + 1)].motion[axis, BASE:] for floor in range(len(host.omega))]
    inverse = np.linalg.inv(floors)
    M, C, K = (inverse.T @ modal @ inverse for modal in (np.eye(len(floors)), host.damping, np.diag(host.omega**2)))
    pairs = {(0, i + 1): total for i, total in enumerate(C.sum(axis=1))}
    pairs |= {(i + 1, j + 1): -C[i, j] for i in range(len(C)) for j in range(i + 1, len(C))}
    carriers = [np.abs(floors - host.place(d.at).motion[axis, BASE:]).sum(axis=1).argmin() + 1 for d in system.dampers]
    tables: dict[str, list[Any]] = {
        "FLOORS": [(m, k) for m, k in zip(np.diag(M), [K[0].sum(), *-np.diag(K, 1)], strict=True)],
        "DASHPOTS": [(*ends, c) for ends, c in pairs.items() if abs(c) > 1e-11 * np.abs(C).max()],
        "DAMPERS": [(at, d.mass, d.stiffness, d.dashpot) for at, d in zip(carriers, system.dampers, strict=True)],
    }
    script = resources.files("tmdctl.files").joinpath("opensees_script.txt").read_text("utf-8")
    for name, rows in tables.items():
        lines = "".join(f"    ({', '.join(f'{number:.12g}' for number in row)}),\n" for row in rows)
        script = script.replace(f"{name} = []", f"{name} = [\n{lines}]")
    write_text(path, script)
