"""A simulated tinySA."""

import math

from ...profiles.sections.receiver import ReceiverSpec
from .instrument import NOT_A_NUMBER, Probe
from .shell import ShellSim

_DBMV_OVER_DBM = 46.99


class TinySaSim(ShellSim):
    """An Ultra that was left in dBmV, holding its maximum."""

    highest_hz = 12_000_000_000

    def __init__(self, spec: ReceiverSpec, probe: Probe) -> None:
        super().__init__(spec, probe)
        self.settings = {"start": "0", "stop": "800000000", "points": "450"}
        self._unit, self._holds, self._level_dbm = "dBmV", True, -200.0

    def _output(self, words: list[str]) -> list[str]:
        match words:
            case [] | ["trace", "1", "view" | "freeze", "on" | "off"]:
                pass
            case ["resume"]:
                self.paused = False
            case ["version"]:
                return ["tinySA4_v1.4-simulated", "HW Version:V0.4.5.1 "]
            case ["info"]:
                return ["tinySA ULTRA"]
            case ["calc", kind]:
                self._holds = kind != "off"
            case ["trace"]:
                return [f"1: {self._unit} -10.000000000 10.000000000 "]
            case ["trace", unit]:
                self._unit = unit
            case ["sweep"]:
                return [" ".join(self.settings.values())]
            case ["sweep", "cw", hertz] if hertz.isdecimal():
                self.settings |= dict.fromkeys(("start", "stop"), str(min(int(hertz), self.highest_hz)))
            case ["sweep", start, stop, points]:
                self.settings = {"start": start, "stop": stop, "points": points}
            case ["scan", start, _, "2", "3"]:
                return [f"{start} {self._scan():e} 0.000000000 "] * 2
            case _:
                return [f"{words[0]}?"]
        return []

    def _scan(self) -> float:
        self.paused = True
        self.trigger()
        self.wait()
        if (field := self.fetch()).real == NOT_A_NUMBER:
            return NOT_A_NUMBER
        level_dbm = 20 * math.log10(abs(field) + 1e-14)
        self._level_dbm = max(level_dbm, self._level_dbm) if self._holds else level_dbm
        return self._level_dbm + _DBMV_OVER_DBM * (self._unit == "dBmV")


SIMULATOR = TinySaSim
