"""The lines of a Touchstone 1 or 2 file, or of a part of one, as S-parameters in 50 Ω."""

import math
import re
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

import numpy as np

from .. import units
from ..errors import InputError, quoted
from ..files import ends_mid_number
from .spectrum import Array, Spectrum

_FORMATS = ("ri", "ma", "db")


class NoPower(InputError):
    """At no frequency do all ports have an impedance that carries power."""


@dataclass
class Contents:
    """A file's settings, with the standard's defaults, and its rows of numbers by line."""

    path: str
    ports: int | None
    unit: float = 1e9
    parameter: str = "s"
    form: str = "ma"
    reference: list[float] = field(default_factory=lambda: [50.0])
    keywords: dict[str, str] = field(default_factory=dict)
    #: The option line, without its #.
    options: str | None = None
    rows: list[tuple[int, list[float]]] = field(default_factory=list)
    #: HFSS gives each port's impedance at each frequency in comments, unless told to renormalise.
    port_impedances: list[float] = field(default_factory=list)
    #: How waves are defined at a complex impedance. scikit-rf says which in a comment; this one is HFSS's.
    waves: str = "traveling"
    #: The last keyword that was scanned.
    section: str = ""

    def error(self, line: int, message: str) -> InputError:
        return InputError(f"{self.path}:{line}: {message}")


def numbers_in(text: str) -> list[float] | None:
    # A comma between digits of a spaced line is a decimal mark. Any other is a separator.
    spaced = len(text.replace(";", " ").split()) > 1 and "." not in text
    text = re.sub(r"(?<=[0-9]),(?=[0-9])", ".", text) if spaced else text
    try:
        return [
            float(token) for token in re.sub("[,;]", " ", text if text.isascii() else units.normalise(text)).split()
        ]
    except ValueError:
        return None


def read_options(contents: Contents, number: int, text: str) -> None:
    words = iter(text.lower().split())
    for word in words:
        if word in units.FREQUENCY.units:
            contents.unit = units.FREQUENCY.units[word]
        elif word in _FORMATS:
            contents.form = word
        elif word in ("s", "y", "z"):
            contents.parameter = word
        elif word == "r" and (ohms := numbers_in(f"{next(words, '')} 0")):
            # scikit-rf writes a bare R when comments give the impedances.
            contents.reference = ohms[:-1]
        elif word not in ("ohm", "ohms"):
            raise contents.error(number, f"{quoted(word)} is not an option. Write the line like # GHz S MA R 50.")
    contents.options = text


def _plain_row(line: str) -> list[float]:
    """Nearly every line is only finite numbers, and this way is several times quicker."""
    try:
        values = list(map(float, line.split()))
    except ValueError:
        return []
    return values if math.isfinite(sum(values)) else []


def scan(contents: Contents, lines: list[str], first: int = 1) -> None:
    section, in_impedances = contents.section, False
    for number, line in enumerate(lines, first):
        if section in ("", "network data") and (values := _plain_row(line)):
            contents.rows.append((number, values))
            continue
        text, _, comment = (part.strip() for part in line.partition("!"))
        if not text:
            if stated := re.search(r"uses the (power|pseudo|traveling) definition", comment.lower()):
                contents.waves = stated[1]
            rest = re.sub(r"(?i)^port impedance", "", comment)
            values = numbers_in(rest) if contents.rows and (rest != comment or in_impedances) else None
            contents.port_impedances += values or []
            in_impedances = bool(values)
        elif keyword := re.match(r"\[(.+?)\](.*)", text):
            section = contents.section = " ".join(keyword[1].lower().split())
            contents.keywords[section] = keyword[2].strip().lower()
        elif text.startswith("#"):
            # The standard ignores every option line but the first. A bare # that comes before it is no such line.
            if not contents.options and not contents.rows:
                read_options(contents, number, text[1:])
        elif section == "reference":
            contents.keywords[section] += f" {text}"
        elif section in ("noise data", "begin information", "end"):
            continue
        elif (
            values := numbers_in(re.sub("(?i)-inf(inity)?", "-600", text) if contents.form == "db" else text)
        ) and math.isfinite(sum(values)):
            contents.rows.append((number, values))
        elif contents.rows or values or re.match(r"[0-9.]+\S*\s+\S*[0-9]", text):
            raise contents.error(number, f"{quoted(text)} is not a row of numbers. Correct it, or start it with !.")


def _records(contents: Contents, ports: int, width: int) -> Array:
    """A row for each frequency."""
    records: list[list[float]] = []
    for number, values in contents.rows:
        if not records or len(records[-1]) == width:
            if records and values[0] <= records[-1][0]:
                if ports == 2 and len(values) == 5:
                    break  # noise parameters
                raise contents.error(
                    number, f"frequency {values[0]:g} does not rise. Sort the sweep, or check the port count."
                )
            records.append([])
        # Only a frequency makes a line's count odd.
        if len(records[-1]) + len(values) > width or len(values) % 2 != (not records[-1]):
            raise contents.error(number, f"this line is cut off, or is not from a {ports}-port file. Export it again.")
        records[-1] += values
    last = contents.rows[-1][0]
    stated = contents.keywords.get("number of frequencies", str(len(records)))
    if len(records[-1]) != width or stated.lstrip("0") != str(len(records)):
        raise contents.error(last, f"the data is cut off, or is not from a {ports}-port file. Export it again.")
    return np.array(records)


def _is_cut_off(lines: list[str]) -> bool:
    rows = [line.split() for line in lines[-8:] if numbers_in(line)]
    # Every second number from the end, without the frequencies.
    return "!" not in lines[-1] and ends_mid_number(
        lines[-1], [cell for row in rows for cell in row[1 + len(row) % 2 :: 2]]
    )


