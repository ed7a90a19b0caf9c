"""Writing a model file, which `load` reads back to the same numbers."""

import dataclasses
import glob
import os
import posixpath
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w
from scipy import sparse

from tmdctl.design.result import Design
from tmdctl.errors import ModelError
from tmdctl.files.case import FORMAT, Case, origins_of
from tmdctl.files.references import Matches, beside, paths_in
from tmdctl.files.vocabulary import METRICS, STRUCTURES, type_of
from tmdctl.loads.cases import Load
from tmdctl.loads.envelope import Envelope, listed_cases
from tmdctl.loads.records import Record, Together
from tmdctl.loads.stationary import Drawn, Stationary, Sum
from tmdctl.metrics.checks import Check
from tmdctl.metrics.measure import Measure
from tmdctl.metrics.metric import Metric, as_metric
from tmdctl.model.controller import Controller, law_of
from tmdctl.model.profiles import SHAPES
from tmdctl.model.structure import Structure, host_of
from tmdctl.model.system import SystemLike
from tmdctl.readers import shipped
from tmdctl.readers.disk import PathLike, writable, write_text


def save(case: Case | Design | SystemLike, path: PathLike) -> None:
    """Write a case, or just a design's or a system's dampers and structure, as a model file.

    What was read from other files still points to them. Everything else is written out in full.
    """
    if not isinstance(case, Case):
        case = Case(case.system if isinstance(case, Design) else case)
    write_text(path, model_text(case, writable(path).parent))


def model_text(case: Case, folder: Path | None, *, defaults: bool = False) -> str:
    """Paths are relative to ``folder``; without one, they are the files' names alone. ``defaults`` writes those out."""
    document = _Writer(case, folder, defaults).document()
    top = {key: value for key, value in document.items() if not isinstance(value, dict | list)}
    sections = [_entries(top)]
    for key, value in document.items():
        if key == "loads":
            sections += [f"[loads.{_key(name)}]\n{_entries(table)}" for name, table in value.items()]
        elif isinstance(value, dict):
            sections.append(f"[{key}]\n{_entries(value)}")
        elif isinstance(value, list):
            sections += [f"[[{key}]]\n{_entries(table)}" for table in value]
    return "\n".join(sections)


def _key(name: str) -> str:
    return tomli_w.dumps({name: 0}).removesuffix(" = 0\n")


