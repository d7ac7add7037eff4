"""Large Touchstone files, sets of states in one file, pairs of ports, and what is said of each."""

import itertools

import networks
import numpy as np
import pytest
import skrf
import yaml
from arrays import dipole_s, touchstone_text
from endfire.profiles import InputError
from endfire.profiles.checks.unprofiled import describe_and_check
from endfire.profiles.datafiles import MeasuredData
from endfire.profiles.formats import touchstone, touchstone_index
from endfire.profiles.formats.readers import describe
from endfire.profiles.formats.spectrum import LazySpectrum
from helpers import make_profile
from networks import HERTZ, S21, by_scikit_rf

S = dipole_s(4, 0.25)
SWEEP = touchstone_text({hertz: S * (1 - n / 50) for n, hertz in enumerate(HERTZ)})


@pytest.fixture
def lazily(monkeypatch, tmp_path):
    """Reads a small file as if it were too large to read whole."""
    monkeypatch.setattr(touchstone, "LAZY_FROM_BYTES", 0)
    monkeypatch.setattr(touchstone, "MAX_WHOLE_BYTES", 0)
    monkeypatch.setattr(touchstone_index, "_CHUNK_BYTES", 100)

    def read(text, ports=4):
        (tmp_path / f"a.s{ports}p").write_bytes(text.encode())
        return touchstone.read_touchstone(tmp_path / f"a.s{ports}p", ports)

    return read


@pytest.mark.parametrize(("version", "form", "ohms"), [("1.0", "db", 75), ("2.0", "ma", 50), ("1.0", "ri", 30 - 9j)])
def test_a_large_file_by_scikit_rf(lazily, version, form, ohms):
    s = np.random.default_rng(0).normal(0, 0.1, (4, 5, 5, 2)) @ [1, 1j]
    network = skrf.Network(frequency=skrf.Frequency(1, 4, 4, "GHz"), s=s, z0=50, name="a")
    network.renormalize(ohms)
    text = by_scikit_rf(network, version, form=form, write_z0=bool(ohms.imag))
    read = lazily(text.replace("\n", "\r\n"), 5)
    assert isinstance(read, LazySpectrum)
    assert read.at(2e9) == pytest.approx(s[1])
    assert read.values == pytest.approx(s)


def test_a_frequency_is_read_only_when_it_is_wanted(lazily, tmp_path):
    read = lazily(SWEEP.replace("2300000000 ", "2300000000 1.2."))
    assert read.at(2.45e9) == pytest.approx(0.95 * S, abs=1e-6)
    with pytest.raises(InputError, match="a.s4p:3: .* not a row of numbers"):
        read.at(2.25e9)
    (tmp_path / "a.s4p").write_text(SWEEP)
    with pytest.raises(InputError, match="has changed"):
        read.at(2.6e9)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (SWEEP[:-40], "a.s4p:6: the data is cut off"),
        (SWEEP.replace("2300000000", "2100000000"), "a.s4p:3: the frequency does not rise"),
        (SWEEP.replace("2300000000 ", "2300000000 x"), 'a.s4p:3: "x" is no part of a number'),
        (SWEEP.replace("2300000000 ", "2300000000 1 "), "a.s4p:3: above this line"),
    ],
)
def test_damage_at_a_frequency_that_is_not_wanted(lazily, text, words):
    with pytest.raises(InputError, match=words):
        lazily(text)


def test_a_large_file_starts_above_its_cut_off(lazily):
    rows = (f"{n + 1}{' 0 0' * 9}\n! Port Impedance{(' 0 30' if n < 2 else ' 50 0') * 3}\n" for n in range(5))
    assert lazily("# GHz S RI\n" + "".join(rows), 3).range_hz == (3e9, 5e9)


def test_an_irregular_file_is_read_whole_and_a_huge_one_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(touchstone, "LAZY_FROM_BYTES", 0)
    for text, encoding in ((SWEEP, "utf-16"), (SWEEP.replace(".", ","), "ascii"), (SWEEP.replace("\n", "\r"), "ascii")):
        (tmp_path / "a.s4p").write_bytes(text.encode(encoding))
        assert touchstone.read_touchstone(tmp_path / "a.s4p", 4).at(2.2e9) == pytest.approx(S, abs=1e-6)
    monkeypatch.setattr(touchstone, "MAX_TOUCHSTONE_BYTES", 1024)
    with pytest.raises(InputError, match="limit of 1 KiB"):
        touchstone.read_touchstone(tmp_path / "a.s4p", 4)


def stage(folder, text, key="phase_shifter", element=0, **keys):
    (folder / "set").write_text(text)
    feed = {"phase_shifter": {"bits": 2}} | {key: {"bits": 2, "states": "set"} | keys}
    data = MeasuredData(make_profile(2, feed=feed, folder=folder))
    return [complex(state.at(2.4e9)) for _, state in sorted(data.states[key][element].items())], " ".join(data.notes)


