"""From a profile to an open link and the board that speaks on it."""

from collections.abc import Callable

from ..profiles import InputError, Profile
from ..profiles.errors import quoted, suggest
from .board import Board
from .commands import CommandBoard
from .dialect import DialectBoard
from .links import Link, SerialLink, VisaLink
from .port import Log, Port

BoardFactory = Callable[[Profile, Port], Board]

_PROTOCOLS: dict[str, BoardFactory] = {"text": DialectBoard}


def board_factory(profile: Profile) -> BoardFactory:
    protocol = profile.board.protocol
    if profile.board.commands:
        return CommandBoard
    if protocol in _PROTOCOLS:
        return _PROTOCOLS[protocol]
    raise InputError(
        f"{profile.origin.where('board', 'protocol')}: {quoted(protocol)} is not known. "
        + suggest(protocol, _PROTOCOLS)
    )


def open_board(profile: Profile, link: Link | None = None, log: Log | None = None) -> Board:
    """The profile's board, on the profile's own port unless a link is given."""
    factory, spec = board_factory(profile), profile.board
    if link is None:
        if spec.driver == "sim":
            raise InputError("driver sim has no port. Use Controller, or pass Bench(profile).link().")
        if spec.driver == "serial":
            link = SerialLink(str(spec.port), spec.baud, spec.timeout_s)
        else:
            link = VisaLink(str(spec.resource), spec.baud, spec.timeout_s)
    return factory(profile, Port(link, log))
