"""Where each chip is soldered, by the rules in docs/boards.md and apart from the controller's plan."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ...profiles import Profile
from ...profiles.sections.feed import StageSpec
from ..keys import channel_numbers, fitted_stages
from .dac import DacChip, outputs_of
from .words import WordReader

_ADAR_CHANNELS_PER_SELECT = 16
_DDS_CHANNELS = 4
_SHIFT_REGISTER_BITS = 8
_UNO_NUMBERS = {"a0": "14", "a1": "15", "a2": "16", "a3": "17", "a4": "18", "a5": "19"}


@dataclass(frozen=True)
class Chip:
    channel: int
    #: How many bits of shift register lie between the bridge and it.
    depth: int = 0
    #: The address that it answers to. In a chain it takes whatever reaches it.
    address: int | None = None


@dataclass(frozen=True)
class Bank:
    """One stage's chips behind one latch pin."""

    #: 0 for phase shifters and 1 for attenuators.
    stage: int
    pin: str
    spi_mode: int
    word: WordReader
    chips: list[Chip]


def _positions(profile: Profile) -> range:
    """There is a chip at every position up to the last that is listed."""
    return range(max(channel_numbers(profile)) + 1)


def chip_selects(profile: Profile, spare_pins: Sequence[str]) -> list[str]:
    """The pin of each four ADAR1000s."""
    count = math.ceil(len(_positions(profile)) / _ADAR_CHANNELS_PER_SELECT)
    return list(profile.feed.phase_shifter.latch_pins or spare_pins[:count])


def dds_pins(profile: Profile, spare_pins: Sequence[str]) -> tuple[list[str], str, str]:
    """The chip select of each AD9959, then the I/O_UPDATE and the RESET of them all."""
    dds, listed = profile.feed.dds, profile.feed.phase_shifter.latch_pins
    assert dds
    spare = _untaken(spare_pins, [*listed, dds.update_pin or "", dds.reset_pin or ""])
    selects = list(listed) or [next(spare) for _ in _positions(profile)[::_DDS_CHANNELS]]
    return selects, dds.update_pin or next(spare), dds.reset_pin or next(spare)


def _untaken(spare_pins: Sequence[str], listed: list[str]) -> Iterator[str]:
    taken = {_UNO_NUMBERS.get(pin, pin) for pin in listed}
    return iter([pin for pin in spare_pins if pin not in taken])


def _pinned_groups(profile: Profile, spare_pins: Sequence[str]) -> Iterator[tuple[int, StageSpec, str, range]]:
    """Each pin of each stage, and the channels behind it. A stage that lists no pins takes the next spare ones."""
    stages, positions = fitted_stages(profile.feed), _positions(profile)
    spare = _untaken(spare_pins, [pin for stage in stages for pin in stage.latch_pins])
    for index, stage in enumerate(stages):
        size = _group_size(stage, len(positions))
        for group, first in enumerate(positions[::size]):
            pin = stage.latch_pins[group] if stage.latch_pins else next(spare)
            yield index, stage, pin, positions[first : first + size]


def _group_size(stage: StageSpec, positions: int) -> int:
    if stage.dac:
        return outputs_of(stage.dac.part)
    if stage.wiring == "separate":
        return 1
    if stage.wiring == "addressed":
        return WordReader(stage.word.text).addresses
    return math.ceil(positions / (len(stage.latch_pins) or 1))


def dac_chips(profile: Profile, spare_pins: Sequence[str]) -> dict[str, DacChip]:
    """By chip select."""
    groups = _pinned_groups(profile, spare_pins)
    return {pin: DacChip(index, stage, channels) for index, stage, pin, channels in groups if stage.dac}


def latched_banks(profile: Profile, spare_pins: Sequence[str]) -> list[Bank]:
    """The phase shifters' banks, then the attenuators'."""
    banks: list[Bank] = []
    # Attenuators that share a pin with the phase shifters carry on where their chain ends.
    chain_bits: dict[str, int] = {}
    for index, stage, pin, channels in _pinned_groups(profile, spare_pins):
        if stage.dac:
            continue
        word = WordReader(stage.word.text)
        if stage.wiring in ("addressed", "separate"):
            chips = [Chip(channel, address=address) for address, channel in enumerate(channels)]
        else:
            start, length = chain_bits.get(pin, 0), _bits_in_chain(stage, word)
            chips = [Chip(channel, depth=start + place * length) for place, channel in enumerate(channels)]
            chain_bits[pin] = start + len(chips) * length
        banks.append(Bank(index, pin, stage.spi_mode, word, chips))
    return banks


def _bits_in_chain(stage: StageSpec, word: WordReader) -> int:
    if stage.wiring == "shift-register":
        return math.ceil(word.length / _SHIFT_REGISTER_BITS) * _SHIFT_REGISTER_BITS
    return word.length
