"""Reading text however it was saved, and writing whole files or nothing."""

import codecs
import os
import secrets
import shutil
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from tmdctl.errors import ModelError
from tmdctl.model.limits import within

PathLike = str | os.PathLike[str]

_ZEROS_IN_UTF16 = 0.4  # Latin text has a zero in nearly every second byte
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def as_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path) or not str(path):
        raise ModelError(f"{path!r} is no file name. Give a path, in quotes.")
    return Path(os.path.expanduser(path))


def read_bytes(path: Path) -> bytes:
    try:
        if not path.is_file():
            raise ModelError(f"{_why_no_file(path)}. Check the path; in a model file it is relative to that file.")
        within(path.stat().st_size, "bytes in a file", "Split or trim it.")
        content = path.read_bytes()
    except OSError as error:
        raise ModelError(f"It cannot be read: {error.strerror}.") from None
    if not content.strip():
        raise ModelError("The file is empty.")
    return content


def _why_no_file(path: Path) -> str:
    if path.is_dir():
        return "This is a folder"
    return "This is no plain file" if path.exists() else "No such file"


def encoding_of(content: bytes) -> str:
    """What a byte-order mark or the bytes themselves show; failing both, the Western Windows code page."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:2000]
    for start, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[start::2].count(0) > _ZEROS_IN_UTF16 * len(head):
            return encoding
    try:
        content.decode()
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def decoded(content: bytes) -> str:
    """With ``\\n`` for every line end."""
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise ModelError("This is a workbook or an archive. Unpack it, or save the sheet as CSV.")
    text = content.decode(encoding_of(content), errors="replace").rstrip("\0\x1a").lstrip("\ufeff")
    if "\0" in text:
        raise ModelError("This is no text file, and in no format that is known. Export it as text or CSV.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


@contextmanager
def parsing(kind: str) -> Iterator[None]:
    """Around a library's parser, since those raise errors of every type on a damaged file."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except ModelError:
        raise
    except Exception as error:
        cause = str(error)[:100]
        raise ModelError(f"It cannot be read as {kind} ({cause}). Save it again, with numbers only.") from None


def writable(path: PathLike) -> Path:
    """The file that would be written, so that a long task can fail before it starts."""
    target = Path(os.path.realpath(as_path(path)))
    try:
        if target.exists() and not target.is_file():
            raise ModelError(f"{path} is a folder or a device. Give a file's name.")
        if not target.parent.is_dir():
            raise ModelError(f"{path} cannot be written: its folder does not exist. Make the folder first.")
    except OSError as error:
        raise ModelError(f"{path} cannot be written: {error.strerror}.") from None
    return target


@contextmanager
def atomically(path: PathLike) -> Iterator[IO[bytes]]:
    """A file that takes the place of ``path`` only once it is complete."""
    target = writable(path)
    draft = target.with_name(f".{secrets.token_hex(6)}.tmp")
    try:
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise ModelError(f"{path} cannot be written: {error.strerror}.") from None
    finally:
        draft.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    with atomically(path) as file:
        file.write(text.encode(errors="replace"))
