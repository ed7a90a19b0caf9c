"""What a model file holds."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from tmdctl.design.optimize import optimize
from tmdctl.design.result import Design
from tmdctl.display.sheets import Brief, counted
from tmdctl.errors import ModelError, inside
from tmdctl.loads.envelope import load_like
from tmdctl.metrics.checks import Check
from tmdctl.model import validation as v
from tmdctl.model.signatures import plainly_typed
from tmdctl.model.system import System, as_system

FORMAT = 1
TITLE_BLOCK = "project", "author", "revision", "date"


def _entry(value: object) -> str:
    """Text, for which a whole number or a date may stand."""
    return str(value) if type(value) in (int, datetime.date) else v.text(value)


class Origin(NamedTuple):
    """An object and the table that it was read from, whose files are `Path`. It is saved as it was written."""

    made: object
    table: Mapping[str, Any]


@dataclass(frozen=True, eq=False, repr=False)
class Case(Brief):
    """A system with its loads and checks, as `load` reads it and `save` writes it.

    Attributes
    ----------
    loads
        By name: a spectrum, a record, a list of records or an envelope.
    optimize
        The ``goal`` and the other keywords of `optimize`, or None. The checks are its limits.
    speeds, outputs
        By a load's name: the range of wind speeds over which it is reported, and the outputs to report.
    project, author, revision, date
        For a report's title block.
    pressure
        In Pa, for the pistons of the sizing table.

    Examples
    --------
    >>> tower = tmd.sdof(mass=1e5, frequency=1, damping=0.02)
    >>> case = tmd.Case(tower, checks=[tmd.ModalDamping() >= 0.05], title="Tower")
    >>> [check(case.system).passed for check in case.checks]
    [False]
    """

    system: Annotated[System | Any, v.unchecked("System | Structure")]  # always held as a System
    _: KW_ONLY
    loads: Mapping[str, Any] = field(default_factory=dict)
    checks: Sequence[Check] = ()
    optimize: Mapping[str, Any] | None = None
    title: str = ""
    description: str = ""
    project: str = ""
    author: str = ""
    revision: str = ""
    date: str = ""
    speeds: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    outputs: Mapping[str, Sequence[str]] = field(default_factory=dict)
    pressure: float | None = None
    warnings: tuple[str, ...] = ()
    _origins: tuple[Origin, ...] = field(default=(), repr=False)
    _files: tuple[Path, ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        v.settle(
            self,
            system=v.named("system", as_system, self.system),
            loads=v.named("loads", v.keyed(load_like), self.loads),
            checks=v.named("checks", v.each(v.instance(Check), single=True, empty=True), self.checks),
            title=v.named("title", v.text, self.title),
            description=v.named("description", v.text, self.description),
            **{key: v.named(key, _entry, getattr(self, key)) for key in TITLE_BLOCK},
            pressure=None if self.pressure is None else v.named("pressure", v.positive, self.pressure),
        )

    def __repr__(self) -> str:
        title = f" {self.title!r}" if self.title else ""
        parts = [repr(self.system)[1:-1], counted(len(self.loads), "load"), counted(len(self.checks), "check")]
        return f"<Case{title}: {'; '.join(parts)}>"

    def design(self, **options: Any) -> Design:
        """Run the ``[optimize]`` table, with the checks as limits. Keywords replace its entries."""
        if "goal" not in (settings := {**(self.optimize or {}), **options}):
            raise ModelError('The model has no [optimize] table. Add one, with goal = { metric = "total_mass" }, say.')
        with inside("optimize"):
            return optimize(self.system, **{"limits": self.checks, **settings})

    def with_design(self, design: Design) -> "Case":
        """With the design's system, and nothing left to optimise."""
        kept = [verdict.check for verdict in design.checks] if not design.system.dampers else self.checks
        return replace(self, system=design.system, optimize=None, checks=kept)


plainly_typed(Case.__init__)


def origins_of(case: Case) -> tuple[Origin, ...]:
    return case._origins  # noqa: SLF001 - the one way in


def files_of(case: Case) -> tuple[Path, ...]:
    """All that it was read from, the model file first."""
    return case._files  # noqa: SLF001 - the one way in


def with_read_load(case: Case, name: str, origin: Origin, files: Sequence[Path]) -> Case:
    """With one more load, which was read from those files."""
    loads, origins = {**case.loads, name: origin.made}, (*origins_of(case), origin)
    return replace(case, loads=loads, _origins=origins, _files=(*files_of(case), *files))
