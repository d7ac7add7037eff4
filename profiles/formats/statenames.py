"""Which file holds which state, from a pattern such as ch{channel}/V{code*0.5}.s2p."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from ..errors import InputError, quoted
from ..flaws import Flaw

_NUMBER = r"[0-9]*\.?[0-9]+"
_FIELD = re.compile(
    rf"\{{(code|channel)(?: ?\* ?(-?{_NUMBER}))?(?: ?([+-]) ?({_NUMBER}))?(?::[0-9]*(?:\.[0-9]+)?([dxbfg]?))?\}}",
    re.IGNORECASE,
)
_DIGITS = {"x": ("(?:0x)?[0-9a-f]+", 16), "b": ("(?:0b)?[01]+", 2)}
# Whatever might be a number in some notation.
_NUMBER_LIKE = re.compile(r"[-+]?(?:0x)?(?=.*[0-9])[0-9a-fp.,_]+|[a-f]{1,2}", re.IGNORECASE)


@dataclass(frozen=True)
class NameField:
    """A code or a channel, written as number·scale + offset."""

    name: str
    scale: float = 1
    offset: float = 0
    notation: str = ""

    def __str__(self) -> str:
        """As a profile writes it."""
        scale = f"*{_decimal(self.scale)}" if self.scale != 1 else ""
        offset = f"{'-' if self.offset < 0 else '+'}{_decimal(abs(self.offset))}" if self.offset else ""
        return f"{{{self.name}{scale}{offset}{self.notation and ':'}{self.notation}}}"

    @property
    def digits(self) -> str:
        if self.notation in _DIGITS:
            return _DIGITS[self.notation][0]
        sign = "-?" if min(self.scale, self.offset) < 0 else ""
        return sign + ("[0-9]+" if self.scale == 1 and self.notation != "f" else "[0-9]+(?:[.,p][0-9]+)?")

    def read(self, text: str) -> int | None:
        """The whole number that this text stands for, if any."""
        if not re.fullmatch(self.digits, text, re.IGNORECASE):
            return None
        plain = with_point(text)
        value = int(text, _DIGITS[self.notation][1]) if self.notation in _DIGITS else float(plain)
        if not abs(value) < 2**32:
            return None
        number = round((value - self.offset) / self.scale)
        # A name may be rounded (5.625° as 6) or cut short (as 5), as long as that leaves no doubt.
        digit = 10.0 ** -len(plain.partition(".")[2])
        slack = 0.999 * digit if 2 * digit <= abs(self.scale) else digit / 2 if digit < abs(self.scale) else 0
        return number if abs(number * self.scale + self.offset - value) <= slack + 1e-9 else None


def with_point(number: str) -> str:
    """A name's decimal mark may be a comma or a p."""
    return re.sub("[,pP]", ".", number)


def _decimal(value: float) -> str:
    return f"{value:.9f}".rstrip("0").rstrip(".")


def parse_field(text: str) -> NameField | None:
    """Such as {code*0.5}."""
    if not (match := _FIELD.fullmatch(text)):
        return None
    name, scale, sign, offset, notation = match.groups("")
    return NameField(name.lower(), float(scale or 1) or 1, float(sign + offset or 0), notation.lower())


@dataclass(frozen=True)
class StateFiles:
    #: By channel (None if the names have none) and code.
    paths: dict[int | None, dict[int, Path]] = field(default_factory=dict)
    flaws: list[Flaw] = field(default_factory=list)


