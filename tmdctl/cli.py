"""The command. Each subcommand imports what it needs, so that ``--help`` answers at once."""

import json
import os
import re
import signal
import sys
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Executor
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

import tmdctl
from tmdctl.errors import ModelError, UnstableError, concerning, suggestion
from tmdctl.readers import shipped

if TYPE_CHECKING:
    from tmdctl.design.result import Design
    from tmdctl.files.case import Case

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)

Model = Annotated[str, Argument(help="A model file, or the name of a shipped model.", show_default=False)]
Json = Annotated[bool, Option("--json", help="Print strict JSON, and nothing else.")]
Brief = Annotated[bool, Option("--brief", help="Print only the schedule, the checks and the verdict.")]
Report = Annotated[str | None, Option(metavar="OUT.html", help="Write one self-contained page.")]
Records = Annotated[list[str] | None, Option("--record", metavar="FILE...", help="Add your own records as a load.")]
Unit = Annotated[str | None, Option(help="Of a record file that states none: g, m/s2, cm/s2, ...")]
Step = Annotated[float | None, Option(help="The step, in seconds, of a record file that states none.")]
Channel = Annotated[int | None, Option(help="Of a record file that has several, from 1.")]
Layout = Annotated[str | None, Option(help="rows or columns, for a text record that leaves that open.")]
Resample = Annotated[bool, Option("--resample", help="Interpolate a record's uneven time column.")]
Compare = Annotated[bool, Option("--compare", help="Compare the design rules with the optimum, at equal mass.")]
Jobs = Annotated[int, Option(min=1, max=256, metavar="N", help="Spread records and starts over N processes.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Spread them over a Dask cluster.")]


def _version(asked: bool) -> None:
    if asked:
        print(tmdctl.__version__)
        raise typer.Exit


@app.callback()
def _group(version: Annotated[bool, Option("--version", callback=_version, help="Print the version.")] = False) -> None:
    """Check and design tuned mass dampers. Exit status: 0 fine, 1 a check fails, 2 bad input."""


@app.command()
def run(
    model: Model,
    brief: Brief = False,
    as_json: Json = False,
    report: Report = None,
    compare: Compare = False,
    records: Records = None,
    unit: Unit = None,
    dt: Step = None,
    channel: Channel = None,
    layout: Layout = None,
    resample: Resample = False,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
) -> None:
    """Modes, each load with and without the dampers, and each check with its margin."""
    case = _case(model, records, unit=unit, dt=dt, channel=channel, layout=layout, resample=resample)
    _spare(case, report)
    with _executor(jobs, scheduler) as executor:
        _report(model, case, None, brief=brief, as_json=as_json, report=report, compare=compare, executor=executor)


@app.command()
def design(
    model: Model,
    save: Annotated[str | None, Option(metavar="OUT.toml", help="Write the model with its new dampers.")] = None,
    force: Annotated[bool, Option("--force", help="Let --save overwrite the model itself.")] = False,
    brief: Brief = False,
    as_json: Json = False,
    report: Report = None,
    compare: Compare = False,
    records: Records = None,
    unit: Unit = None,
    dt: Step = None,
    channel: Channel = None,
    layout: Layout = None,
    resample: Resample = False,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
) -> None:
    """Run the model's [optimize] table, and then report as run does."""
    case = _case(model, records, unit=unit, dt=dt, channel=channel, layout=layout, resample=resample)
    _spare(case, save, " For the model itself, --force allows it.", but_the_model=force)
    _spare(case, report)
    if save and report and os.path.realpath(save) == os.path.realpath(report):
        raise ModelError("--save and --report name the same file. Give each its own.")
    with _executor(jobs, scheduler) as executor:
        with concerning(model):
            found = case.design(executor=executor)
        if save:
            tmdctl.save(case.with_design(found), save)
        reporting = None if found.interrupted else executor
        _report(model, case, found, brief=brief, as_json=as_json, report=report, compare=compare, executor=reporting)


