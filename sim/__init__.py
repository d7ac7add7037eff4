"""A bench in software: boards, the RF feed, instruments and servers."""

from .bench import Bench
from .device import LineDevice, SimBoard
from .faults import Fault

__all__ = ["Bench", "Fault", "LineDevice", "SimBoard"]
