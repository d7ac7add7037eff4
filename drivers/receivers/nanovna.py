"""The original NanoVNA's text shell. The V2 family and LiteVNA speak another protocol."""

import re

from .receiver import mean_point
from .shell import ShellReceiver

# Frequency, S11 and S21. An enhanced-response calibration corrects S21 with S11, measured or not.
_MASK, _COLUMNS = 7, 5
# `scan` prints back any frequency, so the limits must be known here.
_RATED_HZ = 1.5e9
_FIRMWARE_HZ = 2.7e9
# The shell reads whole hertz into 32 bits, and would wrap a larger number silently.
_SHELL_HZ = 2**32 - 1


class NanoVna(ShellReceiver):
    def start(self) -> None:
        version = self.version()
        info = self.ask("info")
        if "tinysa" in f"{version} {info}".lower():
            raise self.fault("this is a tinySA, which measures only power. Set `model: tinysa`.")
        self.identity = f"NanoVNA {version}"
        self._check_range(info)
        # A scan leaves its own number of points behind.
        self.remember_sweep()

    def _check_range(self, info: str) -> None:
        limit_hz = _FIRMWARE_HZ
        if re.search(r"Board: *NanoVNA-H(?! ?4)\b", info):
            limit_hz = _RATED_HZ
        elif "NanoVNA-F" in info:
            # This family has the same shell on other hardware, some of which goes further.
            limit_hz = _SHELL_HZ
        if self.frequency_hz > limit_hz:
            raise self.fault(
                f"this NanoVNA ends at {limit_hz / 1e9:.3g} GHz, and cannot be set to {self.frequency_hz / 1e9:g} GHz. "
                "Use another receiver."
            )
        if self.frequency_hz > _RATED_HZ and not self.changed:
            self.note(
                f"{self.port.name}: most NanoVNAs are rated to {_RATED_HZ / 1e9:g} GHz, and none says when it is "
                f"beyond its range. Check that this one measures at {self.frequency_hz / 1e9:g} GHz."
            )

    def read(self) -> complex:
        hertz = round(self.frequency_hz)
        # The scan blocks until it is done. One point would divide by zero in the firmware.
        reply = self.ask(f"scan {hertz} {hertz} 2 {_MASK}")
        rows = self.points(reply, _COLUMNS, "Check the frequency range, and that the firmware is 0.7.1 or later.")
        for row in rows:
            self.check_frequency(row[0])
        return mean_point(rows)


DRIVER = NanoVna
