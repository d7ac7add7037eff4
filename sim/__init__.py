"""A bench in software: boards, the RF feed, instruments and servers."""

from .bench import Bench

__all__ = ["Bench"]
