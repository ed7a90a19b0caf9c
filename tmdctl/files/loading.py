"""Reading a model file."""

import inspect
import os
import re
import tomllib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from tmdctl.design.optimize import optimize
from tmdctl.errors import KeyedError, ModelError, concerning, inside, suggestion
from tmdctl.files.case import FORMAT, TITLE_BLOCK, Case, Origin
from tmdctl.files.combining import set_of, sum_of
from tmdctl.files.record_tables import read_record_table
from tmdctl.files.references import anchored, call, paths_in, resolved
from tmdctl.files.synthesis import Synthesis
from tmdctl.files.vocabulary import LOADS, METHODS, METRICS, RULES, STRUCTURES
from tmdctl.loads.cases import Speeds
from tmdctl.loads.envelope import Envelope, LoadLike, listed_cases
from tmdctl.loads.stationary import stationary
from tmdctl.metrics.checks import Check
from tmdctl.metrics.metric import Metric
from tmdctl.model import validation as v
from tmdctl.model.controller import Controller
from tmdctl.model.dampers import TMD
from tmdctl.model.devices import DEVICES
from tmdctl.model.signatures import plainly_typed
from tmdctl.model.structure import Structure
from tmdctl.model.system import System
from tmdctl.readers import shipped
from tmdctl.readers.balance import ANGLE, files_by_angle, read_balance
from tmdctl.readers.disk import PathLike, as_path, decoded, encoding_of, read_bytes

_KEYS = (
    "format",
    "title",
    "description",
    *TITLE_BLOCK,
    "structure",
    "dampers",
    "controller",
    "loads",
    "checks",
    "optimize",
    "pressure",
)
_FOR_SCRIPTS = ("system", "limits", "executor", "progress")
_OF_A_CONTROLLER = ("noise", "lag", "delay", "period", "method", "max_force", "dashpot", "semi_active")
_DEEPEST = 20  # tables within tables: far more than a model needs, and far less than would exhaust the stack
_LONGEST_CHAIN = 50  # loads that are each a part of the last, likewise
_QUOTED = 120  # characters of a faulty line
_TOML_CURES = {
    "[\u2018\u2019\u201c\u201d]": "Use straight quotes.",
    "\u00a0": "It has a no-break space; use a plain one.",
    r"\\": "Write paths with /, or in single quotes.",
    r"= *-?\d+,\d": "Use a decimal point.",
    r"[ =\[]-?\.\d|\d\.(?!\d)": "A number needs a digit on each side of its point.",
    r"= *[\d.e+-]+ *[a-zA-Z%]": "Write the number in SI, without a unit.",
    r"= *(True|False)": "Write true and false in lower case.",
}

T = TypeVar("T")


@plainly_typed
def load(model: PathLike) -> Case:
    """A model file, or a shipped model by its name. Nothing in it is executed.

    Examples
    --------
    >>> case = tmd.load("clark-8-storey")
    >>> len(case.system.structure.frequency)
    8
    """
    with concerning(model):
        path = shipped.shipped(as_path(model), ".toml")
        if not os.path.exists(path) and not path.suffix:
            raise ModelError(f"No such file or shipped model. {suggestion(model, shipped.names('.toml'))}")
        content = read_bytes(path)
        notes = []
        if encoding_of(content) == "cp1252":
            notes.append("The file is not UTF-8, so its text was read as Windows-1252.")
        document = anchored(_parsed(decoded(content)), path.parent.absolute())
        return _Reader(document).case(path, tuple(notes))


def _parsed(text: str) -> dict[str, Any]:
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        line = _faulty_line(text, str(error))
        raise ModelError(f"This is not valid TOML: {error}: {line!r}. {_cure_for(line)}") from None
    if _is_too_deep(document):
        raise ModelError("Its tables are nested too deeply to be a model.")
    return document


