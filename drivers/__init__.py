"""Codes to bytes, and bytes to readings: links, boards and instruments."""

from .board import Board, Codes, Delivery, Retry
from .links import Link
from .port import Port
from .registry import open_board

__all__ = ["Board", "Codes", "Delivery", "Link", "Port", "Retry", "open_board"]
