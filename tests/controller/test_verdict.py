"""The verdict rests on all that is known when codes are sent, and says what that is."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from endfire.controller import ArrayModel, Controller, HardwareError, InputError, SpecError, synthesize
from endfire.controller.results.calibration_summary import CalibrationSummary
from endfire.controller.results.verdict import Evidence, judge
from helpers import SIX_BITS, THETA_DEG, feed, make_profile, plain_field, profile_text, read_cut

SIX = {"elements": 6, "beams": {"main": {"sll": -18, "hpbw": 60}}, "receiver": {"read": "R?"}}
UNCHECKED = ["direction of phase", "channel gains and phases", "element positions", "coupling"]
OTHER_SIDE = "the other side of the cut"


def bench(errors=None, calibration=None, **sections):
    profile = make_profile(**SIX | {"simulator": {"seed": 1} | (errors or {})} | sections)
    return Controller.open(profile, calibration=calibration)


def true_level(array):
    return read_cut(array.simulator.field(THETA_DEG))[1]


def refusal(array, beam=None, **options):
    """The warnings with which a strict apply sends nothing."""
    latches = array.simulator.board.latch_events
    with pytest.raises(SpecError) as error:
        array.apply(beam, strict=True, **options)
    assert array.simulator.board.latch_events == latches
    return " ".join(error.value.result.warnings)


@pytest.fixture(scope="module")
def calibrated(tmp_path_factory):
    """A folder with a calibration and codes from it."""
    folder, array = tmp_path_factory.mktemp("calibrated"), bench()
    array.calibrate("quick", folder / "cal.json")
    array.design().save(folder / "codes.json")
    return folder


def test_each_result_says_what_it_rests_on(cli, calibrated):
    nominal = cli("design", "demo", "--effort", 0, "--json").json
    assert (nominal["basis"], nominal["assumed"]) == ("nominal", [*UNCHECKED, OTHER_SIDE])
    assert nominal["expected_sll_db"] == nominal["predicted"]["sll_db"]
    assert "This rests on the profile alone. Not checked: direction of phase, " in cli("apply", "demo").out

    Path("p.csv").write_text("code,gain_db,phase_deg\n" + "".join(f"{c},-4,{c * 5.6}\n" for c in range(64)))
    measured = bench(feed=SIX_BITS | {"phase_shifter": {"bits": 6, "states": "p.csv"}}).design(effort=0)
    assert (measured.basis, measured.assumed) == ("files", (*UNCHECKED[1:], OTHER_SIDE))

    array = bench(calibration=calibrated / "cal.json", turntable={})
    assert (array.design().basis, array.design().assumed) == ("calibration", (*UNCHECKED[2:], OTHER_SIDE))
    half, whole = array.measure(whole_circle=False).to_dict(), array.measure().to_dict()
    assert (half["basis"], half["assumed"], whole["assumed"]) == (
        "cut",
        [OTHER_SIDE, "the room's echoes"],
        ["the room's echoes"],
    )


def test_a_failed_check_that_the_profile_accepts_is_among_the_assumptions(tmp_path):
    (tmp_path / "a.csv").write_text("code,gain_db\n" + "".join(f"{code},{-code}\n" for code in range(64)))
    stages = SIX_BITS | {"attenuator": {"bits": 6, "step": 0.5, "states": "a.csv", "accept": ["step"]}}
    assumed = bench(feed=stages, folder=tmp_path).design(effort=0).assumed
    assert "contradicts the profile's step" in assumed[-1]


def test_nine_boards_of_ten_keep_the_expected_level():
    beam = Controller.open(make_profile(feed=feed(6, 6, drift={"gain": 0.1, "phase": 0.5}))).design()
    rng = np.random.default_rng(5)
    errors = 10 ** (rng.normal(0, 0.1, (600, 10)) / 20) * np.exp(1j * np.radians(rng.normal(0, 0.5, (600, 10))))
    theta = THETA_DEG[::25]
    levels = [read_cut(field, theta)[1] for field in plain_field((beam.gains * errors).T, 0.25, theta).T]
    assert beam.expected_sll_db == pytest.approx(np.quantile(levels, 0.9), abs=0.4)


def test_a_calibrations_error_first_warns_and_then_refuses(calibrated):
    made = bench(calibration=calibrated / "cal.json").calibration
    beam = bench(calibration=made).design()
    assert (beam.meets_spec, beam.warnings) == (True, ())
    outcomes = []
    for error in np.arange(0.02, 0.16, 0.01):
        judged = bench(calibration=replace(made, error=error)).apply(beam)
        warned = any("margin does not cover" in warning for warning in judged.warnings)
        outcomes.append((judged.meets_spec, warned))
        assert outcomes[-1] == (judged.expected_sll_db <= -16.5, -18 < judged.expected_sll_db <= -16.5)
    assert set(outcomes) == {(True, False), (True, True), (False, False)}


def test_a_fixed_field_with_no_owner_counts_against_the_beam(calibrated):
    made = bench(calibration=calibrated / "cal.json").calibration
    leaky = replace(made, audit=replace(made.audit, fixed=0.5 * made.strengths.max()))
    assert "a fixed field of -6 dB" in refusal(bench(calibration=leaky), effort=0)


def test_a_frozen_channels_field_is_in_the_prediction():
    stuck = [{"element": 5, "stage": stage, "bit": bit} for stage in ("phase", "atten") for bit in range(6)]
    array = bench({"stuck": stuck})
    array.calibrate("full")
    beam = array.apply(hpbw_deg=70)
    assert beam.predicted.sll_db == pytest.approx(true_level(array), abs=0.7)
    assert abs(beam.gains[5]) > 0.7


def test_two_frozen_channels_are_no_pass_even_if_little_of_their_field_shows(calibrated):
    made = bench(calibration=calibrated / "cal.json").calibration
    tables = replace(made.tables, phase=made.tables.phase * np.array([[0, 1, 1, 1, 1, 0]]).T)
    both = replace(made, tables=tables, audit=replace(made.audit, fixed=0.06 * made.strengths.max()))
    assert "Elements [0, 5] do not respond" in refusal(bench(calibration=both), sll_db=-10, hpbw_deg=100)


def test_version_1_codes_do_not_vouch_for_a_dead_channel(calibrated):
    beam = bench().load(calibrated / "codes.json")
    older = {key: value for key, value in beam.calibration.items() if key not in ("unverified", "frozen", "stray")}
    older = CalibrationSummary.from_dict(older | {"dead": [0]})
    assert "Elements [0] do not respond" in refusal(bench(), replace(beam, calibrated_by=older))


def test_a_channel_that_only_seems_dead_is_no_pass_until_it_is_listed(tmp_path):
    array = bench({"dead": [0]})
    array.calibrate("quick", tmp_path / "cal.json")
    assert "list them in feed.dead" in refusal(array, hpbw_deg=80)
    listed = bench({"dead": [0]}, tmp_path / "cal.json", feed=feed(6, 6, dead=[0]))
    listed.apply(hpbw_deg=80, strict=True)
    assert true_level(listed) < -18


def test_saved_codes_are_judged_by_the_calibration_in_use(cli, calibrated):
    Path("lab.yaml").write_text(profile_text(**SIX, simulator={"seed": 1}))
    assert cli("design", "lab.yaml", "--export", "nominal.json", "--strict").status == 0
    with_it = "--calibration", calibrated / "cal.json", "--strict", "--json"
    result = cli("apply", "lab.yaml", "--codes", "nominal.json", *with_it)
    array = bench()
    array.send(array.load("nominal.json"))
    assert (result.status, result.json["basis"]) == (3, "calibration")
    assert result.json["predicted"]["sll_db"] == pytest.approx(true_level(array), abs=0.5)
    assert cli("apply", "lab.yaml", "--codes", calibrated / "codes.json", *with_it).status == 0


@pytest.mark.parametrize("calibration", [None, "cal.json"])
def test_calibrated_codes_miss_once_an_element_is_listed_as_dead(calibrated, calibration):
    array = bench(calibration=calibration and calibrated / calibration, feed=feed(6, 6, dead=[2]))
    beam = array.load(calibrated / "codes.json")
    assert "miss the specification" in refusal(array, beam)
    array.send(beam)
    assert beam.predicted.sll_db == pytest.approx(true_level(array), abs=0.5)


def test_calibrated_codes_go_where_the_calibration_is_not_but_not_to_another_antenna(calibrated):
    elsewhere = Controller.open(make_profile(**SIX, calibration="absent.json"))
    assert elsewhere.apply(elsewhere.load(calibrated / "codes.json"), strict=True).basis == "calibration"
    dipoles = bench(array={"element": "dipole"})
    assert "another model of the antenna" in refusal(dipoles, dipoles.load(calibrated / "codes.json"))


@pytest.mark.slow
def test_a_beam_is_judged_again_after_a_new_calibration_or_a_trim(calibrated, tmp_path):
    array = bench()
    before = array.design()
    array.calibrate()
    assert before.meets_spec
    assert "miss the specification" in refusal(array, before)

    array = bench(calibration=calibrated / "cal.json")
    before = array.design()
    array.simulator.drift(2, 30)
    array.apply(trim=True, strict=True).save(tmp_path / "trimmed.json")
    assert "miss the specification" in refusal(array, before)
    # The file of the calibration is older than the trim that came with these codes.
    assert bench(calibration=calibrated / "cal.json").load(tmp_path / "trimmed.json").meets_spec


@pytest.mark.slow
def test_codes_that_the_calibration_did_not_measure_are_no_pass():
    array = bench(feed=feed(10, 2, 4), simulator=None)
    before = array.design()
    array.calibrate()
    assert "does not vouch for the codes" in refusal(array, before)
    assert array.design().meets_spec


@pytest.mark.slow
def test_what_a_check_found_stands_until_it_is_put_right():
    array = bench({"order": [0, 2, 1, 3, 4, 5], "reversed": []}, turntable={})
    assert not array.check().ok
    array.check(links_only=True)
    array.calibrate()
    assert "channel 1 (element 1) feeds element 2" in refusal(array)

    array = bench({"reversed": [3], "path_phase": 0, "path_gain": 0})
    assert not array.check().ok
    assert "turns its phase the other way" in refusal(array)
    array.calibrate()
    assert array.apply(strict=True).meets_spec


def test_a_calibration_that_failed_its_trim_vouches_for_nothing(calibrated):
    array = bench({"stuck": [{"element": 2, "stage": "phase", "bit": 4}]}, calibrated / "cal.json")
    with pytest.raises(HardwareError, match="no longer fits"):
        array.trim()
    assert "no longer fits" in refusal(array)


@pytest.mark.slow
def test_a_measured_miss_outweighs_the_prediction_of_this_beam_and_of_others():
    array = bench(turntable={})
    assert not array.measure().meets_spec
    assert "As measured" in refusal(array)
    assert "side lobes may reach" in refusal(array, hpbw_deg=65, effort=0)
    array.calibrate()
    assert array.apply(strict=True).basis == "calibration"


@pytest.mark.parametrize(
    ("shifter", "board", "warned"),
    [
        ({"part": "PE44820"}, {}, True),
        ({"bits": 6}, {"port": "COM4"}, True),
        ({"part": "PE44820", "direction": "lead"}, {}, False),
        ({"part": "MAPS-010164"}, {}, False),
        ({"bits": 6}, {}, False),
    ],
)
def test_a_guessed_direction_is_a_warning(shifter, board, warned):
    beam = Controller.open(make_profile(feed=SIX_BITS | {"phase_shifter": shifter}, board=board)).design(effort=0)
    assert any("leads is a guess" in warning for warning in beam.warnings) == warned


def test_a_grating_lobe_and_a_beam_on_dead_elements_are_pointed_out():
    sparse = Controller.open(make_profile(6, 0.5, feed=feed(6))).design(method="uniform")
    assert "second beam, at 0.0 dB" in sparse.warnings[0]
    assert "grating lobe" in sparse.warnings[0]
    array = Controller.open(make_profile(3, feed=feed(4, 4, dead=[0])))
    assert "no beam is left" in refusal(array, weights=[1, 0, 0])


def test_a_peak_off_the_axis_is_a_miss_by_itself():
    weights = synthesize(ArrayModel(10, 0.25), "chebyshev", sll_db=-30).weights * np.exp(0.08j * np.arange(10))
    beam = Controller.open(make_profile(feed=feed(12, 12, 0.01))).design(weights=weights, quantizer="nearest")
    assert (beam.meets_spec, beam.design.spec.met_by(beam.predicted)) == (False, False)
    assert [miss[:12] for miss in beam.verdict.misses] == ["the peak is "]


@pytest.mark.parametrize(
    ("wider", "higher_db", "predicted", "measured"),
    [(1.009, 0.004, True, True), (1.011, 0, False, True), (1.031, 0, False, False), (1, 0.006, False, False)],
)
def test_the_edges_of_the_specification(wider, higher_db, predicted, measured):
    design = synthesize(ArrayModel(10, 0.25), sll_db=-25, hpbw_deg=40)
    figures = replace(design.figures, hpbw_deg=40 * wider, sll_db=-25 + higher_db)
    specs = design.spec, design.spec.for_measurement()
    assert [judge(spec, figures, Evidence()).meets_spec for spec in specs] == [predicted, measured]


def test_the_report_of_a_saved_cut_that_missed_says_so(tmp_path):
    bench(turntable={}).measure(output=tmp_path / "cut.csv", effort=0)
    report = bench().report(measurement=tmp_path / "cut.csv", effort=0)
    assert (report.beam.meets_spec, report.meets_spec, report.to_dict()["basis"]) == (True, False, "cut")


@pytest.mark.slow
def test_an_ideal_with_no_side_lobes_implies_no_level_and_one_with_tiny_ones_gets_advice():
    array = Controller.open(make_profile(5, feed=feed(4, 4)))
    assert array.design(weights=[1, -4j, -6, 4j, 1]).design.spec.sll_db is None
    beam = array.design(weights=[1, -4j, -5.9999, 4j, 1])
    assert not beam.meets_spec
    assert array.design(**beam.alternative).meets_spec


@pytest.mark.slow
def test_advice_quotes_the_width_that_the_report_shows():
    array = Controller.open("demo")
    beam = array.design("narrow")
    (level,) = (level for level in array.report(beam=beam).limits.levels if level.sll_db == -25)
    assert beam.alternative["hpbw_deg"] == level.board_hpbw_deg <= 29.2


@pytest.mark.parametrize("toward", ["last", "first"])
def test_currents_give_the_textbook_cardioid_on_coupled_elements(toward, tmp_path):
    cardioid = [1, -1j] if toward == "last" else [-1j, 1]
    array = Controller.open(make_profile(2, array={"element": "monopole", "reactance": 0}, feed=feed(10, 10, 0.03)))
    as_waves, as_currents = array.design(weights=cardioid, toward=toward), array.apply(currents=cardioid, toward=toward)
    assert as_waves.ideal.front_to_back_db < 15
    assert "give them as `currents`" in " ".join(as_waves.warnings)
    front, back = abs(array.simulator.field([0, 180] if toward == "last" else [180, 0]))
    assert front > 100 * back
    as_currents.save(tmp_path / "codes.json")
    assert array.load(tmp_path / "codes.json").weights == pytest.approx(as_currents.weights)
    assert "currents" in json.loads((tmp_path / "codes.json").read_text())["request"]
    with pytest.raises(InputError, match="not both"):
        array.design(weights=cardioid, currents=cardioid)


def test_the_built_in_dipoles_reactance_is_stated():
    for keys, warned in (({}, True), ({"reactance": 42.5}, False)):
        beam = Controller.open(make_profile(array={"element": "dipole"} | keys)).design(effort=0)
        assert any("42.5 Ω of reactance" in warning for warning in beam.warnings) == warned


def test_the_bandwidth_of_a_reversed_beam_is_that_of_its_mirror_image():
    array = Controller.open("demo")
    reverse = array.design("reverse")
    result = array.bandwidth(reverse)
    top = read_cut(plain_field(reverse.gains[::-1], 0.25 * result.frequencies_hz[-1] / 2.4e9))
    assert (result.figures[-1].hpbw_deg, result.figures[-1].sll_db) == pytest.approx(top[:2], abs=0.01)
