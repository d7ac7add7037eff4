"""Versioned, checksummed JSON files."""

import hashlib
import json
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import numpy as np

from ...profiles import InputError, Profile
from ...profiles.errors import quoted
from ...profiles.files import PathLike, read_text
from ..maths.pattern import Complex
from .guard import BEAM_TABLE, CALIBRATION, SAVED_CODES, Kind, write_output


@dataclass(frozen=True)
class RecordFormat:
    name: str
    #: The version that is written.
    version: int
    kind: Kind
    max_bytes: int
    #: What to do about a damaged file.
    remedy: str


CALIBRATION_FORMAT = RecordFormat("endfire-calibration", 3, CALIBRATION, 256 * 2**20, "Calibrate again.")
CODES_FORMAT = RecordFormat("endfire-codes", 1, SAVED_CODES, 2**20, "Export the codes again with --export FILE.json.")
TABLE_FORMAT = RecordFormat("endfire-table", 1, BEAM_TABLE, 256 * 2**20, "Make it again with `endfire table`.")


def pairs(values: Complex) -> list[list[float]]:
    """Complex numbers as JSON holds them."""
    return np.stack([values.real, values.imag], axis=-1).tolist()


def from_pairs(stored: Any) -> Complex:
    return np.array(stored, float) @ [1, 1j]


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def _digest(content: dict[str, Any]) -> str:
    # Another tool may write 1.0 as 1, or reorder the keys, without changing anything.
    plain = json.loads(json.dumps(content), parse_int=float, parse_float=lambda text: float(text) + 0.0)
    return hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()


def write_record(
    path: PathLike, form: RecordFormat, content: dict[str, Any], simulated: bool, profile: Profile | None = None
) -> None:
    record = {"format": form.name, "version": form.version} | content
    record["sha256"] = _digest(record)
    lines = (f" {json.dumps(key)}: {json.dumps(value, allow_nan=False)}" for key, value in record.items())
    write_output(path, "{\n" + ",\n".join(lines) + "\n}\n", form.kind, profile, simulated)


def read_record(path: PathLike, form: RecordFormat) -> dict[str, Any]:
    """Of any version up to the present one. The caller migrates it."""
    text = read_text(path, form.max_bytes)
    try:
        record = json.loads(text)
    except (ValueError, RecursionError) as error:
        line = getattr(error, "lineno", 1)
        raise InputError(f"{path}:{line}: the file is damaged or cut off: it is not JSON. {form.remedy}") from None
    if isinstance(record, dict) and (record.get("format"), form) == (TABLE_FORMAT.name, CODES_FORMAT):
        raise InputError(f"{path}: this is a table of beams. Choose one with --steer.")
    if isinstance(record, dict) and (record.get("format"), form) == (CODES_FORMAT.name, TABLE_FORMAT):
        raise InputError(f"{path}: this is one beam, not a table. Leave out --steer.")
    if not isinstance(record, dict) or record.get("format") != form.name:
        raise InputError(f"{path}: this is not an {form.name} file. Check the path.")
    if record.get("version") not in range(1, form.version + 1):
        raise InputError(f"{path}: format version {quoted(record.get('version'))} is not known. Upgrade endfire.")
    if record.pop("sha256", None) != _digest(record):
        raise InputError(f"{path}: the file is damaged or edited: its checksum differs. {form.remedy}")
    return record
