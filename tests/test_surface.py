"""Programs depend on every line of surface.txt. Add lines when the surface grows, and never change one."""

import dataclasses
import inspect
import json
from pathlib import Path

import typer

import tmdctl as tmd
from tmdctl.cli import app
from tmdctl.display.sheets import Result
from tmdctl.metrics.measure import Measure

RESULTS = [
    name for name in tmd.__all__ if inspect.isclass(getattr(tmd, name)) and issubclass(getattr(tmd, name), Result)
]
RESULTS += ["Check", "FrequencyResponse", "Metric"]


def parameters(name, function):
    """One line each, with the position of those that can be passed by position."""
    listed = [p for p in inspect.signature(function).parameters.values() if p.name != "self" and p.name[0] != "_"]
    return [name] + [
        f"{name}({p.name if p.kind >= p.KEYWORD_ONLY else f'{at}: {p.name}'}{'' if p.default is p.empty else '='})"
        for at, p in enumerate(listed, 1)
    ]


def members(kind):
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    for name in sorted({*fields, *dir(kind)} - set(dir(Exception)) - set(dir(Measure))):
        if not name.startswith("_"):
            method = inspect.isfunction(getattr(kind, name, None))
            yield from (
                parameters(f"{kind.__name__}.{name}", getattr(kind, name)) if method else [f"{kind.__name__}.{name}"]
            )


def keys(value, path):
    named = path.endswith(("loads", "outputs", "statistics", "sizing", "methods", "_force", "_power", "_off"))
    for key, entry in (
        value.items() if isinstance(value, dict) else [("*", e) for e in value] if isinstance(value, list) else ()
    ):
        yield (inner := f"{path}.{'*' if named else key}")
        yield from keys(entry, inner)


def surface(command):
    public = {name: getattr(tmd, name) for name in tmd.__all__}
    public |= {
        f"{module}.{name}": getattr(public[module], name)
        for module in ("rules", "active")
        for name in public[module].__all__
    }
    for name, thing in public.items():
        made_by_users = callable(thing) and name not in ("Structure", "ModelError", "UnstableError", *RESULTS)
        yield from parameters(name, thing) if made_by_users else [name]
    ours = [kind for kind in public.values() if inspect.isclass(kind) and kind is not tmd.FrequencyResponse]
    for kind in [*ours, *Result.__subclasses__()]:
        yield from members(kind)
    for name, subcommand in typer.main.get_command(app).commands.items():
        yield from (
            f"tmdctl {name} {flag}" for parameter in subcommand.params for flag in parameter.opts if flag[0] == "-"
        )
    system = tmd.System(
        tmd.load("coupled-tower").system.structure, [tmd.TMD(mass=1, frequency=1, damping=0, direction="x")]
    )
    yield from (
        f"signal {name}" for name in system.inputs + system.outputs if "_h" not in name and "corner" not in name
    )
    records = "--record", "el-centro-1940", "el-centro-1940"
    for arguments in (
        ("design", "ricciardelli-galloping"),
        ("run", "ricciardelli-chimney"),
        ("run", "hybrid-10-storey"),
        ("run", "clark-8-storey", "--compare", *records),
        ("record", "el-centro-1940"),
    ):
        yield from keys(json.loads(command(*arguments, "--json").out), "record" if arguments[0] == "record" else "json")


def test_the_public_names_signatures_flags_and_json_keys_are_pinned(command):
    found, pinned = sorted(set(surface(command))), Path(__file__).with_name("surface.txt").read_text().splitlines()
    Path("surface.txt").write_text("\n".join([*found, ""]))
    assert found == pinned, f"The surface as it stands is in {Path('surface.txt').absolute()}"