def _inline(value: Any) -> str:
    """On one line, as a person would write it; the library gives each number of a list a line."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(key)} = {_inline(entry)}" for key, entry in value.items()) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    return repr(value) if isinstance(value, float) else tomli_w.dumps({"x": value})[4:-1]


def _entries(table: Mapping[str, Any]) -> str:
    lines = []
    for key, value in table.items():
        text = _inline(value)
        if len(text) > 100 and isinstance(value, list):
            step = 1 if isinstance(value[0], dict | list | str) else 5
            rows = (_inline(value[at : at + step])[1:-1] for at in range(0, len(value), step))
            text = "[\n" + "".join(f"    {row},\n" for row in rows) + "]"
        lines.append(f"{_key(key)} = {text}\n")
    return "".join(lines)


@dataclasses.dataclass
class _Writer:
    case: Case
    folder: Path | None
    defaults: bool

    def document(self) -> dict[str, Any]:
        case, system = self.case, self.case.system
        loads = {
            name: self.load(load) | self.plain({"speeds": case.speeds.get(name), "outputs": case.outputs.get(name)})
            for name, load in case.loads.items()
        }
        options = {key: value for key, value in (case.optimize or {}).items() if key not in ("executor", "progress")}
        document = {
            "format": FORMAT,
            "title": case.title,
            "description": case.description,
            "pressure": case.pressure,
            "structure": self.structure(system.structure),
            "dampers": self.plain(system.dampers),
            "controller": system.controller and self.controller(system.controller),
            "loads": loads,
            "checks": [self.check(check) for check in (*case.checks, *options.pop("limits", ()))],
            "optimize": options and self.plain(options | {"goal": as_metric(options.get("goal"))}),
        }
        return {key: value for key, value in document.items() if value}

    def origin(self, made: object) -> Any:
        table = next((origin.table for origin in origins_of(self.case) if _same(origin.made, made)), None)
        return None if self.defaults and not paths_in(table) else self.plain(table)

    def structure(self, structure: Structure) -> Any:
        kind, arguments = host_of(structure).recipe
        if kind not in STRUCTURES:
            raise ModelError("A detuned structure cannot be saved. Save the nominal one, with detuning on its checks.")
        return self.origin(structure) or {"type": kind} | self.plain(arguments)

    def controller(self, controller: Controller) -> Any:
        matrices = {name: matrix for name, matrix in law_of(controller)._asdict().items() if matrix.size}
        hardware = {key: getattr(controller, key) or None for key in ("noise", "lag", "delay")}
        return self.plain({"inputs": controller.inputs, "outputs": controller.outputs} | hardware | matrices)

    def load(self, load: Any) -> Any:
        if table := self.origin(load):
            return table
        if isinstance(load, Sum | Together):
            return {"type": "sum", "parts": [self.reference(part) for part in load.parts]}
        if isinstance(load, Drawn):
            return {
                "type": "sample",
                "load": self.reference(load.load),
                "duration": load.duration,
                "dt": load.dt,
                "seed": load.seed,
            }
        if isinstance(load, Envelope):
            return {"type": "envelope", "cases": {name: self.case_of(load, name) for name in load.cases}}
        if isinstance(load, Load):
            return {"type": "record" if isinstance(load, Record) else type_of(load)} | self.fields(load)
        return {"type": "set", "parts": [self.load(part) for part in load]}

    def case_of(self, envelope: Envelope, name: str) -> Any:
        """By a load's name if that brings the same speeds, or else written out with them."""
        load, speeds = envelope.cases[name], (envelope.speeds or {}).get(name)
        for known, candidate in self.case.loads.items():
            if _same(candidate, load) and self.case.speeds.get(known) == speeds:
                return known
        return self.load(load) | self.plain({"speeds": speeds})

    def reference(self, load: Any, *, ranged: bool = True) -> Any:
        """A load's name, where that gives the same load back; a named one may bring a range of speeds."""
        for name, candidate in self.case.loads.items():
            if _same(candidate, load) and (ranged or name not in self.case.speeds):
                return name
        return self.load(load[0] if isinstance(load, tuple) and len(load) == 1 and not self.origin(load) else load)

    def metric(self, measure: Measure) -> Any:
        if measure.kind not in METRICS:
            raise ModelError(f"The function {measure} cannot be saved, since a model file runs no code. Leave it out.")
        table = {"metric": measure.kind} | self.fields(measure, skip="load")
        if load := getattr(measure, "load", None):
            case, *others = listed_cases(load)
            always_ranged = not others and case.usual_speeds is not None
            table["load"] = name = self.reference(load, ranged=always_ranged or "speeds" in table)
            if isinstance(name, str) and tuple(table.get("speeds", ())) == self.case.speeds.get(name):
                del table["speeds"]  # so that the check follows the load's range when that is edited
        return table

    def check(self, check: Check) -> Any:
        named = {"name": check.name} if check.name else {}
        return named | self.metric(check.metric) | {"max" if check.upper else "min": check.limit}

    def fields(self, spec: Any, skip: str = "") -> dict[str, Any]:
        """Those that differ from their defaults."""
        table = {}
        for field in sorted(dataclasses.fields(spec), key=lambda field: field.name in ("detuning", "duration")):
            value = getattr(spec, field.name)
            stated = isinstance(value, np.ndarray) or value != field.default or field.name == "at"
            if field.name != skip and (stated or (self.defaults and value not in (None, (), ""))):
                names = field.name in ("output", "input") and isinstance(value, tuple) and len(value) == 1
                table[field.name] = self.plain(value[0] if names else value)
        return table

    def plain(self, value: Any) -> Any:
        if isinstance(value, Path):
            return self.path(value)
        if isinstance(value, Matches) and self.folder:
            patterns = [self.pattern(value.folder, pattern) for pattern in value.patterns]
            return patterns[0] if len(patterns) == 1 else patterns
        if isinstance(value, Metric):
            return self.metric(value)
        for name, kind in SHAPES.items():
            if isinstance(value, kind):
                (_, first), *others = self.fields(value).items()
                return {name: first, **dict(others)}
        if dataclasses.is_dataclass(value):
            return self.fields(value)
        if isinstance(value, Mapping):
            return {str(key): self.plain(entry) for key, entry in value.items() if entry is not None}
        if sparse.issparse(value):
            matrix = sparse.coo_array(value)
            entries = zip((matrix.row + 1).tolist(), (matrix.col + 1).tolist(), matrix.data.tolist(), strict=True)
            return {"size": matrix.shape[0], "entries": [list(entry) for entry in entries]}
        if isinstance(value, np.ndarray | np.generic):
            return (
                {"real": value.real.tolist(), "imag": value.imag.tolist()} if np.iscomplexobj(value) else value.tolist()
            )
        return [self.plain(entry) for entry in value] if isinstance(value, tuple | list | range) else value

    def pattern(self, folder: Path, pattern: str) -> str:
        if not glob.has_magic(pattern) or (folder / pattern).exists():
            return self.path(beside(pattern, folder))
        return posixpath.normpath(posixpath.join(glob.escape(self.path(folder)), pattern.replace("\\", "/")))

    def path(self, path: Path) -> str:
        if path.parent == shipped.FOLDER and path.suffix == ".csv":
            return path.stem
        if self.folder is None:
            return path.name
        try:
            return Path(os.path.relpath(path.resolve(), self.folder)).as_posix()
        except ValueError:  # another drive
            return path.resolve().as_posix()


def _same(first: Any, second: Any) -> bool:
    if isinstance(first, Stationary):
        return bool(first == second)
    a, b = (each if isinstance(each, tuple) else (each,) for each in (first, second))
    return len(a) == len(b) and all(x is y for x, y in zip(a, b, strict=True))
