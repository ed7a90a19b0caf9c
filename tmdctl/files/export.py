"""The state-space model for MATLAB or NumPy, and histories and spectra as CSV."""

import csv
import io
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from scipy.io import savemat

from tmdctl.analysis.history import simulate
from tmdctl.analysis.outputs import Outputs
from tmdctl.analysis.stationary import response
from tmdctl.display.figures import quantity
from tmdctl.display.sheets import plain
from tmdctl.errors import ModelError
from tmdctl.loads.envelope import LoadLike
from tmdctl.loads.stationary import Stationary, case_of
from tmdctl.loads.timeline import histories
from tmdctl.model import validation as v
from tmdctl.model.controller import Controller
from tmdctl.model.signals import unit
from tmdctl.model.signatures import plainly_typed
from tmdctl.model.system import System, SystemLike, as_system
from tmdctl.model.wind import Wind
from tmdctl.readers.disk import PathLike, as_path, atomically


@plainly_typed
def export(
    system: SystemLike | Controller,
    path: PathLike,
    *,
    load: LoadLike | None = None,
    inputs: Outputs = None,
    outputs: Outputs = None,
    wind: Wind | None = None,
) -> None:
    """Write what the file's suffix calls for.

    ``.mat`` and ``.npz`` hold ``A``, ``B``, ``C``, ``D``, ``input_names``, ``output_names`` and ``state_names``, in
    still air or in the ``wind``, which a wind ``load`` may give. ``.csv`` holds the outputs' histories under
    records, or their spectra under a stationary ``load``.

    Of a `Controller`, they hold its law as it is to run, with its ``period`` (0 if continuous), ``delay``, ``lag``
    and ``max_force``; of a semi-active one, also its ``dashpot`` and its rule.

    Examples
    --------
    >>> tower = tmd.sdof(mass=1e5, frequency=1, damping=0.02)
    >>> tmd.export(tower, "tower.npz", inputs="ground_x", outputs="disp_x_top")
    >>> with np.load("tower.npz") as matrices:
    ...     matrices["A"].shape
    (2, 2)
    """
    if isinstance(system, Controller):
        hardware = {key: getattr(system, key) or 0.0 for key in ("period", "delay", "lag")}
        hardware |= {key: value for key in ("dashpot", "semi_active") if (value := getattr(system, key))}
        _write_matrices(system.ss(hardware=False), path, hardware | {"max_force": system.max_force or np.inf})
        return
    system, suffix = v.named("system", as_system, system), as_path(path).suffix.lower()
    if suffix == ".csv":
        if load is None:
            raise ModelError("A CSV holds histories or spectra, so it needs a load.")
        rows = _spectra(system, load, outputs) if isinstance(load, Stationary) else _histories(system, load, outputs)
        with atomically(path) as file:
            text = io.TextIOWrapper(file, "utf-8", errors="replace", newline="")
            csv.writer(text).writerows(rows)
            text.detach()
        return
    plant = system.ss(inputs, outputs, wind=wind or (case_of(load).wind if isinstance(load, Stationary) else None))
    _write_matrices(plant, path, {})


def _write_matrices(plant: Any, path: PathLike, others: dict[str, Any]) -> None:
    if (suffix := as_path(path).suffix.lower()) not in (".mat", ".npz"):
        raise ModelError(f"{path} must end in .mat or .npz for the model, or in .csv for histories and spectra.")
    kind = object if suffix == ".mat" else str  # a cell array for MATLAB, and no pickle for NumPy
    arrays: dict[str, Any] = {name: getattr(plant, name) for name in "ABCD"} | others
    arrays |= {
        f"{side}_names": np.array(getattr(plant, f"{side}_labels"), kind) for side in ("input", "output", "state")
    }
    with atomically(path) as file:
        if suffix == ".mat":
            savemat(file, arrays, oned_as="column")
        else:
            np.savez(file, **arrays)


def inert(text: str) -> str:
    """Text that a spreadsheet will not take for a formula."""
    text = plain(text)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def _spectra(system: System, load: Stationary, outputs: Outputs) -> Iterator[Iterable[Any]]:
    found = response(system, load, outputs)
    yield ["frequency (Hz)", *(f"{name} (({unit(name)})^2/Hz)" for name in found.rms)]
    yield from np.column_stack([found.frequency, *(found.psd(name, found.frequency) for name in found.rms)]).tolist()


def _histories(system: System, load: Any, outputs: Outputs) -> Iterator[Iterable[Any]]:
    records = list(histories(load))
    whole = simulate(system, records, outputs, substeps=1)
    titles = [f"{name} about its mean" if whole.mean[name].any() else name for name in whole.peak]
    yield ["record", "time (s)", *(quantity(title, unit(name)) for title, name in zip(titles, whole.peak, strict=True))]
    for record, title in zip(records, map(inert, whole.names), strict=True):
        found = simulate(system, record, list(whole.peak), substeps=1)
        for row in np.column_stack([found.time.round(9), *(found[name] for name in whole.peak)]):
            yield [title, *row.tolist()]