def _faulty_line(text: str, message: str) -> str:
    """The one that the parser's message names, or else the last."""
    lines = text.split("\n")
    named = re.search(r"line (\d+)", message)
    line = lines[int(named[1]) - 1] if named else lines[-1]
    return line.strip()[:_QUOTED]


def _cure_for(line: str) -> str:
    for pattern, cure in _TOML_CURES.items():
        if re.search(pattern, line):
            return cure
    return "Check its quotes, brackets and commas."


def _is_too_deep(value: object, depth: int = 1) -> bool:
    if not isinstance(value, dict | list):
        return False
    entries = value.values() if isinstance(value, dict) else value
    nested = [entry for entry in entries if isinstance(entry, dict | list)]
    return depth > _DEEPEST or any(_is_too_deep(entry, depth + 1) for entry in nested)


def _table(value: object) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise v.refusal(value, "it must be a table of keys and values.")
    return dict(value)


def _known(table: Mapping[str, object], keys: Sequence[str]) -> None:
    for key in table:
        if key not in keys:
            raise KeyedError(f"{key} is not a known key. {suggestion(key, keys)}")


def _kind(table: dict[str, Any], key: str, choices: Iterable[str]) -> str:
    """Takes the choice out of the table. Hyphens and spaces serve as underscores."""
    if key not in table:
        raise KeyedError(f"{key} is missing. {suggestion('', choices)}")
    given = table.pop(key)
    if isinstance(given, str):
        given = re.sub("[- ]", "_", given.strip())
    return v.named(key, v.choice(*choices), given)


def _each_table(key: str, value: object, read: Callable[[dict[str, Any]], T]) -> tuple[T, ...]:
    if isinstance(value, dict):
        raise KeyedError(f"{key} is one table, but it must be a list of them. Write [[{key}]] above each.")
    return v.named(key, v.each(lambda entry: read(_table(entry)), empty=True), value)


