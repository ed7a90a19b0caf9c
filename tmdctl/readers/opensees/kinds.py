"""The OpenSees elements, sections and materials that are known to import rightly. The rest are refused.

The tests hold each kind in these lists to a run in OpenSees. Kinds go by the names that OpenSees prints.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from types import ModuleType

from tmdctl.errors import ModelError

_BEAMS = {"ElasticBeam", "ElasticTimoshenkoBeam", "ForceBeamColumn", "DispBeamColumn", "ElasticForceBeamColumn"}
ELEMENTS = {
    *(beam + space for beam in _BEAMS for space in ("2d", "3d")),
    *("ModElasticBeam2d", "Truss", "TrussSection", "CorotTruss", "ZeroLength", "ZeroLengthSection", "TwoNodeLink"),
    *("ShellMITC4", "ShellDKGQ", "ASDShellQ4", "FourNodeQuad"),
}
PARTS = {
    "uniaxialMaterial": {
        *("Elastic", "Viscous", "ElasticPP", "ElasticBilin", "ElasticMultiLinear", "Hardening"),
        *("Steel01", "Steel02", "Steel4", "Concrete01", "Concrete02", "Concrete04", "Hysteretic"),
        *("Bilin", "IMKPeakOriented", "Parallel", "Series", "MinMax", "Fatigue", "InitStrain"),
    },
    "nDMaterial": {"ElasticIsotropic"},
    "section": {
        *("ElasticSection2d", "ElasticSection3d", "ElasticShearSection2d", "ElasticShearSection3d"),
        *("FiberSection2d", "FiberSection3d", "SectionAggregator", "ElasticMembranePlateSection"),
    },
}
_HEADINGS = {
    "uniaxialMaterials": "uniaxialMaterial",
    "ndMaterials": "nDMaterial",
    "sections": "section",
    "elements": "element",
}

_DASHPOT = "Use a linear dashpot, uniaxialMaterial('Elastic', tag, 0.0, c), or add the damper in tmdctl."
_STIFFNESS = "Replace it by an elastic one with the stiffness that it has in service."
_INERTER = "An inerter would be taken for a mass that the ground drives. Remove it, and add a damper with inertance."


@dataclass(frozen=True)
class Part:
    """An element, section or material, with the text that OpenSees prints for it."""

    command: str
    tag: int
    kind: str
    text: str

    def __str__(self) -> str:
        return f"{self.command} {self.tag} ({self.kind})"

    def number(self, key: str) -> float:
        """The value of a property, or 0 if it has none of that name."""
        found = re.search(rf'\b{key}"?: ([-+.\de]+)', self.text)
        return float(found[1]) if found else 0.0

    def tags(self, key: str) -> list[int]:
        """The tags that it lists under a key, in the singular or the plural."""
        lists = re.findall(rf'"{key}s?": (\[[^\]]*\]|"?-?\d+)', self.text, re.IGNORECASE)
        return sorted({int(tag) for listed in lists for tag in re.findall(r"-?\d+", listed)})

    @property
    def is_dashpot(self) -> bool:
        return self.kind == "Viscous" or self.number("eta") != 0


Inventory = dict[tuple[str, int], Part]


def printed(ops: ModuleType, *flags: str) -> str:
    """What ``printModel`` writes: the only account that OpenSees gives of materials and constraints."""
    with TemporaryDirectory() as folder:
        path = Path(folder, "model")
        ops.printModel(*flags, "-file", str(path))
        return path.read_text("utf-8", errors="replace")


def check_kinds(ops: ModuleType) -> dict[int, str]:
    """Refuse what is not on the lists. Returns the elements that hold a dashpot: their descriptions, by tag."""
    tags = ops.getEleTags()
    for tag in tags:
        _check_element(ops, tag)
    inventory = _inventory(printed(ops, "-JSON"))
    dashpots = {}
    for tag in tags:
        element = inventory.get(("element", tag))
        if element is None:
            raise ModelError(f"OpenSees does not describe element {tag}, so it cannot be checked. {_STIFFNESS}")
        for part in _contents(element, inventory):
            _check_part(part, element, inventory)
            if part.is_dashpot:
                dashpots[tag] = f"{element} with {part}"
    return dashpots


def _check_element(ops: ModuleType, tag: int) -> None:
    kind = ops.eleType(tag)
    subject = f"OpenSees element {tag} ({kind})"
    if "inert" in kind.lower():
        raise ModelError(f"{subject} cannot be imported. {_INERTER}")
    if kind not in ELEMENTS:
        raise ModelError(
            f"{subject} is not known to import rightly. Replace it by beams, trusses, shells, "
            "zeroLength or twoNodeLink elements with the stiffness that it has in service."
        )
    # Only an element with a damping object answers to these.
    if ops.eleResponse(tag, "globalDampingForces") or ops.eleResponse(tag, "dampingStresses"):
        raise ModelError(
            f"{subject} has -damp, whose damping is in no matrix and would be lost. "
            "Remove it, and use rayleigh, modalDamping or damping= instead."
        )


def _check_part(part: Part, element: Part, inventory: Inventory) -> None:
    subject = f"OpenSees {part}, in {element},"
    if part.kind not in PARTS[part.command]:
        is_damper = re.search("damper|visc|maxwell", part.kind, re.IGNORECASE)
        raise ModelError(f"{subject} is not known to import rightly. {_DASHPOT if is_damper else _STIFFNESS}")
    if part.kind == "Viscous" and part.number("Alpha") != 1:
        raise ModelError(f"{subject} is a nonlinear damper, with alpha = {part.number('Alpha'):g}. {_DASHPOT}")
    if part.kind == "Elastic" and part.number("Epos") != part.number("Eneg"):
        raise ModelError(f"{subject} has one stiffness in tension and another in compression. {_STIFFNESS}")
    if part.kind == "Series" and any(inner.is_dashpot for inner in _contents(part, inventory)):
        raise ModelError(
            f"{subject} has a dashpot in series, which no damping matrix describes. "
            "Give the spring and the dashpot an element each, with a small mass on the node between them."
        )


def _contents(whole: Part, inventory: Inventory) -> Iterator[Part]:
    """Its sections and materials, and theirs."""
    material = "nDMaterial" if whole.kind == "FourNodeQuad" else "uniaxialMaterial"
    for command, key in (("section", "section"), (material, "material")):
        for tag in whole.tags(key):
            # A MultiLinear material loses its tag inside an element, and some kinds print nothing.
            part = inventory.get((command, tag), Part(command, tag, "MultiLinear, or another that hides its kind", ""))
            yield part
            if part.kind in PARTS[command]:
                yield from _contents(part, inventory)


def _inventory(text: str) -> Inventory:
    """Read by pattern, since many kinds print broken JSON or plain text in its place."""
    inventory = {}
    pieces = re.split(r'^\t\t"(\w+)": \[', text, flags=re.MULTILINE)
    for heading, body in zip(pieces[1::2], pieces[2::2], strict=True):
        if heading in _HEADINGS:
            for part in _parts(_HEADINGS[heading], body):
                inventory[part.command, part.tag] = part
    return inventory


def _parts(command: str, body: str) -> Iterator[Part]:
    as_json = r'\{"name": "?(?P<tag>-?\d+)"?, "type": "(?P<kind>[^"]+)"'
    as_text = r"^(?P<plain_kind>\w[\w ]*?),? tag: *(?P<plain_tag>-?\d+)"
    starts = list(re.finditer(f"{as_json}|{as_text}", body, re.MULTILINE))
    ends = [start.start() for start in starts[1:]] + [len(body)]
    for start, end in zip(starts, ends, strict=False):
        kind = (start["kind"] or start["plain_kind"]).removesuffix("Material")
        yield Part(command, int(start["tag"] or start["plain_tag"]), kind, body[start.start() : end])
