"""`feed.paths`: each channel's fixed path, as a stage that has only code 0."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..flaws import Flaw
from ..sections.profile import Profile
from .networks import read_network
from .spectrum import Array, Spectrum
from .statenames import NamePattern, names_each_channel
from .states import CHANNEL_NUMBERS, StateSet, channels_in_use, spare_channels

# An amplifier or a one-path analyser leaves one direction far weaker than this.
_ONE_WAY = 10
# A divider passes this much more to each output than leaks between most of them.
_ISOLATED = 1.5


def common_port(s: Array) -> int | None:
    """The port, from 0, that all others couple to far more than to each other, if there is one."""
    size = np.maximum(np.abs(s), np.abs(s.T))
    np.fill_diagonal(size, np.nan)
    port = int(np.nanmedian(size, axis=0).argmax())
    others = np.delete(np.delete(size, port, 0), port, 1)
    weakest = np.nanquantile(size[port], 0.25, method="lower")
    return port if len(s) > 2 and weakest > _ISOLATED * np.nanquantile(others, 0.9, method="higher") else None


def read_paths(profile: Profile, name: str) -> StateSet:
    path, read = profile.origin.path(name), StateSet()
    if "{" not in name:
        both_ways = _from_one_file(path, profile, read.flaws)
    elif names_each_channel(name):
        both_ways = _from_a_file_each(path, profile, read.flaws)
    else:
        where = profile.origin.where("feed", "paths")
        raise InputError(f"{where}: this does not name a file for each channel. Write it like port{{channel+1}}.s2p.")
    outward, inward = np.median([np.abs(each.at(profile.array.frequency_hz)) for each in both_ways.values()], axis=0)
    if not max(outward, inward) > 0:
        raise InputError(f"{path}: these paths pass no signal. Check that the transmission was saved.")
    if receives := bool(inward > _ONE_WAY * outward):
        read.flaws.append(
            Flaw("missing", "signal passes only towards the common port, so that way is used.", doubt=True)
        )
    for channel, each in both_ways.items():
        if channel in channels_in_use(profile) and not each.at(profile.array.frequency_hz)[int(receives)]:
            raise InputError(f"{each.path}: channel {channel} passes no signal. Measure it, or list it in feed.dead.")
        read.tables[channel] = {0: Spectrum(each.path, each.frequencies_hz, each.values[:, int(receives)])}
    return read


def _from_a_file_each(pattern: Path, profile: Profile, flaws: list[Flaw]) -> dict[int, Spectrum]:
    """The gain towards the element and from it, by channel."""
    files = NamePattern(pattern).by_channel()
    if lacking := [channel for channel in channels_in_use(profile) if channel not in files]:
        advice = "If the names count from 1, write {channel+1}." if lacking == [0] else CHANNEL_NUMBERS
        raise InputError(f"{pattern}: there is no file for channel {lacking[0]}. {advice}")
    flaws.extend(spare_channels(set(files), profile.channels))
    networks = {channel: read_network(files[channel], 2) for channel in profile.channels if channel in files}
    return {
        channel: Spectrum(each.path, each.frequencies_hz, each.values[:, [1, 0], [0, 1]])
        for channel, each in networks.items()
    }


def _from_one_file(path: Path, profile: Profile, flaws: list[Flaw]) -> dict[int, Spectrum]:
    ports, common = profile.array.elements + 1, profile.feed.common_port - 1
    network = read_network(path, ports)
    flaws.extend(_check_common(network, profile))
    outputs = [port for port in range(ports) if port != common]
    rows = map(network.row, range(1 if network.frequencies_hz is None else len(network.frequencies_hz)))
    gains = np.array([(s[outputs, common], s[common, outputs]) for s in rows])
    return {
        channel: Spectrum(str(path), network.frequencies_hz, gains[:, :, n])
        for n, channel in enumerate(profile.channels)
    }


def _check_common(network: Spectrum, profile: Profile) -> Iterator[Flaw]:
    found, stated = common_port(network.at(profile.array.frequency_hz)), profile.feed.common_port
    if found is None or found + 1 == stated:
        return
    message = (
        f"port {found + 1} looks like the common port, not port {stated}. Write `common_port: {found + 1}` under feed."
    )
    if "common_port" not in profile.feed.model_fields_set:
        raise InputError(f"{network.path}: {message}")
    yield Flaw("order", message, doubt=True)
