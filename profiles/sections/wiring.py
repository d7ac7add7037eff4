"""Which latch pin, and which place behind it, each chip has."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from . import ad9959, adar1000
from .feed import FeedSpec, StageSpec
from .fields import Invalid
from .protocols import PROTOCOLS

#: With protocol spidev, the chip select that the kernel drives around every transfer.
KERNEL_SELECT = "cs"
_UNO_A0 = 14


def analog_index(pin: str) -> int | None:
    """3 for the Arduino's pin "a3", and None for any other kind of pin."""
    return int(pin[1]) if re.fullmatch("a[0-9]", pin) else None


def on_an_uno(pin: str) -> str:
    """The number that an Uno has for this pin. Other boards number their analog pins otherwise."""
    index = analog_index(pin)
    return pin if index is None else str(_UNO_A0 + index)


@dataclass(frozen=True)
class StageWiring:
    """One stage's chips. Channel c is behind pin c // `per_pin`, at address or chain position c % `per_pin`."""

    spec: StageSpec
    pins: tuple[str, ...]
    per_pin: int
    spi_mode: int = 0
    #: An AD9959's I/O_UPDATE and RESET, which every chip shares.
    controls: tuple[str, ...] = ()

    @property
    def is_selected(self) -> bool:
        """Whether its pins are chip selects, which idle high, and not latches."""
        return self.spec.part in (adar1000.NAME, ad9959.NAME) or self.spec.dac is not None

    @property
    def is_chain(self) -> bool:
        return not self.is_selected and self.spec.wiring in ("chain", "shift-register")

    def __str__(self) -> str:
        how = "chip select" if self.is_selected else f"wiring {self.spec.wiring}, latch"
        name = f"{self.spec.key}'s {self.spec.dac.part}" if self.spec.dac else self.spec.part or self.spec.key
        controls = ", I/O_UPDATE on {}, RESET on {}".format(*self.controls) if self.controls else ""
        return f"{name}: {how} on pin {', '.join(self.pins)}{controls}"


def idle_levels(plan: list[StageWiring]) -> dict[str, int]:
    """Every pin in use, and its level between transfers."""
    levels = {pin: int(wiring.is_selected) for wiring in plan for pin in wiring.pins}
    return levels | {pin: 0 for wiring in plan for pin in wiring.controls}


