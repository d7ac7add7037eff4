"""An antenna's S-matrix, joined from a two-port measurement of each pair of its ports.

The idle ports are taken to be in 50 Ω, so each file holds four entries of the matrix as they are.
"""

import itertools
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..flaws import Flaw
from .networks import UNMEASURED, read_network
from .spectrum import Array, LazySpectrum, Spectrum

# Both ways round for 64 ports. Each file is read whole.
MAX_PAIR_FILES = 4096
MAX_PAIRS_BYTES = 512 * 2**20
_FIELD = re.compile(r"\{(port|element)(?::0?([1-9])d?)?\}", re.IGNORECASE)
_SUFFIXES = (".s2p", ".ts", ".csv", ".cti", ".citi", ".mdf", ".mdif")
# Connecting a cable again moves a reflection by a few hundredths. The larger difference is another port's.
_REPEATABLE = 0.05
_DISAGREES = 0.2
_MOST_NAMED = 4

#: The ports, from 0, that were on the analyser's first and second.
Pair = tuple[int, int]


def names_pairs(path: Path) -> bool:
    return path.is_dir() or ("{" in path.name and not path.exists())


def _files_in(folder: Path) -> list[Path]:
    try:
        return sorted(path for path in folder.iterdir() if path.name[0] != "." and path.is_file())
    except OSError as error:
        raise InputError(f"{folder}: cannot be read ({error.strerror}). Check the path.") from error


def networks_in(folder: Path) -> list[Path]:
    """The files of the first type that the folder has."""
    files = _files_in(folder)
    by_type = ([path for path in files if path.suffix.lower() == suffix] for suffix in _SUFFIXES)
    return next(filter(None, by_type), [])


