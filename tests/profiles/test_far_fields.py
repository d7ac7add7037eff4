"""Solvers' and chambers' files, against the textbook's dipoles."""

import json
import random
import subprocess
from dataclasses import replace

import far_fields as ff
import numpy as np
import pytest
from arrays import dipole_patterns, dipole_s, pattern_rows, touchstone_text
from endfire.profiles import InputError
from endfire.profiles.datafiles import MeasuredData
from endfire.profiles.formats.farfields import joining
from endfire.profiles.formats.pattern_files import describe, read_patterns
from helpers import require

XY = {"axis": "x", "plane": "xy"}
FRAMES = [("x", "xy"), ("-y", "yz"), ("z", "xz"), ("y", "xy"), ("-x", "xz"), ("-z", "yz"), ("y", "yz")]
CIRCLE = np.arange(-180, 180, 15)


def read(folder, count, files, **keys):
    return read_patterns(ff.profile_of(folder, count, files, **keys))[1]


def error_of(patterns, ratio=1, scaled=False):
    """Against the closed form in the cut, apart from a common sign or, if `scaled`, any common factor."""
    fields = patterns.fields.at(ratio * ff.HERTZ)
    count = fields.shape[1]
    steering = np.exp(2j * np.pi * ratio * ff.SPACING * np.outer(np.cos(np.radians(patterns.theta_deg)), range(count)))
    true = np.sqrt(120 / 50) * steering @ (np.eye(count) - dipole_s(count, ff.SPACING))
    factor = np.vdot(true, fields) / np.vdot(true, true)
    return np.abs(fields / (factor if scaled else np.sign(factor.real)) - true).max()


@pytest.mark.parametrize(("kind", "frame"), list(zip(ff.FORMATS, FRAMES, strict=True)))
def test_each_format_gives_the_true_cut_as_realized_gain(tmp_path, kind, frame):
    files = ff.write(tmp_path, kind, ff.textbook(2, *frame))
    patterns = read(tmp_path, 2, files, axis=frame[0], plane=frame[1])
    assert error_of(patterns) < 2e-3
    assert patterns.is_gain and patterns.sphere and len(patterns.theta_deg) == 24
    assert all(flaw.doubt for flaw in patterns.flaws)
    found = describe(tmp_path / files.format(port=1, element=0))
    assert "whole sphere" in found.facts["Directions"] and found.panels
    assert f'{files}", axis: {frame[0]}, plane: {frame[1]}' in found.use


@pytest.mark.parametrize(("axis", "plane", "step"), [("x", "xy", 12), ("y", "yz", 12), ("z", "yz", 12)])
def test_a_cut_between_the_grid_lines_is_interpolated(tmp_path, axis, plane, step):
    files = ff.write(tmp_path, "ffs", ff.textbook(3, axis, plane, step))
    assert error_of(read(tmp_path, 3, files, axis=axis, plane=plane)) < 3e-3


def test_a_horizon_between_the_grid_lines_is_taken_from_above(tmp_path):
    grounded = [replace(each, e=each.e * (each.theta < 90)[:, None, None]) for each in ff.textbook(2, step=12)]
    assert error_of(read(tmp_path, 2, ff.write(tmp_path, "ffs", grounded), **XY)) < 0.01


@pytest.mark.parametrize("kind", ["ffd", "ffs", "ffe", "hfss report"])
def test_frequencies_are_interpolated(tmp_path, kind):
    files = ff.write(tmp_path, kind, *(ff.textbook(2, hertz=ratio * ff.HERTZ) for ratio in (1.02, 0.98)))
    patterns = read(tmp_path, 2, files, **XY)
    assert error_of(patterns, 1.02) < 1e-4 and error_of(patterns) < 1e-3


def test_a_frequency_in_the_names_gives_a_sweep(tmp_path):
    for megahertz in (295, 305):
        for n, each in enumerate(ff.textbook(2, hertz=megahertz * 1e6)):
            (tmp_path / f"{megahertz}_{n}.txt").write_text("\n".join(ff.cst_ascii(each)) + "\n")
    assert error_of(read(tmp_path, 2, "{frequency}_{element}.txt", **XY)) < 1e-3


def test_pyaedt_gives_the_origins_and_the_power(tmp_path):
    true = ff.textbook(2)
    files = ff.write(tmp_path, "ffd", [replace(each, e=each.e / 10) for each in true])
    (tmp_path / "array.txt").unlink()
    assert error_of(read(tmp_path, 2, files, incident_power="10 mW", **XY)) > 0.5
    ports = {
        str(n): {"file_name": f"array_{n}.ffd", "location": list(each.place), "incident_power": {"3e8": 0.01}}
        for n, each in enumerate(true, 1)
    }
    (tmp_path / "pyaedt_antenna_metadata.json").write_text(json.dumps({"element_pattern": ports}))
    assert error_of(read(tmp_path, 2, files, **XY)) < 1e-4


