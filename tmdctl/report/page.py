"""The report as one page that needs no network."""

import base64
import io
import warnings
from contextlib import suppress

import jinja2
from markupsafe import Markup
from matplotlib import rc_context
from matplotlib.figure import Figure

from tmdctl.display.parts import Plot
from tmdctl.display.sheets import plain
from tmdctl.errors import ModelError, UnstableError
from tmdctl.files.saving import model_text
from tmdctl.loads.wind.buffeting import QUASI_STEADY
from tmdctl.model.system import assembly_of
from tmdctl.numerics.parallel import one_thread
from tmdctl.report.findings import Findings
from tmdctl.version import __version__

_LINEAR = "The structure and the dampers are linear. Dampers have no end stops and no friction."
_NONLINEAR = (
    "Under records, links, yielding and force limits are stepped as they are. Under other loads they are linearised, "
    "or simulated where that is unsafe; the warnings say which. Liquids have their first mode only."
)
_ALWAYS = [
    "Units are SI. Displacements are relative to the ground, and accelerations are absolute.",
    "Base forces follow from equilibrium, as load less inertia.",
    "Checks and sizing are at their worst detuning and wind speed. The other tables are at nominal tuning.",
]


def _image(plot: Plot) -> str | None:
    """As an SVG in a data address, where no text of the model can become markup."""
    with rc_context({"font.size": 9, "svg.hashsalt": "tmdctl"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        figure = Figure(figsize=(5.2, 3.3), layout="constrained")
        with suppress(ModelError, UnstableError), one_thread():  # a plot that does not apply is left out
            plot.draw(figure.subplots())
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
    if not all(case.angle is not None for case in cases):
        for way, share in findings.data["modes"]["missing_mass"].items():
            if share:
                missing = f"{100 * share:.1f} % of the mass along {way}"
                found.append(f"The modes leave out {missing}, which ground motion moves rigidly.")
    return list(dict.fromkeys(found))


def page(findings: Findings) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("tmdctl.report", "."),
        autoescape=True,
        finalize=lambda value: value if isinstance(value, Markup) else plain(value),
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"image": _image, "table": lambda sheet: Markup(sheet.html())}
    return environment.get_template("page.html").render(
        findings=findings,
        title=findings.case.title or "Tuned mass damper report",
        assumptions=_assumptions(findings),
        inputs=model_text(findings.case, None, defaults=True),
        version=__version__,
    )
