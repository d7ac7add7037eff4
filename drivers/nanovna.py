"""The original NanoVNA's text shell. The V2 family and LiteVNA speak another protocol."""

import re

from ..profiles.errors import quoted
from .receiver import Receiver, mean_point

_PROMPT = re.compile(rb"ch> ")


class NanoVna(Receiver):
    _scanned = False

    def _ask(self, command: str) -> str:
        self.port.discard()
        self.port.send_line(command, "\r")
        if not (match := self.port.expect(_PROMPT, self.port.deadline(self.spec.timeout_s))):
            raise self.fault(f"no prompt after {quoted(command)}. Check the port, and that it is not a V2 or LiteVNA.")
        return match.string[: match.start()].decode("latin-1").strip().removeprefix(command).strip()

    def start(self) -> None:
        # The shell reads whole hertz into 32 bits, and would wrap a larger number silently.
        if self.frequency_hz >= 2**32:
            raise self.fault(f"a NanoVNA cannot be set to {self.frequency_hz:g} Hz. Use another receiver.")
        # A bare CR ends whatever was half typed, and a greeting may bring a second prompt.
        self._ask("")
        self.port.discard(0.1)
        self.identity = f"NanoVNA {self._ask('version')}"

    def read(self) -> complex:
        hertz, self._scanned = round(self.frequency_hz), True
        # The scan blocks until it is done. One point would divide by zero in the firmware.
        reply = self._ask(f"scan {hertz} {hertz} 2 5")
        values = self.numbers(reply, 3, "Check the frequency range, and that the firmware is 0.7.1 or later.")
        self.check_frequency(values[0])
        return mean_point(values, 3)

    def restore(self) -> None:
        if self._scanned:
            self._ask("resume")
