"""GRBL 1.1 with a table on one axis."""

import re

from ...profiles import Profile
from .table import TableSim

_REAL_TIME = b"?!~\x18\x85"
_GREETING = "\r\nGrbl 1.1h ['$' for help]\r\n"
_JOG = re.compile(r"\$J=G21G90G53([XYZA])(-?[0-9.]*[0-9])F([0-9.]*[0-9])")


class GrblSim(TableSim):
    """It counts from wherever it stood when it last restarted."""

    #: With homing on, it starts locked.
    locked = False

    def __init__(self, profile: Profile) -> None:
        super().__init__(0)
        assert profile.turntable
        self._axis, self._scale = profile.turntable.axis.upper(), profile.turntable.scale
        self.restart()

    def restart(self) -> None:
        self.halt()
        self._origin, self._unsaid = self.azimuth(self.now), _GREETING

    def request_length(self, data: bytes) -> int:
        return 1 if data[0] in _REAL_TIME else data.find(b"\n") + 1

    def answer(self, request: bytes) -> bytes:
        reply = self._reply(request.decode("latin-1").rstrip("\r\n").upper())
        greeting, self._unsaid = self._unsaid, ""
        return (greeting + (reply and f"{reply}\r\n")).encode()

    def _reply(self, line: str) -> str:
        if line == "?":
            return "" if self.glitches() else self._status()
        if line in ("\x85", "\x18", "!", "~"):
            self.halt()
            return ""
        if line == "$$":
            return "$10=1\r\n$13=0\r\nok"
        if line in ("$X", "$H"):
            self.locked = False
            if line == "$H":
                self.place(0)
                self._origin = 0
        elif line.startswith("$J="):
            return self._jog(line)
        return "ok"

    def _status(self) -> str:
        state = "Alarm" if self.locked else "Jog" if self.is_moving else "Idle"
        units = (self.azimuth(self.now) - self._origin) * self._scale
        axes = "XYZA" if self._axis == "A" else "XYZ"
        return f"<{state}|MPos:{','.join(f'{units * (axis == self._axis):.3f}' for axis in axes)}|FS:0,0>"

    def _jog(self, line: str) -> str:
        if self.locked:
            return "error:8"
        if not (jog := _JOG.fullmatch(line)) or max(jog[2].count("."), jog[3].count(".")) > 1:
            return "error:16"
        if jog[1] == self._axis:
            self.head_for(self._origin + float(jog[2]) / self._scale)
        return "ok"
