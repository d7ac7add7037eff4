"""libiio's text protocol, as iiod 0.24 speaks it. It works the same on 1.0."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple
from xml.etree import ElementTree

from ...profiles.errors import quoted
from ..links.port import Port
from .board import Retry

_LINE = re.compile(rb"\A([^\n]*)\n")


class Request(NamedTuple):
    """`target` is a device's id, then any kind and channel, then an attribute. With no `value`, it is read."""

    target: str
    value: str | None = None

    def __bytes__(self) -> bytes:
        if self.value is None:
            return f"READ {self.target}\r\n".encode()
        return f"WRITE {self.target} {len(self.value) + 1}\r\n{self.value}\0".encode()


@dataclass(frozen=True)
class Device:
    id: str
    name: str
    label: str
    #: Each attribute, as it stands in a request after the id.
    attributes: frozenset[str]


@dataclass(frozen=True)
class Context:
    devices: list[Device]
    #: What the system says of its model and serial number, if anything.
    hardware: str

    @classmethod
    def parse(cls, xml: str) -> "Context":
        root = ElementTree.fromstring(xml)
        facts = {each.get("name"): each.get("value", "") for each in root.iter("context-attribute")}
        hardware = " ".join(facts[key] for key in ("hw_model", "hw_serial") if facts.get(key))
        return cls(list(map(_device, root.iter("device"))), hardware)

    def find(self, word: str) -> list[Device]:
        """By label, or else by name, or else by id."""
        matches = ([each for each in self.devices if getattr(each, key) == word] for key in ("label", "name", "id"))
        return next(filter(None, matches), [])


def _device(element: ElementTree.Element) -> Device:
    attributes = {each.get("name", "") for each in element.findall("attribute")}
    attributes |= {f"DEBUG {each.get('name')}" for each in element.findall("debug-attribute")}
    for channel in element.findall("channel"):
        place = f"{channel.get('type', '').upper()} {channel.get('id')}"
        attributes |= {f"{place} {each.get('name')}" for each in channel.findall("attribute")}
    return Device(element.get("id", ""), element.get("name", ""), element.get("label", ""), frozenset(attributes))


class Iiod:
    """Whatever goes wrong raises Retry."""

    def __init__(self, port: Port, timeout_s: float) -> None:
        self._port, self._timeout_s = port, timeout_s
        self._in_step = True

    def context(self) -> Context:
        self._send([b"PRINT\r\n"])
        text = self._text("PRINT")
        try:
            context = Context.parse(text)
        except ElementTree.ParseError:
            raise Retry(f"its description, {quoted(text)}, is not XML. Check that this is iiod.") from None
        self._in_step = True
        return context

    def ask(self, requests: Sequence[Request]) -> list[str]:
        """All are sent back to back. Returns what those that read gave."""
        self._send(list(map(bytes, requests)))
        values = []
        for request in requests:
            what = " ".join(filter(None, request))
            if request.value is None:
                values.append(self._text(what))
            # It counts the NUL or not, as the kernel does.
            elif self._count(what) not in (len(request.value), len(request.value) + 1):
                raise Retry(f"it took only part of {quoted(what)}. Check the kernel's log on the board.")
        self._in_step = True
        return values

    def _send(self, requests: list[bytes]) -> None:
        self._port.discard(0 if self._in_step else self._timeout_s / 2)
        self._in_step = False
        for request in requests:
            self._port.send(request)

    def _count(self, what: str) -> int:
        line = self._port.expect(_LINE, self._port.deadline(self._timeout_s))
        if not line:
            raise Retry(f"no answer to {quoted(what)}. Check that iiod runs at this address, or raise board.timeout.")
        if not re.fullmatch(rb"-?[0-9]{1,8}\r?", line[1]):
            raise Retry(f"it answers {quoted(what)} with {quoted(line[1].decode('latin-1'))}. Check that this is iiod.")
        if (count := int(line[1])) < 0:
            raise Retry(f"it refused {quoted(what)} with {count} ({os.strerror(-count)}). Check the board's own log.")
        return count

    def _text(self, what: str) -> str:
        body = re.compile(rb"\A(.{%d})\n" % self._count(what), re.DOTALL)
        if not (match := self._port.expect(body, self._port.deadline(self._timeout_s))):
            raise Retry(f"the answer to {quoted(what)} was cut short. Check the network, or raise board.timeout.")
        return match[1].decode("utf-8", "replace").rstrip("\0").strip()
