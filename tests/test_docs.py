import dataclasses
import inspect
import re
import shlex
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import tmdctl as tmd
from tmdctl.files.vocabulary import LOADS, METRICS, STRUCTURES
from tmdctl.model.limits import LIMITS

from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(\w+)(?: title=\"(.+?)\")?\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_every_code_block_runs(page, command, capsys):
    """Python blocks share their names, and a text block is what the last one prints. TOML blocks add up to a model."""
    names, model, printed = {"__name__": "__main__"}, "", ""
    for language, title, code in blocks(page):
        if language == "python":
            exec(code, names)
            printed = capsys.readouterr().out
            plt.close("all")
        elif language == "text":
            assert printed == code
        elif language == "toml":
            model = code if code.startswith("format") else model + code
            Path("model.toml").write_text(model)
            assert command("design" if "[optimize]" in model else "run", "model.toml").status == 0
        elif language == "csv":
            Path(title).write_text(code)
        elif language not in ("console", "powershell"):  # the designs of shipped models have tests of their own
            assert language == "sh"
            for line in (line for line in code.splitlines() if line.startswith("tmdctl")):
                words, _, target = line.partition(" > ")
                outcome = command(*shlex.split(words)[1:])
                assert outcome.status == 0, outcome.err
                Path(target or "output").write_text(outcome.out)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


def test_the_manual_names_every_key_and_limit():
    manual = (ROOT / "docs/model-file.md").read_text("utf-8")
    makers = [
        *STRUCTURES.values(),
        *LOADS.values(),
        *METRICS.values(),
        tmd.TMD,
        tmd.Wind,
        tmd.Turbulence,
        tmd.Section,
    ]
    keys = {key for maker in makers for key in inspect.signature(maker).parameters}
    keys |= {*STRUCTURES, *LOADS, *METRICS, *(field.name for field in dataclasses.fields(tmd.Mode))}
    assert [key for key in keys if not re.search(rf"`{key}\b", manual)] == []
    importing = (ROOT / "docs/importing.md").read_text("utf-8")
    assert all(re.search(rf"\| {what}.* {limit:,} \|", importing) for what, limit in LIMITS.items())
