"""Which strong-motion format a text is in."""

import re
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from tmdctl.errors import ModelError
from tmdctl.readers.records.block_formats import cosmos, csmip, esm, geonet, itaca, knet, peer, smc
from tmdctl.readers.records.channel import Channel, Reading
from tmdctl.readers.records.column_formats import afad, asa, cwa
from tmdctl.readers.records.headers import Lines

PEER = "PEER AT2"
_HEAD = 8000  # characters, within which every format shows its mark


class _Format(NamedTuple):
    name: str
    mark: str
    read: Callable[[Lines], list[Channel]]


def _formats(reading: Reading) -> list[_Format]:
    """In the order in which they are tried."""
    return [
        _Format("GeoNet V2A", r"\A\s*corrected accelerogram.*(?:\n.*){5,15}\ninstrument corrected data at", geonet),
        _Format("CSMIP V2", r"\A\s*corrected accelerogram", csmip),
        _Format(
            "USGS SMC", r"\A[1-5] +(?:(?:un)?corrected accelerogram|velocity|displacement|response spectra) *\n", smc
        ),
        _Format("COSMOS", r"\A[a-z].*\(format v\d", cosmos),
        _Format("K-NET or KiK-net", r"\Aorigin time.*\nlat\.", knet),
        _Format("ESM", r"^sampling_interval_s:", esm),
        _Format("ITACA", r"^time increment \(s\) *:", itaca),
        _Format("ASA", r"^ *archivo est.{1,2}ndar de aceleraci", asa),
        _Format("CWA", r"^[#\" ]*data ?sequence *: *(?:time|[une] *\([-+]\))", partial(cwa, reading=reading)),
        _Format("AFAD", r"^ *strong ground motion records of t.{1,2}rk", afad),
        _Format(PEER, r"\A(?:.*\n){0,6}[^#%!\n].*units of.*\n(?: *npts *=|[\d .,]+npts)", peer),
    ]


def recognised(text: str, reading: Reading) -> tuple[str, list[Channel]] | None:
    """The format's name and its channels, or None for plain text."""
    text = text.replace("\u00a0", " ")  # from a page in a browser
    stripped = text.lstrip("\n")
    head = stripped[:_HEAD]
    for name, mark, read in _formats(reading):
        if re.search(mark, head, re.I | re.M):
            lines = (stripped if read is smc else text).split("\n")  # SMC goes by position
            try:
                return name, read(lines)
            except ModelError as error:
                raise type(error)(f"read as {name}: {error}") from None
    if re.match(r"\s*uncorrected accelerogram", head, re.I):
        raise ModelError("This is an uncorrected (volume 1) record. Use the corrected one, V2 or V2A.")
    return None
