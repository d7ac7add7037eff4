# A board behind VISA that speaks endfire's own dialect. Try it first with --dry-run.
version: 1

array:
  elements: 10
  frequency: 2.4 GHz
  spacing: 0.25 lambda

feed:
  phase_shifter: {bits: 6}
  attenuator: {bits: 6, step: 0.5 dB}

beams:
  main: {method: cv, sll: -25 dB, hpbw: 35 deg}

board:
  driver: visa
  resource: TCPIP::127.0.0.1::5025::SOCKET   # `endfire sim visa --port 5025` serves this address
  timeout: 1 s
