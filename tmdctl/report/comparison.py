"""The part of a report that sets the design rules beside the optimum."""

from tmdctl.design.result import Design
from tmdctl.display.parts import Part, Plot
from tmdctl.display.sheets import sheets_of
from tmdctl.errors import ModelError
from tmdctl.files.case import Case
from tmdctl.model.system import assembly_of
from tmdctl.report.subjects import metrics_of
from tmdctl.studies.comparison import compare_rules


def comparison_part(case: Case, design: Design | None) -> Part:
    """The rules take the place of the designed dampers or, without a design, of the installed ones."""
    options = case.optimize or {}
    of_structure = [each for each in metrics_of(case, options) if not (each.is_total_mass or each.needs_dampers)]
    added = design.dampers if design else ()
    dampers = added or (design or case).system.dampers
    mass = sum(damper.total_mass for damper in dampers) or options.get("total_mass")
    if not of_structure or not mass:
        raise ModelError(
            "--compare needs a goal or a check to compare by, and dampers or optimize.total_mass for the mass."
        )
    goal, heaviest = of_structure[0], max(dampers, key=lambda damper: damper.total_mass, default=None)
    way = heaviest.direction if heaviest else options.get("direction")
    if way not in ("x", "y"):
        way = goal.way if goal.way in assembly_of(case.system).host.directions else None
    found = compare_rules(
        case.system if added else case.system.bare(),
        goal,
        mass=mass,
        at=heaviest.at if heaviest else "top",
        direction=way,
        limits=case.checks,
        others={"this design" if design else "as installed": dampers} if dampers else {},
    )
    methods = {
        name: {"count": len(found.dampers[name]), "value": value, "passed": found.passes[name]}
        for name, value in found.values.items()
    }
    data = {"goal": str(goal), "mass": mass, "methods": methods}
    return Part("Comparison", data, sheets=sheets_of(found), plots=[Plot("Design rules at equal mass", found.plot)])
