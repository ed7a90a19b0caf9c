"""What a model file holds."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from tmdctl.design.optimize import optimize
from tmdctl.design.result import Design
from tmdctl.errors import ModelError, inside
from tmdctl.loads.records import History, histories
from tmdctl.loads.stationary import Stationary
from tmdctl.metrics.checks import Check
from tmdctl.model import validation as v
from tmdctl.model.system import System, as_system

FORMAT = 1

Load = Stationary | History | Sequence[History]


class Origin(NamedTuple):
    """An object and the table that it was read from, whose files are `Path`. It is saved as it was written."""

    made: object
    table: Mapping[str, Any]


def _load(value: Any) -> Load:
    return value if isinstance(value, Stationary | History) else v.each(lambda each: each)(list(histories(value)))


@dataclass(frozen=True, eq=False)
class Case:
    """A system with its loads and checks, as `load` reads it and `save` writes it.

    Attributes
    ----------
    loads
        By name: a spectrum, a record, or a list of records.
    optimize
        The ``goal`` and the other keywords of `optimize`, or None. The checks are its limits.
    speeds, outputs
        By a load's name: the range of wind speeds over which it is reported, and the outputs to report.
    pressure
        In Pa, for the pistons of the sizing table.
    """

    system: System
    _: KW_ONLY
    loads: Mapping[str, Load] = field(default_factory=dict)
    checks: Sequence[Check] = ()
    optimize: Mapping[str, Any] | None = None
    title: str = ""
    description: str = ""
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
            loads=v.named("loads", v.keyed(_load), self.loads),
            checks=v.named("checks", v.each(v.instance(Check), single=True, empty=True), self.checks),
            title=v.named("title", v.text, self.title),
            description=v.named("description", v.text, self.description),
            pressure=None if self.pressure is None else v.named("pressure", v.positive, self.pressure),
        )

    def design(self, **options: Any) -> Design:
        """Run the ``[optimize]`` table, with the checks as limits. Keywords replace its entries."""
        if "goal" not in (settings := {**(self.optimize or {}), **options}):
            raise ModelError('The model has no [optimize] table. Add one, with goal = { metric = "total_mass" }, say.')
        with inside("optimize"):
            return optimize(self.system, **{"limits": self.checks, **settings})

    def _with_load(self, name: str, load: Load, table: dict[str, Any]) -> "Case":
        origins, files = (*self._origins, Origin(load, table)), (*self._files, *table["files"])
        return replace(self, loads={**self.loads, name: load}, _origins=origins, _files=files)

    def with_design(self, design: Design) -> "Case":
        """With the design's system, and nothing left to optimise."""
        kept = [verdict.check for verdict in design.checks] if not design.system.dampers else self.checks
        return replace(self, system=design.system, optimize=None, checks=kept)
