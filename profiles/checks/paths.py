"""Tests of the channels' fixed paths. Any gain and phase is possible, so these raise only doubts."""

from collections.abc import Iterator

import numpy as np

from ..flaws import Flaw
from ..formats.states import StateSet, channels_in_use
from ..sections.profile import Profile

# Cables and dividers differ by a few decibels.
_WEAK_DB = 10


def check_paths(read: StateSet, profile: Profile) -> Iterator[Flaw]:
    paths = {channel: read.tables[channel][0] for channel in channels_in_use(profile)}
    levels_db = {channel: 20 * np.log10(abs(each.at(profile.array.frequency_hz))) for channel, each in paths.items()}
    typical_db, seen = np.median(list(levels_db.values())), {}
    # An ideal divider's paths are all the same.
    mostly_distinct = len({each.values.tobytes() for each in paths.values()}) > len(paths) / 2
    for channel, path in paths.items():
        if (below_db := typical_db - levels_db[channel]) > _WEAK_DB:
            message = f"channel {channel} is {below_db:.0f} dB below the others. Was a cable off, or an attenuator set?"
            yield Flaw("missing", message, doubt=True, path=path.path)
        if (first := seen.setdefault(path.values.tobytes(), channel)) != channel and mostly_distinct:
            message = f"channels {first} and {channel} have the very same path. One seems to be a copy."
            yield Flaw("repeated", message, doubt=True, path=path.path)
