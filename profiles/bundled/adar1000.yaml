# Two ADAR1000 chips, at addresses 0 and 1, behind a SPIDriver. docs/boards.md has the wiring.
version: 1

array:
  elements: 8
  frequency: 10 GHz
  spacing: 0.3 lambda

feed:
  phase_shifter: {part: ADAR1000, latch_pins: cs}   # it is the attenuator too
  adar1000: {mode: receive}                         # or transmit

beams:
  main: {method: cv, sll: -20 dB, hpbw: 45 deg}

board:
  driver: serial
  port: CHANGE-ME                       # COM4 or /dev/ttyUSB0
  protocol: spidriver                   # or bridge, with a pin number in place of cs
