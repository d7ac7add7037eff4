"""What a board's replies mean, by the profile's `ack`, `error` and `greeting`. Binary ones come as hex."""

import re

from ...profiles.sections.commands import Commands, listed
from .overheard import PROMPT, is_refusal

_NEVER = "(?!)"
#: Before a text, this lets it stand anywhere in its line.
_ANYWHERE = "..."


def _hex_bytes(written: str) -> list[str]:
    return re.findall(r"[0-9A-F]{2}|\?\?", written.upper().replace("0X", ""))


class Replies:
    def __init__(self, words: Commands) -> None:
        self._words = words
        self.ack = re.compile(self._pattern(words.ack, whole_word=True), re.IGNORECASE)
        self._error = re.compile("|".join(map(self._pattern, listed(words.error))) or _NEVER, re.IGNORECASE)
        self._greeting = re.compile(self._pattern(words.greeting), re.IGNORECASE)

    def _pattern(self, written: str | None, whole_word: bool = False) -> str:
        if not written:
            return _NEVER
        if self._words.binary:
            return " ".join(_hex_bytes(written)).replace("??", "..")
        if written.startswith(_ANYWHERE) and (rest := written.removeprefix(_ANYWHERE).strip()):
            return f".*{re.escape(rest)}.*"
        return PROMPT + re.escape(written) + r"(?!\w)" * (whole_word and written[-1].isalnum())

    def frame(self) -> re.Pattern[bytes]:
        """An acknowledgement or a greeting at the start of bytes that have no line ends."""
        known = [each for each in (self._words.ack, self._words.greeting) if each]
        if self._words.binary:
            forms = ["".join("." if byte == "??" else rf"\x{byte}" for byte in _hex_bytes(each)) for each in known]
            return re.compile(("|".join(forms) or _NEVER).encode(), re.DOTALL)
        texts = "|".join(re.escape(each.removeprefix(_ANYWHERE).strip()) for each in known) or _NEVER
        before = "[^\r\n]*?" if any(each.startswith(_ANYWHERE) for each in known) else rf"\s*{PROMPT}"
        # What has come behind it is part of it, up to another.
        return re.compile(rf"{before}(?:{texts})[^\r\n]*?(?={texts}|[\r\n]|\Z)".encode(), re.IGNORECASE)

    def may_begin(self, data: bytes) -> bool:
        """Whether these bytes are the start of an acknowledgement."""
        ack = self._words.ack or ""
        if not self._words.binary:
            return bool(data.strip()) and ack.lower().encode().startswith(data.lstrip().lower())
        wanted = _hex_bytes(ack)
        return len(data) < len(wanted) and all(
            each in ("??", f"{byte:02X}") for each, byte in zip(wanted, data, strict=False)
        )

    def beyond_ack(self, line: str) -> str:
        return self.ack.sub("", line, count=1).lstrip(" :,") if self.ack.match(line) else line

    def refuses(self, line: str) -> bool:
        if self._error.match(line):
            return True
        # An acknowledgement that takes up its whole line may still be part of a refusal.
        said = line if (self._words.ack or "").startswith(_ANYWHERE) else self.beyond_ack(line)
        return not self._words.binary and is_refusal(said)

    def is_reply(self, line: str) -> bool:
        return bool(self.ack.match(line)) or self.refuses(line)

    def is_greeting(self, line: str) -> bool:
        return bool(self._greeting.match(line))
