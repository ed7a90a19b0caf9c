"""Tuned mass dampers as python-control state-space models.

``__init__.pyi`` is the list of public names. Each is imported on first use, so that the command starts fast.
"""

import lazy_loader

from tmdctl.version import __version__ as __version__

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
