"""The report as one page that needs no network."""

import base64
import io
import warnings
from contextlib import suppress

import jinja2
from markupsafe import Markup
from matplotlib import rc_context
from matplotlib.figure import Figure

import tmdctl
from tmdctl.display.sheets import plain
from tmdctl.errors import ModelError, UnstableError
from tmdctl.files.saving import model_text
from tmdctl.loads.records import histories
from tmdctl.loads.stationary import Stationary
from tmdctl.loads.wind.buffeting import Buffeting
from tmdctl.loads.wind.vortex import VortexShedding
from tmdctl.model.signals import unit
from tmdctl.numerics.parallel import one_thread
from tmdctl.report.findings import Findings
from tmdctl.report.parts import Plot

_ALWAYS = [
    "The structure and the dampers are linear. Dampers have no end stops and no friction.",
    "Units are SI. Displacements are relative to the ground, and accelerations are absolute.",
    "Base forces follow from equilibrium, as load less inertia.",
    "Checks and sizing are at their worst detuning and wind speed. The other tables are at nominal tuning.",
]
_BY_LOAD = {
    Stationary: "Spectra are one-sided and per Hz. A peak is |mean| + g rms, expected over the load's duration.",
    Buffeting: "Gust forces, galloping and divergence follow quasi-steady strip theory. Flutter is not checked.",
    VortexShedding: "Vortex shedding follows Vickery and Basu, with the peak factor of EN 1991-1-4. Against measured "
    "chimneys the lock-in curve can be far too low, so read the code's estimate beside it.",
}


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
    case, found = findings.case, list(_ALWAYS)
    spectra = [part for load in case.loads.values() if isinstance(load, Stationary) for part in load._parts()]
    found += [text for kind, text in _BY_LOAD.items() if any(isinstance(part, kind) for part in spectra)]
    found += [_BY_LOAD[Buffeting]] * bool(findings.data["stability"])
    for name, load in case.loads.items():
        if not isinstance(load, Stationary):
            found.append("Records are linear between samples. Peaks count the free vibration after a ground motion.")
            found += [
                f"Load {name}: {record.name} has {len(samples.values)} samples at {samples.dt:g} s, and peaks at "
                f"{abs(samples.values).max():.4g} {unit(samples.inputs[0])}."
                for record in list(histories(load))[:200]
                for samples in [record._samples(case.system._assembly)]
            ]
    shaken = any(not (isinstance(load, Stationary) and load._wind()) for load in case.loads.values())
    for way, share in findings.data["modes"]["missing_mass"].items() if shaken else ():
        found += [
            f"The modes leave out {100 * share:.1f} % of the mass along {way}, which ground motion moves rigidly."
        ] * bool(share)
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
        version=tmdctl.__version__,
    )
