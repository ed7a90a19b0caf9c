"""How far a damper's tuning may be off before a check fails."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from tmdctl.analysis.ledger import Ledger
from tmdctl.analysis.worst import Scenario
from tmdctl.errors import ModelError, UnstableError
from tmdctl.metrics.checks import Check, Verdict, governing
from tmdctl.numerics.plant import Array

ERRORS = (0.002, 0.005, 0.01, 0.015, 0.02, 0.03, 0.04, 0.05, 0.06, 0.08, 0.1, 0.12, 0.15, 0.2)
"""The shares of its frequency that are tried, each way."""

_ONE_BY_ONE = 4  # dampers; more are mistuned all together


@dataclass
class _Search:
    """Steps outwards in the scenarios that are known to matter, and confirms the last good step over all of them."""

    ledger: Ledger
    checks: Sequence[Check]
    suspects: list[tuple[Check, Scenario, float]] = field(default_factory=list)  # each with its limit

    def suspect(self, check: Check, ledger: Ledger) -> tuple[Check, Scenario, float]:
        scenario, limit = governing(check, ledger)
        conditions, off = check.metric.conditions(), check.metric.detuning
        for each in (scenario, conditions.at_factor(scenario, 1 - off), conditions.at_factor(scenario, 1 + off)):
            if (check, each, limit.value) not in self.suspects:
                self.suspects.append((check, each, limit.value))
        return check, scenario, limit.value

    def _mistuned(self, factors: Array) -> Ledger:
        """The springs change, and the dashpots stay."""
        assembly, links = self.ledger.assembly, self.ledger.assembly.links
        return Ledger(
            replace(assembly, links=links._replace(omega=links.omega * factors, damping=links.damping / factors))
        )

    def furthest(self, which: Array, sign: int) -> float:
        ledgers: list[Ledger] = []
        for error in ERRORS:
            ledger = self._mistuned(1 + sign * error * which)
            if not all(_passes(ledger, *suspect) for suspect in self.suspects):
                break
            ledgers.append(ledger)
        while ledgers and not self._is_confirmed(ledgers[-1]):
            ledgers.pop()
        return sign * ERRORS[len(ledgers) - 1] if ledgers else 0.0

    def _is_confirmed(self, ledger: Ledger) -> bool:
        if not all(_passes(ledger, *suspect) for suspect in self.suspects):
            return False
        try:
            return all(_passes(ledger, *self.suspect(check, ledger)) for check in self.checks)
        except (ModelError, UnstableError):
            return False


def _passes(ledger: Ledger, check: Check, scenario: Scenario, limit: float) -> bool:
    try:
        value, _ = check.metric.value_in(check.metric.conditions().trial(ledger, scenario))
    except (ModelError, UnstableError):
        return False
    return value <= limit if check.upper else value >= limit


def passing_ranges(ledger: Ledger, verdicts: Sequence[Verdict]) -> tuple[list[tuple[float, float] | None], str]:
    """By link, the errors of its frequency between which every check passes; and a sentence on what was tried."""
    assembly = ledger.assembly
    checks = [
        each.check for each in sorted(verdicts, key=lambda each: each.margin) if not each.check.metric.is_total_mass
    ]
    found: list[tuple[float, float] | None] = [None] * len(assembly.labels)
    if not (checks and all(verdicts) and assembly.links.sprung.any()) or any(
        check.metric.kind == "custom" for check in checks
    ):
        return found, ""
    if any(check.metric.is_sampled_in(ledger) for check in checks):
        return found, "No range of the tuning is given, since a check is simulated from samples."
    search, owners = _Search(ledger, checks), np.array([label[2:] for label in assembly.labels])
    for check in checks:
        search.suspect(check, ledger)
    one_by_one = len(assembly.dampers) <= _ONE_BY_ONE
    for group in [owners == name for name in dict.fromkeys(owners)] if one_by_one else [owners == owners]:
        if (which := group * assembly.links.sprung).any():
            ends = search.furthest(which, -1), search.furthest(which, 1)
            found = [ends if is_in else other for is_in, other in zip(which, found, strict=True)]
    how = "One damper's tuning is changed at a time" if one_by_one else "All the tunings are changed together"
    return found, (
        f"{how}, in steps up to {100 * ERRORS[-1]:g} %, on top of the checks' own detuning. A lightest design has no "
        "room left; for a tolerance, design with more detuning."
    )
