"""Which code a setting stands for, where one file holds all of a stage's states."""

import re
from dataclasses import dataclass

import numpy as np

from ..errors import InputError, quoted, suggest
from ..flaws import Flaw
from ..sections.feed import AttenuatorSpec, StageSpec
from .statenames import NameField, parse_field
from .sweeps import Sweep

_CHANNEL = re.compile(r"ch|chan|channel", re.IGNORECASE)
_COUNTS = re.compile(r"code|state|index|word", re.IGNORECASE)
_CODE = NameField("code")
_FINEST_STEP = 1e-6
_MOST_CODES = 2**16


def plain(text: str) -> str:
    """A number as a file's name would have it: 5.000e-01 dB is 0.5. Other text stays as it is."""
    if text.isdecimal():
        return text.lstrip("0") or "0"
    try:
        value = float(re.sub(r"(?i)\s*(db|deg|°|v)$", "", text.strip()).replace(",", "."))
    except ValueError:
        return text
    return np.format_float_positional(value + 0.0, precision=9, fractional=False, trim="-")


def code_field(texts: list[str]) -> tuple[str, list[int]] | None:
    """With no profile: a field such as {code*0.5} that reads each of these as a code of its own, and those codes."""
    try:
        values = np.array([float(text) for text in texts])
    except ValueError:
        return None
    if not (np.isfinite(values).all() and len(set(values)) == len(values) > 1):
        return None
    if len(set(map(len, texts))) == 1 and len(texts) > 2 and set("".join(texts)) == {"0", "1"}:
        return "{code:b}", [int(text, 2) for text in texts]
    # Settings that count down from zero are negative decibels or degrees.
    sign = -1 if values.max() <= 0 else 1
    origin, least = sign * (sign * values).min(), np.diff(np.unique(values)).min()
    if least < _FINEST_STEP:
        return None
    # Names round a shifter's step, as 5.625° to 6.
    for step in (sign * least, sign * 360 / 2.0 ** round(np.log2(360 / least))):
        field = NameField("code", round(float(step), 9), float(origin))
        codes = [code for text in texts if (code := field.read(plain(text))) is not None and 0 <= code < _MOST_CODES]
        if len(set(codes)) == len(texts):
            return str(field), codes
    return None


def varying(sweeps: list[Sweep]) -> list[str]:
    """The variables that tell the sweeps apart."""
    names = dict.fromkeys(name for sweep in sweeps for name in sweep.variables)
    return [name for name in names if len({plain(sweep.variables.get(name, "")) for sweep in sweeps}) > 1]


def is_channel(name: str) -> bool:
    return bool(_CHANNEL.fullmatch(name))


@dataclass(frozen=True)
class _Setting:
    """A stage's `setting`, by variable. The name "" stands for the only one that varies."""

    fields: dict[str, NameField]
    fixed: dict[str, str]


def _parse(text: str | None, sweeps: list[Sweep]) -> _Setting:
    setting, known = _Setting({}, {}), {name.lower(): name for name in sweeps[0].variables}
    for part in text.split(",") if text else ():
        name, _, value = (each.strip() for each in part.rpartition("="))
        field = parse_field(value)
        if not (field or name):
            raise InputError(
                f'{sweeps[0].path}: setting {quoted(part)} is not understood. Write it like "V={{code*0.5}}".'
            )
        if name and name.lower() not in known:
            raise InputError(f"{sweeps[0].place}: there is no variable {quoted(name)}. {suggest(name, known.values())}")
        if field:
            setting.fields[known.get(name.lower(), "")] = field
        else:
            setting.fixed[known[name.lower()]] = plain(value)
    return setting


def _ways(stage: StageSpec) -> list[NameField]:
    """How the profile suggests that settings might be written, other than as codes."""
    step = stage.step_db if isinstance(stage, AttenuatorSpec) else 360 / 2**stage.bits
    ways = [NameField("code", scale) for scale in ((step, -step) if step else ())]
    if stage.volts:
        ways.append(NameField("code", stage.volts_at(1) - stage.volts_at(0), stage.volts_at(0)))
    return ways


