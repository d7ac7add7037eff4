"""A kernel and a USB device for the installed python-periphery and pyftdi to run on. No real device is opened."""

import ctypes
import errno
import os
import struct
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest import mock

from endfire.drivers.links import spidev
from endfire.profiles import HardwareError

FTDI_URL = "ftdi://ftdi:232h/1"
PI_5 = {"gpiochip0": "gpio-brcmstb@107d508500", "gpiochip4": "pinctrl-rp1"}


class Kernel:
    """The requests of linux/spi/spidev.h and linux/gpio.h (version 2), with simulated chips on the header's pins."""

    def __init__(self, folder, chips, labels):
        self.folder, self.chips, self.labels = folder, chips, labels
        self.port = str(folder / "spidev0.0")
        for name in (*labels, "spidev0.0"):
            (folder / name).touch()
        self.events, self.lines = [], {}
        self.mode = self.speed_hz = 0
        self.busy, self.shorted, self.broken = set(), {}, False

    def ioctl(self, fd, request, argument, mutate=True):
        if self.broken:
            raise OSError(errno.ESHUTDOWN, os.strerror(errno.ESHUTDOWN))
        kind, number, size = request >> 8 & 0xFF, request & 0xFF, request >> 16 & 0x3FFF
        memory = memoryview(argument).cast("B") if not isinstance(argument, ctypes.Structure) else as_bytes(argument)
        assert len(memory) == size
        if kind == ord("k"):
            return self.spi(number, bool(request >> 31), memory)
        name = next((each for each in self.labels if os.path.samestat(os.fstat(fd), os.stat(self.folder / each))), None)
        return self.gpio(fd, name, number, memory)

    def spi(self, number, reads, memory):
        if number == 1 and reads:
            memory[0] = self.mode
        elif number == 1:
            self.mode = memory[0]
        elif number == 4:
            (self.speed_hz,) = struct.unpack("I", memory)
        elif number == 3:
            assert memory[0] == 8
        else:
            assert number == 0
            source, target, length = struct.unpack_from("QQI", memory)
            if length > 4096:
                raise OSError(errno.EMSGSIZE, os.strerror(errno.EMSGSIZE))
            data = ctypes.string_at(source, length)
            self.events.append(f"mode {self.mode}: {data.hex(' ').upper()}")
            self.chips.set_pin("cs", 0)
            ctypes.memmove(target, bytes(self.chips.clock(byte, self.mode) for byte in data), length)
            self.chips.set_pin("cs", 1)

    def gpio(self, fd, name, number, memory):
        if number == 0x01:
            return struct.pack("32s32sI", name.encode(), self.labels[name].encode(), 54)
        if number == 0x07:
            (line,) = struct.unpack_from("I", memory)
            flags, attributes = struct.unpack_from("QI", memory, 288)
            attribute, _, values, mask = struct.unpack_from("IIQQ", memory, 320)
            assert (flags, attributes, attribute, mask) == (8, 1, 2, 1), "an output, with its first level"
            if line in self.busy:
                raise OSError(errno.EBUSY, os.strerror(errno.EBUSY))
            handle = os.dup(fd)
            struct.pack_into("i", memory, 588, handle)
            self.lines[handle] = line
            self.events.append(f"{name} claimed")
            self.drive(line, values)
        elif number == 0x0F:
            self.drive(self.lines[fd], memory[0])
        else:
            assert number == 0x0E
            memory[0] = self.chips.levels[str(self.lines[fd])]

    def drive(self, line, level):
        level = self.shorted.get(line, level)
        if self.chips.levels.get(str(line)) != level:
            self.events.append(f"{line}={level}")
        self.chips.set_pin(str(line), level)


def as_bytes(structure):
    return memoryview((ctypes.c_ubyte * ctypes.sizeof(structure)).from_buffer(structure)).cast("B")


@contextmanager
def raspberry_pi(bench, labels=PI_5):
    from periphery import gpio, gpio_cdev2

    with TemporaryDirectory() as folder:
        kernel = Kernel(Path(folder), bench.board, labels)
        with (
            mock.patch("fcntl.ioctl", kernel.ioctl),
            mock.patch.object(spidev, "DEVICES", kernel.folder),
            # The library chooses by the version of the kernel that runs the tests.
            mock.patch.object(gpio, "CdevGPIO", gpio_cdev2.Cdev2GPIO),
        ):
            yield kernel


class Adapter:
    """An FT232H's USB endpoints, with the bench's serial engine behind them."""

    port = FTDI_URL

    def __init__(self, bench):
        self.link = bench.link()
        self.written, self.bit_modes, self.waiting = [], [], b""

    def write(self, endpoint, data, timeout):
        from usb.core import USBError

        self.written.append(bytes(data))
        try:
            self.link.write(bytes(data))
        except HardwareError:
            raise USBError("No such device", errno=errno.ENODEV) from None
        return len(data)

    def read(self, endpoint, size, timeout):
        self.waiting += self.link.read(0)
        data, self.waiting = self.waiting[:510], self.waiting[510:]
        # Every packet begins with the modem's status.
        return b"\x32\x60" + data

    def control(self, kind, request, value, index, data, timeout):
        if request == 0x0B:
            self.bit_modes.append(divmod(value, 256))
        return 0


@contextmanager
def ft232h(bench, version=0x0900):
    from pyftdi.usbtools import UsbTools
    from usb.core import Device

    adapter = Adapter(bench)
    endpoints = [mock.Mock(bEndpointAddress=address, wMaxPacketSize=512) for address in (0x02, 0x81)]
    interface = mock.MagicMock(bInterfaceNumber=0)
    interface.__iter__.side_effect = lambda: iter(endpoints)
    interface.__getitem__.side_effect = endpoints.__getitem__
    configuration = mock.MagicMock(bNumInterfaces=1)
    configuration.__getitem__.return_value = interface
    device = mock.Mock(spec=Device, bcdDevice=version, _ctx=mock.Mock())
    device.write, device.read, device.ctrl_transfer = adapter.write, adapter.read, adapter.control
    device.get_active_configuration.return_value = configuration
    with (
        mock.patch.object(UsbTools, "parse_url", return_value=(None, 1)),
        mock.patch.object(UsbTools, "get_device", return_value=device),
    ):
        yield adapter


HOSTS = {"spidev": raspberry_pi, "ftdi": ft232h}
