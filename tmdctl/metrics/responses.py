"""The metrics of a response to a load: its rms and its peak."""

from collections.abc import Hashable
from dataclasses import KW_ONLY
from functools import cached_property
from typing import Annotated, ClassVar, NamedTuple

import numpy as np

from tmdctl.analysis.history import Substeps
from tmdctl.analysis.ledger import Ledger, Trial
from tmdctl.analysis.solver import Trace
from tmdctl.analysis.worst import solvable
from tmdctl.errors import ModelError
from tmdctl.loads.cases import LoadCase
from tmdctl.loads.envelope import AnyLoad, SpeedRange, listed_cases
from tmdctl.loads.timeline import History
from tmdctl.metrics.comfort import felt_limit, require_its_way
from tmdctl.metrics.measure import Limit
from tmdctl.metrics.outputs import OfOutputs
from tmdctl.model import validation as v
from tmdctl.model.assembly import Assembly, Names
from tmdctl.model.signals import components, of_damper
from tmdctl.numerics.plant import Array


class Focus(NamedTuple):
    """The terms that are worth a search's time."""

    skipped: frozenset[str]  # outputs of the structure; the dampers' own change from one design to the next
    members: tuple[int, ...] | None  # None for all


@v.spec
class Statistic(OfOutputs):
    """A metric that picks one figure of a solver. A new one gives ``kind`` and `_figure`."""

    load: AnyLoad
    _: KW_ONLY
    speeds: SpeedRange | None = None
    over: Annotated[str, v.Checked(v.choice("mean", "max"))] = "mean"
    substeps: Substeps = None

    _reads_peaks: ClassVar[bool] = True

    def __post_init__(self) -> None:
        if isinstance(self.load, History):
            v.settle(self, load=(self.load,))
        if self.speeds is not None:
            v.named("speeds[2]", v.positive, self.speeds[1])
        if not any(case.many_optima for case in self.cases()) and (self.substeps or self.over != "mean"):
            raise ModelError("over and substeps belong with records, and this load is none. Leave them out.")

    def _figure(self, trial: Trial, outputs: Names) -> Array:
        """Indexed by member and output."""
        raise NotImplementedError

    def _read(self, trial: Trial) -> Trial:
        """The one whose figures it reads."""
        return trial

    @property
    def _statistic(self) -> str:
        return "peak" if self._reads_peaks else "rms"

    def is_sampled_in(self, ledger: Ledger) -> bool:
        return self.worst_trial(ledger)[1].solver(self.outputs_in(ledger.assembly), self.substeps).is_sampled

    def trace(self, trial: Trial) -> Trace | None:
        outputs = self.outputs_in(trial.assembly)
        return self._read(trial).solver(outputs, self.substeps).trace(outputs, self._statistic)

    @cached_property
    def _cases(self) -> tuple[LoadCase, ...]:
        return listed_cases(self.load, self.speeds)

    def cases(self) -> tuple[LoadCase, ...]:
        return self._cases

    def terms(self, trial: Trial) -> Array:
        return self._terms(trial, self.outputs_in(trial.assembly))

    def _terms(self, trial: Trial, outputs: Names) -> Array:
        table = self._figure(trial, outputs)
        is_mean = self.over == "mean" and trial.case.is_averaged
        return np.asarray(table.mean(axis=-2) if is_mean else table.reshape(*table.shape[:-2], -1))

    def value_in(self, trial: Trial) -> tuple[float, str]:
        terms, outputs = self.terms(trial), self.outputs_in(trial.assembly)
        member, output = divmod(int(terms.argmax()), len(outputs))
        where = []
        if len(outputs) > 1:
            where.append(outputs[output])
        if len(terms) > len(outputs) and trial.case.is_averaged:
            where.append(trial.case.members[member])
        where += filter(None, [self._read(trial).where(outputs[output], self._statistic, self.substeps)])
        return float(terms.max()), ", ".join(where)

    def vet(self, ledger: Ledger) -> None:
        """In an envelope, it is enough that one case reaches the outputs."""
        self.unit_in(ledger.assembly)
        reached, reasons = solvable(ledger, self.conditions(), self.outputs_in(ledger.assembly))
        if reasons:
            raise ModelError(reasons[0])
        if not reached:
            raise self._unreached(ledger.assembly)

    def warnings_in(self, trial: Trial) -> list[str]:
        outputs = self.outputs_in(trial.assembly)
        return trial.solver(outputs, self.substeps).warnings(outputs, peaks=self._reads_peaks)

    @property
    def bumpiness(self) -> float:
        """A mean smooths out the bumps of its records."""
        counts = [len(case.members) if self.over == "mean" else 1 for case in self.cases() if case.many_optima]
        return float(min(counts, default=np.inf) ** -0.5)

    def focus(self, trial: Trial, share: float) -> Focus:
        outputs = self.outputs_in(trial.assembly)
        table = self.terms(trial).reshape(-1, len(outputs))
        near = table >= share * table.max()
        skipped = [name for name, column in zip(outputs, near.T, strict=True) if not (column.any() or of_damper(name))]
        members = None if near.any(axis=1).all() else tuple(np.flatnonzero(near.any(axis=1)).tolist())
        return Focus(frozenset(skipped), members)

    def focused_terms(self, trial: Trial, focus: Hashable) -> Array:
        if isinstance(focus, Focus) and focus.members is not None:
            trial = trial.among(focus.members)
        return self._terms(trial, self._kept(trial.assembly, focus))

    def expect(self, ledger: Ledger, focus: Hashable = None) -> None:
        for case in self.cases():
            ledger.expect(case, self._kept(ledger.assembly, focus))

    def _kept(self, assembly: Assembly, focus: Hashable) -> Names:
        skipped = focus.skipped if isinstance(focus, Focus) else ()
        return tuple(name for name in self.outputs_in(assembly) if name not in skipped)


