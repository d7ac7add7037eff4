"""The models of a profile's antenna and feed."""

from ..profiles import Profile
from .codes.channels import Channel, Feed, NominalChannel, dead_channel
from .maths.drift import Drift
from .maths.model import ArrayModel
from .planner import Planner


def array_of(profile: Profile) -> ArrayModel:
    return ArrayModel(profile.array.elements, profile.array.spacing_wl)


def feed_of(profile: Profile) -> Feed:
    spec = profile.feed
    nominal = NominalChannel(
        spec.phase_shifter.bits,
        spec.attenuator.bits if spec.attenuator else 0,
        spec.atten_step_db,
        spec.phase_shifter.direction == "lag",
    )
    channels: list[Channel] = [nominal] * profile.array.elements
    for element in spec.dead:
        channels[element] = dead_channel(spec.atten_codes - 1)
    return Feed(channels)


def planner_of(profile: Profile) -> Planner:
    drift = profile.feed.drift
    return Planner(array_of(profile), feed_of(profile), drift and Drift(drift.gain_db, drift.phase_deg))
