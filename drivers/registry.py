"""From a profile to open links and the drivers that speak on them."""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any

from ..profiles import InputError, Profile
from ..profiles.errors import quoted, suggest
from ..profiles.sections.board import board_family
from ..profiles.sections.protocols import PROTOCOLS
from ..profiles.sections.receiver import MODELS, ReceiverSpec
from .boards.board import Board
from .links.link import Link
from .links.port import Log, Opener, Port
from .links.serialport import SerialLink
from .links.visa import VisaLink
from .receivers.receiver import Receiver

BoardFactory = Callable[[Profile, Port], Board]


def installed(group: str) -> dict[str, Any]:
    """Other packages' entry points, by protocol name."""
    from importlib.metadata import entry_points

    return {entry.name.lower(): entry for entry in entry_points(group=group)}


def plugin(group: str, profile: Profile) -> Any:
    """What another package offers for the profile's protocol, or None."""
    if not (entry := installed(group).get(profile.board.protocol)):
        return None
    try:
        return entry.load()
    except Exception as error:
        raise InputError(
            f"{profile.origin.where('board', 'protocol')}: {entry.value} cannot be loaded ({error}). Reinstall it."
        ) from error


def board_factory(profile: Profile) -> BoardFactory:
    protocol = profile.board.protocol
    if family := board_family(profile.board):
        return import_module(f".boards.{family}", __package__).DRIVER
    if factory := plugin("endfire.boards", profile):
        return factory
    raise InputError(
        f"{profile.origin.where('board', 'protocol')}: {quoted(protocol)} is not known. "
        + suggest(protocol, [*PROTOCOLS, *installed("endfire.boards")])
    )


def open_link(port: str | None, resource: str | None, baud: int, timeout_s: float) -> Link:
    if port:
        return SerialLink(port, baud, timeout_s)
    if resource:
        return VisaLink(resource, baud, timeout_s)
    raise InputError("this device has no port or resource. Use Controller, or pass a link from a Bench.")


def open_board(profile: Profile, link: Link | None = None, log: Log | None = None) -> Board:
    """The profile's board, on the profile's own port unless a link is given."""
    factory, spec = board_factory(profile), profile.board
    if not link and spec.driver == "direct":
        link = import_module(f".boards.{board_family(spec)}", __package__).open_link(profile)
    if not link and spec.driver == "serial" and spec.port:
        link = SerialLink(spec.port, spec.baud, spec.timeout_s, spec.dtr, spec.rts)
    resource = spec.resource if spec.driver == "visa" else None
    return factory(profile, Port(link or open_link(None, resource, spec.baud, spec.timeout_s), log))


def open_receiver(
    spec: ReceiverSpec, frequency_hz: float, link: Link | Opener | None = None, log: Log | None = None
) -> Receiver:
    driver = import_module(f".receivers.{MODELS[spec.model].family}", __package__).DRIVER
    link = link or partial(open_link, spec.port, spec.resource, spec.baud, spec.timeout_s)
    return driver(spec, frequency_hz, Port.of(link, log))
