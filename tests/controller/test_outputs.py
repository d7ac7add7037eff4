"""Exports, saved codes, the report, the schema and notebooks."""

import csv
import json
import shutil
import subprocess
from html.parser import HTMLParser
from importlib.resources import files
from pathlib import Path

import jsonschema
import numpy as np
import pytest
import yaml
from endfire.controller import Controller, InputError
from endfire.profiles import bundled_names
from helpers import feed, make_profile, plain_field, profile_text, require

STORED = Path(__file__).parents[1] / "released/stored"
NASTY = '*/ #error <script>alert("x")</script> $\\frac{ =1+1'


def test_csv_exports(cli):
    result = cli("design", "serial", "--export", "codes.CSV", "--pattern", "cut.csv", "--json").json
    with open("codes.CSV") as file:
        rows = list(csv.DictReader(file))
    assert [int(row["channel"]) for row in rows] == list(range(1, 11))
    assert [int(row["phase_code"]) for row in rows] == result["codes"]["phase"]
    assert [[float(row["weight_re"]), float(row["weight_im"])] for row in rows] == result["weights"]
    cut = np.genfromtxt("cut.csv", delimiter=",", names=True)
    size = np.abs(plain_field(np.array(result["gains"]) @ [1, 1j], 0.0312 * 2.4e9 / 299792458, cut["theta_deg"]))
    assert cut["predicted_db"] == pytest.approx(20 * np.log10(size / size[0]), abs=0.001)


def test_the_c_header_compiles_whatever_the_beams_name(cli):
    require("gcc", "gcc")
    Path("lab.yaml").write_text(profile_text(feed=feed(10, 6), beams={"*/ x\\": {"sll": -25, "hpbw": 40}}))
    codes = cli("design", "lab.yaml", "--export", "beam.h", "--json").json["codes"]
    Path("main.c").write_text(
        '#include <stdio.h>\n#include "beam.h"\n#include "beam.h"\nint main(void) {\n'
        "for (int n = 0; n < ENDFIRE____X__ELEMENTS; n++)"
        ' printf("%d %d ", endfire____x__phase[n], endfire____x__atten[n]);}'
    )
    subprocess.run(["gcc", "-std=c99", "-Wall", "-Werror", "-pedantic", "main.c", "-o", "main"], check=True, timeout=60)
    printed = list(map(int, subprocess.check_output(["./main"], timeout=10).split()))
    assert (printed[::2], printed[1::2]) == (codes["phase"], codes["atten"])


def test_saved_codes_are_applied_exactly_with_no_search(cli, monkeypatch):
    first = cli("design", "demo", "--hpbw", 40, "--effort", 0.3, "--export", "codes.json", "--json").json
    monkeypatch.setattr("endfire.controller.planning.planner.search", None)
    again = cli("apply", "demo", "--codes", "codes.json", "--strict", "--json").json
    assert (again["codes"], again["predicted"], again["spec"]) == (first["codes"], first["predicted"], first["spec"])
    assert again["delivery"]["confirmed"]
    assert cli("apply", "demo", "--codes", "codes.json", "--sll", -30).status == 2


@pytest.mark.parametrize(
    ("sections", "words"),
    [
        ({"elements": 8}, "elements"),
        ({"feed": feed(7, 6)}, "phase_bits"),
        ({"feed": feed(6, 6, 0.25)}, "atten_step_db"),
        ({"feed": feed(6, 6) | {"phase_shifter": {"part": "MAPS-010164"}}}, "direction"),
        ({"feed": feed(6, 6, dead=[2])}, "dead channels"),
        ({"array": {"frequency": "5 GHz"}}, "frequency_hz"),
    ],
)
def test_saved_codes_are_refused_on_another_board(sections, words):
    with pytest.raises(InputError, match=f"codes-1.json: .*{words}"):
        Controller.open(make_profile(**sections)).load(STORED / "codes-1.json")