@v.spec
class Rms(Statistic):
    """The rms about the mean under a spectrum, or over the length of records. A wildcard means the largest match.

    Parameters
    ----------
    speeds
        ``(low, high)`` in m/s: the worst over that range of the wind's reference speed.
    over
        Of several records, the ``"mean"`` or the ``"max"``.

    Examples
    --------
    >>> tower = tmd.sdof(mass=1e5, frequency=1, damping=0.02)
    >>> round(tmd.Rms("disp_x_top", tmd.WhiteNoise(0.01))(tower), 4)
    0.0159
    """

    kind = "rms"
    _reads_peaks = False

    def _figure(self, trial: Trial, outputs: Names) -> Array:
        return trial.rms(outputs, self.substeps)

    @property
    def one_optimum(self) -> bool:
        return self.differentiable and not self.many_optima and all(case.is_averaged for case in self.cases())


@v.spec
class Peak(Statistic):
    """Under a spectrum, ``|mean| + g rms`` over the load's duration; under records, their peaks.

    ``speeds`` and ``over`` are as for `Rms`, and ``substeps`` as for `simulate`.

    Examples
    --------
    >>> tower = tmd.sdof(mass=1e5, frequency=1, damping=0.02)
    >>> round(tmd.Peak("disp_x_top", tmd.read_record("el-centro-1940"))(tower), 2)
    0.15
    """

    kind = "peak"

    def _figure(self, trial: Trial, outputs: Names) -> Array:
        return trial.peak(outputs, self.substeps)

    def named_limit(self, name: str, trial: Trial) -> Limit:
        assembly = trial.assembly
        outputs = self.outputs_in(assembly)
        of_floors = all(assembly.output_table[part].entry is None for name in outputs for part in components(name))
        if self.unit_in(assembly) != "m/s2" or not of_floors:
            return OfOutputs.named_limit(self, name, trial)
        require_its_way(name, assembly.host, outputs)
        return felt_limit(name, trial, outputs, self.detuning)
