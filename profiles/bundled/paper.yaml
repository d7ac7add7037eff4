# The array and beams of Shigehalli and Adhikari (ICACC 2016), on a simulated 8-bit board.
version: 1

array:
  elements: 10
  frequency: 2.4 GHz                    # the paper works in wavelengths, so any frequency does
  spacing: 0.25 lambda

feed:
  phase_shifter: {bits: 8}
  attenuator: {bits: 7, step: 0.25 dB}

beams:
  medium: {method: cv, sll: -25 dB, p: 0.5}          # Table 1
  wide: {method: cv, sll: -25 dB, p: 0.7}
  narrow: {method: cv, sll: -25 dB, p: 0.4}
  too-narrow: {method: cv, sll: -40 dB, p: 0.37}     # Table 2
  narrowest: {method: cv, sll: -25 dB, hpbw: min}    # Tables 3 and 4
  dolph: {method: chebyshev, sll: -25 dB}
  uniform: {method: uniform}
  hansen-woodyard: {method: hansen-woodyard}

board:
  driver: sim
