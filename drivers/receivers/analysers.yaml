# The command sets of SCPI network analysers. None resets the instrument or changes its calibration.
#   identity   a pattern that the reply to *IDN? must match
#   version    a pattern that it must also match, and what to say if not
#   require    queries, with the pattern that each reply must match in any case
#   abort      commands that end a sweep whose *OPC? is still to be answered
#   tidy       commands that may fail, sent before the error queue is first cleared
#   define     commands sent once the old settings are known
#   settings   each is read first, then set, and put back in reverse order on leaving
#   resume     queries about what those settings disturb. The reply picks a command to send once they are back
#   frequency  the query that must give the profile's frequency
#   trigger    one sweep, ending in a query that waits for it
#   health     queries, with the reply that each must give after a sweep
keysight-pna:
  identity: Keysight|Agilent
  tidy: ["CALC1:PAR:DEL 'endfire'"]
  define: ["CALC1:PAR:EXT 'endfire',S21"]
  settings:
    - SENS1:SWE:MODE HOLD
    - TRIG:SOUR IMM
    - CALC1:PAR:SEL 'endfire'
    - SENS1:SWE:TYPE CW
    - SENS1:FREQ:CW {frequency}
    - SENS1:SWE:POIN 2
    - SENS1:AVER:STAT 0
    - SENS1:BWID {bandwidth}
    - SOUR:POW {power}
    - FORM ASC,0
  # A change of sweep type turns error correction off.
  resume:
    SENS1:CORR:STAT?: {"1": SENS1:CORR:STAT 1, "+1": SENS1:CORR:STAT 1, "ON": SENS1:CORR:STAT 1}
  frequency: SENS1:FREQ:CW?
  sweep_time: SENS1:SWE:TIME?
  trigger: [SENS1:SWE:MODE SING, "*OPC?"]
  read: CALC1:DATA? SDATA
  errors: SYST:ERR?
  close: ["CALC1:PAR:DEL 'endfire'"]

keysight-ena:
  identity: Keysight|Agilent
  define: [CALC1:PAR1:SEL]
  settings:
    - INIT1:CONT 0
    - TRIG:SOUR BUS
    - CALC1:PAR1:DEF S21
    - SENS1:SWE:TYPE LIN
    - SENS1:FREQ:STAR {frequency}
    - SENS1:FREQ:STOP {frequency}
    - SENS1:SWE:POIN 2
    - SENS1:AVER 0
    - SENS1:BAND {bandwidth}
    - SOUR1:POW {power}
    - FORM:DATA ASC
  frequency: SENS1:FREQ:STAR?
  sweep_time: SENS1:SWE:TIME?
  # Only TRIG:SING makes *OPC? wait for the sweep.
  trigger: [ABOR, INIT1, TRIG:SING, "*OPC?"]
  read: CALC1:SEL:DATA:SDAT?
  errors: SYST:ERR?

rs-znb:
  identity: Rohde|R&S
  tidy: ["CALC1:PAR:DEL 'endfire'"]
  define: ["CALC1:PAR:SDEF 'endfire','S21'"]
  settings:
    - INIT1:CONT OFF
    - TRIG1:SEQ:SOUR IMM
    - CALC1:PAR:SEL 'endfire'
    - SENS1:SWE:COUN 1
    - SENS1:SWE:TYPE POIN
    - SENS1:FREQ:CW {frequency}
    - SENS1:SWE:POIN 2
    - SENS1:AVER:STAT OFF
    - SENS1:BAND {bandwidth}
    - SOUR1:POW {power}
    - FORM ASC,0
  frequency: SENS1:FREQ:CW?
  sweep_time: SENS1:SWE:TIME?
  trigger: [INIT1:IMM, "*OPC?"]
  read: CALC1:DATA? SDAT
  errors: SYST:ERR?
  close: ["CALC1:PAR:DEL 'endfire'"]

copper-mountain:
  identity: ^CMT\b|Copper ?Mountain|^Planar
  abort: [ABOR]
  settings:
    - TRIG:SOUR BUS
    # A channel in hold takes no trigger. In continuous mode it waits for the next one after each sweep.
    - INIT1:CONT 1
    - CALC1:PAR1:DEF S21
    - SENS1:SWE:TYPE LIN
    - SENS1:FREQ:STAR {frequency}
    - SENS1:FREQ:STOP {just_above}
    - SENS1:SWE:POIN 2
    - SENS1:AVER:STAT 0
    - SENS1:BWID {bandwidth}
    - SOUR:POW {power}
    - FORM:DATA ASC
  frequency: SENS1:FREQ:STAR?
  trigger: [TRIG:SEQ:SING, "*OPC?"]
  read: CALC1:TRAC1:DATA:SDAT?
  errors: SYST:ERR?

librevna:
  identity: ^LibreVNA
  version:
    - '^[^,]*,[^,]*,[^,]*,v?(1\.6\.([2-9]|[1-9][0-9])|1\.([7-9]|[1-9][0-9])|[2-9]|[1-9][0-9])'
    - Before 1.6.2, the phase of a reading is sometimes reversed. Update its program and its firmware.
  require:
    ":DEV:CONN?": (?!Not connected).+
    ":DEV:MODE?": VNA
    ":VNA:TRAC:PARAM? S21": S21
    ":VNA:TRAC:PAUSED? S21": "FALSE"
    ":VNA:TRAC:TYPE? S21": Overwrite
  abort: [":VNA:ACQ:STOP"]
  settings:
    - :VNA:ACQ:SINGLE TRUE
    - :VNA:SWEEP FREQUENCY
    - :VNA:FREQ:START {frequency}
    - :VNA:FREQ:STOP {just_above}
    - :VNA:ACQ:POINTS 2
    - :VNA:ACQ:AVG 1
    - :VNA:ACQ:IFBW {bandwidth}
    - :VNA:STIM:LVL {power}
  # It stops after a single sweep, and SINGLE FALSE does not start it again.
  resume:
    ":VNA:ACQ:RUN?": {"TRUE": ":VNA:ACQ:RUN", "FALSE": ":VNA:ACQ:STOP"}
  frequency: :VNA:FREQ:START?
  # SINGLE TRUE is ignored while a single sweep is still running.
  trigger: [":VNA:ACQ:STOP", ":VNA:ACQ:SINGLE TRUE", "*OPC?"]
  read: :VNA:TRAC:DATA? S21
  columns: 3
  errors: "*ESR?"
  health: {":DEV:STA:UNLO?": "FALSE", ":DEV:STA:ADCOVER?": "FALSE", ":DEV:STA:UNLEV?": "FALSE"}
