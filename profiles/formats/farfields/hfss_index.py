"""The text file beside HFSS's .ffd files, which has a row for each port: its source, its file, and its phase origin."""

import re
from dataclasses import dataclass
from pathlib import Path

from ...errors import InputError
from .text import Text, head_of

_HEADING = re.compile(r"\s*source\s+name\s+file\b", re.IGNORECASE)
_COORDINATES = 3
# A file's name may have spaces, but hardly more words than this.
_MOST_WORDS = 12


@dataclass(frozen=True)
class Index:
    text: Text
    #: The line of each file that is listed and present, in the index's order.
    rows: dict[Path, int]

    def origin_m(self, path: Path) -> tuple[float, ...]:
        line = self.rows[path]
        self.text.check_end([each for each in self.rows.values() if each <= line], " ")
        return tuple(self.text.numbers(line, _COORDINATES, self.text.lines[line].split()[-_COORDINATES:]))


def _file_in(line: str, present: dict[str, Path]) -> Path | None:
    words = line.lower().split()[:-_COORDINATES][-_MOST_WORDS:]
    names = (" ".join(words[start:]).removesuffix(".ffd") for start in range(len(words)))
    return next((present[name] for name in names if name in present), None)


def read_index(path: Path, pattern: Path | None = None) -> Index | None:
    """None if this is no index. Headings differ between releases, so rows that name the files beside it show one too.

    `pattern` is a far field that it may list, whatever its suffix.
    """
    files = [each for each in path.parent.glob("*") if each.suffix.lower() == ".ffd"]
    present = {each.stem.lower(): each for each in (*files, *filter(None, [pattern]))}
    head = head_of(path)
    listing = (line for line in head.split("\n") if re.search(r"(\s+[-+.,0-9e]+){3}\s*$", line[-100:], re.IGNORECASE))
    if not (_HEADING.match(head) or any(_file_in(line, present) for line in listing)):
        return None
    text, rows = Text(path), {}
    for line in text.filled():
        if file := _file_in(text.lines[line], present):
            rows.setdefault(file, line)
    return Index(text, rows)


def own_index(path: Path) -> Path:
    """NAME.txt for NAME_1.ffd."""
    return path.with_name(f"{path.stem.rpartition('_')[0]}.txt")


def origin_of(path: Path) -> tuple[float, ...] | None:
    """From any index beside this far field."""
    own = own_index(path)
    for candidate in (own, *sorted(path.parent.glob("*.txt"))):
        if (index := read_index(candidate, path)) and path in index.rows:
            return index.origin_m(path)
        if index and candidate == own:
            raise InputError(f"{own}: there is no whole row for {path.stem}. Export the index with the patterns again.")
    return None