def as_complex(form: str, first: Array, second: Array, place: str) -> Array:
    """Pairs of numbers in the form ri, ma or db. Angles are degrees."""
    size = 10 ** (first.clip(-600, 600) / 20) if form == "db" else first
    if form == "ma" and (size < 0).any():
        raise InputError(f"{place}: there are negative magnitudes. If they are decibels, write DB for MA.")
    return first + 1j * second if form == "ri" else size * np.exp(1j * np.radians(second))


def _matrices(contents: Contents, ports: int) -> tuple[Array, Array]:
    layout = contents.keywords.get("matrix format", "full")
    if sum(len(values) for _, values in contents.rows) < record_width(contents, ports) // 2:
        message = f"the data is cut off, or is not from a {ports}-port file. Export it again."
        raise contents.error(contents.rows[-1][0], message)
    places = {"lower": np.tril_indices(ports), "upper": np.triu_indices(ports)}.get(layout)
    rows, columns = places or np.indices((ports, ports)).reshape(2, -1)
    records = _records(contents, ports, record_width(contents, ports))
    values = as_complex(contents.form, records[:, 1::2], records[:, 2::2], f"{contents.path}:{contents.rows[0][0]}")
    matrices = np.zeros((len(records), ports, ports), complex)
    # A two-port lists S21 before S12, unless a version 2 file says otherwise.
    if places or (ports == 2 and contents.keywords.get("two-port data order") != "12_21"):
        matrices[:, columns, rows] = values
    if places or ports != 2 or contents.keywords.get("two-port data order") == "12_21":
        matrices[:, rows, columns] = values
    return records[:, 0] * contents.unit, matrices


def _references(contents: Contents, count: int, ports: int) -> Array:
    """The impedance of each port (columns) at each frequency (rows)."""
    listed = contents.keywords.get("reference")
    reference = np.array(contents.reference if listed is None else numbers_in(f"{listed} ") or [], complex)
    if by_frequency := contents.port_impedances:
        if len(by_frequency) not in (2 * count * ports, 2 * count * ports**2):
            raise contents.error(contents.rows[-1][0], "the Port Impedance comments are cut off. Export it again.")
        reference = np.array(by_frequency).view(complex).reshape(count, -1)
        reference = reference if reference.shape[1] == ports else reference[:, :: ports + 1]
    if reference.shape[-1] not in (1, ports) or not _carry_power(reference).any():
        raise NoPower(
            f"{contents.path}:1: the reference impedances are not one positive number per port. Correct them."
        )
    return np.broadcast_to(reference, (count, ports))


def _carry_power(reference: Array) -> Array:
    """For each frequency. A waveguide port below its cut-off has no resistance."""
    return np.asarray(((np.real(reference) > 0) & (np.abs(reference) < 1e6)).all(axis=-1))


def _above_cut_off(reference: Array) -> slice:
    """The highest unbroken band in which every port carries power."""
    usable = np.flatnonzero(_carry_power(reference))
    band = np.split(usable, np.flatnonzero(np.diff(usable) > 1) + 1)[-1]
    return slice(band[0], band[-1] + 1)


def in_50_ohms(contents: Contents, matrices: Array, reference: Array) -> Array:
    if contents.parameter == "s" and (reference == 50).all():
        return matrices
    try:
        return _converted(contents, matrices, reference)
    except np.linalg.LinAlgError:
        raise InputError(f"{contents.path}: the data cannot be put in 50 Ω. Export S-parameters in 50 Ω.") from None


def _converted(contents: Contents, matrices: Array, reference: Array) -> Array:
    network: Any = import_module("skrf.network")

    if contents.parameter == "s":
        return network.renormalize_s(matrices, reference, 50, s_def_old=contents.waves)
    # Version 1 normalises Z and Y to the reference. Version 2 gives ohms and siemens.
    scale = 1 if contents.keywords.get("version", "1").startswith("2") else (contents.reference or [50])[0]
    return network.z2s(matrices * scale, 50) if contents.parameter == "z" else network.y2s(matrices / scale, 50)


def check_header(contents: Contents, ports: int, last_line: int) -> None:
    """For a file that was scanned as far as its first row, or to its end."""
    stated = contents.keywords.get("number of ports", str(contents.ports or ports))
    if stated.lstrip("0") != str(ports):
        raise InputError(
            f"{contents.path}: this is a {stated}-port file, and {ports} ports are needed. Check the path."
        )
    if not contents.rows:
        raise contents.error(last_line, "there is no data: the file is cut off or is not Touchstone. Export it again.")
    if contents.options is None:
        raise contents.error(
            contents.rows[0][0], "there is no option line. Add one such as # GHz S MA R 50 above this."
        )
    if "mixed-mode order" in contents.keywords:
        raise InputError(f"{contents.path}: mixed-mode data is not supported. Export single-ended parameters.")


def record_width(contents: Contents, ports: int) -> int:
    """How many numbers each frequency has."""
    triangle = contents.keywords.get("matrix format") in ("lower", "upper")
    return 1 + (ports * (ports + 1) if triangle else 2 * ports**2)


def to_spectrum(contents: Contents, ports: int, lines: list[str], first: int = 1) -> Spectrum:
    """What was scanned from these lines, of which the first has this number."""
    if _is_cut_off(lines):
        raise contents.error(first + len(lines) - 1, "the file is cut off in its last number. Export it again.")
    frequencies_hz, matrices = _matrices(contents, ports)
    reference = _references(contents, len(matrices), ports)
    band = _above_cut_off(reference)
    return Spectrum(contents.path, frequencies_hz[band], in_50_ohms(contents, matrices[band], reference[band]))
