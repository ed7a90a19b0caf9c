"""What a model with few modes leaves out, and why white noise can find it."""

from tmdctl.errors import listing
from tmdctl.model.assembly import Assembly, Names
from tmdctl.model.signals import components, direction_of, is_resultant
from tmdctl.model.span import BASE
from tmdctl.model.system import Source

_TOLERATED = 0.05  # of an output, that may pass the modes


def _residual(assembly: Assembly, output: str, ground: str) -> float:
    """The share of the ground's acceleration that reaches an output past the modes."""
    if is_resultant(output):
        return max(_residual(assembly, part, ground) for part in components(output))
    signal, axis = assembly.output_table[output], "xy".index(ground[-1])
    base_mass = assembly.host.base_mass
    factors = base_mass[axis]
    if signal.block == "acc" and signal.row is not None and signal.entry is None and direction_of(output) != "t":
        return float(abs(signal.row[axis] - signal.row[BASE:] @ factors[BASE:]))
    if signal.block == "base" and signal.entry is not None and (whole := factors[signal.entry]):
        return float(abs(1 - base_mass[signal.entry, BASE:] @ factors[BASE:] / whole))
    return 0.0


def truncation(source: Source, inputs: Names, outputs: Names) -> list[str]:
    """The model's own cautions, and warnings where its modes miss much of those outputs under those inputs."""
    if not isinstance(source, Assembly):
        return []
    host = source.host
    notes = list(host.cautions)
    if forces := sorted(host.uncorrected.intersection(inputs)):
        notes.append(
            f"The reduced model has no static correction for {listing(forces, 4)}, so drifts near there come out too "
            "low. Keep more modes, or give from_matrices no more than 12 rows in points."
        )
    for axis, way in enumerate("xy"):
        partial = [name for name in outputs if way in direction_of(name) and name.startswith(("disp", "vel", "acc"))]
        if partial and not host.leads()[axis].any():
            notes.append(
                f"No mode mainly sways along {way}, so {partial[0]} has only what twist and coupling give it that way. "
                f"Add the structure's first mode along {way}."
            )
    for ground in sorted({"ground_x", "ground_y"} & set(inputs)):
        shares = {name: share for name in outputs if (share := _residual(source, name, ground)) > _TOLERATED}
        if shares:
            worst = max(shares, key=lambda name: shares[name])
            others = f" ({len(shares) - 1} more outputs exceed 5 %)" if len(shares) > 1 else ""
            notes.append(
                f"The model is truncated: its modes miss {100 * host.missing_mass(ground[-1]):.1f} % of "
                f"the mass under {ground}, and the residual of {worst} is {100 * shares[worst]:.0f} %{others}. "
                "That part is taken as rigid; add modes to resolve it."
            )
    return notes


def feed_through(source: Source, output: str, input: str) -> str:
    """Why white noise on ``input`` gives ``output`` no finite variance, and the cure."""
    start = f"{output} has infinite variance: white noise on {input} feeds straight into it"
    if input.startswith("noise_"):
        return f"{start}, through the controller's direct gain. Give the controller a lag."
    if isinstance(source, Assembly) and input.startswith("ground") and source.host.missing_mass(input[-1]):
        return (
            f"{start}, because the model is truncated and the residual of its missing modes acts at once. "
            "Use a band-limited load, such as KanaiTajimi."
        )
    return f"{start}. Use a band-limited load, such as a Spectrum, or ask for a displacement or a velocity."
