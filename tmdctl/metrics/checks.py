"""A metric held to a limit, and the verdict on one system."""

import re
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from tmdctl.display import figures
from tmdctl.display.sheets import Result, Sheet, figure, percent
from tmdctl.errors import ModelError, UnstableError
from tmdctl.model import validation as v
from tmdctl.model.assembly import Assembly
from tmdctl.model.span import BASE
from tmdctl.model.system import System, as_system

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from tmdctl.metrics.metric import Metric

_NBR_6123 = {"nbr6123_residential": 0.0408, "nbr6123_office": 0.0612}


def _comfort_name(name: Any) -> str:
    if v.text(name).lower() not in _NBR_6123 and not re.fullmatch(r"melbourne_palmer_(0\.5|[1-9]|10)yr", name.lower()):
        raise v.refusal(
            name,
            "a limit is a number in SI, or nbr6123_residential, nbr6123_office, or melbourne_palmer_5yr "
            "with 0.5 or 1 to 10 years.",
        )
    return str(name.lower())


def comfort_limit(name: str, frequency: float) -> float:
    """The peak acceleration, in m/s2, that occupants accept in a building of ``frequency`` Hz.

    ``"nbr6123_residential"`` and ``"nbr6123_office"`` go with the one-year wind, and
    ``"melbourne_palmer_5yr"`` with the wind of that return period. All hold from 0.06 to 1 Hz.
    """
    name, f = v.named("name", _comfort_name, name), v.named("frequency", v.positive, frequency)
    if not 0.06 <= f <= 1 + 1e-12:
        raise ModelError(f"{name} holds from 0.06 to 1 Hz, but the mode is at {f:.3g} Hz. Give the limit in m/s2.")
    return _comfort_curve(name, f)


def _comfort_curve(name: str, f: float) -> float:
    if name in _NBR_6123:
        return float(_NBR_6123[name] * f**-0.445)
    years = float(name.removeprefix("melbourne_palmer_").removesuffix("yr"))
    return float(np.sqrt(2 * np.log(600 * f)) * (0.68 + np.log(years) / 5) * np.exp(-3.65 - 0.41 * np.log(f)))


def limit(value: Any) -> float | str:
    return _comfort_name(value) if isinstance(value, str) else v.number(value)


@dataclass(frozen=True)
class Check:
    """From ``metric <= limit`` or ``metric >= limit``. Call it on a system for a `Verdict`."""

    metric: "Metric"
    limit: float | str
    upper: bool
    name: str = ""

    def named(self, name: str) -> "Check":
        """The same check, with a name for tables and messages."""
        return replace(self, name=v.named("name", v.text, name))

    def __bool__(self) -> NoReturn:
        raise ModelError("A check is neither true nor false until it meets a system. Write check(system).passed.")

    def __str__(self) -> str:
        return self.name or str(self.metric)

    def __call__(self, system: System) -> "Verdict":
        assembly = v.named("system", as_system, system)._assembly
        self.metric._vet(assembly)
        bound = self._bound(assembly)
        try:
            value, where = self.metric._assess(assembly)
        except UnstableError as error:
            value = np.inf if self.upper else -np.inf
            return Verdict(self, value, bound, False, "unstable" if error.damping else "unbounded", str(error))
        passed = (value - bound if self.upper else bound - value) <= 1e-12 * abs(bound)
        status = "ok" if np.isfinite(value) else "unbounded"
        return Verdict(self, value, bound, passed, status, where, self._notes(assembly, passed))

    def _bound(self, assembly: Assembly) -> float:
        """A named limit is taken at the mode that each output feels most, and the strictest of those holds."""
        if not isinstance(self.limit, str):
            return self.limit
        outputs = self.metric._outputs(assembly)
        of_floors = all(assembly.output_table[name].entry is None for name in outputs)
        if self.metric._kind != "peak" or self.metric._unit(assembly) != "m/s2" or not of_floors:
            raise ModelError(f'{self.limit} limits a floor\'s peak acceleration, as in Peak("acc_x_top", load).')
        felt = self._felt(assembly)
        comfort_limit(self.limit, felt)
        return min(_comfort_curve(self.limit, felt * (1 + sign * self.metric.detuning)) for sign in (-1, 1))

    def _felt(self, assembly: Assembly) -> float:
        """The highest, over the outputs, of the bare frequency in the limit's band that carries most of each."""
        structure, felt = assembly.structure, []
        speeds = self.metric._modal_speeds(assembly)
        in_band = (structure.frequency >= 0.06) & (structure.frequency <= 1 + 1e-12)
        for name in self.metric._outputs(assembly):
            row = assembly.output_table[name].row
            assert row is not None
            variance = (row[BASE:] * structure.frequency * speeds) ** 2
            candidates = in_band & (structure._leads["xyt".index(name[4])] | (variance > 0.05 * variance.max()))
            if variance.any():
                felt.append(structure.frequency[(variance * candidates if candidates.any() else variance).argmax()])
        return float(max(felt))

    def _notes(self, assembly: Assembly, passed: bool) -> tuple[str, ...]:
        notes = self.metric._notes(assembly)
        if isinstance(self.limit, str) and not passed:
            first, rate = self._felt(assembly), self.metric._rate(assembly)
            notes += [
                f"{self} holds a limit for {first:.3g} Hz, but the acceleration swings at {rate:.2g} Hz on average, so "
                "higher modes carry much of it. Consider an admittance, or max_frequency = 1, where the limit ends."
            ] * (rate > 2 * first)
        return tuple(notes)


@dataclass(frozen=True, repr=False)
class Verdict(Result):
    """What one check found.

    Attributes
    ----------
    value, limit
        In SI. An unstable system fails, with an infinite value.
    status
        ``"ok"``, ``"unstable"``, ``"unbounded"`` (no damping, or no onset was found) or ``"no damper"``.
    where
        The output, speed and detuning that govern, or why there is no value.
    """

    check: Check
    value: float
    limit: float
    passed: bool
    status: str
    where: str
    warnings: tuple[str, ...] = ()

    @property
    def margin(self) -> float:
        """The room that is left, as a share of the limit. It is negative where the check fails."""
        return float((self.limit - self.value) * (1 if self.check.upper else -1) / (abs(self.limit) or 1.0))

    def __bool__(self) -> bool:
        return self.passed

    def _sheets(self) -> list[Sheet]:
        return [verdict_sheet([self])]

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The value as a bar, beside its limit."""
        label = figures.quantity(str(self.check.metric), self.check.metric._unit() or "-")
        ax = figures.lines(ax, [], label, "", verticals={"limit": self.limit})
        ax.barh([shown(self)], [self.value if np.isfinite(self.value) else 0.0], color="C0" if self.passed else "C3")
        return ax


def shown(verdict: Verdict) -> str:
    """The value with its unit, or the word that stands for it."""
    if verdict.status == "ok":
        return f"{figure(verdict.value)} {verdict.check.metric._unit()}".strip()
    return verdict.where if verdict.passed else verdict.status


def verdict_sheet(verdicts: list[Verdict]) -> Sheet:
    rows = [
        (
            str(each.check),
            "pass" if each.passed else "FAIL",
            shown(each),
            f"{'<=' if each.check.upper else '>='} {figure(each.limit)}",
            percent(round(each.margin, 4) + 0.0),
            each.where if each.status == "ok" else "",
        )
        for each in verdicts
    ]
    return Sheet("Checks", ["check", "result", "value", "limit", "margin", "worst case"], rows, 2)