@pytest.mark.parametrize("heading", ["Source Name\tFile\tX\tY\tZ\n", "Quelle Datei X Y Z\n", ""])
def test_an_index_is_told_by_its_rows(tmp_path, heading):
    files, index = ff.write(tmp_path, "ffd", ff.textbook(2)), tmp_path / "array.txt"
    index.write_text(heading + index.read_text().partition("\n")[2])
    assert error_of(read(tmp_path, 2, files, **XY)) < 1e-4


def test_an_index_that_cannot_be_read_is_named_in_the_refusal(tmp_path):
    files = ff.write(tmp_path, "ffd", ff.textbook(4))
    (tmp_path / "array.txt").write_text("Notes\n")
    with pytest.raises(InputError, match="common origin.*array.txt has no row"):
        assert MeasuredData(ff.profile_of(tmp_path, 4, files, **XY)).patterns


def test_circular_polarisation_has_its_hand(tmp_path):
    right = [replace(each, e=each.e[..., :1] * [1, -1j] / np.sqrt(2)) for each in ff.textbook(2)]
    files = ff.write(tmp_path, "ffs", right)
    assert error_of(read(tmp_path, 2, files, **XY), scaled=True) < 1e-4
    assert not read(tmp_path, 2, files, polarisation="rhcp", **XY).flaws
    assert "100% of the power" in read(tmp_path, 2, files, polarisation="lhcp", **XY).flaws[0].message


def test_a_report_with_a_column_for_each_curve_is_unfolded(tmp_path):
    names = [f"{part}(rE{name}) [V]" for name in ("Theta", "Phi") for part in ("re", "im")]
    heading = ",".join(['"Phi [deg]"', *(f"\"{name} - Freq='299.79MHz' Theta='90deg'\"" for name in names)])
    for n, each in enumerate(ff.textbook(2)):
        rows = [ff.spaced([p, *ff.parts(*e)], between=",") for p, e in zip(each.phi, each.volts(1)[6], strict=True)]
        (tmp_path / f"{n}.csv").write_text("\n".join([heading, *rows, ""]))
    patterns = read(tmp_path, 2, "{element}.csv", **XY)
    assert error_of(patterns) < 1e-4 and not patterns.sphere


@pytest.fixture(scope="module")
def four(tmp_path_factory):
    folder = tmp_path_factory.mktemp("four")
    for kind in ("ffs", "ffd"):
        ff.write(folder, kind, ff.textbook(4))
    (folder / "array.txt").unlink()
    for n, each in enumerate(ff.textbook(4)):
        (folder / f"d{n}.txt").write_text("\n".join(ff.cst_ascii(each, "Dir.")) + "\n")
    return folder


@pytest.mark.parametrize(
    ("files", "keys", "said"),
    [
        ("array_[{port}].ffs", {"axis": "-x", "plane": "xy"}, "opposite order.*`axis: x`"),
        ("array_[{port}].ffs", {"axis": "y", "plane": "xy"}, "broadside.*`axis: x`"),
        ("array_[{port}].ffs", XY | {"conjugate": True}, "Remove `conjugate: true`"),
        ("array_[{port}].ffs", {"axis": "z", "plane": "xy"}, "must hold the array's axis"),
        ("array_[{port}].ffs", {"axis": "x"}, "plane: this key is missing"),
        ("array_[{port}].ffs", {}, "needs an axis and a plane"),
        ("array_[{port}].ffs", XY | {"polarisation": "phi"}, "not in the polarisation"),
        ("array_[{port}].ffs", XY | {"array": {"frequency": "310 MHz"}}, "its data is for 0.299792 GHz"),
        ("array_[{element}].ffs", XY, "no file for element 0"),
        ("array_[1].ffs", XY, "a file for each port"),
        ("array_{port}.ffd", XY, "own element|own centre|positions"),
        ("array_{port}.ffd", XY | {"incident_power": "10 mW"}, "times the power that it is sent"),
        ("d{element}.txt", XY, "not realized gain"),
    ],
)
def test_slips_are_named(four, files, keys, said):
    with pytest.raises(InputError, match=said):
        assert MeasuredData(ff.profile_of(four, 4, files, **keys)).patterns


