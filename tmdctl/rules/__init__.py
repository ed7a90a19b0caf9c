"""The published design rules. Each returns a list of `TMD`.

Each takes ``at``, ``mode`` and ``direction``, and either ``mass`` (in all, kg) or ``mass_ratio``, which is always
``m * shape(at)**2 / modal mass``. A paper's own ratio has its own keyword, ``paper_ratio``.
"""

from tmdctl.rules.banks import clark, jangid
from tmdctl.rules.single import asami, den_hartog, feng_mita, sadek, villaverde, villaverde_modes, warburton

__all__ = [
    "asami",
    "clark",
    "den_hartog",
    "feng_mita",
    "jangid",
    "sadek",
    "villaverde",
    "villaverde_modes",
    "warburton",
]
