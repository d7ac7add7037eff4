import pickle

import numpy as np
import pytest
import skrf
from arrays import HALF_CUT, dipole_patterns, dipole_s, pattern_rows, touchstone_text
from endfire.profiles import InputError
from endfire.profiles.datafiles import MeasuredData
from endfire.profiles.formats.patterns import read_pattern_csv
from endfire.profiles.formats.spectrum import Spectrum
from endfire.profiles.formats.touchstone import read_touchstone
from helpers import make_profile
from networks import by_scikit_rf

TWO_PORT = "! made by a test\n# MHz S RI R 50\n1000 0.1 0 0.5 0.5 0.25 0 0 0.2\n2000 0.1 0 0 -1 0.25 0 0 0.2\n"
FIRST = np.array([[0.1, 0.25], [0.5 + 0.5j, 0.2j]])


def touchstone(tmp_path, text, ports=2, name="a.s2p", encoding="utf-8"):
    (tmp_path / name).write_bytes(text.encode(encoding))
    return read_touchstone(tmp_path / name, ports)


@pytest.mark.parametrize("version", ["1.0", "2.0"])
@pytest.mark.parametrize(
    ("ports", "form", "unit", "ohms"), [(2, "db", "GHz", 50), (3, "ma", "kHz", 75), (10, "ri", "Hz", 25)]
)
def test_files_written_by_scikit_rf(tmp_path, ports, form, unit, ohms, version):
    s = np.random.default_rng(0).normal(0, 0.1, (3, ports, ports, 2)) @ [1, 1j]
    network = skrf.Network(frequency=skrf.Frequency(1, 3, 3, unit), s=s, z0=50, name="a")
    network.renormalize(ohms)
    text = by_scikit_rf(network, version, form=form)
    sweep = touchstone(tmp_path, text, ports, f"A.S{ports}P")
    assert sweep.frequencies_hz == pytest.approx(network.f)
    assert sweep.values == pytest.approx(s, abs=1e-7)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (TWO_PORT.replace("test", "test at 23 °C"), "cp1252"),
        (TWO_PORT.replace("\n", "\r\n\r\n"), "utf-16"),
        (TWO_PORT.replace(".", ","), "utf-8-sig"),
        (TWO_PORT.replace(" 0", "\t0").replace("-", "−").rstrip(), "utf-8"),
        ("My shifter, state 3\n" + TWO_PORT.replace("MHz S RI R 50", "ri r 50.0 mhz s ! options").lower(), "ascii"),
        ("#\n" + TWO_PORT.replace("R 50", "R 50\n# GHz S DB R 75\n# made by a test"), "ascii"),
        (TWO_PORT + "! noise\n1000 1.5 0.3 20 0.2\n", "ascii"),
        (
            "[Version] 2.0\n# GHz S RI\n[Number of Ports] 2\n[Two-Port Data Order] 12_21\n[Reference]\n50\n50\n"
            "[Number of Frequencies] 1\n[Network Data]\n1 0.1 0 0.25 0\n 0.5 0.5 0 0.2\n[End]\n",
            "ascii",
        ),
    ],
)
def test_touchstone_as_people_save_it(tmp_path, text, encoding):
    assert touchstone(tmp_path, text, encoding=encoding).at(1e9) == pytest.approx(FIRST)


@pytest.mark.parametrize(
    "text",
    [
        "# GHz Z RI R 25\n1 4 0\n",
        "# GHz Y RI R 25\n1 0.25 0\n",
        "[Version] 2.0\n# GHz Z RI R 25\n[Number of Ports] 1\n1 100 0\n",
        "# GHz S RI\n1 0 0\n! Gamma 0 20\n! Port Impedance100 0\n",
    ],
)
def test_a_100_ohm_load_in_other_terms(tmp_path, text):
    assert touchstone(tmp_path, text, 1, "a.s1p").at(1e9) == pytest.approx(1 / 3)


