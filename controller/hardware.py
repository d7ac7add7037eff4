"""The models of a profile's antenna and feed."""

from collections.abc import Iterable
from functools import cache
from itertools import starmap

import numpy as np

from ..profiles import Profile, adar1000
from .bench.calibration import Calibration
from .codes.channels import Channel, Feed, NominalChannel, Stage, dead_channel, table_channel
from .maths.drift import Drift
from .maths.model import ArrayModel
from .planner import Planner


def array_of(profile: Profile) -> ArrayModel:
    return ArrayModel(profile.array.elements, profile.array.spacing_wl)


def stages_of(profile: Profile) -> list[tuple[Stage, Stage]]:
    """The phase shifter's and the attenuator's states, for each element."""
    spec = profile.feed
    codes = np.arange(spec.phase_codes)
    sign = -1 if spec.phase_shifter.direction == "lag" else 1
    phase = Stage(codes, np.exp(2j * np.pi * sign * codes / codes.size))
    losses = dict(enumerate(np.minimum(np.arange(spec.atten_codes) * spec.atten_step_db, 300)))
    if spec.adar:
        losses = dict(sorted(adar1000.losses_db(spec.adar.mode).items()))
    atten = Stage(np.array(list(losses)), 10 ** (np.array(list(losses.values())) / -20) + 0j)
    return [(phase.thinned(), atten.thinned())] * profile.array.elements


def feed_of(profile: Profile, measured: list[Channel] | None = None, dead: Iterable[int] = ()) -> Feed:
    spec = profile.feed
    channels: list[Channel]
    if measured:
        channels = measured
    elif spec.adar:
        channels = list(starmap(cache(table_channel), stages_of(profile)))
    else:
        atten_bits = spec.attenuator.bits if spec.attenuator else 0
        lag = spec.phase_shifter.direction == "lag"
        channels = [
            NominalChannel(spec.phase_shifter.bits, atten_bits, spec.atten_step_db, lag)
        ] * profile.array.elements
    for element in (*spec.dead, *dead):
        channels[element] = dead_channel(spec.atten_codes - 1)
    return Feed(channels)


def planner_of(profile: Profile, array: ArrayModel, calibration: Calibration | None) -> Planner:
    drift = profile.feed.drift and Drift(profile.feed.drift.gain_db, profile.feed.drift.phase_deg)
    if not calibration:
        return Planner(array, feed_of(profile), drift)
    return Planner(array, feed_of(profile, calibration.channels(array), calibration.dead), drift, calibration.error)