def plan_wiring(feed: FeedSpec, protocol: str, channels: tuple[int, ...]) -> list[StageWiring]:
    """The wiring of each stage. Pins that the profile leaves out are the first free ones, in order."""
    if feed.phase_shifter.part == ad9959.NAME and not feed.dds:
        raise Invalid("feed.ad9959", "the chip's clock is missing. Add `ad9959: {clock: 25 MHz, multiplier: 20}`.")
    is_one_chip = bool(feed.adar or feed.dds)
    stages = feed.stages[:1] if is_one_chip else feed.stages
    free = _free_pins(feed, stages, protocol)
    positions, plan = max(channels) + 1, []
    if positions > 1024:
        raise Invalid("board.channels", "these are chip positions here. Use 0 to 1,023.")
    for stage in stages:
        key = f"feed.{stage.key}"
        if not (stage.word or stage.dac or is_one_chip):
            raise Invalid(key, f"protocol {protocol} needs the chip's serial word. Give `part:` or `word:`, or `dac:`.")
        per_pin = _channels_per_pin(stage, positions)
        needed = -(-positions // per_pin)
        pins = stage.latch_pins or tuple(islice(free, needed))
        if len(pins) != needed:
            kind, remedy = ("latch pins", "List them, or use a chain.")
            if stage.dac or feed.dds:
                kind, remedy = ("chip selects", f"List one for every {per_pin} channels.")
            raise Invalid(f"{key}.latch_pins", f"this wiring needs {needed} {kind} and has {len(pins)}. {remedy}")
        for pin in pins:
            _check_pin(f"{key}.latch_pins", pin, protocol)
        controls = _dds_controls(feed.dds, pins, free, protocol) if feed.dds else ()
        plan.append(StageWiring(stage, pins, per_pin, _spi_mode(stage, protocol), controls))
    if len(plan) == 2 and set(plan[0].pins) & set(plan[1].pins):
        first, second = plan
        if not (first.is_chain and second.is_chain and first.pins == second.pins):
            raise Invalid("feed.attenuator.latch_pins", "only two chains can share their pins. Use others.")
        if first.spi_mode != second.spi_mode:
            raise Invalid("feed.attenuator.spi_mode", "one chain has one SPI mode. Use separate latch pins.")
    return plan


def _free_pins(feed: FeedSpec, stages: list[StageSpec], protocol: str) -> Iterator[str]:
    listed = [pin for stage in stages for pin in stage.latch_pins]
    if feed.dds:
        listed += filter(None, (feed.dds.update_pin, feed.dds.reset_pin))
    spare = PROTOCOLS[protocol].spare_pins
    # A SPIDriver's last pin is its own chip select, which suits these chips best.
    if protocol == "spidriver" and (feed.adar or feed.dds):
        spare = spare[::-1]
    return (pin for pin in spare if pin not in map(on_an_uno, listed))


def _channels_per_pin(stage: StageSpec, positions: int) -> int:
    if stage.part == adar1000.NAME:
        return adar1000.CHANNELS_PER_CHIP * adar1000.CHIPS_PER_SELECT
    if stage.part == ad9959.NAME:
        return ad9959.CHANNELS_PER_CHIP
    if stage.dac:
        return len(stage.dac.chip.frames)
    if stage.wiring in ("addressed", "separate"):
        return 2**stage.address_bits if stage.wiring == "addressed" else 1
    return -(-positions // max(1, len(stage.latch_pins)))


def _check_pin(key: str, pin: str, protocol: str) -> None:
    if named := PROTOCOLS[protocol].named_pins:
        exists, allowed = pin in named, f"{', '.join(named[:-1])} or {named[-1]}"
    elif protocol == "spidev":
        exists, allowed = pin.isdigit() or pin == KERNEL_SELECT, f"GPIO numbers, or {KERNEL_SELECT}"
    else:
        exists, allowed = on_an_uno(pin).isdigit() and int(on_an_uno(pin)) > 1, "pin numbers from 2, or A0 to A5"
    if not exists:
        raise Invalid(key, f"{protocol} has no latch pin {pin}. Use {allowed}.")


def _dds_controls(dds: ad9959.DdsSpec, selects: tuple[str, ...], free: Iterator[str], protocol: str) -> tuple[str, ...]:
    controls: list[str] = []
    for name, listed in (("update_pin", dds.update_pin), ("reset_pin", dds.reset_pin)):
        key = f"feed.ad9959.{name}"
        if not (pin := listed or next(free, None)):
            raise Invalid(key, f"{protocol} has no spare pin left for this. Name one, or use another protocol.")
        if pin in (*selects, *controls):
            raise Invalid(key, f"pin {pin} has another use. Give this a pin of its own.")
        _check_pin(key, pin, protocol)
        controls.append(pin)
    return tuple(controls)


def _spi_mode(stage: StageSpec, protocol: str) -> int:
    """The profile's mode or, for a chip whose clock edge is known, the first that the protocol has too."""
    key, offered = f"feed.{stage.key}.spi_mode", PROTOCOLS[protocol].spi_modes
    taken = stage.dac.chip.spi_modes if stage.dac else ad9959.SPI_MODES if stage.part == ad9959.NAME else None
    usable = [mode for mode in taken or offered if mode in offered]
    if "spi_mode" not in stage.model_fields_set:
        return usable[0]
    if stage.spi_mode not in offered:
        # Modes 0 and 3 share a clock edge, as do 1 and 2.
        remedy = f"Try mode {3 - stage.spi_mode}, which has the same clock edge, or use another protocol."
        raise Invalid(key, f"{protocol} cannot send in SPI mode {stage.spi_mode}. {remedy}")
    if stage.spi_mode not in usable:
        raise Invalid(key, f"mode {stage.spi_mode} has the wrong clock edge for this chip. Use {usable[0]}.")
    return stage.spi_mode
