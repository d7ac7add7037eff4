"""The solvers' formats, each told from the start of its file."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from . import cst_ascii, cst_ffs, feko, hfss_ffd, hfss_report, nec
from .export import Export, tidied
from .text import head_of

# A signature is sought in this much of each line, which bounds the time that its pattern can take.
_LINE_START = 400


class Format(NamedTuple):
    name: str
    signature: re.Pattern[str]
    reader: Callable[[Path], Export]

    def read(self, path: Path) -> Export:
        return tidied(self.reader(path), path)


FORMATS = (
    Format("CST far-field source", cst_ffs.SIGNATURE, cst_ffs.read),
    Format("FEKO far field", feko.SIGNATURE, feko.read),
    Format("NEC-2 output", nec.SIGNATURE, nec.read),
    Format("CST ASCII far field", cst_ascii.SIGNATURE, cst_ascii.read),
    Format("HFSS far-field data", hfss_ffd.SIGNATURE, hfss_ffd.read),
    Format("HFSS report", hfss_report.SIGNATURE, hfss_report.read),
)


def format_of(path: Path) -> Format | None:
    head = "\n".join(line[:_LINE_START] for line in head_of(path).split("\n"))
    return next((each for each in FORMATS if each.signature.search(head)), None)
