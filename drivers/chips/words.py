"""Codes as the bytes that shift-and-latch chips and DACs take. Nothing here does I/O."""

from dataclasses import dataclass

from ...profiles import Profile
from ...profiles.sections.dac import DacSpec
from ...profiles.sections.feed import StageSpec
from ...profiles.sections.wiring import StageWiring
from ..codes import Codes


@dataclass(frozen=True)
class Transfer:
    """Bytes to shift, most significant bit first, and the pin that makes them count.

    The pin idles low and is pulsed afterwards, or with `select` it idles high and is low meanwhile.
    With no data, only the pin is pulsed.
    """

    pin: str
    data: bytes
    mode: int = 0
    select: bool = False
    read: bool = False


def _word(stage: StageSpec, code: int, address: int) -> str:
    sources = {"D": code, "A": address, "0": 0}
    bits = "".join(str(sources[bit.source] >> bit.position & 1 ^ bit.inverted) for bit in stage.word)
    # Each parallel part has whole registers to itself.
    return bits.zfill(-(-len(bits) // 8) * 8) if stage.wiring == "shift-register" else bits


def _bytes(bits: str) -> bytes:
    """Padded at the front, where the extra bits fall out of the far end."""
    return int(bits, 2).to_bytes(-(-len(bits) // 8))


def _dac_frames(wiring: StageWiring, dac: DacSpec, codes: dict[int, int]) -> list[Transfer]:
    """`codes` are by channel. A chip's reference is turned on every time, in case the chip has lost power."""
    chip, frames = dac.chip, []
    if dac.reference == "internal":
        frames += [
            (group, chip.reference_on or 0) for group in sorted({channel // wiring.per_pin for channel in codes})
        ]
    for channel, code in codes.items():
        group, output = divmod(channel, wiring.per_pin)
        frames.append((group, chip.frames[output] | dac.word_for(wiring.spec.volts_at(code)) << chip.padding))
    return [
        Transfer(wiring.pins[group], frame.to_bytes(chip.frame_bytes), wiring.spi_mode, select=True)
        for group, frame in frames
    ]


def encode(profile: Profile, codes: Codes, elements: list[int]) -> list[Transfer]:
    """The transfers that set these elements. A chain is always sent whole."""
    wanted = sorted(profile.channels[element] for element in elements)
    chains: dict[tuple[str, int], str] = {}
    transfers = []
    for wiring, values in zip(profile.wiring, (codes.phase, codes.atten), strict=False):
        stage, by_channel = wiring.spec, dict(zip(profile.channels, values, strict=True))
        if stage.dac:
            transfers += _dac_frames(wiring, stage.dac, {channel: by_channel[channel] for channel in wanted})
            continue
        if not wiring.is_chain:
            for channel in wanted:
                group, address = divmod(channel, wiring.per_pin)
                data = _bytes(_word(stage, by_channel[channel], address))
                transfers.append(Transfer(wiring.pins[group], data, stage.spi_mode))
            continue
        parked = 2**stage.bits - 1 if stage.key == "attenuator" else 0
        for group in sorted({channel // wiring.per_pin for channel in wanted}):
            # What is sent first travels furthest. On a shared chain the attenuators are the far half.
            places = range(group * wiring.per_pin, min((group + 1) * wiring.per_pin, max(by_channel) + 1))
            bits = "".join(_word(stage, by_channel.get(place, parked), 0) for place in reversed(places))
            key = wiring.pins[group], stage.spi_mode
            chains[key] = bits + chains.get(key, "")
    return transfers + [Transfer(pin, _bytes(bits), mode) for (pin, mode), bits in chains.items()]


def unparked(profile: Profile) -> list[int]:
    """Gaps in the channels that `encode` does not park. It can park only attenuators on a chain that it sends."""
    last = profile.wiring[-1]
    parks = last.is_chain and last.spec.key == "attenuator"
    sent = {channel // last.per_pin for channel in profile.channels} if parks else set()
    gaps = set(range(max(profile.channels))) - set(profile.channels)
    return sorted(gap for gap in gaps if gap // last.per_pin not in sent)
