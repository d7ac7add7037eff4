"""The tinySA spectrum analyser, as a power meter."""

import re

from ...profiles.errors import quoted
from .shell import ShellReceiver

# Frequency, and the live trace as a level and a zero. The next bit would give a stored trace.
_MASK, _COLUMNS = 3, 3
# A frozen, hidden, held or averaged trace shows earlier sweeps, and `scan` prints in the screen's unit.
_LIVE_TRACE = ("trace 1 view on", "trace 1 freeze off", "calc off", "trace dBm")
_MAX_LEVEL_DBM = 300


class TinySa(ShellReceiver):
    def start(self) -> None:
        version = self.version()
        if "tinysa" not in version.lower():
            raise self.fault(f"wrong identity: {quoted(version)} is not a tinySA. Check the port and receiver.model.")
        self.identity = version
        self.remember_sweep()
        self._check_range()
        for command in _LIVE_TRACE:
            self.ask(command)
        if not re.search(r"\bdBm\b", traces := self.ask("trace")):
            raise self.fault(f"its trace is {quoted(traces)}, not in dBm. Choose that unit on the instrument.")

    def _check_range(self) -> None:
        """`scan` prints back any frequency, but `sweep` keeps to the range of the present mode."""
        hertz = round(self.frequency_hz)
        self.ask(f"sweep cw {hertz}")
        if not (sweep := re.match(r"[0-9]+", reply := self.ask("sweep"))):
            raise self.fault(f'it answers "sweep" with {quoted(reply)}. Update its firmware.')
        if int(sweep[0]) != hertz:
            raise self.fault(
                f"this tinySA goes to {int(sweep[0]) / 1e6:g} MHz in its present mode, and not to {hertz / 1e6:g} MHz. "
                "Choose its other input or turn on Ultra mode, or use another receiver."
            )

    def read(self) -> complex:
        hertz = round(self.frequency_hz)
        # The scan blocks until it is done, and takes no fewer than two points.
        reply = self.ask(f"scan {hertz} {hertz} 2 {_MASK}")
        rows = self.points(reply, _COLUMNS, "Check that it is in an input mode, and leave its screen alone.")
        for frequency_hz, level_dbm, _ in rows:
            self.check_frequency(frequency_hz)
            if abs(level_dbm) > _MAX_LEVEL_DBM:
                raise self.bad(f"the reply {quoted(reply)} is not a level in dBm. Check the cable.")
        milliwatts = sum(10 ** (level_dbm / 10) for _, level_dbm, _ in rows) / len(rows)
        return complex(milliwatts**0.5)


DRIVER = TinySa