@app.command()
def models(name: Annotated[str | None, Argument(help="The one to print.", show_default=False)] = None) -> None:
    """List the shipped models, or print one to start from."""
    import tomllib

    texts = {each: (shipped.FOLDER / f"{each}.toml").read_text("utf-8") for each in shipped.names(".toml")}
    if name is None:
        width = max(len(each) for each in texts)
        for each, text in texts.items():
            title = tomllib.loads(text)["title"]
            print(f"{each:{width}}  {title}")
    elif name in texts:
        print(texts[name], end="")
    else:
        raise ModelError(f"There is no shipped model {name}. {suggestion(name, texts)}")


@app.command()
def record(
    file: Annotated[str, Argument(help="A record in any known format.", show_default=False)],
    unit: Unit = None,
    dt: Step = None,
    channel: Channel = None,
    layout: Layout = None,
    resample: Resample = False,
    as_json: Json = False,
) -> None:
    """Show what is read from a record file: format, channels, directions, step, length, unit and peak."""
    from tmdctl.display.sheets import plain
    from tmdctl.readers.records.record_file import RecordOptions
    from tmdctl.report.record import record_part

    with _as_flags():
        part = record_part(file, RecordOptions(unit=unit, dt=dt, channel=channel, layout=layout, resample=resample))
    if as_json:
        _print_json(part.data)
        return
    print(part.sheets[0])
    for warning in part.warnings:
        print(f"Warning: {plain(warning)}")


@app.command()
def export(
    model: Model,
    out: Annotated[
        str, Argument(help=".mat or .npz for A, B, C, D; .csv for histories or spectra; .py for OpenSeesPy.")
    ],
    load: Annotated[
        str | None, Option(metavar="NAME", help="The load of a .csv, or whose wind the model is in.")
    ] = None,
    inputs: Annotated[list[str] | None, Option("--input", metavar="SIGNAL", help="All by default.")] = None,
    outputs: Annotated[list[str] | None, Option("--output", metavar="SIGNAL", help="Wildcards serve.")] = None,
) -> None:
    """Write the state-space model, or histories and spectra."""
    case = tmdctl.load(model)
    _spare(case, out)
    if load is None and out.lower().endswith(".csv"):
        if len(case.loads) != 1:
            raise _no_such_load(model, case, "")
        (load,) = case.loads
    if load is not None and load not in case.loads:
        raise _no_such_load(model, case, load)
    with concerning(model):
        if out.lower().endswith(".py"):
            tmdctl.to_opensees(case.system, out)
        else:
            wanted = outputs or case.outputs.get(load or "")
            tmdctl.export(case.system, out, load=case.loads.get(load or ""), inputs=inputs or None, outputs=wanted)


def _no_such_load(model: str, case: "Case", name: str) -> ModelError:
    return ModelError(f"{model}: name one of its loads with --load. {suggestion(name, case.loads)}")


def _print_json(data: object) -> None:
    print(json.dumps(data, indent=2, allow_nan=False))


@contextmanager
def _as_flags() -> Iterator[None]:
    """The reader's cures name its keywords, which here are flags: ``pass unit="g"`` becomes ``pass --unit g``."""
    try:
        yield
    except ModelError as error:
        message = re.sub(r'([Pp]ass) (\w+)=(?:True|"(\w+)")?', r"\1 --\2 \3", str(error))
        message = message.replace(" ,", ",").replace("  ", " ")  # a flag without a value leaves a space
        raise ModelError(message) from None


def _case(model: str, records: list[str] | None, **reading: Any) -> "Case":
    from tmdctl.files.case import Origin, with_read_load
    from tmdctl.files.references import Matches
    from tmdctl.readers.records.record_file import RecordOptions
    from tmdctl.readers.records.sets import read_set

    case = tmdctl.load(model)
    given = {key: value for key, value in reading.items() if value}
    if not records:
        if given:
            flag = next(iter(given))
            raise ModelError(f"--{flag} describes the files of --record. For the model's own, write it in their load.")
        return case
    files = Matches(records, Path.cwd())
    ground = next((name for name in case.system.inputs if name.startswith("ground_")), "ground_x")
    with _as_flags():
        found = read_set(files, RecordOptions(input=ground, **reading))
    load = tuple(record for (record,) in found.groups)
    table = {"type": "record", "files": files, "input": ground, **given}
    return with_read_load(case, _unused_load_name(case), Origin(load, table), [*files, *found.listed])


