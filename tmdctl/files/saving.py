"""Writing a model file, which `load` reads back to the same numbers."""

import dataclasses
import glob
import hashlib
import os
import posixpath
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w
from scipy import sparse

from tmdctl.design.result import Design
from tmdctl.errors import ModelError
from tmdctl.files.case import FORMAT, TITLE_BLOCK, Case, origins_of
from tmdctl.files.references import Matches, beside, paths_in
from tmdctl.files.synthesis import Synthesis
from tmdctl.files.vocabulary import METRICS, STRUCTURES, type_of
from tmdctl.loads.cases import Load
from tmdctl.loads.envelope import Envelope, LoadLike, listed_cases
from tmdctl.loads.machines import Harmonics
from tmdctl.loads.records import Record, Together
from tmdctl.loads.stationary import Drawn, Stationary, Sum
from tmdctl.loads.timeline import History
from tmdctl.metrics.checks import Check
from tmdctl.metrics.measure import Measure
from tmdctl.metrics.metric import Metric, as_metric
from tmdctl.model.controller import Controller, law_of
from tmdctl.model.dampers import TMD, MassDriver
from tmdctl.model.devices import Device
from tmdctl.model.links import Link
from tmdctl.model.profiles import SHAPES
from tmdctl.model.signatures import plainly_typed
from tmdctl.model.structure import Structure, host_of
from tmdctl.model.system import SystemLike
from tmdctl.numerics.plant import Array
from tmdctl.readers import shipped
from tmdctl.readers.disk import PathLike, writable, write_text

_LONGEST_LINE = 100  # characters of a list, beyond which it is broken into rows
_NUMBERS_IN_A_ROW = 5  # at full precision, they fill such a line
_MOST_SHOWN = 400  # numbers of one array in a report, which fill more than a page
_WRITTEN_LAST = ("detuning", "duration")  # inherited fields, which would otherwise come before a table's own

Table = dict[str, Any]


@plainly_typed
def save(case: Case | Design | SystemLike, path: PathLike) -> None:
    """Write a case, or just a design's or a system's dampers and structure, as a model file.

    What was read from other files still points to them. Everything else is written out in full.

    Examples
    --------
    >>> tower = tmd.sdof(mass=1e5, frequency=1, damping=0.02)
    >>> damper = tmd.TMD(mass=2e3, frequency=0.98, damping=0.08)
    >>> tmd.save(tmd.System(tower, [damper]), "tower.toml")
    >>> tmd.load("tower.toml").system.dampers == (damper,)
    True
    """
    if isinstance(case, Design):
        case = case.system
    if not isinstance(case, Case):
        case = Case(case)
    write_text(path, model_text(case, writable(path).parent))


def model_text(case: Case, folder: Path | None, *, defaults: bool = False) -> str:
    """Paths are relative to ``folder``, and ``defaults`` writes those out.

    Without a folder it is for reading only: files go by their names alone, and long arrays by their hashes.
    """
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


def _inline(value: object) -> str:
    """On one line, as a person would write it; the library gives each number of a list a line."""
    if isinstance(value, dict):
        entries = ", ".join(f"{_key(key)} = {_inline(entry)}" for key, entry in value.items())
        return f"{{ {entries} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    if isinstance(value, float):
        return repr(value)
    return tomli_w.dumps({"x": value}).removeprefix("x = ").removesuffix("\n")


def _in_rows(values: Sequence[object]) -> str:
    step = 1 if isinstance(values[0], dict | list | str) else _NUMBERS_IN_A_ROW
    lines = ["["]
    for start in range(0, len(values), step):
        row = ", ".join(map(_inline, values[start : start + step]))
        lines.append(f"    {row},")
    return "\n".join([*lines, "]"])


def _entries(table: Mapping[str, object]) -> str:
    lines = []
    for key, value in table.items():
        text = _inline(value)
        if len(text) > _LONGEST_LINE and isinstance(value, list):
            text = _in_rows(value)
        lines.append(f"{_key(key)} = {text}\n")
    return "".join(lines)


