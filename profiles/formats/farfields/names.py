"""Which file holds what, from a pattern such as array_[{port}].ffs or el{element}/{angle}deg.s2p."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...flaws import Flaw
from ..statenames import with_point

MAX_FILES, MAX_SET_BYTES = 50_000, 2**30
_FIELD = re.compile(r"\{(port|element|angle|frequency)(?::[0-9.+]*[dfg]?)?\}", re.IGNORECASE)
_WHOLE, _DECIMAL = "[0-9]+", "[0-9]+(?:[.,p][0-9]+)?"
_DIGITS = {"port": _WHOLE, "element": _WHOLE, "angle": f"[-+]?{_DECIMAL}", "frequency": _DECIMAL}


class Named(NamedTuple):
    """Each is None if the name does not say. `frequency` is in a unit that is not known."""

    path: Path
    element: int | None
    angle: float | None
    frequency: float | None


def hertz_per_unit(frequency: float, near_hz: float) -> float:
    """Hz, kHz, MHz and GHz are so far apart that the profile's frequency tells which is meant."""
    return 1000.0 ** round(np.log10(near_hz / max(frequency, 1e-9)) / 3)


def find_files(pattern: Path, elements: int) -> tuple[list[Named], list[Flaw]]:
    """With a doubt about those that are for no element of the array."""
    if "{" in _FIELD.sub("", pattern.name):
        raise InputError(f"{pattern}: a field is not known. Use {{port}}, {{element}}, {{angle}} or {{frequency}}.")
    if not _FIELD.search(str(pattern)):
        return [Named(pattern, None, None, None)], []
    matching = _matching(pattern)
    if not matching:
        raise InputError(f"{pattern}: no file has such a name. Check the folder and the pattern.")
    files = [each for each in matching if each.element is None or 0 <= each.element < elements]
    lacking = set(range(elements)) - {each.element for each in files}
    if lacking and matching[0].element is not None:
        raise InputError(
            f"{pattern}: there is no file for element {min(lacking)}, which is port {min(lacking) + 1}. "
            "{port} counts from 1 and {element} from 0: check that, and array.elements."
        )
    seen: dict[tuple, Path] = {}
    for each in files:
        if (other := seen.setdefault(each[1:], each.path)) != each.path:
            raise InputError(f"{each.path}: {other.name} has the same numbers in its name. Keep one.")
    if len(files) > MAX_FILES or sum(each.path.stat().st_size for each in files) > MAX_SET_BYTES:
        raise InputError(
            f"{pattern}: these are beyond the limit of {MAX_FILES:,} files and {MAX_SET_BYTES >> 20:,} MiB. "
            "Export fewer frequencies or angles."
        )
    spare = [each.path.name for each in matching if each.element is not None and not 0 <= each.element < elements]
    if not spare:
        return files, []
    message = f"{len(spare)} more files, such as {spare[0]}, are for none of the {elements} elements, and are not read."
    return files, [Flaw("missing", message, doubt=True)]


def _matching(pattern: Path) -> list[Named]:
    root = next(folder for folder in pattern.parents if not _FIELD.search(str(folder)))
    relative = pattern.relative_to(root)
    pieces = _FIELD.split(relative.as_posix())
    fields = [name.lower() for name in pieces[1::2]]
    parts = [f"({_DIGITS[piece.lower()]})" if n % 2 else re.escape(piece) for n, piece in enumerate(pieces)]
    expression, found = re.compile("".join(parts), re.IGNORECASE), []
    for path in sorted(root.glob("/".join("*" * len(relative.parts)))):
        if not ((match := expression.fullmatch(path.relative_to(root).as_posix())) and path.is_file()):
            continue
        numbers = dict(zip(fields, (float(with_point(each)) for each in match.groups()), strict=True))
        element = numbers["port"] - 1 if "port" in numbers else numbers.get("element")
        found.append(
            Named(path, element if element is None else int(element), *map(numbers.get, ("angle", "frequency")))
        )
    return found
