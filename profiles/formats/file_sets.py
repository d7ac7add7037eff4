"""What a two-port file is for, told from the files beside it: pairs of ports, angles, states or paths."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..errors import InputError
from .description import ADD_AXIS_AT, Description
from .networks import read_network
from .pairs import guess_pairs, networks_in
from .patterns import MAX_GAP_DEG
from .settings import code_field
from .siblings import Siblings, as_yaml
from .spectrum import Array, Spectrum
from .statenames import with_point
from .summaries import Summary, of_pairs, of_states, summarise_file

# More than these add time, and no evidence of what the set is.
_MOST_READ = 512
_NAMES_A_CHANNEL = re.compile(r"(port|ch|chan|channel|path|out|output|el|element|cable)[ _-]?$", re.IGNORECASE)
_NAMES_A_STATE = re.compile(r"(st|state|code|word|ps|att|atten)[ _-]?$", re.IGNORECASE)
# No row of paths is likely to be this long and unnamed.
_MANY_STATES = 32


def summarise(path: Path) -> Summary | None:
    """A file, with the use that its siblings show, or a folder that holds one set."""
    if path.is_dir():
        return of_pairs(path) if _pair_ports(path) else _of_folder(path)
    summary = summarise_file(path)
    if not (summary and summary.is_two_port):
        return summary
    own = summary.description
    try:
        whole = _of_set(path)
    except InputError as error:
        return Summary(replace(own, problems=[*own.problems, f"A file beside it cannot be read. {error}"]))
    if whole is None:
        return summary
    told = whole.description
    facts = own.facts | {"Serves as": f"one of a set of {told.format}"}
    return Summary(replace(own, facts=facts, problems=told.problems, use=told.use))


def _of_folder(folder: Path) -> Summary | None:
    for file in networks_in(folder)[:_MOST_READ]:
        # The first name may be that of a stray file, such as a through.
        if len(Siblings.of(file).texts) > 1:
            first = summarise_file(file)
            whole = _of_set(file) if first and first.is_two_port else None
            return whole and replace(
                whole, description=replace(whole.description, format=f"Folder of {whole.description.format}")
            )
    return None


def _pair_ports(folder: Path) -> int | None:
    """The number of ports, if the names are those of pairs. port01 to port08 are not: they lack the neighbours."""
    pairs = guess_pairs(folder).values()
    ports = max(map(max, pairs), default=0) + 1
    neighbours = {min(pair) for pair in pairs if abs(pair[0] - pair[1]) == 1}
    return ports if 2 * len(neighbours) > ports - 1 else None


def _of_set(path: Path) -> Summary | None:
    """Its `format` says what the files are, in the plural."""
    if path in guess_pairs(path.parent) and (ports := _pair_ports(path.parent)):
        use = f"array: {{elements: {ports}, coupling: {as_yaml(path.parent)}}}"
        return Summary(Description(f"pairs of {ports} antenna ports", {}, use=use))
    siblings = Siblings.of(path)
    if len(siblings.columns) not in (1, 2):
        return None
    # A set has fewer channels or elements than states or angles, unless its names say otherwise.
    *outer, inner = sorted(siblings.columns, key=lambda n: (not _names_a_channel(siblings, n), len(siblings.values(n))))
    facts = {"Files": str(len(siblings.texts))}
    if outer and _are_angles(siblings.values(inner)):
        files = as_yaml(siblings.pattern({outer[0]: siblings.port_field(outer[0]), inner: "{angle}"}))
        name = f"patterns, for {len(siblings.values(outer[0]))} elements at {len(siblings.values(inner))} angles"
        return Summary(Description(name, facts, use=f"element_patterns: {{files: {files}}}  # {ADD_AXIS_AT}"))
    if not outer and _are_paths(siblings):
        files = as_yaml(siblings.pattern({inner: _channel_field(siblings, inner)}))
        return Summary(Description(f"paths of {len(siblings.texts)} channels", facts, use=f"feed: {{paths: {files}}}"))
    return _of_state_files(siblings, inner, facts)


def _names_a_channel(siblings: Siblings, column: int) -> bool:
    return bool(_NAMES_A_CHANNEL.search(siblings.literals[column]))


def _channel_field(siblings: Siblings, column: int) -> str:
    first = siblings.values(column)[0]
    return f"{{channel+{first:g}}}" if first else "{channel}"


def _are_angles(values: Array) -> bool:
    """A shifter's states named in degrees also go round, but in a power of two of steps."""
    steps = np.diff(values)
    may_be_states = values[0] >= 0 and (len(values).bit_count() == 1 or steps.max() == 1)
    return bool(np.ptp(values) >= 180 and np.median(steps) <= MAX_GAP_DEG and not may_be_states)


def _are_paths(siblings: Siblings) -> bool:
    """Where the names only count, states show by going in order."""
    if _names_a_channel(siblings, 0):
        return True
    counts = siblings.first_count(0) is not None and len(siblings.texts) < _MANY_STATES
    if not counts or _NAMES_A_STATE.search(siblings.literals[0]):
        return False
    sweeps = [_transmission(path) for path in siblings.texts]
    gains = np.array([each.at(sum(sweeps[0].range_hz) / 2) for each in sweeps])
    steps = gains[1:] * gains[:-1].conj(), np.diff(np.abs(gains))
    return not any(abs(np.sign(each).sum()) == len(each) for each in (np.imag(steps[0]), steps[1]))


def _transmission(path: Path) -> Spectrum:
    network = read_network(path, 2, needs_phase=False)
    return Spectrum(network.path, network.frequencies_hz, network.values[:, 1, 0])


def _of_state_files(siblings: Siblings, column: int, facts: dict[str, str]) -> Summary:
    files = siblings.along(column)
    if not (found := code_field([with_point(each) for each in files.values()])):
        problem = "The numbers in the names are no even steps of a code. Number the states."
        return Summary(Description("states", facts, [problem]))
    field, codes = found
    pattern = siblings.pattern({n: field if n == column else _channel_field(siblings, n) for n in siblings.columns})
    paths = list(files)
    read = np.unique(np.linspace(0, len(paths) - 1, min(len(paths), _MOST_READ)).round().astype(int)).tolist()
    states = {codes[n]: replace(_transmission(paths[n]), path=pattern) for n in read}
    summary = of_states(f"{len(codes)} states", facts, states, "")
    if summary.is_attenuator or any(np.iscomplex(each.values).any() for each in states.values()):
        return summary
    problem = "The files hold no phase, and the levels are not an attenuator's. Export S21 with its phase."
    return Summary(replace(summary.description, problems=[problem], use=None))
