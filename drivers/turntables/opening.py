"""From a profile's turntable to its driver, on an open link."""

from functools import partial

from ...profiles import InputError
from ...profiles.sections.turntable import TurntableSpec
from ..links.link import Link
from ..links.port import Log, Opener, Port
from ..links.serialport import SerialLink
from ..links.tcp import SocketLink
from .commands import CommandTable
from .grbl import Grbl
from .motorised import REPLY_S
from .rotctld import Rotctld
from .turntable import Turntable

_ON_A_SERIAL_PORT = {"grbl": Grbl, "commands": CommandTable}


def open_turntable(spec: TurntableSpec, link: Link | Opener | None = None, log: Log | None = None) -> Turntable:
    if driver := _ON_A_SERIAL_PORT.get(spec.model):
        return driver(spec, Port.of(link or partial(_serial_link, spec), log))
    return Rotctld(spec, Port.of(link or partial(SocketLink, spec.host, int(spec.port)), log))


def _serial_link(spec: TurntableSpec) -> Link:
    if not isinstance(spec.port, str):
        raise InputError(
            f"turntable.port: model {spec.model} needs a port. Add `port: COM5`, say; `endfire ports` lists them."
        )
    return SerialLink(spec.port, spec.baud, REPLY_S)
