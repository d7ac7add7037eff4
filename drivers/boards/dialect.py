"""The project's own text dialect. docs/protocol.md specifies it."""

import os
import re
from binascii import crc_hqx
from collections.abc import Iterator

from ...profiles import Profile
from ...profiles.errors import quoted
from ..codes import Codes
from ..links.port import Port
from .board import Board, Retry
from .overheard import plain

# Echoed commands, and late replies to them.
_OWN_WORDS = re.compile(r"(?i)\*IDN\?$|endfire,|(BEG[IU]N|STAGED?|LATCH(ED)?|LIVE\??) [0-9,]+$")


class DialectBoard(Board):
    confirmation = "read back"
    notices_restart = True

    def __init__(self, profile: Profile, port: Port) -> None:
        super().__init__(profile, port)
        # A reply left over from another run must not pass for ours.
        self._token = int.from_bytes(os.urandom(2))
        self._latches: int | None = None
        self._ready = False
        self._repeated = False

    def connect(self) -> None:
        if not self._ready:
            self._identify()
        count = self._begin()
        if self._latches not in (None, count):
            self.disturb()
        self._latches, self._ready = count, True

    def _begin(self, tries: int = 2) -> int:
        """Clear what is staged, and return the board's count of latches."""
        self._token, self._ready = (self._token + 1) % 65536, False
        count = self._ask(f"BEGIN {self._token}", f"BEGUN {self._token},", tries=tries)
        if not (count.isascii() and count.isdigit() and len(count) <= 10):
            raise Retry(f"the reply to BEGIN ends in {quoted(count)}. Check the cable.")
        return int(count)

    def _identify(self) -> None:
        heard, deadline = "", self.startup_deadline()
        while not self.port.passed(deadline):
            self.port.send_line("*IDN?")
            for line in self._lines(self.poll_deadline()):
                if line.lower().startswith("endfire,") and self.is_expected(line):
                    self.identity = line
                    return
                heard = line
        raise self.not_found(heard or self.port.discard(), "a board that speaks endfire's dialect")

    def update(self, codes: Codes, elements: list[int]) -> None:
        channels, self._ready = self.profile.channels, False
        settings = {channels[n]: f"{codes.phase[n]},{codes.atten[n]}" for n in elements}
        for channel, setting in settings.items():
            self._confirm(f"STAGE {channel},{setting}", "STAGED", channel, setting)
            self.heed_cancel()
        if settings:
            staged = "".join(f"{channel},{settings[channel]};" for channel in sorted(settings))
            self.disturb()
            latches = (self._latches or 0) + 1
            self._ask(f"LATCH {latches},{crc_hqx(staged.encode(), 0xFFFF)}", f"LATCHED {latches}", tries=1)
            self._latches = latches
        for channel, setting in settings.items():
            self._confirm(f"LIVE? {channel}", "LIVE", channel, setting)
        # The answer to a repeated question may be an old one, from a board that has since restarted.
        if self._repeated and self._begin(tries=1) != self._latches:
            raise Retry("the board keeps restarting. Check its power.")
        # What came in behind the last reply belongs to this update, and there may be no other.
        list(self._lines(self.port.deadline(0)))
        self._ready = True

    def _confirm(self, command: str, word: str, channel: int, setting: str) -> None:
        found = ""
        for _ in range(2):
            if (found := self._ask(command, f"{word} {channel},", f"channel {channel}")) == setting:
                return
        raise Retry(
            f"channel {channel} reads back {quoted(found)} for {quoted(setting)}. "
            "Check the bits in the profile, and the board."
        )

    def _lines(self, deadline: float) -> Iterator[str]:
        for line in filter(None, map(plain, self.port.lines(deadline))):
            if not _OWN_WORDS.match(line):
                self._overheard.hear(line)
            yield line

    def _ask(self, command: str, prefix: str, who: str = "the board", tries: int = 2) -> str:
        """The rest of the reply that starts with `prefix`. Echoes, banners and late replies do not."""
        for attempt in range(tries):
            self._repeated = attempt > 0
            self.port.send_line(command)
            for line in self._lines(self.port.deadline(self.spec.timeout_s)):
                if line.startswith(prefix):
                    return line.removeprefix(prefix)
                if line.startswith("ERR"):
                    raise Retry(
                        f"{who} refused {quoted(command)} with {quoted(line)}. "
                        "Check board.channels and the bits in the profile."
                    )
        raise Retry(f"no usable answer to {quoted(command)}. Check the cable, or raise board.timeout.")


DRIVER = DialectBoard
