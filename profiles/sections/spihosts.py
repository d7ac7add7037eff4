"""What a Raspberry Pi and an FT232H cannot do, so that a profile is refused before either is opened."""

from .board import BoardSpec
from .fields import Invalid
from .wiring import KERNEL_SELECT, StageWiring, idle_levels

_PI_HEADER = range(28)
#: The GPIO numbers that each of a Raspberry Pi's buses takes.
_PI_BUSES = {"spidev0": range(7, 12), "spidev1": range(18, 22)}
_FT232H_MAX_HZ = 30e6


def check_spi_host(board: BoardSpec, plan: list[StageWiring]) -> None:
    if board.gpiochip and board.protocol != "spidev":
        raise Invalid("board.gpiochip", f"this is for protocol spidev, not {board.protocol}. Remove it.")
    if board.protocol not in ("spidev", "ftdi"):
        if "spi_clock_hz" in board.model_fields_set:
            raise Invalid("board.spi_clock", f"this is for spidev and ftdi, not {board.protocol}. Remove it.")
        return
    if board.identity:
        raise Invalid("board.identity", f"protocol {board.protocol} cannot ask for one. Remove it.")
    if board.protocol == "spidev":
        _check_spidev(board, plan)
    else:
        _check_ftdi(board, plan)


def _key_of(pin: str, plan: list[StageWiring]) -> str:
    return next((f"feed.{wiring.spec.key}.latch_pins" for wiring in plan if pin in wiring.pins), "feed.ad9959")


def _check_spidev(board: BoardSpec, plan: list[StageWiring]) -> None:
    idle = idle_levels(plan)
    if KERNEL_SELECT in idle:
        alone = [pin for wiring in plan for pin in wiring.pins] == [KERNEL_SELECT]
        if not (alone and idle[KERNEL_SELECT]):
            raise Invalid(
                _key_of(KERNEL_SELECT, plan),
                "cs goes low for every transfer, so it can only be the one chip select of the bus. Use GPIO numbers.",
            )
    # A chip that the profile names may be another computer's, and then only its kernel knows the lines.
    if board.gpiochip:
        return
    bus = _PI_BUSES.get((board.port or "spidev0").rpartition("/")[2].partition(".")[0], ())
    for pin in filter(str.isdigit, idle):
        if int(pin) in bus:
            raise Invalid(_key_of(pin, plan), f"GPIO {pin} belongs to the SPI bus. Use another, or cs for its select.")
        if int(pin) not in _PI_HEADER:
            remedy = "Give GPIO numbers, not places on the header. On another computer, name board.gpiochip."
            raise Invalid(_key_of(pin, plan), f"a Raspberry Pi has GPIO 0 to 27, and no {pin}. {remedy}")


def _check_ftdi(board: BoardSpec, plan: list[StageWiring]) -> None:
    if board.spi_clock_hz > _FT232H_MAX_HZ:
        raise Invalid("board.spi_clock", f"{board.spi_clock_hz / 1e6:g} MHz is too fast. Use 30 MHz or less.")
    if idle_levels(plan).get("d4") == 0:
        raise Invalid(
            _key_of("d4", plan),
            "an FT232H drives d4 high whenever it is opened, so it can only be a chip select. Use another pin.",
        )