WARM_AND_COLD = networks.mdif((3, 2, 1, 0), more="VAR T = 85\n") + networks.mdif(more="VAR T = 25\n")


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (networks.mdif(), {}),
        (networks.ads_mdif(), {}),
        (networks.citi(), {}),
        (networks.mdif((1, 3.5, 6, 8.5), "V"), {"volts": [1, 8.5]}),
        (networks.mdif(('"00"', '"01"', '"10"', '"11"')), {"setting": "{code:b}"}),
        (WARM_AND_COLD, {"setting": "State={code}, T=25.0"}),
        (WARM_AND_COLD, {"setting": "state={code}, T={channel*60+25}"}),
    ],
)
def test_every_state_in_one_file(tmp_path, text, keys):
    assert stage(tmp_path, text, **keys) == (pytest.approx(S21[:, 2], abs=1e-5), "")


@pytest.mark.parametrize(
    ("text", "keys", "words"),
    [
        (WARM_AND_COLD, {}, '"T", "state" vary'),
        (networks.mdif((0, 1, 2, 2)), {}, "set:32: this state is listed twice"),
        (networks.mdif((0, 1, 2, 7)), {}, "fit no codes of 2 bits"),
        (networks.mdif(), {"setting": "stat={code}"}, 'Did you mean "state"'),
        (networks.mdif(name="loss"), {"key": "attenuator", "bits": 3, "step": 0.5}, "could be codes or"),
        (networks.keysight(), {}, "a file for each code"),
    ],
)
def test_settings_are_never_guessed(tmp_path, text, keys, words):
    with pytest.raises(InputError, match=words):
        stage(tmp_path, text, **keys)


@pytest.mark.parametrize("write", [networks.keysight, networks.rohde])
def test_an_analysers_csv_for_each_state(tmp_path, write):
    for code in range(4):
        (tmp_path / f"s{code}.csv").write_text(write(code))
    assert stage(tmp_path, "", states="s{code}.csv")[0] == pytest.approx(S21[:, 2], abs=1e-5)
    (tmp_path / "s2.csv").write_text("Freq(Hz),S21(DB)\n2.4e9,-3\n")
    with pytest.raises(InputError, match="s2.csv:1: .* no phase"):
        stage(tmp_path, "", states="s{code}.csv")


def test_a_column_for_each_setting(tmp_path):
    gains, notes = stage(tmp_path, networks.columns(), "attenuator", step=3)
    assert 20 * np.log10(np.abs(gains)) == pytest.approx([0, -3.24, -6.48, -9.72])
    assert "dB of loss" in notes


def test_a_finer_table_serves_in_each_way_that_its_error_suggests(tmp_path):
    losses = np.arange(12) * 1.5
    text = "".join(f"{first},{','.join(map(str, losses))}\n" for first in ("Frequency(Hz)", 2.3e9, 2.5e9))
    with pytest.raises(InputError, match=r'only 4 .*"{code\*3}".*all 12.*`bits: 4` and `setting: "{code\*1.5}"'):
        stage(tmp_path, text, "attenuator", step=3)
    gains, notes = stage(tmp_path, text, "attenuator", step=3, setting="{code*3}")
    assert -20 * np.log10(np.abs(gains)) == pytest.approx([0, 3, 6, 9])
    assert "8 of the 12 settings" in notes
    assert len(stage(tmp_path, text, "attenuator", bits=4, setting="{code*1.5}")[0]) == 12
    with pytest.raises(InputError, match="is no code from 0 to 3"):
        stage(tmp_path, text, "attenuator", setting="{code*6}")


def test_major_states_are_cascaded(tmp_path):
    text = "code,gain_db,phase_deg\n0,-2,10\n1,-3,11\n2,-4.1,13\n4,-6.2,17\n7,-9.5,21\n"
    gains, notes = stage(tmp_path, text, "attenuator", bits=3, cascade=True)
    assert 20 * np.log10(np.abs(gains)) == pytest.approx([-2, -3, -4.1, -5.1, -6.2, -7.2, -8.3, -9.5])
    assert np.angle(gains, deg=True) == pytest.approx([10, 11, 13, 14, 17, 18, 20, 21])
    assert "Code 7 was also measured, and is -0.20 dB" in notes
    assert "cascade: true" in stage(tmp_path, text, "attenuator", bits=3)[1]
    for damaged, words in (
        (text.replace("2,-4.1,13\n", ""), "code 2 is lacking"),
        (text.replace("-3,", "-7,"), "exch"),
    ):
        with pytest.raises(InputError, match=words):
            stage(tmp_path, damaged, "attenuator", bits=3, cascade=True)


