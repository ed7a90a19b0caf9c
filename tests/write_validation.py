"""Writes docs/validation.md, by running every case. It needs the third-party records beside the checkout."""

import re

import numpy as np

import tmdctl as tmd

import papers
from papers import wind
from support import ROOT

TITLES = {
    "wind": "Ricciardelli, and outside cases for wind",
    "measured_wind": "The wake, wind-tunnel records and chimneys",
    "devices": "Nonlinear devices and sampled controllers",
    "people": "Footbridges, floors and machines",
    "sadek": "Sadek, Mohraz, Taylor and Chung",
    "villaverde": "Villaverde and Koyama",
    "jangid": "Jangid",
    "clark": "Clark",
    "benchmarks": "Closed forms and benchmark buildings",
}
NOTES = {
    "wind": "`ex1` is the building, `ex2` the chimney and `ex3` the tower. Example 1 follows only with a damper "
    "of 1 % of the total mass and no aerodynamic damping (`inferred`), which contradicts its text (`as_stated`). The "
    "other cases are Cheynet's point structure and bridge, a flat plate, and an EN 1991-1-4 tutorial of TU Munich.",
    "measured_wind": "The largest gap is that of the closed form for 30 chimneys, which takes the lift's correlation "
    "as short. The fatigue case counts cycles at the bare frequency, for 1.12; at the response's own rate it is 1.13.",
    "devices": "The references are closed forms, fine Runge-Kutta runs and OpenSees. The wider gaps are those of "
    "simulated spectra, whose references scatter themselves.",
    "people": "The guides were not at hand, so their formulas are second-hand. The AISC and Setra methods are not "
    "built. The Millennium Bridge's north span went unstable near 166 people, and the formula gives 73.",
    "sadek": "Only the first mode of each frame is damped, which the paper does not state. Its records were matched by "
    "their PEER versions. Table VIII is met with an inferred model.",
    "villaverde": "The first 10 s of each record are used. The shake-table measurements are no test of a linear model.",
    "jangid": "The paper has figures and no tables, so the printed values are those of its text.",
    "clark": "His dampers are entered by hand. The reductions are of the roof's absolute acceleration.",
    "benchmarks": "Den Hartog, Warburton, Nishihara and Asami, Marian and Giaralis, Lazar, Zuo and Nayfeh, Hadi and "
    "Arfiadi, Dyke, and the 76-storey tower. Their sources were not at hand, so no printed value is claimed.",
}
REASONS = {
    r"ex1.* x_acc_rms": "the printed accelerations are velocities",
    r"ex1.*as_stated": "the table needs other inputs than the text's",
    r"ex2.*local": "the paper limits by the tip's rms",
    r"millennium": "the observed onset needs 132 N s/m a person, and not 300",
    r"ex2": "unexplained",
    r"ex3.*(1\.25|optimum)": "the paper's air density is about 1.29",
    r"cheynet_bridge": "one simulation, on a coarse mesh",
    r"iabse": "quasi-steady theory is no flutter method",
    r"table4_ten_as": "storey 2 is misprinted: 52.26 for 59.26 MN/m",
    r"table5.*next mode": "the damper does damp higher modes",
    r"table5": "the printed damper does not give equal damping",
    r"table8.*Feng": "quoted from another paper, whose model is unknown",
    r"table8": "the model is inferred",
    r"design_xi": "the two modes get this damping only on average",
    r"shake_table dashpot": "misprinted by a factor of ten",
    r"shake_table.*storeys": "the model's mode shape is not printed",
    r"shake_table": "the printed spring and mass give ours",
    r"tuning_n1": "the minimum is flat",
    r"table2 dashpot": "misprinted: 0.276 for 0.226 t s/cm",
    r"table2 modal": "the paper does not square the ordinate",
    r"reductions_1pct": "the paper's expectation, which it did not compute",
}


