"""The reader for each kind of data file that a profile names. A new format is chosen here."""

import re
from dataclasses import replace
from pathlib import Path

from ..errors import InputError, quoted
from ..files import PathLike, read_start
from ..flaws import Flaw
from ..sections.feed import StageSpec
from ..sections.profile import Profile
from .cascade import cascaded, suggest_cascade
from .description import Description
from .file_sets import summarise
from .networks import read_network, read_sweeps
from .pairs import Pairs, names_pairs
from .paths import read_paths
from .setting_columns import has_setting_columns
from .spectrum import Spectrum, turning_together
from .statenames import NamePattern, names_each_code
from .states import StateSet, channels_in_use, read_state_columns, read_state_csv, read_state_files, read_state_sweeps


def describe(path: PathLike) -> Description | None:
    """What a file of networks or states holds, or a folder of them. None for any other.

    `checks.unprofiled.describe_and_check` adds the tests of physics, which are a layer above this.
    """
    summary = summarise(Path(path))
    return summary and summary.description


def read_coupling(path: Path, elements: int, frequency_hz: float) -> tuple[Spectrum, list[Flaw]]:
    """`array.coupling`: the antenna's S-matrix in 50 Ω, and what joining it assumed or found at this frequency."""
    if not names_pairs(path):
        return read_network(path, elements), []
    pairs = Pairs(path, elements)
    return pairs.spectrum(), list(pairs.flaws(frequency_hz))


def read_fixed_paths(profile: Profile, name: str) -> StateSet:
    """`feed.paths`: the gain of each channel's path, as its code 0."""
    return _turning_together(read_paths(profile, name))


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
    elif found := read_sweeps(path, start := read_start(path)):
        read = read_state_sweeps(found[1], stage, profile)
    elif has_setting_columns(start):
        read = read_state_columns(path, stage, profile)
    else:
        read = read_state_csv(path, stage, profile.channels)
    if None not in read.tables and (lacking := [each for each in channels_in_use(profile) if each not in read.tables]):
        raise InputError(f"{path}: there are no states for channel {lacking[0]}. Add them.")
    if stage.cascade:
        read = cascaded(read, stage.bits, profile.array.frequency_hz)
    else:
        read.flaws.extend(suggest_cascade(read, stage.bits))
    return _turning_together(read)


def _turning_together(read: StateSet) -> StateSet:
    spectra = iter(turning_together([spectrum for table in read.tables.values() for spectrum in table.values()]))
    tables = {channel: {code: next(spectra) for code in table} for channel, table in read.tables.items()}
    return replace(read, tables=tables)
