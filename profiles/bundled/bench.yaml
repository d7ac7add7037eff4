# A whole bench in software: a feed with hidden errors, a network analyser and a turntable.
# Try check, calibrate and measure on it. docs/calibration.md goes through them.
version: 1

array:
  elements: 10
  frequency: 2.4 GHz
  spacing: 0.25 lambda

feed:
  phase_shifter: {bits: 6}
  attenuator: {bits: 6, step: 0.5 dB}

beams:
  main: {method: cv, sll: -25 dB, p: 0.5}

board:
  driver: sim                           # for a real bench: serial or visa, with its address

receiver:
  model: rs-znb                         # keysight-pna, keysight-ena, librevna, nanovna or scpi
  # resource: TCPIP::127.0.0.1::5025::SOCKET
  angle: 0 deg                          # where the probe stands
  settle: 2 ms

turntable:
  model: rotctld                        # or manual

simulator:                              # typical errors, which the controller cannot see
  seed: 1
  settle: 1 ms
  # drift: {gain: 0.3 dB, phase: 5 deg}   # add after calibrating, to try --trim
