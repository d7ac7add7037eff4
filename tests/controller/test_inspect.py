"""`endfire inspect`, on files that the tests write by themselves."""

from pathlib import Path

import far_fields
import networks
import numpy as np
import pytest
import yaml
from arrays import CIRCLE, dipole_patterns, dipole_s, touchstone_text
from endfire.profiles.datafiles import MeasuredData
from helpers import make_profile


def test_a_far_field_is_named_measured_and_plotted(cli):
    # A lone half-wave dipole has 2.15 dBi.
    Path("any name.dat").write_text("\n".join(far_fields.ffs(far_fields.textbook(1, step=5)[0])) + "\n")
    result = cli("inspect", "any name.dat", "--json", "--plot", "seen.png")
    assert (result.status, result.json["format"]) == (0, "CST far-field source")
    assert result.json["facts"]["Directivity"] == "2.15 dBi"
    assert Path("seen.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(("text", "words"), [(networks.mdif(), "MDIF"), (networks.citi(), "CITI")])
def test_a_set_of_states_is_told_from_its_content(cli, text, words):
    Path("states.txt").write_text(text)
    result = cli("inspect", "states.txt")
    assert (result.status, words in result.out, "Use it as: feed:" in result.out) == (0, True, True)


def test_saved_codes_say_what_they_are_for(cli):
    cli("design", "demo", "--effort", 0, "--export", "saved.json")
    assert "10 elements, 0.25 λ apart at 2.4 GHz" in cli("inspect", "saved.json").out


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"PK\x03\x04 and so on", "save the sheet as CSV"),
        (b"$begin 'AnsoftProject'", "export each port's far field"),
        (b'"EZNEC Pro/2+ ver. 7.0"\n"Freq MHz","Src #","R"\n250,1,54.9\n251,1,55.6\n', "nec2c or 4nec2"),
        (b"  *****\n   MINI-NUMERICAL ELECTROMAGNETICS CODE\n", "MININEC output"),
        (b"", "this is empty"),
        (b"Dear all,\n", "no format that endfire knows"),
        (b'{"format": "endfire-calibration", "vers', "damaged or cut off"),
    ],
)
def test_a_file_that_cannot_serve_exits_2_with_a_remedy(cli, content, words):
    Path("file").write_bytes(content)
    result = cli("inspect", "file")
    assert (result.status, words in result.err) == (2, True)


def test_a_files_name_cannot_steer_the_terminal(cli):
    Path("a\x1b[2J.txt").write_text(networks.mdif())
    assert "\x1b" not in cli("inspect", "a\x1b[2J.txt").out


def pasted(cli, name, **array):
    """The line that is suggested, and the data of a profile of four elements that has it."""
    line = cli("inspect", name, "--json").json["use"]
    use = yaml.safe_load(line)
    feed = {"phase_shifter": {"bits": 2}} | use.pop("feed", {})
    data = MeasuredData(make_profile(4, 0.25, array=array | use.pop("array", {}) | use, feed=feed))
    assert data.spectra
    return line, data


def write_two_ports(matrices):
    for name, s in matrices.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(touchstone_text({2.3e9: np.array(s), 2.5e9: np.array(s)}))


def through(names, gains):
    return {f"set/{name}.s2p": [[0.05, gain], [gain, 0.1]] for name, gain in zip(names, gains, strict=True)}


@pytest.mark.parametrize(
    ("kind", "name", "axis", "plane"),
    [("ffd", "array_3.ffd", "-z", "yz"), ("ffd", "array.txt", "y", "yz"), ("hfss report", "report 3.csv", "-y", "xy")],
)
def test_a_far_fields_line_has_its_folder_axis_and_plane(cli, kind, name, axis, plane):
    Path("run 2").mkdir()
    far_fields.write(Path("run 2"), kind, far_fields.textbook(4, axis, plane))
    line = pasted(cli, f"run 2/{name}", frequency=far_fields.HERTZ)[0]
    assert (f"axis: {axis}, plane: {plane}" in line, "conjugate" in line) == (True, kind != "ffd")