def test_a_triangle_is_mirrored(tmp_path):
    text = "[Version] 2.0\n# Hz S RI\n[Number of Ports] 3\n[Matrix Format] Lower\n1 1 0\n2 0 3 0\n4 0 5 0 6 0\n"
    assert touchstone(tmp_path, text, 3, "a.ts").at(1).tolist() == [[1, 2, 4], [2, 3, 5], [4, 5, 6]]


def test_interpolation_is_polar_and_never_extrapolates(tmp_path):
    sweep = touchstone(tmp_path, "# GHz S MA\n1 1 170\n2 0.5 -40\n", 1, "a.s1p")
    assert sweep.at(1.5e9) == pytest.approx(0.75 * np.exp(1j * np.radians(245)))
    with pytest.raises(InputError, match="a.s1p: 2.001 GHz is outside"):
        sweep.at(2.001e9)


@pytest.mark.parametrize(
    ("text", "ports", "name", "words"),
    [
        (TWO_PORT, 10, "a.s2p", "2-port file, and 10"),
        (TWO_PORT, 3, "a.s3p", "a.s3p:4: .* not from a 3-port"),
        (TWO_PORT[:-7], 2, "a.s2p", "a.s2p:4: .* cut off"),
        (
            "# GHz S RI\n" + "".join(f"{n} 0.125 0.375 0.125 0.375 0.125 0.375 0.125 0.375\n" for n in (1, 2))[:-2],
            2,
            "a.s2p",
            "last number",
        ),
        (TWO_PORT.partition("1000")[0], 2, "a.s2p", "no data"),
        (TWO_PORT.replace("2000", "500"), 2, "a.s2p", "a.s2p:4: frequency 500 does not rise"),
        (TWO_PORT.replace("-1", "nan"), 2, "a.s2p", "a.s2p:4: .* not a row of numbers"),
        (TWO_PORT.replace("0.5 0.5", "0.5 O.5"), 2, "a.s2p", "a.s2p:3: .* not a row of numbers"),
        (TWO_PORT.replace("# MHz S RI R 50", ""), 2, "a.s2p", "no option line"),
        (TWO_PORT.replace("RI", "MA").replace("0.25", "-12"), 2, "a.s2p", "negative magnitudes"),
        (TWO_PORT.replace("R 50", "R inf"), 2, "a.s2p", "reference impedances"),
        (
            TWO_PORT.replace("1000", "[Reference] 75 ohm 75 ohm\n[Network Data]\n1000"),
            2,
            "a.ts",
            "reference impedances",
        ),
        (TWO_PORT + "! Port Impedance 75 0 75 0\n", 2, "a.s2p", "Port Impedance comments are cut off"),
        (TWO_PORT.replace("RI", "XY"), 2, "a.s2p", '"xy" is not an option'),
        ("[Version] 2.0\n[Number of Frequencies] 3\n" + TWO_PORT, 2, "a.ts", "cut off"),
    ],
)
def test_bad_touchstone_names_the_file(tmp_path, text, ports, name, words):
    with pytest.raises(InputError, match=words):
        touchstone(tmp_path, text, ports, name)


def test_a_pickle_is_not_loaded(tmp_path):
    class Trap:
        def __reduce__(self):
            return open, (str(tmp_path / "ran"), "w")

    (tmp_path / "a.s2p").write_bytes(pickle.dumps(Trap(), protocol=0))
    with pytest.raises(InputError):
        read_touchstone(tmp_path / "a.s2p", 2)
    assert not (tmp_path / "ran").exists()


STATES = "code,gain_db,phase_deg\n0,-6.5,10.25\n3,-20,-90\n"