def test_a_computed_beam_is_refused_on_another_board():
    with pytest.raises(InputError, match="phase_bits"):
        Controller.open("paper").send(Controller.open("demo").design(effort=0))


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links, self.text = [], [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        if data.strip() and self.tags and self.tags[-1] not in ("style", "title"):
            self.text.append(data)


@pytest.mark.slow
def test_the_report_is_self_contained_and_treats_text_as_text(cli):
    Path("lab.yaml").write_text(f"# </pre>{NASTY}\n" + profile_text(4, beams={NASTY: {"sll": -40, "hpbw": 60}}))
    assert cli("report", "lab.yaml", "--effort", 0, "--strict").status == 3
    page = Page(Path("report.html").read_text(encoding="utf-8"))
    assert page.text[0] == "The predicted beam MISSES the specification."
    assert "script" not in page.tags
    assert Path("lab.yaml").read_text() in page.text
    assert [link[:26] for link in page.links] == ["data:image/svg+xml;base64,"] * 4


@pytest.mark.slow
def test_the_report_judges_a_measurement_of_the_same_beam_only(cli):
    arguments = "report", STORED / "profile-1.yaml", "--measurement", STORED / "cut-1.csv", "--effort", 0
    result = cli(*arguments, "--calibration", STORED / "calibration-1.json", "--json")
    page = Page(Path("report.html").read_text(encoding="utf-8"))
    assert page.text[0] == "The measured beam meets the specification."
    assert {"ideal", "rounded", "searched", "measured", f"{result.json['measured']['sll_db']:.2f}"} <= set(page.text)
    assert "another array or beam" in cli(*arguments, "--sll", -12).err


@pytest.mark.slow
def test_results_display_in_a_notebook():
    array = Controller.open(
        make_profile(3, receiver={"read": "R?"}, turntable={}, beams={NASTY: {"sll": -15, "hpbw": 110}})
    )
    for result, words in (
        (array.check(), "every channel is alive"),
        (array.calibrate(), "left out of the fit"),
        (array.design(), NASTY),
        (array.measure(), "The measured beam"),
        (array.bandwidth(), "holds from"),
        (array.limits([-15], theory_only=True), "theory HPBW"),
    ):
        page = Page(result._repr_html_())
        assert words in " ".join(page.text)
        assert "script" not in page.tags


def test_the_schema_takes_the_bundled_profiles_and_catches_mistakes(cli):
    assert cli("schema", "--output", "endfire.json").status == 0
    schema = json.loads(Path("endfire.json").read_text())
    jsonschema.Draft202012Validator.check_schema(schema)
    for name in bundled_names():
        text = (files("endfire.profiles") / f"bundled/{name}.yaml").read_text(encoding="utf-8")
        jsonschema.validate(yaml.safe_load(text), schema)
    for wrong in ({"elements": 1}, {"feed": {"phase_shifter": {"bitz": 6}}}, {"board": {"driver": "usb"}}):
        with pytest.raises(jsonschema.ValidationError):
            jsonschema.validate(json.loads(profile_text(**wrong)), schema)


@pytest.mark.parametrize(
    "arguments",
    [
        "report demo --output profile-1.yaml",
        "schema --output profile-1.yaml",
        "apply demo --log profile-1.yaml",
        "design demo --export calibration-1.json",
        "design demo --pattern cut-1.csv",
        "calibrate bench --output cut-1.csv",
        "design demo --export new.csv --pattern new.csv",
    ],
)
def test_an_output_never_replaces_another_kind_of_file(cli, arguments):
    shutil.copytree(STORED, ".", dirs_exist_ok=True)
    assert cli(*arguments.split()).status == 2
    assert all(path.read_bytes() == (STORED / path.name).read_bytes() for path in Path().iterdir())


def test_an_analog_stage_is_exported_in_volts(tmp_path):
    stages = {"phase_shifter": {"bits": 6, "volts": ["1 V", "32.5 V"]}, "attenuator": {"bits": 6, "step": 0.5}}
    beam = Controller.open(make_profile(feed=stages)).design(effort=0)
    for suffix in ("csv", "h", "json"):
        beam.save(tmp_path / f"beam.{suffix}")
    volts = [1 + code / 2 for code in beam.codes.phase]
    assert np.genfromtxt(tmp_path / "beam.csv", delimiter=",", names=True)["phase_volts"].tolist() == volts
    assert json.loads((tmp_path / "beam.json").read_text())["volts"] == {"phase": volts}
    assert (
        f"float endfire_main_phase_volts[ENDFIRE_MAIN_ELEMENTS] = {{\n    {volts[0]},"
        in (tmp_path / "beam.h").read_text()
    )
