"""Simulated network analysers, each with its own idea of its commands."""

import re
from dataclasses import dataclass, field

from ...profiles.sections.receiver import ReceiverSpec
from ..links.device import LineDevice
from .instrument import SWEEP_S, Probe, SimReceiver


@dataclass(frozen=True)
class _CommandSet:
    identity: str
    settings: dict[str, str]
    #: The settings under which a trigger starts a sweep that *OPC? waits for.
    armed: dict[str, str]
    trigger: str
    fetch: str
    others: str
    row: str = "{0.real:+.9E},{0.imag:+.9E}"
    answers: dict[str, str] = field(default_factory=dict)


_COMMON = {"SENS1:SWE:TYPE": "LIN", "SENS1:SWE:POIN": "201"}
_SWEEP_TIME = {"SENS1:SWE:TIME?": str(SWEEP_S)}
_COMMAND_SETS = {
    "keysight-pna": _CommandSet(
        "Keysight Technologies,N5222B,SIM,A.13",
        _COMMON
        | {"SENS1:SWE:MODE": "CONT", "TRIG:SOUR": "MAN", "CALC1:PAR:SEL": '"CH1_S11_1"', "SENS1:FREQ:CW": "+1E9"}
        | {"SENS1:AVER:STAT": "1", "SENS1:BWID": "+1E5", "SOUR:POW": "-5", "FORM": "REAL,+64"}
        | {"SENS1:CORR:STAT": "1"},
        {"TRIG:SOUR": "IMM", "SENS1:AVER:STAT": "0", "FORM": "ASC,0"},
        "SENS1:SWE:MODE SING",
        "CALC1:DATA? SDATA",
        r"CALC1:PAR:(DEL '\w+'|EXT '\w+',S21)",
        answers=_SWEEP_TIME,
    ),
    "keysight-ena": _CommandSet(
        "Agilent Technologies,E5071C,SIM,B.14",
        _COMMON
        | {"INIT1:CONT": "1", "TRIG:SOUR": "INT", "CALC1:PAR1:DEF": "S11", "SENS1:FREQ:STAR": "+1E5"}
        | {"SENS1:FREQ:STOP": "+8.5E9", "SENS1:AVER": "1", "SENS1:BAND": "+7E4", "SOUR1:POW": "0", "FORM:DATA": "REAL"},
        {"TRIG:SOUR": "BUS", "CALC1:PAR1:DEF": "S21", "SENS1:AVER": "0", "FORM:DATA": "ASC"},
        "TRIG:SING",
        "CALC1:SEL:DATA:SDAT?",
        "CALC1:PAR1:SEL|ABOR|INIT1",
        answers=_SWEEP_TIME,
    ),
    "rs-znb": _CommandSet(
        "Rohde-Schwarz,ZNB8-4Port,SIM,2.82",
        _COMMON
        | {"INIT1:CONT": "1", "TRIG1:SEQ:SOUR": "IMM", "CALC1:PAR:SEL": "'Trc1'", "SENS1:SWE:COUN": "1"}
        | {"SENS1:FREQ:CW": "1E9", "SENS1:AVER:STAT": "1", "SENS1:BAND": "1E4", "SOUR1:POW": "-10", "FORM": "REAL,32"},
        {"INIT1:CONT": "OFF", "SENS1:AVER:STAT": "OFF", "FORM": "ASC,0"},
        "INIT1:IMM",
        "CALC1:DATA? SDAT",
        r"CALC1:PAR:(DEL '\w+'|SDEF '\w+','S21')",
        answers=_SWEEP_TIME,
    ),
    "copper-mountain": _CommandSet(
        "CMT, M5065, SIM, 22.4.1/1",
        _COMMON
        | {"INIT1:CONT": "0", "TRIG:SOUR": "INT", "CALC1:PAR1:DEF": "S11", "SENS1:FREQ:STAR": "300000"}
        | {"SENS1:FREQ:STOP": "6500000000", "SENS1:AVER:STAT": "1", "SENS1:BWID": "10000", "SOUR:POW": "0"}
        | {"FORM:DATA": "REAL"},
        {"TRIG:SOUR": "BUS", "INIT1:CONT": "1", "CALC1:PAR1:DEF": "S21", "SENS1:AVER:STAT": "0", "FORM:DATA": "ASC"},
        "TRIG:SEQ:SING",
        "CALC1:TRAC1:DATA:SDAT?",
        "ABOR",
    ),
    "librevna": _CommandSet(
        "LibreVNA,LibreVNA-GUI,SIM,1.6.2",
        {"VNA:ACQ:SINGLE": "FALSE", "VNA:SWEEP": "FREQUENCY", "VNA:FREQ:START": "1000000", "VNA:ACQ:AVG": "4"}
        | {"VNA:FREQ:STOP": "6000000000", "VNA:ACQ:POINTS": "501", "VNA:ACQ:IFBW": "1000", "VNA:STIM:LVL": "-10"}
        | {"VNA:ACQ:RUN": "TRUE"},
        {"VNA:ACQ:AVG": "1"},
        "VNA:ACQ:SINGLE TRUE",
        "VNA:TRAC:DATA? S21",
        "",
        "[0,{0.real:.6g},{0.imag:.6g}]",
        {"DEV:CONN?": "SIM", "DEV:MODE?": "VNA", "VNA:TRAC:PARAM? S21": "S21", "VNA:TRAC:TYPE? S21": "Overwrite"}
        | dict.fromkeys(("VNA:TRAC:PAUSED? S21", "DEV:STA:UNLO?", "DEV:STA:ADCOVER?", "DEV:STA:UNLEV?"), "FALSE"),
    ),
}