def _unused_load_name(case: "Case") -> str:
    name, number = "records", 0
    while name in case.loads:
        number += 1
        name = f"records{number}"
    return name


def _spare(case: "Case", path: str | None, cure: str = "", *, but_the_model: bool = False) -> None:
    """Before any work: the output can be written, and is none of the inputs."""
    from tmdctl.files.case import files_of
    from tmdctl.readers.disk import writable

    if path is None:
        return
    inputs = files_of(case)
    if but_the_model:
        inputs = inputs[1:]
    target = writable(path)
    if target.exists() and any(target.samefile(each) for each in inputs):
        raise ModelError(f"{path} is an input of this run, and would be lost. Choose another name.{cure}")


@contextmanager
def _executor(jobs: int, scheduler: str | None) -> Iterator[Executor | None]:
    if scheduler and jobs > 1:
        raise ModelError("Give --jobs or --scheduler, but not both.")
    if scheduler:
        with _cluster(scheduler) as executor:
            yield executor
    elif jobs > 1:
        from concurrent.futures import ProcessPoolExecutor

        # Ctrl-C reaches every process of the group, and only this one should act on it.
        with ProcessPoolExecutor(jobs, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_IGN)) as pool:
            yield pool
    else:
        yield None


@contextmanager
def _cluster(scheduler: str) -> Iterator[Executor]:
    try:
        from distributed import Client

        client = Client(scheduler, timeout=10)
    except ImportError:
        raise ModelError('--scheduler needs the dask extra: pip install "tmdctl[dask]".') from None
    except (OSError, ValueError) as error:
        raise ModelError(f"No Dask scheduler answers at {scheduler} ({error}). Check the address.") from None
    with client:
        yield client.get_executor()


def _report(
    model: str,
    case: "Case",
    found: "Design | None",
    *,
    brief: bool,
    as_json: bool,
    report: str | None,
    compare: bool,
    executor: Executor | None,
) -> None:
    from tmdctl.readers.disk import write_text
    from tmdctl.report.findings import examine

    with concerning(model):
        findings = examine(case, found, compare=compare, every_load=as_json, tuning=bool(report), executor=executor)
    if report:
        from tmdctl.report.page import page

        write_text(report, page(findings))
    if as_json:
        _print_json(findings.data)
    else:
        print(findings.text(brief=brief))
    raise typer.Exit(0 if findings.passed else 1)


def _repeated(arguments: list[str]) -> list[str]:
    """``--record a b`` as ``--record a --record b``, since a shell expands a pattern into several words."""
    words: list[str] = []
    in_a_list = False
    for word in arguments:
        if word.startswith("-"):
            in_a_list = word == "--record"
        elif in_a_list and words[-1] != "--record" and not _is_model(word):
            words.append("--record")
        words.append(word)
    return words


def _is_model(word: str) -> bool:
    return word.lower().endswith(".toml") or word in shipped.names(".toml")


def main(arguments: list[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    if arguments is None:
        arguments = sys.argv[1:]
    try:
        app(_repeated(arguments), prog_name="tmdctl")
    except (ModelError, UnstableError, MemoryError, BrokenExecutor, ArithmeticError, ValueError, OSError) as error:
        from tmdctl.display.sheets import plain

        message = plain(error) or "Out of memory."
        if not isinstance(error, ModelError | UnstableError):
            message += " Check the model for values far out of scale."
        print(f"error: {message}", file=sys.stderr)
        sys.exit(1 if isinstance(error, UnstableError) else 2)