class NamePattern:
    """Fields may be in the file's name and in its folders'."""

    def __init__(self, pattern: Path) -> None:
        self.path = pattern
        self._root = next(folder for folder in pattern.parents if not _FIELD.search(str(folder)))
        relative = pattern.relative_to(self._root).as_posix()
        self._fields = [each for match in _FIELD.finditer(relative) if (each := parse_field(match[0]))]
        first, *literals = (re.escape(text) for text in _FIELD.sub("\0", relative).split("\0"))
        pieces = list(zip(self._fields, literals, strict=True))
        self._exact = re.compile(first + "".join(f"({each.digits}){text}" for each, text in pieces), re.IGNORECASE)
        self._loose = re.compile(first + "".join(f"([^/]+?){text}" for text in literals), re.IGNORECASE)
        self._depth = len(Path(relative).parts)

    def _texts(self, path: Path) -> tuple[str, ...] | None:
        """What stands in each field's place."""
        name = path.relative_to(self._root).as_posix()
        match = self._exact.fullmatch(name) or self._loose.fullmatch(name)
        return match.groups() if match else None

    def _neighbours(self) -> list[Path]:
        """Every file of this type where the set could be, but not hidden ones such as macOS leaves."""
        paths = self._root.glob("/".join("*" * self._depth))
        suffix = "" if "}" in self.path.suffix else self.path.suffix.lower()
        return sorted(path for path in paths if suffix in path.name.lower() and path.name[0] != "." and path.is_file())

    def files(self) -> list[Path]:
        return [path for path in self._neighbours() if self._exact.fullmatch(path.relative_to(self._root).as_posix())]

    def by_channel(self) -> dict[int, Path]:
        """For a pattern whose only field is the channel."""
        found: dict[int, Path] = {}
        for path in self.files():
            channel = self._fields[0].read((self._texts(path) or ("",))[0])
            if channel is not None and (other := found.setdefault(channel, path)) != path:
                raise InputError(f"{path}: {other} is the same channel. Keep one.")
        return found

    def find(self, codes: int, step: float | None, others: Collection[Path]) -> StateFiles:
        """`step` is the stage's nominal one, for advice. `others` are files that have another use."""
        found, own = StateFiles(), set(self.files())
        unread = {path: self._texts(path) for path in self._neighbours() if path in own or path not in others}
        advice = self._advice([texts for texts in unread.values() if texts], codes, step)
        for path, texts in list(unread.items()):
            numbers = {each.name: each.read(text) for each, text in zip(self._fields, texts or (), strict=False)}
            if (code := numbers.get("code")) is None or None in numbers.values() or not 0 <= code < codes:
                continue
            if (other := found.paths.setdefault(numbers.get("channel"), {}).setdefault(code, path)) != path:
                raise InputError(f"{path}: {other} is the same code. {advice or 'Keep one.'}")
            del unread[path]
        if not found.paths:
            raise InputError(f"{self.path}: no file has such a name. {advice or 'Check the folder and the pattern.'}")
        complete = all(len(table) == codes for table in found.paths.values())
        advice = advice or f"Codes run from 0 to {codes - 1}: check `bits` and the pattern, or move the file."
        found.flaws.extend(self._unread(unread, complete, advice))
        return found

    def _unread(self, unread: dict[Path, tuple[str, ...] | None], complete: bool, advice: str) -> Iterator[Flaw]:
        def is_meant(texts: tuple[str, ...]) -> bool:
            # "7 (copy)" beside a complete set is a spare. Beside a set with holes it may be what is lacking.
            return all(_NUMBER_LIKE.fullmatch(text) or (not complete and text[0].isdigit()) for text in texts)

        misnamed = [path for path, texts in unread.items() if texts and is_meant(texts)]
        if misnamed:
            more = f" Nor do {len(misnamed) - 1} more files." if misnamed[1:] else ""
            message = f"this looks like one of the states, but fits no code of {quoted(self.path.name)}.{more} {advice}"
            yield Flaw("names", message, path=str(misnamed[0]))
        if unrelated := [path.name for path in unread if path not in misnamed]:
            more = f" and {len(unrelated) - 3} more" if unrelated[3:] else ""
            yield Flaw("names", f"not read, as the name does not fit: {', '.join(unrelated[:3])}{more}.", doubt=True)

    def _advice(self, names: list[tuple[str, ...]], codes: int, step: float | None) -> str:
        """Another way to write the code's field, if one reads every name that might be a number."""
        place = [each.name for each in self._fields].index("code")
        texts = {each[place] for each in names if _NUMBER_LIKE.fullmatch(each[place])}
        plain = NameField("code")
        ways = {"": self._fields[place], "{code}": plain, "{code+1}": replace(plain, offset=1)}
        ways |= {f"{{code:{notation}}}": replace(plain, notation=notation) for notation in "bx"}
        ways |= {f"{{code*{scale:g}}}": replace(plain, scale=scale) for scale in ((step, -step) if step else ())}
        for written, way in ways.items():
            if texts and all(way.read(text) in range(codes) for text in texts):
                return written and f"The names fit {written}: write that in the pattern."
        return ""


def names_each_channel(name: str) -> bool:
    return {match[0].lower() for match in _FIELD.findall(name)} == {"channel"} and "{" not in _FIELD.sub("", name)


def names_each_code(name: str) -> bool:
    """Whether this is a pattern with a field for the code, and no field that is not understood."""
    return "code" in [match[0].lower() for match in _FIELD.findall(name)] and "{" not in _FIELD.sub("", name)
