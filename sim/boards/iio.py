"""A simulated iiod, with ADAR1000s behind Linux's register access."""

import re
from xml.sax.saxutils import quoteattr

from ...profiles import Profile
from ..keys import channel_numbers
from .adar1000 import AdarChip, AdarHost

_NO_DEVICE, _NO_ATTRIBUTE, _INVALID, _IO_ERROR = b"-19\n", b"-2\n", b"-22\n", b"-5\n"
_WRITE = re.compile(rb"WRITE [^\n]* ([0-9]{1,4})\r?\n")
_ACCESS = "DEBUG direct_reg_access"


class IioSim(AdarHost):
    def __init__(self, profile: Profile) -> None:
        super().__init__(profile)
        count, iio = max(channel_numbers(profile)) // 4 + 1, profile.board.iio
        self._names = list(iio.chips) or [f"adar1000_{n}" for n in range(count)]
        # Ids follow the order in which the kernel found the chips, which is not that of their names.
        self._chips = {f"iio:device{len(self._names) - 1 - n}": n for n in range(len(self._names))}
        #: The last value of each attribute that the profile names, by device.
        self.attributes: dict[str, dict[str, str]] = {}
        for device, attribute, _ in iio.attributes:
            self.attributes.setdefault(device, {})[attribute] = ""
        self.restart()

    def restart(self) -> None:
        self.adars = [AdarChip() for _ in self._names]
        self._selected = [0] * len(self._names)
        self._follow_adars()

    def request_length(self, data: bytes) -> int:
        length = write.end() + int(write[1]) if (write := _WRITE.match(data)) else data.find(b"\n") + 1
        return length * (length <= len(data))

    def answer(self, request: bytes) -> bytes:
        line, _, value = request.decode("latin-1").partition("\n")
        match line.split():
            case ["PRINT"]:
                return _counted(self._description().encode())
            case ["READ", device, *target] if device in self._chips and " ".join(target) == _ACCESS:
                chip = self._chips[device]
                return _counted(b"0x%X\0" % (self.adars[chip].registers.get(self._selected[chip], 0) ^ self.misreads))
            case ["WRITE", device, *target, length]:
                return self._write(device, " ".join(target), value.rstrip("\0")) or f"{length}\n".encode("latin-1")
        return _INVALID

    def _write(self, device: str, attribute: str, value: str) -> bytes | None:
        """An error's line, if there is one."""
        chip = self._chips.get(device)
        if chip is None or attribute != _ACCESS:
            attributes = self.attributes.get(device.removeprefix("other:") if chip is None else self._names[chip])
            if not attributes or attribute not in attributes:
                return _NO_DEVICE if attributes is None else _NO_ATTRIBUTE
            attributes[attribute] = value
            return None
        try:
            self._selected[chip], *written = (int(word, 0) for word in value.split())
        except ValueError:
            return _INVALID
        if written and self.refuses:
            return _IO_ERROR
        if written:
            self.adars[chip].write(self._selected[chip], written[0])
            self.latch_events += self._selected[chip] == 0x28
            self._follow_adars()
        return None

    def _description(self) -> str:
        devices = {key: self._names[chip] for key, chip in self._chips.items()}
        devices |= {f"other:{name}": name for name in self.attributes if name not in self._names}
        xml = f"<context><context-attribute name='hw_model' value={quoteattr(self.identity)}/>"
        for key, name in () if self.impostor else devices.items():
            attributes = [*self.attributes.get(name, ()), *([_ACCESS] if key in self._chips else [])]
            xml += f"<device id={quoteattr(key)} name={quoteattr(name)}>{''.join(map(_element, attributes))}</device>"
        return xml + "</context>"


def _element(attribute: str) -> str:
    *place, name = attribute.split()
    element = f"<{'debug-' * (place == ['DEBUG'])}attribute name={quoteattr(name)}/>"
    return f"<channel type='{place[0].lower()}' id={quoteattr(place[1])}>{element}</channel>" if place[1:] else element


def _counted(data: bytes) -> bytes:
    return b"%d\n%s\n" % (len(data), data)


SIMULATOR = IioSim