class AnalyserSim(LineDevice, SimReceiver):
    def __init__(self, spec: ReceiverSpec, probe: Probe) -> None:
        super().__init__(spec, probe)
        self._commands = _COMMAND_SETS[spec.model]
        self._libre = spec.model == "librevna"
        self.settings = dict(self._commands.settings)
        self.errors: list[str] = []

    def restart(self) -> None:
        self.settings = dict(self._commands.settings)

    def _side_effects(self, header: str, value: str) -> None:
        """What a command changes besides its own setting."""
        if header == "SENS1:SWE:TYPE" and value != self.settings.get(header) and "SENS1:CORR:STAT" in self.settings:
            self.settings["SENS1:CORR:STAT"] = "0"
        # A LibreVNA stops after a single sweep, and SINGLE FALSE does not start it again.
        if self._libre and (header, value) in (("VNA:ACQ:SINGLE", "TRUE"), ("VNA:ACQ:STOP", ""), ("VNA:ACQ:RUN", "")):
            self.settings["VNA:ACQ:RUN"] = "TRUE" if header == "VNA:ACQ:RUN" else "FALSE"

    def answer_line(self, line: str) -> str | None:
        commands, line = self._commands, line.removeprefix(":")
        header, _, value = line.partition(" ")
        self._side_effects(header, value)
        if header in self.settings and value:
            self.settings[header] = value
        if line == commands.trigger:
            # A LibreVNA ignores the trigger while its last single sweep runs.
            if commands.armed.items() <= self.settings.items() and not (self._libre and self._sweep):
                self.trigger()
        elif line == commands.fetch:
            return ",".join([commands.row.format(self.fetch())] * 2)
        elif line == "*OPC?":
            self.wait()
            return "1"
        elif line == "*CLS":
            self.errors.clear()
        elif line == "*ESR?":
            count, self.errors = len(self.errors), []
            return "32" if count else "0"
        elif line == "SYST:ERR?" and not self._libre:
            return self.errors.pop(0) if self.errors else '+0,"No error"'
        elif line.endswith("?") and line[:-1] in self.settings:
            return self.settings[line[:-1]]
        elif line == "*IDN?" or line in commands.answers:
            return commands.answers.get(line, commands.identity)
        elif line == "VNA:ACQ:STOP":
            self._sweep = None
        elif header not in self.settings and not re.fullmatch(commands.others, line):
            self.errors = [*self.errors[:99], '-113,"Undefined header"']
        return None


SIMULATOR = AnalyserSim
