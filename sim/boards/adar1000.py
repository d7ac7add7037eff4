"""The registers of one ADAR1000, and a board that has several."""

from ..links.device import SimBoard

# The vector modulator's I and Q for the first half turn, in steps of 2.8125°, from Analog Devices' phase table.
# The second half turn is the same with both signs changed.
_HALF_TURN = (
    (31, 0), (31, 1), (31, 3), (31, 4), (31, 6), (30, 7), (30, 8), (29, 10),
    (29, 11), (28, 13), (28, 14), (27, 15), (26, 16), (25, 17), (24, 19), (23, 20),
    (22, 21), (21, 22), (20, 23), (19, 24), (18, 24), (16, 25), (15, 26), (14, 26),
    (12, 27), (11, 28), (10, 28), (8, 28), (7, 29), (5, 29), (4, 29), (2, 29),
    (1, 29), (-1, 29), (-3, 29), (-4, 29), (-6, 29), (-7, 28), (-8, 28), (-10, 28),
    (-11, 27), (-13, 26), (-14, 26), (-15, 25), (-17, 24), (-18, 24), (-19, 23), (-20, 22),
    (-22, 21), (-23, 20), (-24, 19), (-25, 17), (-25, 16), (-26, 15), (-27, 14), (-28, 13),
    (-28, 11), (-29, 10), (-30, 8), (-30, 7), (-30, 6), (-31, 4), (-31, 3), (-31, 1),
)  # fmt: skip
_POSITIVE = 0x20


def _vector_byte(value: int) -> int:
    """Five bits of magnitude, and above them the sign."""
    return abs(value) | (_POSITIVE if value >= 0 else 0)


_PHASE_CODES = {
    (_vector_byte(i), _vector_byte(q)): code
    for code, (i, q) in enumerate([*_HALF_TURN, *((-i, -q) for i, q in _HALF_TURN)])
}


class AdarChip:
    def __init__(self) -> None:
        self.registers: dict[int, int] = {}
        self.loaded: dict[int, int] = {}

    def write(self, register: int, value: int) -> None:
        if register == 0 and value & 0x81:
            self.registers, self.loaded = {}, {}
        elif register == 0x28:
            for bit, block in ((1, range(0x10, 0x1C)), (2, range(0x1C, 0x28))):
                if value & bit:
                    self.loaded |= {each: self.registers.get(each, 0) for each in block}
        else:
            self.registers[register] = value

    def is_on(self, place: int, transmit: bool) -> bool:
        """Whether a signal passes through this channel."""
        enables, switch = self.registers.get(0x2F if transmit else 0x2E, 0), self.registers.get(0x31, 0)
        needed = 0x40 >> place | 0x07
        # Under the T/R pin's control, the board's wiring picks the direction.
        switched = switch & 0x04 or switch & 0x62 == (0x42 if transmit else 0x20)
        return enables & needed == needed and bool(switched)

    def codes(self, place: int, transmit: bool) -> tuple[int, int]:
        gain, vector = (0x1C, 0x20) if transmit else (0x10, 0x14)
        pair = self.loaded.get(vector + 2 * place, 0), self.loaded.get(vector + 2 * place + 1, 0)
        if pair in _PHASE_CODES and self.is_on(place, transmit) and self.registers.get(0x38, 0) & 0x40:
            return _PHASE_CODES[pair], ~self.loaded.get(gain + place, 0) & 0xFF
        return 0, 255


class AdarHost(SimBoard):
    """Four channels to a chip, in order."""

    adars: list[AdarChip]

    @property
    def _transmits(self) -> bool:
        return bool(self.profile.feed.adar and self.profile.feed.adar.mode == "transmit")

    @property
    def unlisted_but_on(self) -> list[int]:
        """ADAR1000 channels that are on, though the profile does not list them."""
        unlisted = (channel for channel in range(4 * len(self.adars)) if channel not in self.live)
        return [channel for channel in unlisted if self.adars[channel // 4].is_on(channel % 4, self._transmits)]

    def cut_power(self, chip: int) -> None:
        """One ADAR1000 loses power for a moment, and its host does not."""
        self.adars[chip] = AdarChip()
        self._follow_adars()

    def _follow_adars(self) -> None:
        self.live = {channel: self.adars[channel // 4].codes(channel % 4, self._transmits) for channel in self.live}
