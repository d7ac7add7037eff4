# Two ADAR1000 chips, at addresses 0 and 1, on an FT232H. It needs `pip install pyftdi`. docs/boards.md has the wiring.
version: 1

array:
  elements: 8
  frequency: 10 GHz
  spacing: 0.3 lambda

feed:
  phase_shifter: {part: ADAR1000, latch_pins: d3}   # it is the attenuator too

beams:
  main: {method: cv, sll: -20 dB, hpbw: 45 deg}

board:
  protocol: ftdi
  port: CHANGE-ME                       # ftdi://ftdi:232h/1
  spi_clock: 1 MHz
