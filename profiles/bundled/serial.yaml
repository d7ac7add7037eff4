# An existing board on a serial port, driven in its own words. Try it first with --dry-run.
version: 1

array:
  elements: 10
  frequency: 2.4 GHz
  spacing: 31.2 mm

feed:
  phase_shifter: {bits: 6, direction: lead}   # lag if a higher code delays the phase
  attenuator: {bits: 6, step: 0.5 dB}

beams:
  main: {method: cv, sll: -25 dB, hpbw: 35 deg}

board:
  driver: serial
  port: CHANGE-ME                       # COM4, /dev/ttyUSB0 or a pyserial URL
  baud: 115200
  timeout: 1 s
  channels: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]   # the board's number for each element
  commands:                             # leave out if the board speaks endfire's own dialect
    set: "SET {channel} {phase} {atten}"      # or {phase_deg} and {atten_db}
    latch: "GO"                         # leave out if each set acts at once
    ack: "OK"                           # leave out if the board never answers
