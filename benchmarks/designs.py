"""The whole designs of jobs/, against an earlier checkout and against the script that a user would write."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import tmdctl as tmd

import design_peers
from time_job import CHIMNEY_DAMPER
from timing import Row, agreement

HERE = Path(__file__).resolve().parent
TARGETS = {"tower": 20, "frame": 15, "frame-lightest": 15, "chimney": 8}  # times the baseline's speed
CHECK_TARGET = 5
UNDER_RECORDS = ("frame", "frame-lightest")
ALLOWED_LOSS = 0.003  # of our optimum, against another that passes the same checks
PEER_ERROR = 0.02  # a peer samples speeds, frequencies and time, so its responses are only this near ours
EXTRA_MASSES = (0, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1)


def in_fresh_process(checkout, work, job):
    checkout = Path(checkout).resolve()
    command = [sys.executable, HERE / "time_job.py", work, job]
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    result = json.loads(subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True).stdout)
    if Path(result["package"]).resolve().parent != checkout / "tmdctl":
        raise SystemExit(f"{checkout} holds no tmdctl. Give the top folder of a checkout.")
    return result


def cpu_timed(function, *arguments):
    start = time.process_time()
    answer = function(*arguments)
    return time.process_time() - start, answer


def compared(job, ours, theirs, passes):
    """Another design's optimum beside ours. It stops the script only if that design passes the checks."""
    if not passes:
        return f"{ours:.5g} against {theirs:.5g}, which fails the checks"
    if ours > theirs * (1 + ALLOWED_LOSS):
        raise SystemExit(f"{job.stem}: our optimum, {ours:.6g}, is worse than {theirs:.6g}.")
    return f"{ours:.5g} against {theirs:.5g}"


def made_to_pass(case, damper):
    """A peer's design, judged by our metrics: its goal, and whether it passes.

    A peer samples the worst cases, so it may end just outside a limit. It then gets the mass that it needs.
    """
    goal, structure = case.optimize["goal"], case.system.structure
    for extra in EXTRA_MASSES:
        system = tmd.System(structure, [replace(damper, mass=damper.mass * (1 + extra))])
        if all(check(system).passed for check in case.checks):
            return goal(system), True
    return goal(tmd.System(structure, [damper])), False


def peer_row(job, ours):
    peer, case = design_peers.BY_JOB[job.stem], tmd.load(job)
    responses = peer.responses(case)
    seconds, damper = cpu_timed(peer.search, case, responses)

    metrics = [check.metric for check in case.checks] or [case.optimize["goal"]]
    system = tmd.System(case.system.structure, [damper])
    for metric, theirs in zip(metrics, responses(damper), strict=False):
        agreement([metric(system)], [theirs.max()], PEER_ERROR)

    answers = compared(job, ours["value"], *made_to_pass(case, damper))
    return Row(f"`design`, {job.stem}", peer.label, ours["seconds"], seconds, None, answers)


def design_rows(job, baseline):
    ours = in_fresh_process(HERE.parent, "design", job)
    if not ours["passes"]:
        raise SystemExit(f"{job.stem}: our design fails its checks.")
    if baseline:
        old = in_fresh_process(baseline, "design", job)
        answers = compared(job, ours["value"], old["value"], old["passes"])
        yield Row(f"`design`, {job.stem}", "the baseline", ours["seconds"], old["seconds"], TARGETS[job.stem], answers)
    yield peer_row(job, ours)


def lock_in_rows(baseline):
    work, job = "One lock-in check, chimney", HERE / "jobs/chimney.toml"
    ours = in_fresh_process(HERE.parent, "check", job)
    if baseline:
        old = in_fresh_process(baseline, "check", job)
        answers = agreement([ours["value"]], [old["value"]], ALLOWED_LOSS)
        yield Row(work, "the baseline", ours["seconds"], old["seconds"], CHECK_TARGET, answers)
    seconds, (sways, _) = cpu_timed(design_peers.in_lock_in(tmd.load(job)), tmd.TMD(**CHIMNEY_DAMPER))
    answers = agreement([ours["value"]], [sways.max()], PEER_ERROR)
    yield Row(work, "python-control on a grid of speeds", ours["seconds"], seconds, None, answers)


def rows(names, records_folder, baseline):
    """Each job runs from a copy, with the records beside it."""
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        shutil.copytree(HERE / "jobs", folder, dirs_exist_ok=True)
        if records_folder:
            shutil.copytree(records_folder, folder / "records")
        for name in names:
            if name in UNDER_RECORDS and not records_folder:
                yield f"| `design`, {name} | - | - | - | - | - | skipped: give the FEMA P695 set with `--records` |"
            else:
                yield from design_rows(folder / f"{name}.toml", baseline)
