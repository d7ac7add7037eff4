"""Reading text as people save it, and writing files atomically."""

import codecs
import os
import re
import shutil
import stat
from collections.abc import Generator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from .errors import InputError

PathLike = str | os.PathLike[str]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_START_BYTES = 64 * 2**10
_ANY_WRITE = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH
_PLAIN = str.maketrans(
    {"\r": "\n", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "\ufeff": None, "\u200b": None, "\x1a": None}
)


@contextmanager
def opened(path: PathLike, max_bytes: int | None = None) -> Generator[BinaryIO]:
    """A regular file that is no larger than this, to read bytes from."""
    try:
        if not stat.S_ISREG((status := os.stat(path)).st_mode):
            raise InputError(f"{path}: this is not a regular file. Give the path of a file.")
        if max_bytes is not None and status.st_size > max_bytes:
            raise InputError(
                f"{path}: the file is larger than the limit of {max_bytes // 1024:,} KiB. "
                "Check that it is the right file, or trim it."
            )
        with open(path, "rb") as file:
            yield file
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from error


def read_start(path: PathLike) -> str:
    """Enough of a file's text to tell its format. Empty if it is not text."""
    with opened(path) as file:
        data = file.read(_START_BYTES)
    try:
        text = _decode(data)
    except UnicodeDecodeError:
        return ""
    return "" if "\0" in text else text.replace("\r\n", "\n").translate(_PLAIN)


def read_text(path: PathLike, max_bytes: int) -> str:
    """A file's text with LF line ends and ordinary spaces, whatever its encoding."""
    with opened(path, max_bytes) as file:
        data = file.read(max_bytes)
    try:
        text = _decode(data)
    except UnicodeDecodeError as error:
        raise InputError(f"{path}: the {error.encoding} text is damaged. Save it again as UTF-8.") from error
    if "\0" in text or data.startswith(b"PK\x03\x04"):
        raise InputError(f"{path}: this is a binary file. Save or export it as plain text.")
    return text.replace("\r\n", "\n").translate(_PLAIN)


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    # UTF-16 with no mark: Latin text has a zero in every other byte.
    head = data[:400]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[0::2], "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros) and head.count(0) < 0.6 * len(head):
            return data.decode(encoding)
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def ends_mid_number(last_line: str, column: list[str]) -> bool:
    """Whether a file with no final line end stops short of the fixed format that its last column has kept."""
    shapes = [re.sub("[0-9]", "0", re.split("[.,]", f"{cell.strip()}.")[1]).replace("-", "+") for cell in column]
    fixed = len(shapes) > 3 and len(set(shapes[:-1])) == 1
    return last_line[-1:] in tuple("0123456789.") and fixed and len(shapes[-1]) < len(shapes[0])


def check_writable(path: PathLike) -> None:
    """Refuse a path that cannot be written, or that its owner has protected."""
    try:
        target = Path(path).resolve()
        exists, has_folder = target.exists(), target.parent.is_dir()
    except (OSError, RuntimeError, ValueError) as error:
        raise InputError(f"{path}: this path cannot be used ({error}). Choose another.") from error
    if exists and not target.is_file():
        raise InputError(f"{path}: this is not a regular file. Give a file name.")
    # Renaming over a file needs no permission to write to it, and the superuser has that for any file.
    if exists and not (target.stat().st_mode & _ANY_WRITE and os.access(target, os.W_OK)):
        raise InputError(f"{path}: this file is write-protected. Choose another name, or make it writable.")
    if not has_folder:
        raise InputError(f"{path}: the folder {Path(path).parent} does not exist. Create it first.")
    if not os.access(target.parent, os.W_OK):
        raise InputError(f"{path}: the folder {Path(path).parent} is read-only. Choose another.")


def write_atomic(path: PathLike, content: str | bytes) -> None:
    """Replace a file whole and with its permissions, or leave it as it was."""
    check_writable(path)
    target = Path(path).resolve()
    draft = target.with_name(f".endfire.{os.urandom(4).hex()}.tmp")
    try:
        with open(draft, "xb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}). Free some space, or close the program that holds it."
        ) from error
    finally:
        draft.unlink(missing_ok=True)
