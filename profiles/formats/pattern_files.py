"""`array.element_patterns`: each element's field in the array, from whatever format holds it."""

from pathlib import Path

from ..sections.profile import Profile
from .patterns import Patterns, read_pattern_csv


def read_patterns(profile: Profile) -> tuple[Path, Patterns]:
    """With the path to name in a message about them all."""
    path = profile.origin.path(profile.array.element_patterns or "")
    return path, read_pattern_csv(path, profile.array.elements)
