"""The files that stand beside one file and differ from it only in the numbers in their names."""

import json
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .spectrum import Array
from .statenames import with_point

# A minus sign after a letter or a digit is a hyphen.
_NUMBER = re.compile(r"((?:(?<![0-9a-z])[-+])?[0-9]{1,12}(?:[.,p][0-9]{1,12})?)", re.IGNORECASE)
# Other numbered folders are more likely to be separate runs than parts of one set.
_FOLDER_OF_ONE = re.compile(r"(ch|chan|channel|el|element|port)[ _-]?[0-9]+", re.IGNORECASE)


def as_yaml(path: str | Path) -> str:
    return json.dumps(Path(path).as_posix(), ensure_ascii=False)


@dataclass(frozen=True)
class Siblings:
    """A column is the place in the names of a number that varies. Columns count from 0."""

    #: The text before, between and after the columns, with the folder.
    literals: list[str]
    #: Each file's numbers as written, in rising order.
    texts: dict[Path, tuple[str, ...]]

    @classmethod
    def of(cls, path: Path) -> "Siblings":
        depth = 2 if _FOLDER_OF_ONE.fullmatch(path.parent.name) else 1
        root = path.parents[depth - 1]

        def pieces(file: Path) -> list[str]:
            """Text and numbers in turn."""
            return _NUMBER.split(file.relative_to(root).with_suffix("").as_posix())

        own = pieces(path)
        alike = (each for each in root.glob("/".join("*" * depth)) if each.suffix.lower() == path.suffix.lower())
        found = {each: split for each in alike if (split := pieces(each))[::2] == own[::2] and each.is_file()}
        found[path] = own
        columns = [n for n in range(1, len(own), 2) if len({each[n] for each in found.values()}) > 1]
        marked = "".join("\0" if n in columns else piece for n, piece in enumerate(own))
        texts = {file: tuple(split[n] for n in columns) for file, split in found.items()}
        rising = sorted(texts.items(), key=lambda item: list(map(_value, item[1])))
        return cls((root / (marked + path.suffix)).as_posix().split("\0"), dict(rising))

    @property
    def columns(self) -> range:
        return range(len(self.literals) - 1)

    def values(self, column: int) -> Array:
        """Each once, rising."""
        return np.unique([_value(each[column]) for each in self.texts.values()])

    def first_count(self, column: int) -> int | None:
        """0 or 1 if the column counts from there with no gaps, as ports do."""
        values = self.values(column)
        return int(values[0]) if values[0] in (0, 1) and (np.diff(values) == 1).all() else None

    def port_field(self, column: int) -> str:
        return "{element}" if self.values(column)[0] == 0 else "{port}"

    def along(self, column: int) -> dict[Path, str]:
        """The first file and those that differ from it only in this column, with their numbers there."""
        first = next(iter(self.texts.values()))
        others = [n for n in self.columns if n != column]
        return {path: each[column] for path, each in self.texts.items() if all(each[n] == first[n] for n in others)}

    def pattern(self, fields: dict[int, str]) -> str:
        """The names with a field in each column."""
        return self.literals[0] + "".join(fields[n] + self.literals[n + 1] for n in self.columns)


def _value(text: str) -> float:
    return float(with_point(text))
