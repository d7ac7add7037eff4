"""Numbers and quantities as people type them."""

import math
import re
import unicodedata
from dataclasses import dataclass

from .errors import quoted

SPEED_OF_LIGHT = 299_792_458.0

_DASHES = str.maketrans(dict.fromkeys("−–—‐‑‒", "-") | {"º": "°", "˚": "°"})
_NUMBER = re.compile(r"([+-]?) ?([0-9]+(?:[.,][0-9]*)?|\.[0-9]+)(e[+-]?[0-9]+)?\s*(.*)", re.DOTALL)
_BOOLEANS: dict[str, bool] = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


@dataclass(frozen=True)
class QuantityKind:
    """A kind of quantity: the factor of each unit, with "" for a bare number."""

    example: str
    units: dict[str, float]
    symbol: str = ""


NUMBER = QuantityKind("0.5", {"": 1})
PERCENT = QuantityKind("4 %", {"%": 1, "percent": 1}, " %")
FREQUENCY = QuantityKind("2.4 GHz", {"": 1, "hz": 1, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}, " Hz")
DECIBEL = QuantityKind("0.5 dB", {"": 1, "db": 1}, " dB")
LEVEL = QuantityKind("-25 dB", DECIBEL.units, " dB")
POWER = QuantityKind("-10 dBm", {"": 1, "dbm": 1}, " dBm")
ANGLE = QuantityKind(
    "30 deg",
    dict.fromkeys(("", "deg", "degree", "degrees", "°"), 1.0) | {"rad": 180 / math.pi},
    "°",
)
VOLTS = QuantityKind("5 V", {"": 1, "v": 1, "mv": 1e-3}, " V")
OHMS = QuantityKind("0 ohm", {"": 1, "ohm": 1, "ohms": 1, "ω": 1}, " ohm")
TIME = QuantityKind("1 s", {"": 1, "s": 1, "sec": 1, "ms": 1e-3, "us": 1e-6, "μs": 1e-6, "min": 60}, " s")
LENGTH = QuantityKind("31.2 mm", {"m": 1, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "μm": 1e-6, "in": 0.0254}, " m")
# "ë" is the Greek code page's λ, read as Windows-1252.
WAVELENGTHS = QuantityKind("0.25 lambda", dict.fromkeys(("lambda", "λ", "ë", "wl", "wavelength", "wavelengths"), 1.0))


def normalise(value: object) -> str:
    return unicodedata.normalize("NFKC", str(value).translate(_DASHES)).strip().casefold()


def split(value: object, example: str) -> tuple[float, str]:
    """The number and the unit of a quantity."""
    if isinstance(value, list | dict):
        raise ValueError(f"expected one value, not a list or a section. Write something like {example}.")
    match = _NUMBER.fullmatch(normalise(value))
    if not match:
        raise ValueError(f"{quoted(value)} is not a number. Write something like {example}.")
    sign, digits, exponent, unit = match.groups()
    if re.fullmatch(r"[1-9][0-9]{0,2},[0-9]{3}", digits):
        raise ValueError(
            f"the comma in {quoted(value)} could mark thousands or decimals. "
            f"Write {digits.replace(',', '')} or {digits.replace(',', '.')}."
        )
    number = float(sign + digits.replace(",", ".") + (exponent or ""))
    if not math.isfinite(number):
        raise ValueError(f"{quoted(value)} is too large. Write something like {example}.")
    return number, unit


def quantity(value: object, kind: QuantityKind, low: float = -math.inf, high: float = math.inf) -> float:
    number, unit = split(value, kind.example)
    if unit not in kind.units:
        raise ValueError(f"{quoted(value)} has the wrong unit. Write something like {kind.example}.")
    number *= kind.units[unit]
    if not low <= number <= high:
        negate = f" Did you mean {-number:g}{kind.symbol}?" if low <= -number <= high else ""
        raise ValueError(f"{quoted(value)} is out of range. Use {low:g}{kind.symbol} to {high:g}{kind.symbol}.{negate}")
    return number


def integer(value: object, low: int, high: int) -> int:
    """A whole number. A leading zero is not octal; 0x and 0b work."""
    text = normalise(value)
    if re.fullmatch(r"0x[0-9a-f]{1,16}|0b[01]{1,64}", text):
        number, unit = int(text, 0), ""
    else:
        number, unit = split(value, str(max(low, min(high, 6))))
    if unit or number != int(number):
        raise ValueError(f"{quoted(value)} is not a whole number. Use {low} to {high:,}.")
    if not low <= number <= high:
        raise ValueError(f"{quoted(value)} is out of range. Use {low} to {high:,}.")
    return int(number)


def boolean(value: object) -> bool:
    if normalise(value) not in _BOOLEANS:
        raise ValueError(f"{quoted(value)} is neither true nor false. Write true or false.")
    return _BOOLEANS[normalise(value)]


def spacing_in_wavelengths(value: object, frequency_hz: float) -> float:
    text = normalise(value)
    fraction = re.fullmatch(r"(?:λ|lambda) ?/ ?([1-9][0-9]{0,3})", text)
    number, unit = (1 / int(fraction[1]), "λ") if fraction else split(value, WAVELENGTHS.example)
    if unit in LENGTH.units:
        number *= LENGTH.units[unit] * frequency_hz / SPEED_OF_LIGHT
    elif unit not in WAVELENGTHS.units:
        problem = "has the wrong unit" if unit else "is ambiguous without a unit"
        raise ValueError(f'{quoted(value)} {problem}. Write "{number:g} lambda" or a length such as 31.2 mm.')
    if not 0.001 <= number <= 4:
        raise ValueError(
            f"{quoted(value)} is {number:.3g} wavelengths at {frequency_hz:g} Hz. "
            "Use 0.001 to 4 wavelengths, and check the unit of the frequency."
        )
    return number


def complex_number(value: object) -> complex:
    """A weight: `[re, im]`, `0.5-0.2j` or `0.8 @ 45 deg`."""
    if isinstance(value, list | tuple) and len(value) == 2:
        return complex(quantity(value[0], NUMBER), quantity(value[1], NUMBER))
    text = normalise(value)
    if len(polar := re.split("[@∠]", text)) == 2:
        size, unit = split(polar[0], "0.8 @ 45 deg")
        size = 10 ** (quantity(polar[0], LEVEL, -300, 300) / 20) if unit else size
        angle = math.radians(quantity(polar[1], ANGLE))
        return size * complex(math.cos(angle), math.sin(angle))
    try:
        number = complex(re.sub("i$", "j", text.replace(" ", "")))
    except ValueError:
        number = complex("nan")
    if not math.isfinite(number.real + number.imag):
        raise ValueError(f"{quoted(value)} is not a weight. Write [re, im], 0.5-0.2j or 0.8 @ 45 deg.")
    return number
