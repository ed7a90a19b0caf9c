"""MkDocs hooks that add the README, the API reference, and the files outside docs/ that the pages link to."""

import ast
import re
from pathlib import Path

from mkdocs.structure.files import File

import tmdctl as tmd

ROOT = Path(__file__).resolve().parents[1]


def reference():
    lines = ["# API reference"]
    for prefix, module in ("tmd", tmd), ("tmd.rules", tmd.rules), ("tmd.active", tmd.active):
        for name in sorted(module.__all__, key=str.lower):
            if hasattr(member := getattr(module, name), "__qualname__"):
                lines.append(f"::: {member.__module__}.{name}\n    options: {{heading: {prefix}.{name}}}")
    return "\n\n".join(lines)


def examples():
    lines = ["# Examples\n"]
    for path in sorted((ROOT / "examples").glob("*.py")):
        question = ast.get_docstring(ast.parse(path.read_text("utf-8"))).splitlines()[0]
        lines.append(f"- [{path.stem}](../examples/{path.name}): {question}")
    return "\n".join(lines)


def on_files(files, config):
    readme = (ROOT / "README.md").read_text("utf-8").replace("](docs/", "](").replace("](examples)", "](examples.md)")
    for name, text in {"index.md": readme, "api.md": reference(), "examples.md": examples()}.items():
        files.append(File.generated(config, name, content=text))
    for pattern in "examples/*.py", "benchmarks/*.py", "models/*.csv":
        for path in ROOT.glob(pattern):
            files.append(File.generated(config, path.relative_to(ROOT).as_posix(), abs_src_path=str(path)))
    return files


def on_page_markdown(markdown, **_):
    return re.sub(r"]\(\.\./", "](", markdown)