def guess_pairs(folder: Path) -> dict[Path, Pair]:
    """From the two numbers in which the names differ. Empty if the names are not those of pairs."""
    runs = {path: found for path in networks_in(folder) if (found := re.findall("[0-9]{1,9}", path.stem))}
    if len({len(found) for found in runs.values()}) != 1:
        return {}
    columns = list(zip(*runs.values(), strict=True))
    if len(columns) != 2 or all(len(set(each)) == 1 and len(each[0]) > 1 for each in columns):
        columns = [each for each in columns if len(set(each)) > 1] or columns
    # S12 and 0102 have both numbers in one.
    varying = [each for each in columns if len(set(each)) > 1] or columns
    if len(varying) == 1 and {len(text) for text in varying[0]} in ({2}, {4}):
        columns = list(zip(*((text[: len(text) // 2], text[len(text) // 2 :]) for text in varying[0]), strict=True))
    if len(columns) != 2:
        return {}
    pairs = [(int(first), int(second)) for first, second in zip(*columns, strict=True)]
    used = {port for pair in pairs for port in pair}
    base = 0 if 0 in used else 1
    if any(first == second for first, second in pairs) or used != set(range(base, base + len(used))):
        return {}
    return {path: (first - base, second - base) for path, (first, second) in zip(runs, pairs, strict=True)}


def _matching(pattern: Path) -> dict[Path, Pair]:
    fields = _FIELD.findall(pattern.name)
    if len(fields) != 2:
        raise InputError(f"{pattern}: this does not name a pair. Write it like p{{port}}_{{port}}.s2p.")
    before, between, after = map(re.escape, _FIELD.sub("\0", pattern.name).split("\0"))
    digits = [f"([0-9]{{{width or '1,9'}}})" for _, width in fields]
    name = re.compile(before + digits[0] + between + digits[1] + after, re.IGNORECASE)
    bases = [int(kind.lower() == "port") for kind, _ in fields]
    matches = ((path, name.fullmatch(path.name)) for path in _files_in(pattern.parent))
    return {path: (int(match[1]) - bases[0], int(match[2]) - bases[1]) for path, match in matches if match}


def find_pairs(path: Path) -> dict[Path, Pair]:
    """For a folder, or a pattern of names."""
    return guess_pairs(path) if path.is_dir() else _matching(path)


def _listed(names: list[str]) -> str:
    return ", ".join(names[:_MOST_NAMED]) + (f" and {len(names) - _MOST_NAMED} more" if names[_MOST_NAMED:] else "")


def _check_names(path: Path, files: dict[Path, Pair], ports: int) -> None:
    if not files:
        raise InputError(
            f"{path}: no file's name gives a pair of ports. Name them like p1_2.s2p, or give a pattern such as "
            "pairs/p{port}_{port}.s2p. {port} counts from 1, and {element} from 0."
        )
    if len(files) > MAX_PAIR_FILES or sum(each.stat().st_size for each in files) > MAX_PAIRS_BYTES:
        limits = f"{MAX_PAIR_FILES:,} files and {MAX_PAIRS_BYTES // 2**20} MiB"
        raise InputError(f"{path}: this is beyond the limit of {limits}. Save a narrower sweep.")
    seen: dict[Pair, Path] = {}
    for file, pair in files.items():
        if pair[0] == pair[1] or not set(pair) <= set(range(ports)):
            raise InputError(f"{file}: this name is not that of two of the {ports} ports. Check it and array.elements.")
        if (other := seen.setdefault(pair, file)) != file:
            raise InputError(f"{file}: {other.name} is the same pair. Keep one.")
    if unseen := set(range(ports)).difference(*files.values()):
        raise InputError(f"{path}: no file has port {min(unseen) + 1}. Measure it, or check array.elements.")


class Pairs:
    """The files of one antenna, and what they give together."""

    def __init__(self, path: Path, ports: int) -> None:
        files = find_pairs(path)
        _check_names(path, files, ports)
        self._path, self.ports = path, ports
        self.networks = {pair: read_network(file, 2) for file, pair in files.items()}
        #: For each entry of the matrix, the files that measured it and its place in each.
        self._sources: dict[Pair, list[tuple[Pair, Pair]]] = defaultdict(list)
        for pair, network in self.networks.items():
            for row, column in np.argwhere(np.abs(network.values).max(axis=0) > UNMEASURED).tolist():
                self._sources[pair[row], pair[column]].append((pair, (row, column)))
        self._unread = [each.name for each in networks_in(path if path.is_dir() else path.parent) if each not in files]

    def _stand_in(self, row: int, column: int) -> Pair | None:
        """The measured entry that gives this one: itself, its reciprocal, or the reflection at the other end."""
        mirrored = self.ports - 1 - row
        choices = [(row, column), (mirrored, mirrored) if row == column else (column, row)]
        return next((each for each in choices if each in self._sources), None)

    def _readings(self, frequency_hz: float) -> dict[Pair, Array]:
        s = {pair: network.at(frequency_hz) for pair, network in self.networks.items()}
        return {entry: np.array([s[pair][at] for pair, at in found]) for entry, found in self._sources.items()}

    def _joined(self, frequency_hz: float) -> Array:
        readings, s = self._readings(frequency_hz), np.zeros((self.ports, self.ports), complex)
        for row, column in np.ndindex(self.ports, self.ports):
            if entry := self._stand_in(row, column):
                s[row, column] = readings[entry].mean()
        return s

    def spectrum(self) -> Spectrum:
        """At every frequency of any file, within the band that all cover."""
        networks = self.networks.values()
        lowest, highest = max(networks, key=lambda n: n.range_hz[0]), min(networks, key=lambda n: n.range_hz[1])
        grid = np.unique(np.concatenate([each.frequencies_hz for each in networks if each.frequencies_hz is not None]))
        grid = grid[(grid >= lowest.range_hz[0]) & (grid <= highest.range_hz[1])]
        if not grid.size:
            raise InputError(f"{lowest.path}: this shares no frequency with {highest.path}. Measure one sweep for all.")
        return LazySpectrum(str(self._path), grid, lambda index: self._joined(grid[index]))

    def flaws(self, frequency_hz: float) -> Iterator[Flaw]:
        if self._unread:
            yield Flaw("missing", f"not read, as the name gives no pair: {_listed(self._unread)}.", doubt=True)
        yield from self._copies()
        yield from self._assumptions()
        yield from self._disagreement(frequency_hz)

    def _copies(self) -> Iterator[Flaw]:
        seen: dict[bytes, Pair] = {}
        for pair, network in self.networks.items():
            if (first := seen.setdefault(network.values.tobytes(), pair)) == pair:
                continue
            # A solver gives a symmetric row the same numbers from either end. An analyser never would.
            is_mirror = first == (self.ports - 1 - pair[0], self.ports - 1 - pair[1])
            cause = "That is right only for a symmetric array." if is_mirror else "One is a copy. Replace it."
            message = f"this holds the same numbers as {Path(self.networks[first].path).name}. {cause}"
            yield Flaw("repeated", message, doubt=is_mirror, path=network.path)

    def _assumptions(self) -> Iterator[Flaw]:
        pairs = list(itertools.combinations(range(self.ports), 2))
        if lacking := [f"{m + 1}–{n + 1}" for m, n in pairs if not self._stand_in(m, n)]:
            yield Flaw(
                "missing", f"ports {_listed(lacking)} were not measured, and are taken not to couple.", doubt=True
            )
        if one_way := sum(((m, n) in self._sources) != ((n, m) in self._sources) for m, n in pairs):
            message = f"{one_way} of the {len(pairs)} pairs were measured one way only, and are taken as reciprocal."
            yield Flaw("reciprocity", message, doubt=True)
        for port in range(self.ports):
            if (entry := self._stand_in(port, port)) != (port, port):
                taken = f"that of port {entry[0] + 1}, at the other end" if entry else "zero"
                message = f"the reflection of port {port + 1} was not measured, and is taken as {taken}."
                yield Flaw("missing", f"{message} Measure a pair with it on the analyser's port 1.", doubt=bool(entry))

    def _disagreement(self, frequency_hz: float) -> Iterator[Flaw]:
        """The worst among the entries that several files measured."""
        gaps = {entry: np.abs(each[:, None] - each) for entry, each in self._readings(frequency_hz).items()}
        entry = max(gaps, key=lambda entry: gaps[entry].max(), default=None)
        if not entry or gaps[entry].max() <= _REPEATABLE:
            return
        odd = int(gaps[entry].sum(axis=1).argmax())
        one, other = (self.networks[self._sources[entry][n][0]].path for n in (odd, int(gaps[entry][odd].argmax())))
        message = (
            f"S({entry[0] + 1},{entry[1] + 1}) differs by {gaps[entry].max():.2f} from that in {Path(other).name}, and "
            "the mean of all files is used. Check which port was on which cable, and that idle ports were in 50 Ω."
        )
        yield Flaw("agreement", message, doubt=bool(gaps[entry].max() < _DISAGREES), path=one)
