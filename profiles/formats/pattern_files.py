"""`array.element_patterns`: each element's field in the array, from whatever format holds it."""

from pathlib import Path

from ..files import PathLike
from ..sections.profile import Profile
from .description import Description
from .farfields.describing import describe_export, describe_table
from .farfields.solvers import format_of
from .patterns import Patterns, read_pattern_csv


def read_patterns(profile: Profile) -> tuple[Path, Patterns]:
    """With the path to name in a message about them all."""
    path = profile.origin.path(profile.array.element_patterns or "")
    return path, read_pattern_csv(path, profile.array.elements)


def describe(path: PathLike) -> Description | None:
    """None if the start of the file is not that of a far field. A damaged one raises InputError."""
    path = Path(path)
    return describe_export(path, kind) if (kind := format_of(path)) else describe_table(path)
