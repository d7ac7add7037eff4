"""The devices that a profile names, real or simulated, opened when first used."""

from contextlib import ExitStack
from functools import cached_property

from ..drivers import Board, open_board
from ..drivers.port import Log
from ..drivers.registry import board_factory
from ..profiles import Profile
from ..sim import Bench


class Rig:
    def __init__(self, profile: Profile, dry_run: bool, log: Log | None) -> None:
        self.profile = profile
        self._log = log
        self._opened = ExitStack()
        # An unknown protocol is bad input even where nothing is sent.
        board_factory(profile)
        self.simulator = Bench(profile) if dry_run or profile.board.driver == "sim" else None

    @cached_property
    def board(self) -> Board:
        board = open_board(self.profile, self.simulator.link() if self.simulator else None, self._log)
        self._opened.callback(board.port.close)
        return board

    def close(self) -> None:
        """Close what is open. Using a device afterwards opens it again."""
        try:
            self._opened.close()
        finally:
            vars(self).pop("board", None)
