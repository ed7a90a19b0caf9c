"""A set of records from several files, without those that are no horizontal accelerations."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from tmdctl.errors import KeyedError, ModelError, concerning, listing
from tmdctl.loads.records import Record
from tmdctl.model.limits import within
from tmdctl.readers.records.channel import NoAccelerationError
from tmdctl.readers.records.peer_summary import Listed, is_summary, read_summary
from tmdctl.readers.records.record_file import RecordFile, RecordOptions

_OTHER_MOTION_SUFFIXES = (".vt2", ".dt2")
_PAIR_INPUTS = ("ground_x", "ground_y")


class RecordSet(NamedTuple):
    """Each group acts together: it is one record, or a pair. ``listed`` are the files that summaries named."""

    groups: list[tuple[Record, ...]]
    listed: list[Path]


def one_record(path: Path, options: RecordOptions) -> Record:
    with concerning(path):
        return RecordFile.read(path, options).record()


def read_set(paths: Sequence[Path], options: RecordOptions, *, pairs: bool = False) -> RecordSet:
    """In the files' order, and then those of summaries. The first record's warnings say what is left out."""
    within(len(paths), "records in a set of a model file", "Name fewer files.")
    summaries = [path for path in paths if is_summary(path)]
    others = [path for path in paths if path not in summaries]
    if pairs and others:
        raise KeyedError(
            'pairs needs a summary that says which records belong together. Give file = "_SearchResults.csv", '
            'or add a set on ground_x to one on ground_y with type = "sum".'
        )
    records, notes = _horizontal_records(others, options)
    found = RecordSet([(record,) for record in records], [])
    folders = {path.parent for path in others}
    for summary in summaries:
        if summary.parent in folders:  # it came along with its records
            notes.append(f"The scale factors of {summary.name} are not applied. To apply them, name that file alone.")
            continue
        with concerning(summary):
            for listed in read_summary(summary):
                found.groups.extend(_scaled_groups(listed, options, pairs))
                found.listed.extend(listed.files)
                within(len(found.groups), "records in a set of a model file", "List fewer records.")
    first, *partners = found.groups[0]
    found.groups[0] = (_noting(first, notes), *partners)
    return found


def _noting(record: Record, notes: Sequence[str]) -> Record:
    return replace(record, warnings=(*record.warnings, *notes)) if notes else record


def _horizontal_records(paths: Sequence[Path], options: RecordOptions) -> tuple[list[Record], list[str]]:
    """The records, and notes on what is left out. A set of vertical components alone is taken as meant."""
    horizontal, vertical, other_motion = [], [], []
    for path in paths:
        with concerning(path):
            file = _acceleration_file(path, options)
            if file is None:
                other_motion.append(path)
            elif options.drives_the_ground and file.chosen().vertical:
                vertical.append(file)
            else:
                horizontal.append(file.record())
    notes = []
    if other_motion:
        names = listing(path.name for path in other_motion)
        notes.append(f"Files that hold no accelerations are left out of the set: {names}.")
    if horizontal and vertical:
        names = listing(file.path.name for file in vertical)
        notes.append(f"Vertical components are left out of the set: {names}. To run one, name it alone.")
    records = horizontal or [one_record(file.path, options) for file in vertical]
    if paths and not records:
        records = [one_record(path, options) for path in paths]  # the first that cannot be read says why
        notes = []
    return records, notes


def _acceleration_file(path: Path, options: RecordOptions) -> RecordFile | None:
    """None for a file of velocities, displacements or spectra."""
    if path.suffix.lower() in _OTHER_MOTION_SUFFIXES and path.is_file():
        return None
    try:
        return RecordFile.read(path, options)
    except NoAccelerationError:
        return None


def _scaled_groups(listed: Listed, options: RecordOptions, pairs: bool) -> list[tuple[Record, ...]]:
    records = [one_record(file, options) for file in listed.files]
    if listed.factor is None:
        records = [
            _noting(each, [f"{each.name}: Its summary gives no scale factor, so it is unscaled."]) for each in records
        ]
    else:
        records = [record.scaled(factor=listed.factor) for record in records]
    if not pairs:
        return [(record,) for record in records]
    if len(records) != len(_PAIR_INPUTS):
        raise ModelError(f"line {listed.line} lists only {records[0].name}, which is no pair. Remove the line.")
    return [tuple(record.on(input) for record, input in zip(records, _PAIR_INPUTS, strict=True))]
