"""A stage's measured states, from a table, a file of sweeps, or a file for each code."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from ..errors import InputError
from ..flaws import Flaw
from ..sections.feed import AttenuatorSpec, PhaseShifterSpec, StageSpec
from ..sections.profile import Profile
from .csvtable import read_csv
from .networks import network_of, read_network
from .pairs import find_pairs, names_pairs
from .setting_columns import read_setting_columns
from .settings import by_channel_and_code
from .spectrum import Array, Spectrum
from .statenames import NamePattern, names_each_channel, names_each_code
from .sweeps import Sweep

#: One channel's states: the gain of each code, against frequency.
StateTable = dict[int, Spectrum]

_Source = TypeVar("_Source", Path, Sweep)

CHANNEL_NUMBERS = "Use the board's numbers, as in board.channels."


@dataclass(frozen=True)
class StateSet:
    """`tables` is by channel, or holds one under None that all channels share."""

    tables: dict[int | None, StateTable] = field(default_factory=dict)
    flaws: list[Flaw] = field(default_factory=list)
    #: For each channel that was read from Touchstone files, the whole S-matrix of each code. Empty for a CSV table.
    two_ports: list[dict[int, Spectrum]] = field(default_factory=list)


def channels_in_use(profile: Profile) -> list[int]:
    return [channel for element, channel in enumerate(profile.channels) if element not in profile.feed.dead]


def spare_channels(listed: set[int], channels: tuple[int, ...]) -> Iterator[Flaw]:
    if spare := sorted(listed - set(channels)):
        yield Flaw("names", f"the array does not use channel {_listed(spare)}, so it was not read.", doubt=True)


def _listed(numbers: list[int]) -> str:
    return ", ".join(map(str, numbers[:6])) + (f" and {len(numbers) - 6} more" if numbers[6:] else "")


def read_state_csv(path: Path, stage: StageSpec, channels: tuple[int, ...]) -> StateSet:
    # Either stage's table may hold only what that stage is for.
    own, other = ("phase_deg", "gain_db") if isinstance(stage, PhaseShifterSpec) else ("gain_db", "phase_deg")
    table, read = read_csv(path, ("code", own), (other, "channel", "frequency_hz")), StateSet()
    codes = table.whole("code", range(2**stage.bits), f"{stage.bits} bits give 0 to {2**stage.bits - 1}.")
    if table.unfinished and codes[-1] < 2**stage.bits - 1:
        message = f"the table stops at code {codes[-1]} with no line end. Is it cut off?"
        read.flaws.append(Flaw("missing", message, doubt=True, path=f"{path}:{table.lines[-1]}"))
    groups: dict[int | None, Array] = {None: np.arange(len(codes))}
    if "channel" in table.columns:
        # Spare channels beside missing ones mean another numbering.
        complete = np.isin(channels, table.columns["channel"]).all()
        owners = table.whole("channel", range(2**16) if complete else channels, CHANNEL_NUMBERS)
        read.flaws.extend(spare_channels(set(owners.tolist()), channels))
        groups = {channel: np.flatnonzero(owners == channel) for channel in channels if channel in owners}
    gains = table.gains()
    for channel, rows in groups.items():
        listed, spectrum = table.gridded(codes, "code", rows, gains)
        read.tables[channel] = {
            code: Spectrum(spectrum.path, spectrum.frequencies_hz, spectrum.values[:, n])
            for n, code in enumerate(listed.tolist())
        }
    return read


def read_state_files(pattern: NamePattern, stage: StageSpec, profile: Profile) -> StateSet:
    step = stage.step_db if isinstance(stage, AttenuatorSpec) else 360 / 2**stage.bits
    files = pattern.find(2**stage.bits, step, _other_files(profile, stage))
    needs_phase = isinstance(stage, PhaseShifterSpec)
    read = _gathered(files.paths, lambda path: read_network(path, 2, needs_phase), str, stage, profile)
    return replace(read, flaws=[*files.flaws, *read.flaws])


def read_state_sweeps(sweeps: list[Sweep], stage: StageSpec, profile: Profile) -> StateSet:
    """From one file that holds every state."""
    (found, doubts), needs_phase = by_channel_and_code(sweeps, stage), isinstance(stage, PhaseShifterSpec)
    read = _gathered(found, lambda each: network_of(each, 2, needs_phase), lambda each: each.place, stage, profile)
    return replace(read, flaws=[*doubts, *read.flaws])


def read_state_columns(path: Path, stage: StageSpec, profile: Profile) -> StateSet:
    table, attenuator = read_setting_columns(path), isinstance(stage, AttenuatorSpec)
    read = replace(read_state_sweeps(table.sweeps(attenuator), stage, profile), two_ports=[])
    cells = "degrees, at one gain" if not attenuator else f"dB of {'loss' if table.is_loss else 'gain'}, at one phase"
    return replace(read, flaws=[*read.flaws, Flaw("units", f"the cells are taken as {cells}.", doubt=True)])


def _gathered(
    found: dict[int | None, dict[int, _Source]],
    two_port: Callable[[_Source], Spectrum],
    place: Callable[[_Source], str],
    stage: StageSpec,
    profile: Profile,
) -> StateSet:
    """`found` is by channel and code."""
    read, channels = StateSet(), profile.channels
    listed = {channel for channel in found if channel is not None}
    if (spare := sorted(listed - set(channels))) and not listed >= set(channels):
        first = min(map(place, found[spare[0]].values()))
        raise InputError(f"{first}: channel {spare[0]} does not exist. {CHANNEL_NUMBERS}")
    read.flaws.extend(spare_channels(listed, channels))
    if not stage.cascade:
        read.flaws.extend(_holes({channel: set(table) for channel, table in found.items()}, stage))
    for channel, sources in found.items():
        if channel not in spare:
            spectra = {code: two_port(sources[code]) for code in sorted(sources)}
            read.two_ports.append(spectra)
            read.tables[channel] = {
                code: Spectrum(spectrum.path, spectrum.frequencies_hz, spectrum.values[:, 1, 0])
                for code, spectrum in spectra.items()
            }
    return read


def _holes(listed: dict[int | None, set[int]], stage: StageSpec) -> Iterator[Flaw]:
    codes = 2**stage.bits
    for channel, found in listed.items():
        if lacking := sorted(set(range(codes)) - set(found)):
            whose = "" if channel is None else f" of channel {channel}"
            held = "have a file" if names_each_code(stage.states or "") else "are listed"
            message = f"{len(found)} of the {codes} states{whose} {held}. Not used: code {_listed(lacking)}."
            yield Flaw("missing", message, doubt=True)
            return


def _other_files(profile: Profile, stage: StageSpec) -> set[Path]:
    files = {profile.origin.path(name) for name in (profile.array.coupling, profile.feed.paths) if name}
    if profile.array.coupling and names_pairs(coupling := profile.origin.path(profile.array.coupling)):
        files.update(find_pairs(coupling))
    if profile.feed.paths and names_each_channel(profile.feed.paths):
        files.update(NamePattern(profile.origin.path(profile.feed.paths)).files())
    for other in profile.feed.stages:
        if other is not stage and other.states and names_each_code(other.states):
            files.update(NamePattern(profile.origin.path(other.states)).files())
    return files
