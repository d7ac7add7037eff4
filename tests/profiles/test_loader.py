import pytest
from endfire.profiles import InputError, bundled_names, load_profile, parse_profile
from helpers import WORDS, make_profile

CLEAN = """\
array:
  elements: 10
  frequency: 2.4 GHz
  spacing: 0.25 lambda
feed:
  phase_shifter: {bits: 6}
  attenuator: {bits: 6, step: 0.5 dB}
beams:
  main: {method: cv, sll: -25 dB, hpbw: 35 deg}  # 35° wide
"""


@pytest.mark.parametrize("name", bundled_names())
def test_bundled_profiles_load(name):
    assert load_profile(name).beams


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("2.4 GHz", "2.4e9"),
        ("2.4 GHz", "2400MHz"),
        ("2.4 GHz", "2400 mhz"),
        ("2.4 GHz", "2,4 GHz"),
        ("2.4 GHz", "2.4\u00a0GHz"),
        ("elements: 10", "elements: 010"),
        ("elements: 10", "Elements: '10'"),
        ("0.25 lambda", "0.25λ"),
        ("0.25 lambda", "λ/4"),
        ("0.25 lambda", ".25 LAMBDA"),
        ("-25 dB", "−25 dB"),
        ("-25 dB", "–25DB"),
        ("-25 dB", "-25"),
        ("35 deg", "35°"),
        ("method: cv", "METHOD: CV"),
        ("phase_shifter", "Phase-Shifter"),
        ("{bits: 6}\n  attenuator: {bits: 6,", "&six {bits: 6}\n  attenuator: {<<: *six,"),
    ],
)
def test_typed_forms_read_like_clean_ones(clean, typed):
    assert vars(parse_profile(CLEAN.replace(clean, typed))) == vars(parse_profile(CLEAN))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp1253"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, newline):
    text = CLEAN.replace("35 deg", "35°").replace("\n", newline)
    (tmp_path / "a.yaml").write_bytes((text if encoding == "cp1252" else text.replace("lambda", "λ")).encode(encoding))
    assert vars(load_profile(tmp_path / "a.yaml")) == vars(parse_profile(CLEAN))


def test_a_length_becomes_wavelengths():
    assert parse_profile(CLEAN.replace("0.25 lambda", "31.2 mm")).array.spacing_wl == pytest.approx(0.249773, abs=1e-6)


@pytest.mark.parametrize(
    ("clean", "typed", "line", "words"),
    [
        ("elements", "elemnts", 2, 'Did you mean "elements"'),
        ("  spacing", "  Elements: 4\n  spacing", 4, "repeats the key on line 2"),
        ("2.4 GHz", "2.4 dB", 3, "wrong unit"),
        ("2.4 GHz", "2,400 MHz", 3, "thousands or decimals"),
        ("2.4 GHz", ".nan", 3, "not a number"),
        ("2.4 GHz", "1e999", 3, "too large"),
        ("elements: 10", "elements: true", 2, '"true" is not a number'),
        ("elements: 10", "elements: 1025", 2, "2 to 1,024"),
        ("elements: 10", "elements: 2.5", 2, "whole number"),
        ("0.25 lambda", "0.25", 4, "ambiguous"),
        ("{bits: 6}", "{bits: 17}", 6, "1 to 16"),
        ("{bits: 6}", "{bits:6}", 6, "space after the colon"),
        ("0.5 dB", "0,5 dB", 7, "decimals with a point"),
        ("-25 dB", "25 dB", 9, "Did you mean -25 dB"),
        ("hpbw: 35 deg", "hpbw: 35, p: 0.5", 9, "either hpbw or p"),
        ("method: cv", "method: chebychev", 9, 'Did you mean "chebyshev"'),
        ("method: cv", "method: uniform", 9, "takes no hpbw"),
        ("  elements", "\telements", 2, "spaces, not tabs"),
        ("array:", "version: 2\narray:", 1, "Upgrade endfire"),
        ("2.4 GHz", "!!python/object/apply:os.getcwd []", 3, "not supported"),
        ("2.4 GHz", "[" * 20 + "]" * 20, 3, "levels deep"),
        ("2.4 GHz", "&a [*a]", 3, "no finished anchor"),
        ("beams:", "board: {channels: [1, 2]}\nbeams:", 8, "2 are listed for 10"),
        ("beams:", "board: {driver: serial}\nbeams:", 8, "needs a port"),
    ],
)
def test_errors_name_file_line_and_remedy(clean, typed, line, words):
    with pytest.raises(InputError) as error:
        parse_profile(CLEAN.replace(clean, typed, 1), name="lab.yaml")
    assert str(error.value).startswith(f"lab.yaml:{line}: ")
    assert words in str(error.value)


def test_an_alias_bomb_is_refused():
    bomb = "a0: &a0 [x]\n" + "".join(f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 12))
    with pytest.raises(InputError, match="aliases expanded"):
        parse_profile(bomb)


@pytest.mark.parametrize(
    ("content", "words"),
    [(b"", "empty"), (b"#" * 600_000, "512 KiB"), (b"\x89PNG\0\0\x01", "binary"), (b"a", "section")],
    ids=lambda value: str(value)[:9],
)
def test_files_that_are_no_profile(tmp_path, content, words):
    (tmp_path / "a.yaml").write_bytes(content)
    with pytest.raises(InputError, match=words):
        load_profile(tmp_path / "a.yaml")


@pytest.mark.parametrize(
    ("template", "words"),
    [
        ("S {channel.__class__} {phase} {atten}", "not a field"),
        ("S {channel} {phase:99999999} {atten}", "format"),
        ("S {channel} {phase}", "never sends the attenuation"),
        ("S {phase} {atten}", "never sends the channel"),
        ("S {channel} {phase} {atten_db:.0f}", "hides steps of 0.5"),
        ("S {channel} {phase} {atten}\nGO", "one line"),
    ],
)
def test_unsafe_templates_are_refused(template, words):
    with pytest.raises(InputError, match=words):
        make_profile(board={"commands": WORDS | {"set": template}})


def test_an_address_alone_does_not_mean_the_simulator():
    assert make_profile(board={"port": "COM4"}).board.driver == "serial"


def test_weights_in_each_notation():
    weights = [1, [0, -1], "0.5-0.25j", "2 @ 90 deg", "-20 dB @ 180"]
    beam = make_profile(5, beams={"own": {"weights": weights}}).beams["own"]
    assert beam.weights == pytest.approx([1, -1j, 0.5 - 0.25j, 2j, -0.1])
