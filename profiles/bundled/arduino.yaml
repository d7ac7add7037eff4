# Bare chips behind an Arduino that runs firmware/endfire_bridge. docs/boards.md has the wiring.
version: 1

array:
  elements: 10
  frequency: 2.4 GHz
  spacing: 0.25 lambda

feed:
  # One daisy chain, with element 0 nearest the Arduino.
  phase_shifter: {part: MAPS-010164, wiring: chain, latch_pins: 2}
  # In parallel mode, each behind one 74HC595 of a second chain.
  attenuator: {part: PE4312, wiring: shift-register, latch_pins: 3}

beams:
  main: {method: cv, sll: -25 dB, hpbw: 35 deg}

board:
  driver: serial
  port: CHANGE-ME                       # COM4 or /dev/ttyACM0
  protocol: bridge                      # or spidriver, with latch pins a and b
