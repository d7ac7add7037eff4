"""Bare chips on an SPI bus whose pins the computer moves itself, one step at a time."""

from abc import abstractmethod

from ..chips.words import Transfer
from .board import Retry
from .chipboard import ChipBoard


class PinBoard(ChipBoard):
    """SPI has no acknowledgement, so only chips that can be read confirm an update.

    `connect` must leave every pin idle, since some latches are transparent while high.
    """

    @abstractmethod
    def prepare(self, transfer: Transfer) -> None:
        """Take the transfer's SPI mode, and bring the clock to rest in it."""

    @abstractmethod
    def drive(self, pin: str, level: int) -> None:
        """Set a pin, and require that it reads back so."""

    @abstractmethod
    def shift(self, transfer: Transfer) -> bytes:
        """Clock the data out, and return as many bytes if the transfer reads."""

    def run(self, transfers: list[Transfer], live: bool) -> list[bytes]:
        replies = []
        for transfer in transfers:
            self.prepare(transfer)
            if transfer.select:
                self.drive(transfer.pin, 0)
                if live:
                    self.disturb()
                reply = self.shift(transfer)
                self.drive(transfer.pin, 1)
                if transfer.read:
                    replies.append(reply)
            else:
                if transfer.data:
                    self.shift(transfer)
                self.disturb()
                self.drive(transfer.pin, 1)
                self.drive(transfer.pin, 0)
        return replies

    def stuck(self, pin: str, level: int) -> Retry:
        driven, found = ("high", "low") if level else ("low", "high")
        return Retry(f"{pin} is driven {driven} and reads {found}. Look for a short circuit, or another output on it.")
