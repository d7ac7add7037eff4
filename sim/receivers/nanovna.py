"""A simulated NanoVNA."""

import re

from ...profiles.sections.receiver import ReceiverSpec
from .instrument import Probe
from .shell import ShellSim


class NanoVnaSim(ShellSim):
    """The shell of DiSlord's firmware, with an enhanced-response calibration in force."""

    board = "NanoVNA"

    def __init__(self, spec: ReceiverSpec, probe: Probe) -> None:
        super().__init__(spec, probe)
        self.settings = {"start": "50000", "stop": "900000000", "points": "101"}

    def _output(self, words: list[str]) -> list[str]:
        match words:
            case [] | ["resume"]:
                self.paused &= not words
                return []
            case ["version"]:
                return ["1.2.27"]
            case ["info"]:
                return [f"Board: {self.board}", "Licensed under GPL."]
            case ["sweep"]:
                return [" ".join(self.settings.values())]
            case ["sweep", start, stop, points]:
                self.settings = {"start": start, "stop": stop, "points": points}
                return []
            case ["scan", start, _, "2", "5" | "7" as mask]:
                return [self._scan(start, measures_s11=mask == "7")] * 2
            case ["data", "1"]:
                return [f"{self._data.real:.9f} {self._data.imag:.9f}"]
        return [f"{words[0]}?"]

    def _scan(self, start: str, measures_s11: bool) -> str:
        self.paused, self.settings["points"] = True, "2"
        self.trigger()
        self.wait()
        # S21 is corrected with S11 whether or not that was measured.
        s21 = self.fetch() * (1 if measures_s11 else 0.8 - 0.3j)
        # The shell stops reading a number at its first non-digit, and prints it back whatever it can really reach.
        hertz = re.sub(r"\D.*", "", start) or "0"
        return f"{hertz} {'0.1 -0.2 ' * measures_s11}{s21.real:.9f} {s21.imag:.9f} "


SIMULATOR = NanoVnaSim
