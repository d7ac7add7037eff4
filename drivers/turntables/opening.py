"""From a profile's turntable to its driver, on an open link."""

from functools import partial

from ...profiles.sections.turntable import TurntableSpec
from ..links.link import Link
from ..links.port import Log, Opener, Port
from ..links.tcp import SocketLink
from .rotctld import Rotctld
from .turntable import Turntable


def open_turntable(spec: TurntableSpec, link: Link | Opener | None = None, log: Log | None = None) -> Turntable:
    return Rotctld(spec, Port.of(link or partial(SocketLink, spec.host, spec.port), log))
