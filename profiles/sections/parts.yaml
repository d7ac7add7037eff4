# What `part:` supplies. A profile may override any key. docs/boards.md says which facts are unverified.
# `word` lists the serial bits in the order sent; `parallel` lists them as a shift register must hold them.
# `direction` stands here only where a source states it. Without it a part is assumed to lead.
phase_shifter:
  PE44820:
    bits: 8
    band: [1.7 GHz, 2.2 GHz]
    wiring: addressed
    word: D0-D7 D6 A0-A3      # the ninth bit, OPT, follows the 90° bit
    parallel: D6 D7-D0
  MAPS-010164: {bits: 6, direction: lag, band: [2.3 GHz, 3.8 GHz], wiring: chain, word: D5-D0, parallel: D5-D0}
  HMC647A: {bits: 6, band: [2.5 GHz, 3.1 GHz], wiring: shift-register, parallel: D5-D0}
  HMC649A: {bits: 6, band: [3 GHz, 6 GHz], wiring: shift-register, parallel: D5-D0}
  ADAR1000: {bits: 7, band: [8 GHz, 16 GHz]}
  AD9959: {bits: 14, direction: lead}
attenuator:
  PE4302: {bits: 6, step: 0.5, band: [0, 4 GHz], wiring: shift-register, word: D5-D0, parallel: D5-D0}
  PE4312: {bits: 6, step: 0.5, band: [1 MHz, 4 GHz], wiring: shift-register, word: D5-D0, parallel: D5-D0}
  PE43705:
    bits: 7
    step: 0.25
    band: [50 MHz, 8 GHz]
    wiring: addressed
    word: D0-D6 0 A0-A2 0 0 0 0 0
    parallel: D6-D0
  PE43711: {bits: 7, step: 0.25, band: [9 kHz, 6 GHz], wiring: shift-register, word: D0-D6 0, parallel: D6-D0}
  HMC624A: {bits: 6, step: 0.5, band: [0.1 GHz, 6 GHz], wiring: chain, word: ~D5-D0, parallel: ~D5-D0}
  HMC1119: {bits: 7, step: 0.25, band: [0.1 GHz, 6 GHz], wiring: shift-register, word: D6-D0, parallel: D6-D0}
  ADAR1000: {bits: 8}
  AD9959: {bits: 10, law: linear}