@dataclass
class _Reader:
    document: dict[str, Any]
    loads: dict[str, LoadLike] = field(default_factory=dict)
    speeds: dict[str, tuple[float, float]] = field(default_factory=dict)
    outputs: dict[str, tuple[str, ...]] = field(default_factory=dict)
    origins: list[Origin] = field(default_factory=list)
    open_loads: set[str] = field(default_factory=set)
    listed_files: list[Path] = field(default_factory=list)

    def case(self, path: Path, notes: tuple[str, ...]) -> Case:
        document = self.document
        if v.named("format", v.counting, document.get("format", FORMAT)) > FORMAT:
            raise KeyedError(f"format is {document['format']}, but this version reads {FORMAT}. Upgrade tmdctl.")
        _known(document, _KEYS)
        if "structure" not in document:
            raise KeyedError("structure is missing. Add a [structure] table; `tmdctl models` lists examples.")
        structure = v.named("structure", self.structure, document["structure"])
        groups = _each_table("dampers", document.get("dampers", []), lambda table: _dampers(structure, table))
        system = System(structure, [damper for group in groups for damper in group])
        names = v.named("loads", _table, document.get("loads", {}))
        loads = {name: self.named_load(name) for name in names}
        if "controller" in document and (system.dampers or not self.designs_its_controller):
            with inside("controller"):
                controller = self.controller(system, _table(document["controller"]))
            system = System(structure, system.dampers, controller)
        checks = _each_table("checks", document.get("checks", []), self.check)
        options = None
        if "optimize" in document:
            options = v.named("optimize", self.optimize, document["optimize"])
        return Case(
            system,
            loads=loads,
            checks=checks,
            optimize=options,
            title=document.get("title", ""),
            description=document.get("description", ""),
            **{key: document[key] for key in TITLE_BLOCK if key in document},
            pressure=document.get("pressure"),
            speeds=self.speeds,
            outputs=self.outputs,
            warnings=notes,
            _origins=tuple(self.origins),
            _files=(path, *(file for file in paths_in(document) if ANGLE not in file.name), *self.listed_files),
        )

    def structure(self, value: Any) -> Structure:
        table = _table(value)
        kind = _kind(table, "type", STRUCTURES)
        made = call(STRUCTURES[kind], resolved(table, kind))
        self.origins.append(Origin(made, value))
        return made

    def named_load(self, name: str) -> LoadLike:
        if name not in self.loads:
            if name in self.open_loads or len(self.open_loads) > _LONGEST_CHAIN:
                raise ModelError(f"The load {name} is a part of itself. Take it out of its own parts.")
            self.open_loads.add(name)
            with inside(f"loads.{name}"):
                table = _table(self.document["loads"][name])
                if "outputs" in table:
                    self.outputs[name] = v.named("outputs", v.each(v.text, single=True), table.pop("outputs"))
                self.loads[name], speeds = self.ranged_load(table)
                if speeds:
                    self.speeds[name] = speeds
            self.open_loads.remove(name)
        return self.loads[name]

    def ranged_load(self, value: Any) -> tuple[LoadLike, Speeds | None]:
        """From a name or a table, with the range of wind speeds that it stands for."""
        if isinstance(value, str):
            return self.load(value), self.speeds.get(value)
        table = _table(value)
        if "speeds" not in table:
            made = self.load(table)
            case, *others = listed_cases(made)
            if others or case.speeds:
                return made, None
            if inherited := self.speeds_of_parts(table):
                own = case.wind.speed if case.wind else None
                ends = [*inherited, *(case.usual_speeds or ()), *filter(None, [own])]
                return made, (min(ends), max(ends))
            return made, case.usual_speeds
        speeds = v.named("speeds", v.interval(v.non_negative), table.pop("speeds"))
        if isinstance(table.get("wind"), dict):
            table["wind"] = {"speed": speeds[1]} | table["wind"]
        made = self.load(table)
        listed_cases(made, speeds)  # refuses a load that has no wind
        return made, speeds

    def speeds_of_parts(self, table: dict[str, Any]) -> list[float]:
        """The ends of the ranges of the named loads that a sum is made of."""
        ends: list[float] = []
        for part in table.get("parts", ()):
            ends += self.speeds.get(part, ()) if isinstance(part, str) else self.speeds_of_parts(part)
        return ends

    def load(self, value: Any) -> LoadLike:
        """From a name or a table."""
        if isinstance(value, str):
            names = self.document.get("loads", {})
            if value not in names:
                raise v.refusal(value, f"there is no such load. {suggestion(value, names)}")
            return self.named_load(value)
        table = _table(value)
        if "file" in table or "files" in table:
            table.setdefault("type", "record")
        kind = _kind(table, "type", [*LOADS, "record", "records", "sum", "set", "sample", "envelope"])
        if kind == "sample":
            return self.sample(table)
        if kind == "envelope":
            return self.envelope(table)
        if kind == "sum":
            return sum_of(self.parts(table))
        if kind == "set":
            return set_of(self.parts(table))

        made: LoadLike
        if kind == "balance" and "files" in table:
            made = call(read_balance, table)
            self.listed_files += files_by_angle(table["files"], table.get("angles")).values()
        elif kind in LOADS:
            if "load" in table:
                table["load"] = v.named("load", self.load, table["load"])
            if "records" in table:
                table["records"] = set_of(v.named("records", v.each(self.load, single=True), table["records"]))
            made = call(LOADS[kind], resolved(table, kind))
        else:
            made, listed = read_record_table(table)
            self.listed_files += listed
        self.origins.append(Origin(made, value))
        return made

    def sample(self, table: dict[str, Any]) -> LoadLike:
        with inside("load"):
            spectrum = stationary(self.load(table.pop("load", "")))
        _known(table, ("load", "duration", "dt", "seed"))
        drawn: LoadLike = spectrum.sample(**table)
        return drawn

    def parts(self, table: dict[str, Any]) -> tuple[LoadLike, ...]:
        _known(table, ("parts",))
        return v.named("parts", v.each(self.load), table.get("parts", []))

    def envelope(self, table: dict[str, Any]) -> Envelope:
        """Its cases are a list of the loads' names, or a table that gives each a name of its own."""
        _known(table, ("cases", "angles"))
        given = table.get("cases", [])
        if not isinstance(given, dict):
            given = {name: name for name in v.named("cases", v.each(v.text), given)}
        ranged = v.named("cases", v.keyed(self.ranged_load), given)
        speeds = {name: speeds for name, (_, speeds) in ranged.items() if speeds}
        cases = {name: load for name, (load, _) in ranged.items()}
        return Envelope(cases, speeds=speeds or None, angles=table.get("angles"))

    @property
    def designs_its_controller(self) -> bool:
        options = self.document.get("optimize")
        return isinstance(options, dict) and options.get("controller") is True

    def controller(self, system: System, table: dict[str, Any]) -> Controller:
        if "inputs" not in table:
            return self.synthesis(table)(system)
        hardware = {key: table.pop(key) for key in _OF_A_CONTROLLER if key in table}
        return Controller(resolved(table, "controller"), **hardware)

    def synthesis(self, table: dict[str, Any]) -> Synthesis:
        if "method" not in table:
            raise KeyedError(f"method is missing. Give {', '.join(METHODS)}; or else inputs, outputs and A, B, C, D.")
        written, method = dict(table), _kind(table, "method", METHODS)
        if "load" in table:
            table["load"] = v.named("load", self.load, table["load"])
        if method == "clipped":
            table["controller"] = v.named(
                "controller", lambda inner: self.synthesis(_table(inner)), table.get("controller")
            )
        return Synthesis(method, table, written)

    def metric(self, value: Any) -> Metric:
        table: dict[str, Any] = {"metric": value} if isinstance(value, str) else _table(value)
        kind = METRICS[_kind(table, "metric", METRICS)]
        if "load" in table:
            made, speeds = v.named("load", self.ranged_load, table.pop("load"))
            keys = inspect.signature(kind).parameters
            case, *others = listed_cases(made)
            if "load" in keys:
                table["load"] = made
                if "speeds" in keys:
                    table.setdefault("speeds", speeds)
            elif case.wind and not others and "wind" not in table:
                table["wind"] = case.wind
            else:
                raise KeyedError(f"load would give {kind.kind} its wind, but this load has none, or wind is given too.")
        return call(kind, table)

    def check(self, table: dict[str, Any]) -> Check:
        name = table.pop("name", "")
        bounds = {side: table.pop(side, None) for side in ("max", "min")}
        side = v.exactly_one(**bounds)
        metric = self.metric(table)
        try:
            check: Check = metric <= bounds[side] if side == "max" else metric >= bounds[side]
        except KeyedError as error:
            raise KeyedError(str(error).replace("limit", side, 1)) from None
        return check.named(name)

    def optimize(self, value: Any) -> dict[str, Any]:
        table = _table(value)
        _known(table, [key for key in inspect.signature(optimize).parameters if key not in _FOR_SCRIPTS])
        if "goal" not in table:
            raise KeyedError('goal is missing. Give a metric, such as goal = { metric = "total_mass" }.')
        if v.named("controller", v.flag, table.pop("controller", False)):
            with inside("controller"):
                table["controller"] = self.synthesis(_table(self.document.get("controller", {})))
        return table | {"goal": v.named("goal", self.metric, table["goal"])}


def _dampers(structure: Structure, table: dict[str, Any]) -> list[TMD]:
    if "rule" in table:
        rule = RULES[_kind(table, "rule", RULES)]
        return call(rule, table, structure)
    if "type" in table and (kind := _kind(table, "type", [*DEVICES, "mass"])) != "mass":
        return [call(DEVICES[kind], table)]
    if "stiffness" in table or "dashpot" in table:
        return [call(TMD.from_constants, table)]
    return [call(TMD, table)]