def gaps(ours, other):
    ours, other = np.ravel(ours), np.array(other, float).ravel()
    known = ~np.isnan(other) & (np.abs(other) > 1e-9 * np.nanmax(np.abs(other), initial=1e-20))
    return np.divide(ours - other, np.abs(other), out=np.zeros(len(other)), where=known), ours, other


def printed_row(name, value):
    gap, ours, printed = gaps(value.ours, value.printed)
    at = np.abs(gap).argmax()
    reason = (
        ""
        if value.printed_tolerance and not name.startswith("ex2_tmd5_U19")  # within its tolerance, which is 14 % wide
        else "**No:** " + next(text for pattern, text in REASONS.items() if re.match(pattern, f"{name} {value.name}"))
    )
    shown = f"{100 * gap[at]:+.1f} %" if printed[at] else "-"
    quantity = value.name + f" (worst of {len(gap)})" * (len(gap) > 1)
    return f"| `{name}` | {quantity} | {printed[at]:.4g} | {ours[at]:.4g} | {shown} | {reason or 'Yes'} |"


def chimneys():
    inputs = next(case["inputs"] for case in papers.cases("wind") if case["kind"] == "measured_table")
    earlier = {}
    for row in inputs["rows"]:
        bare, shedding = wind.chimney(row, inputs)
        code = tmd.en1991_vortex(bare, shedding)
        ours = tmd.Peak("disp_y_top", shedding, speeds=(0.7 * code.speed, 1.8 * code.speed))(bare)
        earlier[row["name"]] = [f"{peak / row['diameter']:.3g}" for peak in (code.peak, ours)]
    (case,) = (case for case in papers.cases("measured_wind") if case["id"] == "chimneys_30")
    lines = ["| Chimney | Measured | Smooth flow | EN approach 2 | The paper's curve |", "|---|--:|--:|--:|--:|"]
    for (name, *_, measured), smooth in zip(
        case["inputs"]["rows"], papers.values("measured_wind", case)[0].ours, strict=True
    ):
        lines.append(f"| {name} | {measured:.3g} | {smooth:.3g} | {' | '.join(earlier.get(name, '--'))} |")
    return [
        "## Measured chimneys",
        'Peak amplitude over diameter, as compiled by Lupi, Niemann and Hoeffer in "A novel spectral method for '
        "cross-wind vibrations\". Tapered chimneys are taken at their top's diameter, and have one estimate only.",
        "\n".join(lines),
    ]


def page():
    summary, sections = ["| Source | Cases | Values | Median gap | Largest gap |", "|---|--:|--:|--:|--:|"], []
    for source, title in TITLES.items():
        found = [(case["id"], value) for case in papers.cases(source) for value in papers.values(source, case)]
        sizes = [np.abs(gaps(value.ours, value.reference)[0]).max(initial=0) for _, value in found]
        summary.append(f"| {title} | {len(dict(found))} | {len(found)} | {np.median(sizes):.0e} | {max(sizes):.0e} |")
        rows = [printed_row(name, value) for name, value in found if value.printed is not None]
        head = ["| Case | Quantity | Printed | Ours | Gap | Reproduces |", "|---|---|--:|--:|--:|---|"]
        sections += [f"## {title}", NOTES[source], *["\n".join(head + rows)] * bool(rows)]
    return [
        "# Validation",
        "Written by `tests/write_validation.py`. Every value is in SI, and comes through the public functions.",
        "The tests hold each case to the values of an independent program. The relative gaps "
        "are below; the largest are the positions of flat optima, and figures that the reference rounds.",
        "\n".join(summary),
        "The other tables compare with print. What counts as reproduced was settled after the gaps were "
        "seen, so it describes the agreement and does not prove it. [Design](design.md#rules) and [wind](wind.md) give "
        "the papers' titles.",
        *sections,
        *chimneys(),
    ]


if __name__ == "__main__":
    (ROOT / "docs/validation.md").write_text("\n\n".join(page()) + "\n", "utf-8")
