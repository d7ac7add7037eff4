"""The `ch>` text shell that the original NanoVNA and the tinySA share."""

import os
import re

from ...profiles.errors import quoted
from ..links.link import NoAnswer
from .receiver import Receiver

_PROMPT = re.compile(rb"ch> ")


class ShellReceiver(Receiver):
    _in_step = False
    _sweep = ""

    def ask(self, command: str) -> str:
        if not self._in_step:
            # The shell echoes each line, so all before the echo of a word never sent before is old.
            # The bare CR ends whatever was half typed.
            self.port.send_line("", "\r")
            self._exchange(f"sync{os.urandom(4).hex()}")
        return self._exchange(command)

    def _exchange(self, command: str) -> str:
        self._in_step = False
        self.port.send_line(command, "\r")
        deadline = self.port.deadline(self.spec.timeout_s)
        while match := self.port.expect(_PROMPT, deadline):
            # A greeting brings a prompt of its own.
            _, echo, reply = match.string[: match.start()].decode("latin-1").partition(command)
            if echo:
                self._in_step = True
                return reply.strip()
        raise NoAnswer(
            f"{self.port.name}: no prompt after {quoted(command)}. Check the port. "
            "A NanoVNA V2 or a LiteVNA needs `model: nanovna-v2` or `model: litevna`."
        )

    def doubt(self) -> None:
        self._in_step = False

    def version(self) -> str:
        """The first question on a link, on which anything may be on its way."""
        self.doubt()
        return " ".join(self.ask("version").split())

    def remember_sweep(self) -> None:
        if not self.changed:
            sweep = self.ask("sweep")
            self._sweep = sweep if re.fullmatch(r"[0-9]+ [0-9]+ [0-9]+", sweep) else ""
            self.changed = True

    def restore(self) -> None:
        if self._sweep:
            self.ask(f"sweep {self._sweep}")
        self.ask("resume")