def states(folder, name, **board):
    profile = make_profile(2, feed={"phase_shifter": {"bits": 2, "states": name}}, board=board, folder=folder)
    tables = MeasuredData(profile).states["phase_shifter"]
    return [{code: complex(sweep.at(1e9)) for code, sweep in table.items()} for table in tables]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (STATES, "utf-8-sig"),
        (STATES.replace(",", "\t").replace("\n", "\r\n"), "utf-16"),
        (STATES.replace(",", "  "), "ascii"),
        ("sep=;\n" + STATES.replace(",", ";").replace(".", ","), "ascii"),
        (
            'Shifter 7, 23 °C,,\n,,\nPhase (°),Code,"Gain [dB]",note\n"10,25",0,-6.5 dB,ok\n,,,\n-90°,3.0,-20,\n\n',
            "cp1252",
        ),
    ],
)
def test_csv_as_spreadsheets_save_it(tmp_path, text, encoding):
    (tmp_path / "s.csv").write_bytes(text.encode(encoding))
    assert states(tmp_path, "s.csv")[1] == pytest.approx({0: 0.473151 * np.exp(0.178896j), 3: -0.1j}, abs=1e-5)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (STATES.replace(".", ","), "s.csv:2: .* decimals with a point"),
        (STATES.replace("3,", "4,"), "s.csv:3: code 4 does not exist"),
        (STATES.replace("3,", "0,"), "s.csv:3: this code is listed twice"),
        (STATES.replace("-20", "#N/A"), 's.csv:3: gain_db: "#N/A" is not a number'),
        (
            "code,gain_db,phase_deg\n0,0,0.000\n1,0,90.125\n2,0,180.250\n3,0,27",
            "s.csv:5: .* cut off in its last number",
        ),
        (STATES[:-5], "s.csv:3: .* cut off"),
        (STATES.replace("phase_deg", "phase_rad"), "no column phase_deg"),
        ("code,gain_db,phase_deg,Freq (THz)\n0,0,0,1\n", "Make it frequency_hz"),
        ("channel,code,gain_db,phase_deg\n0,0,0,0\n", "no states for channel 1"),
        ("channel,code,gain_db,phase_deg\n1,0,0,0\n2,0,0,0\n", "s.csv:3: channel 2 does not exist"),
    ],
)
def test_bad_csv_names_the_line(tmp_path, text, words):
    (tmp_path / "s.csv").write_text(text)
    with pytest.raises(InputError, match=words):
        states(tmp_path, "s.csv")


def test_states_by_channel_from_touchstone_files(tmp_path):
    for channel, volts, s21 in ((5, "0", 1), (5, "1.5", 2), (7, "0.5", 3)):
        (tmp_path / f"ch{channel}").mkdir(exist_ok=True)
        (tmp_path / f"ch{channel}/V{volts}.S2P").write_text(f"# GHz S RI\n1 0 0 {s21} 0 9 9 0 0\n")
    assert states(tmp_path, "ch{channel}\\v{code*0.5}.s2p", channels=[7, 5]) == [{1: 3}, {0: 1, 3: 2}]
    with pytest.raises(InputError, match="no file has such a name"):
        states(tmp_path, "state{code:02d}.s2p")


def patterns(tmp_path, angles, elements=(0, 1), keep=None):
    rows = [f"{n},{theta},0,{n * 10}\n" for n in elements for theta in angles]
    (tmp_path / "p.csv").write_text("element,theta_deg,gain_db,phase_deg\n" + "".join(rows[:keep]))
    return read_pattern_csv(tmp_path / "p.csv", 2)


def test_patterns_over_half_or_all_of_the_circle(tmp_path):
    half = patterns(tmp_path, range(180, -31, -10), elements=(2, 1))
    assert half.theta_deg.tolist() == list(range(0, 181, 10))
    assert np.angle(half.fields.at(1)[0], deg=True) == pytest.approx([10, 20])
    assert patterns(tmp_path, range(0, 361, 10)).theta_deg.tolist() == list(range(-170, 181, 10))
    for arguments, words in (
        ((range(0, 171, 10),), "must cover"),
        ((range(0, 181, 10), (0, 1), 30), "element 1 has 11"),
    ):
        with pytest.raises(InputError, match=words):
            patterns(tmp_path, *arguments)


