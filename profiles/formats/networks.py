"""One network from one file, in whichever format an analyser or a circuit simulator wrote it."""

from pathlib import Path

from ..errors import InputError
from ..files import read_start
from .analyser_csv import is_analyser_csv, read_analyser_csv
from .citi import is_citi, read_citi
from .mdif import is_mdif, read_mdif
from .spectrum import Spectrum
from .sweeps import WITH_PHASE, Sweep
from .touchstone import read_touchstone

#: What an analyser or scikit-rf writes for an entry that was never measured is below this.
UNMEASURED = 1e-9
_FORMATS = (
    ("CITI", is_citi, read_citi),
    ("MDIF", is_mdif, read_mdif),
    ("Network analyser's CSV", is_analyser_csv, read_analyser_csv),
)


def read_sweeps(path: Path, start: str) -> tuple[str, list[Sweep]] | None:
    """With the format's name, if the start of the text shows one that holds sweeps."""
    return next(((name, read(path)) for name, is_format, read in _FORMATS if is_format(start)), None)


def network_of(sweep: Sweep, ports: int, needs_phase: bool = True) -> Spectrum:
    network = sweep.matrices()
    if (found := len(network.row(0))) != ports:
        raise InputError(
            f"{sweep.place}: this is {found}-port data, and {ports} ports are needed. Check what was saved."
        )
    if needs_phase and not sweep.has_phase:
        raise InputError(f"{sweep.place}: this holds magnitudes and no phase. {WITH_PHASE}")
    return network


def read_network(path: Path, ports: int, needs_phase: bool = True) -> Spectrum:
    if not (found := read_sweeps(path, read_start(path))):
        return read_touchstone(path, ports)
    first, *others = found[1]
    if others:
        raise InputError(f"{others[0].place}: this is a second sweep, and one is needed. Export only that.")
    return network_of(first, ports, needs_phase)
