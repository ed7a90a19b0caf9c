"""The named limits on a peak acceleration. All are from secondary sources."""

import re
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from tmdctl.analysis.ledger import Trial
from tmdctl.display import figures
from tmdctl.errors import ModelError, UnstableError
from tmdctl.metrics.measure import Limit
from tmdctl.model import validation as v
from tmdctl.model.assembly import Names
from tmdctl.model.devices import GRAVITY
from tmdctl.model.host import Host
from tmdctl.model.signals import components, direction_of
from tmdctl.model.span import BASE, DIRECTIONS
from tmdctl.numerics.plant import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FELT_SHARE = 0.05  # of the strongest mode's variance, from which a mode that mainly moves another way counts


class Curve(NamedTuple):
    """A peak acceleration in m/s2 against frequency, which holds within a band in Hz."""

    limit: Callable[[float], float]
    band: tuple[float, float] = (0.06, 1.0)

    def holds_at(self, f: Array | float) -> Array:
        return np.asarray((f >= self.band[0]) & (f <= self.band[1] * (1 + 1e-12)))


_CURVES = {
    "nbr6123_residential": Curve(lambda f: 0.0408 * f**-0.445),
    "nbr6123_office": Curve(lambda f: 0.0612 * f**-0.445),
    "iso10137_residential": Curve(lambda f: 0.04 * min(f, 1.0) ** -0.445, (0.06, 2.0)),
    "iso10137_office": Curve(lambda f: 0.06 * min(f, 1.0) ** -0.445, (0.06, 2.0)),
    "nbcc_residential": Curve(lambda f: 0.015 * GRAVITY, (0.0, np.inf)),
    "nbcc_office": Curve(lambda f: 0.025 * GRAVITY, (0.0, np.inf)),
}
_CLASSES = {  # of a footbridge, at any frequency
    f"hivoss_{way}_{number}": limit
    for way, limits in (("vertical", (0.5, 1.0, 2.5)), ("lateral", (0.1, 0.3, 0.8)))
    for number, limit in enumerate(limits, 1)
}


def require_its_way(name: str, host: Host, outputs: Names) -> None:
    """A limit on sway says nothing of a bounce, nor the other way round."""
    if name in _CLASSES and not host.vertical:
        raise ModelError(f'{name} is for a deck. Build it with span, or give it vertical = "y".')
    for output in outputs:
        if (bool(host.vertical) and str(host.vertical) in direction_of(output)) != ("vertical" in name):
            way = "vertical" if "vertical" in name else "horizontal"
            raise ModelError(f"{name} limits a {way} acceleration, which {output} is not. Choose another limit.")


def curve_of(name: str) -> Curve:
    if name in _CLASSES:
        return Curve(lambda f: _CLASSES[name], (0.0, np.inf))
    if name in _CURVES:
        return _CURVES[name]
    years = float(name.removeprefix("melbourne_palmer_").removesuffix("yr"))
    return Curve(lambda f: np.sqrt(2 * np.log(600 * f)) * (0.68 + np.log(years) / 5) * np.exp(-3.65 - 0.41 * np.log(f)))


def comfort_name(value: object) -> str:
    name = v.text(value).lower()
    if name not in _CURVES | _CLASSES and not re.fullmatch(r"melbourne_palmer_(0\.5|[1-9]|10)yr", name):
        raise v.refusal(
            value,
            f"a limit is a number in SI, or {', '.join(_CURVES)}, or melbourne_palmer_5yr with 0.5 or 1 to 10 years, "
            "or hivoss_vertical_1 or hivoss_lateral_1 with a class from 1 to 3.",
        )
    return name


