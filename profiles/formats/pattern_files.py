"""`array.element_patterns`: each element's field in the array, from whatever format holds it."""

import os
from dataclasses import replace
from pathlib import Path

from ..errors import InputError
from ..files import PathLike
from ..sections.pattern_files import PatternFilesSpec
from ..sections.profile import Profile
from .description import Description
from .farfields.chamber import read_chamber
from .farfields.describing import describe_export, describe_index, describe_table
from .farfields.joining import join_ports
from .farfields.names import find_files
from .farfields.solvers import format_of
from .patterns import Patterns, read_pattern_csv

_SOLVER_KEYS = 'Write it like {files: "array_{port}.ffs", axis: x, plane: xy}.'


def read_patterns(profile: Profile) -> tuple[Path, Patterns]:
    """With the path to name in a message about them all."""
    array, given = profile.array, profile.array.element_patterns
    spec = given if isinstance(given, PatternFilesSpec) else PatternFilesSpec.model_validate({"files": given})
    path, where = profile.origin.path(spec.files), profile.origin.where("array", "element_patterns")
    if spec is not given and os.path.isfile(path) and not format_of(path):
        return path, read_pattern_csv(path, array.elements)

    files, doubts = find_files(path, array.elements)
    is_by_port = files[0].element is not None
    if not (spec.columns or (spec.axis and is_by_port)) and (kind := format_of(files[0].path)):
        needed = "an axis and a plane" if is_by_port else "a file for each port"
        raise InputError(f"{where}: {files[0].path.name} is {kind.name}, which needs {needed}. {_SOLVER_KEYS}")
    if spec.axis and not is_by_port:
        raise InputError(f"{where}: `files` has no {{port}} or {{element}}. {_SOLVER_KEYS}")
    if spec.axis:
        patterns = join_ports(path, files, spec, array)
    else:
        is_own = spec.is_bare and not is_by_port
        patterns = read_pattern_csv(path, array.elements) if is_own else read_chamber(path, files, spec, array)
        if spec.conjugate:
            patterns = replace(patterns, fields=replace(patterns.fields, values=patterns.fields.values.conj()))
    return path, replace(patterns, flaws=(*patterns.flaws, *doubts))


def describe(path: PathLike) -> Description | None:
    """None if the start of the file is not that of a far field. A damaged one raises InputError."""
    path = Path(path)
    return describe_export(path, kind) if (kind := format_of(path)) else describe_index(path) or describe_table(path)