TURNS, CABLES = networks.S21[:, 2], 0.4 * np.exp(1j * np.array([0, 0.4, -0.3, 0.1]))
SETS = {
    'phase_shifter: {bits: 2, states: "set/V{code*0.5}.s2p"}': through(["V0", "V0.5", "V1", "V1.5"], TURNS),
    'states: "set/m{code+1}.s2p"': through(["m1", "m2", "m3", "m4"], TURNS),
    'states: "set/PS_{code:b}.s2p"': through(["PS_00", "PS_01", "PS_10", "PS_11"], TURNS),
    'attenuator: {bits: 2, states: "set/{code*-4}dB.s2p"}': through(
        ["0dB", "-4dB", "-8dB", "-12dB"], 0.63 ** np.arange(4)
    ),
    'states: "set/ch{channel}/{code}.s2p"': through(
        [f"ch{n}/{code}" for n in range(4) for code in range(4)], np.outer(CABLES, TURNS).ravel()
    ),
    'paths: "set/m{channel+1}.s2p"': through(["m1", "m2", "m3", "m4"], CABLES),
    'paths: "set/port{channel+1}.s2p"': through(["port01", "port02", "port03", "port04"], TURNS),
    'files: "set/el{element}_{angle}deg.s2p"': through(
        [f"el{n}_{angle}deg" for angle in range(-180, 180, 15) for n in range(4)],
        0.01 * dipole_patterns(4, 0.25, np.arange(-180, 180, 15)).ravel(),
    ),
    'elements: 4, coupling: "set"': {
        f"set/ant {m + 1}-{n + 1}.S2P": dipole_s(4, 0.25)[np.ix_([m, n], [m, n])] * (1 + 1e-5 * m)
        for m, n in zip(*np.triu_indices(4, 1), strict=True)
    },
}


@pytest.mark.parametrize("words", SETS)
def test_a_two_ports_line_is_that_of_its_set(cli, words):
    write_two_ports(SETS[words])
    member = Path(list(SETS[words])[1])
    assert [words in pasted(cli, name)[0] for name in (member, member.parent)] == [True, True]


def test_a_chambers_columns_are_mapped_from_its_heading(cli):
    fields = dipole_patterns(4, 0.25, CIRCLE)
    for n, column in enumerate(fields.T):
        rows = [
            f"{angle};{tilt};{far_fields.db(field):.4f};{np.angle(field, deg=True) + tilt:.3f}\n".replace(".", ",")
            for tilt in (0, 10)
            for angle, field in zip(CIRCLE, column, strict=True)
        ]
        heading = "Azimuth scan of unit 3\n\nAz [deg];El;Mag (dB);Phase (°)\n"
        Path(f"el{n}.csv").write_text(heading + "".join(rows), encoding="cp1252")
    patterns = pasted(cli, "el2.csv")[1].patterns
    assert patterns.fields.values[0] == pytest.approx(dipole_patterns(4, 0.25, patterns.theta_deg), abs=1e-3)


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Theta,Phi,Probe Phi,dB(S21),Degrees(S21)", lambda angle, db, deg: (90, angle, 0, db, deg)),
        ("Angle,dB(S11),Degrees(S11),dB(S21),Degrees(S21)", lambda angle, db, deg: (angle, -12, 3, db, deg)),
        ("Angle,Gain (linear),Phase", lambda angle, db, deg: (angle, 10 ** (db / 10), deg)),
        ("Angle,Amplitude,Phase", lambda angle, db, deg: (angle, 10 ** (db / 20), deg)),
    ],
)
def test_the_columns_are_those_that_hold_the_pattern(cli, heading, cells):
    for n, column in enumerate(dipole_patterns(4, 0.25, CIRCLE).T):
        rows = map(cells, CIRCLE, 20 * np.log10(abs(column)), np.angle(column, deg=True))
        np.savetxt(f"el{n}.csv", list(rows), "%.6f", ",", header=heading, comments="")
    patterns = pasted(cli, "el2.csv")[1].patterns
    assert patterns.fields.values[0] == pytest.approx(dipole_patterns(4, 0.25, patterns.theta_deg), abs=1e-3)
    assert ("taken as a linear voltage" in cli("inspect", "el2.csv").err) == ("Amplitude" in heading)


def test_a_title_is_not_taken_for_a_heading(cli):
    Path("scan.txt").write_text("Azimuth start [deg]: -180\nPoints: 2\n\n-180\t-54.7\t112.1\n-178\t-54.8\t114.2\n")
    assert cli("inspect", "scan.txt", "--json").json["facts"] == {"Heading": "none", "Columns": "3"}
