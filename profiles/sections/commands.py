"""The `board.commands` section."""

import re
from string import Formatter
from typing import Annotated, Self

from pydantic import model_validator

from ..errors import quoted, suggest
from .fields import COMMAND, TERMINATOR, Invalid, Parsed, Section

TEMPLATE_FIELDS = ("channel", "phase", "atten", "phase_deg", "atten_db")


def template_fields(template: str) -> dict[str, str]:
    """Each field of a command template with its format. Only known names and numeric formats pass."""
    try:
        found = [piece[1:] for piece in Formatter().parse(template) if piece[1] is not None]
    except ValueError:
        raise ValueError(f"{quoted(template)} has a stray brace. Write a literal one twice.") from None
    for name, form, conversion in found:
        if name not in TEMPLATE_FIELDS:
            raise ValueError(f"{{{name}}} is not a field. {suggest(str(name), TEMPLATE_FIELDS)}")
        real = "_" in str(name)
        pattern = r"(\+?(0?[1-9][0-9]?)?" + (r"(\.[0-9])?f)?" if real else r"[dxXb]?)")
        if conversion or not re.fullmatch(pattern, form or ""):
            example = ".2f" if real else "02d"
            raise ValueError(f"{{{name}}} has an unusable format. Write it like {{{name}:{example}}}.")
    return {str(name): form or "" for name, form, _ in found}


def _template(value: object) -> str:
    template = re.sub(r"(?<!\{)\{\w+(?=[:}])", lambda field: field[0].lower(), COMMAND.parse(value))
    template_fields(template)
    return template


_TEMPLATE = Parsed(_template, type="string")


class Commands(Section):
    """An existing board's own words."""

    set: Annotated[str, _TEMPLATE]
    latch: Annotated[str | None, COMMAND] = None
    ack: Annotated[str | None, COMMAND] = None
    identify: Annotated[str | None, COMMAND] = None
    terminator: Annotated[str, TERMINATOR] = "\n"

    @model_validator(mode="after")
    def _names_channel_and_phase(self) -> Self:
        fields = template_fields(self.set)
        for needed in ("channel", "phase"):
            if not any(field.startswith(needed) for field in fields):
                raise Invalid("set", f"{quoted(self.set)} never sends the {needed}. Add {{{needed}}}.")
        return self
