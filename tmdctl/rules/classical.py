"""The closed forms for an undamped structure: Den Hartog, Asami, Warburton, and Feng and Mita."""

from typing import Unpack

from tmdctl.model import validation as v
from tmdctl.model.dampers import TMD
from tmdctl.model.signatures import plainly_typed
from tmdctl.model.structure import Structure
from tmdctl.rules import formulas
from tmdctl.rules.siting import Site, Siting

_WARBURTON = {
    ("force", "white"): formulas.white_force,
    ("force", "harmonic"): formulas.den_hartog,
    ("ground", "white"): formulas.white_ground,
    ("ground", "harmonic"): formulas.harmonic_ground,
}


@plainly_typed
def den_hartog(structure: Structure, **siting: Unpack[Siting]) -> list[TMD]:
    """Equal peaks under a harmonic force, for an undamped structure.

    Parameters
    ----------
    **siting
        ``mass`` in kg for all the dampers, or ``mass_ratio``, which is ``m * shape(at)**2 / modal mass``;
        ``at``, by default the top; ``offset`` from the axis, in m; ``mode``, by default the lowest; and ``direction``.

    Examples
    --------
    >>> tower = tmd.sdof(mass=1e5, frequency=1, damping=0.02)
    >>> (damper,) = tmd.rules.den_hartog(tower, mass_ratio=0.05)
    >>> round(damper.frequency, 4), round(damper.damping, 4)  # 1 / (1 + mu), sqrt(3 mu / (8 (1 + mu)))
    (0.9524, 0.1336)
    """
    return Site(structure, **siting).tuned_by(formulas.den_hartog)


@plainly_typed
def asami(structure: Structure, **siting: Unpack[Siting]) -> list[TMD]:
    """The exact least H-infinity norm under a force, for an undamped structure, after Nishihara and Asami.

    Parameters
    ----------
    **siting
        ``mass`` in kg for all the dampers, or ``mass_ratio``, which is ``m * shape(at)**2 / modal mass``;
        ``at``, by default the top; ``offset`` from the axis, in m; ``mode``, by default the lowest; and ``direction``.

    Examples
    --------
    >>> tower = tmd.sdof(mass=1e5, frequency=1, damping=0.02)
    >>> (damper,) = tmd.rules.asami(tower, mass_ratio=0.05)
    >>> round(damper.frequency, 4), round(damper.damping, 4)  # Den Hartog has 0.9524 and 0.1336
    (0.9524, 0.1339)
    """
    return Site(structure, **siting).tuned_by(formulas.asami)


@plainly_typed
def warburton(
    structure: Structure, *, load: str = "force", excitation: str = "white", **siting: Unpack[Siting]
) -> list[TMD]:
    """The least displacement of an undamped structure.

    Parameters
    ----------
    load
        ``"force"``, or ``"ground"`` for an acceleration.
    excitation
        ``"white"`` or ``"harmonic"``.
    **siting
        ``mass`` in kg for all the dampers, or ``mass_ratio``, which is ``m * shape(at)**2 / modal mass``;
        ``at``, by default the top; ``offset`` from the axis, in m; ``mode``, by default the lowest; and ``direction``.

    Examples
    --------
    >>> tower = tmd.sdof(mass=1e5, frequency=1, damping=0.02)
    >>> (damper,) = tmd.rules.warburton(tower, mass_ratio=0.05)
    >>> round(damper.frequency, 4), round(damper.damping, 4)  # the first is sqrt(1 + mu / 2) / (1 + mu)
    (0.9642, 0.1098)
    """
    load = v.named("load", v.choice("force", "ground"), load)
    excitation = v.named("excitation", v.choice("white", "harmonic"), excitation)
    return Site(structure, **siting).tuned_by(_WARBURTON[load, excitation])


@plainly_typed
def feng_mita(structure: Structure, **siting: Unpack[Siting]) -> list[TMD]:
    """Substructures as absorbers of a megastructure under white ground noise. ``at="each"`` is their layout.

    Parameters
    ----------
    **siting
        ``mass`` in kg for all the dampers, or ``mass_ratio``, which is ``m * shape(at)**2 / modal mass``;
        ``at``, by default the top; ``offset`` from the axis, in m; ``mode``, by default the lowest; and ``direction``.

    Examples
    --------
    >>> tower = tmd.sdof(mass=1e5, frequency=1, damping=0.02)
    >>> (damper,) = tmd.rules.feng_mita(tower, mass_ratio=1)
    >>> round(damper.frequency, 4), round(damper.damping, 4)  # sqrt(1 / 8), sqrt(3 / 16)
    (0.3536, 0.433)
    """
    return Site(structure, **siting).tuned_by(formulas.white_ground)
