"""An SPI DAC, and the analog stages on its outputs."""

import re
from dataclasses import dataclass

from ...profiles.sections.feed import StageSpec


@dataclass(frozen=True)
class _Model:
    #: The bits of a frame that writes one output and updates it.
    frame: str
    #: The address of each output.
    addresses: tuple[int, ...]
    takes_rising_edge: bool = False


_OCTAL_32_BIT = _Model("0...0011(?P<address>.{4})(?P<word>.{16})....", tuple(range(8)))
_MODELS = {
    "MCP4922": _Model("(?P<address>.).11(?P<word>.{12})", (0, 1), takes_rising_edge=True),
    "AD5668": _OCTAL_32_BIT,
    "DAC8568": _OCTAL_32_BIT,
    "AD5676": _Model("0011(?P<address>.{4})(?P<word>.{16})", tuple(range(8))),
    "AD5686": _Model("0011(?P<address>.{4})(?P<word>.{16})", (1, 2, 4, 8)),
}
_REFERENCE_FRAME = "0...1000.{23}(.)"


def outputs_of(part: str) -> int:
    return len(_MODELS[part].addresses)


class DacChip:
    def __init__(self, stage: int, spec: StageSpec, channels: range) -> None:
        """`stage` is 0 for phase shifters and 1 for attenuators."""
        assert spec.dac
        assert spec.volts
        self.stage = stage
        self._dac, self._control_v, self._last_code = spec.dac, spec.volts, 2**spec.bits - 1
        self._model = _MODELS[spec.dac.part]
        self._channels = dict(zip(self._model.addresses, channels, strict=False))
        self.restart()

    def restart(self) -> None:
        self._bits = ""
        self._has_reference = self._dac.reference == "external"

    def clock(self, byte: int, mode: int) -> None:
        if (mode in (0, 3)) == self._model.takes_rising_edge:
            self._bits += f"{byte:08b}"

    def deselect(self) -> dict[int, int]:
        """The channel that the frame sets, if any, and the code nearest to its new voltage."""
        bits, self._bits = self._bits, ""
        if switch := re.fullmatch(_REFERENCE_FRAME, bits):
            self._has_reference = switch[1] == "1" or self._dac.reference == "external"
        frame = re.fullmatch(self._model.frame, bits)
        if not frame or (channel := self._channels.get(int(frame["address"], 2))) is None:
            return {}
        fraction = int(frame["word"], 2) / 2 ** len(frame["word"]) if self._has_reference else 0
        (zero_v, full_v), (first_v, last_v) = self._dac.range_v, self._control_v
        volts = zero_v + fraction * (full_v - zero_v)
        code = round((volts - first_v) / (last_v - first_v) * self._last_code)
        return {channel: min(max(code, 0), self._last_code)}
