"""The devices that a profile names, real or simulated, opened when first used."""

from contextlib import ExitStack
from functools import cached_property

from ..drivers import Board, Port, open_board
from ..drivers.dialect import DialectBoard
from ..drivers.port import Log
from ..drivers.registry import PROTOCOLS, board_factory
from ..profiles import Profile
from ..sim import Bench
from ..sim.textboards import DialectSim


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
        bench, protocol = self.simulator, self.profile.board.protocol
        if bench and protocol not in PROTOCOLS and isinstance(bench.board, DialectSim):
            board = DialectBoard(self.profile, Port(bench.link(), self._log))
            board.cautions.append(f"Protocol {protocol} has no simulator, so the traffic shown is endfire's dialect.")
        else:
            board = open_board(self.profile, bench and bench.link(), self._log)
        self._opened.callback(board.port.close)
        return board

    def close(self) -> None:
        """Close what is open. Using a device afterwards opens it again."""
        try:
            self._opened.close()
        finally:
            vars(self).pop("board", None)
