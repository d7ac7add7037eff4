"""The reader for each kind of data file that a profile names. A new format is chosen here."""

import re
from dataclasses import replace
from pathlib import Path

from ..errors import InputError, quoted
from ..sections.feed import StageSpec
from ..sections.profile import Profile
from .spectrum import Spectrum, turning_together
from .statenames import NamePattern, names_each_code
from .states import StateSet, channels_in_use, read_state_csv, read_state_files
from .touchstone import read_touchstone


def read_coupling(path: Path, elements: int) -> Spectrum:
    """`array.coupling`: the antenna's S-matrix, in 50 Ω."""
    return read_touchstone(path, elements)


def read_states(profile: Profile, stage: StageSpec, name: str) -> StateSet:
    """A stage's `states`: the gain of each code, for every channel in use."""
    path = profile.origin.path(name)
    if names_each_code(name):
        read = read_state_files(NamePattern(path), stage, profile)
    elif "{" in name or re.fullmatch(r"\.(s[0-9]+p|ts)", path.suffix.lower()):
        raise InputError(
            f"{profile.origin.where('feed', stage.key, 'states')}: {quoted(name)} does not name a file for each code. "
            "Write it like state{code}.s2p, or with {code:x}, {code:b}, {code+1} or {code*0.5}."
        )
    else:
        read = read_state_csv(path, stage, profile.channels)
    if None not in read.tables and (lacking := [each for each in channels_in_use(profile) if each not in read.tables]):
        raise InputError(f"{path}: there are no states for channel {lacking[0]}. Add them.")
    spectra = iter(turning_together([spectrum for table in read.tables.values() for spectrum in table.values()]))
    tables = {channel: {code: next(spectra) for code in table} for channel, table in read.tables.items()}
    return replace(read, tables=tables)
