"""A channel behind a fixed path, such as its cable."""

from dataclasses import dataclass

from ..maths.pattern import Complex
from .channels import Channel, States, TableChannel


@dataclass(frozen=True)
class _ComputedBehindPath:
    channel: Channel
    path: complex

    @property
    def count(self) -> int:
        return self.channel.count

    @property
    def span(self) -> tuple[float, float]:
        least, greatest = self.channel.span
        return least * abs(self.path), greatest * abs(self.path)

    @property
    def gap_deg(self) -> float:
        return self.channel.gap_deg

    def gain(self, states: States) -> Complex:
        return self.channel.gain(states) * self.path

    def near(self, targets: Complex, count: int) -> tuple[States, Complex]:
        states, gains = self.channel.near(targets / self.path, count)
        return states, gains * self.path


def behind_path(channel: Channel, path: complex) -> Channel:
    if isinstance(channel, TableChannel):
        return TableChannel(channel.states, channel.gains * path)
    return _ComputedBehindPath(channel, path)
