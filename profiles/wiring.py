"""Which latch pin, and which place behind it, each chip has."""

from dataclasses import dataclass
from itertools import islice

from . import adar1000
from .feed import FeedSpec, StageSpec
from .fields import Invalid

# An Uno's free pins. Pin 10 is the SPI peripheral's own, and goes high when it starts.
BRIDGE_PINS = tuple(str(pin) for pin in (*range(2, 10), *range(14, 20)))
_SPIDRIVER_PINS = ("a", "b", "cs")
CHIP_PROTOCOLS = ("bridge", "spidriver")


@dataclass(frozen=True)
class StageWiring:
    """One stage's chips. Channel c is behind pin c // `per_pin`, at address or chain position c % `per_pin`."""

    spec: StageSpec
    pins: tuple[str, ...]
    per_pin: int

    @property
    def is_chain(self) -> bool:
        return self.spec.part != adar1000.NAME and self.spec.wiring in ("chain", "shift-register")

    def __str__(self) -> str:
        how = "chip select" if self.spec.part == adar1000.NAME else f"wiring {self.spec.wiring}, latch"
        return f"{self.spec.part or self.spec.key}: {how} on pin {', '.join(self.pins)}"


def plan_wiring(feed: FeedSpec, protocol: str, channels: tuple[int, ...]) -> list[StageWiring]:
    """The wiring of each stage. Pins that the profile leaves out are the first free ones, in order."""
    stages = feed.stages[:1] if feed.adar else feed.stages
    defaults = BRIDGE_PINS if protocol == "bridge" else _SPIDRIVER_PINS[::-1] if feed.adar else _SPIDRIVER_PINS
    free = (pin for pin in defaults if all(pin not in stage.latch_pins for stage in stages))
    positions, plan = max(channels) + 1, []
    if positions > 1024:
        raise Invalid("board.channels", "these are chip positions here. Use 0 to 1,023.")
    for stage in stages:
        key = f"feed.{stage.key}"
        if not stage.word and not feed.adar:
            raise Invalid(key, f"protocol {protocol} needs the chip's serial word. Give `part:` or `word:`.")
        if feed.adar:
            per_pin = adar1000.CHANNELS_PER_CHIP * adar1000.CHIPS_PER_SELECT
        elif stage.wiring in ("addressed", "separate"):
            per_pin = 2**stage.address_bits if stage.wiring == "addressed" else 1
        else:
            per_pin = -(-positions // max(1, len(stage.latch_pins)))
        needed = -(-positions // per_pin)
        pins = stage.latch_pins or tuple(islice(free, needed))
        if len(pins) != needed:
            raise Invalid(
                f"{key}.latch_pins",
                f"this wiring needs {needed} latch pins and has {len(pins)}. List them, or use a chain.",
            )
        for pin in pins:
            if not (pin in _SPIDRIVER_PINS if protocol == "spidriver" else pin.isdigit() and int(pin) > 1):
                allowed = "a, b or cs" if protocol == "spidriver" else "pin numbers from 2, with A0 as 14"
                raise Invalid(f"{key}.latch_pins", f"{protocol} has no latch pin {pin}. Use {allowed}.")
        plan.append(StageWiring(stage, pins, per_pin))
    if len(plan) == 2 and set(plan[0].pins) & set(plan[1].pins):
        first, second = plan
        if not (first.is_chain and second.is_chain and first.pins == second.pins):
            raise Invalid("feed.attenuator.latch_pins", "only two chains can share their pins. Use others.")
        if first.spec.spi_mode != second.spec.spi_mode:
            raise Invalid("feed.attenuator.spi_mode", "one chain has one SPI mode. Use separate latch pins.")
    return plan