@pytest.mark.parametrize(
    ("text", "words"),
    [("code,gain_db\n0,1.5\n3,7.5\n", "wrong sign"), ("code,gain_db,S21 angle\n0,-1,5\n", "Make it phase_deg")],
)
def test_an_attenuator_table_that_would_be_misread(tmp_path, text, words):
    (tmp_path / "a.csv").write_text(text)
    stages = {"phase_shifter": {"bits": 2}, "attenuator": {"bits": 2, "states": "a.csv"}}
    with pytest.raises(InputError, match=words):
        assert MeasuredData(make_profile(feed=stages, folder=tmp_path)).states


@pytest.mark.parametrize("waves", ["power", "pseudo", "traveling"])
def test_complex_port_impedances_follow_the_files_wave_definition(tmp_path, waves):
    s = dipole_s(2, 0.25)
    network = skrf.Network(frequency=skrf.Frequency(1, 2, 2, "GHz"), s=[s, s], z0=50, name="a", s_def=waves)
    network.renormalize(30 - 10j)
    assert touchstone(tmp_path, network.write_touchstone(return_string=True, write_z0=True)).at(1e9) == pytest.approx(s)


def test_points_below_a_waveguides_cut_off_are_left_out(tmp_path):
    text = "# GHz S RI\n1 0.9 0\n! Port Impedance 0 30\n2 0 0\n! Port Impedance 100 0\n3 0 0\n! Port Impedance 100 0\n"
    sweep = touchstone(tmp_path, text, 1, "a.s1p")
    assert (sweep.range_hz, sweep.at(2.5e9).item()) == ((2e9, 3e9), pytest.approx(1 / 3))
    with pytest.raises(InputError, match="reference impedances"):
        touchstone(tmp_path, "# GHz S RI R\n1 0 0\n", 1, "a.s1p")


def test_a_delay_of_half_a_turn_a_step_is_interpolated(tmp_path):
    def delayed(values, hertz):
        # The values also turn a little of their own, some each way.
        own = np.linspace(-1, 1, values.size).reshape(values.shape) * (hertz - 2.4e9) / 1e8
        return values * np.exp(1j * own - 2j * np.pi * hertz * 25e-9)

    s, fields, sweep = dipole_s(3, 0.25), dipole_patterns(3, 0.25), (2.37e9, 2.39e9, 2.41e9)
    text = touchstone_text({hertz: delayed(s, hertz) for hertz in sweep})
    assert touchstone(tmp_path, text, 3, "a.s3p").at(2.4e9) == pytest.approx(s, abs=1e-6)
    rows = "".join(pattern_rows(delayed(fields, hertz), HALF_CUT, f",{hertz}") for hertz in sweep)
    (tmp_path / "p.csv").write_text("element,theta_deg,gain_db,phase_deg,frequency_hz\n" + rows)
    assert read_pattern_csv(tmp_path / "p.csv", 3).fields.at(2.4e9) == pytest.approx(fields, abs=1e-4)


@pytest.mark.parametrize(
    "text",
    [
        "code  Vctl (V)  gain_db  phase_deg  s11_db\n0 0.0 -6.5 10.25 -18\n3 1.5 -20 -90 -17\n",
        'code "Control voltage" Gain [dB] Phase (deg)\n0 0.0 -6.5 10.25\n3 1.5 -20 -90\n',
        "code gain_db phase_deg note\n0 -6.5 10.25 ok\n3 -20 -90\n",
        "# code,gain_db,phase_deg\n0.000e+00 -6.5 10.25\n3.000e+00 -20 -90\n",
        "% made by MATLAB\n% code gain_db phase_deg\n0\t-6.5\t10.25\n% a remark\n3\t-20\t-90\n",
        "# columns: code gain_db phase_deg\n" + STATES + "#3,0,0\n",
        STATES.replace("\n0,", "\n0x00,").replace("\n3,", "\n0b11,"),
        "chip,range,Temp (°C),code,gain_db,phase_deg\nU1,1,23,0,-6.5,10.25\nU1,1,23,3,-20,-90\n",
        "code,Freq (GHz),dB(S21),arg(S21)\n0,1,-6.5,10.25\n3,1,-20,-90\n0,3,0,0\n3,3000 MHz,0,0\n",
    ],
)
def test_headings_and_cells_as_programs_write_them(tmp_path, text):
    (tmp_path / "s.csv").write_text(text, encoding="utf-8")
    assert states(tmp_path, "s.csv")[1] == pytest.approx({0: 0.473151 * np.exp(0.178896j), 3: -0.1j}, abs=1e-5)