@pytest.mark.parametrize(("kind", "axis"), [("ffs", "x"), ("ffs", "-x"), ("ffd", "x")])
def test_conjugated_files_are_refused_until_the_profile_says_so(tmp_path, kind, axis):
    # An .ffd file is about its own element, and its index is not conjugated with it.
    own = [(each, each.about_its_place().e if kind == "ffd" else each.e) for each in ff.textbook(4)]
    files = ff.write(tmp_path, kind, [replace(each, e=each.e * np.exp(-2j * np.angle(e))) for each, e in own])
    with pytest.raises(InputError, match="Add `conjugate: true`") as refusal:
        assert MeasuredData(ff.profile_of(tmp_path, 4, files, axis=axis, plane="xy")).patterns
    assert ("`axis: x`" in str(refusal.value)) == (axis == "-x")
    assert error_of(MeasuredData(ff.profile_of(tmp_path, 4, files, conjugate=True, **XY)).patterns) < 1e-4


def test_a_table_may_be_conjugated_and_is_told_its_axis(tmp_path):
    rows = pattern_rows(dipole_patterns(4, ff.SPACING, CIRCLE - 90).conj(), CIRCLE)
    (tmp_path / "p.csv").write_text("element,theta_deg,gain_db,phase_deg\n" + rows)
    as_written, mended = read(tmp_path, 4, "p.csv"), read(tmp_path, 4, "p.csv", conjugate=True)
    assert mended.fields.values == pytest.approx(as_written.fields.values.conj())
    keys = {"columns": {"element": 1, "angle": 2, "gain": 3, "phase": 4}, "conjugate": True}
    with pytest.raises(InputError, match="`axis_at: 90 deg`"):
        assert MeasuredData(ff.profile_of(tmp_path, 4, "p.csv", **keys)).patterns
    patterns = MeasuredData(ff.profile_of(tmp_path, 4, "p.csv", axis_at=90, **keys)).patterns
    assert patterns.fields.values[0] == pytest.approx(dipole_patterns(4, ff.SPACING, patterns.theta_deg), abs=1e-3)


@pytest.mark.parametrize("idle", ["", "LD 4 {} 6 6 75 0\n", "LD 1 {} 6 6 50 0 0\n", "LD 4 {} 6 6 50 0\n"])
def test_nec_runs_must_load_their_idle_ports(tmp_path, idle):
    require("nec2c", "nec2c")
    wires = "".join(f"GW {n + 1} 11 {n / 4} 0 -0.235 {n / 4} 0 0.235 0.001\n" for n in range(2))
    for port in (1, 2):
        cards = f"LD 4 {port} 6 6 50 0\n{idle.format(3 - port)}EX 0 {port} 6 0 1 0\nRP 0 1 19 1000 90 0 0 10\n"
        (tmp_path / "deck").write_text(f"CE\n{wires}GE 0\nFR 0 1 0 0 299.79 0\n{cards}EN\n")
        subprocess.run(["nec2c", "-i", "deck", "-o", f"p{port}.out"], cwd=tmp_path, check=True, timeout=60)
    data, said = MeasuredData(ff.profile_of(tmp_path, 2, "p{port}.out", **XY)), "p1.out: segment 6 of tag 2 is the port"
    if "50" in idle:
        # A parallel load is as good, but is not read.
        assert data.patterns and any(said in note for note in data.notes) == ("LD 1" in idle)
    else:
        with pytest.raises(InputError, match=said):
            assert data.patterns


def test_too_many_samples_are_refused_at_the_first_file(four, monkeypatch):
    monkeypatch.setattr(joining, "MAX_SAMPLES", 1000)
    with pytest.raises(InputError, match="beyond the limit of 1,000"):
        read(four, 4, "array_[{port}].ffs", **XY)


@pytest.mark.parametrize(
    ("text", "name", "said"),
    [
        ('"Phi [deg]","Theta [deg]","GainTotal []"\n0,0,1.6\n0,3,1.5\n', "HFSS report", "re(rETheta)"),
        ("element,theta_deg,gain_db\n0,0,1\n", "endfire element patterns", "phase_deg"),
        ("Azimuth;dBm\n0;-40\n5;-41\n", "table of a pattern", "network analyser"),
    ],
)
def test_a_file_with_no_phase_says_what_to_export(tmp_path, text, name, said):
    (tmp_path / "file").write_text(text)
    found = describe(tmp_path / "file")
    assert (found.format, found.use) == (name, None) and said in found.problems[0]


def test_our_own_table_is_described_and_other_files_are_not(tmp_path):
    path = tmp_path / "p.csv"
    path.write_text("element,theta_deg,gain_db,phase_deg\n" + pattern_rows(dipole_patterns(3, 0.25, CIRCLE), CIRCLE))
    assert (describe(path).facts["Elements"], describe(path).use) == ("3", f'element_patterns: "{path}"')
    for content in (b"", b"\x89PNG\0\0", b"# GHz S RI R 50\n1 0 0\n2 0 0\n", b"code,gain_db,phase_deg\n0,0,0\n1,0,5\n"):
        path.write_bytes(content)
        assert describe(path) is None


