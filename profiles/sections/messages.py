"""A board's own messages for a feed's codes, and the proof that every code gets through them."""

from collections.abc import Iterator, Sequence
from itertools import groupby, takewhile

from .commands import OF_A_CHANNEL, Commands
from .feed import FeedSpec
from .fields import Invalid
from .templates import Field, Piece, Repeat, Template, Values


class Messages:
    """A message is text without its terminator, or bytes as upper-case hex with spaces."""

    def __init__(self, words: Commands, feed: FeedSpec, channels: Sequence[int], frequency_hz: float) -> None:
        self._words, self._feed, self._channels = words, feed, channels
        self._common = {"frequency": frequency_hz}

    def _values(self, channel: int, phase: int, atten: int) -> Values:
        feed = self._feed
        codes = {"channel": channel, "phase": phase, "atten": atten, "amplitude": feed.atten_codes - 1 - atten}
        physical = {"phase_deg": phase * feed.phase_shifter.step_deg, "atten_db": atten * feed.atten_step_db}
        return self._common | codes | physical

    def _written(self, template: Template, values: Values, rows: Sequence[Values] = ()) -> str:
        data = template.render(values, rows)
        return data.hex(" ").upper() if self._words.binary else data.decode()

    def fixed(self, key: str) -> list[str]:
        """Those of `start` or `latch`. From the first that names the channel on, they are sent for each."""
        templates = self._words.templates[key]
        once = list(takewhile(lambda each: all(field.name != "channel" for field in each.fields), templates))
        turns = [(0, once), *((channel, templates[len(once) :]) for channel in self._channels)]
        return [self._written(template, self._values(channel, 0, 0)) for channel, some in turns for template in some]

    def update(self, phase: Sequence[int], atten: Sequence[int], elements: Sequence[int]) -> list[tuple[str, str]]:
        """The messages that set these elements, each after the name of what it is for."""
        templates, channels = self._words.templates, self._channels
        if self._words.all:
            rows = [self._values(*setting) for setting in sorted(zip(channels, phase, atten, strict=True))]
            return [("the board", self._written(template, self._common, rows)) for template in templates["all"]]
        return [
            (f"channel {channels[n]}", self._written(template, self._values(channels[n], phase[n], atten[n])))
            for n in elements
            for template in templates["set"]
        ]

    def check(self) -> None:
        """Raises Invalid unless every code of every channel fits its fields and can be told from every other."""
        for key, templates in self._words.templates.items():
            try:
                if key == self._words.update_key:
                    self._check_attenuation({field.name for template in templates for field in template.fields})
                for template in templates:
                    self._check(template)
            except ValueError as error:
                raise Invalid(f"board.commands.{key}", str(error)) from None

    def _check_attenuation(self, names: set[str]) -> None:
        feed = self._feed
        if feed.attenuator and not any(OF_A_CHANNEL.get(name) == "atten" for name in names):
            fields = "{amplitude}" if feed.is_linear else "{atten} or {atten_db}"
            raise ValueError(f"this never sends the attenuation. Add {fields}.")
        if "atten_db" in names and feed.attenuator and not feed.atten_step_db:
            raise ValueError("this attenuator has no even step to give {atten_db}. Send {atten}.")
        if "amplitude" in names and not feed.is_linear:
            raise ValueError("{amplitude} is for an attenuator with `law: linear`. Add that, or send {atten}.")

    def _check(self, template: Template) -> None:
        varies = {field: len(set(map(len, self._every_encoding(field)))) > 1 for field in template.fields}
        for is_field, run in groupby(_in_a_row(template.pieces), key=lambda piece: isinstance(piece, Field)):
            if is_field and len(loose := [field for field in run if isinstance(field, Field) and varies[field]]) > 1:
                raise ValueError(
                    f"nothing shows where {loose[0].text} ends and {loose[1].text} begins. "
                    f"Separate them, or give a width that holds every value, like {{{loose[0].name}:03d}}."
                )
        ordered = sorted(self._channels)
        by_place = any("channel" not in {f.name for f in Template.fields_of(each.pieces)} for each in template.repeats)
        if by_place and ordered[-1] - ordered[0] >= len(ordered):
            raise ValueError("board.channels has gaps, and `each` gives only their order. Send {channel} in it too.")
        template.render(self._values(ordered[0], 0, 0), [self._values(channel, 0, 0) for channel in ordered])

    def _every_encoding(self, field: Field) -> Iterator[bytes]:
        """Raises ValueError at a value that does not fit, or that a board would take for its neighbour."""
        if field.name not in OF_A_CHANNEL:
            return
        stage, feed = OF_A_CHANNEL[field.name], self._feed
        step = {"phase_deg": feed.phase_shifter.step_deg, "atten_db": feed.atten_step_db or 1}.get(field.name, 1)
        for code in range(feed.phase_codes if stage == "phase" else feed.atten_codes) if stage else self._channels:
            data = field.encode(code * step)
            if abs(field.decode(data) / step - code) > 0.5 - 1e-9:
                raise ValueError(
                    f"{field.text} hides steps of {abs(step * field.scale):g}, and would round code {code} to another. "
                    "Give more decimals or a scale, or fewer bits."
                )
            yield data


def _in_a_row(pieces: Sequence[Piece]) -> Iterator[Piece]:
    """With two turns of each repeat, which show every pair of neighbours."""
    for piece in pieces:
        if isinstance(piece, Repeat):
            yield from (*piece.pieces, *([piece.between] if piece.between else []), *piece.pieces)
        else:
            yield piece