def test_a_phase_table_needs_no_gain(tmp_path):
    (tmp_path / "s.csv").write_text("code,phase_deg,s11_db\n0,0,-20\n1,90,-20\n")
    assert states(tmp_path, "s.csv")[0] == pytest.approx({0: 1, 1: 1j})


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("code Control voltage gain_db phase_deg s11\n0 0 -4 0 -18\n1 1 -4 45 -18\n", "5 cells and the header 6. Put"),
        ("code,Vctl, V,gain_db,phase_deg,s11\n0,0,-4,0,-18\n1,1,-4,45,-18\n", "5 cells and the header 6. Put"),
        ("code gain_db phase_deg s11\n0 -4 0 -18\n1  45 -18\n", "s.csv:3: this row has 3 cells"),
        (STATES.replace("3,", "#N/A,"), 's.csv:3: code: "#N/A" is not a number'),
        (STATES.replace("3,", "#DIV/0!,"), "s.csv:3: code: "),
        ("code,Loss (dB),phase_deg\n0,4,0\n", "Make it gain_db"),
        ("ch,code,gain_db,phase_deg\n0,0,0,0\n", "Make it channel"),
    ],
)
def test_a_number_is_never_read_under_another_name_or_dropped(tmp_path, text, words):
    (tmp_path / "s.csv").write_text(text)
    with pytest.raises(InputError, match=words):
        states(tmp_path, "s.csv")


@pytest.mark.parametrize(
    "angles",
    [
        np.degrees(np.radians(np.arange(0, 181, 5, dtype=np.float32)).astype(float)),
        np.degrees(np.linspace(0, np.pi, 13)),
        [0.02, *range(5, 180, 5), 179.98],
        [-0.03, *range(5, 180, 5), 180.1],
    ],
)
def test_angles_a_hair_off_the_axis(tmp_path, angles):
    assert patterns(tmp_path, angles).theta_deg == pytest.approx(np.linspace(0, 180, len(angles)), abs=1e-4)


def test_each_element_may_have_its_own_read_back_and_a_true_null(tmp_path):
    rows = [f"{n},{theta + 0.04 * n - 0.02},0,0\n" for n in (0, 1) for theta in range(0, 181, 10)]
    rows[3] = "0,29.98,-inf,nan\n"
    (tmp_path / "p.csv").write_text("element,theta_deg,gain_db,phase_deg\n" + "".join(rows))
    read = read_pattern_csv(tmp_path / "p.csv", 2)
    assert read.theta_deg == pytest.approx(range(0, 181, 10))
    assert read.fields.at(1)[3] == pytest.approx([0, 1])


@pytest.mark.parametrize(("angles", "words"), [(range(-90, 91, 5), "broadside"), (np.arange(32) / 10, "radians")])
def test_angles_in_another_convention_are_named(tmp_path, angles, words):
    with pytest.raises(InputError, match=words):
        patterns(tmp_path, angles)


def test_a_value_that_starts_at_zero_is_not_turned_with_the_others():
    spectrum = Spectrum("made up", np.array([1e9, 2e9]), np.array([[1, 0], [1j, 1]]))
    assert spectrum.at(2e9) == pytest.approx([1j, 1])