@dataclasses.dataclass
class _Writer:
    case: Case
    folder: Path | None
    defaults: bool

    def document(self) -> Table:
        case, system = self.case, self.case.system
        loads = {name: self.named_load(name) for name in case.loads}
        options = {key: value for key, value in (case.optimize or {}).items() if key not in ("executor", "progress")}
        controller = self.controller(system.controller) if system.controller else None
        if synthesis := options.pop("controller", None):
            if not isinstance(synthesis, Synthesis):
                raise ModelError("A function that designs the controller cannot be saved. Save the design instead.")
            controller, options["controller"] = self.table(synthesis.table), True
        checks = [*case.checks, *options.pop("limits", ())]
        document = {
            "format": FORMAT,
            "title": case.title,
            "description": case.description,
            **{key: getattr(case, key) for key in TITLE_BLOCK},
            "pressure": case.pressure,
            "structure": self.structure(system.structure),
            "dampers": [self.damper(damper) for damper in system.dampers],
            "controller": controller,
            "loads": loads,
            "checks": [self.check(check) for check in checks],
            "optimize": self.optimize(options) if options else None,
        }
        return {key: value for key, value in document.items() if value}

    def optimize(self, options: Table) -> Table:
        goal = as_metric(options.get("goal"))
        return self.table(options | {"goal": goal})

    def origin(self, made: object) -> Table | None:
        """The table that it was read from. To show its defaults it is written anew, unless it points to files."""
        for origin in origins_of(self.case):
            if _same(origin.made, made):
                if self.defaults and not paths_in(origin.table):
                    return None
                return self.table(origin.table)
        return None

    def structure(self, structure: Structure) -> Table:
        kind, arguments = host_of(structure).recipe
        if kind not in STRUCTURES:
            raise ModelError("A detuned structure cannot be saved. Save the nominal one, with detuning on its checks.")
        if table := self.origin(structure):
            return table
        return {"type": kind} | self.table(arguments)

    def controller(self, controller: Controller) -> Table:
        signals = {"inputs": controller.inputs, "outputs": controller.outputs}
        if (law := law_of(controller)) is None:
            if self.folder is None:
                return self.table(signals | {"law": "in Python", "period": controller.period})
            raise ModelError("A law in Python cannot be saved, since a model file runs no code. Save system.passive().")
        keys = "noise", "lag", "delay", "period", "max_force", "dashpot", "semi_active"
        stated = {key: value for key in keys if (value := getattr(controller, key))}
        matrices = {name: matrix for name, matrix in law._asdict().items() if matrix.size}
        return self.table(signals | stated | ({"method": "discrete"} if controller.period else {}) | matrices)

    def damper(self, damper: TMD) -> Table:
        table = self.fields(damper)
        if isinstance(damper, MassDriver):
            return {"stiffness": 0, "dashpot": table.pop("rail", 0)} | table
        return {"type": damper.kind} | table if isinstance(damper, Device) else table

    def named_load(self, name: str) -> Table:
        reporting = {"speeds": self.case.speeds.get(name), "outputs": self.case.outputs.get(name)}
        return self.load(self.case.loads[name]) | self.table(reporting)

    def load(self, load: LoadLike) -> Table:
        if table := self.origin(load):
            return table
        if isinstance(load, Sum | Together | Harmonics):
            has_a_range = any(_same(self.case.loads[name], load) for name in self.case.speeds)
            return {"type": "sum", "parts": [self.reference(part, ranged=has_a_range) for part in load.parts]}
        if isinstance(load, Drawn):
            return {
                "type": "sample",
                "load": self.reference(load.load),
                "duration": load.duration,
                "dt": load.dt,
                "seed": load.seed,
            }
        if isinstance(load, Envelope):
            cases = {name: self.case_of(load, name) for name in load.cases}
            return {"type": "envelope", "cases": cases} | self.table({"angles": load.angles})
        if isinstance(load, Load):
            kind = "record" if isinstance(load, Record) else type_of(load)
            return {"type": kind} | self.fields(load)
        return {"type": "set", "parts": [self.load(part) for part in load]}

    def case_of(self, envelope: Envelope, name: str) -> str | Table:
        """By a load's name if that brings the same speeds, or else written out with them."""
        load = envelope.cases[name]
        speeds = (envelope.speeds or {}).get(name)
        for known, candidate in self.case.loads.items():
            if _same(candidate, load) and self.case.speeds.get(known) == speeds:
                return known
        return self.load(load) | self.table({"speeds": speeds})

    def reference(self, load: LoadLike, *, ranged: bool = True) -> str | Table:
        """A load's name, where that gives the same load back; a named one may bring a range of speeds."""
        for name, candidate in self.case.loads.items():
            if _same(candidate, load) and (ranged or name not in self.case.speeds):
                return name
        if isinstance(load, tuple) and len(load) == 1 and not self.origin(load):
            return self.load(load[0])
        return self.load(load)

    def metric(self, measure: Measure) -> Table:
        if measure.kind not in METRICS:
            raise ModelError(f"The function {measure} cannot be saved, since a model file runs no code. Leave it out.")
        table: Table = {"metric": measure.kind} | self.fields(measure, skip="load")
        if load := getattr(measure, "load", None):
            case, *others = listed_cases(load)
            always_ranged = not others and case.usual_speeds is not None
            reference = self.reference(load, ranged=always_ranged or "speeds" in table)
            table["load"] = reference
            if isinstance(reference, str) and tuple(table.get("speeds", ())) == self.case.speeds.get(reference):
                del table["speeds"]  # so that the check follows the load's range when that is edited
        return table

    def check(self, check: Check) -> Table:
        name = {"name": check.name} if check.name else {}
        side = "max" if check.upper else "min"
        return name | self.metric(check.metric) | {side: check.limit}

    def fields(self, spec: Any, skip: str = "") -> Table:
        """Those of a dataclass that are worth writing."""
        table = {}
        for field in sorted(dataclasses.fields(spec), key=lambda field: field.name in _WRITTEN_LAST):
            value = getattr(spec, field.name)
            if field.name == skip or not field.init or not self.is_written(field, value):
                continue
            if field.name in ("output", "input") and isinstance(value, tuple) and len(value) == 1:
                value = value[0]
            table[field.name] = self.plain(value)
        return table

    def is_written(self, field: dataclasses.Field[object], value: object) -> bool:
        """A place always is, and any value other than its default."""
        if field.name == "at" or isinstance(value, np.ndarray) or value != field.default:
            return True
        return self.defaults and value not in (None, (), "")

    def table(self, entries: Mapping[str, object]) -> Table:
        """Without those that are None, which TOML cannot write."""
        return {str(key): self.plain(entry) for key, entry in entries.items() if entry is not None}

    def plain(self, value: object) -> object:
        """In the types that TOML has."""
        if isinstance(value, Path):
            return self.path(value)
        if isinstance(value, Matches) and self.folder:
            patterns = [self.pattern(value.folder, pattern) for pattern in value.patterns]
            return patterns[0] if len(patterns) == 1 else patterns
        if isinstance(value, Load) or (isinstance(value, tuple) and value and isinstance(value[0], History)):
            return self.reference(value)
        if isinstance(value, Metric):
            return self.metric(value)
        for name, kind in SHAPES.items():
            if isinstance(value, kind):
                return self.shape(name, value)
        if isinstance(value, Link):
            return {"type": value.kind} | self.fields(value)
        if dataclasses.is_dataclass(value):
            return self.fields(value)
        if isinstance(value, Mapping):
            return self.table(value)
        if sparse.issparse(value):
            return _sparse_table(sparse.coo_array(value))
        if isinstance(value, np.ndarray) and self.folder is None and value.size > _MOST_SHOWN:
            digest = hashlib.sha256(value.tobytes()).hexdigest()[:16]
            return f"{' by '.join(map(str, value.shape))} numbers, SHA-256 {digest}"
        if isinstance(value, np.ndarray | np.generic):
            return _numbers(np.asarray(value))
        if isinstance(value, tuple | list | range):
            return [self.plain(entry) for entry in value]
        return value

    def shape(self, name: str, shape: object) -> Table:
        """Its first field goes by the shape's name, as in ``{ power = 2, tip = 0.5 }``."""
        fields = self.fields(shape)
        first = fields.pop(next(iter(fields)))
        return {name: first} | fields

    def pattern(self, folder: Path, pattern: str) -> str:
        if not glob.has_magic(pattern) or (folder / pattern).exists():
            return self.path(beside(pattern, folder))
        return posixpath.normpath(posixpath.join(glob.escape(self.path(folder)), pattern.replace("\\", "/")))

    def path(self, path: Path) -> str:
        if path.parent == shipped.FOLDER and path.suffix == ".csv":
            return path.stem
        if path.parent.parent == shipped.FOLDER:
            return f"{path.parent.name}/{path.name}"
        if self.folder is None:
            return path.name
        try:
            return Path(os.path.relpath(path.resolve(), self.folder)).as_posix()
        except ValueError:  # another drive
            return path.resolve().as_posix()


def _sparse_table(matrix: sparse.coo_array) -> Table:
    """Rows and columns count from 1."""
    rows, columns = matrix.row + 1, matrix.col + 1
    entries = zip(rows.tolist(), columns.tolist(), matrix.data.tolist(), strict=True)
    return {"size": matrix.shape[0], "entries": [list(entry) for entry in entries]}


def _numbers(values: Array) -> object:
    if np.iscomplexobj(values):
        return {"real": values.real.tolist(), "imag": values.imag.tolist()}
    return values.tolist()


def _same(first: object, second: object) -> bool:
    """Spectra are compared by value, and all else by identity. A list of one stands for its member."""
    if isinstance(first, Stationary):
        return bool(first == second)
    ours, theirs = _members(first), _members(second)
    return len(ours) == len(theirs) and all(one is other for one, other in zip(ours, theirs, strict=True))


def _members(value: object) -> tuple[object, ...]:
    return value if isinstance(value, tuple) else (value,)