def write_pairs(folder, name="p{}_{}.s2p", first=1, one_path=False, pick=itertools.combinations):
    (folder / "pairs").mkdir()
    for count, pair in enumerate(pick(range(4), 2)):
        s = S[np.ix_(pair, pair)] * ([1, 0] if one_path else 1) * (1 + count * 1e-5)
        (folder / "pairs" / name.format(*np.add(pair, first))).write_text(touchstone_text({2.3e9: s, 2.5e9: s}))


def joined(folder, name="pairs"):
    data = MeasuredData(make_profile(4, 0.25, array={"coupling": name}, folder=folder))
    return data.coupling.at(2.4e9), " ".join(data.notes)


@pytest.mark.parametrize(
    ("written", "name"),
    [
        ({}, "pairs"),
        ({"name": "S{}{}.s2p"}, "pairs"),
        ({"name": "v2 el{}-el{} 2.4GHz.S2P", "first": 0}, "pairs"),
        ({"name": "{:02}{:02}.s2p", "first": 0}, "pairs/{element:02}{element:02}.s2p"),
        ({"one_path": True, "pick": itertools.permutations}, "pairs/p{port}_{port}.s2p"),
    ],
)
def test_pairs_are_joined(tmp_path, written, name):
    write_pairs(tmp_path, **written)
    assert joined(tmp_path, name) == (pytest.approx(S, abs=1e-3), "")


def test_one_path_pairs_say_what_was_assumed(tmp_path):
    write_pairs(tmp_path, one_path=True)
    s, notes = joined(tmp_path)
    assert s == pytest.approx(S, abs=1e-3)
    assert "6 of the 6 pairs were measured one way only" in notes
    assert "port 4 was not measured, and is taken as that of port 1" in notes


def test_a_symmetric_array_may_have_the_same_numbers_from_either_end(tmp_path):
    write_pairs(tmp_path, one_path=True, pick=itertools.permutations)
    (tmp_path / "pairs/p4_3.s2p").write_text((tmp_path / "pairs/p1_2.s2p").read_text())
    s, notes = joined(tmp_path)
    assert s == pytest.approx(S, abs=1e-3)
    assert "right only for a symmetric array" in notes


def test_slips_among_pairs(tmp_path):
    write_pairs(tmp_path)
    file = tmp_path / "pairs/p2_3.s2p"
    for text, words in (
        (touchstone_text({2.4e9: S[1:3, 1:3] + np.diag([0.3, 0])}), r"p2_3.s2p: S\(2,2\) differs by 0.30"),
        ((tmp_path / "pairs/p1_2.s2p").read_text(), "same numbers as p1_2.s2p"),
    ):
        file.write_text(text)
        with pytest.raises(InputError, match=words):
            joined(tmp_path)
    file.unlink()
    with pytest.raises(InputError, match=r"S\(2,3\) is zero"):
        joined(tmp_path)


@pytest.mark.parametrize(
    ("name", "text", "key"),
    [
        ("a.s4p", SWEEP, "coupling"),
        ("a.mdf", networks.ads_mdif(), "phase_shifter"),
        ("b.mdf", networks.mdif(more="VAR T = 25\n") + networks.mdif(more="VAR T = 85\n"), "phase_shifter"),
        ("a.cti", networks.citi(), "phase_shifter"),
        ("a.csv", networks.columns(), "attenuator"),
        ("b.csv", "code,phase_deg\n0,0\n1,91\n2,183\n3,271\n", "phase_shifter"),
    ],
)
def test_the_line_that_a_description_gives_loads_the_file(tmp_path, name, text, key):
    (tmp_path / name).write_text(text)
    told = describe_and_check(tmp_path / name)
    assert told.panels
    assert not told.problems
    use = yaml.safe_load(told.use)
    assert key in use.get("feed", use.get("array"))
    feed = {"phase_shifter": {"bits": 2}} | use.get("feed", {})
    assert len(MeasuredData(make_profile(4, 0.25, array=use.get("array", {}), feed=feed)).spectra) in (1, 4)


def test_descriptions_of_what_cannot_serve(tmp_path):
    file = tmp_path / "a.csv"
    for text in ("", "element,theta_deg,gain_db,phase_deg\n0,0,0,0\n", "Frequency, Theta, dB(S21)\n1,2,3\n", "\0\1\2"):
        file.write_text(text)
        assert describe(file) is None
    assert describe(tmp_path) is None
    file.write_text("Freq(Hz),S21(DB)\n2.4e9,-3\n")
    assert describe(file).use is None
    assert "no phase" in describe(file).problems[0]
    (tmp_path / "a.s4p").write_text(touchstone_text({2.4e9: S + np.diag([0.3, 0, 0], 1)}))
    assert "S(1,2) and S(2,1) differ" in describe_and_check(tmp_path / "a.s4p").problems[0]
    write_pairs(tmp_path, one_path=True)
    assert "reciprocal" in describe(tmp_path / "pairs").problems[0]
