"""`endfire inspect`, on files that the tests write by themselves."""

from pathlib import Path

import far_fields
import networks
import pytest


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
