"""The published design rules. Each returns a list of `TMD`.

Each takes ``at``, ``mode`` and ``direction``, and either ``mass`` (in all, kg) or ``mass_ratio``, which is always
``m * shape(at)**2 / modal mass``. A paper's own ratio has its own keyword, ``paper_ratio``.
"""

from tmdctl.rules.clark_rule import clark
from tmdctl.rules.classical import asami, den_hartog, feng_mita, warburton
from tmdctl.rules.jangid_rule import jangid
from tmdctl.rules.sadek_rule import sadek
from tmdctl.rules.villaverde_rule import villaverde, villaverde_modes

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