def chamber_fields():
    """By angle and element, through a cable, with the axis at the turntable's 90°."""
    turned = np.exp(2j * np.pi * ff.SPACING * np.outer(np.cos(np.radians(CIRCLE - 90)), range(2)))
    return 0.01j * turned @ (np.eye(2) - dipole_s(2, ff.SPACING))


def write_chamber(folder):
    for n, column in enumerate(chamber_fields().T):
        rows = [
            f"{megahertz};{angle};{probe};{ff.db(field * size):.5f};{np.angle(field, deg=True):.4f}".replace(".", ",")
            for angle, field in zip(CIRCLE, column, strict=True)
            for probe, size in (("V", 1), ("H", 0.1))
            for megahertz in (290, 310)
        ]
        (folder / f"el{n}.csv").write_text("\n".join(["Range 2", "Freq;Azimuth;Probe;dB(S21);Deg(S21)", *rows, ""]))
    columns = {"angle": "azimuth", "gain": "dB(S21)", "phase": 5, "frequency": "Freq"}
    return {"columns": columns, "where": {"Probe": "V"}, "axis_at": 90}


def test_a_chamber_table_is_read_through_its_map(tmp_path):
    keys = write_chamber(tmp_path)
    patterns = read(tmp_path, 2, "el{element}.csv", **keys)
    assert error_of(patterns, scaled=True) < 1e-4 and not patterns.is_gain
    with pytest.raises(InputError, match=r"el0.csv:\d+: this element and angle is listed twice"):
        read(tmp_path, 2, "el{element}.csv", **keys | {"where": {}})
    with pytest.raises(InputError, match='no column "Azimut". Did you mean "Azimuth"'):
        read(tmp_path, 2, "el{element}.csv", columns=keys["columns"] | {"angle": "Azimut"})


def test_a_two_port_file_for_each_angle(tmp_path):
    for (row, n), field in np.ndenumerate(chamber_fields()):
        text = touchstone_text({hertz: np.array([[0.1, 0], [field, 0.2]]) for hertz in (2.9e8, 3.1e8)})
        (tmp_path / f"p{n + 1}_{CIRCLE[row]:.1f}deg.s2p").write_text(text)
    assert error_of(read(tmp_path, 2, "p{port}_{angle}deg.s2p", axis_at="90 deg"), scaled=True) < 1e-4
    (tmp_path / "p2_45.0deg.s2p").unlink()
    with pytest.raises(InputError, match="element 1 has 23 of the 24 angles"):
        read(tmp_path, 2, "p{port}_{angle}deg.s2p", axis_at="90 deg")


def damaged(text, how, rng):
    if how == "cut off":
        return text[: rng.randrange(len(text))]
    lines = text.splitlines()
    # The few lines of the heading matter as much as all the rest.
    row = rng.randrange(rng.choice([20, len(lines)]))
    if how == "repeated":
        lines.insert(row, lines[row])
    elif how == "dropped":
        del lines[row]
    elif how == "reordered":
        lines.insert(rng.randrange(len(lines)), lines.pop(row))
    else:
        separator = next((each for each in ";," if each in lines[row]), None)
        cells = lines[row].split(separator) or [""]
        cells[rng.randrange(len(cells))] = rng.choice(["nan", "inf", "1e999", "", "x", "1.2.3", *[how] * 6])
        lines[row] = (separator or " ").join(cells)
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize("rounds", [1, pytest.param(25, marks=pytest.mark.slow)])
@pytest.mark.parametrize("kind", [*ff.FORMATS, "chamber"])
def test_a_damaged_file_gives_an_error_or_the_truth(tmp_path, kind, rounds):
    is_table = kind == "chamber"
    keys = write_chamber(tmp_path) if is_table else XY
    files = "el{element}.csv" if is_table else ff.write(tmp_path, kind, ff.textbook(2))
    path, rng, refused = tmp_path / files.format(port=1, element=0), random.Random(kind), 0
    text, profile = path.read_text(), ff.profile_of(tmp_path, 2, files, **keys)
    for how in ["cut off", "repeated", "dropped", "reordered", "#N/A", "0", "-1e20"] * rounds:
        path.write_text(damaged(text, how, rng))
        try:
            if rounds > 1:
                describe(path)
            patterns = read_patterns(profile)[1]
        except InputError as error:
            assert str(tmp_path) in str(error) or "element_patterns" in str(error)
            refused += 1
            continue
        # Another number is still a number, and the rows of a .ffd file have no angles to show their order.
        may_differ = how in ("0", "-1e20") or (kind, how) == ("ffd", "reordered")
        # Two like load cards are twice the load.
        may_differ |= any("100 Ω in series" in flaw.message for flaw in patterns.flaws)
        assert np.isfinite(patterns.fields.values).all()
        assert may_differ or error_of(patterns, scaled=is_table) < 2e-3, how
    assert refused >= 2 * rounds
