"""Frequency responses."""

from contextlib import suppress
from typing import TYPE_CHECKING, Any

import control
import numpy as np
from numpy.typing import ArrayLike

from tmdctl.analysis.outputs import Outputs, bare_of, chosen
from tmdctl.analysis.truncation import truncation
from tmdctl.display import figures
from tmdctl.display.sheets import Sheet
from tmdctl.errors import ModelError, UnstableError
from tmdctl.loads.stationary import frequencies
from tmdctl.model import signals
from tmdctl.model import validation as v
from tmdctl.model.assembly import Assembly
from tmdctl.model.signatures import plainly_typed
from tmdctl.model.structure import Structure
from tmdctl.model.system import Source, System, source_of
from tmdctl.model.wind import Wind
from tmdctl.numerics.parallel import one_thread
from tmdctl.numerics.poles import require_stable
from tmdctl.numerics.resolvent import Resolvent

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class FrequencyResponse(control.FrequencyResponseData):  # type: ignore[misc]
    """python-control's result, whose ``omega`` is in rad/s, with our ``warnings`` and ``plot``."""

    warnings: tuple[str, ...] = ()
    _source: Source
    _wind: Wind | None

    def _repr_html_(self) -> str:
        gains, f = np.abs(self.frdata), self.omega / (2 * np.pi)
        rows = [
            (output, input, float(gains[i, j].max()), float(f[gains[i, j].argmax()]))
            for i, output in enumerate(self.output_labels)
            for j, input in enumerate(self.input_labels)
        ]
        return Sheet("Frequency response", ["output", "input", "largest gain", "at (Hz)"], rows, 2).html()

    def plot(self, ax: "Axes | None" = None, *, output: str | None = None, input: str | None = None) -> "Axes":
        """One magnitude against Hz, beside that of the bare structure. `control.bode_plot` draws them all."""
        output = v.named("output", _label(self.output_labels), output)
        input = v.named("input", _label(self.input_labels), input)
        f = np.sort(self.omega) / (2 * np.pi)
        magnitude = np.abs(self.frdata[self.output_index[output], self.input_index[input], np.argsort(self.omega)])
        curves = [figures.Curve(f, magnitude)]
        if bare := bare_of(self._source, output):
            with suppress(ModelError):
                alone = np.abs(frf(bare, f, inputs=input, outputs=output, wind=self._wind).frdata[0, 0])
                curves = [figures.Curve(f, alone, figures.BARE, bare=True), figures.Curve(f, magnitude, figures.DAMPED)]
        label = f"{output} / {input} ({signals.unit(output)} per {signals.unit(input)})"
        return figures.lines(ax, curves, "frequency (Hz)", label, log="xy" if f[-1] > 20 * f[0] > 0 else "y")


def _label(labels: list[str]) -> Any:
    def check(name: str | None) -> str:
        if name is not None and name not in labels:
            raise v.refusal(name, f"the response holds {', '.join(labels)}.")
        return name or labels[0]

    return check


@plainly_typed
def frf(
    system: "System | Structure | control.StateSpace",
    f: ArrayLike,
    *,
    inputs: Outputs = "ground_x",
    outputs: Outputs = None,
    wind: Wind | None = None,
) -> FrequencyResponse:
    """The complex response at ``f`` Hz, in the order given, as a `control.FrequencyResponseData`.

    ``wind`` adds the air's damping and stiffness. An unstable system has no steady state: it gets the value
    of its transfer function, and a warning.

    Examples
    --------
    At resonance, the amplification is ``1 / (2 damping)``.

    >>> tower = tmd.sdof(mass=1e5, frequency=1, damping=0.02)
    >>> result = tmd.frf(tower, [1.0], outputs="disp_x_top")
    >>> (result.magnitude.ravel() * (2 * np.pi) ** 2).round(1)
    array([25.])
    """
    source, f = source_of(system), v.named("f", frequencies, f)
    driven = signals.matching(inputs or "ground_x", source.input_table, "input")
    read = chosen(source, outputs)
    plant = source.plant(driven, read, None if wind is None else source.host.aero(wind))
    if isinstance(source, Assembly):
        source.require_faithful(plant.A, source.host.aero(wind))
    with one_thread(), np.errstate(divide="ignore", invalid="ignore"):
        resolvent = Resolvent(plant.A)
        G = resolvent.response(plant, 2j * np.pi * f)
        finite = np.isfinite(G.sum(axis=(1, 2)))
    if not finite.all():
        raise ModelError(f"f holds {f[~finite][0]:g} Hz, where an undamped mode has no finite response. Leave it out.")
    result = FrequencyResponse(G[:1].transpose(1, 2, 0), f[:1], inputs=list(driven), outputs=list(read))
    result.frdata, result.omega = G.transpose(1, 2, 0), 2 * np.pi * f  # the constructor would copy them
    result.sysname = result.name
    result._source, result._wind = source, wind  # noqa: SLF001 - python-control owns the constructor
    result.warnings = tuple(truncation(source, driven, read))
    try:
        require_stable(resolvent.poles, undamped=True)
    except UnstableError as error:
        result.warnings += (f"The system is unstable, so this is no steady state: {error}",)
    return result
