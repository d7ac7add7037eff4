# Analog Devices' Phaser (CN0566), through the iiod on its Raspberry Pi. docs/phaser.md explains it.
# Try `endfire apply phaser --dry-run`. Its patches face broadside, so its beams are steered from there.
version: 1

array:
  elements: 8
  frequency: 10.525 GHz                 # of the kit's source. Set yours: the local oscillator follows it
  spacing: 14 mm

feed:
  phase_shifter: {part: ADAR1000}
  adar1000:
    mode: receive
    registers: {0x030: 0x00, 0x031: 0xB0, 0x035: 0x16}

beams:
  main: {steer: 0 deg from broadside, sll: -20 dB}
  guard: {steer: 10 deg from broadside, sll: -18 dB, nulls: [{from: 120 deg, to: 126 deg, level: -40 dB}]}

board:
  protocol: iio
  host: phaser.local
  channels: [6, 7, 4, 5, 2, 3, 0, 1]    # elements 1 to 4 are on the second chip
  iio:
    attributes:
      - one-bit-adc-dac output voltage0 raw = 0
      - one-bit-adc-dac output voltage1 raw = 0
      - one-bit-adc-dac output voltage2 raw = 0
      - one-bit-adc-dac output voltage3 raw = 0
      - one-bit-adc-dac output voltage4 raw = 0
      - one-bit-adc-dac output voltage5 raw = 0
      - one-bit-adc-dac output voltage6 raw = 1     # these two select the kit's own oscillator
      - one-bit-adc-dac output voltage7 raw = 1
      - one-bit-adc-dac output voltage8 raw = 0
      - "adf4159 output altvoltage0 frequency = {frequency/4+550e6:d}"    # a quarter of the signal plus 2.2 GHz
      - adf4159 output altvoltage0 ramp_mode = disabled
      - adf4159 output altvoltage0 powerdown = 0
