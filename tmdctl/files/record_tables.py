"""A model file's table of ``type = "record"``."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from tmdctl.errors import KeyedError, suggestion
from tmdctl.files.references import call
from tmdctl.loads.records import Record, Together
from tmdctl.loads.timeline import History
from tmdctl.model import validation as v
from tmdctl.readers.records.peer_summary import is_summary
from tmdctl.readers.records.record_file import RecordOptions
from tmdctl.readers.records.sets import one_record, read_set

_SCALING = ("pga", "pgv", "factor", "baseline")
_TRIMMING = ("start", "end")
_READING = ("unit", "dt", "channel", "input", "layout", "resample", "steady", "tail")
_KEYS = ("file", "files", "values", "pairs", *_READING, *_SCALING, *_TRIMMING)

Table = Mapping[str, Any]


class Recorded(NamedTuple):
    """A record or a set, and the files that it was read from besides those that the table names."""

    load: History | tuple[History, ...]
    listed: tuple[Path, ...] = ()


def read_record_table(table: Table) -> Recorded:
    if "values" in table:
        own = {key: value for key, value in table.items() if key not in (*_SCALING, *_TRIMMING)}
        return Recorded(_adjusted(call(Record, own), table))
    for key in table:
        if key not in _KEYS:
            raise KeyedError(f"{key} is not a known key. {suggestion(key, _KEYS)}")
    key = v.exactly_one(file=table.get("file"), files=table.get("files"))
    paths = v.named(key, v.each(v.instance(Path, "Give its name in quotes."), single=True), table[key])
    options = RecordOptions(**_among(table, _READING))
    pairs = _wants_pairs(table)
    if key == "file" and not pairs and not is_summary(paths[0]):
        return Recorded(_adjusted(one_record(paths[0], options), table))
    found = read_set(paths, options, pairs=pairs)
    histories: list[History] = []
    for group in found.groups:
        records = tuple(_adjusted(record, table) for record in group)
        histories.append(Together(records) if pairs else records[0])
    return Recorded(tuple(histories), tuple(found.listed))


def _among(table: Table, keys: tuple[str, ...]) -> dict[str, Any]:
    return {key: table[key] for key in keys if key in table}


def _wants_pairs(table: Table) -> bool:
    if not v.named("pairs", v.flag, table.get("pairs", False)):
        return False
    if "input" in table:
        raise KeyedError("input cannot be given with pairs, which drive ground_x and ground_y. Leave it out.")
    for key in ("pga", "pgv"):
        if key in table:
            raise KeyedError(f"{key} would scale the two components of a pair differently. Give factor instead.")
    return True


def _adjusted(record: Record, table: Table) -> Record:
    """Trimmed, and then scaled."""
    if trimming := _among(table, _TRIMMING):
        record = record.trimmed(**trimming)
    if scaling := _among(table, _SCALING):
        record = record.scaled(**scaling)
    return record
