# Bare chips on a Raspberry Pi's own SPI bus. It needs `pip install python-periphery`. docs/boards.md has the wiring.
version: 1

array:
  elements: 10
  frequency: 2.4 GHz
  spacing: 0.25 lambda

feed:
  # Pins are GPIO numbers, not places on the header.
  phase_shifter: {part: MAPS-010164, wiring: chain, latch_pins: 17}
  attenuator: {part: PE4312, wiring: shift-register, latch_pins: 27}

beams:
  main: {method: cv, sll: -25 dB, hpbw: 35 deg}

board:
  protocol: spidev
  port: CHANGE-ME                       # /dev/spidev0.0
  spi_clock: 1 MHz
