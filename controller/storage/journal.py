"""Readings saved as they come, one JSON line each, so that interrupted work resumes."""

import json
import os
from collections.abc import Callable
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any, Generic, TypeVar

from ...profiles import InputError
from ...profiles.files import PathLike, read_text
from .guard import READINGS, check_output, write_output
from .records import now
from .setup import difference_between

Entry = TypeVar("Entry")

SUFFIX = ".readings"
_MAX_BYTES = 512 * 2**20


def is_of(path: Path, settings: dict[str, Any]) -> bool:
    """Whether the journal in this file has these in its header."""
    try:
        header = json.loads(read_text(path, _MAX_BYTES).partition("\n")[0])
        return all(header[key] == value for key, value in settings.items())
    except (InputError, ValueError, TypeError, LookupError, RecursionError):
        return False


class Journal(Generic[Entry]):
    """The readings for one output, in a file beside it. With no output, they are in memory only.

    `header` says what the readings are of, and `parse` makes an entry of a line's list or raises ValueError.
    """

    def __init__(
        self,
        output: PathLike | None,
        header: dict[str, Any],
        parse: Callable[[list[Any]], Entry],
        noun: str = "readings",
    ) -> None:
        self.path = Path(f"{output}{SUFFIX}") if output else None
        self.entries: list[Entry] = []
        self.date = now()
        self._header, self._parse, self._noun = header, parse, noun
        self._lines: list[str] = []
        self._begun = False
        #: What the run chose for itself, which a resumed one takes over.
        self.choices: dict[str, Any] = {}
        if self.path:
            check_output(self.path, READINGS, simulated=header["simulated"])

    def resume(self) -> None:
        """Take up the readings of an earlier run, if there are any."""
        if not (self.path and self.path.exists()):
            return
        # What follows the last line end is a reading that was cut off.
        first, *lines = read_text(self.path, _MAX_BYTES).split("\n")[:-1] or [""]
        if not lines:
            return
        number, entries = 1, []
        try:
            header = json.loads(first)
            difference, date = difference_between(header, self._header), str(header["date"])
            for line in [] if difference else lines:
                number += 1
                entries.append(self._parse(json.loads(line)))
        except (ValueError, TypeError, LookupError, AttributeError, RecursionError):
            raise InputError(
                f"{self.path}:{number}: this line is damaged. Remove it, or start again with --fresh."
            ) from None
        if difference:
            raise InputError(
                f"{self.path}: these readings are from another run: {difference}. "
                "Restore the set-up to resume, or start again with --fresh."
            )
        self.entries, self.date, self._lines = entries, date, lines
        self.choices = header.get("choices", {})

    def forget(self) -> None:
        self.entries, self._lines, self.date = [], [], now()

    def set_aside(self) -> Path | None:
        """Start again, and keep the earlier readings under the name that is returned."""
        self.forget()
        if not (self.path and self.path.exists()):
            return None
        kept = next(name for number in count(1) if not (name := Path(f"{self.path}.{number}")).exists())
        try:
            return self.path.rename(kept)
        except OSError as error:
            raise InputError(f"{self.path}: cannot be moved aside ({error.strerror}). Move it yourself.") from error

    def begin(self) -> None:
        if self.path:
            lines = [
                json.dumps(self._header | {"date": self.date} | ({"choices": self.choices} if self.choices else {})),
                *self._lines,
            ]
            write_output(self.path, "\n".join(lines) + "\n", READINGS, simulated=self._header["simulated"])
            self._begun = True

    def add(self, row: list[Any]) -> None:
        self.entries.append(self._parse(row))
        if not self.path:
            return
        self._lines.append(json.dumps(row))
        try:
            with self.path.open("a", encoding="utf-8", newline="\n") as file:
                file.write(self._lines[-1] + "\n")
        except OSError as error:
            raise InputError(
                f"{self.path}: cannot be written ({error.strerror}). Free some space, then resume."
            ) from error

    def say_what_is_kept(self, stop: BaseException) -> None:
        if self.path and self.entries:
            stop.add_note(f"{len(self.entries)} {self._noun} are kept in {self.path}. The same work resumes from them.")
        elif self._begun:
            self.discard()

    def discard(self) -> None:
        # A file that is left behind does no harm: a later run tests its readings before it trusts them.
        if self.path:
            with suppress(OSError):
                os.remove(self.path)
