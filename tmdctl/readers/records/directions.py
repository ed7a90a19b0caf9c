"""The words with which record files name a channel's direction."""

import re
from collections.abc import Sequence

_SEED = "[hbesc][nhlg]"  # band and instrument, as in HNZ
_VERTICAL = rf"up(?:[-/ ]?down)?|down|dwn?|dn|u[-/]?d[12]?|v(?:er|rt|ert|erticale?|ertikal|t)?|[uz]|{_SEED}z"
_COMPASS = r"[ns]\d{1,2}(?:\.\d+)?[ewo]|(?:n[-/]?s|s[-/]?n|e[-/]?[wo]|w[-/]?e)[12]?|north|south|east|west|[nsew]"
_AXES = rf"long(?:itudinal)?|tran(?:s|sverse)?|horizontal|h[12]|f[np]|[ltxy]|{_SEED}[ne12]"
_AZIMUTH = r"\d{1,3}(?:\.\d+)?"


def is_vertical(direction: str) -> bool:
    """By its first word, so that ``Up (+)`` and ``V1`` count."""
    return re.match(rf"[\s+-]*(?:{_VERTICAL})\d?(?![a-z\d])", direction, re.I) is not None


def _is_named_direction(word: str) -> bool:
    return re.fullmatch(f"{_VERTICAL}|{_COMPASS}|{_AXES}", word, re.I) is not None


def _is_direction(word: str) -> bool:
    return _is_named_direction(word) or re.fullmatch(_AZIMUTH, word) is not None


def ending(description: str) -> str | None:
    """The direction that closes a line like PEER's ``Kobe, 1/16/1995, Takatori, UP (CUE)``."""
    bare = re.sub(r"\([^)]*(?:\)|$)", " ", description).strip(' \t,;."')
    _, comma, last = bare.rpartition(",")
    words = re.sub(r"\b(?:comp(?:onent)?|deg(?:rees)?)\b[.:]?", " ", last, flags=re.I).split()
    if not words:
        return None
    word = words[-1].lstrip("-")
    if comma and len(words) == 1:
        return word if _is_direction(word) else None
    # In running text, "scaled up" and "Array 9" are no directions.
    stands_out = (word.isupper() and len(word) > 1) or word.lower() == "vertical"
    return word if stands_out and _is_named_direction(word) else None


def in_prose(prose: str) -> str | None:
    """The one direction that a header states, as in ``Component: UP``."""
    keys = r"\b(?:comp(?:onente?)?|orientation|direction|dir|channel|stream)\b"
    words = re.findall(rf"{keys}[ \t.:=,;\"]+([\w/-]+)", prose, re.I)
    found = {word for word in words if _is_named_direction(word)}
    if not found:
        descriptions = [line for line in prose.split("\n") if re.search(r"\d+/\d+/\d+.*,", line)]
        found = {direction for line in descriptions if (direction := ending(line))}
    return found.pop() if len(found) == 1 else None


def in_titles(titles: Sequence[str]) -> list[str | None]:
    """The direction that each title of a column, or name of a variable, holds."""
    if len(titles) == 1 and re.fullmatch("[a-z]", titles[0]):  # a lone small letter is just a symbol
        return [None]
    found = [_in_title(title) for title in titles]
    # A "u" is upward beside north and east. Elsewhere it is the usual symbol of the ground's motion.
    has_north = any(direction in ("N", "n") for direction in found)
    return [None if direction in ("U", "u") and not has_north else direction for direction in found]


def _in_title(title: str) -> str | None:
    without_units = re.sub(r"\w+[/ ]s(?:ec)?(?![a-z])[^\s)\]]*|[(\[](?:[Nsv]|V|N.?m)[)\]]", " ", title)
    without_quantity = re.sub(r"(?<![a-z])(?:acc(?:el(?:eration)?)?|a(?=[xyz]\b))", " ", without_units, flags=re.I)
    words = re.findall(r"(?<![a-z])(?:n-s|e-w|u-d)(?![a-z])|[^\W_]+", without_quantity, re.I)
    found = [word for word in words if _is_named_direction(word) and word not in ("t", "s")]
    if len(words) > 2:  # in running text, as in "El Centro scaled up"
        found = [word for word in found if word not in ("up", "down")]
    return found[0] if len(found) == 1 else None


def vertical_in_name(file_name: str) -> str | None:
    """The word that ends a name like ``RSN6_ELC-UP.AT2`` or ``AOM008.UD``, if it means vertical."""
    found = re.search(rf"[-_.]({_VERTICAL})(?:\.\w+)?$", file_name, re.I)
    return found[1] if found else None
