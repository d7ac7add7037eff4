# Ten elements at a quarter wave on a simulated board. Every key is in docs/profile.md.
version: 1

array:
  elements: 10
  frequency: 2.4 GHz
  spacing: 0.25 lambda                  # or a length: 31.2 mm

feed:
  phase_shifter: {bits: 6}              # add `direction: lag` if a higher code delays the phase
  attenuator: {bits: 6, step: 0.5 dB}   # leave out for a phase-only board
  # drift: {gain: 0.02 dB, phase: 0.2 deg}   # RMS per channel

beams:                                  # the first is the default; choose another with --beam
  main: {method: cv, sll: -25 dB, p: 0.5}
  narrow: {method: cv, sll: -25 dB, hpbw: 28 deg}
  dolph: {method: chebyshev, sll: -25 dB}
  reverse: {method: cv, sll: -25 dB, p: 0.5, toward: first}

board:
  driver: sim                           # sim | serial | visa
  # port: COM4                          # serial: a device or a pyserial URL
  # resource: ASRL4::INSTR              # visa
