"""Everything that is found about a case. The text, the JSON and the page all read it here."""

from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

from tmdctl.analysis.ledger import Ledger
from tmdctl.design.result import Design, ledger_of
from tmdctl.display.parts import Part, strict
from tmdctl.display.sheets import counted, plain, with_further
from tmdctl.errors import inside
from tmdctl.files.case import Case
from tmdctl.metrics.checks import Verdict
from tmdctl.model.system import assembly_of
from tmdctl.numerics.parallel import one_thread
from tmdctl.report.checks import checks_part, verdicts_of
from tmdctl.report.comparison import comparison_part
from tmdctl.report.dampers import dampers_part, design_part, sized_under
from tmdctl.report.loads import load_part
from tmdctl.report.structure import modes_part, stability_parts
from tmdctl.report.subjects import Sides, Subject, subjects_of
from tmdctl.report.units import Units
from tmdctl.report.words import with_a_column_of_words, with_words
from tmdctl.version import __version__


@dataclass(frozen=True)
class Findings:
    case: Case
    subjects: list[Subject]
    passed: bool
    verdict: str
    checks: Part
    parts: list[Part]
    data: dict[str, Any]
    warnings: list[str]

    def text(self, *, brief: bool = False) -> str:
        """With the verdict last, where a terminal leaves it in view."""
        blocks = [plain(self.case.title)]
        for part in [*(self._briefly() if brief else self.parts), self.checks]:
            blocks += _blocks(part)
        blocks.append("\n".join(f"Warning: {plain(warning)}" for warning in self.warnings))
        return "\n\n".join(block for block in [*blocks, self.verdict] if block)

    def _briefly(self) -> list[Part]:
        """What the design says of itself, and the schedule."""
        titles = {"Design": 0, "Dampers": 1 + any("particulars" in each for each in self.data["dampers"])}
        kept = [part for part in self.parts if part.title in titles]
        return [
            Part(each.title, remarks=each.remarks * (each.title == "Design"), sheets=each.sheets[: titles[each.title]])
            for each in kept
        ]


def _as_shown(part: Part, units: Units) -> Part:
    """In engineers' units, and with the signals in words."""
    sheets = [with_a_column_of_words(units.sheet(sheet)) for sheet in part.sheets]
    return replace(part, sheets=sheets, plots=[plot._replace(caption=with_words(plot.caption)) for plot in part.plots])


def _blocks(part: Part) -> list[str]:
    sheets = list(part.sheets)
    if sheets and sheets[0].title != part.title:
        sheets[0] = replace(sheets[0], title=f"{part.title}. {sheets[0].title}")
    return [*map(str, sheets), "\n".join(map(plain, part.remarks))]


def examine(
    case: Case,
    design: Design | None = None,
    *,
    compare: bool = False,
    every_load: bool = False,
    tuning: bool = False,
    executor: Executor | None = None,
) -> Findings:
    """With a ``design``, the case is taken with that design's dampers.

    A load that is only a part of another has no section. With ``every_load``, the data still holds it, and
    its warnings. ``tuning`` adds the range of each damper's frequency over which the checks pass.
    """
    given, case = case, case if design is None else case.with_design(design)
    sides, subjects = _sides(case, design, executor), subjects_of(case, given.optimize)
    with one_thread():
        verdicts = verdicts_of(case, subjects, sides.final)
        demands = {
            subject: sized_under(subject, case, sides.final) for subject in subjects if every_load or subject.counts
        }
        loads = {}
        for subject in subjects:
            if subject.name is not None and (subject.counts or every_load):
                with inside(f"loads.{subject.name}"):
                    loads[subject] = load_part(subject, case, verdicts, sides, demands[subject])
        stability = stability_parts(given, subjects, sides)
        comparison = comparison_part(given, design) if compare else None
        counting = [demand for subject, demand in demands.items() if subject.counts]
        dampers = dampers_part(case.system, counting, sides.final, verdicts if tuning else ())
        checks, modal = checks_part(case, subjects, verdicts, sides), modes_part(case.system, subjects)
    designed = design and design_part(design)

    sections = [part for subject, part in loads.items() if subject.counts]
    parts = [part for part in (designed, dampers, modal, *stability, *sections, comparison) if part and part.sheets]
    notes = list(dict.fromkeys([*case.warnings, *(note for part in (checks, *parts) for note in part.warnings)]))
    notes = with_further(notes, [note for each in counting if each.sizing for note in each.sizing.warnings])
    of_every_load = [note for part in loads.values() for note in part.warnings]
    passed = all(verdicts) and (design is None or design.feasible)
    data = {
        "version": __version__,
        "title": case.title,
        "passed": passed,
        **checks.data,
        "warnings": list(dict.fromkeys([*notes, *of_every_load])),
        "design": designed and designed.data,
        **dampers.data,
        "modes": modal.data,
        "stability": [part.data for part in stability],
        "loads": {subject.name: part.data for subject, part in loads.items()},
        "comparison": comparison and comparison.data,
    }
    verdict = _verdict_line(verdicts, passed, notes)
    units = Units(bool(sides.final.assembly.host.vertical))
    return Findings(
        case, subjects, passed, verdict, checks, [_as_shown(part, units) for part in parts], strict(data), notes
    )


def _sides(case: Case, design: Design | None, executor: Executor | None) -> Sides:
    """What was solved to check a design is read again."""
    system = case.system
    final = (design and ledger_of(design)) or Ledger(assembly_of(system))
    final.executor = executor
    if not (system.dampers or system.controller):
        return Sides(final, final)
    return Sides(Ledger(assembly_of(system.bare()), executor), final)


def _verdict_line(verdicts: list[Verdict], passed: bool, warnings: list[str]) -> str:
    failed, checks = sum(not verdict for verdict in verdicts), counted(len(verdicts), "check")
    if failed:
        line = f"FAIL: {failed} of {checks} not met."
    elif not passed:
        line = "FAIL: no feasible design was found."
    else:
        line = f"PASS: {checks} met." if verdicts else "No checks are set."
    return f"{line} {counted(len(warnings), 'warning')}." if warnings else line