def comfort_limit(name: str, frequency: float) -> float:
    """The peak acceleration, in m/s2, that occupants accept in a building of ``frequency`` Hz.

    ``"iso10137_residential"`` and ``"iso10137_office"`` go with the one-year wind, from 0.06 to 2 Hz, and those of
    ``"nbcc"`` with the ten-year one. Those of ``"nbr6123"`` go with the one-year wind, and ``"melbourne_palmer_5yr"``
    with that of its return period, both from 0.06 to 1 Hz. ``"hivoss_vertical_1"`` and ``"hivoss_lateral_1"`` are the
    best of three classes for a footbridge.

    Examples
    --------
    >>> round(tmd.comfort_limit("nbr6123_office", 0.2), 3)
    0.125
    """
    name, f = v.named("name", comfort_name, name), v.named("frequency", v.positive, frequency)
    curve = curve_of(name)
    if not curve.holds_at(f):
        low, high = curve.band
        raise ModelError(
            f"{name} holds from {low:g} to {high:g} Hz, but the mode is at {f:.3g} Hz. Give the limit in m/s2."
        )
    return float(curve.limit(f))


def plot_on_curve(ax: "Axes | None", name: str, points: Sequence[figures.Curve]) -> "Axes":
    """Peak accelerations at their modes' frequencies, on the limit's curve."""
    curve, felt = curve_of(name), np.concatenate([np.asarray(point.x, float) for point in points])
    f = np.geomspace(curve.band[0] or felt.min() / 3, min(curve.band[1], max(3 * felt.max(), 2.0)), 200)
    limit = figures.Curve(f, [curve.limit(each) for each in f.tolist()], name, figures.LIMIT)
    ax = figures.lines(ax, [*points, limit], "frequency (Hz)", "peak acceleration (m/s2)", log="x")
    ax.set_ylim(bottom=0)
    return ax


def felt_limit(name: str, trial: Trial, outputs: Names, detuning: float) -> Limit:
    """The strictest over the outputs and the detuning, and what to say of higher modes if it is not met."""
    if name in _CLASSES:
        return Limit(_CLASSES[name])
    curve, f = curve_of(name), trial.assembly.host.frequency
    variances = modal_variances(trial, outputs)
    if not variances.any():  # a case of an envelope that does not reach these outputs
        return Limit(float(curve.limit(curve.band[0])))
    felt = felt_frequency(curve, trial, outputs)
    comfort_limit(name, felt)  # refuses a mode outside the band
    limit = min(curve.limit(felt * (1 + sign * detuning)) for sign in (-1, 1))

    strongest = variances[variances.sum(axis=1).argmax()]
    rate = np.sqrt(strongest @ f**2 / strongest.sum())
    if rate <= 2 * felt or curve.band[1] == np.inf:
        return Limit(float(limit), frequency=felt)
    advice = (
        f"{name} is taken at {felt:.3g} Hz, but the acceleration swings at {rate:.2g} Hz on average, so higher modes "
        f"carry much of it. Consider an admittance, or max_frequency = {curve.band[1]:g}, where the limit ends."
    )
    return Limit(float(limit), (advice,), felt)


def felt_frequency(curve: Curve, trial: Trial, outputs: Names) -> float:
    """The highest, over the outputs, of the bare frequency in the curve's band that carries most of each."""
    host, felt = trial.assembly.host, []
    for output, variance in zip(outputs, modal_variances(trial, outputs), strict=True):
        ways = [DIRECTIONS.index(way) for way in output.split("_")[1]]
        matters = host.leads()[ways].any(axis=0) | (variance > _FELT_SHARE * variance.max())
        candidates = matters & curve.holds_at(host.frequency)
        if variance.any():
            felt.append(host.frequency[(variance * candidates if candidates.any() else variance).argmax()])
    return float(max(felt))


def modal_variances(trial: Trial, outputs: Names) -> Array:
    """Each bare mode's resonant part in each acceleration, indexed by output and mode."""
    host = trial.assembly.host
    try:
        velocity = trial.rms(tuple(f"vel_mode_{mode + 1}" for mode in range(host.count))).mean(axis=0)
    except UnstableError:  # the check fails whatever its limit, so the lowest modes serve
        velocity = host.omega**-2.0
    table = trial.assembly.output_table
    squares = [np.square(np.array([table[part].row for part in components(name)])).sum(axis=0) for name in outputs]
    return np.asarray(np.array(squares)[:, BASE:] * (host.omega * velocity) ** 2)
