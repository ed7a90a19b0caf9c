"""What a report is about: the loads, each with its checks, and the system with and without its dampers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from tmdctl.analysis.ledger import Ledger
from tmdctl.analysis.worst import Conditions
from tmdctl.files.case import Case
from tmdctl.files.vocabulary import type_of
from tmdctl.loads.cases import LoadCase
from tmdctl.loads.envelope import listed_cases
from tmdctl.metrics.measure import Measure
from tmdctl.metrics.metric import as_metric


class Sides(NamedTuple):
    """Without dampers or a controller, the two are one."""

    bare: Ledger
    final: Ledger

    def named(self) -> dict[str, Ledger]:
        return {"bare": self.bare} if self.bare is self.final else {"bare": self.bare, "damped": self.final}


@dataclass(frozen=True, eq=False)
class Subject:
    """A load. One that is written inside a check has no name and no section, but the dampers are sized for it."""

    name: str | None
    kind: str
    cases: tuple[LoadCase, ...]
    metrics: Sequence[Measure]  # those of the checks and the goal that are under it
    detuning: float  # the largest of theirs or, without any, of all the others
    counts: bool = True  # false for one that is only a part of another

    @property
    def nominal(self) -> Conditions:
        """Those of its table."""
        return Conditions(self.cases)

    @property
    def widest(self) -> Conditions:
        """Over all the speeds and the detuning that its checks cover."""
        by_metric = zip(self.cases, *(metric.cases() for metric in self.metrics), strict=True)
        return Conditions([_over_all_speeds(alike) for alike in by_metric], self.detuning)


def _over_all_speeds(alike: Sequence[LoadCase]) -> LoadCase:
    ends = [end for case in alike if case.speeds for end in case.speeds]
    if ends and (wind := alike[0].wind) and wind.speed and not all(case.speeds for case in alike):
        ends.append(wind.speed)
    return replace(alike[0], speeds=(min(ends), max(ends))) if ends else alike[0]


def _names_the_load(metric: Measure, cases: tuple[LoadCase, ...]) -> bool:
    """True also of one that makes cases of its own from the load, as a margin of lock-in does."""
    load = getattr(metric, "load", None)
    return load is not None and listed_cases(load) == cases


def metrics_of(case: Case, options: Mapping[str, Any] | None) -> list[Measure]:
    """The goal, if there is one, and then those of the checks."""
    goals: list[Measure] = [as_metric(options["goal"])] if options and "goal" in options else []
    return [*goals, *(check.metric for check in case.checks)]


def subjects_of(case: Case, options: Mapping[str, Any] | None) -> list[Subject]:
    metrics = metrics_of(case, options)

    def subject(name: str | None, kind: str, cases: tuple[LoadCase, ...]) -> Subject:
        own = [metric for metric in metrics if metric.cases() == cases]
        named_by = [*own, *(metric for metric in metrics if _names_the_load(metric, cases))]
        return Subject(name, kind, cases, own, max((metric.detuning for metric in named_by or metrics), default=0.0))

    found = [
        subject(name, type_of(load), listed_cases(load, case.speeds.get(name))) for name, load in case.loads.items()
    ]
    for metric in metrics:
        has_a_load = all(each.family for each in metric.cases())
        if has_a_load and not any(metric in each.metrics for each in found):
            found.append(subject(None, "", metric.cases()))

    ingredients = {each: frozenset().union(*(one.ingredients for one in each.cases)) for each in found}

    def is_only_a_part(part: Subject) -> bool:
        is_asked_for = part.metrics or part.name in case.outputs
        return not is_asked_for and any(ingredients[part] < whole for whole in ingredients.values())

    return [replace(each, counts=not is_only_a_part(each)) for each in found]
