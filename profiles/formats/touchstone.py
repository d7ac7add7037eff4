"""Touchstone 1 and 2, as S-parameters in 50 Ω.

scikit-rf converts parameters here, but does not read the file: `Network(path)` first tries to unpickle it, and
its Touchstone reader names no line and takes a fall in frequency for noise data.
"""

import os
import re
from pathlib import Path

from ..errors import InputError
from ..files import PathLike, opened, read_text
from .spectrum import Spectrum
from .touchstone_index import Irregular, read_lazily
from .touchstone_text import Contents, check_header, scan, to_spectrum

MAX_TOUCHSTONE_BYTES = 2 * 2**30
#: A file that cannot be indexed is read whole, which takes about ten times its size in memory.
MAX_WHOLE_BYTES = 64 * 2**20
#: A smaller file is quick to read whole, and then every number in it is checked.
LAZY_FROM_BYTES = 2**20
_OPTION_LINE = re.compile(r"(?im)^[ \t]*#[ \t]*[kmg]?hz[ \t]+[syz][ \t]+(ri|ma|db)\b")


def _named_ports(path: PathLike) -> int | None:
    named = re.fullmatch(r"\.[syz]([0-9]{1,5})p", Path(path).suffix.lower())
    return int(named[1]) if named else None


def is_touchstone(path: PathLike, start: str) -> bool:
    """`start` is the beginning of the file's text."""
    return bool(_named_ports(path) or _OPTION_LINE.search(start) or re.search(r"(?im)^\[number of ports\]", start))


def stated_ports(path: PathLike, start: str) -> int:
    keyword = re.search(r"(?im)^[ \t]*\[number of ports\][ \t]*([0-9]{1,5})", start)
    if not (ports := int(keyword[1]) if keyword else _named_ports(path)):
        raise InputError(f"{path}: nothing says how many ports this Touchstone file has. End its name like .s4p.")
    return ports


def read_touchstone(path: PathLike, ports: int) -> Spectrum:
    """A `ports` × `ports` S-matrix for each frequency. Of a large file, only the frequencies that get used are read."""
    with opened(path, MAX_TOUCHSTONE_BYTES) as file:
        size = os.fstat(file.fileno()).st_size
    # A two-port may end in noise data, and is never very large.
    if size >= LAZY_FROM_BYTES and ports > 2:
        try:
            return read_lazily(Contents(str(path), _named_ports(path)), ports)
        except Irregular:
            if size > MAX_WHOLE_BYTES:
                raise
    lines = read_text(path, MAX_WHOLE_BYTES).split("\n")
    contents = Contents(str(path), _named_ports(path))
    scan(contents, lines)
    check_header(contents, ports, len(lines))
    return to_spectrum(contents, ports, lines)