def _only_way(path: str, name: str, texts: list[str], stage: StageSpec) -> NameField:
    def fits(way: NameField) -> bool:
        codes = {way.read(text) for text in texts}
        return len(codes) == len(texts) and all(code in range(2**stage.bits) for code in codes)

    counted = [way for way in (_CODE, NameField("code", offset=1)) if fits(way)][:1]
    if counted and _COUNTS.search(name):
        return counted[0]
    ways = {tuple(map(way.read, texts)): way for way in (*counted, *_ways(stage)) if fits(way)}
    if len(ways) == 1:
        return next(iter(ways.values()))
    said = f"{path}: the values of {quoted(name)}, {quoted(texts[0])} to {quoted(texts[-1])},"
    if ways:
        choices = " or ".join(f'`setting: "{way}"`' for way in ways.values())
        raise InputError(f"{said} could be codes or their nominal values. Put {choices} under feed.{stage.key}.")
    remedy = f"Check `bits`, or say how they follow from the code with `setting` under feed.{stage.key}."
    if picking := next((way for way in (*_ways(stage), _CODE) if _has_every_code(way, texts, stage)), None):
        remedy = f'To use only {2**stage.bits} of them, put `setting: "{picking}"` under feed.{stage.key}.'
    if all_of_them := code_field(texts):
        field, codes = all_of_them
        remedy += f' To use all {len(texts)}, put `bits: {max(codes).bit_length()}` and `setting: "{field}"`'
        remedy += ", with no `step`." if isinstance(stage, AttenuatorSpec) and stage.step_db else "."
    raise InputError(f"{said} fit no codes of {stage.bits} bits. {remedy}")


def _read(field: NameField, text: str) -> int | None:
    return field.read(text if field.notation in ("x", "b") else plain(text))


def _has_every_code(way: NameField, texts: list[str], stage: StageSpec) -> bool:
    """Once each, whatever other settings there are."""
    codes = [code for text in texts if (code := _read(way, text)) in range(2**stage.bits)]
    return len(codes) == len(set(codes)) == 2**stage.bits


def _number(sweep: Sweep, name: str, field: NameField, count: int) -> int:
    text = sweep.variables.get(name, "")
    number = _read(field, text)
    if number is None or not 0 <= number < count:
        remedy = "Check `bits` and `setting`."
        raise InputError(f"{sweep.place}: {name} = {quoted(text)} is no {field.name} from 0 to {count - 1}. {remedy}")
    return number


def by_channel_and_code(sweeps: list[Sweep], stage: StageSpec) -> tuple[dict[int | None, dict[int, Sweep]], list[Flaw]]:
    """The channel is None if no variable gives one. With a doubt about any settings that are left out."""
    path, setting = sweeps[0].path, _parse(stage.setting, sweeps)
    for name, value in setting.fixed.items():
        if not (sweeps := [each for each in sweeps if plain(each.variables.get(name, "")) == value]):
            raise InputError(f"{path}: no sweep has {name} = {quoted(value)}. Check feed.{stage.key}.setting.")
    fields = {name: NameField("channel") for name in varying(sweeps) if is_channel(name)} | setting.fields
    channel = next((name for name, field in fields.items() if field.name == "channel"), None)
    code = next((name for name, field in fields.items() if field.name == "code" and name), None)
    spare = [name for name in varying(sweeps) if name not in (channel, code)]
    if len(spare) != (0 if code else 1):
        found = f"{', '.join(map(quoted, spare))} vary" if spare else "no variable tells one state from another"
        remedy = 'Name the one for the code, and fix the others, as in `setting: "State={code}, Temp=25"`.'
        raise InputError(f"{path}: {found}. {remedy if spare else 'Name a file for each code, as in state{code}.csv.'}")
    code = code or spare[0]
    texts = list(dict.fromkeys(plain(each.variables.get(code, "")) for each in sweeps))
    way = fields.get(code) or fields.get("") or _only_way(path, code, texts, stage)
    flaws, written = [], list(dict.fromkeys(each.variables.get(code, "") for each in sweeps))
    # A table may be finer or longer than the stage. If it lacks a code, a setting that fits none is more likely a slip.
    unused = dict.fromkeys(text for text in written if _read(way, text) not in range(2**stage.bits))
    if unused and _has_every_code(way, written, stage):
        sweeps = [each for each in sweeps if each.variables.get(code, "") not in unused]
        first = quoted(next(iter(unused)))
        message = f"{len(unused)} of the {len(written)} settings, such as {first}, are for no code, and are not used."
        flaws.append(Flaw("names", message, doubt=True))
    found_sweeps: dict[int | None, dict[int, Sweep]] = {}
    for sweep in sweeps:
        table = found_sweeps.setdefault(_number(sweep, channel, fields[channel], 2**16) if channel else None, {})
        if (first := table.setdefault(_number(sweep, code, way, 2**stage.bits), sweep)) is not sweep:
            raise InputError(f"{sweep.place}: this state is listed twice, first on line {first.line}. Keep one.")
    return found_sweeps, flaws
