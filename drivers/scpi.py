"""SCPI receivers: the profile's own words, and network analysers whose dialects are data."""

import re
from collections.abc import Sequence
from functools import cache
from importlib.resources import files
from typing import Any

from ..profiles import yamltext
from ..profiles.errors import quoted
from ..profiles.instruments import ReceiverSpec
from .port import Port
from .receiver import Receiver, mean_point

_MAX_ERRORS = 20
_ESR_ERRORS = 0x3C


class _Scpi(Receiver):
    def __init__(self, spec: ReceiverSpec, frequency_hz: float, port: Port) -> None:
        super().__init__(spec, frequency_hz, port)
        self._timeout_s = spec.timeout_s

    def _write(self, commands: Sequence[str]) -> None:
        # On a socket, a write and then a query wait 40 ms for Nagle's algorithm; in one write they do not.
        lines = [self.spec.terminator.join(commands)] if commands and self.port.link.is_stream else commands
        for line in lines:
            self.port.send_line(line, self.spec.terminator)

    def _ask(self, *commands: str) -> str:
        """Send commands of which the last has a reply."""
        self.port.discard()
        self._write(commands)
        for line in self.port.lines(self.port.deadline(self._timeout_s)):
            if line not in commands:
                return line
        raise self.fault(
            f"no answer to {quoted(commands[-1])} in {self._timeout_s:g} s. "
            "Check receiver.model and the address, or raise receiver.timeout."
        )

    def _run(self, commands: Sequence[str], then: str | None = None) -> str:
        """Send commands, reading the reply to each query among them. Returns the reply to `then`."""
        waiting: list[str] = []
        for command in commands:
            waiting.append(command)
            if "?" in command:
                self._ask(*waiting)
                waiting = []
        if then:
            return self._ask(*waiting, then)
        self._write(waiting)
        return ""

    def _check_errors(self, query: str | None, during: str, *before: str) -> None:
        found = []
        for _ in range(_MAX_ERRORS if query else 0):
            reply = self._run(before, query)
            before = ()
            code = re.match(r"[+-]?[0-9]{1,9}", reply)
            if code and not (int(code[0]) & _ESR_ERRORS if str(query).upper() == "*ESR?" else int(code[0])):
                break
            found.append(quoted(reply))
        if found:
            raise self.fault(f"the instrument reports {found[0]} {during}. Check it, and the receiver's keys.")


class GenericReceiver(_Scpi):
    """Sends only what the profile lists."""

    def start(self) -> None:
        self._run(self._filled(self.spec.setup))
        self._check_errors(self.spec.errors, "after the set-up")

    def _filled(self, commands: Sequence[str]) -> list[str]:
        return [command.replace("{frequency}", f"{self.frequency_hz:.0f}") for command in commands]

    def read(self) -> complex:
        reply = self._run(self._filled(self.spec.trigger), self.spec.read)
        self._check_errors(self.spec.errors, "after a reading")
        if self.spec.reading == "complex":
            return mean_point(self.numbers(reply, 2, 'It must be "re,im"; for a power, set `reading: dbm`.'), 2)
        remedy = 'It must be one level in dBm; for "re,im", set `reading: complex`.'
        level, *others = self.numbers(re.sub(r"(?i)\s*dbm$", "", reply), 1, remedy)
        if others or abs(level) > 300:
            raise self.fault(f"the reply {quoted(reply)} is not one level. {remedy}")
        return complex(10 ** (level / 20))

    def restore(self) -> None:
        self._run(self._filled(self.spec.close))


@cache
def _dialects() -> dict[str, dict[str, Any]]:
    text = (files(__package__ or "") / "analysers.yaml").read_text(encoding="utf-8")
    return yamltext.parse(text, "analysers.yaml")[0]


class Analyser(_Scpi):
    def __init__(self, spec: ReceiverSpec, frequency_hz: float, port: Port) -> None:
        super().__init__(spec, frequency_hz, port)
        self._words = _dialects()[spec.model]
        self._undo: list[str] = []

    def start(self) -> None:
        words = self._words
        self.identity = self._ask("*IDN?")
        if not re.search(words["identity"], self.identity, re.IGNORECASE):
            raise self.fault(
                f"wrong identity: {quoted(self.identity)} is not a supported {self.spec.model}. "
                "Check the address, receiver.model and the instrument's version."
            )
        for query, pattern in words.get("require", {}).items():
            if not re.fullmatch(pattern, reply := self._ask(query)):
                raise self.fault(f"it answers {quoted(query)} with {quoted(reply)}. Correct that on the instrument.")
        settings = self._settings()
        self._write([*words.get("tidy", []), "*CLS"])
        # All are read before any is set, since setting one can move another.
        old = [(header, self._ask(f"{header}?")) for header in (setting.split()[0] for setting in settings)]
        self._undo = [
            *words.get("close", []),
            *(f"{header} {value}" for header, value in old[::-1] if value.strip("'\"")),
        ]
        self._check_errors(words["errors"], "after the set-up", *words.get("define", []), *settings)
        self.check_frequency(self._number(words["frequency"]))
        if query := words.get("sweep_time"):
            self._timeout_s += 2 * min(max(self._number(query), 0), 600)

    def _number(self, query: str) -> float:
        return self.numbers(self._ask(query), 1, "Check receiver.model.")[0]

    def _settings(self) -> list[str]:
        """Those that the profile gives no value for stay as the user left them."""
        values = {
            "frequency": self.frequency_hz,
            "just_above": self.frequency_hz + 1000,
            "bandwidth": self.spec.bandwidth_hz,
            "power": self.spec.power_dbm,
        }
        known = {name: f"{value:.15g}" for name, value in values.items() if value is not None}
        return [
            each.format(**known)
            for each in self._words["settings"]
            if set(re.findall(r"{(\w+)}", each)) <= known.keys()
        ]

    def read(self) -> complex:
        words, columns = self._words, int(self._words.get("columns", 2))
        reply = self._run(words["trigger"], words["read"])
        self._check_errors(words["errors"], "after a reading")
        for query, healthy in words.get("health", {}).items():
            if (state := self._ask(query)) != healthy:
                raise self.fault(f"it answers {quoted(query)} with {quoted(state)}. Check its lock and signal level.")
        return mean_point(self.numbers(reply, columns, "Check that the analyser measures S21."), columns)

    def restore(self) -> None:
        undo, self._undo = self._undo, []
        if undo:
            # Waiting for an answer keeps the link open until the commands are taken.
            self._ask(*undo, "*IDN?")
