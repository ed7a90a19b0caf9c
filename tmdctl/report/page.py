"""The report as one page that needs no network."""

import base64
import hashlib
import io
import warnings
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

import jinja2
from markupsafe import Markup
from matplotlib import rc_context
from matplotlib.figure import Figure

from tmdctl.display.parts import Plot
from tmdctl.display.sheets import Sheet, plain
from tmdctl.errors import ModelError, UnstableError
from tmdctl.files.case import TITLE_BLOCK, files_of
from tmdctl.files.saving import model_text
from tmdctl.loads.swept import SweptCase
from tmdctl.loads.wind.buffeting import QUASI_STEADY
from tmdctl.model.system import assembly_of
from tmdctl.numerics.parallel import one_thread
from tmdctl.readers.shipped import shipped
from tmdctl.report.drawing import draw
from tmdctl.report.findings import Findings
from tmdctl.report.units import Units
from tmdctl.version import __version__

_LINEAR = "The structure and the dampers are linear. Dampers have no end stops and no friction."
_NONLINEAR = (
    "Under records, links, yielding and force limits are stepped as they are. Under other loads they are linearised, "
    "or simulated where that is unsafe; the warnings say which. Liquids have their first mode only."
)
_ALWAYS = [
    "The inputs are in SI. Displacements are relative to the ground, and accelerations are absolute.",
    "Base forces follow from equilibrium, as load less inertia.",
    "Checks and sizing are at their worst detuning and wind speed. The other tables are at nominal tuning.",
]


def _image(units: Units, plot: Plot, size: tuple[float, float] = (5.2, 3.3)) -> str | None:
    """As an SVG in a data address, where no text of the model can become markup."""
    with rc_context({"font.size": 9, "svg.hashsalt": "tmdctl"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        figure = Figure(figsize=size, layout="constrained")
        with suppress(ModelError, UnstableError), one_thread():  # a plot that does not apply is left out
            plot.draw(figure.subplots())
            for ax in figure.axes:
                units.axes(ax)
            figure.savefig(out := io.BytesIO(), format="svg", metadata={"Date": None, "Creator": None})
            return f"data:image/svg+xml;base64,{base64.b64encode(out.getvalue()).decode()}"
    return None


def _assumptions(findings: Findings) -> list[str]:
    assembly, found = assembly_of(findings.case.system), list(_ALWAYS)
    found.insert(0, _LINEAR if assembly.is_linear else _NONLINEAR)
    cases = [case for subject in findings.subjects if subject.counts for case in subject.cases]
    found += [assumption for case in cases for assumption in case.assumptions(assembly)]
    if findings.data["stability"]:
        found.append(QUASI_STEADY)
    if not all(case.angle is not None or isinstance(case, SweptCase) for case in cases):
        for way, share in findings.data["modes"]["missing_mass"].items():
            if share:
                missing = f"{100 * share:.1f} % of the mass along {way}"
                found.append(f"The modes leave out {missing}, which ground motion moves rigidly.")
    return list(dict.fromkeys(found))


def _hashes(files: Sequence[Path]) -> Sheet:
    """By each file's path from the model's folder."""
    rows = []
    for path in dict.fromkeys(shipped(path, ".csv") for path in files):
        name = path.relative_to(files[0].parent).as_posix() if path.is_relative_to(files[0].parent) else path.name
        with suppress(OSError), path.open("rb") as file:  # a folder, or a pattern, stands beside its files
            rows.append((name, hashlib.file_digest(file, "sha256").hexdigest()))
    return Sheet("Input files", ["file", "SHA-256"], rows, 2)


def page(findings: Findings) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("tmdctl.report", "."),
        autoescape=True,
        finalize=lambda value: value if isinstance(value, Markup) else plain(value),
        trim_blocks=True,
        lstrip_blocks=True,
    )
    case = findings.case
    units = Units(is_flat := bool(assembly_of(case.system).host.vertical))
    drawing = Plot("The structure with its dampers", partial(draw, case.system))
    environment.filters |= {"image": partial(_image, units), "table": lambda sheet: Markup(sheet.html())}
    return environment.get_template("page.html").render(
        findings=findings,
        title=findings.case.title or "Tuned mass damper report",
        title_block={key.capitalize(): getattr(case, key) for key in TITLE_BLOCK},
        drawing=_image(units, drawing, (5.2, 1.9 if is_flat else 2.7)),
        files=_hashes(files_of(case)),
        assumptions=_assumptions(findings),
        inputs=model_text(findings.case, None, defaults=True),
        version=__version__,
    )
