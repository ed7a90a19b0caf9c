"""A model file's controller by method, which can be designed again for other dampers."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from tmdctl.files.references import call
from tmdctl.files.vocabulary import METHODS
from tmdctl.model.controller import Controller
from tmdctl.model.system import System


class Synthesis(NamedTuple):
    method: str
    keywords: Mapping[str, Any]
    table: Mapping[str, Any]  # as it was written

    def __call__(self, passive: System) -> Controller:
        keywords = dict(self.keywords)
        inner = keywords.pop("controller") if self.method == "clipped" else None
        return call(METHODS[self.method], keywords, inner(passive) if inner else passive)
